//! Counts events over time, in buckets of equal length.
//!
//! Buckets have round lengths and start on round local times, so that an axis is easy to read. As a result, a histogram
//! may have fewer buckets than there is room for.

use crate::{
    event::time::{DAY, HOUR, MINUTE, Millis, SECOND, Zone},
    filter::{Context, Filter},
    store::Rows,
};

/// The counts for one interval of a [`Histogram`].
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bucket {
    pub events: usize,
    pub failures: usize,
    /// Denials, opt-outs and deletions that did not fail.
    pub withdrawals: usize,
}

/// Counts of events in consecutive intervals. The default has no buckets.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Histogram {
    /// The start of the first bucket.
    pub start: Millis,
    /// The length of each bucket.
    pub step: Millis,
    pub buckets: Vec<Bucket>,
}

impl Bucket {
    /// Returns the filter for the events that count as [`Bucket::failures`].
    pub fn failure_filter() -> Filter {
        parse_built_in_filter("result=failure,failed")
    }

    /// Returns the filter for the events that count as [`Bucket::withdrawals`].
    pub fn withdrawal_filter() -> Filter {
        parse_built_in_filter("(state=deny,opt-out OR action=deleted) result!=failure,failed")
    }
}

fn parse_built_in_filter(text: &str) -> Filter {
    Filter::parse(text, &Context::new(Zone::UTC), 0).unwrap_or_default()
}

/// Rounds `min_step` up to one of [`Histogram::round_steps`], or else to whole days.
fn round_up_step(min_step: Millis) -> Millis {
    let whole_days = (min_step + DAY - 1) / DAY * DAY;
    Histogram::round_steps()
        .find(|&step| step >= min_step)
        .unwrap_or(whole_days)
}

impl Histogram {
    /// Returns the round bucket lengths that are shorter than a day, in ascending order.
    pub fn round_steps() -> impl Iterator<Item = Millis> {
        const DIVISORS_OF_SIXTY: &[Millis] = &[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30];
        let multiples_by_unit: [(Millis, &[Millis]); 4] = [
            (1, &[1, 2, 5, 10, 20, 50, 100, 200, 500]),
            (SECOND, DIVISORS_OF_SIXTY),
            (MINUTE, DIVISORS_OF_SIXTY),
            (HOUR, &[1, 2, 3, 4, 6, 8, 12]),
        ];
        multiples_by_unit
            .into_iter()
            .flat_map(|(unit, multiples)| multiples.iter().map(move |multiple| multiple * unit))
    }

    /// Returns empty buckets that cover the times from `first` to `last` inclusive.
    ///
    /// There are at most `width` of them. A `width` below two is treated as two.
    pub fn empty((first, last): (Millis, Millis), width: usize, zone: &Zone) -> Self {
        // One bucket is spare, because the start is moved back to a round time.
        let max_buckets = width.max(2) as Millis;
        let step = round_up_step((last - first) / (max_buckets - 1) + 1);

        let local_first = first + Millis::from(zone.offset(first)) * SECOND;
        let start = first - local_first.rem_euclid(step);
        let bucket_count = ((last - start) / step + 1) as usize;
        Self {
            start,
            step,
            buckets: vec![Bucket::default(); bucket_count],
        }
    }

    /// Counts `events` in at most `width` buckets. There are no buckets if no event has a time.
    pub fn from_events(events: &Rows, width: usize, zone: &Zone) -> Self {
        let Some(span) = events.time_span() else {
            return Self::default();
        };
        let mut histogram = Self::empty(span, width, zone);
        let edges: Vec<Millis> = (0..=histogram.buckets.len())
            .map(|index| histogram.edge(index))
            .collect();

        let count_matches = |filter: Filter| events.matching(&filter.expr).histogram(&edges);
        let totals = events.histogram(&edges);
        let failures = count_matches(Bucket::failure_filter());
        let withdrawals = count_matches(Bucket::withdrawal_filter());

        for (index, bucket) in histogram.buckets.iter_mut().enumerate() {
            bucket.events = totals[index];
            bucket.failures = failures[index];
            bucket.withdrawals = withdrawals[index];
        }
        histogram
    }

    /// Returns the time at which bucket `index` starts, and the one before it ends.
    pub fn edge(&self, index: usize) -> Millis {
        self.start + index as Millis * self.step
    }

    /// Returns the index of the bucket that holds `time`, or `None` if no bucket does.
    pub fn index_of(&self, time: Millis) -> Option<usize> {
        let offset = time.checked_sub(self.start)?;
        let index = usize::try_from(offset.checked_div_euclid(self.step)?).ok()?;
        (index < self.buckets.len()).then_some(index)
    }

    /// Returns the number of events in the fullest bucket, or zero if there are no buckets.
    pub fn peak(&self) -> usize {
        self.buckets
            .iter()
            .map(|bucket| bucket.events)
            .max()
            .unwrap_or(0)
    }
}
