//! Connects the structure of an event with the columns of a segment.
//!
//! A *layout* is the text of an event without its values, and a *slot* is the position of one value in it. Layouts
//! are shared between segments, but each segment numbers its columns differently, so it needs its own mapping.

use crate::event::layout::Layout;
use std::sync::Arc;

/// A layout, and the column that holds each of its slots.
pub struct Shape {
    pub layout: Arc<Layout>,
    /// For each slot, the index of its column in the segment, or [`Shape::OMITTED`].
    pub columns: Box<[u32]>,
}

impl Shape {
    /// Marks a slot that the segment's projection omits. It is never a valid index.
    pub const OMITTED: u32 = u32::MAX;

    /// Returns whether every slot has a column.
    pub fn is_whole(&self) -> bool {
        !self.columns.contains(&Self::OMITTED)
    }

    /// Stops the command if the key of an omitted slot passes `is_read`.
    pub fn assert_stores(&self, is_read: impl Fn(&str) -> bool) {
        for (slot, &column) in self.layout.slots().iter().zip(&self.columns) {
            if column == Self::OMITTED {
                assert_stored(!is_read(&slot.key), &slot.key);
            }
        }
    }

    /// Returns the bytes that it takes, without the shared layout.
    pub fn memory(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.columns)
    }
}

/// Stops the command, in every build, unless the field at `key` is stored.
///
/// A failure is a programming error and never the fault of the input. To carry on would treat the field as missing,
/// which can change a verdict.
pub(super) fn assert_stored(is_stored: bool, key: &str) {
    assert!(
        is_stored,
        "`{key}` is read, but the command's plan does not name it, so it was not stored"
    );
}
