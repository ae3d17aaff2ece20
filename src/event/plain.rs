//! A quick test of the values that decide a consent, which is applied to every event of a dump.
//!
//! An event is *plain* if those values need no repair and no warning. It is then stored as it stands. Any other event
//! goes through a slower review, which repairs it or reports it. Each value is first compared with the bytes that
//! Verify normally writes, and is parsed only if that fails.
//!
//! A *token* is the JSON text of one value. The `token` argument of each function returns the token of a field, or
//! `None` if the event lacks that field.

use super::{
    Action, CONSENT_TYPE, Field, NullMarker, Outcome, State, is_consent_type,
    json::{Json, is_blank},
    null_marker::MAX_ASCII_MARKER_BYTES,
    time::Zone,
};

/// How many digits a present-day instant has in epoch milliseconds.
const MILLISECOND_DIGITS: usize = 13;
/// How many digits a present-day instant has in epoch seconds.
const SECOND_DIGITS: usize = 10;

/// Returns whether an event can be stored without a review.
#[inline(always)]
pub fn is_plain<'a>(token: impl Fn(Field) -> Option<&'a [u8]>) -> bool {
    match token(Field::EventType) {
        None | Some(b"\"privacy_consent\"") => {}
        Some(event_type) => {
            // Other events decide no consent, so they only need a time.
            if is_other_type(event_type) {
                return token(Field::Time).is_some_and(|time| time != b"null");
            }
            if !is_usable(Field::EventType, event_type) {
                return false;
            }
        }
    }

    // This is a macro so that each test is compiled for its own field.
    macro_rules! is_absent_or_usable {
        ($field:ident, $is_usual:expr) => {
            token(Field::$field)
                .is_none_or(|value| $is_usual(value) || is_usable(Field::$field, value))
        };
    }
    token(Field::Time).is_some()
        && is_absent_or_usable!(Time, is_integer::<MILLISECOND_DIGITS>)
        && is_absent_or_usable!(State, is_usual_state)
        && is_absent_or_usable!(Action, is_usual_action)
        && is_absent_or_usable!(Result, is_usual_result)
        // A state of one digit is not missing, which spares the longer test.
        && (matches!(token(Field::State), Some([_])) || !is_creation_without_state(&token))
        && is_absent_or_usable!(Start, is_integer::<SECOND_DIGITS>)
        && is_absent_or_usable!(End, is_integer::<SECOND_DIGITS>)
        && is_absent_or_usable!(Application, is_usual_name)
        && is_absent_or_usable!(AttributeId, is_usual_name)
        && is_absent_or_usable!(Subject, is_usual_name)
        && is_absent_or_usable!(Username, is_usual_name)
        && is_absent_or_usable!(ConsentId, is_usual_name)
        && (token(Field::Action).is_some() || has_data(&token))
}

/// Returns whether the event creates a consent but does not record what the person answered.
pub fn is_creation_without_state<'a>(token: impl Fn(Field) -> Option<&'a [u8]>) -> bool {
    let has_token =
        |field, word: &[u8]| token(field).is_some_and(|value| value.eq_ignore_ascii_case(word));
    token(Field::State).is_none_or(is_blank)
        && has_token(Field::Action, b"\"created\"")
        && has_token(Field::Result, b"\"success\"")
}

/// Returns whether the event has any documented field under `data`.
pub fn has_data<'a>(token: impl Fn(Field) -> Option<&'a [u8]>) -> bool {
    Field::ALL
        .iter()
        .any(|&field| field.path().starts_with("data.") && token(field).is_some())
}

/// Returns Verify's word for an action, a result or a type that `text` spells in another way, such as `UPDATE`.
///
/// Returns `None` if `text` needs no change or is not recognised.
pub fn usual_spelling(field: Field, text: &str) -> Option<&'static str> {
    let usual = match field {
        Field::Action => Action::parse(text)?.name(),
        Field::Result if is_console_result(text) => return None,
        Field::Result => Outcome::parse(text)?.name(),
        Field::EventType if !text.is_empty() && is_consent_type(Some(text)) => CONSENT_TYPE,
        _ => return None,
    };
    (!text.eq_ignore_ascii_case(usual)).then_some(usual)
}

/// Returns whether `text` is one of the words that Verify's console uses for a result, which are kept.
fn is_console_result(text: &str) -> bool {
    text.eq_ignore_ascii_case("successful") || text.eq_ignore_ascii_case("failed")
}

/// Returns whether a valid token looks like an integer with this many digits.
#[inline(always)]
fn is_integer<const DIGITS: usize>(token: &[u8]) -> bool {
    // A number with a fraction or an exponent has its dot in second place, or is longer.
    token.len() == DIGITS && token[0].is_ascii_digit() && token[1].is_ascii_digit()
}

#[inline(always)]
fn is_usual_state(token: &[u8]) -> bool {
    matches!(token, [b'1'..=b'5'])
}

#[inline(always)]
fn is_usual_result(token: &[u8]) -> bool {
    token == b"\"success\"" || token == b"\"failure\""
}

#[inline(always)]
fn is_usual_action(token: &[u8]) -> bool {
    token == b"\"created\"" || token == b"\"modified\"" || token == b"\"deleted\""
}

/// Returns whether the token is a string that cannot be a [`NullMarker`], judging by its first byte and its length.
#[inline(always)]
fn is_usual_name(token: &[u8]) -> bool {
    match token {
        // `NULL`, `nil` and `undefined` start like this. The 2 is for the quotes.
        [b'"', b'N' | b'n' | b'u', ..] => token.len() > MAX_ASCII_MARKER_BYTES + 2,
        [b'"', first, ..] => first.is_ascii_alphanumeric(),
        _ => false,
    }
}

/// Returns whether the type is certainly not that of consent events, as opposed to a repeated or missing value.
fn is_other_type(token: &[u8]) -> bool {
    let Ok(token) = str::from_utf8(token) else {
        return true;
    };
    let value = Json::from_valid(token);
    let text = value.text();
    !value.is_null()
        && !value.is_array()
        && !is_consent_type(Some(&text))
        && text.matches(CONSENT_TYPE).count() < 2
        && NullMarker::parse(&text).is_none()
}

/// Returns whether a value can be used as it stands, whatever the time zone.
#[inline(never)]
fn is_usable(field: Field, token: &[u8]) -> bool {
    let Ok(token) = str::from_utf8(token) else {
        return false;
    };
    let value = Json::from_valid(token);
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

    if field.kind().is_time() {
        return Zone::UTC.parse_field(&text, field.kind()).is_some();
    }
    match field {
        Field::State => State::parse(&text).is_some(),
        Field::Action => Action::parse(&text).is_some(),
        Field::Result => Outcome::parse(&text).is_some(),
        Field::EventType => is_consent_type(Some(&text)),
        _ => true,
    }
}
