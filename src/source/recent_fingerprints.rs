//! Bounds what a long run remembers about the events that it does not store.
//!
//! To recognize repeats, the collector keeps a fingerprint (a hash) of every event in a [`SeenEvents`] set. A stored event is
//! forgotten when it leaves the store. Events that a filter rejected, or that went to an archive, never leave one, so
//! they are forgotten here, oldest first. The price is that a very late repeat of such an event counts as new.

use crate::store::{Fingerprint, SeenEvents};
use std::collections::VecDeque;

/// The queue's capacity may be twice its length.
const BYTES_PER_EVENT: usize = SeenEvents::BYTES_PER_EVENT + 2 * size_of::<Fingerprint>();

/// A queue of fingerprints, oldest first. It is unlimited by default.
pub(super) struct RecentFingerprints {
    queue: VecDeque<Fingerprint>,
    max_len: usize,
}

impl Default for RecentFingerprints {
    fn default() -> Self {
        Self {
            queue: VecDeque::new(),
            max_len: usize::MAX,
        }
    }
}

impl RecentFingerprints {
    /// Limits the memory that the fingerprints take, here and in [`SeenEvents`] together.
    pub fn limit_to(&mut self, max_bytes: usize) {
        self.max_len = max_bytes / BYTES_PER_EVENT;
    }

    /// Records that `seen` now holds `fingerprints`, and removes from it the oldest ones that are over the limit.
    pub fn extend(
        &mut self,
        fingerprints: impl IntoIterator<Item = Fingerprint>,
        seen: &mut SeenEvents,
    ) {
        self.queue.extend(fingerprints);

        let excess = self.queue.len().saturating_sub(self.max_len);
        for fingerprint in self.queue.drain(..excess) {
            seen.remove(fingerprint);
        }
    }
}
