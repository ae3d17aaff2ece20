//! The one writer of rows. It adds what stands around them: a header, brackets or a workbook.
//!
//! Rows come a part at a time, so that an answer need not fit in memory. The header waits for the first
//! row, so that a command which fails early prints nothing.

use super::form::{Form, FormEncoder};
use crate::{
    event::time::Zone,
    output::format::{
        csv,
        parallel::write_in_parallel,
        table::TableWriter,
        xlsx::{self, Workbook},
    },
};
use rayon::prelude::*;
use std::{
    borrow::Borrow,
    io::{self, Write},
};

/// How many rows of a table are formatted before any of them is written.
const TABLE_CHUNK_ROWS: usize = 4096;

/// The file format of some rows.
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

/// How rows are to be written.
#[derive(Clone)]
pub struct RowStyle {
    pub format: RowFormat,
    /// CSV starts with a byte-order mark, without which Excel does not take it for UTF-8.
    pub has_bom: bool,
    pub zone: Zone,
}

/// Encodes single items for each format. All the text that it produces must be safe to show.
pub trait RowEncoder<T>: Sync {
    /// Returns the names of the columns of CSV and of a workbook.
    fn header(&self) -> Vec<String>;

    /// Returns the cells under [`RowEncoder::header`].
    fn cells(&self, item: &T) -> Vec<String>;

    /// Appends the item as one JSON object, without a line end.
    fn write_json(&self, out: &mut Vec<u8>, item: &T) -> io::Result<()>;

    /// Appends the item as text for reading, with whatever stands before it.
    fn write_text(&self, out: &mut Vec<u8>, item: &T, is_first: bool) -> io::Result<()>;
}

/// Where the bytes of the rows go.
enum RowOutput<'w> {
    Stream(Box<dyn Write + 'w>),
    Workbook(Box<Workbook<Box<dyn Write + 'w>>>),
}

/// Writes the rows of one answer.
pub struct RowWriter<'w> {
    output: RowOutput<'w>,
    style: RowStyle,
    table: TableWriter,
    header: Vec<String>,
    /// How many rows have been written so far.
    pub written: usize,
}

impl<'w> RowWriter<'w> {
    pub fn new(out: impl Write + 'w, style: RowStyle) -> Self {
        let out: Box<dyn Write + 'w> = Box::new(out);
        let output = match style.format {
            RowFormat::Xlsx => RowOutput::Workbook(Box::new(Workbook::new(out))),
            _ => RowOutput::Stream(out),
        };
        Self {
            output,
            style,
            table: TableWriter::default(),
            header: Vec::new(),
            written: 0,
        }
    }

    /// Sets the header for an answer that may end without any call to write rows.
    pub fn set_header(&mut self, header: Vec<String>) {
        self.header = header;
    }

    /// Writes more rows of typed fields. A table's columns are as wide as its first rows need.
    ///
    /// `form` says which fields a row has, and how each is shown. Events have no fixed fields, and go through
    /// [`Self::write_encoded`] instead.
    pub fn write<T: Sync>(
        &mut self,
        items: &[impl Borrow<T> + Sync],
        form: &impl Form<T>,
    ) -> io::Result<()> {
        if let (RowOutput::Stream(out), RowFormat::Table) = (&mut self.output, self.style.format) {
            self.written += items.len();
            for chunk in items.chunks(TABLE_CHUNK_ROWS) {
                let rows = chunk
                    .par_iter()
                    .map(|item| form.table_row(item.borrow()))
                    .collect();
                self.table.write(out, &form.titles(), rows)?;
            }
            return Ok(());
        }
        let encoder = FormEncoder::new(form, self.style.zone.clone())?;
        self.write_encoded(items.iter().map(Borrow::borrow), &encoder)
    }

    /// Writes more rows, and flushes them so that a tail shows them at once.
    pub fn write_encoded<T: Sync>(
        &mut self,
        items: impl Iterator<Item = T>,
        encoder: &impl RowEncoder<T>,
    ) -> io::Result<()> {
        let mut items = items.peekable();
        if self.written == 0 {
            self.header = encoder.header();
            if items.peek().is_some() {
                self.begin()?;
            }
        }

        let format = self.style.format;
        let out: &mut dyn Write = match &mut self.output {
            RowOutput::Stream(out) => out,
            RowOutput::Workbook(workbook) => &mut **workbook,
        };
        let items_with_first = items.map(|item| {
            self.written += 1;
            (item, self.written == 1)
        });
        write_in_parallel(out, items_with_first, |bytes, (item, is_first)| {
            encode(bytes, format, encoder, item, *is_first)
        })?;
        out.flush()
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

    /// Writes what stands before the first row.
    fn begin(&mut self) -> io::Result<()> {
        let names = self.header.iter().map(String::as_str);
        match (&mut self.output, self.style.format) {
            (RowOutput::Workbook(workbook), _) => workbook.set_header(names),
            (RowOutput::Stream(out), RowFormat::Csv) => {
                csv::write_header(out, names, self.style.has_bom)?;
            }
            (RowOutput::Stream(out), RowFormat::Json) => out.write_all(b"[")?,
            (RowOutput::Stream(_), _) => {}
        }
        Ok(())
    }

    /// Ends the answer. One without rows still gets its header, unless it is a table.
    pub fn finish(mut self) -> io::Result<()> {
        if self.written == 0 {
            self.begin()?;
        }
        match self.output {
            RowOutput::Workbook(workbook) => workbook.finish(),
            RowOutput::Stream(mut out) => {
                if self.style.format == RowFormat::Json {
                    out.write_all(if self.written == 0 { b"]\n" } else { b"\n]\n" })?;
                }
                out.flush()
            }
        }
    }
}

/// Appends one row, with what separates it from its neighbours.
fn encode<T>(
    out: &mut Vec<u8>,
    format: RowFormat,
    encoder: &impl RowEncoder<T>,
    item: &T,
    is_first: bool,
) -> io::Result<()> {
    match format {
        RowFormat::Table => encoder.write_text(out, item, is_first),
        RowFormat::Csv => csv::write_row(out, encoder.cells(item)),
        RowFormat::Xlsx => out.write_all(xlsx::encode_row(encoder.cells(item)).as_bytes()),
        RowFormat::Json => {
            out.extend_from_slice(if is_first { b"\n" } else { b",\n" });
            encoder.write_json(out, item)
        }
        RowFormat::Ndjson => {
            encoder.write_json(out, item)?;
            out.write_all(b"\n")
        }
    }
}
