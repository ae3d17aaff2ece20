//! One field of one segment: a dictionary of values, and a small code for each row.

use super::{bits::Bits, dictionary::Dictionary};
use crate::event::Field;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::{borrow::Cow, hash::BuildHasher, sync::Arc};

/// For each row, its entry plus one; zero where the row lacks the field.
enum Codes {
    /// Every row has the only entry.
    Constant,
    /// Row `n` has entry `n`.
    Counting,
    Narrow(Box<[u8]>),
    Wide(Box<[u16]>),
    /// Rows and their codes, for a field that few rows have.
    Sparse(Box<[(u16, u16)]>),
}

pub struct Column {
    pub key: Arc<str>,
    pub field: Option<Field>,
    pub dictionary: Dictionary,
    codes: Codes,
}

impl Column {
    #[inline]
    pub fn entry(&self, row: usize) -> Option<usize> {
        let code = match &self.codes {
            Codes::Constant => 1,
            Codes::Counting => row + 1,
            Codes::Narrow(codes) => codes[row].into(),
            Codes::Wide(codes) => codes[row].into(),
            Codes::Sparse(pairs) => {
                pairs[pairs.binary_search_by_key(&(row as u16), |pair| pair.0).ok()?].1.into()
            }
        };
        code.checked_sub(1)
    }

    #[inline]
    pub fn token(&self, row: usize) -> Option<Cow<'_, str>> {
        Some(self.dictionary.get(self.entry(row)?))
    }

    /// Hands `each` every row of `within` that has the field, and its entry.
    #[inline]
    pub fn for_each_entry(&self, within: &Bits, mut each: impl FnMut(usize, usize)) {
        let mut coded = |row: usize, code: usize| {
            if code > 0 {
                each(row, code - 1);
            }
        };
        match &self.codes {
            Codes::Constant => within.iter().for_each(|row| coded(row, 1)),
            Codes::Counting => within.iter().for_each(|row| coded(row, row + 1)),
            Codes::Narrow(codes) => within.iter().for_each(|row| coded(row, codes[row].into())),
            Codes::Wide(codes) => within.iter().for_each(|row| coded(row, codes[row].into())),
            Codes::Sparse(pairs) => {
                let present = pairs.iter().filter(|pair| within.contains(pair.0.into()));
                present.for_each(|&(row, code)| coded(row.into(), code.into()));
            }
        }
    }

    /// The rows of `within` whose entry is among `entries`.
    pub fn rows_with(&self, entries: &Bits, within: &Bits) -> Bits {
        let mut rows = within.cleared();
        match &self.codes {
            _ if entries.is_empty() => {}
            Codes::Constant => rows.add(within),
            Codes::Narrow(codes) => {
                let mut passes = [false; 256];
                entries.iter().for_each(|entry| passes[entry + 1] = true);
                rows = within.where_item(codes, |&code| passes[usize::from(code)]);
            }
            Codes::Wide(codes) => {
                rows = within.where_item(codes, |&code| entries.contains(usize::from(code).wrapping_sub(1)))
            }
            Codes::Counting => {
                entries.iter().filter(|&row| within.contains(row)).for_each(|row| rows.insert(row))
            }
            Codes::Sparse(_) => self.for_each_entry(within, |row, entry| {
                if entries.contains(entry) {
                    rows.insert(row);
                }
            }),
        }
        rows
    }

    pub fn memory(&self) -> usize {
        let codes = match &self.codes {
            Codes::Constant | Codes::Counting => 0,
            Codes::Narrow(codes) => codes.len(),
            Codes::Wide(codes) => size_of_val(&**codes),
            Codes::Sparse(pairs) => size_of_val(&**pairs),
        };
        size_of::<Self>() + self.dictionary.memory() + codes
    }
}

pub struct ColumnBuilder<'a> {
    key: Arc<str>,
    field: Option<Field>,
    tokens: Vec<&'a [u8]>,
    /// Dropped once the values prove to be all different, as ids are. The dictionary may then hold
    /// a value twice, which costs space and no answer.
    entries: Option<HashTable<u16>>,
    hasher: RandomState,
    pairs: Vec<(u16, u16)>,
}

/// The rows after which a column is judged to be of ids.
const TRIAL: usize = 256;

impl<'a> ColumnBuilder<'a> {
    pub fn new(key: Arc<str>, field: Option<Field>) -> Self {
        Self {
            key,
            field,
            tokens: Vec::new(),
            entries: Some(HashTable::new()),
            hasher: RandomState::default(),
            pairs: Vec::new(),
        }
    }

    /// Rows come in rising order.
    #[inline]
    pub fn push(&mut self, row: usize, token: &'a [u8]) {
        let (tokens, added) = (&mut self.tokens, self.pairs.len());
        let known = match &mut self.entries {
            Some(_) if tokens.len() == 1 && tokens[0] == token => Some(0),
            Some(entries) => {
                let hash = self.hasher.hash_one(token);
                let known = entries.find(hash, |&entry| tokens[usize::from(entry)] == token).copied();
                if known.is_none() {
                    entries.insert_unique(hash, tokens.len() as u16, |&entry| {
                        self.hasher.hash_one(tokens[usize::from(entry)])
                    });
                }
                known
            }
            None => None,
        };
        if known.is_none() {
            tokens.push(token);
            if added <= TRIAL && tokens.len() > TRIAL - TRIAL / 50 {
                self.entries = None;
            }
        }
        self.pairs.push((row as u16, known.map_or(tokens.len() as u16, |entry| entry + 1)));
    }

    pub fn finish(self, rows: usize) -> Column {
        fn spread<T: Default + Copy>(
            pairs: &[(u16, u16)],
            rows: usize,
            narrow: impl Fn(u16) -> T,
        ) -> Box<[T]> {
            let mut codes = vec![T::default(); rows];
            pairs.iter().for_each(|&(row, code)| codes[usize::from(row)] = narrow(code));
            codes.into()
        }
        let codes = match self.tokens.len() {
            1 if self.pairs.len() == rows => Codes::Constant,
            entries if entries == rows => Codes::Counting,
            _ if self.pairs.len() * 8 < rows => Codes::Sparse(self.pairs.into()),
            ..=255 => Codes::Narrow(spread(&self.pairs, rows, |code| code as u8)),
            _ => Codes::Wide(spread(&self.pairs, rows, |code| code)),
        };
        Column { key: self.key, field: self.field, dictionary: Dictionary::of(&self.tokens), codes }
    }
}
