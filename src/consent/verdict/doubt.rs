//! Verdicts, and the reasons why a record may not be the last word.

use crate::{
    event::{Field, Fields},
    store::{Key, Row},
};
use std::{cmp::Ordering, sync::Arc};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Granted,
    NotGranted,
    Unsure,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Granted => "granted",
            Self::NotGranted => "not-granted",
            Self::Unsure => "unsure",
        }
    }
}

/// In the order in which they are listed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum DoubtKind {
    Replaced,
    GlobalRefusal,
    FailedWithdrawal,
    OldVersion,
    Order,
    EndUnknown,
    Unplaced,
}

impl DoubtKind {
    pub const ALL: [Self; 7] = [
        Self::Replaced,
        Self::GlobalRefusal,
        Self::FailedWithdrawal,
        Self::OldVersion,
        Self::Order,
        Self::EndUnknown,
        Self::Unplaced,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Replaced => "replaced",
            Self::GlobalRefusal => "global-refusal",
            Self::FailedWithdrawal => "failed-withdrawal",
            Self::OldVersion => "old-version",
            Self::Order => "order",
            Self::EndUnknown => "end-unknown",
            Self::Unplaced => "unplaced",
        }
    }
}

/// An event that a doubt rests on. It may be someone else's, so it holds nothing personal.
#[derive(Debug, Clone)]
pub struct Citation {
    pub key: Key,
    pub id: Option<Arc<str>>,
}

impl Citation {
    pub fn of(event: Row<'_>) -> Self {
        Self {
            key: event.key(),
            id: event.text(Field::Id).map(Arc::from),
        }
    }
}

/// By time and id: the order of arrival has no say.
impl Ord for Citation {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.key.time, &self.id).cmp(&(other.key.time, &other.id))
    }
}

impl PartialOrd for Citation {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Citation {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Citation {}

#[derive(Debug, Clone)]
pub struct Doubt {
    pub kind: DoubtKind,
    /// Oldest first.
    pub events: Vec<Citation>,
    /// For an old version, the newest one.
    pub newer_version: Option<i64>,
}

impl Doubt {
    /// A doubt cites the latest of its events, up to this many.
    pub const MAX_CITED: usize = 10;

    /// `None` without an event.
    pub fn about<'a>(kind: DoubtKind, events: impl IntoIterator<Item = Row<'a>>) -> Option<Self> {
        let mut events: Vec<Citation> = events.into_iter().map(Citation::of).collect();
        events.sort();
        events.dedup();
        events.drain(..events.len().saturating_sub(Self::MAX_CITED));
        (!events.is_empty()).then_some(Self {
            kind,
            events,
            newer_version: None,
        })
    }
}
