//! `findings` reports suspicious patterns in the events. Each finding comes from one rule, and
//! findings that have the same cause form a group.

use crate::support::{
    DENY, HOUR, SECOND, T0, assert_contains_all, column, event, incident, ndjson, pick_from_rows,
    plain,
    process::{Done, Home},
    rows, words,
};
use serde_json::{Value, json};

/// Returns the rule and the event ids of each finding in the file `dump`.
fn findings_in(home: &Home) -> Value {
    pick_from_rows(&home.out(&["findings", "dump"]), &["rule", "event_ids"])
}

fn findings(events: &[Value]) -> Value {
    findings_in(&Home::with_dump(events))
}

fn withdrawal(id: &str, hour: i64, result: &str) -> Value {
    let data =
        json!({"consent_id": "c", "action": "modified", "consent_state": DENY, "result": result});
    event(id, T0 + hour * HOUR, data)
}

#[test]
fn a_failed_withdrawal_is_found() {
    let events = [withdrawal("a", 0, "success"), withdrawal("b", 1, "failure")];
    assert_eq!(findings(&events), json!([["failed-withdrawal", ["b"]]]));
}

#[test]
fn a_failed_withdrawal_that_is_retried_with_success_is_no_finding() {
    let events = [withdrawal("a", 0, "failure"), withdrawal("b", 1, "success")];
    assert_eq!(findings(&events), json!([]));
}

/// Returns the findings for the withdrawal `a`, followed by the grant `g` with `overrides`.
fn findings_for_later_grant(overrides: Value) -> Value {
    findings(&[
        withdrawal("a", 0, "success"),
        event("g", T0 + 2 * HOUR, overrides),
    ])
}

#[test]
fn a_grant_by_a_client_after_a_withdrawal_is_a_regrant() {
    let found = findings_for_later_grant(json!({"performedby_type": "API"}));
    assert_eq!(found, json!([["regrant", ["a", "g"]]]));
}

#[test]
fn a_grant_by_the_user_after_a_withdrawal_is_no_finding() {
    let found = findings_for_later_grant(json!({"performedby_type": "user"}));
    assert_eq!(found, json!([]));
}

#[test]
fn a_grant_by_a_client_for_one_application_is_no_regrant() {
    let found =
        findings_for_later_grant(json!({"performedby_type": "api", "applicationname": "Shop"}));
    assert_eq!(found, json!([]));
}

#[test]
fn a_field_that_no_answer_reads_still_tells_a_conflict_from_a_repeat() {
    let failure = |agent| {
        let data = json!({"result": "failure", "consent_state": DENY, "devicetype": agent});
        event("a", T0, data)
    };
    let conflicting = ndjson(&[failure("one"), failure("two")]);
    let repeated = conflicting.replace("one", r"\u006fne");
    let home = Home::with_file("dump", conflicting + &repeated);

    assert_eq!(home.out(&["query", "dump", "--count"]), "2\n");
    assert_eq!(
        findings_in(&home),
        json!([
            ["failed-withdrawal", ["a", "a"]],
            ["conflicting-id", ["a", "a"]]
        ])
    );
}

/// Returns a grant at `T0` whose period of validity is given in hours from then.
fn grant_for_period(id: &str, start_hour: i64, end_hour: i64) -> Value {
    let period = json!({
        "consent_start_time": (T0 + start_hour * HOUR) / SECOND,
        "consent_end_time": (T0 + end_hour * HOUR) / SECOND,
    });
    event(id, T0, period)
}

#[test]
fn a_period_that_ends_before_it_starts_is_found() {
    let found = findings(&[grant_for_period("reversed", 2, 1)]);
    assert_eq!(found, json!([["bad-period", ["reversed"]]]));
}

#[test]
fn a_period_that_is_backdated_by_more_than_a_day_is_found() {
    let found = findings(&[grant_for_period("backdated", -25, 1)]);
    assert_eq!(found, json!([["bad-period", ["backdated"]]]));
}

#[test]
fn a_period_that_is_backdated_by_less_than_a_day_is_no_finding() {
    assert_eq!(findings(&[grant_for_period("fine", -23, 1)]), json!([]));
}

#[test]
fn two_different_events_with_one_id_are_found() {
    let found = findings(&[plain("twice", T0), plain("twice", T0 + 1)]);
    assert_eq!(found, json!([["conflicting-id", ["twice", "twice"]]]));
}

#[test]
fn findings_of_several_rules_come_in_a_fixed_order() {
    let found = findings(&[
        grant_for_period("reversed", 2, 1),
        grant_for_period("backdated", -25, 1),
        grant_for_period("fine", -23, 1),
        plain("twice", T0),
        plain("twice", T0 + 1),
    ]);
    let expected = json!([
        ["conflicting-id", ["twice", "twice"]],
        ["bad-period", ["backdated"]],
        ["bad-period", ["reversed"]],
    ]);
    assert_eq!(found, expected);
}

/// Returns an event that the client `Sync` performs for a person who has no other event.
fn client_event(id: &str, time: i64, result: &str) -> Value {
    let data = json!({
        "subject": id,
        "performedby_type": "api",
        "performedby_clientname": "Sync",
        "result": result,
    });
    event(id, time, data)
}

/// Returns five hours of successes, one every 30 seconds.
fn steady_traffic() -> Vec<Value> {
    (0..600)
        .map(|number| client_event(&format!("s{number}"), T0 + number * 30 * SECOND, "success"))
        .collect()
}

/// Checks that 80 events with `result` in eight seconds are one finding of `rule` that cites all.
#[track_caller]
fn assert_sudden_events_are_found(result: &str, rule: &str) {
    let mut events = steady_traffic();
    for number in 0..80 {
        let time = T0 + HOUR + SECOND + number * 100;
        events.push(client_event(&format!("x{number}"), time, result));
    }

    let found = rows(&Home::with_dump(&events).out(&["findings", "dump"]));
    assert_eq!(found.len(), 1, "{found:?}");
    assert_eq!(found[0]["rule"], rule);

    let cited = found[0]["event_ids"].as_array().unwrap();
    let sudden = cited
        .iter()
        .filter(|id| id.as_str().unwrap().starts_with('x'));
    assert_eq!(sudden.count(), 80);
}

#[test]
fn sudden_successes_are_a_burst() {
    assert_sudden_events_are_found("success", "burst");
}

#[test]
fn sudden_failures_are_a_failure_spike() {
    assert_sudden_events_are_found("failure", "failure-spike");
}

#[test]
fn steady_traffic_raises_nothing() {
    assert_eq!(findings(&steady_traffic()), json!([]));
}

#[test]
fn generated_traffic_raises_nothing() {
    let done = Home::new()
        .shell(r#""$0" generate --count 8000 | "$0" findings"#)
        .finish();
    assert_eq!(done.out, "");
}

/// Runs `findings --fail` on the incident, in which the second of three regrants is undone.
fn incident_findings() -> Done {
    incident::home().run(&["findings", "dump", "--fail"])
}

#[test]
fn fail_exits_with_3_if_a_finding_is_open() {
    incident_findings().assert_code(3);
}

#[test]
fn a_regrant_is_open_until_the_person_refuses_again() {
    let found = incident_findings().out;
    assert_eq!(column(&found, "open"), ["true", "false", "true"]);
    assert_eq!(column(&found, "resolved_time")[1], "2026-09-23T14:13:20Z");
}

#[test]
fn findings_with_one_cause_are_one_group() {
    let groups = column(&incident_findings().out, "group");
    assert_eq!(groups, [groups[0].as_str(); 3]);
}

#[test]
fn the_table_summarises_a_group() {
    let table = incident::home().out(&["findings", "dump", "--format", "table"]);
    assert_contains_all(
        &table,
        &["open for 2 of 3", "Sync granted 3 consents again"],
    );
}

#[test]
fn fail_ignores_the_rules_that_were_not_chosen() {
    let found = incident::home().out(&words("findings dump --fail --rule burst,bad-period"));
    assert_eq!(found, "");
}

#[test]
fn fail_passes_if_the_filter_leaves_only_a_resolved_finding() {
    let filter = "rule=regrant user=b@x";
    let csv = incident::home().out(&[
        "findings", "dump", "--fail", "-q", filter, "--format", "csv",
    ]);
    assert_eq!(csv.lines().count(), 2);
}

#[test]
fn the_demo_has_four_groups() {
    let table = Home::new().out(&["findings", "--demo", "--format", "table"]);
    // After the header, only the first line of a group is not indented.
    let rules: Vec<&str> = table
        .lines()
        .skip(1)
        .filter_map(|line| line.split(' ').next())
        .filter(|rule| !rule.is_empty())
        .collect();
    assert_eq!(rules, ["burst", "failed-withdrawal", "regrant", "regrant"]);
}
