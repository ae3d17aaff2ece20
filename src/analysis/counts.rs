//! Counts by period and by several fields, of events or records, or of the distinct values in them.

use crate::{
    event::{
        Field,
        time::{self, DAY, Millis, SECOND, Zone},
    },
    filter::{Filterable, Selector, each_label_of},
    store::{Count, Rows, Slice},
    text::{composed, fold},
};
use foldhash::{HashMap, HashSet};
use jiff::{ToSpan, civil::Date};
use std::str::FromStr;
use xxhash_rust::xxh3::xxh3_64;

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
        Ok(match (&*text.to_ascii_lowercase(), time::parse_duration(text)) {
            ("1mo" | "month", _) => Self::Month,
            ("1w" | "week", _) => Self::Week,
            ("1d" | "day", _) | (_, Some(DAY)) => Self::Day,
            ("hour", _) => Self::Clock(time::HOUR),
            (_, Some(length @ SECOND..DAY)) if DAY % length == 0 && length % SECOND == 0 => {
                Self::Clock(length)
            }
            _ => return Err("give 1h, 1d, 1w or 1mo, or a part of a day such as 15m or 6h"),
        })
    }
}

impl Interval {
    fn first_day(self, day: Date) -> Option<Date> {
        match self {
            Self::Week => day.checked_sub(day.weekday().to_monday_zero_offset().days()).ok(),
            Self::Month => Some(day.first_of_month()),
            Self::Clock(_) | Self::Day => Some(day),
        }
    }

    /// The start of the period that `at` is in.
    pub fn start(self, at: Millis, zone: &Zone) -> Option<Millis> {
        let Self::Clock(length) = self else { return zone.start_of(self.first_day(zone.date_of(at)?)?) };
        let offset = |at| Millis::from(zone.offset(at)) * SECOND;
        let start = at - (at + offset(at)).rem_euclid(length);
        // A clock change within the period moves its start, unless that would leave `at` outside it.
        Some(Some(start + offset(at) - offset(start)).filter(|&moved| moved <= at).unwrap_or(start))
    }

    /// A length such that no period starts but at a multiple of it, in any zone of today.
    pub fn grain(self) -> Millis {
        let (mut grain, mut rest) =
            (15 * time::MINUTE, if let Self::Clock(length) = self { length } else { DAY });
        while rest != 0 {
            (grain, rest) = (rest, grain % rest);
        }
        grain
    }

    fn next(self, start: Millis, zone: &Zone) -> Option<Millis> {
        // No period is longer than this, with a clock change in it, nor shorter than a third.
        let longest = match self {
            Self::Clock(length) => length,
            Self::Day => DAY,
            Self::Week => 7 * DAY,
            Self::Month => 31 * DAY,
        };
        (1..=8).filter_map(|thirds| self.start(start + longest * thirds / 3, zone)).find(|&next| next > start)
    }

    pub fn label(self, start: Millis, zone: &Zone) -> String {
        if let Self::Clock(_) = self { zone.rfc3339(start) } else { zone.format(start, "%Y-%m-%d") }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Grouping {
    pub fields: Vec<Selector>,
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
struct Group {
    labels: Vec<Count>,
    items: usize,
    values: HashSet<u64>,
}

/// One line of the result.
pub struct Counted {
    pub count: usize,
    /// `None` without an interval, or for items without a time.
    pub start: Option<Millis>,
    pub labels: Vec<Count>,
}

/// Labels that differ only in letter case are one, as they are to a filter.
#[derive(Default)]
pub struct Counts {
    groups: HashMap<(Option<Millis>, Vec<Option<String>>), Group>,
    /// The items that have no value of the field whose distinct values are counted.
    pub without_value: usize,
}

/// An item with several values is counted under each, and one without any under `None`.
fn labels(item: &impl Filterable, field: &Selector) -> Vec<Count> {
    let mut labels: Vec<Count> = Vec::new();
    each_label_of(item, field, |label, source, is_irregular| {
        if labels.iter().all(|known| known.label.as_deref().map(fold) != Some(fold(label))) {
            labels.push(Count { label: Some(label.into()), events: 0, source, is_irregular });
        }
    });
    if labels.is_empty() {
        vec![Count { label: None, events: 0, source: None, is_irregular: false }]
    } else {
        labels
    }
}

fn distinct_values(item: &impl Filterable, field: &Selector) -> Vec<u64> {
    let is_id = matches!(field.field(), Some(Field::Subject | Field::ConsentId | Field::Id));
    let mut values = Vec::new();
    each_label_of(item, field, |label, _, _| {
        values.extend(
            (!label.is_empty())
                .then(|| xxh3_64(if is_id { composed(label) } else { fold(label) }.as_bytes())),
        );
    });
    values
}

impl Group {
    /// The spelling that is shown must not depend on the order of the items.
    fn take_labels(&mut self, labels: Vec<Count>) {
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
    pub fn add(&mut self, grouping: &Grouping, item: &impl Filterable, time: Option<Millis>, times: usize) {
        let start = grouping.every.and_then(|every| every.start(time?, item.zone()));
        let values = grouping.distinct.as_ref().map(|field| distinct_values(item, field));
        self.without_value += if values.as_ref().is_some_and(Vec::is_empty) { times } else { 0 };
        let mut combinations = vec![Vec::new()];
        for field in &grouping.fields {
            let labels = labels(item, field);
            let longer = |earlier: &Vec<Count>| {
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

    /// A plain total is told even if it is zero, and so is each period between the first and the last.
    fn add_empty_groups(&mut self, every: Option<Interval>, zone: &Zone) {
        let starts = || self.groups.keys().filter_map(|(start, _)| *start);
        let empty: Vec<Option<Millis>> = match (every, starts().min().zip(starts().max())) {
            (Some(every), Some((first, last))) => {
                std::iter::successors(Some(first), |&start| every.next(start, zone))
                    .take_while(|&start| start < last)
                    .map(Some)
                    .collect()
            }
            (Some(_), None) => Vec::new(),
            (None, _) => vec![None],
        };
        empty.into_iter().for_each(|start| _ = self.groups.entry((start, Vec::new())).or_default());
    }

    /// In time order, and then largest first.
    pub fn lines(mut self, grouping: &Grouping, zone: &Zone) -> Vec<Counted> {
        if grouping.fields.is_empty() {
            self.add_empty_groups(grouping.every, zone);
        }
        let line = |((start, _), group): (_, Group)| Counted {
            count: if grouping.distinct.is_some() { group.values.len() } else { group.items },
            start,
            labels: group.labels,
        };
        let mut lines: Vec<Counted> = self.groups.into_iter().map(line).collect();
        lines.sort_unstable_by(|one, other| {
            let by_labels = || {
                one.labels.iter().map(|count| &count.label).cmp(other.labels.iter().map(|count| &count.label))
            };
            one.start.cmp(&other.start).then(other.count.cmp(&one.count)).then_with(by_labels)
        });
        lines
    }
}
