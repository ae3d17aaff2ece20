//! DuckDB, which does the same work when it is asked to.

use crate::cost::{Cost, cached};
use std::{
    io::{BufRead, BufReader, Lines, Write},
    path::{Path, PathBuf},
    process::{Child, ChildStdout, Command, Stdio},
};

/// Runs each line of its input, and answers with the first value of the result and the times of the query.
const SERVER: &str = r#"
import duckdb, json, sys, time
db = duckdb.connect()
db.execute("SET enable_progress_bar = false")
for line in sys.stdin:
    wall, processor = time.perf_counter(), time.process_time()
    rows = db.execute(json.loads(line)).fetchall()
    print(json.dumps([str(rows[0][0]) if rows else "", time.perf_counter() - wall, time.process_time() - processor]), flush=True)
"#;

const MATCHES: &str = "data.consent_state = 2 AND data.geoip_country_iso_code = 'DE'";

pub struct Peer {
    process: Child,
    answers: Lines<BufReader<ChildStdout>>,
    dump: PathBuf,
    pub version: String,
    pub events: usize,
    pub matches: usize,
}

impl Peer {
    pub fn start(dump: &Path) -> Self {
        let mut python = Command::new("python3");
        let python = python
            .args(["-c", SERVER])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut process = python.spawn().expect("python3 must be installed");
        let answers = BufReader::new(process.stdout.take().unwrap()).lines();
        let mut peer = Self {
            process,
            answers,
            dump: dump.into(),
            version: String::new(),
            events: 0,
            matches: 0,
        };
        peer.version = peer.run("SELECT version()").0;
        peer.events = peer.read("SELECT count(*) FROM DUMP").0;
        peer.matches = peer.count().0;
        peer
    }

    fn run(&mut self, sql: &str) -> (String, Cost) {
        _ = writeln!(
            self.process.stdin.as_mut().unwrap(),
            "{}",
            serde_json::json!(sql)
        );
        let answer = self
            .answers
            .next()
            .expect("DuckDB did not answer; try `pip install duckdb`")
            .unwrap();
        let (value, wall, processor) = serde_json::from_str(&answer).unwrap();
        (value, Cost { wall, processor })
    }

    /// `DUMP` in `sql` stands for the file, and the result is a number of rows.
    fn read(&mut self, sql: &str) -> (usize, Cost) {
        let source = format!(
            "read_ndjson('{}')",
            cached(&self.dump).display().to_string().replace('\'', "''")
        );
        let (rows, cost) = self.run(&sql.replace("DUMP", &source));
        (rows.parse().unwrap(), cost)
    }

    pub fn count(&mut self) -> (usize, Cost) {
        self.read(&format!("SELECT count(*) FROM DUMP WHERE {MATCHES}"))
    }

    pub fn load(&mut self) -> Cost {
        self.unload();
        self.read("CREATE TABLE events AS SELECT * FROM DUMP").1
    }

    pub fn unload(&mut self) {
        self.run("DROP TABLE IF EXISTS events");
    }

    /// On the table that [`Peer::load`] has made.
    pub fn filter(&mut self) -> Cost {
        self.run(&format!("SELECT count(*) FROM events WHERE {MATCHES}"))
            .1
    }

    /// Writes the rows of `query` as NDJSON, and gives their number.
    pub fn export(&mut self, query: &str) -> (usize, Cost) {
        self.read(&format!(
            "COPY ({query}) TO '/dev/null' (FORMAT json, USE_TMP_FILE false)"
        ))
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        self.process.stdin.take();
        _ = self.process.wait();
    }
}
