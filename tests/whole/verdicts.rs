//! Histories that could pass for a plain grant.
//!
//! A row's verdict is `granted`, `not-granted` or `unsure`, and its *doubts* name the reasons for
//! `unsure`. A *full* event carries every field of its consent, and a *sparse* one only a few.

use crate::support::{
    DAY, MINUTE, OPT_IN, OPT_OUT, SECOND, T0, assert_contains_all, assert_lacks, changed_to, event,
    merged, ndjson, pick_from_rows, process::Home, rows, words,
};
use serde_json::{Value, json};

const VERDICT: &[&str] = &["consent_id", "verdict", "doubts", "doubt_event_ids"];

/// Returns a full event with Ana's opt-in, `day` days after `T0`.
pub fn full_event(id: &str, day: i64, overrides: Value) -> Value {
    let time = T0 + day * DAY;
    let data = json!({
        "consent_id": "c1",
        "consent_state": OPT_IN,
        "purpose_version": 1,
        "consent_start_time": time / SECOND,
    });
    let mut event = event(id, time, merged(data, overrides));
    event["tenantname"] = "one.example.com".into();
    event
}

/// Returns a successful event that has nothing else but `data`.
fn sparse_event(id: &str, day: i64, mut data: Value) -> Value {
    data["result"] = "success".into();
    json!({"id": id, "event_type": "privacy_consent", "time": T0 + day * DAY, "data": data})
}

fn grant() -> Value {
    full_event("grant", 0, json!({}))
}

/// Returns `fields` of each row of `state`, and checks that the order of the input does not matter.
#[track_caller]
fn state(events: &[Value], options: &[&str], fields: &[&str]) -> Value {
    let home = Home::new();
    home.write("forwards", ndjson(events));
    home.write("backwards", ndjson(events.iter().rev()));

    let forwards = home.out(&[&["state", "forwards"], options].concat());
    let backwards = home.out(&[&["state", "backwards"], options].concat());
    assert_eq!(forwards, backwards);
    pick_from_rows(&forwards, fields)
}

/// Returns a change in the same millisecond as [`grant`]. `modified` is Verify's account of it.
fn tied_change(id: &str, state: u8, modified: Option<&str>) -> Value {
    full_event(
        id,
        0,
        merged(changed_to(state), json!({"modified": modified})),
    )
}

#[track_caller]
fn tie_winner(events: &[Value]) -> Value {
    state(events, &[], &["event_id", "verdict", "doubts"])
}

#[test]
fn in_a_tie_a_modification_follows_the_creation() {
    let events = [grant(), tied_change("withdraw", OPT_OUT, None)];
    assert_eq!(
        tie_winner(&events),
        json!([["withdraw", "not-granted", []]])
    );
}

#[test]
fn tied_changes_are_chained_by_their_old_and_new_states() {
    let events = [
        grant(),
        tied_change("out", OPT_OUT, Some("state: 3 -> 4")),
        tied_change("in", OPT_IN, Some("state: 4 -> 3")),
    ];
    assert_eq!(tie_winner(&events), json!([["in", "granted", []]]));
}

#[test]
fn a_tie_that_nothing_breaks_is_unsure() {
    let events = [
        tied_change("again", OPT_IN, None),
        tied_change("withdraw", OPT_OUT, None),
    ];
    assert_eq!(
        tie_winner(&events),
        json!([["withdraw", "unsure", ["order"]]])
    );
}

#[test]
fn the_time_of_indexing_breaks_a_tie() {
    let mut indexed_later = tied_change("again", OPT_IN, None);
    indexed_later["indexed_at"] = (T0 + 5).into();
    let events = [indexed_later, tied_change("withdraw", OPT_OUT, None)];
    assert_eq!(tie_winner(&events), json!([["again", "granted", []]]));
}

/// Returns a refusal of the granted purpose, a day later and under another consent id.
fn later_refusal(version: u8) -> Value {
    let data = json!({"consent_id": "c2", "consent_state": OPT_OUT, "purpose_version": version});
    full_event("refuse", 1, data)
}

#[test]
fn a_refusal_of_a_later_version_makes_a_grant_unsure() {
    let expected = json!([
        ["c1", "unsure", ["replaced", "old-version"], ["refuse"]],
        ["c2", "not-granted", [], []],
    ]);
    assert_eq!(state(&[grant(), later_refusal(2)], &[], VERDICT), expected);
}

#[test]
fn any_version_removes_only_the_doubt_about_the_version() {
    let options = ["--any-version", "-q", "granted=yes"];
    let doubts = state(&[grant(), later_refusal(2)], &options, &["doubts"]);
    assert_eq!(doubts, json!([[["replaced"]]]));
}

fn application_grant_and_global_refusal() -> [Value; 2] {
    [
        full_event("grant", 0, json!({"applicationname": "Shop"})),
        later_refusal(1),
    ]
}

#[test]
fn a_later_global_refusal_makes_a_grant_for_one_application_unsure() {
    let expected = json!([
        ["c1", "unsure", ["global-refusal"], ["refuse"]],
        ["c2", "not-granted", [], []],
    ]);
    assert_eq!(
        state(&application_grant_and_global_refusal(), &[], VERDICT),
        expected
    );
}

#[test]
fn rows_can_be_filtered_by_doubt_tenant_and_start() {
    let options = [
        "-q",
        "doubts=global-refusal tenant=one.example.com start<now",
    ];
    let verdicts = state(
        &application_grant_and_global_refusal(),
        &options,
        &["verdict"],
    );
    assert_eq!(verdicts, json!([["unsure"]]));
}

/// Returns a home in which Ana has granted version 1, and someone else has since granted version 2.
fn home_with_two_versions() -> Home {
    let newer = json!({"subject": "S2", "consent_id": "c2", "purpose_version": 2});
    Home::with_dump(&[full_event("a", 0, json!({})), full_event("b", 1, newer)])
}

#[test]
fn a_grant_of_an_earlier_version_is_explained_with_its_remedies() {
    let table = home_with_two_versions().out(&["state", "dump", "--format", "table"]);
    assert_contains_all(
        &table,
        &[
            "version 1, and version 2",
            "--any-version",
            "any_version in the config",
        ],
    );
}

#[test]
fn the_config_can_say_that_earlier_versions_hold() {
    let home = home_with_two_versions();
    home.write("config", "any_version = ['newsletter']");
    assert_lacks(
        &home.out(&["state", "dump", "--config", "config"]),
        "unsure",
    );
}

/// Returns a grant whose withdrawal fails on 22 September and succeeds on 30 September.
fn retried_withdrawal() -> [Value; 3] {
    let failure = merged(changed_to(OPT_OUT), json!({"result": "failure"}));
    [
        grant(),
        full_event("fails", 1, failure),
        full_event("works", 9, changed_to(OPT_OUT)),
    ]
}

#[test]
fn a_failed_withdrawal_makes_a_grant_unsure_until_the_retry() {
    assert_eq!(
        state(&retried_withdrawal(), &["--at", "2026-09-25"], VERDICT),
        json!([["c1", "unsure", ["failed-withdrawal"], ["fails"]]])
    );
}

#[test]
fn a_successful_retry_removes_the_doubt_of_a_failed_withdrawal() {
    assert_eq!(
        state(&retried_withdrawal(), &[], VERDICT),
        json!([["c1", "not-granted", [], []]])
    );
}

#[test]
fn a_report_cites_the_withdrawal_that_had_failed_at_its_instant() {
    let home = Home::with_dump(&retried_withdrawal());
    home.out(&words("report dump --subject S1 --at 2026-09-25 -o r.md"));
    assert_contains_all(
        &home.read("r.md"),
        &["| unsure |", "a later withdrawal failed (event fails"],
    );
}

/// Returns the row for a grant that ends after a day, and is followed by `renewal`.
#[track_caller]
fn state_after_renewal(renewal: Value) -> Value {
    let ending = full_event("grant", 0, json!({"consent_end_time": (T0 + DAY) / SECOND}));
    state(
        &[ending, renewal],
        &["--at", "2026-10-01"],
        &["status", "end", "verdict", "doubts"],
    )
}

#[test]
fn a_full_event_without_an_end_removes_the_earlier_end() {
    let renewal = full_event("renew", 2, json!({"action": "modified"}));
    assert_eq!(
        state_after_renewal(renewal),
        json!([["active", null, "granted", []]])
    );
}

#[test]
fn a_sparse_event_inherits_the_earlier_end_and_is_unsure() {
    let data = json!({"action": "modified", "consent_id": "c1", "consent_state": OPT_IN});
    assert_eq!(
        state_after_renewal(sparse_event("renew", 2, data)),
        json!([["expired", "2026-09-22T14:13:20Z", "unsure", ["end-unknown"]]])
    );
}

#[track_caller]
fn assert_sparse_event_deletes_the_grant(data: Value) {
    let events = [grant(), sparse_event("delete", 1, data)];
    let found = state(
        &events,
        &["--subject", "ana@example.com"],
        &["consent_id", "status"],
    );
    assert_eq!(found, json!([["c1", "deleted"]]));
}

#[test]
fn a_sparse_deletion_finds_its_record_by_consent_id() {
    assert_sparse_event_deletes_the_grant(json!({"action": "deleted", "consent_id": "c1"}));
}

#[test]
fn a_sparse_deletion_finds_its_record_by_subject_and_purpose() {
    assert_sparse_event_deletes_the_grant(
        json!({"action": "deleted", "subject": "S1", "purpose_id": "news"}),
    );
}

#[test]
fn a_sparse_deletion_of_what_is_already_deleted_casts_doubt_on_a_narrower_grant() {
    let narrower = json!({"consent_id": "c2", "attribute_id": "email"});
    let by_id = json!({"action": "deleted", "consent_id": "c1"});
    let by_purpose = json!({"action": "deleted", "subject": "S1", "purpose_id": "news"});
    let events = [
        grant(),
        full_event("narrower", 1, narrower),
        sparse_event("by-id", 2, by_id),
        sparse_event("by-purpose", 3, by_purpose),
    ];
    let fields = ["consent_id", "verdict", "doubt_event_ids"];
    assert_eq!(
        state(&events, &["-q", "consent_id=c2"], &fields),
        json!([["c2", "unsure", ["by-purpose"]]])
    );
}

/// Returns a grant and a refusal by two people in two tenants, who have the same username.
fn namesakes() -> [Value; 2] {
    let data = json!({"subject": "S2", "consent_id": "c2", "consent_state": OPT_OUT});
    let mut refusal = full_event("second", 1, data);
    refusal["tenantname"] = "two.example.com".into();
    [full_event("first", 0, json!({})), refusal]
}

#[test]
fn namesakes_keep_separate_verdicts() {
    assert_eq!(
        state(
            &namesakes(),
            &["--subject", "S1", "--subject", "S2"],
            &["tenant", "verdict"]
        ),
        json!([
            ["one.example.com", "granted"],
            ["two.example.com", "not-granted"]
        ])
    );
}

#[test]
fn a_report_about_namesakes_is_refused_with_both_candidates() {
    let home = Home::with_dump(&namesakes());
    let error = home.refusal(&words("report dump --subject ana@example.com -o r.md"));
    assert_contains_all(
        &error,
        &[
            "UID S1, tenant one.example.com",
            "UID S2, tenant two.example.com",
        ],
    );
}

#[test]
fn a_filter_on_the_tenant_chooses_one_namesake_for_a_report() {
    let home = Home::with_dump(&namesakes());
    home.out(&words(
        "report dump --subject ana@example.com -o r.md -q tenant=one.example.com",
    ));
    assert_lacks(&home.read("r.md"), "second");
}

/// Checks a table with two local times in the hour that Berlin repeats on 25 October 2026.
#[track_caller]
fn assert_repeated_hour_is_ambiguous(date: &str) {
    let table = format!(
        "id,time,action,result,subject,consent_id,purpose_id,consent_state\n\
         grant,{date} 02:40:00,modified,success,S1,c1,marketing,opt-in\n\
         withdraw,{date} 02:10:00,modified,success,S1,c1,marketing,opt-out\n"
    );
    let done = Home::with_file("t", table).run(&["state", "t", "--tz", "Europe/Berlin"]);

    done.assert_code(1);
    let row = &rows(&done.out)[0];
    assert_eq!(row["verdict"], "unsure");
    assert_eq!(row["doubts"], json!(["order"]));
    assert_contains_all(&done.err, &["t:2: ", "t:3: ", "a clock change repeats"]);
}

#[test]
fn an_iso_time_in_a_repeated_hour_is_ambiguous() {
    assert_repeated_hour_is_ambiguous("2026-10-25");
}

#[test]
fn a_german_time_in_a_repeated_hour_is_ambiguous() {
    assert_repeated_hour_is_ambiguous("25.10.2026");
}

/// Returns the demo's last 1,500 events, with their times rounded down to make many ties.
fn demo_events_with_ties(home: &Home) -> Vec<Value> {
    const STEP: i64 = 10 * MINUTE;

    let mut events = rows(&home.out(&["query", "--demo"]));
    events.drain(..events.len() - 1500);
    for event in &mut events {
        let time = event["time"].as_i64().unwrap();
        event["time"] = (time / STEP * STEP).into();
    }
    events
}

#[test]
fn splitting_and_repeating_the_input_changes_no_answer() {
    let home = Home::new();
    let mut events = demo_events_with_ties(&home);
    home.write("whole", ndjson(&events));

    fastrand::Rng::with_seed(3).shuffle(&mut events);
    home.write("parts/0", ndjson(&events[..700]));
    home.write("parts/1", ndjson(&events[400..]));
    home.write("parts/2", ndjson(&events));

    for command in ["state", "findings"] {
        let expected = home.out(&[command, "whole"]);
        assert!(!expected.is_empty(), "{command}");
        assert!(home.out(&[command, "parts"]) == expected, "{command}");
    }
}
