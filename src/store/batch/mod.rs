//! Events on their way into the store: their bytes as they were read, tokenized into values.
//!
//! A *layout* is the text of an event without its values, and a *slot* is the position of one value in it. Events of
//! the same structure share a layout, so a batch records only a layout and one byte *span* per slot for each event.
//! Most events stay in the buffer that they were read into, which avoids a copy but ties the batch to that buffer.

mod batcher;
mod events;

pub use batcher::Batcher;
pub use events::{BATCH_BYTES, Batch, BatchEvent, MAX_ROWS};
