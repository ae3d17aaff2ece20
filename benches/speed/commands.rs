//! Measures the commands that print an answer, each as a whole run of the binary.

use crate::{
    BINARY, FILTER,
    cost::{alternating, measure_children, median, seconds},
    duckdb::DuckDb,
    run, screen,
    table::{print_cost_ratios, print_row, print_time},
};
use serde_json::{Value, json};
use std::{
    fs::{self, File},
    io::{BufRead, BufReader, Write},
    path::Path,
    process::Stdio,
    time::SystemTime,
};

/// The number of entries in the lists for `check`.
const LIST_LENGTH: usize = 100_000;

/// An instant after every event.
const FAR_FUTURE: &str = "2100-01-01";

fn measure_count(dump: &Path, duckdb: &mut DuckDb) {
    let expected = duckdb.match_count;
    let count = || {
        assert_eq!(
            run::count(dump, FILTER),
            expected,
            "DuckDB counts otherwise"
        );
    };
    let [theirs, ours] = alternating(
        7,
        [&mut || duckdb.count_matches().cost, &mut || {
            measure_children(count)
        }],
    );
    print_cost_ratios(
        &format!("`query --count -q '{FILTER}'`"),
        ours,
        &[("DuckDB", theirs)],
    );

    let peak = run::peak_memory(&["query", "--count", "-q", FILTER], dump);
    print_row("its peak memory", &peak, "");
}

/// Measures a command that replays everyone's history, beside `sql` and beside loading the UI.
fn measure_replay(command: &str, sql: &str, dump: &Path, scratch: &Path, duckdb: &mut DuckDb) {
    let event_count = duckdb.event_count;
    let mut their_rows = 0;
    let mut run_sql = || {
        let answer = duckdb.export(sql);
        their_rows = answer.value;
        answer.cost
    };
    let mut run_command = || run::cost(BINARY, &[command], dump);
    let mut load_ui = || screen::load(dump, scratch, event_count);
    let [theirs, ours, load] = alternating(5, [&mut run_sql, &mut run_command, &mut load_ui]);
    print_cost_ratios(
        &format!("`{command}` for everyone"),
        ours,
        &[("the load", load), ("DuckDB", theirs)],
    );

    let our_rows = run::stdout(&[command], dump).lines().count();
    print_row(
        "its rows",
        &our_rows.to_string(),
        &format!("{their_rows} from DuckDB"),
    );
}

/// Returns up to [`LIST_LENGTH`] events, taken evenly from the dump.
fn sample_events(dump: &Path, event_count: usize) -> Vec<Value> {
    BufReader::new(File::open(dump).unwrap())
        .lines()
        .step_by((event_count / LIST_LENGTH).max(1))
        .take(LIST_LENGTH)
        .map(|line| serde_json::from_str(&line.unwrap()).unwrap())
        .collect()
}

/// Writes a list of the events' usernames, and a send log with one mail at the time of each event.
fn write_lists(events: &[Value], list: &Path, send_log: &Path) {
    let mut names = String::new();
    let mut sends = String::from("campaign,recipient,sent_at\n");
    for event in events {
        let name = event["data"]["username"].as_str().unwrap_or_default();
        // The mail is a second later, since a row within the second of a change would be unsure.
        let second = event["time"].as_i64().unwrap() / 1000 + 1;
        let sent_at = jiff::Timestamp::from_second(second).unwrap();
        names += &format!("{name}\n");
        sends += &format!("spring,{name},{sent_at}\n");
    }
    fs::write(list, names).unwrap();
    fs::write(send_log, sends).unwrap();
}

/// Measures `check` on a list and on a send log, and `diff`, each beside `state`.
fn measure_check_and_diff(dump: &Path, scratch: &Path, event_count: usize) {
    let events = sample_events(dump, event_count);
    let list = scratch.join("list");
    let send_log = scratch.join("send-log.csv");
    write_lists(&events, &list, &send_log);

    let purpose = events[0]["data"]["purpose_id"].as_str().unwrap();
    let from = events[events.len() / 10]["time"].to_string();
    let cost = |args: &[&str]| run::cost(BINARY, args, dump);
    let check = |list: &Path, time_options: &[&str]| {
        let args = [
            "check",
            "--list",
            list.to_str().unwrap(),
            "--purpose",
            purpose,
        ];
        cost(&[&args, time_options].concat())
    };
    let [state, check_list, check_log, diff] = alternating(
        5,
        [
            &mut || cost(&["state", "--at", FAR_FUTURE]),
            &mut || check(&list, &["--at", FAR_FUTURE]),
            &mut || check(&send_log, &["--at-column", "sent_at"]),
            &mut || cost(&["diff", "--from", &from, "--to", FAR_FUTURE]),
        ],
    );

    let baseline = [("`state`", state)];
    print_cost_ratios("`check` of 100,000 entries", check_list, &baseline);
    print_cost_ratios(
        "`check` of a send log of 100,000 rows",
        check_log,
        &baseline,
    );
    print_cost_ratios("`diff`", diff, &baseline);
}

/// Returns a withdrawal that has just failed, for a person and a purpose that are new in each round.
fn failed_withdrawal(round: usize) -> String {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis();
    let data = json!({
        "action": "modified",
        "result": "failure",
        "consent_state": 4,
        "performedby_type": "user",
        "subject": format!("s{round}"),
        "consent_id": format!("c{round}"),
        "purpose_id": format!("p{round}"),
    });
    format!(r#"{{"id":"e{round}","event_type":"privacy_consent","time":{now},"data":{data}}}"#)
}

/// Measures the time from appending a failed withdrawal to its alert, with the dump as history.
fn measure_watch(dump: &Path, scratch: &Path) {
    let path = scratch.join("watched");
    let mut log = File::create(&path).unwrap();
    let mut watch = run::quiet_command(BINARY, &["watch", path.to_str().unwrap()], dump)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut remarks = BufReader::new(watch.stderr.take().unwrap()).lines();
    let mut alerts = BufReader::new(watch.stdout.take().unwrap()).lines();
    let has_started = remarks.any(|line| line.unwrap().contains("watching"));
    assert!(has_started);

    let mut times = Vec::new();
    for round in 1..=3 {
        let event = failed_withdrawal(round);
        times.push(seconds(|| {
            writeln!(log, "{event}").unwrap();
            let alert = alerts.next().unwrap().unwrap();
            assert!(alert.contains("failed-withdrawal"));
        }));
    }

    watch.kill().unwrap();
    watch.wait().unwrap();
    print_time("`watch`: from an event to its alert", median(times));
}

/// Prints the rows for all commands.
pub fn measure(dump: &Path, scratch: &Path, duckdb: &mut DuckDb) {
    measure_count(dump, duckdb);
    let peak = run::peak_memory(&["query", "--unsorted"], dump);
    print_row("`query --unsorted` of everything, peak memory", &peak, "");

    measure_replay("state", include_str!("state.sql"), dump, scratch, duckdb);
    measure_replay(
        "findings",
        include_str!("findings.sql"),
        dump,
        scratch,
        duckdb,
    );
    measure_check_and_diff(dump, scratch, duckdb.event_count);
    measure_watch(dump, scratch);
}
