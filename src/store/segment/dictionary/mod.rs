//! The values of one column of one segment, as the JSON they came in.

mod packed;
mod templated;

use crate::filter::{Needle, Plainness};
use crate::store::bits::Bits;
use packed::PackedValues;
use std::{borrow::Cow, sync::OnceLock};
use templated::Templated;

pub enum Dictionary {
    Plain(Plain),
    Packed(PackedValues),
    Templated(Templated),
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

impl Plain {
    #[inline]
    fn get(&self, entry: usize) -> &str {
        &self.text[self.bounds[entry] as usize..self.bounds[entry + 1] as usize]
    }

    fn special_entries(&self) -> &SpecialEntries {
        self.special_entries.get_or_init(|| {
            let mut found = SpecialEntries::default();
            let has_container = self.bounds.iter().any(|&start| {
                matches!(self.text.as_bytes().get(start as usize), Some(b'[' | b'{'))
            });
            let is_awkward = has_container || Plainness::has_odd_escape(self.text.as_bytes());
            if !is_awkward && self.text.is_ascii() {
                return found;
            }
            for entry in (0..self.bounds.len() - 1)
                .filter(|&entry| is_awkward || !self.get(entry).is_ascii())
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
        if let Some(packed) = PackedValues::of(text, bounds) {
            return Self::Packed(packed);
        }
        Templated::of(text, bounds)
            .map(Self::Templated)
            .unwrap_or_else(|| {
                let text = simdutf8::basic::from_utf8(text).unwrap_or_default().into();
                Self::Plain(Plain {
                    text,
                    bounds: bounds.into(),
                    special_entries: OnceLock::new(),
                })
            })
    }

    pub fn has_odd_escape(&self) -> bool {
        matches!(self, Self::Plain(plain) if Plainness::has_odd_escape(plain.text.as_bytes()))
    }

    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Plain(one), Self::Plain(other)) => {
                one.bounds == other.bounds && one.text == other.text
            }
            (Self::Templated(one), Self::Templated(other)) => one == other,
            _ => false,
        }
    }

    /// Does now what the first search would have to.
    pub fn prepare(&self) {
        if let Self::Plain(plain) = self {
            plain.special_entries();
        }
    }

    /// As [`Dictionary::passing`], for a `test` that every number and every text but the empty one passes.
    pub fn passing_if_given(&self, test: impl Fn(&str) -> bool) -> Bits {
        if matches!(self, Self::Packed(_)) {
            Bits::all(self.len())
        } else {
            self.passing(test)
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Plain(plain) => plain.bounds.len() - 1,
            Self::Packed(packed) => packed.len(),
            Self::Templated(templated) => templated.len(),
        }
    }

    #[inline]
    pub fn get(&self, entry: usize) -> Cow<'_, str> {
        match self {
            Self::Plain(plain) => Cow::Borrowed(plain.get(entry)),
            Self::Packed(packed) => Cow::Owned(packed.get(entry)),
            Self::Templated(templated) => Cow::Owned(templated.get(entry)),
        }
    }

    #[inline]
    pub fn for_each(&self, each: impl FnMut(usize, &str)) {
        self.each_of(0..self.len(), each);
    }

    /// Hands `each` every one of `entries`, and its value.
    #[inline]
    pub fn each_of(&self, entries: impl Iterator<Item = usize>, mut each: impl FnMut(usize, &str)) {
        match self {
            Self::Plain(plain) => entries.for_each(|entry| each(entry, plain.get(entry))),
            Self::Packed(packed) => packed.each_of(entries, each),
            Self::Templated(templated) => templated.each_of(entries, each),
        }
    }

    #[inline]
    pub fn is_null(&self, entry: usize) -> bool {
        match self {
            Self::Plain(plain) => plain.get(entry) == "null",
            Self::Packed(_) => false,
            Self::Templated(templated) => templated.is_null(entry),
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
            Self::Templated(templated) => {
                templated.each_holding(needle, |entry, token| decide(entry, token, is_enough))
            }
            Self::Plain(plain) => {
                let (special_entries, mut entry) = (plain.special_entries(), 0);
                if needle.folded().is_ascii() {
                    while let Some(found) =
                        needle.find(plain.text.as_bytes(), plain.bounds[entry] as usize)
                    {
                        while plain.bounds[entry + 1] as usize <= found {
                            entry += 1;
                        }
                        let is_inside =
                            found + needle.folded().len() <= plain.bounds[entry + 1] as usize;
                        decide(entry, plain.get(entry), is_enough && is_inside);
                        entry += 1;
                    }
                } else {
                    let unicode = special_entries
                        .unicode
                        .iter()
                        .map(|&entry| usize::from(entry));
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
            Self::Packed(packed) => packed.memory(),
            Self::Templated(templated) => templated.memory(),
        }
    }
}
