//! `state`, `findings`, `report` and `--mask`.

use crate::support::{process::Home, *};
use serde_json::{Value, json};

const HOUR: i64 = 3_600_000;

fn home_with(events: &[Value]) -> Home {
    let home = Home::new();
    home.write("dump", ndjson(events));
    home
}

#[test]
fn state_replays_successful_events_up_to_the_instant() {
    let seconds = |hours| (T0 + hours * HOUR) / 1000;
    let later = |id, hours, data: Value| {
        let mut event = json!({"id": id, "time": T0 + hours * HOUR, "data": {"consent_id": "c", "action": "modified", "result": "success"}});
        event["data"]
            .as_object_mut()
            .unwrap()
            .extend(data.as_object().unwrap().clone());
        event
    };
    let home = home_with(&[
        later("e", 8, json!({"action": "deleted"})),
        event(
            "a",
            T0,
            json!({"consent_id": "c", "purpose_version": 2, "consent_start_time": seconds(1), "consent_end_time": seconds(6)}),
        ),
        later("b", 2, json!({"consent_state": 2, "result": "failure"})),
        later("c", 3, json!({"consent_state": 2})),
        later("d", 4, json!({"consent_state": 3})),
        event(
            "other",
            T0,
            json!({"subject": "S2", "username": "bo", "consent_state": 5, "consent_id": null}),
        ),
    ]);
    let state = |hours: i64, more: &[&str]| {
        rows(
            &home.out(
                &[
                    &["state", "dump", "--at", &(T0 + hours * HOUR).to_string()],
                    more,
                ]
                .concat(),
            ),
        )
    };
    for (hours, expected) in [
        (0, json!(["allow", "not-started", false, "a"])),
        (1, json!(["allow", "active", true, "a"])),
        (2, json!(["allow", "active", true, "a"])),
        (3, json!(["deny", "active", false, "c"])),
        (5, json!(["opt-in", "active", true, "d"])),
        (6, json!(["opt-in", "expired", false, "d"])),
        (8, json!(["opt-in", "deleted", false, "e"])),
    ] {
        let [row] = &state(hours, &["--subject", "ANA@example.com"])[..] else {
            panic!("not one record at {hours}")
        };
        assert_eq!(
            json!([row["state"], row["status"], row["granted"], row["event_id"]]),
            expected
        );
        assert_eq!(
            json!([row["subject"], row["purpose_id"], row["purpose_version"]]),
            json!(["S1", "news", 2])
        );
    }
    assert_eq!(
        (
            state(-1, &[]).len(),
            state(3, &[]).len(),
            state(3, &["-q", "state=allow"]).len()
        ),
        (0, 2, 0)
    );
    assert_eq!(state(3, &["--subject", "S2"])[0]["granted"], false);
    assert_has(
        &home.run(&["state", "dump", "--subject", "nobody"]).err,
        "unknown",
    );
}

#[test]
fn state_says_where_its_records_could_mislead() {
    let home = home_with(&[
        plain("a", T0),
        event(
            "b",
            T0 + 1,
            json!({"action": "modified", "consent_state": 2}),
        ),
        event("c", T0, json!({"subject": "S2"})),
    ]);
    let remarks = home
        .run(&[
            "state",
            "dump",
            "--subject",
            "ana@example.com",
            "-q",
            "-action=create",
        ])
        .err;
    [
        "1 grant may have been replaced",
        "2 subjects",
        "did you mean `created`",
    ]
    .iter()
    .for_each(|part| assert_has(&remarks, part));
}

fn findings(events: &[Value]) -> Vec<Value> {
    rows(&home_with(events).out(&["findings", "dump"]))
        .iter()
        .map(|row| json!([row["rule"], row["event_ids"]]))
        .collect()
}

#[test]
fn withdrawals_that_did_not_hold_are_found() {
    let deny = |id, hours, result| {
        event(
            id,
            T0 + hours * HOUR,
            json!({"consent_id": "c", "action": "modified", "consent_state": 2, "result": result}),
        )
    };
    assert_eq!(
        findings(&[deny("a", 0, "success"), deny("b", 1, "failure")]),
        [json!(["failed-withdrawal", ["b"]])]
    );
    assert_eq!(
        findings(&[deny("a", 0, "failure"), deny("b", 1, "success")]),
        [(); 0].map(|()| json!(0))
    );

    let grant = |actor, app| {
        event(
            "g",
            T0 + 2 * HOUR,
            json!({"performedby_type": actor, "applicationname": app}),
        )
    };
    assert_eq!(
        findings(&[deny("a", 0, "success"), grant("API", None)]),
        [json!(["regrant", ["a", "g"]])]
    );
    for innocent in [grant("user", None), grant("api", Some("Shop"))] {
        assert!(findings(&[deny("a", 0, "success"), innocent]).is_empty());
    }
}

#[test]
fn a_field_that_no_answer_reads_still_tells_a_conflict_from_a_repeat() {
    let failure = |agent| {
        event(
            "a",
            T0,
            json!({"result": "failure", "consent_state": 2, "devicetype": agent}),
        )
    };
    let events = ndjson(&[failure("one"), failure("two")]);
    let home = Home::new();
    home.write("dump", events.clone() + &events.replace("one", r"\u006fne"));
    assert_eq!(home.out(&["query", "dump", "--count"]), "2\n");
    let found = rows(&home.out(&["findings", "dump"]));
    let found: Vec<Value> = found
        .iter()
        .map(|row| json!([row["rule"], row["event_ids"]]))
        .collect();
    assert_eq!(
        found,
        [
            json!(["failed-withdrawal", ["a", "a"]]),
            json!(["conflicting-id", ["a", "a"]])
        ]
    );
}

#[test]
fn impossible_events_are_found() {
    let period = |id, start: i64, end: i64| {
        event(
            id,
            T0,
            json!({"consent_start_time": T0 / 1000 + start * 3600, "consent_end_time": T0 / 1000 + end * 3600}),
        )
    };
    let found = findings(&[
        period("reversed", 2, 1),
        period("backdated", -25, 1),
        period("fine", -23, 1),
        plain("twice", T0),
        plain("twice", T0 + 1),
    ]);
    assert_eq!(
        found,
        [
            json!(["conflicting-id", ["twice", "twice"]]),
            json!(["bad-period", ["backdated"]]),
            json!(["bad-period", ["reversed"]])
        ]
    );
}

#[test]
fn bursts_and_spikes_stand_out_from_ordinary_traffic_which_raises_nothing() {
    let by_client = |id: String, time, result| {
        event(
            &id,
            time,
            json!({"subject": id, "performedby_type": "api", "performedby_clientname": "Sync", "result": result}),
        )
    };
    let steady =
        || (0..600).map(|number| by_client(format!("s{number}"), T0 + number * 30_000, "success"));
    for (result, rule) in [("success", "burst"), ("failure", "failure-spike")] {
        let sudden = (0..80).map(|number| {
            by_client(
                format!("x{number}"),
                T0 + HOUR + 1000 + number * 100,
                result,
            )
        });
        let [finding] = &findings(&steady().chain(sudden).collect::<Vec<_>>())[..] else {
            panic!("not one {rule}")
        };
        assert_eq!(
            (
                finding[0].as_str(),
                finding[1]
                    .as_array()
                    .unwrap()
                    .iter()
                    .filter(|id| id.as_str().unwrap().starts_with('x'))
                    .count()
            ),
            (Some(rule), 80)
        );
    }
    assert!(findings(&steady().collect::<Vec<_>>()).is_empty());
    assert_eq!(
        Home::new()
            .shell(r#""$0" generate --count 8000 | "$0" findings"#)
            .finish()
            .out,
        ""
    );
}

#[test]
fn a_report_is_private_vouches_for_its_sources_and_keeps_event_text_as_text() {
    use sha2::Digest;
    let attack = "<script>alert(1)</script> [x](javascript:1) | ![i](http://x) ```";
    let home = home_with(&[
        event("a", T0, json!({"purpose_name": attack})),
        event("b", T0, json!({"subject": "S2", "username": "bystander"})),
    ]);
    home.write(
        "notes.json",
        json!({"version": 1, "marks": {"a": {"note": "asked <b>twice</b>"}}}).to_string(),
    );
    let digest: String = sha2::Sha256::digest(home.read("dump"))
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    for name in ["r.html", "r.md"] {
        let command = [
            "report",
            "dump",
            "--subject",
            "S1",
            "--notes",
            "notes.json",
            "-o",
            name,
        ];
        home.out(&command);
        let report = home.read(name);
        [&*digest, "wording", "twice"]
            .iter()
            .for_each(|part| assert_has(&report, part));
        // In Markdown, the chart and the original events stand in fences that they cannot close.
        let prose: String = report.split("\n```").step_by(2).collect();
        assert!(
            !prose.contains("<script") && !prose.contains("<b>") && !report.contains("bystander"),
            "{report}"
        );
        assert!(name == "r.html" || !prose.contains("[x]("));
        assert_eq!(home.mode(name), 0o600);
        assert_has(&home.refusal(&["query", name]), "this is a report");
        assert_has(&home.refusal(&command), "--force");
    }
}

#[test]
fn masking_keeps_who_acted() {
    for (performer, lead) in [
        ("ANA@example.com", "user-"),
        ("S1", "user-"),
        ("admin", "User id-"),
    ] {
        let home = home_with(&[event("a", T0, json!({"performedby": performer}))]);
        let detail =
            |more: &[&str]| home.out(&[&["query", "dump", "--format", "detail"], more].concat());
        assert!(
            detail(&["--mask"]).starts_with(lead),
            "{performer}: {}",
            detail(&["--mask"])
        );
        assert_eq!(
            detail(&[]).contains("recorded their"),
            detail(&["--mask"]).contains("recorded their")
        );
    }
}

#[test]
fn counts_states_and_findings_hide_what_a_masked_event_hides() {
    let changes = json!({"target": ["PRIVATE1", "PRIVATE2"], "purpose": ["PRIVATE3", "x"], "realm": [["PRIVATE4"], "x"]});
    let odd = json!({"performedby_clientname": ["PRIVATE5", "x"], "purpose_name": ["PRIVATE6", "x"], "consent_state": ["PRIVATE7", "x"], "applicationname": ["PRIVATE8", "x"],
"modified": changes, "action": "deleted", "result": "failure"});
    let mut granted = event("b", T0, odd.clone());
    granted["data"]["result"] = "success".into();
    let home = home_with(&[granted, event("a", T0 + 1, odd)]);
    let counts = "old.target new.target old.purpose old.realm client purpose state app".split(' ');
    let commands = counts.map(|field| vec!["query", "--count-by", field]);
    for command in commands.chain([
        vec!["query"],
        vec!["state"],
        vec!["state", "--format", "table"],
        vec!["findings"],
    ]) {
        let run = |more: &[&str]| {
            // The state is not understood, which is a problem.
            let done = home.run(&[&command[..], &["dump", "--all-types"], more].concat());
            assert_eq!(done.code, 1, "{}", done.err);
            done.out + &done.err
        };
        assert!(
            run(&[]).contains("PRIVATE") && !run(&["--mask"]).contains("PRIVATE"),
            "{command:?}: {}",
            run(&["--mask"])
        );
    }
}

#[test]
fn masking_leaves_nothing_personal_in_any_output() {
    let personal = |action, state| {
        json!({"username": "PRIVATE1", "subject": "PRIVATE2", "performedby": "PRIVATE3", "origin": "PRIVATE4", "geoip_city_name": "PRIVATE5",
            "devicetype": "PRIVATE6", "unlisted": {"deep": ["PRIVATE7"]}, "custom_attributes": r#"[{"name":"n","value":"PRIVATE8"}]"#, "consent_id": "c",
            "modified": r#"{"geoIP":["PRIVATE9","PRIVATE10"]}"#, "action": action, "consent_state": state, "result": if state == 2 { "failure" } else { "success" }})
    };
    let home = home_with(&[
        event("a", T0, personal("created", 1)),
        event("b", T0 + 1, personal("modified", 2)),
    ]);
    home.write("dump", home.read("dump") + "{PRIVATE11\n");
    let commands = "query|query --decode|query --format csv|query --format detail|query --format table|query --count-by user|query --count-by ca.n\
        |query --count-by old.geoip_ip|state|state --format csv|findings|report -q user=PRIVATE1 --subject PRIVATE2 -o r.html|report -o r.md";
    for command in commands.split('|') {
        let done = home.run(
            &command
                .split(' ')
                .chain(["dump", "--mask"])
                .collect::<Vec<_>>(),
        );
        let result = done.out + &home.read("r.html") + &home.read("r.md");
        assert!(
            done.code == 1
                && !result.is_empty()
                && !(result + &done.err).to_uppercase().contains("PRIVATE"),
            "{command}"
        );
    }
    let names: Vec<Value> = (0..2)
        .flat_map(|_| rows(&home.run(&["query", "dump", "--mask"]).out))
        .map(|row| row["data"]["username"].clone())
        .collect();
    assert!(
        names[0] == names[1] && names[1] != names[2],
        "one name within a run, another in the next: {names:?}"
    );
}
