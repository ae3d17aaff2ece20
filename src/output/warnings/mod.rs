//! The sentences that keep an answer from misleading.

pub mod caveats;
pub mod doubts;
pub mod later;
pub mod remarks;
