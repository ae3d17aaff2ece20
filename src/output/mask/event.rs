//! Masks whole events and their diffs.
//!
//! A masked event is still valid JSON with the same keys. Custom attributes and changes are decoded
//! and masked one by one, so that their names stay readable.

use super::{Mask, Masking};
use crate::{
    consent::Diff,
    event::{
        Event, Field, Fields, Kind,
        attributes::{self, Attribute},
        changes::{self, Change},
        json::{self, Json, is_blank},
    },
    text::{fold, folds_to},
};

impl Masking {
    /// Returns `event` with a pseudonym for each value that may be personal.
    pub fn event(&self, event: Event) -> Event {
        match &self.mask {
            Some(mask) => mask_event(mask, &event),
            None => event,
        }
    }

    /// Returns `diff` with a pseudonym for each old or new value that may be personal.
    pub fn diff(&self, mut diff: Diff) -> Diff {
        if let Some(mask) = &self.mask {
            diff.changes = mask_changes(mask, &diff.changes);
        }
        diff
    }
}

fn mask_event(mask: &Mask, event: &Event) -> Event {
    event.map_values(|slot, value| {
        // Someone who acts under their username must still be recognisable as the subject.
        if slot.field == Some(Field::Performer) && equals_username(event, value) {
            mask_json(mask, Some(Field::Username), value)
        } else {
            mask_json(mask, slot.field, value)
        }
    })
}

fn equals_username(event: &Event, value: Json<'_>) -> bool {
    event
        .text(Field::Username)
        .is_some_and(|name| folds_to(&name, &fold(&value.text())))
}

/// Returns the JSON that replaces a value of `field`, or `None` if the value can stay.
fn mask_json(mask: &Mask, field: Option<Field>, value: Json<'_>) -> Option<String> {
    if is_blank(value.raw().as_bytes()) {
        return None;
    }

    if let Some(list) = mask_list(mask, field, value) {
        // A list that came inside a string goes back inside one.
        return Some(if value.is_string() {
            json::quote(&list)
        } else {
            list
        });
    }

    let text = value.text();
    let prefix = mask.prefix_for_value(field, &text)?;
    Some(json::quote(&mask.pseudonym(prefix, &text)))
}

/// Masks a list of custom attributes or of changes. Returns `None` if `value` decodes as neither.
fn mask_list(mask: &Mask, field: Option<Field>, value: Json<'_>) -> Option<String> {
    match field?.kind() {
        Kind::Attributes => {
            let masked: Vec<Attribute> = attributes::decode(value)?
                .iter()
                .map(|attribute| mask_attribute(mask, attribute))
                .collect();
            Some(attributes::encode(&masked))
        }
        Kind::Changes => {
            let masked = mask_changes(mask, &changes::decode(value)?);
            Some(changes::encode(&masked, "name"))
        }
        _ => None,
    }
}

fn mask_attribute(mask: &Mask, attribute: &Attribute) -> Attribute {
    match mask_json(mask, None, attribute.value()) {
        Some(masked) => Attribute::new(&attribute.name, Json::from_valid(&masked)),
        None => attribute.clone(),
    }
}

fn mask_changes(mask: &Mask, changes: &[Change]) -> Vec<Change> {
    changes
        .iter()
        .map(|change| mask_change(mask, change))
        .collect()
}

fn mask_change(mask: &Mask, change: &Change) -> Change {
    // IBM documents no change of `modified` itself, and decoding one could recurse without end.
    let field = change.field().filter(|field| field.kind() != Kind::Changes);
    let mask_side =
        |value: Json<'_>| mask_json(mask, field, value).unwrap_or_else(|| value.raw().into());

    let old = mask_side(change.before());
    let new = mask_side(change.after());
    Change::between(
        &change.name,
        Some(Json::from_valid(&old)),
        Some(Json::from_valid(&new)),
    )
}
