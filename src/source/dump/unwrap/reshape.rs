//! Restores events that an export has put into another shape: objects as strings, values in lists, or rows of a table.
//!
//! Each function builds new JSON text, which is then read like any other event. That costs a copy, but keeps these
//! shapes out of the rest of the reader.

use super::{members::IndexedObject, struct_text::parse_object};
use crate::{
    event::{
        Field, Kind, NullMarker,
        json::{self, Json},
        layout,
    },
    source::dump::columns::header::fields_named,
};

/// The members of an event that are objects.
const OBJECT_KEYS: [&str; 3] = ["data", "geoip", "@metadata"];
/// The keys under which a table in JSON has the names of its columns, and those under which it has its rows.
const HEADER_KEYS: [&str; 4] = ["fields", "columns", "schema", "meta"];
const ROWS_KEYS: [&str; 4] = ["rows", "values", "datarows", "data"];

/// Returns the event with `data`, `geoip` and `@metadata` as objects, where a table has turned them into strings.
pub fn decode_objects(event: Json<'_>) -> String {
    json::object(event.members().map(|(key, value)| {
        let key = key.text();
        let json = decode_object(&key, value).unwrap_or_else(|| value.raw().into());
        (key, json)
    }))
}

fn decode_object(key: &str, value: Json<'_>) -> Option<String> {
    let name = key.to_ascii_lowercase();
    if !value.is_string() || !OBJECT_KEYS.contains(&name.as_str()) {
        return None;
    }
    parse_object(&value.text(), &name)
}

/// Returns a warehouse's row with its columns under Verify's paths, if it has names such as `DATA_CONSENT_STATE`.
///
/// The row must have a time, an action, and a state or a consent id, so that no fragment of a damaged event passes for
/// a whole one.
pub fn rename_columns(row: &IndexedObject<'_>) -> Option<String> {
    if row.has("data") || !row.keys().any(|key| key.contains("action")) {
        return None;
    }
    let fields = fields_named(row.keys());
    let has = |field| fields.contains(&Some(field));
    let is_event =
        has(Field::Time) && has(Field::Action) && (has(Field::State) || has(Field::ConsentId));
    if !is_event {
        return None;
    }

    let mut columns = Vec::new();
    for ((key, value), field) in row.json.members().zip(fields) {
        if value.is_null() || NullMarker::is_missing_in_row(field, &value.text()) {
            continue;
        }
        let path = field.map_or(key.text(), |field| field.path().into());
        columns.push((path, value.raw()));
    }
    let members: Vec<(&str, &str)> = columns
        .iter()
        .map(|(path, json)| (&**path, *json))
        .collect();
    Some(layout::nest(&members))
}

/// Returns whether the object's values are in lists, as in the `fields` of a search hit and Splunk's multivalue rows.
pub fn has_listed_values(object: &IndexedObject<'_>) -> bool {
    object
        .members
        .iter()
        .any(|(key, value)| value.is_array() && is_never_a_list(key))
}

fn is_never_a_list(key: &str) -> bool {
    let field = Field::from_path(key.trim_end_matches(".keyword"));
    matches!(field, Some(Field::EventType | Field::Time | Field::Action))
}

/// Returns `row` with each list of one value, or of copies of one, replaced by that value.
///
/// Nulls are dropped, a `.keyword` member counts only if the plain one is absent, and `_time` or `@timestamp` stands in
/// for a missing time.
pub fn unlist_values(row: Json<'_>) -> String {
    let mut members: Vec<(String, String)> = Vec::new();
    for (key, value) in row.members() {
        let key = key.text();
        let name = key.strip_suffix(".keyword").unwrap_or(&key);
        let is_redundant = name != key && row.get(name).is_some();
        if value.is_null() || is_redundant {
            continue;
        }
        let single = only_value(name, value).unwrap_or(value);
        members.push((name.into(), single.raw().into()));
    }

    if row.get("time").is_none_or(Json::is_null)
        && let Some((key, _)) = members
            .iter_mut()
            .find(|(key, _)| key == "_time" || key == "@timestamp")
    {
        *key = "time".into();
    }
    json::object(members)
}

/// Returns the one distinct element of `list`, unless it is an object in a field where Verify itself lists objects.
fn only_value<'a>(path: &str, list: Json<'a>) -> Option<Json<'a>> {
    let mut elements = list.elements();
    let first = elements.next()?;
    let is_list_field = Field::from_path(path)
        .is_some_and(|field| matches!(field.kind(), Kind::Attributes | Kind::Changes));
    if is_list_field && first.is_object() {
        return None;
    }
    elements.all(|element| element == first).then_some(first)
}

/// Returns the rows, as objects, of a table that lists its column names once. Returns `None` for any other object.
///
/// Such tables are Splunk's `json_rows` and `json_cols`, and the replies to SQL queries.
pub fn rows_of_table(table: &IndexedObject<'_>) -> Option<Vec<String>> {
    let (header_key, names) = HEADER_KEYS
        .into_iter()
        .find_map(|key| Some((key, column_names(table.get(key)?)?)))?;

    if let Some(rows) = ROWS_KEYS.iter().find_map(|key| list_of_lists(table, key)) {
        let rows = rows
            .elements()
            .map(|row| row_object(&names, row.elements()));
        return Some(rows.collect());
    }
    if header_key == "fields" {
        return Some(transpose(&names, list_of_lists(table, "columns")?));
    }
    None
}

/// Returns the rows, as objects, of a list of lists whose first element names documented fields.
pub fn rows_under_header(list: Json<'_>) -> Option<Vec<String>> {
    let mut rows = list.elements();
    let names = column_names(rows.next()?)?;
    let is_documented = |name: &String| name == "_raw" || Field::from_path(name).is_some();
    if !names.iter().any(is_documented) {
        return None;
    }
    Some(rows.map(|row| row_object(&names, row.elements())).collect())
}

/// Returns the names in a list of strings, or of objects that each have a `name`. Returns `None` if it is empty.
fn column_names(header: Json<'_>) -> Option<Vec<String>> {
    let mut names = Vec::new();
    for column in header.elements() {
        let name = column.get("name").unwrap_or(column);
        if !name.is_string() {
            return None;
        }
        names.push(name.text().into());
    }
    (!names.is_empty()).then_some(names)
}

fn list_of_lists<'a>(object: &IndexedObject<'a>, key: &str) -> Option<Json<'a>> {
    let list = object.get(key)?;
    (list.is_array() && list.elements().all(Json::is_array)).then_some(list)
}

/// Returns the rows of a table that is stored as a list of columns. A short column is padded with nulls.
fn transpose(names: &[String], columns: Json<'_>) -> Vec<String> {
    let columns: Vec<Vec<Json<'_>>> = columns
        .elements()
        .map(|column| column.elements().collect())
        .collect();
    let row_count = columns.iter().map(Vec::len).max().unwrap_or(0);

    let mut rows = Vec::with_capacity(row_count);
    for index in 0..row_count {
        let values = columns
            .iter()
            .map(|column| column.get(index).copied().unwrap_or(Json::NULL));
        rows.push(row_object(names, values));
    }
    rows
}

fn row_object<'a>(names: &[String], values: impl Iterator<Item = Json<'a>>) -> String {
    let object = json::object(names.iter().zip(values.map(Json::raw)));
    unlist_values(Json::from_valid(&object))
}
