//! The commands, and the other forms of the same dump.

use crate::{BINARY, FILTER, median, peak_memory, peer::Peer, row, row_beside, seconds};
use std::{
    fs::File,
    io::{BufRead, BufReader, BufWriter, Write},
    path::Path,
    process::{Command, Stdio},
    time::Duration,
};

pub fn quietly(program: &str, args: &[&str], dump: &Path) -> Command {
    let mut command = Command::new(program);
    command.args(args).arg(dump).stdout(Stdio::null()).stderr(Stdio::null());
    command
}

fn time(program: &str, args: &[&str], dump: &Path) -> f64 {
    median(3, || seconds(|| assert!(quietly(program, args, dump).status().unwrap().success())))
}

pub fn count(dump: &Path, filter: &str) -> usize {
    let output =
        quietly(BINARY, &["query", "--count", "-q", filter], dump).stdout(Stdio::piped()).output().unwrap();
    String::from_utf8(output.stdout).unwrap().trim().parse().unwrap()
}

fn time_to_count(dump: &Path, peer: &Peer) -> f64 {
    median(5, || seconds(|| assert_eq!(count(dump, FILTER), peer.matches, "DuckDB counts otherwise")))
}

pub fn memory(args: &[&str], dump: &Path) -> String {
    let (mut child, mut peak) = (quietly(BINARY, args, dump).spawn().unwrap(), 0.0);
    while let Some(seen) = peak_memory(child.id()) {
        peak = seen;
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(child.wait().unwrap().success());
    format!("{peak:.0} MB")
}

/// Writes `lines` in groups of `size`, each between `open` and `close`.
fn rewrite(path: &Path, lines: &[&str], size: usize, [open, between, close]: [&str; 3]) {
    let mut out = BufWriter::new(File::create(path).unwrap());
    for group in lines.chunks(size) {
        group.iter().enumerate().for_each(|(index, line)| {
            write!(out, "{}{line}", if index == 0 { open } else { between }).unwrap()
        });
        writeln!(out, "{close}").unwrap();
    }
    out.into_inner().unwrap().sync_all().unwrap();
}

/// `check` of the first 100,000 events' usernames, and `diff` from the last of those events on.
fn measure_jobs(dump: &Path, scratch: &Path) {
    let lines = BufReader::new(File::open(dump).unwrap()).lines().take(100_000);
    let events: Vec<serde_json::Value> =
        lines.map(|line| serde_json::from_str(&line.unwrap()).unwrap()).collect();
    let text_of =
        |event: &serde_json::Value, key: &str| event["data"][key].as_str().unwrap_or_default().to_owned();
    let list = scratch.join("list");
    std::fs::write(&list, events.iter().map(|event| text_of(event, "username") + "\n").collect::<String>())
        .unwrap();
    let (purpose, from) = (text_of(&events[0], "purpose_id"), events[events.len() - 1]["time"].to_string());
    let state = time(BINARY, &["state", "--at", "2100-01-01"], dump);
    let check = ["check", "--list", list.to_str().unwrap(), "--purpose", &purpose, "--at", "2100-01-01"];
    row_beside("`check` of 100,000 entries", time(BINARY, &check, dump), "`state`", state);
    row_beside(
        "`diff`",
        time(BINARY, &["diff", "--from", &from, "--to", "2100-01-01"], dump),
        "`state`",
        state,
    );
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
    remarks.find(|line| line.as_ref().unwrap().contains("watching")).unwrap().unwrap();
    let mut round = 0;
    let time = median(3, || {
        round += 1;
        let now = std::time::SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis();
        let data = serde_json::json!({"action": "modified", "result": "failure", "consent_state": 4, "performedby_type": "user",
            "subject": format!("s{round}"), "consent_id": format!("c{round}"), "purpose_id": format!("p{round}")});
        seconds(|| {
            writeln!(log, r#"{{"id":"e{round}","event_type":"privacy_consent","time":{now},"data":{data}}}"#)
                .unwrap();
            assert!(alerts.next().unwrap().unwrap().contains("failed-withdrawal"));
        })
    });
    watch.kill().unwrap();
    watch.wait().unwrap();
    row("`watch`: from an event to its alert", &crate::show(time), "");
}

pub fn measure(dump: &Path, scratch: &Path, peer: &Peer, load: f64) {
    let plain = time_to_count(dump, peer);
    row_beside(&format!("`query --count -q '{FILTER}'`"), plain, "DuckDB", peer.count);
    row("its peak memory", &memory(&["query", "--count", "-q", FILTER], dump), "");
    row("`query --unsorted` of everything, peak memory", &memory(&["query", "--unsorted"], dump), "");
    for command in ["state", "findings"] {
        row_beside(&format!("`{command}` for everyone"), time(BINARY, &[command], dump), "the load", load);
    }

    measure_jobs(dump, scratch);
    measure_watch(dump, scratch);

    let (text, other) = (std::fs::read_to_string(dump).unwrap(), scratch.join("other"));
    let mut lines: Vec<&str> = text.lines().collect();
    let page = [r#"{"response":{"events":{"search_after":{"total_events":1000},"events":["#, ",", "]}}}"];
    for (name, size, framing) in [
        ("one JSON array", usize::MAX, ["[", ",", "]"]),
        ("API pages", 1000, page),
        ("newest first", 1, [""; 3]),
    ] {
        if size == 1 {
            lines.reverse();
        }
        rewrite(&other, &lines, size, framing);
        row_beside(&format!("The count, {name}"), time_to_count(&other, peer), "NDJSON", plain);
    }
    assert!(quietly("gzip", &["-c"], dump).stdout(File::create(&other).unwrap()).status().unwrap().success());
    row_beside("The count, gzip", time_to_count(&other, peer), "`gzip -dc`", time("gzip", &["-dc"], &other));
}
