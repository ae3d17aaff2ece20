//! What happens to a person's records shortly after the instant that was asked about.
//!
//! A date means its midnight, and a time in a send log may lack its seconds. Either answer misleads if it changes
//! within the span that the user named, so the replay is repeated at each instant at which it could change.

use super::{
    assess::{RecordsAt, records_at},
    basis::Basis,
    difference::Difference,
    record::Record,
};
use crate::{
    consent::{
        identity::{people::Population, person::Person},
        replay::consents::Consents,
    },
    event::{Fields, time::Millis},
};
use foldhash::HashSet;

/// Each step replays all of a person's events. After this many replayed events, only the last instant is tried.
const MAX_REPLAYED_EVENTS: usize = 200_000;

/// A person's records at one of the later instants.
pub(super) struct LaterReplay<'a> {
    pub at: Millis,
    pub records: RecordsAt<'a>,
}

/// Steps through the instants before `end` at which a person's records could change.
pub(super) struct LaterReplays<'p, 'a> {
    person: &'p Person<'a>,
    consents: &'p Consents<'a>,
    basis: Basis<'p>,
    end: Millis,
    /// `None` once nothing more can change within the span.
    next_instant: Option<Millis>,
    steps_left: usize,
}

impl<'p, 'a> LaterReplays<'p, 'a> {
    /// Starts after `basis.at`, at which the person's records are `first`.
    pub fn new(
        person: &'p Person<'a>,
        consents: &'p Consents<'a>,
        first: &[Option<Record<'a>>],
        basis: Basis<'p>,
        end: Millis,
    ) -> Self {
        let steps_left = MAX_REPLAYED_EVENTS / person.events.len().max(1);
        let mut replays = Self {
            person,
            consents,
            basis,
            end,
            next_instant: None,
            steps_left,
        };
        replays.next_instant = replays.instant_after(basis.at, first);
        replays
    }

    /// Returns the next event, start, end or new purpose version after `at`, if it lies within the span.
    fn instant_after(&self, at: Millis, current: &[Option<Record<'a>>]) -> Option<Millis> {
        if self.end <= at.saturating_add(1) {
            return None;
        }

        let events = self.person.events.iter().chain(&self.consents.contested);
        let event_times = events.flat_map(|facts| [facts.time, facts.latest_time()]);
        let periods = current
            .iter()
            .flatten()
            .flat_map(|record| [record.terms.start(), record.terms.end()]);
        let purposes = self
            .consents
            .histories
            .iter()
            .filter_map(|history| history.usage.purpose);
        let releases = purposes.flat_map(|purpose| {
            self.basis
                .catalog
                .release_times(purpose, self.person.tenant)
        });

        let instants = event_times.chain(periods.flatten()).chain(releases);
        instants
            .filter(|&instant| at < instant && instant < self.end)
            .min()
    }
}

impl<'a> Iterator for LaterReplays<'_, 'a> {
    type Item = LaterReplay<'a>;

    fn next(&mut self) -> Option<Self::Item> {
        let next_instant = self.next_instant?;
        let at = if self.steps_left == 0 {
            self.end - 1
        } else {
            next_instant
        };
        self.steps_left = self.steps_left.saturating_sub(1);

        let records = records_at(self.person, self.consents, Basis { at, ..self.basis });
        self.next_instant = self.instant_after(at, &records);
        Some(LaterReplay { at, records })
    }
}

fn has_same_answer(before: Option<&Record<'_>>, after: &Record<'_>) -> bool {
    before.is_some_and(|before| {
        before.state() == after.state()
            && before.status() == after.status()
            && before.verdict == after.verdict
    })
}

/// Returns the first change of each record whose answer changes after `basis.at` and before `end`.
///
/// `first` are the person's records at `basis.at`.
pub(super) fn changes_until<'a>(
    person: &Person<'a>,
    consents: &Consents<'a>,
    first: &[Option<Record<'a>>],
    basis: Basis<'_>,
    end: Millis,
) -> Vec<Difference<'a>> {
    let mut changes = Vec::new();
    let mut changed_histories = HashSet::default();
    for replay in LaterReplays::new(person, consents, first, basis, end) {
        for (index, (before, after)) in first.iter().zip(replay.records).enumerate() {
            if let Some(after) = after
                && !has_same_answer(before.as_ref(), &after)
                && changed_histories.insert(index)
            {
                changes.push(Difference {
                    before: before.clone().map(Box::new),
                    after,
                });
            }
        }
    }
    changes
}

/// Returns the first change of each of the people's records after `basis.at` and before `end`.
pub fn later_changes<'a>(
    people: Population<'_, 'a>,
    basis: Basis<'_>,
    end: Millis,
) -> Vec<Difference<'a>> {
    let shares = people.fold(|changes: &mut Vec<_>, person| {
        let consents = person.consents();
        let first = records_at(person, &consents, basis);
        changes.extend(changes_until(person, &consents, &first, basis, end));
    });
    shares.into_iter().flatten().collect()
}
