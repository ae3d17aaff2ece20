//! Recognises the header row of a table, and its delimiter.
//!
//! A dump is judged by its content, so any line may be a header. A line is given a *score* for the column names that
//! are recognised in it. One name is not enough, because an ordinary value may happen to be a field's name.

pub use super::names::{HeaderColumn, Role, fields_named};

use super::names::{columns_named, has_role};
use crate::{event::Field, text};
use csv::ByteRecord;
use memchr::memmem;

/// The possible delimiters. Of two that score the same, the later one wins.
const DELIMITERS: &[u8] = b"|\t;,";
const MIN_HEADER_SCORE: usize = 2;

/// A message lists at most this many columns, with at most this many characters of each name.
const MAX_LISTED_COLUMNS: usize = 30;
const MAX_LISTED_NAME_CHARS: usize = 40;

/// The starts of a cell that holds a whole event: quoted JSON, Python's repr, and JSON or gzip data in base64.
const EVENT_CELL_STARTS: [&[u8]; 8] = [
    b"\"{\"\"", b"\"{\\\"", b"\"{ ", b"\"{'", b"eyJ", b"\"eyJ", b"H4sI", b"\"H4sI",
];

/// The layout of a table: its delimiter, and what its columns hold.
#[derive(Clone)]
pub struct Header {
    pub delimiter: u8,
    /// Whether a space follows each delimiter, and is not part of the next cell.
    pub is_spaced: bool,
    /// Whether it has the column `other_fields`. If so, this program wrote the cells, and they need no guessing.
    pub is_own_export: bool,
    pub columns: Vec<HeaderColumn>,
}

impl Header {
    fn new(delimiter: u8, names: impl Iterator<Item = impl AsRef<str>>) -> Self {
        let columns = columns_named(names);
        Self {
            delimiter,
            is_spaced: false,
            is_own_export: has_role(&columns, Role::OtherFields),
            columns,
        }
    }

    /// Parses `line` with whichever delimiter scores best. Returns `None` if it is not a header.
    pub fn parse(line: &[u8]) -> Option<Self> {
        // A CSV parser is slow to build, and every row of a damaged table comes here. So a rough split goes first.
        let rough_names = line
            .split(|byte| DELIMITERS.contains(byte))
            .map(String::from_utf8_lossy);
        if Self::new(b',', rough_names).score() == 0 {
            return None;
        }

        DELIMITERS
            .iter()
            .filter(|delimiter| line.contains(delimiter))
            .filter_map(|&delimiter| Self::parse_with_delimiter(line, delimiter))
            .max_by_key(Self::score)
            .filter(|header| header.score() >= MIN_HEADER_SCORE)
    }

    fn parse_with_delimiter(line: &[u8], delimiter: u8) -> Option<Self> {
        let names = split_cells(line, delimiter)?;
        Some(Self {
            is_spaced: names.iter().skip(1).all(|name| name.starts_with(b" ")),
            ..Self::new(delimiter, names.iter().map(String::from_utf8_lossy))
        })
    }

    /// Returns a header for a `row` that has a whole event in one cell, or `None` if it has no such cell.
    ///
    /// The line `above` names the columns, which need not be recognised. Without it they are numbered.
    pub fn from_row_with_event(above: Option<&[u8]>, row: &[u8]) -> Option<Self> {
        let cell_start = find_event_cell(row)?;
        let delimiter = if cell_start > 0 {
            row[cell_start - 1]
        } else {
            above.and_then(first_delimiter).unwrap_or(b',')
        };

        if let Some(above) = above {
            let names = split_cells(above, delimiter)?;
            let names = names.iter().map(String::from_utf8_lossy);
            return Some(Self::new(delimiter, names));
        }
        // Base64 at the start of the first line is an encoded record, and no sign of a table.
        if cell_start == 0 && row[0] != b'"' {
            return None;
        }
        let cell_count = split_cells(row, delimiter)?.len();
        let names = (1..=cell_count).map(|number| format!("column {number}"));
        Some(Self::new(delimiter, names))
    }

    /// Returns whether any column can supply an event's time.
    pub fn has_time(&self) -> bool {
        self.has_column(Role::Field(Field::Time)) || self.has_column(Role::OtherFields)
    }

    /// Returns whether any column has `role`.
    pub fn has_column(&self, role: Role) -> bool {
        has_role(&self.columns, role)
    }

    /// Returns whether `other` has the same column names, in the same order.
    pub fn has_same_names(&self, other: &Self) -> bool {
        let names = self.columns.iter().map(|column| &column.name);
        names.eq(other.columns.iter().map(|column| &column.name))
    }

    /// Returns the message for a table without a time column, which lists the columns that it does have.
    pub fn explain_missing_time(&self) -> String {
        let names: Vec<String> = self
            .columns
            .iter()
            .take(MAX_LISTED_COLUMNS)
            .map(|column| format!("`{}`", text::one_line(&column.name, MAX_LISTED_NAME_CHARS)))
            .collect();
        format!(
            "no column is understood as the time, so no state can be worked out: rename one of {} to `time`",
            names.join(", ")
        )
    }

    /// Returns whether `line` could start a row of this table, and is not a header itself.
    ///
    /// Values such as `user` and `country` give a row some score too, so a header needs half of this one's score.
    pub fn accepts_row(&self, line: &[u8]) -> bool {
        line.contains(&self.delimiter)
            && Self::parse(line).is_none_or(|other| other.score() * 2 < self.score())
    }

    fn score(&self) -> usize {
        self.columns.iter().map(column_score).sum()
    }
}

fn column_score(column: &HeaderColumn) -> usize {
    match column.role {
        Role::Unknown | Role::Date | Role::Copy(_) => 0,
        // `_raw` and `_source` are distinctive enough to make a header by themselves.
        Role::Raw if column.name.starts_with('_') => MIN_HEADER_SCORE,
        _ => 1,
    }
}

fn split_cells(line: &[u8], delimiter: u8) -> Option<ByteRecord> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .from_reader(line);
    reader.byte_records().next()?.ok()
}

fn first_delimiter(line: &[u8]) -> Option<u8> {
    line.iter().copied().find(|byte| DELIMITERS.contains(byte))
}

/// Returns the offset of a cell of `row` that appears to hold a whole event.
fn find_event_cell(row: &[u8]) -> Option<usize> {
    let starting_with_event = EVENT_CELL_STARTS
        .iter()
        .flat_map(|start| memmem::find_iter(row, start))
        .filter(|&at| is_cell_start(row, at))
        .min();
    if starting_with_event.is_some() {
        return starting_with_event;
    }

    // A quoted cell may have a logger's prefix before its JSON.
    if let Some(brace) = memmem::find(row, b"{\"\"")
        && let Some(quote) = memchr::memrchr(b'"', &row[..brace])
        && is_cell_start(row, quote)
    {
        return Some(quote);
    }

    // Pretty-printed JSON continues on the next line.
    row.strip_suffix(b"\"{").map(<[u8]>::len)
}

fn is_cell_start(row: &[u8], at: usize) -> bool {
    if at == 0 {
        // A line that starts with `"{\"` is a JSON string, not a row.
        !row.starts_with(b"\"{\\")
    } else {
        DELIMITERS.contains(&row[at - 1])
    }
}
