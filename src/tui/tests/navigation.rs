//! Tests moving between events and views, and what happens when live events arrive meanwhile.

use super::driver::{AFTER_SAMPLE, Driver};

#[test]
fn the_selection_stays_on_its_event() {
    let mut ui = Driver::on_sample();
    let selected = ui.press("kkkk").app.selected_key();

    ui.receive_event_by("early", 1_790_000_000_001)
        .receive_event_by("late", AFTER_SAMPLE)
        .shows("held · 2 new");
    assert_eq!(ui.press("/-user:elena<enter>").app.selected_key(), selected);

    let last = ui.press("G").app.selected_key().unwrap();
    assert_eq!(last.time, AFTER_SAMPLE);
}

#[test]
fn a_pause_holds_the_view_while_collection_goes_on() {
    let mut ui = Driver::on_sample();
    ui.press("<space>")
        .receive_event_by("meanwhile", AFTER_SAMPLE)
        .shows("PAUSED")
        .shows("1 new")
        .shows("12 events");
    assert!(!ui.screen().contains("meanwhile"));

    ui.press("G").shows("13 events").shows("meanwhile");
}

#[test]
fn the_overview_leads_to_its_events_and_esc_leads_back() {
    let mut ui = Driver::on_sample();
    ui.press("o<enter>")
        .shows("/ state=opt-in")
        .shows("4 of 12 events");
    ui.press("<esc>").shows("distinct subjects");
}

#[test]
fn a_finding_leads_to_its_events_and_esc_undoes_each_pivot() {
    let mut ui = Driver::on_sample();
    ui.press("fj<enter>")
        .shows("[finding: regrant]")
        .shows("2 of 12 events");
    ui.press("c").shows("/ consent=").shows("4 of 12");

    let selected = ui.app.selected_key();
    ui.press("x").shows("no filter");
    assert_eq!(ui.app.selected_key(), selected);

    ui.press("<esc><esc><esc>")
        .shows("rule findings status message");
}

#[test]
fn a_span_of_the_chart_leads_to_its_events() {
    let mut ui = Driver::on_sample();
    ui.press("t17:00<enter>zv")
        .press(&"l".repeat(9))
        .shows(": 4 events");
    ui.press("<enter>")
        .shows("/ time>=")
        .shows("4 of 12 events");
}

#[test]
fn a_subjects_state_moves_with_the_cursor() {
    let mut ui = Driver::on_sample();
    ui.press("s")
        .shows("unsure Marketing email")
        .shows("failed-withdrawal: a later withdrawal failed");
    ui.press("kk")
        .shows("as of 2026-09-21 16:13:20")
        .shows("not granted Marketing email");
    ui.press("t2026-09-21T14:30<enter>")
        .shows("no record Terms of use");
}

#[test]
fn a_search_jumps_between_matches_and_hides_nothing() {
    let mut ui = Driver::on_sample();
    ui.press("\\user:elena<enter>")
        .shows("5 found")
        .shows("no filter")
        .shows("Detail · 2026-09-21 14:13:20");
    ui.press("]").shows("Detail · 2026-09-21 15:13:20");
    ui.press("[[").shows("Detail · 2026-09-21 21:13:20");
}
