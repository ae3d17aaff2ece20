//! Replays events to find where each consent stood at an instant, and how sure that is.

pub mod deletions;
pub mod history;
pub mod later;
pub mod terms;
pub mod ties;

use super::{
    identity::{
        catalog::{Catalog, PURPOSE},
        facts::by_content,
        hash::ShortHash,
        people::{People, Population},
        person::{Consents, Person},
    },
    verdict::{
        difference::Difference,
        doubt::{Doubt, DoubtKind, Verdict},
        objections::Objections,
        record::Record,
    },
};
use crate::{
    event::{Action, time::Millis},
    parallel,
    store::{Row, Rows},
};
use history::{History, HistoryWalk};
use later::changes_until;
use rayon::prelude::*;

/// The purposes for which the user says that consent to an earlier version still holds.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct AnyVersion {
    pub for_all: bool,
    /// Names or ids.
    pub purposes: Vec<String>,
}

impl AnyVersion {
    /// An id that tenants use for different purposes does not say which one is meant, so it holds for none.
    fn holds_for(&self, record: &Record<'_>, tenant: Option<ShortHash>, catalog: &Catalog) -> bool {
        let names_record = |listed: &String| {
            let reference = catalog.reference(PURPOSE, listed);
            catalog.refers_to(PURPOSE, &reference, record, tenant)
                && !catalog.is_ambiguous(PURPOSE, &reference)
        };
        self.for_all || self.purposes.iter().any(names_record)
    }
}

/// What a replay needs beside a person's own events.
#[derive(Clone, Copy)]
pub struct Basis<'b> {
    pub at: Millis,
    pub catalog: &'b Catalog,
    pub any_version: &'b AnyVersion,
}

#[derive(Default)]
pub struct Replay<'a> {
    /// In the order of their deciding events.
    pub records: Vec<Record<'a>>,
    /// Events that are in no record: they lack a time or a result, or fit no one record.
    pub unplaced: usize,
}

/// The rows that one thread has made, for its share of the people.
pub struct Share<'a, T> {
    /// In no order.
    pub rows: Vec<T>,
    /// How many events are in no record.
    pub unplaced: usize,
    /// The records whose answer changes after the asked instant, within the span that was asked about.
    pub later_changes: Vec<Difference<'a>>,
}

impl<T> Default for Share<'_, T> {
    fn default() -> Self {
        Self {
            rows: Vec::new(),
            unplaced: 0,
            later_changes: Vec::new(),
        }
    }
}

impl<'a> Replay<'a> {
    /// `events` are all the events of some people.
    pub fn of(events: &'a Rows, basis: Basis<'_>) -> Self {
        Self::of_people(
            Population::Everyone(&People::of(events, basis.catalog)),
            basis,
        )
    }

    pub fn of_people(people: Population<'_, 'a>, basis: Basis<'_>) -> Self {
        let shares = Self::in_shares(people, basis, basis.at);
        let records = shares.iter().flat_map(|share| &share.rows).collect();
        let records = by_deciding_event(records, |record| record.deciding);
        Self {
            records: records.into_par_iter().cloned().collect(),
            unplaced: shares.iter().map(|share| share.unplaced).sum(),
        }
    }

    /// Returns the records as the threads have made them, since to move them would double their memory.
    ///
    /// It also looks for changes after `basis.at` and before `span_end`.
    pub fn in_shares(
        people: Population<'_, 'a>,
        basis: Basis<'_>,
        span_end: Millis,
    ) -> Vec<Share<'a, Record<'a>>> {
        people.fold(|share: &mut Share<'a, Record<'a>>, person| {
            let consents = person.consents();
            let records = records(person, &consents, basis);
            share
                .later_changes
                .extend(changes_until(person, &consents, &records, basis, span_end));
            share.rows.extend(records.into_iter().flatten());
            share.unplaced += consents
                .unplaced
                .iter()
                .filter(|facts| facts.time <= basis.at)
                .count();
        })
    }
}

/// `items` in the order of their deciding events.
pub fn by_deciding_event<'i, 'a, T: Sync>(
    items: Vec<&'i T>,
    deciding: impl Fn(&T) -> Row<'a> + Sync,
) -> Vec<&'i T> {
    let mut timed: Vec<(Millis, &T)> =
        parallel::flat_map(&items, |&item| [(deciding(item).key().time, item)]);
    timed.par_sort_unstable_by(|one, other| {
        one.0
            .cmp(&other.0)
            .then_with(|| by_content(deciding(one.1), deciding(other.1)))
    });
    timed.into_iter().map(|(_, item)| item).collect()
}

/// For each of the person's histories, its record; `None` before its first event.
pub fn records<'a>(
    person: &Person<'a>,
    consents: &Consents<'a>,
    basis: Basis<'_>,
) -> Vec<Option<Record<'a>>> {
    let walks: Vec<HistoryWalk<'a>> = consents
        .histories
        .iter()
        .map(|history| history.walk_until(basis.at))
        .collect();
    let objections = Objections::among(consents, &walks, basis.at);
    let owner = person.best_named().event;
    let record = |(history, walk): (&History<'a>, &HistoryWalk<'a>)| {
        let (deciding, earlier) = walk.events.split_last()?;
        let mut record = Record {
            deciding: deciding.event,
            earlier: earlier.iter().map(|facts| facts.event).collect(),
            owner,
            terms: walk.terms,
            tenant: person
                .tenant
                .and_then(|tenant| basis.catalog.tenant_label(tenant)),
            at: basis.at,
            starts_midway: walk.events[0].action != Some(Action::Created),
            verdict: Verdict::NotGranted,
            doubts: Vec::new(),
        };
        if record.is_granted() {
            record.doubts = objections.to(history, walk);
            record
                .doubts
                .extend(old_version(&record, history, person, basis));
        }
        record.doubts.extend(Doubt::about(
            DoubtKind::EndUnknown,
            walk.terms.uncertain_period(basis.at),
        ));
        add_order_doubt(&mut record.doubts, walk, basis.at);
        record.doubts.sort_by_key(|doubt| doubt.kind);
        record.verdict = verdict(walk, !record.doubts.is_empty(), basis.at);
        Some(record)
    };
    consents.histories.iter().zip(&walks).map(record).collect()
}

fn old_version(
    record: &Record<'_>,
    history: &History<'_>,
    person: &Person<'_>,
    basis: Basis<'_>,
) -> Option<Doubt> {
    let latest = basis
        .catalog
        .latest_release(history.usage.purpose?, person.tenant, basis.at)?;
    (record.terms.version()? < latest.version
        && !basis
            .any_version
            .holds_for(record, person.tenant, basis.catalog))
    .then(|| Doubt {
        kind: DoubtKind::OldVersion,
        events: vec![latest.event.clone()],
        newer_version: Some(latest.version),
    })
}

/// Two grants do not disagree, whatever their words for it.
fn add_order_doubt(doubts: &mut Vec<Doubt>, walk: &HistoryWalk<'_>, at: Millis) {
    let answer = |terms: &terms::Terms<'_>| {
        (!terms.grants_at(at)).then(|| (terms.state(), terms.uncertain_period(at).is_some()))
    };
    let disagreeing = walk
        .alternatives
        .iter()
        .filter(|other| answer(&other.terms) != answer(&walk.terms));
    let Some(mut doubt) = Doubt::about(
        DoubtKind::Order,
        disagreeing.flat_map(|other| other.tied.iter().copied()),
    ) else {
        return;
    };
    for untimed in doubts.extract_if(.., |known| known.kind == DoubtKind::Order) {
        doubt.events.splice(..0, untimed.events);
    }
    doubts.push(doubt);
}

fn verdict(walk: &HistoryWalk<'_>, has_doubts: bool, at: Millis) -> Verdict {
    let mut possible = walk
        .alternatives
        .iter()
        .map(|other| &other.terms)
        .chain([&walk.terms]);
    let may_be_granted =
        possible.any(|terms| terms.grants_at(at) || terms.uncertain_period(at).is_some());
    match (may_be_granted, has_doubts) {
        (false, _) => Verdict::NotGranted,
        (true, true) => Verdict::Unsure,
        (true, false) => Verdict::Granted,
    }
}
