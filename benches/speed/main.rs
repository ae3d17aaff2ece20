//! Measures the release binary beside DuckDB, on Linux, and prints a Markdown table.
//! `docs/performance.md` has the method.
//!
//! `cargo bench` generates a million events, `cargo bench -- 100000` generates that many, and
//! `cargo bench -- FILE` takes an NDJSON file of events (a *dump*). With a second, larger dump, it
//! measures growth instead. With `TEST_CLICKHOUSE` set, it measures an archive on that server instead.
#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::print_stdout,
    reason = "a failed measurement should stop the run"
)]

mod archive;
mod commands;
mod cost;
mod duckdb;
mod forms;
mod growth;
mod procfs;
mod run;
mod screen;
mod shapes;
mod table;
#[path = "../../tests/whole/support/terminal.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod terminal;
mod ui;

use duckdb::DuckDb;
use procfs::MachineTicks;
use std::{
    fs::File,
    path::{Path, PathBuf},
    process::Command,
};

const BINARY: &str = env!("CARGO_BIN_EXE_consent-explorer");

/// The filter that most measurements use. DuckDB runs its equivalent in SQL.
const FILTER: &str = "state=deny country=DE";

const DEFAULT_EVENT_COUNT: &str = "1000000";

/// Returns the dump that `argument` names or, if it is a number, a new one with that many events.
fn find_or_generate_dump(argument: &str, scratch: &Path) -> PathBuf {
    if argument.parse::<usize>().is_err() {
        return Path::new(argument)
            .canonicalize()
            .expect("give a number of events, or a dump");
    }

    let path = scratch.join(format!("{argument}.ndjson"));
    let status = Command::new(BINARY)
        .args(["generate", "--count", argument])
        .stdout(File::create(&path).unwrap())
        .status()
        .unwrap();
    assert!(status.success());
    path
}

fn measure_beside_duckdb(dump: &Path, scratch: &Path) {
    let mut duckdb = DuckDb::start(dump);
    let gigabytes = dump.metadata().unwrap().len() as f64 / 1e9;
    println!(
        "{} events, {gigabytes:.2} GB; DuckDB {}\n",
        duckdb.event_count, duckdb.version
    );
    table::print_header();

    screen::measure(dump, scratch, &mut duckdb);
    duckdb.unload();
    commands::measure(dump, scratch, &mut duckdb);
    forms::measure(dump, scratch);
    shapes::measure(scratch);
}

fn main() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let scratch = folder.path();
    // Cargo passes flags of its own, such as `--bench`.
    let mut arguments = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'));
    let first = arguments.next().unwrap_or(DEFAULT_EVENT_COUNT.into());
    let dump = find_or_generate_dump(&first, scratch);

    if let Ok(server) = std::env::var("TEST_CLICKHOUSE") {
        archive::measure(&server, &dump, scratch);
        return;
    }

    let before = MachineTicks::now();
    if let Some(second) = arguments.next() {
        table::print_header();
        growth::measure(&dump, &find_or_generate_dump(&second, scratch), scratch);
    } else {
        measure_beside_duckdb(&dump, scratch);
    }

    let stolen = MachineTicks::now().stolen_percent_since(&before);
    println!("\nThe host withheld {stolen:.1}% of the processor time.");
}
