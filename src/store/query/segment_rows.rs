//! Some of the rows of one segment.
//!
//! It keeps copies of its first and its last key. Most questions about a key are answered by those alone, without a
//! look into a segment that is probably not in the cache.

use crate::store::{bits::Bits, key::Key, segment::Segment};
use std::sync::Arc;

/// One binary search costs about as much as passing this many keys in order, because it misses the cache.
const KEYS_PER_SEARCH: usize = 64;

/// The index of a row in its segment, with its key.
#[derive(Clone, Copy)]
pub struct KeyedRow {
    pub key: Key,
    pub row: usize,
}

/// A segment, and a set of its rows.
#[derive(Clone)]
pub struct SegmentRows {
    pub segment: Arc<Segment>,
    pub rows: Arc<Bits>,
    count: usize,
    first: KeyedRow,
    last: KeyedRow,
}

impl SegmentRows {
    fn new(segment: Arc<Segment>, rows: Bits) -> Self {
        let none = KeyedRow {
            key: Key::END,
            row: 0,
        };
        let first = rows.next_from(0);
        let last = rows.last_below(segment.keys.len());
        Self {
            first: first.map_or(none, |row| keyed_row(&segment, row)),
            last: last.map_or(none, |row| keyed_row(&segment, row)),
            count: rows.count(),
            rows: Arc::new(rows),
            segment,
        }
    }

    /// Returns all rows of `segment` but its repeats.
    pub fn whole(segment: Arc<Segment>) -> Self {
        let rows = segment.kept.clone();
        Self::new(segment, rows)
    }

    /// Returns other `rows` of the same segment.
    pub fn with_rows(&self, rows: Bits) -> Self {
        Self::new(self.segment.clone(), rows)
    }

    /// Returns the number of rows.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Returns the smallest key, or [`Key::END`] if there are no rows.
    pub fn first_key(&self) -> Key {
        self.first.key
    }

    /// Returns the largest key, or [`Key::END`] if there are no rows.
    pub fn last_key(&self) -> Key {
        self.last.key
    }

    /// Returns the first row whose key is at least `key`.
    pub fn first_from(&self, key: Key) -> Option<KeyedRow> {
        if key <= self.first.key {
            Some(self.first)
        } else if key > self.last.key {
            None
        } else {
            self.next_from(self.segment.position(key))
        }
    }

    /// Returns the last row whose key is less than `key`.
    pub fn last_before(&self, key: Key) -> Option<KeyedRow> {
        if key <= self.first.key {
            None
        } else if key > self.last.key {
            Some(self.last)
        } else {
            self.last_below(self.segment.position(key))
        }
    }

    /// Returns how many rows have a key that is less than `key`.
    pub fn count_before(&self, key: Key) -> usize {
        if key <= self.first.key {
            0
        } else if key > self.last.key {
            self.count
        } else {
            self.rows.count_below(self.segment.position(key))
        }
    }

    /// Returns the first row whose index is at least `start`.
    #[inline]
    pub fn next_from(&self, start: usize) -> Option<KeyedRow> {
        Some(keyed_row(&self.segment, self.rows.next_from(start)?))
    }

    /// Returns the last row whose index is less than `limit`.
    #[inline]
    pub fn last_below(&self, limit: usize) -> Option<KeyedRow> {
        Some(keyed_row(&self.segment, self.rows.last_below(limit)?))
    }

    /// Returns the rows whose key passes `test`.
    pub fn rows_where_key(&self, test: impl Fn(&Key) -> bool) -> Bits {
        self.rows.where_item(&self.segment.keys, test)
    }

    /// Returns the rows that have one of `sorted_keys`, or `None` if all of those are outside its range of keys.
    pub fn with_keys(&self, sorted_keys: &[Key]) -> Option<Self> {
        let start = sorted_keys.partition_point(|key| *key < self.first.key);
        if *sorted_keys.get(start)? > self.last.key {
            return None;
        }
        let end = sorted_keys.partition_point(|key| *key <= self.last.key);
        let wanted = &sorted_keys[start..end];

        let rows = if wanted.len() * KEYS_PER_SEARCH > self.count {
            self.scan_for_keys(wanted)
        } else {
            self.search_for_keys(wanted)
        };
        Some(self.with_rows(rows))
    }

    /// Finds the sorted keys `wanted` in one pass over all rows.
    fn scan_for_keys(&self, mut wanted: &[Key]) -> Bits {
        self.rows.filtered(|row| {
            let row_key = &self.segment.keys[row];
            if wanted.first().is_some_and(|next| next < row_key) {
                wanted = &wanted[wanted.partition_point(|key| key < row_key)..];
            }
            wanted.first() == Some(row_key)
        })
    }

    /// Finds the keys `wanted` with a binary search for each.
    fn search_for_keys(&self, wanted: &[Key]) -> Bits {
        let mut rows = self.rows.cleared();
        for key in wanted {
            if let Ok(row) = self.segment.keys.binary_search(key)
                && self.rows.contains(row)
            {
                rows.insert(row);
            }
        }
        rows
    }
}

#[inline]
fn keyed_row(segment: &Segment, row: usize) -> KeyedRow {
    KeyedRow {
        key: segment.keys[row],
        row,
    }
}
