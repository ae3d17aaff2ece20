//! An archive beside the same events in a file. The server must be on this machine, and need no password.

use crate::{
    BINARY, FILTER,
    commands::{count, peak_memory, quietly},
    cost::{median, row, row_beside, seconds, show},
    screen::open,
};
use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    path::Path,
    process::Command,
};

struct Server<'a>(&'a str);

impl Server<'_> {
    fn sql(&self, statement: &str) -> String {
        let (mut stream, mut reply) = (
            TcpStream::connect(self.0.trim_start_matches("http://")).unwrap(),
            String::new(),
        );
        write!(
            stream,
            "POST / HTTP/1.0\r\nContent-Length: {}\r\n\r\n{statement}",
            statement.len()
        )
        .unwrap();
        stream.read_to_string(&mut reply).unwrap();
        assert_eq!(&reply[9..12], "200", "{reply}");
        reply.split_once("\r\n\r\n").unwrap().1.trim().into()
    }

    fn number(&self, query: &str) -> f64 {
        self.sql(query).parse().unwrap()
    }

    /// What the server reads for `work`.
    fn reading(&self, work: impl FnOnce()) -> String {
        let totals = || {
            ["SelectedRows", "SelectedBytes"].map(|name| {
                self.number(&format!(
                    "SELECT sum(value) FROM system.events WHERE event = '{name}'"
                ))
            })
        };
        let before = totals();
        work();
        let after = totals();
        format!(
            "reads {:.1} million rows, {:.0} MB",
            (after[0] - before[0]) / 1e6,
            (after[1] - before[1]) / 1e6
        )
    }

    fn settle(&self) {
        while self.number("SELECT count() FROM system.merges") > 0.0 {
            std::thread::sleep(std::time::Duration::from_millis(500));
        }
    }
}

fn time(args: &[&str], last: &Path) -> f64 {
    median(3, || {
        seconds(|| assert!(quietly(BINARY, args, last).status().unwrap().success()))
    })
}

fn measure_import(server: &Server<'_>, url: &str, dump: &Path) {
    server.sql("DROP DATABASE IF EXISTS benchmark SYNC");
    server.sql("CREATE DATABASE benchmark");
    server.sql(
        "CREATE TABLE benchmark.lines (line String CODEC(ZSTD)) ENGINE = MergeTree ORDER BY ()",
    );
    let plain = seconds(|| {
        _ = server.sql(&format!(
            "INSERT INTO benchmark.lines SELECT * FROM file('{}', LineAsString)",
            dump.display()
        ))
    });
    server.sql("DROP TABLE benchmark.lines SYNC");
    let mut peak = String::new();
    row_beside(
        "`import`",
        seconds(|| peak = peak_memory(&["import", "--to", url], dump)),
        "ClickHouse's insert of the lines",
        plain,
    );
    row("its peak memory", &peak, "");
    server.settle();
    let stored = server.number(
        "SELECT sum(bytes_on_disk) FROM system.parts WHERE database = 'benchmark' AND active",
    );
    row(
        "On disk",
        &format!("{:.0} MB", stored / 1e6),
        &format!(
            "{:.3} × the file",
            stored / dump.metadata().unwrap().len() as f64
        ),
    );
}

pub fn measure(server: &str, dump: &Path, scratch: &Path) {
    let (url, server) = (format!("{server}/benchmark"), Server(server));
    println!("| Work | Figure | Beside |\n|---|---|---|");
    measure_import(&server, &url, dump);
    let counted = Command::new(BINARY)
        .args(["query", "--count", "-q", FILTER, "--archive", &url])
        .output()
        .unwrap()
        .stdout;
    assert_eq!(
        String::from_utf8(counted).unwrap().trim(),
        count(dump, FILTER).to_string()
    );

    let first: serde_json::Value = serde_json::from_str(
        &BufReader::new(std::fs::File::open(dump).unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap(),
    )
    .unwrap();
    let (archive, subject) = (Path::new(&url), first["data"]["subject"].as_str().unwrap());
    for (name, args) in [
        (
            "A count on two fields",
            &["query", "--count", "-q", FILTER][..],
        ),
        ("`state --subject`", &["state", "--subject", subject]),
    ] {
        let archived = [args, &["--archive"]].concat();
        row_beside(name, time(&archived, archive), "the file", time(args, dump));
        let mut peak = String::new();
        let read = server.reading(|| peak = peak_memory(&archived, archive));
        row("its peak memory", &peak, &read);
    }
    let first_screen = || {
        let began = std::time::Instant::now();
        let mut ui = open(scratch, &["--archive", &url]);
        let time = (ui.shows("▶"), began.elapsed().as_secs_f64()).1;
        ui.shows(" per ");
        time
    };
    row(
        "UI: first events",
        &show(median(3, first_screen)),
        &format!(
            "with the count and the chart, {}",
            server.reading(|| _ = first_screen())
        ),
    );
    let (mut peak, mut time) = (String::new(), 0.0);
    let read =
        server.reading(|| time = seconds(|| peak = peak_memory(&["state", "--archive"], archive)));
    row(
        "`state` for everyone, once",
        &format!("{}, {peak}", show(time)),
        &read,
    );
}
