//! Writes the rows of an answer as a table, NDJSON, JSON, CSV or a workbook, a part at a time.

mod value;

pub use value::{printed_keys, printed_values};

use super::{
    csv,
    parallel::write_in_parallel,
    table::{self, TableWriter},
    target::OutputTarget,
    xlsx,
};
use crate::{event::time::Zone, filter::RowValue, parallel, text};
use std::{
    borrow::{Borrow, Cow},
    io::{self, Write},
};

/// The JSON member that holds a row's [own columns](Form::own_column_names).
pub const OWN_COLUMNS_KEY: &str = "columns";

/// How many rows of a table are formatted before any of them is written.
const TABLE_CHUNK_ROWS: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum RowFormat {
    /// For reading
    Table,
    /// One object on each line
    Ndjson,
    /// One array
    Json,
    /// A column for each field
    Csv,
    /// A workbook, for a file or a pipe
    Xlsx,
}

/// How some kind of item is written.
pub trait Form<T>: Sync {
    /// Returns the names of a row's fields, in every format but the table.
    fn keys(&self) -> Vec<String>;

    /// Returns the masked values under [`Form::keys`].
    fn values<'a>(&'a self, item: &'a T) -> Vec<RowValue<'a>>;

    /// Returns the titles of the table's columns, as they are printed.
    fn titles(&self) -> Vec<String>;

    fn table_row(&self, item: &T) -> table::TableRow;

    /// Returns the names of the user's own columns that each row carries, if any.
    ///
    /// They come first in CSV and in a workbook. In JSON they are one object at the end.
    fn own_column_names(&self) -> &[String] {
        &[]
    }

    /// Returns the masked cells under [`Form::own_column_names`].
    fn own_cells<'a>(&'a self, _item: &'a T) -> Vec<Cow<'a, str>> {
        Vec::new()
    }

    /// Brings an item into the processor's cache, shortly before it is written.
    fn warm(&self, _item: &T) {}
}

#[derive(Clone)]
pub struct RowStyle {
    pub format: RowFormat,
    /// CSV starts with a byte-order mark, without which Excel does not take it for UTF-8.
    pub has_bom: bool,
    pub zone: Zone,
}

/// Formats single rows of one form.
struct RowFormatter<'a, F> {
    form: &'a F,
    zone: &'a Zone,
    /// What stands before each value of a JSON object.
    member_openings: Vec<Vec<u8>>,
}

/// Returns `{"key":` for the first key, and `,"key":` for each other.
fn member_openings(keys: &[String]) -> io::Result<Vec<Vec<u8>>> {
    let mut openings = Vec::new();
    for key in keys {
        let mut opening = vec![if openings.is_empty() { b'{' } else { b',' }];
        value::write_string(&mut opening, key)?;
        opening.push(b':');
        openings.push(opening);
    }
    Ok(openings)
}

/// Returns the header of CSV or a workbook.
///
/// An own column with the name of a field is renamed, so that a stale `verdict` cannot pass for the new one.
fn header<T>(form: &impl Form<T>) -> Vec<String> {
    let keys = form.keys();
    let mut header = Vec::new();
    for name in form.own_column_names() {
        if keys.iter().any(|key| key.eq_ignore_ascii_case(name)) {
            header.push(format!("{OWN_COLUMNS_KEY}.{name}"));
        } else {
            header.push(name.clone());
        }
    }
    header.extend(keys);
    header
        .iter()
        .map(|name| text::visible(name).into())
        .collect()
}

/// As [`text::visible`], but a cell of several lines, such as a postal address, keeps its line breaks.
fn visible_lines(cell: &str) -> String {
    cell.split('\n')
        .map(text::visible)
        .collect::<Vec<_>>()
        .join("\n")
}

impl<F> RowFormatter<'_, F> {
    fn cells<T>(&self, item: &T) -> Vec<String>
    where
        F: Form<T>,
    {
        let own_cells = self.form.own_cells(item);
        let values = self.form.values(item);
        let own_cells = own_cells.iter().map(|cell| visible_lines(cell));
        own_cells
            .chain(
                values
                    .iter()
                    .map(|value| value::plain_text(value, self.zone)),
            )
            .collect()
    }

    fn write_object<T>(&self, out: &mut Vec<u8>, item: &T) -> io::Result<()>
    where
        F: Form<T>,
    {
        for (opening, value) in self.member_openings.iter().zip(&self.form.values(item)) {
            out.extend_from_slice(opening);
            value::write_json(out, value, self.zone)?;
        }
        let names = self.form.own_column_names();
        if !names.is_empty() {
            write!(out, ",\"{OWN_COLUMNS_KEY}\":")?;
            for (opening, cell) in member_openings(names)?
                .iter()
                .zip(self.form.own_cells(item))
            {
                out.extend_from_slice(opening);
                value::write_string(out, &cell)?;
            }
            out.push(b'}');
        }
        out.write_all(b"}")
    }

    /// `number` counts the rows of the whole output from zero.
    fn write<T>(
        &self,
        out: &mut Vec<u8>,
        format: RowFormat,
        item: &T,
        number: usize,
    ) -> io::Result<()>
    where
        F: Form<T>,
    {
        match format {
            RowFormat::Csv => csv::write_row(out, self.cells(item)),
            RowFormat::Xlsx => out.write_all(xlsx::row(self.cells(item)).as_bytes()),
            RowFormat::Json => {
                out.extend_from_slice(if number == 0 { b"\n" } else { b",\n" });
                self.write_object(out, item)
            }
            RowFormat::Ndjson | RowFormat::Table => {
                self.write_object(out, item)?;
                out.write_all(b"\n")
            }
        }
    }
}

pub struct RowWriter<'w> {
    target: OutputTarget<'w>,
    style: RowStyle,
    table: TableWriter,
    has_begun: bool,
    pub written: usize,
}

impl<'w> RowWriter<'w> {
    pub fn new(out: impl Write + 'w, style: RowStyle) -> Self {
        let target = OutputTarget::new(Box::new(out), style.format == RowFormat::Xlsx);
        Self {
            target,
            style,
            table: TableWriter::default(),
            has_begun: false,
            written: 0,
        }
    }

    fn begin(&mut self, header: &[String]) -> io::Result<()> {
        let names = header.iter().map(String::as_str);
        match (&mut self.target, self.style.format) {
            (OutputTarget::Workbook(workbook), _) => workbook.set_header(names),
            (OutputTarget::Text(out), RowFormat::Csv) => {
                csv::write_header(out, names, self.style.has_bom)?
            }
            (OutputTarget::Text(out), RowFormat::Json) => out.write_all(b"[")?,
            (OutputTarget::Text(_), _) => {}
        }
        Ok(())
    }

    /// Writes more rows. Call it at least once, even with no items, so that a header is written.
    pub fn write<T: Sync>(
        &mut self,
        items: &[impl Borrow<T> + Sync],
        form: &impl Form<T>,
    ) -> io::Result<()> {
        if !self.has_begun {
            self.has_begun = true;
            self.begin(&header(form))?;
        }
        let first_number = self.written;
        self.written += items.len();
        let format = self.style.format;
        let out: &mut dyn Write = match &mut self.target {
            OutputTarget::Workbook(workbook) => &mut **workbook,
            OutputTarget::Text(out) if format == RowFormat::Table => {
                for chunk in items.chunks(TABLE_CHUNK_ROWS) {
                    let rows = parallel::flat_map(chunk, |item| [form.table_row(item.borrow())]);
                    self.table.write(out, &form.titles(), rows)?;
                }
                return Ok(());
            }
            OutputTarget::Text(out) => out,
        };
        let formatter = RowFormatter {
            form,
            zone: &self.style.zone,
            member_openings: member_openings(&form.keys())?,
        };
        write_in_parallel(
            out,
            items.iter().map(Borrow::borrow).zip(first_number..),
            |(item, _)| form.warm(item),
            |out, &(item, number)| formatter.write(out, format, item, number),
        )
    }

    /// Writes an answer that is complete.
    pub fn write_all<T: Sync>(
        mut self,
        items: &[impl Borrow<T> + Sync],
        form: &impl Form<T>,
    ) -> io::Result<()> {
        self.write(items, form)?;
        self.finish()
    }

    pub fn finish(self) -> io::Result<()> {
        match self.target {
            OutputTarget::Workbook(workbook) => workbook.finish(),
            OutputTarget::Text(mut out) => {
                if self.style.format == RowFormat::Json {
                    out.write_all(if self.written == 0 { b"]\n" } else { b"\n]\n" })?;
                }
                out.flush()
            }
        }
    }
}
