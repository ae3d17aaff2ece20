//! One field of one segment: a dictionary of values, and a small code for each row.

use crate::event::Field;
use crate::store::{bits::Bits, segment::dictionary::Dictionary};
use std::{borrow::Cow, sync::Arc};

/// For each row, its entry plus one; zero where the row lacks the field.
pub(in crate::store) enum Codes {
    /// Every row has the only entry.
    Constant,
    /// Row `n` has entry `n`.
    Counting,
    Narrow(Arc<[u8]>),
    Wide(Arc<[u16]>),
    /// Rows and their codes, for a field that few rows have.
    Sparse(Box<[(u16, u16)]>),
}

impl Codes {
    /// Takes over the memory of `other` if that is the same, and says whether it is.
    pub fn share_with(&mut self, other: &Self) -> bool {
        match (self, other) {
            (Self::Narrow(own), Self::Narrow(other)) if own == other => *own = other.clone(),
            (Self::Wide(own), Self::Wide(other)) if own == other => *own = other.clone(),
            _ => return false,
        }
        true
    }
}

/// Up to this many codes, a vector scan for each beats one scan through a table.
const FEW: usize = 6;

/// What the allocator adds to a column's small blocks, which counts where there are thousands of columns.
const ALLOCATIONS: usize = 96;

pub struct Column {
    pub key: Arc<str>,
    pub field: Option<Field>,
    pub dictionary: Arc<Dictionary>,
    pub(in crate::store) codes: Codes,
}

impl Column {
    #[inline]
    pub fn entry(&self, row: usize) -> Option<usize> {
        let code = match &self.codes {
            Codes::Constant => 1,
            Codes::Counting => row + 1,
            Codes::Narrow(codes) => codes[row].into(),
            Codes::Wide(codes) => codes[row].into(),
            Codes::Sparse(pairs) => pairs[pairs
                .binary_search_by_key(&(row as u16), |pair| pair.0)
                .ok()?]
            .1
            .into(),
        };
        code.checked_sub(1)
    }

    /// Whether every row has one and the same value.
    pub fn is_constant(&self) -> bool {
        matches!(self.codes, Codes::Constant)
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
            Codes::Narrow(codes) if entries.count() <= FEW => {
                entries
                    .iter()
                    .for_each(|entry| rows.add(&within.where_byte_is(codes, entry as u8 + 1)));
            }
            Codes::Narrow(codes) if entries.count() == self.dictionary.len() => {
                rows.add(within);
                rows.subtract(&within.where_byte_is(codes, 0));
            }
            Codes::Narrow(codes) => {
                let mut passes = [false; 256];
                entries.iter().for_each(|entry| passes[entry + 1] = true);
                rows = within.where_item(codes, |&code| passes[usize::from(code)]);
            }
            Codes::Wide(codes) => {
                rows = within.where_item(codes, |&code| {
                    entries.contains(usize::from(code).wrapping_sub(1))
                })
            }
            Codes::Counting => entries
                .iter()
                .filter(|&row| within.contains(row))
                .for_each(|row| rows.insert(row)),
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
            Codes::Narrow(codes) => codes.len() / Arc::strong_count(codes),
            Codes::Wide(codes) => size_of_val(&**codes) / Arc::strong_count(codes),
            Codes::Sparse(pairs) => size_of_val(&**pairs),
        };
        let dictionary = size_of::<Dictionary>() + ALLOCATIONS + self.dictionary.memory();
        size_of::<Self>() + dictionary / Arc::strong_count(&self.dictionary) + codes
    }
}
