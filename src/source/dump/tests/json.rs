//! Checks how JSON is read that is malformed, oddly encoded or reshaped by another program.

use super::{
    ParsedDump, SMALL_CHUNK, demo_events, forms::ndjson, read, read_in_chunks,
    read_without_problems,
};
use serde_json::{Map, Value, json};

fn line_with_username(name: &[u8]) -> Vec<u8> {
    [
        br#"{"id":"a","time":1,"data":{"username":""#,
        name,
        b"\"}}\n",
    ]
    .concat()
}

#[test]
fn a_file_that_is_not_utf8_is_read_as_windows_1252() {
    let events = read_without_problems(line_with_username(b"J\xfcrgen \x80"));
    assert_eq!(events[0]["data"]["username"], "Jürgen €");
}

#[test]
fn windows_1252_after_utf8_is_a_problem() {
    let utf8 = line_with_username("Jürgen".as_bytes());
    let windows_1252 = line_with_username(b"J\xfcrg\xe9n");

    let dump = read_in_chunks([utf8, windows_1252].concat(), SMALL_CHUNK);

    assert_eq!(dump.events.len(), 1);
    assert_eq!(dump.problems[0].line, Some(2));
}

/// Asserts that `record` is rejected for a limit, and that the event after it is still read.
#[track_caller]
fn assert_exceeds_a_limit(record: &str) {
    let dump = read(format!("{record}\n{}", ndjson(&demo_events(1, 1))));
    assert_eq!(dump.events.len(), 1);
    dump.assert_first_problem_contains("limit");
}

#[test]
fn nesting_has_a_limit() {
    let nested = "[".repeat(200) + &"]".repeat(200);
    assert_exceeds_a_limit(&format!(r#"{{"id":"a","time":1,"data":{{"x":{nested}}}}}"#));
}

#[test]
fn the_number_of_field_names_has_a_limit() {
    let data: Map<String, Value> = (0..20_001)
        .map(|number| (format!("k{number}"), json!(1)))
        .collect();
    assert_exceeds_a_limit(&json!({"id": "a", "time": 1, "data": data}).to_string());
}

/// Returns an event in UTF-8 whose `data` ends with `members`.
fn line_with_members(members: &[u8]) -> Vec<u8> {
    let start = r#"{"id":"é","time":1,"data":{"action":"created","#;
    [start.as_bytes(), members, b"}}\n"].concat()
}

/// Returns the value that is read for the key `x` in `members`.
#[track_caller]
fn read_x(members: &[u8]) -> Value {
    read_without_problems(line_with_members(members))[0]["data"]["x"].clone()
}

#[test]
fn non_finite_numbers_become_null_and_trailing_commas_are_ignored() {
    assert_eq!(read_x(b"\"x\":[NaN,-Infinity,],"), json!([null, null]));
}

#[test]
fn a_nul_byte_between_tokens_is_ignored() {
    assert_eq!(read_x(b"\"x\":\0 1"), json!(1));
}

#[test]
fn an_unescaped_tab_in_a_string_is_kept() {
    assert_eq!(read_x(b"\"x\":\"a\tb\""), json!("a\tb"));
}

#[test]
fn a_stray_byte_in_a_string_becomes_the_replacement_character() {
    assert_eq!(read_x(b"\"x\":\"a\xffb\""), json!("a\u{fffd}b"));
}

#[test]
fn python_tuples_and_adjacent_strings_are_read() {
    assert_eq!(read_x(b"'x': ('a' \"o'b\\xe9\",)"), json!(["ao'bé"]));
}

#[test]
fn a_stray_byte_in_a_value_that_decides_consent_is_a_problem() {
    let dump = read_in_chunks(line_with_members(b"\"subject\":\"S\xff\""), SMALL_CHUNK);
    assert_eq!(dump.events.len(), 1);
    dump.assert_first_problem_contains("may be misread");
}

fn flat_event(id: &str) -> Value {
    json!({"id": id, "time": 1, "event_type": "privacy_consent", "data.action": "created"})
}

/// Returns [`flat_event`] with each value in a list, as search engines export it.
fn event_with_lists(id: &str) -> Value {
    json!({
        "id": [id],
        "time": [1],
        "event_type": ["privacy_consent", "privacy_consent"],
        "data.action.keyword": ["created"],
    })
}

#[test]
fn lists_in_the_fields_of_a_search_hit_are_unwrapped() {
    let reply = json!({"hits": {"hits": [{"_id": "x", "fields": event_with_lists("a")}]}});
    assert_eq!(read_without_problems(reply.to_string()), [flat_event("a")]);
}

#[test]
fn lists_in_events_that_follow_an_ordinary_one_are_unwrapped() {
    let in_envelope = json!({"result": event_with_lists("c")});
    let text = format!(
        "{}\n{}\n{in_envelope}",
        flat_event("a"),
        event_with_lists("b")
    );
    assert_eq!(read_without_problems(text), ["a", "b", "c"].map(flat_event));
}

fn read_event_with_data(data: Value) -> ParsedDump {
    let event = json!({"id": "a", "event_type": "privacy_consent", "data": data});
    read_in_chunks(event.to_string(), SMALL_CHUNK)
}

#[test]
fn data_that_powershell_flattened_is_read_and_reported() {
    let flattened = "@{action=created; devicetype=X (a; b); consent_state=2; modified=}";

    let dump = read_event_with_data(json!(flattened));

    assert_eq!(
        dump.values()[0]["data"],
        json!({"action": "created", "devicetype": "X (a; b)", "consent_state": 2})
    );
    dump.assert_first_problem_contains("-Depth");
}

#[test]
fn data_that_powershell_flattened_beyond_recovery_is_rejected() {
    for flattened in [
        "@{consent_state=2; username=x; consent_state=1}",
        "System.Collections.Hashtable",
    ] {
        let dump = read_event_with_data(json!(flattened));
        assert!(dump.events.is_empty(), "{flattened}: {dump:?}");
        assert!(
            dump.problems[0].cause.contains("-Depth"),
            "{flattened}: {dump:?}"
        );
    }
}

#[test]
fn an_event_without_data_is_a_problem() {
    for data in [json!(null), json!({}), json!("[object Object]")] {
        let dump = read_event_with_data(data.clone());
        assert!(
            dump.problems[0].cause.contains("no `data`"),
            "{data}: {dump:?}"
        );
    }
}
