//! Events that an export has put into another shape, given back as objects with plain values.

use super::struct_text::object_in;
use crate::{
    event::{
        Field, Kind, NullMarker,
        json::{self, Json},
        layout,
    },
    source::dump::table::header::fields_named,
};

/// An object's keys in lower case, and its values.
pub type Members<'a> = [(String, Json<'a>)];

pub fn member<'a>(members: &Members<'a>, name: &str) -> Option<Json<'a>> {
    members
        .iter()
        .rfind(|(key, _)| key == name)
        .map(|&(_, value)| value)
}

/// The event with `data` and `geoip` as objects, where a table has made strings of them.
pub fn with_objects_decoded(event: Json<'_>) -> String {
    json::object(event.members().map(|(key, value)| {
        let name = key.text().to_ascii_lowercase();
        let is_object =
            value.is_string() && ["data", "geoip", "@metadata"].contains(&name.as_str());
        let decoded = if is_object {
            object_in(&value.text(), &name)
        } else {
            None
        };
        (key.text(), decoded.unwrap_or_else(|| value.raw().into()))
    }))
}

/// Returns a warehouse's row with its columns under Verify's paths, if it has names such as `DATA_CONSENT_STATE`.
///
/// It must have a time, an action and a state or a consent id, so that no part of a torn event passes for a whole one.
pub fn with_columns_renamed(row: Json<'_>, members: &Members<'_>) -> Option<String> {
    if member(members, "data").is_some() || !members.iter().any(|(key, _)| key.contains("action")) {
        return None;
    }
    let fields = fields_named(members.iter().map(|(key, _)| key));
    let has = |field| fields.contains(&Some(field));
    if !(has(Field::Time) && has(Field::Action) && (has(Field::State) || has(Field::ConsentId))) {
        return None;
    }
    let mut columns = Vec::new();
    for ((key, value), field) in row
        .members()
        .zip(&fields)
        .filter(|((_, value), _)| !value.is_null())
    {
        if !NullMarker::is_missing_in_row(*field, &value.text()) {
            columns.push((
                field.map_or(key.text(), |field| field.path().into()),
                value.raw(),
            ));
        }
    }
    Some(layout::nest(
        &columns
            .iter()
            .map(|(path, value)| (&**path, *value))
            .collect::<Vec<_>>(),
    ))
}

/// Whether its values stand in lists, as in the `fields` of a hit and in Splunk's multivalue rows.
pub fn has_listed_values(members: &Members<'_>) -> bool {
    let is_single = |key: &str| {
        matches!(
            Field::at(key.trim_end_matches(".keyword")),
            Some(Field::EventType | Field::Time | Field::Action)
        )
    };
    members
        .iter()
        .any(|(key, value)| value.is_array() && is_single(key))
}

/// A list of one value, or of copies of one, becomes that value. Splunk's `_time` stands in for a missing time.
pub fn with_single_values(row: Json<'_>) -> String {
    let mut members: Vec<(String, String)> = Vec::new();
    for (key, value) in row.members().filter(|(_, value)| !value.is_null()) {
        let (key, mut values) = (key.text(), value.elements());
        let name = key.strip_suffix(".keyword").unwrap_or(&key);
        let is_list_by_nature = Field::at(name)
            .is_some_and(|field| matches!(field.kind(), Kind::Attributes | Kind::Changes));
        let only = values.next().filter(|first| {
            values.all(|other| other == *first) && !(is_list_by_nature && first.is_object())
        });
        if name == key || row.get(name).is_none() {
            members.push((name.into(), only.unwrap_or(value).raw().into()));
        }
    }
    if row.get("time").is_none_or(Json::is_null) {
        members
            .iter_mut()
            .filter(|(key, _)| key == "_time" || key == "@timestamp")
            .take(1)
            .for_each(|(key, _)| *key = "time".into());
    }
    json::object(members)
}

fn row_object<'a>(names: &[String], values: impl Iterator<Item = Json<'a>>) -> String {
    with_single_values(Json::scanned(&json::object(
        names.iter().zip(values.map(Json::raw)),
    )))
}

fn names(header: Json<'_>) -> Option<Vec<String>> {
    let name = |column: Json<'_>| {
        Some(column.get("name").unwrap_or(column))
            .filter(|name| name.is_string())
            .map(|name| name.text().into())
    };
    header
        .elements()
        .map(name)
        .collect::<Option<Vec<String>>>()
        .filter(|names| !names.is_empty())
}

/// The rows of a table that gives its names once: Splunk's `json_rows` and `json_cols`, and the replies to SQL.
pub fn rows_of_table(members: &Members<'_>) -> Option<Vec<String>> {
    let header = ["fields", "columns", "schema", "meta"]
        .into_iter()
        .find_map(|key| Some((key, names(member(members, key)?)?)))?;
    let lists = |key| {
        member(members, key)
            .filter(|lists| lists.is_array() && lists.elements().all(Json::is_array))
    };
    if let Some(rows) = ["rows", "values", "datarows", "data"]
        .into_iter()
        .find_map(lists)
    {
        return Some(
            rows.elements()
                .map(|row| row_object(&header.1, row.elements()))
                .collect(),
        );
    }
    let columns: Vec<Vec<Json<'_>>> = lists("columns")
        .filter(|_| header.0 == "fields")?
        .elements()
        .map(|column| column.elements().collect())
        .collect();
    let row = |number: usize| {
        row_object(
            &header.1,
            columns
                .iter()
                .map(|column| column.get(number).copied().unwrap_or(Json::NULL)),
        )
    };
    Some(
        (0..columns.iter().map(Vec::len).max().unwrap_or(0))
            .map(row)
            .collect(),
    )
}

/// The rows of a list of lists, the first of which names documented fields.
pub fn rows_under_header(list: Json<'_>) -> Option<Vec<String>> {
    let names = names(list.elements().next()?).filter(|names| {
        names
            .iter()
            .any(|name| name == "_raw" || Field::at(name).is_some())
    })?;
    Some(
        list.elements()
            .skip(1)
            .map(|row| row_object(&names, row.elements()))
            .collect(),
    )
}
