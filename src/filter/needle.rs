//! Case-insensitive substring search. A *needle* is the text that is searched for.
//!
//! Values are stored as JSON, and decoding and case-folding each one would be slow. Most values can instead be searched
//! as raw bytes, ignoring only ASCII case. [`Plainness`] tells which values those are.

use crate::text::{alters_ascii, fold};
use fearless_simd::{Level, dispatch, prelude::*, u8x32};

/// The number of bytes that the vectorised search compares at once.
const LANES: usize = 32;
/// Setting this bit turns an ASCII upper-case letter into lower case. It also merges some other bytes.
const ASCII_CASE_BIT: u8 = 0x20;
/// Chars in usernames and other names, from the most common to the rarest.
const CHARS_BY_FREQUENCY: &str = " .@eamolcxpirnstdhugkybvfwjzq";
/// The rank of a char that is not in [`CHARS_BY_FREQUENCY`].
const DEFAULT_RARITY: usize = 12;

/// Whether the JSON of a value can be searched in place of its decoded text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Plainness {
    /// The value is ASCII, so its JSON can always be searched.
    Ascii,
    /// The value has other scripts, but no char that an ASCII needle could match.
    Unicode,
    /// The value has escapes, object keys, or chars such as `ß` that fold to ASCII, so it must be decoded.
    NeedsDecoding,
}

impl Plainness {
    /// Classifies the JSON text of one value.
    pub fn classify(token: &str) -> Self {
        let bytes = token.as_bytes();
        if matches!(bytes.first(), Some(b'{' | b'[')) || Self::has_non_quote_escape(bytes) {
            Self::NeedsDecoding
        } else if token.is_ascii() {
            Self::Ascii
        } else if token.chars().any(alters_ascii) {
            Self::NeedsDecoding
        } else {
            Self::Unicode
        }
    }

    /// Returns whether `bytes` has any escape other than `\"`.
    pub fn has_non_quote_escape(bytes: &[u8]) -> bool {
        // Without an early exit or a short-circuit operator, this compiles to vector instructions.
        let pairs = bytes.iter().zip(bytes.get(1..).unwrap_or_default());
        pairs.fold(false, |found, (&first, &second)| {
            found | ((first == b'\\') & (second != b'"'))
        })
    }
}

/// A text to search for, ignoring case.
#[derive(Debug, Clone)]
pub struct Needle {
    folded: String,
}

impl Needle {
    /// Creates a needle by case-folding `text`.
    pub fn new(text: &str) -> Self {
        Self {
            folded: fold(text).into(),
        }
    }

    /// Returns the case-folded text.
    pub fn folded(&self) -> &str {
        &self.folded
    }

    /// Returns whether [`Needle::find`] is correct on the undecoded JSON of plain values.
    pub fn can_search_json(&self) -> bool {
        !self.folded.is_empty() && !self.folded.contains(['"', '\\'])
    }

    /// Returns a needle of the one char that is likely to rule out the most names, or `None` if this needle is empty.
    pub fn rarest_char(&self) -> Option<Self> {
        let rarity = |c: &char| CHARS_BY_FREQUENCY.find(*c).unwrap_or(DEFAULT_RARITY);
        let rarest = self.folded.chars().max_by_key(rarity)?;
        Some(Self {
            folded: rarest.into(),
        })
    }

    /// Returns whether `text` contains the needle.
    pub fn is_in(&self, text: &str) -> bool {
        if text.is_ascii() {
            self.folded.is_ascii() && self.find(text.as_bytes(), 0).is_some()
        } else {
            fold(text).contains(&self.folded)
        }
    }

    /// Returns whether all the needle's chars occur in `text` in order, though not necessarily next to each other.
    pub fn is_subsequence_of(&self, text: &str) -> bool {
        let can_compare_bytes =
            text.is_ascii() || (self.folded.is_ascii() && !text.chars().any(alters_ascii));
        if can_compare_bytes {
            let lower_case = text.bytes().map(|byte| byte.to_ascii_lowercase());
            is_subsequence(self.folded.bytes(), lower_case)
        } else {
            is_subsequence(self.folded.chars(), fold(text).chars())
        }
    }

    /// Returns the offset of the first occurrence at or after `from`, ignoring only ASCII case.
    pub fn find(&self, haystack: &[u8], from: usize) -> Option<usize> {
        dispatch!(Level::new(), simd => self.find_with(simd, haystack, from))
    }

    /// Tests [`LANES`] offsets at once for the needle's first, middle and last bytes. Only the offsets that pass are
    /// compared in full.
    #[inline(always)]
    fn find_with(&self, simd: impl Simd, haystack: &[u8], mut from: usize) -> Option<usize> {
        let needle = self.folded.as_bytes();
        if needle.is_empty() {
            return Some(from);
        }
        let middle = needle.len() / 2;
        let last = needle.len() - 1;
        let probes = [
            (0, needle[0]),
            (middle, needle[middle]),
            (last, needle[last]),
        ];
        let matches_at = |start: usize| haystack[start..=start + last].eq_ignore_ascii_case(needle);

        while let Some(window) = haystack.get(from..from + last + LANES) {
            let mut candidates = u64::MAX;
            for (offset, byte) in probes {
                let chunk = u8x32::from_slice(simd, &window[offset..][..LANES]);
                candidates &= (chunk | ASCII_CASE_BIT)
                    .simd_eq(byte | ASCII_CASE_BIT)
                    .to_bitmask();
            }
            while candidates != 0 {
                let start = from + candidates.trailing_zeros() as usize;
                if matches_at(start) {
                    return Some(start);
                }
                // Clear the lowest set bit.
                candidates &= candidates - 1;
            }
            from += LANES;
        }

        // The rest is too short for a vector.
        let first_byte = needle[0] | ASCII_CASE_BIT;
        (from..haystack.len().saturating_sub(last))
            .find(|&start| (haystack[start] | ASCII_CASE_BIT) == first_byte && matches_at(start))
    }
}

fn is_subsequence<T: PartialEq>(
    mut needle: impl Iterator<Item = T>,
    mut haystack: impl Iterator<Item = T>,
) -> bool {
    needle.all(|wanted| haystack.any(|item| item == wanted))
}
