//! Counts of events and rows.

mod grouped;
mod histogram;
mod tally;

pub use grouped::{CountLine, Counts, Grouping, Interval};
pub use histogram::{Bucket, Histogram};
pub use tally::{Tally, ValueCount};
