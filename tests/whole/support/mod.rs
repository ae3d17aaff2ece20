//! Fixtures and helpers that the tests share: event builders, NDJSON parsing, polling and
//! assertions. The submodules run the binary and stand in for the systems that it talks to.
//!
//! An *event* is one `privacy_consent` record as IBM Verify writes it, and a *dump* is a file of
//! events. Tests never sleep for a fixed time; they poll for a condition with a generous timeout,
//! so a failure is slow but a busy machine causes none.

pub mod incident;
pub mod picture;
pub mod process;
pub mod shop;
pub mod terminal;
pub mod verify;

use serde_json::{Value, json};
use std::{
    io::{Read, Write},
    net::TcpStream,
    time::{Duration, Instant, SystemTime},
};

/// The path of the sample dump that ships with the project.
pub const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/sample.ndjson");

/// The header without which the webhook listener refuses a delivery.
pub const JSON: &str = "Content-Type: application/json";

/// The time of most test events, 2026-09-21 14:13:20 UTC, in epoch milliseconds.
pub const T0: i64 = 1_790_000_000_000;

// Durations are in milliseconds, as the times of events are.
pub const SECOND: i64 = 1000;
pub const MINUTE: i64 = 60 * SECOND;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

// Verify's codes for `consent_state`. `ALLOW` and `OPT_IN` grant, and the others refuse.
pub const ALLOW: u8 = 1;
pub const DENY: u8 = 2;
pub const OPT_IN: u8 = 3;
pub const OPT_OUT: u8 = 4;

const WAIT_TIMEOUT: Duration = Duration::from_secs(60);
const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// Returns the current time in epoch milliseconds.
pub fn now() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as i64
}

/// Polls until `condition` holds. On a timeout, fails the test with the text from `describe`.
pub fn wait_for(mut condition: impl FnMut() -> bool, describe: impl FnOnce() -> String) {
    let deadline = Instant::now() + WAIT_TIMEOUT;
    while !condition() {
        if Instant::now() > deadline {
            panic!("timed out waiting for {}", describe());
        }
        std::thread::sleep(POLL_INTERVAL);
    }
}

/// Returns the JSON object `base` with the members of `overrides` added or replaced.
pub fn merged(mut base: Value, overrides: Value) -> Value {
    let overrides = overrides.as_object().unwrap().clone();
    base.as_object_mut().unwrap().extend(overrides);
    base
}

/// Returns an event in which Ana (subject `S1`) allows the newsletter herself.
///
/// The members of `overrides` replace those of the event's `data`, and a null removes one.
pub fn event(id: &str, time: i64, overrides: Value) -> Value {
    let defaults = json!({
        "action": "created",
        "result": "success",
        "consent_state": ALLOW,
        "consent_id": format!("c-{id}"),
        "subject": "S1",
        "username": "ana@example.com",
        "purpose_id": "news",
        "purpose_name": "Newsletter",
        "performedby_type": "user",
    });
    let mut data = merged(defaults, overrides);
    data.as_object_mut()
        .unwrap()
        .retain(|_, value| !value.is_null());

    json!({
        "id": id,
        "event_type": "privacy_consent",
        "time": time,
        "indexed_at": time,
        "data": data,
    })
}

/// Returns an [`event`] without overrides.
pub fn plain(id: &str, time: i64) -> Value {
    event(id, time, json!({}))
}

/// Returns a [`plain`] event at [`T0`] as one line of NDJSON.
pub fn event_line(id: &str) -> String {
    ndjson(&[plain(id, T0)])
}

/// Returns the overrides for a modification that leaves a consent in `state`.
pub fn changed_to(state: u8) -> Value {
    json!({"action": "modified", "consent_state": state})
}

/// Formats `events` as NDJSON, one on each line.
pub fn ndjson<'a>(events: impl IntoIterator<Item = &'a Value>) -> String {
    events
        .into_iter()
        .map(|event| format!("{event}\n"))
        .collect()
}

/// Parses NDJSON. A last line without a newline is skipped, since it may still be being written.
pub fn rows(text: &str) -> Vec<Value> {
    text.split_inclusive('\n')
        .filter(|line| line.ends_with('\n'))
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// Returns one field of each row of NDJSON. Strings lose their quotes, and other values are JSON.
pub fn column(text: &str, key: &str) -> Vec<String> {
    rows(text)
        .iter()
        .map(|row| match &row[key] {
            Value::String(string) => string.clone(),
            other => other.to_string(),
        })
        .collect()
}

/// Returns a JSON array with the values of `fields` in `row`, to compare with a `json!` literal.
pub fn pick(row: &Value, fields: &[&str]) -> Value {
    fields.iter().map(|&field| row[field].clone()).collect()
}

/// Returns what [`pick`] returns for each row of NDJSON, as one JSON array.
pub fn pick_from_rows(text: &str, fields: &[&str]) -> Value {
    rows(text).iter().map(|row| pick(row, fields)).collect()
}

/// Returns the id of each event of NDJSON, and fails if one has none.
pub fn ids(text: &str) -> Vec<String> {
    rows(text)
        .iter()
        .map(|event| event["id"].as_str().unwrap().to_owned())
        .collect()
}

/// Returns `strings` in ascending order.
pub fn sorted(mut strings: Vec<String>) -> Vec<String> {
    strings.sort();
    strings
}

/// Splits a command line into arguments at each space. There is no quoting.
pub fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

/// Encodes `text` as UTF-16 with a byte order mark, as Windows programs save "Unicode" text.
pub fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect()
}

/// Returns a host name that never resolves. Its label is too long for a DNS query, so none is sent.
pub fn unresolvable_host() -> String {
    format!("{}.invalid", "a".repeat(70))
}

/// Returns the status code of a raw HTTP response.
pub fn http_status(response: &str) -> u16 {
    response.split(' ').nth(1).unwrap().parse().unwrap()
}

/// Sends an HTTP POST to `address` (`HOST:PORT`), and returns the status code of the response.
pub fn post(address: &str, headers: &[&str], body: &str) -> u16 {
    let headers: String = headers
        .iter()
        .map(|header| format!("{header}\r\n"))
        .collect();
    let length = body.len();
    let mut stream = TcpStream::connect(address).unwrap();
    write!(
        stream,
        "POST /any/path HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\
         {headers}Content-Length: {length}\r\n\r\n{body}"
    )
    .unwrap();

    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    http_status(&response)
}

/// Delivers `event` to the webhook listener at `address`, and returns the status code.
pub fn deliver(address: &str, event: &Value) -> u16 {
    post(address, &[JSON], &event.to_string())
}

/// Fails, and prints `text`, unless it contains `part`.
#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "no `{part}` in:\n{text}");
}

/// Fails, and prints `text`, unless it contains every one of `parts`.
#[track_caller]
pub fn assert_contains_all(text: &str, parts: &[&str]) {
    for part in parts {
        assert_contains(text, part);
    }
}

/// Fails, and prints `text`, if it contains `part`.
#[track_caller]
pub fn assert_lacks(text: &str, part: &str) {
    assert!(!text.contains(part), "unexpected `{part}` in:\n{text}");
}
