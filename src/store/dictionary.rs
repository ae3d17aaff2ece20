//! The values of one column of one segment, as the JSON they came in.

use super::bits::Bits;
use crate::filter::{Needle, Plainness};
use std::{borrow::Cow, collections::BTreeMap, sync::OnceLock};

pub enum Dictionary {
    Plain(Plain),
    Packed(Packed),
}

pub struct Plain {
    text: Box<str>,
    /// Where each entry starts, and where the last ends.
    bounds: Box<[u32]>,
    /// Found by the first search, so that loading does not pay for it.
    special_entries: OnceLock<SpecialEntries>,
}

#[derive(Default)]
struct SpecialEntries {
    awkward: Vec<u16>,
    unicode: Vec<u16>,
}

/// Ids and times: values of one width that differ only in hexadecimal digits, two to a byte.
pub struct Packed {
    template: Box<[u8]>,
    /// The places that differ, padded to an even number by repeating the last.
    varying: Box<[[u8; 2]]>,
    digits: &'static [u8; 16],
    nibbles: Box<[u8]>,
}

const WIDEST_PACKED: usize = 64;
const ALPHABETS: [&[u8; 16]; 2] = [b"0123456789abcdef", b"0123456789ABCDEF"];

impl Packed {
    fn of(text: &[u8], bounds: &[u32]) -> Option<Self> {
        let template = &text[..*bounds.get(1)? as usize];
        let tokens = text.chunks_exact(template.len());
        let is_plain = template.is_ascii() && !template.contains(&b'\\') && !b"[{tfn".contains(&template[0]);
        if tokens.len() < 64
            || template.len() > WIDEST_PACKED
            || !is_plain
            || bounds.windows(2).any(|pair| (pair[1] - pair[0]) as usize != template.len())
        {
            return None;
        }
        let mut differences = vec![0; template.len()];
        for token in tokens.clone() {
            differences
                .iter_mut()
                .zip(template.iter().zip(token))
                .for_each(|(bits, (first, own))| *bits |= first ^ own);
        }
        let places: Vec<u8> =
            (0..template.len() as u8).filter(|&at| differences[usize::from(at)] != 0).collect();
        let varying: Box<[[u8; 2]]> = places.chunks(2).map(|pair| [pair[0], pair[pair.len() - 1]]).collect();
        ALPHABETS.into_iter().filter(|_| !varying.is_empty()).find_map(|digits| {
            let mut values = [0x100_u16; 256];
            digits.iter().zip(0..).for_each(|(&digit, value)| values[usize::from(digit)] = value);
            let mut nibbles = vec![0; tokens.len() * varying.len()];
            for (token, packed) in tokens.clone().zip(nibbles.chunks_exact_mut(varying.len())) {
                let mut all = 0;
                for (byte, pair) in packed.iter_mut().zip(&varying) {
                    let value = |at: u8| values[usize::from(token[usize::from(at)])];
                    let (high, low) = (value(pair[0]), value(pair[1]));
                    all |= high | low;
                    *byte = (high << 4 | low) as u8;
                }
                if all > 0xf {
                    return None;
                }
            }
            Some(Self {
                template: template.into(),
                varying: varying.clone(),
                digits,
                nibbles: nibbles.into(),
            })
        })
    }

    #[inline]
    fn unpack(&self, packed: &[u8], out: &mut [u8]) {
        for (byte, [high, low]) in packed.iter().zip(&self.varying) {
            out[usize::from(*high)] = self.digits[usize::from(byte >> 4)];
            out[usize::from(*low)] = self.digits[usize::from(byte & 0xf)];
        }
    }

    fn unpacked(&self) -> String {
        let mut all = self.template.repeat(self.nibbles.len() / self.varying.len());
        let entries =
            self.nibbles.chunks_exact(self.varying.len()).zip(all.chunks_exact_mut(self.template.len()));
        entries.for_each(|(packed, out)| self.unpack(packed, out));
        String::from_utf8(all).unwrap_or_default()
    }

    /// The entries that hold `needle`, found without unpacking any.
    fn holding(&self, needle: &[u8]) -> Bits {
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
            match (0..width).max_by_key(|&index| wanted[index].0.count_ones()).filter(|_| fits) {
                Some(best) if wanted[best].0 == 0xff => {
                    by_byte.entry(wanted[best].1).or_default().push((best, wanted))
                }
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
            for (entry, index) in memchr::memchr_iter(byte, &self.nibbles).map(|at| (at / width, at % width))
            {
                if starts.iter().any(|(best, wanted)| *best == index && agrees(entry, wanted)) {
                    holding.insert(entry);
                }
            }
        }
        holding
    }
}

impl Plain {
    #[inline]
    fn get(&self, entry: usize) -> &str {
        &self.text[self.bounds[entry] as usize..self.bounds[entry + 1] as usize]
    }

    fn special_entries(&self) -> &SpecialEntries {
        self.special_entries.get_or_init(|| {
            let mut found = SpecialEntries::default();
            let has_container = self
                .bounds
                .iter()
                .any(|&start| matches!(self.text.as_bytes().get(start as usize), Some(b'[' | b'{')));
            let is_awkward = has_container || Plainness::has_odd_escape(self.text.as_bytes());
            if !is_awkward && self.text.is_ascii() {
                return found;
            }
            for entry in (0..self.bounds.len() - 1).filter(|&entry| is_awkward || !self.get(entry).is_ascii())
            {
                match Plainness::of(self.get(entry)) {
                    Plainness::Ascii => {}
                    Plainness::Unicode => found.unicode.push(entry as u16),
                    Plainness::Awkward => found.awkward.push(entry as u16),
                }
            }
            found
        })
    }
}

impl Dictionary {
    /// `text` is valid UTF-8, and `bounds` are where each value starts and where the last ends.
    pub fn of(text: &[u8], bounds: &[u32]) -> Self {
        Packed::of(text, bounds).map(Self::Packed).unwrap_or_else(|| {
            let text = simdutf8::basic::from_utf8(text).unwrap_or_default().into();
            Self::Plain(Plain { text, bounds: bounds.into(), special_entries: OnceLock::new() })
        })
    }

    pub fn has_odd_escape(&self) -> bool {
        matches!(self, Self::Plain(plain) if Plainness::has_odd_escape(plain.text.as_bytes()))
    }

    pub fn is_same(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Plain(one), Self::Plain(other)) if one.bounds == other.bounds && one.text == other.text)
    }

    /// Does now what the first search would have to.
    pub fn prepare(&self) {
        if let Self::Plain(plain) = self {
            plain.special_entries();
        }
    }

    /// As [`Dictionary::passing`], for a `test` that every number and every text but the empty one passes.
    pub fn passing_if_given(&self, test: impl Fn(&str) -> bool) -> Bits {
        if matches!(self, Self::Packed(_)) { Bits::all(self.len()) } else { self.passing(test) }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Plain(plain) => plain.bounds.len() - 1,
            Self::Packed(packed) => packed.nibbles.len() / packed.varying.len(),
        }
    }

    #[inline]
    pub fn get(&self, entry: usize) -> Cow<'_, str> {
        match self {
            Self::Plain(plain) => Cow::Borrowed(plain.get(entry)),
            Self::Packed(packed) => {
                let mut token = packed.template.to_vec();
                packed.unpack(&packed.nibbles[entry * packed.varying.len()..], &mut token);
                Cow::Owned(String::from_utf8(token).unwrap_or_default())
            }
        }
    }

    #[inline]
    pub fn for_each(&self, mut each: impl FnMut(usize, &str)) {
        match self {
            Self::Plain(plain) => (0..self.len()).for_each(|entry| each(entry, plain.get(entry))),
            Self::Packed(packed) => {
                let (all, width) = (packed.unpacked(), packed.template.len());
                (0..self.len()).for_each(|entry| each(entry, &all[entry * width..][..width]));
            }
        }
    }

    /// The entries that pass `test`.
    pub fn passing(&self, test: impl Fn(&str) -> bool) -> Bits {
        let mut passing = Bits::none(self.len());
        self.for_each(|entry, token| {
            if test(token) {
                passing.insert(entry);
            }
        });
        passing
    }

    /// As [`Dictionary::passing`], for a `test` that only text with `needle` in it can pass. With
    /// `is_enough`, all such text does.
    pub fn search(&self, needle: &Needle, is_enough: bool, test: impl Fn(&str) -> bool) -> Bits {
        let mut passing = Bits::none(self.len());
        let mut decide = |entry: usize, token: &str, is_sure: bool| {
            if (is_sure && token != "null") || test(token) {
                passing.insert(entry)
            } else {
                passing.remove(entry)
            }
        };
        match self {
            Self::Packed(packed) => {
                return packed
                    .holding(needle.folded().as_bytes())
                    .filtered(|entry| is_enough || test(&self.get(entry)));
            }
            Self::Plain(plain) => {
                let (special_entries, mut entry) = (plain.special_entries(), 0);
                if needle.folded().is_ascii() {
                    while let Some(found) = needle.find(plain.text.as_bytes(), plain.bounds[entry] as usize) {
                        while plain.bounds[entry + 1] as usize <= found {
                            entry += 1;
                        }
                        let is_inside = found + needle.folded().len() <= plain.bounds[entry + 1] as usize;
                        decide(entry, plain.get(entry), is_enough && is_inside);
                        entry += 1;
                    }
                } else {
                    let unicode = special_entries.unicode.iter().map(|&entry| usize::from(entry));
                    let holding = unicode.filter(|&entry| needle.is_in(plain.get(entry)));
                    holding.for_each(|entry| decide(entry, plain.get(entry), is_enough));
                }
                special_entries
                    .awkward
                    .iter()
                    .for_each(|&entry| decide(entry.into(), plain.get(entry.into()), false));
            }
        }
        passing
    }

    pub fn memory(&self) -> usize {
        match self {
            Self::Plain(plain) => plain.text.len() + size_of_val(&*plain.bounds),
            Self::Packed(packed) => packed.template.len() * 2 + packed.nibbles.len(),
        }
    }
}
