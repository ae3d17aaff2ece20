//! An archive answers as the same events in a file do.

use super::{
    random::{odd_events, random_filter},
    server::Database,
};
use crate::support::{
    DAY, OPT_OUT, T0, assert_contains, assert_contains_all, assert_lacks, column, event, merged,
    ndjson, rows, sorted, words,
};
use fastrand::Rng;
use serde_json::json;

/// Returns a database with generated and odd events, which are also in its home as `file`.
fn filled_database(generated: usize) -> Database {
    let database = Database::new();
    let events = database.generate(generated) + &ndjson(&odd_events());
    database.write_and_import("file", &events);
    database
}

/// Returns the lines of `text` in ascending order.
pub fn sorted_lines(text: &str) -> Vec<String> {
    sorted(text.lines().map(String::from).collect())
}

/// Returns the first of `lines` that the sorted `others` lack.
fn first_missing<'a>(lines: &'a [String], others: &[String]) -> Option<&'a String> {
    lines
        .iter()
        .find(|line| others.binary_search(line).is_err())
}

/// Checks that a command prints the same lines for the archive and the file, in any order, and
/// returns their number.
#[track_caller]
fn assert_same_answer(database: &Database, args: &[&str]) -> usize {
    let from_archive = sorted_lines(&database.out(args));
    let from_file = sorted_lines(&database.home.out(&[args, &["file"]].concat()));
    assert!(
        from_archive == from_file,
        "{args:?}: only from the archive {:?}, only from the file {:?}",
        first_missing(&from_archive, &from_file),
        first_missing(&from_file, &from_archive)
    );
    from_file.len()
}

#[test]
#[ignore = "needs ClickHouse"]
fn random_filters_find_and_count_the_same_events() {
    let database = filled_database(700);
    let mut random = Rng::with_seed(11);
    let groupings = words("state user country ca.channel tags purpose,app changed tenant");

    let mut filters_with_matches = 0;
    for grouping in groupings.iter().cycle().take(70) {
        let filter = random_filter(&mut random, 2);
        let matches = assert_same_answer(&database, &["query", "-q", &filter]);
        if matches > 0 {
            filters_with_matches += 1;
        }
        assert_same_answer(&database, &["query", "-q", &filter, "--count-by", grouping]);
    }
    assert!(filters_with_matches > 30, "{filters_with_matches}");
}

fn assert_events_come_in_time_order(database: &Database, count: usize) {
    let events = rows(&database.out(&["query"]));
    assert_eq!(events.len(), count);
    assert!(
        events
            .iter()
            .map(|event| event["time"].as_i64())
            .is_sorted()
    );
}

#[test]
#[ignore = "needs ClickHouse"]
fn every_command_returns_the_same_answer() {
    // These are enough for several parts of a replay, and for fields with too many values to list.
    let database = filled_database(40_000);
    assert_events_come_in_time_order(&database, 40_228);

    database.home.write("list", "S4\nstrasse3\nnobody\n");
    let commands = [
        words("query --all-types"),
        vec!["query", "-q", "user:1 -user:/2.@/", "--count"],
        vec![
            "query",
            "-q",
            "ip=203.0.113.0/25 OR subject=s4 OR user=STRASSE3",
            "--count-by",
            "state",
        ],
        words("query --every 1h --distinct subject --tz Asia/Kathmandu"),
        words("query --since 2026-09-21T14:14:00 --until 2026-09-21T14:15:00"),
        vec![
            "query",
            "-q",
            "subject=S4 OR (actor=api action=modified)",
            "--decode",
        ],
        words("state --at 2030-01-01"),
        words("state --at 2026-09-22 --subject s4 --subject STRASSE3"),
        words("diff --from 2026-09-21T14:14:00 --to 2030-01-01 --format csv"),
        words("check --list list --purpose news --at 2026-09-22"),
        words("findings"),
    ];
    for args in commands {
        let lines = assert_same_answer(&database, &args);
        assert!(lines > 0, "{args:?}");
    }
}

/// Returns a filled database in which the subject `old` also withdraws a consent in June 2026,
/// which a client grants again in March 2030.
fn database_with_late_regrant() -> Database {
    let change = json!({"subject": "old", "consent_id": "k", "action": "modified"});
    let withdrawal = event(
        "w",
        T0 - 90 * DAY,
        merged(change.clone(), json!({"consent_state": OPT_OUT})),
    );
    let regrant = event(
        "g",
        1_900_000_000_000,
        merged(change, json!({"performedby_type": "api"})),
    );

    let database = filled_database(2000);
    database.write_and_import("more", &ndjson(&[withdrawal, regrant]));
    database
}

#[test]
#[ignore = "needs ClickHouse"]
fn findings_in_a_range_know_the_earlier_history() {
    let found = database_with_late_regrant().out(&["findings", "--since", "2030-01-01"]);
    assert_eq!(column(&found, "rule"), ["regrant"]);
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_report_names_the_archive_as_its_source() {
    let database = database_with_late_regrant();
    database.out(&["report", "--subject", "old", "-o", "old.md"]);
    assert_contains(&database.home.read("old.md"), "- Archive: http");
}

#[test]
#[ignore = "needs ClickHouse"]
fn findings_that_cannot_fit_in_memory_are_refused_with_a_remedy() {
    let database = database_with_late_regrant();
    let error = database.home.refusal(&[
        "findings",
        "--archive",
        &database.url,
        "--max-memory",
        "1MB",
    ]);
    assert_contains_all(&error, &["2,230 events", "--since"]);
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_misspelled_value_gets_a_suggestion() {
    let database = filled_database(2000);
    let done = database.home.run(&[
        "query",
        "--archive",
        &database.url,
        "-q",
        "purpose=marketng-email",
    ]);
    assert_contains(&done.err, "marketing-email");
}

#[test]
#[ignore = "needs ClickHouse"]
fn the_server_counts_without_sending_the_events() {
    let database = filled_database(5000);
    let relay = database.relay();
    database.home.out(&[
        "query",
        "--archive",
        &relay.url,
        "-q",
        "state=deny country=DE",
        "--count",
    ]);
    assert!(relay.responses.text().len() < 20_000);
}

#[test]
#[ignore = "needs ClickHouse"]
fn filter_text_is_only_ever_a_parameter() {
    let database = filled_database(5000);
    let relay = database.relay();
    let filter = r#"note:"drop table" purpose:"drop table""#;
    database
        .home
        .out(&["query", "--archive", &relay.url, "-q", filter, "--count"]);

    // Parameters are URL-encoded, and the SQL in the body is not.
    let requests = relay.requests.text().to_lowercase();
    assert_contains(&requests, "drop+table");
    assert_lacks(&requests, "drop table");
}
