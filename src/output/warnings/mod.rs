//! The warnings that keep an answer from misleading.
//!
//! The commands, the UI and reports share these sentences, so that all state the same limits.

pub mod caveats;
pub mod doubts;
pub mod later;
pub mod remarks;
