//! Counts events and rows by the values of their fields and by period.
//!
//! [`Counts`] is the one place where values are grouped, whichever back end or command asks. Events in the store reach
//! it through [`scan`], which looks at each distinct value once instead of at every event.

mod counts;
mod histogram;
mod interval;
mod lines;
mod scan;

pub use counts::{Counts, Grouping, ValueCount};
pub use histogram::{Bucket, Histogram};
pub use interval::Interval;
pub use lines::CountLine;
