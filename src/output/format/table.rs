//! Writes a table as plain text, without truncating any cell.
//!
//! Rows are streamed, so only the first ones set the column widths. A longer cell later pushes just
//! its own row out of line.

use crate::{event::time::Zone, text};
use std::io::{self, Write};

/// The widths are measured on at most this many rows.
const MAX_MEASURED_ROWS: usize = 1000;

/// A longer cell does not widen its column any further.
const MAX_COLUMN_WIDTH: usize = 48;

const COLUMN_GAP: &str = "  ";

/// Writes one line of cells, each escaped and padded to its width, with `gap` between them.
pub fn write_row(
    out: &mut impl Write,
    cells: &[impl AsRef<str>],
    widths: &[usize],
    gap: &str,
) -> io::Result<()> {
    let padded: Vec<String> = cells
        .iter()
        .zip(widths)
        .map(|(cell, &width)| pad_cell(cell.as_ref(), width))
        .collect();
    writeln!(out, "{}", padded.join(gap).trim_end())
}

fn pad_cell(cell: &str, min_width: usize) -> String {
    let cell = text::escape_hidden(cell);
    text::pad(&cell, min_width.max(text::width(&cell)))
}

/// Returns the title of a column whose times do not name their zone themselves.
pub fn title_with_zone(title: &str, zone: &Zone) -> String {
    format!("{} ({})", title.to_uppercase(), zone.name())
}

/// One row of a table, not yet escaped.
pub struct TableRow {
    pub cells: Vec<String>,
    /// Each of these is printed on a separate line below the cells.
    pub remarks: Vec<String>,
}

impl<const N: usize> From<[String; N]> for TableRow {
    fn from(cells: [String; N]) -> Self {
        Self {
            cells: cells.into(),
            remarks: Vec::new(),
        }
    }
}

/// Writes a table in batches of rows. A table without rows prints nothing, not even its titles.
#[derive(Default)]
pub struct TableWriter {
    /// This is empty until the titles have been written.
    widths: Vec<usize>,
}

impl TableWriter {
    /// Writes more rows. The first batch that has any sets the widths, and gets the titles.
    pub fn write(
        &mut self,
        out: &mut impl Write,
        titles: &[String],
        rows: Vec<TableRow>,
    ) -> io::Result<()> {
        if self.widths.is_empty() && !rows.is_empty() {
            self.widths = titles
                .iter()
                .enumerate()
                .map(|(column, title)| column_width(title, &rows, column))
                .collect();
            write_row(out, titles, &self.widths, COLUMN_GAP)?;
        }

        for row in rows {
            write_row(out, &row.cells, &self.widths, COLUMN_GAP)?;
            for remark in &row.remarks {
                writeln!(out, "  └ {}", text::escape_hidden(remark))?;
            }
        }
        Ok(())
    }
}

fn column_width(title: &str, rows: &[TableRow], column: usize) -> usize {
    let widest_cell = rows
        .iter()
        .take(MAX_MEASURED_ROWS)
        .map(|row| text::width(&text::escape_hidden(&row.cells[column])))
        .max()
        .unwrap_or(0);
    widest_cell.min(MAX_COLUMN_WIDTH).max(text::width(title))
}
