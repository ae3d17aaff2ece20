//! Answers questions about stored events: which match a filter, in what order, and why none does.
//!
//! Every answer is worked out a segment at a time, and within a segment once for each distinct value. Segments are
//! independent, so they are processed in parallel.

mod diagnosis;
mod nearest;
mod order;
mod rows;
mod scan;
mod segment_rows;
mod select;
mod time_order;

pub use diagnosis::{Diagnosis, NearValue};
pub use order::{Sequence, Sort};
pub use rows::{FilterCache, Rows};
pub use scan::{DecodedField, RowSlice};
pub(super) use segment_rows::SegmentRows;
