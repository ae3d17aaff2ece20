//! Writes events in each of the formats of `query` and of exports.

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
        format::{csv, parallel::write_in_parallel, table, target::OutputTarget, xlsx},
    },
    store::Row,
    text,
};
use std::io::{self, Write};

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

#[derive(Clone)]
pub struct EventStyle {
    pub format: EventFormat,
    pub decodes: bool,
    /// CSV starts with a byte-order mark.
    pub has_bom: bool,
    pub masking: Masking,
    pub columns: Vec<ListColumn>,
    /// The width, when the output is a terminal.
    pub terminal_width: Option<usize>,
}

impl EventStyle {
    /// Whether an event's diff is shown, which may need the events before it.
    pub fn needs_history(&self) -> bool {
        self.decodes || self.format == EventFormat::Detail
    }
}

struct Wording {
    style: EventStyle,
    columns: Vec<(ListColumn, usize)>,
}

pub struct EventWriter<'w> {
    target: OutputTarget<'w>,
    wording: Wording,
    pub written: usize,
}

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
    format!("{},\"decoded\":{decoded}}}", &raw[..raw.len() - 1])
}

impl Wording {
    /// On a terminal cells are cut to fit. Elsewhere nothing is lost.
    fn table_row(
        &self,
        out: &mut impl Write,
        cell: impl Fn(&ListColumn, usize) -> String,
    ) -> io::Result<()> {
        let is_cut = self.style.terminal_width.is_some();
        let cell = |(column, width): &(ListColumn, usize)| {
            if is_cut {
                text::one_line(&cell(column, *width), *width)
            } else {
                cell(column, *width)
            }
        };
        let (cells, widths): (Vec<String>, Vec<usize>) = self
            .columns
            .iter()
            .map(|column| (cell(column), column.1))
            .unzip();
        table::write_row(out, &cells, &widths, " ")
    }

    fn begin(&self, out: &mut impl Write) -> io::Result<()> {
        match self.style.format {
            EventFormat::Json => out.write_all(b"["),
            EventFormat::Csv => csv::write_header(out, csv::event_columns(), self.style.has_bom),
            EventFormat::Table => self.table_row(out, ListColumn::printed_title),
            EventFormat::Ndjson | EventFormat::Detail | EventFormat::Xlsx => Ok(()),
        }
    }

    fn event(
        &self,
        out: &mut Vec<u8>,
        row: Row<'_>,
        diffs: &DerivedDiffs,
        is_first: bool,
    ) -> io::Result<()> {
        if is_first {
            self.begin(out)?;
        }
        let (event, diff) = (self.style.masking.event(row.event()), || {
            self.style.masking.diff(diffs.diff(row))
        });
        match self.style.format {
            EventFormat::Ndjson | EventFormat::Json => {
                let decoded = self.style.decodes.then(|| with_decoded(&event, &diff()));
                let line = decoded.as_deref().unwrap_or(event.json().raw());
                // JSON may hold some control characters unescaped, and a terminal would obey them.
                let line = if self.style.terminal_width.is_some() {
                    text::visible(&Json::scanned(line).compact())
                        .into_owned()
                        .into()
                } else {
                    std::borrow::Cow::from(line)
                };
                match self.style.format {
                    EventFormat::Json => write!(out, "{}\n{line}", if is_first { "" } else { "," }),
                    _ => writeln!(out, "{line}"),
                }
            }
            EventFormat::Csv => csv::write_row(out, csv::cells(&event)),
            EventFormat::Xlsx => out.write_all(xlsx::row(csv::cells(&event)).as_bytes()),
            EventFormat::Table => self.table_row(out, |column, width| column.cell(&event, width)),
            EventFormat::Detail => {
                if !is_first {
                    writeln!(out, "\n{}\n", "─".repeat(72))?;
                }
                Detail::of(&event, &diff()).write_text(out)
            }
        }
    }
}

impl<'w> EventWriter<'w> {
    pub fn new(out: impl Write + 'w, style: EventStyle) -> Self {
        let fitted = columns::fit(&style.columns, style.terminal_width.unwrap_or(usize::MAX));
        let columns = fitted
            .into_iter()
            .map(|(column, width)| (column.clone(), width))
            .collect();
        let mut target = OutputTarget::new(Box::new(out), style.format == EventFormat::Xlsx);
        if let OutputTarget::Workbook(workbook) = &mut target {
            workbook.set_header(csv::event_columns());
        }
        Self {
            target,
            wording: Wording { style, columns },
            written: 0,
        }
    }

    pub fn write_all<'a>(
        &mut self,
        rows: impl Iterator<Item = Row<'a>>,
        diffs: &DerivedDiffs,
    ) -> io::Result<()> {
        let numbered = rows.map(|row| {
            self.written += 1;
            (row, self.written == 1)
        });
        let word = |out: &mut Vec<u8>, &(row, is_first): &(Row<'_>, bool)| {
            self.wording.event(out, row, diffs, is_first)
        };
        match &mut self.target {
            OutputTarget::Text(out) => {
                write_in_parallel(out, numbered, |_| {}, word).and_then(|()| out.flush())
            }
            OutputTarget::Workbook(workbook) => {
                write_in_parallel(&mut **workbook, numbered, |_| {}, word)
            }
        }
    }

    pub fn finish(self) -> io::Result<()> {
        let mut out = match self.target {
            OutputTarget::Text(out) => out,
            OutputTarget::Workbook(workbook) => return workbook.finish(),
        };
        match (self.wording.style.format, self.written) {
            (EventFormat::Json, 0) => out.write_all(b"[]\n")?,
            (EventFormat::Json, _) => out.write_all(b"\n]\n")?,
            (EventFormat::Csv, 0) => self.wording.begin(&mut out)?,
            _ => {}
        }
        out.flush()
    }
}
