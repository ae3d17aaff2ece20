//! Counts as lines with tabs between their parts, or as rows in any format.

use crate::{
    event::{Kind, time::Zone},
    filter::{RowValue, Selector},
    output::{
        Masking,
        format::{
            rows::{Form, RowStyle, RowWriter},
            table,
        },
    },
    store::{CountLine, Grouping, ValueCount},
    text,
};
use std::{
    borrow::Cow,
    io::{self, Write},
};

/// Stands for a missing value in text that is meant for reading.
const NO_VALUE: &str = "(none)";

/// Counts by period can have millions of lines, so only this many are held at a time.
const CHUNK_LINES: usize = 8192;

/// How the lines of one count are written.
pub struct CountForm<'a> {
    pub grouping: &'a Grouping,
    pub zone: &'a Zone,
    pub masking: &'a Masking,
}

impl CountForm<'_> {
    fn start_label(&self, line: &CountLine) -> Option<String> {
        Some(self.grouping.every?.label(line.start?, self.zone))
    }

    fn cells(&self, line: &CountLine) -> Vec<String> {
        let mut cells = vec![line.count.to_string()];
        if self.grouping.every.is_some() {
            cells.push(self.start_label(line).unwrap_or_else(|| NO_VALUE.into()));
        }
        for (field, count) in self.grouping.fields.iter().zip(&line.labels) {
            let label = self.masking.label(field, count);
            cells.push(text::escape_hidden(label.as_deref().unwrap_or(NO_VALUE)).into());
        }
        cells
    }

    /// Numbers and booleans keep their type in JSON.
    fn typed_label<'c>(&self, field: &Selector, count: &'c ValueCount) -> RowValue<'c> {
        let Some(label) = self.masking.label(field, count) else {
            return RowValue::Null;
        };
        let typed = match field.kind {
            Some(Kind::Number) => label.parse().ok().map(RowValue::Number),
            Some(Kind::Boolean) => label.parse().ok().map(RowValue::Boolean),
            _ => None,
        };
        typed.unwrap_or(RowValue::Text(label))
    }

    /// Writes the lines with tabs between their parts, and no header.
    pub fn write_plain(
        &self,
        mut out: impl Write,
        lines: impl Iterator<Item = CountLine>,
    ) -> io::Result<()> {
        for line in lines {
            writeln!(out, "{}", self.cells(&line).join("\t"))?;
        }
        out.flush()
    }

    /// Writes the lines as rows in the format of `style`.
    pub fn write_rows(
        &self,
        out: impl Write,
        style: RowStyle,
        mut lines: impl Iterator<Item = CountLine>,
    ) -> io::Result<()> {
        let mut writer = RowWriter::new(out, style);
        loop {
            let chunk: Vec<CountLine> = lines.by_ref().take(CHUNK_LINES).collect();
            writer.write(&chunk, self)?;
            if chunk.len() < CHUNK_LINES {
                return writer.finish();
            }
        }
    }
}

impl Form<CountLine> for CountForm<'_> {
    fn keys(&self) -> Vec<String> {
        let mut keys = vec!["count".to_owned()];
        if self.grouping.every.is_some() {
            keys.push("start".into());
        }
        keys.extend(self.grouping.names.iter().cloned());
        text::make_unique(keys)
    }

    fn values<'a>(&'a self, line: &'a CountLine) -> Vec<RowValue<'a>> {
        let mut values = vec![RowValue::Number(line.count as i64)];
        if self.grouping.every.is_some() {
            values.push(RowValue::text(self.start_label(line).map(Cow::Owned)));
        }
        for (field, count) in self.grouping.fields.iter().zip(&line.labels) {
            values.push(self.typed_label(field, count));
        }
        values
    }

    fn titles(&self) -> Vec<String> {
        let mut titles: Vec<String> = self.keys().iter().map(|key| key.to_uppercase()).collect();
        if self.grouping.every.is_some() {
            titles[1] = table::title_with_zone("start", self.zone);
        }
        titles
    }

    fn table_row(&self, line: &CountLine) -> table::TableRow {
        table::TableRow {
            cells: self.cells(line),
            remarks: Vec::new(),
        }
    }
}
