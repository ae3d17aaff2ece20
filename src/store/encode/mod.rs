//! Encodes the events of batches as segments.

pub mod builder;
mod column_builder;
mod copy;
mod interner;
