//! Rotation copies, compresses and rewrites followed files, so their events come again. Those with
//! an id are folded like any repeat. One without is known by its content and all that stood before it in
//! its file, so that equal events within a file all count.

use crate::store::Batch;
use foldhash::HashSet;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// At least this many events are remembered, and at most twice as many.
const REMEMBERED: usize = 1_750_000;

/// Where a file's reading stands: how many events it has given, and a hash of those without an id.
#[derive(Default)]
pub struct Prefix {
    events: u64,
    hash: u64,
}

/// The prefixes that have been read, newer and older.
#[derive(Default)]
pub struct Copies([HashSet<u64>; 2]);

impl Copies {
    /// Remembers the events of `batch`. With `drops`, takes out those that were read before.
    pub fn sift(&mut self, batch: &mut Batch, prefix: &mut Prefix, drops: bool) {
        batch.retain(|content_without_id| {
            prefix.events += 1;
            let Some(content) = content_without_id else {
                return true;
            };
            let link = [prefix.events, content].map(u64::to_le_bytes);
            prefix.hash = xxh3_64_with_seed(link.as_flattened(), prefix.hash);
            self.insert(prefix.hash) || !drops
        });
    }

    /// Gives whether it is new.
    fn insert(&mut self, hash: u64) -> bool {
        let [newer, older] = &mut self.0;
        if newer.len() >= REMEMBERED {
            *older = std::mem::take(newer);
        }
        newer.insert(hash) && !older.contains(&hash)
    }
}
