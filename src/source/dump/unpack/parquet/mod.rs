//! Writes the rows of a Parquet file as text: whole events as NDJSON, and other tables as CSV, whose headers are
//! understood.
//!
//! The `parquet` crate's own rows know only the legacy types, so they lose zones, UUIDs and nanoseconds. Here the crate
//! only decodes the columns. [`schema`] says what each one means, [`rows`] assembles them, and [`value`] formats them.

mod bson;
mod column;
mod geometry;
mod rows;
mod scalar;
mod schema;
mod value;
mod variant;

use super::sink::{Piece, PieceSink, Stopped};
use crate::{
    source::dump::columns::cell::{CellProblem, guarded},
    text,
};
use parquet::file::reader::{ChunkReader, FileReader, SerializedFileReader};
use rows::RowAssembler;
use schema::{Schema, SchemaNode};
use std::{
    io::{self, Write},
    panic::{AssertUnwindSafe, catch_unwind},
};
use value::{ParquetValue, ValueFormatter};

/// A column that is large and shrinks by more than this is taken for a decompression bomb.
const MAX_COMPRESSION_RATIO: i64 = 100;
/// The error from the `parquet` crate is shortened to this many characters in a message.
const MAX_ERROR_CHARS: usize = 200;

/// Where the rows are written, and in which format.
enum ParquetOutput<'a> {
    Csv(Box<csv::Writer<&'a mut dyn Write>>),
    Ndjson(&'a mut dyn Write),
}

/// Returns whether the columns are to be understood by their names, as those of a CSV file are.
///
/// Otherwise a row is an event or holds one. Its paths then need no guessing, and in JSON its values keep their types.
fn is_table(columns: &[SchemaNode]) -> bool {
    if columns
        .iter()
        .any(|column| column.name.starts_with("data."))
    {
        return false;
    }
    if columns.iter().all(SchemaNode::is_scalar) {
        return true;
    }

    // A warehouse's table may have a list or a struct among its flat columns, as for the custom attributes.
    let is_data = |column: &SchemaNode| column.name.eq_ignore_ascii_case("data");
    let has_data = columns
        .iter()
        .any(|column| is_data(column) || column.members().iter().any(is_data));
    let is_state = |column: &SchemaNode| {
        let name = column.name.to_ascii_lowercase().replace(['_', ' '], "");
        column.is_scalar() && (name.ends_with("consentstate") || name == "state")
    };
    !has_data && columns.iter().any(is_state)
}

/// Writes the rows of one file as text, and reports the problems with their values.
struct ParquetRowWriter<'a> {
    output: ParquetOutput<'a>,
    columns: &'a [SchemaNode],
    sink: &'a PieceSink,
    /// The line of the next row, counting those of row groups that could not be read.
    line: u64,
    /// The causes that have been reported. Each names its column, and is reported once.
    reported: foldhash::HashSet<String>,
}

impl<'a> ParquetRowWriter<'a> {
    fn new(
        out: &'a mut dyn Write,
        columns: &'a [SchemaNode],
        sink: &'a PieceSink,
    ) -> io::Result<Self> {
        let mut line = 1;
        let output = if is_table(columns) {
            let mut table = csv::Writer::from_writer(out);
            table.write_record(columns.iter().map(|column| &column.name))?;
            line += 1;
            ParquetOutput::Csv(Box::new(table))
        } else {
            ParquetOutput::Ndjson(out)
        };
        Ok(Self {
            output,
            columns,
            sink,
            line,
            reported: Default::default(),
        })
    }

    fn report(&self, cause: String) -> io::Result<()> {
        let problem = Piece::Problem {
            line: self.line,
            cause,
        };
        self.sink
            .send(problem)
            .map_err(|Stopped| io::ErrorKind::BrokenPipe.into())
    }

    fn report_once(&mut self, cause: String) -> io::Result<()> {
        if self.reported.insert(cause.clone()) {
            self.report(cause)?;
        }
        Ok(())
    }

    fn write_row(&mut self, values: &[ParquetValue<'_>]) -> io::Result<()> {
        let cells = self
            .columns
            .iter()
            .map(|column| column.name.as_str())
            .zip(values);
        match &mut self.output {
            ParquetOutput::Csv(table) => {
                // The table's reader applies the zone, which a column's name may give.
                let mut formatter = ValueFormatter::new(None);
                for (name, value) in cells {
                    table.write_field(guarded(&formatter.text(name, value)).as_bytes())?;
                }
                table.write_record(None::<&[u8]>)?;
            }
            ParquetOutput::Ndjson(out) => {
                let mut formatter = ValueFormatter::new(self.sink.zone.as_ref());
                let mut line = String::new();
                formatter.push_object(&mut line, cells);
                writeln!(out, "{line}")?;
                for column in formatter.ambiguous_columns {
                    self.report(CellProblem::ClockChange.explain(&column))?;
                }
            }
        }
        self.line += 1;
        Ok(())
    }

    fn write_group(&mut self, file: &dyn FileReader, index: usize) -> anyhow::Result<()> {
        let group = file.get_row_group(index)?;
        let mut reader = RowAssembler::new(&*group, &self.sink.gauge)?;
        while let Some(values) = reader.next_row(self.columns)? {
            for cause in reader.take_problems() {
                self.report_once(cause)?;
            }
            self.write_row(&values)?;
        }
        Ok(())
    }

    /// Writes every row group. One that is damaged costs only its own rows, and the error counts them.
    fn write_groups(&mut self, file: &dyn FileReader) -> Result<(), String> {
        let mut first_error = None;
        let mut missing_rows = 0_u64;
        for (index, group) in file.metadata().row_groups().iter().enumerate() {
            let end = self
                .line
                .saturating_add(u64::try_from(group.num_rows()).unwrap_or(0));
            let error = match catch_unwind(AssertUnwindSafe(|| self.write_group(file, index))) {
                Ok(Ok(())) => continue,
                Ok(Err(error)) => error,
                Err(_) => anyhow::anyhow!("the data is damaged"),
            };
            // The crate wraps its own errors, so this one is ours: the gauge is exceeded, or the reader has gone.
            if error.is::<io::Error>() {
                return Err(error.to_string());
            }
            first_error.get_or_insert(error);
            missing_rows = missing_rows.saturating_add(end - self.line);
            self.line = end;
        }

        let Some(error) = first_error else {
            return Ok(());
        };
        Err(format!(
            "{} of it cannot be read ({}), so events are missing",
            text::format_count(missing_rows as usize, "row"),
            text::one_line(&error.to_string(), MAX_ERROR_CHARS)
        ))
    }
}

fn write_rows(file: &dyn FileReader, out: &mut dyn Write, sink: &PieceSink) -> Result<(), String> {
    let schema = Schema::new(file.metadata().file_metadata().schema())?;
    let mut writer =
        ParquetRowWriter::new(out, &schema.columns, sink).map_err(|error| error.to_string())?;
    for cause in schema.problems {
        writer
            .report_once(cause)
            .map_err(|error| error.to_string())?;
    }
    writer.write_groups(file)
}

/// Returns whether a column may be a decompression bomb.
///
/// A page is unpacked whole, and only the size of its column is known beforehand.
fn is_too_large(file: &dyn FileReader, max_bytes: u64) -> bool {
    let mut columns = file
        .metadata()
        .row_groups()
        .iter()
        .flat_map(|group| group.columns());
    columns.any(|column| {
        column.uncompressed_size() as u64 > max_bytes
            && column.uncompressed_size()
                > column
                    .compressed_size()
                    .saturating_mul(MAX_COMPRESSION_RATIO)
    })
}

/// Sends the rows of the Parquet file called `name` to `sink`, as one member.
pub fn read(
    bytes: impl ChunkReader + 'static,
    name: &str,
    sink: &PieceSink,
) -> Result<(), Stopped> {
    let cause = match SerializedFileReader::new(bytes) {
        Err(error) => format!("this Parquet file is cut short, damaged or encrypted ({error})"),
        Ok(file) if is_too_large(&file, sink.max_buffered_bytes) => {
            "a column unpacks to more than the limit".into()
        }
        Ok(file) => return sink.send_member(name.into(), |out| write_rows(&file, out, sink)),
    };
    sink.send(Piece::Unreadable(name.into(), cause))
}
