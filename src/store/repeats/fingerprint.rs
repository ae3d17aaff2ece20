//! Fingerprints, which are hashes of what makes an event the same as another, and how to compute those of a segment.
//!
//! The hash of an event's content is the sum of the hashes of its values. A sum does not depend on the order of the
//! keys, and it can be built a column at a time, so that each distinct value is hashed only once.

use super::value_hash::{hash_simple_token, hash_time, hash_token, seed_for_key};
use crate::{
    event::{Field, json::is_blank},
    store::{
        bits::Bits,
        repeat_rule::{ContentFields, NAME_FIELDS, TenantHashes},
        segment::{Column, Row, Segment},
    },
};

/// The hashes of a tenant. They are short, because a run has few tenants to tell apart.
pub(super) type ShortTenantHashes = TenantHashes<u32>;

/// Stands for the hash of a value that counts as missing.
const NO_HASH: u64 = 0;

/// Hashes of what makes an event the same as another, whatever its order of keys, its escapes and its nulls.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fingerprint {
    /// The hash of its id. It is `None` for an event without one, which is never taken for a repeat.
    pub id: Option<u64>,
    /// The hash of its instant and its `data`, or of all its fields if it has no id.
    pub content: u64,
    pub(super) tenant: ShortTenantHashes,
}

/// The fingerprint of every row of a segment, including the repeats.
pub struct Fingerprints {
    pub(super) by_row: Vec<Fingerprint>,
}

impl Fingerprints {
    /// Computes the fingerprints of `segment`. They do not depend on which fields it omits.
    pub fn from_segment(segment: &Segment) -> Self {
        let mut by_row: Vec<Fingerprint> = segment
            .keys
            .iter()
            .map(|key| Fingerprint {
                id: None,
                content: hash_time(key.time),
                tenant: TenantHashes::default(),
            })
            .collect();
        let all_rows = Bits::full(by_row.len());

        if let Some(column) = segment.column(Field::Id) {
            for_each_hash(column, &all_rows, |row, hash| by_row[row].id = Some(hash));
        }
        if let Some(column) = segment.column(Field::TenantName) {
            for_each_hash(column, &all_rows, |row, hash| {
                by_row[row].tenant.name = hash as u32;
            });
        }
        if let Some(column) = segment.column(Field::TenantId) {
            for_each_hash(column, &all_rows, |row, hash| {
                by_row[row].tenant.id = hash as u32;
            });
        }

        let rows_without_id = all_rows.filtered(|row| by_row[row].id.is_none());
        for column in &segment.columns {
            let rows = if ContentFields::Data.includes(&column.key) {
                &all_rows
            } else {
                &rows_without_id
            };
            for_each_hash(column, rows, |row, hash| {
                by_row[row].content = by_row[row].content.wrapping_add(hash);
            });
        }
        for (print, &digest) in by_row.iter_mut().zip(&segment.omitted_digests) {
            print.content = print.content.wrapping_add(digest);
        }
        Self { by_row }
    }

    /// Returns the fingerprint of `row`, which must be from the same segment.
    pub fn get(&self, row: Row<'_>) -> Fingerprint {
        self.by_row[row.index()]
    }
}

/// Calls `visitor` with each of `rows` that has a value in `column`, and with a hash of the key and that value.
#[inline]
fn for_each_hash(column: &Column, rows: &Bits, mut visitor: impl FnMut(usize, u64)) {
    if rows.is_empty() {
        return;
    }
    let hashes = hash_entries(column);
    column.for_each_entry(rows, |row, entry| {
        if hashes[entry] != NO_HASH {
            visitor(row, hashes[entry]);
        }
    });
}

/// Returns the hash of each entry in the dictionary of `column`, or [`NO_HASH`] for one that counts as missing.
fn hash_entries(column: &Column) -> Vec<u64> {
    let seed = seed_for_key(&column.key);
    let has_odd_escape = column.dictionary.has_odd_escape();
    let is_name = column
        .field
        .is_some_and(|field| NAME_FIELDS.contains(&field));

    let mut hashes = Vec::with_capacity(column.dictionary.len());
    column.dictionary.for_each(|_, token| {
        let token = token.as_bytes();
        let hash = if token == b"null" || (is_name && is_blank(token)) {
            NO_HASH
        } else if has_odd_escape {
            hash_token(token, seed)
        } else {
            hash_simple_token(token, seed)
        };
        hashes.push(hash);
    });
    hashes
}
