//! Drops the events that are read a second time because a followed file was rotated.
//!
//! Log rotation copies, compresses and rewrites files, so their events come again. An event with an
//! id needs nothing here, because it is deduplicated later like any other repeat. An event without
//! an id is identified by its content together with its *prefix*, which is everything before it in
//! its file. So a copy of a file is dropped, but equal events within one file all count.

use crate::store::Batch;
use foldhash::HashSet;
use std::mem;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The most hashes in one generation. Between one and two generations are remembered.
const MAX_GENERATION_LEN: usize = 1_750_000;

/// A summary of the events that have been read from one file so far.
#[derive(Default)]
pub struct FilePrefix {
    event_count: u64,
    /// A hash of the content and the position of the events that have no id.
    hash: u64,
}

impl FilePrefix {
    /// Adds an event, given the hash of its content, or `None` if it has an id. Returns the hash
    /// that identifies an event without an id.
    fn push(&mut self, content_hash: Option<u64>) -> Option<u64> {
        self.event_count += 1;
        let words = [self.event_count, content_hash?].map(u64::to_le_bytes);
        self.hash = xxh3_64_with_seed(words.as_flattened(), self.hash);
        Some(self.hash)
    }
}

/// The hashes of the prefixes that were read recently, in two generations to bound memory.
#[derive(Default)]
pub struct CopyFilter {
    newer: HashSet<u64>,
    older: HashSet<u64>,
}

impl CopyFilter {
    /// Remembers the events of `batch`, which follow `prefix` in their file, and keeps them all.
    pub fn remember(&mut self, batch: &mut Batch, prefix: &mut FilePrefix) {
        batch.retain(|content_hash| {
            if let Some(hash) = prefix.push(content_hash) {
                self.insert(hash);
            }
            true
        });
    }

    /// Remembers the events of `batch`, which follow `prefix` in their file, and removes those that
    /// were read before.
    pub fn remove_copies(&mut self, batch: &mut Batch, prefix: &mut FilePrefix) {
        batch.retain(|content_hash| match prefix.push(content_hash) {
            Some(hash) => self.insert(hash),
            None => true,
        });
    }

    /// Remembers `hash`, and returns whether it is new.
    fn insert(&mut self, hash: u64) -> bool {
        if self.newer.len() >= MAX_GENERATION_LEN {
            self.older = mem::take(&mut self.newer);
        }
        self.newer.insert(hash) && !self.older.contains(&hash)
    }
}
