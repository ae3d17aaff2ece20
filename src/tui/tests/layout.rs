//! What the first screen shows, and the ways to arrange it.

use super::{super::app::TerminalEffect, driver::Driver};
use crossterm::event::{MouseButton::Left, MouseEventKind};

const MODIFIED: &str = "/user:elena<enter>kk";

fn row_of(ui: &mut Driver, part: &str) -> u16 {
    ui.screen()
        .lines()
        .position(|line| line.contains(part))
        .unwrap() as u16
}

#[test]
fn the_first_screen_has_the_changes_the_attributes_and_both_places() {
    for (size, keys) in [((120, 35), ""), ((80, 24), "<enter>"), ((200, 50), "")] {
        let mut ui = Driver::on_sample();
        ui.resize(size.0, size.1).press(MODIFIED).press(keys);
        for part in [
            "changed their",
            "- opt-in (3) + opt-out (4)",
            "email footer",
            "record 203.0.113",
            "request 203.0.113",
            "50.93",
        ] {
            ui.shows(part);
        }
    }
}

#[test]
fn each_part_of_a_place_can_be_copied_and_kept() {
    let mut ui = Driver::on_sample();
    ui.press(MODIFIED).press("<enter>");
    assert!(
        (0..20).any(|_| ui.press("jy").app.take_effects() == [TerminalEffect::Copy("Köln".into())])
    );
    ui.press("=").shows("geoip_city_name=Köln");
}

#[test]
fn a_section_folds_and_a_cut_says_what_is_below() {
    let mut ui = Driver::on_sample();
    ui.press(MODIFIED)
        .press("<enter>")
        .shows(" below")
        .press("jZ")
        .shows("▸ Changes 3 lines folded");
    assert!(!ui.screen().contains("+ opt-out"));
    ui.press("Z").shows("+ opt-out").press("G").shows(" above");
}

#[test]
fn a_pinned_event_is_compared_with_the_selected_one() {
    let mut ui = Driver::on_sample();
    ui.resize(120, 70)
        .press(MODIFIED)
        .press("Pj<enter>")
        .shows("Comparison")
        .shows("type - User + api")
        .shows("The same");
    ui.press("P").shows("Detail");
}

#[test]
fn the_split_moves_by_key_and_by_mouse() {
    let mut ui = Driver::on_sample();
    let usual = row_of(ui.resize(100, 30), "Detail ·");
    let raised = row_of(ui.press("<<"), "Detail ·");
    assert!(raised < usual);
    ui.point(MouseEventKind::Down(Left), 40, raised)
        .point(MouseEventKind::Drag(Left), 40, 24);
    assert_eq!(row_of(&mut ui, "Detail ·"), 24);
}

#[test]
fn the_list_sorts_by_a_column_and_back() {
    let mut ui = Driver::on_sample();
    let first = |ui: &mut Driver| {
        ui.screen()
            .lines()
            .find(|line| line.starts_with('▶'))
            .unwrap()
            .to_owned()
    };
    assert!(first(ui.press("Sstate<enter>").shows("state↑")).contains("allow"));
    assert!(first(ui.press("Sstate<enter>").shows("state↓")).contains("transp"));
    assert!(first(ui.press("\\action=deleted<enter>")).contains("deleted"));
    assert!(first(ui.press("Stime<enter>")).contains("21:13:20"));
}

#[test]
fn a_search_jumps_between_matches_and_hides_nothing() {
    let mut ui = Driver::on_sample();
    ui.press("\\user:elena<enter>")
        .shows("5 found")
        .shows("no filter")
        .shows("Detail · 2026-09-21 14:13:20");
    ui.press("]")
        .shows("Detail · 2026-09-21 15:13:20")
        .press("[[")
        .shows("Detail · 2026-09-21 21:13:20");
}

#[test]
fn completions_are_counted_under_the_rest_of_the_filter() {
    let mut ui = Driver::on_sample();
    ui.press("/user:elena country=")
        .shows("DE 5")
        .press("<ctrl-u>user:elena OR country=")
        .shows("DE 11");
}

#[test]
fn a_state_has_one_colour_in_the_list_and_in_a_diff() {
    let mut ui = Driver::on_sample();
    let buffer = ui.resize(120, 35).press("/user:elena<enter>k").buffer();
    let is_opt_out = |cells: &&[ratatui::buffer::Cell]| {
        cells.iter().map(|cell| cell.symbol()).collect::<String>() == "opt-out "
    };
    let colours: Vec<_> = buffer
        .content
        .windows(8)
        .filter(is_opt_out)
        .filter(|cells| !cells[0].modifier.contains(ratatui::style::Modifier::BOLD))
        .map(|cells| cells[0].fg)
        .collect();
    assert!(
        colours.len() >= 3 && colours.iter().all(|colour| *colour == colours[0]),
        "{colours:?}"
    );
}
