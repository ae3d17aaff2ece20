//! A map by the key of a slot. It is asked about every slot of every layout in every batch.

use super::{Field, layout::Slot};
use foldhash::HashMap;
use std::sync::Arc;

pub struct SlotMap<V> {
    /// Most slots are of documented fields, which need no hashing.
    documented: [Option<V>; Field::COUNT],
    others: HashMap<Arc<str>, V>,
}

impl<V: Copy> Default for SlotMap<V> {
    fn default() -> Self {
        Self {
            documented: [None; _],
            others: HashMap::default(),
        }
    }
}

impl<V: Copy> SlotMap<V> {
    #[inline]
    pub fn get_or_insert_with(&mut self, slot: &Slot, make: impl FnOnce() -> V) -> V {
        if let Some(field) = slot.field {
            return *self.documented[field as usize].get_or_insert_with(make);
        }
        let known = self.others.get(&slot.key).copied();
        known.unwrap_or_else(|| *self.others.entry(slot.key.clone()).or_insert(make()))
    }
}
