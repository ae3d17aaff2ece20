//! `query`, and what every command shares: options, the config file, exit statuses.

use crate::support::{process::Home, *};
use serde_json::json;

#[test]
fn events_come_out_byte_for_byte_in_time_order_with_repeats_folded() {
    let home = Home::new();
    let odd = r#"{ "id":"odd", "time": 1790000000001, "data":{"big":123456789012345678901234567890,"a":1,"a":2,"\u00e9.x":1.50,"action":"created"}}"#;
    home.write(
        "one",
        format!(
            "{odd}\n{}",
            ndjson(&[plain("tie1", T0), plain("late", T0 + 9)])
        ),
    );
    home.write(
        "two",
        json!([
            plain("tie2", T0),
            plain("tie1", T0),
            event("late", T0 + 9, json!({"consent_state": 2}))
        ])
        .to_string(),
    );
    let done = home.run(&["query", "one", "two"]);
    assert_eq!(ids(&done.out), ["tie1", "tie2", "odd", "late", "late"]);
    assert_eq!((done.code, done.out.lines().nth(2)), (0, Some(odd)));
    assert_has(&done.err, "1 repeat folded");
    assert_eq!(
        ids(&home.out(&["query", "one", "--unsorted"])),
        ["odd", "tie1", "late"]
    );
    assert_eq!(
        ids(&home.out(&[
            "query",
            "one",
            "--since",
            "2026-09-21T16:13:20.001",
            "--until",
            "1790000000009",
            "--tz",
            "Europe/Berlin"
        ])),
        ["odd"]
    );
}

#[test]
fn counts_agree_with_the_events() {
    let home = Home::new();
    home.write("dump", home.out(&["generate", "--count", "3000"]));
    let denials = rows(&home.read("dump"))
        .iter()
        .filter(|event| event["data"]["consent_state"] == 2)
        .count();
    assert_eq!(
        home.out(&["query", "dump", "-q", "state=deny", "--count"]),
        format!("{denials}\n")
    );
    assert_eq!(
        home.out(&["query", "dump", "-q", "-state=deny", "--count"]),
        format!("{}\n", 3000 - denials)
    );
    let counts = home.out(&["query", "dump", "--count-by", "state"]);
    assert_has(&counts, &format!("{denials}\tdeny\n"));
    let numbers: Vec<usize> = counts
        .lines()
        .map(|line| line.split('\t').next().unwrap().parse().unwrap())
        .collect();
    assert!(numbers.iter().sum::<usize>() == 3000 && numbers.iter().rev().is_sorted());
    let array: Vec<serde_json::Value> =
        serde_json::from_str(&home.out(&["query", "dump", "--format", "json"])).unwrap();
    assert_eq!(array, rows(&home.read("dump")));
}

#[test]
fn decoding_takes_changes_from_the_event_or_else_from_history() {
    let home = Home::new();
    let change = |id, time, state, modified| {
        event(
            id,
            time,
            json!({"consent_id": "c", "action": "modified", "consent_state": state, "modified": modified}),
        )
    };
    let first = event(
        "a",
        T0,
        json!({"consent_id": "c", "custom_attributes": r#"[{"name":"n","value":""}]"#}),
    );
    home.write(
        "dump",
        ndjson(&[
            first,
            change("b", T0 + 1, 2, "state: 1 -> 2"),
            change("c", T0 + 2, 1, "???"),
        ]),
    );
    let decoded = |filter| {
        rows(&home.out(&["query", "dump", "--decode", "-q", filter])).remove(0)["decoded"].take()
    };
    assert_eq!(
        decoded("id=a"),
        json!({"custom_attributes": [{"name": "n", "value": ""}], "changes": [], "changes_from": null})
    );
    assert_eq!(decoded("id=b")["changes_from"], "modified");
    assert_eq!(
        decoded("id=c"),
        json!({"custom_attributes": [], "changes": [{"field": "consent_state", "old": 2, "new": 1}], "changes_from": "history"})
    );
}

#[test]
fn the_sample_reads_as_detail() {
    insta::assert_snapshot!(Home::new().out(&[
        "query",
        SAMPLE,
        "--format",
        "detail",
        "-q",
        "user:elena"
    ]));
}

#[test]
fn event_text_stays_text() {
    let home = Home::new();
    home.write(
        "dump",
        ndjson(&[event(
            "a",
            T0,
            json!({"username": "=cmd|x\u{1b}[2J\u{202e}\u{9b}", "purpose_name": "@SUM(1)\n+2"}),
        )]),
    );
    for args in [
        ["--format", "table"],
        ["--format", "detail"],
        ["--format", "csv"],
        ["--count-by", "user"],
    ] {
        let out = home.out(&[&["query", "dump"], &args[..]].concat());
        assert!(
            out.contains("\\u001b[2J\\u202e") && !out.contains(['\u{1b}', '\u{202e}', '\u{9b}']),
            "{out}"
        );
    }
    let table = home.out(&["query", "dump", "--format", "csv"]);
    let record = csv::Reader::from_reader(table.as_bytes())
        .records()
        .next()
        .unwrap()
        .unwrap();
    assert!(
        record
            .iter()
            .all(|cell| !cell.starts_with(['=', '@', '+', '-'])),
        "{record:?}"
    );
}

#[test]
fn mistakes_are_refused_with_their_place() {
    let home = Home::new();
    assert_has(
        &home.refusal(&["query", SAMPLE, "-q", "contry=DE"]),
        "did you mean `country`",
    );
    assert_has(
        &home.refusal(&["query", SAMPLE, "-q", "a (b"]),
        "a (b\n    ^",
    );
    assert_has(
        &home.refusal(&["query", SAMPLE, "--since", "soon"]),
        "--since",
    );
    assert_has(&home.refusal(&["query", "absent"]), "absent: no such file");
    assert_has(&home.refusal(&["query"]), "--demo");
    assert_has(&home.refusal(&["qeury", SAMPLE]), "did you mean `query`");
    for (text, words) in [
        ("columns = ['time', 'usr']", "`user`"),
        ("columns = []", "at least one"),
        ("[findings]\nspike_share = 20", "from 0 to 1"),
    ] {
        home.write("config", text);
        assert_has(
            &home.refusal(&["query", SAMPLE, "--config", "config"]),
            words,
        );
    }
    assert_has(&home.refusal(&[SAMPLE]), "use `consent-explorer query`");
    home.write(
        ".config/consent-explorer/config.toml",
        "zone = 'UTC'\nmoose = true\n",
    );
    let complaint = home.refusal(&["query", SAMPLE]);
    assert!(
        complaint.contains("config.toml, line 2") && complaint.contains("`mouse`"),
        "{complaint}"
    );
}

#[test]
fn flags_beat_variables_which_beat_the_file() {
    let home = Home::new();
    home.write("dump", ndjson(&[plain("a", T0)]));
    home.write(
        ".config/consent-explorer/config.toml",
        "zone = '+01:00'\ncolumns = ['time', 'id']\n[filters]\nyes = 'state=allow'",
    );
    let table = ["query", "dump", "--format", "table", "-q", "@yes"];
    assert_has(&home.out(&table), "15:13:20 a");
    let home = home.with("CONSENT_EXPLORER_TZ", "+02:00");
    assert_has(&home.out(&table), "16:13:20 a");
    assert_has(
        &home.out(&[&table[..], &["--tz", "+03:00"]].concat()),
        "17:13:20 a",
    );
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let done = Home::new()
        .shell(r#""$0" generate --count 3000 | { "$0" query; echo "status $?" >&2; } | head -n 1"#)
        .finish();
    assert_eq!((rows(&done.out).len(), &*done.err), (1, "status 0\n"));
}
