//! Hashes the values of a batch that will not be stored.
//!
//! A *fingerprint* identifies an event for the detection of repeats, and is usually computed from a segment. An event
//! that a filter rejects never gets there, and neither does a field that a *projection* omits. Those are hashed here,
//! an event at a time, which is slower per value but gives the same fingerprints.

use super::{
    fingerprint::Fingerprint,
    value_hash::{hash_time, hash_token, seed_for_key},
};
use crate::{
    event::{Field, json::is_blank, layout::Layout, time::Millis},
    store::{
        batch::{Batch, BatchEvent},
        projection::Projection,
        repeat_rule::{ContentFields, TenantHashes},
    },
};

/// A slot of a layout whose value goes into the digest.
#[derive(Clone, Copy)]
struct HashedSlot {
    index: usize,
    seed: u64,
}

/// Computes *digests*: what the omitted fields of an event add to the hash of its content.
pub struct Digester<'a> {
    batch: &'a Batch,
    /// The fields that are stored, or `None` if no field is.
    stored: Option<&'a Projection>,
    /// For each layout of the batch, the slots to hash. They are found when the layout is first needed.
    slots_by_layout: Vec<Option<Vec<HashedSlot>>>,
}

impl<'a> Digester<'a> {
    /// Returns a digester for the fields of `batch` that are not among `stored`. With `None`, that is all of them.
    pub fn new(batch: &'a Batch, stored: Option<&'a Projection>) -> Self {
        Self {
            batch,
            stored,
            slots_by_layout: vec![None; batch.layouts().len()],
        }
    }

    /// Returns the digest of the event at `index`, which must have an id.
    pub fn digest(&mut self, index: usize) -> u64 {
        let event = self.batch.event(index);
        let slots = self.slots_by_layout[self.batch.layout_index(index)]
            .get_or_insert_with(|| omitted_content_slots(event.layout, self.stored));

        let mut sum = 0_u64;
        for slot in slots {
            let token = event.token(slot.index);
            if token != b"null" {
                sum = sum.wrapping_add(hash_token(token, slot.seed));
            }
        }
        sum
    }
}

fn omitted_content_slots(layout: &Layout, stored: Option<&Projection>) -> Vec<HashedSlot> {
    let mut slots = Vec::new();
    for (index, slot) in layout.slots().iter().enumerate() {
        let is_stored = stored.is_some_and(|projection| projection.keeps_slot(slot));
        if !is_stored && ContentFields::Data.includes(&slot.key) {
            let seed = seed_for_key(&slot.key);
            slots.push(HashedSlot { index, seed });
        }
    }
    slots
}

/// Computes the fingerprints of events in a batch without storing them.
pub struct Fingerprinter<'a> {
    digester: Digester<'a>,
    id: NameHasher,
    tenant_name: NameHasher,
    tenant_id: NameHasher,
}

impl<'a> Fingerprinter<'a> {
    pub fn new(batch: &'a Batch) -> Self {
        Self {
            digester: Digester::new(batch, None),
            id: NameHasher::new(Field::Id),
            tenant_name: NameHasher::new(Field::TenantName),
            tenant_id: NameHasher::new(Field::TenantId),
        }
    }

    /// Returns the fingerprint of the event at `index`, whose key has `time`.
    ///
    /// Returns `None` for an event without an id, which has no repeats.
    pub fn fingerprint(&mut self, index: usize, time: Millis) -> Option<Fingerprint> {
        let event = self.digester.batch.event(index);
        let id = self.id.hash(event)?;
        Some(Fingerprint {
            id: Some(id),
            content: hash_time(time).wrapping_add(self.digester.digest(index)),
            tenant: TenantHashes {
                name: self.tenant_name.hash(event).unwrap_or(0) as u32,
                id: self.tenant_id.hash(event).unwrap_or(0) as u32,
            },
        })
    }
}

/// Hashes an event's id, or the name or the id of its tenant.
#[derive(Clone, Copy)]
struct NameHasher {
    field: Field,
    seed: u64,
}

impl NameHasher {
    fn new(field: Field) -> Self {
        Self {
            field,
            seed: seed_for_key(field.path()),
        }
    }

    /// Returns `None` if the field is missing, null or empty.
    fn hash(self, event: BatchEvent<'_>) -> Option<u64> {
        let token = event.field_token(self.field)?;
        (!is_blank(token)).then(|| hash_token(token, self.seed))
    }
}
