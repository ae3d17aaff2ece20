//! Tests an investigator's tasks from start to finish, using only keys.

use super::driver::{AFTER_SAMPLE, Driver};
use crate::tui::app::TerminalEffect;
use std::fs;
use tempfile::TempDir;

/// Marks the last three events, and writes a note on the oldest of them.
const MARK_THREE_AND_NOTE_ONE: &str = "mkmknwhy<enter>";

/// Writes a list of one known and one unknown person, and returns its path.
fn write_list(folder: &TempDir) -> String {
    let path = folder.path().join("list");
    fs::write(&path, "ELENA@example.com\nnobody\n").unwrap();
    path.display().to_string()
}

#[test]
fn a_harmless_live_event_does_not_ring_the_bell() {
    let mut ui = Driver::on_sample();
    ui.receive_event_by("harmless", AFTER_SAMPLE);
    assert_eq!(ui.app.take_effects(), []);
}

#[test]
fn a_live_finding_rings_the_bell_and_shows_a_badge_until_it_is_looked_at() {
    let mut ui = Driver::on_sample();
    let failure = r#"{"id":"f","time":1799000000001,"data":{"subject":"S","consent_id":"c","result":"failure","consent_state":2}}"#;
    ui.receive(failure.into()).shows("1 ALERT: f");
    assert_eq!(ui.app.take_effects(), [TerminalEffect::Bell]);

    assert!(!ui.press("f").screen().contains("ALERT"));
}

#[test]
fn a_filter_on_marks_follows_them_as_they_change() {
    let mut ui = Driver::on_sample();
    ui.press(MARK_THREE_AND_NOTE_ONE);
    ui.press("/has:mark<enter>").shows("3 of 12");
    ui.press("Gm").shows("2 of 12");
}

#[test]
fn the_events_with_notes_can_be_filtered_and_reported() {
    let mut ui = Driver::on_sample();
    ui.press(MARK_THREE_AND_NOTE_ONE);
    ui.press("/has:note<enter>").shows("1 of 12");
    ui.press("R").shows("Leave my notes out");
    ui.press("<enter>").shows("Report on 1 event");
}

#[test]
fn the_copied_command_has_absolute_times_and_shell_quoting() {
    let mut ui = Driver::on_sample();
    let effects = ui.press("/time>9999d o'brien<enter>V").app.take_effects();
    let [TerminalEffect::Copy(command)] = &effects[..] else {
        panic!("expected one copy, but got {effects:?}");
    };
    assert!(
        command.starts_with("consent-explorer 'my dump' -q 'time>"),
        "{command}"
    );
    assert!(command.ends_with(r"Z o'\''brien'"), "{command}");
}

#[test]
fn a_command_with_a_filter_is_not_copied_while_masking_is_on() {
    let mut ui = Driver::on_sample();
    ui.press("/time>9999d o'brien<enter>#V")
        .shows("Unmask first");
    assert_eq!(ui.app.take_effects(), []);
}

#[test]
fn everyones_state_is_filtered_by_verdict() {
    let mut ui = Driver::on_sample();
    ui.press("6/verdict=unsure<enter>")
        .shows("1 record: 0 granted, 0 not granted, 1 unsure");
}

#[test]
fn everyones_state_is_shown_at_an_instant() {
    let mut ui = Driver::on_sample();
    ui.press("6t2026-09-21T14:30<enter>")
        .shows("1 record: 1 granted");
    ui.press("<enter>").shows("UID 6410004XKE");
}

#[test]
fn checking_a_list_against_a_misspelt_purpose_gets_a_suggestion() {
    let folder = tempfile::tempdir().unwrap();
    let list = write_list(&folder);

    let mut ui = Driver::on_sample();
    ui.press(&format!("L{list}<enter>Marketing emial<enter>"))
        .shows("did you mean `Marketing");
}

#[test]
fn a_list_is_checked_and_exported() {
    let folder = tempfile::tempdir().unwrap();
    let list = write_list(&folder);
    let export = folder.path().join("out.csv");

    let mut ui = Driver::on_sample();
    ui.press(&format!("L{list}<enter><enter>"))
        .shows("unsure ELENA@example.com")
        .shows("no-record nobody");
    ui.press(&format!("e{}<enter>", export.display()))
        .shows("with 2 rows");

    let exported = fs::read_to_string(export).unwrap();
    assert!(exported.contains("\nnobody,no-record,"), "{exported}");
}
