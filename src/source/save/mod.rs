//! `--save`: appends every event received to an NDJSON file, each once, across runs and crashes.

mod gap;
mod torn;

pub use gap::SaveGap;

use super::Receipt;
use crate::{
    event::{
        Field, FieldNames, Fields,
        json::Json,
        time::{Millis, Zone},
        tokenizer::Refusal,
    },
    files::append_private,
    limits,
    store::{Batcher, Fingerprints, Intake, Novelty, Seen, Segment},
    text,
};
use anyhow::{Context, bail};
use foldhash::HashMap;
use std::{
    fs::{File, TryLockError},
    io::{self, BufRead, BufReader, Read, Write},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

/// The most that waits in memory for a disk that is full.
const MAX_PENDING: usize = 256 << 20;
const RETRY: Duration = Duration::from_secs(1);

pub struct Saver {
    file: File,
    name: String,
    path: PathBuf,
    /// Rather than a pipe or a device.
    is_file: bool,
    /// This run has made it.
    is_new: bool,
    /// What had to be done to it before anything could be appended.
    repair: Option<String>,
    /// Where a write began that failed, and could not be taken back yet.
    torn_from: Option<u64>,
    seen: Seen,
    field_names: FieldNames,
    /// Events without an id that the file held, and how often. As many are not written again.
    nameless: HashMap<u64, usize>,
    /// The newest `indexed_at` that the file held when it was opened.
    newest: Option<Millis>,
    pending: Vec<u8>,
    receipts: Vec<Receipt>,
    fault: Option<(String, Instant)>,
    /// Events had to be let go, so writing later ones would leave a gap that no restart fills.
    has_overflowed: bool,
    history: Option<Vec<Segment>>,
}

impl Saver {
    /// With `keeps_history`, the events that it holds already can be [taken](Self::take_history).
    pub fn open(path: &Path, zone: &Zone, keeps_history: bool) -> anyhow::Result<Self> {
        let name = path.display().to_string();
        let is_new = !path.exists();
        let file =
            append_private(path).with_context(|| format!("cannot open {name} for --save"))?;
        let (seen, nameless, pending, receipts) = Default::default();
        let mut saver = Self {
            is_file: file.metadata()?.is_file(),
            file,
            name,
            path: path.into(),
            is_new,
            repair: None,
            torn_from: None,
            field_names: FieldNames::default(),
            seen,
            nameless,
            newest: None,
            pending,
            receipts,
            fault: None,
            has_overflowed: false,
            history: (keeps_history && !is_new).then(Vec::new),
        };
        if saver.is_file {
            match saver.file.try_lock() {
                Err(TryLockError::WouldBlock) => bail!(
                    "{} is being written by another consent-explorer: stop that one, or save to another file",
                    saver.name
                ),
                // Some network drives have no locks, which is no reason to save nothing.
                Ok(()) | Err(TryLockError::Error(_)) => {}
            }
            saver
                .load(zone)
                .with_context(|| format!("cannot save to {}", saver.name))?;
            #[cfg(unix)]
            saver
                .file
                .set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600))
                .with_context(|| format!("cannot make {} private", saver.name))?;
            // A new file is on disk only once its folder is.
            _ = path
                .canonicalize()
                .map(|path| path.parent().map(|folder| File::open(folder)?.sync_all()));
        }
        Ok(saver)
    }

    /// Learns what the file holds, and mends a last line that a crash has torn.
    fn load(&mut self, zone: &Zone) -> anyhow::Result<()> {
        let mut reader = BufReader::with_capacity(1 << 20, self.file.try_clone()?);
        let (mut batcher, mut length, mut last_event) =
            (Batcher::new(self.field_names()), 0, None::<Vec<u8>>);
        loop {
            let mut line = Vec::new();
            if (&mut reader)
                .take(limits::RECORD_BYTES as u64 * 2)
                .read_until(b'\n', &mut line)?
                == 0
            {
                break;
            }
            let is_unended = !line.ends_with(b"\n") && reader.fill_buf()?.is_empty();
            if is_unended && torn::is_torn_event(&line, last_event.as_deref()) {
                self.move_aside(&line, length)?;
                break;
            }
            length += line.len() as u64;
            let json = str::from_utf8(&line)
                .ok()
                .and_then(|text| Json::parse(text.trim_start_matches('\u{feff}')));
            if json.is_some_and(|json| batcher.push(json, true) != Err(Refusal::NotAnEvent)) {
                last_event = Some(line);
            } else if last_event.is_none() && !line.trim_ascii().is_empty() {
                bail!(
                    "it holds something other than one event on each line, so appending would spoil it; choose another file"
                );
            }
            if is_unended {
                self.pending.push(b'\n');
            }
            if batcher.is_full() {
                self.remember(&mut batcher, zone);
            }
        }
        self.remember(&mut batcher, zone);
        Ok(())
    }

    /// Takes the `line` that starts at `offset` off the end of the file, once it is safe elsewhere.
    fn move_aside(&mut self, line: &[u8], offset: u64) -> anyhow::Result<()> {
        let kept_in = torn::set_aside(&self.path, line)
            .context("its last line is cut off, and cannot be moved aside")?;
        self.file.set_len(offset)?;
        self.repair = Some(format!(
            "the last line of {} was cut off: moved its {} to {}",
            self.name,
            text::counted(line.len(), "byte"),
            kept_in.display()
        ));
        Ok(())
    }

    fn remember(&mut self, batcher: &mut Batcher, zone: &Zone) {
        let segment = Intake::everything(zone.clone())
            .take(&batcher.finish())
            .segment;
        let prints = Fingerprints::of(&segment);
        for row in segment.rows() {
            self.newest = self
                .newest
                .max(row.instant(Field::IndexedAt).or(row.time()));
            match prints.get(row) {
                print if print.id.is_some() => _ = self.seen.insert(print),
                print => *self.nameless.entry(print.content).or_default() += 1,
            }
        }
        if let Some(history) = &mut self.history {
            history.push(segment);
        }
    }

    pub fn take_history(&mut self) -> Option<Vec<Segment>> {
        self.history.take().filter(|_| self.is_file)
    }

    /// The run goes on from these, so that it takes no event that would put the file past the limit.
    pub(super) fn field_names(&self) -> FieldNames {
        self.field_names.clone()
    }

    pub fn repair(&self) -> Option<&str> {
        self.repair.as_deref()
    }

    pub(super) fn append(
        &mut self,
        segment: &Segment,
        prints: &Fingerprints,
        receipt: Option<Receipt>,
    ) {
        self.receipts.extend(receipt);
        self.has_overflowed |= self.pending.len() > MAX_PENDING;
        for row in segment
            .rows_by_arrival()
            .into_iter()
            .filter(|_| !self.has_overflowed)
        {
            let print = prints.get(row);
            match self
                .nameless
                .get_mut(&print.content)
                .filter(|count| print.id.is_none() && **count > 0)
            {
                Some(count) => *count -= 1,
                None if self.seen.insert(print) == Novelty::Repeat => {}
                None => _ = writeln!(self.pending, "{}", row.event().json().raw()),
            }
        }
    }

    /// Whether enough is waiting that it should be written although more is coming.
    pub(super) fn is_due(&self) -> bool {
        self.pending.len() > 1 << 20 || self.receipts.len() >= 32
    }

    /// Writes what is waiting, and then gives out the receipts. What cannot be written keeps waiting.
    pub(super) fn flush(&mut self, is_last: bool) -> Result<(), String> {
        let must_sync = is_last || !self.receipts.is_empty();
        if must_sync
            || self
                .fault
                .as_ref()
                .is_none_or(|(_, tried_at)| tried_at.elapsed() >= RETRY)
        {
            self.fault = match self.write(must_sync) {
                Ok(()) if self.has_overflowed => Some(format!("{} has stopped taking events: start the same command again to fetch what it missed", self.name)),
                Ok(()) => None,
                Err(error) if error.kind() == io::ErrorKind::NotFound => Some(format!("{} has been deleted, so events are not being saved: start again", self.name)),
                Err(error) => Some(format!("cannot write to {}: {error}; free some space, since events are not being saved", self.name)),
            }
            .map(|fault| (fault, Instant::now()));
        }
        let outcome = self
            .fault
            .as_ref()
            .map_or(Ok(()), |(fault, _)| Err(fault.clone()));
        self.receipts
            .drain(..)
            .for_each(|receipt| receipt(outcome.clone()));
        outcome
    }

    fn write(&mut self, must_sync: bool) -> io::Result<()> {
        if !self.is_file {
            return self
                .file
                .write_all(&self.pending)
                .map(|()| self.pending.clear());
        }
        self.take_back_failed_write()?;
        if !self.pending.is_empty() {
            let metadata = self.file.metadata()?;
            #[cfg(unix)]
            if std::os::unix::fs::MetadataExt::nlink(&metadata) == 0 {
                return Err(io::ErrorKind::NotFound.into());
            }
            // The length is read each time, because others may have rotated the file or added to it.
            self.torn_from = Some(metadata.len());
        }
        let written = self.file.write_all(&self.pending).and_then(|()| {
            if must_sync {
                self.file.sync_data()
            } else {
                Ok(())
            }
        });
        written.inspect_err(|_| _ = self.take_back_failed_write())?;
        (self.torn_from, self.pending) = (None, Vec::new());
        Ok(())
    }

    fn take_back_failed_write(&mut self) -> io::Result<()> {
        self.torn_from
            .map_or(Ok(()), |length| self.file.set_len(length))?;
        self.torn_from = None;
        Ok(())
    }
}
