//! Turns a finished count into ordered lines.
//!
//! A count by period also lists its empty periods. Those are made as they are read, because one wrong
//! time can put millions of them between two events.

use super::{
    counts::{Counts, Grouping, ValueCount},
    interval::Interval,
};
use crate::{
    event::time::{Millis, Zone},
    text,
};
use rayon::prelude::*;
use std::{cmp::Ordering, iter::Peekable};

/// More periods than this can only come from a wrong time.
const MAX_PERIODS: Millis = 10_000_000;

/// One line of a count.
pub struct CountLine {
    pub count: usize,
    /// The start of its period. It is `None` without an interval, and for items without a time.
    pub start: Option<Millis>,
    /// One for each field of the grouping.
    pub labels: Vec<ValueCount>,
}

impl CountLine {
    fn zero(start: Option<Millis>) -> Self {
        Self {
            count: 0,
            start,
            labels: Vec::new(),
        }
    }

    /// Orders lines by time, then largest first, and then by their labels.
    fn order(a: &Self, b: &Self) -> Ordering {
        let a_labels = a.labels.iter().map(|value| &value.label);
        let b_labels = b.labels.iter().map(|value| &value.label);
        a.start
            .cmp(&b.start)
            .then(b.count.cmp(&a.count))
            .then_with(|| a_labels.cmp(b_labels))
    }
}

/// The counted times lie too far apart to list every period between them.
#[derive(Debug, thiserror::Error)]
#[error(
    "--every would list more than {} periods, from {first} to {last}: if one of those times is \
     wrong, leave it out with --since or --until; or else count longer periods",
    text::format_number(MAX_PERIODS as usize)
)]
pub struct TooManyPeriods {
    first: String,
    last: String,
}

impl Counts {
    /// Returns the groups as lines, in time order and then largest first.
    pub fn into_lines(self) -> Vec<CountLine> {
        let mut lines = Vec::with_capacity(self.groups.len());
        for group in self.groups {
            let count = group
                .distinct_values
                .map_or(group.items, |values| values.len());
            lines.push(CountLine {
                count,
                start: group.start,
                labels: group.labels,
            });
        }
        lines.par_sort_unstable_by(CountLine::order);
        lines
    }

    /// As [`Counts::into_lines`], but a count that is not by fields also has its zeros: a total of
    /// nothing, and each empty period between the first and the last.
    pub fn into_lines_with_zeros(
        self,
        grouping: &Grouping,
        zone: &Zone,
    ) -> Result<impl Iterator<Item = CountLine>, TooManyPeriods> {
        let mut lines = self.into_lines();
        if lines.is_empty() && grouping.fields.is_empty() && grouping.every.is_none() {
            lines.push(CountLine::zero(None));
        }
        let every = if grouping.fields.is_empty() {
            grouping.every
        } else {
            None
        };
        if let Some(every) = every {
            check_period_count(&lines, every, zone)?;
        }
        Ok(WithEmptyPeriods {
            lines: lines.into_iter().peekable(),
            every,
            zone,
            expected: None,
        })
    }
}

/// `lines` must be in time order.
fn check_period_count(
    lines: &[CountLine],
    every: Interval,
    zone: &Zone,
) -> Result<(), TooManyPeriods> {
    let mut starts = lines.iter().filter_map(|line| line.start);
    match (starts.next(), starts.next_back()) {
        (Some(first), Some(last)) if (last - first) / every.length() > MAX_PERIODS => {
            Err(TooManyPeriods {
                first: zone.format_long(first),
                last: zone.format_long(last),
            })
        }
        _ => Ok(()),
    }
}

/// Inserts a zero for each period that the lines skip.
struct WithEmptyPeriods<'a> {
    lines: Peekable<std::vec::IntoIter<CountLine>>,
    /// `None` if no period is to be inserted.
    every: Option<Interval>,
    zone: &'a Zone,
    /// The start of the period after the last one that was returned.
    expected: Option<Millis>,
}

impl Iterator for WithEmptyPeriods<'_> {
    type Item = CountLine;

    fn next(&mut self) -> Option<CountLine> {
        let next_start = self.lines.peek()?.start;
        let is_skipped = self.expected.is_some() && self.expected < next_start;
        let line = if is_skipped {
            CountLine::zero(self.expected)
        } else {
            self.lines.next()?
        };
        self.expected = self
            .every
            .zip(line.start)
            .and_then(|(every, start)| every.next(start, self.zone));
        Some(line)
    }
}
