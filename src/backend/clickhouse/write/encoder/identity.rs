//! The hashes by which the archive recognizes an event that it already has.
//!
//! A row's *identity* is a hash of the event's content and of its tenant. The table keeps one row for each time and
//! identity, so importing an event again changes nothing. The store's rule for repeats decides what is hashed, but
//! these hashes are a stored format: unlike the store's, they have no random seed and must never change.

use crate::{
    event::{
        Event,
        json::{Json, is_blank},
        time::Millis,
    },
    store::{ContentFields, TenantHashes},
};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

/// One way in which events name a tenant: by its name, its id, both or neither.
pub type TenantNaming = TenantHashes<u64>;

/// Hashes the JSON of a tenant's name and id. Either is an empty text if the event lacks it.
pub fn hash_tenant(name: &str, id: &str) -> TenantNaming {
    TenantNaming {
        name: hash_tenant_part(name),
        id: hash_tenant_part(id),
    }
}

fn hash_tenant_part(token: &str) -> u64 {
    if token.is_empty() || is_blank(token.as_bytes()) {
        0
    } else {
        xxh3_64(Json::from_valid(token).text().as_bytes())
    }
}

/// Returns a hash of the time, the id and `fields`, whatever the order of the keys, the escapes and the nulls.
pub fn hash_content(event: &Event, time: Millis, fields: ContentFields) -> u64 {
    let mut sum = xxh3_64(&time.to_le_bytes());
    for (slot, value) in event.values() {
        let is_hashed = &*slot.key == "id" || fields.includes(&slot.key);
        if !is_hashed || value.is_null() {
            continue;
        }

        let text = if value.is_container() {
            value.compact().into()
        } else {
            value.text()
        };
        let seed = xxh3_64(slot.key.as_bytes());
        sum = sum.wrapping_add(xxh3_64_with_seed(text.as_bytes(), seed));
    }
    sum
}

/// Returns the identity of an event that has an id.
pub fn identity_with_id(content: u64, tenant: TenantNaming) -> u64 {
    identity(content, [tenant.name, tenant.id])
}

/// Returns the identity of an event without an id, which follows `earlier_copies` of itself in its import.
pub fn identity_without_id(content: u64, earlier_copies: u64) -> u64 {
    identity(content, [earlier_copies, 0])
}

/// The result has 63 bits, so that a key with it as its arrival number always has a next one.
fn identity(content: u64, distinction: [u64; 2]) -> u64 {
    xxh3_64_with_seed(distinction.map(u64::to_le_bytes).as_flattened(), content) >> 1
}
