//! Splits the text of a list into numbered rows of cells.
//!
//! A quoted cell may span lines, so one stray quote can swallow the rows after it. That is checked here, since the CSV
//! reader accepts anything.

use super::layout::{ListLayout, NameColumn};
use crate::{source::dump::cell::unguarded, text};
use anyhow::bail;

/// The delimiter is guessed from this many lines.
const SAMPLED_LINES: usize = 100;

/// A row with some content.
pub(super) struct GridRow {
    /// From 1, counting blank rows too.
    pub number: usize,
    /// As they were written.
    pub cells: Vec<String>,
    /// The cells without what surrounds a name.
    values: Vec<String>,
}

impl GridRow {
    /// Returns the cleaned cell in `column`, which is empty if the row is shorter.
    pub fn value(&self, column: usize) -> &str {
        self.values.get(column).map_or("", String::as_str)
    }

    pub fn filled_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).filter(|&column| !self.values[column].is_empty())
    }

    pub fn filled_values(&self) -> impl Iterator<Item = &str> {
        self.filled_columns().map(|column| self.value(column))
    }

    /// Returns whether a space follows its delimiters.
    fn is_spaced(&self) -> bool {
        self.cells.iter().skip(1).any(|cell| cell.starts_with(' '))
    }

    /// Returns the number of columns up to the last one that is filled.
    pub fn width(&self) -> usize {
        self.filled_columns().last().map_or(0, |last| last + 1)
    }
}

/// A record of a text file that spans several lines.
struct LongRecord {
    first_line: usize,
    /// The number of cells that the CSV reader found in it.
    cell_count: usize,
    row_number: usize,
    text: String,
}

pub(super) struct Grid {
    pub rows: Vec<GridRow>,
    delimiter: char,
    long_records: Vec<LongRecord>,
}

fn trimmed(text: &str) -> &str {
    text.trim_matches(|char: char| char.is_whitespace() || text::is_hidden(char) || char == '"')
}

/// Returns the address in `Ann <ann@example.com>`, unless the cell names someone else too.
fn bracketed_address(cell: &str) -> Option<&str> {
    let (display_name, address) = cell.strip_suffix('>')?.rsplit_once('<')?;
    let names_another = display_name.contains('@') && trimmed(display_name) != address;
    (address.contains('@') && !names_another).then_some(address)
}

/// Removes spaces, invisible characters and the wrapping that mail programs add.
fn cleaned(cell: &str) -> String {
    let cell = trimmed(cell);
    let name = unguarded(bracketed_address(cell).unwrap_or(cell));
    trimmed(name.trim_start_matches("mailto:")).to_owned()
}

/// Returns the delimiter that most lines have.
fn guess_delimiter(text: &str) -> char {
    let lines: Vec<&str> = text
        .lines()
        .filter(|line| !line.trim().is_empty())
        .take(SAMPLED_LINES)
        .collect();
    // The comma in `Doe, Ann <ann@example.com>` is part of the name.
    if lines
        .iter()
        .all(|line| bracketed_address(line.trim()).is_some())
        && !text.contains('"')
    {
        return '\t';
    }
    let lines_with = |delimiter: &char| {
        lines
            .iter()
            .filter(|line| line.contains(*delimiter))
            .count()
    };
    ['|', ',', ';', '\t']
        .into_iter()
        .max_by_key(lines_with)
        .unwrap_or(',')
}

/// Returns the line, counted from 0, of a quote in `record` that opens a cell of several lines and is not closed.
///
/// A closing quote is followed by the delimiter or by the end of the record. Any other belongs to a later row.
fn unclosed_quote(record: &str, delimiter: char) -> Option<usize> {
    let mut chars = record.chars().peekable();
    let mut line = 0;
    let mut opened_in = None;
    let mut is_cell_start = true;
    while let Some(char) = chars.next() {
        match (char, opened_in) {
            ('"', None) if is_cell_start => opened_in = Some(line),
            ('"', Some(_)) if chars.next_if_eq(&'"').is_some() => {}
            ('"', Some(opening_line)) => {
                let ends_cell = chars.peek().is_none_or(|&next| next == delimiter);
                if !ends_cell && opening_line < line {
                    return opened_in;
                }
                opened_in = None;
            }
            ('\n', _) => line += 1,
            _ => {}
        }
        is_cell_start = char == delimiter;
    }
    opened_in
}

impl Grid {
    /// The text of a sheet was written by this program, so its delimiter is known and its quotes are right.
    pub fn parse(text: &str, is_sheet: bool) -> anyhow::Result<Self> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let delimiter = if is_sheet {
            ','
        } else {
            guess_delimiter(&text)
        };
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter as u8)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());

        let mut grid = Self {
            rows: Vec::new(),
            delimiter,
            long_records: Vec::new(),
        };
        let mut record = csv::StringRecord::new();
        let mut start = 0;
        let mut lines_before = 0;
        let mut row_number = 0;
        while reader.read_record(&mut record)? {
            let end = reader.position().byte() as usize;
            // The reader skips empty lines, which still count as rows.
            let consumed = &text[start..end];
            let empty_lines = consumed.len() - consumed.trim_start_matches('\n').len();
            let record_text = consumed.trim_matches('\n');
            let first_line = lines_before + empty_lines + 1;
            row_number += empty_lines + 1;

            if !is_sheet && let Some(line) = unclosed_quote(record_text, delimiter) {
                bail!(
                    "the quote in line {} is never closed, so the rows after it cannot be told apart",
                    first_line + line
                );
            }
            if !is_sheet && record_text.contains('\n') {
                let text = record_text.to_owned();
                grid.long_records.push(LongRecord {
                    first_line,
                    cell_count: record.len(),
                    row_number,
                    text,
                });
            }
            grid.add_row(row_number, &record);
            lines_before += consumed.matches('\n').count();
            start = end;
        }
        Ok(grid)
    }

    fn add_row(&mut self, number: usize, record: &csv::StringRecord) {
        let values: Vec<String> = record.iter().map(cleaned).collect();
        if values.iter().any(|value| !value.is_empty()) {
            let cells = record
                .iter()
                .map(|cell| unguarded(cell).to_owned())
                .collect();
            self.rows.push(GridRow {
                number,
                cells,
                values,
            });
        }
    }

    /// Refuses a cell of several lines that is more likely several rows between two stray quotes.
    pub fn check_quotes(&self, layout: &ListLayout) -> anyhow::Result<()> {
        let header_number = layout.header(&self.rows).map_or(0, |header| header.number);
        for record in self
            .long_records
            .iter()
            .filter(|record| record.row_number > header_number)
        {
            if self.hides_rows(record, layout) {
                bail!(
                    "the quote in line {} is closed only in line {}, and the lines between look like rows of their \
                     own: remove the quotes, or the line breaks in that cell",
                    record.first_line,
                    record.first_line + record.text.matches('\n').count(),
                );
            }
        }
        Ok(())
    }

    fn hides_rows(&self, record: &LongRecord, layout: &ListLayout) -> bool {
        let Ok(index) = self
            .rows
            .binary_search_by_key(&record.row_number, |row| row.number)
        else {
            return false;
        };
        let row = &self.rows[index];
        let NameColumn::At(column) = layout.names else {
            return row.filled_values().any(|entry| entry.contains('\n'));
        };
        let entry = row.value(column);
        if entry.contains('\n') {
            return true;
        }
        let width = layout
            .header(&self.rows)
            .map_or(record.cell_count, GridRow::width);
        let lines: Vec<Vec<&str>> = record
            .text
            .lines()
            .map(|line| line.split(self.delimiter).collect())
            .collect();
        let has_address =
            |line: &&Vec<&str>| line.get(column).is_some_and(|cell| cell.contains('@'));
        let full_lines: Vec<&Vec<&str>> = lines.iter().filter(|line| line.len() >= width).collect();
        if entry.contains('@') {
            return full_lines.into_iter().filter(has_address).count() > 1;
        }
        let has_spaced_header = layout.header(&self.rows).is_some_and(GridRow::is_spaced);
        full_lines
            .into_iter()
            .filter(|line| has_spaced_header || !is_prose(line, width))
            .count()
            > 1
    }
}

/// Returns whether a line has `width` cells only if the commas of prose count, which a space follows.
fn is_prose(cells: &[&str], width: usize) -> bool {
    let unspaced = cells
        .iter()
        .skip(1)
        .filter(|cell| !cell.starts_with(' '))
        .count();
    unspaced + 1 < width
}
