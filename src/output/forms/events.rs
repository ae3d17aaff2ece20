//! Whole events as rows, for `query` and for exports.
//!
//! Unlike other rows, an event keeps its own JSON, byte for byte. Its table has columns of fixed
//! widths, because a tail cannot wait to measure its rows.

use super::columns::{self, ListColumn};
use crate::{
    consent::{DerivedDiffs, Diff, DiffSource},
    event::{
        Event, Field, attributes, changes,
        json::{self, Json},
    },
    output::{
        Masking,
        detail::Detail,
        format::{
            csv,
            rows::{RowEncoder, RowFormat},
            table,
        },
    },
    store::Row,
    text,
};
use std::io::{self, Write};

/// The width of the line between two events in the detail format.
const DETAIL_RULE_WIDTH: usize = 72;

/// The formats of events, which are those of other rows and the detail view.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum EventFormat {
    /// One event on each line, as it came
    Ndjson,
    /// The columns of the UI's list
    Table,
    /// One array
    Json,
    /// A column for each field
    Csv,
    /// The detail view as text
    Detail,
    /// The columns of csv as a workbook, for a file or a pipe
    Xlsx,
}

impl EventFormat {
    /// Returns the file format. The detail view is text for reading, as a table is.
    pub fn row_format(self) -> RowFormat {
        match self {
            Self::Table | Self::Detail => RowFormat::Table,
            Self::Ndjson => RowFormat::Ndjson,
            Self::Json => RowFormat::Json,
            Self::Csv => RowFormat::Csv,
            Self::Xlsx => RowFormat::Xlsx,
        }
    }
}

/// What is shown of each event. The default is the event as it came.
#[derive(Clone, Default)]
pub struct EventForm {
    pub masking: Masking,
    /// JSON also gets the decoded custom attributes and changes.
    pub decodes: bool,
    /// Text for reading is the detail view, and not a table.
    pub is_detailed: bool,
    /// The columns of the table, of which as many are shown as fit.
    pub columns: Vec<ListColumn>,
    /// The width of the output, if that is a terminal.
    pub terminal_width: Option<usize>,
}

impl EventForm {
    /// Returns the names of the columns of CSV and of a workbook.
    pub fn header() -> Vec<String> {
        csv::event_columns().map(String::from).collect()
    }

    /// Returns whether each event's diff is shown, which may need the events before it.
    pub fn shows_diffs(&self) -> bool {
        self.decodes || self.is_detailed
    }

    /// Returns the encoder for some events, whose derived diffs are `diffs`.
    pub fn encoder<'a>(&'a self, diffs: &'a DerivedDiffs) -> EventEncoder<'a> {
        let fitted = columns::fit(&self.columns, self.terminal_width.unwrap_or(usize::MAX));
        let (columns, widths) = fitted
            .into_iter()
            .map(|fitted| (fitted.column, fitted.width))
            .unzip();
        EventEncoder {
            form: self,
            diffs,
            columns,
            widths,
        }
    }
}

/// Encodes events in one [`EventForm`].
pub struct EventEncoder<'a> {
    form: &'a EventForm,
    diffs: &'a DerivedDiffs,
    /// The columns that fit, and the width of each.
    columns: Vec<&'a ListColumn>,
    widths: Vec<usize>,
}

/// Returns the event's JSON with one more member, `decoded`.
fn with_decoded(event: &Event, diff: &Diff) -> String {
    let attributes = event
        .get(Field::Attributes)
        .and_then(attributes::decode)
        .unwrap_or_default();
    let source = match diff.source {
        Some(DiffSource::Modified) => "\"modified\"",
        Some(DiffSource::History(_)) => "\"history\"",
        None => Json::NULL.raw(),
    };
    let decoded = json::object([
        ("custom_attributes", &*attributes::encode(&attributes)),
        ("changes", &changes::encode(&diff.changes, "field")),
        ("changes_from", source),
    ]);
    let raw = event.json().raw();
    let without_closing_brace = &raw[..raw.len() - 1];
    format!("{without_closing_brace},\"decoded\":{decoded}}}")
}

impl EventEncoder<'_> {
    fn masked_event(&self, row: Row<'_>) -> Event {
        self.form.masking.event(row.event())
    }

    fn masked_diff(&self, row: Row<'_>) -> Diff {
        self.form.masking.diff(self.diffs.diff(row))
    }

    /// Writes one line of the table. On a terminal, cells are shortened to fit. Elsewhere nothing is lost.
    fn write_table_line(
        &self,
        out: &mut Vec<u8>,
        cell_text: impl Fn(&ListColumn, usize) -> String,
    ) -> io::Result<()> {
        let mut cells = Vec::with_capacity(self.columns.len());
        for (column, &width) in self.columns.iter().zip(&self.widths) {
            let cell = cell_text(column, width);
            cells.push(if self.form.terminal_width.is_some() {
                text::one_line(&cell, width)
            } else {
                cell
            });
        }
        table::write_row(out, &cells, &self.widths, " ")
    }
}

impl RowEncoder<Row<'_>> for EventEncoder<'_> {
    fn header(&self) -> Vec<String> {
        EventForm::header()
    }

    fn cells(&self, row: &Row<'_>) -> Vec<String> {
        csv::event_cells(&self.masked_event(*row))
    }

    fn write_json(&self, out: &mut Vec<u8>, row: &Row<'_>) -> io::Result<()> {
        let event = self.masked_event(*row);
        let decoded = self
            .form
            .decodes
            .then(|| with_decoded(&event, &self.masked_diff(*row)));
        let line = decoded.as_deref().unwrap_or(event.json().raw());
        if self.form.terminal_width.is_none() {
            return out.write_all(line.as_bytes());
        }
        // JSON may hold some control characters unescaped, and a terminal would obey them.
        out.write_all(text::escape_hidden(&Json::from_valid(line).compact()).as_bytes())
    }

    fn write_text(&self, out: &mut Vec<u8>, row: &Row<'_>, is_first: bool) -> io::Result<()> {
        let event = self.masked_event(*row);
        if self.form.is_detailed {
            if !is_first {
                writeln!(out, "\n{}\n", "─".repeat(DETAIL_RULE_WIDTH))?;
            }
            return Detail::new(&event, &self.masked_diff(*row)).write_text(out);
        }
        if is_first {
            self.write_table_line(out, ListColumn::printed_title)?;
        }
        self.write_table_line(out, |column, width| column.cell(&event, width))
    }
}
