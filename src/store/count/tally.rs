//! Counts events by the values of a field.

use crate::{
    event::{Field, json::Json},
    filter::{ColumnScope, Selector},
    parallel,
    store::{Rows, bits::Bits, column::Column, rows::SegmentRows},
    text::{composed, fold, same_folded},
};
use foldhash::fast::FixedState;
use hashbrown::HashTable;
use rayon::prelude::*;
use std::hash::BuildHasher;

#[derive(Debug, Clone, PartialEq)]
pub struct ValueCount {
    /// `None` for the events that have no value.
    pub label: Option<String>,
    pub events: usize,
    /// The field that the label was read from.
    pub source: Option<Field>,
    /// It was never the plain value of a documented field.
    pub is_irregular: bool,
}

/// Labels that differ only in letter case are one, as they are to a filter.
#[derive(Default)]
pub struct Tally {
    counts: HashTable<(u64, ValueCount)>,
    without: usize,
}

impl Tally {
    fn add(&mut self, label: &str, source: Option<Field>, is_irregular: bool, events: usize) {
        let folded = fold(label);
        let hash = FixedState::default().hash_one(&*folded);
        let is_same = |(own, count): &(u64, ValueCount)| {
            *own == hash
                && count
                    .label
                    .as_deref()
                    .is_some_and(|own| own == label || same_folded(own, &folded))
        };
        let entry = self.counts.entry(hash, is_same, |(hash, _)| *hash);
        let count = &mut entry
            .or_insert_with(|| {
                (
                    hash,
                    ValueCount {
                        label: Some(label.into()),
                        events: 0,
                        source,
                        is_irregular,
                    },
                )
            })
            .into_mut()
            .1;
        count.events += events;
        count.is_irregular &= is_irregular;
        // The spelling shown must not depend on which thread came first.
        if Some(label) < count.label.as_deref() {
            count.label = Some(label.into());
        }
        if source.map(|field| field as usize) < count.source.map(|field| field as usize) {
            count.source = source;
        }
    }

    /// Counts `events` that have the values of `item`.
    pub fn add_alike(
        &mut self,
        item: &impl crate::filter::Filterable,
        selector: &Selector,
        events: usize,
    ) {
        let mut counted = Vec::new();
        crate::filter::each_label_of(item, selector, |label, source, is_irregular| {
            if !counted
                .iter()
                .any(|folded: &String| same_folded(label, folded))
            {
                counted.push(fold(label).into());
                self.add(label, source, is_irregular, events);
            }
        });
        self.without += if counted.is_empty() { events } else { 0 };
    }

    pub fn merge(&mut self, other: Self) {
        self.without += other.without;
        other.counts.into_iter().for_each(|(_, count)| {
            self.add(
                count.label.as_deref().unwrap_or_default(),
                count.source,
                count.is_irregular,
                count.events,
            )
        });
    }

    /// Counts the rows of one column, and gives those that had a value.
    fn add_column(
        &mut self,
        column: &Column,
        selector: &Selector,
        within: &Bits,
        is_wanted: &impl Fn(&str) -> bool,
    ) -> Bits {
        let mut uses = vec![0; column.dictionary.len()];
        column.for_each_entry(within, |_, entry| uses[entry] += 1);
        let (mut labelled, mut several) = (Bits::none(uses.len()), foldhash::HashSet::default());
        column.dictionary.for_each(|entry, token| {
            let value = Json::scanned(token);
            let may_repeat = value.is_container() || !selector.reads_whole_values();
            if uses[entry] > 0 {
                several.clear();
                let is_irregular = selector.is_irregular(value);
                selector.each_label(value, |label| {
                    if is_wanted(label) && (!may_repeat || several.insert(fold(label).into_owned()))
                    {
                        self.add(label, column.field, is_irregular, uses[entry]);
                        labelled.insert(entry);
                    }
                });
            }
        });
        column.rows_with(&labelled, within)
    }

    fn add_part(
        mut self,
        part: &SegmentRows,
        selector: &Selector,
        is_wanted: &impl Fn(&str) -> bool,
    ) -> Self {
        let mut rest = Bits::clone(&part.rows);
        match &selector.scope {
            ColumnScope::FirstOf(fields) => {
                part.segment
                    .by_first_given(fields, &part.rows, |column, rows| {
                        rest.subtract(&self.add_column(column, selector, rows, is_wanted))
                    });
            }
            scope => {
                for column in part.segment.columns_in(scope) {
                    if !rest.is_empty() {
                        rest.subtract(&self.add_column(column, selector, &rest, is_wanted));
                    }
                }
            }
        }
        self.without += rest.count();
        self
    }

    pub fn distinct(&self) -> usize {
        self.counts.len()
    }

    /// The `limit` largest counts, largest first.
    pub fn largest(self, limit: usize) -> Vec<ValueCount> {
        let mut counts: Vec<ValueCount> = self.counts.into_iter().map(|(_, count)| count).collect();
        counts.extend((self.without > 0).then_some(ValueCount {
            label: None,
            events: self.without,
            source: None,
            is_irregular: false,
        }));
        let order = |one: &ValueCount, other: &ValueCount| {
            other
                .events
                .cmp(&one.events)
                .then_with(|| one.label.cmp(&other.label))
        };
        if counts.len() > limit {
            counts.select_nth_unstable_by(limit, order);
            counts.truncate(limit);
        }
        counts.par_sort_unstable_by(order);
        counts
    }
}

impl Rows {
    pub fn tally(&self, selector: &Selector) -> Tally {
        self.tally_where(selector, |_| true)
    }

    /// Labels that are not wanted count as none, and take no memory.
    pub fn tally_where(
        &self,
        selector: &Selector,
        is_wanted: impl Fn(&str) -> bool + Sync,
    ) -> Tally {
        let shares = parallel::map_shares(&self.parts, |parts| {
            parts.iter().fold(Tally::default(), |tally, part| {
                tally.add_part(part, selector, &is_wanted)
            })
        });
        let merged = shares.into_iter().reduce(|mut one, other| {
            one.merge(other);
            one
        });
        merged.unwrap_or_default()
    }

    /// How many events have each pair of values that `read` makes something of. A pair may be
    /// listed more than once.
    pub fn pairs<T: Send>(
        &self,
        fields: [Field; 2],
        read: impl Fn([&str; 2]) -> Option<T> + Sync,
    ) -> Vec<(T, usize)> {
        let of_part = |part: &SegmentRows| {
            let columns = [
                part.segment.column(fields[0])?,
                part.segment.column(fields[1])?,
            ];
            let mut counts = foldhash::HashMap::<(u16, u16), usize>::default();
            columns[0].for_each_entry(&part.rows, |row, entry| {
                if let Some(other) = columns[1].entry(row) {
                    *counts.entry((entry as u16, other as u16)).or_default() += 1;
                }
            });
            let pair = |((one, other), count): ((u16, u16), usize)| {
                let (one, other) = (
                    columns[0].dictionary.get(one.into()),
                    columns[1].dictionary.get(other.into()),
                );
                Some((
                    read([&Json::scanned(&one).text(), &Json::scanned(&other).text()])?,
                    count,
                ))
            };
            Some(counts.into_iter().filter_map(pair).collect::<Vec<_>>())
        };
        parallel::flat_map(&self.parts, |part| of_part(part).unwrap_or_default())
    }

    /// How many different values there are, where an event's is in the first of `fields` to have one.
    pub fn distinct(&self, fields: &[Field]) -> usize {
        let add = |mut hashes: foldhash::HashSet<u64>, part: &SegmentRows| {
            part.segment
                .by_first_given(fields, &part.rows, |column, rows| {
                    let mut used = Bits::none(column.dictionary.len());
                    column.for_each_entry(rows, |_, entry| used.insert(entry));
                    column.dictionary.for_each(|entry, token| {
                        _ = used.contains(entry)
                            && hashes.insert(xxhash_rust::xxh3::xxh3_64(
                                composed(&Json::scanned(token).text()).as_bytes(),
                            ))
                    });
                });
            hashes
        };
        let shares = parallel::map_shares(&self.parts, |parts| {
            parts.iter().fold(Default::default(), add)
        });
        shares
            .into_iter()
            .reduce(|mut one, other| {
                one.extend(other);
                one
            })
            .map_or(0, |hashes| hashes.len())
    }
}
