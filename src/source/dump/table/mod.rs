//! Reads the rows of a CSV or TSV file as events.
//!
//! [`splitter`] splits the bytes into cells, [`dialect`] undoes the writer's padding, escapes and null markers, and
//! [`event`] builds an event's JSON from the result. A row that cannot be read costs only its first line, because one
//! stray quote makes all the rows after it look like a single row.

mod decoration;
mod dialect;
mod event;
mod nulls;
mod row;
mod row_reader;
mod splitter;

use super::{
    columns::{cell::CellReader, header::Header},
    decode::TextLocation,
    output::ReadOutput,
};
use crate::limits;
use row_reader::TableRowReader;
use splitter::{RowSplit, RowSplitter};
use std::time::{Duration, Instant};

/// How long the writer of a followed file has to close a quote, while the text after it looks like rows.
const OPEN_QUOTE_TIMEOUT: Duration = Duration::from_secs(2);
const STRAY_QUOTE: &str = "the row is cut short: a quote in it is never closed";
/// The bytes that are skipped between rows: line endings, and the end-of-file mark of Windows.
const BETWEEN_ROWS: &[u8] = b"\n\r\x1a";

/// Reads the rows below a header, from one buffer after another.
pub struct TableReader {
    splitter: RowSplitter,
    rows: TableRowReader,
    /// Whether the file is still being written, and is read as it grows.
    is_followed: bool,
    /// When the next row started to wait for a quote to be closed.
    quote_open_since: Option<Instant>,
}

impl TableReader {
    /// Returns a reader for the rows below `header`. `is_followed` means that the file is read as it grows.
    pub fn new(header: Header, cells: CellReader, is_followed: bool) -> Self {
        Self {
            splitter: RowSplitter::new(&header),
            rows: TableRowReader::new(header, cells),
            is_followed,
            quote_open_since: None,
        }
    }

    /// Returns what another reader needs to continue this table in a file that does not repeat the header.
    pub fn header_and_cells(&self) -> (Header, CellReader) {
        (self.rows.header.clone(), self.rows.cell_reader.clone())
    }

    /// Returns whether a row is waiting for a quote to be closed, so that a later call may time out without new input.
    pub fn has_open_quote(&self) -> bool {
        self.quote_open_since.is_some()
    }

    /// Reads the complete rows in `bytes` from the offset `at`, and returns the offset that it reached.
    ///
    /// `is_end` means that the file ends with `bytes`.
    pub fn advance(
        &mut self,
        bytes: &[u8],
        mut at: usize,
        is_end: bool,
        location: &mut TextLocation,
        output: &mut ReadOutput,
    ) -> usize {
        loop {
            at += bytes[at..]
                .iter()
                .take_while(|byte| BETWEEN_ROWS.contains(byte))
                .count();
            let rest = &bytes[at..bytes.len().min(at + limits::MAX_RECORD_BYTES)];
            if rest.is_empty() {
                return at;
            }
            let is_at_limit = rest.len() == limits::MAX_RECORD_BYTES;
            let line = &rest[..memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())];

            self.splitter.detect_escaped_quotes(line);
            let result = match self.splitter.split(rest, is_end && !is_at_limit) {
                RowSplit::Complete { length } => {
                    let end = at + length;
                    // Whether a line feed follows decides how lines are counted.
                    if end == bytes.len() && !is_end && rest.ends_with(b"\r") {
                        return at;
                    }
                    self.rows
                        .read(bytes, at..end, &mut self.splitter.cells, location, output)
                        .map(|()| end)
                }
                RowSplit::Unfinished if is_at_limit => Err(format!(
                    "a row larger than the limit of {} MiB",
                    limits::MAX_RECORD_BYTES >> 20
                )),
                RowSplit::Unfinished if !is_end && !self.has_quote_timed_out(rest) => return at,
                RowSplit::Unfinished | RowSplit::StrayQuote => Err(STRAY_QUOTE.into()),
            };

            match result {
                Ok(end) => at = end,
                Err(cause) => {
                    // Tables that were joined into one file each have their header.
                    match Header::parse(line) {
                        Some(header) if !is_at_limit => self.restart(header),
                        _ => location.report(output, bytes, at, &cause, line),
                    }
                    at += line.len();
                }
            }
            self.quote_open_since = None;
        }
    }

    /// Returns whether to stop waiting for the end of an `unfinished` row, so that following a file does not stall.
    ///
    /// The timer starts when a later line first has enough delimiters to be a row.
    fn has_quote_timed_out(&mut self, unfinished: &[u8]) -> bool {
        let header = &self.rows.header;
        let is_row = |line: &[u8]| {
            memchr::memchr_iter(header.delimiter, line).count() + 1 >= header.columns.len()
        };
        let mut later_lines = unfinished.split(|byte| b"\n\r".contains(byte)).skip(1);
        if !self.is_followed || !later_lines.any(is_row) {
            return false;
        }

        let open_since = self.quote_open_since.get_or_insert_with(Instant::now);
        open_since.elapsed() >= OPEN_QUOTE_TIMEOUT
    }

    /// Continues below another header. The same header implies the same writer, so its dialect is kept.
    fn restart(&mut self, header: Header) {
        let is_repeat = header.has_same_names(&self.rows.header);
        let mut next = Self::new(header, self.rows.cell_reader.clone(), self.is_followed);
        if is_repeat {
            next.rows.dialect = std::mem::take(&mut self.rows.dialect);
        }
        *self = next;
    }
}
