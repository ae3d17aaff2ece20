//! DuckDB's times and counts for the same work.

use serde::Deserialize;
use std::{path::Path, process::Command};

const SCRIPT: &str = r#"
import duckdb, json, statistics, sys, time
db, source = duckdb.connect(), "read_ndjson('%s')" % sys.argv[1].replace("'", "''")
db.execute("SET enable_progress_bar = false")
count = "SELECT count(*) FROM %s WHERE data.consent_state = 2 AND data.geoip_country_iso_code = 'DE'"
def timed(sql, runs, before="SELECT 1"):
    def once():
        db.execute(before).fetchall()
        began = time.perf_counter()
        db.execute(sql).fetchall()
        return time.perf_counter() - began
    return statistics.median(once() for _ in range(runs))
print(json.dumps({
    "version": duckdb.__version__,
    "matches": db.execute(count % source).fetchone()[0],
    "count": timed(count % source, 3),
    "load": timed("CREATE TABLE events AS SELECT * FROM " + source, 3, "DROP TABLE IF EXISTS events"),
    "filter": timed(count % "events", 9),
    "events": db.execute("SELECT count(*) FROM events").fetchone()[0],
}))
"#;

/// Times are in seconds.
#[derive(Deserialize)]
pub struct Peer {
    pub version: String,
    pub events: usize,
    pub matches: usize,
    pub count: f64,
    pub load: f64,
    pub filter: f64,
}

pub fn measure(dump: &Path) -> Peer {
    let output =
        Command::new("python3").args(["-c", SCRIPT]).arg(dump).output().expect("python3 must be installed");
    assert!(
        output.status.success(),
        "DuckDB did not run; try `pip install duckdb`\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::from_slice(&output.stdout).unwrap()
}
