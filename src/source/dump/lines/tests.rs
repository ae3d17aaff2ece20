//! Reading by ranges gives what reading from start to end gives.

use super::{LineFile, Steps};
use crate::{
    event::time::Zone,
    source::{
        Run, SourceKind, Update, demo,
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
use std::{
    io::{Read, Write},
    path::Path,
    time::Duration,
};

#[derive(Debug, Default, PartialEq)]
struct ReadResult {
    events: Vec<(u64, String)>,
    problems: Vec<String>,
    notices: Vec<String>,
    fields: Vec<String>,
}

/// Reads the first `head` bytes in order, and the rest too unless there are `steps`. Also gives the number of
/// segments.
fn read(bytes: &[u8], head: u64, steps: Option<Steps>) -> (ReadResult, usize) {
    let (mut file, bytes) = (tempfile::tempfile().unwrap(), bytes.to_vec());
    file.write_all(&bytes).unwrap();
    let mut run = Run::new(&Intake::everything(Zone::UTC), None);
    run.start("test".into(), SourceKind::Files, move |feed| {
        let (settings, path, mut rest) = (DumpSettings::plain(), Path::new("test"), &bytes[..]);
        let (reader, stream) = (
            &mut Reader::new(&settings, feed),
            &mut Stream::new("test", &settings),
        );
        let ending = |is_final| InputEnd {
            is_final,
            is_compressed: false,
        };
        reader.drain(
            path,
            stream,
            &mut Read::take(&mut rest, head),
            ending(false),
        )?;
        let Some(steps) = steps else {
            return reader
                .drain(path, stream, &mut rest, ending(true))
                .map(drop);
        };
        let lines = LineFile {
            reader,
            path,
            stream,
            file: &file,
            at: head,
        };
        lines.read(bytes.len() as u64, feed.intake().unwrap(), steps)
    });
    let (mut collector, mut outcome, mut segments) = (run.collect(), ReadResult::default(), 0);
    while let Some(update) = collector.next(Duration::from_secs(1)) {
        if let Update::Events(segment) = update {
            let rows = segment.rows_by_arrival();
            outcome.events.extend(
                rows.iter()
                    .map(|row| (row.key().arrival, row.event().json().raw().into())),
            );
            segments += 1;
        }
    }
    outcome.problems = collector
        .status
        .problems
        .iter()
        .map(|problem| problem.to_string())
        .collect();
    outcome.notices = collector.status.notices.to_vec();
    outcome.fields = collector
        .status
        .fields
        .iter()
        .map(|key| key.to_string())
        .collect();
    (outcome, segments)
}

/// What may stand before a line: harmless things, damage, and the starts and ends of what spans lines.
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
        let known = r#"{"id":"known","time":1,"data":{"username":"x"}}"#.to_owned();
        let events = [known].into_iter().chain(demo::generate(39, 1)).chain([String::new()]);
        let line = |event: String| event.replace(|letter: char| is_ascii && !letter.is_ascii(), "x") + line_end;
        let mut lines: Vec<Vec<u8>> = events.map(|event| line(event).into()).collect();
        edits.iter().for_each(|&(line, added)| _ = lines[line].splice(..0, added.iter().copied()));
        let bytes = lines.concat();
        prop_assert_eq!(read(&bytes, 9000, Some(Steps { range_bytes, block_bytes })).0, read(&bytes, 9000, None).0);
    }
}

#[test]
fn a_range_makes_as_few_segments_as_hold_its_events() {
    let line = |number| {
        format!(
            "{{\"id\":\"{number}\",\"time\":{},\"data\":{{\"action\":1}}}}\n",
            number % 77
        )
    };
    let text: String = (0..40_000).map(line).collect();
    let steps = Steps {
        range_bytes: u32::MAX.into(),
        block_bytes: 50_000,
    };
    let (outcome, segments) = read(text.as_bytes(), line(0).len() as u64, Some(steps));
    assert!(
        outcome
            .events
            .iter()
            .map(|(_, event)| event)
            .eq(text.lines())
    );
    assert_eq!(segments, 1 + 3);
}
