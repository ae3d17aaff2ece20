//! Collects the values of a column, and finds those that it has seen before. Most of a load's time is spent here.
//!
//! A value's index is its *entry*, and its *code* is its entry plus one. Only the first few thousand values are
//! *indexed* in the hash table, which keeps the search in the cache. Common values come early, so little is lost: a
//! later value may be stored more than once, which costs memory but changes no answer.

use super::prefix::{PREFIX_BYTES, PrefixSeeds, ValuePrefix};
use crate::{event::tokenizer::Span, store::segment::Dictionary};
use foldhash::fast::RandomState;
use std::hash::BuildHasher;

/// How many values are indexed at first.
const MAX_INDEXED: usize = 4096;
/// How many are indexed once most values have proved to come only once.
const MAX_INDEXED_WHEN_SHRUNK: usize = 256;
/// The table is rebuilt when it would have fewer buckets than this for each value.
const MIN_BUCKETS_PER_VALUE: usize = 4;
/// A rebuilt table has at least this many buckets for each value.
const NEW_BUCKETS_PER_VALUE: usize = 8;
/// The text grows by this many times its length. Large steps avoid most of the copying.
const TEXT_GROWTH_FACTOR: usize = 3;
/// No value has this code.
const EMPTY_BUCKET: u16 = 0;

/// The values of a column that is being built.
pub struct Interner {
    /// The JSON of all values, one after another.
    text: Vec<u8>,
    /// Where each entry starts in `text`, and where the last ends.
    bounds: Vec<u32>,
    /// The prefix of each indexed value, by code. That of code zero matches no value.
    prefixes: Vec<ValuePrefix>,
    max_indexed: usize,
    /// Codes by hash, with linear probing. It is kept mostly empty, so that the first bucket usually decides.
    table: Vec<u16>,
    /// Hashes the values that are too long for their prefix to identify them.
    hasher: RandomState,
    seeds: PrefixSeeds,
}

impl Interner {
    pub fn new() -> Self {
        let hasher = RandomState::default();
        Self {
            text: Vec::new(),
            bounds: vec![0],
            prefixes: vec![ValuePrefix::default()],
            max_indexed: MAX_INDEXED,
            table: Vec::new(),
            seeds: PrefixSeeds::new(&hasher),
            hasher,
        }
    }

    /// Returns the number of entries.
    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    #[inline(always)]
    fn get(&self, entry: usize) -> &[u8] {
        &self.text[self.bounds[entry] as usize..self.bounds[entry + 1] as usize]
    }

    /// Adds `token` as a new entry without looking for it or indexing it, and returns its code.
    #[inline(always)]
    pub fn push(&mut self, token: &[u8]) -> u16 {
        if self.text.capacity() - self.text.len() < token.len() {
            self.text
                .reserve(token.len() + self.text.len() * TEXT_GROWTH_FACTOR);
        }
        self.text.extend_from_slice(token);
        self.bounds.push(self.text.len() as u32);
        self.len() as u16
    }

    /// Returns whether there is exactly one entry, and all values at `spans` equal it. When in doubt, it says no.
    pub fn all_equal_only_entry(&self, bytes: &[u8], spans: &[Span]) -> bool {
        let [_, only] = self.prefixes[..] else {
            return false;
        };
        if self.text.len() < PREFIX_BYTES {
            let is_same = |&span: &Span| {
                ValuePrefix::load(bytes, span).is_some_and(|prefix| prefix.is_same(&only))
            };
            spans.iter().all(is_same)
        } else {
            spans.iter().all(|span| span.slice(bytes) == self.text)
        }
    }

    /// Writes the code of each value at `spans` to `codes`, and adds the values that are new.
    pub fn intern_all(&mut self, bytes: &[u8], spans: &[Span], codes: &mut [u16]) {
        let capacity = self.max_indexed.min(self.prefixes.len() + spans.len());
        if capacity * MIN_BUCKETS_PER_VALUE > self.table.len() {
            self.rebuild_table(capacity);
        }

        let mut done = 0;
        while done < spans.len() {
            if spans[done].len() < PREFIX_BYTES && self.max_indexed == MAX_INDEXED {
                done += self.look_up_while_easy(bytes, &spans[done..], &mut codes[done..]);
            }
            if let Some(&span) = spans.get(done) {
                codes[done] = self.intern(bytes, span);
                done += 1;
            }
        }
    }

    /// Writes codes for as long as each value is short and in the first bucket tried, and returns how many it wrote.
    ///
    /// Nearly all values are like that, and a loop without calls keeps everything in registers.
    #[inline(never)]
    fn look_up_while_easy(&self, bytes: &[u8], spans: &[Span], codes: &mut [u16]) -> usize {
        let table = &self.table[..];
        let prefixes = &self.prefixes[..];
        let seeds = self.seeds;
        let look_up = |span: Span| {
            let prefix = ValuePrefix::load(bytes, span)?;
            if span.len() >= PREFIX_BYTES {
                return None;
            }
            let code = *table.get(prefix.hash(&seeds) & table.len().wrapping_sub(1))?;
            prefixes
                .get(usize::from(code))?
                .is_same(&prefix)
                .then_some(code)
        };

        let codes = &mut codes[..spans.len()];
        let mut count = 0;
        while let Some(&span) = spans.get(count)
            && let Some(code) = look_up(span)
        {
            codes[count] = code;
            count += 1;
        }
        count
    }

    /// Returns the code of the value at `span`, and adds the value first if it is not found.
    #[inline(always)]
    fn intern(&mut self, bytes: &[u8], span: Span) -> u16 {
        let prefix = ValuePrefix::new(bytes, span);
        let token = span.slice(bytes);
        let bucket = self.probe(self.hash(&prefix, token), |code| {
            if token.len() < PREFIX_BYTES {
                self.prefixes[code].is_same(&prefix)
            } else {
                self.get(code - 1) == token
            }
        });
        if self.table[bucket] != EMPTY_BUCKET {
            return self.table[bucket];
        }

        let code = self.push(token);
        if self.prefixes.len() <= self.max_indexed {
            self.prefixes.push(prefix);
            self.table[bucket] = code;
        }
        code
    }

    #[inline(always)]
    fn hash(&self, prefix: &ValuePrefix, token: &[u8]) -> usize {
        if token.len() < PREFIX_BYTES {
            prefix.hash(&self.seeds)
        } else {
            self.hasher.hash_one(token) as usize
        }
    }

    /// Returns the bucket whose code passes `is_wanted`, or else the empty bucket where that code belongs.
    #[inline(always)]
    fn probe(&self, hash: usize, is_wanted: impl Fn(usize) -> bool) -> usize {
        let mask = self.table.len() - 1;
        let mut bucket = hash & mask;
        while self.table[bucket] != EMPTY_BUCKET && !is_wanted(self.table[bucket].into()) {
            bucket = (bucket + 1) & mask;
        }
        bucket
    }

    /// Replaces the table with one that has room for `capacity` values.
    fn rebuild_table(&mut self, capacity: usize) {
        self.table = vec![EMPTY_BUCKET; (capacity * NEW_BUCKETS_PER_VALUE).next_power_of_two()];
        for code in 1..self.prefixes.len() {
            let hash = self.hash(&self.prefixes[code], self.get(code - 1));
            let bucket = self.probe(hash, |_| false);
            self.table[bucket] = code as u16;
        }
    }

    /// Keeps only the few values that came first in the index, from now on.
    pub fn search_only_first_entries(&mut self) {
        if self.max_indexed > MAX_INDEXED_WHEN_SHRUNK {
            self.max_indexed = MAX_INDEXED_WHEN_SHRUNK;
            self.prefixes.truncate(MAX_INDEXED_WHEN_SHRUNK + 1);
            self.rebuild_table(MAX_INDEXED_WHEN_SHRUNK);
        }
    }

    /// Returns a dictionary with the same entries.
    pub fn into_dictionary(self) -> Dictionary {
        Dictionary::new(&self.text, &self.bounds)
    }

    /// Returns a dictionary whose entry `n` is entry `order[n]` of this one. `order` has each entry once.
    pub fn into_reordered_dictionary(self, order: &[u16]) -> Dictionary {
        let mut text = Vec::with_capacity(self.text.len());
        let mut bounds = Vec::with_capacity(order.len() + 1);
        bounds.push(0);
        for &entry in order {
            text.extend_from_slice(self.get(entry.into()));
            bounds.push(text.len() as u32);
        }
        Dictionary::new(&text, &bounds)
    }
}
