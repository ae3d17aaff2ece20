//! Removes *tags*, which are objects that wrap one value and name its type.
//!
//! DynamoDB writes `{"N":"3"}`, MongoDB `{"$numberInt":"3"}` and Avro `{"int":3}`. Ordinary data can look the same, so
//! an event counts as tagged only if a tag is where Verify writes a plain value, or around `data`.

use super::members::IndexedObject;
use crate::{
    event::{
        Field,
        json::{self, Json},
    },
    source::dump::repeated::holds_one_value,
};

/// Returns the value inside a tag, or `None` if `value` is not a tag.
fn tag_content(value: Json<'_>) -> Option<Json<'_>> {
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

/// Returns whether `name` could be the tag of a record in an Avro union, such as `com.example.Data`.
fn is_avro_record_name(name: &str) -> bool {
    name.contains('.')
        || name.starts_with(char::is_uppercase)
        || name.to_ascii_lowercase().contains("data")
}

/// Returns whether a documented field at the top level of an event has a tag.
pub fn has_tagged_members(event: &IndexedObject<'_>) -> bool {
    event
        .members
        .iter()
        .any(|(key, value)| Field::from_path(key).is_some_and(|field| is_tagged(field, *value)))
}

/// Returns whether `data`, or a documented field in it, has a tag.
pub fn has_tagged_data(event: Json<'_>) -> bool {
    let Some(data) = event.get("data") else {
        return false;
    };
    tag_content(data).is_some()
        || data
            .members()
            .any(|(key, value)| is_tagged_data_member(key, value))
}

fn is_tagged_data_member(key: Json<'_>, value: Json<'_>) -> bool {
    if !value.is_object() {
        return false;
    }
    let path = format!("data.{}", key.text().to_ascii_lowercase());
    Field::from_path(&path).is_some_and(|field| is_tagged(field, value))
}

/// The keys of an object in `custom_attributes` or `modified` are data, so they are no evidence of tags.
fn is_tagged(field: Field, value: Json<'_>) -> bool {
    holds_one_value(field) && tag_content(value).is_some()
}

/// Returns the object with every tag in its members removed.
pub fn untag_members(object: Json<'_>) -> String {
    json::object(
        object
            .members()
            .map(|(key, value)| (key.text(), untag(value))),
    )
}

/// Returns the value with every tag around it or inside it removed.
pub fn untag(value: Json<'_>) -> String {
    match tag_content(value) {
        Some(inner) => untag(inner),
        None if value.is_object() => untag_members(value),
        None if value.is_array() => json::array(value.elements().map(untag)),
        None => value.raw().into(),
    }
}
