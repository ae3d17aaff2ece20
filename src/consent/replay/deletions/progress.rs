//! Tracks the status of one history while deletions are being added to it.
//!
//! Replaying the history for every deletion would take quadratic time. Deletions come in time order, so this walk only
//! moves forward. Only its last *moment*, the run of events that their times do not order, may need to be redone.

use crate::{
    consent::{
        identity::facts::Facts,
        replay::{
            history::{History, HistoryWalk},
            terms::Terms,
            ties,
        },
    },
    event::{RecordStatus, time::Millis},
};

/// The deletions that have been assigned to a history, and a walk through both.
#[derive(Default)]
pub struct HistoryProgress<'a> {
    /// They join the history's events only at the end, since inserting each would move all the later events.
    pub deletions: Vec<Facts<'a>>,
    events_walked: usize,
    deletions_walked: usize,
    /// The last moment so far, which later events may still join.
    moment: Vec<Facts<'a>>,
    moment_end: Option<Millis>,
    moment_has_deletion: bool,
    terms_before_moment: Terms<'a>,
    /// A cache, which is cleared whenever the moment changes.
    terms_after_moment: Option<Terms<'a>>,
}

impl<'a> HistoryProgress<'a> {
    /// Returns the status that [`History::walk_until`] would find. `at` must not be less than in the last call.
    pub fn status_at(&mut self, history: &History<'a>, at: Millis) -> RecordStatus {
        let new_events = &history.events_until(at)[self.events_walked..];
        let new_deletions = &self.deletions[self.deletions_walked..];
        let mut unwalked = [new_events, new_deletions].concat();
        self.events_walked += new_events.len();
        self.deletions_walked = self.deletions.len();

        unwalked.sort_by_key(|facts| facts.time);
        for facts in unwalked {
            self.advance(facts);
        }

        // Without this shortcut, a large moment would be reordered for each deletion that joins it.
        if self.moment_has_deletion && ties::puts_deletions_last(self.moment.len()) {
            return RecordStatus::Deleted;
        }
        self.current_terms().status_at(at)
    }

    fn advance(&mut self, facts: Facts<'a>) {
        let starts_new_moment = self.moment_end.is_some_and(|end| end < facts.time);
        if starts_new_moment {
            self.terms_before_moment = self.current_terms();
            self.moment.clear();
            self.moment_has_deletion = false;
        }

        self.moment.push(facts);
        self.moment_has_deletion |= facts.is_deletion();
        self.moment_end = self.moment_end.max(Some(facts.latest_time()));
        self.terms_after_moment = None;
    }

    fn current_terms(&mut self) -> Terms<'a> {
        if let Some(terms) = self.terms_after_moment {
            return terms;
        }

        let mut walk = HistoryWalk {
            terms: self.terms_before_moment,
            ..HistoryWalk::default()
        };
        if !self.moment.is_empty() {
            self.moment.sort_by(Facts::chronological_cmp);
            walk.apply_moment(&self.moment);
        }
        self.terms_after_moment = Some(walk.terms);
        walk.terms
    }
}
