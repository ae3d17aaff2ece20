//! The commands.

use crate::{
    BINARY, FILTER,
    cost::{Cost, alternating, cached, median, memory, row, row_of_costs, seconds, show},
    peer::Peer,
    screen,
};
use std::{
    fs::File,
    io::{BufRead, BufReader, Write},
    path::Path,
    process::{Command, Stdio},
    time::Duration,
};

pub fn quietly(program: &str, args: &[&str], dump: &Path) -> Command {
    let mut command = Command::new(program);
    command
        .args(args)
        .arg(dump)
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    command
}

pub fn cost(program: &str, args: &[&str], dump: &Path) -> Cost {
    let mut command = quietly(program, args, cached(dump));
    // Status 1 is an answer too: a row of a send log may fall into the very second of a change.
    Cost::of_children(|| assert!(matches!(command.status().unwrap().code(), Some(0 | 1))))
}

pub fn count(dump: &Path, filter: &str) -> usize {
    let output = quietly(BINARY, &["query", "--count", "-q", filter], dump)
        .stdout(Stdio::piped())
        .output()
        .unwrap();
    String::from_utf8(output.stdout)
        .unwrap()
        .trim()
        .parse()
        .unwrap()
}

pub fn peak_memory(args: &[&str], dump: &Path) -> String {
    let (mut child, mut peak) = (quietly(BINARY, args, dump).spawn().unwrap(), 0.0);
    while let Some(seen) = memory(child.id(), "VmHWM") {
        peak = seen;
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(child.wait().unwrap().success());
    format!("{peak:.0} MB")
}

fn measure_count(dump: &Path, peer: &mut Peer) {
    let matches = peer.matches;
    let mut counting = || {
        Cost::of_children(|| assert_eq!(count(dump, FILTER), matches, "DuckDB counts otherwise"))
    };
    let [other, own] = alternating(7, [&mut || peer.count().1, &mut counting]);
    row_of_costs(
        &format!("`query --count -q '{FILTER}'`"),
        own,
        &[("DuckDB", other)],
    );
    row(
        "its peak memory",
        &peak_memory(&["query", "--count", "-q", FILTER], dump),
        "",
    );
}

fn measure_replay(command: &str, sql: &str, dump: &Path, scratch: &Path, peer: &mut Peer) {
    let (events, mut their_rows) = (peer.events, 0);
    let mut replay = || {
        let cost;
        (their_rows, cost) = peer.export(sql);
        cost
    };
    let mut loading = || screen::load(dump, scratch, events);
    let [other, own, load] = alternating(
        5,
        [
            &mut replay,
            &mut || cost(BINARY, &[command], dump),
            &mut loading,
        ],
    );
    row_of_costs(
        &format!("`{command}` for everyone"),
        own,
        &[("the load", load), ("DuckDB", other)],
    );
    let output = quietly(BINARY, &[command], dump)
        .stdout(Stdio::piped())
        .output()
        .unwrap()
        .stdout;
    row(
        "its rows",
        &output.lines().count().to_string(),
        &format!("{their_rows} from DuckDB"),
    );
}

/// Writes a list of the events' usernames, and a send log that has each at the time of its event, to the second.
fn write_lists(events: &[serde_json::Value], list: &Path, send_log: &Path) {
    let mut names = String::new();
    let mut sends = String::from("campaign,recipient,sent_at\n");
    for event in events {
        let name = event["data"]["username"].as_str().unwrap_or_default();
        // A second later, since a row within the second of a change would be unsure.
        let sent_at =
            jiff::Timestamp::from_second(event["time"].as_i64().unwrap() / 1000 + 1).unwrap();
        names += &format!("{name}\n");
        sends += &format!("spring,{name},{sent_at}\n");
    }
    std::fs::write(list, names).unwrap();
    std::fs::write(send_log, sends).unwrap();
}

/// `check` of 100,000 usernames and of as many sent mails, taken evenly from the events, and `diff`.
fn measure_jobs(dump: &Path, scratch: &Path, event_count: usize) {
    const LISTED: usize = 100_000;
    let lines = BufReader::new(File::open(dump).unwrap())
        .lines()
        .step_by((event_count / LISTED).max(1));
    let events: Vec<serde_json::Value> = lines
        .take(LISTED)
        .map(|line| serde_json::from_str(&line.unwrap()).unwrap())
        .collect();
    let list = scratch.join("list");
    let send_log = scratch.join("send-log.csv");
    write_lists(&events, &list, &send_log);

    let purpose = events[0]["data"]["purpose_id"].as_str().unwrap();
    let from = events[events.len() / 10]["time"].to_string();
    let state = ["state", "--at", "2100-01-01"];
    let check = [
        "check",
        "--list",
        list.to_str().unwrap(),
        "--purpose",
        purpose,
        "--at",
        "2100-01-01",
    ];
    let check_log = [
        "check",
        "--list",
        send_log.to_str().unwrap(),
        "--purpose",
        purpose,
        "--at-column",
        "sent_at",
    ];
    let diff = ["diff", "--from", &from, "--to", "2100-01-01"];
    let run = |args: &[&str]| cost(BINARY, args, dump);
    let [state, check, check_log, diff] = alternating(
        5,
        [
            &mut || run(&state),
            &mut || run(&check),
            &mut || run(&check_log),
            &mut || run(&diff),
        ],
    );
    row_of_costs("`check` of 100,000 entries", check, &[("`state`", state)]);
    row_of_costs(
        "`check` of a send log of 100,000 rows",
        check_log,
        &[("`state`", state)],
    );
    row_of_costs("`diff`", diff, &[("`state`", state)]);
}

/// From appending a withdrawal that failed to its alert, with the dump as history.
fn measure_watch(dump: &Path, scratch: &Path) {
    let path = scratch.join("watched");
    let mut log = File::create(&path).unwrap();
    let mut watch = quietly(BINARY, &["watch", path.to_str().unwrap()], dump)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut remarks = BufReader::new(watch.stderr.take().unwrap()).lines();
    let mut alerts = BufReader::new(watch.stdout.take().unwrap()).lines();
    remarks
        .find(|line| line.as_ref().unwrap().contains("watching"))
        .unwrap()
        .unwrap();
    let mut round = 0;
    let time = median(3, || {
        round += 1;
        let now = std::time::SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap()
            .as_millis();
        let data = serde_json::json!({"action": "modified", "result": "failure", "consent_state": 4, "performedby_type": "user",
            "subject": format!("s{round}"), "consent_id": format!("c{round}"), "purpose_id": format!("p{round}")});
        seconds(|| {
            writeln!(
                log,
                r#"{{"id":"e{round}","event_type":"privacy_consent","time":{now},"data":{data}}}"#
            )
            .unwrap();
            assert!(
                alerts
                    .next()
                    .unwrap()
                    .unwrap()
                    .contains("failed-withdrawal")
            );
        })
    });
    watch.kill().unwrap();
    watch.wait().unwrap();
    row("`watch`: from an event to its alert", &show(time), "");
}

pub fn measure(dump: &Path, scratch: &Path, peer: &mut Peer) {
    measure_count(dump, peer);
    row(
        "`query --unsorted` of everything, peak memory",
        &peak_memory(&["query", "--unsorted"], dump),
        "",
    );
    measure_replay("state", include_str!("state.sql"), dump, scratch, peer);
    measure_replay(
        "findings",
        include_str!("findings.sql"),
        dump,
        scratch,
        peer,
    );
    measure_jobs(dump, scratch, peer.events);
    measure_watch(dump, scratch);
}
