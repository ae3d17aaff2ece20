//! Hashes of what makes an event the same as another.

use crate::store::{
    Batch, ContentFields, Key, Projection, Row, Segment, batch::BatchEvent, bits::Bits,
    segment::column::Column,
};
use crate::{
    event::{Field, json::Json, layout::Layout},
    filter::Plainness,
    text,
};
use std::sync::LazyLock;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Unknown to whoever writes event text, who therefore cannot make one event pass for another.
static SEED: LazyLock<u64> =
    LazyLock::new(|| getrandom::u64().unwrap_or_else(|_| fastrand::u64(..)));

pub(in crate::store) type TenantHashes = crate::store::TenantHashes<u32>;

/// Hashes of what makes an event the same as another, whatever its order of keys, escapes and nulls.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fingerprint {
    /// `None` for an event without an id, which is never taken for a repeat.
    pub id: Option<u64>,
    /// Its `time` and `data`; without an id, all of its fields.
    pub content: u64,
    pub(in crate::store) tenant: TenantHashes,
}

/// The fingerprint of every row of a segment.
pub struct Fingerprints(pub(in crate::store) Vec<Fingerprint>);

impl Fingerprints {
    pub fn of(segment: &Segment) -> Self {
        let by_time = |key: &Key| Fingerprint {
            id: None,
            content: hash_time(*key),
            tenant: TenantHashes::default(),
        };
        let mut prints: Vec<_> = segment.keys.iter().map(by_time).collect();
        let every_row = Bits::all(prints.len());
        if let Some(ids) = segment.column(Field::Id) {
            for_each_hash(ids, &every_row, |row, hash| prints[row].id = Some(hash));
        }
        let without_id = every_row.filtered(|row| prints[row].id.is_none());
        if let Some(names) = segment.column(Field::TenantName) {
            for_each_hash(names, &every_row, |row, hash| {
                prints[row].tenant.name = hash as u32
            });
        }
        if let Some(ids) = segment.column(Field::TenantId) {
            for_each_hash(ids, &every_row, |row, hash| {
                prints[row].tenant.id = hash as u32
            });
        }
        for column in &segment.columns {
            for_each_hash(
                column,
                if ContentFields::Data.includes(&column.key) {
                    &every_row
                } else {
                    &without_id
                },
                |row, hash| prints[row].content = prints[row].content.wrapping_add(hash),
            );
        }
        let digests = &segment.omitted_digests;
        for (print, &digest) in prints.iter_mut().zip(digests) {
            print.content = print.content.wrapping_add(digest);
        }
        Self(prints)
    }

    pub fn get(&self, row: Row<'_>) -> Fingerprint {
        self.0[row.index()]
    }
}

/// Hashes the values of a batch that a projection leaves out, so that fingerprints are what they would be with them.
pub(in crate::store) struct Digester<'a> {
    batch: &'a Batch,
    /// `None` if every field is left out.
    projection: Option<&'a Projection>,
    /// For each layout that has come, the slots to hash and the seed of each.
    slots: Vec<Option<Vec<(usize, u64)>>>,
}

impl<'a> Digester<'a> {
    pub fn new(batch: &'a Batch, projection: Option<&'a Projection>) -> Self {
        Self {
            batch,
            projection,
            slots: vec![None; batch.layouts().len()],
        }
    }

    fn slots_of(layout: &Layout, projection: Option<&Projection>) -> Vec<(usize, u64)> {
        let is_kept = |slot| projection.is_some_and(|projection| projection.keeps(slot));
        let left_out = layout
            .slots()
            .iter()
            .enumerate()
            .filter(|(_, slot)| !is_kept(slot));
        left_out
            .filter(|(_, slot)| ContentFields::Data.includes(&slot.key))
            .map(|(index, slot)| (index, seed_of(&slot.key)))
            .collect()
    }

    /// Of the event at `index`, which has an id.
    pub fn digest(&mut self, index: usize) -> u64 {
        let record = self.batch.record(index);
        let slots = self.slots[self.batch.layout_number(index)]
            .get_or_insert_with(|| Self::slots_of(record.layout, self.projection));
        slots
            .iter()
            .fold(0, |sum: u64, &(slot, seed)| match record.token(slot) {
                b"null" => sum,
                token => sum.wrapping_add(hash_token(token, seed)),
            })
    }
}

/// Computes the fingerprints of events in a batch without storing them. They equal those of [`Fingerprints::of`].
pub(in crate::store) struct Fingerprinter<'a> {
    digester: Digester<'a>,
    id: NameHasher,
    tenant: [NameHasher; 2],
}

impl<'a> Fingerprinter<'a> {
    pub fn new(batch: &'a Batch) -> Self {
        Self {
            digester: Digester::new(batch, None),
            id: NameHasher::new(Field::Id),
            tenant: [Field::TenantName, Field::TenantId].map(NameHasher::new),
        }
    }

    /// Returns `None` for an event without an id, which has no repeats.
    pub fn fingerprint(&mut self, key: Key, index: usize) -> Option<Fingerprint> {
        let record = self.digester.batch.record(index);
        let id = self.id.hash(record)?;
        Some(Fingerprint {
            id: Some(id),
            content: hash_time(key).wrapping_add(self.digester.digest(index)),
            tenant: TenantHashes {
                name: self.tenant[0].hash(record).unwrap_or(0) as u32,
                id: self.tenant[1].hash(record).unwrap_or(0) as u32,
            },
        })
    }
}

/// Hashes an event's id or one of the names of its tenant.
#[derive(Clone, Copy)]
struct NameHasher {
    field: Field,
    seed: u64,
}

impl NameHasher {
    fn new(field: Field) -> Self {
        Self {
            field,
            seed: seed_of(field.path()),
        }
    }

    fn hash(self, record: BatchEvent<'_>) -> Option<u64> {
        match record.token(record.layout.slot_of(self.field)?) {
            b"null" | b"\"\"" => None,
            token => Some(hash_token(token, self.seed)),
        }
    }
}

fn hash_time(key: Key) -> u64 {
    xxh3_64_with_seed(&key.time.to_le_bytes(), *SEED)
}

#[inline(always)]
fn hash_token(token: &[u8], seed: u64) -> u64 {
    hash_value(token, seed, text::any_byte(token, |byte| byte == b'\\'))
}

fn seed_of(key: &str) -> u64 {
    xxh3_64_with_seed(key.as_bytes(), *SEED)
}

/// Hands `each` those of `rows` that have a value in `column`, and a hash of its key and that value.
#[inline]
fn for_each_hash(column: &Column, rows: &Bits, mut each: impl FnMut(usize, u64)) {
    if rows.is_empty() {
        return;
    }
    let (seed, may_be_odd) = (seed_of(&column.key), column.dictionary.has_odd_escape());
    let is_name = matches!(
        column.field,
        Some(Field::Id | Field::TenantName | Field::TenantId)
    );
    let mut hashes = Vec::with_capacity(column.dictionary.len());
    column.dictionary.for_each(|_, token| {
        let is_absent = token == "null" || (is_name && token == "\"\"");
        hashes.push(if is_absent {
            0
        } else {
            hash_value(token.as_bytes(), seed, may_be_odd)
        });
    });
    column.for_each_entry(rows, |row, entry| {
        if hashes[entry] != 0 {
            each(row, hashes[entry]);
        }
    });
}

/// Text is hashed with only its quotes and backslashes escaped, which is how most of it comes.
#[inline(always)]
fn hash_value(token: &[u8], seed: u64, may_be_odd: bool) -> u64 {
    match token {
        [b'[' | b'{', ..] => hash_rewritten(token, seed),
        _ if may_be_odd && Plainness::has_odd_escape(token) => hash_rewritten(token, seed),
        [b'"', text @ .., b'"'] | text => xxh3_64_with_seed(text, seed),
    }
}

fn hash_rewritten(token: &[u8], seed: u64) -> u64 {
    let token = String::from_utf8_lossy(token);
    match Json::scanned(&token) {
        value if value.is_container() => xxh3_64_with_seed(value.compact().as_bytes(), seed),
        value => xxh3_64_with_seed(
            value
                .text()
                .replace('\\', "\\\\")
                .replace('"', "\\\"")
                .as_bytes(),
            seed,
        ),
    }
}
