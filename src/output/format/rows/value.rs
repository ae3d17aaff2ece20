//! The values of a row: read through the catalogue, masked, and written as plain text or JSON.

use crate::{
    consent::parse_whole_number,
    event::{Field, Kind, json::Json, time::Zone},
    filter::{Filterable, RowField, RowKind, RowValue, ValueSource, is_non_blank},
    output::Masking,
    text,
};
use std::io::{self, Write};

/// Returns the names of the fields that rows of `kind` print, in every format but the table.
pub fn printed_keys(kind: RowKind) -> Vec<String> {
    kind.output_fields()
        .map(|field| field.name.to_owned())
        .collect()
}

/// Returns the masked values under [`printed_keys`].
pub fn printed_values<'a>(row: &'a impl Filterable, masking: &Masking) -> Vec<RowValue<'a>> {
    let mut values = Vec::with_capacity(32);
    for field in row.row_kind().output_fields() {
        let (source, value) = match field.source {
            ValueSource::Computed(computed) => (None, row.computed(computed)),
            ValueSource::AnyOf(sources) | ValueSource::FirstOf(sources) => {
                (Some(sources[0]), stored_value(row, field, sources))
            }
        };
        values.push(if masking.is_on() {
            masking.row_value(field, source, value)
        } else {
            value
        });
    }
    values
}

fn stored_value<'a>(row: &'a impl Filterable, field: &RowField, sources: &[Field]) -> RowValue<'a> {
    if field.kind.is_time() {
        return RowValue::from_time_field(row, sources[0]);
    }
    if field.kind == Kind::State {
        return RowValue::from_state_field(row);
    }
    let mut tokens = sources.iter().filter_map(|&source| row.token(source));
    let Some(token) = tokens.find(|token| is_non_blank(Json::from_valid(token))) else {
        return RowValue::Null;
    };
    if field.kind == Kind::Number
        && let Some(number) = parse_whole_number(&Json::from_valid(&token).text())
    {
        return RowValue::Number(number);
    }
    RowValue::Token(token)
}

/// Returns a value as the text of a cell. A list becomes its items, with spaces between them.
pub(super) fn plain_text(value: &RowValue<'_>, zone: &Zone) -> String {
    match value {
        RowValue::Null => String::new(),
        RowValue::Text(text) => text::escape_hidden(text).into(),
        RowValue::Token(token) => text::escape_hidden(&Json::from_valid(token).text()).into(),
        RowValue::Number(number) => number.to_string(),
        RowValue::Boolean(value) => value.to_string(),
        RowValue::Instant(instant) => zone.rfc3339(*instant),
        RowValue::List(items) => text::escape_hidden(&items.join(" ")).into(),
    }
}

pub(super) fn write_json(out: &mut Vec<u8>, value: &RowValue<'_>, zone: &Zone) -> io::Result<()> {
    match value {
        RowValue::Null => out.write_all(b"null"),
        RowValue::Text(text) => write_string(out, text),
        RowValue::Token(token)
            if token.starts_with('"') && !text::any_byte(&**token, is_unusual) =>
        {
            out.write_all(token.as_bytes())
        }
        RowValue::Token(token) => write_string(out, &Json::from_valid(token).text()),
        RowValue::Number(number) => Ok(serde_json::to_writer(out, number)?),
        RowValue::Boolean(value) => Ok(serde_json::to_writer(out, value)?),
        RowValue::Instant(instant) => {
            out.push(b'"');
            zone.write_rfc3339(out, *instant);
            out.write_all(b"\"")
        }
        RowValue::List(items) => {
            out.push(b'[');
            for (index, item) in items.iter().enumerate() {
                if index > 0 {
                    out.push(b',');
                }
                write_string(out, item)?;
            }
            out.write_all(b"]")
        }
    }
}

/// Returns whether a JSON string with this byte needs a closer look.
#[inline(always)]
fn is_unusual(byte: u8) -> bool {
    !(b' '..=b'~').contains(&byte) | (byte == b'\\')
}

/// Writes a JSON string. It also escapes the control characters that JSON allows, which a terminal would obey.
pub(super) fn write_string(out: &mut Vec<u8>, text: &str) -> io::Result<()> {
    if !text::any_byte(text, |byte| is_unusual(byte) | (byte == b'"')) {
        out.push(b'"');
        out.extend_from_slice(text.as_bytes());
        return out.write_all(b"\"");
    }
    out.write_all(text::escape_hidden(&serde_json::to_string(text)?).as_bytes())
}
