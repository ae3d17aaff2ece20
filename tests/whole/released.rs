//! What users have stored still opens without loss.
//!
//! The files in `tests/released` come from the first release of each format, commit 2ca1eeb, and
//! must never be regenerated.

use crate::support::{
    ids, ndjson, now, plain,
    process::Home,
    rows,
    verify::{Tenant, logged_in},
    words,
};
use std::fs;

const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released");
const SAVED_EVENTS: usize = 12;

/// Returns a home with a copy of each released file, and the credentials for a test tenant.
fn home() -> Home {
    let home = logged_in();
    for entry in fs::read_dir(RELEASED).unwrap() {
        let entry = entry.unwrap();
        home.write(
            entry.file_name().to_str().unwrap(),
            fs::read(entry.path()).unwrap(),
        );
    }
    home
}

#[test]
fn a_saved_file_opens() {
    let home = home();
    let saved = home.read("saved.ndjson");
    assert_eq!(ids(&saved).len(), SAVED_EVENTS);
    assert_eq!(home.out(&["query", "saved.ndjson", "--unsorted"]), saved);
}

#[test]
fn the_gap_of_a_saved_file_is_fetched() {
    let home = home();
    let tenant = Tenant::start();
    let gap_start: i64 = home.read(".saved.ndjson.gap").parse().unwrap();
    tenant.state().add(plain("missed", gap_start + 1));
    // Without the gap marker, this later event would hide the one that the tenant holds.
    home.append("saved.ndjson", &ndjson(&[plain("pushed", now())]));

    home.out(&["query", "--tenant", &tenant.url, "--save", "saved.ndjson"]);
    assert_eq!(
        ids(&home.read("saved.ndjson"))[SAVED_EVENTS..],
        ["pushed", "missed"]
    );
}

#[test]
fn a_csv_export_reads_back_to_its_events() {
    let home = home();
    assert_eq!(
        rows(&home.out(&["query", "export.csv"])),
        rows(&home.out(&["query", "saved.ndjson"]))
    );
}

#[test]
fn the_config_and_the_notes_take_effect() {
    let home = home();
    let mut ui = home.ui(&words(
        "saved.ndjson --config config.toml --notes notes.json",
    ));
    ui.shows("LOADED");

    ui.press("M").shows("2 of 12 events");
    ui.press("g").shows("note: asked twice, für Köln");

    // The config defines this filter, and binds `Q` to quit.
    ui.press("\x18/@withdrawals\r").shows("4 of 12 events");
    assert_eq!(ui.press("Q").exit_code(), 0);
}
