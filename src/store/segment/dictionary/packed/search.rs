//! Searches packed values for text, without unpacking them.
//!
//! All values share a *template*, and store only the hexadecimal digits at its *varying* positions, two to a byte.
//! For each position at which the needle could start, it either contradicts the template or becomes a *pattern* of
//! bits that the packed bytes must have. The search scans for each pattern's most selective byte, its *anchor*.

use crate::store::bits::Bits;
use std::collections::BTreeMap;

/// The bits of one packed byte that a needle determines, and their values.
#[derive(Clone, Copy, Default)]
struct BytePattern {
    mask: u8,
    value: u8,
}

impl BytePattern {
    #[inline]
    fn matches(self, byte: u8) -> bool {
        byte & self.mask == self.value
    }
}

/// What the packed bytes of a value must be for the needle to be at one position.
struct PackedPattern {
    bytes: Vec<BytePattern>,
    /// The index of the byte that has the most bits determined.
    anchor_index: usize,
}

impl PackedPattern {
    /// Returns `None` if no value can have `needle` at `start`.
    fn new(template: &[u8], varying: &[[u8; 2]], needle: &[u8], start: usize) -> Option<Self> {
        let digit_positions = varying.as_flattened();
        let mut bytes = vec![BytePattern::default(); varying.len()];
        for (&wanted, position) in needle.iter().zip(start..) {
            let digit_index = digit_positions
                .iter()
                .position(|&other| usize::from(other) == position);
            if let Some(digit_index) = digit_index {
                let digit = char::from(wanted).to_digit(16)? as u8;
                let shift = if digit_index % 2 == 0 { 4 } else { 0 };
                let byte = &mut bytes[digit_index / 2];
                byte.mask |= 0xf << shift;
                byte.value |= digit << shift;
            } else if !template[position].eq_ignore_ascii_case(&wanted) {
                return None;
            }
        }

        let anchor_index = (0..bytes.len()).max_by_key(|&index| bytes[index].mask.count_ones())?;
        Some(Self {
            bytes,
            anchor_index,
        })
    }

    fn anchor(&self) -> BytePattern {
        self.bytes[self.anchor_index]
    }

    /// Returns whether `entry` has this pattern, where `nibbles` are the packed bytes of all entries.
    #[inline]
    fn matches(&self, nibbles: &[u8], entry: usize) -> bool {
        let packed = &nibbles[entry * self.bytes.len()..];
        packed
            .iter()
            .zip(&self.bytes)
            .all(|(&byte, pattern)| pattern.matches(byte))
    }

    /// Adds the entries that have this pattern to `found`, by looking at the anchor byte of each.
    fn scan(&self, nibbles: &[u8], found: &mut Bits) {
        let anchor = self.anchor();
        let anchor_bytes = nibbles[self.anchor_index..]
            .iter()
            .step_by(self.bytes.len());
        for (entry, &byte) in anchor_bytes.enumerate() {
            if anchor.matches(byte) && self.matches(nibbles, entry) {
                found.insert(entry);
            }
        }
    }
}

/// Returns the entries that contain `needle`, in any case.
pub fn entries_containing(
    template: &[u8],
    varying: &[[u8; 2]],
    nibbles: &[u8],
    needle: &[u8],
) -> Bits {
    let packed_width = varying.len();
    let mut found = Bits::empty(nibbles.len() / packed_width);

    // Patterns whose anchor is a whole byte are grouped by that byte, so that one fast scan serves several.
    let mut patterns_by_anchor = BTreeMap::<u8, Vec<PackedPattern>>::new();
    for start in 0..(template.len() + 1).saturating_sub(needle.len()) {
        let Some(pattern) = PackedPattern::new(template, varying, needle, start) else {
            continue;
        };
        let anchor = pattern.anchor();
        if anchor.mask == u8::MAX {
            patterns_by_anchor
                .entry(anchor.value)
                .or_default()
                .push(pattern);
        } else {
            pattern.scan(nibbles, &mut found);
        }
    }

    for (anchor_byte, patterns) in patterns_by_anchor {
        for offset in memchr::memchr_iter(anchor_byte, nibbles) {
            let entry = offset / packed_width;
            let index = offset % packed_width;
            let is_match = |pattern: &PackedPattern| {
                pattern.anchor_index == index && pattern.matches(nibbles, entry)
            };
            if patterns.iter().any(is_match) {
                found.insert(entry);
            }
        }
    }
    found
}
