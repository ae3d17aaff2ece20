//! Counts by period and by several fields, of events or records, or of the distinct values in them.

use crate::{
    event::{
        Field,
        time::{self, DAY, Millis, SECOND, Zone},
    },
    filter::{Filterable, Selector, each_label_of},
    store::{Rows, Slice, ValueCount},
    text::{composed, fold},
};
use foldhash::{HashMap, HashSet};
use jiff::{ToSpan, civil::Date};
use std::{cmp::Ordering, iter::Peekable, str::FromStr};
use xxhash_rust::xxh3::xxh3_64;

/// A count by period lists the empty periods too. More than this many can only come from a wrong time.
const MAX_PERIODS: Millis = 10_000_000;

/// The length of the periods that are counted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Interval {
    /// A length that a day is a multiple of.
    Clock(Millis),
    Day,
    /// From Monday.
    Week,
    Month,
}

impl FromStr for Interval {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(
            match (&*text.to_ascii_lowercase(), time::parse_duration(text)) {
                ("month", _) => Self::Month,
                _ if time::Length::parse(text) == Some(time::Length::MONTH) => Self::Month,
                ("1w" | "week", _) => Self::Week,
                ("1d" | "day", _) | (_, Some(DAY)) => Self::Day,
                ("hour", _) => Self::Clock(time::HOUR),
                (_, Some(length @ SECOND..DAY)) if DAY % length == 0 && length % SECOND == 0 => {
                    Self::Clock(length)
                }
                _ => return Err("give 1h, 1d, 1w or 1mo, or a part of a day such as 15m or 6h"),
            },
        )
    }
}

impl Interval {
    fn first_day(self, day: Date) -> Option<Date> {
        match self {
            Self::Week => day
                .checked_sub(day.weekday().to_monday_zero_offset().days())
                .ok(),
            Self::Month => Some(day.first_of_month()),
            Self::Clock(_) | Self::Day => Some(day),
        }
    }

    /// The start of the period that `at` is in.
    pub fn start(self, at: Millis, zone: &Zone) -> Option<Millis> {
        let Self::Clock(length) = self else {
            return zone.start_of(self.first_day(zone.date_of(at)?)?);
        };
        let offset = |at| Millis::from(zone.offset(at)) * SECOND;
        let start = at - (at + offset(at)).rem_euclid(length);
        // A clock change within the period moves its start, unless that would leave `at` outside it.
        Some(
            Some(start + offset(at) - offset(start))
                .filter(|&moved| moved <= at)
                .unwrap_or(start),
        )
    }

    /// A length such that no period starts but at a multiple of it, in any zone of today.
    pub fn grain(self) -> Millis {
        let (mut grain, mut rest) = (
            15 * time::MINUTE,
            if let Self::Clock(length) = self {
                length
            } else {
                DAY
            },
        );
        while rest != 0 {
            (grain, rest) = (rest, grain % rest);
        }
        grain
    }

    /// Returns the usual length of a period. A clock change may add to it, but no period is less than a third of it.
    fn length(self) -> Millis {
        match self {
            Self::Clock(length) => length,
            Self::Day => DAY,
            Self::Week => 7 * DAY,
            Self::Month => 31 * DAY,
        }
    }

    fn next(self, start: Millis, zone: &Zone) -> Option<Millis> {
        let mut starts =
            (1..=8).filter_map(|thirds| self.start(start + self.length() * thirds / 3, zone));
        starts.find(|&next| next > start)
    }

    pub fn label(self, start: Millis, zone: &Zone) -> String {
        if let Self::Clock(_) = self {
            zone.rfc3339(start)
        } else {
            zone.format(start, "%Y-%m-%d")
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Grouping {
    pub fields: Vec<Selector>,
    /// The name of each of the fields, as the user typed it.
    pub names: Vec<String>,
    pub every: Option<Interval>,
    /// Its distinct values are counted in place of the items.
    pub distinct: Option<Selector>,
}

impl Grouping {
    pub fn selectors(&self) -> impl Iterator<Item = &Selector> {
        self.fields.iter().chain(&self.distinct)
    }
}

#[derive(Default)]
struct CountGroup {
    labels: Vec<ValueCount>,
    items: usize,
    values: HashSet<u64>,
}

/// One line of the result.
pub struct CountLine {
    pub count: usize,
    /// `None` without an interval, or for items without a time.
    pub start: Option<Millis>,
    pub labels: Vec<ValueCount>,
}

/// Labels that differ only in letter case are one, as they are to a filter.
#[derive(Default)]
pub struct Counts {
    groups: HashMap<(Option<Millis>, Vec<Option<String>>), CountGroup>,
    /// The items that have no value of the field whose distinct values are counted.
    pub without_value: usize,
}

/// An item with several values is counted under each, and one without any under `None`.
fn labels(item: &impl Filterable, field: &Selector) -> Vec<ValueCount> {
    let mut labels: Vec<ValueCount> = Vec::new();
    each_label_of(item, field, |label, source, is_irregular| {
        if labels
            .iter()
            .all(|known| known.label.as_deref().map(fold) != Some(fold(label)))
        {
            labels.push(ValueCount {
                label: Some(label.into()),
                events: 0,
                source,
                is_irregular,
            });
        }
    });
    if labels.is_empty() {
        vec![ValueCount {
            label: None,
            events: 0,
            source: None,
            is_irregular: false,
        }]
    } else {
        labels
    }
}

fn distinct_values(item: &impl Filterable, field: &Selector) -> Vec<u64> {
    let is_id = matches!(
        field.field(),
        Some(Field::Subject | Field::ConsentId | Field::Id)
    );
    let mut values = Vec::new();
    each_label_of(item, field, |label, _, _| {
        values.extend(
            (!label.is_empty())
                .then(|| xxh3_64(if is_id { composed(label) } else { fold(label) }.as_bytes())),
        );
    });
    values
}

impl CountGroup {
    /// The spelling that is shown must not depend on the order of the items.
    fn take_labels(&mut self, labels: Vec<ValueCount>) {
        if self.labels.is_empty() {
            return self.labels = labels;
        }
        for (own, other) in self.labels.iter_mut().zip(labels) {
            let is_irregular = own.is_irregular && other.is_irregular;
            if other.label < own.label {
                *own = other;
            }
            own.is_irregular = is_irregular;
        }
    }
}

impl Counts {
    /// Counts `item`, which happened at `time`, as if there were `times` of it.
    pub fn add(
        &mut self,
        grouping: &Grouping,
        item: &impl Filterable,
        time: Option<Millis>,
        times: usize,
    ) {
        let start = grouping
            .every
            .and_then(|every| every.start(time?, item.zone()));
        let values = grouping
            .distinct
            .as_ref()
            .map(|field| distinct_values(item, field));
        self.without_value += if values.as_ref().is_some_and(Vec::is_empty) {
            times
        } else {
            0
        };
        let mut combinations = vec![Vec::new()];
        for field in &grouping.fields {
            let labels = labels(item, field);
            let longer = |earlier: &Vec<ValueCount>| {
                labels
                    .iter()
                    .map(|label| [&earlier[..], std::slice::from_ref(label)].concat())
                    .collect::<Vec<_>>()
            };
            combinations = combinations.iter().flat_map(longer).collect();
        }
        for labels in combinations {
            let key = labels
                .iter()
                .map(|count| count.label.as_deref().map(|label| fold(label).into_owned()))
                .collect();
            let group = self.groups.entry((start, key)).or_default();
            group.take_labels(labels);
            group.items += times;
            group.values.extend(values.iter().flatten());
        }
    }

    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// Counts rows on all cores.
    pub fn of_rows<T: Filterable + Sync>(rows: &[&T], grouping: &Grouping) -> Self {
        let shares = crate::parallel::map_shares(rows, |rows| {
            let mut counts = Self::default();
            for &row in rows {
                let time = grouping.every.and_then(|_| row.counted_time());
                counts.add(grouping, row, time, 1);
            }
            counts
        });
        shares.into_iter().reduce(Self::merged).unwrap_or_default()
    }

    pub fn of_events(events: &Rows, grouping: &Grouping) -> Self {
        let slices: Vec<Slice<'_>> = events.slices().collect();
        let shares = crate::parallel::map_shares(&slices, |slices| {
            let mut counts = Self::default();
            slices
                .iter()
                .flat_map(|slice| slice.rows())
                .for_each(|row| counts.add(grouping, &row, row.time(), 1));
            counts
        });
        shares.into_iter().reduce(Self::merged).unwrap_or_default()
    }

    pub fn merged(mut self, other: Self) -> Self {
        self.without_value += other.without_value;
        for (key, theirs) in other.groups {
            let own = self.groups.entry(key).or_default();
            own.take_labels(theirs.labels);
            own.items += theirs.items;
            own.values.extend(theirs.values);
        }
        self
    }

    /// Returns the lines in time order, and then largest first.
    ///
    /// A count that is not by fields also has its zeros: a total, and each period between the first and the last.
    pub fn lines(
        self,
        grouping: &Grouping,
        zone: &Zone,
    ) -> Result<impl Iterator<Item = CountLine>, TooManyPeriods> {
        let mut lines = Vec::with_capacity(self.groups.len());
        for ((start, _), group) in self.groups {
            let count = if grouping.distinct.is_some() {
                group.values.len()
            } else {
                group.items
            };
            lines.push(CountLine {
                count,
                start,
                labels: group.labels,
            });
        }
        lines.sort_unstable_by(CountLine::order);
        if lines.is_empty() && grouping.fields.is_empty() && grouping.every.is_none() {
            lines.push(CountLine::empty(None));
        }
        let filled_periods = if grouping.fields.is_empty() {
            grouping.every
        } else {
            None
        };
        if let Some(every) = filled_periods {
            check_period_count(&lines, every, zone)?;
        }
        Ok(WithEmptyPeriods {
            lines: lines.into_iter().peekable(),
            every: filled_periods,
            zone,
            expected: None,
        })
    }
}

impl CountLine {
    fn empty(start: Option<Millis>) -> Self {
        Self {
            count: 0,
            start,
            labels: Vec::new(),
        }
    }

    fn order(&self, other: &Self) -> Ordering {
        let own_labels = self.labels.iter().map(|count| &count.label);
        let other_labels = other.labels.iter().map(|count| &count.label);
        self.start
            .cmp(&other.start)
            .then(other.count.cmp(&self.count))
            .then_with(|| own_labels.cmp(other_labels))
    }
}

/// The counted times lie too far apart to list every period between them.
#[derive(Debug, thiserror::Error)]
#[error(
    "--every would list more than {} periods, from {first} to {last}: if one of those times is wrong, leave it out \
     with --since or --until; or else count longer periods",
    crate::text::grouped(MAX_PERIODS as usize)
)]
pub struct TooManyPeriods {
    first: String,
    last: String,
}

/// `lines` are in time order.
fn check_period_count(
    lines: &[CountLine],
    every: Interval,
    zone: &Zone,
) -> Result<(), TooManyPeriods> {
    let mut starts = lines.iter().filter_map(|line| line.start);
    match (starts.next(), starts.next_back()) {
        (Some(first), Some(last)) if (last - first) / every.length() > MAX_PERIODS => {
            Err(TooManyPeriods {
                first: zone.long(first),
                last: zone.long(last),
            })
        }
        _ => Ok(()),
    }
}

/// Inserts a zero for each period that the lines skip, without holding those in memory.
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
            CountLine::empty(self.expected)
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
