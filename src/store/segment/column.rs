//! One field of one segment: a dictionary of values, and a small code for each row.
//!
//! An *entry* is the index of a value in the dictionary. A row's *code* is its entry plus one, or zero if the row
//! lacks the field. The codes take the smallest of several forms, so each way of reading them has a loop per form.

use super::dictionary::Dictionary;
use crate::{event::Field, store::bits::Bits};
use std::{borrow::Cow, sync::Arc};

/// For up to this many entries, one vector scan for each is faster than a single scan through a lookup table.
const MAX_VECTOR_SCANS: usize = 6;

/// What the allocator adds to a column's small blocks. It matters where there are thousands of columns.
const ALLOCATOR_OVERHEAD_BYTES: usize = 96;

/// The code of each row of a column.
pub enum Codes {
    /// Every row has the only entry.
    Constant,
    /// Row `n` has entry `n`.
    Counting,
    /// One byte for each row.
    Narrow(Arc<[u8]>),
    /// Two bytes for each row.
    Wide(Arc<[u16]>),
    /// Only the rows that have the field, in ascending order.
    Sparse(Box<[SparseCode]>),
}

/// A row of a sparse column, and its code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct SparseCode {
    pub row: u16,
    pub code: u16,
}

impl Codes {
    /// Shares the memory of `other` if both are equal lists of codes, and returns whether it does.
    pub fn share_with(&mut self, other: &Self) -> bool {
        match (self, other) {
            (Self::Narrow(codes), Self::Narrow(other)) if codes == other => *codes = other.clone(),
            (Self::Wide(codes), Self::Wide(other)) if codes == other => *codes = other.clone(),
            _ => return false,
        }
        true
    }

    /// Returns this column's share of the bytes that the codes take.
    fn memory(&self) -> usize {
        match self {
            Self::Constant | Self::Counting => 0,
            Self::Narrow(codes) => codes.len() / Arc::strong_count(codes),
            Self::Wide(codes) => size_of_val(&**codes) / Arc::strong_count(codes),
            Self::Sparse(codes) => size_of_val(&**codes),
        }
    }
}

/// The values of one field in one segment.
pub struct Column {
    /// The case-folded path of the field.
    pub key: Arc<str>,
    /// `None` if the field is not documented.
    pub field: Option<Field>,
    pub dictionary: Arc<Dictionary>,
    pub codes: Codes,
}

impl Column {
    /// Returns the entry of `row`, or `None` if it lacks the field.
    #[inline]
    pub fn entry(&self, row: usize) -> Option<usize> {
        let code = match &self.codes {
            Codes::Constant => 1,
            Codes::Counting => row + 1,
            Codes::Narrow(codes) => codes[row].into(),
            Codes::Wide(codes) => codes[row].into(),
            Codes::Sparse(codes) => {
                let index = codes
                    .binary_search_by_key(&(row as u16), |sparse| sparse.row)
                    .ok()?;
                codes[index].code.into()
            }
        };
        code.checked_sub(1)
    }

    /// Returns whether every row has the field, and all have the same value.
    pub fn is_constant(&self) -> bool {
        matches!(self.codes, Codes::Constant)
    }

    /// Returns the JSON of the value in `row`, which may be `null`, or `None` if the row lacks the field.
    #[inline]
    pub fn token(&self, row: usize) -> Option<Cow<'_, str>> {
        Some(self.dictionary.get(self.entry(row)?))
    }

    /// Calls `visitor` with each row of `within` that has the field, and with its entry.
    #[inline]
    pub fn for_each_entry(&self, within: &Bits, mut visitor: impl FnMut(usize, usize)) {
        let mut visit_code = |row: usize, code: usize| {
            if code > 0 {
                visitor(row, code - 1);
            }
        };
        match &self.codes {
            Codes::Constant => within.visit(|row| visit_code(row, 1)),
            Codes::Counting => within.visit(|row| visit_code(row, row + 1)),
            Codes::Narrow(codes) => within.visit(|row| visit_code(row, codes[row].into())),
            Codes::Wide(codes) => within.visit(|row| visit_code(row, codes[row].into())),
            Codes::Sparse(codes) => {
                for &SparseCode { row, code } in codes {
                    if within.contains(row.into()) {
                        visit_code(row.into(), code.into());
                    }
                }
            }
        }
    }

    /// Returns the rows of `within` whose entry is among `entries`.
    pub fn rows_with(&self, entries: &Bits, within: &Bits) -> Bits {
        if entries.is_empty() {
            return within.cleared();
        }
        match &self.codes {
            Codes::Constant => within.clone(),
            Codes::Narrow(codes) => self.narrow_rows_with(codes, entries, within),
            // Code zero wraps round to an entry that no set contains.
            Codes::Wide(codes) => within.where_item(codes, |&code| {
                entries.contains(usize::from(code).wrapping_sub(1))
            }),
            Codes::Counting => {
                let mut rows = within.cleared();
                entries.visit(|row| {
                    if within.contains(row) {
                        rows.insert(row);
                    }
                });
                rows
            }
            Codes::Sparse(_) => {
                let mut rows = within.cleared();
                self.for_each_entry(within, |row, entry| {
                    if entries.contains(entry) {
                        rows.insert(row);
                    }
                });
                rows
            }
        }
    }

    /// Implements [`Column::rows_with`] for codes of one byte.
    fn narrow_rows_with(&self, codes: &[u8], entries: &Bits, within: &Bits) -> Bits {
        let entry_count = entries.count();
        if entry_count <= MAX_VECTOR_SCANS {
            let mut rows = within.cleared();
            for entry in entries.iter() {
                rows.union_with(&within.where_byte_is(codes, entry as u8 + 1));
            }
            rows
        } else if entry_count == self.dictionary.len() {
            let mut rows = within.clone();
            rows.subtract(&within.where_byte_is(codes, 0));
            rows
        } else {
            let mut is_wanted = [false; 1 << u8::BITS];
            for entry in entries.iter() {
                is_wanted[entry + 1] = true;
            }
            within.where_item(codes, |&code| is_wanted[usize::from(code)])
        }
    }

    /// Returns an estimate of the bytes that it takes. What columns share is divided among them.
    pub fn memory(&self) -> usize {
        let dictionary =
            size_of::<Dictionary>() + ALLOCATOR_OVERHEAD_BYTES + self.dictionary.memory();
        size_of::<Self>() + dictionary / Arc::strong_count(&self.dictionary) + self.codes.memory()
    }
}
