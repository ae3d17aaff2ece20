//! An investigator's jobs, done with keys.

use super::{super::app::TerminalEffect, driver::Driver};

#[test]
fn a_live_finding_rings_the_bell_and_shows_a_badge_until_it_is_looked_at() {
    let mut ui = Driver::on_sample();
    assert_eq!(
        ui.arrive("harmless", 1_799_000_000_000).app.take_effects(),
        []
    );
    let failure = r#"{"id":"f","time":1799000000001,"data":{"subject":"S","consent_id":"c","result":"failure","consent_state":2}}"#;
    assert_eq!(
        ui.receive(failure.into())
            .shows("1 ALERT: f")
            .app
            .take_effects(),
        [TerminalEffect::Bell]
    );
    assert!(!ui.press("f").screen().contains("ALERT"));
}

#[test]
fn marks_and_notes_filter_as_they_change() {
    let mut ui = Driver::on_sample();
    ui.press("mkmknwhy<enter>/has:mark<enter>")
        .shows("3 of 12")
        .press("Gm")
        .shows("2 of 12");
    ui.press("<ctrl-x>/has:note<enter>")
        .shows("1 of 12")
        .press("R")
        .shows("Leave my notes out")
        .press("<enter>")
        .shows("Report on 1 event");
}

#[test]
fn the_copied_command_has_instants_for_ages_and_no_pseudonym() {
    let mut ui = Driver::on_sample();
    let [TerminalEffect::Copy(command)] =
        &ui.press("/time>9999d o'brien<enter>V").app.take_effects()[..]
    else {
        panic!()
    };
    assert!(
        command.starts_with("consent-explorer 'my dump' -q 'time>")
            && command.ends_with(r"Z o'\''brien'"),
        "{command}"
    );
    assert_eq!(ui.press("#V").shows("Unmask first").app.take_effects(), []);
}

#[test]
fn everyones_state_is_shown_at_an_instant_and_filtered_by_verdict() {
    let mut ui = Driver::on_sample();
    ui.press("6/verdict=unsure<enter>")
        .shows("1 record: 0 granted, 0 not granted, 1 unsure");
    ui.press("<ctrl-x>t2026-09-21T14:30<enter>")
        .shows("1 record: 1 granted")
        .press("<enter>")
        .shows("UID 6410004XKE");
}

#[test]
fn a_list_is_checked_and_exported() {
    let (mut ui, folder) = (Driver::on_sample(), tempfile::tempdir().unwrap());
    let [list, out] =
        ["list", "out.csv"].map(|name| folder.path().join(name).display().to_string());
    std::fs::write(&list, "ELENA@example.com\nnobody\n").unwrap();
    ui.press(&format!("L{list}<enter>Marketing emial<enter>"))
        .shows("did you mean `Marketing")
        .press("<esc>");
    ui.press(&format!("L{list}<enter><enter>"))
        .shows("unsure ELENA@example.com")
        .shows("no-record nobody");
    ui.press(&format!("e{out}<enter>")).shows("with 2 rows");
    assert!(
        std::fs::read_to_string(out)
            .unwrap()
            .contains("\nnobody,no-record,")
    );
}
