//! One file's bytes on their way to events: its buffer, its text encoding, and whether it is
//! JSON or a table.

mod container_log;

use super::{
    copies::Prefix,
    decode::{Encoding, TextLocation},
    frame::Framer,
    output::{ReadOutput, cell_reader},
    settings::DumpSettings,
    table::{TableReader, cell::CellReader, header::Header},
};
use crate::{limits, source::Problem, store::BATCH_BYTES};
use container_log::ContainerLog;
use std::{
    io::{self, Read},
    time::{Duration, Instant},
};

/// The room at the start of a block, for the record that the block before it cut in two.
pub const HEADROOM: usize = 32 << 10;
/// Small, so that the first events are on the screen at once.
const FIRST_BUFFER: usize = 64 << 10;
/// The start of a file, by which it is judged. The first line of a container's log fits in it.
const HEAD_BYTES: usize = 64 << 10;
/// How long events that trickle in may wait for a fuller batch.
const LONGEST_WAIT: Duration = Duration::from_millis(50);

enum StreamFormat {
    Undecided(CellReader),
    Json(Framer),
    Table(Box<TableReader>),
    /// The stream of the text inside its lines.
    Log(ContainerLog, Box<Stream>),
}

/// What a file has shown of its times. One event may lack a time, but if all do, the export has lost them.
#[derive(Clone, Copy, PartialEq)]
enum Times {
    Unknown,
    /// There are consent events, and no event so far has a time.
    Missing,
    Present,
}

const NO_TIMES: &str =
    "no event in it has a time, so no state can be worked out: export the field `time` too";

pub struct Stream {
    buffer: Vec<u8>,
    /// Where in the buffer the bytes that are not yet framed begin, and where they end.
    start: usize,
    filled: usize,
    encoding: Encoding,
    format: StreamFormat,
    location: TextLocation,
    /// Bytes and problems since the last event.
    barren: (u64, u64),
    times: Times,
    is_followed: bool,
    /// The header of the file that had this name before, for rows that come without one.
    earlier_header: Option<(Header, CellReader)>,
    pub prefix: Prefix,
}

#[derive(Debug, PartialEq)]
pub enum Flow {
    /// There may be more to read now.
    Open,
    /// A pipe has nothing at present.
    Quiet,
    /// The reader is at its end, at least for now.
    Drained,
}

impl Stream {
    pub fn new(name: &str, settings: &DumpSettings) -> Self {
        Self::undecided(name, cell_reader(settings), settings.follows)
    }

    fn undecided(name: &str, cells: CellReader, is_followed: bool) -> Self {
        let format = StreamFormat::Undecided(cells);
        Self {
            buffer: Vec::new(),
            start: 0,
            filled: 0,
            encoding: Encoding::Undecided,
            format,
            location: TextLocation::new(name),
            barren: (0, 0),
            times: Times::Unknown,
            is_followed,
            earlier_header: None,
            prefix: Prefix::default(),
        }
    }

    /// For a file that takes the place of `predecessor`: its writer may not repeat a table's header.
    pub fn after(self, predecessor: Option<&Self>) -> Self {
        let earlier_header = predecessor.and_then(|earlier| match &earlier.format {
            StreamFormat::Table(table) => Some(table.header_and_cells()),
            StreamFormat::Undecided(_) => earlier.earlier_header.clone(),
            StreamFormat::Json(_) | StreamFormat::Log(..) => None,
        });
        Self {
            earlier_header,
            ..self
        }
    }

    /// Whether time alone may settle how to read on.
    pub fn has_open_quote(&self) -> bool {
        matches!(&self.format, StreamFormat::Table(table) if table.has_open_quote())
    }

    /// Whether, for all that has been read, the file may have an event on each line.
    pub fn may_be_lines(&self) -> bool {
        matches!((&self.encoding, &self.format), (Encoding::Bytes, StreamFormat::Json(framer)) if framer.is_at_top_level())
            && self.location.has_line_feeds()
    }

    /// Goes on after `lines`, which come next and were read elsewhere. Gives `false`, and does nothing, unless it
    /// would have read them as the same events.
    pub fn pass_over(&mut self, line_count: u64, has_utf8_letter: bool) -> bool {
        let is_ready = self.may_be_lines() && self.filled == 0;
        let is_passed = is_ready
            && matches!(&self.format, StreamFormat::Json(framer) if framer.is_between_records());
        if is_passed {
            self.location.pass_over(line_count, has_utf8_letter);
            self.barren = (0, 0);
            self.times = Times::Present;
        }
        is_passed
    }

    /// Gives back the memory that only reading needs.
    pub fn shrink(&mut self) {
        self.buffer.truncate(self.filled);
        self.buffer.shrink_to_fit();
    }

    /// Reads until the buffer is full or the reader pauses. What came before an error is kept.
    pub fn fill(&mut self, reader: &mut impl Read) -> io::Result<Flow> {
        let (started, start) = (Instant::now(), self.filled);
        let size = self.buffer.len().max(FIRST_BUFFER).max(self.filled * 2);
        self.buffer.resize(size, 0);
        let flow = loop {
            if self.filled == size || (self.filled > start && started.elapsed() > LONGEST_WAIT) {
                break Ok(Flow::Open);
            }
            match reader.read(&mut self.buffer[self.filled..]) {
                Ok(0) => break Ok(Flow::Drained),
                Ok(count) => self.filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    break Ok(if self.filled > start {
                        Flow::Open
                    } else {
                        Flow::Quiet
                    });
                }
                Err(error) => break Err(error),
            }
        };
        self.transcode(start);
        flow
    }

    /// Adds bytes that were read elsewhere, and gives how many now wait.
    pub fn append(&mut self, bytes: &[u8]) -> usize {
        let start = self.filled;
        self.buffer.truncate(start);
        self.buffer.extend_from_slice(bytes);
        self.filled = self.buffer.len();
        self.transcode(start);
        self.filled
    }

    /// Goes on with a block that was read elsewhere, without copying it where that can be avoided.
    pub fn adopt(&mut self, mut block: Vec<u8>) {
        let rest = self.filled;
        if rest < HEADROOM
            && matches!(
                (&self.encoding, &self.format),
                (Encoding::Bytes, StreamFormat::Json(_))
            )
        {
            block[HEADROOM - rest..HEADROOM].copy_from_slice(&self.buffer[..rest]);
            (self.start, self.filled, self.buffer) = (HEADROOM - rest, block.len(), block);
            self.location.skip_to(self.start);
        } else {
            self.buffer
                .splice(rest.., block[HEADROOM..].iter().copied());
            self.filled = self.buffer.len();
            self.transcode(rest);
        }
    }

    fn transcode(&mut self, start: usize) {
        self.filled = self
            .encoding
            .transcode(&mut self.buffer, start..self.filled);
    }

    /// What the file is, and where its records start; `None` while it is too early to say.
    fn decide(&self, cells: &CellReader, is_end: bool) -> Option<(StreamFormat, usize)> {
        let bytes = &self.buffer[..self.filled];
        let (head, is_final) = (
            &bytes[..bytes.len().min(HEAD_BYTES)],
            is_end || bytes.len() >= HEAD_BYTES,
        );
        let table = |header, cells: &CellReader| {
            StreamFormat::Table(Box::new(TableReader::new(
                header,
                cells.clone(),
                self.is_followed,
            )))
        };
        let line = first_line(head, is_final);
        if (matches!(self.encoding, Encoding::Undecided) && !is_end)
            || (line.is_none() && !is_surely_json(head))
        {
            return None;
        }
        if let Some(log) = line.and_then(ContainerLog::starting_with) {
            let inner = Self {
                format: StreamFormat::Json(Framer::default()),
                encoding: Encoding::Bytes,
                ..Self::undecided(&self.location.name, cells.clone(), self.is_followed)
            };
            return Some((StreamFormat::Log(log, Box::new(inner)), 0));
        }
        Some(match &self.earlier_header {
            Some((header, cells)) if starts_with_row(head, is_final, header) => {
                (table(header.clone(), cells), 0)
            }
            _ => find_header(head, is_final)?.map_or(
                (StreamFormat::Json(Framer::default()), 0),
                |(header, end)| (table(header, cells), end),
            ),
        })
    }

    /// Takes the events that are whole. `spare` may give a buffer for the next read. An error says why the file is
    /// given up.
    pub fn advance(
        &mut self,
        is_end: bool,
        output: &mut ReadOutput,
        spare: impl FnOnce() -> Option<Vec<u8>>,
    ) -> Result<(), String> {
        let (before, mut start) = ((output.event_count, output.problem_count), self.start);
        if let StreamFormat::Undecided(cells) = &self.format {
            let Some(decided) = self.decide(cells, is_end) else {
                return Ok(());
            };
            (self.format, start) = decided;
        }
        let timed_before = output.event_count - output.untimed_count;
        let untimed_consents_before = output.untimed_consent_count;
        let bytes = &self.buffer[..self.filled];
        let used = match &mut self.format {
            StreamFormat::Log(log, inner) => advance_log(log, inner, bytes, is_end, output)?,
            StreamFormat::Json(framer) => {
                framer.advance(bytes, start, is_end, &mut self.location, output)
            }
            StreamFormat::Table(table) => {
                table.advance(bytes, start, is_end, &mut self.location, output)
            }
            StreamFormat::Undecided(_) => 0,
        };
        if output.event_count - output.untimed_count > timed_before {
            self.times = Times::Present;
        } else if self.times == Times::Unknown
            && output.untimed_consent_count > untimed_consents_before
        {
            self.times = Times::Missing;
        }
        if is_end
            && self.times == Times::Missing
            && output.is_first_time(&self.location.name, NO_TIMES)
        {
            output.report(|| Problem::new(&self.location.name, None, NO_TIMES, b""));
        }
        self.location.leave(bytes, used);
        self.hand_over(used, is_end, output, spare);
        let (bytes, problems) = (
            self.barren.0 + (used - start) as u64,
            self.barren.1 + output.problem_count - before.1,
        );
        self.barren = if output.event_count > before.0 {
            (0, 0)
        } else {
            (bytes, problems)
        };
        match self.barren {
            (limits::BARREN_BYTES.., _) => Err(format!(
                "given up: no event in {} MiB, which is the limit",
                limits::BARREN_BYTES >> 20
            )),
            (_, limits::BARREN_FAILURES..) => {
                Err("given up: a million unreadable records in a row, which is the limit".into())
            }
            _ => Ok(()),
        }
    }

    /// Gives the buffer to the batch that points into it, and keeps the bytes from `used` on.
    fn hand_over(
        &mut self,
        used: usize,
        is_end: bool,
        output: &mut ReadOutput,
        spare: impl FnOnce() -> Option<Vec<u8>>,
    ) {
        let (rest, was_busy) = (
            used..self.filled,
            self.start == 0 && self.filled * 3 > self.buffer.len(),
        );
        (self.start, self.filled) = (0, rest.len());
        if output.batcher.is_empty() {
            return self.buffer.copy_within(rest, 0);
        }
        let size = if was_busy && !is_end {
            (self.buffer.len() * 4).min(BATCH_BYTES)
        } else {
            0
        };
        let mut next = (size == BATCH_BYTES)
            .then(spare)
            .flatten()
            .unwrap_or_default();
        next.resize(size.max(rest.len()), 0);
        next[..rest.len()].copy_from_slice(&self.buffer[rest]);
        output.batches.push(
            output
                .batcher
                .finish_with(std::mem::replace(&mut self.buffer, next)),
        );
    }
}

/// Gives how many of `bytes` it has used.
fn advance_log(
    log: &mut ContainerLog,
    inner: &mut Stream,
    bytes: &[u8],
    is_end: bool,
    output: &mut ReadOutput,
) -> Result<usize, String> {
    let (text, used) = log.unframe(bytes, is_end);
    inner.append(&text);
    inner.advance(is_end, output, no_spare)?;
    if is_end && log.chatter_lines > 0 {
        let lines = crate::text::counted(log.chatter_lines, "line");
        output.notices.push(format!(
            "{}: skipped {lines} of the program's own log",
            inner.location.name
        ));
    }
    Ok(used)
}

fn no_spare() -> Option<Vec<u8>> {
    None
}

/// Whether a first line that has not ended yet is JSON and no log of Docker's, so that a pipe need not wait for more.
fn is_surely_json(bytes: &[u8]) -> bool {
    let is_valid = |bytes| crate::event::json::scan(bytes, 0).is_ok();
    let text = bytes.trim_ascii_start();
    text.starts_with(b"[{")
        || (text.starts_with(b"{")
            && is_valid(text)
            && memchr::memmem::find(text, b"\"stream\"").is_none())
}

/// The first line that is not empty, once it is whole.
fn first_line(bytes: &[u8], is_final: bool) -> Option<&[u8]> {
    let bytes = bytes.trim_ascii_start();
    memchr::memchr2(b'\n', b'\r', bytes)
        .map(|end| &bytes[..end])
        .or(is_final.then_some(bytes))
}

fn starts_as_json(bytes: &[u8]) -> bool {
    matches!(bytes.trim_ascii_start(), [b'{' | b'[', ..])
}

fn starts_with_row(bytes: &[u8], is_final: bool, header: &Header) -> bool {
    !starts_as_json(bytes)
        && first_line(bytes, is_final).is_some_and(|line| header.could_head(line))
}

/// A table's header among the first lines, and its end. `Some(None)` if JSON comes first, and
/// `None` while it is too early to say.
fn find_header(bytes: &[u8], is_final: bool) -> Option<Option<(Header, usize)>> {
    let (mut end, mut previous) = (0, None);
    for line in bytes
        .split_inclusive(|byte| b"\n\r".contains(byte))
        .take(50)
    {
        let (start, text) = (
            end,
            line.strip_prefix("\u{feff}".as_bytes())
                .unwrap_or(line)
                .trim_ascii(),
        );
        end += line.len();
        let is_whole = is_final || line.ends_with(b"\n") || end < bytes.len();
        let above = if text.is_empty() {
            previous
        } else {
            previous.replace(text)
        };
        if matches!(text, [b'{', ..] | [b'['] | [b'[', b'"' | b'[' | b'{', ..]) {
            return Some(None);
        } else if !is_whole {
            return None;
        } else if let Some(header) = Header::over_row_with_event(above, text) {
            return Some(Some((header, start)));
        } else if line.contains(&b'{') || text.starts_with(b"HTTP/") {
            return Some(None);
        } else if let Some(header) = Header::of(line) {
            return Some(Some((header, end)));
        }
    }
    (is_final || end < bytes.len()).then_some(None)
}
