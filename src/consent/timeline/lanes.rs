//! One person's consents side by side: how each stood over time, and at one instant.

use super::standing::Timeline;
use crate::{
    consent::{
        identity::person::{Consents, Person},
        replay::{Basis, records},
        verdict::{doubt::Verdict, record::Record},
    },
    event::time::Millis,
};

/// Doubts come and go with any of a person's events, and each look at them replays all of those. So a
/// timeline shows them at the latest turns only, as many as this many replayed events allow.
const MAX_REPLAYED: usize = 200_000;

pub struct Lane<'a> {
    /// At the asked instant; `None` before its first event.
    pub then: Option<Record<'a>>,
    /// After all of its events.
    pub last: Record<'a>,
    pub timeline: Timeline,
}

/// The instants at which a doubt may come or go, in order.
fn turns(
    person: &Person<'_>,
    consents: &Consents<'_>,
    timelines: &[Timeline],
    basis: Basis<'_>,
) -> Vec<Millis> {
    let own = person
        .events
        .iter()
        .chain(&consents.contested)
        .filter(|facts| facts.has_time())
        .map(|facts| facts.time);
    let of_records = timelines
        .iter()
        .flat_map(|timeline| &timeline.0)
        .map(|&(at, _)| at);
    let purposes: foldhash::HashSet<_> = consents
        .histories
        .iter()
        .filter_map(|history| history.usage.purpose)
        .collect();
    let releases = purposes
        .into_iter()
        .flat_map(|purpose| basis.catalog.release_times(purpose, person.tenant));
    let mut turns: Vec<Millis> = own.chain(of_records).chain(releases).collect();
    turns.sort_unstable();
    turns.dedup();
    turns.split_off(
        turns
            .len()
            .saturating_sub((MAX_REPLAYED / person.events.len()).max(1)),
    )
}

/// In the order of their first events.
pub fn lanes<'a>(person: &Person<'a>, basis: Basis<'_>) -> Vec<Lane<'a>> {
    let consents = person.consents();
    let records_at = |at| records(person, &consents, Basis { at, ..basis });
    let mut timelines: Vec<Timeline> = consents.histories.iter().map(Timeline::of).collect();
    let turns = turns(person, &consents, &timelines, basis);
    for (index, &from) in turns.iter().enumerate() {
        for (record, timeline) in records_at(from).iter().zip(&mut timelines) {
            if record
                .as_ref()
                .is_some_and(|record| record.verdict == Verdict::Unsure)
            {
                timeline.cast_doubt(from, turns.get(index + 1).copied().unwrap_or(Millis::MAX));
            }
        }
    }
    let each = records_at(basis.at)
        .into_iter()
        .zip(records_at(Millis::MAX))
        .zip(timelines);
    each.filter_map(|((then, last), timeline)| {
        Some(Lane {
            then,
            last: last?,
            timeline,
        })
    })
    .collect()
}
