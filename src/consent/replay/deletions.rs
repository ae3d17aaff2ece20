//! Places the deletions that have no consent id. Each ends the only record that it can mean.
//!
//! One person may have very many records and deletions, so a deletion looks its candidates up in an index, and each
//! history is walked only once, however many deletions ask for its status.

use super::{
    history::{History, HistoryWalk},
    terms::Terms,
    ties,
};
use crate::{
    consent::identity::{
        facts::Facts,
        hash::{DataUse, Hash, ShortHash, hash_name},
    },
    event::{Field, Fields, RecordStatus, time::Millis},
};
use foldhash::HashMap;
use std::collections::BTreeSet;

/// Among more records than this, a deletion does not look for the only active one.
const MAX_COMPARED: usize = 8;

/// Adds each of `deletions` to the history that it ends, or as a history of its own if it fits none.
///
/// `deletions` must be in [`Facts::order`]. Returns those that could not be placed.
pub fn place<'a>(deletions: Vec<Facts<'a>>, histories: &mut Vec<History<'a>>) -> Vec<Facts<'a>> {
    if deletions.is_empty() {
        return Vec::new();
    }
    let mut placer = Placer::new(&deletions, histories);
    let mut unplaced = Vec::new();
    for deletion in deletions {
        if !placer.try_place(deletion) {
            unplaced.push(deletion);
        }
    }
    placer.finish();
    unplaced
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum PurposePattern {
    Id(ShortHash),
    /// The name in a history's first event. Two purposes may have had one name, which then stands for neither id.
    Name(Option<Hash>),
}

impl PurposePattern {
    fn name_in(facts: &Facts<'_>) -> Self {
        Self::Name(facts.event.purpose().map(|name| hash_name(&name)))
    }
}

/// What a deletion asks of a history's attribute, access type or application.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum PartPattern {
    Any,
    Exactly(Option<ShortHash>),
}

/// Describes the histories that a deletion may end.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct UsePattern {
    purpose: PurposePattern,
    attribute: PartPattern,
    access: PartPattern,
    application: PartPattern,
}

impl UsePattern {
    /// Returns the patterns of which a history must fit one. A deletion without a purpose has none.
    fn for_deletion(deletion: &Facts<'_>) -> Vec<Self> {
        let usage = deletion.usage;
        let Some(purpose) = usage.purpose else {
            return Vec::new();
        };
        let part = |value: Option<ShortHash>| {
            if deletion.is_whole || value.is_some() {
                PartPattern::Exactly(value)
            } else {
                PartPattern::Any
            }
        };
        let by_id = Self {
            purpose: PurposePattern::Id(purpose),
            attribute: part(usage.attribute),
            access: part(usage.access),
            application: part(usage.application),
        };
        let mut patterns = vec![by_id];
        if deletion.event.text(Field::PurposeId).is_none() {
            patterns.push(Self {
                purpose: PurposePattern::name_in(deletion),
                ..by_id
            });
        }
        patterns
    }

    /// Returns every pattern with this `purpose` that a history with `usage` fits.
    fn fitted_by(purpose: PurposePattern, usage: DataUse) -> impl Iterator<Item = Self> {
        let part = |value, is_any| {
            if is_any {
                PartPattern::Any
            } else {
                PartPattern::Exactly(value)
            }
        };
        (0..8).map(move |any_bits: u8| Self {
            purpose,
            attribute: part(usage.attribute, any_bits & 1 != 0),
            access: part(usage.access, any_bits & 2 != 0),
            application: part(usage.application, any_bits & 4 != 0),
        })
    }

    fn with_application_of(self, deletion: &Facts<'_>) -> Self {
        Self {
            application: PartPattern::Exactly(deletion.usage.application),
            ..self
        }
    }
}

/// A history, in the order of the times of their first events.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct HistoryStart {
    time: Millis,
    number: usize,
}

/// The histories that fit each pattern. It holds only the patterns that some deletion will ask for.
struct HistoryIndex {
    starts: HashMap<UsePattern, BTreeSet<HistoryStart>>,
    has_names: bool,
}

impl HistoryIndex {
    fn new(deletions: &[Facts<'_>]) -> Self {
        let mut starts = HashMap::default();
        for deletion in deletions {
            for pattern in UsePattern::for_deletion(deletion) {
                starts.insert(pattern, BTreeSet::new());
                starts.insert(pattern.with_application_of(deletion), BTreeSet::new());
            }
        }
        let has_names = starts
            .keys()
            .any(|pattern| matches!(pattern.purpose, PurposePattern::Name(_)));
        Self { starts, has_names }
    }

    /// Returns the patterns that a history with this `usage` and this `first` event fits.
    fn patterns(
        &self,
        usage: DataUse,
        first: &Facts<'_>,
    ) -> impl Iterator<Item = UsePattern> + use<> {
        let by_id = usage.purpose.map(PurposePattern::Id);
        let by_name = self.has_names.then(|| PurposePattern::name_in(first));
        by_id
            .into_iter()
            .chain(by_name)
            .flat_map(move |purpose| UsePattern::fitted_by(purpose, usage))
    }

    fn insert(&mut self, number: usize, usage: DataUse, first: &Facts<'_>) {
        for pattern in self.patterns(usage, first) {
            if let Some(starts) = self.starts.get_mut(&pattern) {
                starts.insert(HistoryStart {
                    time: first.time,
                    number,
                });
            }
        }
    }

    fn remove(&mut self, number: usize, usage: DataUse, first: &Facts<'_>) {
        for pattern in self.patterns(usage, first) {
            if let Some(starts) = self.starts.get_mut(&pattern) {
                starts.remove(&HistoryStart {
                    time: first.time,
                    number,
                });
            }
        }
    }

    /// Returns the numbers of the histories that fit `pattern` and have started by `time`.
    fn started_by(&self, pattern: UsePattern, time: Millis) -> impl Iterator<Item = usize> {
        self.starts[&pattern]
            .iter()
            .take_while(move |start| start.time <= time)
            .map(|start| start.number)
    }
}

/// The deletions that a history has been given, and a walk through it that only moves forward.
#[derive(Default)]
struct HistoryProgress<'a> {
    /// They join the history's events at the end, since to insert each would move all the later ones.
    deletions: Vec<Facts<'a>>,
    events_walked: usize,
    deletions_walked: usize,
    /// The last of the [moments](super::history::moments) so far, which later events may still join.
    moment: Vec<Facts<'a>>,
    moment_end: Option<Millis>,
    moment_has_deletion: bool,
    before_moment: Terms<'a>,
    /// `None` if the moment has changed since this was worked out.
    after_moment: Option<Terms<'a>>,
}

impl<'a> HistoryProgress<'a> {
    /// Returns the status that [`History::walk_until`] would find. `at` must not be less than in the last call.
    fn status_at(&mut self, history: &History<'a>, at: Millis) -> RecordStatus {
        let events = &history.until(at)[self.events_walked..];
        let mut unwalked = [events, &self.deletions[self.deletions_walked..]].concat();
        self.events_walked += events.len();
        self.deletions_walked = self.deletions.len();
        unwalked.sort_by_key(|facts| facts.time);
        for facts in unwalked {
            self.walk(facts);
        }
        // Otherwise a large moment would be put in order again for each deletion that joins it.
        if self.moment_has_deletion && ties::puts_deletions_last(self.moment.len()) {
            return RecordStatus::Deleted;
        }
        self.terms().status_at(at)
    }

    fn walk(&mut self, facts: Facts<'a>) {
        if self.moment_end.is_some_and(|end| end < facts.time) {
            self.before_moment = self.terms();
            self.moment.clear();
            self.moment_has_deletion = false;
        }
        self.moment.push(facts);
        self.moment_has_deletion |= facts.is_deletion();
        self.moment_end = self.moment_end.max(Some(facts.latest_time()));
        self.after_moment = None;
    }

    fn terms(&mut self) -> Terms<'a> {
        *self.after_moment.get_or_insert_with(|| {
            let mut walk = HistoryWalk {
                terms: self.before_moment,
                ..HistoryWalk::default()
            };
            if !self.moment.is_empty() {
                self.moment.sort_by(Facts::order);
                walk.take(&self.moment);
            }
            walk.terms
        })
    }
}

struct Placer<'h, 'a> {
    histories: &'h mut Vec<History<'a>>,
    index: HistoryIndex,
    /// By the number of the history.
    progress: HashMap<usize, HistoryProgress<'a>>,
}

impl<'h, 'a> Placer<'h, 'a> {
    fn new(deletions: &[Facts<'a>], histories: &'h mut Vec<History<'a>>) -> Self {
        let mut index = HistoryIndex::new(deletions);
        for (number, history) in histories.iter().enumerate() {
            index.insert(number, history.usage, &history.events[0]);
        }
        Self {
            histories,
            index,
            progress: HashMap::default(),
        }
    }

    /// Returns whether the deletion is now in a history.
    fn try_place(&mut self, deletion: Facts<'a>) -> bool {
        let patterns = UsePattern::for_deletion(&deletion);
        if patterns.is_empty() {
            return false;
        }
        let fits_any = |&pattern| {
            self.index
                .started_by(pattern, deletion.latest_time())
                .next()
                .is_some()
        };
        if !patterns.iter().any(fits_any) {
            self.index
                .insert(self.histories.len(), deletion.usage, &deletion);
            self.histories.push(History::new(deletion));
            return true;
        }
        let Some(number) = self.only_one_meant(&deletion, &patterns) else {
            return false;
        };
        self.add_to_history(number, deletion);
        true
    }

    fn only_one_meant(&mut self, deletion: &Facts<'a>, patterns: &[UsePattern]) -> Option<usize> {
        let mut numbers = Vec::new();
        for pattern in patterns {
            // Without an application it may well be about a global consent that is not loaded.
            let fitting = self.index.started_by(
                pattern.with_application_of(deletion),
                deletion.latest_time(),
            );
            numbers.extend(fitting.take(MAX_COMPARED + 1));
        }
        numbers.sort_unstable();
        numbers.dedup();
        if numbers.len() > MAX_COMPARED {
            return None;
        }
        prefer(&mut numbers, |number| {
            self.histories[number].usage == deletion.usage
        });
        prefer(&mut numbers, |number| {
            self.status_at(number, deletion.time) != RecordStatus::Deleted
        });
        prefer(&mut numbers, |number| {
            self.status_at(number, deletion.time) != RecordStatus::Expired
        });
        if let [only] = numbers[..] {
            Some(only)
        } else {
            None
        }
    }

    fn status_at(&mut self, number: usize, at: Millis) -> RecordStatus {
        self.progress
            .entry(number)
            .or_default()
            .status_at(&self.histories[number], at)
    }

    fn add_to_history(&mut self, number: usize, deletion: Facts<'a>) {
        let history = &self.histories[number];
        let deletions = &mut self.progress.entry(number).or_default().deletions;
        // Where their times are tied, the deletion may become the history's first event.
        if deletions.is_empty() && deletion.order(&history.events[0]).is_lt() {
            self.index.remove(number, history.usage, &history.events[0]);
            self.index.insert(number, history.usage, &deletion);
        }
        deletions.push(deletion);
    }

    fn finish(self) {
        for (number, progress) in self.progress {
            let events = &mut self.histories[number].events;
            events.extend(progress.deletions);
            events.sort_by(Facts::order);
        }
    }
}

/// Narrows several `numbers` to those that pass `test`, unless none does.
fn prefer(numbers: &mut Vec<usize>, mut test: impl FnMut(usize) -> bool) {
    if numbers.len() > 1 {
        let passing: Vec<usize> = numbers
            .iter()
            .copied()
            .filter(|&number| test(number))
            .collect();
        if !passing.is_empty() {
            *numbers = passing;
        }
    }
}
