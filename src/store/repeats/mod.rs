//! Finds the events that have arrived before, by the rule in [`repeat_rule`](super::repeat_rule).
//!
//! Each event is reduced to a *fingerprint* of a few hashes, and a run remembers only those. That takes little
//! memory, at the price of a negligible chance that two different events are taken for one.

mod fingerprint;
mod fingerprinter;
mod seen;
mod value_hash;

pub use fingerprint::{Fingerprint, Fingerprints};
pub use fingerprinter::{Digester, Fingerprinter};
pub use seen::{Deduplicated, Novelty, RejectedEvent, SeenEvents};
