//! The times in an answer: what a date means, what "since" means, and which zone a table is in.

use crate::support::{
    OPT_IN, OPT_OUT, assert_contains, changed_to, column,
    process::Home,
    shop::{self, answer, at},
};
use serde_json::json;

#[test]
fn state_at_a_date_is_its_midnight_and_names_a_later_change() {
    let done = shop::home().run(&[
        "state",
        "dump",
        "--subject",
        "bo@example.com",
        "--at",
        "2026-03-03",
    ]);
    assert_eq!(column(&done.out, "verdict"), ["granted"]);
    assert_contains(
        &done.err,
        "bo@example.com, News: not granted (opt-out) from 2026-03-03 08:30:00 UTC",
    );
}

#[test]
fn a_record_that_is_created_later_that_day_is_named() {
    let done = shop::home().run(&["state", "dump", "--at", "2026-01-10"]);
    assert_eq!(done.out, "");
    assert_contains(
        &done.err,
        "ann@example.com, News: granted (opt-in) from 2026-01-10 10:00:00 UTC",
    );
}

#[test]
fn an_expiry_later_that_day_is_named() {
    let done = shop::home().run(&[
        "state",
        "dump",
        "--at",
        "2027-01-15",
        "--tz",
        "Europe/Berlin",
    ]);
    assert_contains(
        &done.err,
        "not granted (opt-in, expired) from 2027-01-15 01:00:00 CET",
    );
}

#[test]
fn there_is_no_remark_for_a_quiet_day_a_time_of_day_or_another_person() {
    let home = shop::home();
    for options in [
        &["--at", "2026-03-02"][..],
        &["--at", "2026-03-03 00:00"],
        &["--at", "2026-03-03", "-q", "subject=CY"],
    ] {
        let done = home.run(&[&["state", "dump"], options].concat());
        assert!(
            !done.err.contains("later that day"),
            "{options:?}: {}",
            done.err
        );
    }
}

#[test]
fn diff_to_a_date_names_a_later_change() {
    let done = shop::home().run(&["diff", "dump", "--from", "2026-03-01", "--to", "2026-03-03"]);
    assert_contains(&done.err, "1 record changed later that day");
}

#[test]
fn a_report_at_a_date_names_a_later_change() {
    let home = shop::home();
    home.out(&[
        "report",
        "dump",
        "--subject",
        "BO",
        "--at",
        "2026-03-03",
        "-o",
        "bo.md",
    ]);
    assert_contains(&home.read("bo.md"), "from 2026-03-03 08:30:00 UTC");
}

/// Asserts that `state` and `check` both give `time` as the start of Ann's present answer.
fn assert_since(home: &Home, time: &str) {
    home.write("list", "ANN\n");
    assert_contains(&home.out(&["state", "dump", "--format", "table"]), time);
    assert_contains(
        &home.out(&["check", "dump", "--list", "list", "--purpose", "News"]),
        &format!("since {time}"),
    );
}

#[test]
fn since_ignores_an_event_that_keeps_the_answer() {
    let home = Home::with_dump(&[
        answer("a1", "ann", "2026-01-10 10:00", json!({})),
        answer("a2", "ann", "2026-02-10 10:00", changed_to(OPT_IN)),
    ]);
    assert_since(&home, "2026-01-10 10:00:00 UTC");
}

#[test]
fn since_does_not_reach_back_over_an_expiry() {
    let home = Home::with_dump(&[
        answer(
            "a1",
            "ann",
            "2026-01-10 10:00",
            json!({"consent_end_time": at("2026-01-20 00:00") / 1000}),
        ),
        answer("a2", "ann", "2026-02-10 10:00", changed_to(OPT_IN)),
    ]);
    assert_since(&home, "2026-02-10 10:00:00 UTC");
}

fn table_in_berlin(command: &[&str]) -> String {
    let mut events = shop::events();
    events.push(answer(
        "a2",
        "ann",
        "2026-02-10 10:00",
        json!({"consent_state": OPT_OUT, "result": "failure"}),
    ));
    let home = Home::with_dump(&events);
    home.write("list", "CY\n");
    home.out(
        &[
            command,
            &["dump", "--format", "table", "--tz", "Europe/Berlin"],
        ]
        .concat(),
    )
}

#[test]
fn the_table_of_events_names_its_zone() {
    assert!(table_in_berlin(&["query"]).starts_with("TIME (Europe/Berlin) "));
}

#[test]
fn the_table_of_periods_names_its_zone() {
    assert!(
        table_in_berlin(&["query", "--every", "1d"]).starts_with("COUNT  START (Europe/Berlin)\n")
    );
}

#[test]
fn the_table_of_records_names_its_zone() {
    assert_contains(&table_in_berlin(&["state"]), "2026-06-01 12:00:00 CEST");
}

#[test]
fn the_table_of_differences_names_its_zone() {
    assert_contains(
        &table_in_berlin(&["diff", "--from", "2026-04-01"]),
        "2026-06-01 12:00:00 CEST",
    );
}

#[test]
fn the_table_of_a_check_names_its_zone() {
    assert_contains(
        &table_in_berlin(&["check", "--list", "list", "--purpose", "News"]),
        "2026-02-01 11:00:00 CET",
    );
}

#[test]
fn the_table_of_findings_names_its_zone() {
    assert_contains(
        &table_in_berlin(&["findings"]),
        "MESSAGE (times in Europe/Berlin)",
    );
}
