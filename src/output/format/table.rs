//! A table as plain text, with nothing cut off.

use crate::{event::time::Zone, text};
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
    writeln!(
        out,
        "{}",
        cells
            .iter()
            .zip(widths)
            .map(pad)
            .collect::<Vec<_>>()
            .join(gap)
            .trim_end()
    )
}

/// Returns the title of a column whose times do not name their zone themselves.
pub fn title_with_zone(title: &str, zone: &Zone) -> String {
    format!("{} ({})", title.to_uppercase(), zone.name())
}

pub struct TableRow {
    pub cells: Vec<String>,
    /// Lines of their own below the cells.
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

/// Writes a table a part at a time. One without rows is nothing at all.
#[derive(Default)]
pub struct TableWriter {
    widths: Vec<usize>,
}

impl TableWriter {
    pub fn write(
        &mut self,
        out: &mut impl Write,
        titles: &[String],
        rows: Vec<TableRow>,
    ) -> io::Result<()> {
        if self.widths.is_empty() && !rows.is_empty() {
            let width = |column: usize| {
                rows.iter()
                    .take(MEASURED_ROWS)
                    .map(|row| text::width(&text::visible(&row.cells[column])))
                    .max()
            };
            self.widths = (0..titles.len())
                .map(|column| {
                    width(column)
                        .unwrap_or(0)
                        .min(WIDEST)
                        .max(text::width(&titles[column]))
                })
                .collect();
            write_row(out, titles, &self.widths, "  ")?;
        }
        for row in rows {
            write_row(out, &row.cells, &self.widths, "  ")?;
            row.remarks
                .iter()
                .try_for_each(|remark| writeln!(out, "  └ {}", text::visible(remark)))?;
        }
        Ok(())
    }
}
