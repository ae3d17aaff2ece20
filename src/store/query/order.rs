//! Events in the order of one field's values.

use crate::store::{Key, Row, Rows, query::rows::SegmentRows};
use crate::{
    event::{Fields, json::Json},
    filter::Selector,
    text::fold,
};
use rayon::prelude::*;
use std::{cmp::Ordering, sync::Arc};

#[derive(Debug, Clone, PartialEq)]
pub struct Sort {
    pub field: Selector,
    pub is_descending: bool,
}

/// Numbers and times come before texts.
#[derive(PartialEq, PartialOrd)]
enum SortValue {
    Number(f64),
    Text(String),
}

/// The distinct values of a part, and for each of its rows the place of its own among them.
fn values_in(part: &SegmentRows, field: &Selector) -> (Vec<SortValue>, Vec<(Key, Option<u32>)>) {
    let (mut values, mut places) = (Vec::new(), vec![None; part.segment.keys.len()]);
    let read = |label: &str| {
        let instant = field
            .kind
            .filter(|kind| kind.is_time())
            .and_then(|kind| part.segment.row(0).zone().read(label, kind));
        let number = instant
            .map(|at| at as f64)
            .or_else(|| label.parse().ok().filter(|number: &f64| number.is_finite()));
        number.map_or_else(|| SortValue::Text(fold(label).into()), SortValue::Number)
    };
    for column in part.segment.columns_in(&field.scope) {
        let mut of_entries = vec![None; column.dictionary.len()];
        column.dictionary.for_each(|entry, token| {
            field.each_label(Json::scanned(token), |label| {
                if of_entries[entry].is_none() && !label.is_empty() {
                    of_entries[entry] = Some(values.len() as u32);
                    values.push(read(label));
                }
            });
        });
        column.for_each_entry(&part.rows, |row, entry| {
            places[row] = places[row].or(of_entries[entry])
        });
    }
    (
        values,
        part.rows
            .iter()
            .map(|row| (part.segment.keys[row], places[row]))
            .collect(),
    )
}

/// For each value, its rank among all. Equal values have one rank.
fn ranks(values: &[&SortValue], is_descending: bool) -> Vec<u32> {
    let mut sorted: Vec<usize> = (0..values.len()).collect();
    sorted.par_sort_unstable_by(|&one, &other| {
        values[one]
            .partial_cmp(values[other])
            .unwrap_or(Ordering::Equal)
    });
    if is_descending {
        sorted.reverse();
    }
    let mut ranks = vec![0; values.len()];
    for (equals, rank) in sorted
        .chunk_by(|&one, &other| values[one] == values[other])
        .zip(0..)
    {
        equals.iter().for_each(|&place| ranks[place] = rank);
    }
    ranks
}

struct SortOrder {
    keys: Vec<Key>,
    /// For each event in time order, its place in `keys`.
    places: Vec<u32>,
}

/// Events in time order, or in that of a [`Sort`].
#[derive(Clone, Default)]
pub struct Sequence {
    pub rows: Rows,
    order: Option<Arc<SortOrder>>,
}

type Walk<'a> = Box<dyn Iterator<Item = Row<'a>> + 'a>;

impl Sequence {
    pub fn by_time(rows: Rows) -> Self {
        Self { rows, order: None }
    }

    /// Events without a value come last, and those with equal values in time order.
    pub fn sorted(rows: Rows, sort: &Sort) -> Self {
        let parts = crate::parallel::map(&*rows.parts, |part| values_in(part, &sort.field));
        let ranks = ranks(
            &parts
                .iter()
                .flat_map(|(values, _)| values)
                .collect::<Vec<_>>(),
            sort.is_descending,
        );
        let (mut ranked, mut first) = (Vec::with_capacity(rows.len()), 0);
        for (values, own) in &parts {
            ranked.extend(own.iter().map(|&(key, place)| {
                (
                    key,
                    place.map_or(u32::MAX, |place| ranks[first + place as usize]),
                )
            }));
            first += values.len();
        }
        ranked.par_sort_unstable();
        let mut order: Vec<u32> = (0..ranked.len() as u32).collect();
        order.par_sort_unstable_by_key(|&in_time| (ranked[in_time as usize].1, in_time));
        let mut places = vec![0; order.len()];
        order
            .iter()
            .zip(0..)
            .for_each(|(&in_time, place)| places[in_time as usize] = place);
        let keys = order
            .into_iter()
            .map(|in_time| ranked[in_time as usize].0)
            .collect();
        Self {
            rows,
            order: Some(Arc::new(SortOrder { keys, places })),
        }
    }

    pub fn is_by_time(&self) -> bool {
        self.order.is_none()
    }

    /// The keys before `key` and those from it on, if there is an order. A key that is not there stands for
    /// the next in time.
    pub fn keys_around(&self, key: Key) -> Option<(&[Key], &[Key])> {
        let order = self.order.as_ref()?;
        let place = order
            .places
            .get(self.rows.count_before(key))
            .map_or(order.keys.len(), |&place| place as usize);
        Some(
            order
                .keys
                .split_at(if key == Key::FIRST { 0 } else { place }),
        )
    }

    pub fn from(&self, key: Key) -> Walk<'_> {
        match self.keys_around(key) {
            Some((_, keys)) => Box::new(keys.iter().filter_map(|&key| self.rows.get(key))),
            None => Box::new(self.rows.from(key)),
        }
    }

    /// Backwards, from the last before `key`.
    pub fn before(&self, key: Key) -> Walk<'_> {
        match self.keys_around(key) {
            Some((keys, _)) => Box::new(keys.iter().rev().filter_map(|&key| self.rows.get(key))),
            None => Box::new(self.rows.before(key)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::Field;

    #[test]
    fn numbers_sort_by_size_texts_in_any_case_and_missing_values_last() {
        let values = ["\"b\"", "10", "null", "\"A\"", "9", "\"a\""];
        let events = values.iter().enumerate().map(|(id, value)| {
            format!(r#"{{"id":"{id}","time":{id},"data":{{"target":{value}}}}}"#)
        });
        let rows = crate::store::rows_of(events);
        for (is_descending, wanted) in [(false, "413502"), (true, "035142")] {
            let sorted = Sequence::sorted(
                rows.clone(),
                &Sort {
                    field: Selector::named("target"),
                    is_descending,
                },
            );
            let ids = |walk: Walk<'_>| {
                walk.map(|row| row.text(Field::Id).unwrap().into_owned())
                    .collect::<String>()
            };
            assert_eq!(ids(sorted.from(Key::FIRST)), wanted);
            assert_eq!(
                ids(sorted.from(sorted.before(Key::END).nth(2).unwrap().key())),
                wanted[3..]
            );
        }
    }
}
