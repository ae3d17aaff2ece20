//! Which consent an event is about, as hashes, so that a million events need no strings kept.

use crate::{
    event::{Field, Fields},
    store::Row,
};
use std::sync::LazyLock;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Unknown to whoever writes event text, who therefore cannot make two consents one.
static SEED: LazyLock<u64> = LazyLock::new(|| fastrand::u64(..));

/// Never zero, so that an optional one takes no more room.
pub type Hash = std::num::NonZeroU64;

fn hash(bytes: &[u8]) -> Hash {
    Hash::new(xxh3_64_with_seed(bytes, *SEED)).unwrap_or(Hash::MIN)
}

/// The hash of the first of `fields` that has a value.
pub fn hash_of(row: &impl Fields, fields: &[Field]) -> Option<Hash> {
    Some(hash(row.first(fields)?.as_bytes()))
}

pub const SUBJECT: &[Field] = &[Field::Subject, Field::Username];

/// What a consent is for: subject, purpose, attribute, access type and application.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Topic([u64; 5]);

impl Topic {
    pub fn of(row: &impl Fields) -> Self {
        use Field::*;
        let parts: [&[Field]; 5] = [
            SUBJECT,
            &[PurposeId, PurposeName, Target],
            &[AttributeId, AttributeName],
            &[AccessId, AccessName],
            &[Application],
        ];
        Self(parts.map(|fields| hash_of(row, fields).map_or(0, Hash::get)))
    }

    /// With the parts that it lacks taken from `earlier`.
    pub fn or(self, earlier: Self) -> Self {
        Self(std::array::from_fn(|index| if self.0[index] == 0 { earlier.0[index] } else { self.0[index] }))
    }

    /// `None` if it does not even say whose consent it is.
    pub fn hash(self) -> Option<Hash> {
        (self.0[0] != 0).then(|| hash(self.0.map(u64::to_le_bytes).as_flattened()))
    }
}

/// What tells one consent record from another: its `consent_id`, or else its topic.
pub fn record_of(row: Row<'_>) -> Option<Hash> {
    hash_of(&row, &[Field::ConsentId]).or_else(|| Topic::of(&row).hash())
}
