//! What users have stored still opens whole. The files in `tests/released` are of the first release of
//! each format, commit 2ca1eeb, and must never be made again.

use crate::support::{
    process::Home,
    verify::{Tenant, logged_in},
    *,
};

fn with_released_files(home: Home) -> Home {
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released")).unwrap() {
        let file = file.unwrap();
        home.write(
            file.file_name().to_str().unwrap(),
            std::fs::read(file.path()).unwrap(),
        );
    }
    home
}

#[test]
fn a_saved_file_opens_and_its_gap_is_fetched() {
    let (tenant, home) = (Tenant::start(), with_released_files(logged_in()));
    let saved = home.read("saved.ndjson");
    assert_eq!(
        (
            home.out(&["query", "saved.ndjson", "--unsorted"]),
            ids(&saved).len()
        ),
        (saved.clone(), 12)
    );

    // Without the gap, this later event would hide the one that the tenant holds.
    home.write("saved.ndjson", saved + &ndjson(&[plain("pushed", now())]));
    let gap: i64 = home.read(".saved.ndjson.gap").parse().unwrap();
    tenant.state().add(plain("missed", gap + 1), 0);
    home.out(&["query", "--tenant", &tenant.url, "--save", "saved.ndjson"]);
    assert_eq!(ids(&home.read("saved.ndjson"))[12..], ["pushed", "missed"]);
}

#[test]
fn a_csv_export_gives_its_events_back() {
    let home = with_released_files(Home::new());
    assert_eq!(
        rows(&home.out(&["query", "export.csv"])),
        rows(&home.out(&["query", "saved.ndjson"]))
    );
}

#[test]
fn the_config_and_the_notes_take_effect() {
    let home = with_released_files(Home::new());
    let mut ui = home.ui(&[
        "saved.ndjson",
        "--config",
        "config.toml",
        "--notes",
        "notes.json",
    ]);
    ui.shows("LOADED")
        .press("M")
        .shows("2 of 12 events")
        .press("g")
        .shows("note: asked twice, für Köln");
    assert_eq!(
        ui.press("\x18/@withdrawals\r")
            .shows("4 of 12 events")
            .press("Q")
            .exit_code(),
        0
    );
}
