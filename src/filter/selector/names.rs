//! The names that users may type in place of an event's column keys.
//!
//! A *short name*, such as `user`, always means its documented fields. An *alias*, such as `@timestamp`, means them only
//! in an event that has no column of that name.

use crate::{
    event::{Field, changes},
    text::{fold, folds_to},
};
use std::sync::Arc;

/// A convenient name for one or more documented fields.
pub struct ShortName {
    pub name: &'static str,
    pub fields: &'static [Field],
    /// Whether only the first of the fields that has a value counts, rather than any of them.
    pub(super) is_fallback: bool,
}

const fn any_of(name: &'static str, fields: &'static [Field]) -> ShortName {
    ShortName {
        name,
        fields,
        is_fallback: false,
    }
}

const fn first_of(name: &'static str, fields: &'static [Field]) -> ShortName {
    ShortName {
        name,
        fields,
        is_fallback: true,
    }
}

/// All short names, in the order in which completion offers them.
pub const SHORT_NAMES: &[ShortName] = &[
    any_of("user", &[Field::Username]),
    any_of("subject", &[Field::Subject]),
    any_of("consent", &[Field::ConsentId]),
    any_of("purpose", &[Field::PurposeName, Field::PurposeId]),
    any_of("attribute", &[Field::AttributeName, Field::AttributeId]),
    any_of("access", &[Field::AccessName, Field::AccessId]),
    any_of("state", &[Field::State]),
    any_of("actor", &[Field::ActorType]),
    any_of("client", &[Field::Client]),
    any_of("app", &[Field::Application]),
    any_of("agent", &[Field::Agent]),
    first_of(
        "country",
        &[
            Field::RecordCountry,
            Field::RecordCountryName,
            Field::RequestCountry,
            Field::RequestCountryName,
        ],
    ),
    first_of("city", &[Field::RecordCity, Field::RequestCity]),
    first_of(
        "origin_country",
        &[Field::RequestCountry, Field::RequestCountryName],
    ),
    any_of("ip", &[Field::Origin, Field::RecordIp]),
];

/// Returns the fields for an alias: a name that other tools, or this tool's rows, use for them.
pub(super) fn aliased_fields(name: &str) -> Option<&'static [Field]> {
    match name {
        "@timestamp" | "_time" | "event_time" => Some(&[Field::Time]),
        "tenant" => Some(&Field::TENANT),
        "start" => Some(&[Field::Start]),
        "end" => Some(&[Field::End]),
        "application" => Some(&[Field::Application]),
        "version" => Some(&[Field::PurposeVersion]),
        "event_id" => Some(&[Field::Id]),
        _ => None,
    }
}

/// The fields that hold human-readable names, which a bare `~word` searches.
pub(super) const NAME_FIELDS: &[Field] = &[
    Field::Username,
    Field::PurposeName,
    Field::AttributeName,
    Field::AccessName,
    Field::Client,
    Field::Application,
    Field::RecordCity,
    Field::RequestCity,
];

/// Returns the keys of the documented fields, followed by the `present` keys of the loaded events.
pub fn column_keys(present: &[Arc<str>]) -> impl Iterator<Item = &str> {
    let documented = Field::ALL.iter().map(|field| field.path());
    documented.chain(present.iter().map(|key| &**key))
}

/// A property of a consent that an event's `modified` field lists as changed.
pub struct ChangedProperty {
    /// The canonical name, which is the same however the event or the user spells it.
    pub name: String,
    /// The documented field that holds the property, if there is one.
    pub field: Option<Field>,
}

impl ChangedProperty {
    /// Resolves a name from `modified` or from a filter.
    pub fn from_name(name: &str) -> Self {
        let field = changes::field_for_property(name).or_else(|| field_for_short_name(name));
        let name = match field {
            Some(field) => field.path().trim_start_matches("data.").into(),
            None => fold(name).into(),
        };
        Self { name, field }
    }
}

fn field_for_short_name(name: &str) -> Option<Field> {
    let short = SHORT_NAMES
        .iter()
        .find(|short| folds_to(name, short.name))?;
    Some(short.fields[0])
}
