//! Reads the rows of a CSV or TSV file as events.

pub mod cell;
pub mod header;
mod row;

use super::{
    decode::{Location, NOT_UTF8},
    frame::is_fence,
    output::ReadOutput,
    unwrap::Unwrapper,
};
use crate::{event::json::Json, limits};
use cell::{CellReader, Doubt};
use csv_core::{ReadFieldResult, ReaderBuilder};
use header::Header;
use row::Row;
use std::{
    borrow::Cow,
    time::{Duration, Instant},
};

/// How long the writer of a followed file has to close a quote, while what follows it looks like rows.
const QUOTE_PATIENCE: Duration = Duration::from_secs(2);
const STRAY_QUOTE: &str = "the row is cut short: a quote in it is never closed";

pub struct Table {
    header: Header,
    parser: csv_core::Reader,
    cells: CellReader,
    /// Each is reported once for its column.
    doubts: Vec<(usize, Doubt)>,
    unquoted: Vec<u8>,
    ends: Vec<usize>,
    is_followed: bool,
    /// Since when the next row has waited for a quote to close.
    quote_open_since: Option<Instant>,
    rows_read: usize,
    has_checked_time: bool,
}

enum Split {
    /// The bytes that the row took, and how many cells it has.
    Row(usize, usize),
    Unfinished,
    /// A quote has run on into later rows.
    StrayQuote,
}

/// Whether the bytes of a cell, with the delimiter or line end after it, are quoted as RFC 4180 has it.
fn is_well_quoted(cell: &[u8], delimiter: u8) -> bool {
    let cell = cell.strip_suffix(&[delimiter]).unwrap_or(cell).trim_ascii();
    let inside = cell.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\""));
    inside.is_some_and(|inside| inside.split(|&byte| byte != b'"').all(|quotes| quotes.len() % 2 == 0))
}

impl Table {
    pub fn new(header: Header, cells: CellReader, is_followed: bool) -> Self {
        let parser = ReaderBuilder::new().delimiter(header.delimiter).build();
        Self {
            header,
            parser,
            cells,
            doubts: Vec::new(),
            unquoted: vec![0; 4096],
            ends: Vec::new(),
            is_followed,
            quote_open_since: None,
            rows_read: 0,
            has_checked_time: false,
        }
    }

    pub fn header_and_cells(&self) -> (Header, CellReader) {
        (self.header.clone(), self.cells.clone())
    }

    pub fn has_open_quote(&self) -> bool {
        self.quote_open_since.is_some()
    }

    /// Whether to stop waiting for the end of an `unfinished` row, so that a tail does not stall.
    fn is_quote_overdue(&mut self, unfinished: &[u8]) -> bool {
        let is_row = |line: &[u8]| {
            memchr::memchr_iter(self.header.delimiter, line).count() + 1 >= self.header.columns.len()
        };
        let has_rows_after =
            self.is_followed && unfinished.split(|byte| b"\n\r".contains(byte)).skip(1).any(is_row);
        has_rows_after && self.quote_open_since.get_or_insert_with(Instant::now).elapsed() >= QUOTE_PATIENCE
    }

    fn split(&mut self, bytes: &[u8], is_end: bool) -> Split {
        self.parser.reset();
        self.ends.clear();
        let (mut read, mut written, mut is_cell_start) = (0, 0, true);
        let (mut cell_start, mut has_several_lines) = (0, false);
        loop {
            if is_cell_start && self.header.is_spaced {
                read += bytes[read..].iter().take_while(|&&byte| byte == b' ').count();
            }
            // At the end of the file a line feed closes the row, unless a quote is still open.
            let is_closing = read == bytes.len();
            if is_closing && !is_end {
                return Split::Unfinished;
            }
            let input = if is_closing { b"\n" } else { &bytes[read..] };
            let (outcome, taken, put) = self.parser.read_field(input, &mut self.unquoted[written..]);
            (read, written) = ((read + taken).min(bytes.len()), written + put);
            is_cell_start = matches!(outcome, ReadFieldResult::Field { .. });
            if is_cell_start {
                let content = &self.unquoted[self.ends.last().copied().unwrap_or(0)..written];
                let has_line_end = memchr::memchr2(b'\n', b'\r', content).is_some();
                has_several_lines |= has_line_end;
                let is_surplus = self.ends.len() >= self.header.columns.len() && !content.is_empty();
                if (has_line_end && !is_well_quoted(&bytes[cell_start..read], self.header.delimiter))
                    || (has_several_lines && is_surplus)
                {
                    return Split::StrayQuote;
                }
                self.ends.push(written);
                cell_start = read;
            }
            match outcome {
                ReadFieldResult::OutputFull => self.unquoted.resize(self.unquoted.len() * 2, 0),
                ReadFieldResult::Field { record_end: true } => return Split::Row(read, self.ends.len()),
                _ if is_closing => return Split::Unfinished,
                _ => {}
            }
        }
    }

    /// Reads the rows from `at` on that are whole, and gives how far that is.
    pub fn advance(
        &mut self,
        bytes: &[u8],
        mut at: usize,
        is_end: bool,
        location: &mut Location,
        output: &mut ReadOutput,
    ) -> usize {
        loop {
            at += bytes[at..].iter().take_while(|byte| b"\n\r\x1a".contains(byte)).count();
            let rest = &bytes[at..bytes.len().min(at + limits::RECORD_BYTES)];
            let is_oversize = rest.len() == limits::RECORD_BYTES;
            let line = &rest[..memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())];
            let fault = match self.split(rest, is_end && !is_oversize) {
                _ if rest.is_empty() => return at,
                Split::Row(length, _) if at + length == bytes.len() && !is_end && rest.ends_with(b"\r") => {
                    return at;
                }
                Split::Row(length, cells) => {
                    match self.row(bytes, at..at + length, cells, location, output) {
                        Ok(()) => {
                            (at, self.quote_open_since) = (at + length, None);
                            continue;
                        }
                        Err(fault) => fault,
                    }
                }
                Split::Unfinished if is_oversize => {
                    format!("a row larger than the limit of {} MiB", limits::RECORD_BYTES >> 20)
                }
                Split::StrayQuote => STRAY_QUOTE.into(),
                Split::Unfinished if is_end || self.is_quote_overdue(rest) => STRAY_QUOTE.into(),
                Split::Unfinished => return at,
            };
            // Only one line is skipped, since a stray quote makes the rows after it look like one.
            match Header::of(line).filter(|_| !is_oversize) {
                Some(header) => *self = Self::new(header, self.cells.clone(), self.is_followed),
                None => location.report(output, bytes, at, &fault, line),
            }
            (at, self.quote_open_since) = (at + line.len(), None);
        }
    }

    fn row(
        &mut self,
        bytes: &[u8],
        row: std::ops::Range<usize>,
        count: usize,
        location: &mut Location,
        output: &mut ReadOutput,
    ) -> Result<(), String> {
        let starts = std::iter::once(&0).chain(&self.ends);
        let cells = starts
            .zip(&self.ends[..count])
            .map(|(&start, &end)| location.text(output, bytes, row.clone(), &self.unquoted[start..end]));
        let cells: Vec<Cow<'_, str>> = cells.collect::<Option<_>>().ok_or(NOT_UTF8)?;
        let (columns, used) = (
            &self.header.columns,
            cells.iter().rposition(|cell| !cell.trim().is_empty()).map_or(0, |last| last + 1),
        );
        // Some programs leave the empty cells off the end of a row; a torn row has no line end.
        let is_torn =
            count < columns.len() && (count * 2 <= columns.len() || !b"\n\r".contains(&bytes[row.end - 1]));
        let is_name = |(cell, column): (&Cow<'_, str>, &header::Heading)| {
            !cell.is_empty() && cell.eq_ignore_ascii_case(&column.name)
        };
        let read = Row { header: &self.header, cells: &cells };
        if used == 0 || (used == 1 && is_fence(cells[0].as_bytes())) {
            return Ok(());
        } else if let Some(remark) = read.as_decoration(self.rows_read == 0, &self.cells) {
            location.remark(output, bytes, row.start, remark);
            return Ok(());
        } else if used > columns.len()
            || is_torn
            || cells.iter().zip(columns).filter(|&pair| is_name(pair)).count() > 1
        {
            return Err(format!(
                "the row has {} where the header has {}",
                crate::text::counted(count, "cell"),
                columns.len()
            ));
        }
        self.rows_read += 1;
        let mut unwrapper = Unwrapper::new(output, bytes);
        if !read.take_held_events(&mut unwrapper) {
            let event = read.event(&mut self.cells, |index, doubt, cell| {
                if !self.doubts.contains(&(index, doubt)) {
                    self.doubts.extend((!doubt.is_told_for_each_row()).then_some((index, doubt)));
                    unwrapper.faults.push((doubt.explain(&columns[index].name), cell.into()));
                }
            })?;
            if !unwrapper.take(Json::scanned(&event), None, false) {
                return Err(
                    "the row is not a Verify event: it has no event type, state, purpose or consent id"
                        .into(),
                );
            }
            if !std::mem::replace(&mut self.has_checked_time, true) {
                unwrapper.faults.extend(self.header.missing_time().map(|cause| (cause, String::new())));
            }
        }
        unwrapper.report(location, row.start);
        Ok(())
    }
}
