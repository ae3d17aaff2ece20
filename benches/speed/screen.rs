//! Measures the UI as a user sees it: from a key in a pseudo-terminal to the frame that shows its
//! answer. The times therefore include the terminal emulation.

use crate::{
    FILTER,
    cost::{Cost, alternating, median, median_of_runs, quantile, seconds, warm_cache},
    duckdb::DuckDb,
    procfs, run,
    table::{format_seconds, print_cost_ratios, print_row, print_time, print_time_ratio},
    terminal::Terminal,
    ui::{
        CLEAR_FILTER, CLEAR_LINE, CURSOR, HISTOGRAM, core_usage, measure_memory, open, open_dump,
        paste, settle, time_keys, wait_for_status,
    },
};
use std::{
    fs::File,
    io::{BufRead, BufReader, Write},
    path::Path,
    thread,
    time::{Duration, Instant},
};

/// The rate at which a followed file grows.
const EVENTS_PER_SECOND: usize = 20_000;

const PAUSE_BETWEEN_KEYS: Duration = Duration::from_millis(10);

/// Switches the detail to raw JSON and back, at least once and then while `should_continue` holds,
/// and returns the time of each key.
fn time_detail_toggles(ui: &mut Terminal, should_continue: impl Fn(&Terminal) -> bool) -> Vec<f64> {
    let mut times = Vec::new();
    while times.is_empty() || should_continue(ui) {
        for title in ["Raw JSON", "Detail"] {
            times.push(time_keys(ui, "r", title));
            thread::sleep(PAUSE_BETWEEN_KEYS);
        }
    }
    times
}

fn print_key_latency(activity: &str, times: Vec<f64>) {
    let count = times.len();
    print_row(
        &format!("Key to frame while {activity}, p99"),
        &format_seconds(quantile(times, 0.99)),
        &format!("{count} keys"),
    );
}

fn measure_idle(work: &str, ui: &mut Terminal) {
    let percent = 100.0 * core_usage(ui, Duration::from_secs(5));
    print_row(work, &format!("{percent:.2}% of a core"), "");
}

/// Returns the cost of starting the UI until it says that all events of `dump` are loaded.
pub fn load(dump: &Path, scratch: &Path, event_count: usize) -> Cost {
    warm_cache(dump);
    let start = Instant::now();
    let mut ui = open_dump(scratch, dump);
    wait_for_status(&mut ui, "LOADED");
    wait_for_status(&mut ui, &format!(" {event_count} events"));
    Cost {
        wall: start.elapsed().as_secs_f64(),
        processor: procfs::processor_seconds(ui.pid()),
    }
}

fn measure_loading(dump: &Path, scratch: &Path, duckdb: &mut DuckDb) {
    warm_cache(dump);
    let first_answer = median_of_runs(5, || {
        let start = Instant::now();
        let mut ui = open_dump(scratch, dump);
        ui.shows(CURSOR).press("r").shows("Raw JSON");
        start.elapsed().as_secs_f64()
    });
    print_time("UI: first events, and a key answered", first_answer);

    let event_count = duckdb.event_count;
    let [theirs, ours] = alternating(
        5,
        [&mut || duckdb.load(), &mut || {
            load(dump, scratch, event_count)
        }],
    );
    print_cost_ratios("UI: all loaded", ours, &[("DuckDB", theirs)]);

    let mut times = Vec::new();
    for _ in 0..3 {
        let mut ui = open_dump(scratch, dump);
        ui.shows(CURSOR);
        times.extend(time_detail_toggles(&mut ui, |ui| {
            !ui.text().contains("LOADED")
        }));
    }
    print_key_latency("loading", times);
}

/// Confirms the filter that is being edited, and clears it.
fn clear_filter(ui: &mut Terminal) {
    ui.press(&format!("\r{CLEAR_FILTER}")).shows("no filter");
}

/// Returns the time from pasting `filter` until its count is shown, and then clears it.
fn time_filter(ui: &mut Terminal, filter: &str, matches: usize) -> f64 {
    let time = seconds(|| {
        ui.press(&paste(&format!("{filter} ")));
        wait_for_status(ui, &format!(" {matches} of "));
    });
    clear_filter(ui);
    settle(ui);
    time
}

fn measure_filters(ui: &mut Terminal, dump: &Path, duckdb: &mut DuckDb) {
    let mut ours = Vec::new();
    let mut theirs = Vec::new();
    for _ in 0..15 {
        ours.push(time_filter(ui, FILTER, duckdb.match_count));
        theirs.push(duckdb.filter_loaded().wall);
    }
    print_time_ratio(
        &format!("Filter `{FILTER}`"),
        median(ours),
        "DuckDB",
        median(theirs),
    );

    for (kind, filter) in [
        ("Free text", "firefox"),
        ("Free text", "c0ffee"),
        ("Fuzzy", "~jsca"),
    ] {
        let matches = run::count(dump, filter);
        let time = median_of_runs(9, || time_filter(ui, filter, matches));
        print_time(&format!("{kind} `{filter}`"), time);
    }
}

/// Something that the UI computes when keys are pressed.
struct Interaction {
    name: &'static str,
    /// Keys that come first, untimed. A fresh filter or another field leaves no answer to be reused.
    setup: String,
    keys: String,
    /// Text that appears once the answer is on the screen.
    landmark: String,
    /// Keys that make the landmark disappear again.
    teardown: String,
}

fn interactions(event_count: usize) -> [Interaction; 4] {
    [
        Interaction {
            name: "Completion of `user=je`",
            setup: paste("app="),
            keys: format!("{CLEAR_LINE}{}", paste("user=je")),
            landmark: "│ j".into(),
            teardown: format!("{CLEAR_LINE}\r"),
        },
        Interaction {
            name: "Histogram",
            setup: paste("id=none "),
            keys: CLEAR_LINE.into(),
            landmark: HISTOGRAM.into(),
            teardown: paste("id=none "),
        },
        Interaction {
            name: "Facets and map",
            setup: format!("{}\ro", paste("id=none")),
            keys: CLEAR_FILTER.into(),
            landmark: format!("{} events located", format_thousands(event_count)),
            teardown: "1".into(),
        },
        Interaction {
            name: "One subject's history",
            setup: "k".into(),
            keys: "s".into(),
            landmark: "as of 20".into(),
            teardown: "1".into(),
        },
    ]
}

/// Formats `number` as the UI does, with commas between groups of three digits.
fn format_thousands(number: usize) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", format_thousands(number / 1000), number % 1000)
    }
}

fn time_interaction(ui: &mut Terminal, interaction: &Interaction) -> f64 {
    ui.press(&interaction.setup);
    settle(ui);

    let time = time_keys(ui, &interaction.keys, &interaction.landmark);

    ui.press(&interaction.teardown);
    ui.until("the list", |ui| !ui.text().contains(&interaction.landmark));
    time
}

/// Measures the echo of each key while an expensive filter is typed.
fn measure_typing(ui: &mut Terminal) {
    const TYPED: &str = "firefox OR ~jsca OR user:/^a.*7@/ OR berlin";

    let mut times = Vec::new();
    for _ in 0..4 {
        ui.press(&format!("/{CLEAR_LINE}"));
        for end in 1..=TYPED.len() {
            let key = &TYPED[end - 1..end];
            let echo = format!("/ {}", TYPED[..end].trim_end());
            times.push(time_keys(ui, key, &echo));
            thread::sleep(PAUSE_BETWEEN_KEYS);
        }
        clear_filter(ui);
    }
    print_key_latency("filtering", times);
}

fn measure_loaded(dump: &Path, scratch: &Path, duckdb: &mut DuckDb) {
    warm_cache(dump);
    let mut ui = open_dump(scratch, dump);
    measure_memory(&mut ui, dump);
    measure_filters(&mut ui, dump, duckdb);

    for interaction in interactions(duckdb.event_count) {
        let time = median_of_runs(5, || time_interaction(&mut ui, &interaction));
        print_time(interaction.name, time);
    }

    measure_typing(&mut ui);
    settle(&mut ui);
    measure_idle("Idle with a file open", &mut ui);
}

/// Appends `lines` to `log` at [`EVENTS_PER_SECOND`], in a hundred batches each second.
fn append_steadily(log: &mut File, lines: &[String]) {
    let start = Instant::now();
    for (number, batch) in (0..).zip(lines.chunks(EVENTS_PER_SECOND / 100)) {
        let due = Duration::from_millis(10) * number;
        thread::sleep(due.saturating_sub(start.elapsed()));
        log.write_all(batch.concat().as_bytes()).unwrap();
    }
}

fn measure_following(dump: &Path, scratch: &Path) {
    let lines: Vec<String> = BufReader::new(File::open(dump).unwrap())
        .lines()
        .take(10 * EVENTS_PER_SECOND)
        .map(|line| line.unwrap() + "\n")
        .collect();
    let mut log = File::create(scratch.join("log")).unwrap();
    let mut ui = open(scratch, &["--follow", "log"]);
    ui.shows("LIVE");

    let times = thread::scope(|scope| {
        let writer = scope.spawn(|| append_steadily(&mut log, &lines));
        ui.shows(CURSOR);
        time_detail_toggles(&mut ui, |_| !writer.is_finished())
    });
    wait_for_status(&mut ui, &format!(" {} events", lines.len()));
    print_key_latency("receiving 20,000 events a second", times);

    // The findings are computed once more, after their worker's delay.
    ui.read_for(Duration::from_secs(10));
    measure_idle("Idle with a quiet followed file", &mut ui);
}

/// Prints the rows for the UI, and leaves the dump loaded in `duckdb`.
pub fn measure(dump: &Path, scratch: &Path, duckdb: &mut DuckDb) {
    measure_loading(dump, scratch, duckdb);
    measure_loaded(dump, scratch, duckdb);
    measure_following(dump, scratch);
}
