//! Measures the same events in other file formats and orders, each beside the plain NDJSON dump.

use crate::{
    BINARY, FILTER,
    cost::{Cost, alternating, measure_children, warm_cache},
    run,
    table::print_cost_ratios,
};
use fastrand::Rng;
use serde_json::Value;
use std::{
    fs::File,
    io::{BufWriter, Write},
    path::Path,
};

/// How events are grouped into the lines of a file.
struct Framing {
    events_per_line: usize,
    prefix: &'static str,
    suffix: &'static str,
}

const NDJSON: Framing = Framing {
    events_per_line: 1,
    prefix: "",
    suffix: "",
};

const JSON_ARRAY: Framing = Framing {
    events_per_line: usize::MAX,
    prefix: "[",
    suffix: "]",
};

const API_PAGES: Framing = Framing {
    events_per_line: 1000,
    prefix: r#"{"response":{"events":{"search_after":{"total_events":1000},"events":["#,
    suffix: "]}}}",
};

/// Writes `events` to `path`, and syncs it so that no write-back disturbs the measurement.
fn write_events(path: &Path, events: &[impl AsRef<str>], framing: &Framing) {
    let mut file = BufWriter::new(File::create(path).unwrap());
    for group in events.chunks(framing.events_per_line) {
        for (index, event) in group.iter().enumerate() {
            let before = if index == 0 { framing.prefix } else { "," };
            write!(file, "{before}{}", event.as_ref()).unwrap();
        }
        writeln!(file, "{}", framing.suffix).unwrap();
    }
    file.into_inner().unwrap().sync_all().unwrap();
}

/// Formats `value` as JSON with the keys of every object in a random order.
fn format_shuffled(value: &Value, random: &mut Rng) -> String {
    let Value::Object(object) = value else {
        return value.to_string();
    };

    let mut members = Vec::new();
    for (key, value) in object {
        let key = Value::from(key.as_str());
        members.push(format!("{key}:{}", format_shuffled(value, random)));
    }
    random.shuffle(&mut members);
    format!("{{{}}}", members.join(","))
}

/// Measures `findings` on a `copy` of the dump in which the events have no order of keys in common.
fn measure_shuffled_keys(events: &[&str], dump: &Path, copy: &Path) {
    let mut random = Rng::with_seed(1);
    let reordered: Vec<String> = events
        .iter()
        .map(|event| format_shuffled(&serde_json::from_str(event).unwrap(), &mut random))
        .collect();
    write_events(copy, &reordered, &NDJSON);
    drop(reordered);

    let findings = |dump| run::cost(BINARY, &["findings"], dump);
    let [shuffled, uniform] = alternating(3, [&mut || findings(copy), &mut || findings(dump)]);
    print_cost_ratios(
        "`findings`, each event with its own order of keys",
        shuffled,
        &[("one order", uniform)],
    );
}

/// Returns the cost of counting the matches in `dump`, and checks the result.
fn count_cost(dump: &Path, expected: usize) -> Cost {
    warm_cache(dump);
    measure_children(|| assert_eq!(run::count(dump, FILTER), expected))
}

fn measure_gzip(dump: &Path, copy: &Path, matches: usize) {
    let mut compress = run::quiet_command("gzip", &["-c"], dump);
    let status = compress
        .stdout(File::create(copy).unwrap())
        .status()
        .unwrap();
    assert!(status.success());

    let mut decompress = || run::cost("gzip", &["-dc"], copy);
    let [ours, gzip] = alternating(3, [&mut || count_cost(copy, matches), &mut decompress]);
    print_cost_ratios("The count, gzip", ours, &[("`gzip -dc`", gzip)]);
}

/// Prints a row for each form.
pub fn measure(dump: &Path, scratch: &Path) {
    let text = std::fs::read_to_string(dump).unwrap();
    let mut events: Vec<&str> = text.lines().collect();
    let matches = run::count(dump, FILTER);
    let copy = scratch.join("other");

    measure_shuffled_keys(&events, dump, &copy);

    let measure_count = |name: &str, events: &[&str], framing: &Framing| {
        write_events(&copy, events, framing);
        let count = |dump| count_cost(dump, matches);
        let [framed, plain] = alternating(5, [&mut || count(&copy), &mut || count(dump)]);
        print_cost_ratios(&format!("The count, {name}"), framed, &[("NDJSON", plain)]);
    };
    measure_count("one JSON array", &events, &JSON_ARRAY);
    measure_count("API pages", &events, &API_PAGES);
    events.reverse();
    measure_count("newest first", &events, &NDJSON);

    measure_gzip(dump, &copy, matches);
}
