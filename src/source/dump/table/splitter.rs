//! Splits the bytes of one row into cells, and removes their quotes.
//!
//! A quoted cell may span several lines, so a stray quote could swallow the rest of the file. The CSV parser accepts
//! any quoting, and a cell with a line ending in it is therefore checked strictly here.

use crate::source::dump::columns::header::Header;
use csv_core::{ReadFieldResult, ReaderBuilder};

const INITIAL_CONTENT_BYTES: usize = 4096;

/// The result of looking for the end of a row.
pub enum RowSplit {
    /// The row takes `length` bytes of the input, and its cells are in [`RowSplitter::cells`].
    Complete { length: usize },
    /// The input ends inside the row.
    Unfinished,
    /// A quote has run on into later rows.
    StrayQuote,
}

/// The cells of one row. The buffers are reused for each row.
pub struct SplitCells {
    /// The contents of the cells, one after another, followed by spare room.
    contents: Vec<u8>,
    /// The offset in `contents` at which each cell ends.
    ends: Vec<usize>,
    /// Whether each cell was in quotes.
    quoted: Vec<bool>,
}

impl SplitCells {
    /// Returns the number of cells.
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// Returns the content of each cell, and whether each was in quotes. A caller that joins cells updates the latter.
    pub fn contents_and_quoting(&mut self) -> (impl Iterator<Item = &[u8]>, &mut Vec<bool>) {
        let starts = std::iter::once(&0).chain(&self.ends);
        let contents = starts
            .zip(&self.ends)
            .map(|(&start, &end)| &self.contents[start..end]);
        (contents, &mut self.quoted)
    }
}

/// Splits the rows of one table.
pub struct RowSplitter {
    parser: csv_core::Reader,
    delimiter: u8,
    /// Whether spaces after a delimiter are skipped.
    is_spaced: bool,
    column_count: usize,
    /// Whether a quote inside quotes has a backslash before it, as Spark and MySQL write it.
    has_escaped_quotes: bool,
    /// The cells of the row that was split last.
    pub cells: SplitCells,
}

impl RowSplitter {
    /// Returns a splitter for the rows below `header`.
    pub fn new(header: &Header) -> Self {
        Self {
            parser: ReaderBuilder::new().delimiter(header.delimiter).build(),
            delimiter: header.delimiter,
            is_spaced: header.is_spaced,
            column_count: header.columns.len(),
            has_escaped_quotes: false,
            cells: SplitCells {
                contents: vec![0; INITIAL_CONTENT_BYTES],
                ends: Vec::new(),
                quoted: Vec::new(),
            },
        }
    }

    /// Switches to backslash-escaped quotes for the rest of the table, if `line` shows them.
    pub fn detect_escaped_quotes(&mut self, line: &[u8]) {
        if !self.has_escaped_quotes && shows_escaped_quotes(line, self.delimiter) {
            self.has_escaped_quotes = true;
            self.parser = ReaderBuilder::new()
                .delimiter(self.delimiter)
                .escape(Some(b'\\'))
                .build();
        }
    }

    /// Splits the row that `bytes` starts with. `is_end` means that the file ends with `bytes`.
    pub fn split(&mut self, bytes: &[u8], is_end: bool) -> RowSplit {
        self.parser.reset();
        let cells = &mut self.cells;
        cells.ends.clear();
        cells.quoted.clear();

        let mut read = 0;
        let mut written = 0;
        let mut cell_start = 0;
        let mut is_at_cell_start = true;
        let mut has_several_lines = false;
        loop {
            if is_at_cell_start && self.is_spaced {
                let spaces = bytes[read..].iter().take_while(|&&byte| byte == b' ');
                read += spaces.count();
            }
            let is_exhausted = read == bytes.len();
            if is_exhausted && !is_end {
                return RowSplit::Unfinished;
            }

            // At the end of the file an extra line feed ends the row, unless a quote is still open.
            let input = if is_exhausted { b"\n" } else { &bytes[read..] };
            let (result, newly_read, newly_written) = self
                .parser
                .read_field(input, &mut cells.contents[written..]);
            read = (read + newly_read).min(bytes.len());
            written += newly_written;

            is_at_cell_start = matches!(result, ReadFieldResult::Field { .. });
            if is_at_cell_start {
                let raw_cell = &bytes[cell_start..read];
                let content = &cells.contents[cells.ends.last().copied().unwrap_or(0)..written];
                let has_line_ending = memchr::memchr2(b'\n', b'\r', content).is_some();
                has_several_lines |= has_line_ending;
                let is_surplus = cells.count() >= self.column_count && !content.is_empty();
                if (has_line_ending && !is_well_quoted(raw_cell, self.delimiter))
                    || (has_several_lines && is_surplus)
                {
                    return RowSplit::StrayQuote;
                }

                let is_quoted = raw_cell.trim_ascii_start().starts_with(b"\"");
                cells.ends.push(written);
                cells.quoted.push(is_quoted);
                cell_start = read;
            }

            if result == ReadFieldResult::OutputFull {
                cells.contents.resize(cells.contents.len() * 2, 0);
            } else if matches!(result, ReadFieldResult::Field { record_end: true }) {
                return RowSplit::Complete { length: read };
            } else if is_exhausted {
                return RowSplit::Unfinished;
            }
        }
    }
}

/// Returns whether a cell, with the delimiter or line ending after it, is quoted as RFC 4180 requires.
fn is_well_quoted(cell: &[u8], delimiter: u8) -> bool {
    let cell = cell.strip_suffix(&[delimiter]).unwrap_or(cell).trim_ascii();
    let [b'"', inside @ .., b'"'] = cell else {
        return false;
    };
    let mut runs_of_quotes = inside.split(|&byte| byte != b'"');
    runs_of_quotes.all(|quotes| quotes.len() % 2 == 0)
}

/// Returns whether a cell of `line` starts with JSON whose quotes have backslashes, and are not doubled.
fn shows_escaped_quotes(line: &[u8], delimiter: u8) -> bool {
    memchr::memchr_iter(b'\\', line).any(|index| {
        let (before, after) = line.split_at(index);
        ends_with_start_of_json_cell(before, delimiter)
            && matches!(after, [b'\\', b'"', next, ..] if *next != b'"')
    })
}

/// Returns whether the last cell of `text` is an opening quote followed by `{` or `[{`.
fn ends_with_start_of_json_cell(text: &[u8], delimiter: u8) -> bool {
    let Some(before_cell) = text.strip_suffix(b"\"{").or(text.strip_suffix(b"\"[{")) else {
        return false;
    };
    before_cell.last().is_none_or(|&byte| byte == delimiter)
}
