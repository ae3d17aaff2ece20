//! Feeds the events of the store into [`Counts`].
//!
//! A segment keeps each distinct value of a field once, in a dictionary, and a small code for each
//! row. So the codes are counted first, and each value is turned into a label only once.

use super::counts::{Counts, Grouping, Label};
use crate::{
    event::{Field, Fields, json::Json, time::Millis},
    filter::{ColumnScope, Selector},
    parallel,
    store::{Rows, bits::Bits, query::SegmentRows, segment::Column},
    text::{fold, to_nfc},
};
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

/// A code has up to 16 bits, and one more tells it from a missing value.
const BITS_PER_CODE: u32 = 17;
/// The codes of this many columns fit into one `u128`.
const MAX_COMBINED_COLUMNS: usize = (u128::BITS / BITS_PER_CODE) as usize;

/// Decides which labels get a group. The others count as no value, and take no memory.
type LabelFilter<'a> = &'a (dyn Fn(&str) -> bool + Sync);

/// Rows that have the same values in every counted column, and the same period.
struct SimilarRows {
    first_row: usize,
    count: usize,
}

impl Rows {
    /// Counts the events as `grouping` says.
    pub fn count_groups(&self, grouping: &Grouping) -> Counts {
        let is_by_fields_only = grouping.every.is_none() && grouping.distinct.is_none();
        match grouping.fields.as_slice() {
            [] if is_by_fields_only => self.count_all(),
            [field] if is_by_fields_only => self.count_values(field),
            _ => self.count_segments(|counts, part| counts.add_combinations(part, grouping)),
        }
    }

    fn count_all(&self) -> Counts {
        let mut counts = Counts::default();
        if !self.is_empty() {
            counts.add_to_group(None, &[], self.len());
        }
        counts
    }

    /// Counts the events by the values of one field.
    pub fn count_values(&self, field: &Selector) -> Counts {
        self.count_wanted_values(field, &|_| true)
    }

    /// As [`Rows::count_values`], but labels that are not wanted count as no value.
    pub fn count_wanted_values(&self, field: &Selector, is_wanted: LabelFilter<'_>) -> Counts {
        self.count_segments(|counts, part| counts.add_values(part, field, is_wanted))
    }

    fn count_segments(&self, add: impl Fn(&mut Counts, &SegmentRows) + Sync) -> Counts {
        let count_share = |share: &[SegmentRows]| {
            let mut counts = Counts::default();
            for part in share {
                add(&mut counts, part);
            }
            counts
        };
        parallel::shares(&self.parts)
            .map(count_share)
            .reduce(Counts::default, Counts::merged)
    }

    /// Returns how many different values the events have. An event's value is that of the first of
    /// `fields` to have one.
    pub fn distinct(&self, fields: &[Field]) -> usize {
        let hash_share = |share: &[SegmentRows]| {
            let mut hashes = HashSet::default();
            for part in share {
                part.segment
                    .partition_by_first_value(fields, &part.rows, |column, rows| {
                        add_value_hashes(column, rows, &mut hashes);
                    });
            }
            hashes
        };
        let all_hashes =
            parallel::shares(&self.parts)
                .map(hash_share)
                .reduce_with(|mut all, share| {
                    all.extend(share);
                    all
                });
        all_hashes.map_or(0, |hashes| hashes.len())
    }
}

fn add_value_hashes(column: &Column, rows: &Bits, hashes: &mut HashSet<u64>) {
    let mut used_entries = Bits::empty(column.dictionary.len());
    column.for_each_entry(rows, |_, entry| used_entries.insert(entry));
    column.dictionary.for_each(|entry, token| {
        if used_entries.contains(entry) {
            hashes.insert(xxh3_64(to_nfc(&Json::from_valid(token).text()).as_bytes()));
        }
    });
}

/// Returns the columns whose codes decide every label of a row, or `None` if codes are not enough.
///
/// Which of several undocumented columns gives a label depends on the order of the event's keys.
fn deciding_columns<'a>(part: &'a SegmentRows, grouping: &Grouping) -> Option<Vec<&'a Column>> {
    let mut columns = Vec::new();
    for selector in grouping.selectors() {
        if selector.scope.fields().is_empty() {
            return None;
        }
        columns.extend(part.segment.columns_in(&selector.scope));
    }
    (columns.len() <= MAX_COMBINED_COLUMNS).then_some(columns)
}

fn combined_codes(columns: &[&Column], row: usize) -> u128 {
    let mut codes = 0;
    for column in columns {
        let code = column.entry(row).map_or(0, |entry| entry + 1);
        codes = codes << BITS_PER_CODE | code as u128;
    }
    codes
}

impl Counts {
    /// Counts some rows of a segment by one field, a column at a time.
    fn add_values(&mut self, part: &SegmentRows, field: &Selector, is_wanted: LabelFilter<'_>) {
        let mut unlabelled = Bits::clone(&part.rows);
        if let ColumnScope::FirstOf(fields) = &field.scope {
            part.segment
                .partition_by_first_value(fields, &part.rows, |column, rows| {
                    unlabelled.subtract(&self.add_column(column, field, rows, is_wanted));
                });
        } else {
            for column in part.segment.columns_in(&field.scope) {
                if !unlabelled.is_empty() {
                    unlabelled.subtract(&self.add_column(column, field, &unlabelled, is_wanted));
                }
            }
        }
        if !unlabelled.is_empty() {
            self.add_to_group(None, &[Label::default()], unlabelled.count());
        }
    }

    /// Counts `rows` by their values in one column, and returns those that had a label there.
    fn add_column(
        &mut self,
        column: &Column,
        field: &Selector,
        rows: &Bits,
        is_wanted: LabelFilter<'_>,
    ) -> Bits {
        let mut rows_per_entry = vec![0; column.dictionary.len()];
        column.for_each_entry(rows, |_, entry| rows_per_entry[entry] += 1);

        let mut labelled_entries = Bits::empty(rows_per_entry.len());
        let mut labels_of_entry = HashSet::default();
        column.dictionary.for_each(|entry, token| {
            if rows_per_entry[entry] == 0 {
                return;
            }
            let value = Json::from_valid(token);
            let may_repeat_labels = value.is_container() || !field.reads_whole_values();
            let is_irregular = field.is_irregular(value);
            labels_of_entry.clear();
            field.visit_labels(value, |text| {
                if is_wanted(text)
                    && (!may_repeat_labels || labels_of_entry.insert(fold(text).into_owned()))
                {
                    let label = Label {
                        text: Some(text),
                        source: column.field,
                        is_irregular,
                    };
                    self.add_to_group(None, &[label], rows_per_entry[entry]);
                    labelled_entries.insert(entry);
                }
            });
        });
        column.rows_with(&labelled_entries, rows)
    }

    /// Counts some rows of a segment by any grouping. Rows with the same codes are labelled once.
    fn add_combinations(&mut self, part: &SegmentRows, grouping: &Grouping) {
        let segment = &*part.segment;
        let Some(columns) = deciding_columns(part, grouping) else {
            for row in part.rows.iter() {
                let event = segment.row(row);
                self.add(grouping, &event, event.time(), 1);
            }
            return;
        };

        let mut combinations = HashMap::<(u128, Option<Millis>), SimilarRows>::default();
        for row in part.rows.iter() {
            let event = segment.row(row);
            let period = grouping
                .every
                .and_then(|every| every.start(event.time()?, event.zone()));
            let key = (combined_codes(&columns, row), period);
            combinations
                .entry(key)
                .or_insert(SimilarRows {
                    first_row: row,
                    count: 0,
                })
                .count += 1;
        }
        for similar in combinations.into_values() {
            let event = segment.row(similar.first_row);
            self.add(grouping, &event, event.time(), similar.count);
        }
    }
}
