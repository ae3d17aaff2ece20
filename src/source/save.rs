//! `--save`: appends every event received to an NDJSON file, each once, across runs and crashes.

use super::Receipt;
use crate::{
    event::{
        Field, Fields,
        json::{self, Json, Stop},
        time::{Millis, Zone},
    },
    limits,
    store::{Batcher, Fingerprints, Intake, Novelty, Seen, Segment},
};
use anyhow::{Context, bail};
use foldhash::HashMap;
use std::{
    fs::{File, OpenOptions, TryLockError},
    io::{self, BufRead, BufReader, Read, Write},
    path::Path,
    time::{Duration, Instant},
};

/// The most that waits in memory for a disk that is full.
const MOST_PENDING: usize = 256 << 20;
const RETRY: Duration = Duration::from_secs(1);

pub struct Saver {
    file: File,
    name: String,
    /// The length up to the last whole line; `None` for a pipe or a device.
    length: Option<u64>,
    seen: Seen,
    /// Events without an id that the file held, and how often. As many are not written again.
    nameless: HashMap<u64, usize>,
    newest: Option<Millis>,
    pending: Vec<u8>,
    receipts: Vec<Receipt>,
    fault: Option<(String, Instant)>,
    /// Events had to be let go, so writing later ones would leave a gap that no restart fills.
    has_overflowed: bool,
}

impl Saver {
    pub fn open(path: &Path, zone: &Zone) -> anyhow::Result<Self> {
        let name = path.display().to_string();
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let file = options
            .read(true)
            .append(true)
            .create(true)
            .open(path)
            .with_context(|| format!("cannot open {name} for --save"))?;
        let (seen, nameless, pending, receipts) = Default::default();
        let mut saver = Self {
            file,
            name,
            length: None,
            seen,
            nameless,
            newest: None,
            pending,
            receipts,
            fault: None,
            has_overflowed: false,
        };
        if saver.file.metadata()?.is_file() {
            match saver.file.try_lock() {
                Err(TryLockError::WouldBlock) => bail!(
                    "{} is being written by another consent-explorer: stop that one, or save to another file",
                    saver.name
                ),
                // Some network drives have no locks, which is no reason to save nothing.
                Ok(()) | Err(TryLockError::Error(_)) => {}
            }
            saver.load(zone).with_context(|| format!("cannot save to {}", saver.name))?;
            #[cfg(unix)]
            saver
                .file
                .set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600))
                .with_context(|| format!("cannot make {} private", saver.name))?;
            // A new file is on disk only once its folder is.
            _ = path.canonicalize().map(|path| path.parent().map(|folder| File::open(folder)?.sync_all()));
        }
        Ok(saver)
    }

    /// Learns what the file holds, and mends a last line that a crash has torn.
    fn load(&mut self, zone: &Zone) -> anyhow::Result<()> {
        let mut reader = BufReader::with_capacity(1 << 20, self.file.try_clone()?);
        let (mut batcher, mut line, mut length, mut has_events) = (Batcher::default(), Vec::new(), 0, false);
        while (&mut reader).take(limits::RECORD_BYTES as u64 * 2).read_until(b'\n', &mut line)? > 0 {
            let json =
                str::from_utf8(&line).ok().and_then(|text| Json::parse(text.trim_start_matches('\u{feff}')));
            let is_event = json.is_some_and(|json| batcher.push(json, true).is_ok());
            let is_open = !line.ends_with(b"\n") && reader.fill_buf()?.is_empty();
            if is_open && is_torn_event(&line) {
                self.file.set_len(length)?;
                break;
            }
            has_events |= is_event;
            if !has_events && !line.trim_ascii().is_empty() {
                bail!(
                    "it holds something other than one event on each line, so appending would spoil it; choose another file"
                );
            }
            if is_open {
                self.pending.push(b'\n');
            }
            if batcher.is_full() {
                self.remember(&mut batcher, zone);
            }
            length += std::mem::take(&mut line).len() as u64;
        }
        self.remember(&mut batcher, zone);
        self.length = Some(length);
        Ok(())
    }

    fn remember(&mut self, batcher: &mut Batcher, zone: &Zone) {
        let segment = Intake::everything(zone.clone()).take(&batcher.finish()).segment;
        let prints = Fingerprints::of(&segment);
        for row in segment.rows() {
            self.newest = self.newest.max(row.instant(Field::IndexedAt).or(row.time()));
            match prints.get(row) {
                print if print.id.is_some() => _ = self.seen.insert(print),
                print => *self.nameless.entry(print.content).or_default() += 1,
            }
        }
    }

    /// The newest `indexed_at` that the file held when it was opened.
    pub fn newest(&self) -> Option<Millis> {
        self.newest
    }

    pub(super) fn append(&mut self, segment: &Segment, prints: &Fingerprints, receipt: Option<Receipt>) {
        self.receipts.extend(receipt);
        self.has_overflowed |= self.pending.len() > MOST_PENDING;
        for row in segment.rows_by_arrival().into_iter().filter(|_| !self.has_overflowed) {
            let print = prints.get(row);
            match self.nameless.get_mut(&print.content).filter(|count| print.id.is_none() && **count > 0) {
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
        if must_sync || self.fault.as_ref().is_none_or(|(_, tried_at)| tried_at.elapsed() >= RETRY) {
            self.fault = match self.write(must_sync) {
                Ok(()) if self.has_overflowed => Some(format!(
                    "{} has stopped taking events: start the same command again to fetch what it missed",
                    self.name
                )),
                Ok(()) => None,
                Err(error) if error.kind() == io::ErrorKind::NotFound => Some(format!(
                    "{} has been deleted, so events are not being saved: start again",
                    self.name
                )),
                Err(error) => Some(format!(
                    "cannot write to {}: {error}; free some space, since events are not being saved",
                    self.name
                )),
            }
            .map(|fault| (fault, Instant::now()));
        }
        let outcome = self.fault.as_ref().map_or(Ok(()), |(fault, _)| Err(fault.clone()));
        self.receipts.drain(..).for_each(|receipt| receipt(outcome.clone()));
        outcome
    }

    fn write(&mut self, must_sync: bool) -> io::Result<()> {
        let Some(length) = self.length else {
            return self.file.write_all(&self.pending).map(|()| self.pending.clear());
        };
        #[cfg(unix)]
        if !self.pending.is_empty() && std::os::unix::fs::MetadataExt::nlink(&self.file.metadata()?) == 0 {
            return Err(io::ErrorKind::NotFound.into());
        }
        if self.fault.is_some() {
            self.file.set_len(length)?;
        }
        let written = self
            .file
            .write_all(&self.pending)
            .and_then(|()| if must_sync { self.file.sync_data() } else { Ok(()) });
        written.inspect_err(|_| _ = self.file.set_len(length))?;
        self.length = Some(length + std::mem::take(&mut self.pending).len() as u64);
        Ok(())
    }
}

/// Whether a last line is the start of an event, rather than of someone's API page or other file.
fn is_torn_event(line: &[u8]) -> bool {
    // After a power cut, the end of a file may read as zeros.
    let line = &line[..line.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    line.is_empty()
        || (line.starts_with(b"{")
            && !line.starts_with(b"{\"response\"")
            && json::scan(line, 0) == Err(Stop::Incomplete))
}
