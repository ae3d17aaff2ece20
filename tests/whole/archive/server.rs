//! A database for one test, on the ClickHouse server that `TEST_CLICKHOUSE` names.
//!
//! With `TEST_CLICKHOUSE_CLUSTER` or `TEST_CLICKHOUSE_SHARDS=2`, its table is distributed, so that
//! the same tests cover a cluster.

use super::relay::Relay;
use crate::support::{http_status, process::Home};
use base64::{Engine, prelude::BASE64_STANDARD};
use std::{
    env,
    io::{Read, Write},
    net::TcpStream,
    sync::atomic::{AtomicUsize, Ordering},
};

/// A database with a random name. It is dropped after a test that passes, and kept otherwise.
pub struct Database {
    /// The server's `HOST:PORT`, for plain HTTP.
    host: String,
    name: String,
    /// The value for `--archive` and `--to`.
    pub url: String,
    /// A home whose environment has the server's credentials.
    pub home: Home,
}

impl Database {
    /// Creates a database with a new home.
    pub fn new() -> Self {
        Self::in_home(Home::new())
    }

    /// Creates a database that is distributed if the environment asks for that.
    pub fn in_home(home: Home) -> Self {
        let database = Self::on_one_node(home);
        database.home.write("nothing", "");
        if let Ok(cluster) = env::var("TEST_CLICKHOUSE_CLUSTER") {
            database.home.out(&[
                "import",
                "nothing",
                "--to",
                &database.url,
                "--cluster",
                &cluster,
            ]);
        } else if env::var("TEST_CLICKHOUSE_SHARDS").as_deref() == Ok("2") {
            database.spread_over_two_shards();
        }
        database
    }

    /// Names a database that the first import creates, on one node whatever the environment says.
    pub fn on_one_node(mut home: Home) -> Self {
        let Ok(server) = env::var("TEST_CLICKHOUSE") else {
            panic!("set TEST_CLICKHOUSE to http://127.0.0.1:PORT");
        };
        for (name, value) in env::vars() {
            if name.starts_with("CLICKHOUSE_") {
                home = home.env(&name, &value);
            }
        }

        let host = server
            .trim_start_matches("http://")
            .trim_end_matches('/')
            .to_owned();
        let name = format!("test_{:x}", fastrand::u64(..));
        Self {
            url: format!("http://{host}/{name}"),
            host,
            name,
            home,
        }
    }

    /// Does what `--cluster` does, on the two shards of `tests/clickhouse/serve` and without replicas.
    fn spread_over_two_shards(&self) {
        static NEXT_TABLE: AtomicUsize = AtomicUsize::new(0);
        let table = format!("t{}", NEXT_TABLE.fetch_add(1, Ordering::Relaxed));

        self.import("nothing");
        self.sql("CREATE DATABASE IF NOT EXISTS shards");
        self.sql(&format!(
            "CREATE OR REPLACE TABLE shards.{table} AS DB.events"
        ));

        // The comment holds the version of the schema.
        let comment =
            self.sql("SELECT comment FROM system.tables WHERE database = 'DB' AND name = 'events'");
        self.sql("DROP TABLE DB.events");
        self.sql(&format!(
            "CREATE TABLE DB.events AS shards.{table} \
             ENGINE = Distributed(two_shards, shards, {table}, subject_hash) COMMENT '{}'",
            comment.trim()
        ));
    }

    /// Runs a statement in which `DB` stands for this database, and returns its result.
    pub fn sql(&self, statement: &str) -> String {
        let user = env::var("CLICKHOUSE_USER").unwrap_or("default".into());
        let password = env::var("CLICKHOUSE_PASSWORD").unwrap_or_default();
        let login = BASE64_STANDARD.encode(format!("{user}:{password}"));
        let statement = statement.replace("DB", &self.name);
        let length = statement.len();

        let mut stream = TcpStream::connect(&self.host).unwrap();
        write!(
            stream,
            "POST / HTTP/1.0\r\nAuthorization: Basic {login}\r\n\
             Content-Length: {length}\r\n\r\n{statement}"
        )
        .unwrap();

        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        assert_eq!(http_status(&response), 200, "{response}");
        let (_head, body) = response.split_once("\r\n\r\n").unwrap();
        body.into()
    }

    /// Imports all events of a file, and returns the summary on standard error.
    pub fn import(&self, file: &str) -> String {
        let done = self
            .home
            .run(&["import", file, "--all-types", "--to", &self.url]);
        done.assert_code(0);
        done.err
    }

    /// Writes `events` to `file` in the home, and imports it.
    pub fn write_and_import(&self, file: &str, events: &str) {
        self.home.write(file, events);
        self.import(file);
    }

    /// Returns `count` generated events as NDJSON.
    pub fn generate(&self, count: usize) -> String {
        self.home.out(&["generate", "--count", &count.to_string()])
    }

    /// Returns the standard output of a command on the archive, which must succeed.
    pub fn out(&self, args: &[&str]) -> String {
        self.home.out(&[args, &["--archive", &self.url]].concat())
    }

    /// Returns the number of consent events in the archive.
    pub fn count(&self) -> usize {
        self.out(&["query", "--count"]).trim().parse().unwrap()
    }

    /// Starts a relay to this database.
    pub fn relay(&self) -> Relay {
        Relay::start(&self.host, &self.name)
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.sql("DROP DATABASE IF EXISTS DB");
        }
    }
}
