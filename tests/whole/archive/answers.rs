//! An archive answers as the same events in a file do.

use super::server::{DOWN, Database, UP};
use crate::support::*;
use fastrand::Rng;
use serde_json::{Value, json};

const TEXTS: [&str; 16] = [
    "Straße",
    "STRASSE",
    "İstanbul",
    "e\u{301}",
    "é",
    "o'brien",
    "a\"b",
    "back\\slash",
    "tab\there",
    "50%_",
    "{p:String}",
    "'); DROP TABLE events; --",
    "",
    "日本",
    "\\N",
    "nul\0",
];

/// Generated events, and some with awkward text, odd values, no subject, no id or no time.
fn events(database: &Database, generated: &str) -> String {
    let mut random = Rng::with_seed(5);
    let odd = (0..240).map(|number| {
        let mut text = || TEXTS[random.usize(..TEXTS.len())];
        let attributes = json!([{"name": "channel", "value": text()}]).to_string().replace('é', "\\u00e9");
        let data = json!({"username": format!("{}{}", text(), number % 7), "purpose_name": text(), "note": text(), "devicetype": text(),
            "custom_attributes": attributes, "subject": format!("S{}", number % 31), "consent_id": format!("c{}", number % 50),
            "consent_state": ([json!(1), json!("2"), json!("opt-out"), json!(3)][number % 4]), "tags": [text(), number % 3, true],
            "geoip_country_iso_code": (["", "de", "FRA"][number % 3]), "applicationname": ([json!(null), json!(format!("x{}", text()))][number % 2]),
            "performedby_clientname": ([json!(null), json!(["x", text()])][number % 2])});
        let mut event = event(&format!("odd{number}"), T0 + 1000 * (number as i64 / 2), data);
        match number % 20 {
            0 => _ = event.as_object_mut().unwrap().remove("time"),
            1 => _ = event.as_object_mut().unwrap().remove("id"),
            2 | 3 => _ = event["data"].as_object_mut().unwrap().remove("subject"),
            4 => event["data"] = json!({"action": "deleted", "result": "success", "consent_id": format!("c{}", number % 50 + 1)}),
            5 => event["event_type"] = json!("authentication"),
            7 => (event["data"]["result"], event["data"]["consent_state"]) = (json!("failure"), json!(4)),
            8 => event["data"]["performedby_type"] = json!("api"),
            _ => {}
        }
        event
    });
    database.home.out(&["generate", "--count", generated]) + &ndjson(&odd.collect::<Vec<Value>>())
}

fn filled(generated: &str) -> Database {
    let database = Database::new();
    database.home.write("file", events(&database, generated));
    database.import("file");
    database
}

fn term(random: &mut Rng) -> String {
    const FIXED: [&str; 34] = [
        "state=deny,opt-out",
        "action=deleted",
        "actor!=user",
        "purpose_version>=2",
        "consent_end_time<2027-06-01",
        "time>2026-09-21T14:14:00",
        "time=2026-09-21",
        "-has:time",
        "has:app",
        "has:consent_end_time",
        "has:tags",
        "has:user",
        "country=DE",
        "country=France",
        "origin_country!=US",
        "city:a",
        "ip=203.0.113.0/25",
        "ca.channel=web",
        "changed:state",
        "old.state=allow",
        "new.state=deny",
        "~mkt",
        "user~sa",
        "user:/^[a-k].*3/",
        "user=*@example.com",
        "tags=1",
        "tags=yes",
        "externaluser=no",
        "tenant:example",
        "id=ODD7",
        "consent=c3",
        "subject=s4",
        "marketing",
        "firefox",
    ];
    let text = TEXTS[random.usize(..TEXTS.len())];
    match random.usize(..5) {
        0 | 1 => FIXED[random.usize(..FIXED.len())].into(),
        2 if !text.is_empty() => json!(text).to_string(),
        _ => {
            let field = random
                .choice([
                    "user",
                    "purpose",
                    "note",
                    "agent",
                    "ca.channel",
                    "tags",
                    "app",
                    "custom_attributes",
                ])
                .unwrap();
            format!(
                "{field}{}{}",
                random.choice([":", "=", "!="]).unwrap(),
                json!(text)
            )
        }
    }
}

fn filter(random: &mut Rng, depth: usize) -> String {
    match if depth == 0 { 0 } else { random.usize(..5) } {
        0 | 1 => term(random),
        2 => format!("NOT ({})", filter(random, depth - 1)),
        3 => format!(
            "({} OR {})",
            filter(random, depth - 1),
            filter(random, depth - 1)
        ),
        _ => format!(
            "{} {}",
            filter(random, depth - 1),
            filter(random, depth - 1)
        ),
    }
}

fn sorted_lines(text: &str) -> Vec<String> {
    sorted(text.lines().map(String::from).collect())
}

/// Gives the number of lines.
#[track_caller]
fn assert_same(database: &Database, args: &[&str]) -> usize {
    let (archived, filed) = (
        sorted_lines(&database.out(args)),
        sorted_lines(&database.home.out(&[args, &["file"]].concat())),
    );
    let only = |one: &[String], other: &[String]| {
        one.iter()
            .find(|line| other.binary_search(line).is_err())
            .cloned()
    };
    assert!(
        archived == filed,
        "{args:?}: only archived {:?}, only filed {:?}",
        only(&archived, &filed),
        only(&filed, &archived)
    );
    filed.len()
}

#[test]
#[ignore = "needs ClickHouse"]
fn random_filters_find_and_count_the_same_events() {
    let (database, mut random) = (filled("700"), Rng::with_seed(11));
    let groupings = [
        "state",
        "user",
        "country",
        "ca.channel",
        "tags",
        "purpose,app",
        "changed",
        "tenant",
    ];
    let mut with_matches = 0;
    for round in 0..70 {
        let filter = filter(&mut random, 2);
        with_matches += usize::from(assert_same(&database, &["query", "-q", &filter]) > 0);
        assert_same(
            &database,
            &[
                "query",
                "-q",
                &filter,
                "--count-by",
                groupings[round % groupings.len()],
            ],
        );
    }
    assert!(with_matches > 30, "{with_matches}");
}

#[test]
#[ignore = "needs ClickHouse"]
fn every_command_gives_the_same_answer() {
    // Enough for several parts of a replay, and for fields with too many values to list.
    let database = filled("40000");
    let times: Vec<Option<i64>> = rows(&database.out(&["query"]))
        .iter()
        .map(|event| event["time"].as_i64())
        .collect();
    assert!(
        times.is_sorted() && times.len() == 40_228,
        "{}",
        times.len()
    );
    database.home.write("list", "S4\nstrasse3\nnobody\n");
    for args in [
        &["query", "--all-types"][..],
        &["query", "-q", "user:1 -user:/2.@/", "--count"],
        &[
            "query",
            "-q",
            "ip=203.0.113.0/25 OR subject=s4 OR user=STRASSE3",
            "--count-by",
            "state",
        ],
        &[
            "query",
            "--every",
            "1h",
            "--distinct",
            "subject",
            "--tz",
            "Asia/Kathmandu",
        ],
        &[
            "query",
            "--since",
            "2026-09-21T14:14:00",
            "--until",
            "2026-09-21T14:15:00",
        ],
        &[
            "query",
            "-q",
            "subject=S4 OR (actor=api action=modified)",
            "--decode",
        ],
        &["state", "--at", "2030-01-01"],
        &[
            "state",
            "--at",
            "2026-09-22",
            "--subject",
            "s4",
            "--subject",
            "STRASSE3",
        ],
        &[
            "diff",
            "--from",
            "2026-09-21T14:14:00",
            "--to",
            "2030-01-01",
            "--format",
            "csv",
        ],
        &[
            "check",
            "--list",
            "list",
            "--purpose",
            "news",
            "--at",
            "2026-09-22",
        ],
        &["findings"],
    ] {
        assert!(assert_same(&database, args) > 0, "{args:?}");
    }
}

#[test]
#[ignore = "needs ClickHouse"]
fn findings_in_a_range_know_the_earlier_history_and_what_cannot_fit_is_refused() {
    let database = filled("2000");
    let withdrawn = event(
        "w",
        T0 - 90 * 86_400_000,
        json!({"subject": "old", "consent_id": "k", "action": "modified", "consent_state": 4}),
    );
    let granted = event(
        "g",
        1_900_000_000_000,
        json!({"subject": "old", "consent_id": "k", "action": "modified", "performedby_type": "api"}),
    );
    database.home.write("more", ndjson(&[withdrawn, granted]));
    database.import("more");
    let found = rows(&database.out(&["findings", "--since", "2030-01-01"]));
    assert_eq!(
        found
            .iter()
            .map(|finding| &finding["rule"])
            .collect::<Vec<_>>(),
        ["regrant"]
    );
    database.out(&["report", "--subject", "old", "-o", "old.md"]);
    assert_has(&database.home.read("old.md"), "- Archive: http");
    let refusal = database.home.refusal(&[
        "findings",
        "--archive",
        &database.url,
        "--max-memory",
        "1MB",
    ]);
    ["2,230 events", "--since"]
        .iter()
        .for_each(|part| assert_has(&refusal, part));
    assert_has(
        &database
            .home
            .run(&[
                "query",
                "--archive",
                &database.url,
                "-q",
                "purpose=marketng-email",
            ])
            .err,
        "marketing-email",
    );
}

#[test]
#[ignore = "needs ClickHouse"]
fn the_server_counts_and_filter_text_is_only_ever_a_parameter() {
    let database = filled("5000");
    let relay = database.relay();
    database.home.out(&[
        "query",
        "--archive",
        &relay.url,
        "-q",
        "state=deny country=DE",
        "--count",
    ]);
    assert!(relay.passed(DOWN).len() < 20_000);
    database.home.out(&[
        "query",
        "--archive",
        &relay.url,
        "-q",
        "note:\"drop table\" purpose:\"drop table\"",
        "--count",
    ]);
    let requests = relay.passed(UP).to_lowercase();
    assert!(requests.contains("drop+table") && !requests.contains("drop table"));
}

#[test]
#[ignore = "needs ClickHouse"]
fn the_screen_shows_the_same_and_follows_what_is_inserted() {
    let database = Database::new();
    database
        .home
        .write("file", database.home.out(&["generate", "--count", "6000"]));
    database.import("file");
    let relay = database.relay();
    let (mut filed, mut archived) = (
        database.home.ui(&["file"]),
        database
            .home
            .ui(&["--archive", &relay.url, "--poll", "100ms"]),
    );
    // The chart and the first rows, below the lines that name the source.
    let body = |text: String| text.lines().skip(2).take(5).collect::<String>();
    for (keys, count) in [
        ("", "6,000 events"),
        ("/state=opt-out country=DE\r", " of 6,000 events"),
    ] {
        filed
            .shows("LOADED")
            .press(keys)
            .shows(count)
            .shows(" per ");
        archived
            .press(keys)
            .shows(count)
            .until("the chart of the file", |ui| {
                filed.watch(std::time::Duration::from_millis(1), |_| false);
                body(ui.text()) == body(filed.text())
            });
    }
    assert!(relay.passed(DOWN).len() < database.home.read("file").len() / 3);
    archived
        .press("s")
        .shows("as of 20")
        .press("\x1b")
        .shows(" per ")
        .press("\x18")
        .shows(" 6,000 events");
    database.home.write("late", ndjson(&[plain("late", 1000)]));
    database.import("late");
    archived.shows("6,001 events");
    relay.cut_after(UP, Some(0));
    archived.shows("cannot reach the archive");
    relay.cut_after(UP, None);
    assert_eq!(archived.shows("LIVE").press("q").exit_code(), 0);
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_tail_and_a_watch_get_each_inserted_event_once_however_old() {
    let database = Database::new();
    let consent = |id, time, state, actor| {
        event(
            id,
            time,
            json!({"consent_id": "k", "action": "modified", "consent_state": state, "performedby_type": actor}),
        )
    };
    database
        .home
        .write("first", ndjson(&[consent("a", T0, 4, "user")]));
    database.import("first");
    let [tail, watch] = [&["query", "-f"][..], &["watch"]].map(|command| {
        database
            .home
            .start(&[command, &["--archive", &database.url, "--poll", "50ms"]].concat())
    });
    tail.wait_for_lines(1);
    watch.wait_for_complaint("watching");
    database.home.write(
        "second",
        ndjson(&[
            plain("late", 1000),
            consent("a", T0, 4, "user"),
            consent("b", T0 + 9000, 3, "api"),
        ]),
    );
    database.import("second");
    tail.wait_for_lines(3);
    watch.wait_for_lines(1);
    assert_eq!(sorted(ids(&tail.stop().out)), ["a", "b", "late"]);
    assert_has(&watch.stop().out, "regrant");
}

#[test]
#[ignore = "needs ClickHouse"]
fn the_screen_keeps_namesakes_in_two_tenants_apart() {
    let database = Database::new();
    let mut events = [plain("loose", T0), plain("b1", T0 + 1), plain("a1", T0 + 2)];
    events[1]["tenantname"] = "b".into();
    events[2]["tenantname"] = "a".into();
    database.home.write("file", ndjson(&events));
    database.import("file");
    let mut ui = database.home.ui(&["--archive", &database.url]);
    ui.shows("3 events").press("o").shows("2 distinct subjects");
    ui.press("1").press("u").shows("2 of 3 events");
}
