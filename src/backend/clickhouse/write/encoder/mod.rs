//! Turns events into the rows of an insert into the archive, and leaves out repeats.
//!
//! The table keeps one row for each time and *identity*, which is a hash of an event's content and tenant. That
//! removes most repeats by itself. But a copy that names its tenant differently, or not at all, has another identity.
//! Such a row is *uncertain*, and the writer must ask the server about it before inserting, which costs a query.
//!
//! The encoder also collects the *vocabulary*: the keys of all fields, and the values of those that have few.

mod columns;
mod identity;

pub(super) use columns::put_text;

use crate::{
    backend::clickhouse::schema,
    event::{Field, Fields, time::Millis},
    store::{BATCH_BYTES, ContentFields, Key, Row, Segment},
};
use bytes::Bytes;
use columns::token_or_empty;
use foldhash::{HashMap, HashSet};
use identity::{TenantNaming, hash_content, hash_tenant, identity_with_id, identity_without_id};
use rayon::prelude::*;
use std::ops::Range;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128_with_seed};

/// The size at which an insert is full. Fewer and larger inserts spare the server merges, but two are in memory at a
/// time.
const FULL_INSERT_BYTES: usize = 36 << 20;
/// The encoder forgets which vocabulary rows it has sent once there are more than this. Sending one again is harmless.
const MAX_REMEMBERED_VOCABULARY: usize = 200_000;

/// A row without its identity, which depends on the rows before it.
struct EncodedRow {
    time: Millis,
    /// The hash of the event's content.
    content: u64,
    /// `None` for an event without an id.
    tenant: Option<TenantNaming>,
    /// The columns after `time` and `identity`.
    other_columns: Vec<u8>,
}

impl EncodedRow {
    fn new(row: Row<'_>) -> Self {
        let event = row.event();
        let time = row.key().time;
        let fields = ContentFields::for_event(&event);
        let tenant = match fields {
            ContentFields::Data => Some(hash_tenant(
                token_or_empty(&event, Field::TenantName),
                token_or_empty(&event, Field::TenantId),
            )),
            ContentFields::All => None,
        };

        let mut other_columns = Vec::with_capacity(2 * event.json().raw().len());
        columns::put_other_columns(&mut other_columns, &event);
        Self {
            time,
            content: hash_content(&event, time, fields),
            tenant,
            other_columns,
        }
    }
}

/// A row that may be stored already under another naming of its tenant.
struct UncertainRow {
    /// Where it is in the insert.
    bytes: Range<usize>,
    identity: u64,
    /// The keys that it would have under the other namings. Their arrival numbers are identities.
    other_identities: Vec<Key>,
}

/// The rows of one insert.
#[derive(Default)]
pub struct Insert {
    bytes: Bytes,
    uncertain: Vec<UncertainRow>,
    /// The number of rows, including the uncertain ones.
    pub events: usize,
    /// The rows that must be inserted into the table `vocabulary` first.
    pub(super) vocabulary: Bytes,
}

impl Insert {
    /// Returns the keys under which its uncertain rows may be stored already.
    pub(super) fn other_identities(&self) -> Vec<Key> {
        self.uncertain
            .iter()
            .flat_map(|row| &row.other_identities)
            .copied()
            .collect()
    }

    /// Returns the rows, without those that are `stored` or earlier in this insert under another identity.
    pub(super) fn rows(&self, mut stored: HashSet<u64>) -> Bytes {
        if self.uncertain.is_empty() {
            return self.bytes.clone();
        }

        let mut kept = Vec::new();
        let mut copied_until = 0;
        for row in &self.uncertain {
            let is_repeat = row
                .other_identities
                .iter()
                .any(|key| stored.contains(&key.arrival));
            if is_repeat {
                kept.extend_from_slice(&self.bytes[copied_until..row.bytes.start]);
                copied_until = row.bytes.end;
            } else {
                stored.insert(row.identity);
            }
        }
        kept.extend_from_slice(&self.bytes[copied_until..]);
        kept.into()
    }
}

/// Collects rows for the table `vocabulary`.
#[derive(Default)]
struct VocabularyRows {
    /// The rows for the next insert.
    bytes: Vec<u8>,
    /// Hashes of the rows in this and in earlier inserts.
    sent: HashSet<u128>,
}

impl VocabularyRows {
    fn add_segment(&mut self, segment: &Segment) {
        if self.sent.len() > MAX_REMEMBERED_VOCABULARY {
            self.sent.clear();
        }

        for key in segment.column_keys() {
            self.add(key, "");
        }
        for field in schema::fields_with_columns() {
            if schema::has_few_values(field) {
                segment.for_each_value(field, |token| self.add(field.path(), token));
            }
        }
        if segment.rows().any(|row| row.text(Field::Subject).is_none()) {
            self.add(Field::Subject.path(), schema::MISSING_UID_MARKER);
        }
    }

    fn add(&mut self, key: &str, value: &str) {
        let hash = xxh3_128_with_seed(value.as_bytes(), xxh3_64(key.as_bytes()));
        if self.sent.insert(hash) {
            put_text(&mut self.bytes, key);
            put_text(&mut self.bytes, value);
        }
    }
}

/// Encodes the events of one import as a series of inserts.
#[derive(Default)]
pub struct Encoder {
    /// Every way in which the archive's events name a tenant.
    tenants: HashSet<TenantNaming>,
    /// How often each event without an id has come, by its content. Its nth copy is the same event in every import.
    copy_counts: HashMap<u64, u64>,
    vocabulary: VocabularyRows,
    /// The rows of the current insert.
    bytes: Vec<u8>,
    uncertain: Vec<UncertainRow>,
    /// For the identity of each of those rows, whether the row is sure to be stored.
    is_certain: HashMap<u64, bool>,
}

impl Encoder {
    /// `tenants` has the JSON of each pair of `tenantname` and `tenantid` that is in the archive already.
    pub(super) fn new(tenants: Vec<[String; 2]>) -> Self {
        Self {
            tenants: tenants
                .iter()
                .map(|[name, id]| hash_tenant(name, id))
                .collect(),
            ..Self::default()
        }
    }

    /// Adds the events of `segment` to the current insert, in the order of their arrival.
    pub fn add(&mut self, segment: &Segment) {
        self.vocabulary.add_segment(segment);
        let rows: Vec<EncodedRow> = segment
            .rows_by_arrival()
            .into_par_iter()
            .map(EncodedRow::new)
            .collect();
        for row in &rows {
            self.add_row(row);
        }
    }

    /// Adds `row`, unless it is sure to be a repeat of a row in the current insert.
    fn add_row(&mut self, row: &EncodedRow) {
        let identity = self.assign_identity(row);
        let other_identities = self.other_identities(row);
        let is_certainly_added = |key: &Key| self.is_certain.get(&key.arrival) == Some(&true);
        if self.is_certain.contains_key(&identity)
            || other_identities.iter().any(is_certainly_added)
        {
            return;
        }

        self.is_certain
            .insert(identity, other_identities.is_empty());
        if let Some(tenant) = row.tenant {
            self.tenants.insert(tenant);
        }

        let start = self.bytes.len();
        if start == 0 {
            // Growing the buffer step by step would copy it, and leave the smaller ones to the allocator.
            self.bytes.reserve(FULL_INSERT_BYTES + 2 * BATCH_BYTES);
        }
        self.bytes.extend(row.time.to_le_bytes());
        self.bytes.extend(identity.to_le_bytes());
        self.bytes.extend_from_slice(&row.other_columns);

        if !other_identities.is_empty() {
            self.uncertain.push(UncertainRow {
                bytes: start..self.bytes.len(),
                identity,
                other_identities,
            });
        }
    }

    /// Returns the identity of `row`, and counts the row if its event has no id.
    fn assign_identity(&mut self, row: &EncodedRow) -> u64 {
        if let Some(tenant) = row.tenant {
            return identity_with_id(row.content, tenant);
        }
        let copy_count = self.copy_counts.entry(row.content).or_default();
        let identity = identity_without_id(row.content, *copy_count);
        *copy_count += 1;
        identity
    }

    /// Returns the keys that `row` would have under each other naming that could be of its tenant.
    fn other_identities(&self, row: &EncodedRow) -> Vec<Key> {
        let Some(tenant) = row.tenant else {
            return Vec::new();
        };
        self.tenants
            .iter()
            .filter(|&&other| other != tenant && tenant.could_be(other))
            .map(|&other| Key {
                time: row.time,
                arrival: identity_with_id(row.content, other),
            })
            .collect()
    }

    /// Returns whether the current insert has no events.
    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// Returns whether the current insert should be finished before more events are added.
    pub fn is_full(&self) -> bool {
        self.bytes.len() >= FULL_INSERT_BYTES
    }

    /// Returns the current insert, and starts a new one.
    pub fn finish(&mut self) -> Insert {
        Insert {
            events: std::mem::take(&mut self.is_certain).len(),
            bytes: std::mem::take(&mut self.bytes).into(),
            uncertain: std::mem::take(&mut self.uncertain),
            vocabulary: std::mem::take(&mut self.vocabulary.bytes).into(),
        }
    }
}

#[cfg(test)]
mod tests;
