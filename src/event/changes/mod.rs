//! Decodes `data.modified`, which holds the old and new values of the properties that an event changed.
//!
//! IBM does not publish its format, so every plausible one is accepted, alone or as the items of an array:
//!
//! - an entry: `{"name":"state","old":1,"new":2}`
//! - a map: `{"state":{"old":1,"new":2}}` or `{"state":[1,2]}`
//! - two snapshots: `{"old":{"state":1},"new":{"state":2}}`
//! - text: `state: 1 -> 2`
//!
//! A value that does not fit a format in full is left undecoded rather than guessed at.

mod arrows;

use super::{
    Field, Kind,
    attributes::{self, Attribute},
    consent::matches_keyword,
    json::{self, Json},
};
use crate::text::fold;
use foldhash::{HashMap, HashMapExt};

const NAME_KEYS: &[&str] = &["name", "attribute", "property", "field", "key", "path"];
const OLD_KEYS: &[&str] = &["old", "oldvalue", "from", "before"];
const NEW_KEYS: &[&str] = &["new", "newvalue", "to", "after"];

/// The names that Verify's REST API uses for fields, in lower case and without separators.
const REST_API_NAMES: &[(&str, Field)] = &[
    ("state", Field::State),
    ("consentstate", Field::State),
    ("starttime", Field::Start),
    ("endtime", Field::End),
    ("consentstarttime", Field::Start),
    ("consentendtime", Field::End),
    ("purposeversion", Field::PurposeVersion),
    ("customattributes", Field::Attributes),
    ("geoip", Field::RecordIp),
];

/// The old and the new value of one property. Both are held as compact JSON.
#[derive(Debug, Clone, PartialEq)]
pub struct Change {
    /// The property as the event names it.
    pub name: String,
    old: String,
    new: String,
}

impl Change {
    /// Creates a change of the property `name`. A missing value becomes null.
    pub fn between(name: &str, old: Option<Json<'_>>, new: Option<Json<'_>>) -> Self {
        Self {
            name: name.into(),
            old: old.unwrap_or(Json::NULL).compact(),
            new: new.unwrap_or(Json::NULL).compact(),
        }
    }

    /// Returns the old value, which is null if the property had none.
    pub fn before(&self) -> Json<'_> {
        Json::from_valid(&self.old)
    }

    /// Returns the new value, which is null if the property was removed.
    pub fn after(&self) -> Json<'_> {
        Json::from_valid(&self.new)
    }

    /// Returns the documented field that changed, or `None` for any other property.
    pub fn field(&self) -> Option<Field> {
        field_for_property(&self.name)
    }

    /// Splits a change of the custom attributes into one change for each attribute that differs.
    ///
    /// Returns `None` for any other property, or if either list is unreadable.
    pub fn attribute_changes(&self) -> Option<Vec<Change>> {
        if self.field()?.kind() != Kind::Attributes {
            return None;
        }
        let old = attributes::decode(self.before())?;
        let new = attributes::decode(self.after())?;
        Some(differences(
            &attribute_values(&old),
            &attribute_values(&new),
        ))
    }
}

/// Returns the field that a property name refers to, whether it is the name in events or in the REST API.
pub fn field_for_property(name: &str) -> Option<Field> {
    // The name may be written as a JSON pointer or a JSON path.
    let name = fold(name.trim_start_matches(['/', '$', '.']));
    REST_API_NAMES
        .iter()
        .find(|(keyword, _)| matches_keyword(&name, keyword))
        .map(|&(_, field)| field)
        .or_else(|| Field::from_name(&name))
}

/// Returns the changes in a `data.modified` value, or `None` if it fits no format. Null means no changes.
pub fn decode(value: Json<'_>) -> Option<Vec<Change>> {
    value.with_decoded(|value| {
        if value.is_array() {
            let items = value.elements().map(|item| item.with_decoded(parse_item));
            Some(items.collect::<Option<Vec<_>>>()?.concat())
        } else if value.is_null() {
            Some(Vec::new())
        } else {
            parse_item(value)
        }
    })
}

/// Returns the changes as a JSON array, with each property's name under `name_key`.
pub fn encode(changes: &[Change], name_key: &str) -> String {
    json::array(changes.iter().map(|change| {
        json::object([
            (name_key, &json::quote(&change.name)),
            ("old", &change.old),
            ("new", &change.new),
        ])
    }))
}

/// Parses one value in any of the formats.
fn parse_item(item: Json<'_>) -> Option<Vec<Change>> {
    if item.is_string() {
        return arrows::parse(&item.text());
    }
    if !item.is_object() {
        return None;
    }

    let Some(OldAndNew { name, old, new }) = OldAndNew::parse(item) else {
        return parse_map(item);
    };
    match name {
        Some(name) if name.is_string() => Some(vec![Change::between(&name.text(), old, new)]),
        Some(_) => parse_map(item),
        None => parse_snapshots(old, new).or_else(|| parse_map(item)),
    }
}

/// The members of an object that has an old value, a new value or both, and perhaps a name.
#[derive(Default)]
struct OldAndNew<'a> {
    name: Option<Json<'a>>,
    old: Option<Json<'a>>,
    new: Option<Json<'a>>,
}

impl<'a> OldAndNew<'a> {
    /// Returns `None` if `object` has any other key, has two keys with one meaning, or has neither value.
    fn parse(object: Json<'a>) -> Option<Self> {
        let mut found = Self::default();
        for (key, value) in object.members() {
            let key = key.text();
            let target = if matches_any(&key, NAME_KEYS) {
                &mut found.name
            } else if matches_any(&key, OLD_KEYS) {
                &mut found.old
            } else if matches_any(&key, NEW_KEYS) {
                &mut found.new
            } else {
                return None;
            };
            if target.is_some() {
                return None;
            }
            *target = Some(value);
        }
        (found.old.is_some() || found.new.is_some()).then_some(found)
    }
}

fn matches_any(text: &str, keywords: &[&str]) -> bool {
    keywords
        .iter()
        .any(|keyword| matches_keyword(text, keyword))
}

/// Parses an object whose keys are the names of properties.
fn parse_map(map: Json<'_>) -> Option<Vec<Change>> {
    map.members()
        .map(|(name, values)| parse_map_entry(&name.text(), values))
        .collect()
}

/// Parses `{"old":1,"new":2}` or `[1,2]` as a change of the property `name`.
fn parse_map_entry(name: &str, values: Json<'_>) -> Option<Change> {
    if let Some(found) = OldAndNew::parse(values) {
        if found.name.is_some() {
            return None;
        }
        return Some(Change::between(name, found.old, found.new));
    }

    let mut elements = values.elements();
    let old = elements.next()?;
    let new = elements.next()?;
    // A list of two custom attributes is one value, not an old and a new one.
    if elements.next().is_some() || old.get("name").is_some() {
        return None;
    }
    Some(Change::between(name, Some(old), Some(new)))
}

/// Compares two objects that hold the properties before and after the event. Either may be missing.
fn parse_snapshots(old: Option<Json<'_>>, new: Option<Json<'_>>) -> Option<Vec<Change>> {
    let old = old.unwrap_or(Json::NULL);
    let new = new.unwrap_or(Json::NULL);
    old.with_decoded(|old| new.with_decoded(|new| compare_snapshots(old, new)))
}

fn compare_snapshots(old: Json<'_>, new: Json<'_>) -> Option<Vec<Change>> {
    Some(differences(&snapshot_values(old)?, &snapshot_values(new)?))
}

/// One property of a snapshot, or one custom attribute.
struct PropertyValue<'a> {
    name: String,
    value: Json<'a>,
}

/// Returns the members of a snapshot, or `None` if it is neither an object nor null.
fn snapshot_values(snapshot: Json<'_>) -> Option<Vec<PropertyValue<'_>>> {
    if !snapshot.is_object() && !snapshot.is_null() {
        return None;
    }
    let values = snapshot.members().map(|(key, value)| PropertyValue {
        name: key.text().into_owned(),
        value,
    });
    Some(values.collect())
}

fn attribute_values(attributes: &[Attribute]) -> Vec<PropertyValue<'_>> {
    attributes
        .iter()
        .map(|attribute| PropertyValue {
            name: attribute.name.clone(),
            value: attribute.value(),
        })
        .collect()
}

/// Returns the changed and removed values in their old order, followed by the added ones.
///
/// If a name repeats, its first old value is compared with its first new value, its second with its second, and so on.
fn differences(old: &[PropertyValue<'_>], new: &[PropertyValue<'_>]) -> Vec<Change> {
    // The indices are in reverse, so that `pop` returns the earliest.
    let mut indices_by_name = HashMap::<&str, Vec<usize>>::new();
    for (index, property) in new.iter().enumerate().rev() {
        indices_by_name
            .entry(&property.name)
            .or_default()
            .push(index);
    }

    let mut unpaired: Vec<_> = new.iter().map(Some).collect();
    let mut changes = Vec::new();
    for property in old {
        let new_value = indices_by_name
            .get_mut(property.name.as_str())
            .and_then(Vec::pop)
            .and_then(|index| unpaired[index].take())
            .map(|partner| partner.value);
        changes.push(Change::between(
            &property.name,
            Some(property.value),
            new_value,
        ));
    }
    for added in unpaired.into_iter().flatten() {
        changes.push(Change::between(&added.name, None, Some(added.value)));
    }

    changes.retain(|change| change.old != change.new);
    changes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(text: &str) -> Option<String> {
        decode(Json::from_valid(&json::quote(text))).map(|changes| encode(&changes, "name"))
    }

    #[test]
    fn text_with_a_remark_is_not_guessed_at() {
        assert_eq!(decoded("state: 1 -> 2 (by admin)"), None);
    }

    #[test]
    fn a_long_arrow_is_an_arrow() {
        assert_eq!(decoded("state: 1 --> 2"), decoded("state: 1 -> 2"));
    }

    #[test]
    fn every_format_decodes_to_the_same_changes() {
        let list = r#"[{"name":"state","old":1,"new":2},{"name":"endTime","old":5,"new":9}]"#;
        for format in [
            list,
            r#"[{"Property":"state","oldValue":1,"NEWVALUE":2},{"path":"endTime","old_value":5,"new_value":9}]"#,
            r#"[{"attribute":"state","from":1,"to":2},{"key":"endTime","before":5,"after":9}]"#,
            r#"{"state":{"old":1,"new":2},"endTime":[5,9]}"#,
            r#"[{"state":[1,2]},{"endTime":{"from":5,"to":9}}]"#,
            r#"{"old":{"state":1,"same":0,"endTime":5},"new":{"endTime":9,"state":2,"same":0}}"#,
            "state: 1 -> 2, endTime: 5 -> 9",
        ] {
            assert_eq!(decoded(format).as_deref(), Some(list), "{format}");
            if let Some(parsed) = Json::parse(format) {
                assert_eq!(
                    encode(&decode(parsed).unwrap(), "name"),
                    list,
                    "already parsed: {format}"
                );
            }
        }
    }

    #[test]
    fn what_fits_no_format_in_full_is_not_guessed_at() {
        for text in [
            "the state was changed",
            "state: 1 -> 2, and more",
            "state: 1 -> 2 -> 3",
            r#"[{"name":"state","old":1,"new":2},7]"#,
            r#"[{"name":"state","old":1,"new":2,"by":"x"}]"#,
            r#"{"state":2}"#,
            r#"{"state":[1,2,3]}"#,
            r#"{"customAttributes":[{"name":"a","value":"1"},{"name":"b","value":"2"}]}"#,
            "17",
        ] {
            assert_eq!(decoded(text), None, "{text}");
        }
    }

    #[test]
    fn an_empty_array_has_no_changes() {
        assert_eq!(decoded("[]").as_deref(), Some("[]"));
    }

    #[test]
    fn custom_attributes_are_compared_one_by_one() {
        let old =
            r#"[{"name":"a","value":"1"},{"name":"a","value":"2"},{"name":"gone","value":""}]"#;
        let new =
            r#"[{"name":"a","value":"1"},{"name":"a","value":"3"},{"name":"added","value":"x"}]"#;
        let change = Change::between("customAttributes", Json::parse(old), Json::parse(new));
        assert_eq!(
            encode(&change.attribute_changes().unwrap(), "name"),
            r#"[{"name":"a","old":"2","new":"3"},{"name":"gone","old":"","new":null},{"name":"added","old":null,"new":"x"}]"#
        );
    }
}
