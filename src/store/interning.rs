//! Builds a column by giving each distinct value a code. Most of a load's time is spent here.

use super::{
    column::{Codes, Column},
    dictionary::Dictionary,
};
use crate::event::{Field, cutter::Span};
use foldhash::fast::RandomState;
use std::{hash::BuildHasher, ops::Range, sync::Arc};

/// The rows after which a column is judged to be of ids.
const TRIAL: usize = 256;
/// Only so many values can be found again, which keeps the search in the cache. Common values come early.
const MOST_INDEXED: usize = 4096;
/// The length up to which a value's [`Head`] is all of it.
const SHORT: usize = 32;

/// A value's length and its first bytes, which settle most comparisons without a call or a branch.
#[derive(Clone, Copy)]
struct Head {
    words: [u64; SHORT / 8],
    length: u32,
}

impl Head {
    #[inline(always)]
    fn of(bytes: &[u8], span: Span) -> Self {
        const MASKS: [[u8; SHORT]; 2] = [[0xff; SHORT], [0; SHORT]];
        let (rest, length) = (&bytes[span.start as usize..], span.end - span.start);
        let first = rest.first_chunk().copied().unwrap_or_else(|| padded(rest));
        let mask = &MASKS.as_flattened()[SHORT - SHORT.min(length as usize)..][..SHORT];
        let word = |bytes: &[u8], index: usize| u64::from_le_bytes(bytes.as_chunks().0[index]);
        Self { words: std::array::from_fn(|index| word(&first, index) & word(mask, index)), length }
    }

    #[inline(always)]
    fn is_same(&self, other: &Self) -> bool {
        let words = self.words.iter().zip(other.words);
        words.fold(u64::from(self.length ^ other.length), |bits, (own, other)| bits | (own ^ other)) == 0
    }

    #[inline(always)]
    fn is_whole(&self) -> bool {
        self.length as usize <= SHORT
    }
}

#[cold]
fn padded(bytes: &[u8]) -> [u8; SHORT] {
    std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0))
}

/// The values so far. One may be there twice, which costs space and no answer.
struct Entries {
    text: Vec<u8>,
    /// Where each starts in the text, and where the last ends.
    bounds: Vec<u32>,
    /// Of the first entries, with their hashes.
    heads: Vec<(Head, u32)>,
    /// Codes by hash, with linear probing. It is kept mostly empty, so that the first place decides;
    /// a general hash table makes the load measurably slower.
    table: Vec<u16>,
    hasher: RandomState,
}

impl Entries {
    fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    #[inline(always)]
    fn get(&self, entry: usize) -> &[u8] {
        &self.text[self.bounds[entry] as usize..self.bounds[entry + 1] as usize]
    }

    #[inline(always)]
    fn holds(&self, code: u16, head: &Head, bytes: &[u8], span: Span) -> bool {
        let entry = usize::from(code) - 1;
        self.heads[entry].0.is_same(head) && (head.is_whole() || self.get(entry) == span.of(bytes))
    }

    #[inline(always)]
    fn add(&mut self, token: &[u8]) -> u16 {
        self.text.extend_from_slice(token);
        self.bounds.push(self.text.len() as u32);
        self.len() as u16
    }

    fn make_room(&mut self, more: usize) {
        let most = MOST_INDEXED.min(self.heads.len() + more);
        if most * 4 > self.table.len() {
            self.table = vec![0; (most * 8).next_power_of_two()];
            for (&(_, hash), code) in self.heads.iter().zip(1..) {
                let place = self.probe(hash, |_| false);
                self.table[place] = code;
            }
        }
    }

    /// The place of the code that `is_wanted`, or else the empty one where it belongs.
    #[inline(always)]
    fn probe(&self, hash: u32, is_wanted: impl Fn(u16) -> bool) -> usize {
        let mask = self.table.len() - 1;
        let mut place = hash as usize & mask;
        while self.table[place] != 0 && !is_wanted(self.table[place]) {
            place = (place + 1) & mask;
        }
        place
    }

    #[inline(always)]
    fn code(&mut self, bytes: &[u8], span: Span) -> u16 {
        let head = Head::of(bytes, span);
        let hash = match head.words {
            [a, b, c, d] if head.is_whole() => self.hasher.hash_one((a, b, c, d)),
            _ => self.hasher.hash_one(span.of(bytes)),
        } as u32;
        let place = self.probe(hash, |code| self.holds(code, &head, bytes, span));
        if self.table[place] != 0 {
            return self.table[place];
        }
        let code = self.add(span.of(bytes));
        if self.heads.len() < MOST_INDEXED {
            self.heads.push((head, hash));
            self.table[place] = code;
        }
        code
    }

    fn reorder(&mut self, order: &[u16]) {
        let (mut text, mut bounds) =
            (Vec::with_capacity(self.text.len()), Vec::with_capacity(order.len() + 1));
        bounds.push(0);
        for &entry in order {
            text.extend_from_slice(self.get(entry.into()));
            bounds.push(text.len() as u32);
        }
        (self.text, self.bounds) = (text, bounds);
    }
}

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
        let (text, heads, table, hasher) = Default::default();
        let entries = Entries { text, bounds: vec![0], heads, table, hasher };
        Self { key, field, entries, is_of_ids: false, places: Vec::new(), codes: Vec::new() }
    }

    /// Adds the values of the events at `places`, which stand in `bytes`. Coding one column's in a run keeps
    /// its table in the cache and its branches predictable.
    #[inline]
    pub fn add(&mut self, places: Range<u16>, bytes: &[u8], spans: impl Iterator<Item = Span> + Clone) {
        let (entries, count) = (&mut self.entries, places.len());
        if self.is_of_ids {
            self.codes.extend(spans.map(|span| entries.add(span.of(bytes))));
        } else if entries.len() == 1
            && spans.clone().all(|span| entries.holds(1, &Head::of(bytes, span), bytes, span))
        {
            self.codes.resize(self.codes.len() + count, 1);
        } else {
            entries.make_room(count);
            self.codes.extend(spans.map(|span| entries.code(bytes, span)));
            self.is_of_ids = self.codes.len() >= TRIAL && entries.len() * 50 > self.codes.len() * 49;
        }
        match self.places.last_mut() {
            Some(last) if last.end == places.start => last.end = places.end,
            _ => self.places.push(places),
        }
    }

    fn rows_and_codes(&self, order: &RowOrder) -> impl Iterator<Item = (u16, u16)> {
        let rows = self.places.iter().cloned().flatten().map(|place| order.row_of_place[usize::from(place)]);
        rows.zip(self.codes.iter().copied())
    }

    fn codes_by_row<T: Default + Copy>(&self, order: &RowOrder, narrow: impl Fn(u16) -> T) -> Box<[T]> {
        let places = &order.place_of_row;
        if self.codes.len() == places.len() {
            return places.iter().map(|&place| narrow(self.codes[usize::from(place)])).collect();
        }
        let mut codes = vec![T::default(); places.len()];
        self.rows_and_codes(order).for_each(|(row, code)| codes[usize::from(row)] = narrow(code));
        codes.into()
    }

    pub fn finish(mut self, order: &RowOrder) -> Column {
        let rows = order.place_of_row.len();
        let codes = match self.entries.len() {
            1 if self.codes.len() == rows => Codes::Constant,
            entries if entries == rows => {
                self.entries.reorder(&order.place_of_row);
                Codes::Counting
            }
            _ if self.codes.len() * 8 < rows => {
                let mut pairs: Box<[_]> = self.rows_and_codes(order).collect();
                pairs.sort_unstable();
                Codes::Sparse(pairs)
            }
            ..=255 => Codes::Narrow(self.codes_by_row(order, |code| code as u8)),
            _ => Codes::Wide(self.codes_by_row(order, |code| code)),
        };
        let dictionary = Arc::new(Dictionary::of(&self.entries.text, &self.entries.bounds));
        Column { key: self.key, field: self.field, dictionary, codes }
    }
}
