//! A map whose keys are slots, the positions of values in an event's layout.
//!
//! It is queried for every slot of every layout in every batch. Most slots belong to documented fields, so those are
//! looked up in an array, and only the rest are hashed.

use super::{Field, layout::Slot};
use foldhash::HashMap;
use std::sync::Arc;

/// Holds one value for each slot key. Slots of different layouts share an entry if they have the same key.
pub struct SlotMap<V> {
    /// Indexed by [`Field`].
    documented: [Option<V>; Field::COUNT],
    undocumented: HashMap<Arc<str>, V>,
}

impl<V: Copy> Default for SlotMap<V> {
    fn default() -> Self {
        Self {
            documented: [None; _],
            undocumented: HashMap::default(),
        }
    }
}

impl<V: Copy> SlotMap<V> {
    /// Returns the value for `slot`, and first inserts the result of `make` if there is none.
    #[inline]
    pub fn get_or_insert_with(&mut self, slot: &Slot, make: impl FnOnce() -> V) -> V {
        if let Some(field) = slot.field {
            return *self.documented[field as usize].get_or_insert_with(make);
        }
        if let Some(&value) = self.undocumented.get(&slot.key) {
            return value;
        }
        let value = make();
        self.undocumented.insert(slot.key.clone(), value);
        value
    }
}
