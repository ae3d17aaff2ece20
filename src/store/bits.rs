//! A set of small numbers, such as the rows of a segment or the entries of a dictionary.
//!
//! It has one bit for each possible member, so a filter can combine 64 rows in one instruction. Its size is fixed
//! when it is made, and two sets that are combined must have the same size.

use fearless_simd::{Level, dispatch, prelude::*, u8x64};

const WORD_BITS: usize = u64::BITS as usize;

/// A bit set of a fixed size.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Bits {
    /// Number `n` is bit `n % 64` of word `n / 64`.
    words: Vec<u64>,
}

impl Bits {
    /// Returns an empty set with room for the numbers below `size`.
    pub fn empty(size: usize) -> Self {
        Self {
            words: vec![0; size.div_ceil(WORD_BITS)],
        }
    }

    /// Returns the set of all numbers below `size`.
    pub fn full(size: usize) -> Self {
        let word_from = |start: usize| u64::MAX >> WORD_BITS.saturating_sub(size - start);
        Self {
            words: (0..size).step_by(WORD_BITS).map(word_from).collect(),
        }
    }

    /// Returns an empty set of the same size.
    pub fn cleared(&self) -> Self {
        Self {
            words: vec![0; self.words.len()],
        }
    }

    /// Returns the members `n` for which `items[n]` passes `test`.
    ///
    /// `test` may also see the items of non-members, because testing a whole word is faster than branching.
    #[inline]
    pub fn where_item<T>(&self, items: &[T], test: impl Fn(&T) -> bool) -> Self {
        let filter_word = |(&word, chunk): (&u64, &[T])| match word {
            0 => 0,
            _ => word & passing_mask(chunk, &test),
        };
        let chunks = items.chunks(WORD_BITS);
        Self {
            words: self.words.iter().zip(chunks).map(filter_word).collect(),
        }
    }

    /// Returns the members `n` for which `bytes[n]` is `wanted`, using vector instructions.
    pub fn where_byte_is(&self, bytes: &[u8], wanted: u8) -> Self {
        let (chunks, remainder) = bytes.as_chunks::<WORD_BITS>();
        let mut words = self.words.clone();
        dispatch!(Level::new(), simd => for (word, chunk) in words.iter_mut().zip(chunks) {
            *word &= u8x64::load_array_ref(simd, chunk).simd_eq(wanted).to_bitmask();
        });
        if let Some(last) = words.get_mut(chunks.len()) {
            *last &= passing_mask(remainder, |&byte| byte == wanted);
        }
        Self { words }
    }

    /// Returns the members that pass `test`, which sees them in ascending order.
    pub fn filtered(&self, mut test: impl FnMut(usize) -> bool) -> Self {
        let mut kept = self.cleared();
        self.visit(|number| {
            if test(number) {
                kept.insert(number);
            }
        });
        kept
    }

    /// Returns whether `number` is a member. It may be beyond the size of the set.
    #[inline]
    pub fn contains(&self, number: usize) -> bool {
        let word = self.words.get(number / WORD_BITS);
        word.is_some_and(|word| (word >> (number % WORD_BITS)) & 1 == 1)
    }

    /// Adds `number`, which must be below the size of the set.
    #[inline]
    pub fn insert(&mut self, number: usize) {
        self.words[number / WORD_BITS] |= 1 << (number % WORD_BITS);
    }

    /// Removes `number`, which must be below the size of the set.
    pub fn remove(&mut self, number: usize) {
        self.words[number / WORD_BITS] &= !(1 << (number % WORD_BITS));
    }

    /// Adds all members of `other`.
    pub fn union_with(&mut self, other: &Self) {
        for (word, other_word) in self.words.iter_mut().zip(&other.words) {
            *word |= other_word;
        }
    }

    /// Removes all members of `other`.
    pub fn subtract(&mut self, other: &Self) {
        for (word, other_word) in self.words.iter_mut().zip(&other.words) {
            *word &= !other_word;
        }
    }

    /// Returns the number of members.
    pub fn count(&self) -> usize {
        count_ones(&self.words)
    }

    /// Returns the number of members below `limit`, which is at most the size of the set.
    pub fn count_below(&self, limit: usize) -> usize {
        let index = limit / WORD_BITS;
        let low_bits = (1 << (limit % WORD_BITS)) - 1;
        let last_word = self.words.get(index).map_or(0, |word| word & low_bits);
        count_ones(&self.words[..index]) + last_word.count_ones() as usize
    }

    /// Returns whether the set has no members.
    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    /// Returns the smallest member that is at least `start`, if there is one.
    #[inline]
    pub fn next_from(&self, start: usize) -> Option<usize> {
        let mut index = start / WORD_BITS;
        let mut word = self.words.get(index)? & (u64::MAX << (start % WORD_BITS));
        while word == 0 {
            index += 1;
            word = *self.words.get(index)?;
        }
        Some(index * WORD_BITS + word.trailing_zeros() as usize)
    }

    /// Returns the largest member below `limit`, if there is one. `limit` is at most the size of the set.
    pub fn last_below(&self, limit: usize) -> Option<usize> {
        const TOP_BIT: usize = WORD_BITS - 1;
        let last = limit.checked_sub(1)?;
        let mut index = last / WORD_BITS;
        let mut word = self.words.get(index)? & (u64::MAX >> (TOP_BIT - last % WORD_BITS));
        while word == 0 {
            index = index.checked_sub(1)?;
            word = self.words[index];
        }
        Some(index * WORD_BITS + TOP_BIT - word.leading_zeros() as usize)
    }

    /// Returns the members in ascending order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        let words = self.words.iter().enumerate();
        words.flat_map(|(index, &word)| members_in_word(index, word))
    }

    /// Calls `visitor` with each member in ascending order.
    ///
    /// Hot loops use this instead of a `for` loop over [`Bits::iter`], because it compiles to two plain loops.
    #[inline]
    pub fn visit(&self, mut visitor: impl FnMut(usize)) {
        for (index, &word) in self.words.iter().enumerate() {
            for number in members_in_word(index, word) {
                visitor(number);
            }
        }
    }
}

/// Returns the members that are in the word at `index`.
#[inline]
fn members_in_word(index: usize, word: u64) -> impl Iterator<Item = usize> {
    let clear_lowest_bit = |rest: &u64| Some(rest & rest.wrapping_sub(1));
    std::iter::successors(Some(word), clear_lowest_bit)
        .take_while(|&rest| rest != 0)
        .map(move |rest| index * WORD_BITS + rest.trailing_zeros() as usize)
}

/// Returns a word in which bit `n` says whether `items[n]` passes `test`. There are at most 64 items.
#[inline]
fn passing_mask<T>(items: &[T], test: impl Fn(&T) -> bool) -> u64 {
    items
        .iter()
        .rev()
        .fold(0, |mask, item| (mask << 1) | u64::from(test(item)))
}

fn count_ones(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}
