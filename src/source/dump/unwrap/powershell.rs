//! What `ConvertTo-Json` makes of an object below its depth: `"@{action=created; result=success}"`.

use crate::event::{
    Field, Kind,
    json::{self, Json},
};

pub const CAUSE: &str = "PowerShell has turned objects into text, so only what is certain in them is read: \
    export again with `ConvertTo-Json -Depth 10`";

pub fn is_flattened(value: Json<'_>) -> bool {
    let text = value.text();
    value.is_string()
        && (text.starts_with("@{")
            || text.starts_with("System.Collections.")
            || text.starts_with("System.Object"))
}

/// Nothing marks where a value ends, so the text is read only if it has documented names alone, each once.
fn object(text: &str, parent: &str) -> Option<String> {
    let mut pairs: Vec<(&str, Field, String)> = Vec::new();
    for part in text.strip_prefix("@{")?.strip_suffix('}')?.split("; ") {
        let pair = part.split_once('=').filter(|(name, _)| {
            name.chars()
                .all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
        });
        match pair.map(|(name, value)| {
            (
                name,
                Field::at(&format!("{parent}.{}", name.to_ascii_lowercase())),
                value,
            )
        }) {
            Some(("location", None, _)) => {}
            Some((name, Some(field), value)) if pairs.iter().all(|pair| pair.1 != field) => {
                pairs.push((name, field, value.into()))
            }
            Some(_) => return None,
            None => pairs.last_mut()?.2 += &format!("; {part}"),
        }
    }
    pairs.retain(|(_, _, value)| !value.is_empty() && !value.starts_with("System."));
    let typed = |field: Field, value: &str| match field.kind() {
        Kind::Number | Kind::State | Kind::Seconds | Kind::Boolean
            if let Some(plain) = Json::parse(&value.to_ascii_lowercase()) =>
        {
            plain.raw().into()
        }
        _ => json::quote(value),
    };
    Some(json::object(
        pairs
            .iter()
            .map(|(name, field, value)| (name, typed(*field, value))),
    ))
}

/// The event with its objects back, if its `data` can be read with certainty.
pub fn restored(event: Json<'_>) -> Option<String> {
    object(&event.get("data")?.text(), "data")?;
    Some(json::object(event.members().map(|(key, value)| {
        let restored = is_flattened(value)
            .then(|| object(&value.text(), &key.text().to_ascii_lowercase()))
            .flatten();
        (key.text(), restored.unwrap_or(value.raw().into()))
    })))
}
