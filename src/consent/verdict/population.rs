//! Builds the records of many people, in parallel.
//!
//! Each thread works on a *share* of the people. A large answer stays in those shares and is sorted by reference,
//! since merging the records into one list would double their memory.

use super::{
    assess::records_at, basis::Basis, difference::Difference, later::changes_until, record::Record,
};
use crate::{
    consent::identity::{
        facts::compare_by_content,
        people::{People, Population},
    },
    event::time::Millis,
    store::{Row, Rows},
};
use rayon::prelude::*;

/// The records of some people at one instant, as one sorted list.
#[derive(Default)]
pub struct Replay<'a> {
    /// In the order of their deciding events.
    pub records: Vec<Record<'a>>,
    /// How many events are in no record, because they lack a time or a result, or fit no single record.
    pub unplaced: usize,
}

/// The rows that one thread has made for its share of the people.
pub struct ReplayShare<'a, T> {
    /// In no order.
    pub rows: Vec<T>,
    /// How many events are in no record.
    pub unplaced: usize,
    /// The records whose answer changes after the asked instant, within the span that was asked about.
    pub later_changes: Vec<Difference<'a>>,
}

// Deriving this would require `T: Default`.
impl<T> Default for ReplayShare<'_, T> {
    fn default() -> Self {
        Self {
            rows: Vec::new(),
            unplaced: 0,
            later_changes: Vec::new(),
        }
    }
}

impl<'a> Replay<'a> {
    /// Replays everyone in `events`, which must include all the events of each of those people.
    pub fn from_events(events: &'a Rows, basis: Basis<'_>) -> Self {
        let people = People::from_events(events, basis.catalog);
        Self::from_people(Population::Everyone(&people), basis)
    }

    /// Replays `people` up to `basis.at`.
    pub fn from_people(people: Population<'_, 'a>, basis: Basis<'_>) -> Self {
        let shares = Self::in_shares(people, basis, basis.at);
        let records = shares.iter().flat_map(|share| &share.rows).collect();
        let records = sort_by_deciding_event(records, |record| record.deciding);
        Self {
            records: records.into_par_iter().cloned().collect(),
            unplaced: shares.iter().map(|share| share.unplaced).sum(),
        }
    }

    /// Replays `people` up to `basis.at`, and returns the records unsorted, as the threads have made them.
    ///
    /// It also looks for changes after `basis.at` and before `span_end`.
    pub fn in_shares(
        people: Population<'_, 'a>,
        basis: Basis<'_>,
        span_end: Millis,
    ) -> Vec<ReplayShare<'a, Record<'a>>> {
        people.fold(|share: &mut ReplayShare<'a, Record<'a>>, person| {
            let consents = person.consents();
            let records = records_at(person, &consents, basis);
            let changes = changes_until(person, &consents, &records, basis, span_end);
            let unplaced = consents.unplaced.iter();

            share.later_changes.extend(changes);
            share.rows.extend(records.into_iter().flatten());
            share.unplaced += unplaced.filter(|facts| facts.time <= basis.at).count();
        })
    }
}

/// An item with the time of its deciding event, so that most comparisons need not follow the reference.
struct TimedItem<'i, T> {
    time: Millis,
    item: &'i T,
}

/// Returns `items` sorted by their deciding events: by time, and then by content.
pub fn sort_by_deciding_event<'i, 'a, T: Sync>(
    items: Vec<&'i T>,
    deciding: impl Fn(&T) -> Row<'a> + Sync,
) -> Vec<&'i T> {
    let mut timed: Vec<TimedItem<'i, T>> = items
        .par_iter()
        .map(|&item| TimedItem {
            time: deciding(item).key().time,
            item,
        })
        .collect();
    timed.par_sort_unstable_by(|left, right| {
        left.time
            .cmp(&right.time)
            .then_with(|| compare_by_content(deciding(left.item), deciding(right.item)))
    });
    timed.into_iter().map(|entry| entry.item).collect()
}
