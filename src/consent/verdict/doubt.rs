//! Verdicts, and the doubts that explain why a record may not be the last word.
//!
//! A doubt cites the events that raise it, so that the user can settle what the events alone cannot. The names here
//! appear in the output, and `docs/verdicts.md` explains them.

use crate::{consent::identity::citation::Citation, store::Row};

/// Whether a consent can be relied on, in the light of all the loaded events.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// The record is an active grant, and nothing casts doubt on it.
    Granted,
    /// No reading of the events makes the record an active grant.
    NotGranted,
    /// A doubt could overturn the answer.
    Unsure,
}

impl Verdict {
    /// Returns the name that output and filters use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Granted => "granted",
            Self::NotGranted => "not-granted",
            Self::Unsure => "unsure",
        }
    }
}

/// The reasons for doubt, in the order in which a record lists them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum DoubtKind {
    /// A grant is followed by another record for the same use that is no grant.
    Replaced,
    /// An application's grant is followed by a global refusal of the same use.
    GlobalRefusal,
    /// A grant is followed by a withdrawal that failed.
    FailedWithdrawal,
    /// A grant is for an earlier version of its purpose than some other event has.
    OldVersion,
    /// Events that disagree cannot be put in order, or a withdrawal has no time.
    Order,
    /// A grant came after the end that it would inherit, or its start or end cannot be read.
    EndUnknown,
    /// A later withdrawal has no result, or fits this record and others too.
    Unplaced,
}

impl DoubtKind {
    /// Every kind, in order.
    pub const ALL: [Self; 7] = [
        Self::Replaced,
        Self::GlobalRefusal,
        Self::FailedWithdrawal,
        Self::OldVersion,
        Self::Order,
        Self::EndUnknown,
        Self::Unplaced,
    ];

    /// Returns the name that output and filters use.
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

/// One reason to distrust a record, with its evidence.
#[derive(Debug, Clone)]
pub struct Doubt {
    pub kind: DoubtKind,
    /// The events that raise the doubt, oldest first.
    pub events: Vec<Citation>,
    /// For [`DoubtKind::OldVersion`], the newest version of the purpose.
    pub newer_version: Option<i64>,
}

impl Doubt {
    /// A doubt cites the latest of its events, up to this many.
    pub(super) const MAX_CITED_EVENTS: usize = 10;

    /// Returns a doubt that cites the latest of `events`, or `None` if there are no events.
    pub(super) fn citing<'a>(
        kind: DoubtKind,
        events: impl IntoIterator<Item = Row<'a>>,
    ) -> Option<Self> {
        let mut events: Vec<Citation> = events.into_iter().map(Citation::new).collect();
        if events.is_empty() {
            return None;
        }

        events.sort();
        events.dedup();
        events.drain(..events.len().saturating_sub(Self::MAX_CITED_EVENTS));
        Some(Self {
            kind,
            events,
            newer_version: None,
        })
    }
}
