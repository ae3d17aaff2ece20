//! The values of a column while it is built, and the search among them. Most of a load's time is spent here.

use crate::event::tokenizer::Span;
use crate::store::segment::dictionary::Dictionary;
use foldhash::fast::RandomState;
use std::hash::BuildHasher;

/// Only so many values can be found again, which keeps the search in the cache. Common values come early.
const MAX_INDEXED: usize = 4096;
/// As many, where most values have proved to come only once.
const FEW_INDEXED: usize = 256;
const HEAD_BYTES: usize = 32;

/// A value's first bytes, and zeros after them. JSON has no zeros, so a short value's head is all of it.
#[derive(Clone, Copy, PartialEq, Default)]
struct Head([u64; HEAD_BYTES / 8]);

/// For each length, the bits of a head that it has.
static MASKS: [Head; HEAD_BYTES + 1] = {
    let (mut masks, mut length) = ([Head([0; _]); _], 1);
    while length <= HEAD_BYTES {
        masks[length] = masks[length - 1];
        masks[length].0[(length - 1) / 8] |= 0xff << ((length - 1) % 8 * 8);
        length += 1;
    }
    masks
};

impl Head {
    /// `window` starts with a value of `length` bytes.
    #[inline(always)]
    fn in_window(window: &[u8; HEAD_BYTES], length: usize) -> Self {
        let (words, mask) = (window.as_chunks().0, &MASKS[length.min(HEAD_BYTES)].0);
        let word = |index: usize| u64::from_le_bytes(words[index]) & mask[index];
        Self([word(0), word(1), word(2), word(3)])
    }

    /// `None` at the very end of `bytes`.
    #[inline(always)]
    fn at(bytes: &[u8], span: Span) -> Option<Self> {
        let window = bytes.get(span.start as usize..span.start as usize + HEAD_BYTES)?;
        Some(Self::in_window(window.first_chunk()?, span.len()))
    }

    fn of(bytes: &[u8], span: Span) -> Self {
        let padded = || std::array::from_fn(|at| span.of(bytes).get(at).copied().unwrap_or(0));
        Self::at(bytes, span).unwrap_or_else(|| Self::in_window(&padded(), span.len()))
    }

    #[inline(always)]
    fn is_same(&self, other: &Self) -> bool {
        let differences = |index: usize| self.0[index] ^ other.0[index];
        differences(0) | differences(1) | differences(2) | differences(3) == 0
    }

    /// A general hasher takes three times as long.
    #[inline(always)]
    fn hash(&self, seeds: &Self) -> usize {
        let pair = |at: usize| {
            u128::from(self.0[at] ^ seeds.0[at]) * u128::from(self.0[at + 1] ^ seeds.0[at + 1])
        };
        let mixed = pair(0) ^ pair(2);
        (mixed ^ mixed >> 64) as usize >> 16
    }
}

/// One value may be there twice, which costs space and no answer. Its code is its number plus one.
pub struct Entries {
    text: Vec<u8>,
    /// Where each starts in the text, and where the last ends.
    bounds: Vec<u32>,
    /// By code, for those that can be found again.
    heads: Vec<Head>,
    most_indexed: usize,
    /// Codes by hash, with linear probing. It is kept mostly empty, so that the first place decides.
    table: Vec<u16>,
    hasher: RandomState,
    seeds: Head,
}

impl Entries {
    pub fn new() -> Self {
        let hasher = RandomState::default();
        Self {
            text: Vec::new(),
            bounds: vec![0],
            heads: vec![Head::default()],
            most_indexed: MAX_INDEXED,
            table: Vec::new(),
            seeds: Head(std::array::from_fn(|index| hasher.hash_one(index))),
            hasher,
        }
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    #[inline(always)]
    fn get(&self, entry: usize) -> &[u8] {
        &self.text[self.bounds[entry] as usize..self.bounds[entry + 1] as usize]
    }

    /// Gives its code.
    #[inline(always)]
    pub fn add(&mut self, token: &[u8]) -> u16 {
        if self.text.capacity() - self.text.len() < token.len() {
            // To grow in large steps spares most of the copying.
            self.text.reserve(token.len() + self.text.len() * 3);
        }
        self.text.extend_from_slice(token);
        self.bounds.push(self.text.len() as u32);
        self.len() as u16
    }

    /// Whether there is one entry, and it is every one of `spans`.
    pub fn is_only(&self, bytes: &[u8], spans: &[Span]) -> bool {
        match self.heads[..] {
            [_, only] if self.text.len() < HEAD_BYTES => spans
                .iter()
                .all(|&span| Head::at(bytes, span).is_some_and(|head| head.is_same(&only))),
            [_, _] => spans.iter().all(|span| span.of(bytes) == self.text),
            _ => false,
        }
    }

    #[inline(always)]
    fn hash(&self, head: &Head, token: &[u8]) -> usize {
        if token.len() < HEAD_BYTES {
            head.hash(&self.seeds)
        } else {
            self.hasher.hash_one(token) as usize
        }
    }

    /// The place of the code that `is_wanted`, or else the empty one where it belongs.
    #[inline(always)]
    fn probe(&self, hash: usize, is_wanted: impl Fn(usize) -> bool) -> usize {
        let mask = self.table.len() - 1;
        let mut place = hash & mask;
        while self.table[place] != 0 && !is_wanted(self.table[place].into()) {
            place = (place + 1) & mask;
        }
        place
    }

    fn index_anew(&mut self, room: usize) {
        self.table = vec![0; (room * 8).next_power_of_two()];
        for code in 1..self.heads.len() {
            let place = self.probe(self.hash(&self.heads[code], self.get(code - 1)), |_| false);
            self.table[place] = code as u16;
        }
    }

    /// From now on, only the values that came first are found again.
    pub fn index_few(&mut self) {
        if std::mem::replace(&mut self.most_indexed, FEW_INDEXED) > FEW_INDEXED {
            self.heads.truncate(FEW_INDEXED + 1);
            self.index_anew(FEW_INDEXED);
        }
    }

    #[inline(always)]
    fn code(&mut self, bytes: &[u8], span: Span) -> u16 {
        let (head, token) = (Head::of(bytes, span), span.of(bytes));
        let place = self.probe(self.hash(&head, token), |code| {
            if token.len() < HEAD_BYTES {
                self.heads[code].is_same(&head)
            } else {
                self.get(code - 1) == token
            }
        });
        if self.table[place] != 0 {
            return self.table[place];
        }
        let code = self.add(token);
        if self.heads.len() <= self.most_indexed {
            self.heads.push(head);
            self.table[place] = code;
        }
        code
    }

    /// Codes values for as long as each is short and stands at the first place tried, and gives how many. Nearly
    /// all are, and a loop without calls keeps everything in registers.
    #[inline(never)]
    fn code_known(&self, bytes: &[u8], spans: &[Span], codes: &mut [u16]) -> usize {
        let (table, heads, seeds) = (&self.table[..], &self.heads[..], self.seeds);
        let known = |span: Span| {
            let head = Head::at(bytes, span).filter(|_| span.len() < HEAD_BYTES)?;
            let code = *table.get(head.hash(&seeds) & table.len().wrapping_sub(1))?;
            heads.get(usize::from(code))?.is_same(&head).then_some(code)
        };
        let (codes, mut count) = (&mut codes[..spans.len()], 0);
        while let Some(code) = spans.get(count).and_then(|&span| known(span)) {
            codes[count] = code;
            count += 1;
        }
        count
    }

    /// Gives each of `spans` a code.
    pub fn code_all(&mut self, bytes: &[u8], spans: &[Span], codes: &mut [u16]) {
        let room = self.most_indexed.min(self.heads.len() + spans.len());
        if room * 4 > self.table.len() {
            self.index_anew(room);
        }
        let mut done = 0;
        while done < spans.len() {
            if spans[done].len() < HEAD_BYTES && self.most_indexed == MAX_INDEXED {
                done += self.code_known(bytes, &spans[done..], &mut codes[done..]);
            }
            if let Some(&span) = spans.get(done) {
                codes[done] = self.code(bytes, span);
                done += 1;
            }
        }
    }

    /// With an `order`, which has each entry once, they are numbered by their place in it.
    pub fn finish(self, order: Option<&[u16]>) -> Dictionary {
        let Some(order) = order else {
            return Dictionary::of(&self.text, &self.bounds);
        };
        let (mut text, mut bounds) = (
            Vec::with_capacity(self.text.len()),
            Vec::with_capacity(order.len() + 1),
        );
        bounds.push(0);
        for &entry in order {
            text.extend_from_slice(self.get(entry.into()));
            bounds.push(text.len() as u32);
        }
        Dictionary::of(&text, &bounds)
    }
}
