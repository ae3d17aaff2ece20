//! Dumps inside containers: zip and tar archives, workbooks and Parquet files. A *member* is one
//! file in an archive.

use crate::support::{
    SAMPLE, assert_contains, assert_lacks, event_line, ids, process::Home, sorted,
};
use std::io::{Cursor, Write};
use zip::write::SimpleFileOptions;

/// The folder of the files that `tests/formats/make.py` has written with other programs.
const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats");

/// The fixtures that hold the same events as the sample.
const SAMPLE_COPIES: [&str; 4] = [
    "nested.parquet",
    "flat.parquet",
    "sheets.xlsx",
    "bundle.tar.xz",
];

// The offsets of two fields in a zip member's local header, and in its directory entry.
const LOCAL_FLAGS: usize = 6;
const LOCAL_METHOD: usize = 8;
const DIRECTORY_FLAGS: usize = 8;
const DIRECTORY_METHOD: usize = 10;

fn fixture(name: &str) -> String {
    format!("{FIXTURES}/{name}")
}

fn line(id: &str) -> Vec<u8> {
    event_line(id).into()
}

/// Returns a dump with the event `id`, and then a second line that is cut short.
fn truncated_dump(id: &str) -> Vec<u8> {
    [&line(id)[..], &line("x")[..150]].concat()
}

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive
            .start_file(*name, SimpleFileOptions::default())
            .unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Returns a zip archive whose members are all called `events`.
///
/// It is written as a stream, so its members have data descriptors.
fn zip_with_one_name(contents: &[Vec<u8>], options: SimpleFileOptions) -> Vec<u8> {
    // The writer refuses a repeated name, so the names are made equal afterwards.
    let mut archive = zip::ZipWriter::new_stream(Vec::new());
    for (index, content) in contents.iter().enumerate() {
        archive
            .start_file(format!("@@{index:04}"), options)
            .unwrap();
        archive.write_all(content).unwrap();
    }
    let bytes = archive.finish().unwrap().into_inner();

    let placeholder = regex::bytes::Regex::new("@@[0-9]{4}").unwrap();
    placeholder.replace_all(&bytes, b"events").into()
}

/// Returns the offset of the last entry of a zip archive's central directory.
fn directory_entry(archive: &[u8]) -> usize {
    archive
        .windows(4)
        .rposition(|bytes| bytes == b"PK\x01\x02")
        .unwrap()
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        archive.append_data(&mut header, name, *content).unwrap();
    }
    archive.into_inner().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Checks that a support bundle is read through its nesting, and that its other files are listed.
///
/// `source` is shell syntax that names or redirects the file `bundle`.
#[track_caller]
fn assert_bundle_is_read(source: &str) {
    let inner = zip(&[
        ("logs/b", &[bzip2(&line("b")), bzip2(&line("c"))].concat()),
        ("README", b"Read me.\n"),
        ("__MACOSX/._b", b"\0\x05"),
    ]);
    let outer = tar(&[
        ("a", &line("a")),
        ("inner.zip", &inner),
        ("app.json", b"{\"port\":1}"),
    ]);
    let home = Home::with_file("bundle", zstd::encode_all(&outer[..], 1).unwrap());

    let done = home.shell(&format!("\"$0\" query {source}")).finish();
    done.assert_code(0);
    assert_eq!(ids(&done.out), ["a", "b", "c"]);
    assert_contains(
        &done.err,
        "skipped 2 members without events: inner.zip/README, app.json",
    );
}

#[test]
fn a_nested_bundle_is_read_from_a_file() {
    assert_bundle_is_read("bundle");
}

#[test]
fn a_nested_bundle_is_read_from_standard_input() {
    assert_bundle_is_read("< bundle");
}

#[test]
fn a_problem_in_a_member_names_the_member_and_the_line() {
    let home = Home::with_file("torn.zip", zip(&[("day/1", &truncated_dump("a"))]));
    let done = home.run(&["query", "torn.zip"]);
    done.assert_code(1);
    assert_contains(&done.err, "torn.zip/day/1:2: the record is cut short");
}

#[test]
fn an_archive_without_a_dump_is_refused() {
    let home = Home::with_file("docs.zip", zip(&[("README", b"Read me.\n")]));
    assert_contains(
        &home.refusal(&["query", "docs.zip"]),
        "nothing in it is a dump",
    );
}

#[test]
fn an_encrypted_member_is_named() {
    const ENCRYPTED: u8 = 1;
    let mut archive = zip(&[("secret", &line("a"))]);
    let entry = directory_entry(&archive);
    archive[LOCAL_FLAGS] = ENCRYPTED;
    archive[entry + DIRECTORY_FLAGS] = ENCRYPTED;

    let error = Home::with_file("locked", archive).refusal(&["query", "locked"]);
    assert_contains(&error, "locked/secret: it is encrypted");
}

#[test]
fn nesting_beyond_the_limit_is_refused() {
    let mut nested = line("a");
    for _ in 0..12 {
        nested = zip(&[("z", &nested)]);
    }
    assert_contains(
        &Home::with_file("deep", nested).refusal(&["query", "deep"]),
        "deeper than the limit",
    );
}

/// Checks that three members of one name are read from a file, standard input and another archive.
#[track_caller]
fn assert_members_of_one_name_are_read(options: SimpleFileOptions) {
    let archive = zip_with_one_name(&["a", "b", "c"].map(line), options);
    let home = Home::with_file("plain", &archive);
    home.write("nested", zip(&[("inner.zip", &archive)]));

    for source in ["plain", "< plain", "nested"] {
        let done = home.shell(&format!("\"$0\" query {source}")).finish();
        assert_eq!(done.code, 0, "{source}: {}", done.err);
        assert_eq!(ids(&done.out), ["a", "b", "c"], "{source}");
    }
}

#[test]
fn zip_members_of_one_name_are_all_read() {
    assert_members_of_one_name_are_read(SimpleFileOptions::default().large_file(false));
}

#[test]
fn zip64_members_of_one_name_are_all_read() {
    assert_members_of_one_name_are_read(SimpleFileOptions::default().large_file(true));
}

#[test]
fn a_problem_numbers_the_zip_members_of_one_name() {
    let archive = zip_with_one_name(
        &[line("a"), truncated_dump("b")],
        SimpleFileOptions::default(),
    );
    let done = Home::with_file("zip", archive).run(&["query", "zip"]);
    assert_eq!(ids(&done.out), ["a", "b"]);
    assert_contains(&done.err, "zip/events (2):2: the record is cut short");
}

#[test]
fn a_problem_numbers_the_tar_members_of_one_name() {
    let archive = tar(&[("events", &line("a")), ("events", &truncated_dump("b"))]);
    let done = Home::with_file("tar", archive).run(&["query", "tar"]);
    assert_eq!(ids(&done.out), ["a", "b"]);
    assert_contains(&done.err, "tar/events (2):2: the record is cut short");
}

#[test]
fn stored_bzip2_and_lzma_zip_members_open() {
    let events = Home::new().out(&["query", &fixture("same-name.zip")]);
    assert_eq!(sorted(ids(&events)), ["bzip2", "lzma", "stored"]);
}

#[track_caller]
fn assert_has_the_samples_events(name: &str) {
    let home = Home::new();
    assert_eq!(
        home.out(&["query", &fixture(name)]),
        home.out(&["query", SAMPLE])
    );
}

#[test]
fn a_deflate64_zip_member_opens() {
    assert_has_the_samples_events("deflate64.zip");
}

#[test]
fn an_xz_zip_member_opens() {
    assert_has_the_samples_events("xz.zip");
}

#[test]
fn a_zstd_zip_member_opens() {
    let options = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Zstd);
    let home = Home::with_file("zip", zip_with_one_name(&[line("a")], options));
    assert_eq!(ids(&home.out(&["query", "zip"])), ["a"]);
}

#[test]
fn a_zip_member_of_an_unknown_method_is_named() {
    const PPMD: u8 = 98;
    let mut archive = zip(&[("a", &line("a"))]);
    let entry = directory_entry(&archive);
    archive[LOCAL_METHOD] = PPMD;
    archive[entry + DIRECTORY_METHOD] = PPMD;

    let error = Home::with_file("zip", archive).refusal(&["query", "zip"]);
    assert_contains(&error, "zip/a: it cannot be unpacked");
}

/// Checks that two concatenated zip archives are an error, and not a silent loss of one of them.
#[track_caller]
fn assert_joined_archives_are_a_problem(first: &[u8], second: &[u8]) {
    let done = Home::with_file("joined", [first, second].concat()).run(&["query", "joined"]);
    assert_ne!(done.code, 0);
    assert_contains(&done.err, "joined: this zip archive");
}

fn small_zip() -> Vec<u8> {
    zip(&[("a", &line("a"))])
}

fn large_zip() -> Vec<u8> {
    zip(&[("b", &line("b")), ("c", &line("c"))])
}

#[test]
fn a_zip_archive_joined_to_its_copy_is_a_problem() {
    assert_joined_archives_are_a_problem(&small_zip(), &small_zip());
}

#[test]
fn a_zip_archive_followed_by_a_larger_one_is_a_problem() {
    assert_joined_archives_are_a_problem(&small_zip(), &large_zip());
}

#[test]
fn a_zip_archive_followed_by_a_smaller_one_is_a_problem() {
    assert_joined_archives_are_a_problem(&large_zip(), &small_zip());
}

#[test]
fn a_zip_archive_that_counts_too_few_members_is_a_problem() {
    let mut archive = zip(&[("a", &line("a")), ("b", &line("b"))]);
    // The end record has the number of members twice, in 16 bits each.
    let counts = archive.len() - 14;
    archive[counts..counts + 4].copy_from_slice(&[1, 0, 1, 0]);

    let done = Home::with_file("zip", archive).run(&["query", "zip"]);
    done.assert_code(1);
    assert_contains(&done.err, "members that its directory does not list");
}

#[test]
fn a_tar_member_of_an_unknown_type_is_read_as_a_file() {
    let content = line("a");
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(tar::EntryType::new(b'M'));
    header.set_size(content.len() as u64);
    let mut archive = tar::Builder::new(Vec::new());
    archive
        .append_data(&mut header, "events", &content[..])
        .unwrap();

    let home = Home::with_file("tar", archive.into_inner().unwrap());
    assert_eq!(ids(&home.out(&["query", "tar"])), ["a"]);
}

#[test]
fn a_problem_below_a_long_gap_in_a_sheet_names_its_row() {
    let done = Home::new().run(&["query", &fixture("gap.xlsx")]);
    assert_contains(&done.err, "gap.xlsx/Sheet:70000: column `time`");
}

#[test]
fn a_decompression_bomb_is_given_up() {
    let megabyte = zstd::encode_all(&vec![0; 1 << 20][..], 1).unwrap();
    let zeros = megabyte.repeat(5000);
    let archive = tar(&[
        ("a", &line("a")),
        ("zeros.zst", &zeros),
        ("more.zst", &zeros),
    ]);

    let done = Home::with_file("bomb", archive).run(&["query", "bomb", "--max-memory", "100MB"]);
    done.assert_code(1);
    assert_eq!(ids(&done.out), ["a"]);
    assert_contains(&done.err, "bomb/zeros.zst: given up");
}

#[track_caller]
fn assert_has_the_samples_state(name: &str) {
    let home = Home::new();
    let state = |source: &str| {
        home.out(&[
            "state",
            source,
            "--at",
            "2026-10-01",
            "--tz",
            "Europe/Berlin",
        ])
    };
    assert_eq!(state(&fixture(name)), state(SAMPLE));
}

#[test]
fn nested_parquet_has_the_samples_state() {
    assert_has_the_samples_state("nested.parquet");
}

#[test]
fn flat_parquet_has_the_samples_state() {
    assert_has_the_samples_state("flat.parquet");
}

#[test]
fn a_workbook_has_the_samples_state() {
    assert_has_the_samples_state("sheets.xlsx");
}

#[test]
fn a_tar_xz_archive_has_the_samples_state() {
    assert_has_the_samples_state("bundle.tar.xz");
}

#[test]
fn damaged_containers_cause_an_error_and_no_panic() {
    let home = Home::new();
    let mut random = fastrand::Rng::with_seed(7);
    for (number, name) in SAMPLE_COPIES.iter().cycle().take(120).enumerate() {
        let mut bytes = std::fs::read(fixture(name)).unwrap();
        let index = random.usize(4..bytes.len());
        bytes[index] ^= random.u8(1..);
        home.write(&format!("all/{number}"), bytes);
    }

    let done = home.run(&["query", "all", "--count"]);
    done.assert_code(1);
    assert_lacks(&done.err, "panicked");
}
