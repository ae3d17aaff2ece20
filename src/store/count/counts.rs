//! Groups items by their period and their labels, and counts each group.
//!
//! A label is the text under which a value is counted, such as `opt-out` for the state 4. Labels that
//! differ only in letter case are one group, as they are one value to a filter. Partial counts can be
//! merged, and the result does not depend on their order.

use super::interval::Interval;
use crate::{
    event::{Field, time::Millis},
    filter::{Filterable, Selector, visit_row_labels},
    parallel,
    text::{fold, folds_to, to_nfc},
};
use foldhash::{HashSet, fast::FixedState};
use hashbrown::HashTable;
use rayon::prelude::*;
use std::hash::{BuildHasher, Hash, Hasher};
use xxhash_rust::xxh3::xxh3_64;

/// What to count by. The default is one total.
#[derive(Debug, Clone, Default)]
pub struct Grouping {
    pub fields: Vec<Selector>,
    /// The name of each of the fields, as the user typed it.
    pub names: Vec<String>,
    pub every: Option<Interval>,
    /// The field whose distinct values are counted in place of the items.
    pub distinct: Option<Selector>,
}

impl Grouping {
    /// Returns the grouping by these fields alone.
    pub fn by_fields(fields: impl IntoIterator<Item = Selector>) -> Self {
        let fields: Vec<Selector> = fields.into_iter().collect();
        let names = fields.iter().map(|field| field.name.clone()).collect();
        Self {
            fields,
            names,
            ..Self::default()
        }
    }

    /// Returns every field that the count reads.
    pub fn selectors(&self) -> impl Iterator<Item = &Selector> {
        self.fields.iter().chain(&self.distinct)
    }
}

/// One value of a field, and how many items of a group have it.
#[derive(Debug, Clone, PartialEq)]
pub struct ValueCount {
    /// `None` for the items that have no value.
    pub label: Option<String>,
    pub events: usize,
    /// The documented field that the label was read from, if any.
    pub source: Option<Field>,
    /// The label was never the plain value of a documented field, so it may hold anything.
    pub is_irregular: bool,
}

/// A label that is being added, before it is known whether it must be copied.
#[derive(Clone, Copy, Default)]
pub(super) struct Label<'a> {
    pub text: Option<&'a str>,
    pub source: Option<Field>,
    pub is_irregular: bool,
}

impl Label<'_> {
    fn to_value(self) -> ValueCount {
        ValueCount {
            label: self.text.map(String::from),
            events: 0,
            source: self.source,
            is_irregular: self.is_irregular,
        }
    }
}

impl ValueCount {
    fn as_label(&self) -> Label<'_> {
        Label {
            text: self.label.as_deref(),
            source: self.source,
            is_irregular: self.is_irregular,
        }
    }

    fn has_text(&self, text: Option<&str>) -> bool {
        match (self.label.as_deref(), text) {
            (Some(label), Some(text)) => label == text || folds_to(label, &fold(text)),
            (label, text) => label == text,
        }
    }

    /// Keeps the smallest spelling and source, so that neither depends on which thread came first.
    fn absorb(&mut self, label: Label<'_>) {
        if label.text < self.label.as_deref() {
            self.label = label.text.map(String::from);
        }
        self.source = self.source.min(label.source);
        self.is_irregular &= label.is_irregular;
    }
}

/// The items that have one period and one label for each field.
pub(super) struct CountGroup {
    hash: u64,
    pub start: Option<Millis>,
    pub labels: Vec<ValueCount>,
    pub items: usize,
    /// The hashes of the values of [`Grouping::distinct`].
    pub distinct_values: Option<HashSet<u64>>,
}

/// The result of a count, or of a part of one.
#[derive(Default)]
pub struct Counts {
    pub(super) groups: HashTable<CountGroup>,
    /// How many items have no value in the field whose distinct values are counted.
    pub without_value: usize,
}

/// Returns the distinct labels of `item`, or one empty label if it has none.
fn labels_of(item: &impl Filterable, field: &Selector) -> Vec<ValueCount> {
    let mut labels: Vec<ValueCount> = Vec::new();
    visit_row_labels(item, field, |text, source, is_irregular| {
        let text = Some(text);
        if !labels.iter().any(|label| label.has_text(text)) {
            labels.push(
                Label {
                    text,
                    source,
                    is_irregular,
                }
                .to_value(),
            );
        }
    });
    if labels.is_empty() {
        labels.push(Label::default().to_value());
    }
    labels
}

/// Returns every way to choose one label for each field.
fn combinations(labels_by_field: &[Vec<ValueCount>]) -> Vec<Vec<Label<'_>>> {
    let mut combinations = vec![Vec::new()];
    for labels in labels_by_field {
        let mut longer = Vec::with_capacity(combinations.len() * labels.len());
        for combination in &combinations {
            for label in labels {
                longer.push([combination.as_slice(), &[label.as_label()]].concat());
            }
        }
        combinations = longer;
    }
    combinations
}

/// Returns the hashes of an item's values in `field`. Ids differ by letter case, and other values do not.
fn value_hashes(item: &impl Filterable, field: &Selector) -> Vec<u64> {
    let is_id = matches!(
        field.field(),
        Some(Field::Subject | Field::ConsentId | Field::Id)
    );
    let mut hashes = Vec::new();
    visit_row_labels(item, field, |label, _, _| {
        if !label.is_empty() {
            let normalised = if is_id { to_nfc(label) } else { fold(label) };
            hashes.push(xxh3_64(normalised.as_bytes()));
        }
    });
    hashes
}

impl Counts {
    /// Counts rows, such as consent records, on all cores.
    pub fn of_rows<T: Filterable + Sync>(rows: &[&T], grouping: &Grouping) -> Self {
        let count_share = |share: &[&T]| {
            let mut counts = Self::default();
            for &row in share {
                let time = grouping.every.and_then(|_| row.counted_time());
                counts.add(grouping, row, time, 1);
            }
            counts
        };
        parallel::shares(rows)
            .map(count_share)
            .reduce(Self::default, Self::merged)
    }

    /// Counts `item`, which happened at `time`, as if there were `times` of it.
    ///
    /// An item with several values in a field is counted under each.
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
        let distinct_values = grouping
            .distinct
            .as_ref()
            .map(|field| value_hashes(item, field));
        if distinct_values.as_ref().is_some_and(Vec::is_empty) {
            self.without_value += times;
        }

        let labels: Vec<_> = grouping
            .fields
            .iter()
            .map(|field| labels_of(item, field))
            .collect();
        for combination in combinations(&labels) {
            let group = self.add_to_group(start, &combination, times);
            if let Some(values) = &distinct_values {
                group.distinct_values.get_or_insert_default().extend(values);
            }
        }
    }

    /// Adds `items` to the group with this period and these labels, and returns that group.
    pub(super) fn add_to_group(
        &mut self,
        start: Option<Millis>,
        labels: &[Label<'_>],
        items: usize,
    ) -> &mut CountGroup {
        let mut hasher = FixedState::default().build_hasher();
        start.hash(&mut hasher);
        for label in labels {
            label.text.map(fold).hash(&mut hasher);
        }
        let hash = hasher.finish();

        let is_same = |group: &CountGroup| {
            let mut pairs = group.labels.iter().zip(labels);
            group.hash == hash
                && group.start == start
                && pairs.all(|(known, new)| known.has_text(new.text))
        };
        let new_group = || CountGroup {
            hash,
            start,
            labels: labels.iter().map(|label| label.to_value()).collect(),
            items: 0,
            distinct_values: None,
        };
        let group = self
            .groups
            .entry(hash, is_same, |group| group.hash)
            .or_insert_with(new_group)
            .into_mut();

        group.items += items;
        for (known, &new) in group.labels.iter_mut().zip(labels) {
            known.absorb(new);
        }
        group
    }

    /// Returns the sum of two counts by the same grouping.
    pub fn merged(mut self, mut other: Self) -> Self {
        if self.groups.len() < other.groups.len() {
            std::mem::swap(&mut self, &mut other);
        }
        self.without_value += other.without_value;
        for theirs in other.groups {
            let labels: Vec<Label<'_>> = theirs.labels.iter().map(ValueCount::as_label).collect();
            let group = self.add_to_group(theirs.start, &labels, theirs.items);
            if let Some(values) = theirs.distinct_values {
                group.distinct_values.get_or_insert_default().extend(values);
            }
        }
        self
    }

    /// Returns the sum of all groups.
    pub fn total(&self) -> usize {
        self.groups.iter().map(|group| group.items).sum()
    }

    /// Returns whether nothing has been counted.
    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// Returns how many different values a count by one field has found.
    pub fn distinct(&self) -> usize {
        let has_value =
            |group: &&CountGroup| group.labels.iter().all(|value| value.label.is_some());
        self.groups.iter().filter(has_value).count()
    }

    /// Returns the `limit` commonest values of a count by one field, commonest first.
    pub fn largest(self, limit: usize) -> Vec<ValueCount> {
        let mut values = Vec::with_capacity(self.groups.len());
        for mut group in self.groups {
            if let Some(value) = group.labels.pop() {
                values.push(ValueCount {
                    events: group.items,
                    ..value
                });
            }
        }
        let order = |a: &ValueCount, b: &ValueCount| {
            b.events.cmp(&a.events).then_with(|| a.label.cmp(&b.label))
        };
        if values.len() > limit {
            values.select_nth_unstable_by(limit, order);
            values.truncate(limit);
        }
        values.par_sort_unstable_by(order);
        values
    }
}
