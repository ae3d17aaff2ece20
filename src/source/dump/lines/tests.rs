//! Checks that reading a file by ranges has the same result as reading it sequentially.

use super::{LineFile, RangeSizes};
use crate::{
    event::time::Zone,
    source::{
        Closed, Feed, RunBuilder, SourceKind, Update, demo,
        dump::{
            DumpSettings,
            reader::{InputEnd, Reader},
            stream::Stream,
        },
    },
    store::Intake,
    trials,
};
use proptest::prelude::*;
use std::{io::Write, path::Path, time::Duration};

/// Everything that must be the same however a file is read.
#[derive(Debug, PartialEq)]
struct ReadResult {
    events: Vec<NumberedEvent>,
    problems: Vec<String>,
    notices: Vec<String>,
    fields: Vec<String>,
}

#[derive(Debug, PartialEq)]
struct NumberedEvent {
    arrival: u64,
    json: String,
}

/// Reads the first `head_len` bytes sequentially. The rest is read by ranges of `sizes`, or
/// sequentially too if that is `None`.
fn run_source(
    feed: &Feed,
    bytes: &[u8],
    head_len: usize,
    sizes: Option<RangeSizes>,
) -> Result<(), Closed> {
    let settings = DumpSettings::for_tests();
    let path = Path::new("test");
    let mut reader = Reader::new(&settings, feed);
    let mut stream = Stream::new("test", &settings);
    let (mut head, mut rest) = bytes.split_at(head_len.min(bytes.len()));
    reader.drain(path, &mut stream, &mut head, InputEnd::PARTIAL)?;

    let Some(sizes) = sizes else {
        reader.drain(path, &mut stream, &mut rest, InputEnd::FINAL)?;
        return Ok(());
    };
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    let line_file = LineFile {
        reader: &mut reader,
        path,
        stream: &mut stream,
        file: &file,
        offset: head_len as u64,
    };
    line_file.read(
        bytes.len() as u64,
        feed.intake_for_building_ahead().unwrap(),
        sizes,
    )
}

/// Returns the result of [`run_source`], and the number of segments in which the events arrived.
fn read(bytes: &[u8], head_len: usize, sizes: Option<RangeSizes>) -> (ReadResult, usize) {
    let bytes = bytes.to_vec();
    let mut run = RunBuilder::new(&Intake::everything(Zone::UTC), None);
    run.start("test".into(), SourceKind::Files, move |feed| {
        run_source(feed, &bytes, head_len, sizes)
    });

    let mut collector = run.into_collector();
    let mut events = Vec::new();
    let mut segment_count = 0;
    while let Some(update) = collector.next(Duration::from_secs(1)) {
        if let Update::Events(segment) = update {
            let rows = segment.rows_by_arrival();
            events.extend(rows.iter().map(|row| NumberedEvent {
                arrival: row.key().arrival,
                json: row.event().json().raw().into(),
            }));
            segment_count += 1;
        }
    }

    let status = &collector.status;
    let result = ReadResult {
        events,
        problems: status.problems.iter().map(ToString::to_string).collect(),
        notices: status.notices.to_vec(),
        fields: status.fields.iter().map(|key| key.to_string()).collect(),
    };
    (result, segment_count)
}

/// Returns 41 lines: a small event, 39 demo events and an empty line.
fn sample_lines(line_end: &str) -> Vec<String> {
    let mut lines = vec![r#"{"id":"known","time":1,"data":{"username":"x"}}"#.to_owned()];
    lines.extend(demo::generate(39, 1));
    lines.push(String::new());
    lines.into_iter().map(|line| line + line_end).collect()
}

/// Generates bytes to insert before a line: harmless text, damage, and the start or the end of a
/// value that spans lines.
fn debris() -> impl Strategy<Value = &'static [u8]> {
    const DEBRIS: &[&[u8]] = &[
        b"\n",
        b"\r\n",
        b"\r",
        b" ",
        b"\0\0",
        b"oops\n",
        b"{\"id\":\"torn",
        b"{\n\"id\":",
        b"[\n",
        b"]\n",
        b"{\"events\":[\n",
        b"]}\n",
        b"{\"_source\":\n",
        b"}\n",
        b"{\"id\":\"new\",\"time\":1,\"data\":{\"new_field\":1}}\n",
        b"{\"id\":\"a\",\"time\":1,\"data\":{\"username\":\"J\xfcrg\xe9n\"}}\n",
        b"{\"id\":\"b\",\"time\":1,\"data\":{\"username\":\"J\xc3\xbcrgen\"}}\n",
        b"{\"id\":\"c\",\"time\":1,\"data\":{\"username\":\"plain\"}}",
    ];
    prop::sample::select(DEBRIS)
}

proptest! {
    #![proptest_config(trials(200))]

    #[test]
    fn any_ranges_give_the_same_events_problems_and_line_numbers(
        edits in prop::collection::vec((0..=40_usize, debris()), 0..6),
        line_end in prop::sample::select(&["\n", "\n", "\r\n", "\r"][..]),
        is_ascii: bool,
        range_bytes in 500..20_000_u64,
        block_bytes in 1000..9000_usize,
    ) {
        let mut lines = Vec::new();
        for mut line in sample_lines(line_end) {
            if is_ascii {
                line = line.replace(|character: char| !character.is_ascii(), "x");
            }
            lines.push(line.into_bytes());
        }
        for (index, inserted) in edits {
            lines[index].splice(..0, inserted.iter().copied());
        }
        let bytes = lines.concat();

        let (by_ranges, _) = read(&bytes, 9000, Some(RangeSizes { range_bytes, block_bytes }));
        let (sequential, _) = read(&bytes, 9000, None);
        prop_assert_eq!(by_ranges, sequential);
    }
}

#[test]
fn a_range_makes_as_few_segments_as_hold_its_events() {
    let line = |number| {
        let time = number % 77;
        format!("{{\"id\":\"{number}\",\"time\":{time},\"data\":{{\"action\":1}}}}\n")
    };
    let text: String = (0..40_000).map(line).collect();
    let sizes = RangeSizes {
        range_bytes: u32::MAX.into(),
        block_bytes: 50_000,
    };

    let (result, segment_count) = read(text.as_bytes(), line(0).len(), Some(sizes));

    let events = result.events.iter().map(|event| &event.json);
    assert!(events.eq(text.lines()));
    // One segment holds the head, and three hold the range.
    assert_eq!(segment_count, 1 + 3);
}
