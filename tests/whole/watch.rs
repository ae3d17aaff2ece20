//! `watch`: each alert once, hooks, and restarts.

use crate::support::{process::Home, *};
use serde_json::{Value, json};
use std::io::Write;

fn refusal(user: &str, time: i64) -> Value {
    event(
        &format!("no-{user}"),
        time,
        json!({"subject": user, "consent_id": user, "consent_state": 2}),
    )
}

fn regrant(user: &str, client: &str, time: i64) -> Value {
    let data = json!({"subject": user, "consent_id": user, "action": "modified", "performedby_type": "api", "performedby_clientname": client});
    event(&format!("yes-{user}"), time, data)
}

fn append(home: &Home, event: Value) {
    writeln!(
        std::fs::File::options()
            .append(true)
            .open(home.path("log"))
            .unwrap(),
        "{event}"
    )
    .unwrap();
}

#[test]
fn history_is_silent_and_a_new_group_is_told_once_and_given_to_the_hook() {
    let home = Home::new();
    home.write(
        "log",
        ndjson(&[
            refusal("a", T0),
            regrant("a", "Old", T0 + 1),
            refusal("b", T0),
            refusal("c", T0),
        ]),
    );
    let watch = home.start(&[
        "watch",
        "log",
        "--exec",
        "cat >> hooked; env > env; echo noise; exit 4",
    ]);
    watch.wait_for_complaint("watching, with a history of 4 events");
    append(&home, regrant("b", "$(touch pwned)", T0 + 2));
    watch.wait_for_lines(1);
    watch.wait_for_complaint("--exec failed");
    assert!(!home.read("env").contains("pwned") && !home.path("pwned").exists());
    // The group grows within its minute, so that is told only at the end.
    append(&home, regrant("c", "$(touch pwned)", T0 + 3));
    let done = watch.stop();
    let alerts = rows(&done.out);
    let brief = |alert: &Value| {
        json!([
            alert["kind"],
            alert["rule"],
            alert["count"],
            alert["event_ids"]
        ])
    };
    assert_eq!(
        alerts.iter().map(brief).collect::<Vec<_>>(),
        [
            json!(["finding", "regrant", 1, ["no-b", "yes-b"]]),
            json!(["finding", "regrant", 2, ["no-c", "yes-c"]])
        ]
    );
    assert_eq!(
        (done.code, &alerts[0]["group"], rows(&home.read("hooked"))),
        (0, &alerts[1]["group"], alerts.clone())
    );
}

#[test]
fn a_hook_that_hangs_is_ended_and_a_source_that_goes_and_comes_back_is_told() {
    let home = Home::new();
    home.write("log", "");
    let watch = home.start(&[
        "watch",
        "log",
        "--exec",
        "sleep 600",
        "--exec-timeout",
        "100ms",
    ]);
    watch.wait_for_complaint("watching");
    std::fs::remove_file(home.path("log")).unwrap();
    watch.wait_for_complaint("has been ended");
    home.write("log", "");
    watch.wait_for_lines(2);
    assert_eq!(
        rows(&watch.stop().out)
            .iter()
            .map(|alert| json!([alert["kind"], alert["state"]]))
            .collect::<Vec<_>>(),
        [json!(["source", "stale"]), json!(["source", "recovered"])]
    );
}

#[test]
fn with_save_a_restart_tells_what_it_missed_and_nothing_twice() {
    let home = Home::new();
    let alerts = || {
        let watch = home.start(&["watch", "log", "--save", "saved"]);
        watch.wait_for_complaint("watching");
        rows(&watch.stop().out)
            .iter()
            .map(|alert| alert["event_ids"].to_string())
            .collect::<String>()
    };
    home.write(
        "log",
        ndjson(&[
            refusal("a", T0),
            regrant("a", "Old", T0 + 1),
            refusal("b", T0),
        ]),
    );
    assert_eq!(alerts(), "");
    // The refusal is now in the saved file alone.
    home.write("log", ndjson(&[regrant("b", "New", T0 + 2)]));
    assert_eq!([alerts(), alerts()], [r#"["no-b","yes-b"]"#, ""]);
}
