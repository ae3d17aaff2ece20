//! Opens a `--save` file: locks it, reads the events that it already holds, and repairs its last line.
//!
//! The whole file is read on every start. That takes time for a large file, but it needs no index that could disagree
//! with the file after a crash.

use super::{Saver, torn};
use crate::{
    event::{
        Field, FieldNames, Fields,
        json::Json,
        time::Zone,
        tokenizer::{Spacing, TokenizeError},
    },
    files::append_private,
    limits,
    store::{Batcher, Fingerprints, Intake, SeenEvents},
    text,
};
use anyhow::{Context, bail};
use foldhash::HashMap;
use std::{
    fs::{File, TryLockError},
    io::{self, BufRead, BufReader, Read},
    path::Path,
};

const READ_BUFFER_BYTES: usize = 1 << 20;
/// A longer line is read in pieces, so that a file without line breaks cannot fill memory.
const MAX_LINE_BYTES: u64 = limits::MAX_RECORD_BYTES as u64 * 2;

impl Saver {
    /// Opens `path` for appending, and creates it if it does not exist.
    ///
    /// With `keeps_history`, the events that it already holds are kept for [`Saver::take_history`]. Returns an error if
    /// another run is writing to the file, or if it holds something other than events.
    pub fn open(path: &Path, zone: &Zone, keeps_history: bool) -> anyhow::Result<Self> {
        let name = path.display().to_string();
        let is_new = !path.exists();
        let file =
            append_private(path).with_context(|| format!("cannot open {name} for --save"))?;
        let is_regular_file = file.metadata()?.is_file();
        let has_history = is_regular_file && !is_new;

        let mut saver = Self {
            file,
            name,
            path: path.into(),
            is_regular_file,
            is_new,
            repair_notice: None,
            rollback_length: None,
            seen: SeenEvents::default(),
            field_names: FieldNames::default(),
            saved_without_id: HashMap::default(),
            newest_indexed_at: None,
            pending: Vec::new(),
            receipts: Vec::new(),
            failure: None,
            has_overflowed: false,
            history: (keeps_history && has_history).then(Vec::new),
        };
        if is_regular_file {
            saver.prepare_regular_file(zone)?;
        }
        Ok(saver)
    }

    fn prepare_regular_file(&mut self, zone: &Zone) -> anyhow::Result<()> {
        match self.file.try_lock() {
            Err(TryLockError::WouldBlock) => bail!(
                "{} is being written by another consent-explorer: stop that one, or save to another file",
                self.name
            ),
            // Some network drives have no locks, which is no reason to save nothing.
            Ok(()) | Err(TryLockError::Error(_)) => {}
        }

        self.read_saved_events(zone)
            .with_context(|| format!("cannot save to {}", self.name))?;

        #[cfg(unix)]
        self.file
            .set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600))
            .with_context(|| format!("cannot make {} private", self.name))?;

        // A new file survives a crash only once its folder is on disk. Not every system can sync a folder.
        _ = sync_parent_folder(&self.path);
        Ok(())
    }

    /// Remembers the events in the file, and repairs a last line that a crash has cut off.
    fn read_saved_events(&mut self, zone: &Zone) -> anyhow::Result<()> {
        let mut reader = BufReader::with_capacity(READ_BUFFER_BYTES, self.file.try_clone()?);
        let mut batcher = Batcher::new(self.field_names());
        let mut offset = 0;
        let mut last_event: Option<Vec<u8>> = None;

        while let Some(line) = read_line(&mut reader)? {
            let is_unterminated = !line.ends_with(b"\n") && reader.fill_buf()?.is_empty();
            if is_unterminated && torn::is_torn_event(&line, last_event.as_deref()) {
                self.remove_torn_line(&line, offset)?;
                break;
            }
            offset += line.len() as u64;

            if push_if_event(&mut batcher, &line) {
                last_event = Some(line);
            } else if last_event.is_none() && !line.trim_ascii().is_empty() {
                bail!(
                    "it holds something other than one event on each line, so appending would spoil it; choose another file"
                );
            }

            if is_unterminated {
                self.pending.push(b'\n');
            }
            if batcher.is_full() {
                self.remember_batch(&mut batcher, zone);
            }
        }

        self.remember_batch(&mut batcher, zone);
        Ok(())
    }

    /// Truncates the file at `offset`, once the `line` that starts there is safe in another file.
    fn remove_torn_line(&mut self, line: &[u8], offset: u64) -> anyhow::Result<()> {
        let moved_to = torn::set_aside(&self.path, line)
            .context("its last line is cut off, and cannot be moved aside")?;
        self.file.set_len(offset)?;

        self.repair_notice = Some(format!(
            "the last line of {} was cut off: moved its {} to {}",
            self.name,
            text::format_count(line.len(), "byte"),
            moved_to.display()
        ));
        Ok(())
    }

    /// Empties `batcher`, and records that its events are in the file.
    fn remember_batch(&mut self, batcher: &mut Batcher, zone: &Zone) {
        let intake = Intake::everything(zone.clone());
        let segment = intake.ingest(&batcher.finish()).segment;
        let fingerprints = Fingerprints::from_segment(&segment);

        for row in segment.rows() {
            let indexed_at = row.instant(Field::IndexedAt).or(row.time());
            self.newest_indexed_at = self.newest_indexed_at.max(indexed_at);

            let fingerprint = fingerprints.get(row);
            if fingerprint.id.is_some() {
                self.seen.insert(fingerprint);
            } else {
                *self
                    .saved_without_id
                    .entry(fingerprint.content)
                    .or_default() += 1;
            }
        }

        if let Some(history) = &mut self.history {
            history.push(segment);
        }
    }
}

/// Returns the next line with its line break, or `None` at the end of the file.
fn read_line(reader: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut line = Vec::new();
    let length = reader.take(MAX_LINE_BYTES).read_until(b'\n', &mut line)?;
    Ok((length > 0).then_some(line))
}

/// Adds `line` to the batch, and returns whether it is an event. An event that exceeds a limit counts, but is not added.
fn push_if_event(batcher: &mut Batcher, line: &[u8]) -> bool {
    let json = str::from_utf8(line)
        .ok()
        .and_then(|text| Json::parse(text.trim_start_matches('\u{feff}')));
    match json {
        Some(json) => batcher.push(json, Spacing::AsWritten) != Err(TokenizeError::NotAnEvent),
        None => false,
    }
}

fn sync_parent_folder(path: &Path) -> io::Result<()> {
    if let Some(folder) = path.canonicalize()?.parent() {
        File::open(folder)?.sync_all()?;
    }
    Ok(())
}
