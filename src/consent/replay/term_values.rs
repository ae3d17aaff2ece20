//! The four *terms* that change in a consent's life: its state, start, end and purpose version.
//!
//! All four are held as numbers, so that one set of rules covers inheriting and comparing them.

use crate::{
    consent::identity::hash::parse_whole_number,
    event::{Field, Fields, State, changes::Change, json::Json},
    store::Row,
};

/// The value of one term.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum TermValue {
    /// No loaded event has set it.
    #[default]
    Unknown,
    /// It is known to have no value, as with the end of a consent that never expires.
    Absent,
    /// An event set it to something that cannot be parsed.
    Unreadable,
    /// A state's number, an instant in milliseconds, or a version.
    Number(i64),
}

impl TermValue {
    /// Parses `json` as a value of `field`. A local time is read in the time zone of `event`.
    pub fn parse(field: Field, json: Json<'_>, event: Row<'_>) -> Self {
        let text = json.text();
        if json.is_null() || text.is_empty() {
            return Self::Absent;
        }
        let number = match field {
            Field::State => State::parse(&text).map(|state| state as i64),
            Field::PurposeVersion => parse_whole_number(&text),
            _ => event.zone().parse_field(&text, field.kind()),
        };
        number.map_or(Self::Unreadable, Self::Number)
    }

    /// Returns the number, or `None` if the value is unknown, absent or unreadable.
    pub fn number(self) -> Option<i64> {
        match self {
            Self::Number(number) => Some(number),
            Self::Unknown | Self::Absent | Self::Unreadable => None,
        }
    }
}

/// One `T` for each of the four terms.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct PerTerm<T> {
    pub state: T,
    pub start: T,
    pub end: T,
    pub version: T,
}

impl<T: Copy> PerTerm<T> {
    /// Calls `value_for` with the field of each term.
    #[inline]
    pub fn from_fn(value_for: impl Fn(Field) -> T) -> Self {
        Self {
            state: value_for(Field::State),
            start: value_for(Field::Start),
            end: value_for(Field::End),
            version: value_for(Field::PurposeVersion),
        }
    }

    /// Returns the entry for `field`, or `None` if that field is not a term.
    #[inline]
    pub fn get(&self, field: Field) -> Option<T> {
        match field {
            Field::State => Some(self.state),
            Field::Start => Some(self.start),
            Field::End => Some(self.end),
            Field::PurposeVersion => Some(self.version),
            _ => None,
        }
    }

    /// Returns the entries in a fixed order.
    #[inline]
    pub fn to_array(self) -> [T; 4] {
        [self.state, self.start, self.end, self.version]
    }

    /// Returns the entries in the order of [`Self::to_array`], for updating.
    #[inline]
    pub fn each_mut(&mut self) -> [&mut T; 4] {
        [
            &mut self.state,
            &mut self.start,
            &mut self.end,
            &mut self.version,
        ]
    }
}

/// Returns the last entry for `field` in an event's `modified` list of changes.
pub fn last_change_to(changes: &[Change], field: Field) -> Option<&Change> {
    changes.iter().rfind(|change| change.field() == Some(field))
}
