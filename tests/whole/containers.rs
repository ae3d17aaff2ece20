//! Archives, workbooks and Parquet; exports that say they are incomplete; the config file's encoding.

use crate::support::{process::Home, *};
use serde_json::json;
use std::io::{Cursor, Write};

fn line(id: &str) -> Vec<u8> {
    ndjson(&[plain(id, T0)]).into()
}

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive
            .start_file(*name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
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

const MADE_BY_OTHERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats");

#[test]
fn a_support_bundle_is_read_through_its_nesting_and_what_is_no_dump_is_listed() {
    let home = Home::new();
    let inner = zip(&[
        ("logs/b", &[bzip2(&line("b")), bzip2(&line("c"))].concat()),
        ("README", b"Read me.\n"),
        ("__MACOSX/._b", b"\0\x05"),
    ]);
    home.write(
        "bundle",
        zstd::encode_all(
            &tar(&[
                ("a", &line("a")),
                ("inner.zip", &inner),
                ("app.json", b"{\"port\":1}"),
            ])[..],
            1,
        )
        .unwrap(),
    );
    for source in ["bundle", "< bundle"] {
        let done = home.shell(&format!("\"$0\" query {source}")).finish();
        assert_eq!(
            (done.code, ids(&done.out).concat()),
            (0, "abc".into()),
            "{}",
            done.err
        );
        assert_has(
            &done.err,
            "skipped 2 members without events: inner.zip/README, app.json",
        );
    }
    home.write(
        "torn.zip",
        zip(&[("day/1", &[line("a"), line("b")[..150].into()].concat())]),
    );
    let done = home.run(&["query", "torn.zip"]);
    assert!(
        done.code == 1
            && done
                .err
                .contains("torn.zip/day/1:2: the record is cut short"),
        "{done:?}"
    );
    home.write("docs.zip", zip(&[("README", b"Read me.\n")]));
    assert_has(
        &home.refusal(&["query", "docs.zip"]),
        "nothing in it is a dump",
    );
}

#[test]
fn an_encrypted_member_is_named_and_so_is_nesting_without_end() {
    let (home, mut locked) = (Home::new(), zip(&[("secret", &line("a"))]));
    let directory = locked
        .windows(4)
        .rposition(|bytes| bytes == b"PK\x01\x02")
        .unwrap();
    (locked[6], locked[directory + 8]) = (1, 1);
    home.write("locked", locked);
    assert_has(
        &home.refusal(&["query", "locked"]),
        "locked/secret: it is encrypted",
    );
    home.write(
        "deep",
        (0..12).fold(line("a"), |inner, _| zip(&[("z", &inner)])),
    );
    assert_has(&home.refusal(&["query", "deep"]), "deeper than the limit");
}

/// Returns a zip archive whose members are all called `events`, written as a stream and so with data descriptors.
fn zip_with_one_name(contents: &[Vec<u8>], options: zip::write::SimpleFileOptions) -> Vec<u8> {
    // The writer refuses a name that it has had, so the names are made equal afterwards.
    let mut archive = zip::ZipWriter::new_stream(Vec::new());
    for (index, content) in contents.iter().enumerate() {
        archive
            .start_file(format!("@@{index:04}"), options)
            .unwrap();
        archive.write_all(content).unwrap();
    }
    let bytes = archive.finish().unwrap().into_inner();
    regex::bytes::Regex::new("@@[0-9]{4}")
        .unwrap()
        .replace_all(&bytes, b"events")
        .into()
}

#[test]
fn zip_members_of_one_name_are_all_read_from_a_file_a_pipe_and_another_archive() {
    let home = Home::new();
    for is_zip64 in [false, true] {
        let options = zip::write::SimpleFileOptions::default().large_file(is_zip64);
        let archive = zip_with_one_name(&["a", "b", "c"].map(line), options);
        home.write("plain", &archive);
        home.write("nested", zip(&[("inner.zip", &archive)]));
        for source in ["plain", "< plain", "nested"] {
            let done = home.shell(&format!("\"$0\" query {source}")).finish();
            assert_eq!(
                (done.code, ids(&done.out).concat()),
                (0, "abc".into()),
                "{source}: {}",
                done.err
            );
        }
    }
}

#[test]
fn a_problem_says_which_of_the_members_of_one_name_it_is_in() {
    let home = Home::new();
    let contents = [line("a"), [line("b"), line("c")[..150].into()].concat()];
    home.write("zip", zip_with_one_name(&contents, Default::default()));
    home.write(
        "tar",
        tar(&[("events", &contents[0]), ("events", &contents[1])]),
    );
    for archive in ["zip", "tar"] {
        let done = home.run(&["query", archive]);
        assert_eq!(ids(&done.out), ["a", "b"]);
        assert_has(
            &done.err,
            &format!("{archive}/events (2):2: the record is cut short"),
        );
    }
}

#[test]
fn stored_bzip2_and_lzma_zip_members_open() {
    let events = Home::new().out(&["query", &format!("{MADE_BY_OTHERS}/same-name.zip")]);
    assert_eq!(sorted(ids(&events)), ["bzip2", "lzma", "stored"]);
}

#[test]
fn deflate64_and_xz_zip_members_open() {
    let home = Home::new();
    for name in ["deflate64.zip", "xz.zip"] {
        assert_eq!(
            home.out(&["query", &format!("{MADE_BY_OTHERS}/{name}")]),
            home.out(&["query", SAMPLE])
        );
    }
}

#[test]
fn a_zstd_zip_member_opens() {
    let home = Home::new();
    let options =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Zstd);
    home.write("zip", zip_with_one_name(&[line("a")], options));
    assert_eq!(ids(&home.out(&["query", "zip"])), ["a"]);
}

#[test]
fn a_zip_member_of_an_unknown_method_is_named() {
    const PPMD: u8 = 98;
    let mut archive = zip(&[("a", &line("a"))]);
    let directory = archive
        .windows(4)
        .rposition(|bytes| bytes == b"PK\x01\x02")
        .unwrap();
    archive[8] = PPMD;
    archive[directory + 10] = PPMD;
    let home = Home::new();
    home.write("zip", archive);
    assert_has(
        &home.refusal(&["query", "zip"]),
        "zip/a: it cannot be unpacked",
    );
}

#[test]
fn joined_zip_archives_are_a_problem_and_not_a_silent_loss() {
    let home = Home::new();
    let first = zip(&[("a", &line("a"))]);
    for second in [first.clone(), zip(&[("b", &line("b")), ("c", &line("c"))])] {
        for joined in [
            [&first[..], &second].concat(),
            [&second[..], &first].concat(),
        ] {
            home.write("joined", joined);
            let done = home.run(&["query", "joined"]);
            assert!(
                done.code != 0 && done.err.contains("joined: this zip archive"),
                "{done:?}"
            );
        }
    }
}

#[test]
fn a_zip_archive_that_counts_too_few_members_is_a_problem() {
    let home = Home::new();
    let mut archive = zip(&[("a", &line("a")), ("b", &line("b"))]);
    let counts = archive.len() - 14;
    archive[counts..counts + 4].copy_from_slice(&[1, 0, 1, 0]);
    home.write("zip", archive);
    let done = home.run(&["query", "zip"]);
    assert!(
        done.code == 1
            && done
                .err
                .contains("members that its directory does not list"),
        "{done:?}"
    );
}

#[test]
fn a_tar_member_of_an_unknown_type_is_read_as_a_file() {
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(tar::EntryType::new(b'M'));
    header.set_size(line("a").len() as u64);
    let mut archive = tar::Builder::new(Vec::new());
    archive
        .append_data(&mut header, "events", &line("a")[..])
        .unwrap();
    let home = Home::new();
    home.write("tar", archive.into_inner().unwrap());
    assert_eq!(ids(&home.out(&["query", "tar"])), ["a"]);
}

#[test]
fn a_problem_below_a_long_gap_in_a_sheet_names_its_row() {
    let done = Home::new().run(&["query", &format!("{MADE_BY_OTHERS}/gap.xlsx")]);
    assert_has(&done.err, "gap.xlsx/Sheet:70000: column `time`");
}

#[test]
fn a_bomb_is_given_up() {
    let (home, megabyte) = (
        Home::new(),
        zstd::encode_all(&vec![0; 1 << 20][..], 1).unwrap(),
    );
    home.write(
        "bomb",
        tar(&[
            ("a", &line("a")),
            ("zeros.zst", &megabyte.repeat(5000)),
            ("more.zst", &megabyte.repeat(5000)),
        ]),
    );
    let done = home.run(&["query", "bomb", "--max-memory", "100MB"]);
    assert!(
        done.code == 1 && ids(&done.out) == ["a"] && done.err.contains("bomb/zeros.zst: given up"),
        "{done:?}"
    );
}

#[test]
fn padded_gzip_and_zstd_with_a_long_window_open() {
    let (home, mut gzip) = (
        Home::new(),
        flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast()),
    );
    gzip.write_all(&line("a")).unwrap();
    home.write("padded", [gzip.finish().unwrap(), vec![0; 700]].concat());
    let mut zstd = zstd::Encoder::new(Vec::new(), 1).unwrap();
    zstd.window_log(30).unwrap();
    zstd.write_all(&line("b")).unwrap();
    home.write("long", zstd.finish().unwrap());
    assert_eq!(ids(&home.out(&["query", "padded", "long"])), ["a", "b"]);
}

/// `tests/formats/make.py` has written the sample with other programs.
#[test]
fn parquet_workbooks_and_xz_give_the_samples_state() {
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
    for name in [
        "nested.parquet",
        "flat.parquet",
        "sheets.xlsx",
        "bundle.tar.xz",
    ] {
        assert_eq!(
            state(&format!("{MADE_BY_OTHERS}/{name}")),
            state(SAMPLE),
            "{name}"
        );
    }
}

#[test]
fn damaged_containers_give_a_message_and_no_panic() {
    let (home, mut random) = (Home::new(), fastrand::Rng::with_seed(7));
    for (number, name) in [
        "nested.parquet",
        "flat.parquet",
        "sheets.xlsx",
        "bundle.tar.xz",
    ]
    .iter()
    .cycle()
    .take(120)
    .enumerate()
    {
        let mut bytes = std::fs::read(format!("{MADE_BY_OTHERS}/{name}")).unwrap();
        let place = random.usize(4..bytes.len());
        bytes[place] ^= random.u8(1..);
        home.write(&format!("all/{number}"), bytes);
    }
    let done = home.run(&["query", "all", "--count"]);
    assert!(done.code == 1 && !done.err.contains("panicked"), "{done:?}");
}

#[test]
fn a_workbook_and_csv_with_a_mark_read_back_to_the_same_events() {
    let home = Home::new();
    let awkward = event(
        "12345678901234567890",
        T0,
        json!({"target": "'=1+1 _x0041_ <é>", "note": "ü".repeat(40_000)}),
    );
    home.write(
        "dump",
        ndjson(&[awkward]) + &std::fs::read_to_string(SAMPLE).unwrap(),
    );
    home.shell(
        r#""$0" query dump --format xlsx > book; "$0" query dump --format csv --bom > table"#,
    )
    .finish();
    assert!(home.read("table").starts_with("\u{feff}time,id"));
    for export in ["book", "table"] {
        assert_eq!(
            rows(&home.out(&["query", export])),
            rows(&home.out(&["query", "dump"])),
            "{export}"
        );
    }
    assert_eq!(
        home.ui(&["state", "dump", "--format", "xlsx"])
            .shows("not for a terminal")
            .exit_code(),
        2
    );
}

#[test]
fn an_export_that_says_it_is_incomplete_is_told_everywhere() {
    let home = Home::new();
    let reply = |id: &str, more: serde_json::Value| {
        // Long enough to be streamed rather than read whole, if it has several hits.
        let hits: Vec<_> = id.chars().map(|id| json!({"_id": id, "_source": event(&id.to_string(), T0, json!({"x": "x".repeat(5000)}))})).collect();
        let mut reply = json!({"hits": {"total": {"value": 3, "relation": "eq"}, "hits": hits}});
        reply
            .as_object_mut()
            .unwrap()
            .extend(more.as_object().unwrap().clone());
        reply.to_string()
    };
    let splunk = |more: &str| {
        format!(
            r#"{{{more},"result":{{"_raw":{}}}}}"#,
            json!(plain("a", T0).to_string())
        )
    };
    for (content, code, words) in [
        (
            reply(
                "a",
                json!({"timed_out": true, "_shards": {"total": 2, "failed": 1}}),
            ),
            1,
            "timed out, and the search lost 1 shard, and the reply holds 1 of 3 hits",
        ),
        (reply("ab", json!({})), 0, "holds 2 of 3 hits"),
        (
            reply("abc", json!({"terminated_early": true})),
            0,
            "terminated_early",
        ),
        (reply("abc", json!({"is_partial": true})), 0, "is_partial"),
        (splunk(r#""preview":true"#), 0, "only preview rows"),
        (
            splunk(r#""messages":[{"type":"WARN","text":"truncated"}]"#),
            0,
            "Splunk gave a warning",
        ),
    ] {
        home.write("export", content);
        let done = home.run(&["report", "export", "-o", "r.md", "--force"]);
        assert!(done.code == code && done.err.contains(words), "{done:?}");
        assert_has(&home.read("r.md"), "- INCOMPLETE: export: ");
    }
    home.ui(&["export"])
        .shows("LOADED, INCOMPLETE")
        .shows("Splunk gave a warning");
    home.write("pages/1", reply("ab", json!({})));
    home.write("pages/2", reply("c", json!({})));
    assert_eq!(home.run(&["query", "pages", "--count"]).err, "");
}

#[test]
fn the_config_opens_as_windows_editors_save_it() {
    let (home, text) = (Home::new(), "[filters]\r\nhome = 'city=Köln'\r\n");
    let count = [
        "query", SAMPLE, "--config", "config", "-q", "@home", "--count",
    ];
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
    ] {
        home.write("config", bytes);
        assert_eq!(home.out(&count), "11\n");
    }
    home.write(
        "config",
        text.chars().map(|letter| letter as u8).collect::<Vec<_>>(),
    );
    assert_has(
        &home.refusal(&count),
        "line 2: its encoding is neither UTF-8 nor UTF-16",
    );
}
