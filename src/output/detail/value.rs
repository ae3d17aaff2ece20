//! Formats one value of an event for reading: a state by its name, and a time as a date.

use crate::event::{Field, Kind, State, json::Json, time::Zone};

/// Formats `value` as a value of `field`. Returns `None` for a JSON null.
///
/// A state or a time that does not parse is returned verbatim, as is a value without a `field`.
pub(super) fn format_value(field: Option<Field>, value: Json<'_>, zone: &Zone) -> Option<String> {
    if value.is_null() {
        return None;
    }

    let text = value.text();
    let formatted = match field.map(Field::kind) {
        Some(Kind::State) => {
            State::parse(&text).map(|state| format!("{} ({})", state.name(), state as u8))
        }
        Some(kind) if kind.is_time() => {
            zone.parse_field(&text, kind).map(|at| zone.format_long(at))
        }
        _ => None,
    };
    Some(formatted.unwrap_or_else(|| text.into()))
}
