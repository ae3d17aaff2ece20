//! One person's consents side by side, each as a *lane* with its timeline and its record.
//!
//! Doubts come and go with any of a person's events, and finding them at one instant replays all of those events. For
//! a person with very many, only the latest part of each timeline therefore shows doubts.

use super::standing::Timeline;
use crate::{
    consent::{
        identity::{hash::ShortHash, person::Person},
        replay::consents::Consents,
        verdict::{assess::records_at, basis::Basis, doubt::Verdict, record::Record},
    },
    event::time::Millis,
};
use foldhash::HashSet;

/// How many events may be replayed in all to find the doubts in one person's timelines.
const MAX_REPLAYED_EVENTS: usize = 200_000;

/// One consent over its whole life.
pub struct Lane<'a> {
    /// The record at the instant that was asked about, or `None` if that is before the consent's first event.
    pub at_instant: Option<Record<'a>>,
    /// The record after all of its events.
    pub last: Record<'a>,
    pub timeline: Timeline,
}

/// Returns a lane for each of the person's consents, in the order of their first events.
pub fn lanes<'a>(person: &Person<'a>, basis: Basis<'_>) -> Vec<Lane<'a>> {
    let consents = person.consents();
    let mut timelines: Vec<Timeline> = consents
        .histories
        .iter()
        .map(Timeline::from_history)
        .collect();
    mark_doubts(&mut timelines, person, &consents, basis);

    let end_of_time = Basis {
        at: Millis::MAX,
        ..basis
    };
    let asked_records = records_at(person, &consents, basis);
    let last_records = records_at(person, &consents, end_of_time);

    let records = asked_records.into_iter().zip(last_records);
    records
        .zip(timelines)
        .filter_map(|((asked, last), timeline)| {
            Some(Lane {
                at_instant: asked,
                last: last?,
                timeline,
            })
        })
        .collect()
}

/// Marks the periods in which each consent's verdict is unsure.
fn mark_doubts<'a>(
    timelines: &mut [Timeline],
    person: &Person<'a>,
    consents: &Consents<'a>,
    basis: Basis<'_>,
) {
    let instants = turning_points(person, consents, timelines, basis);
    for (index, &from) in instants.iter().enumerate() {
        let until = instants.get(index + 1).copied().unwrap_or(Millis::MAX);
        let records = records_at(person, consents, Basis { at: from, ..basis });
        for (record, timeline) in records.iter().zip(timelines.iter_mut()) {
            if let Some(record) = record
                && record.verdict == Verdict::Unsure
            {
                timeline.mark_unsure(from..until);
            }
        }
    }
}

/// Returns the latest instants at which a doubt may come or go, in order, as many as the replay limit allows.
fn turning_points(
    person: &Person<'_>,
    consents: &Consents<'_>,
    timelines: &[Timeline],
    basis: Basis<'_>,
) -> Vec<Millis> {
    let events = person.events.iter().chain(&consents.contested);
    let event_times = events
        .filter(|facts| facts.has_time())
        .map(|facts| facts.time);
    let period_starts = timelines.iter().flat_map(Timeline::period_starts);
    let purposes: HashSet<ShortHash> = consents
        .histories
        .iter()
        .filter_map(|history| history.usage.purpose)
        .collect();
    let releases = purposes
        .into_iter()
        .flat_map(|purpose| basis.catalog.release_times(purpose, person.tenant));

    let mut instants: Vec<Millis> = event_times.chain(period_starts).chain(releases).collect();
    instants.sort_unstable();
    instants.dedup();

    let max_instants = (MAX_REPLAYED_EVENTS / person.events.len()).max(1);
    instants.split_off(instants.len().saturating_sub(max_instants))
}
