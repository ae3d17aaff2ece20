//! What the fast paths accept as the value of a slot.

use crate::event::{Field, json, layout::Slot};

#[derive(Clone, Copy)]
pub struct ValueRule {
    depth: u8,
    holds_objects: bool,
    holds_lists: bool,
}

impl ValueRule {
    pub fn of(slot: &Slot) -> Self {
        Self {
            depth: slot.depth as u8,
            holds_objects: slot.holds_objects(),
            // A list there is a sign of an export that puts every value in one, which the slow path undoes.
            holds_lists: !matches!(
                slot.field,
                Some(Field::EventType | Field::Time | Field::Action)
            ),
        }
    }

    /// The end of the value at `at`. Sets `is_loose` for a list or an object with white space.
    #[inline(always)]
    pub fn scan(self, bytes: &[u8], at: usize, is_loose: &mut bool) -> Option<usize> {
        match *bytes.get(at)? {
            b'"' => json::scan_string(bytes, at).ok(),
            b'0'..=b'9' => json::scan_number(bytes, at).ok(),
            b'{' | b'[' => self.scan_container(bytes, at, is_loose),
            _ => json::scan_nested(bytes, at, 0).ok(),
        }
    }

    #[inline(never)]
    fn scan_container(self, bytes: &[u8], at: usize, is_loose: &mut bool) -> Option<usize> {
        let value = &bytes[at..json::scan_nested(bytes, at, self.depth.into()).ok()?];
        let is_value = if value[0] == b'[' {
            self.holds_lists
        } else {
            self.holds_objects || value == b"{}"
        };
        *is_loose |= memchr::memchr2(b' ', b'\t', value).is_some();
        (is_value && memchr::memchr2(b'\n', b'\r', value).is_none()).then_some(at + value.len())
    }
}
