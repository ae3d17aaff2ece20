//! Checks that following a folder yields the same events as reading it afterwards.

use super::*;
use crate::{
    event::time::Zone,
    source::{
        Feed, RunBuilder, SourceKind, Update,
        dump::{self, DumpSettings},
    },
    store::Intake,
    trials,
};
use proptest::prelude::*;
use std::{fs, io::Write};

#[derive(Debug, Clone, Copy)]
enum TestFormat {
    Lines,
    Pretty,
    Array,
    Table,
    Utf16Table,
    Gzip,
    Zstd,
}

impl TestFormat {
    const ALL: [Self; 7] = [
        Self::Lines,
        Self::Pretty,
        Self::Array,
        Self::Table,
        Self::Utf16Table,
        Self::Gzip,
        Self::Zstd,
    ];

    /// Returns the records of a file that has one event for each of `numbers`.
    fn records(self, numbers: &[usize], ids: TestIds) -> Vec<String> {
        let events = numbers.iter().map(|&number| {
            serde_json::json!({"id": ids.id(number), "time": number, "data": {"purpose_name": "é\n"}})
        });
        match self {
            Self::Lines | Self::Gzip | Self::Zstd => {
                events.map(|event| format!("{event}\n")).collect()
            }
            Self::Pretty => events.map(|event| format!("{event:#}\n")).collect(),
            Self::Array => vec![serde_json::Value::from_iter(events).to_string()],
            Self::Table | Self::Utf16Table => {
                let mut records = vec!["id,time,purpose,state".to_owned()];
                for &number in numbers {
                    records.push(format!("\r\n{},{number},\"é\n\",allow", ids.id(number)));
                }
                records
            }
        }
    }

    /// Returns a whole file. In a compressed file, each record is compressed separately.
    fn file(self, numbers: &[usize], ids: TestIds) -> Vec<u8> {
        let records = self.records(numbers, ids);
        records
            .into_iter()
            .flat_map(|record| self.encode(record))
            .collect()
    }

    fn encode(self, text: String) -> Vec<u8> {
        match self {
            Self::Utf16Table => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::Gzip => gzip(text.as_bytes()),
            Self::Zstd => zstd::encode_all(text.as_bytes(), 1).unwrap(),
            Self::Lines | Self::Pretty | Self::Array | Self::Table => text.into_bytes(),
        }
    }
}

/// Whether the events have ids.
#[derive(Debug, Clone, Copy, PartialEq)]
enum TestIds {
    Unique,
    Empty,
}

impl TestIds {
    fn id(self, number: usize) -> String {
        match self {
            Self::Unique => format!("e{number}"),
            Self::Empty => String::new(),
        }
    }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[derive(Debug, Clone, Copy)]
enum Rotation {
    Rename,
    CopyAndTruncate,
    CompressAndDelete,
    /// The same content is written anew, as an editor or `rsync` does, before it is renamed.
    Replace,
}

/// What happens to the log from its creation to its rotation.
#[derive(Debug, Clone)]
struct LogCycle {
    event_count: usize,
    /// The sizes of the first writes. One more write adds the rest.
    write_sizes: Vec<usize>,
    rotation: Rotation,
}

impl LogCycle {
    /// Returns the numbers of the events in the cycle at `index`. Without ids the first two events
    /// are equal, and both must still count.
    fn event_numbers(&self, index: usize, ids: TestIds) -> Vec<usize> {
        let lowest = if ids == TestIds::Empty { 1 } else { 0 };
        (0..self.event_count)
            .map(|event| index * 10 + event.max(lowest))
            .collect()
    }

    /// Writes `content` to `log` and rotates it to `rotated`, calling `poll` between the steps.
    fn perform(&self, content: &[u8], log: &Path, rotated: &Path, poll: &mut impl FnMut()) {
        let mut remaining = content;
        for &size in self.write_sizes.iter().chain(&[usize::MAX]) {
            let part = remaining.split_off(..size.min(remaining.len())).unwrap();
            append(log, part);
            poll();
        }

        match self.rotation {
            Rotation::Rename => fs::rename(log, rotated).unwrap(),
            Rotation::CopyAndTruncate => {
                fs::copy(log, rotated).unwrap();
                poll();
                fs::write(log, "").unwrap();
            }
            Rotation::CompressAndDelete => {
                fs::write(rotated, gzip(content)).unwrap();
                fs::remove_file(log).unwrap();
            }
            Rotation::Replace => {
                let replacement = log.with_file_name(".next");
                fs::write(&replacement, content).unwrap();
                fs::rename(&replacement, log).unwrap();
                poll();
                fs::rename(log, rotated).unwrap();
            }
        }
    }
}

fn append(path: &Path, bytes: &[u8]) {
    let mut file = File::options()
        .append(true)
        .create(true)
        .open(path)
        .unwrap();
    file.write_all(bytes).unwrap();
}

fn log_cycle() -> impl Strategy<Value = LogCycle> {
    const ROTATIONS: &[Rotation] = &[
        Rotation::Rename,
        Rotation::CopyAndTruncate,
        Rotation::CompressAndDelete,
        Rotation::Replace,
    ];

    let event_count = 1..5_usize;
    let write_sizes = prop::collection::vec(1..120_usize, 0..6);
    let rotation = prop::sample::select(ROTATIONS);
    (event_count, write_sizes, rotation).prop_map(|(event_count, write_sizes, rotation)| LogCycle {
        event_count,
        write_sizes,
        rotation,
    })
}

/// Follows the folder of `settings` while its log goes through `cycles`.
fn follow_cycles(
    feed: &Feed,
    settings: &DumpSettings,
    cycles: &[LogCycle],
    format: TestFormat,
    ids: TestIds,
) -> Result<(), Closed> {
    let mut reader = Reader::new(settings, feed);
    let mut follower = Follower::default();
    reader.go_live()?;

    let folder = &settings.paths[0];
    let log = folder.join("log");
    for (index, cycle) in cycles.iter().enumerate() {
        let content = format.file(&cycle.event_numbers(index, ids), ids);
        let rotated = folder.join(format!("log.{index}"));
        cycle.perform(&content, &log, &rotated, &mut || {
            follower.poll(&mut reader).unwrap();
        });
    }
    follower.finish(&mut reader)
}

#[derive(Debug, PartialEq)]
struct CollectedFolder {
    sorted_events: Vec<String>,
    problems: Vec<String>,
}

/// Runs `source` to its end, and returns what it has sent.
fn collect(source: impl FnOnce(&Feed) -> Result<(), Closed> + Send + 'static) -> CollectedFolder {
    let mut run = RunBuilder::new(&Intake::everything(Zone::UTC), None);
    run.start("test".into(), SourceKind::Files, source);

    let mut collector = run.into_collector();
    let mut events = Vec::new();
    while let Some(update) = collector.next(POLL_INTERVAL) {
        if let Update::Events(segment) = update {
            events.extend(
                segment
                    .rows()
                    .map(|row| row.event().json().raw().to_owned()),
            );
        }
    }

    events.sort();
    let problems = &collector.status.problems;
    CollectedFolder {
        sorted_events: events,
        problems: problems.iter().map(ToString::to_string).collect(),
    }
}

proptest! {
    #![proptest_config(trials(300))]

    #[test]
    fn following_gives_what_reading_afterwards_gives(
        format in prop::sample::select(&TestFormat::ALL[..]),
        has_ids: bool,
        cycles in prop::collection::vec(log_cycle(), 1..4),
    ) {
        let ids = if has_ids { TestIds::Unique } else { TestIds::Empty };
        let event_count: usize = cycles.iter().map(|cycle| cycle.event_count).sum();
        let folder = tempfile::tempdir().unwrap();
        let once = DumpSettings { paths: vec![folder.path().into()], ..DumpSettings::for_tests() };
        let following = DumpSettings { follows: true, ..once.clone() };

        let followed = collect(move |feed| follow_cycles(feed, &following, &cycles, format, ids));
        let afterwards = collect(move |feed| dump::run(&once, feed));

        prop_assert_eq!(afterwards.sorted_events.len(), event_count);
        prop_assert_eq!(afterwards.problems.len(), 0);
        prop_assert_eq!(followed, afterwards);
    }
}
