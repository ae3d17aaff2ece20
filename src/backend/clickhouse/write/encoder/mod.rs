//! Turns events into rows of the table, in RowBinary.

use crate::{
    backend::clickhouse::schema::{self, CONTAINER, HASHED, NO_VALUE, TERMS},
    event::{Event, Field, Fields, attributes, json::Json},
    filter::Plainness,
    store::{ContentFields, Key, Row, Segment, TenantHashes, is_blank},
    text::fold,
};
use bytes::Bytes;
use foldhash::{HashMap, HashSet};
use std::ops::Range;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed, xxh3_128_with_seed};

/// Hashes of a tenant's name and id; zero for one that an event lacks.
type Tenant = TenantHashes<u64>;

fn put_length(out: &mut Vec<u8>, mut length: usize) {
    while length >= 0x80 {
        out.push(length as u8 | 0x80);
        length >>= 7;
    }
    out.push(length as u8);
}

pub(super) fn put_text(out: &mut Vec<u8>, text: &str) {
    put_length(out, text.len());
    out.extend_from_slice(text.as_bytes());
}

fn token(event: &Event, field: Field) -> &str {
    event
        .get(field)
        .filter(|value| !value.is_null())
        .map_or("", Json::raw)
}

fn tenant_of(tokens: [&str; 2]) -> Tenant {
    let [name, id] = tokens.map(|token| {
        if token.is_empty() || is_blank(token.as_bytes()) {
            0
        } else {
            xxh3_64(Json::scanned(token).text().as_bytes())
        }
    });
    Tenant { name, id }
}

/// A hash of the time, the id and `data`, or without an id of every field, whatever their order, escapes and nulls.
fn content(event: &Event, time: i64, fields: ContentFields) -> u64 {
    let counts = |key: &str| key == "id" || fields.includes(key);
    let values = event
        .values()
        .filter(|(slot, value)| counts(&slot.key) && !value.is_null());
    values.fold(xxh3_64(&time.to_le_bytes()), |sum, (slot, value)| {
        let text = if value.is_container() {
            value.compact().into()
        } else {
            value.text()
        };
        sum.wrapping_add(xxh3_64_with_seed(
            text.as_bytes(),
            xxh3_64(slot.key.as_bytes()),
        ))
    })
}

/// It has 63 bits, so that a key always has a next one.
fn identity(content: u64, distinction: [u64; 2]) -> u64 {
    xxh3_64_with_seed(distinction.map(u64::to_le_bytes).as_flattened(), content) >> 1
}

/// With `raw`, it holds every text that a filter may search, in the form in which it is searched.
fn folded(event: &Event) -> String {
    let mut texts: Vec<String> = Vec::new();
    let mut add = |text: &str| {
        let text = fold(text);
        if !texts.iter().any(|known| known.contains(&*text)) {
            texts.push(text.into());
        }
        false
    };
    let is_plain = |json: &str| json.is_ascii() && !Plainness::has_odd_escape(json.as_bytes());
    for (slot, value) in event.values().filter(|(_, value)| !is_plain(value.raw())) {
        value.any_scalar(&mut |scalar| add(&scalar.text()));
        for attribute in (slot.field == Some(Field::Attributes))
            .then(|| attributes::decode(value))
            .flatten()
            .unwrap_or_default()
        {
            add(&attribute.name);
            attribute
                .value()
                .any_scalar(&mut |scalar| add(&scalar.text()));
        }
    }
    texts.join("\n")
}

/// The columns after `time` and `identity`.
fn put_other_columns(out: &mut Vec<u8>, event: &Event) {
    const { assert!(Field::COUNT <= 64, "`present` has a bit for each field") };
    let terms = TERMS.iter().fold(0, |hash, &field| {
        xxh3_64_with_seed(token(event, field).as_bytes(), hash)
    });
    let slots = event.layout().slots();
    let present = slots
        .iter()
        .filter_map(|slot| slot.field)
        .fold(0_u64, |bits, field| bits | 1 << field as u32);
    out.extend([terms, present].map(u64::to_le_bytes).as_flattened());

    put_text(out, &folded(event));
    put_text(out, event.json().raw());
    for (field, _) in HASHED {
        let hash = match event.get(field) {
            Some(value) if value.is_container() => CONTAINER,
            _ => event
                .text(field)
                .map_or(NO_VALUE, |text| schema::lookup_hash(&text)),
        };
        out.extend(hash.to_le_bytes());
    }
    schema::columned_fields().for_each(|field| put_text(out, token(event, field)));
}

/// A row but for its identity, which depends on the rows before it.
struct Encoded {
    time: i64,
    content: u64,
    /// `None` for an event without an id.
    tenant: Option<Tenant>,
    other_columns: Vec<u8>,
}

fn encode(row: Row<'_>) -> Encoded {
    let (event, time) = (row.event(), row.key().time);
    let fields = ContentFields::for_event(&event);
    let tenant = (fields == ContentFields::Data)
        .then(|| tenant_of([Field::TenantName, Field::TenantId].map(|field| token(&event, field))));
    let mut other_columns = Vec::with_capacity(2 * event.json().raw().len());
    put_other_columns(&mut other_columns, &event);
    Encoded {
        time,
        content: content(&event, time, fields),
        tenant,
        other_columns,
    }
}

/// A row that may be stored already under another naming of its tenant.
struct Uncertain {
    bytes: Range<usize>,
    identity: u64,
    other_identities: Vec<Key>,
}

/// The rows of one insert.
#[derive(Default)]
pub struct Insert {
    bytes: Bytes,
    uncertain: Vec<Uncertain>,
    pub events: usize,
    /// The rows that `vocabulary` must get first.
    pub(super) vocabulary: Bytes,
}

impl Insert {
    pub(super) fn other_identities(&self) -> Vec<Key> {
        self.uncertain
            .iter()
            .flat_map(|row| &row.other_identities)
            .copied()
            .collect()
    }

    /// Without the rows that are `stored`, or earlier in this insert, under another identity.
    pub(super) fn rows(&self, mut stored: HashSet<u64>) -> Bytes {
        if self.uncertain.is_empty() {
            return self.bytes.clone();
        }
        let (mut kept, mut from) = (Vec::new(), 0);
        for row in &self.uncertain {
            if row
                .other_identities
                .iter()
                .any(|key| stored.contains(&key.arrival))
            {
                kept.extend_from_slice(&self.bytes[from..row.bytes.start]);
                from = row.bytes.end;
            } else {
                stored.insert(row.identity);
            }
        }
        kept.extend_from_slice(&self.bytes[from..]);
        kept.into()
    }
}

#[derive(Default)]
pub struct Encoder {
    /// Every way in which the archive's events name a tenant.
    tenants: HashSet<Tenant>,
    /// How often each event without an id has come. Its nth copy is the same event in every import.
    occurrences: HashMap<u64, u64>,
    bytes: Vec<u8>,
    uncertain: Vec<Uncertain>,
    vocabulary: Vec<u8>,
    /// Hashes of the rows that `vocabulary` has been given.
    told: HashSet<u128>,
    /// Those in the rows so far, and whether each is sure to be stored.
    identities: HashMap<u64, bool>,
}

impl Encoder {
    /// Fewer and larger inserts spare the server merges, but two are in memory at a time.
    const FULL_BYTES: usize = 36 << 20;

    pub(super) fn new(tenants: Vec<[String; 2]>) -> Self {
        Self {
            tenants: tenants
                .iter()
                .map(|[name, id]| tenant_of([name, id]))
                .collect(),
            ..Self::default()
        }
    }

    fn add_vocabulary(&mut self, segment: &Segment) {
        // Telling a row again does no harm.
        const MAX_REMEMBERED: usize = 200_000;
        if self.told.len() > MAX_REMEMBERED {
            self.told.clear();
        }
        let mut tell = |key: &str, value: &str| {
            if self.told.insert(xxh3_128_with_seed(
                value.as_bytes(),
                xxh3_64(key.as_bytes()),
            )) {
                [key, value]
                    .into_iter()
                    .for_each(|text| put_text(&mut self.vocabulary, text));
            }
        };
        segment.column_keys().for_each(|key| tell(key, ""));
        for field in schema::columned_fields().filter(|&field| schema::has_few_values(field)) {
            segment.each_distinct(field, |token| tell(field.path(), token));
        }
        if segment.rows().any(|row| row.text(Field::Subject).is_none()) {
            tell(Field::Subject.path(), schema::UNNAMED);
        }
    }

    pub fn add(&mut self, segment: &Segment) {
        self.add_vocabulary(segment);
        let rows: Vec<Encoded> =
            crate::parallel::flat_map(&segment.rows_by_arrival(), |&row| [encode(row)]);
        rows.iter().for_each(|row| self.add_row(row));
    }

    fn add_row(&mut self, row: &Encoded) {
        let distinction = row
            .tenant
            .map(|tenant| [tenant.name, tenant.id])
            .unwrap_or_else(|| {
                [
                    *self
                        .occurrences
                        .entry(row.content)
                        .and_modify(|count| *count += 1)
                        .or_insert(0),
                    0,
                ]
            });
        let is_other_naming = |other: &&Tenant| {
            row.tenant
                .is_some_and(|own| own != **other && own.could_be(**other))
        };
        let key = |&tenant: &Tenant| Key {
            time: row.time,
            arrival: identity(row.content, [tenant.name, tenant.id]),
        };
        let other_identities: Vec<Key> = self
            .tenants
            .iter()
            .filter(is_other_naming)
            .map(key)
            .collect();
        let own = identity(row.content, distinction);
        if self.identities.contains_key(&own)
            || other_identities
                .iter()
                .any(|key| self.identities.get(&key.arrival) == Some(&true))
        {
            return;
        }
        self.identities.insert(own, other_identities.is_empty());
        self.tenants.extend(row.tenant);
        let start = self.bytes.len();
        if start == 0 {
            // Growing it step by step would copy it, and leave the smaller ones to the allocator.
            self.bytes
                .reserve(Self::FULL_BYTES + 2 * crate::store::BATCH_BYTES);
        }
        self.bytes
            .extend([row.time.to_le_bytes(), own.to_le_bytes()].as_flattened());
        self.bytes.extend_from_slice(&row.other_columns);
        if !other_identities.is_empty() {
            self.uncertain.push(Uncertain {
                bytes: start..self.bytes.len(),
                identity: own,
                other_identities,
            });
        }
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.bytes.len() >= Self::FULL_BYTES
    }

    pub fn finish(&mut self) -> Insert {
        let events = std::mem::take(&mut self.identities).len();
        Insert {
            bytes: std::mem::take(&mut self.bytes).into(),
            uncertain: std::mem::take(&mut self.uncertain),
            vocabulary: std::mem::take(&mut self.vocabulary).into(),
            events,
        }
    }
}

#[cfg(test)]
mod tests;
