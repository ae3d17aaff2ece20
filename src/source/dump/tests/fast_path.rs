//! Checks that the tokenizer's fast paths agree with the general parser.
//!
//! A fast path applies only to an event that resembles earlier ones. So these tests read the same
//! line twice: once after similar events, and once after an unrelated one.

use super::{LineProblem, ParsedDump, apply_edits, demo_events, edits, is_valid_json, read};
use crate::{event::json::Json, source::demo, store::Batcher, trials};
use proptest::{prelude::*, sample::select};
use serde_json::{Value, json};

/// Reads `line` as the second line after the event `first`, and leaves that event out.
fn read_second_line(first: &str, line: &[u8]) -> ParsedDump {
    let mut dump = read([first.as_bytes(), b"\n", line, b"\n"].concat());
    dump.events.remove(0);
    dump
}

/// Returns whether an edit has changed one of Verify's keywords. A space or a dash inside such a
/// word makes another spelling of it, which the reader normalizes.
fn has_respelled_keyword(original: &str, edited: &str) -> bool {
    ["privacy_consent", "created", "success"]
        .iter()
        .any(|word| edited.matches(word).count() < original.matches(word).count())
}

proptest! {
    #![proptest_config(trials(600))]

    #[test]
    fn the_fast_path_agrees_with_the_general_one_and_with_serde_json(
        edits in edits(),
        seed in 0..8_u64,
    ) {
        let original: String = demo::generate(1, seed).collect();
        let line = apply_edits(&original, &edits);
        // Both first lines must give the same evidence of the file's encoding.
        let realm = if original.is_ascii() { "e" } else { "é" };
        let unrelated = format!(r#"{{"time":1,"id":"x","data":{{"realm":"{realm}"}}}}"#);

        let dump = read_second_line(&original, &line);
        prop_assert_eq!(&dump, &read_second_line(&unrelated, &line));

        let Ok(text) = str::from_utf8(&line) else {
            return Ok(());
        };
        let is_valid = is_valid_json(text);
        prop_assert_eq!(Json::parse(text).is_some(), is_valid);
        if !is_valid {
            prop_assert!(!dump.events.contains(&text.to_owned()));
        } else if text.contains("\"data\":{") {
            // An edit inside a value that decides consent keeps the event, and is reported with
            // the field's path.
            for LineProblem { cause, .. } in &dump.problems {
                prop_assert!(cause.contains("`time`") || cause.contains("`data."), "{}", cause);
            }
            prop_assert_eq!(dump.events.len(), 1);
            if !has_respelled_keyword(&original, text) {
                prop_assert_eq!(&dump.events[0], text.trim());
            }
        }
    }
}

/// Formats `value` with the keys of every object in a random order, and `spaces` around them.
fn shuffle_keys(value: &Value, spaces: &str, random: &mut fastrand::Rng) -> String {
    let Value::Object(object) = value else {
        return value.to_string();
    };

    let mut members = Vec::new();
    for (key, value) in object {
        let value = shuffle_keys(value, spaces, random);
        members.push(format!("{spaces}\"{key}\":{spaces}{value}"));
    }
    random.shuffle(&mut members);
    format!("{{{}{spaces}}}", members.join(","))
}

/// Reads `record` after `prelude`, which holds `prelude_event_count` events. Returns only what
/// comes from `record`, with its lines counted from zero.
fn read_after(prelude: &str, prelude_event_count: usize, record: &[u8]) -> ParsedDump {
    let dump = read([prelude.as_bytes(), record].concat());
    let first_line = prelude.lines().count() as u64 + 1;

    let mut problems = Vec::new();
    for LineProblem { line, cause } in dump.problems {
        if let Some(line) = line
            && line >= first_line
        {
            problems.push(LineProblem {
                line: Some(line - first_line),
                cause,
            });
        }
    }
    ParsedDump {
        events: dump.events[prelude_event_count..].to_vec(),
        problems,
    }
}

/// Pairs of a text and its replacement, each of which changes a key or the type of a value.
const SUBSTITUTIONS: &[(&str, &str)] = &[
    ("", ""),
    ("\"x\"", "\"action\""),
    ("\"x\"", "\"event_type\""),
    ("\"id\"", "\"_id\""),
    ("1", "[1]"),
    ("null", "{\"x\":2}"),
];

proptest! {
    #![proptest_config(trials(300))]

    /// The prelude shows the tokenizer every key in every position, so the last event is tokenized
    /// by its keys. After an unrelated event it is not.
    #[test]
    fn keys_in_a_new_order_are_read_as_the_general_path_reads_them(
        edits in edits(),
        seed: u64,
        spaces in select(&["", " ", "\n "][..]),
        (from, to) in select(SUBSTITUTIONS),
    ) {
        let data = json!({"action": "created", "x": {"y": 1}, "data": {}});
        let event = json!({"id": "é", "time": 1, "geoip": null, "data": data});
        let mut random = fastrand::Rng::with_seed(seed);
        let mut next_line = |is_substituted: bool| {
            let line = shuffle_keys(&event, spaces, &mut random) + "\n";
            if is_substituted { line.replace(from, to) } else { line }
        };
        let prelude: String = (0..60).map(|index| next_line(index % 4 == 0)).collect();
        let last = apply_edits(&next_line(seed % 2 == 0), &edits);
        let unrelated = "{\"data\":{\"unlike\":\"é\"},\"event_type\":\"privacy_consent\"}\n";

        let by_fast_path = read_after(&prelude, read(&prelude).events.len(), &last);
        let by_general_path = read_after(unrelated, 1, &last);
        prop_assert_eq!(by_fast_path, by_general_path);
    }
}

/// Returns 1,500 events, each with its keys in a different order.
fn shuffled_events() -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(1);
    demo_events(1500, 1)
        .iter()
        .map(|event| shuffle_keys(event, "", &mut random))
        .collect()
}

#[test]
fn events_with_shuffled_keys_are_returned_as_written() {
    let events = shuffled_events();

    let dump = read(events.join("\n"));

    assert_eq!(dump.events, events);
    assert_eq!(dump.problems, []);
}

#[test]
fn the_tokenizer_learns_from_fewer_than_half_of_the_events_with_shuffled_keys() {
    let mut batcher = Batcher::default();
    for event in shuffled_events() {
        batcher.push_text(&event).unwrap();
    }

    let learned_count = batcher.tokenizer().generation();
    assert!(learned_count < 750, "{learned_count}");
}
