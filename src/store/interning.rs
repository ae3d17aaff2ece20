//! Builds a column by giving each distinct value a code. Most of a load's time is spent here.

use super::{
    column::{Codes, Column},
    dictionary::Dictionary,
};
use crate::event::Field;
use foldhash::fast::RandomState;
use std::{hash::BuildHasher, sync::Arc};

/// The rows after which a column is judged to be of ids.
const TRIAL: usize = 256;

/// The length up to which a value's [`Ends`] are all of it.
const SHORT: usize = 16;

/// A value's length and its first and last bytes, which settle most comparisons without a call.
#[derive(Clone, Copy, PartialEq)]
struct Ends(u64, u64, usize);

impl Ends {
    #[inline(always)]
    fn of(token: &[u8]) -> Self {
        if let Some((first, last)) = token.first_chunk().zip(token.last_chunk()) {
            Self(u64::from_le_bytes(*first), u64::from_le_bytes(*last), token.len())
        } else if let Some((first, last)) = token.first_chunk().zip(token.last_chunk()) {
            Self(u32::from_le_bytes(*first).into(), u32::from_le_bytes(*last).into(), token.len())
        } else {
            Self(token.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)), 0, token.len())
        }
    }
}

struct Entry {
    ends: Ends,
    /// In the text of all entries.
    start: u32,
    hash: u32,
}

/// The distinct values so far.
#[derive(Default)]
struct Entries {
    text: Vec<u8>,
    list: Vec<Entry>,
    /// Codes by hash, with linear probing. It is kept mostly empty, so that the first place decides;
    /// a general hash table makes the load measurably slower.
    table: Vec<u16>,
}

impl Entries {
    #[inline(always)]
    fn holds(&self, code: u16, ends: Ends, token: &[u8]) -> bool {
        let entry = &self.list[usize::from(code) - 1];
        entry.ends == ends
            && (token.len() <= SHORT || self.text[entry.start as usize..][..token.len()] == *token)
    }

    #[inline(always)]
    fn add(&mut self, ends: Ends, token: &[u8], hash: u32) -> u16 {
        self.list.push(Entry { ends, start: self.text.len() as u32, hash });
        self.text.extend_from_slice(token);
        self.list.len() as u16
    }

    fn make_room(&mut self, more: usize) {
        if (self.list.len() + more) * 4 > self.table.len() {
            self.table = vec![0; ((self.list.len() + more) * 8).next_power_of_two()];
            for (entry, code) in self.list.iter().zip(1..) {
                let place = self.probe(entry.hash, |_| false);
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
    fn code(&mut self, token: &[u8], hasher: &RandomState) -> u16 {
        let ends = Ends::of(token);
        let hash =
            if token.len() <= SHORT { hasher.hash_one((ends.0, ends.1)) } else { hasher.hash_one(token) }
                as u32;
        let place = self.probe(hash, |code| self.holds(code, ends, token));
        if self.table[place] == 0 {
            self.table[place] = self.add(ends, token, hash);
        }
        self.table[place]
    }
}

pub struct ColumnBuilder<'a> {
    key: Arc<str>,
    field: Option<Field>,
    /// Rows and values that have no code yet. Coding one column's in a run keeps its table in the
    /// cache and its branches predictable.
    waiting: Vec<(u16, &'a [u8])>,
    entries: Entries,
    /// The values have proved to be all different, so they are no longer compared. The dictionary
    /// may then hold one twice, which costs space and no answer.
    is_of_ids: bool,
    hasher: RandomState,
    /// Rows and their codes.
    pairs: Vec<(u16, u16)>,
}

impl<'a> ColumnBuilder<'a> {
    pub fn new(key: Arc<str>, field: Option<Field>) -> Self {
        let (waiting, entries, hasher, pairs) = Default::default();
        Self { key, field, waiting, entries, is_of_ids: false, hasher, pairs }
    }

    /// Rows come in rising order.
    #[inline(always)]
    pub fn push(&mut self, row: usize, token: &'a [u8]) {
        self.waiting.push((row as u16, token));
    }

    pub fn code_waiting(&mut self) {
        let (entries, waiting) = (&mut self.entries, self.waiting.iter());
        if self.is_of_ids {
            self.pairs.extend(waiting.map(|&(row, token)| (row, entries.add(Ends(0, 0, 0), token, 0))));
        } else if entries.list.len() == 1
            && waiting.clone().all(|(_, token)| entries.holds(1, Ends::of(token), token))
        {
            self.pairs.extend(waiting.map(|&(row, _)| (row, 1)));
        } else {
            entries.make_room(waiting.len());
            self.pairs.extend(waiting.map(|&(row, token)| (row, entries.code(token, &self.hasher))));
            self.is_of_ids = self.pairs.len() >= TRIAL && entries.list.len() * 50 > self.pairs.len() * 49;
        }
        self.waiting.clear();
    }

    pub fn finish(mut self, rows: usize) -> Column {
        fn spread<T: Default + Copy>(
            pairs: &[(u16, u16)],
            rows: usize,
            narrow: impl Fn(u16) -> T,
        ) -> Box<[T]> {
            if pairs.len() == rows {
                return pairs.iter().map(|&(_, code)| narrow(code)).collect();
            }
            let mut codes = vec![T::default(); rows];
            pairs.iter().for_each(|&(row, code)| codes[usize::from(row)] = narrow(code));
            codes.into()
        }
        self.code_waiting();
        let Entries { text, list, .. } = self.entries;
        let codes = match list.len() {
            1 if self.pairs.len() == rows => Codes::Constant,
            entries if entries == rows => Codes::Counting,
            _ if self.pairs.len() * 8 < rows => Codes::Sparse(self.pairs.into()),
            ..=255 => Codes::Narrow(spread(&self.pairs, rows, |code| code as u8)),
            _ => Codes::Wide(spread(&self.pairs, rows, |code| code)),
        };
        let bounds = list.iter().map(|entry| entry.start).chain([text.len() as u32]).collect();
        Column {
            key: self.key,
            field: self.field,
            dictionary: Arc::new(Dictionary::of(&text, bounds)),
            codes,
        }
    }
}
