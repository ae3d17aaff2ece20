//! A followed folder ends up giving what reading it afterwards gives.

use super::*;
use crate::{
    event::time::Zone,
    source::{Feed, Run, SourceKind, Update, dump},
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

    fn text(self, numbers: impl Iterator<Item = usize>, has_ids: bool) -> Vec<String> {
        let id = |number: usize| {
            if has_ids {
                format!("e{number}")
            } else {
                String::new()
            }
        };
        let event = |number| serde_json::json!({"id": id(number), "time": number, "data": {"purpose_name": "é\n"}});
        match self {
            Self::Pretty => numbers
                .map(|number| format!("{:#}\n", event(number)))
                .collect(),
            Self::Array => vec![serde_json::Value::from_iter(numbers.map(event)).to_string()],
            Self::Table | Self::Utf16Table => {
                let rows =
                    numbers.map(|number| format!("\r\n{},{number},\"é\n\",allow", id(number)));
                std::iter::once("id,time,purpose,state".into())
                    .chain(rows)
                    .collect()
            }
            Self::Lines | Self::Gzip | Self::Zstd => numbers
                .map(|number| format!("{}\n", event(number)))
                .collect(),
        }
    }

    /// A whole file. A compressed one has a member for each record.
    fn file(self, numbers: impl Iterator<Item = usize>, has_ids: bool) -> Vec<u8> {
        let encode = |text: String| match self {
            Self::Utf16Table => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::Gzip => gzip(text.as_bytes()),
            Self::Zstd => zstd::encode_all(text.as_bytes(), 1).unwrap(),
            _ => text.into_bytes(),
        };
        self.text(numbers, has_ids)
            .into_iter()
            .flat_map(encode)
            .collect()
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

/// One life of the log: its events, the sizes in which it is written, and its end.
#[derive(Debug, Clone)]
struct Life {
    events: usize,
    writes: Vec<usize>,
    rotation: Rotation,
}

fn life() -> impl Strategy<Value = Life> {
    use Rotation::*;
    let rotation = prop::sample::select(&[Rename, CopyAndTruncate, CompressAndDelete, Replace][..]);
    (
        1..5_usize,
        prop::collection::vec(1..120_usize, 0..6),
        rotation,
    )
        .prop_map(|(events, writes, rotation)| Life {
            events,
            writes,
            rotation,
        })
}

/// Writes `bytes` to `log` and rotates it to `rotated`, with a poll after each step.
fn live(life: &Life, mut bytes: &[u8], log: &Path, rotated: &Path, poll: &mut impl FnMut()) {
    let whole = bytes;
    for &size in life.writes.iter().chain(&[usize::MAX]) {
        let part = bytes.split_off(..size.min(bytes.len())).unwrap();
        File::options()
            .append(true)
            .create(true)
            .open(log)
            .unwrap()
            .write_all(part)
            .unwrap();
        poll();
    }
    match life.rotation {
        Rotation::Rename => fs::rename(log, rotated).unwrap(),
        Rotation::CopyAndTruncate => {
            fs::copy(log, rotated).unwrap();
            poll();
            fs::write(log, "").unwrap();
        }
        Rotation::CompressAndDelete => {
            fs::write(rotated, gzip(whole)).unwrap();
            fs::remove_file(log).unwrap();
        }
        Rotation::Replace => {
            fs::write(log.with_file_name(".next"), whole).unwrap();
            fs::rename(log.with_file_name(".next"), log).unwrap();
            poll();
            fs::rename(log, rotated).unwrap();
        }
    }
}

/// The events that `source` gives, sorted, and its problems.
fn outcome(
    source: impl FnOnce(&Feed) -> Result<(), Closed> + Send + 'static,
) -> (Vec<String>, Vec<String>) {
    let mut run = Run::new(&Intake::everything(Zone::UTC), None);
    run.start("test".into(), SourceKind::Files, source);
    let (mut collector, mut events) = (run.collect(), Vec::new());
    while let Some(update) = collector.next(POLL) {
        if let Update::Events(segment) = update {
            events.extend(
                segment
                    .rows()
                    .map(|row| row.event().json().raw().to_owned()),
            );
        }
    }
    events.sort();
    (
        events,
        collector
            .status
            .problems
            .iter()
            .map(ToString::to_string)
            .collect(),
    )
}

proptest! {
    #![proptest_config(trials(300))]

    #[test]
    fn following_gives_what_reading_afterwards_gives(
        format in prop::sample::select(&TestFormat::ALL[..]), has_ids: bool, lives in prop::collection::vec(life(), 1..4),
    ) {
        let (folder, count) = (tempfile::tempdir().unwrap(), lives.iter().map(|life| life.events).sum::<usize>());
        let paths = vec![folder.path().into()];
        let once = dump::DumpSettings { paths, zone: Zone::UTC, date_order: None, follows: false, save_file: None, most_held: 0 };
        let following = dump::DumpSettings { follows: true, ..once.clone() };
        let followed = outcome(move |feed| {
            let (mut reader, mut follower) = (Reader::new(&following, feed), Follower::default());
            reader.go_live()?;
            for (number, life) in lives.iter().enumerate() {
                // The first two events of each life are alike, and both count unless they have an id.
                let bytes = format.file((0..life.events).map(|event| number * 10 + event.max(usize::from(!has_ids))), has_ids);
                let [log, rotated] = ["log", &format!("log.{number}")].map(|name| following.paths[0].join(name));
                live(life, &bytes, &log, &rotated, &mut || follower.poll(&mut reader).unwrap());
            }
            follower.finish(&mut reader)
        });
        let afterwards = outcome(move |feed| dump::run(&once, feed));
        prop_assert_eq!((afterwards.0.len(), afterwards.1.len()), (count, 0));
        prop_assert_eq!(followed, afterwards);
    }
}
