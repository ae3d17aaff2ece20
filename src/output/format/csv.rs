//! Writes CSV that is safe to open in a spreadsheet, and that reads back to the same values.
//!
//! An event has a column for each documented field, formatted for reading. A last column holds, as
//! JSON, every value that those cells would not restore exactly.

use crate::{
    event::{
        Event, Field, Fields, Kind, NullMarker, State,
        json::{self, Json},
    },
    source::dump::cell::{CellReader, OTHER_FIELDS, ParsedCell, guarded},
    text,
};
use std::io::{self, Write};

/// A typical row is shorter than this.
const EXPECTED_ROW_BYTES: usize = 2048;

const BYTE_ORDER_MARK: &str = "\u{feff}";

/// Writes one row. Cells are guarded, so that a spreadsheet runs none of them as a formula.
pub fn write_row(
    out: &mut impl Write,
    cells: impl IntoIterator<Item = impl AsRef<str>>,
) -> io::Result<()> {
    let mut row = String::with_capacity(EXPECTED_ROW_BYTES);
    for (index, cell) in cells.into_iter().enumerate() {
        if index > 0 {
            row.push(',');
        }
        let cell = guarded(cell.as_ref());
        if needs_quotes(&cell) {
            row.extend(["\"", &cell.replace('"', "\"\""), "\""]);
        } else {
            row.push_str(&cell);
        }
    }
    row.push('\n');
    out.write_all(row.as_bytes())
}

/// Semicolons and tabs count too, since a spreadsheet that splits on them would start a cell there.
fn needs_quotes(cell: &str) -> bool {
    text::any_byte(cell, |byte| {
        matches!(byte, b',' | b';' | b'\t' | b'"' | b'\r' | b'\n')
    })
}

/// Writes the first row, after a byte order mark if `has_bom`.
pub fn write_header<'a>(
    out: &mut impl Write,
    names: impl IntoIterator<Item = &'a str>,
    has_bom: bool,
) -> io::Result<()> {
    if has_bom {
        out.write_all(BYTE_ORDER_MARK.as_bytes())?;
    }
    write_row(out, names)
}

/// Returns the names of the columns of [`event_cells`].
pub fn event_columns() -> impl Iterator<Item = &'static str> {
    Field::ALL
        .iter()
        .map(|field| field.path())
        .chain([OTHER_FIELDS])
}

/// Returns a cell for each documented field, and a last one for what those do not restore exactly.
pub fn event_cells(event: &Event) -> Vec<String> {
    let mut reader = CellReader {
        zone: event.zone().clone(),
        date_order: None,
    };
    // The key of a repeated member is its path with a suffix.
    let has_repeated_keys = event
        .values()
        .any(|(slot, _)| slot.key.len() > slot.path.len());

    let mut cells = vec![String::new(); Field::COUNT];
    let mut other_fields = Vec::new();
    for (slot, value) in event.values() {
        let mut is_restored = false;
        if let Some(field) = slot.field {
            let cell = format_cell(field, value, event);
            is_restored =
                reads_back_as(&mut reader, field, &cell, value) && *slot.path == *field.path();
            cells[field as usize] = cell;
        }
        if !is_restored || has_repeated_keys {
            other_fields.push((&*slot.path, value.compact()));
        }
    }

    if other_fields.is_empty() {
        cells.push(String::new());
    } else {
        cells.push(text::escape_hidden(&json::object(other_fields)).into());
    }
    cells
}

/// Formats a state by its name and a time in RFC 3339. Other values are only escaped.
fn format_cell(field: Field, value: Json<'_>, event: &Event) -> String {
    if value.is_null() {
        return String::new();
    }
    let formatted = match field.kind() {
        Kind::State => State::parse(&value.text()).map(|state| state.name().into()),
        kind if kind.is_time() => event.instant(field).map(|at| event.zone().rfc3339(at)),
        _ => None,
    };
    formatted.unwrap_or_else(|| text::escape_hidden(&value.text()).into())
}

/// Returns whether loading `cell` from the column of `field` would restore `value` exactly.
fn reads_back_as(reader: &mut CellReader, field: Field, cell: &str, value: Json<'_>) -> bool {
    let ParsedCell { json, problem } = reader.read(Some(field), cell);
    let parsed = Json::from_valid(&json);
    if cell.trim().is_empty() || problem.is_some() || NullMarker::parse(cell).is_some() {
        return false;
    }
    // Two strings may differ in their escapes alone.
    parsed == value || (parsed.is_string() && value.is_string() && parsed.text() == value.text())
}
