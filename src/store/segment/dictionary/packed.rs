//! Ids and times: values of one width that differ only in hexadecimal digits, two to a byte.

use crate::store::bits::Bits;
use fearless_simd::{Level, dispatch, prelude::*, u8x32, u8x64};
use std::collections::BTreeMap;

/// A value is one vector.
const WIDEST: usize = 64;
/// So many values stay in the processor's first cache until they are read.
const UNPACKED_AT_ONCE: usize = 256;
/// The digit for ten, in each letter case.
const TENS: [u8; 2] = [b'a', b'A'];

pub struct PackedValues {
    template: Box<[u8]>,
    /// The places that differ, padded to an even number by repeating the last.
    varying: Box<[[u8; 2]]>,
    ten: u8,
    nibbles: Box<[u8]>,
    unpacking: Box<Unpacking>,
}

/// For each place of a value.
struct Unpacking {
    /// Which digit it has, of 32 high ones and then 32 low ones.
    digit: [u8; WIDEST],
    /// All ones if it has a digit.
    is_varying: [u8; WIDEST],
    /// Its byte if it has none.
    fixed: [u8; WIDEST],
}

impl Unpacking {
    fn of(template: &[u8], varying: &[[u8; 2]]) -> Self {
        let mut unpacking = Self {
            digit: [0; _],
            is_varying: [0; _],
            fixed: window(template, 0),
        };
        for (&[high, low], byte) in varying.iter().zip(0..) {
            for (place, digit) in [(usize::from(high), byte), (usize::from(low), byte + 32)] {
                (
                    unpacking.digit[place],
                    unpacking.is_varying[place],
                    unpacking.fixed[place],
                ) = (digit, 0xff, 0);
            }
        }
        unpacking
    }
}

/// The bytes from `at`, and zeros past the last.
#[inline(always)]
fn window<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    let rest = &bytes[at..];
    rest.first_chunk().copied().unwrap_or_else(|| {
        let mut padded = [0; N];
        padded[..rest.len()].copy_from_slice(rest);
        padded
    })
}

/// The places at which any two of the values in `text` differ.
#[inline(always)]
fn varying_places(simd: impl Simd, text: &[u8], width: usize) -> Vec<u8> {
    let (first, mut differences) = (
        u8x64::load_array(simd, window(text, 0)),
        u8x64::splat(simd, 0),
    );
    for at in (0..text.len()).step_by(width) {
        differences |= first ^ u8x64::load_array(simd, window(text, at));
    }
    let differences = differences.to_array();
    (0..width as u8)
        .filter(|&at| differences[usize::from(at)] != 0)
        .collect()
}

/// `None` unless every byte at the `varying` places is a hexadecimal digit in the letter case of `ten`.
#[inline(always)]
fn pack(
    simd: impl Simd,
    text: &[u8],
    width: usize,
    varying: &[[u8; 2]],
    ten: u8,
) -> Option<Box<[u8]>> {
    let places = u8x64::load_array(
        simd,
        std::array::from_fn(|at| varying.get(at % 32).unwrap_or(&varying[0])[at / 32]),
    );
    let count = text.len() / width;
    let mut nibbles = vec![0; count * varying.len() + 32];
    for entry in 0..count {
        let digits = u8x64::load_array(simd, window(text, entry * width)).swizzle_dyn(places);
        let (decimal, letter) = (digits - b'0', digits - ten);
        if !(decimal.simd_le(9) | letter.simd_le(5)).all_true() {
            return None;
        }
        let (high, low) = decimal.simd_le(9).select(decimal, letter + 10).split();
        (high << 4_u32 | low).store_slice(&mut nibbles[entry * varying.len()..][..32]);
    }
    Some(nibbles[..count * varying.len()].into())
}

impl PackedValues {
    pub fn of(text: &[u8], bounds: &[u32]) -> Option<Self> {
        let template = &text[..*bounds.get(1)? as usize];
        let width = template.len();
        let is_plain =
            template.is_ascii() && !template.contains(&b'\\') && !b"[{tfn".contains(&template[0]);
        if bounds.len() <= 64
            || width > WIDEST
            || !is_plain
            || bounds
                .windows(2)
                .any(|pair| (pair[1] - pair[0]) as usize != width)
        {
            return None;
        }
        let places = dispatch!(Level::new(), simd => varying_places(simd, text, width));
        let varying: Box<[[u8; 2]]> = places
            .chunks(2)
            .map(|pair| [pair[0], pair[pair.len() - 1]])
            .collect();
        let (ten, nibbles) = TENS
            .into_iter()
            .filter(|_| !varying.is_empty())
            .find_map(|ten| {
                Some((
                    ten,
                    dispatch!(Level::new(), simd => pack(simd, text, width, &varying, ten))?,
                ))
            })?;
        let unpacking = Box::new(Unpacking::of(template, &varying));
        Some(Self {
            template: template.into(),
            varying,
            ten,
            nibbles,
            unpacking,
        })
    }

    /// The value, and after it bytes that mean nothing.
    #[inline(always)]
    fn unpack(&self, simd: impl Simd, entry: usize) -> [u8; WIDEST] {
        let Unpacking {
            digit,
            is_varying,
            fixed,
        } = &*self.unpacking;
        let packed = u8x32::load_array(simd, window(&self.nibbles, entry * self.varying.len()));
        let values = (packed >> 4_u32).combine(packed & 0xf);
        let digits = values
            .simd_le(9)
            .select(values + b'0', values + (self.ten - 10));
        let placed = digits.swizzle_dyn(u8x64::load_array_ref(simd, digit));
        (placed & u8x64::load_array_ref(simd, is_varying) | u8x64::load_array_ref(simd, fixed))
            .to_array()
    }

    pub fn len(&self) -> usize {
        self.nibbles.len() / self.varying.len()
    }

    #[inline]
    pub fn get(&self, entry: usize) -> String {
        let token = dispatch!(Level::new(), simd => self.unpack(simd, entry));
        // All of it is ASCII, and a whole vector is the quickest to check.
        simdutf8::basic::from_utf8(&token)
            .map_or("", |token| &token[..self.template.len()])
            .into()
    }

    #[inline]
    pub fn each_of(
        &self,
        mut entries: impl Iterator<Item = usize>,
        mut each: impl FnMut(usize, &str),
    ) {
        let (width, mut some) = (self.template.len(), Vec::with_capacity(UNPACKED_AT_ONCE));
        loop {
            some.clear();
            some.extend(entries.by_ref().take(UNPACKED_AT_ONCE));
            if some.is_empty() {
                return;
            }
            let text = self.unpacked(&some);
            some.iter()
                .enumerate()
                .for_each(|(place, &entry)| each(entry, &text[place * width..][..width]));
        }
    }

    pub fn memory(&self) -> usize {
        self.template.len() * 2 + size_of::<Unpacking>() + self.nibbles.len()
    }

    /// The values of `entries`, one after another.
    fn unpacked(&self, entries: &[usize]) -> String {
        let width = self.template.len();
        let mut all = Vec::with_capacity(entries.len() * width + WIDEST);
        dispatch!(Level::new(), simd => for &entry in entries {
            let end = all.len() + width;
            all.extend_from_slice(&self.unpack(simd, entry));
            all.truncate(end);
        });
        String::from_utf8(all).unwrap_or_default()
    }

    /// The entries that hold `needle`, found without unpacking any.
    pub fn holding(&self, needle: &[u8]) -> Bits {
        let (width, places) = (self.varying.len(), self.varying.as_flattened());
        let count = self.nibbles.len() / width;
        let agrees = |entry: usize, wanted: &[(u8, u8)]| {
            self.nibbles[entry * width..]
                .iter()
                .zip(wanted)
                .all(|(byte, (mask, value))| byte & mask == *value)
        };
        // Starts that fix a whole byte are gathered by that byte, so that one scan serves many.
        let (mut holding, mut by_byte) = (Bits::none(count), BTreeMap::<u8, Vec<_>>::new());
        for start in 0..(self.template.len() + 1).saturating_sub(needle.len()) {
            // For each packed byte, the bits that the needle fixes from this start, and their values.
            let mut wanted = vec![(0_u8, 0_u8); width];
            let fits = needle.iter().zip(start..).all(|(letter, at)| {
                match places.iter().position(|&place| usize::from(place) == at) {
                    None => self.template[at].eq_ignore_ascii_case(letter),
                    Some(index) => char::from(*letter).to_digit(16).is_some_and(|digit| {
                        let (shift, (mask, value)) =
                            (if index % 2 == 0 { 4 } else { 0 }, &mut wanted[index / 2]);
                        (*mask, *value) = (*mask | 0xf << shift, *value | (digit as u8) << shift);
                        true
                    }),
                }
            });
            match (0..width)
                .max_by_key(|&index| wanted[index].0.count_ones())
                .filter(|_| fits)
            {
                Some(best) if wanted[best].0 == 0xff => by_byte
                    .entry(wanted[best].1)
                    .or_default()
                    .push((best, wanted)),
                Some(best) => {
                    let hits = self.nibbles[best..]
                        .iter()
                        .step_by(width)
                        .enumerate()
                        .filter(|&(_, byte)| byte & wanted[best].0 == wanted[best].1);
                    hits.filter(|&(entry, _)| agrees(entry, &wanted))
                        .for_each(|(entry, _)| holding.insert(entry));
                }
                None => {}
            }
        }
        for (byte, starts) in by_byte {
            for (entry, index) in
                memchr::memchr_iter(byte, &self.nibbles).map(|at| (at / width, at % width))
            {
                if starts
                    .iter()
                    .any(|(best, wanted)| *best == index && agrees(entry, wanted))
                {
                    holding.insert(entry);
                }
            }
        }
        holding
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::trials(60))]

        /// An `x` stands for any digit. One stray byte makes the values unfit, unless it is a digit too.
        #[test]
        fn values_come_back_or_are_not_packed(
            pattern in "x[-xz]{0,63}",
            digits in prop::sample::select(&["0123456789", "0123456789abcdef", "0123456789ABCDEF"][..]),
            stray in prop::sample::select(&b"0/:@G`g~"[..]),
            seed: u64,
        ) {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut byte = |own| if own == b'x' { digits.as_bytes()[random.usize(..digits.len())] } else { own };
            let mut text: Vec<u8> = pattern.repeat(70).bytes().map(&mut byte).collect();
            (text[0], text[69 * pattern.len()]) = (b'1', stray);
            let bounds: Vec<u32> = (0..=70).map(|entry| entry * pattern.len() as u32).collect();
            let packed = PackedValues::of(&text, &bounds);
            prop_assert_eq!(packed.is_some(), stray == b'0');
            if let Some(packed) = packed {
                prop_assert_eq!(packed.unpacked(&Vec::from_iter(0..70)).into_bytes(), &text[..]);
                prop_assert_eq!((0..70).map(|entry| packed.get(entry)).collect::<String>().into_bytes(), text);
            }
        }
    }
}
