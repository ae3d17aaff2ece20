//! JSON in which a value is wrapped in an object that names its type.
//!
//! DynamoDB writes `{"N":"3"}`, MongoDB `{"$numberInt":"3"}` and Avro `{"int":3}`.

use crate::event::{
    Field,
    json::{self, Json},
};

/// Returns the value inside a tag, as JSON.
fn inside(value: Json<'_>) -> Option<Json<'_>> {
    let mut members = value.members();
    let (tag, inner) = members.next()?;
    if members.next().is_some() {
        return None;
    }
    match &*tag.text() {
        "NULL" | "null" | "$undefined" => Some(Json::NULL),
        "N" | "$numberInt" | "$numberLong" | "$numberDouble" | "$numberDecimal" => {
            Some(Json::parse(inner.raw().trim_matches('"')).unwrap_or(inner))
        }
        "S" | "M" | "L" | "BOOL" | "$date" | "$oid" | "$uuid" => Some(inner),
        "string" | "int" | "long" | "float" | "double" | "boolean" | "map" | "array" => Some(inner),
        name if inner.is_object() && is_avro_record_name(name) => Some(inner),
        _ => None,
    }
}

/// A record in a union is under its name, such as `com.example.Data`.
fn is_avro_record_name(name: &str) -> bool {
    name.contains('.')
        || name.starts_with(char::is_uppercase)
        || name.to_ascii_lowercase().contains("data")
}

/// Whether the envelope of an event has tags.
pub fn has_tagged_envelope(members: &super::reshape::Members<'_>) -> bool {
    members
        .iter()
        .any(|(key, value)| Field::at(key).is_some_and(|field| is_tagged(field, *value)))
}

/// Whether `data`, or a documented field in it, has a tag.
pub fn has_tagged_data(event: Json<'_>) -> bool {
    let Some(data) = event.get("data") else {
        return false;
    };
    let is_tagged_field = |(key, value): (Json<'_>, Json<'_>)| {
        value.is_object()
            && Field::at(&format!("data.{}", key.text().to_ascii_lowercase()))
                .is_some_and(|field| is_tagged(field, value))
    };
    inside(data).is_some() || data.members().any(is_tagged_field)
}

/// The keys of an object in `custom_attributes` or `modified` are data, so they are no evidence of tags.
fn is_tagged(field: Field, value: Json<'_>) -> bool {
    crate::source::dump::repeated::holds_one_value(field) && inside(value).is_some()
}

/// Returns the object with every tag in its members taken off.
pub fn untagged(object: Json<'_>) -> String {
    json::object(
        object
            .members()
            .map(|(key, value)| (key.text(), untagged_value(value))),
    )
}

pub fn untagged_value(value: Json<'_>) -> String {
    match inside(value) {
        Some(inner) => untagged_value(inner),
        None if value.is_object() => untagged(value),
        None if value.is_array() => json::array(value.elements().map(untagged_value)),
        None => value.raw().into(),
    }
}
