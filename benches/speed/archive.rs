//! Measures an archive (a ClickHouse database of events) beside the same events in a file.
//!
//! The server must be on this machine, since it reads the dump itself, and must need no password.
//! Its database `benchmark` is replaced.

use crate::{
    BINARY, FILTER,
    cost::{median_of_runs, seconds},
    run,
    table::{format_seconds, print_header, print_row, print_time_ratio},
    ui::{self, CURSOR, HISTOGRAM},
};
use std::{
    fs::File,
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    path::Path,
    time::{Duration, Instant},
};

/// The server under test.
struct Server {
    /// The server's `HOST:PORT`, for plain HTTP.
    address: String,
    /// The URL of the benchmark's database.
    archive_url: String,
}

/// The amount of data that the server has read from its tables since it started.
struct ReadTotals {
    rows: f64,
    bytes: f64,
}

impl ReadTotals {
    /// Describes what the server has read between `earlier` and these totals.
    fn format_since(&self, earlier: &Self) -> String {
        let million_rows = (self.rows - earlier.rows) / 1e6;
        let megabytes = (self.bytes - earlier.bytes) / 1e6;
        format!("reads {million_rows:.1} million rows, {megabytes:.0} MB")
    }
}

impl Server {
    fn new(url: &str) -> Self {
        Self {
            address: url.trim_start_matches("http://").into(),
            archive_url: format!("{url}/benchmark"),
        }
    }

    /// Returns the archive's URL in the form in which [`run`] takes a source.
    fn archive(&self) -> &Path {
        Path::new(&self.archive_url)
    }

    /// Runs `statement`, and returns its result without surrounding whitespace.
    fn sql(&self, statement: &str) -> String {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let length = statement.len();
        write!(
            stream,
            "POST / HTTP/1.0\r\nContent-Length: {length}\r\n\r\n{statement}"
        )
        .unwrap();

        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        let (head, body) = response.split_once("\r\n\r\n").unwrap();
        assert_eq!(head.split(' ').nth(1), Some("200"), "{response}");
        body.trim().into()
    }

    fn number(&self, query: &str) -> f64 {
        self.sql(query).parse().unwrap()
    }

    fn read_totals(&self) -> ReadTotals {
        let counter = |name| {
            self.number(&format!(
                "SELECT sum(value) FROM system.events WHERE event = '{name}'"
            ))
        };
        ReadTotals {
            rows: counter("SelectedRows"),
            bytes: counter("SelectedBytes"),
        }
    }

    fn wait_for_merges(&self) {
        while self.number("SELECT count() FROM system.merges") > 0.0 {
            std::thread::sleep(Duration::from_millis(500));
        }
    }
}

/// Returns the median wall time of a command.
fn time_command(args: &[&str], source: &Path) -> f64 {
    let run_once = || {
        let status = run::quiet_command(BINARY, args, source).status().unwrap();
        assert!(status.success());
    };
    median_of_runs(3, || seconds(run_once))
}

/// Returns the time that the server needs to store the dump's lines without parsing them.
fn time_plain_insert(server: &Server, dump: &Path) -> f64 {
    server.sql(
        "CREATE TABLE benchmark.lines (line String CODEC(ZSTD)) ENGINE = MergeTree ORDER BY ()",
    );
    let insert = format!(
        "INSERT INTO benchmark.lines SELECT * FROM file('{}', LineAsString)",
        dump.display()
    );
    let time = seconds(|| {
        server.sql(&insert);
    });
    server.sql("DROP TABLE benchmark.lines SYNC");
    time
}

fn measure_import(server: &Server, dump: &Path) {
    server.sql("DROP DATABASE IF EXISTS benchmark SYNC");
    server.sql("CREATE DATABASE benchmark");
    let plain_insert = time_plain_insert(server, dump);

    let start = Instant::now();
    let peak = run::peak_memory(&["import", "--to", &server.archive_url], dump);
    let import = start.elapsed().as_secs_f64();
    print_time_ratio(
        "`import`",
        import,
        "ClickHouse's insert of the lines",
        plain_insert,
    );
    print_row("its peak memory", &peak, "");

    server.wait_for_merges();
    let stored = server.number(
        "SELECT sum(bytes_on_disk) FROM system.parts WHERE database = 'benchmark' AND active",
    );
    let ratio = stored / dump.metadata().unwrap().len() as f64;
    print_row(
        "On disk",
        &format!("{:.0} MB", stored / 1e6),
        &format!("{ratio:.3} × the file"),
    );
}

/// Measures one command on the archive, beside the same command on the dump.
fn measure_command(server: &Server, name: &str, args: &[&str], dump: &Path) {
    let archive_args = [args, &["--archive"]].concat();
    let on_archive = time_command(&archive_args, server.archive());
    let on_file = time_command(args, dump);
    print_time_ratio(name, on_archive, "the file", on_file);

    let before = server.read_totals();
    let peak = run::peak_memory(&archive_args, server.archive());
    print_row(
        "its peak memory",
        &peak,
        &server.read_totals().format_since(&before),
    );
}

/// Returns the time until the UI lists events, and waits for its chart too.
fn time_first_screen(server: &Server, scratch: &Path) -> f64 {
    let start = Instant::now();
    let mut ui = ui::open(scratch, &["--archive", &server.archive_url]);
    ui.shows(CURSOR);
    let time = start.elapsed().as_secs_f64();
    ui.shows(HISTOGRAM);
    time
}

fn measure_first_screen(server: &Server, scratch: &Path) {
    let time = median_of_runs(3, || time_first_screen(server, scratch));

    let before = server.read_totals();
    time_first_screen(server, scratch);
    let reads = server.read_totals().format_since(&before);
    print_row(
        "UI: first events",
        &format_seconds(time),
        &format!("with the count and the chart, {reads}"),
    );
}

fn measure_state_for_everyone(server: &Server) {
    let before = server.read_totals();
    let start = Instant::now();
    let peak = run::peak_memory(&["state", "--archive"], server.archive());
    let time = format_seconds(start.elapsed().as_secs_f64());
    let reads = server.read_totals().format_since(&before);
    print_row(
        "`state` for everyone, once",
        &format!("{time}, {peak}"),
        &reads,
    );
}

/// Returns the subject of the first event in `dump`.
fn first_subject(dump: &Path) -> String {
    let mut lines = BufReader::new(File::open(dump).unwrap()).lines();
    let event: serde_json::Value = serde_json::from_str(&lines.next().unwrap().unwrap()).unwrap();
    event["data"]["subject"].as_str().unwrap().into()
}

/// Imports `dump` into the server at `url`, and prints the whole table.
pub fn measure(url: &str, dump: &Path, scratch: &Path) {
    let server = Server::new(url);
    print_header();
    measure_import(&server, dump);

    let archived_count = run::stdout(
        &["query", "--count", "-q", FILTER, "--archive"],
        server.archive(),
    );
    assert_eq!(archived_count.trim(), run::count(dump, FILTER).to_string());

    measure_command(
        &server,
        "A count on two fields",
        &["query", "--count", "-q", FILTER],
        dump,
    );
    measure_command(
        &server,
        "`state --subject`",
        &["state", "--subject", &first_subject(dump)],
        dump,
    );
    measure_first_screen(&server, scratch);
    measure_state_for_everyone(&server);
}
