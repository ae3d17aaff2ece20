//! Each sheet of an xlsx workbook, as CSV.

use super::{
    describe,
    sink::{Piece, Sink, Stopped},
};
use crate::{
    limits,
    source::dump::table::cell::{CONTINUED, guarded},
};
use calamine::{DataRef, Reader, Xlsx};
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use zip::ZipArchive;

/// A spreadsheet keeps this many digits of a number.
const EXACT_NUMBERS: f64 = 1e15;
const MAX_COLUMNS: usize = 1 << 14;
/// The rows that a sheet can have. A gap past them is not filled with empty lines.
const MAX_ROWS: u32 = 1 << 20;

/// The parser holds the shared strings, and each cell, whole. So their sizes are checked first, by unpacking them.
fn check_sizes(archive: &mut ZipArchive<impl Read + Seek>, sink: &Sink) -> io::Result<()> {
    let too_large = |cause: &str| {
        Err(io::Error::new(
            io::ErrorKind::QuotaExceeded,
            format!("{cause}: save the sheets as CSV"),
        ))
    };
    let mut held = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index)?;
        let is_streamed = part
            .name()
            .is_ok_and(|name| name.starts_with("xl/worksheets/") || !name.ends_with(".xml"));
        let (mut part, mut run, mut size) = (BufReader::with_capacity(1 << 16, part), 0, 0);
        while let waiting @ [_, ..] = part.fill_buf()? {
            let length = waiting.len();
            run = memchr::memrchr(b'<', waiting).map_or(run + length, |last| length - last);
            size += length as u64;
            held += if is_streamed { 0 } else { length as u64 };
            if run > limits::RECORD_BYTES {
                return too_large("a cell of this workbook is larger than the limit for a record");
            } else if held > sink.most_held || size > limits::SHEET_BYTES {
                return too_large("this workbook unpacks to more than the limit");
            }
            part.consume(length);
        }
    }
    Ok(())
}

fn text_of(cell: &DataRef<'_>) -> String {
    match cell {
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).into(),
        DataRef::Int(number) => number.to_string(),
        // This form tells the table's reader that digits are lost.
        DataRef::Float(number) if number.abs() >= EXACT_NUMBERS => {
            format!("{number:.2E}").replace('E', "E+")
        }
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(value) => value.to_string(),
        DataRef::DateTime(date) => {
            let (year, month, day, hour, minute, second, milli) = date.to_ymd_hms_milli();
            let clock = format!("{hour:02}:{minute:02}:{second:02}.{milli:03}");
            if date.as_f64() < 1.0 {
                clock
            } else {
                format!("{year:04}-{month:02}-{day:02} {clock}")
            }
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// The row that is being read.
#[derive(Default)]
struct SheetRow {
    /// It counts from 0, and is `None` before the first cell.
    number: Option<u32>,
    /// It never shrinks, so that empty cells at the end of a row are still there.
    cells: Vec<String>,
}

impl SheetRow {
    fn set(&mut self, column: usize, text: String) {
        let continued = text
            .strip_prefix(CONTINUED)
            .and_then(|rest| rest.split_once(':'))
            .filter(|_| column >= self.cells.len());
        if let Some((cell, rest)) = continued.and_then(|(number, rest)| {
            Some((
                self.cells
                    .get_mut(number.parse::<usize>().ok()?.checked_sub(1)?)?,
                rest,
            ))
        }) {
            cell.push_str(rest);
        } else if !text.is_empty() && column < MAX_COLUMNS {
            self.cells
                .resize(self.cells.len().max(column + 1), String::new());
            self.cells[column] = text;
        }
    }

    fn write(&mut self, out: &mut csv::Writer<&mut dyn Write>) -> Result<(), String> {
        // A cell's text is what it is, and must not lose an apostrophe that would be a guard in CSV.
        let cells = self.cells.iter_mut().map(std::mem::take).map(|cell| {
            if cell.starts_with('\'') {
                guarded(&cell).into_owned()
            } else {
                cell
            }
        });
        out.write_record(cells).map_err(|error| error.to_string())
    }

    /// Writes this row and the empty ones before row `next`, so that a problem's line is the row's number.
    fn move_to(
        &mut self,
        next: u32,
        out: &mut csv::Writer<&mut dyn Write>,
        sink: &Sink,
    ) -> Result<(), String> {
        if self.number.is_some() {
            self.write(out)?;
        }
        let first_empty = self.number.map_or(0, |number| number.saturating_add(1));
        for _ in first_empty..next.min(MAX_ROWS) {
            sink.gauge
                .add("<row/>".len())
                .map_err(|error| error.to_string())?;
            out.write_record([""]).map_err(|error| error.to_string())?;
        }
        self.number = Some(next);
        Ok(())
    }
}

fn write_sheet(
    workbook: &mut Xlsx<impl Read + Seek>,
    sheet: &str,
    out: &mut dyn Write,
    sink: &Sink,
) -> Result<(), String> {
    let damaged = |error| format!("the sheet is damaged ({error}), so later rows are missing");
    let mut cells = match workbook.worksheet_cells_reader(sheet) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(()),
        cells => cells.map_err(damaged)?,
    };
    let (mut out, mut row) = (
        csv::WriterBuilder::new().flexible(true).from_writer(out),
        SheetRow::default(),
    );
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let ((number, column), text) = (cell.get_position(), text_of(cell.get_value()));
        sink.gauge
            .add(text.len() + "<c></c>".len())
            .map_err(|error| error.to_string())?;
        // A cell that is only formatted may stand a million rows below the last value.
        if text.is_empty() {
            continue;
        }
        if row.number != Some(number) {
            row.move_to(number, &mut out, sink)?;
        }
        row.set(column as usize, text);
    }
    row.write(&mut out)
}

pub fn read(
    mut archive: ZipArchive<impl Read + Seek>,
    name: &str,
    sink: &Sink,
) -> Result<(), Stopped> {
    let checked = check_sizes(&mut archive, sink).map_err(|error| describe(&error, true));
    match checked.and_then(|()| {
        Xlsx::new(archive.into_inner())
            .map_err(|error| format!("this workbook is damaged ({error})"))
    }) {
        Err(cause) => sink.send(Piece::Unreadable(name.into(), cause)),
        Ok(mut workbook) => workbook.sheet_names().iter().try_for_each(|sheet| {
            sink.member(
                format!("{name}/{}", crate::text::one_line(sheet, 200)),
                |out| write_sheet(&mut workbook, sheet, out, sink),
            )
        }),
    }
}
