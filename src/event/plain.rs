//! A quick test of the values that decide a consent, which the fast paths put to every event of a dump.
//!
//! An event that passes is stored as it stands. Any other is read the slow way, which mends it or reports it.

use super::{
    Action, CONSENT_TYPE, Field, Kind, NullMarker, Outcome, State, is_consent_type, json::Json,
    null_marker::MAX_ASCII_MARKER_BYTES, time::Zone,
};

/// Whether an event needs no closer look. `token` returns the JSON of a field that the event has.
#[inline(always)]
pub fn is_plain<'a>(token: impl Fn(Field) -> Option<&'a [u8]>) -> bool {
    match token(Field::EventType) {
        None | Some(b"\"privacy_consent\"") => {}
        Some(other) if is_other_type(other) => {
            return token(Field::Time).is_some_and(|time| time != b"null");
        }
        Some(other) if is_readable(Field::EventType, other) => {}
        Some(_) => return false,
    }
    // A macro, so that each test is compiled for its own field.
    macro_rules! passes {
        ($field:ident, $is_usual:expr) => {
            token(Field::$field)
                .is_none_or(|value| $is_usual(value) || is_readable(Field::$field, value))
        };
    }
    token(Field::Time).is_some()
        && passes!(Time, is_digits::<13>)
        && passes!(State, |value: &[u8]| matches!(value, [b'1'..=b'5']))
        && passes!(Action, is_usual_action)
        && passes!(Result, |value: &[u8]| value == b"\"success\""
            || value == b"\"failure\"")
        && (matches!(token(Field::State), Some([_])) || !is_creation_without_state(&token))
        && passes!(Start, is_digits::<10>)
        && passes!(End, is_digits::<10>)
        && passes!(Application, is_usual_name)
        && passes!(AttributeId, is_usual_name)
        && passes!(Subject, is_usual_name)
        && passes!(Username, is_usual_name)
        && passes!(ConsentId, is_usual_name)
        && (token(Field::Action).is_some() || has_data(&token))
}

/// Whether the event creates a consent and does not say what the answer was.
pub fn is_creation_without_state<'a>(token: impl Fn(Field) -> Option<&'a [u8]>) -> bool {
    let is =
        |field, word: &[u8]| token(field).is_some_and(|value| value.eq_ignore_ascii_case(word));
    token(Field::State).is_none_or(|state| state == b"null" || state == b"\"\"")
        && is(Field::Action, b"\"created\"")
        && is(Field::Result, b"\"success\"")
}

/// Whether the event has any documented field of `data`.
pub fn has_data<'a>(token: impl Fn(Field) -> Option<&'a [u8]>) -> bool {
    Field::ALL
        .iter()
        .any(|&field| field.path().starts_with("data.") && token(field).is_some())
}

/// Returns Verify's word for an action, a result or a type that `text` spells in another way, such as `UPDATE`.
pub fn usual_spelling(field: Field, text: &str) -> Option<&'static str> {
    let usual = match field {
        Field::Action => Action::parse(text)?.name(),
        // The console's own words are kept.
        Field::Result
            if ["successful", "failed"]
                .iter()
                .any(|word| text.eq_ignore_ascii_case(word)) =>
        {
            return None;
        }
        Field::Result => Outcome::parse(text)?.name(),
        Field::EventType if !text.is_empty() && is_consent_type(Some(text)) => CONSENT_TYPE,
        _ => return None,
    };
    (!text.eq_ignore_ascii_case(usual)).then_some(usual)
}

#[inline(always)]
fn is_digits<const COUNT: usize>(token: &[u8]) -> bool {
    // A number with a fraction or an exponent has its dot in second place, or is longer.
    token.len() == COUNT && token[0].is_ascii_digit() && token[1].is_ascii_digit()
}

#[inline(always)]
fn is_usual_action(token: &[u8]) -> bool {
    token == b"\"created\"" || token == b"\"modified\"" || token == b"\"deleted\""
}

#[inline(always)]
fn is_usual_name(token: &[u8]) -> bool {
    match token {
        [b'"', b'N' | b'n' | b'u', ..] => token.len() > MAX_ASCII_MARKER_BYTES + 2,
        [b'"', first, ..] => first.is_ascii_alphanumeric(),
        _ => false,
    }
}

/// Whether the type is surely not that of consent events, as opposed to a repeated or missing value.
fn is_other_type(token: &[u8]) -> bool {
    let Ok(token) = str::from_utf8(token) else {
        return true;
    };
    let value = Json::scanned(token);
    let text = value.text();
    !value.is_null()
        && !value.is_array()
        && !is_consent_type(Some(&text))
        && text.matches(CONSENT_TYPE).count() < 2
        && NullMarker::parse(&text).is_none()
}

/// Whether a value can be used as it stands, in any zone.
#[inline(never)]
fn is_readable(field: Field, token: &[u8]) -> bool {
    let Ok(token) = str::from_utf8(token) else {
        return false;
    };
    let value = Json::scanned(token);
    let text = value.text();
    if value.is_null() || text.is_empty() {
        return field != Field::Time;
    }
    if value.is_container()
        || NullMarker::parse(&text).is_some()
        || usual_spelling(field, &text).is_some()
    {
        return false;
    }
    match (field, field.kind()) {
        (_, kind @ (Kind::Milliseconds | Kind::Seconds)) => Zone::UTC.read(&text, kind).is_some(),
        (Field::State, _) => State::parse(&text).is_some(),
        (Field::Action, _) => Action::parse(&text).is_some(),
        (Field::Result, _) => Outcome::parse(&text).is_some(),
        (Field::EventType, _) => is_consent_type(Some(&text)),
        _ => true,
    }
}
