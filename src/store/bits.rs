//! A set of small numbers: the rows of a segment, or the entries of a dictionary.

use fearless_simd::{Level, dispatch, prelude::*, u8x64};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Bits(Vec<u64>);

impl Bits {
    pub fn none(size: usize) -> Self {
        Self(vec![0; size.div_ceil(64)])
    }

    pub fn all(size: usize) -> Self {
        Self(
            (0..size)
                .step_by(64)
                .map(|from| u64::MAX >> 64_usize.saturating_sub(size - from))
                .collect(),
        )
    }

    /// Those of the set whose item passes `test`. Whole words are tested, which beats branching.
    #[inline]
    pub fn where_item<T>(&self, items: &[T], test: impl Fn(&T) -> bool) -> Self {
        let word = |(&within, items): (&u64, &[T])| match within {
            0 => 0,
            _ => {
                within
                    & items
                        .iter()
                        .rev()
                        .fold(0, |word, item| word << 1 | u64::from(test(item)))
            }
        };
        Self(self.0.iter().zip(items.chunks(64)).map(word).collect())
    }

    /// As [`Bits::where_item`], with vector instructions.
    pub fn where_byte_is(&self, bytes: &[u8], wanted: u8) -> Self {
        let ((chunks, rest), mut words) = (bytes.as_chunks::<64>(), self.0.clone());
        dispatch!(Level::new(), simd => for (word, chunk) in words.iter_mut().zip(chunks) {
            *word &= u8x64::load_array_ref(simd, chunk).simd_eq(wanted).to_bitmask();
        });
        if let Some(last) = words.get_mut(chunks.len()) {
            *last &= rest
                .iter()
                .rev()
                .fold(0, |word, &byte| word << 1 | u64::from(byte == wanted));
        }
        Self(words)
    }

    /// Those of the set that pass `test`.
    pub fn filtered(&self, mut test: impl FnMut(usize) -> bool) -> Self {
        let mut kept = self.cleared();
        self.iter()
            .filter(|&number| test(number))
            .for_each(|number| kept.insert(number));
        kept
    }

    pub fn cleared(&self) -> Self {
        Self(vec![0; self.0.len()])
    }

    #[inline]
    pub fn contains(&self, number: usize) -> bool {
        self.0
            .get(number / 64)
            .is_some_and(|word| word >> (number % 64) & 1 == 1)
    }

    #[inline]
    pub fn insert(&mut self, number: usize) {
        self.0[number / 64] |= 1 << (number % 64);
    }

    pub fn remove(&mut self, number: usize) {
        self.0[number / 64] &= !(1 << (number % 64));
    }

    pub fn add(&mut self, other: &Self) {
        self.0
            .iter_mut()
            .zip(&other.0)
            .for_each(|(word, other)| *word |= other);
    }

    pub fn subtract(&mut self, other: &Self) {
        self.0
            .iter_mut()
            .zip(&other.0)
            .for_each(|(word, other)| *word &= !other);
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// How many of the set are below `number`.
    pub fn count_below(&self, number: usize) -> usize {
        let whole: u32 = self.0[..number / 64]
            .iter()
            .map(|word| word.count_ones())
            .sum();
        let part = self
            .0
            .get(number / 64)
            .map_or(0, |word| (word & ((1 << (number % 64)) - 1)).count_ones());
        (whole + part) as usize
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    /// The smallest of the set that is at least `number`.
    #[inline]
    pub fn next_from(&self, number: usize) -> Option<usize> {
        let mut index = number / 64;
        let mut word = self.0.get(index)? & u64::MAX << (number % 64);
        while word == 0 {
            index += 1;
            word = *self.0.get(index)?;
        }
        Some(index * 64 + word.trailing_zeros() as usize)
    }

    /// The largest of the set that is below `number`.
    pub fn last_below(&self, number: usize) -> Option<usize> {
        let last = number.checked_sub(1)?;
        let mut index = last / 64;
        let mut word = self.0.get(index)? & u64::MAX >> (63 - last % 64);
        while word == 0 {
            index = index.checked_sub(1)?;
            word = self.0[index];
        }
        Some(index * 64 + 63 - word.leading_zeros() as usize)
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(index, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests
                .take_while(|&rest| rest != 0)
                .map(move |rest| index * 64 + rest.trailing_zeros() as usize)
        })
    }
}
