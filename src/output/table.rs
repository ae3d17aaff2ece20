//! A table as plain text, with nothing cut off.

use crate::text;
use std::io::{self, Write};

/// The rows that set the widths. A longer cell later only pushes its own row out of line.
const MEASURED_ROWS: usize = 1000;
const WIDEST: usize = 48;

pub fn write_row(
    out: &mut impl Write,
    cells: &[impl AsRef<str>],
    widths: &[usize],
    gap: &str,
) -> io::Result<()> {
    let pad = |(cell, &width): (&_, &usize)| {
        let cell = text::visible(AsRef::<str>::as_ref(cell));
        text::pad(&cell, width.max(text::width(&cell)))
    };
    writeln!(out, "{}", cells.iter().zip(widths).map(pad).collect::<Vec<_>>().join(gap).trim_end())
}

pub struct Row {
    pub cells: Vec<String>,
    /// Lines of their own below the cells.
    pub remarks: Vec<String>,
}

impl<const N: usize> From<[String; N]> for Row {
    fn from(cells: [String; N]) -> Self {
        Self { cells: cells.into(), remarks: Vec::new() }
    }
}

pub fn write_table(
    out: &mut impl Write,
    titles: &[&str],
    mut rows: impl Iterator<Item = Row>,
) -> io::Result<()> {
    let heading =
        Row { cells: titles.iter().map(|title| title.to_uppercase()).collect(), remarks: Vec::new() };
    let first: Vec<Row> = std::iter::once(heading).chain(rows.by_ref().take(MEASURED_ROWS)).collect();
    let widest = |column: usize| {
        first.iter().map(|row| text::width(&text::visible(&row.cells[column]))).max().unwrap_or(0).min(WIDEST)
    };
    let widths: Vec<usize> = (0..titles.len()).map(widest).collect();
    for row in first.into_iter().chain(rows) {
        write_row(out, &row.cells, &widths, "  ")?;
        row.remarks.iter().try_for_each(|remark| writeln!(out, "  └ {}", text::visible(remark)))?;
    }
    Ok(())
}
