//! A compact, time-ordered list of events for the aggregate rules (`burst` and `failure-spike`).
//!
//! These rules hold all events of a tenant at once, so each entry keeps only the few values that they read for every
//! event. An event's *originators* are the client and the network address that made the change.

use crate::{
    consent::identity::{
        facts::{self, compare_by_content},
        hash::Hash,
    },
    event::{Field, Outcome, time::Millis},
    store::{Key, Row, RowSlice},
};
use rayon::prelude::*;
use std::num::NonZeroU16;

/// The fields that identify who made a change.
pub const ORIGINATOR_FIELDS: [Field; 2] = [Field::Client, Field::Origin];

/// A 16-bit hash of a client or an address. Different values may share a bucket.
///
/// Buckets only select candidates, whose full values are then compared, so sharing one never changes a finding.
pub type OriginatorBucket = NonZeroU16;

/// Marks an entry that is to be dropped, because its event has no time or is not about consent.
const DROPPED: Millis = Key::UNTIMED;

/// A consent event that has a time.
///
/// There are millions of these, so the struct is packed to leave out padding. In return, its wide fields must be
/// copied rather than borrowed.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
pub struct TimedEvent<'a> {
    /// The earliest instant at which the event may have happened.
    pub time: Millis,
    pub event: Row<'a>,
    pub outcome: Option<Outcome>,
    /// The bucket for each of [`ORIGINATOR_FIELDS`], or `None` if the field is missing or the event did not succeed.
    pub originators: [Option<OriginatorBucket>; ORIGINATOR_FIELDS.len()],
}

impl TimedEvent<'_> {
    pub fn has_succeeded(&self) -> bool {
        self.outcome == Some(Outcome::Success)
    }

    pub fn has_failed(&self) -> bool {
        self.outcome == Some(Outcome::Failure)
    }
}

/// Returns the consent events in `slices` that have a time, sorted by time and then by content.
///
/// Of several events with the same content, the first to arrive is kept, as it is in a person's events. An event's
/// [`Key`] holds its time and then its arrival number, so the key breaks that tie.
pub fn in_time_order(mut slices: Vec<RowSlice<'_>>) -> Vec<TimedEvent<'_>> {
    slices.sort_by_cached_key(|slice| slice.rows().next().map(Row::key));
    let mut events = read_slices(&slices);
    events.retain(|timed| timed.time != DROPPED);

    if !events.is_sorted_by_key(|timed| timed.time) {
        // The stable sort merges the runs that are already in order.
        events.sort_by_key(|timed| timed.time);
    }
    for tied in events.chunk_by_mut(|a, b| a.time == b.time) {
        tied.sort_unstable_by(|a, b| {
            compare_by_content(a.event, b.event).then(a.event.key().cmp(&b.event.key()))
        });
    }

    events.dedup_by(|later, earlier| {
        later.time == earlier.time && compare_by_content(later.event, earlier.event).is_eq()
    });
    events
}

/// Reads the slices in parallel. Each fills its part of one shared list, so that no event is held twice.
fn read_slices<'a>(slices: &[RowSlice<'a>]) -> Vec<TimedEvent<'a>> {
    let Some(any_event) = slices.iter().find_map(|slice| slice.rows().next()) else {
        return Vec::new();
    };
    let placeholder = TimedEvent {
        time: DROPPED,
        event: any_event,
        outcome: None,
        originators: [None; _],
    };
    let mut events = vec![placeholder; slices.iter().map(RowSlice::len).sum()];

    let mut unassigned = &mut events[..];
    let mut parts = Vec::with_capacity(slices.len());
    for slice in slices {
        let (part, rest) = unassigned.split_at_mut(slice.len());
        parts.push(part);
        unassigned = rest;
    }

    slices
        .par_iter()
        .zip(parts)
        .for_each(|(slice, part)| read_slice(slice, part));
    events
}

/// Fills `output`, which has an entry for each event. Events that are not about consent get the time [`DROPPED`].
fn read_slice<'a>(slice: &RowSlice<'a>, output: &mut [TimedEvent<'a>]) {
    let times_at = facts::time_range_lookup(slice);
    let is_consent_at = facts::is_consent_lookup(slice);
    let outcomes = slice.decode(Field::Result, Outcome::parse);
    let originator_ids = ORIGINATOR_FIELDS.map(|field| facts::decode_ids(slice, field));

    for (index, (event, entry)) in slice.rows().zip(output).enumerate() {
        let outcome = outcomes.at(index);
        let originators = if outcome == Some(Outcome::Success) {
            originator_ids
                .each_ref()
                .map(|ids| ids.at(index).map(bucket_for))
        } else {
            [None; _]
        };
        let time = if is_consent_at(index) {
            let (earliest, _latest) = times_at(index, event);
            earliest
        } else {
            DROPPED
        };
        *entry = TimedEvent {
            time,
            event,
            outcome,
            originators,
        };
    }
}

fn bucket_for(originator: Hash) -> OriginatorBucket {
    OriginatorBucket::new(originator.get() as u16).unwrap_or(OriginatorBucket::MIN)
}
