//! CSV that is safe in a spreadsheet and reads back to the same values.

use crate::{
    event::{
        Event, Field, Fields, Kind, NullMarker, State,
        json::{self, Json},
    },
    source::dump::cell::{CellReader, OTHER_FIELDS, guarded},
    text,
};
use std::io::{self, Write};

/// No cell of the row can become a formula.
pub fn write_row(
    out: &mut impl Write,
    cells: impl IntoIterator<Item = impl AsRef<str>>,
) -> io::Result<()> {
    let mut row = String::with_capacity(2048);
    for (index, cell) in cells.into_iter().enumerate() {
        let (cell, comma) = (guarded(cell.as_ref()), if index == 0 { "" } else { "," });
        row.push_str(comma);
        // Semicolons and tabs are quoted too: a spreadsheet that splits on them would start a cell there.
        if text::any_byte(&*cell, |byte| {
            matches!(byte, b',' | b';' | b'\t' | b'"' | b'\r' | b'\n')
        }) {
            row.extend(["\"", &cell.replace('"', "\"\""), "\""]);
        } else {
            row.push_str(&cell);
        }
    }
    row.push('\n');
    out.write_all(row.as_bytes())
}

pub fn write_header<'a>(
    out: &mut impl Write,
    names: impl IntoIterator<Item = &'a str>,
    has_bom: bool,
) -> io::Result<()> {
    out.write_all(if has_bom { "\u{feff}".as_bytes() } else { b"" })?;
    write_row(out, names)
}

/// The names of the columns of [`cells`].
pub fn event_columns() -> impl Iterator<Item = &'static str> {
    Field::ALL
        .iter()
        .map(|field| field.path())
        .chain([OTHER_FIELDS])
}

fn cell(field: Field, value: Json<'_>, event: &Event) -> String {
    let worded = match field.kind() {
        _ if value.is_null() => Some(String::new()),
        Kind::State => State::parse(&value.text()).map(|state| state.name().into()),
        kind if kind.is_time() => event.instant(field).map(|at| event.zone().rfc3339(at)),
        _ => None,
    };
    worded.unwrap_or_else(|| text::visible(&value.text()).into())
}

/// A value that its cell would not give back exactly goes into the last column as well.
pub fn cells(event: &Event) -> Vec<String> {
    let mut reader = CellReader {
        zone: event.zone().clone(),
        date_order: None,
    };
    let (mut cells, mut others) = (vec![String::new(); Field::COUNT], Vec::new());
    let has_repeats = event
        .values()
        .any(|(slot, _)| slot.key.len() > slot.path.len());
    for (slot, value) in event.values() {
        let is_exact = slot.field.is_some_and(|field| {
            let cell = &mut cells[field as usize];
            *cell = self::cell(field, value, event);
            let (read, doubt) = reader.read(Some(field), cell);
            let read = Json::scanned(&read);
            !cell.trim().is_empty()
                && doubt.is_none()
                && NullMarker::parse(cell).is_none()
                && *slot.path == *field.path()
                && (read == value
                    || (read.is_string() && value.is_string() && read.text() == value.text()))
        });
        if !is_exact || has_repeats {
            others.push((&*slot.path, value.compact()));
        }
    }
    cells.push(if others.is_empty() {
        String::new()
    } else {
        text::visible(&json::object(others)).into()
    });
    cells
}
