//! The UI, timed from a key in a pseudo-terminal to the frame that shows its answer.

use crate::{
    BINARY, FILTER,
    commands::count,
    cost::{
        Cost, alternating, cached, median, memory, processor_time, quantile, row, row_beside,
        row_of_costs, seconds, show,
    },
    peer::Peer,
    terminal::Terminal,
};
use std::{
    fs::{self, File},
    io::{BufRead, BufReader, Write},
    path::Path,
    time::{Duration, Instant},
};

const LIVE_RATE: usize = 20_000;

pub fn open(scratch: &Path, args: &[&str]) -> Terminal {
    Terminal::open(
        (160, 45),
        BINARY,
        args,
        scratch,
        &[("HOME".into(), scratch.display().to_string())],
    )
}

pub fn paste(text: &str) -> String {
    format!("\x1b[200~{text}\x1b[201~")
}

fn until_status_has(ui: &mut Terminal, part: &str) {
    ui.until(part, |ui| {
        ui.parser
            .screen()
            .rows(0, 160)
            .next()
            .unwrap()
            .replace(',', "")
            .contains(part)
    });
}

/// The share of a core that it uses over `length`.
fn busyness(ui: &mut Terminal, length: Duration) -> f64 {
    let nanos = |pid| {
        let tasks = fs::read_dir(format!("/proc/{pid}/task")).unwrap();
        tasks
            .filter_map(|task| {
                fs::read_to_string(task.ok()?.path().join("schedstat"))
                    .ok()?
                    .split(' ')
                    .next()?
                    .parse::<f64>()
                    .ok()
            })
            .sum::<f64>()
    };
    let before = nanos(ui.pid());
    ui.watch(length, |_| false);
    (nanos(ui.pid()) - before).max(0.0) / length.as_nanos() as f64
}

pub fn settle(ui: &mut Terminal) {
    while busyness(ui, Duration::from_millis(100)) > 0.05 {}
}

/// The times to switch the detail to raw JSON and back, for as long as `goes_on`.
fn key_times(ui: &mut Terminal, goes_on: impl Fn(&Terminal) -> bool) -> Vec<f64> {
    let mut times = Vec::new();
    while times.is_empty() || goes_on(ui) {
        for title in ["Raw JSON", "Detail"] {
            times.push(seconds(|| _ = ui.press("r").shows(title)));
            std::thread::sleep(Duration::from_millis(10));
        }
    }
    times
}

fn row_of_keys(doing: &str, times: Vec<f64>) {
    let count = times.len();
    row(
        &format!("Key to frame while {doing}, p99"),
        &show(quantile(times, 0.99)),
        &format!("{count} keys"),
    );
}

/// Until the screen says that all `events` are there.
pub fn load(dump: &Path, scratch: &Path, events: usize) -> Cost {
    let dump = cached(dump).to_str().unwrap();
    let (began, mut ui) = (Instant::now(), open(scratch, &[dump]));
    until_status_has(&mut ui, "LOADED");
    until_status_has(&mut ui, &format!(" {events} events"));
    Cost {
        wall: began.elapsed().as_secs_f64(),
        processor: processor_time(ui.pid()),
    }
}

/// Waits for the load, and then for the findings, which follow it.
pub fn row_of_memory(ui: &mut Terminal, dump: &Path) {
    let (pid, size) = (ui.pid(), dump.metadata().unwrap().len() as f64 / 1e6);
    let row_of = |when: &str, measure: &str| {
        let megabytes = memory(pid, measure).unwrap();
        row(
            &format!("UI: memory {when}"),
            &format!("{megabytes:.0} MB"),
            &format!("{:.2} × the file", megabytes / size),
        );
    };
    until_status_has(ui, "LOADED");
    row_of("when loaded", "VmRSS");
    settle(ui);
    row_of("at its peak, while it works out the findings", "VmHWM");
    row_of("after that", "VmRSS");
}

fn measure_loading(path: &Path, scratch: &Path, peer: &mut Peer) {
    let (dump, events) = (cached(path).to_str().unwrap(), peer.events);
    let first = median(5, || {
        let began = Instant::now();
        let mut ui = open(scratch, &[dump]);
        ui.shows("▶").press("r").shows("Raw JSON");
        began.elapsed().as_secs_f64()
    });
    row("UI: first events, and a key answered", &show(first), "");
    let [other, own] = alternating(
        5,
        [&mut || peer.load(), &mut || load(path, scratch, events)],
    );
    row_of_costs("UI: all loaded", own, &[("DuckDB", other)]);
    row_of_keys(
        "loading",
        (0..3)
            .flat_map(|_| {
                key_times(open(scratch, &[dump]).shows("▶"), |ui| {
                    !ui.text().contains("LOADED")
                })
            })
            .collect(),
    );
}

fn measure_answers(dump: &Path, scratch: &Path, peer: &mut Peer) {
    let mut ui = open(scratch, &[cached(dump).to_str().unwrap()]);
    row_of_memory(&mut ui, dump);

    let mut filtered = |filter: &str, matches: usize| {
        let wall = seconds(|| {
            until_status_has(
                ui.press(&paste(&format!("{filter} "))),
                &format!(" {matches} of "),
            )
        });
        settle(ui.press("\r\x18").shows("no filter"));
        wall
    };
    let matches = peer.matches;
    let times: Vec<[f64; 2]> = (0..15)
        .map(|_| [filtered(FILTER, matches), peer.filter().wall])
        .collect();
    let [own, other] = [0, 1].map(|whose| quantile(times.iter().map(|pair| pair[whose]), 0.5));
    row_beside(&format!("Filter `{FILTER}`"), own, "DuckDB", other);
    for (name, filter) in [
        ("Free text", "firefox"),
        ("Free text", "c0ffee"),
        ("Fuzzy", "~jsca"),
    ] {
        let matches = count(dump, filter);
        row(
            &format!("{name} `{filter}`"),
            &show(median(9, || filtered(filter, matches))),
            "",
        );
    }
    // A fresh filter and another field before each run leave no answer to be reused.
    let mut answer = |name: &str, before: &str, keys: &str, sign: &str, after: &str| {
        let time = median(5, || {
            settle(ui.press(before));
            let time = seconds(|| _ = ui.press(keys).shows(sign));
            ui.press(after)
                .until("the list", |ui| !ui.text().contains(sign));
            time
        });
        row(name, &show(time), "");
    };
    answer(
        "Completion of `user=je`",
        &paste("app="),
        &format!("\x15{}", paste("user=je")),
        "│ j",
        "\x15\r",
    );
    answer(
        "Histogram",
        &paste("id=none "),
        "\x15",
        " per ",
        &paste("id=none "),
    );
    answer(
        "Facets and map",
        &format!("{}\ro", paste("id=none")),
        "\x18",
        &format!("{} events located", grouped(peer.events)),
        "1",
    );
    answer("One subject's history", "k", "s", "as of 20", "1");

    let typed = "firefox OR ~jsca OR user:/^a.*7@/ OR berlin";
    let mut times = Vec::new();
    for _ in 0..4 {
        ui.press("/\x15");
        for end in 1..=typed.len() {
            times.push(seconds(|| {
                _ = ui
                    .press(&typed[end - 1..end])
                    .shows(&format!("/ {}", typed[..end].trim_end()))
            }));
            std::thread::sleep(Duration::from_millis(10));
        }
        ui.press("\r\x18").shows("no filter");
    }
    row_of_keys("filtering", times);
    settle(&mut ui);
    row(
        "Idle with a file open",
        &format!(
            "{:.2}% of a core",
            100.0 * busyness(&mut ui, Duration::from_secs(5))
        ),
        "",
    );
}

fn grouped(number: usize) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", grouped(number / 1000), number % 1000)
    }
}

fn measure_tail(dump: &Path, scratch: &Path) {
    let lines: Vec<String> = BufReader::new(File::open(dump).unwrap())
        .lines()
        .take(10 * LIVE_RATE)
        .map(|line| line.unwrap() + "\n")
        .collect();
    let mut log = File::create(scratch.join("log")).unwrap();
    let mut ui = open(scratch, &["--follow", "log"]);
    ui.shows("LIVE");
    let times = std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            let began = Instant::now();
            for (chunk, number) in lines.chunks(LIVE_RATE / 100).zip(0..) {
                std::thread::sleep(
                    (Duration::from_millis(10) * number).saturating_sub(began.elapsed()),
                );
                log.write_all(chunk.concat().as_bytes()).unwrap();
            }
        });
        key_times(ui.shows("▶"), |_| !writer.is_finished())
    });
    until_status_has(&mut ui, &format!(" {} events", lines.len()));
    row_of_keys("receiving 20,000 events a second", times);
    // The last findings wait for their worker's rest.
    ui.watch(Duration::from_secs(10), |_| false);
    row(
        "Idle with a quiet followed file",
        &format!(
            "{:.2}% of a core",
            100.0 * busyness(&mut ui, Duration::from_secs(5))
        ),
        "",
    );
}

pub fn measure(dump: &Path, scratch: &Path, peer: &mut Peer) {
    measure_loading(dump, scratch, peer);
    measure_answers(dump, scratch, peer);
    measure_tail(dump, scratch);
}
