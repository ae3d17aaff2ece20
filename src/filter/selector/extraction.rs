//! Takes a selector's values out of the JSON in a column.
//!
//! Most selectors take the whole value. Two columns have a structure that names can reach into: the list of custom
//! attributes, and `modified`, which lists what an event changed. Those are decoded on each use, not when stored.

use super::{Selector, names::ChangedProperty};
use crate::{
    event::{
        attributes,
        changes::{self, Change},
        json::{self, Json},
    },
    text::{fold, folds_to},
};

/// Which values a selector takes from the JSON in a column.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Extraction {
    Whole,
    /// The value of the custom attribute with this name: `ca.NAME`.
    Attribute(String),
    /// The names of all custom attributes.
    AttributeNames,
    /// The names of all changed properties: `changed`.
    ChangedNames,
    /// The value of this property before a change: `old.NAME`.
    OldValue(String),
    /// The value of this property after a change: `new.NAME`.
    NewValue(String),
}

impl Selector {
    /// Returns whether `test` holds for any value that is selected from `column`. Nulls are skipped.
    #[inline]
    pub fn any_value(&self, column: Json<'_>, test: &mut impl FnMut(Json<'_>) -> bool) -> bool {
        let mut passes = |value: Json<'_>| !value.is_null() && test(value);
        match &self.extraction {
            Extraction::Whole => passes(column),
            Extraction::Attribute(name) => attributes::decode(column)
                .unwrap_or_default()
                .iter()
                .any(|attribute| folds_to(&attribute.name, name) && passes(attribute.value())),
            Extraction::AttributeNames => attributes::decode(column)
                .unwrap_or_default()
                .iter()
                .any(|attribute| passes(Json::from_valid(&json::quote(&attribute.name)))),
            Extraction::ChangedNames => named_changes(column)
                .iter()
                .any(|named| passes(Json::from_valid(&json::quote(&named.name)))),
            Extraction::OldValue(name) => {
                changes_to(name, column).any(|change| passes(change.before()))
            }
            Extraction::NewValue(name) => {
                changes_to(name, column).any(|change| passes(change.after()))
            }
        }
    }

    /// Returns whether what is selected from `column` is *irregular*: not the plain value of a documented field.
    ///
    /// An irregular value may hold anything, so masking cannot rely on the field to say whether it is personal.
    pub fn is_irregular(&self, column: Json<'_>) -> bool {
        match &self.extraction {
            Extraction::Whole => column.is_container(),
            Extraction::Attribute(_) | Extraction::AttributeNames | Extraction::ChangedNames => {
                false
            }
            Extraction::OldValue(name) | Extraction::NewValue(name) => changes_to(name, column)
                .any(|change| {
                    change.field().is_none()
                        || change.before().is_container()
                        || change.after().is_container()
                }),
        }
    }
}

/// A change, with the name by which a filter refers to it.
struct NamedChange {
    name: String,
    change: Change,
}

/// Decodes `modified`. Each change has its canonical name, and each changed custom attribute follows as `ca.NAME`.
fn named_changes(modified: Json<'_>) -> Vec<NamedChange> {
    let mut named = Vec::new();
    for change in changes::decode(modified).unwrap_or_default() {
        let attribute_changes = change.attribute_changes().unwrap_or_default();
        let name = ChangedProperty::from_name(&change.name).name;
        named.push(NamedChange { name, change });

        for change in attribute_changes {
            let name = format!("ca.{}", fold(&change.name));
            named.push(NamedChange { name, change });
        }
    }
    named
}

/// Returns the changes in `modified` to the property with this canonical name.
fn changes_to(name: &str, modified: Json<'_>) -> impl Iterator<Item = Change> {
    named_changes(modified)
        .into_iter()
        .filter(move |named| named.name == name)
        .map(|named| named.change)
}
