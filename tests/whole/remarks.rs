//! An answer that is empty, or may be partial, comes with a remark on standard error that explains
//! why. The remark changes neither the answer nor the exit code.

use crate::{
    support::{DENY, assert_contains, assert_lacks, process::Home, words},
    verdicts::full_event,
};
use serde_json::{Value, json};

/// Returns a home in which Ana opts in, and Bo denies with a custom attribute.
fn home() -> Home {
    let bos_denial = json!({
        "custom_attributes": r#"[{"name":"channel","value":"web"}]"#,
        "username": "bo",
        "consent_state": DENY,
        "subject": "S2",
        "consent_id": "c2",
    });
    Home::with_dump(&[
        full_event("a", 0, json!({})),
        full_event("b", 1, bos_denial),
    ])
}

/// Checks that each command finds nothing with `filter`, succeeds, and prints `remark`.
#[track_caller]
fn assert_empty_answer_is_explained(filter: &str, remark: &str) {
    let home = home();
    for (command, expected) in [
        ("query --count", "0\n"),
        ("query --decode", ""),
        ("state", ""),
        ("findings", ""),
    ] {
        let mut args = words(command);
        args.extend(["dump", "-q", filter]);
        let done = home.run(&args);

        assert_eq!(done.code, 0, "{command}: {}", done.err);
        assert_eq!(done.out, expected, "{command}");
        assert!(done.err.contains(remark), "{command}: {}", done.err);
    }
}

#[test]
fn a_misspelled_value_gets_a_suggestion() {
    assert_empty_answer_is_explained(
        "state=opt-in user=ana@exmaple.com",
        "matches `user=ana@exmaple.com`: did you mean `user=ana@example.com`?",
    );
}

#[test]
fn misspelled_free_text_gets_a_suggestion() {
    assert_empty_answer_is_explained("newsleter", "did you mean `purpose=Newsletter`?");
}

#[test]
fn a_misspelled_custom_attribute_gets_a_suggestion() {
    assert_empty_answer_is_explained("ca.chanel=web", "did you mean `ca.channel`?");
}

#[test]
fn a_field_that_no_event_has_is_reported() {
    assert_empty_answer_is_explained("client=x", "none has that field");
}

#[test]
fn terms_that_match_only_separately_are_reported() {
    assert_empty_answer_is_explained("state=opt-in user=bo", "each term matches some");
}

#[test]
fn a_suggestion_reveals_no_masked_name() {
    assert_lacks(
        &home()
            .run(&words("query dump --mask -q user=ana@exmaple.com"))
            .err,
        "ana@",
    );
}

#[test]
fn a_misspelled_field_is_refused_with_a_suggestion() {
    assert_contains(
        &home().refusal(&words("query dump -q acton=created")),
        "did you mean `action`",
    );
}

#[test]
fn a_misspelled_subject_gets_a_suggestion() {
    let done = home().run(&words("state dump --subject ana@exmaple.com"));
    assert_contains(&done.err, "did you mean `ana@example.com`");
}

#[test]
fn a_filter_that_matches_gets_no_remark() {
    assert_eq!(home().run(&words("query dump --count -q user=bo")).err, "");
}

/// Returns a modification whose envelope says that it is on the fifth day of its month.
fn change(id: &str, day: i64, modified: Option<&str>) -> Value {
    let mut event = full_event(id, day, json!({"action": "modified", "modified": modified}));
    event["day"] = 5.into();
    event
}

/// Returns a home with three modifications over 40 days. Only the first says what it changed.
fn home_with_changes() -> Home {
    Home::with_dump(&[
        change("a", 0, Some("state: 1 -> 3")),
        change("b", 1, None),
        change("b", 1, None),
        change("c", 40, Some("?")),
    ])
}

#[test]
fn a_filter_on_changes_reports_the_events_that_it_cannot_judge() {
    let done = home_with_changes().run(&words("query dump --count -q changed:state"));
    assert_eq!(done.out, "1\n");
    assert_contains(&done.err, "2 modified events had no readable `modified`");
}

#[test]
fn counting_by_day_of_the_month_across_months_gets_a_warning() {
    let done = home_with_changes().run(&words("query dump --count-by day"));
    assert_contains(&done.err, "more than one month");
}

#[test]
fn an_end_compared_with_an_age_gets_the_syntax_for_the_future() {
    let done = home_with_changes().run(&words("query dump -q consent_end_time<30d"));
    assert_contains(&done.err, "now+30d");
}

#[test]
fn eight_digits_are_a_date_and_not_an_epoch_time() {
    assert_eq!(
        home_with_changes().out(&words("query dump --count --since 20260922")),
        "2\n"
    );
}
