//! A list of people as it gets saved: one on each line, or a column of a table with a title over it.
//!
//! A row that goes missing here is a person who is never checked. So every row with any content becomes an entry,
//! unless it is the header or a title above it. Those are named in a remark, and a list that cannot be split into rows
//! with certainty is refused.
//!
//! [`grid`] splits the text into rows, [`layout`] finds the header and the column of names, and [`times`] reads a
//! column of times.

mod grid;
mod layout;
mod times;

pub use times::{ListTime, TimeColumn};

use super::dump::{self, TextPart};
use crate::text::{self, fold};
use anyhow::{Context, bail, ensure};
use grid::Grid;
use layout::{ListLayout, NameColumn};
use std::path::Path;

/// A remark names at most this many rows.
const MAX_NAMED_ROWS: usize = 5;

/// What the user has said about the list's layout.
#[derive(Default, Clone, Copy)]
pub struct ListOptions<'a> {
    /// The header or the number of the column that names the people.
    pub column: Option<&'a str>,
    pub sheet: Option<&'a str>,
}

/// One person to check.
#[derive(Debug, Clone, Default)]
pub struct ListRow {
    /// Its row as a spreadsheet numbers it: from 1, and counting the header and blank rows.
    pub number: usize,
    /// The username or UID, which is empty if the cell is blank.
    pub entry: String,
    /// One for each of the list's columns, as they were written.
    pub cells: Vec<String>,
}

#[derive(Debug, Default)]
pub struct List {
    /// Unique names. A column without a header is called `column 3`.
    pub columns: Vec<String>,
    pub rows: Vec<ListRow>,
    /// What was chosen or skipped while reading.
    pub remarks: Vec<String>,
    /// A workbook does not tell a date from the midnight that starts it.
    is_workbook: bool,
}

/// A workbook or an archive has several parts with content, and none was chosen.
#[derive(Debug, thiserror::Error)]
#[error("it has {} sheets with content ({}): check one at a time, with --sheet NAME", .0.len(), quoted(.0))]
pub struct SeveralSheets(pub Vec<String>);

fn quoted(names: &[String]) -> String {
    names
        .iter()
        .map(|name| format!("`{name}`"))
        .collect::<Vec<_>>()
        .join(", ")
}

/// Reads the list at `path`, which may be `-` for standard input.
pub fn read(path: &Path, options: ListOptions<'_>) -> anyhow::Result<List> {
    let list = dump::read_text_parts(path)
        .and_then(|parts| choose_sheet(parts, options.sheet))
        .and_then(|part| parse(&part, options.column));
    list.with_context(|| format!("cannot read the list {}", path.display()))
}

/// Sheets are never joined, since a second one may well be a list of people who must not be mailed.
fn choose_sheet(mut parts: Vec<TextPart>, chosen: Option<&str>) -> anyhow::Result<TextPart> {
    let names = |parts: &[TextPart]| {
        parts
            .iter()
            .map(|part| part.name.clone())
            .collect::<Vec<_>>()
    };
    if let Some(chosen) = chosen {
        let all_names = names(&parts);
        ensure!(
            all_names.iter().any(|name| !name.is_empty()),
            "it is not a workbook, so --sheet does not apply"
        );
        parts.retain(|part| fold(part.name.trim()) == fold(chosen.trim()));
        ensure!(
            !parts.is_empty(),
            "it has no sheet `{chosen}`; its sheets are {}",
            quoted(&all_names)
        );
        ensure!(
            parts.len() == 1,
            "it has several parts called `{chosen}`: unpack it, and check each"
        );
    }
    parts.retain(|part| {
        part.text
            .contains(|char: char| !char.is_whitespace() && !",\"".contains(char))
    });
    if parts.len() > 1 {
        bail!(SeveralSheets(names(&parts)));
    }
    parts.pop().context("it has no entries")
}

fn parse(part: &TextPart, column: Option<&str>) -> anyhow::Result<List> {
    ensure!(
        !part.text.trim_start().starts_with("{\""),
        "it is JSON or Parquet: save it as CSV"
    );
    let grid = Grid::parse(&part.text, part.is_sheet)?;
    let layout = ListLayout::find(&grid.rows, column)?;
    grid.check_quotes(&layout)?;

    let mut list = List {
        remarks: layout.remarks.clone(),
        is_workbook: part.is_sheet,
        ..List::default()
    };
    let data_rows = layout.data_rows(&grid.rows);
    let width = match layout.names {
        NameColumn::At(_) => data_rows
            .iter()
            .copied()
            .chain(layout.header(&grid.rows))
            .map(grid::GridRow::width)
            .max(),
        NameColumn::EveryCell => Some(1),
    };
    list.columns = column_names(layout.header(&grid.rows), width.unwrap_or(1));
    for row in &data_rows {
        list.add(row, layout.names);
    }
    ensure!(
        list.rows.iter().any(|row| !row.entry.is_empty()),
        "it has no entries"
    );
    list.remarks
        .extend(remark_on_blank_rows(&data_rows, layout.header(&grid.rows)));
    Ok(list)
}

fn column_names(header: Option<&grid::GridRow>, width: usize) -> Vec<String> {
    let name = |index: usize| match header.map(|header| header.value(index)) {
        Some(name) if !name.is_empty() => name.to_owned(),
        _ => format!("column {}", index + 1),
    };
    text::make_unique((0..width).map(name).collect())
}

/// Names the blank rows between two entries, since the output has no rows for them.
fn remark_on_blank_rows(rows: &[&grid::GridRow], header: Option<&grid::GridRow>) -> Option<String> {
    let header_number = header.map_or(0, |header| header.number);
    let below_header = rows
        .iter()
        .map(|row| row.number)
        .filter(|&number| number > header_number);
    let numbers: Vec<usize> = header
        .map(|header| header.number)
        .into_iter()
        .chain(below_header)
        .collect();
    let blank: Vec<usize> = numbers
        .windows(2)
        .flat_map(|pair| pair[0] + 1..pair[1])
        .collect();
    if blank.is_empty() {
        return None;
    }
    Some(format!(
        "skipped {} of the list ({})",
        text::format_count(blank.len(), "blank row"),
        row_numbers(&blank)
    ))
}

/// Returns `row 3` or `rows 3, 7 and 2 more`.
pub fn row_numbers(numbers: &[usize]) -> String {
    let named: Vec<String> = numbers
        .iter()
        .take(MAX_NAMED_ROWS)
        .map(usize::to_string)
        .collect();
    match numbers.len() {
        1 => format!("row {}", named[0]),
        count if count > named.len() => {
            format!(
                "rows {} and {} more",
                named.join(", "),
                text::format_number(count - named.len())
            )
        }
        _ => format!("rows {}", named.join(", ")),
    }
}

impl List {
    fn add(&mut self, row: &grid::GridRow, names: NameColumn) {
        match names {
            NameColumn::At(column) => {
                let mut cells = row.cells.clone();
                cells.resize(self.columns.len(), String::new());
                self.rows.push(ListRow {
                    number: row.number,
                    entry: row.value(column).to_owned(),
                    cells,
                });
            }
            NameColumn::EveryCell => {
                for column in row.filled_columns() {
                    let cells = vec![row.cells[column].clone()];
                    self.rows.push(ListRow {
                        number: row.number,
                        entry: row.value(column).to_owned(),
                        cells,
                    });
                }
            }
        }
    }
}

#[cfg(test)]
mod tests;
