//! Dumps as files, folders and pipes: compression, damage, and input that is no dump at all.

use crate::support::{
    T0, assert_contains, assert_contains_all, event, event_line, ids,
    process::{Done, Home},
    rows, sorted, words,
};
use serde_json::json;
use std::io::Write;

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

/// Returns a home whose folder `all` has misnamed files of two compressed streams each.
fn home_with_compressed_files() -> Home {
    let gzip_streams = ["a", "b"].map(|id| gzip(&event_line(id)));
    let zstd_streams = ["c", "d"].map(|id| zstd::encode_all(event_line(id).as_bytes(), 1).unwrap());

    let home = Home::new();
    home.write("all/a.csv", gzip_streams.concat());
    home.write("all/deep/b.txt", zstd_streams.concat());
    home.write("all/empty", "");
    home
}

#[test]
fn compression_is_detected_by_content_throughout_a_folder() {
    let events = home_with_compressed_files().out(&["query", "all"]);
    assert_eq!(sorted(ids(&events)), ["a", "b", "c", "d"]);
}

#[test]
fn compression_is_detected_in_a_pipe() {
    let home = home_with_compressed_files();
    let done = home.shell(r#"cat all/a.csv | "$0" query"#).finish();
    assert_eq!(ids(&done.out), ["a", "b"]);
}

#[test]
fn an_empty_file_has_no_events() {
    assert_eq!(
        Home::with_file("empty", "").out(&["query", "empty", "--count"]),
        "0\n"
    );
}

#[test]
fn gzip_that_is_padded_with_zeros_opens() {
    let home = Home::with_file("padded", [gzip(&event_line("a")), vec![0; 700]].concat());
    assert_eq!(ids(&home.out(&["query", "padded"])), ["a"]);
}

#[test]
fn zstd_with_a_long_window_opens() {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(30).unwrap();
    encoder.write_all(event_line("b").as_bytes()).unwrap();

    let home = Home::with_file("long", encoder.finish().unwrap());
    assert_eq!(ids(&home.out(&["query", "long"])), ["b"]);
}

fn generated_events() -> String {
    Home::new().out(&["generate", "--count", "400"])
}

/// Returns a home whose file `garbage` has `events`, with an unreadable second line inserted.
fn home_with_garbage_among(events: &str) -> Home {
    Home::with_file("garbage", events.replacen('\n', "\n%%% oops\n", 1))
}

#[test]
fn an_unreadable_line_is_reported_and_costs_no_event() {
    let events = generated_events();
    let done = home_with_garbage_among(&events).run(&["query", "garbage"]);
    done.assert_code(1);
    assert_eq!(done.out, events);
    assert_contains(&done.err, "garbage:2: text that is not JSON");
}

#[test]
fn the_screen_lists_an_unreadable_line_and_exits_with_1() {
    let home = home_with_garbage_among(&generated_events());
    let mut ui = home.ui(&["garbage"]);
    ui.shows("1 unreadable");
    ui.press("5").shows("garbage:2").shows("%%% oops");
    assert_eq!(ui.press("q").exit_code(), 1);
}

#[test]
fn truncated_gzip_yields_the_events_before_the_cut() {
    let events = generated_events();
    let compressed = gzip(&events);
    let done = Home::with_file("cut", &compressed[..compressed.len() / 2]).run(&["query", "cut"]);

    done.assert_code(1);
    assert!(events.starts_with(&done.out));
    assert!(rows(&done.out).len() > 150);
    assert_contains(&done.err, "cut short");
}

#[track_caller]
fn assert_is_no_dump(content: impl AsRef<[u8]>, message: &str) {
    let done = Home::with_file("file", content).run(&["query", "file"]);
    assert_ne!(done.code, 0, "{done:?}");
    assert_eq!(done.out, "");
    assert_contains(&done.err, message);
}

#[test]
fn a_saved_api_error_names_the_missing_entitlement() {
    assert_is_no_dump(
        r#"{"messageId":"CSIAK4300E","messageDescription":"no"}"#,
        "readReports",
    );
}

#[test]
fn other_json_is_no_event() {
    assert_is_no_dump(r#"{"name":"left-pad","version":"1"}"#, "not a Verify event");
}

#[test]
fn a_truncated_zip_archive_is_named() {
    assert_is_no_dump(b"PK\x03\x04 notes.txt", "zip archive is cut short");
}

#[test]
fn truncated_xz_is_named() {
    assert_is_no_dump(b"\xfd7zXZ\0", "cut short");
}

#[test]
fn truncated_bzip2_is_named() {
    assert_is_no_dump(b"BZh91AY", "cut short");
}

#[test]
fn truncated_parquet_is_named() {
    assert_is_no_dump(b"PAR1\x15", "Parquet");
}

#[test]
fn a_truncated_tar_archive_is_named() {
    assert_is_no_dump([&[0; 257][..], b"ustar"].concat(), "tar archive");
}

#[test]
fn a_pdf_is_named() {
    assert_is_no_dump(b"%PDF-1.7", "PDF");
}

#[test]
fn utf32_is_named() {
    assert_is_no_dump(b"\xff\xfe\0\0{\0\0\0", "UTF-32");
}

#[test]
fn an_encrypted_workbook_is_named() {
    assert_is_no_dump(b"\xd0\xcf\x11\xe0", "encrypted with a password");
}

// The same denial, as three systems write it.
const QUOTED_VALUES: &str = r#"{"id":"a","time":"1790000000","data":{"consent_state":"2","externaluser":"true","custom_attributes":{"n":"v"}}}"#;
const OTHER_CASE: &str = r#"{"ID":"b","Time":"2026-09-21T14:13:20Z","DATA":{"Consent_State":"DENY","externaluser":"TRUE","custom_attributes":[{"name":"n","value":"v"}]}}"#;
const DOTTED_KEYS: &str = r#"{"id":"c","time":1790000000000,"data.consent_state":2,"data.externaluser":true,"data.custom_attributes":"\"{\\\"n\\\":\\\"v\\\"}\""}"#;

/// Counts the events of `dump` that have the values of that denial.
fn count_denials(dump: &str) -> String {
    let filter = "state=deny externaluser=true ca.n=v time=2026-09-21T14:13:20";
    Home::with_file("dump", dump).out(&["query", "dump", "-q", filter, "--count"])
}

#[test]
fn quoted_numbers_and_booleans_are_understood() {
    assert_eq!(count_denials(QUOTED_VALUES), "1\n");
}

#[test]
fn keys_and_values_in_another_case_are_understood() {
    assert_eq!(count_denials(OTHER_CASE), "1\n");
}

#[test]
fn dotted_keys_in_a_wrapped_event_are_understood() {
    assert_eq!(
        count_denials(&json!({"body": DOTTED_KEYS}).to_string()),
        "1\n"
    );
}

#[test]
fn one_dump_may_mix_the_spellings() {
    let wrapped = json!({"body": DOTTED_KEYS});
    assert_eq!(
        count_denials(&format!("{QUOTED_VALUES}\n{OTHER_CASE}\n{wrapped}")),
        "3\n"
    );
}

fn home_with_untimed_event() -> Home {
    Home::with_file(
        "dump",
        event_line("timed") + r#"{"id":"untimed","data":{"action":"created"}}"#,
    )
}

#[test]
fn an_event_without_a_time_comes_first() {
    assert_eq!(
        ids(&home_with_untimed_event().out(&["query", "dump"])),
        ["untimed", "timed"]
    );
}

#[test]
fn a_table_shows_that_an_event_has_no_time() {
    assert_contains(
        &home_with_untimed_event().out(&words("query dump --format table")),
        "no time",
    );
}

#[test]
fn a_range_leaves_out_an_event_without_a_time_and_says_so() {
    let done = home_with_untimed_event().run(&words("query dump --since 2026-01-01"));
    assert_eq!(ids(&done.out), ["timed"]);
    assert_contains(&done.err, "1 event without a time left out");
}

/// A table in Windows-1252, whose date could be in March or in April.
const AMBIGUOUS_TABLE: &[u8] = b"id|time|user|state\na|03/04/2026 10:00|J\xfcrgen|allow\n";

#[test]
fn a_table_is_read_in_the_zone_and_the_date_order_that_are_given() {
    let mut args = words("query table --tz +02:00 --date-order mdy");
    args.extend(["-q", "time=2026-03-04T08:00Z user=jürgen"]);
    let done = Home::with_file("table", AMBIGUOUS_TABLE).run(&args);

    done.assert_code(0);
    assert_eq!(ids(&done.out), ["a"]);
    assert_contains(&done.err, "read as Windows-1252");
}

#[test]
fn an_ambiguous_date_is_kept_as_text_and_asks_for_the_date_order() {
    let done = Home::with_file("table", AMBIGUOUS_TABLE).run(&["query", "table"]);
    done.assert_code(1);
    assert_contains(&done.out, "03/04/2026");
    assert_contains(&done.err, "--date-order");
}

fn query_below_title(lines: usize) -> Done {
    let dump = "Consent events\n".repeat(lines) + &event_line("a");
    Home::with_file("dump", dump).run(&["query", "dump"])
}

#[test]
fn ten_lines_above_the_events_are_a_title() {
    let done = query_below_title(10);
    done.assert_code(0);
    assert_eq!(ids(&done.out), ["a"]);
}

#[test]
fn eleven_lines_above_the_events_are_damage() {
    let done = query_below_title(11);
    done.assert_code(1);
    assert_eq!(ids(&done.out), ["a"]);
}

#[test]
fn a_record_without_end_is_given_up() {
    let line = r#"{ printf '{"id":"'; tr '\0' a < /dev/zero; } | "$0" query"#;
    let done = Home::new().shell(line).finish();
    assert_contains_all(&done.err, &["larger than the limit of 16 MiB", "given up"]);
    assert_ne!(done.code, 0);
}

/// A file of this size is read in blocks on all cores, and a pipe is not.
#[test]
fn a_large_file_reads_as_a_pipe_does() {
    let home = Home::new();
    let generated = home.out(&["generate", "--count", "6000"]);
    let mut lines: Vec<String> = generated.lines().map(String::from).collect();
    lines[2600] = event("large", T0, json!({"note": "é".repeat(2 << 20)})).to_string();
    lines[5000].truncate(300);
    home.write("dump", lines.join("\n"));

    let from_file = home.run(&["query", "--unsorted", "dump"]);
    let from_pipe = home.shell(r#""$0" query --unsorted < dump"#).finish();
    assert!(from_file.out == from_pipe.out, "the events differ");
    assert_eq!(from_file.out.lines().count(), 5999);
    assert_contains(&from_file.err, "dump:5001: ");
}
