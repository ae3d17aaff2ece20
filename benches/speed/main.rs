//! Measures the release binary beside DuckDB, on Linux. `docs/performance.md` has the method.
//!
//! `cargo bench` makes a million events, `cargo bench -- 100000` that many, and
//! `cargo bench -- FILE` takes an NDJSON dump. With `TEST_CLICKHOUSE` set, it measures an archive on that server instead.
#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::print_stdout,
    reason = "a failed measurement should stop the run"
)]

mod archive;
mod commands;
mod peer;
mod screen;
#[path = "../../tests/whole/support/terminal.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod terminal;

use std::{fs::File, path::Path, process::Command, time::Instant};

const BINARY: &str = env!("CARGO_BIN_EXE_consent-explorer");
const FILTER: &str = "state=deny country=DE";

fn seconds(work: impl FnOnce()) -> f64 {
    let began = Instant::now();
    work();
    began.elapsed().as_secs_f64()
}

fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[((values.len() - 1) as f64 * share).round() as usize]
}

fn median(runs: usize, run: impl FnMut() -> f64) -> f64 {
    quantile(std::iter::repeat_with(run).take(runs), 0.5)
}

/// The most memory that a running process has had, in megabytes.
fn peak_memory(pid: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    Some(status.split("VmHWM:").nth(1)?.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0 / 1e6)
}

/// The machine's working ticks so far, and the ticks that the host of a virtual one has withheld.
fn ticks() -> (f64, f64) {
    let stat = std::fs::read_to_string("/proc/stat").unwrap();
    let all: Vec<f64> = stat.split_whitespace().skip(1).take(8).map(|tick| tick.parse().unwrap()).collect();
    (all[..3].iter().sum(), all[7])
}

fn show(seconds: f64) -> String {
    if seconds < 0.5 { format!("{:.1} ms", seconds * 1000.0) } else { format!("{seconds:.2} s") }
}

fn row(work: &str, figure: &str, beside: &str) {
    println!("| {work} | {figure} | {beside} |");
}

fn row_beside(work: &str, own: f64, name: &str, other: f64) {
    row(work, &show(own), &format!("{:.2} × {name} ({})", own / other, show(other)));
}

fn main() {
    let wanted =
        std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or("1000000".into());
    let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let made = scratch.path().join("events.ndjson");
    let dump = if wanted.parse::<usize>().is_ok() {
        assert!(
            Command::new(BINARY)
                .args(["generate", "--count", &wanted])
                .stdout(File::create(&made).unwrap())
                .status()
                .unwrap()
                .success()
        );
        made
    } else {
        Path::new(&wanted).canonicalize().expect("give a number of events, or a dump")
    };
    if let Ok(server) = std::env::var("TEST_CLICKHOUSE") {
        return archive::measure(&server, &dump, scratch.path());
    }

    let before = ticks();
    let peer = peer::measure(&dump);
    println!(
        "{} events, {:.2} GB; DuckDB {}\n",
        peer.events,
        dump.metadata().unwrap().len() as f64 / 1e9,
        peer.version
    );
    println!("| Work | Figure | Beside |\n|---|---|---|");
    let load = screen::measure(&dump, scratch.path(), &peer);
    commands::measure(&dump, scratch.path(), &peer, load);
    let after = ticks();
    let (worked, stolen) = (after.0 - before.0, after.1 - before.1);
    println!("\nThe host withheld {:.1}% of the processor time.", 100.0 * stolen / (worked + stolen));
}
