//! `state` replays the successful events up to an instant, and prints one row for each consent.

use crate::support::{
    DENY, HOUR, OPT_IN, SECOND, T0, assert_contains, changed_to, event, merged, pick, plain,
    process::Home, rows, words,
};
use serde_json::{Value, json};

/// Returns a modification of Ana's consent that has only the fields that it needs.
fn later_event(id: &str, hour: i64, overrides: Value) -> Value {
    let data = json!({"consent_id": "c", "action": "modified", "result": "success"});
    json!({"id": id, "time": T0 + hour * HOUR, "data": merged(data, overrides)})
}

/// Returns the rows at `hour` hours after `T0`, for a history whose dump is out of order.
///
/// | Hour | Ana's consent, which is valid from hour 1 to hour 6 |
/// |---|---|
/// | 0 | `a` allows |
/// | 2 | `b` tries to deny, and fails |
/// | 3 | `c` denies |
/// | 4 | `d` opts in |
/// | 8 | `e` deletes |
///
/// Bo (`S2`) has one record from hour 0, whose state is no grant.
fn state_at(hour: i64, options: &[&str]) -> Vec<Value> {
    let anas_grant = json!({
        "consent_id": "c",
        "purpose_version": 2,
        "consent_start_time": (T0 + HOUR) / SECOND,
        "consent_end_time": (T0 + 6 * HOUR) / SECOND,
    });
    let bos_record =
        json!({"subject": "S2", "username": "bo", "consent_state": 5, "consent_id": null});
    let home = Home::with_dump(&[
        later_event("e", 8, json!({"action": "deleted"})),
        event("a", T0, anas_grant),
        later_event("b", 2, json!({"consent_state": DENY, "result": "failure"})),
        later_event("c", 3, json!({"consent_state": DENY})),
        later_event("d", 4, json!({"consent_state": OPT_IN})),
        event("other", T0, bos_record),
    ]);

    let instant = (T0 + hour * HOUR).to_string();
    rows(&home.out(&[&["state", "dump", "--at", &instant], options].concat()))
}

/// Returns the `state`, `status`, `granted` and `event_id` of Ana's only row.
///
/// Also checks that the row keeps the fields that only the first event has.
#[track_caller]
fn anas_consent_at(hour: i64) -> Value {
    let found = state_at(hour, &["--subject", "ANA@example.com"]);
    assert_eq!(found.len(), 1, "{found:?}");

    let inherited = pick(&found[0], &["subject", "purpose_id", "purpose_version"]);
    assert_eq!(inherited, json!(["S1", "news", 2]));
    pick(&found[0], &["state", "status", "granted", "event_id"])
}

#[test]
fn a_grant_does_not_hold_before_its_start() {
    assert_eq!(
        anas_consent_at(0),
        json!(["allow", "not-started", false, "a"])
    );
}

#[test]
fn a_grant_holds_from_its_start() {
    assert_eq!(anas_consent_at(1), json!(["allow", "active", true, "a"]));
}

#[test]
fn a_failed_event_is_not_replayed() {
    assert_eq!(anas_consent_at(2), json!(["allow", "active", true, "a"]));
}

#[test]
fn a_denial_counts_from_its_instant() {
    assert_eq!(anas_consent_at(3), json!(["deny", "active", false, "c"]));
}

#[test]
fn an_opt_in_after_a_denial_grants_again() {
    assert_eq!(anas_consent_at(5), json!(["opt-in", "active", true, "d"]));
}

#[test]
fn a_grant_expires_at_its_end() {
    assert_eq!(anas_consent_at(6), json!(["opt-in", "expired", false, "d"]));
}

#[test]
fn a_deleted_consent_keeps_its_last_state_and_grants_nothing() {
    assert_eq!(anas_consent_at(8), json!(["opt-in", "deleted", false, "e"]));
}

#[test]
fn there_are_no_rows_before_the_first_event() {
    assert_eq!(state_at(-1, &[]).len(), 0);
}

#[test]
fn without_a_subject_everyone_has_a_row() {
    assert_eq!(state_at(3, &[]).len(), 2);
}

#[test]
fn a_filter_does_not_match_a_state_that_was_replaced() {
    assert_eq!(state_at(3, &["-q", "state=allow"]).len(), 0);
}

#[test]
fn state_code_5_is_no_grant() {
    assert_eq!(state_at(3, &["--subject", "S2"])[0]["granted"], false);
}

#[test]
fn an_unknown_subject_is_reported() {
    let home = Home::with_dump(&[plain("a", T0)]);
    assert_contains(
        &home.run(&["state", "dump", "--subject", "nobody"]).err,
        "unknown",
    );
}

/// Returns the remarks on an answer that could mislead in three ways at once.
fn remarks_on_a_misleading_answer() -> String {
    let home = Home::with_dump(&[
        plain("a", T0),
        event("b", T0 + 1, changed_to(DENY)),
        event("c", T0, json!({"subject": "S2"})),
    ]);
    home.run(&words(
        "state dump --subject ana@example.com -q -action=create",
    ))
    .err
}

#[test]
fn a_grant_that_may_have_been_replaced_gets_a_remark() {
    assert_contains(
        &remarks_on_a_misleading_answer(),
        "1 grant may have been replaced",
    );
}

#[test]
fn a_username_of_two_subjects_gets_a_remark() {
    assert_contains(&remarks_on_a_misleading_answer(), "2 subjects");
}

#[test]
fn a_misspelled_value_in_a_negated_term_gets_a_suggestion() {
    assert_contains(&remarks_on_a_misleading_answer(), "did you mean `created`");
}

#[test]
fn a_version_that_a_spreadsheet_has_given_a_point_is_still_a_number() {
    let home = Home::with_dump(&[event("a", T0, json!({"purpose_version": 7.0}))]);
    assert_eq!(rows(&home.out(&["state", "dump"]))[0]["purpose_version"], 7);
}
