//! Reads some fields of many events at once, doing the work for a value only once in each segment.

use super::{Row, Rows, bits::Bits, column::Column, rows::Part};
use crate::{
    event::{Field, json::Json, time::Millis},
    filter::Needle,
};
use foldhash::HashMap;

/// The events of a [`Rows`] that are in one segment.
#[derive(Clone, Copy)]
pub struct Slice<'a>(&'a Part);

/// What was made of each distinct value of one field in a [`Slice`].
pub struct Decoded<'a, T> {
    column: Option<&'a Column>,
    by_entry: Vec<Option<T>>,
}

impl<T: Copy> Decoded<'_, T> {
    /// `row` is from the slice that was decoded.
    #[inline(always)]
    pub fn of(&self, row: Row<'_>) -> Option<T> {
        self.by_entry[self.column?.entry(row.index())?]
    }
}

impl<'a> Slice<'a> {
    /// In time order.
    pub fn rows(self) -> impl Iterator<Item = Row<'a>> {
        self.0.rows.iter().map(|index| self.0.segment.row(index))
    }

    pub fn len(self) -> usize {
        self.0.rows.count()
    }

    /// Tells of its rows whether `field` is there and not null, without reading the value.
    pub fn has_value(self, field: Field) -> impl Fn(Row<'_>) -> bool {
        let with_nulls = self.0.segment.column(field).map(|column| {
            (column, column.dictionary.search(&Needle::new("null"), false, |token| token == "null"))
        });
        move |row| {
            with_nulls.as_ref().is_some_and(|(column, nulls)| {
                column.entry(row.index()).is_some_and(|entry| !nulls.contains(entry))
            })
        }
    }

    /// Whether `field` has `word` in the text of any event of the segment.
    pub fn has_text_with(self, field: Field, word: &str) -> bool {
        let (needle, column) = (Needle::new(word), self.0.segment.column(field));
        let holds = |token: &str| needle.is_in(&Json::scanned(token).text());
        column.is_some_and(|column| !column.dictionary.search(&needle, false, holds).is_empty())
    }

    /// `read` gets the text of each value that is neither null nor empty.
    pub fn decode<T: Copy>(self, field: Field, read: impl Fn(&str) -> Option<T>) -> Decoded<'a, T> {
        let Some(column) = self.0.segment.column(field) else {
            return Decoded { column: None, by_entry: Vec::new() };
        };
        let read = |token: &str| match token {
            "null" | "\"\"" => None,
            _ => read(&Json::scanned(token).text()),
        };
        let mut by_entry = vec![None; column.dictionary.len()];
        if self.0.rows.count() * 4 < by_entry.len() {
            column.for_each_entry(&self.0.rows, |_, entry| {
                by_entry[entry] = read(&column.dictionary.get(entry))
            });
        } else {
            column.dictionary.for_each(|entry, token| by_entry[entry] = read(token));
        }
        Decoded { column: Some(column), by_entry }
    }
}

impl Rows {
    pub fn slices(&self) -> impl Iterator<Item = Slice<'_>> {
        self.parts.iter().map(Slice)
    }

    /// Those whose `field` has a text that passes `test`.
    pub fn where_text(&self, field: Field, test: impl Fn(&str) -> bool + Sync) -> Self {
        self.narrowed(&|part| {
            let passing = Slice(part).decode(field, |text| test(text).then_some(()));
            part.rows.filtered(|index| passing.of(part.segment.row(index)).is_some())
        })
    }

    /// A few of them that have, for each combination of values in `fields`, all of its earliest events.
    pub fn earliest_by<const N: usize>(&self, fields: [Field; N]) -> Self {
        self.narrowed(&|part| earliest_in(part, fields))
    }
}

fn earliest_in<const N: usize>(part: &Part, fields: [Field; N]) -> Bits {
    const { assert!(N <= 8, "a combination is eight codes of 16 bits at most") };
    let columns = fields.map(|field| part.segment.column(field));
    let (mut combinations, mut count) = (vec![0_u128; part.segment.keys.len()], 1_u128);
    for column in columns.into_iter().flatten().filter(|column| !column.is_constant()) {
        column.for_each_entry(&part.rows, |row, entry| combinations[row] += (entry as u128 + 1) * count);
        count *= column.dictionary.len() as u128 + 1;
    }
    // There are usually few, and a table is much quicker than a map.
    let mut table = vec![None; if count < 1 << 14 { count as usize } else { 0 }];
    let mut map = HashMap::<u128, Option<Millis>>::default();
    part.rows.filtered(|row| {
        let (time, combination) = (part.segment.keys[row].time, combinations[row]);
        let first_seen = if table.is_empty() {
            map.entry(combination).or_default()
        } else {
            &mut table[combination as usize]
        };
        *first_seen.get_or_insert(time) == time
    })
}
