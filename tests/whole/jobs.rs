//! `check`, `diff`, groups of findings, counts by period, and the report's conclusion.

use crate::support::{process::Home, *};
use serde_json::{Value, json};

const DAY: i64 = 86_400_000;

fn by(user: &str, id: &str, time: i64, data: Value) -> Value {
    let mut all = json!({"subject": user.to_uppercase(), "username": format!("{user}@x"), "consent_id": format!("c-{user}")});
    all.as_object_mut()
        .unwrap()
        .extend(data.as_object().unwrap().clone());
    event(id, T0 + time, all)
}

fn changed_to(state: u8) -> Value {
    json!({"action": "modified", "consent_state": state})
}

fn regrant() -> Value {
    json!({"action": "modified", "performedby_type": "api", "performedby_clientname": "Sync"})
}

fn home_with(events: &[Value]) -> Home {
    let home = Home::new();
    home.write("dump", ndjson(events));
    home
}

fn column(text: &str, key: &str) -> Vec<String> {
    rows(text)
        .iter()
        .map(|row| row[key].as_str().map_or(row[key].to_string(), String::from))
        .collect()
}

#[test]
fn check_gives_each_entry_its_verdict_in_the_lists_order() {
    let home = home_with(&[
        by("yes", "1", 0, json!({})),
        by("no", "2", 0, json!({})),
        by("no", "3", DAY, changed_to(2)),
        by(
            "mixed",
            "4",
            0,
            json!({"attribute_id": "mail", "consent_state": 2}),
        ),
        by(
            "mixed",
            "5",
            1,
            json!({"attribute_id": "phone", "consent_id": "other"}),
        ),
        by("twin", "6", 0, json!({})),
        by(
            "twin",
            "7",
            0,
            json!({"subject": "TWIN2", "consent_id": "twin2"}),
        ),
        by("gone", "8", 0, json!({"consent_end_time": T0 / 1000 + 5})),
        by(
            "other",
            "9",
            0,
            json!({"purpose_id": "ads", "purpose_name": "Ads"}),
        ),
        by(
            "yes",
            "10",
            1,
            json!({"consent_id": "shop", "applicationname": "Shop", "consent_state": 1}),
        ),
        by(
            "no",
            "11",
            2 * DAY,
            json!({"consent_id": "gone-shop", "applicationname": "Shop", "action": "deleted"}),
        ),
    ]);
    let list = "Autumn mailing\n\nName;E-Mail\nY; YES@x \nN;no@x\nM;mixed@x\nT;twin@x\nG;GONE\nO;other@x\nU;unknown@x\nY;yes@x\n";
    home.write(
        "list",
        [0xfeff]
            .into_iter()
            .chain(list.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    let check = |more: &[&str]| {
        home.run(
            &[
                &["check", "dump", "--list", "list", "--purpose", "newsletter"],
                more,
            ]
            .concat(),
        )
    };
    let done = check(&["--fail"]);
    assert_eq!(
        column(&done.out, "verdict").join(" "),
        "granted not-granted unsure unsure not-granted no-record no-record granted"
    );
    assert_eq!(
        (done.code, &column(&done.out, "event_id")[1..3]),
        (3, &["3", "4"].map(String::from)[..])
    );
    [
        "2 granted, 2 not-granted, 2 unsure, 2 no-record",
        "loaded events cover",
        "what was recorded",
    ]
    .iter()
    .for_each(|part| assert_has(&done.err, part));
    assert_eq!(
        column(&check(&["--at", "2026-09-22"]).out, "verdict")[1],
        "granted"
    );
    assert_eq!(
        column(&check(&["--attribute", "phone"]).out, "verdict")[2],
        "granted"
    );
    assert_eq!(
        column(&check(&["--app", "shop"]).out, "event_id")[..3],
        ["10", "11", "4"]
    );
    assert!(!check(&["--mask"]).out.to_lowercase().contains("@x"));
    assert_has(
        &check(&["-q", "state=allow"]).err,
        "could hide someone's refusal",
    );
    assert_has(
        &home.refusal(&["check", "dump", "--list", "list", "--purpose", "Newsleter"]),
        "did you mean `Newsletter`",
    );
}

/// Three people refuse, a client overrides them all, and then one refuses again.
fn incident() -> Vec<Value> {
    let refusals =
        ["a", "b", "c"].map(|user| by(user, &format!("no-{user}"), 0, json!({"consent_state": 2})));
    let regrants = ["a", "b", "c"].map(|user| by(user, &format!("sync-{user}"), DAY, regrant()));
    [
        &refusals[..],
        &regrants,
        &[
            by("b", "again", 2 * DAY, changed_to(2)),
            by("d", "new", 15 * DAY, json!({})),
        ],
    ]
    .concat()
}

#[test]
fn diff_with_a_filter_on_the_client_is_the_repair_list() {
    let home = home_with(&incident());
    let all = home.out(&["diff", "dump", "--from", "2026-09-22"]);
    assert_eq!(
        (column(&all, "event_id"), column(&all, "before_event_id")),
        (
            ["sync-a", "sync-c", "new"].map(String::from).into(),
            ["no-a", "no-c", "null"].map(String::from).into()
        )
    );
    assert_eq!(column(&all, "before_verdict")[0], "not-granted");
    assert_eq!(
        home.out(&[
            "diff",
            "dump",
            "--from",
            "2026-09-22",
            "-q",
            "client=Sync",
            "--count"
        ]),
        "2\n"
    );
    assert_eq!(
        home.out(&[
            "diff",
            "dump",
            "--from",
            "2026-09-22",
            "--to",
            "2026-09-23",
            "--count-by",
            "verdict"
        ]),
        "3\tgranted\n"
    );
    assert_has(
        &home.refusal(&["diff", "dump", "--from", "2026-09-22", "--to", "2026-09-21"]),
        "is after --to",
    );
}

#[test]
fn findings_with_one_cause_are_one_group_and_say_whether_they_are_open() {
    let home = home_with(&incident());
    let done = home.run(&["findings", "dump", "--fail"]);
    assert_eq!(
        (done.code, column(&done.out, "open").join(" ")),
        (3, "true false true".into())
    );
    assert_eq!(
        column(&done.out, "resolved_time")[1],
        "2026-09-23T14:13:20Z"
    );
    assert!(
        column(&done.out, "group")
            .windows(2)
            .all(|pair| pair[0] == pair[1])
    );
    let table = home.out(&["findings", "dump", "--format", "table"]);
    ["open for 2 of 3", "Sync granted 3 consents again"]
        .iter()
        .for_each(|part| assert_has(&table, part));
    assert_eq!(
        home.out(&["findings", "dump", "--fail", "--rule", "burst,bad-period"]),
        ""
    );
    assert_eq!(
        home.out(&[
            "findings",
            "dump",
            "--fail",
            "-q",
            "rule=regrant user=b@x",
            "--format",
            "csv"
        ])
        .lines()
        .count(),
        2
    );
    let demo = home.out(&["findings", "--demo", "--format", "table"]);
    assert_eq!(
        demo.lines()
            .skip(1)
            .filter_map(|line| line.split(' ').next().filter(|rule| !rule.is_empty()))
            .collect::<Vec<_>>(),
        ["burst", "failed-withdrawal", "regrant", "regrant"]
    );
}

#[test]
fn counts_go_by_period_by_several_fields_and_by_distinct_values() {
    let home = home_with(&incident());
    let count = |more: &str| {
        home.out(
            &["query", "dump"]
                .into_iter()
                .chain(more.split(' '))
                .collect::<Vec<_>>(),
        )
    };
    assert_eq!(
        count("--every 1w"),
        "7\t2026-09-21\n0\t2026-09-28\n1\t2026-10-05\n"
    );
    assert_eq!(
        count("--every 1w -q state=deny --distinct subject --count-by purpose"),
        "3\t2026-09-21\tNewsletter\n"
    );
    assert_eq!(
        count("--count-by state,actor"),
        "4\tdeny\tuser\n3\tallow\tapi\n1\tallow\tuser\n"
    );
    assert_eq!(
        count("--every 1mo --tz Pacific/Auckland"),
        "7\t2026-09-01\n1\t2026-10-01\n"
    );
    assert_eq!(
        count("--every 1h --tz Asia/Kolkata --until 2026-09-22"),
        "3\t2026-09-21T19:00:00+05:30\n"
    );
    // The clocks of New Zealand go forward in this period.
    assert_eq!(
        count("--every 1d --tz Pacific/Auckland").lines().count(),
        16
    );
    assert_eq!(
        [
            count("--distinct subject"),
            count("--distinct subject -q id=none")
        ],
        ["4\n", "0\n"]
    );
    assert_eq!(
        home.out(&["state", "dump", "--count-by", "purpose,verdict"]),
        "3\tNewsletter\tgranted\n1\tNewsletter\tnot-granted\n"
    );
}

#[test]
fn a_report_opens_with_its_conclusion_and_can_leave_notes_out() {
    let home = home_with(&incident());
    home.write(
        "notes",
        r#"{"version":1,"marks":{"again":{"note":"my hunch"},"new":{}}}"#,
    );
    let report = |more: &[&str]| {
        home.out(
            &[
                &[
                    "report", "dump", "--notes", "notes", "-o", "r.md", "--force",
                ],
                more,
            ]
            .concat(),
        );
        home.read("r.md")
    };
    let opening = |report: &str| report.split("## Findings").next().unwrap().to_owned();
    assert_has(
        &opening(&report(&[])),
        "It concerns 3 people, and still affects 2 of them.",
    );
    let personal = report(&["--subject", "b@x"]);
    assert_has(
        &opening(&personal),
        "Newsletter: not granted since 2026-09-23 14:13:20 UTC, when b@x changed their Newsletter",
    );
    assert!(
        personal.contains("my hunch")
            && personal.contains("▼ asked")
            && !report(&["--no-notes"]).contains("my hunch")
    );
    let marked = |filter| ids(&home.out(&["query", "dump", "--notes", "notes", "-q", filter]));
    assert_eq!(
        (marked("has:mark").len(), marked("has:note")),
        (2, vec!["again".into()])
    );
}

#[test]
fn a_file_named_as_a_command_still_opens() {
    let home = Home::new();
    for name in ["check", "diff", "watch", "import"] {
        home.write(name, ndjson(&[plain("a", T0)]));
        home.ui(&[name]).shows("LOADED").shows("1 event");
    }
}
