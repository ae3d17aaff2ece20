//! The parsing state of one file, from its bytes to its events.
//!
//! A [`Stream`] is fed bytes in chunks of any size. It detects from the first bytes whether the
//! file is JSON, a table or a container's log, and then passes each chunk to the matching parser.
//! An incomplete record stays in the buffer until more bytes arrive, so the results do not depend
//! on where the chunks end.

mod buffer;
mod checks;
mod container_log;
mod head;

pub use buffer::{BLOCK_HEADROOM, Flow};

use super::{
    columns::{cell::CellReader, header::Header},
    copies::FilePrefix,
    decode::{Encoding, TextLocation},
    frame::Framer,
    output::{ReadOutput, cell_reader},
    settings::DumpSettings,
    table::TableReader,
};
use crate::text;
use buffer::StreamBuffer;
use checks::{FileChecks, OutputCounts};
use container_log::ContainerLog;
use head::{FileHead, HeaderSearch};
use std::io::{self, Read};

/// Whether more bytes may follow those that a stream already has.
#[derive(Clone, Copy, PartialEq)]
pub enum InputState {
    /// More may follow, so an incomplete record is kept for later.
    Open,
    /// The file has ended, so an incomplete record is parsed or reported now.
    Ended,
}

/// The format of a file, with the parser for it.
enum StreamFormat {
    /// Too little has been read to detect the format. The cell reader is kept for a table.
    Undecided(CellReader),
    Json(Framer),
    Table(Box<TableReader>),
    /// A log whose lines wrap other text. The `inner` stream parses that text.
    Log {
        log: ContainerLog,
        inner: Box<Stream>,
    },
}

/// The result of format detection.
struct DetectedFormat {
    format: StreamFormat,
    /// The offset of the first record, which for a table is after its header.
    records_start: usize,
}

/// The header of the table that a followed file has replaced, and how its cells were parsed.
#[derive(Clone)]
struct InheritedHeader {
    header: Header,
    cells: CellReader,
}

/// The buffer, the format and the current position of one file.
pub struct Stream {
    buffer: StreamBuffer,
    format: StreamFormat,
    location: TextLocation,
    checks: FileChecks,
    is_followed: bool,
    /// Used if the file starts with a row instead of a header.
    inherited_header: Option<InheritedHeader>,
    /// A summary of the events so far, by which copies of a followed file are recognized.
    pub prefix: FilePrefix,
}

impl Stream {
    /// Creates an empty stream for the file that messages call `name`.
    pub fn new(name: &str, settings: &DumpSettings) -> Self {
        Self {
            buffer: StreamBuffer::new(Encoding::Undecided),
            format: StreamFormat::Undecided(cell_reader(settings)),
            location: TextLocation::new(name),
            checks: FileChecks::default(),
            is_followed: settings.follows,
            inherited_header: None,
            prefix: FilePrefix::default(),
        }
    }

    /// Creates the stream for the JSON inside the lines of this file, which is already decoded.
    fn new_inner_stream(&self) -> Self {
        Self {
            buffer: StreamBuffer::new(Encoding::Bytes),
            format: StreamFormat::Json(Framer::default()),
            location: TextLocation::new(&self.location.name),
            checks: FileChecks::default(),
            is_followed: self.is_followed,
            inherited_header: None,
            prefix: FilePrefix::default(),
        }
    }

    /// Takes over the table header of the file that this one replaces, because a writer may not
    /// repeat the header after its file is rotated.
    pub fn inherit_header(&mut self, predecessor: &Self) {
        self.inherited_header = match &predecessor.format {
            StreamFormat::Table(table) => {
                let (header, cells) = table.header_and_cells();
                Some(InheritedHeader { header, cells })
            }
            StreamFormat::Undecided(_) => predecessor.inherited_header.clone(),
            StreamFormat::Json(_) | StreamFormat::Log { .. } => None,
        };
    }

    /// Returns whether a table is waiting for a closing quote. That wait can time out, so the
    /// stream should be advanced even if no bytes arrive.
    pub fn has_open_quote(&self) -> bool {
        matches!(&self.format, StreamFormat::Table(table) if table.has_open_quote())
    }

    /// Returns whether, judging by what has been read, the file may have one event on each line.
    pub fn may_be_ndjson(&self) -> bool {
        self.untranscoded_json_framer()
            .is_some_and(Framer::is_at_top_level)
            && self.location.has_line_feeds()
    }

    /// Returns whether lines that each hold one event, if they came next, would be parsed as
    /// exactly those events.
    pub fn can_skip_event_lines(&self) -> bool {
        self.may_be_ndjson()
            && self.buffer.bytes().is_empty()
            && self
                .untranscoded_json_framer()
                .is_some_and(Framer::is_between_records)
    }

    /// Moves past lines of events that another thread has parsed. The caller must check
    /// [`Stream::can_skip_event_lines`] first.
    pub fn skip_event_lines(&mut self, line_count: u64, has_non_ascii: bool) {
        self.location.skip_lines(line_count, has_non_ascii);
        self.checks.record_timed_events();
    }

    /// Returns the JSON parser, or `None` if the file is not JSON or is in UTF-16.
    fn untranscoded_json_framer(&self) -> Option<&Framer> {
        match (self.buffer.encoding(), &self.format) {
            (Encoding::Bytes, StreamFormat::Json(framer)) => Some(framer),
            _ => None,
        }
    }

    /// Returns the number of bytes in the buffer.
    pub fn buffered_len(&self) -> usize {
        self.buffer.bytes().len()
    }

    /// Frees the memory that is only needed during reading.
    pub fn shrink(&mut self) {
        self.buffer.shrink();
    }

    /// Reads until the buffer is full or `reader` pauses. Bytes read before an error are kept.
    pub fn fill(&mut self, reader: &mut impl Read) -> io::Result<Flow> {
        self.buffer.fill(reader)
    }

    /// Copies `bytes` to the end of the buffer.
    pub fn append(&mut self, bytes: &[u8]) {
        self.buffer.append(bytes);
    }

    /// Adds the bytes of `block` that follow its [`BLOCK_HEADROOM`], without copying them if
    /// possible.
    pub fn adopt_block(&mut self, block: Vec<u8>) {
        if self.buffered_len() < BLOCK_HEADROOM && self.untranscoded_json_framer().is_some() {
            self.buffer.continue_in(block);
            self.location.start_buffer_at(self.buffer.start());
        } else {
            self.buffer.append_block(&block);
        }
    }

    /// Parses the complete records in the buffer, and adds their events and problems to `output`.
    ///
    /// `spare_buffer` may return a used buffer for the next read. An error is the reason why the
    /// file has to be given up.
    pub fn advance(
        &mut self,
        input: InputState,
        output: &mut ReadOutput,
        spare_buffer: impl FnOnce() -> Option<Vec<u8>>,
    ) -> Result<(), String> {
        let is_end = input == InputState::Ended;
        let mut start = self.buffer.start();
        if let StreamFormat::Undecided(cells) = &self.format {
            let head = FileHead::new(self.buffer.bytes(), is_end);
            let is_encoding_pending =
                matches!(self.buffer.encoding(), Encoding::Undecided) && !is_end;
            if is_encoding_pending {
                return Ok(());
            }
            let Some(detected) = self.detect_format(&head, cells) else {
                return Ok(());
            };
            self.format = detected.format;
            start = detected.records_start;
        }

        let before = OutputCounts::new(output);
        let bytes = self.buffer.bytes();
        let parsed_end = match &mut self.format {
            StreamFormat::Log { log, inner } => advance_log(log, inner, bytes, input, output)?,
            StreamFormat::Json(framer) => {
                framer.advance(bytes, start, is_end, &mut self.location, output)
            }
            StreamFormat::Table(table) => {
                table.advance(bytes, start, is_end, &mut self.location, output)
            }
            StreamFormat::Undecided(_) => 0,
        };

        self.checks.record_times(&before, output);
        if is_end {
            self.checks
                .report_missing_times(&self.location.name, output);
        }

        self.location.finish_buffer(bytes, parsed_end);
        if output.batcher.is_empty() {
            self.buffer.discard_until(parsed_end);
        } else {
            // The batch's events point into the buffer, so the batch takes it over.
            let parsed = if is_end {
                self.buffer.detach_last(parsed_end)
            } else {
                self.buffer.detach(parsed_end, spare_buffer)
            };
            output.batches.push(output.batcher.finish_with(parsed));
        }

        self.checks
            .check_limits(parsed_end - start, &before, output)
    }

    /// Returns the format of the file, or `None` if more bytes are needed to detect it.
    fn detect_format(&self, head: &FileHead<'_>, cells: &CellReader) -> Option<DetectedFormat> {
        let first_line = head.first_line();
        if first_line.is_none() && !head.is_certainly_json() {
            return None;
        }

        if let Some(log) = first_line.and_then(ContainerLog::detect) {
            let inner = Box::new(self.new_inner_stream());
            return Some(DetectedFormat {
                format: StreamFormat::Log { log, inner },
                records_start: 0,
            });
        }
        if let Some(inherited) = &self.inherited_header
            && head.starts_with_row(&inherited.header)
        {
            let format = self.table_format(inherited.header.clone(), &inherited.cells);
            return Some(DetectedFormat {
                format,
                records_start: 0,
            });
        }
        match head.find_header() {
            HeaderSearch::Found { header, rows_start } => Some(DetectedFormat {
                format: self.table_format(header, cells),
                records_start: rows_start,
            }),
            HeaderSearch::NotFound => Some(DetectedFormat {
                format: StreamFormat::Json(Framer::default()),
                records_start: 0,
            }),
            HeaderSearch::NeedsMoreInput => None,
        }
    }

    fn table_format(&self, header: Header, cells: &CellReader) -> StreamFormat {
        let table = TableReader::new(header, cells.clone(), self.is_followed);
        StreamFormat::Table(Box::new(table))
    }
}

/// Unwraps the log lines in `bytes`, and parses their text with `inner`. Returns the number of
/// bytes consumed.
fn advance_log(
    log: &mut ContainerLog,
    inner: &mut Stream,
    bytes: &[u8],
    input: InputState,
    output: &mut ReadOutput,
) -> Result<usize, String> {
    let is_end = input == InputState::Ended;
    let (inner_text, consumed) = log.unwrap_lines(bytes, is_end);
    inner.append(&inner_text);
    inner.advance(input, output, no_spare_buffer)?;

    if is_end && log.skipped_line_count > 0 {
        let name = &inner.location.name;
        let lines = text::format_count(log.skipped_line_count, "line");
        output
            .notices
            .push(format!("{name}: skipped {lines} of the program's own log"));
    }
    Ok(consumed)
}

fn no_spare_buffer() -> Option<Vec<u8>> {
    None
}
