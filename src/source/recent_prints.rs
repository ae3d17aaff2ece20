//! Bounds what a tail remembers of the events that it does not store.
//!
//! A stored event is forgotten when it leaves the store. Events that a filter rejected, or that went to an archive,
//! never leave one, so they are forgotten here, oldest first.

use crate::store::{Fingerprint, Seen};
use std::collections::VecDeque;

/// The queue may have twice the room that it uses.
const BYTES_PER_EVENT: usize = Seen::BYTES_EACH + 2 * size_of::<Fingerprint>();

pub(super) struct RecentPrints {
    prints: VecDeque<Fingerprint>,
    max_prints: usize,
}

impl Default for RecentPrints {
    fn default() -> Self {
        Self {
            prints: VecDeque::new(),
            max_prints: usize::MAX,
        }
    }
}

impl RecentPrints {
    pub fn limit_to(&mut self, max_bytes: usize) {
        self.max_prints = max_bytes / BYTES_PER_EVENT;
    }

    /// Notes that `seen` has remembered `prints`, and makes it forget the oldest ones that are over the limit.
    pub fn extend(&mut self, prints: impl IntoIterator<Item = Fingerprint>, seen: &mut Seen) {
        self.prints.extend(prints);
        let excess = self.prints.len().saturating_sub(self.max_prints);
        for print in self.prints.drain(..excess) {
            seen.remove(print);
        }
    }
}
