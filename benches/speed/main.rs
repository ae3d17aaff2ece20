//! Measures the release binary beside DuckDB, on Linux. `docs/performance.md` has the method.
//!
//! `cargo bench` makes a million events, `cargo bench -- 100000` that many, and
//! `cargo bench -- FILE` takes an NDJSON dump. With a second, larger one, it measures growth instead.
//! With `TEST_CLICKHOUSE` set, it measures an archive on that server instead.
#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::print_stdout,
    reason = "a failed measurement should stop the run"
)]

mod archive;
mod commands;
mod cost;
mod forms;
mod growth;
mod peer;
mod screen;
mod shapes;
#[path = "../../tests/whole/support/terminal.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod terminal;

use std::{
    fs::File,
    path::{Path, PathBuf},
    process::Command,
};

const BINARY: &str = env!("CARGO_BIN_EXE_consent-explorer");
const FILTER: &str = "state=deny country=DE";

/// The machine's working ticks so far, and the ticks that the host of a virtual one has withheld.
fn ticks() -> (f64, f64) {
    let stat = std::fs::read_to_string("/proc/stat").unwrap();
    let all: Vec<f64> = stat
        .split_whitespace()
        .skip(1)
        .take(8)
        .map(|tick| tick.parse().unwrap())
        .collect();
    (all[..3].iter().sum(), all[7])
}

/// The dump that `wanted` names, or a new one with that number of events.
fn dump(wanted: &str, scratch: &Path) -> PathBuf {
    if wanted.parse::<usize>().is_err() {
        return Path::new(wanted)
            .canonicalize()
            .expect("give a number of events, or a dump");
    }
    let (made, mut generate) = (
        scratch.join(format!("{wanted}.ndjson")),
        Command::new(BINARY),
    );
    generate
        .args(["generate", "--count", wanted])
        .stdout(File::create(&made).unwrap());
    assert!(generate.status().unwrap().success());
    made
}

fn main() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let (scratch, mut wanted) = (
        folder.path(),
        std::env::args()
            .skip(1)
            .filter(|argument| !argument.starts_with('-')),
    );
    let events = dump(&wanted.next().unwrap_or("1000000".into()), scratch);
    if let Ok(server) = std::env::var("TEST_CLICKHOUSE") {
        return archive::measure(&server, &events, scratch);
    }

    let (before, heading) = (ticks(), "| Work | Figure | Beside |\n|---|---|---|");
    if let Some(larger) = wanted.next() {
        println!("{heading}");
        growth::measure(&events, &dump(&larger, scratch), scratch);
    } else {
        let (mut peer, size) = (peer::Peer::start(&events), events.metadata().unwrap().len());
        println!(
            "{} events, {:.2} GB; DuckDB {}\n\n{heading}",
            peer.events,
            size as f64 / 1e9,
            peer.version
        );
        screen::measure(&events, scratch, &mut peer);
        peer.unload();
        commands::measure(&events, scratch, &mut peer);
        forms::measure(&events, scratch);
        shapes::measure(scratch);
    }
    let after = ticks();
    let (worked, stolen) = (after.0 - before.0, after.1 - before.1);
    println!(
        "\nThe host withheld {:.1}% of the processor time.",
        100.0 * stolen / (worked + stolen)
    );
}
