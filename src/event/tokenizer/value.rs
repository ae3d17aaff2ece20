//! Decides which values the tokenizer's fast paths accept in a slot (the position of one value in a layout).
//!
//! Being valid JSON is not enough. An object where a number used to be has keys of its own, so the event really has
//! another layout. Such values are declined, and the slow path parses the event.

use crate::event::{Field, json, layout::Slot};

/// What one slot may hold. Strings, numbers, booleans and null are always accepted.
#[derive(Clone, Copy)]
pub struct ValueRule {
    /// How many objects surround the slot. They count towards the nesting limit.
    depth: u8,
    accepts_objects: bool,
    accepts_arrays: bool,
}

impl ValueRule {
    /// Returns the rule for the values of `slot`.
    pub fn for_slot(slot: &Slot) -> Self {
        Self {
            depth: slot.depth as u8,
            accepts_objects: slot.holds_objects(),
            // An array in these fields marks an export that wraps every value in one, which the slow path undoes.
            accepts_arrays: !matches!(
                slot.field,
                Some(Field::EventType | Field::Time | Field::Action)
            ),
        }
    }

    /// Returns the end of the value at offset `at`, or `None` if it is invalid or not accepted.
    ///
    /// Sets `has_spaced_value` if the value is an array or object that contains white space.
    #[inline(always)]
    pub fn scan(self, bytes: &[u8], at: usize, has_spaced_value: &mut bool) -> Option<usize> {
        match *bytes.get(at)? {
            b'"' => json::scan_string(bytes, at).ok(),
            b'0'..=b'9' => json::scan_number(bytes, at).ok(),
            b'{' | b'[' => self.scan_container(bytes, at, has_spaced_value),
            _ => json::scan_nested(bytes, at, 0).ok(),
        }
    }

    #[inline(never)]
    fn scan_container(self, bytes: &[u8], at: usize, has_spaced_value: &mut bool) -> Option<usize> {
        let end = json::scan_nested(bytes, at, self.depth.into()).ok()?;
        let value = &bytes[at..end];
        *has_spaced_value |= memchr::memchr2(b' ', b'\t', value).is_some();

        let is_accepted = if value[0] == b'[' {
            self.accepts_arrays
        } else {
            self.accepts_objects || value == b"{}"
        };
        // Values are stored as written, and a stored event must be on one line.
        (is_accepted && memchr::memchr2(b'\n', b'\r', value).is_none()).then_some(end)
    }
}
