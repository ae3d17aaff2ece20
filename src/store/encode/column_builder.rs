//! Builds a column by giving each distinct value a code.

use crate::event::{Field, tokenizer::Span};
use crate::store::{
    encode::interner::Entries,
    segment::column::{Codes, Column},
};
use std::{ops::Range, sync::Arc};

/// The rows after which a column is judged to be of ids.
const TRIAL: usize = 256;
/// The values after which it may be judged to be mostly of ids.
const LONG_TRIAL: usize = 2048;

/// Events are added in any order, each at the next place. Their rows are in time order.
pub struct RowOrder {
    pub place_of_row: Vec<u16>,
    pub row_of_place: Vec<u16>,
}

pub struct ColumnBuilder {
    key: Arc<str>,
    field: Option<Field>,
    entries: Entries,
    /// The values have proved to be all different, so they are no longer compared.
    is_of_ids: bool,
    /// The places of the events that have the field, and a code for each.
    places: Vec<Range<u16>>,
    codes: Vec<u16>,
}

impl ColumnBuilder {
    pub fn new(key: Arc<str>, field: Option<Field>) -> Self {
        Self {
            key,
            field,
            entries: Entries::new(),
            is_of_ids: false,
            places: Vec::new(),
            codes: Vec::new(),
        }
    }

    /// Adds the values of the events at `places`, which stand in `bytes`. Coding one column's in a run keeps
    /// its table in the cache and its branches predictable.
    pub fn add(&mut self, places: Range<u16>, bytes: &[u8], spans: &[Span]) {
        let (entries, before) = (&mut self.entries, self.codes.len());
        self.codes.resize(before + spans.len(), 1);
        let (rows, codes) = (self.codes.len(), &mut self.codes[before..]);
        if self.is_of_ids {
            codes
                .iter_mut()
                .zip(spans)
                .for_each(|(code, span)| *code = entries.add(span.of(bytes)));
        } else if !entries.is_only(bytes, spans) {
            entries.code_all(bytes, spans, codes);
            self.is_of_ids = rows >= TRIAL && entries.len() * 50 > rows * 49;
            if entries.len() > LONG_TRIAL && entries.len() * 5 > rows * 3 {
                entries.index_few();
            }
        }
        match self.places.last_mut() {
            Some(last) if last.end == places.start => last.end = places.end,
            _ => self.places.push(places),
        }
    }

    fn rows_and_codes(&self, order: &RowOrder) -> impl Iterator<Item = (u16, u16)> {
        let rows = self
            .places
            .iter()
            .cloned()
            .flatten()
            .map(|place| order.row_of_place[usize::from(place)]);
        rows.zip(self.codes.iter().copied())
    }

    fn codes_by_row<T: Default + Copy>(
        &self,
        order: &RowOrder,
        narrow: impl Fn(u16) -> T,
    ) -> Arc<[T]> {
        let places = &order.place_of_row;
        if self.codes.len() == places.len() {
            return places
                .iter()
                .map(|&place| narrow(self.codes[usize::from(place)]))
                .collect();
        }
        let mut codes = vec![T::default(); places.len()];
        self.rows_and_codes(order)
            .for_each(|(row, code)| codes[usize::from(row)] = narrow(code));
        codes.into()
    }

    pub fn finish(self, order: &RowOrder) -> Column {
        let rows = order.place_of_row.len();
        let codes = match self.entries.len() {
            1 if self.codes.len() == rows => Codes::Constant,
            entries if entries == rows => Codes::Counting,
            _ if self.codes.len() * 8 < rows => {
                let mut pairs: Box<[_]> = self.rows_and_codes(order).collect();
                pairs.sort_unstable();
                Codes::Sparse(pairs)
            }
            ..=255 => Codes::Narrow(self.codes_by_row(order, |code| code as u8)),
            _ => Codes::Wide(self.codes_by_row(order, |code| code)),
        };
        let entry_order = matches!(codes, Codes::Counting).then_some(&order.place_of_row[..]);
        let dictionary = Arc::new(self.entries.finish(entry_order));
        Column {
            key: self.key,
            field: self.field,
            dictionary,
            codes,
        }
    }
}
