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
    home.write("all/deep/b.txt", zstd::encode_all(line("c").as_bytes(), 1).unwrap());
    home.write("all/empty", "");
    assert_eq!(sorted(ids(&home.out(&["query", "all"]))), ["a", "b", "c"]);
    assert_eq!(ids(&home.shell(r#"cat all/a.csv | "$0" query"#).finish().out), ["a", "b"]);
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
    assert!(done.code == 1 && events.starts_with(&done.out) && rows(&done.out).len() > 150, "{}", done.err);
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
        (&br#"{"messageId":"CSIAK4300E","messageDescription":"no"}"#[..], "readReports"),
        (br#"{"name":"left-pad","version":"1"}"#, "not a Verify event"),
        (b"PK\x03\x04 notes.txt", "unzip"),
        (b"PK\x03\x04 [Content_Types].xml", "save the sheet as CSV"),
    ] {
        home.write("file", content);
        let done = home.run(&["query", "file"]);
        assert!(done.code != 0 && done.out.is_empty() && done.err.contains(words), "{done:?}");
    }
}

#[test]
fn input_without_end_is_given_up() {
    let done = Home::new().shell(r#"{ printf '{"id":"'; tr '\0' a < /dev/zero; } | "$0" query"#).finish();
    assert_has(&done.err, "larger than the limit of 16 MiB");
    assert_has(&done.err, "given up");
    assert_ne!(done.code, 0);
}

#[test]
fn a_csv_export_reads_back_to_the_same_events() {
    let home = Home::new();
    home.write("dump", home.out(&["generate", "--count", "200"]) + &std::fs::read_to_string(SAMPLE).unwrap());
    home.write("table", home.out(&["query", "dump", "--format", "csv", "--tz", "Asia/Kolkata"]));
    assert_eq!(rows(&home.out(&["query", "table"])), rows(&home.out(&["query", "dump"])));
}

/// A file of this size is read in blocks on all cores, and a pipe is not.
#[test]
fn a_large_file_reads_as_a_pipe_does() {
    let home = Home::new();
    let mut lines: Vec<String> =
        home.out(&["generate", "--count", "6000"]).lines().map(String::from).collect();
    lines[2600] = event("large", T0, serde_json::json!({"note": "é".repeat(2 << 20)})).to_string();
    lines[5000].truncate(300);
    home.write("dump", lines.join("\n"));
    let [file, pipe] =
        ["dump", "< dump"].map(|source| home.shell(&format!("\"$0\" query --unsorted {source}")).finish());
    assert!(file.out == pipe.out && file.out.lines().count() == 5999);
    assert_has(&file.err, "dump:5001: ");
}
