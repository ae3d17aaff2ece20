//! Dumps as files, folders and pipes: compression, damage and limits.

use crate::support::{process::Home, *};
use std::io::Write;

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn compression_is_found_by_content_in_files_folders_and_pipes() {
    let (home, line) = (Home::new(), |id| ndjson(&[plain(id, T0)]));
    home.write("all/a.csv", [gzip(&line("a")), gzip(&line("b"))].concat());
    home.write(
        "all/deep/b.txt",
        ["c", "d"]
            .map(|id| zstd::encode_all(line(id).as_bytes(), 1).unwrap())
            .concat(),
    );
    home.write("all/empty", "");
    assert_eq!(
        sorted(ids(&home.out(&["query", "all"]))),
        ["a", "b", "c", "d"]
    );
    assert_eq!(
        ids(&home.shell(r#"cat all/a.csv | "$0" query"#).finish().out),
        ["a", "b"]
    );
    assert_eq!(home.out(&["query", "all/empty", "--count"]), "0\n");
}

#[test]
fn damage_costs_only_the_damaged_and_is_told_with_its_place() {
    let home = Home::new();
    let events = home.out(&["generate", "--count", "400"]);
    home.write("garbage", events.replacen('\n', "\n%%% oops\n", 1));
    let done = home.run(&["query", "garbage"]);
    assert_eq!((done.code, done.out), (1, events.clone()));
    assert_has(&done.err, "garbage:2: text that is not JSON");

    let packed = gzip(&events);
    home.write("cut", &packed[..packed.len() / 2]);
    let done = home.run(&["query", "cut"]);
    assert!(
        done.code == 1 && events.starts_with(&done.out) && rows(&done.out).len() > 150,
        "{}",
        done.err
    );
    assert_has(&done.err, "cut short");
    assert_eq!(
        home.ui(&["garbage"])
            .shows("1 unreadable")
            .press("5")
            .shows("garbage:2")
            .shows("%%% oops")
            .press("q")
            .exit_code(),
        1
    );
}

#[test]
fn what_is_no_dump_is_named_with_what_to_do() {
    let home = Home::new();
    for (content, words) in [
        (
            &br#"{"messageId":"CSIAK4300E","messageDescription":"no"}"#[..],
            "readReports",
        ),
        (
            br#"{"name":"left-pad","version":"1"}"#,
            "not a Verify event",
        ),
        (b"PK\x03\x04 notes.txt", "zip archive is cut short"),
        (b"\xfd7zXZ\0", "cut short"),
        (b"BZh91AY", "cut short"),
        (b"PAR1\x15", "Parquet"),
        (b"%PDF-1.7", "PDF"),
        (b"\xff\xfe\0\0{\0\0\0", "UTF-32"),
        (&[&[0; 257][..], b"ustar"].concat(), "tar archive"),
        (b"\xd0\xcf\x11\xe0", "encrypted with a password"),
    ] {
        home.write("file", content);
        let done = home.run(&["query", "file"]);
        assert!(
            done.code != 0 && done.out.is_empty() && done.err.contains(words),
            "{done:?}"
        );
    }
}

#[test]
fn values_mean_the_same_however_they_are_written() {
    let home = Home::new();
    let lines = [
        r#"{"id":"a","time":"1790000000","data":{"consent_state":"2","externaluser":"true","custom_attributes":{"n":"v"}}}"#,
        r#"{"ID":"b","Time":"2026-09-21T14:13:20Z","DATA":{"Consent_State":"DENY","externaluser":"TRUE","custom_attributes":[{"name":"n","value":"v"}]}}"#,
        r#"{"id":"c","time":1790000000000,"data.consent_state":2,"data.externaluser":true,"data.custom_attributes":"\"{\\\"n\\\":\\\"v\\\"}\""}"#,
    ];
    home.write(
        "dump",
        format!(
            "{}\n{}\n{}",
            lines[0],
            lines[1],
            serde_json::json!({"body": lines[2]})
        ),
    );
    let filter = "state=deny externaluser=true ca.n=v time=2026-09-21T14:13:20";
    assert_eq!(home.out(&["query", "dump", "-q", filter, "--count"]), "3\n");
}

#[test]
fn an_event_without_a_time_comes_first_and_no_period_has_it() {
    let home = Home::new();
    home.write(
        "dump",
        ndjson(&[plain("timed", T0)]) + r#"{"id":"untimed","data":{"action":"created"}}"#,
    );
    assert_eq!(ids(&home.out(&["query", "dump"])), ["untimed", "timed"]);
    assert_has(
        &home.out(&["query", "dump", "--format", "table"]),
        "no time",
    );
    let done = home.run(&["query", "dump", "--since", "2026-01-01"]);
    assert_eq!(ids(&done.out), ["timed"]);
    assert_has(&done.err, "1 event without a time left out");
}

#[test]
fn a_table_is_read_in_the_zone_and_the_date_order_that_are_given() {
    let home = Home::new();
    home.write(
        "table",
        b"id|time|user|state\na|03/04/2026 10:00|J\xfcrgen|allow\n",
    );
    let done = home.run(&[
        "query",
        "table",
        "--tz",
        "+02:00",
        "--date-order",
        "mdy",
        "-q",
        "time=2026-03-04T08:00Z user=jürgen",
    ]);
    assert_eq!((done.code, ids(&done.out).concat()), (0, "a".into()));
    assert_has(&done.err, "read as Windows-1252");
    let done = home.run(&["query", "table"]);
    assert!(
        done.code == 1 && done.err.contains("--date-order") && done.out.contains("03/04/2026"),
        "{done:?}"
    );
}

#[test]
fn ten_lines_above_the_events_are_a_title_and_more_are_damage() {
    let home = Home::new();
    for (lines, code) in [(10, 0), (11, 1)] {
        home.write(
            "dump",
            "Consent events\n".repeat(lines) + &ndjson(&[plain("a", T0)]),
        );
        let done = home.run(&["query", "dump"]);
        assert_eq!((done.code, ids(&done.out).concat()), (code, "a".into()));
    }
}

#[test]
fn input_without_end_is_given_up() {
    let done = Home::new()
        .shell(r#"{ printf '{"id":"'; tr '\0' a < /dev/zero; } | "$0" query"#)
        .finish();
    assert_has(&done.err, "larger than the limit of 16 MiB");
    assert_has(&done.err, "given up");
    assert_ne!(done.code, 0);
}

#[test]
fn a_csv_export_reads_back_to_the_same_events() {
    let home = Home::new();
    home.write(
        "dump",
        home.out(&["generate", "--count", "200"]) + &std::fs::read_to_string(SAMPLE).unwrap(),
    );
    home.write(
        "table",
        home.out(&["query", "dump", "--format", "csv", "--tz", "Asia/Kolkata"]),
    );
    assert_eq!(
        rows(&home.out(&["query", "table"])),
        rows(&home.out(&["query", "dump"]))
    );
}

/// A file of this size is read in blocks on all cores, and a pipe is not.
#[test]
fn a_large_file_reads_as_a_pipe_does() {
    let home = Home::new();
    let mut lines: Vec<String> = home
        .out(&["generate", "--count", "6000"])
        .lines()
        .map(String::from)
        .collect();
    lines[2600] = event(
        "large",
        T0,
        serde_json::json!({"note": "é".repeat(2 << 20)}),
    )
    .to_string();
    lines[5000].truncate(300);
    home.write("dump", lines.join("\n"));
    let [file, pipe] = ["dump", "< dump"].map(|source| {
        home.shell(&format!("\"$0\" query --unsorted {source}"))
            .finish()
    });
    assert!(file.out == pipe.out && file.out.lines().count() == 5999);
    assert_has(&file.err, "dump:5001: ");
}
