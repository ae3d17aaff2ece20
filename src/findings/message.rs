//! The text of a finding.
//!
//! A message is a sequence of *phrases*: fixed wording, and values taken from events. The two are kept apart so that
//! the values, which may be personal data, can be masked when the message is printed.

use crate::{
    event::{Field, Fields},
    store::Row,
};
use std::cmp::Ordering;

/// A part of a message.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Phrase {
    /// Fixed wording, which is never masked.
    Words(String),
    /// The value of an event's field.
    Value(Field, String),
}

impl<T: Into<String>> From<T> for Phrase {
    fn from(words: T) -> Self {
        Self::Words(words.into())
    }
}

impl Phrase {
    /// Returns the value of the first of `fields` that `event` has, or else the wording `fallback`.
    pub(super) fn value_or(event: Row<'_>, fields: &[Field], fallback: &str) -> Self {
        fields
            .iter()
            .find_map(|&field| Some(Self::Value(field, event.text(field)?.into())))
            .unwrap_or_else(|| fallback.into())
    }

    /// Names the person that `event` is about.
    pub(super) fn person(event: Row<'_>) -> Self {
        let fields = [Field::Username, Field::Subject];
        Self::value_or(event, &fields, "An unnamed subject")
    }

    /// Names the purpose that `event` is about.
    pub(super) fn purpose(event: Row<'_>) -> Self {
        let fields = [Field::PurposeName, Field::Target, Field::PurposeId];
        Self::value_or(event, &fields, "a consent")
    }

    fn as_part(&self) -> MessagePart<'_> {
        match self {
            Self::Words(words) => (None, words),
            Self::Value(field, value) => (Some(*field), value),
        }
    }
}

/// A borrowed phrase: its field, which is `None` for fixed wording, and its text.
type MessagePart<'a> = (Option<Field>, &'a str);

/// The field and the length in bytes of one phrase of a [`Message`].
#[derive(Debug, Clone, PartialEq, Eq)]
struct PhraseExtent {
    field: Option<Field>,
    length: u32,
}

/// A sequence of phrases, stored in one string.
///
/// A large dump has so many findings that a string for each phrase would take much of their memory.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    text: Box<str>,
    phrases: Box<[PhraseExtent]>,
}

impl Message {
    pub(super) fn from_phrases(phrases: &[Phrase]) -> Self {
        let parts: Vec<_> = phrases.iter().map(Phrase::as_part).collect();
        Self::from_parts(&parts)
    }

    fn from_parts(parts: &[MessagePart<'_>]) -> Self {
        let mut text = String::with_capacity(parts.iter().map(|(_, part)| part.len()).sum());
        let mut phrases = Vec::with_capacity(parts.len());
        for &(field, part) in parts {
            text.push_str(part);
            let length = part.len() as u32;
            phrases.push(PhraseExtent { field, length });
        }

        Self {
            text: text.into(),
            phrases: phrases.into(),
        }
    }

    /// Returns a copy with fixed wording appended.
    pub(super) fn followed_by(&self, words: &str) -> Self {
        let parts: Vec<_> = self.parts().chain([(None, words)]).collect();
        Self::from_parts(&parts)
    }

    /// Returns the field and the text of each phrase, in order. The field is `None` for fixed wording.
    pub fn parts(&self) -> impl Iterator<Item = MessagePart<'_>> {
        let mut rest = &*self.text;
        self.phrases.iter().map(move |phrase| {
            let (text, after) = rest.split_at(phrase.length as usize);
            rest = after;
            (phrase.field, text)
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
