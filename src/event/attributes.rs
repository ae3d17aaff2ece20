//! `data.custom_attributes`: a list of names and values, usually encoded as a string.

use super::json::{self, Json};

#[derive(Debug, Clone, PartialEq)]
pub struct Attribute {
    pub name: String,
    /// As JSON, so that a number stays one.
    value: String,
}

impl Attribute {
    pub fn new(name: &str, value: Json<'_>) -> Self {
        Self {
            name: name.into(),
            value: value.compact(),
        }
    }

    pub fn value(&self) -> Json<'_> {
        Json::scanned(&self.value)
    }
}

/// Reads `{"name":…,"value":…}`. Any further key makes it unreadable, so that the whole text is
/// shown and nothing is dropped.
fn pair(item: Json<'_>) -> Option<Attribute> {
    let (mut name, mut value) = (None, None);
    for (key, member) in item.members() {
        let place = match key.text() {
            key if key.eq_ignore_ascii_case("name") => &mut name,
            key if key.eq_ignore_ascii_case("value") => &mut value,
            _ => return None,
        };
        if place.replace(member).is_some() {
            return None;
        }
    }
    let name = name.filter(|name| !name.is_container() && !name.is_null())?;
    Some(Attribute::new(&name.text(), value.unwrap_or(Json::NULL)))
}

/// The attributes in order, repeats included; `None` for text that is no list or map of them.
pub fn decode(value: Json<'_>) -> Option<Vec<Attribute>> {
    value.decoded(|value| {
        if value.is_array() {
            value.elements().map(|item| item.decoded(pair)).collect()
        } else if value.is_object() {
            let single = pair(value).filter(|_| value.get("value").is_some());
            let by_key = || {
                value
                    .members()
                    .map(|(key, value)| Attribute::new(&key.text(), value))
            };
            Some(single.map_or_else(|| by_key().collect(), |single| vec![single]))
        } else {
            (value.is_null() || value.text().trim().is_empty()).then(Vec::new)
        }
    })
}

/// The list as a JSON array of `{"name","value"}`.
pub fn encode(attributes: &[Attribute]) -> String {
    json::array(attributes.iter().map(|attribute| {
        json::object([
            ("name", &json::quote(&attribute.name)),
            ("value", &attribute.value),
        ])
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(text: &str) -> Option<String> {
        decode(Json::parse(text).unwrap()).map(|list| encode(&list))
    }

    #[test]
    fn every_encoding_gives_the_same_list() {
        let list = r#"[{"name":":\"{}|;{[]","value":"да"},{"name":"b","value":""}]"#;
        let once = json::quote(list);
        for text in [
            list,
            &once,
            &json::quote(&once),
            r#"{":\"{}|;{[]":"да","b":""}"#,
        ] {
            assert_eq!(decoded(text).as_deref(), Some(list), "{text}");
        }
    }

    #[test]
    fn what_would_lose_something_is_not_decoded() {
        assert_eq!(decoded(r#""[{\"name\":\"a\"""#), None);
        assert_eq!(decoded(r#"[{"name":"a","value":1,"scope":2}]"#), None);
        assert_eq!(decoded(r#""""#).as_deref(), Some("[]"));
    }
}
