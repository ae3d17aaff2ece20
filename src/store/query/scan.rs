//! Reads some fields of many events at once.
//!
//! A segment stores each distinct value of a field once, as an *entry* of a dictionary. Decoding a field for a whole
//! *slice* of the segment's rows therefore does the work for each value only once, but holds all results in memory.

use super::{rows::Rows, segment_rows::SegmentRows};
use crate::{
    event::{
        Field,
        json::{Json, is_blank},
        time::Millis,
    },
    filter::Needle,
    store::{
        bits::Bits,
        segment::{Column, NeedleHit, Row, Segment},
    },
};
use foldhash::HashMap;

/// The value index of an event that lacks the field.
const NO_VALUE: u16 = u16::MAX;
/// Below this many possible combinations of values, they index a table, which is much faster than a map.
const MAX_TABLE_COMBINATIONS: u128 = 1 << 14;

/// Some events of one segment, in time order.
#[derive(Clone)]
pub struct RowSlice<'a> {
    segment: &'a Segment,
    rows: Vec<u16>,
}

/// One field of each event in a slice, decoded.
pub struct DecodedField<T> {
    /// For each event, the index of its value in `values`. It is empty if all events have the first value.
    value_indices: Vec<u16>,
    values: Vec<Option<T>>,
}

impl<T: Copy> DecodedField<T> {
    /// Returns the value of the event at `index` in the slice, or `None` if it has none that could be decoded.
    #[inline(always)]
    pub fn at(&self, index: usize) -> Option<T> {
        let value_index = *self.value_indices.get(index).unwrap_or(&0);
        *self.values.get(usize::from(value_index))?
    }
}

impl<'a> RowSlice<'a> {
    fn new(part: &'a SegmentRows) -> Self {
        let mut rows = Vec::with_capacity(part.count());
        part.rows.visit(|row| rows.push(row as u16));
        Self {
            segment: &part.segment,
            rows,
        }
    }

    /// Returns its events in time order.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'a>> {
        self.rows.iter().map(|&row| self.segment.row(row.into()))
    }

    /// Returns the number of events.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Divides its events among `count` slices.
    ///
    /// `choose_slice` gets each event with its index in this slice, and returns a number below `count`.
    pub fn split(&self, count: usize, choose_slice: impl Fn(usize, Row<'a>) -> usize) -> Vec<Self> {
        let empty = Self {
            segment: self.segment,
            rows: Vec::new(),
        };
        let mut slices = vec![empty; count];
        for (index, row) in self.rows().enumerate() {
            slices[choose_slice(index, row)]
                .rows
                .push(row.index() as u16);
        }
        for slice in &mut slices {
            slice.rows.shrink_to_fit();
        }
        slices
    }

    /// Returns for each event whether it has `field` with a value other than null. It does not decode the values.
    pub fn has_value(&self, field: Field) -> Vec<bool> {
        let Some(column) = self.segment.column(field) else {
            return vec![false; self.len()];
        };
        let entries = self.rows.iter().map(|&row| column.entry(row.into()));
        entries
            .map(|entry| entry.is_some_and(|entry| !column.dictionary.is_null(entry)))
            .collect()
    }

    /// Returns the events in which each of `fields` is missing, null or empty.
    pub fn lacking(&self, fields: &[Field]) -> Self {
        let mut rows = self.segment.kept.cleared();
        for &row in &self.rows {
            rows.insert(row.into());
        }

        let lacking = self.segment.select_lacking(fields, &rows);
        Self {
            segment: self.segment,
            rows: lacking.iter().map(|row| row as u16).collect(),
        }
    }

    /// Returns whether `field` contains `word`, in any case, in any event of the whole segment.
    pub fn has_text_with(&self, field: Field, word: &str) -> bool {
        let Some(column) = self.segment.column(field) else {
            return false;
        };
        let needle = Needle::new(word);
        let contains_word = |token: &str| needle.is_in(&Json::from_valid(token).text());
        !column
            .dictionary
            .search(&needle, NeedleHit::NeedsTest, contains_word)
            .is_empty()
    }

    /// Decodes `field` for all events. `parse` gets the text of each value that is neither null nor empty.
    pub fn decode<T>(&self, field: Field, parse: impl Fn(&str) -> Option<T>) -> DecodedField<T> {
        let mut values = Vec::new();
        let value_indices = self.visit_texts(field, &mut |text| values.push(text.and_then(&parse)));
        DecodedField {
            value_indices,
            values,
        }
    }

    /// Calls `visitor` with the texts of `field`, or with `None` for a value that is null or empty.
    ///
    /// Returns for each event the index of the call that had its value, or an empty list if that is always the first.
    fn visit_texts(&self, field: Field, visitor: &mut dyn FnMut(Option<&str>)) -> Vec<u16> {
        let Some(column) = self.segment.column(field) else {
            return Vec::new();
        };
        let mut value_indices = self.entries(column);

        let mut visited_entries = Vec::new();
        if self.len() < column.dictionary.len() {
            // There are fewer events than values, so it is less work to visit the value of each event.
            for value_index in &mut value_indices {
                if *value_index != NO_VALUE {
                    let entry = *value_index;
                    *value_index = visited_entries.len() as u16;
                    visited_entries.push(entry);
                }
            }
        } else {
            visited_entries.extend(0..column.dictionary.len() as u16);
        }

        let visited_entries = visited_entries.into_iter().map(usize::from);
        column.dictionary.for_each_in(visited_entries, |_, token| {
            if is_blank(token.as_bytes()) {
                visitor(None);
            } else {
                visitor(Some(&Json::from_valid(token).text()));
            }
        });
        value_indices
    }

    /// Returns the entry of each event in `column`, or an empty list if the column is constant.
    fn entries(&self, column: &Column) -> Vec<u16> {
        if column.is_constant() {
            return Vec::new();
        }
        let entries = self.rows.iter().map(|&row| column.entry(row.into()));
        entries
            .map(|entry| entry.map_or(NO_VALUE, |entry| entry as u16))
            .collect()
    }
}

impl Rows {
    /// Returns the events as one slice for each segment.
    pub fn slices(&self) -> impl Iterator<Item = RowSlice<'_>> {
        self.parts.iter().map(RowSlice::new)
    }

    /// Returns the events whose `field` has a non-empty text that passes `test`.
    pub fn where_text(&self, field: Field, test: impl Fn(&str) -> bool + Sync) -> Self {
        self.narrowed(&|part| rows_where_text(part, field, &test))
    }

    /// Returns a small subset that has, for each combination of values in `fields`, all of its earliest events.
    ///
    /// Each segment contributes its own earliest events, so the subset may have later ones too.
    pub fn earliest_by<const N: usize>(&self, fields: [Field; N]) -> Self {
        self.narrowed(&|part| earliest_rows(part, fields))
    }
}

fn rows_where_text(part: &SegmentRows, field: Field, test: impl Fn(&str) -> bool) -> Bits {
    let passing = RowSlice::new(part).decode(field, |text| test(text).then_some(()));
    let mut index = 0;
    part.rows.filtered(|_| {
        let passes = passing.at(index).is_some();
        index += 1;
        passes
    })
}

/// Returns the rows that have the earliest time among those with the same values in `fields`.
fn earliest_rows<const N: usize>(part: &SegmentRows, fields: [Field; N]) -> Bits {
    const { assert!(N <= 8, "a combination is eight codes of 16 bits at most") };

    // A row's combination is a number that has its code in each column as one digit.
    let mut combinations = vec![0_u128; part.segment.keys.len()];
    let mut combination_count = 1_u128;
    for field in fields {
        if let Some(column) = part.segment.column(field)
            && !column.is_constant()
        {
            column.for_each_entry(&part.rows, |row, entry| {
                combinations[row] += (entry as u128 + 1) * combination_count;
            });
            combination_count *= column.dictionary.len() as u128 + 1;
        }
    }

    let uses_table = combination_count < MAX_TABLE_COMBINATIONS;
    let mut table = vec![
        None;
        if uses_table {
            combination_count as usize
        } else {
            0
        }
    ];
    let mut map = HashMap::<u128, Option<Millis>>::default();
    part.rows.filtered(|row| {
        let earliest_time = if uses_table {
            &mut table[combinations[row] as usize]
        } else {
            map.entry(combinations[row]).or_default()
        };
        let time = part.segment.keys[row].time;
        *earliest_time.get_or_insert(time) == time
    })
}
