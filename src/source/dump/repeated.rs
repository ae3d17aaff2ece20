//! Recovers a single value that an export has repeated or put in a list.
//!
//! Splunk extracts a JSON field twice when it does so both at indexing and at search, and Elasticsearch's `fields` are
//! always lists. A name may really be `a, a`, so a separator is trusted only if it also appears between the copies of
//! a keyword, such as `created, created`.

use super::repair::as_json;
use crate::event::{Action, CONSENT_TYPE, Field, Kind, Outcome, State, json::Json};

const SEPARATORS: [&str; 8] = ["\n", "\r\n", ", ", ",", "; ", ";", "|", " "];
const MAX_COPIES: usize = 4;

/// Returns whether Verify writes a single value in `field`, so that a list there must come from the export.
pub fn holds_one_value(field: Field) -> bool {
    !matches!(field.kind(), Kind::Attributes | Kind::Changes)
}

/// Returns the value that `text` has several copies of, with `separator` between them.
pub fn repeated_value<'a>(text: &'a str, separator: &str) -> Option<&'a str> {
    (2..=MAX_COPIES)
        .rev()
        .find_map(|copies| split_into_copies(text, separator, copies))
}

/// Returns the value that `text` has exactly `copies` copies of.
fn split_into_copies<'a>(text: &'a str, separator: &str, copies: usize) -> Option<&'a str> {
    let separator_bytes = (copies - 1) * separator.len();
    let value_length = text.len().checked_sub(separator_bytes)? / copies;
    let (value, rest) = text.split_at_checked(value_length)?;
    let is_repeated = !value.is_empty()
        && rest.starts_with(separator)
        && vec![value; copies].join(separator) == text;
    is_repeated.then_some(value)
}

/// Returns the separator in `text`, if `text` is several copies of one of Verify's keywords for `field`.
pub fn find_separator(field: Field, text: &str) -> Option<&'static str> {
    let is_keyword: fn(&str) -> bool = match field {
        Field::Action => |text| Action::parse(text).is_some(),
        Field::Result => |text| Outcome::parse(text).is_some(),
        Field::State => |text| State::parse(text).is_some(),
        Field::EventType => |text| text == CONSENT_TYPE,
        _ => return None,
    };
    if is_keyword(text) {
        return None;
    }

    SEPARATORS
        .into_iter()
        // `3,3` is as likely to be a decimal number, so a state alone does not show a comma to be a separator.
        .filter(|&separator| field != Field::State || separator != ",")
        .find(|separator| repeated_value(text, separator).is_some_and(is_keyword))
}

/// Returns the one distinct value in `list`, ignoring nulls. Returns null if it has none, and `None` if it has several.
pub fn only_element(list: Json<'_>) -> Option<Json<'_>> {
    let mut elements = list.elements().filter(|element| !element.is_null());
    let first = elements.next().unwrap_or(Json::NULL);
    elements
        .all(|element| element.text() == first.text())
        .then_some(first)
}

/// Returns the one value in a cell such as `3\n3`, `["3","3"]` or `['3']`, or `None` if the cell is not of that kind.
///
/// `separator` is the one that [`find_separator`] has found in the row. Without it, only a line feed separates copies.
pub fn single_value(text: &str, separator: Option<&str>) -> Option<String> {
    if text.starts_with('[') && text.ends_with(']') {
        let list = as_json(text)?;
        let element = only_element(Json::from_valid(&list))?;
        return if element.is_container() {
            None
        } else if element.is_null() {
            Some(String::new())
        } else {
            Some(element.text().into())
        };
    }

    let separator = separator.or(text.contains('\n').then_some("\n"))?;
    repeated_value(text, separator).map(Into::into)
}
