//! The words of a finding. Values of events stay apart from our own words, so that they can be masked.

use crate::{
    event::{Field, Fields},
    store::Row,
};
use std::cmp::Ordering;

/// A part of a message.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Phrase {
    Words(String),
    Value(Field, String),
}

impl<T: Into<String>> From<T> for Phrase {
    fn from(words: T) -> Self {
        Self::Words(words.into())
    }
}

impl Phrase {
    /// The first of `fields` that `event` has, or else the words of `fallback`.
    pub(super) fn first_of(event: Row<'_>, fields: &[Field], fallback: &str) -> Self {
        let value = fields
            .iter()
            .find_map(|&field| Some(Self::Value(field, event.text(field)?.into())));
        value.unwrap_or_else(|| fallback.into())
    }

    pub(super) fn person(event: Row<'_>) -> Self {
        Self::first_of(
            event,
            &[Field::Username, Field::Subject],
            "An unnamed subject",
        )
    }

    pub(super) fn purpose(event: Row<'_>) -> Self {
        Self::first_of(
            event,
            &[Field::PurposeName, Field::Target, Field::PurposeId],
            "a consent",
        )
    }

    fn as_part(&self) -> Part<'_> {
        match self {
            Self::Words(words) => (None, words),
            Self::Value(field, value) => (Some(*field), value),
        }
    }
}

/// The text of a phrase, after its field if it is a value.
type Part<'a> = (Option<Field>, &'a str);

/// Phrases in one text. A large dump has so many findings that a string for each phrase would be much of their memory.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    text: Box<str>,
    /// The field and the length of each phrase.
    phrases: Box<[(Option<Field>, u32)]>,
}

impl Message {
    pub fn of(phrases: &[Phrase]) -> Self {
        Self::of_parts(&phrases.iter().map(Phrase::as_part).collect::<Vec<_>>())
    }

    fn of_parts(parts: &[Part<'_>]) -> Self {
        let mut text = String::with_capacity(parts.iter().map(|(_, text)| text.len()).sum());
        parts.iter().for_each(|(_, part)| text.push_str(part));
        Self {
            text: text.into(),
            phrases: parts
                .iter()
                .map(|&(field, text)| (field, text.len() as u32))
                .collect(),
        }
    }

    pub fn followed_by(&self, words: &str) -> Self {
        Self::of_parts(&self.parts().chain([(None, words)]).collect::<Vec<_>>())
    }

    pub fn parts(&self) -> impl Iterator<Item = Part<'_>> {
        let mut rest = &*self.text;
        self.phrases.iter().map(move |&(field, length)| {
            let text;
            (text, rest) = rest.split_at(length as usize);
            (field, text)
        })
    }
}

impl Ord for Message {
    fn cmp(&self, other: &Self) -> Ordering {
        self.parts().cmp(other.parts())
    }
}

impl PartialOrd for Message {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
