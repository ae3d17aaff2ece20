//! Defines the questions whose answers several parts of the screen show.
//!
//! A question is a query to the back end that runs on a background thread. Only one of each type runs at a time, so
//! the parts that share a type must request the same value. A question that only one view needs lives with that view.

mod findings;

pub use findings::{FindFindings, IndexedFindings};

use super::answers::{Question, QuestionContext, RefreshDelay};
use crate::{
    backend::{Selection, Window},
    store::Key,
};
use std::ops::Range;

/// A completion or a correction that the user can put into the filter.
#[derive(Clone)]
pub struct FilterSuggestion {
    pub label: String,
    /// The text beside the label: a count, or what the name stands for.
    pub note: String,
    /// The text that replaces `span` when the suggestion is accepted.
    pub text: String,
    /// A byte range of the filter's text.
    pub span: Range<usize>,
}

/// Counts the events that match a selection.
#[derive(Clone, PartialEq)]
pub struct CountMatches(pub Selection);

/// The answer to [`CountMatches`].
#[derive(Clone, Copy, Default)]
pub struct MatchCounts {
    pub matches: usize,
    /// The number of events, whether they match or not.
    pub total: usize,
}

impl Question for CountMatches {
    type Answer = MatchCounts;
    const DESCRIPTION: &str = "the count";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::NONE;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<MatchCounts> {
        let Self(selection) = self;
        let count = |selection| context.backend.count(selection, &context.cancel);
        let everything = Selection::default();
        let matches = count(selection)?;
        let total = if selection.is_unrestricted() {
            matches
        } else {
            count(&everything)?
        };
        Ok(MatchCounts { matches, total })
    }
}

/// Fetches the matching events that are nearest to one event in time order.
#[derive(Clone, PartialEq)]
pub struct FetchMatches {
    pub selection: Selection,
    pub around: Key,
    /// The least number of matches to fetch on each side of `around`, if there are that many.
    pub reach: usize,
}

impl Question for FetchMatches {
    type Answer = Window;
    const DESCRIPTION: &str = "the events";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::NONE;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<Window> {
        context
            .backend
            .window(&self.selection, self.around, self.reach, &context.cancel)
    }
}
