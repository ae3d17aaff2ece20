//! Cheap tests that rule out most clients and addresses before the `burst` rule looks at their subjects.
//!
//! A burst of N subjects needs at least N events in one window, and counting events is much cheaper than finding out
//! who they are about. These tests only save time: they may keep an originator that has no burst, but never drop one
//! that has.

use crate::{
    consent::identity::hash::{Hash, hash_id_field},
    event::{Field, time::Millis},
    findings::{
        Thresholds,
        timed::{ORIGINATOR_FIELDS, OriginatorBucket, TimedEvent},
    },
    store::Row,
};
use foldhash::HashMap;

const BUCKET_COUNT: usize = OriginatorBucket::MAX.get() as usize + 1;

/// Returns the successful events of each originator that may have a burst, in time order.
///
/// `field_index` picks the kind of originator from [`ORIGINATOR_FIELDS`].
pub fn changes_by_busy_originator<'t, 'a>(
    events: &'t [TimedEvent<'a>],
    field_index: usize,
    thresholds: &Thresholds,
) -> Vec<Vec<&'t TimedEvent<'a>>> {
    let is_busy = find_busy_buckets(events, field_index, thresholds);
    let mut ids = OriginatorIdCache::new(ORIGINATOR_FIELDS[field_index]);
    let mut changes_by_id = HashMap::<Option<Hash>, Vec<_>>::default();
    for timed in events {
        if let Some(bucket) = bucket_index(timed, field_index)
            && is_busy[bucket]
        {
            let id = ids.lookup(bucket, timed.event);
            changes_by_id.entry(id).or_default().push(timed);
        }
    }
    changes_by_id.into_values().collect()
}

/// Returns whether any window holds at least `count` of the sorted `times`. `count` must not be zero.
pub fn has_window_with(times: &[Millis], count: usize, window: Millis) -> bool {
    times
        .windows(count)
        .any(|run| run[count - 1] - run[0] < window)
}

fn bucket_index(timed: &TimedEvent<'_>, field_index: usize) -> Option<usize> {
    timed.originators[field_index].map(|bucket| usize::from(bucket.get()))
}

/// Returns, for each bucket, whether some window holds enough of its events for a burst.
///
/// Originators that share a bucket add up, which can only keep more of them.
fn find_busy_buckets(
    events: &[TimedEvent<'_>],
    field_index: usize,
    thresholds: &Thresholds,
) -> Vec<bool> {
    let mut counts_in_window = vec![0_u32; BUCKET_COUNT];
    let mut is_busy = vec![false; BUCKET_COUNT];
    let mut window_start = 0;

    for timed in events {
        let Some(bucket) = bucket_index(timed, field_index) else {
            continue;
        };
        while events[window_start].time <= timed.time - thresholds.window() {
            if let Some(leaving) = bucket_index(&events[window_start], field_index) {
                counts_in_window[leaving] -= 1;
            }
            window_start += 1;
        }
        counts_in_window[bucket] += 1;
        is_busy[bucket] |= counts_in_window[bucket] as usize >= thresholds.burst_subjects.get();
    }
    is_busy
}

/// Remembers the last originator that was read in each bucket.
///
/// Reading a value is slow, and an event nearly always has the same originator as the previous one in its bucket.
struct OriginatorIdCache<'a> {
    field: Field,
    by_bucket: HashMap<usize, CachedOriginator<'a>>,
}

struct CachedOriginator<'a> {
    /// The event from which `id` was read.
    event: Row<'a>,
    id: Option<Hash>,
}

impl<'a> OriginatorIdCache<'a> {
    fn new(field: Field) -> Self {
        Self {
            field,
            by_bucket: HashMap::default(),
        }
    }

    /// Returns the full hash of the originator of `event`, which is in `bucket`.
    fn lookup(&mut self, bucket: usize, event: Row<'a>) -> Option<Hash> {
        if let Some(cached) = self.by_bucket.get(&bucket)
            && cached.event.shares_value_with(event, self.field)
        {
            return cached.id;
        }
        let id = hash_id_field(&event, self.field);
        self.by_bucket
            .insert(bucket, CachedOriginator { event, id });
        id
    }
}
