//! A dictionary encoding for values that are a few texts with different decimal digits in them.
//!
//! `modified` and numbered names are like that. A *template* is a value with zeros for its digits. Each value is
//! stored as the index of its template and its digits, two to a byte, and must be put together again to be read.

use crate::filter::{Needle, Plainness};
use foldhash::HashMap;

/// Fewer values than this take little memory as they are.
const MIN_ENTRIES: usize = 256;

#[derive(PartialEq)]
struct Template {
    text: Box<str>,
    /// The positions of the digits in `text`, in pairs. An odd last one is paired with itself.
    digit_positions: Box<[[u16; 2]]>,
}

impl Template {
    /// Returns `None` for text that is too long, or that a search would have to decode.
    fn new(zeroed: &[u8]) -> Option<Self> {
        let text = str::from_utf8(zeroed).ok()?;
        if Plainness::classify(text) == Plainness::NeedsDecoding {
            return None;
        }

        let length = u16::try_from(text.len()).ok()?;
        let positions: Vec<u16> = (0..length)
            .filter(|&position| zeroed[usize::from(position)] == b'0')
            .collect();
        Some(Self {
            text: text.into(),
            digit_positions: positions
                .chunks(2)
                .map(|pair| [pair[0], pair[pair.len() - 1]])
                .collect(),
        })
    }

    fn memory(&self) -> usize {
        size_of::<Self>() + self.text.len() + size_of_val(&*self.digit_positions)
    }
}

/// One value: the index of its template in the lowest byte, and above that where its digits start.
#[derive(Clone, Copy, PartialEq)]
struct TemplatedEntry {
    bits: u32,
}

impl TemplatedEntry {
    /// Returns `None` if `digits_start` does not fit.
    #[inline]
    fn new(template_index: u8, digits_start: usize) -> Option<Self> {
        let upper_bits = u32::try_from(digits_start << u8::BITS).ok()?;
        Some(Self {
            bits: upper_bits | u32::from(template_index),
        })
    }

    #[inline]
    fn template_index(self) -> usize {
        usize::from(self.bits as u8)
    }

    #[inline]
    fn digits_start(self) -> usize {
        (self.bits >> u8::BITS) as usize
    }
}

/// Tokens as templates and digits.
#[derive(PartialEq, Default)]
pub struct TemplatedValues {
    templates: Vec<Template>,
    entries: Vec<TemplatedEntry>,
    /// The digits of all entries, two to a byte.
    digits: Vec<u8>,
}

impl TemplatedValues {
    /// Encodes the tokens between `bounds` in `text`. Returns `None` unless that saves more than half the memory.
    pub fn new(text: &[u8], bounds: &[u32]) -> Option<Self> {
        let count = bounds.len() - 1;
        if count < MIN_ENTRIES {
            return None;
        }

        let mut values = Self {
            entries: Vec::with_capacity(count),
            ..Self::default()
        };
        let mut template_indices = HashMap::<Box<[u8]>, u8>::default();
        let mut zeroed = Vec::new();
        for ends in bounds.windows(2) {
            let token = &text[ends[0] as usize..ends[1] as usize];
            copy_with_zeros(token, &mut zeroed);
            let template_index = if let Some(&index) = template_indices.get(&zeroed[..]) {
                index
            } else {
                let index = u8::try_from(values.templates.len()).ok()?;
                values.templates.push(Template::new(&zeroed)?);
                template_indices.insert(zeroed[..].into(), index);
                index
            };
            values.push(token, template_index)?;
        }
        values.digits.shrink_to_fit();

        let plain_memory = text.len() + size_of_val(bounds);
        (values.memory() * 2 < plain_memory).then_some(values)
    }

    /// Adds `token` as the next entry. Returns `None` if there are too many digits already.
    #[inline]
    fn push(&mut self, token: &[u8], template_index: u8) -> Option<()> {
        self.entries
            .push(TemplatedEntry::new(template_index, self.digits.len())?);

        let digit = |position: u16| token[usize::from(position)] & 0xf;
        let positions = &self.templates[usize::from(template_index)].digit_positions;
        self.digits.extend(
            positions
                .iter()
                .map(|&[high, low]| (digit(high) << 4) | digit(low)),
        );
        Some(())
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    fn template(&self, entry: usize) -> &Template {
        &self.templates[self.entries[entry].template_index()]
    }

    /// Replaces the contents of `out` with the token of `entry`.
    #[inline]
    fn decode(&self, entry: usize, out: &mut Vec<u8>) {
        let template = self.template(entry);
        out.clear();
        out.extend_from_slice(template.text.as_bytes());

        let digits = &self.digits[self.entries[entry].digits_start()..];
        for (&[high, low], byte) in template.digit_positions.iter().zip(digits) {
            out[usize::from(high)] = b'0' + (byte >> 4);
            out[usize::from(low)] = b'0' + (byte & 0xf);
        }
    }

    pub fn get(&self, entry: usize) -> String {
        let mut token = Vec::new();
        self.decode(entry, &mut token);
        String::from_utf8(token).unwrap_or_default()
    }

    /// Calls `visitor` with each of `entries` and its token.
    #[inline]
    pub fn for_each_in(
        &self,
        entries: impl Iterator<Item = usize>,
        mut visitor: impl FnMut(usize, &str),
    ) {
        let mut token = Vec::new();
        for entry in entries {
            self.decode(entry, &mut token);
            visitor(
                entry,
                simdutf8::basic::from_utf8(&token).unwrap_or_default(),
            );
        }
    }

    #[inline]
    pub fn is_null(&self, entry: usize) -> bool {
        &*self.template(entry).text == "null"
    }

    /// Calls `visitor` with each entry that contains `needle`, and its token.
    ///
    /// An entry is decoded only if its template contains the needle with zeros for its digits.
    pub fn for_each_containing(&self, needle: &Needle, mut visitor: impl FnMut(usize, &str)) {
        let is_digit = |char: char| char.is_ascii_digit();
        let zeroed_needle = Needle::new(&needle.folded().replace(is_digit, "0"));
        let template_fits: Vec<bool> = self
            .templates
            .iter()
            .map(|template| zeroed_needle.is_in(&template.text))
            .collect();
        if !template_fits.contains(&true) {
            return;
        }

        let has_digits = needle.folded().contains(is_digit);
        let candidates =
            (0..self.len()).filter(|&entry| template_fits[self.entries[entry].template_index()]);
        self.for_each_in(candidates, |entry, token| {
            if !has_digits || needle.is_in(token) {
                visitor(entry, token);
            }
        });
    }

    pub fn memory(&self) -> usize {
        let templates: usize = self.templates.iter().map(Template::memory).sum();
        templates + size_of_val(&self.entries[..]) + self.digits.len()
    }
}

/// Replaces the contents of `out` with `token`, with a zero for each of its digits.
#[inline]
fn copy_with_zeros(token: &[u8], out: &mut Vec<u8>) {
    out.clear();
    out.extend_from_slice(token);
    for byte in out {
        // An unconditional store lets the compiler vectorize the loop.
        *byte = if byte.is_ascii_digit() { b'0' } else { *byte };
    }
}
