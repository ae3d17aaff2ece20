//! A database of a test's own on the server under test, and a relay that can cut the way to it.

use crate::support::process::Home;
use std::{
    env,
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
};

pub struct Database {
    /// `HOST:PORT`, for plain HTTP.
    host: String,
    name: String,
    pub url: String,
    pub home: Home,
}

impl Database {
    pub fn new() -> Self {
        Self::in_home(Home::new())
    }

    /// An import makes it, on one node whatever the variables say.
    pub fn unmade(mut home: Home) -> Self {
        let server = env::var("TEST_CLICKHOUSE")
            .unwrap_or_else(|_| panic!("set TEST_CLICKHOUSE to http://127.0.0.1:PORT"));
        for (name, value) in env::vars().filter(|(name, _)| name.starts_with("CLICKHOUSE_")) {
            home = home.with(&name, &value);
        }
        let (host, name) = (
            server
                .trim_start_matches("http://")
                .trim_end_matches('/')
                .to_owned(),
            format!("test_{:x}", fastrand::u64(..)),
        );
        Self {
            url: format!("http://{host}/{name}"),
            host,
            name,
            home,
        }
    }

    pub fn in_home(home: Home) -> Self {
        let database = Self::unmade(home);
        database.home.write("nothing", "");
        match (
            env::var("TEST_CLICKHOUSE_CLUSTER"),
            env::var("TEST_CLICKHOUSE_SHARDS").as_deref(),
        ) {
            (Ok(cluster), _) => {
                _ = database.home.out(&[
                    "import",
                    "nothing",
                    "--to",
                    &database.url,
                    "--cluster",
                    &cluster,
                ])
            }
            (_, Ok("2")) => database.spread_over_two_shards(),
            _ => {}
        }
        database
    }

    /// As `--cluster` does, but on the two shards of `tests/clickhouse/serve`, and no replicas.
    fn spread_over_two_shards(&self) {
        static TABLES: AtomicUsize = AtomicUsize::new(0);
        let (name, table) = (
            &self.name,
            format!("t{}", TABLES.fetch_add(1, Ordering::Relaxed)),
        );
        self.import("nothing");
        self.sql("CREATE DATABASE IF NOT EXISTS shards");
        self.sql(&format!(
            "CREATE OR REPLACE TABLE shards.{table} AS {name}.events"
        ));
        let comment = self.sql(&format!(
            "SELECT comment FROM system.tables WHERE database = '{name}' AND name = 'events'"
        ));
        self.sql(&format!("DROP TABLE {name}.events"));
        self.sql(&format!("CREATE TABLE {name}.events AS shards.{table} ENGINE = Distributed(two_shards, shards, {table}, subject_hash) COMMENT '{}'", comment.trim()));
    }

    /// `DB` in `statement` stands for this database.
    pub fn sql(&self, statement: &str) -> String {
        use base64::prelude::*;
        let variable = |name| env::var(name).ok();
        let login = format!(
            "{}:{}",
            variable("CLICKHOUSE_USER").unwrap_or("default".into()),
            variable("CLICKHOUSE_PASSWORD").unwrap_or_default()
        );
        let (statement, login) = (
            statement.replace("DB", &self.name),
            BASE64_STANDARD.encode(login),
        );
        let (mut stream, mut reply) = (TcpStream::connect(&self.host).unwrap(), String::new());
        write!(stream, "POST / HTTP/1.0\r\nAuthorization: Basic {login}\r\nContent-Length: {}\r\n\r\n{statement}", statement.len()).unwrap();
        stream.read_to_string(&mut reply).unwrap();
        assert_eq!(&reply[9..12], "200", "{reply}");
        reply.split_once("\r\n\r\n").unwrap().1.into()
    }

    pub fn import(&self, file: &str) -> String {
        let done = self
            .home
            .run(&["import", file, "--all-types", "--to", &self.url]);
        assert_eq!(done.code, 0, "{}", done.err);
        done.err
    }

    pub fn out(&self, args: &[&str]) -> String {
        self.home.out(&[args, &["--archive", &self.url]].concat())
    }

    pub fn count(&self) -> usize {
        self.out(&["query", "--count"]).trim().parse().unwrap()
    }

    pub fn relay(&self) -> Relay {
        let (listener, host) = (TcpListener::bind("127.0.0.1:0").unwrap(), self.host.clone());
        let relay = Relay {
            url: format!("http://{}/{}", listener.local_addr().unwrap(), self.name),
            traffic: Arc::default(),
        };
        let traffic = relay.traffic.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let server = TcpStream::connect(&host).unwrap();
                for (direction, from, to) in [
                    (UP, client.try_clone().unwrap(), server.try_clone().unwrap()),
                    (DOWN, server, client),
                ] {
                    let traffic = traffic.clone();
                    std::thread::spawn(move || pass_on(from, to, direction, &traffic));
                }
            }
        });
        relay
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.sql("DROP DATABASE IF EXISTS DB");
        }
    }
}

pub const UP: usize = 0;
pub const DOWN: usize = 1;

#[derive(Default)]
pub struct Traffic {
    pub bytes: [Vec<u8>; 2],
    /// Connections are cut once so many bytes have passed in this direction.
    pub most: [Option<usize>; 2],
}

pub struct Relay {
    pub url: String,
    pub traffic: Arc<Mutex<Traffic>>,
}

impl Relay {
    pub fn cut_after(&self, direction: usize, more: Option<usize>) {
        let mut traffic = self.traffic.lock().unwrap();
        traffic.most[direction] = more.map(|more| traffic.bytes[direction].len() + more);
    }

    pub fn passed(&self, direction: usize) -> String {
        String::from_utf8_lossy(&self.traffic.lock().unwrap().bytes[direction]).into()
    }
}

fn pass_on(mut from: TcpStream, mut to: TcpStream, direction: usize, traffic: &Mutex<Traffic>) {
    let mut chunk = vec![0; 1 << 16];
    while let Ok(count @ 1..) = from.read(&mut chunk) {
        let mut traffic = traffic.lock().unwrap();
        let allowed = traffic.most[direction].map_or(count, |most| {
            count.min(most.saturating_sub(traffic.bytes[direction].len()))
        });
        traffic.bytes[direction].extend(&chunk[..allowed]);
        drop(traffic);
        if to.write_all(&chunk[..allowed]).is_err() || allowed < count {
            break;
        }
    }
    _ = (from.shutdown(Shutdown::Both), to.shutdown(Shutdown::Both));
}
