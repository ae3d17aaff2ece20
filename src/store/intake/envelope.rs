//! Reads the time and the type of an event that is not yet stored.
//!
//! Both are needed for every event of a load, so each has a shortcut for the way in which Verify writes it.

use crate::{
    event::{
        Field, Kind, is_consent_type,
        json::Json,
        time::{Millis, Zone},
    },
    store::batch::BatchEvent,
};
use std::borrow::Cow;

/// The number of digits with which Verify writes a time, in milliseconds.
const USUAL_TIME_DIGITS: usize = 13;
const USUAL_CONSENT_TYPE: &[u8] = b"\"privacy_consent\"";

/// Returns the time of `event`, or `None` if it has no readable one.
pub fn read_time(event: BatchEvent<'_>, zone: &Zone) -> Option<Millis> {
    read_usual_time(event)
        .or_else(|| zone.parse_field(&read_text(event, Field::Time)?, Kind::Milliseconds))
}

/// Returns whether `event` is of the type that consent events have.
pub fn is_consent(event: BatchEvent<'_>) -> bool {
    event.field_token(Field::EventType) == Some(USUAL_CONSENT_TYPE)
        || is_consent_type(read_text(event, Field::EventType).as_deref())
}

fn read_usual_time(event: BatchEvent<'_>) -> Option<Millis> {
    let digits: &[u8; USUAL_TIME_DIGITS] = event.field_token(Field::Time)?.try_into().ok()?;
    if !digits.iter().all(u8::is_ascii_digit) {
        return None;
    }
    Some(
        digits
            .iter()
            .fold(0, |time, digit| time * 10 + Millis::from(digit - b'0')),
    )
}

/// Returns the text of `field`, or `None` if it is missing or null.
fn read_text(event: BatchEvent<'_>, field: Field) -> Option<Cow<'_, str>> {
    let value = Json::from_valid(str::from_utf8(event.field_token(field)?).ok()?);
    (!value.is_null()).then(|| value.text())
}
