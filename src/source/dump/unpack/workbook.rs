//! Converts each sheet of an xlsx workbook to CSV, so that the reader for tables can read it.
//!
//! The parser streams the cells of a sheet, but keeps the shared strings and each single cell in memory. So the whole
//! workbook is first unpacked once just to check those sizes.

use super::{
    error::describe_unpack_error,
    sink::{MAX_NAME_CHARS, Piece, PieceSink, Stopped},
};
use crate::{
    limits,
    source::dump::columns::cell::{CONTINUED, guarded},
    text,
};
use calamine::{DataRef, ExcelDateTime, Reader, Xlsx, XlsxError};
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use zip::ZipArchive;

/// A spreadsheet keeps 15 digits of a number, so one of this size or more may have been rounded.
const MIN_ROUNDED_NUMBER: f64 = 1e15;
/// The columns that a sheet can have. A cell past them is ignored.
const MAX_COLUMNS: usize = 1 << 14;
/// The rows that a sheet can have. A gap past them is not filled with empty lines.
const MAX_ROWS: u32 = 1 << 20;
const BUFFER_BYTES: usize = 64 << 10;

/// What an empty row and a cell's markup add to the gauge, which stops a workbook that unpacks without end.
const EMPTY_ROW_BYTES: usize = "<row/>".len();
const CELL_MARKUP_BYTES: usize = "<c></c>".len();

/// Sends each sheet of the workbook called `name` to `sink`, as a member in CSV.
pub fn read(
    archive: ZipArchive<impl Read + Seek>,
    name: &str,
    sink: &PieceSink,
) -> Result<(), Stopped> {
    let mut workbook = match open(archive, sink.max_buffered_bytes) {
        Ok(workbook) => workbook,
        Err(cause) => return sink.send(Piece::Unreadable(name.into(), cause)),
    };
    for sheet in workbook.sheet_names() {
        let member = format!("{name}/{}", text::one_line(&sheet, MAX_NAME_CHARS));
        sink.send_member(member, |out| write_sheet(&mut workbook, &sheet, out, sink))?;
    }
    Ok(())
}

fn open<R: Read + Seek>(
    mut archive: ZipArchive<R>,
    max_buffered_bytes: u64,
) -> Result<Xlsx<R>, String> {
    check_sizes(&mut archive, max_buffered_bytes).map_err(|error| describe_unpack_error(&error))?;
    Xlsx::new(archive.into_inner()).map_err(|error| format!("this workbook is damaged ({error})"))
}

/// Unpacks every part of the workbook, and fails if a cell, a part, or all that the parser buffers is too large.
fn check_sizes(
    archive: &mut ZipArchive<impl Read + Seek>,
    max_buffered_bytes: u64,
) -> io::Result<()> {
    let mut buffered_bytes = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index)?;
        let is_streamed = part
            .name()
            .is_ok_and(|name| name.starts_with("xl/worksheets/") || !name.ends_with(".xml"));

        let mut part = BufReader::with_capacity(BUFFER_BYTES, part);
        let mut part_bytes = 0;
        let mut bytes_since_tag = 0;
        while let chunk @ [_, ..] = part.fill_buf()? {
            let length = chunk.len();
            bytes_since_tag = match memchr::memrchr(b'<', chunk) {
                Some(last_tag) => length - last_tag,
                None => bytes_since_tag + length,
            };
            part_bytes += length as u64;
            if !is_streamed {
                buffered_bytes += length as u64;
            }

            if bytes_since_tag > limits::MAX_RECORD_BYTES {
                return Err(too_large(
                    "a cell of this workbook is larger than the limit for a record",
                ));
            }
            if buffered_bytes > max_buffered_bytes || part_bytes > limits::MAX_SHEET_BYTES {
                return Err(too_large("this workbook unpacks to more than the limit"));
            }
            part.consume(length);
        }
    }
    Ok(())
}

fn too_large(cause: &str) -> io::Error {
    let message = format!("{cause}: save the sheets as CSV");
    io::Error::new(io::ErrorKind::QuotaExceeded, message)
}

/// Writes one sheet as CSV. A sheet that has no cells, such as a chart, produces nothing.
fn write_sheet(
    workbook: &mut Xlsx<impl Read + Seek>,
    sheet: &str,
    out: &mut dyn Write,
    sink: &PieceSink,
) -> Result<(), String> {
    let mut cells = match workbook.worksheet_cells_reader(sheet) {
        Ok(cells) => cells,
        Err(XlsxError::NotAWorksheet(_)) => return Ok(()),
        Err(error) => return Err(describe_damage(error)),
    };

    let mut out = csv::WriterBuilder::new().flexible(true).from_writer(out);
    let mut row = SheetRow::default();
    while let Some(cell) = cells.next_cell().map_err(describe_damage)? {
        let text = format_cell(cell.get_value());
        sink.gauge
            .add(text.len() + CELL_MARKUP_BYTES)
            .map_err(|error| error.to_string())?;
        // A cell that is only formatted may be a million rows below the last value.
        if text.is_empty() {
            continue;
        }

        let (row_index, column) = cell.get_position();
        if row.index != Some(row_index) {
            row.move_to(row_index, &mut out, sink)?;
        }
        row.set(column as usize, text);
    }
    row.write(&mut out)
}

fn describe_damage(error: XlsxError) -> String {
    format!("the sheet is damaged ({error}), so later rows are missing")
}

fn format_cell(cell: &DataRef<'_>) -> String {
    match cell {
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).into(),
        DataRef::Int(number) => number.to_string(),
        // This form shows the reader for tables that digits have been lost.
        DataRef::Float(number) if number.abs() >= MIN_ROUNDED_NUMBER => {
            format!("{number:.2E}").replace('E', "E+")
        }
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(value) => value.to_string(),
        DataRef::DateTime(date) => format_date(date),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// Formats a date with its time of day. A value of less than one day is only a time of day.
fn format_date(date: &ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, milli) = date.to_ymd_hms_milli();
    let time = format!("{hour:02}:{minute:02}:{second:02}.{milli:03}");
    if date.as_f64() < 1.0 {
        time
    } else {
        format!("{year:04}-{month:02}-{day:02} {time}")
    }
}

/// Collects the cells of the row that is being read.
#[derive(Default)]
struct SheetRow {
    /// The row's index from 0, or `None` before the sheet's first cell.
    index: Option<u32>,
    /// This never shrinks, so a row keeps the empty cells at its end.
    cells: Vec<String>,
}

impl SheetRow {
    /// Stores a cell's text, which is not empty. The overflow of a long text is appended to the cell that it continues.
    fn set(&mut self, column: usize, text: String) {
        if column >= self.cells.len()
            && let Some((continued_column, overflow)) = parse_overflow(&text)
            && let Some(cell) = self.cells.get_mut(continued_column)
        {
            cell.push_str(overflow);
        } else if column < MAX_COLUMNS {
            if column >= self.cells.len() {
                self.cells.resize(column + 1, String::new());
            }
            self.cells[column] = text;
        }
    }

    /// Writes the row, and leaves its cells empty.
    fn write(&mut self, out: &mut csv::Writer<&mut dyn Write>) -> Result<(), String> {
        let cells = self.cells.iter_mut().map(std::mem::take);
        out.write_record(cells.map(protect_apostrophe))
            .map_err(|error| error.to_string())
    }

    /// Writes this row and the empty ones before the row `next`, so that a problem's line is its row's number.
    fn move_to(
        &mut self,
        next: u32,
        out: &mut csv::Writer<&mut dyn Write>,
        sink: &PieceSink,
    ) -> Result<(), String> {
        if self.index.is_some() {
            self.write(out)?;
        }

        let first_empty = self.index.map_or(0, |index| index.saturating_add(1));
        for _ in first_empty..next.min(MAX_ROWS) {
            sink.gauge
                .add(EMPTY_ROW_BYTES)
                .map_err(|error| error.to_string())?;
            out.write_record([""]).map_err(|error| error.to_string())?;
        }
        self.index = Some(next);
        Ok(())
    }
}

/// Splits a cell that starts with [`CONTINUED`] into the index of the column that it continues, and its text.
fn parse_overflow(text: &str) -> Option<(usize, &str)> {
    let (number, overflow) = text.strip_prefix(CONTINUED)?.split_once(':')?;
    let index = number.parse::<usize>().ok()?.checked_sub(1)?;
    Some((index, overflow))
}

/// In a workbook a leading apostrophe is part of the text, so it must not be removed as the formula guard of CSV.
fn protect_apostrophe(text: String) -> String {
    if text.starts_with('\'') {
        guarded(&text).into_owned()
    } else {
        text
    }
}
