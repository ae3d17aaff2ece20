//! Reads some fields of many events at once, doing the work for a value only once in each segment.

use crate::store::{
    Row, Rows, Segment, bits::Bits, query::rows::SegmentRows, segment::column::Column,
};
use crate::{
    event::{Field, json::Json, time::Millis},
    filter::Needle,
};
use foldhash::HashMap;

/// Some events of one segment, in time order.
#[derive(Clone)]
pub struct Slice<'a> {
    segment: &'a Segment,
    rows: Vec<u16>,
}

/// What was made of one field of each event in a [`Slice`].
pub struct DecodedField<T> {
    /// For each event, the place of its value. It is empty where all have the first.
    codes: Vec<u16>,
    values: Vec<Option<T>>,
}

impl<T: Copy> DecodedField<T> {
    /// Of the event at `place` in the slice.
    #[inline(always)]
    pub fn at(&self, place: usize) -> Option<T> {
        *self
            .values
            .get(usize::from(*self.codes.get(place).unwrap_or(&0)))?
    }
}

/// The code of an event that lacks the field.
const NO_VALUE: u16 = u16::MAX;

impl<'a> Slice<'a> {
    fn of(part: &'a SegmentRows) -> Self {
        let mut rows = Vec::with_capacity(part.rows.count());
        part.rows.iter().for_each(|row| rows.push(row as u16));
        Self {
            segment: &part.segment,
            rows,
        }
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'a>> {
        self.rows.iter().map(|&row| self.segment.row(row.into()))
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Deals its events out among `count` slices. `number_of` gets each with its place.
    pub fn split(&self, count: usize, number_of: impl Fn(usize, Row<'a>) -> usize) -> Vec<Self> {
        let mut slices = vec![
            Self {
                segment: self.segment,
                rows: Vec::new()
            };
            count
        ];
        for (place, row) in self.rows().enumerate() {
            slices[number_of(place, row)].rows.push(row.index() as u16);
        }
        slices
            .iter_mut()
            .for_each(|slice| slice.rows.shrink_to_fit());
        slices
    }

    /// For each event, whether `field` is there and not null. It does not read the values.
    pub fn has_value(&self, field: Field) -> Vec<bool> {
        let has_value = |column: &Column, row: u16| {
            column
                .entry(row.into())
                .is_some_and(|entry| !column.dictionary.is_null(entry))
        };
        let column = self.segment.column(field);
        self.rows
            .iter()
            .map(|&row| column.is_some_and(|column| has_value(column, row)))
            .collect()
    }

    /// Those that lack a text in every one of `fields`.
    pub fn lacking(&self, fields: &[Field]) -> Self {
        let mut rows = self.segment.kept.cleared();
        self.rows.iter().for_each(|&row| rows.insert(row.into()));
        let lacking = self.segment.by_first_given(fields, &rows, |_, _| {});
        Self {
            segment: self.segment,
            rows: lacking.iter().map(|row| row as u16).collect(),
        }
    }

    /// Whether `field` has `word` in the text of any event of the segment.
    pub fn has_text_with(&self, field: Field, word: &str) -> bool {
        let (needle, column) = (Needle::new(word), self.segment.column(field));
        let holds = |token: &str| needle.is_in(&Json::scanned(token).text());
        column.is_some_and(|column| !column.dictionary.search(&needle, false, holds).is_empty())
    }

    /// `read` gets the text of each value that is neither null nor empty.
    pub fn decode<T>(&self, field: Field, read: impl Fn(&str) -> Option<T>) -> DecodedField<T> {
        let mut values = Vec::new();
        let codes = self.each_text(field, &mut |text| values.push(text.and_then(&read)));
        DecodedField { codes, values }
    }

    /// Hands `each` the texts of `field`, and gives the [codes](Decoded::codes) that refer to those.
    fn each_text(&self, field: Field, each: &mut dyn FnMut(Option<&str>)) -> Vec<u16> {
        let Some(column) = self.segment.column(field) else {
            return Vec::new();
        };
        let entry = |&row: &u16| {
            column
                .entry(row.into())
                .map_or(NO_VALUE, |entry| entry as u16)
        };
        let mut codes: Vec<u16> = if column.is_constant() {
            Vec::new()
        } else {
            self.rows.iter().map(entry).collect()
        };
        let mut entries = Vec::new();
        if self.len() < column.dictionary.len() {
            for code in codes.iter_mut().filter(|code| **code != NO_VALUE) {
                entries.push(std::mem::replace(code, entries.len() as u16));
            }
        } else {
            entries.extend(0..column.dictionary.len() as u16);
        }
        column.dictionary.each_of(
            entries.into_iter().map(usize::from),
            |_, token| match token {
                "null" | "\"\"" => each(None),
                _ => each(Some(&Json::scanned(token).text())),
            },
        );
        codes
    }
}

impl Rows {
    pub fn slices(&self) -> impl Iterator<Item = Slice<'_>> {
        self.parts.iter().map(Slice::of)
    }

    /// Those whose `field` has a text that passes `test`.
    pub fn where_text(&self, field: Field, test: impl Fn(&str) -> bool + Sync) -> Self {
        self.narrowed(&|part| {
            let passing = Slice::of(part).decode(field, |text| test(text).then_some(()));
            let mut places = 0..;
            part.rows
                .filtered(|_| places.next().and_then(|place| passing.at(place)).is_some())
        })
    }

    /// A few of them that have, for each combination of values in `fields`, all of its earliest events.
    pub fn earliest_by<const N: usize>(&self, fields: [Field; N]) -> Self {
        self.narrowed(&|part| earliest_in(part, fields))
    }
}

fn earliest_in<const N: usize>(part: &SegmentRows, fields: [Field; N]) -> Bits {
    const { assert!(N <= 8, "a combination is eight codes of 16 bits at most") };
    let columns = fields.map(|field| part.segment.column(field));
    let (mut combinations, mut count) = (vec![0_u128; part.segment.keys.len()], 1_u128);
    for column in columns
        .into_iter()
        .flatten()
        .filter(|column| !column.is_constant())
    {
        column.for_each_entry(&part.rows, |row, entry| {
            combinations[row] += (entry as u128 + 1) * count
        });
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
