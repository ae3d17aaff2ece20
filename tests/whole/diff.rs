//! `diff` lists the consents that differ between two instants.

use crate::support::{assert_contains, column, incident, words};

/// Compares the midnight before the incident's regrants with now, or with `--to`.
fn diff(options: &[&str]) -> String {
    incident::home().out(&[&["diff", "dump", "--from", "2026-09-22"], options].concat())
}

#[test]
fn changed_and_new_consents_are_listed_and_one_that_changed_back_is_not() {
    assert_eq!(column(&diff(&[]), "event_id"), ["sync-a", "sync-c", "new"]);
}

#[test]
fn a_row_cites_the_earlier_event_if_there_is_one() {
    assert_eq!(
        column(&diff(&[]), "before_event_id"),
        ["no-a", "no-c", "null"]
    );
}

#[test]
fn a_row_has_the_earlier_verdict() {
    assert_eq!(column(&diff(&[]), "before_verdict")[0], "not-granted");
}

#[test]
fn a_filter_on_the_client_leaves_the_consents_to_repair() {
    assert_eq!(diff(&["-q", "client=Sync", "--count"]), "2\n");
}

#[test]
fn to_ignores_later_changes() {
    assert_eq!(
        diff(&["--to", "2026-09-23", "--count-by", "verdict"]),
        "3\tgranted\n"
    );
}

#[test]
fn instants_in_the_wrong_order_are_refused() {
    let error = incident::home().refusal(&words("diff dump --from 2026-09-22 --to 2026-09-21"));
    assert_contains(&error, "is after --to");
}
