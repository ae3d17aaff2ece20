//! Encodes the events of batches as segments, which is where most of the time of a load goes.
//!
//! `builder` groups events of the same structure and passes their values on a column at a time. `column_builder`
//! gives each row a code, with the help of `interner`, which finds the values that it has seen before.

mod builder;
mod column_builder;
mod copy;
mod interner;
mod prefix;

pub use builder::{KeyedEvent, SegmentBuilder};
