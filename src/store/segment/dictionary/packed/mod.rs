//! A dictionary encoding for ids and times: values of one width that differ only in hexadecimal digits.
//!
//! The first value is the *template*. Of every value, only the digits at the *varying* positions are stored, as
//! *nibbles*, two to a byte. A value must be unpacked to be read, which takes a few vector instructions.

mod search;
mod vectors;

use crate::store::bits::Bits;
use fearless_simd::{Level, dispatch};
use vectors::{MAX_WIDTH, Unpacker};

/// Fewer values than this are not worth packing.
const MIN_ENTRIES: usize = 64;
/// This many unpacked values stay in the processor's first-level cache until they are read.
const UNPACKED_AT_ONCE: usize = 256;
/// The digit for ten, in lower and in upper case.
const TENS: [u8; 2] = [b'a', b'A'];
/// The first bytes of the tokens that are neither strings nor numbers.
const NON_SCALAR_STARTS: &[u8] = b"[{tfn";

/// Tokens as a template and packed digits. None is null or an empty string.
pub struct PackedValues {
    template: Box<[u8]>,
    /// For each packed byte of a value, the positions of its high and its low digit. An odd last position is paired
    /// with itself.
    varying: Box<[[u8; 2]]>,
    /// The packed bytes of all values, one value after another.
    nibbles: Box<[u8]>,
    /// The digit for ten, which shows the case of the letters.
    ten: u8,
    unpacker: Box<Unpacker>,
}

impl PackedValues {
    /// Encodes the tokens between `bounds` in `text`, or returns `None` if they do not suit this encoding.
    pub fn new(text: &[u8], bounds: &[u32]) -> Option<Self> {
        let template = &text[..*bounds.get(1)? as usize];
        let width = template.len();
        let is_suitable = bounds.len() > MIN_ENTRIES
            && width <= MAX_WIDTH
            && is_simple_scalar(template)
            && bounds
                .windows(2)
                .all(|ends| (ends[1] - ends[0]) as usize == width);
        if !is_suitable {
            return None;
        }

        let positions =
            dispatch!(Level::new(), simd => vectors::varying_positions(simd, text, width));
        if positions.is_empty() {
            return None;
        }
        let varying: Box<[[u8; 2]]> = positions
            .chunks(2)
            .map(|pair| [pair[0], pair[pair.len() - 1]])
            .collect();

        for ten in TENS {
            let packed =
                dispatch!(Level::new(), simd => vectors::pack(simd, text, width, &varying, ten));
            if let Some(nibbles) = packed {
                return Some(Self {
                    template: template.into(),
                    unpacker: Box::new(Unpacker::new(template, &varying)),
                    varying,
                    nibbles,
                    ten,
                });
            }
        }
        None
    }

    pub fn len(&self) -> usize {
        self.nibbles.len() / self.varying.len()
    }

    /// Returns the packed bytes of `entry`, followed by those of all later entries.
    #[inline(always)]
    fn nibbles_from(&self, entry: usize) -> &[u8] {
        &self.nibbles[entry * self.varying.len()..]
    }

    #[inline]
    pub fn get(&self, entry: usize) -> String {
        let padded = dispatch!(Level::new(), simd => self.unpacker.unpack(simd, self.nibbles_from(entry), self.ten));
        // All of it is ASCII, and a whole vector is the fastest to validate.
        simdutf8::basic::from_utf8(&padded)
            .map_or("", |padded| &padded[..self.template.len()])
            .into()
    }

    /// Calls `visitor` with each of `entries` and its token.
    #[inline]
    pub fn for_each_in(
        &self,
        mut entries: impl Iterator<Item = usize>,
        mut visitor: impl FnMut(usize, &str),
    ) {
        let width = self.template.len();
        let mut chunk = Vec::with_capacity(UNPACKED_AT_ONCE);
        loop {
            chunk.clear();
            chunk.extend(entries.by_ref().take(UNPACKED_AT_ONCE));
            if chunk.is_empty() {
                return;
            }

            let text = self.unpack_all(&chunk);
            for (index, &entry) in chunk.iter().enumerate() {
                visitor(entry, &text[index * width..][..width]);
            }
        }
    }

    /// Returns the tokens of `entries`, one after another.
    fn unpack_all(&self, entries: &[usize]) -> String {
        let width = self.template.len();
        let mut text = Vec::with_capacity(entries.len() * width + MAX_WIDTH);
        dispatch!(Level::new(), simd => for &entry in entries {
            let end = text.len() + width;
            text.extend_from_slice(&self.unpacker.unpack(simd, self.nibbles_from(entry), self.ten));
            text.truncate(end);
        });
        String::from_utf8(text).unwrap_or_default()
    }

    /// Returns the entries that contain `needle` in any case, without unpacking them.
    pub fn entries_containing(&self, needle: &[u8]) -> Bits {
        search::entries_containing(&self.template, &self.varying, &self.nibbles, needle)
    }

    pub fn memory(&self) -> usize {
        self.template.len() * 2 + size_of::<Unpacker>() + self.nibbles.len()
    }
}

/// Returns whether `token` is a number, or an ASCII string without escapes.
fn is_simple_scalar(token: &[u8]) -> bool {
    token.is_ascii() && !token.contains(&b'\\') && !NON_SCALAR_STARTS.contains(&token[0])
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const COUNT: usize = 70;

    /// Returns [`COUNT`] copies of `pattern`, with one of `digits` for each `x`.
    fn fill_in(pattern: &str, digits: &str, seed: u64) -> Vec<u8> {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut text = pattern.repeat(COUNT).into_bytes();
        for byte in &mut text {
            if *byte == b'x' {
                *byte = digits.as_bytes()[random.usize(..digits.len())];
            }
        }
        text
    }

    proptest! {
        #![proptest_config(crate::trials(60))]

        /// One stray byte makes the values unsuitable, unless it is a digit too.
        #[test]
        fn values_come_back_or_are_not_packed(
            pattern in "x[-xz]{0,63}",
            digits in prop::sample::select(&["0123456789", "0123456789abcdef", "0123456789ABCDEF"][..]),
            stray in prop::sample::select(&b"0/:@G`g~"[..]),
            seed: u64,
        ) {
            let mut text = fill_in(&pattern, digits, seed);
            text[0] = b'1';
            text[(COUNT - 1) * pattern.len()] = stray;
            let bounds: Vec<u32> = (0..=COUNT).map(|entry| (entry * pattern.len()) as u32).collect();

            let packed = PackedValues::new(&text, &bounds);
            prop_assert_eq!(packed.is_some(), stray == b'0');
            if let Some(packed) = packed {
                let together = packed.unpack_all(&Vec::from_iter(0..COUNT));
                let one_by_one: String = (0..COUNT).map(|entry| packed.get(entry)).collect();
                prop_assert_eq!(together.into_bytes(), &text[..]);
                prop_assert_eq!(one_by_one.into_bytes(), text);
            }
        }
    }
}
