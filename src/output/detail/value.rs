//! One value in words: states by name, times as dates.

use crate::{
    event::{Field, Kind, State, changes::Change, json::Json, time::Zone},
    filter::Selector,
};

/// `None` for null.
pub fn show(field: Option<Field>, value: Json<'_>, zone: &Zone) -> Option<String> {
    let text = (!value.is_null()).then(|| value.text())?;
    let worded = match field.map(Field::kind) {
        Some(Kind::State) => {
            State::parse(&text).map(|state| format!("{} ({})", state.name(), state as u8))
        }
        Some(kind) if kind.is_time() => zone.read(&text, kind).map(|at| zone.long(at)),
        _ => None,
    };
    Some(worded.unwrap_or_else(|| text.into()))
}

/// One row of a diff.
pub struct ShownChange {
    pub label: String,
    /// The name by which a filter knows it.
    pub name: String,
    pub field: Option<Field>,
    pub old: Option<String>,
    pub new: Option<String>,
}

/// The changes in words, with the custom attributes one by one.
pub fn show_changes(changes: &[Change], zone: &Zone) -> Vec<ShownChange> {
    let shown = |label: String, name: String, field, change: &Change| ShownChange {
        label,
        name,
        field,
        old: show(field, change.before(), zone),
        new: show(field, change.after(), zone),
    };
    let rows = changes.iter().flat_map(|change| {
        match (
            change.of_attributes().filter(|list| !list.is_empty()),
            change.field(),
        ) {
            (Some(attributes), _) => attributes
                .iter()
                .map(|one| {
                    shown(
                        format!("ca.{}", one.name),
                        format!("ca.{}", one.name),
                        None,
                        one,
                    )
                })
                .collect(),
            (None, Some(field)) => {
                vec![shown(
                    field.spec().label.into(),
                    Selector::of(field).name,
                    Some(field),
                    change,
                )]
            }
            (None, None) => vec![shown(
                change.name.clone(),
                change.name.clone(),
                None,
                change,
            )],
        }
    });
    rows.collect()
}
