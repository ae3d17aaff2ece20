//! What the tests share: events, a home of their own, processes, and waiting.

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

pub const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/sample.ndjson");
/// 2026-09-21 14:13:20 UTC
pub const T0: i64 = 1_790_000_000_000;

pub fn now() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as i64
}

/// Waits for `condition`, and fails with what `describe` says if it never holds.
pub fn wait_for(mut condition: impl FnMut() -> bool, describe: impl FnOnce() -> String) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !condition() {
        if Instant::now() > deadline {
            panic!("waited in vain: {}", describe());
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A user's grant, with `data` laid over it. A null takes a field away.
pub fn event(id: &str, time: i64, data: Value) -> Value {
    let mut all = json!({"action": "created", "result": "success", "consent_state": 1, "consent_id": format!("c-{id}"), "subject": "S1",
        "username": "ana@example.com", "purpose_id": "news", "purpose_name": "Newsletter", "performedby_type": "user"});
    all.as_object_mut()
        .unwrap()
        .extend(data.as_object().unwrap().clone());
    all.as_object_mut()
        .unwrap()
        .retain(|_, value| !value.is_null());
    json!({"id": id, "event_type": "privacy_consent", "time": time, "indexed_at": time, "data": all})
}

pub fn plain(id: &str, time: i64) -> Value {
    event(id, time, json!({}))
}

pub fn ndjson<'a>(events: impl IntoIterator<Item = &'a Value>) -> String {
    events
        .into_iter()
        .map(|event| format!("{event}\n"))
        .collect()
}

/// The whole lines of `text`, parsed.
pub fn rows(text: &str) -> Vec<Value> {
    text.split_inclusive('\n')
        .filter(|line| line.ends_with('\n'))
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

pub fn ids(text: &str) -> Vec<String> {
    rows(text)
        .iter()
        .map(|event| event["id"].as_str().unwrap().to_owned())
        .collect()
}

pub fn sorted(mut ids: Vec<String>) -> Vec<String> {
    ids.sort();
    ids
}

/// Gives the status of the answer.
pub fn post(address: &str, headers: &[&str], body: &str) -> u16 {
    let headers: String = headers
        .iter()
        .map(|header| format!("{header}\r\n"))
        .collect();
    let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
    write!(stream, "POST /any/path HTTP/1.1\r\nHost: x\r\nConnection: close\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    stream.read_to_string(&mut reply).unwrap();
    reply[9..12].parse().unwrap()
}

pub const JSON: &str = "Content-Type: application/json";

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no `{part}` in:\n{text}");
}
