//! Rows that consist of named, typed fields, and how those are encoded.
//!
//! A [`Form`] only lists a row's fields and its table cells. [`FormEncoder`] turns any form into CSV
//! cells and JSON, so that every kind of row is escaped and quoted in the same way.

use super::{value, writer::RowEncoder};
use crate::{
    event::time::Zone,
    filter::RowValue,
    output::format::table::{self, TableRow},
    text,
};
use std::{
    borrow::Cow,
    io::{self, Write},
};

/// The JSON member that holds a row's [own columns](Form::own_column_names).
pub const OWN_COLUMNS_KEY: &str = "columns";

/// Says which fields some kind of item has as a row.
pub trait Form<T>: Sync {
    /// Returns the names of a row's fields, in every format but the table.
    fn keys(&self) -> Vec<String>;

    /// Returns the masked values under [`Form::keys`].
    fn values<'a>(&'a self, item: &'a T) -> Vec<RowValue<'a>>;

    /// Returns the titles of the table's columns, as they are printed.
    fn titles(&self) -> Vec<String>;

    /// Returns the masked cells under [`Form::titles`].
    fn table_row(&self, item: &T) -> TableRow;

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
}

/// Encodes the rows of one form.
pub(super) struct FormEncoder<'a, F> {
    form: &'a F,
    zone: Zone,
    /// What stands before each value of a row's JSON object.
    field_openings: Vec<Vec<u8>>,
    /// The same for the object of its own columns.
    own_column_openings: Vec<Vec<u8>>,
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

/// As [`text::escape_hidden`], but a cell of several lines, such as a postal address, keeps its line breaks.
fn visible_lines(cell: &str) -> String {
    cell.split('\n')
        .map(text::escape_hidden)
        .collect::<Vec<_>>()
        .join("\n")
}

impl<'a, F> FormEncoder<'a, F> {
    pub(super) fn new<T>(form: &'a F, zone: Zone) -> io::Result<Self>
    where
        F: Form<T>,
    {
        Ok(Self {
            form,
            zone,
            field_openings: member_openings(&form.keys())?,
            own_column_openings: member_openings(form.own_column_names())?,
        })
    }
}

impl<'i, T, F: Form<T>> RowEncoder<&'i T> for FormEncoder<'_, F> {
    /// An own column with the name of a field is renamed, so that a stale `verdict` cannot pass for
    /// the new one.
    fn header(&self) -> Vec<String> {
        let keys = self.form.keys();
        let mut header = Vec::new();
        for name in self.form.own_column_names() {
            if keys.iter().any(|key| key.eq_ignore_ascii_case(name)) {
                header.push(format!("{OWN_COLUMNS_KEY}.{name}"));
            } else {
                header.push(name.clone());
            }
        }
        header.extend(keys);
        header
            .iter()
            .map(|name| text::escape_hidden(name).into())
            .collect()
    }

    fn cells(&self, item: &&'i T) -> Vec<String> {
        let mut cells: Vec<String> = self
            .form
            .own_cells(item)
            .iter()
            .map(|cell| visible_lines(cell))
            .collect();
        cells.extend(
            self.form
                .values(item)
                .iter()
                .map(|value| value::plain_text(value, &self.zone)),
        );
        cells
    }

    fn write_json(&self, out: &mut Vec<u8>, item: &&'i T) -> io::Result<()> {
        for (opening, value) in self.field_openings.iter().zip(&self.form.values(item)) {
            out.extend_from_slice(opening);
            value::write_json(out, value, &self.zone)?;
        }
        if !self.own_column_openings.is_empty() {
            write!(out, ",\"{OWN_COLUMNS_KEY}\":")?;
            for (opening, cell) in self
                .own_column_openings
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

    /// Without other rows to measure, the cells are not lined up.
    fn write_text(&self, out: &mut Vec<u8>, item: &&'i T, _is_first: bool) -> io::Result<()> {
        let cells = self.form.table_row(item).cells;
        table::write_row(out, &cells, &vec![0; cells.len()], "  ")
    }
}
