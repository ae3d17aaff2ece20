//! Values that an export has repeated or put in a list.
//!
//! Splunk extracts a JSON field twice when it does so at indexing and at search, and Elasticsearch's `fields` are
//! always lists.

use super::repair::as_json;
use crate::event::{Action, CONSENT_TYPE, Field, Kind, Outcome, State, json::Json};

const SEPARATORS: [&str; 8] = ["\n", "\r\n", ", ", ",", "; ", ";", "|", " "];
const MAX_COPIES: usize = 4;

/// Whether a list in this field is the export's doing, and no value of Verify's.
pub fn holds_one_value(field: Field) -> bool {
    !matches!(field.kind(), Kind::Attributes | Kind::Changes)
}

/// Returns the value that `text` has several copies of, with `separator` between them.
pub fn repeated_value<'a>(text: &'a str, separator: &str) -> Option<&'a str> {
    (2..=MAX_COPIES).rev().find_map(|copies| {
        let length = text.len().checked_sub((copies - 1) * separator.len())? / copies;
        let value = text.get(..length).filter(|value| !value.is_empty())?;
        (text[length..].starts_with(separator) && vec![value; copies].join(separator) == text)
            .then_some(value)
    })
}

/// Returns what stands between the copies of a word of Verify's. Only that shows that `a, a` elsewhere is a repeat.
pub fn separator_in(field: Field, text: &str) -> Option<&'static str> {
    let is_word: fn(&str) -> bool = match field {
        Field::Action => |text| Action::parse(text).is_some(),
        Field::Result => |text| Outcome::parse(text).is_some(),
        Field::State => |text| State::parse(text).is_some(),
        Field::EventType => |text| text == CONSENT_TYPE,
        _ => return None,
    };
    if is_word(text) {
        return None;
    }
    // `3,3` is as likely to be a decimal number, so a state alone does not show a comma to be a separator.
    let separators = SEPARATORS
        .into_iter()
        .filter(|&separator| field != Field::State || separator != ",");
    { separators }.find(|separator| repeated_value(text, separator).is_some_and(is_word))
}

/// Returns the one value that a list has, however often; null for an empty list, and `None` if its values differ.
pub fn only_element(list: Json<'_>) -> Option<Json<'_>> {
    let mut elements = list.elements().filter(|element| !element.is_null());
    let first = elements.next().unwrap_or(Json::NULL);
    elements
        .all(|other| other.text() == first.text())
        .then_some(first)
}

/// Returns the one value in a cell such as `3\n3`, `["3","3"]` or `['3']`. `separator` is the row's, if it shows one.
pub fn single_value(text: &str, separator: Option<&str>) -> Option<String> {
    if text.starts_with('[') && text.ends_with(']') {
        let list = as_json(text)?;
        let only = only_element(Json::scanned(&list)).filter(|only| !only.is_container())?;
        return Some(if only.is_null() {
            String::new()
        } else {
            only.text().into()
        });
    }
    let separator = separator.or(text.contains('\n').then_some("\n"))?;
    repeated_value(text, separator).map(Into::into)
}
