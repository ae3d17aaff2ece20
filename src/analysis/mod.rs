//! What events add up to: histories, states, charts and findings. No input or output.

pub mod findings;
mod histogram;
mod identity;
mod precedent;
mod replay;
mod subject;
mod timeline;

pub use histogram::{Bucket, Histogram};
pub use precedent::{Diff, DiffSource, Precedents, needs_history};
pub use replay::{RECORD_KEYS, Record, Replay};
pub use subject::events_of_subject;
pub use timeline::{Standing, Timeline};

#[cfg(test)]
mod tests;
