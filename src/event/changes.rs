//! `data.modified`: the old and new values of what changed. IBM does not publish its layout, so
//! every plausible one is read. What fits none in full is left undecoded rather than guessed at.

use super::{
    Field, Kind, State,
    attributes::{self, Attribute},
    consent::spells,
    json::{self, Json},
};
use crate::text::fold;
use foldhash::{HashMap, HashMapExt};

const NAME_KEYS: &[&str] = &["name", "attribute", "property", "field", "key", "path"];
const OLD_KEYS: &[&str] = &["old", "oldvalue", "from", "before"];
const NEW_KEYS: &[&str] = &["new", "newvalue", "to", "after"];

#[derive(Debug, Clone, PartialEq)]
pub struct Change {
    /// The property as the event names it.
    pub name: String,
    old: String,
    new: String,
}

impl Change {
    pub fn between(name: &str, old: Option<Json<'_>>, new: Option<Json<'_>>) -> Self {
        let [old, new] = [old, new].map(|value| value.unwrap_or(Json::NULL).compact());
        Self {
            name: name.into(),
            old,
            new,
        }
    }

    /// Null where the property had no value.
    pub fn before(&self) -> Json<'_> {
        Json::scanned(&self.old)
    }

    pub fn after(&self) -> Json<'_> {
        Json::scanned(&self.new)
    }

    pub fn field(&self) -> Option<Field> {
        property(&self.name)
    }

    /// For a change of the custom attributes, one change for each attribute that differs. A
    /// repeated name is compared with its repeat.
    pub fn of_attributes(&self) -> Option<Vec<Change>> {
        self.field()
            .filter(|field| field.kind() == Kind::Attributes)?;
        let (old, new) = (
            attributes::decode(self.before())?,
            attributes::decode(self.after())?,
        );
        fn named(list: &[Attribute]) -> Vec<(String, Json<'_>)> {
            list.iter()
                .map(|one| (one.name.clone(), one.value()))
                .collect()
        }
        Some(differences(&named(&old), &named(&new)))
    }
}

/// The field that a property names, by its name in events or in the REST API.
pub fn property(name: &str) -> Option<Field> {
    let name = fold(name.trim_start_matches(['/', '$', '.']));
    let rest_names = [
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
    let by_rest_name = rest_names.into_iter().find(|(word, _)| spells(&name, word));
    by_rest_name
        .map(|(_, field)| field)
        .or_else(|| Field::named(&name))
}

/// The changes in `data.modified`; `None` when it fits no layout.
pub fn decode(value: Json<'_>) -> Option<Vec<Change>> {
    value.decoded(|value| {
        if value.is_array() {
            let items = value.elements().map(|item| item.decoded(from_item));
            Some(items.collect::<Option<Vec<_>>>()?.concat())
        } else if value.is_null() {
            Some(Vec::new())
        } else {
            from_item(value)
        }
    })
}

/// The changes as a JSON array, with each property's name under `name_key`.
pub fn encode(changes: &[Change], name_key: &str) -> String {
    json::array(changes.iter().map(|change| {
        json::object([
            (name_key, &json::quote(&change.name)),
            ("old", &change.old),
            ("new", &change.new),
        ])
    }))
}

fn from_item(item: Json<'_>) -> Option<Vec<Change>> {
    if item.is_string() {
        return from_text(&item.text());
    }
    if !item.is_object() {
        return None;
    }
    match sides(item) {
        Some([Some(name), old, new]) if name.is_string() => {
            Some(vec![Change::between(&name.text(), old, new)])
        }
        Some([None, old, new]) => from_snapshots(old, new).or_else(|| from_map(item)),
        _ => from_map(item),
    }
}

/// The name, old value and new value of an object that has no other keys and at least one value.
fn sides(object: Json<'_>) -> Option<[Option<Json<'_>>; 3]> {
    let mut found = [None; 3];
    for (key, value) in object.members() {
        let key = key.text();
        let is_among = |words: &&[&str]| words.iter().any(|word| spells(&key, word));
        let role = [NAME_KEYS, OLD_KEYS, NEW_KEYS].iter().position(is_among)?;
        if found[role].replace(value).is_some() {
            return None;
        }
    }
    (found[1].is_some() || found[2].is_some()).then_some(found)
}

fn from_map(map: Json<'_>) -> Option<Vec<Change>> {
    let change = |(name, value): (Json<'_>, Json<'_>)| {
        let [old, new] = match (
            sides(value),
            &value.elements().take(3).collect::<Vec<_>>()[..],
        ) {
            (Some([None, old, new]), _) => [old, new],
            // Two attributes in a list are one value, not an old and a new one.
            (None, &[old, new]) if old.get("name").is_none() => [Some(old), Some(new)],
            _ => return None,
        };
        Some(Change::between(&name.text(), old, new))
    };
    map.members().map(change).collect()
}

fn from_snapshots(old: Option<Json<'_>>, new: Option<Json<'_>>) -> Option<Vec<Change>> {
    fn properties(snapshot: Json<'_>) -> Option<Vec<(String, Json<'_>)>> {
        let members = snapshot
            .members()
            .map(|(key, value)| (key.text().into_owned(), value));
        (snapshot.is_object() || snapshot.is_null()).then(|| members.collect())
    }
    old.unwrap_or(Json::NULL).decoded(|old| {
        new.unwrap_or(Json::NULL)
            .decoded(|new| Some(differences(&properties(old)?, &properties(new)?)))
    })
}

/// What differs between two lists of named values.
fn differences(old: &[(String, Json<'_>)], new: &[(String, Json<'_>)]) -> Vec<Change> {
    let mut unpaired = HashMap::<&str, Vec<usize>>::new();
    for (index, (name, _)) in new.iter().enumerate().rev() {
        unpaired.entry(name).or_default().push(index);
    }
    let mut added: Vec<_> = new.iter().map(Some).collect();
    let mut changes = Vec::new();
    for (name, before) in old {
        let partner = unpaired.get_mut(name.as_str()).and_then(Vec::pop);
        let after = partner
            .and_then(|index| added[index].take())
            .map(|&(_, value)| value);
        changes.push(Change::between(name, Some(*before), after));
    }
    changes.extend(
        added
            .into_iter()
            .flatten()
            .map(|(name, after)| Change::between(name, None, Some(*after))),
    );
    changes.retain(|change| change.old != change.new);
    changes
}

/// Splits at separators that stand outside quotes and brackets.
fn split_outside<'a>(text: &'a str, separators: &[&str]) -> Vec<&'a str> {
    let (mut parts, mut start, mut depth) = (Vec::new(), 0, 0_usize);
    let (mut is_quoted, mut is_escaped) = (false, false);
    for (at, character) in text.char_indices() {
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' if is_quoted => is_escaped = true,
            '"' => is_quoted = !is_quoted,
            _ if is_quoted || at < start => {}
            '[' | '{' => depth += 1,
            ']' | '}' => depth = depth.saturating_sub(1),
            _ if depth == 0 => {
                if let Some(separator) = separators.iter().find(|one| text[at..].starts_with(**one))
                {
                    parts.push(text[start..at].trim());
                    start = at + separator.len();
                }
            }
            _ => {}
        }
    }
    parts.push(text[start..].trim());
    parts
}

/// `state: 1 -> 2, endTime: 5 -> 9`
fn from_text(text: &str) -> Option<Vec<Change>> {
    let change = |part: &str| {
        let (name, values) = part.split_once(':')?;
        let name = name.trim();
        let is_name = !name.is_empty()
            && name
                .chars()
                .all(|c| c.is_alphanumeric() || "_.-/".contains(c));
        let &[old, new] = &split_outside(values, &["-->", "->", "→", "=>"])[..] else {
            return None;
        };
        let [old, new] = [old, new].map(|value| match Json::parse(value) {
            Some(json) => json.compact(),
            None if value.is_empty() => Json::NULL.compact(),
            None => json::quote(value),
        });
        let change = Change {
            name: name.into(),
            old,
            new,
        };
        // Words after a state or a number are a remark, and where the value ends would be a guess.
        let has_remark = |value: Json<'_>| match change.field().map(Field::kind) {
            Some(Kind::State) => {
                value.text().contains(' ') && State::parse(&value.text()).is_none()
            }
            Some(Kind::Seconds | Kind::Number) => value.text().contains('('),
            _ => false,
        };
        (is_name && !has_remark(change.before()) && !has_remark(change.after())).then_some(change)
    };
    split_outside(text, &[",", ";", "\n"])
        .into_iter()
        .filter(|part| !part.is_empty())
        .map(change)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(text: &str) -> Option<String> {
        decode(Json::scanned(&json::quote(text))).map(|changes| encode(&changes, "name"))
    }

    #[test]
    fn text_with_a_remark_is_not_guessed_at() {
        assert_eq!(decoded("state: 1 -> 2 (by admin)"), None);
        assert_eq!(decoded("state: 1 --> 2"), decoded("state: 1 -> 2"));
    }

    #[test]
    fn every_layout_gives_the_same_changes() {
        let list = r#"[{"name":"state","old":1,"new":2},{"name":"endTime","old":5,"new":9}]"#;
        for layout in [
            list,
            r#"[{"Property":"state","oldValue":1,"NEWVALUE":2},{"path":"endTime","old_value":5,"new_value":9}]"#,
            r#"[{"attribute":"state","from":1,"to":2},{"key":"endTime","before":5,"after":9}]"#,
            r#"{"state":{"old":1,"new":2},"endTime":[5,9]}"#,
            r#"[{"state":[1,2]},{"endTime":{"from":5,"to":9}}]"#,
            r#"{"old":{"state":1,"same":0,"endTime":5},"new":{"endTime":9,"state":2,"same":0}}"#,
            "state: 1 -> 2, endTime: 5 -> 9",
        ] {
            assert_eq!(decoded(layout).as_deref(), Some(list), "{layout}");
            if let Some(parsed) = Json::parse(layout) {
                assert_eq!(
                    encode(&decode(parsed).unwrap(), "name"),
                    list,
                    "already parsed: {layout}"
                );
            }
        }
    }

    #[test]
    fn what_fits_no_layout_in_full_is_not_guessed_at() {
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
            encode(&change.of_attributes().unwrap(), "name"),
            r#"[{"name":"a","old":"2","new":"3"},{"name":"gone","old":"","new":null},{"name":"added","old":null,"new":"x"}]"#
        );
    }
}
