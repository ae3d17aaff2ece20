//! Reads the rows of a CSV or TSV file as events.

pub mod cell;
mod column_zone;
mod dialect;
pub mod header;
mod nulls;
mod row;

pub use column_zone::ColumnZone;

use super::{
    console,
    decode::{NOT_UTF8, TextLocation},
    frame::is_fence,
    output::ReadOutput,
    unwrap::Unwrapper,
};
use crate::{
    event::{Field, json::Json},
    limits,
};
use cell::{CellProblem, CellReader};
use csv_core::{ReadFieldResult, ReaderBuilder};
use dialect::Dialect;
use header::{Header, Role};
use row::RowReader;
use std::{
    borrow::Cow,
    time::{Duration, Instant},
};

/// How long the writer of a followed file has to close a quote, while what follows it looks like rows.
const QUOTE_PATIENCE: Duration = Duration::from_secs(2);
const STRAY_QUOTE: &str = "the row is cut short: a quote in it is never closed";

pub struct TableReader {
    header: Header,
    parser: csv_core::Reader,
    cells: CellReader,
    dialect: Dialect,
    /// A quote inside quotes has a backslash before it, as Spark and MySQL write it.
    has_escaped_quotes: bool,
    /// Each is reported once for its column.
    doubts: Vec<(usize, CellProblem)>,
    unquoted: Vec<u8>,
    ends: Vec<usize>,
    /// Whether each cell of the row is in quotes.
    quoted: Vec<bool>,
    is_followed: bool,
    /// Since when the next row has waited for a quote to close.
    quote_open_since: Option<Instant>,
    rows_read: usize,
    has_checked_time: bool,
}

enum RowSplit {
    /// The bytes that the row took, and how many cells it has.
    Row(usize, usize),
    Unfinished,
    /// A quote has run on into later rows.
    StrayQuote,
}

/// Whether the bytes of a cell, with the delimiter or line end after it, are quoted as RFC 4180 has it.
fn is_well_quoted(cell: &[u8], delimiter: u8) -> bool {
    let cell = cell.strip_suffix(&[delimiter]).unwrap_or(cell).trim_ascii();
    let inside = cell
        .strip_prefix(b"\"")
        .and_then(|rest| rest.strip_suffix(b"\""));
    inside.is_some_and(|inside| {
        inside
            .split(|&byte| byte != b'"')
            .all(|quotes| quotes.len() % 2 == 0)
    })
}

/// Whether a cell of the line starts with JSON whose quotes have backslashes, and are not doubled as RFC 4180 has it.
fn shows_escaped_quotes(line: &[u8], delimiter: u8) -> bool {
    memchr::memchr_iter(b'\\', line).any(|index| {
        let (before, after) = line.split_at(index);
        let before_cell = before.strip_suffix(b"\"{").or(before.strip_suffix(b"\"[{"));
        before_cell.is_some_and(|text| text.last().is_none_or(|&byte| byte == delimiter))
            && matches!(after, [_, b'"', next, ..] if *next != b'"')
    })
}

impl TableReader {
    pub fn new(header: Header, cells: CellReader, is_followed: bool) -> Self {
        let parser = ReaderBuilder::new().delimiter(header.delimiter).build();
        Self {
            header,
            parser,
            cells,
            dialect: Dialect::default(),
            has_escaped_quotes: false,
            doubts: Vec::new(),
            unquoted: vec![0; 4096],
            ends: Vec::new(),
            quoted: Vec::new(),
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
            memchr::memchr_iter(self.header.delimiter, line).count() + 1
                >= self.header.columns.len()
        };
        let has_rows_after = self.is_followed
            && unfinished
                .split(|byte| b"\n\r".contains(byte))
                .skip(1)
                .any(is_row);
        has_rows_after
            && self
                .quote_open_since
                .get_or_insert_with(Instant::now)
                .elapsed()
                >= QUOTE_PATIENCE
    }

    fn split(&mut self, bytes: &[u8], is_end: bool) -> RowSplit {
        self.parser.reset();
        self.ends.clear();
        self.quoted.clear();
        let (mut read, mut written, mut is_cell_start) = (0, 0, true);
        let (mut cell_start, mut has_several_lines) = (0, false);
        loop {
            if is_cell_start && self.header.is_spaced {
                read += bytes[read..]
                    .iter()
                    .take_while(|&&byte| byte == b' ')
                    .count();
            }
            // At the end of the file a line feed closes the row, unless a quote is still open.
            let is_closing = read == bytes.len();
            if is_closing && !is_end {
                return RowSplit::Unfinished;
            }
            let input = if is_closing { b"\n" } else { &bytes[read..] };
            let (outcome, taken, put) =
                self.parser.read_field(input, &mut self.unquoted[written..]);
            (read, written) = ((read + taken).min(bytes.len()), written + put);
            is_cell_start = matches!(outcome, ReadFieldResult::Field { .. });
            if is_cell_start {
                let content = &self.unquoted[self.ends.last().copied().unwrap_or(0)..written];
                let has_line_end = memchr::memchr2(b'\n', b'\r', content).is_some();
                has_several_lines |= has_line_end;
                let is_surplus =
                    self.ends.len() >= self.header.columns.len() && !content.is_empty();
                if (has_line_end
                    && !is_well_quoted(&bytes[cell_start..read], self.header.delimiter))
                    || (has_several_lines && is_surplus)
                {
                    return RowSplit::StrayQuote;
                }
                self.ends.push(written);
                self.quoted.push(
                    bytes[cell_start..read]
                        .trim_ascii_start()
                        .starts_with(b"\""),
                );
                cell_start = read;
            }
            match outcome {
                ReadFieldResult::OutputFull => self.unquoted.resize(self.unquoted.len() * 2, 0),
                ReadFieldResult::Field { record_end: true } => {
                    return RowSplit::Row(read, self.ends.len());
                }
                _ if is_closing => return RowSplit::Unfinished,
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
        location: &mut TextLocation,
        output: &mut ReadOutput,
    ) -> usize {
        loop {
            at += bytes[at..]
                .iter()
                .take_while(|byte| b"\n\r\x1a".contains(byte))
                .count();
            let rest = &bytes[at..bytes.len().min(at + limits::RECORD_BYTES)];
            let is_oversize = rest.len() == limits::RECORD_BYTES;
            let line = &rest[..memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())];
            if !self.has_escaped_quotes && shows_escaped_quotes(line, self.header.delimiter) {
                self.has_escaped_quotes = true;
                self.parser = ReaderBuilder::new()
                    .delimiter(self.header.delimiter)
                    .escape(Some(b'\\'))
                    .build();
            }
            let fault = match self.split(rest, is_end && !is_oversize) {
                _ if rest.is_empty() => return at,
                RowSplit::Row(length, _)
                    if at + length == bytes.len() && !is_end && rest.ends_with(b"\r") =>
                {
                    return at;
                }
                RowSplit::Row(length, cells) => {
                    match self.row(bytes, at..at + length, cells, location, output) {
                        Ok(()) => {
                            (at, self.quote_open_since) = (at + length, None);
                            continue;
                        }
                        Err(fault) => fault,
                    }
                }
                RowSplit::Unfinished if is_oversize => {
                    format!(
                        "a row larger than the limit of {} MiB",
                        limits::RECORD_BYTES >> 20
                    )
                }
                RowSplit::StrayQuote => STRAY_QUOTE.into(),
                RowSplit::Unfinished if is_end || self.is_quote_overdue(rest) => STRAY_QUOTE.into(),
                RowSplit::Unfinished => return at,
            };
            // Only one line is skipped, since a stray quote makes the rows after it look like one.
            match Header::of(line).filter(|_| !is_oversize) {
                Some(header) => self.start_part(header),
                None => location.report(output, bytes, at, &fault, line),
            }
            (at, self.quote_open_since) = (at + line.len(), None);
        }
    }

    /// Goes on below another header. If that is the same as before, so is the writer, and what it has shown holds.
    fn start_part(&mut self, header: Header) {
        let names = |header: &Header| {
            header
                .columns
                .iter()
                .map(|column| column.name.clone())
                .collect::<Vec<_>>()
        };
        let is_repeat = names(&header) == names(&self.header);
        let earlier = std::mem::replace(
            self,
            Self::new(header, self.cells.clone(), self.is_followed),
        );
        if is_repeat {
            self.dialect = earlier.dialect;
        }
    }

    /// Whether a row of `count` cells is one of a console's own lines.
    fn skip_decoration(&mut self, line: &[u8], count: usize) -> bool {
        let is_rule = console::is_rule(line);
        self.dialect.is_padded |=
            is_rule || (self.header.delimiter == b'|' && line.starts_with(b"| "));
        is_rule || ((count == 1 || line.starts_with(b"sep=")) && console::is_decoration(line))
    }

    fn row(
        &mut self,
        bytes: &[u8],
        row: std::ops::Range<usize>,
        count: usize,
        location: &mut TextLocation,
        output: &mut ReadOutput,
    ) -> Result<(), String> {
        if self.skip_decoration(&bytes[row.clone()], count) {
            return Ok(());
        }
        let starts = std::iter::once(&0).chain(&self.ends);
        let cells = starts.zip(&self.ends[..count]).map(|(&start, &end)| {
            location.text(output, bytes, row.clone(), &self.unquoted[start..end])
        });
        let mut cells: Vec<Cow<'_, str>> = cells.collect::<Option<_>>().ok_or(NOT_UTF8)?;
        if count > self.header.columns.len() {
            dialect::join_escaped_delimiters(self.header.delimiter, &mut cells, &mut self.quoted);
        }
        for remark in self.dialect.restore(&self.header, &mut cells, &self.quoted) {
            location.remark(output, bytes, row.start, &remark);
        }
        let (columns, used) = (
            &self.header.columns,
            cells
                .iter()
                .rposition(|cell| !cell.trim().is_empty())
                .map_or(0, |last| last + 1),
        );
        // Some programs leave the empty cells off the end of a row; a torn row has no line end.
        let is_torn = count < columns.len()
            && (count * 2 <= columns.len() || !b"\n\r".contains(&bytes[row.end - 1]));
        let is_name = |(cell, column): (&Cow<'_, str>, &header::HeaderColumn)| {
            !cell.is_empty() && cell.eq_ignore_ascii_case(&column.name)
        };
        let read = RowReader {
            header: &self.header,
            dialect: &self.dialect,
            cells: &cells,
        };
        if used == 0 || (used == 1 && is_fence(cells[0].as_bytes())) {
            return Ok(());
        } else if let Some(remark) = read.as_decoration(self.rows_read == 0, &self.cells) {
            location.remark(output, bytes, row.start, remark);
            return Ok(());
        } else if used > columns.len()
            || is_torn
            || cells
                .iter()
                .zip(columns)
                .filter(|&pair| is_name(pair))
                .count()
                > 1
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
                if let Role::Field(field) | Role::Copy(field) = columns[index].role {
                    unwrapper.reported_fields.push(field);
                }
                if !self.doubts.contains(&(index, doubt)) {
                    self.doubts
                        .extend((!doubt.is_told_for_each_row()).then_some((index, doubt)));
                    unwrapper
                        .faults
                        .push((doubt.explain(&columns[index].name), cell.into()));
                }
            })?;
            if !self.header.has_time() {
                unwrapper.reported_fields.push(Field::Time);
            }
            if !unwrapper.take(Json::scanned(&event), None, false) {
                return Err("the row is not a Verify event: it has no event type, state, purpose or consent id".into());
            }
            if !std::mem::replace(&mut self.has_checked_time, true) {
                unwrapper.faults.extend(
                    self.header
                        .missing_time()
                        .map(|cause| (cause, String::new())),
                );
            }
        }
        unwrapper.report(location, row.start);
        Ok(())
    }
}
