//! Ids and times: values of one width that differ only in hexadecimal digits, two to a byte.

use crate::store::bits::Bits;
use std::collections::BTreeMap;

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
    pub fn of(text: &[u8], bounds: &[u32]) -> Option<Self> {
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

    pub fn len(&self) -> usize {
        self.nibbles.len() / self.varying.len()
    }

    #[inline]
    pub fn get(&self, entry: usize) -> String {
        let mut token = self.template.to_vec();
        self.unpack(&self.nibbles[entry * self.varying.len()..], &mut token);
        String::from_utf8(token).unwrap_or_default()
    }

    #[inline]
    pub fn for_each(&self, mut each: impl FnMut(usize, &str)) {
        let (all, width) = (self.unpacked(), self.template.len());
        (0..self.len()).for_each(|entry| each(entry, &all[entry * width..][..width]));
    }

    pub fn memory(&self) -> usize {
        self.template.len() * 2 + self.nibbles.len()
    }

    fn unpacked(&self) -> String {
        let mut all = self.template.repeat(self.len());
        let entries =
            self.nibbles.chunks_exact(self.varying.len()).zip(all.chunks_exact_mut(self.template.len()));
        entries.for_each(|(packed, out)| self.unpack(packed, out));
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
