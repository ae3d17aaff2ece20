//! Exports as sources: our own read back without loss, and one from another system that admits to
//! being incomplete is reported as such.

use crate::support::{
    SAMPLE, T0, assert_contains, event, merged, ndjson, plain, process::Home, rows,
};
use serde_json::{Value, json};

fn sample() -> String {
    std::fs::read_to_string(SAMPLE).unwrap()
}

/// Returns a home whose dump has the sample, and an event that a spreadsheet would alter.
fn home_with_awkward_event() -> Home {
    let data = json!({"target": "'=1+1 _x0041_ <é>", "note": "ü".repeat(40_000)});
    let awkward = event("12345678901234567890", T0, data);
    Home::with_file("dump", ndjson(&[awkward]) + &sample())
}

/// Writes the file `export` from `dump` with `options`, and checks that both have the same events.
#[track_caller]
fn assert_round_trip(home: &Home, options: &str) {
    let export = home.shell(&format!("\"$0\" query dump {options} > export"));
    export.finish().assert_code(0);
    assert_eq!(
        rows(&home.out(&["query", "export"])),
        rows(&home.out(&["query", "dump"]))
    );
}

#[test]
fn a_workbook_reads_back_to_the_same_events() {
    assert_round_trip(&home_with_awkward_event(), "--format xlsx");
}

#[test]
fn csv_with_a_byte_order_mark_reads_back_to_the_same_events() {
    let home = home_with_awkward_event();
    assert_round_trip(&home, "--format csv --bom");
    assert!(home.read("export").starts_with("\u{feff}time,id"));
}

#[test]
fn csv_in_another_zone_reads_back_to_the_same_events() {
    let generated = Home::new().out(&["generate", "--count", "200"]);
    let home = Home::with_file("dump", generated + &sample());
    assert_round_trip(&home, "--format csv --tz Asia/Kolkata");
}

#[test]
fn a_workbook_is_not_printed_to_a_terminal() {
    let home = home_with_awkward_event();
    let mut ui = home.ui(&["state", "dump", "--format", "xlsx"]);
    assert_eq!(ui.shows("not for a terminal").exit_code(), 2);
}

/// Returns an Elasticsearch reply that claims three hits, and holds one for each of `hit_ids`.
fn search_reply(hit_ids: &[&str], extra_members: Value) -> String {
    // With this padding, a reply with several hits is streamed rather than read whole.
    let padding = json!({"x": "x".repeat(5000)});
    let hits: Vec<Value> = hit_ids
        .iter()
        .map(|id| json!({"_id": id, "_source": event(id, T0, padding.clone())}))
        .collect();
    let reply = json!({"hits": {"total": {"value": 3, "relation": "eq"}, "hits": hits}});
    merged(reply, extra_members).to_string()
}

/// Returns a row of a Splunk export that starts with `first_member`.
fn splunk_row(first_member: &str) -> String {
    let raw = json!(plain("a", T0).to_string());
    format!(r#"{{{first_member},"result":{{"_raw":{raw}}}}}"#)
}

const SPLUNK_WARNING: &str = r#""messages":[{"type":"WARN","text":"truncated"}]"#;

/// Checks that `report` exits with `code`, prints `remark`, and marks its document as incomplete.
#[track_caller]
fn assert_reported_as_incomplete(export: &str, code: i32, remark: &str) {
    let home = Home::with_file("export", export);
    let done = home.run(&["report", "export", "-o", "r.md"]);
    done.assert_code(code);
    assert_contains(&done.err, remark);
    assert_contains(&home.read("r.md"), "- INCOMPLETE: export: ");
}

#[test]
fn a_search_that_timed_out_and_lost_a_shard_is_an_error() {
    let failures = json!({"timed_out": true, "_shards": {"total": 2, "failed": 1}});
    assert_reported_as_incomplete(
        &search_reply(&["a"], failures),
        1,
        "timed out, and the search lost 1 shard, and the reply holds 1 of 3 hits",
    );
}

#[test]
fn a_reply_with_fewer_hits_than_its_total_is_incomplete() {
    assert_reported_as_incomplete(
        &search_reply(&["a", "b"], json!({})),
        0,
        "holds 2 of 3 hits",
    );
}

#[test]
fn a_search_that_terminated_early_is_incomplete() {
    let reply = search_reply(&["a", "b", "c"], json!({"terminated_early": true}));
    assert_reported_as_incomplete(&reply, 0, "terminated_early");
}

#[test]
fn a_partial_search_is_incomplete() {
    let reply = search_reply(&["a", "b", "c"], json!({"is_partial": true}));
    assert_reported_as_incomplete(&reply, 0, "is_partial");
}

#[test]
fn a_splunk_preview_is_incomplete() {
    assert_reported_as_incomplete(&splunk_row(r#""preview":true"#), 0, "only preview rows");
}

#[test]
fn a_splunk_export_with_a_warning_is_incomplete() {
    assert_reported_as_incomplete(&splunk_row(SPLUNK_WARNING), 0, "Splunk gave a warning");
}

#[test]
fn the_screen_shows_that_an_export_is_incomplete() {
    let home = Home::with_file("export", splunk_row(SPLUNK_WARNING));
    home.ui(&["export"])
        .shows("LOADED, INCOMPLETE")
        .shows("Splunk gave a warning");
}

#[test]
fn pages_that_add_up_to_their_total_are_complete() {
    let home = Home::new();
    home.write("pages/1", search_reply(&["a", "b"], json!({})));
    home.write("pages/2", search_reply(&["c"], json!({})));
    assert_eq!(home.run(&["query", "pages", "--count"]).err, "");
}
