//! The questions whose answers more than one part of the screen shows. A view keeps its own to itself.

mod findings;

pub use findings::{FindFindings, Found};

use super::answers::{Asking, Question, Rest};
use crate::{
    backend::{Selection, Window},
    store::Key,
};
use std::ops::Range;

/// Something that can be put into the filter.
#[derive(Clone)]
pub struct Offer {
    pub label: String,
    /// A count, or what the name stands for.
    pub note: String,
    /// What taking it puts in place of `span` in the filter.
    pub text: String,
    pub span: Range<usize>,
}

#[derive(Clone, PartialEq)]
pub struct CountMatches(pub Selection);

#[derive(Clone, Copy, Default)]
pub struct MatchCounts {
    pub matches: usize,
    pub all: usize,
}

impl Question for CountMatches {
    type Answer = MatchCounts;
    const WHAT: &str = "the count";
    const REST: Rest = Rest::NONE;

    fn answer(&self, asking: &Asking) -> anyhow::Result<MatchCounts> {
        let count = |selection| asking.backend.count(selection, &asking.cancel);
        Ok(MatchCounts {
            matches: count(&self.0)?,
            all: count(&Selection::default())?,
        })
    }
}

/// The matches around an event.
#[derive(Clone, PartialEq)]
pub struct Matches {
    pub selection: Selection,
    pub around: Key,
    pub reach: usize,
}

impl Question for Matches {
    type Answer = Window;
    const WHAT: &str = "the events";
    const REST: Rest = Rest::NONE;

    fn answer(&self, asking: &Asking) -> anyhow::Result<Window> {
        asking
            .backend
            .window(&self.selection, self.around, self.reach, &asking.cancel)
    }
}
