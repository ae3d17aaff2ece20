//! Histories that could pass for a plain grant, and zeros that could pass for an answer.

use crate::support::{process::Home, *};
use serde_json::{Value, json};

const DAY: i64 = 86_400_000;

/// An event of Ana's that carries her opt-in to marketing whole, `days` after the first.
pub fn whole(id: &str, days: i64, data: Value) -> Value {
    let time = T0 + days * DAY;
    let mut all = json!({"consent_id": "c1", "consent_state": 3, "purpose_version": 1, "consent_start_time": time / 1000});
    all.as_object_mut()
        .unwrap()
        .extend(data.as_object().unwrap().clone());
    let mut event = event(id, time, all);
    event["tenantname"] = "one.example.com".into();
    event
}

fn sparse(id: &str, days: i64, mut data: Value) -> Value {
    data["result"] = "success".into();
    json!({"id": id, "event_type": "privacy_consent", "time": T0 + days * DAY, "data": data})
}

/// Some fields of each row of `state`, which must be the same for the events in reverse.
#[track_caller]
fn state(events: &[Value], more: &[&str], fields: &[&str]) -> Value {
    let home = Home::new();
    home.write("forwards", ndjson(events));
    home.write("backwards", ndjson(events.iter().rev()));
    let [forwards, backwards] =
        ["forwards", "backwards"].map(|name| home.out(&[&["state", name], more].concat()));
    assert_eq!(forwards, backwards);
    rows(&forwards)
        .iter()
        .map(|row| {
            fields
                .iter()
                .map(|&field| row[field].clone())
                .collect::<Value>()
        })
        .collect()
}

const VERDICT: &[&str] = &["consent_id", "verdict", "doubts", "doubt_event_ids"];

#[test]
fn ties_are_ordered_by_what_the_events_say() {
    let change = |id, state, modified: Value| {
        whole(
            id,
            0,
            json!({"action": "modified", "consent_state": state, "modified": modified}),
        )
    };
    let decided = |events: &[Value]| state(events, &[], &["event_id", "verdict", "doubts"]);
    let (grant, withdrawal) = (
        whole("grant", 0, json!({})),
        change("withdraw", 4, json!(null)),
    );
    assert_eq!(
        decided(&[grant.clone(), withdrawal.clone()]),
        json!([["withdraw", "not-granted", []]])
    );
    let chain = [
        grant,
        change("out", 4, json!("state: 3 -> 4")),
        change("in", 3, json!("state: 4 -> 3")),
    ];
    assert_eq!(decided(&chain), json!([["in", "granted", []]]));
    let mut again = change("again", 3, json!(null));
    assert_eq!(
        decided(&[again.clone(), withdrawal.clone()]),
        json!([["withdraw", "unsure", ["order"]]])
    );
    again["indexed_at"] = (T0 + 5).into();
    assert_eq!(
        decided(&[again, withdrawal]),
        json!([["again", "granted", []]])
    );
}

#[test]
fn a_later_refusal_of_the_same_use_makes_a_grant_unsure() {
    let refusal = |version| {
        whole(
            "refuse",
            1,
            json!({"consent_id": "c2", "consent_state": 4, "purpose_version": version}),
        )
    };
    let (events, refused) = (
        [whole("grant", 0, json!({})), refusal(2)],
        json!(["c2", "not-granted", [], []]),
    );
    assert_eq!(
        state(&events, &[], VERDICT),
        json!([
            ["c1", "unsure", ["replaced", "old-version"], ["refuse"]],
            refused
        ])
    );
    assert_eq!(
        state(
            &events,
            &["--any-version", "-q", "granted=yes"],
            &["doubts"]
        ),
        json!([[["replaced"]]])
    );
    let events = [
        whole("grant", 0, json!({"applicationname": "Shop"})),
        refusal(1),
    ];
    assert_eq!(
        state(&events, &[], VERDICT),
        json!([["c1", "unsure", ["global-refusal"], ["refuse"]], refused])
    );
    assert_eq!(
        state(
            &events,
            &[
                "-q",
                "doubts=global-refusal tenant=one.example.com start<now"
            ],
            &["verdict"]
        ),
        json!([["unsure"]])
    );
}

#[test]
fn the_config_can_say_that_earlier_versions_hold() {
    let home = Home::new();
    home.write(
        "dump",
        ndjson(&[
            whole("a", 0, json!({})),
            whole(
                "b",
                1,
                json!({"subject": "S2", "consent_id": "c2", "purpose_version": 2}),
            ),
        ]),
    );
    home.write("config", "any_version = ['newsletter']");
    let table = home.out(&["state", "dump", "--format", "table"]);
    [
        "version 1, and version 2",
        "--any-version",
        "any_version in the config",
    ]
    .iter()
    .for_each(|part| assert_has(&table, part));
    assert!(
        !home
            .out(&["state", "dump", "--config", "config"])
            .contains("unsure")
    );
}

#[test]
fn a_withdrawal_that_had_failed_shows_at_that_instant() {
    let withdrawal = |id, days, result| {
        whole(
            id,
            days,
            json!({"action": "modified", "consent_state": 4, "result": result}),
        )
    };
    let events = [
        whole("grant", 0, json!({})),
        withdrawal("fails", 1, "failure"),
        withdrawal("works", 9, "success"),
    ];
    assert_eq!(
        state(&events, &["--at", "2026-09-25"], VERDICT),
        json!([["c1", "unsure", ["failed-withdrawal"], ["fails"]]])
    );
    assert_eq!(
        state(&events, &[], VERDICT),
        json!([["c1", "not-granted", [], []]])
    );
    let home = Home::new();
    home.write("dump", ndjson(&events));
    home.out(&[
        "report",
        "dump",
        "--subject",
        "S1",
        "--at",
        "2026-09-25",
        "-o",
        "r.md",
    ]);
    ["| unsure |", "a later withdrawal failed (event fails"]
        .iter()
        .for_each(|part| assert_has(&home.read("r.md"), part));
}

#[test]
fn only_a_sparse_event_inherits_an_end() {
    let ending = whole("grant", 0, json!({"consent_end_time": (T0 + DAY) / 1000}));
    let after = |later| {
        state(
            &[ending.clone(), later],
            &["--at", "2026-10-01"],
            &["status", "end", "verdict", "doubts"],
        )
    };
    assert_eq!(
        after(whole("renew", 2, json!({"action": "modified"}))),
        json!([["active", null, "granted", []]])
    );
    let renewal = sparse(
        "renew",
        2,
        json!({"action": "modified", "consent_id": "c1", "consent_state": 3}),
    );
    assert_eq!(
        after(renewal),
        json!([["expired", "2026-09-22T14:13:20Z", "unsure", ["end-unknown"]]])
    );
}

#[test]
fn a_sparse_deletion_ends_the_right_record_of_its_person() {
    for data in [
        json!({"action": "deleted", "consent_id": "c1"}),
        json!({"action": "deleted", "subject": "S1", "purpose_id": "news"}),
    ] {
        let events = [whole("grant", 0, json!({})), sparse("delete", 1, data)];
        assert_eq!(
            state(
                &events,
                &["--subject", "ana@example.com"],
                &["consent_id", "status"]
            ),
            json!([["c1", "deleted"]])
        );
    }
}

#[test]
fn namesakes_are_never_blended() {
    let mut other = whole(
        "second",
        1,
        json!({"subject": "S2", "consent_id": "c2", "consent_state": 4}),
    );
    other["tenantname"] = "two.example.com".into();
    let (home, events) = (Home::new(), [whole("first", 0, json!({})), other]);
    let both = json!([
        ["one.example.com", "granted"],
        ["two.example.com", "not-granted"]
    ]);
    assert_eq!(
        state(
            &events,
            &["--subject", "S1", "--subject", "S2"],
            &["tenant", "verdict"]
        ),
        both
    );
    home.write("dump", ndjson(&events));
    let report = [
        "report",
        "dump",
        "--subject",
        "ana@example.com",
        "-o",
        "r.md",
    ];
    [
        "UID S1, tenant one.example.com",
        "UID S2, tenant two.example.com",
    ]
    .iter()
    .for_each(|part| assert_has(&home.refusal(&report), part));
    home.out(&[&report[..], &["-q", "tenant=one.example.com"]].concat());
    assert!(!home.read("r.md").contains("second"));
}

#[test]
fn a_local_time_in_a_repeated_hour_is_ambiguous() {
    for day in ["2026-10-25", "25.10.2026"] {
        let home = Home::new();
        let row = |id, clock, state| {
            format!("{id},{day} {clock},modified,success,S1,c1,marketing,{state}\n")
        };
        let header = "id,time,action,result,subject,consent_id,purpose_id,consent_state\n";
        home.write(
            "t",
            [
                header,
                &row("grant", "02:40:00", "opt-in"),
                &row("withdraw", "02:10:00", "opt-out"),
            ]
            .concat(),
        );
        let done = home.run(&["state", "t", "--tz", "Europe/Berlin"]);
        assert_eq!(
            (
                done.code,
                &rows(&done.out)[0]["doubts"],
                &rows(&done.out)[0]["verdict"]
            ),
            (1, &json!(["order"]), &json!("unsure"))
        );
        ["t:2: ", "t:3: ", "a clock change repeats"]
            .iter()
            .for_each(|part| assert_has(&done.err, part));
    }
}

#[test]
fn splitting_and_repeating_the_input_changes_no_answer() {
    let (home, mut random) = (Home::new(), fastrand::Rng::with_seed(3));
    let mut events = rows(&home.out(&["query", "--demo"]));
    events.drain(..events.len() - 1500);
    // Coarse times make many ties.
    events.iter_mut().for_each(|event| {
        event["time"] = (event["time"].as_i64().unwrap() / 600_000 * 600_000).into()
    });
    home.write("whole", ndjson(&events));
    random.shuffle(&mut events);
    for (number, part) in [&events[..700], &events[400..], &events[..]]
        .into_iter()
        .enumerate()
    {
        home.write(&format!("parts/{number}"), ndjson(part));
    }
    for command in ["state", "findings"] {
        let whole = home.out(&[command, "whole"]);
        assert!(
            !whole.is_empty() && whole == home.out(&[command, "parts"]),
            "{command}"
        );
    }
}

#[test]
fn a_zero_explains_itself_and_stays_a_zero() {
    let home = Home::new();
    let attributes = json!({"custom_attributes": r#"[{"name":"channel","value":"web"}]"#, "username": "bo", "consent_state": 2, "subject": "S2", "consent_id": "c2"});
    home.write(
        "dump",
        ndjson(&[whole("a", 0, json!({})), whole("b", 1, attributes)]),
    );
    for (filter, remark) in [
        (
            "state=opt-in user=ana@exmaple.com",
            "matches `user=ana@exmaple.com`: did you mean `user=ana@example.com`?",
        ),
        ("newsleter", "did you mean `purpose=Newsletter`?"),
        ("ca.chanel=web", "did you mean `ca.channel`?"),
        ("client=x", "none has that field"),
        ("state=opt-in user=bo", "each term matches some"),
    ] {
        for (command, out) in [
            (&["query", "--count"][..], "0\n"),
            (&["query", "--decode"], ""),
            (&["state"], ""),
            (&["findings"], ""),
        ] {
            let done = home.run(&[command, &["dump", "-q", filter]].concat());
            assert_eq!((done.code, &*done.out), (0, out));
            assert_has(&done.err, remark);
        }
    }
    assert!(
        !home
            .run(&["query", "dump", "--mask", "-q", "user=ana@exmaple.com"])
            .err
            .contains("ana@")
    );
    assert_has(
        &home.refusal(&["query", "dump", "-q", "acton=created"]),
        "did you mean `action`",
    );
    assert_has(
        &home
            .run(&["state", "dump", "--subject", "ana@exmaple.com"])
            .err,
        "did you mean `ana@example.com`",
    );
    assert_eq!(
        home.run(&["query", "dump", "--count", "-q", "user=bo"]).err,
        ""
    );
}

#[test]
fn an_answer_that_may_be_partial_says_so() {
    let home = Home::new();
    let change = |id, days, modified: Value| {
        whole(
            id,
            days,
            json!({"action": "modified", "modified": modified}),
        )
    };
    let mut events = [
        change("a", 0, json!("state: 1 -> 3")),
        change("b", 1, json!(null)),
        change("b", 1, json!(null)),
        change("c", 40, json!("?")),
    ];
    events.iter_mut().for_each(|event| event["day"] = 5.into());
    home.write("dump", ndjson(&events));
    let done = home.run(&["query", "dump", "--count", "-q", "changed:state"]);
    assert_eq!(done.out, "1\n");
    assert_has(&done.err, "2 modified events had no readable `modified`");
    assert_has(
        &home.run(&["query", "dump", "--count-by", "day"]).err,
        "more than one month",
    );
    assert_has(
        &home
            .run(&["query", "dump", "-q", "consent_end_time<30d"])
            .err,
        "now+30d",
    );
    assert_eq!(
        home.out(&["query", "dump", "--count", "--since", "20260922"]),
        "2\n"
    );
}

#[test]
fn a_version_that_a_spreadsheet_has_given_a_point_is_still_a_number() {
    let home = Home::new();
    home.write(
        "dump",
        ndjson(&[event("a", T0, json!({"purpose_version": 7.0}))]),
    );
    assert_eq!(rows(&home.out(&["state", "dump"]))[0]["purpose_version"], 7);
}
