//! Restores the objects that PowerShell has *flattened* into text, such as `"@{action=created; result=success}"`.
//!
//! `ConvertTo-Json` does that to every object below its depth limit. Nothing marks where a value ends, so a text is
//! read only if all of its names are documented fields, and each appears once.

use crate::event::{
    Field, Kind,
    json::{self, Json},
};

/// The cause to report for a flattened event, whether or not it can be restored.
pub const FLATTENED_OBJECTS: &str = "PowerShell has turned objects into text, so only what is certain in them is read: \
    export again with `ConvertTo-Json -Depth 10`";

/// One `name=value` of a flattened object.
struct FlattenedMember<'a> {
    name: &'a str,
    field: Field,
    value: String,
}

impl FlattenedMember<'_> {
    /// Returns whether it has a value. A nested collection leaves only the name of its type, such as `System.Object[]`.
    fn has_value(&self) -> bool {
        !self.value.is_empty() && !self.value.starts_with("System.")
    }

    fn to_json(&self) -> String {
        let is_typed = matches!(
            self.field.kind(),
            Kind::Number | Kind::State | Kind::Seconds | Kind::Boolean
        );
        // PowerShell writes `True` and `False`.
        if is_typed && let Some(json) = Json::parse(&self.value.to_ascii_lowercase()) {
            return json.raw().into();
        }
        json::quote(&self.value)
    }
}

/// Returns whether `value` is the text that PowerShell writes in place of an object or a collection.
pub fn is_flattened(value: Json<'_>) -> bool {
    let text = value.text();
    value.is_string()
        && (text.starts_with("@{")
            || text.starts_with("System.Collections.")
            || text.starts_with("System.Object"))
}

/// Returns the event with its objects restored, or `None` if its `data` cannot be read with certainty.
pub fn restore_objects(event: Json<'_>) -> Option<String> {
    parse_flattened(&event.get("data")?.text(), "data")?;
    Some(json::object(event.members().map(|(key, value)| {
        let key = key.text();
        let json = restore_member(&key, value).unwrap_or_else(|| value.raw().into());
        (key, json)
    })))
}

fn restore_member(key: &str, value: Json<'_>) -> Option<String> {
    if !is_flattened(value) {
        return None;
    }
    parse_flattened(&value.text(), &key.to_ascii_lowercase())
}

/// Converts the flattened object at the path `parent` to JSON.
fn parse_flattened(text: &str, parent: &str) -> Option<String> {
    let mut members: Vec<FlattenedMember<'_>> = Vec::new();
    for part in text.strip_prefix("@{")?.strip_suffix('}')?.split("; ") {
        let Some((name, value)) = split_member(part) else {
            // The separator was part of the previous value.
            members.last_mut()?.value.extend(["; ", part]);
            continue;
        };

        let field = match Field::from_path(&format!("{parent}.{}", name.to_ascii_lowercase())) {
            Some(field) => field,
            // `geoip.location` is a documented object, but not a field.
            None if name == "location" => continue,
            None => return None,
        };
        if members.iter().any(|member| member.field == field) {
            return None;
        }
        members.push(FlattenedMember {
            name,
            field,
            value: value.into(),
        });
    }

    members.retain(FlattenedMember::has_value);
    Some(json::object(
        members.iter().map(|member| (member.name, member.to_json())),
    ))
}

/// Splits `name=value`. Returns `None` if `part` does not start with a name and an equals sign.
fn split_member(part: &str) -> Option<(&str, &str)> {
    let (name, value) = part.split_once('=')?;
    let is_name_char = |char: char| char.is_ascii_alphanumeric() || char == '_';
    name.chars().all(is_name_char).then_some((name, value))
}
