//! Search for a word in any letter case, straight in undecoded JSON wherever that is sound.

use crate::text::{alters_ascii, fold};
use fearless_simd::{Level, dispatch, prelude::*, u8x32};

/// How far the JSON of a value may stand for its text in a search.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Plainness {
    Ascii,
    /// It has other scripts, but no letter that an ASCII word could match.
    Unicode,
    /// It must be decoded: it has escapes, keys, or letters such as `ß`.
    Awkward,
}

impl Plainness {
    pub fn of(token: &str) -> Self {
        let bytes = token.as_bytes();
        if matches!(bytes.first(), Some(b'{' | b'[')) || Self::has_odd_escape(bytes) {
            Self::Awkward
        } else if token.is_ascii() {
            Self::Ascii
        } else if token.chars().any(alters_ascii) {
            Self::Awkward
        } else {
            Self::Unicode
        }
    }

    /// Whether there is any escape but that of a quote. Written without an early exit, so that it
    /// compiles to vector instructions.
    pub fn has_odd_escape(bytes: &[u8]) -> bool {
        let pairs = bytes.iter().zip(bytes.get(1..).unwrap_or_default());
        pairs.fold(false, |found, (&first, &second)| {
            found | ((first == b'\\') & (second != b'"'))
        })
    }
}

#[derive(Debug, Clone)]
pub struct Needle(String);

impl Needle {
    pub fn new(text: &str) -> Self {
        Self(fold(text).into())
    }

    pub fn folded(&self) -> &str {
        &self.0
    }

    /// Whether [`Needle::find`] on the JSON of plain values gives the right answer.
    pub fn suits_json(&self) -> bool {
        !self.0.is_empty() && !self.0.contains(['"', '\\'])
    }

    /// The letter that is likely to rule out the most names.
    pub fn rarest_letter(&self) -> Option<Self> {
        let rarest = self
            .0
            .chars()
            .max_by_key(|&letter| " .@eamolcxpirnstdhugkybvfwjzq".find(letter).unwrap_or(12));
        rarest.map(|letter| Self(letter.into()))
    }

    pub fn is_in(&self, text: &str) -> bool {
        match (text.is_ascii(), self.0.is_ascii()) {
            (true, true) => self.find(text.as_bytes(), 0).is_some(),
            (true, false) => false,
            (false, _) => fold(text).contains(&self.0),
        }
    }

    /// The next place from `at` where the needle stands, ASCII case aside.
    pub fn find(&self, haystack: &[u8], at: usize) -> Option<usize> {
        dispatch!(Level::new(), simd => self.find_with(simd, haystack, at))
    }

    #[inline(always)]
    fn find_with(&self, simd: impl Simd, haystack: &[u8], mut at: usize) -> Option<usize> {
        let needle = self.0.as_bytes();
        let (Some(&first), Some(&last)) = (needle.first(), needle.last()) else {
            return Some(at);
        };
        let (middle, reach) = (needle.len() / 2, needle.len() - 1);
        let is_at = |at: usize| haystack[at..=at + reach].eq_ignore_ascii_case(needle);
        let wanted = [(0, first), (middle, needle[middle]), (reach, last)];
        while let Some(window) = haystack.get(at..at + reach + 32) {
            let mut hits = u64::MAX;
            for (offset, letter) in wanted {
                let chunk = u8x32::from_slice(simd, &window[offset..][..32]);
                hits &= (chunk | 0x20).simd_eq(letter | 0x20).to_bitmask();
            }
            while hits != 0 {
                let start = at + hits.trailing_zeros() as usize;
                if is_at(start) {
                    return Some(start);
                }
                hits &= hits - 1;
            }
            at += 32;
        }
        (at..haystack.len().saturating_sub(reach))
            .find(|&start| haystack[start] | 0x20 == first | 0x20 && is_at(start))
    }

    /// Whether the needle's letters all stand in `text`, in order.
    pub fn is_scattered_in(&self, text: &str) -> bool {
        if text.is_ascii() || (self.0.is_ascii() && !text.chars().any(alters_ascii)) {
            let mut letters = text.bytes();
            return self
                .0
                .bytes()
                .all(|wanted| letters.any(|letter| letter.to_ascii_lowercase() == wanted));
        }
        let folded = fold(text);
        let mut letters = folded.chars();
        self.0
            .chars()
            .all(|wanted| letters.any(|letter| letter == wanted))
    }
}
