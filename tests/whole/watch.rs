//! `watch` follows its sources and prints an alert for each new finding, once, even across
//! restarts. A *hook* is the `--exec` command, which gets each alert on its standard input.

use crate::support::{
    DENY, T0, assert_lacks, column, event, ndjson, pick_from_rows,
    process::{Done, Home, Running},
    rows,
};
use serde_json::{Value, json};

fn refusal(user: &str, time: i64) -> Value {
    let data = json!({"subject": user, "consent_id": user, "consent_state": DENY});
    event(&format!("no-{user}"), time, data)
}

fn regrant(user: &str, client: &str, time: i64) -> Value {
    let data = json!({
        "subject": user,
        "consent_id": user,
        "action": "modified",
        "performedby_type": "api",
        "performedby_clientname": client,
    });
    event(&format!("yes-{user}"), time, data)
}

/// Watches a log that already has one finding, and then adds the first finding of a new group.
///
/// The new client's name is shell syntax. The hook records its input and its environment, prints
/// something, and fails.
fn watch_until_first_alert(home: &Home) -> Running {
    let history = [
        refusal("a", T0),
        regrant("a", "Old", T0 + 1),
        refusal("b", T0),
        refusal("c", T0),
    ];
    home.write("log", ndjson(&history));
    let hook = "cat >> hooked; env > env; echo noise; exit 4";
    let watch = home.start(&["watch", "log", "--exec", hook]);
    watch.wait_for_stderr("watching, with a history of 4 events");

    home.append("log", &ndjson(&[regrant("b", "$(touch pwned)", T0 + 2)]));
    watch.wait_for_lines(1);
    watch.wait_for_stderr("--exec failed");
    watch
}

/// Continues [`watch_until_first_alert`] with a second finding of the same group, and stops.
fn watch_a_growing_group(home: &Home) -> Done {
    let watch = watch_until_first_alert(home);
    // The group grows within a minute of its alert, so that is reported only at the end.
    home.append("log", &ndjson(&[regrant("c", "$(touch pwned)", T0 + 3)]));
    watch.stop()
}

#[test]
fn event_text_reaches_neither_the_shell_nor_the_environment_of_a_hook() {
    let home = Home::new();
    let _watch = watch_until_first_alert(&home);
    assert_lacks(&home.read("env"), "pwned");
    assert!(!home.path("pwned").exists());
}

#[test]
fn history_is_silent_and_each_new_finding_of_a_group_is_reported_once() {
    let done = watch_a_growing_group(&Home::new());
    let expected = json!([
        ["finding", "regrant", 1, ["no-b", "yes-b"]],
        ["finding", "regrant", 2, ["no-c", "yes-c"]],
    ]);
    assert_eq!(
        pick_from_rows(&done.out, &["kind", "rule", "count", "event_ids"]),
        expected
    );

    let groups = column(&done.out, "group");
    assert_eq!(groups[0], groups[1]);
}

#[test]
fn a_hook_gets_every_alert_and_its_failure_does_not_fail_the_watch() {
    let home = Home::new();
    let done = watch_a_growing_group(&home);
    done.assert_code(0);
    assert_eq!(rows(&home.read("hooked")), rows(&done.out));
}

#[test]
fn a_hook_that_hangs_is_ended_and_a_source_that_goes_and_comes_back_is_reported() {
    let home = Home::with_file("log", "");
    let watch = home.start(&[
        "watch",
        "log",
        "--exec",
        "sleep 600",
        "--exec-timeout",
        "100ms",
    ]);
    watch.wait_for_stderr("watching");

    std::fs::remove_file(home.path("log")).unwrap();
    watch.wait_for_stderr("has been ended");

    home.write("log", "");
    watch.wait_for_lines(2);
    assert_eq!(
        pick_from_rows(&watch.stop().out, &["kind", "state"]),
        json!([["source", "stale"], ["source", "recovered"]])
    );
}

/// Starts and stops a watch that saves its events, and returns the event ids of each alert.
fn alerts_of_one_run(home: &Home) -> Vec<String> {
    let watch = home.start(&["watch", "log", "--save", "saved"]);
    watch.wait_for_stderr("watching");
    column(&watch.stop().out, "event_ids")
}

#[test]
fn with_save_a_restart_reports_what_it_missed_and_nothing_twice() {
    let history = [
        refusal("a", T0),
        regrant("a", "Old", T0 + 1),
        refusal("b", T0),
    ];
    let home = Home::with_file("log", ndjson(&history));
    assert_eq!(alerts_of_one_run(&home), Vec::<String>::new());

    // The refusal is now in the saved file alone.
    home.write("log", ndjson(&[regrant("b", "New", T0 + 2)]));
    assert_eq!(alerts_of_one_run(&home), [r#"["no-b","yes-b"]"#]);
    assert_eq!(alerts_of_one_run(&home), Vec::<String>::new());
}
