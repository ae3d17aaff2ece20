//! `check` returns a verdict for each entry of a mailing list. These tests cover the verdicts, and
//! `lists` covers how a list is read.

use crate::support::{
    DAY, DENY, SECOND, T0, assert_contains, assert_contains_all, assert_lacks, changed_to, column,
    incident::user_event,
    process::{Done, Home},
    rows, utf16, words,
};
use serde_json::{Value, json};

/// A list as a spreadsheet exports it, with a title, semicolons, stray spaces and a repeated entry.
const LIST: &str = "\
Autumn mailing

Name;E-Mail
Y; YES@x\x20
N;no@x
M;mixed@x
T;twin@x
G;GONE
O;other@x
U;unknown@x
Y;yes@x
";

fn home() -> Home {
    let mail_refusal = json!({"attribute_id": "mail", "consent_state": DENY});
    let phone_grant = json!({"attribute_id": "phone", "consent_id": "other"});
    let namesake = json!({"subject": "TWIN2", "consent_id": "twin2"});
    let short_grant = json!({"consent_end_time": T0 / SECOND + 5});
    let ads_grant = json!({"purpose_id": "ads", "purpose_name": "Ads"});
    let shop_grant = json!({"consent_id": "shop", "applicationname": "Shop"});
    let shop_deletion =
        json!({"consent_id": "gone-shop", "applicationname": "Shop", "action": "deleted"});

    let home = Home::with_dump(&[
        user_event("yes", "1", 0, json!({})),
        user_event("no", "2", 0, json!({})),
        user_event("no", "3", DAY, changed_to(DENY)),
        user_event("mixed", "4", 0, mail_refusal),
        user_event("mixed", "5", 1, phone_grant),
        user_event("twin", "6", 0, json!({})),
        user_event("twin", "7", 0, namesake),
        user_event("gone", "8", 0, short_grant),
        user_event("other", "9", 0, ads_grant),
        user_event("yes", "10", 1, shop_grant),
        user_event("no", "11", 2 * DAY, shop_deletion),
    ]);
    home.write("list", utf16(LIST));
    home
}

fn check(options: &[&str]) -> Done {
    let mut args = words("check dump --list list --purpose newsletter");
    args.extend(options);
    home().run(&args)
}

/// Returns the first row for an entry of the list.
#[track_caller]
fn row_for(entry: &str, options: &[&str]) -> Value {
    let done = check(options);
    let row = rows(&done.out)
        .into_iter()
        .find(|row| row["entry"] == entry);
    row.unwrap_or_else(|| panic!("no row for {entry}: {done:?}"))
}

#[test]
fn a_grant_is_found_whatever_the_case_and_padding_of_the_entry() {
    assert_eq!(row_for("YES@x", &[])["verdict"], "granted");
}

#[test]
fn a_withdrawn_grant_is_not_granted_and_cites_the_withdrawal() {
    let row = row_for("no@x", &[]);
    assert_eq!(row["verdict"], "not-granted");
    assert_eq!(row["event_id"], "3");
}

#[test]
fn attributes_that_disagree_are_unsure_and_cite_the_refusal() {
    let row = row_for("mixed@x", &[]);
    assert_eq!(row["verdict"], "unsure");
    assert_eq!(row["event_id"], "4");
}

#[test]
fn a_username_of_two_subjects_is_unsure() {
    assert_eq!(row_for("twin@x", &[])["verdict"], "unsure");
}

#[test]
fn an_expired_grant_is_not_granted() {
    assert_eq!(row_for("GONE", &[])["verdict"], "not-granted");
}

#[test]
fn a_grant_for_another_purpose_is_no_record() {
    assert_eq!(row_for("other@x", &[])["verdict"], "no-record");
}

#[test]
fn an_unknown_person_is_no_record() {
    assert_eq!(row_for("unknown@x", &[])["verdict"], "no-record");
}

#[test]
fn a_repeated_entry_gets_its_verdict_again() {
    assert_eq!(row_for("yes@x", &[])["verdict"], "granted");
}

#[test]
fn rows_keep_the_order_of_the_list() {
    assert_eq!(
        column(&check(&[]).out, "entry"),
        words("YES@x no@x mixed@x twin@x GONE other@x unknown@x yes@x")
    );
}

#[test]
fn fail_exits_with_3_and_still_prints_every_row() {
    let done = check(&["--fail"]);
    done.assert_code(3);
    assert_eq!(
        column(&done.out, "verdict"),
        column(&check(&[]).out, "verdict")
    );
}

#[test]
fn the_summary_counts_each_verdict() {
    assert_contains(
        &check(&["--fail"]).err,
        "2 granted, 2 not-granted, 2 unsure, 2 no-record",
    );
}

#[test]
fn the_summary_states_the_limits_of_the_evidence() {
    assert_contains_all(
        &check(&["--fail"]).err,
        &["loaded events cover", "what was recorded"],
    );
}

#[test]
fn at_ignores_a_later_withdrawal() {
    assert_eq!(
        row_for("no@x", &["--at", "2026-09-22"])["verdict"],
        "granted"
    );
}

#[test]
fn attribute_ignores_the_refusal_of_another_attribute() {
    assert_eq!(
        row_for("mixed@x", &["--attribute", "phone"])["verdict"],
        "granted"
    );
}

#[test]
fn app_cites_the_grant_for_that_application() {
    assert_eq!(row_for("YES@x", &["--app", "shop"])["event_id"], "10");
}

#[test]
fn app_cites_the_deletion_for_that_application() {
    assert_eq!(row_for("no@x", &["--app", "shop"])["event_id"], "11");
}

#[test]
fn app_falls_back_to_the_records_without_an_application() {
    assert_eq!(row_for("mixed@x", &["--app", "shop"])["event_id"], "4");
}

#[test]
fn mask_hides_the_entries() {
    assert_lacks(&check(&["--mask"]).out.to_lowercase(), "@x");
}

#[test]
fn a_filter_that_could_hide_a_refusal_is_reported() {
    assert_contains(
        &check(&["-q", "state=allow"]).err,
        "could hide someone's refusal",
    );
}

#[test]
fn a_misspelled_purpose_is_refused_with_a_suggestion() {
    let error = home().refusal(&words("check dump --list list --purpose Newsleter"));
    assert_contains(&error, "did you mean `Newsletter`");
}
