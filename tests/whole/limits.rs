//! Each limit of `docs/dumps.md` holds, and input within the limits needs no excessive time or
//! memory.

use crate::support::{
    ALLOW, DENY, SECOND, T0, assert_contains, event, event_line, ids, ndjson, process::Home,
};
use serde_json::{Value, json};

fn event_with_path_length(id: &str, length: usize) -> Value {
    let key = "k".repeat(length - "data.".len());
    event(id, T0, json!({key: 1}))
}

#[test]
fn a_path_beyond_the_limit_costs_only_its_event() {
    let events = [
        event_with_path_length("long", 2049),
        event_with_path_length("fits", 2048),
    ];
    let done = Home::with_file("paths", ndjson(&events)).run(&["query", "paths"]);

    done.assert_code(1);
    assert_eq!(ids(&done.out), ["fits"]);
    assert_contains(
        &done.err,
        "paths:1: a field's path is longer than the limit of 2048 bytes",
    );
}

fn home_with_1500_unreadable_lines() -> Home {
    Home::with_file("dump", "{x\n".repeat(1500) + &event_line("a"))
}

#[test]
fn a_command_lists_100_problems_and_counts_the_rest() {
    let done = home_with_1500_unreadable_lines().run(&["query", "dump"]);
    assert_contains(&done.err, "1,500 unreadable (1,400 not listed)");
}

#[test]
fn the_screen_lists_1000_problems_and_counts_the_rest() {
    let home = home_with_1500_unreadable_lines();
    home.ui(&["dump"])
        .shows("LOADED")
        .press("5G")
        .shows("and 500 more");
}

#[test]
fn endless_unreadable_input_is_given_up() {
    let done = Home::new().shell(r#"yes '{x' | "$0" query"#).finish();
    assert_contains(&done.err, "a million unreadable records in a row");
}

/// The cap is on memory that is requested, which is more than is used. If the events did not share
/// their paths, those would take 3 GB.
#[test]
#[cfg(target_os = "linux")]
fn long_paths_in_ever_new_orders_fit_under_a_cap() {
    let long_key = "k".repeat(2000);
    let mut members: Vec<String> = (0..5000).map(|key| format!("\"{key}\":1")).collect();
    let mut lines = Vec::new();
    for id in 0..100 {
        members.rotate_left(1);
        let object = members.join(",");
        lines.push(format!(
            r#"{{"id":"{id}","time":1,"data":{{"action":"created"}},"{long_key}":{{{object}}}}}"#
        ));
    }

    let home = Home::with_file("dump", lines.join("\n"));
    let done = home
        .shell(r#"ulimit -d 900000; "$0" query dump --max-memory 400MB | wc -l"#)
        .finish();
    assert_eq!(done.out.trim(), "100");
    assert_eq!(done.err, "");
}

// The inputs below are so large that work in quadratic time would run into the tests' timeout.

#[test]
fn many_stray_quotes_do_not_take_quadratic_time() {
    let stray_quotes = "x\",\"y\n".repeat(40_000);
    let home = Home::with_file("quotes", format!("id,time,state\n{stray_quotes}a,1,deny\n"));
    assert_eq!(ids(&home.run(&["query", "quotes"]).out), ["a"]);
}

#[test]
fn escaping_many_dots_in_a_report_does_not_take_quadratic_time() {
    let name = ".".repeat(2_000_000) + "wWw.x";
    let home = Home::with_dump(&[event("a", T0, json!({"purpose_name": name}))]);
    home.out(&["report", "dump", "-o", "r.md"]);
    assert_contains(&home.read("r.md"), "wWw\\.x");
}

/// Returns one of a series of changes that allow and deny the same consent in turn.
fn alternating_change(number: i64) -> Value {
    let state = if number % 2 == 0 { ALLOW } else { DENY };
    let data = json!({"consent_id": "c", "action": "modified", "result": "success", "consent_state": state});
    json!({"id": number.to_string(), "time": T0 + number * SECOND, "data": data})
}

#[test]
fn a_report_on_a_long_history_does_not_take_quadratic_time() {
    let events: Vec<Value> = (0..20_000).map(alternating_change).collect();
    let home = Home::with_dump(&events);
    home.out(&["report", "dump", "-o", "r.md"]);
    assert_contains(&home.read("r.md"), "20,000 events");
}
