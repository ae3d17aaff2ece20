//! No output replaces a file that the run depends on.

use crate::support::{process::Home, *};

#[test]
fn a_report_replaces_no_source_saved_file_notes_or_config_under_any_name() {
    let (home, events) = (Home::new(), ndjson(&[plain("a", T0)]));
    home.write("dumps/in.md", &events);
    home.write("config.md", "mouse = true");
    std::os::unix::fs::symlink("dumps/in.md", home.path("link.md")).unwrap();
    for (line, holds) in [
        ("dumps/in.md -o dumps/in.md", "the events that are open"),
        ("dumps -o link.md", "the events that are open"),
        ("-o dumps/in.md < link.md", "the events that are open"),
        ("dumps --save new.md -o ./new.md", "the saved events"),
        ("dumps --notes notes.md -o notes.md", "the marks and notes"),
        ("dumps --config config.md -o config.md", "the config"),
    ] {
        let done = home
            .shell(&format!("\"$0\" report --force {line}"))
            .finish();
        assert!(
            done.code == 2 && done.err.contains(holds),
            "{line}: {done:?}"
        );
    }
    assert_eq!(
        (home.read("dumps/in.md"), &*home.read("config.md")),
        (events, "mouse = true")
    );
}

#[test]
fn saving_and_redirecting_spare_them_too() {
    let (home, events) = (Home::new(), ndjson(&[plain("a", T0)]));
    home.write("in", &events);
    assert_has(
        &home.refusal(&["query", "in", "--save", "notes", "--notes", "notes"]),
        "the marks and notes",
    );
    assert_has(
        &home.shell(r#""$0" query in >> in"#).finish().err,
        "redirected into",
    );
    assert_eq!(home.read("in"), events);
}

#[test]
fn two_screens_share_a_linked_notes_file_and_erase_no_note() {
    let home = Home::new();
    home.write("dump", ndjson(&[plain("a", T0)]));
    home.write("team/notes.json", "");
    std::os::unix::fs::symlink("team/notes.json", home.path("link")).unwrap();
    let [mut one, mut other] = [(); 2].map(|()| home.ui(&["dump", "--notes", "link"]));
    other.shows("LOADED");
    one.shows("LOADED")
        .press("nasked twice\r")
        .shows("note: asked twice");
    other.press("m").shows("note: asked twice");
    assert!(home.path("link").is_symlink() && home.read("team/notes.json").contains("asked twice"));
    std::os::unix::fs::symlink("link", home.path("again.json")).unwrap();
    other
        .press("eagain.json\r")
        .shows("holds the marks and notes");
}
