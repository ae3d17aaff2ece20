//! Builds one column, by giving each distinct value a code.
//!
//! The values are kept in a dictionary, where each is an *entry*. A row stores the *code* of its entry, which is the
//! entry's index plus one. A segment has few enough rows for positions, rows and codes to fit in a `u16`.
//!
//! Looking a value up pays only if values recur. The builder therefore watches how many are distinct, and searches
//! less or not at all in a column of ids. A value may then be stored twice, which costs memory but changes no answer.
//!
//! Events are added in any order, each at the next *position*. Their *rows* are in time order.

use super::interner::Interner;
use crate::{
    event::{Field, tokenizer::Span},
    store::segment::{Codes, Column, SparseCode},
};
use std::{ops::Range, sync::Arc};

/// A column needs this many values before it can be judged to hold only ids.
const MIN_VALUES_FOR_UNIQUE: usize = 256;
/// It holds only ids if more than this percentage of its values are distinct.
const UNIQUE_PERCENT: usize = 98;
/// A column needs more than this many distinct values before it can be judged to hold mostly ids.
const MIN_DISTINCT_FOR_MOSTLY_UNIQUE: usize = 2048;
/// It holds mostly ids if more than this percentage of its values are distinct.
const MOSTLY_UNIQUE_PERCENT: usize = 60;
/// A column is sparse if fewer than one in this many rows has the field.
const SPARSE_RATIO: usize = 8;
/// The code of the first entry. Zero is for rows that lack the field.
const FIRST_CODE: u16 = 1;

/// Translates between the positions of events and their rows.
pub struct RowOrder {
    pub position_by_row: Vec<u16>,
    pub row_by_position: Vec<u16>,
}

/// A column that is being built.
pub struct ColumnBuilder {
    /// The path of the column in the event's JSON.
    key: Arc<str>,
    /// The documented field at that path, or `None` if it is undocumented.
    field: Option<Field>,
    interner: Interner,
    /// Whether nearly all values have proved to be distinct, so that they are no longer compared.
    is_unique: bool,
    /// The positions of the events that have the field, in ascending order.
    positions: Vec<Range<u16>>,
    /// The code of each of those events.
    codes: Vec<u16>,
}

impl ColumnBuilder {
    pub fn new(key: Arc<str>, field: Option<Field>) -> Self {
        Self {
            key,
            field,
            interner: Interner::new(),
            is_unique: false,
            positions: Vec::new(),
            codes: Vec::new(),
        }
    }

    /// Adds the values of the events at `positions`, which are at `spans` in `bytes`.
    ///
    /// Encoding many values of one column together keeps its table in the cache and its branches predictable.
    pub fn add(&mut self, positions: Range<u16>, bytes: &[u8], spans: &[Span]) {
        let start = self.codes.len();
        // Many columns hold one value throughout. These codes are then already right, and no lookup is needed.
        self.codes.resize(start + spans.len(), FIRST_CODE);
        let codes = &mut self.codes[start..];

        if self.is_unique {
            for (code, span) in codes.iter_mut().zip(spans) {
                *code = self.interner.push(span.slice(bytes));
            }
        } else if !self.interner.all_equal_only_entry(bytes, spans) {
            self.interner.intern_all(bytes, spans, codes);
            self.adapt_to_distinct_share();
        }

        match self.positions.last_mut() {
            Some(last) if last.end == positions.start => last.end = positions.end,
            _ => self.positions.push(positions),
        }
    }

    /// Searches less from now on, if the values so far have seldom recurred.
    fn adapt_to_distinct_share(&mut self) {
        let value_count = self.codes.len();
        let distinct_count = self.interner.len();
        let exceeds = |percent: usize| distinct_count * 100 > value_count * percent;

        self.is_unique = value_count >= MIN_VALUES_FOR_UNIQUE && exceeds(UNIQUE_PERCENT);
        if distinct_count > MIN_DISTINCT_FOR_MOSTLY_UNIQUE && exceeds(MOSTLY_UNIQUE_PERCENT) {
            self.interner.search_only_first_entries();
        }
    }

    /// Returns the row and the code of each event that has the field, in the order of their positions.
    fn sparse_codes(&self, order: &RowOrder) -> impl Iterator<Item = SparseCode> {
        let positions = self.positions.iter().cloned().flatten();
        positions
            .zip(&self.codes)
            .map(|(position, &code)| SparseCode {
                row: order.row_by_position[usize::from(position)],
                code,
            })
    }

    /// Returns the code of every row, passed through `convert`. It is zero for a row that lacks the field.
    fn dense_codes<T: Default + Copy>(
        &self,
        order: &RowOrder,
        convert: impl Fn(u16) -> T,
    ) -> Arc<[T]> {
        let positions = &order.position_by_row;
        if self.codes.len() == positions.len() {
            return positions
                .iter()
                .map(|&position| convert(self.codes[usize::from(position)]))
                .collect();
        }

        let mut codes = vec![T::default(); positions.len()];
        for SparseCode { row, code } in self.sparse_codes(order) {
            codes[usize::from(row)] = convert(code);
        }
        codes.into()
    }

    /// Returns the codes in the smallest form that suits them.
    fn encode_codes(&self, order: &RowOrder) -> Codes {
        let row_count = order.position_by_row.len();
        let entry_count = self.interner.len();
        if entry_count == 1 && self.codes.len() == row_count {
            Codes::Constant
        } else if entry_count == row_count {
            // Every row has a value of its own, so `finish` can give row n entry n, and no codes are stored.
            Codes::Counting
        } else if self.codes.len() * SPARSE_RATIO < row_count {
            let mut codes: Box<[SparseCode]> = self.sparse_codes(order).collect();
            codes.sort_unstable();
            Codes::Sparse(codes)
        } else if entry_count <= usize::from(u8::MAX) {
            Codes::Narrow(self.dense_codes(order, |code| code as u8))
        } else {
            Codes::Wide(self.dense_codes(order, |code| code))
        }
    }

    /// Returns the column, with its rows in `order`.
    pub fn finish(self, order: &RowOrder) -> Column {
        let codes = self.encode_codes(order);
        let dictionary = if matches!(codes, Codes::Counting) {
            // Each event has an entry of its own, so its position is its entry.
            self.interner
                .into_reordered_dictionary(&order.position_by_row)
        } else {
            self.interner.into_dictionary()
        };
        Column {
            key: self.key,
            field: self.field,
            dictionary: Arc::new(dictionary),
            codes,
        }
    }
}
