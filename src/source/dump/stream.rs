//! One file's bytes on their way to events: its buffer, its text encoding, and whether it is
//! JSON or a table.

use super::{
    copies::Prefix,
    decode::{Encoding, Location},
    frame::Framer,
    output::ReadOutput,
    settings::Settings,
    table::{Table, cell::CellReader, header::Header},
};
use crate::{limits, store::BATCH_BYTES};

use std::{
    io::{self, Read},
    time::{Duration, Instant},
};

/// The room at the start of a block, for the record that the block before it cut in two.
pub const HEADROOM: usize = 32 << 10;
/// Small, so that the first events are on the screen at once.
const FIRST_BUFFER: usize = 64 << 10;
/// How long events that trickle in may wait for a fuller batch.
const LONGEST_WAIT: Duration = Duration::from_millis(50);

enum Format {
    Undecided(CellReader),
    Json(Framer),
    Table(Box<Table>),
}

pub struct Stream {
    buffer: Vec<u8>,
    /// Where in the buffer the bytes that are not yet framed begin, and where they end.
    start: usize,
    filled: usize,
    encoding: Encoding,
    format: Format,
    location: Location,
    /// Bytes and problems since the last event.
    barren: (u64, u64),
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
    pub fn new(name: &str, settings: &Settings) -> Self {
        let format =
            Format::Undecided(CellReader { zone: settings.zone.clone(), date_order: settings.date_order });
        Self {
            buffer: Vec::new(),
            start: 0,
            filled: 0,
            encoding: Encoding::Undecided,
            format,
            location: Location::new(name),
            barren: (0, 0),
            is_followed: settings.follows,
            earlier_header: None,
            prefix: Prefix::default(),
        }
    }

    /// For a file that takes the place of `predecessor`: its writer may not repeat a table's header.
    pub fn after(self, predecessor: Option<&Self>) -> Self {
        let earlier_header = predecessor.and_then(|earlier| match &earlier.format {
            Format::Table(table) => Some(table.header_and_cells()),
            Format::Undecided(_) => earlier.earlier_header.clone(),
            Format::Json(_) => None,
        });
        Self { earlier_header, ..self }
    }

    /// Whether time alone may settle how to read on.
    pub fn has_open_quote(&self) -> bool {
        matches!(&self.format, Format::Table(table) if table.has_open_quote())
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
                    break Ok(if self.filled > start { Flow::Open } else { Flow::Quiet });
                }
                Err(error) => break Err(error),
            }
        };
        self.transcode(start);
        flow
    }

    /// Goes on with a block that was read elsewhere, without copying it where that can be avoided.
    pub fn adopt(&mut self, mut block: Vec<u8>) {
        let rest = self.filled;
        if rest < HEADROOM && matches!((&self.encoding, &self.format), (Encoding::Bytes, Format::Json(_))) {
            block[HEADROOM - rest..HEADROOM].copy_from_slice(&self.buffer[..rest]);
            (self.start, self.filled, self.buffer) = (HEADROOM - rest, block.len(), block);
            self.location.skip_to(self.start);
        } else {
            self.buffer.splice(rest.., block[HEADROOM..].iter().copied());
            self.filled = self.buffer.len();
            self.transcode(rest);
        }
    }

    fn transcode(&mut self, start: usize) {
        self.filled = self.encoding.transcode(&mut self.buffer, start..self.filled);
    }

    /// Takes the events that are whole. `spare` may give a buffer for the next read. An error says
    /// why the file is given up.
    pub fn advance(
        &mut self,
        is_end: bool,
        output: &mut ReadOutput,
        spare: impl FnOnce() -> Option<Vec<u8>>,
    ) -> Result<(), String> {
        let (bytes, before) = (&self.buffer[..self.filled], (output.event_count, output.problem_count));
        let mut start = self.start;
        if let Format::Undecided(cells) = &self.format {
            let is_final = is_end || bytes.len() >= FIRST_BUFFER;
            let head = &bytes[..bytes.len().min(FIRST_BUFFER)];
            let table = |header, cells: &CellReader| {
                Format::Table(Box::new(Table::new(header, cells.clone(), self.is_followed)))
            };
            self.format = match (find_header(head, is_final), &self.earlier_header) {
                _ if matches!(self.encoding, Encoding::Undecided) && !is_end => return Ok(()),
                (_, Some((header, cells))) if starts_with_row(head, is_final, header) => {
                    table(header.clone(), cells)
                }
                (None, _) => return Ok(()),
                // A row may hold JSON, so its first line must be whole.
                (_, Some(_)) if first_line(head, is_final).is_none() && !starts_as_json(head) => {
                    return Ok(());
                }
                (Some(None), _) => Format::Json(Framer::default()),
                (Some(Some((header, end))), _) => {
                    start = end;
                    table(header, cells)
                }
            };
        }
        let used = match &mut self.format {
            Format::Json(framer) => framer.advance(bytes, start, is_end, &mut self.location, output),
            Format::Table(table) => table.advance(bytes, start, is_end, &mut self.location, output),
            Format::Undecided(_) => 0,
        };
        self.location.leave(bytes, used);
        self.hand_over(used, is_end, output, spare);
        let (bytes, problems) =
            (self.barren.0 + (used - start) as u64, self.barren.1 + output.problem_count - before.1);
        self.barren = if output.event_count > before.0 { (0, 0) } else { (bytes, problems) };
        match self.barren {
            (limits::BARREN_BYTES.., _) => {
                Err(format!("given up: no event in {} MiB, which is the limit", limits::BARREN_BYTES >> 20))
            }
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
        let (rest, was_busy) = (used..self.filled, self.start == 0 && self.filled * 3 > self.buffer.len());
        (self.start, self.filled) = (0, rest.len());
        if output.batcher.is_empty() {
            return self.buffer.copy_within(rest, 0);
        }
        let size = if was_busy && !is_end { (self.buffer.len() * 4).min(BATCH_BYTES) } else { 0 };
        let mut next = (size == BATCH_BYTES).then(spare).flatten().unwrap_or_default();
        next.resize(size.max(rest.len()), 0);
        next[..rest.len()].copy_from_slice(&self.buffer[rest]);
        output.batches.push(output.batcher.finish_with(std::mem::replace(&mut self.buffer, next)));
    }
}

/// The first line that is not empty, once it is whole.
fn first_line(bytes: &[u8], is_final: bool) -> Option<&[u8]> {
    let bytes = bytes.trim_ascii_start();
    memchr::memchr2(b'\n', b'\r', bytes).map(|end| &bytes[..end]).or(is_final.then_some(bytes))
}

fn starts_as_json(bytes: &[u8]) -> bool {
    matches!(bytes.trim_ascii_start(), [b'{' | b'[', ..])
}

fn starts_with_row(bytes: &[u8], is_final: bool, header: &Header) -> bool {
    !starts_as_json(bytes) && first_line(bytes, is_final).is_some_and(|line| header.could_head(line))
}

/// A table's header among the first lines, and its end. `Some(None)` if JSON comes first, and
/// `None` while it is too early to say.
fn find_header(bytes: &[u8], is_final: bool) -> Option<Option<(Header, usize)>> {
    let mut end = 0;
    for line in bytes.split_inclusive(|byte| b"\n\r".contains(byte)).take(50) {
        end += line.len();
        let text = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii_start();
        if line.contains(&b'{') || text.starts_with(b"HTTP/") {
            return Some(None);
        } else if end == bytes.len() && !is_final && !line.ends_with(b"\n") {
            return None;
        } else if let Some(header) = Header::of(line) {
            return Some(Some((header, end)));
        }
    }
    (is_final || end < bytes.len()).then_some(None)
}
