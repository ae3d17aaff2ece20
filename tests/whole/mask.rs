//! `--mask` replaces personal data with pseudonyms in every output.
//!
//! Each value that must not appear contains `PRIVATE`, so that one search finds any leak.

use crate::support::{DENY, T0, event, merged, process::Home, rows, words};
use serde_json::{Value, json};

/// Checks that the masked summary of Ana's event, which `performer` performed, starts with `prefix`
/// and still shows whether she acted herself.
#[track_caller]
fn assert_masked_summary_starts_with(performer: &str, prefix: &str) {
    let home = Home::with_dump(&[event("a", T0, json!({"performedby": performer}))]);
    let unmasked = home.out(&words("query dump --format detail"));
    let masked = home.out(&words("query dump --format detail --mask"));

    assert!(masked.starts_with(prefix), "{masked}");
    assert_eq!(
        unmasked.contains("recorded their"),
        masked.contains("recorded their")
    );
}

#[test]
fn a_person_who_acts_under_their_username_is_still_the_actor() {
    assert_masked_summary_starts_with("ANA@example.com", "user-");
}

#[test]
fn a_person_who_acts_under_their_subject_id_is_still_the_actor() {
    assert_masked_summary_starts_with("S1", "user-");
}

#[test]
fn someone_else_who_acts_is_still_someone_else() {
    assert_masked_summary_starts_with("admin", "User id-");
}

/// Checks that `command` masks lists in fields that would be public if they held a single value.
#[track_caller]
fn assert_unexpected_lists_are_masked(command: &str) {
    let data = json!({
        "modified": {
            "target": ["PRIVATE1", "PRIVATE2"],
            "purpose": ["PRIVATE3", "x"],
            "realm": [["PRIVATE4"], "x"],
        },
        "performedby_clientname": ["PRIVATE5", "x"],
        "purpose_name": ["PRIVATE6", "x"],
        "consent_state": ["PRIVATE7", "x"],
        "applicationname": ["PRIVATE8", "x"],
        "action": "deleted",
    });
    let home = Home::with_dump(&[
        event("b", T0, data.clone()),
        event("a", T0 + 1, merged(data, json!({"result": "failure"}))),
    ]);

    let unmasked = home.run(&words(&format!("{command} dump --all-types")));
    let masked = home.run(&words(&format!("{command} dump --all-types --mask")));
    // The state is not understood, which counts as unreadable input.
    unmasked.assert_code(1);
    masked.assert_code(1);

    let unmasked = unmasked.out + &unmasked.err;
    let masked = masked.out + &masked.err;
    assert!(unmasked.contains("PRIVATE"), "{command}: {unmasked}");
    assert!(!masked.contains("PRIVATE"), "{command}: {masked}");
}

#[test]
fn events_mask_unexpected_lists() {
    assert_unexpected_lists_are_masked("query");
}

#[test]
fn counts_mask_unexpected_lists() {
    for field in words("old.target new.target old.purpose old.realm client purpose state app") {
        assert_unexpected_lists_are_masked(&format!("query --count-by {field}"));
    }
}

#[test]
fn state_rows_mask_unexpected_lists() {
    assert_unexpected_lists_are_masked("state");
}

#[test]
fn the_state_table_masks_unexpected_lists() {
    assert_unexpected_lists_are_masked("state --format table");
}

#[test]
fn findings_mask_unexpected_lists() {
    assert_unexpected_lists_are_masked("findings");
}

/// Returns a home whose dump has a grant, a failed withdrawal and an unreadable line, all personal.
fn home_with_personal_data() -> Home {
    let grant = json!({
        "username": "PRIVATE1",
        "subject": "PRIVATE2",
        "performedby": "PRIVATE3",
        "origin": "PRIVATE4",
        "geoip_city_name": "PRIVATE5",
        "devicetype": "PRIVATE6",
        "unlisted": {"deep": ["PRIVATE7"]},
        "custom_attributes": r#"[{"name":"n","value":"PRIVATE8"}]"#,
        "modified": r#"{"geoIP":["PRIVATE9","PRIVATE10"]}"#,
        "consent_id": "c",
    });
    let failure = json!({"action": "modified", "consent_state": DENY, "result": "failure"});
    let home = Home::with_dump(&[
        event("a", T0, grant.clone()),
        event("b", T0 + 1, merged(grant, failure)),
    ]);
    home.append("dump", "{PRIVATE11\n");
    home
}

/// Checks that `command` has a result, and that neither it nor the remarks are personal.
#[track_caller]
fn assert_nothing_personal(command: &str) {
    let home = home_with_personal_data();
    let done = home.run(&words(&format!("{command} dump --mask")));
    assert_eq!(done.code, 1, "{command}: {}", done.err);

    let result = done.out + &home.read("r.html") + &home.read("r.md");
    assert!(!result.is_empty(), "{command}");

    let printed = result + &done.err;
    assert!(
        !printed.to_uppercase().contains("PRIVATE"),
        "{command}: {printed}"
    );
}

#[test]
fn events_have_nothing_personal_in_any_format() {
    assert_nothing_personal("query");
    for format in ["csv", "detail", "table"] {
        assert_nothing_personal(&format!("query --format {format}"));
    }
}

#[test]
fn decoded_events_have_nothing_personal() {
    assert_nothing_personal("query --decode");
}

#[test]
fn counts_have_nothing_personal() {
    for field in ["user", "ca.n", "old.geoip_ip"] {
        assert_nothing_personal(&format!("query --count-by {field}"));
    }
}

#[test]
fn state_has_nothing_personal() {
    assert_nothing_personal("state");
    assert_nothing_personal("state --format csv");
}

#[test]
fn findings_have_nothing_personal() {
    assert_nothing_personal("findings");
}

#[test]
fn a_report_has_nothing_personal() {
    assert_nothing_personal("report -o r.md");
}

#[test]
fn a_report_does_not_repeat_the_personal_data_in_its_options() {
    assert_nothing_personal("report -q user=PRIVATE1 --subject PRIVATE2 -o r.html");
}

fn masked_usernames(home: &Home) -> Vec<Value> {
    let events = rows(&home.run(&["query", "dump", "--mask"]).out);
    events
        .iter()
        .map(|event| event["data"]["username"].clone())
        .collect()
}

#[test]
fn a_person_keeps_one_pseudonym_within_a_run() {
    let names = masked_usernames(&home_with_personal_data());
    assert_eq!(names[0], names[1]);
}

#[test]
fn a_person_gets_another_pseudonym_in_the_next_run() {
    let home = home_with_personal_data();
    assert_ne!(masked_usernames(&home)[0], masked_usernames(&home)[0]);
}
