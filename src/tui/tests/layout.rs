//! Tests what the events view shows, and the ways to arrange it.

use super::driver::Driver;
use crossterm::event::{MouseButton, MouseEventKind};
use ratatui::{buffer::Cell, style::Modifier};

/// Selects an event in which a consent changes from opt-in to opt-out.
const SELECT_MODIFICATION: &str = "/user:elena<enter>kk";

/// Returns the screen row of the detail pane's title.
fn detail_title_row(ui: &mut Driver) -> u16 {
    let screen = ui.screen();
    let row = screen.lines().position(|line| line.contains("Detail ·"));
    row.unwrap() as u16
}

#[track_caller]
fn assert_selected_line_contains(ui: &mut Driver, text: &str) {
    let screen = ui.screen();
    let line = screen.lines().find(|line| line.starts_with('▶')).unwrap();
    assert!(line.contains(text), "no `{text}` in: {line}");
}

#[test]
fn the_first_screen_has_the_changes_the_attributes_and_both_locations() {
    let expected_texts = [
        "changed their",
        "- opt-in (3) + opt-out (4)",
        "email footer",
        "record 203.0.113",
        "request 203.0.113",
        "50.93",
    ];
    for (width, height, keys) in [(120, 35, ""), (80, 24, "<enter>"), (200, 50, "")] {
        let mut ui = Driver::on_sample();
        ui.resize(width, height)
            .press(SELECT_MODIFICATION)
            .press(keys);
        for text in expected_texts {
            ui.shows(text);
        }
    }
}

#[test]
fn a_section_of_the_detail_folds_and_unfolds() {
    let mut ui = Driver::on_sample();
    ui.press(SELECT_MODIFICATION);
    ui.press("<enter>jZ").shows("▸ Changes 3 lines folded");
    assert!(!ui.screen().contains("+ opt-out"));

    ui.press("Z").shows("+ opt-out");
}

#[test]
fn a_detail_that_does_not_fit_shows_where_the_rest_is() {
    let mut ui = Driver::on_sample();
    ui.press(SELECT_MODIFICATION);
    ui.press("<enter>").shows(" below");
    ui.press("G").shows(" above");
}

#[test]
fn a_pinned_event_is_compared_with_the_selected_one() {
    let mut ui = Driver::on_sample();
    ui.resize(120, 70).press(SELECT_MODIFICATION);
    ui.press("Pj<enter>")
        .shows("Comparison")
        .shows("type - User + api")
        .shows("The same");
    ui.press("P").shows("Detail");
}

#[test]
fn the_split_moves_by_key() {
    let mut ui = Driver::on_sample();
    let default_row = detail_title_row(ui.resize(100, 30));
    assert!(detail_title_row(ui.press("<<")) < default_row);
}

#[test]
fn the_split_moves_by_mouse() {
    let mut ui = Driver::on_sample();
    let row = detail_title_row(ui.resize(100, 30).press("<<"));
    ui.use_mouse(MouseEventKind::Down(MouseButton::Left), 40, row);
    ui.use_mouse(MouseEventKind::Drag(MouseButton::Left), 40, 24);
    assert_eq!(detail_title_row(&mut ui), 24);
}

#[test]
fn the_list_sorts_by_a_column_and_back() {
    let mut ui = Driver::on_sample();
    ui.press("Sstate<enter>").shows("state↑");
    assert_selected_line_contains(&mut ui, "allow");

    ui.press("Sstate<enter>").shows("state↓");
    assert_selected_line_contains(&mut ui, "transp");

    ui.press("\\action=deleted<enter>");
    assert_selected_line_contains(&mut ui, "deleted");

    ui.press("Stime<enter>");
    assert_selected_line_contains(&mut ui, "21:13:20");
}

#[test]
fn a_column_is_added_through_the_palette() {
    let mut ui = Driver::on_sample();
    ui.resize(130, 30)
        .press(":columns<enter>city<enter>")
        .shows("Köln");
}

#[test]
fn a_paste_into_a_chooser_selects_the_best_match() {
    let mut ui = Driver::on_sample();
    ui.resize(130, 30)
        .press(":columns<enter><down><down>")
        .paste("city")
        .press("<enter>")
        .shows("Köln");
}

#[test]
fn a_facet_is_added_to_the_overview() {
    let mut ui = Driver::on_sample();
    ui.resize(130, 30)
        .press("oFgeoip.as_org<enter>")
        .shows("Example Bro");
}

#[test]
fn a_state_has_one_colour_in_the_list_and_in_a_diff() {
    const STATE: &str = "opt-out ";
    let mut ui = Driver::on_sample();
    let buffer = ui.resize(120, 35).press("/user:elena<enter>k").buffer();

    let colours: Vec<_> = buffer
        .content
        .windows(STATE.len())
        .filter(|cells| cells.iter().map(Cell::symbol).collect::<String>() == STATE)
        .filter(|cells| !cells[0].modifier.contains(Modifier::BOLD))
        .map(|cells| cells[0].fg)
        .collect();
    assert!(colours.len() >= 3, "{colours:?}");
    assert!(
        colours.iter().all(|colour| *colour == colours[0]),
        "{colours:?}"
    );
}
