//! Decodes `data.custom_attributes`: a list of names and values, which is usually JSON encoded as a string.
//!
//! Decoding is all or nothing. If any part would be lost, the caller gets `None` and shows the original text instead.

use super::json::{self, Json};

/// One custom attribute. Several may have the same name.
#[derive(Debug, Clone, PartialEq)]
pub struct Attribute {
    pub name: String,
    /// Compact JSON, so that a number stays a number.
    value: String,
}

impl Attribute {
    /// Creates an attribute with a compact copy of `value`.
    pub fn new(name: &str, value: Json<'_>) -> Self {
        Self {
            name: name.into(),
            value: value.compact(),
        }
    }

    /// Returns the value, which is null if the attribute had none.
    pub fn value(&self) -> Json<'_> {
        Json::from_valid(&self.value)
    }
}

/// Parses `{"name":…,"value":…}`. Returns `None` if there is any further key, which would otherwise be dropped.
fn parse_pair(item: Json<'_>) -> Option<Attribute> {
    let mut name = None;
    let mut value = None;
    for (key, member) in item.members() {
        let key = key.text();
        let target = if key.eq_ignore_ascii_case("name") {
            &mut name
        } else if key.eq_ignore_ascii_case("value") {
            &mut value
        } else {
            return None;
        };
        if target.is_some() {
            return None;
        }
        *target = Some(member);
    }

    let name = name.filter(|name| !name.is_container() && !name.is_null())?;
    Some(Attribute::new(&name.text(), value.unwrap_or(Json::NULL)))
}

/// Parses an object that is either a single pair, or a map from names to values.
fn parse_object(object: Json<'_>) -> Vec<Attribute> {
    if let Some(attribute) = parse_pair(object)
        && object.get("value").is_some()
    {
        return vec![attribute];
    }
    object
        .members()
        .map(|(key, value)| Attribute::new(&key.text(), value))
        .collect()
}

/// Returns the attributes in order, including repeated names.
///
/// Null and blank text are an empty list. Returns `None` for anything else that is not a list or a map of attributes.
pub fn decode(value: Json<'_>) -> Option<Vec<Attribute>> {
    value.with_decoded(|value| {
        if value.is_array() {
            value
                .elements()
                .map(|item| item.with_decoded(parse_pair))
                .collect()
        } else if value.is_object() {
            Some(parse_object(value))
        } else if value.is_null() || value.text().trim().is_empty() {
            Some(Vec::new())
        } else {
            None
        }
    })
}

/// Returns the attributes as a JSON array of objects with `name` and `value`.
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
    fn every_encoding_decodes_to_the_same_list() {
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
    fn truncated_json_is_not_decoded() {
        assert_eq!(decoded(r#""[{\"name\":\"a\"""#), None);
    }

    #[test]
    fn a_pair_with_a_further_key_is_not_decoded() {
        assert_eq!(decoded(r#"[{"name":"a","value":1,"scope":2}]"#), None);
    }

    #[test]
    fn an_empty_string_is_an_empty_list() {
        assert_eq!(decoded(r#""""#).as_deref(), Some("[]"));
    }
}
