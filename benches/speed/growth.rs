//! Measures how times and memory grow with a larger dump.
//!
//! On a large dump, the UI shows the first rows of a filter's answer before it has counted all
//! matches, so the two are timed separately.

use crate::{
    BINARY, FILTER,
    cost::{alternating, median, warm_cache},
    run,
    table::{format_seconds, print_cost_ratios, print_row},
    terminal::Terminal,
    ui::{CLEAR_FILTER, CURSOR, measure_memory, open_dump, paste, settle},
};
use std::{path::Path, process::Command, time::Instant};

const FILTERS: [&str; 7] = [
    FILTER,
    "firefox OR okhttp",
    "~jsca",
    "user:/^a.*7@/",
    "ca.channel=web",
    "changed:state",
    "c0ffee",
];

/// Returns the start of the selected row, which is the newest match, or `None` if there is no row.
fn selected_row(ui: &Terminal) -> Option<String> {
    let screen = ui.text();
    let row = screen.lines().find(|line| line.contains(CURSOR))?;
    Some(row.chars().take(60).collect())
}

/// Returns whether the top line shows how many events match a filter.
fn is_counted(ui: &Terminal) -> bool {
    ui.text()
        .lines()
        .next()
        .is_some_and(|status| status.contains(" of "))
}

/// The seconds from pasting a filter to each stage of its answer.
struct FilterTimes {
    first_rows: f64,
    count: f64,
}

/// Times `filter`, and clears it again.
///
/// The filter must leave out the newest event, so that the selected row changes with the first rows.
fn time_filter(ui: &mut Terminal, filter: &str) -> FilterTimes {
    let unfiltered_row = selected_row(ui);
    ui.press("/");
    settle(ui);

    let start = Instant::now();
    ui.press(&paste(filter));
    ui.until("the first rows", |ui| selected_row(ui) != unfiltered_row);
    let first_rows = start.elapsed().as_secs_f64();
    let first_selected_row = selected_row(ui);
    ui.until("the count", |ui| is_counted(ui));
    let count = start.elapsed().as_secs_f64();

    settle(ui);
    assert_eq!(
        first_selected_row,
        selected_row(ui),
        "the first rows were not those of the whole answer"
    );

    ui.press(&format!("\r{CLEAR_FILTER}"));
    ui.until("all events", |ui| {
        selected_row(ui) == unfiltered_row && !is_counted(ui)
    });
    FilterTimes { first_rows, count }
}

fn measure_filter(ui: &mut Terminal, filter: &str, newest_id: &str) {
    let without_newest = format!("{filter} -id={newest_id} ");
    let mut runs = Vec::new();
    for _ in 0..5 {
        runs.push(time_filter(ui, &without_newest));
    }

    let first_rows = median(runs.iter().map(|times| times.first_rows));
    let count = median(runs.iter().map(|times| times.count));
    print_row(
        &format!("Filter `{filter}`, first rows"),
        &format_seconds(first_rows),
        &format!("counted after {}", format_seconds(count)),
    );
}

/// Returns the id of the last event in `dump`.
fn last_id(dump: &Path) -> String {
    let output = Command::new("tail").arg("-n1").arg(dump).output().unwrap();
    let event: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    event["id"].as_str().unwrap().into()
}

/// Prints the rows for `large`, which must be sorted oldest first.
pub fn measure(small: &Path, large: &Path, scratch: &Path) {
    let findings = |dump| run::cost(BINARY, &["findings"], dump);
    let [large_cost, small_cost] =
        alternating(3, [&mut || findings(large), &mut || findings(small)]);
    print_cost_ratios(
        "`findings`",
        large_cost,
        &[("the smaller dump", small_cost)],
    );
    print_row(
        "its peak memory",
        &run::peak_memory(&["findings"], large),
        "",
    );

    warm_cache(large);
    let mut ui = open_dump(scratch, large);
    measure_memory(&mut ui, large);

    let newest_id = last_id(large);
    for filter in FILTERS {
        measure_filter(&mut ui, filter, &newest_id);
    }
}
