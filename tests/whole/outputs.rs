//! No output replaces a file that the run depends on, under any of that file's names.

use crate::support::{T0, assert_contains, event_line, plain, process::Home, words};
use std::os::unix::fs::symlink;

/// Checks that `report --force` with the shell words `arguments` is refused because its output
/// holds `contents`, and that the source and the config are intact.
#[track_caller]
fn assert_report_is_refused(arguments: &str, contents: &str) {
    let home = Home::new();
    home.write("dumps/in.md", event_line("a"));
    home.write("config.md", "mouse = true");
    symlink("dumps/in.md", home.path("link.md")).unwrap();

    let done = home
        .shell(&format!("\"$0\" report --force {arguments}"))
        .finish();
    done.assert_code(2);
    assert_contains(&done.err, contents);
    assert_eq!(home.read("dumps/in.md"), event_line("a"));
    assert_eq!(home.read("config.md"), "mouse = true");
}

#[test]
fn a_report_does_not_replace_its_source() {
    assert_report_is_refused("dumps/in.md -o dumps/in.md", "the events that are open");
}

#[test]
fn a_report_does_not_replace_a_file_of_its_source_folder_through_a_link() {
    assert_report_is_refused("dumps -o link.md", "the events that are open");
}

#[test]
fn a_report_does_not_replace_the_file_on_standard_input() {
    assert_report_is_refused("-o dumps/in.md < link.md", "the events that are open");
}

#[test]
fn a_report_does_not_replace_the_saved_file() {
    assert_report_is_refused("dumps --save new.md -o ./new.md", "the saved events");
}

#[test]
fn a_report_does_not_replace_the_notes() {
    assert_report_is_refused("dumps --notes notes.md -o notes.md", "the marks and notes");
}

#[test]
fn a_report_does_not_replace_the_config() {
    assert_report_is_refused("dumps --config config.md -o config.md", "the config");
}

#[test]
fn events_are_not_saved_into_the_notes() {
    let home = Home::with_file("in", event_line("a"));
    let error = home.refusal(&words("query in --save notes --notes notes"));
    assert_contains(&error, "the marks and notes");
    assert_eq!(home.read("in"), event_line("a"));
}

#[test]
fn output_that_is_redirected_into_the_source_is_refused() {
    let home = Home::with_file("in", event_line("a"));
    assert_contains(
        &home.shell(r#""$0" query in >> in"#).finish().err,
        "redirected into",
    );
    assert_eq!(home.read("in"), event_line("a"));
}

/// Returns a home with one event, in which `link` points to an empty notes file.
fn home_with_linked_notes() -> Home {
    let home = Home::with_dump(&[plain("a", T0)]);
    home.write("team/notes.json", "");
    symlink("team/notes.json", home.path("link")).unwrap();
    home
}

#[test]
fn two_screens_share_a_linked_notes_file_and_erase_no_note() {
    let home = home_with_linked_notes();
    let mut first = home.ui(&["dump", "--notes", "link"]);
    let mut second = home.ui(&["dump", "--notes", "link"]);
    first.shows("LOADED");
    second.shows("LOADED");

    first.press("nasked twice\r").shows("note: asked twice");
    second.press("m").shows("note: asked twice");

    assert!(home.path("link").is_symlink());
    assert_contains(&home.read("team/notes.json"), "asked twice");
}

#[test]
fn an_export_does_not_replace_the_notes_through_a_chain_of_links() {
    let home = home_with_linked_notes();
    let mut ui = home.ui(&["dump", "--notes", "link"]);
    ui.shows("LOADED")
        .press("nasked twice\r")
        .shows("note: asked twice");

    symlink("link", home.path("again.json")).unwrap();
    ui.press("eagain.json\r").shows("holds the marks and notes");
}
