//! Tests that pass bytes through a [`Stream`] and all its stages, and the helpers that they share.

mod chunking;
mod fast_path;
mod forms;
mod json;
mod tables;

use super::{
    DumpSettings,
    output::ReadOutput,
    stream::{InputState, Stream},
};
use crate::{
    event::time::Zone,
    source::demo,
    store::{Batcher, Intake},
};
use proptest::{prelude::*, sample::Index};
use serde_json::Value;

/// A chunk size at which the input of most tests arrives in one piece.
const LARGE_CHUNK: usize = 1 << 20;

/// A chunk size that splits most records.
const SMALL_CHUNK: usize = 99;

#[derive(Debug, PartialEq)]
struct ParsedDump {
    /// The JSON text of each event, in the order of the input.
    events: Vec<String>,
    problems: Vec<LineProblem>,
}

#[derive(Debug, PartialEq)]
struct LineProblem {
    line: Option<u64>,
    cause: String,
}

impl ParsedDump {
    fn values(&self) -> Vec<Value> {
        self.events
            .iter()
            .map(|event| serde_json::from_str(event).unwrap())
            .collect()
    }

    #[track_caller]
    fn assert_first_problem_contains(&self, expected: &str) {
        let is_found = self
            .problems
            .first()
            .is_some_and(|problem| problem.cause.contains(expected));
        assert!(is_found, "expected {expected:?} in {self:?}");
    }
}

/// Parses `bytes`, passing at most `chunk_size` of them to the stream at a time.
fn read_in_chunks(bytes: impl AsRef<[u8]>, chunk_size: usize) -> ParsedDump {
    let mut stream = Stream::new("test", &DumpSettings::for_tests());
    let mut output = ReadOutput::new(Batcher::default());
    for mut chunk in bytes.as_ref().chunks(chunk_size) {
        while !chunk.is_empty() {
            stream.fill(&mut chunk).unwrap();
            if stream
                .advance(InputState::Open, &mut output, || None)
                .is_err()
            {
                break;
            }
        }
    }
    _ = stream.advance(InputState::Ended, &mut output, || None);

    let intake = Intake::everything(Zone::UTC);
    let mut events = Vec::new();
    for batch in &output.batches {
        let segment = intake.ingest(batch).segment;
        let rows = segment.rows_by_arrival();
        events.extend(rows.iter().map(|row| row.event().json().raw().to_owned()));
    }
    let problems = output.problems.into_iter().map(|problem| LineProblem {
        line: problem.line,
        cause: problem.cause,
    });
    ParsedDump {
        events,
        problems: problems.collect(),
    }
}

fn read(bytes: impl AsRef<[u8]>) -> ParsedDump {
    read_in_chunks(bytes, LARGE_CHUNK)
}

/// Returns the events in `bytes`, and fails the test if there is any problem.
#[track_caller]
fn read_without_problems(bytes: impl AsRef<[u8]>) -> Vec<Value> {
    let dump = read(bytes);
    assert_eq!(dump.problems, []);
    dump.values()
}

fn demo_events(count: usize, seed: u64) -> Vec<Value> {
    demo::generate(count, seed)
        .map(|event| serde_json::from_str(&event).unwrap())
        .collect()
}

fn is_valid_json(text: &str) -> bool {
    serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok()
}

/// A replacement of a few bytes at some position.
#[derive(Debug)]
struct ByteEdit {
    position: Index,
    removed_len: usize,
    inserted: &'static str,
}

/// Generates up to three edits that are likely to break JSON.
fn edits() -> impl Strategy<Value = Vec<ByteEdit>> {
    const INSERTIONS: &[&str] = &[
        "", "\"", "\\", "\\u0041", "\\ud800", "{", "}", "[", "]", ",", ":", " ", "\t", "\0", "0",
        "-", "e", "é", "null",
    ];

    let edit = (any::<Index>(), 0..3_usize, prop::sample::select(INSERTIONS)).prop_map(
        |(position, removed_len, inserted)| ByteEdit {
            position,
            removed_len,
            inserted,
        },
    );
    prop::collection::vec(edit, 0..4)
}

fn apply_edits(text: &str, edits: &[ByteEdit]) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for edit in edits {
        let start = edit.position.index(bytes.len() + 1);
        let end = bytes.len().min(start + edit.removed_len);
        bytes.splice(start..end, edit.inserted.bytes());
    }
    bytes
}
