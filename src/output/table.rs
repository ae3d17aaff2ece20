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

pub fn write_table<const N: usize>(
    out: &mut impl Write,
    titles: [&str; N],
    mut rows: impl Iterator<Item = [String; N]>,
) -> io::Result<()> {
    let first: Vec<_> =
        std::iter::once(titles.map(str::to_uppercase)).chain(rows.by_ref().take(MEASURED_ROWS)).collect();
    let widest = |column: usize| {
        first.iter().map(|row| text::width(&text::visible(&row[column]))).max().unwrap_or(0).min(WIDEST)
    };
    let widths: [usize; N] = std::array::from_fn(widest);
    first.into_iter().chain(rows).try_for_each(|row| write_row(out, &row, &widths, "  "))
}
