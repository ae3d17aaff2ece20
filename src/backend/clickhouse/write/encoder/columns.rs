//! Writes the columns of one event in ClickHouse's RowBinary format.
//!
//! Besides the event's JSON, a row has columns that are derived from it, so that the server can filter without
//! parsing JSON. They take space, and their order here must be that of the schema's insert statement.

use crate::{
    backend::clickhouse::schema::{self, CONTAINER_HASH, HASH_COLUMNS, MISSING_VALUE_HASH, TERMS},
    event::{Event, Field, Fields, attributes, json::Json},
    filter::Plainness,
    text::fold,
};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Appends `length` as a LEB128 number: seven bits to a byte, with the top bit set in all bytes but the last.
fn put_length(out: &mut Vec<u8>, mut length: usize) {
    const CONTINUES: u8 = 0x80;
    while length >= usize::from(CONTINUES) {
        out.push(length as u8 | CONTINUES);
        length >>= 7;
    }
    out.push(length as u8);
}

/// Appends `text` as a RowBinary string.
pub fn put_text(out: &mut Vec<u8>, text: &str) {
    put_length(out, text.len());
    out.extend_from_slice(text.as_bytes());
}

/// Returns the JSON of `field`, or an empty text if it is missing or null.
pub fn token_or_empty(event: &Event, field: Field) -> &str {
    event
        .get(field)
        .filter(|value| !value.is_null())
        .map_or("", Json::raw)
}

/// Appends all columns after `time` and `identity`.
pub fn put_other_columns(out: &mut Vec<u8>, event: &Event) {
    out.extend(hash_terms(event).to_le_bytes());
    out.extend(present_fields(event).to_le_bytes());
    put_text(out, &folded_texts(event));
    put_text(out, event.json().raw());
    for (field, _) in HASH_COLUMNS {
        out.extend(lookup_hash(event, field).to_le_bytes());
    }
    for field in schema::fields_with_columns() {
        put_text(out, token_or_empty(event, field));
    }
}

/// Returns one hash of all the fields in [`TERMS`].
fn hash_terms(event: &Event) -> u64 {
    let tokens = TERMS.iter().map(|&field| token_or_empty(event, field));
    tokens.fold(0, |hash, token| xxh3_64_with_seed(token.as_bytes(), hash))
}

/// Returns a bit for each documented field whose key the event has.
fn present_fields(event: &Event) -> u64 {
    const { assert!(Field::COUNT <= 64, "`present` has a bit for each field") };
    let fields = event.layout().slots().iter().filter_map(|slot| slot.field);
    fields.fold(0, |bits, field| bits | (1 << field as u32))
}

/// Returns the hash by which the server finds the events with a given value in `field`.
fn lookup_hash(event: &Event, field: Field) -> u32 {
    if event.get(field).is_some_and(Json::is_container) {
        return CONTAINER_HASH;
    }
    event
        .text(field)
        .map_or(MISSING_VALUE_HASH, |text| schema::lookup_hash(&text))
}

/// Returns the case-folded texts of the values that cannot be searched as JSON, one on each line.
///
/// Together with the event's JSON, that is every text that a filter may search, in the form in which it is searched.
fn folded_texts(event: &Event) -> String {
    let mut texts = Vec::new();
    for (slot, value) in event.values() {
        let json = value.raw();
        if json.is_ascii() && !Plainness::has_non_quote_escape(json.as_bytes()) {
            continue;
        }

        add_scalars(&mut texts, value);
        if slot.field == Some(Field::Attributes) {
            for attribute in attributes::decode(value).unwrap_or_default() {
                add_text(&mut texts, &attribute.name);
                add_scalars(&mut texts, attribute.value());
            }
        }
    }
    texts.join("\n")
}

/// Adds the text of every scalar in `value`.
fn add_scalars(texts: &mut Vec<String>, value: Json<'_>) {
    value.any_scalar(&mut |scalar| {
        add_text(texts, &scalar.text());
        false
    });
}

/// Adds `text` in case-folded form, unless one of `texts` already contains it.
fn add_text(texts: &mut Vec<String>, text: &str) {
    let text = fold(text);
    if !texts.iter().any(|earlier| earlier.contains(&*text)) {
        texts.push(text.into());
    }
}
