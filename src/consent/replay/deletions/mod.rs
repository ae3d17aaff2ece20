//! Finds the history for each deletion that has no consent id.
//!
//! A *history* is the events of one consent, and its *use* is its purpose, attribute, access type and application. A
//! deletion *fits* a history if they agree on every part of the use that the deletion names. Of those that it fits, it
//! means one with exactly its use, then one that is not yet deleted, and then one that has not expired.
//!
//! A deletion ends the only consent that it can mean. If it could mean several, it stays *unplaced* and casts
//! doubt on them. One person may have very many consents and deletions, so candidates are looked up in an [`index`],
//! and [`progress`] walks each history only once, however many deletions ask for its status.

mod index;
mod progress;

use super::history::History;
use crate::{
    consent::identity::facts::Facts,
    event::{RecordStatus, time::Millis},
};
use foldhash::HashMap;
use index::{HistoryIndex, UsePattern};
use progress::HistoryProgress;

/// A deletion that fits more histories than this stays unplaced, even if only one of them is active.
const MAX_CANDIDATES: usize = 8;

/// Adds each of `deletions` to the history that it ends, or as a new history if it fits none.
///
/// `deletions` must be in chronological order. Returns those that could not be placed.
pub fn add_to_histories<'a>(
    deletions: Vec<Facts<'a>>,
    histories: &mut Vec<History<'a>>,
) -> Vec<Facts<'a>> {
    if deletions.is_empty() {
        return Vec::new();
    }

    let mut placer = DeletionPlacer::new(&deletions, histories);
    let mut unplaced = Vec::new();
    for deletion in deletions {
        if !placer.try_place(deletion) {
            unplaced.push(deletion);
        }
    }
    placer.finish();
    unplaced
}

struct DeletionPlacer<'h, 'a> {
    histories: &'h mut Vec<History<'a>>,
    lookup: HistoryIndex,
    /// Keyed by the index in `histories`.
    progress: HashMap<usize, HistoryProgress<'a>>,
}

impl<'h, 'a> DeletionPlacer<'h, 'a> {
    fn new(deletions: &[Facts<'a>], histories: &'h mut Vec<History<'a>>) -> Self {
        let mut lookup = HistoryIndex::new(deletions);
        for (index, history) in histories.iter().enumerate() {
            lookup.insert(index, history.usage, &history.events[0]);
        }
        Self {
            histories,
            lookup,
            progress: HashMap::default(),
        }
    }

    /// Returns whether the deletion is now in a history.
    fn try_place(&mut self, deletion: Facts<'a>) -> bool {
        let patterns = UsePattern::for_deletion(&deletion);
        if patterns.is_empty() {
            return false;
        }

        if !self.fits_any_history(&deletion, &patterns) {
            let index = self.histories.len();
            self.lookup.insert(index, deletion.usage, &deletion);
            self.histories.push(History::new(deletion));
            return true;
        }

        let Some(index) = self.only_candidate(&deletion, &patterns) else {
            return false;
        };
        self.assign(index, deletion);
        true
    }

    fn fits_any_history(&self, deletion: &Facts<'a>, patterns: &[UsePattern]) -> bool {
        patterns.iter().any(|&pattern| {
            let mut fitting = self.lookup.started_by(pattern, deletion.latest_time());
            fitting.next().is_some()
        })
    }

    /// Returns the index of the one history that the deletion must mean, or `None` if that is uncertain.
    fn only_candidate(&mut self, deletion: &Facts<'a>, patterns: &[UsePattern]) -> Option<usize> {
        let mut candidates = Vec::new();
        for pattern in patterns {
            // A deletion without an application never ends an application's consent, since it may well be about a
            // global consent that is not loaded.
            let pattern = pattern.with_application_of(deletion);
            let fitting = self.lookup.started_by(pattern, deletion.latest_time());
            candidates.extend(fitting.take(MAX_CANDIDATES + 1));
        }
        candidates.sort_unstable();
        candidates.dedup();
        if candidates.len() > MAX_CANDIDATES {
            return None;
        }

        let can_end_something = candidates
            .iter()
            .any(|&index| self.status_at(index, deletion.time) != RecordStatus::Deleted);

        prefer(&mut candidates, |index| {
            self.histories[index].usage == deletion.usage
        });
        prefer(&mut candidates, |index| {
            self.status_at(index, deletion.time) != RecordStatus::Deleted
        });
        prefer(&mut candidates, |index| {
            self.status_at(index, deletion.time) != RecordStatus::Expired
        });
        let [only] = candidates[..] else {
            return None;
        };

        // If the exact match is already deleted, the deletion may just as well mean a looser match that is not.
        if can_end_something && self.status_at(only, deletion.time) == RecordStatus::Deleted {
            return None;
        }
        Some(only)
    }

    fn status_at(&mut self, index: usize, at: Millis) -> RecordStatus {
        let progress = self.progress.entry(index).or_default();
        progress.status_at(&self.histories[index], at)
    }

    fn assign(&mut self, index: usize, deletion: Facts<'a>) {
        let history = &self.histories[index];
        let first = &history.events[0];
        let deletions = &mut self.progress.entry(index).or_default().deletions;

        // If their times are tied, the deletion may become the history's first event.
        if deletions.is_empty() && deletion.chronological_cmp(first).is_lt() {
            self.lookup.remove(index, history.usage, first);
            self.lookup.insert(index, history.usage, &deletion);
        }
        deletions.push(deletion);
    }

    /// Merges the assigned deletions into the events of their histories.
    fn finish(self) {
        for (index, progress) in self.progress {
            let events = &mut self.histories[index].events;
            events.extend(progress.deletions);
            events.sort_by(Facts::chronological_cmp);
        }
    }
}

/// Narrows several `candidates` to the preferred ones, unless none is preferred.
fn prefer(candidates: &mut Vec<usize>, mut is_preferred: impl FnMut(usize) -> bool) {
    if candidates.len() <= 1 {
        return;
    }
    let preferred: Vec<usize> = candidates
        .iter()
        .copied()
        .filter(|&index| is_preferred(index))
        .collect();
    if !preferred.is_empty() {
        *candidates = preferred;
    }
}
