//! Sorts events by the values of one field.
//!
//! Only the distinct values of each segment are parsed and compared, which gives each a *rank*. The events are then
//! sorted by that number. Unlike time order, the result is a list of all events, so new events mean sorting again.
//!
//! A [`Key`] identifies an event, and keys sort by time. A segment stores each distinct value of a column once, as an
//! *entry* of a dictionary. The entry's JSON text is its *token*, and its *labels* are the values in it as the user
//! sees them, of which a list has several.

use super::{rows::Rows, segment_rows::SegmentRows};
use crate::{
    event::{json::Json, time::Zone},
    filter::Selector,
    store::{key::Key, segment::Row},
    text::fold,
};
use rayon::prelude::*;
use std::{cmp::Ordering, sync::Arc};

/// The rank of an event without a value, which comes last in both directions.
const LAST_RANK: u32 = u32::MAX;

/// The field and the direction to sort by.
#[derive(Debug, Clone, PartialEq)]
pub struct Sort {
    pub field: Selector,
    pub is_descending: bool,
}

/// A value as it is compared. Numbers and times come before texts.
#[derive(PartialEq, PartialOrd)]
enum SortValue {
    Number(f64),
    /// Case-folded.
    Text(String),
}

impl SortValue {
    fn parse(label: &str, field: &Selector, zone: &Zone) -> Self {
        if let Some(kind) = field.kind
            && kind.is_time()
            && let Some(instant) = zone.parse_field(label, kind)
        {
            return Self::Number(instant as f64);
        }
        match label.parse::<f64>() {
            Ok(number) if number.is_finite() => Self::Number(number),
            _ => Self::Text(fold(label).into()),
        }
    }
}

/// The values of the sorted field in one segment.
struct SegmentValues {
    values: Vec<SortValue>,
    events: Vec<ValuedEvent>,
}

struct ValuedEvent {
    key: Key,
    /// The index of its value among those of its segment, or `None` if it has none.
    value_index: Option<u32>,
}

impl SegmentValues {
    /// An event that has several values is sorted by the first that is not empty.
    fn read(part: &SegmentRows, field: &Selector) -> Self {
        let segment = &part.segment;
        let mut values = Vec::new();
        let mut index_by_row = vec![None; segment.keys.len()];
        for column in segment.columns_in(&field.scope) {
            let mut index_by_entry = vec![None; column.dictionary.len()];
            column.dictionary.for_each(|entry, token| {
                if let Some(value) = first_value(token, field, &segment.zone) {
                    index_by_entry[entry] = Some(values.len() as u32);
                    values.push(value);
                }
            });
            column.for_each_entry(&part.rows, |row, entry| {
                index_by_row[row] = index_by_row[row].or(index_by_entry[entry]);
            });
        }

        let events = part.rows.iter().map(|row| ValuedEvent {
            key: segment.keys[row],
            value_index: index_by_row[row],
        });
        Self {
            values,
            events: events.collect(),
        }
    }
}

/// Returns the first non-empty value that `field` selects from the JSON `token`.
fn first_value(token: &str, field: &Selector, zone: &Zone) -> Option<SortValue> {
    let mut first = None;
    field.visit_labels(Json::from_valid(token), |label| {
        if first.is_none() && !label.is_empty() {
            first = Some(SortValue::parse(label, field, zone));
        }
    });
    first
}

struct RankedEvent {
    key: Key,
    rank: u32,
}

/// Returns the rank of each of `values` in the direction of `sort`. Equal values have the same rank.
fn rank_values(values: &[&SortValue], sort: &Sort) -> Vec<u32> {
    let mut sorted: Vec<usize> = (0..values.len()).collect();
    sorted
        .par_sort_unstable_by(|&a, &b| values[a].partial_cmp(values[b]).unwrap_or(Ordering::Equal));
    if sort.is_descending {
        sorted.reverse();
    }

    let mut ranks = vec![0; values.len()];
    for (equal_values, rank) in sorted.chunk_by(|&a, &b| values[a] == values[b]).zip(0..) {
        for &index in equal_values {
            ranks[index] = rank;
        }
    }
    ranks
}

/// Returns the events in time order, each with the rank of its value.
fn rank_events(rows: &Rows, sort: &Sort) -> Vec<RankedEvent> {
    let segments: Vec<SegmentValues> = rows
        .parts
        .par_iter()
        .map(|part| SegmentValues::read(part, &sort.field))
        .collect();
    let values: Vec<&SortValue> = segments
        .iter()
        .flat_map(|segment| &segment.values)
        .collect();
    let all_ranks = rank_values(&values, sort);

    let mut events = Vec::with_capacity(rows.len());
    let mut offset = 0;
    for segment in &segments {
        let ranks = &all_ranks[offset..];
        for event in &segment.events {
            let rank = event
                .value_index
                .map_or(LAST_RANK, |index| ranks[index as usize]);
            events.push(RankedEvent {
                key: event.key,
                rank,
            });
        }
        offset += segment.values.len();
    }
    events.par_sort_unstable_by_key(|event| event.key);
    events
}

struct SortOrder {
    /// The keys of all events, in sorted order.
    keys: Vec<Key>,
    /// For each event in time order, its index in `keys`.
    positions: Vec<u32>,
}

impl SortOrder {
    /// `events` are in time order.
    fn new(events: &[RankedEvent]) -> Self {
        let mut sorted: Vec<u32> = (0..events.len() as u32).collect();
        sorted.par_sort_unstable_by_key(|&index| (events[index as usize].rank, index));

        let mut positions = vec![0; sorted.len()];
        for (&index, position) in sorted.iter().zip(0..) {
            positions[index as usize] = position;
        }
        let keys = sorted
            .iter()
            .map(|&index| events[index as usize].key)
            .collect();
        Self { keys, positions }
    }
}

/// Events in time order, or in the order of a [`Sort`].
#[derive(Clone, Default)]
pub struct Sequence {
    pub rows: Rows,
    /// `None` for time order.
    order: Option<Arc<SortOrder>>,
}

type BoxedRowIter<'a> = Box<dyn Iterator<Item = Row<'a>> + 'a>;

/// The keys of a sorted [`Sequence`], split at one event. Both parts are in the sequence's order.
pub struct KeysAround<'a> {
    /// The keys before the event.
    pub before: &'a [Key],
    /// The event's key and those after it.
    pub onward: &'a [Key],
}

impl Sequence {
    /// Returns `rows` in time order, which costs nothing.
    pub fn by_time(rows: Rows) -> Self {
        Self { rows, order: None }
    }

    /// Sorts `rows`. Events without a value come last, and those with equal values are in time order.
    pub fn sorted(rows: Rows, sort: &Sort) -> Self {
        let order = SortOrder::new(&rank_events(&rows, sort));
        Self {
            rows,
            order: Some(Arc::new(order)),
        }
    }

    /// Returns whether the events are in time order.
    pub fn is_by_time(&self) -> bool {
        self.order.is_none()
    }

    /// Returns the sorted keys before `key` and those from it on, or `None` if the events are in time order.
    ///
    /// [`Key::FIRST`] stands for the start. Any other key that no event has stands for the next event in time.
    pub fn keys_around(&self, key: Key) -> Option<KeysAround<'_>> {
        let order = self.order.as_ref()?;
        let position = if key == Key::FIRST {
            0
        } else {
            let position = order.positions.get(self.rows.count_before(key));
            position.map_or(order.keys.len(), |&position| position as usize)
        };
        let (before, onward) = order.keys.split_at(position);
        Some(KeysAround { before, onward })
    }

    /// Returns the events from `key` on, in order.
    pub fn iter_from(&self, key: Key) -> BoxedRowIter<'_> {
        match self.keys_around(key) {
            Some(keys) => Box::new(keys.onward.iter().filter_map(|&key| self.rows.get(key))),
            None => Box::new(self.rows.iter_from(key)),
        }
    }

    /// Returns the events before `key`, in reverse order.
    pub fn iter_before(&self, key: Key) -> BoxedRowIter<'_> {
        match self.keys_around(key) {
            Some(keys) => Box::new(
                keys.before
                    .iter()
                    .rev()
                    .filter_map(|&key| self.rows.get(key)),
            ),
            None => Box::new(self.rows.iter_before(key)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::{Field, Fields};

    /// Each event's id is the index of its value here.
    const VALUES: [&str; 6] = ["\"b\"", "10", "null", "\"A\"", "9", "\"a\""];

    fn sorted(is_descending: bool) -> Sequence {
        let events = VALUES.iter().enumerate().map(|(id, value)| {
            format!(r#"{{"id":"{id}","time":{id},"data":{{"target":{value}}}}}"#)
        });
        let sort = Sort {
            field: Selector::from_name("target"),
            is_descending,
        };
        Sequence::sorted(crate::store::rows_from_json(events), &sort)
    }

    fn ids_from(sequence: &Sequence, key: Key) -> String {
        sequence
            .iter_from(key)
            .map(|row| row.text(Field::Id).unwrap().into_owned())
            .collect()
    }

    fn last_three_ids(sequence: &Sequence) -> String {
        let third_last = sequence.iter_before(Key::END).nth(2).unwrap();
        ids_from(sequence, third_last.key())
    }

    #[test]
    fn numbers_sort_by_size_before_texts_in_any_case_and_missing_values_last() {
        assert_eq!(ids_from(&sorted(false), Key::FIRST), "413502");
    }

    #[test]
    fn a_descending_sort_keeps_ties_in_time_order_and_missing_values_last() {
        assert_eq!(ids_from(&sorted(true), Key::FIRST), "035142");
    }

    #[test]
    fn an_ascending_sort_can_be_read_from_the_middle() {
        assert_eq!(last_three_ids(&sorted(false)), "502");
    }

    #[test]
    fn a_descending_sort_can_be_read_from_the_middle() {
        assert_eq!(last_three_ids(&sorted(true)), "142");
    }
}
