//! `--save`: appends every event that is received to an NDJSON file, exactly once, across runs and crashes.
//!
//! Events are buffered and written together. The file is synced only at the end of the run, or when a source waits for
//! a [`Receipt`], the callback that acknowledges its events. A write that fails is rolled back and retried, so a full disk
//! leaves no partial line and, up to a limit on the buffer, loses nothing.
//!
//! [`open`] reads an existing file, [`torn`] repairs its last line, and [`gap`] tracks what it lacks of a tenant's events.

mod gap;
mod open;
mod torn;

pub use gap::SaveGap;

use super::Receipt;
use crate::{
    event::{FieldNames, time::Millis},
    store::{Fingerprint, Fingerprints, Novelty, SeenEvents, Segment},
};
use foldhash::HashMap;
use std::{
    fs::File,
    io::{self, Write},
    path::PathBuf,
    time::{Duration, Instant},
};

/// The most that is buffered while the disk is full.
const MAX_PENDING_BYTES: usize = 256 << 20;
/// The buffer is written once it holds more than this, even if more events are queued.
const FLUSH_BYTES: usize = 1 << 20;
/// The buffer is written once this many receipts are waiting, even if more events are queued.
const FLUSH_RECEIPTS: usize = 32;
/// The time between tries after a write has failed.
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

/// Whether more flushes will follow.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FlushKind {
    Routine,
    /// The run is ending, so the file must be synced.
    Final,
}

/// Why the latest write failed, and when.
struct SaveFailure {
    message: String,
    at: Instant,
}

/// The writer of a `--save` file.
pub struct Saver {
    file: File,
    /// The path as messages show it.
    name: String,
    path: PathBuf,
    /// This is false for a pipe or a device, which cannot be read back, truncated or synced.
    is_regular_file: bool,
    /// Whether this run created the file.
    is_new: bool,
    repair_notice: Option<String>,
    /// The length of the file before a write that is in progress, or that failed and has not been rolled back yet.
    rollback_length: Option<u64>,
    /// The events with an id that are in the file or in `pending`.
    seen: SeenEvents,
    field_names: FieldNames,
    /// How many copies the file held of each event without an id, by content hash. That many are not written again.
    saved_without_id: HashMap<u64, usize>,
    /// The newest `indexed_at` that the file held when it was opened.
    newest_indexed_at: Option<Millis>,
    /// The lines that have not been written yet.
    pending: Vec<u8>,
    /// The receipts to call after the next write.
    receipts: Vec<Receipt>,
    failure: Option<SaveFailure>,
    /// Whether events had to be dropped. Writing later ones would then leave a gap that no restart fills.
    has_overflowed: bool,
    history: Option<Vec<Segment>>,
}

impl Saver {
    /// Returns the events that the file held when it was opened.
    ///
    /// Returns `None` if they were not kept or have been taken already, and for a new file or a pipe.
    pub fn take_history(&mut self) -> Option<Vec<Segment>> {
        self.history.take()
    }

    /// Returns a message for the user if the file had to be repaired when it was opened.
    pub fn repair_notice(&self) -> Option<&str> {
        self.repair_notice.as_deref()
    }

    /// Returns the field names in the file.
    ///
    /// The run starts from these, so that it accepts no event that would put the file over the limit on fields.
    pub(super) fn field_names(&self) -> FieldNames {
        self.field_names.clone()
    }

    /// Buffers the events of `segment` that are not saved yet. `receipt` is called by the next flush.
    pub(super) fn append(
        &mut self,
        segment: &Segment,
        fingerprints: &Fingerprints,
        receipt: Option<Receipt>,
    ) {
        if let Some(receipt) = receipt {
            self.receipts.push(receipt);
        }
        if self.pending.len() > MAX_PENDING_BYTES {
            self.has_overflowed = true;
        }
        if self.has_overflowed {
            return;
        }

        for row in segment.rows_by_arrival() {
            if self.register(fingerprints.get(row)) {
                _ = writeln!(self.pending, "{}", row.event().json().raw());
            }
        }
    }

    /// Records that an event has arrived, and returns whether it still has to be written.
    fn register(&mut self, fingerprint: Fingerprint) -> bool {
        if fingerprint.id.is_none()
            && let Some(saved_copies) = self.saved_without_id.get_mut(&fingerprint.content)
            && *saved_copies > 0
        {
            *saved_copies -= 1;
            return false;
        }
        self.seen.insert(fingerprint) != Novelty::Repeat
    }

    /// Returns whether so much is buffered that it should be written although more is queued.
    pub(super) fn is_flush_due(&self) -> bool {
        self.pending.len() > FLUSH_BYTES || self.receipts.len() >= FLUSH_RECEIPTS
    }

    /// Writes the buffer, and then calls the receipts with the outcome.
    ///
    /// What cannot be written stays in the buffer, and the error is a message for the user.
    pub(super) fn flush(&mut self, kind: FlushKind) -> Result<(), String> {
        let must_sync = kind == FlushKind::Final || !self.receipts.is_empty();
        let has_just_failed = self
            .failure
            .as_ref()
            .is_some_and(|failure| failure.at.elapsed() < RETRY_INTERVAL);
        if must_sync || !has_just_failed {
            let write_result = self.write_pending(must_sync);
            self.failure = self
                .failure_message(write_result)
                .map(|message| SaveFailure {
                    message,
                    at: Instant::now(),
                });
        }

        let outcome = match &self.failure {
            Some(failure) => Err(failure.message.clone()),
            None => Ok(()),
        };
        for receipt in self.receipts.drain(..) {
            receipt(outcome.clone());
        }
        outcome
    }

    /// Returns why events are not being saved after a write with this result, or `None` if they are.
    fn failure_message(&self, write_result: io::Result<()>) -> Option<String> {
        let name = &self.name;
        match write_result {
            Ok(()) if self.has_overflowed => Some(format!(
                "{name} has stopped taking events: start the same command again to fetch what it missed"
            )),
            Ok(()) => None,
            Err(error) if error.kind() == io::ErrorKind::NotFound => Some(format!(
                "{name} has been deleted, so events are not being saved: start again"
            )),
            Err(error) => Some(format!(
                "cannot write to {name}: {error}; free some space, since events are not being saved"
            )),
        }
    }

    /// Writes the buffer. A regular file gets all of it or none.
    fn write_pending(&mut self, must_sync: bool) -> io::Result<()> {
        if !self.is_regular_file {
            self.file.write_all(&self.pending)?;
            self.pending.clear();
            return Ok(());
        }

        self.roll_back_failed_write()?;
        if !self.pending.is_empty() {
            // The length is read each time, because another program may have rotated the file or added to it.
            self.rollback_length = Some(self.current_length()?);
        }

        let mut result = self.file.write_all(&self.pending);
        if result.is_ok() && must_sync {
            result = self.file.sync_data();
        }
        if let Err(error) = result {
            // If this fails too, it is tried again before the next write.
            _ = self.roll_back_failed_write();
            return Err(error);
        }

        self.rollback_length = None;
        self.pending = Vec::new();
        Ok(())
    }

    /// Returns the length of the file, or `NotFound` if it has been deleted while it was open.
    fn current_length(&self) -> io::Result<u64> {
        let metadata = self.file.metadata()?;
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::nlink(&metadata) == 0 {
            return Err(io::ErrorKind::NotFound.into());
        }
        Ok(metadata.len())
    }

    fn roll_back_failed_write(&mut self) -> io::Result<()> {
        if let Some(length) = self.rollback_length {
            self.file.set_len(length)?;
            self.rollback_length = None;
        }
        Ok(())
    }
}
