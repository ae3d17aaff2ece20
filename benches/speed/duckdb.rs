//! DuckDB as the baseline. It runs in one Python process that times each query itself, so that its
//! figures include no start-up.

use crate::cost::{Cost, warm_cache};
use std::{
    io::{BufRead, BufReader, Lines, Write},
    path::{Path, PathBuf},
    process::{Child, ChildStdout, Command, Stdio},
};

/// Runs each line of its input, and prints the first value of the result and the query's times.
const SERVER: &str = r#"
import duckdb, json, sys, time
db = duckdb.connect()
db.execute("SET enable_progress_bar = false")
for line in sys.stdin:
    wall, processor = time.perf_counter(), time.process_time()
    rows = db.execute(json.loads(line)).fetchall()
    print(json.dumps([str(rows[0][0]) if rows else "", time.perf_counter() - wall, time.process_time() - processor]), flush=True)
"#;

/// The equivalent of [`crate::FILTER`].
const CONDITION: &str = "data.consent_state = 2 AND data.geoip_country_iso_code = 'DE'";

/// The first value of a query's result, and what the query cost.
pub struct Answer<T> {
    pub value: T,
    pub cost: Cost,
}

/// A DuckDB process that answers questions about one dump.
pub struct DuckDb {
    process: Child,
    answers: Lines<BufReader<ChildStdout>>,
    dump: PathBuf,
    pub version: String,
    pub event_count: usize,
    /// The number of events that match [`crate::FILTER`].
    pub match_count: usize,
}

impl DuckDb {
    /// Starts DuckDB, and counts the events and the matches in `dump`.
    pub fn start(dump: &Path) -> Self {
        let mut process = Command::new("python3")
            .args(["-c", SERVER])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("python3 must be installed");
        let answers = BufReader::new(process.stdout.take().unwrap()).lines();
        let mut duckdb = Self {
            process,
            answers,
            dump: dump.into(),
            version: String::new(),
            event_count: 0,
            match_count: 0,
        };

        duckdb.version = duckdb.run("SELECT version()").value;
        duckdb.event_count = duckdb.run_on_dump("SELECT count(*) FROM DUMP").value;
        duckdb.match_count = duckdb.count_matches().value;
        duckdb
    }

    /// Counts the matches straight from the file.
    pub fn count_matches(&mut self) -> Answer<usize> {
        self.run_on_dump(&format!("SELECT count(*) FROM DUMP WHERE {CONDITION}"))
    }

    /// Loads the dump into a table in memory, which replaces any earlier one.
    pub fn load(&mut self) -> Cost {
        self.unload();
        self.run_on_dump("CREATE TABLE events AS SELECT * FROM DUMP")
            .cost
    }

    /// Frees the memory of the loaded table.
    pub fn unload(&mut self) {
        self.run("DROP TABLE IF EXISTS events");
    }

    /// Counts the matches in the table that [`DuckDb::load`] has made.
    pub fn filter_loaded(&mut self) -> Cost {
        self.run(&format!("SELECT count(*) FROM events WHERE {CONDITION}"))
            .cost
    }

    /// Formats the rows of `query` as NDJSON, discards them, and returns their number.
    pub fn export(&mut self, query: &str) -> Answer<usize> {
        self.run_on_dump(&format!(
            "COPY ({query}) TO '/dev/null' (FORMAT json, USE_TMP_FILE false)"
        ))
    }

    /// Runs `sql`, in which `DUMP` stands for the file. Its result must be a number of rows.
    fn run_on_dump(&mut self, sql: &str) -> Answer<usize> {
        warm_cache(&self.dump);
        let path = self.dump.display().to_string().replace('\'', "''");
        let answer = self.run(&sql.replace("DUMP", &format!("read_ndjson('{path}')")));
        Answer {
            value: answer.value.parse().unwrap(),
            cost: answer.cost,
        }
    }

    fn run(&mut self, sql: &str) -> Answer<String> {
        // If the process has died, the missing answer below has the better message.
        let stdin = self.process.stdin.as_mut().unwrap();
        _ = writeln!(stdin, "{}", serde_json::json!(sql));

        let line = self
            .answers
            .next()
            .expect("DuckDB did not answer; try `pip install duckdb`")
            .unwrap();
        let (value, wall, processor) = serde_json::from_str(&line).unwrap();
        Answer {
            value,
            cost: Cost { wall, processor },
        }
    }
}

impl Drop for DuckDb {
    fn drop(&mut self) {
        // The script exits at the end of its input.
        drop(self.process.stdin.take());
        _ = self.process.wait();
    }
}
