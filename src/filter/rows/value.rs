//! The typed value of one field of a row.

use crate::event::{
    Field, Fields,
    json::{self, Json},
    time::{Millis, Zone},
};
use std::borrow::Cow;

/// The value of one field of a row, before it is written in some format.
pub enum RowValue<'a> {
    Null,
    Text(Cow<'a, str>),
    /// Text that is still in the JSON form in which an event holds it, and so can mostly be written as it is.
    Token(Cow<'a, str>),
    Number(i64),
    Boolean(bool),
    Instant(Millis),
    List(Vec<Cow<'a, str>>),
}

impl<'a> RowValue<'a> {
    /// Returns the text, or null if there is none.
    pub fn text(text: Option<impl Into<Cow<'a, str>>>) -> Self {
        text.map_or(Self::Null, |text| Self::Text(text.into()))
    }

    /// Returns the instant, or null if there is none.
    pub fn instant(instant: Option<Millis>) -> Self {
        instant.map_or(Self::Null, Self::Instant)
    }

    /// Returns the time in `field`. A value that cannot be read as a time is returned as text.
    pub fn from_time_field(item: &'a impl Fields, field: Field) -> Self {
        match item.instant(field) {
            Some(instant) => Self::Instant(instant),
            // An event whose own time is unreadable counts as having none.
            None if field == Field::Time => Self::Null,
            None => Self::text(item.text(field)),
        }
    }

    /// Returns the name of the consent state. A value that is not a recognised state is returned as text.
    pub fn from_state_field(item: &'a impl Fields) -> Self {
        match item.state() {
            Some(state) => Self::Text(state.name().into()),
            None => Self::text(item.text(Field::State)),
        }
    }

    /// Returns the value as the JSON that filters and counts read. An empty list counts as null.
    pub fn to_json(&self, zone: &Zone) -> String {
        match self {
            Self::Null => Json::NULL.raw().into(),
            Self::List(items) if items.is_empty() => Json::NULL.raw().into(),
            Self::List(items) => json::array(items.iter().map(|item| json::quote(item))),
            Self::Text(text) => json::quote(text),
            Self::Token(token) => token.to_string(),
            Self::Number(number) => number.to_string(),
            Self::Boolean(value) => value.to_string(),
            Self::Instant(instant) => json::quote(&zone.rfc3339(*instant)),
        }
    }
}
