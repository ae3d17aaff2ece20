//! A filter sees only the first copy of an event, so its matches and those of its negation partition the events.

use crate::support::{T0, event, ids, ndjson, plain, process::Home, sorted};
use serde_json::{Value, json};

fn with_envelope(mut event: Value, envelope: Value) -> Value {
    event
        .as_object_mut()
        .unwrap()
        .extend(envelope.as_object().unwrap().clone());
    event
}

fn located(event: Value) -> Value {
    with_envelope(event, json!({"geoip": {"country_iso_code": "DEU"}}))
}

/// The event `a` has a country only in its second copy, and `b` only in its first.
fn home_with_copies() -> Home {
    let home = Home::new();
    home.write(
        "log",
        ndjson(&[
            plain("a", T0),
            located(plain("b", T0)),
            located(plain("a", T0)),
            plain("b", T0),
        ]),
    );
    home
}

fn repeats_folded(stderr: &str) -> usize {
    let Some(remark) = stderr.lines().find(|line| line.ends_with(" folded")) else {
        return 0;
    };
    remark
        .split(' ')
        .find_map(|word| word.replace(',', "").parse().ok())
        .unwrap()
}

#[test]
fn only_the_first_copy_is_printed() {
    let home = home_with_copies();
    assert_eq!(ids(&home.out(&["query", "log", "-q", "country=DE"])), ["b"]);
    assert_eq!(
        ids(&home.out(&["query", "log", "-q", "-country=DE"])),
        ["a"]
    );
}

#[test]
fn only_the_first_copy_is_printed_unsorted() {
    assert_eq!(
        ids(&home_with_copies().out(&["query", "log", "--unsorted", "-q", "country=DE"])),
        ["b"]
    );
}

#[test]
fn only_the_first_copy_is_counted() {
    assert_eq!(
        home_with_copies().out(&["query", "log", "--count", "-q", "country=DE"]),
        "1\n"
    );
}

#[test]
fn only_the_first_copy_is_counted_by_a_field() {
    assert_eq!(
        home_with_copies().out(&["query", "log", "--count-by", "id", "-q", "country=DE"]),
        "1\tb\n"
    );
}

#[test]
fn a_matching_copy_of_a_rejected_event_is_reported_as_a_repeat() {
    let done = home_with_copies().run(&["query", "log", "-q", "id=a country=DE"]);
    assert_eq!(
        (done.out.as_str(), repeats_folded(&done.err)),
        ("", 1),
        "{}",
        done.err
    );
}

#[test]
fn a_tail_does_not_print_a_later_copy_of_a_rejected_event() {
    let home = Home::new();
    home.write("logs/1", ndjson(&[plain("a", T0), located(plain("b", T0))]));
    let tail = home.start(&["query", "-f", "logs", "-q", "country=DE"]);
    tail.wait_for_lines(1);
    home.write("logs/2", ndjson(&[plain("c", T0), located(plain("d", T0))]));
    tail.wait_for_lines(2);
    home.write(
        "logs/3",
        ndjson(&["a", "c", "e"].map(|id| located(plain(id, T0)))),
    );
    tail.wait_for_lines(3);
    assert_eq!(ids(&tail.stop().out), ["b", "d", "e"]);
}

#[test]
fn a_copy_in_a_table_stands_for_a_later_one_in_json() {
    let home = Home::new();
    home.write(
        "first.csv",
        format!("id,time,data.consent_state\na,{T0},1\n"),
    );
    home.write(
        "second",
        ndjson(&[located(
            json!({"id": "a", "time": T0, "data": {"consent_state": 1}}),
        )]),
    );
    assert_eq!(
        home.out(&[
            "query",
            "first.csv",
            "second",
            "--count",
            "-q",
            "country=DE"
        ]),
        "0\n"
    );
    assert_eq!(
        home.out(&[
            "query",
            "second",
            "first.csv",
            "--count",
            "-q",
            "country=DE"
        ]),
        "1\n"
    );
}

#[test]
fn copies_far_apart_in_a_large_file_are_one_event() {
    const EVENTS: usize = 6000;
    let padding = "x".repeat(3000);
    let firsts: Vec<Value> = (0..EVENTS)
        .map(|id| event(&id.to_string(), T0, json!({"devicetype": padding})))
        .collect();
    let seconds: Vec<Value> = firsts.iter().cloned().map(located).collect();
    let home = Home::new();
    home.write("log", ndjson(firsts.iter().chain(&seconds)));
    let done = home.run(&["query", "log", "--count", "-q", "country=DE"]);
    assert_eq!(
        (done.out.as_str(), repeats_folded(&done.err)),
        ("0\n", EVENTS)
    );
}

#[test]
fn a_copy_without_a_tenant_is_a_repeat_even_if_its_id_has_had_other_content() {
    let denial = event("a", T0, json!({"consent_state": 2}));
    let home = Home::new();
    home.write(
        "log",
        ndjson(&[
            plain("a", T0),
            with_envelope(denial.clone(), json!({"tenantname": "x"})),
            denial,
        ]),
    );
    assert_eq!(home.out(&["query", "log", "--count"]), "2\n");
}

/// Returns one of a few events, with a random envelope and a random spelling of its data.
fn random_copy(random: &mut fastrand::Rng, line: usize) -> Value {
    let id = random.usize(..40);
    let data = json!({
        "consent_state": random.choice([json!(1), json!("1"), json!(2)]),
        "geoip_country_iso_code": ([None, Some("DE"), Some("FR"), Some("")][id % 4]),
        "realm": random.choice([json!([7]), json!("[7]")]),
        "score": random.choice([json!(12), json!("12")]),
        "action": "modified",
    });
    let envelope = json!({
        "line": line,
        "time": random.choice([json!(1_790_000_000_000_i64), json!("2026-09-21T14:13:20Z")]),
        "tenantname": random.choice([None, Some("one"), Some("two")]),
        "tenantid": random.choice([None, None, Some("t1")]),
        "indexed_at": random.choice([None, Some(T0)]),
        "geoip": {"country_iso_code": random.choice([None, Some("DEU"), Some("USA")])},
    });
    let mut copy = with_envelope(event(&id.to_string(), T0, data), envelope);
    if id == 0 {
        copy["id"] = Value::Null;
    }
    copy
}

fn random_filter(random: &mut fastrand::Rng) -> String {
    const TERMS: [&str; 13] = [
        "state=deny",
        "country=DE",
        "origin_country=US",
        "tenant=one",
        "has:tenantid",
        "has:indexed_at",
        "realm=7",
        "score:1",
        "DEU",
        "time>2026-01-01",
        "time:/Z/",
        "id:1",
        "changed:state",
    ];
    let mut filter = random.choice(TERMS).unwrap().to_owned();
    for _ in 0..random.usize(..3) {
        filter += random.choice([" ", " -", " OR "]).unwrap();
        filter += random.choice(TERMS).unwrap();
    }
    filter
}

#[test]
fn a_filter_and_its_negation_partition_the_events() {
    let mut random = fastrand::Rng::with_seed(7);
    let home = Home::new();
    let query = |filter: &str, mode: &[&str]| {
        let done = home.run(&[&["query", "first", "second", "-q", filter], mode].concat());
        assert_eq!(done.code, 0, "{filter}: {}", done.err);
        done
    };
    let lines = |text: &str| sorted(text.lines().map(String::from).collect());
    for _ in 0..60 {
        let copies: Vec<Value> = (0..200)
            .map(|line| random_copy(&mut random, line))
            .collect();
        home.write("first", ndjson(&copies[..100]));
        home.write("second", ndjson(&copies[100..]));
        let filter = random_filter(&mut random);
        let mode = random
            .choice([&[][..], &["--unsorted"], &["--count-by", "line"]])
            .unwrap();

        let all = query("", mode);
        let matching = query(&filter, mode);
        let others = query(&format!("-({filter})"), mode);
        assert_eq!(
            lines(&(matching.out + &others.out)),
            lines(&all.out),
            "{filter} {mode:?}"
        );
        // A filter on changes also reads the events that state none, and so folds their repeats.
        if !filter.contains("changed") {
            let repeats = repeats_folded(&matching.err) + repeats_folded(&others.err);
            assert_eq!(repeats, repeats_folded(&all.err), "{filter}");
        }
    }
}
