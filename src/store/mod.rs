//! Keeps events in memory, by column, and answers questions about them.
//!
//! Events pass through the folders in this order:
//!
//! 1. `batch` holds events as they were read, tokenized into values.
//! 2. `intake` chooses the events of a batch that this run wants.
//! 3. `encode` turns them into a `segment`: some thousands of events in time order, with a dictionary of distinct
//!    values for each field.
//! 4. `repeats` marks the events that arrived before, and the segment joins the [`Store`].
//! 5. `query` and `count` read [`Rows`], which is a set of the rows of some segments.
//!
//! A segment never changes once it is shared. Readers therefore need no locks, and a filter tests each distinct value
//! only once. In return, small segments must be merged by copying, and only whole segments can be evicted.

mod batch;
mod bits;
mod count;
mod encode;
mod intake;
mod key;
mod projection;
mod query;
mod repeat_rule;
mod repeats;
mod segment;
mod segment_list;

pub use batch::{BATCH_BYTES, Batch, Batcher};
pub use count::{Bucket, CountLine, Counts, Grouping, Histogram, Interval, ValueCount};
pub use intake::{Intake, IntakeResult, Period, SegmentInProgress};
pub use key::Key;
pub use projection::Projection;
pub use query::{DecodedField, Diagnosis, FilterCache, NearValue, RowSlice, Rows, Sequence, Sort};
pub use repeat_rule::{ContentFields, TenantHashes};
pub use repeats::{Deduplicated, Fingerprint, Fingerprints, Novelty, RejectedEvent, SeenEvents};
pub use segment::{Row, Segment};
pub use segment_list::Store;

#[cfg(test)]
mod tests;
#[cfg(test)]
pub use tests::support::{projected_rows, rows_from_json};
