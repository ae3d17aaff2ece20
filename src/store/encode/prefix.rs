//! The first 32 bytes of a value, as four words that can be compared and hashed without a loop or a call.
//!
//! Bytes after the end of the value are zero. JSON has no zero bytes, so the prefix of a *short* value, which is one
//! of fewer than 32 bytes, identifies it. Nearly all values are short.

use crate::event::tokenizer::Span;
use std::hash::BuildHasher;

/// The length of a prefix. A value is short if it has fewer bytes than this.
pub const PREFIX_BYTES: usize = 32;
const WORD_BYTES: usize = size_of::<u64>();
const WORD_COUNT: usize = PREFIX_BYTES / WORD_BYTES;

/// For each length, the bits of a prefix that a value of that length fills.
static MASKS: [[u64; WORD_COUNT]; PREFIX_BYTES + 1] = {
    let mut masks = [[0; WORD_COUNT]; PREFIX_BYTES + 1];
    let mut byte = 0;
    while byte < PREFIX_BYTES {
        masks[byte + 1] = masks[byte];
        masks[byte + 1][byte / WORD_BYTES] |= 0xff << (byte % WORD_BYTES * 8);
        byte += 1;
    }
    masks
};

/// A value's first bytes, padded with zeros.
#[derive(Clone, Copy, Default)]
pub struct ValuePrefix {
    words: [u64; WORD_COUNT],
}

/// Random words that make the hashes of prefixes unpredictable.
#[derive(Clone, Copy)]
pub struct PrefixSeeds {
    words: [u64; WORD_COUNT],
}

impl PrefixSeeds {
    pub fn new(hasher: &impl BuildHasher) -> Self {
        Self {
            words: std::array::from_fn(|index| hasher.hash_one(index)),
        }
    }
}

impl ValuePrefix {
    /// Returns the prefix of the value at `span` in `bytes`.
    pub fn new(bytes: &[u8], span: Span) -> Self {
        Self::load(bytes, span).unwrap_or_else(|| {
            let value = span.slice(bytes);
            let window = std::array::from_fn(|index| value.get(index).copied().unwrap_or(0));
            Self::from_window(&window, span.len())
        })
    }

    /// Like [`ValuePrefix::new`], but returns `None` if the value is too near the end of `bytes` to load it directly.
    #[inline(always)]
    pub fn load(bytes: &[u8], span: Span) -> Option<Self> {
        let start = span.start as usize;
        let window = bytes.get(start..start + PREFIX_BYTES)?;
        Some(Self::from_window(window.first_chunk()?, span.len()))
    }

    /// `window` starts with a value of `length` bytes.
    #[inline(always)]
    fn from_window(window: &[u8; PREFIX_BYTES], length: usize) -> Self {
        let (chunks, _) = window.as_chunks();
        let mask = &MASKS[length.min(PREFIX_BYTES)];
        let word = |index: usize| u64::from_le_bytes(chunks[index]) & mask[index];
        Self {
            words: [word(0), word(1), word(2), word(3)],
        }
    }

    /// Returns whether both are equal, without a branch.
    #[inline(always)]
    pub fn is_same(&self, other: &Self) -> bool {
        let difference = |index: usize| self.words[index] ^ other.words[index];
        (difference(0) | difference(1) | difference(2) | difference(3)) == 0
    }

    /// Returns a hash, by multiplying the words in pairs. A general hasher takes three times as long.
    #[inline(always)]
    pub fn hash(&self, seeds: &PrefixSeeds) -> usize {
        /// The lowest bits of a product are the least mixed.
        const DISCARDED_BITS: u32 = 16;
        let seeded = |index: usize| u128::from(self.words[index] ^ seeds.words[index]);
        let mixed = (seeded(0) * seeded(1)) ^ (seeded(2) * seeded(3));
        ((mixed ^ (mixed >> u64::BITS)) as usize) >> DISCARDED_BITS
    }
}
