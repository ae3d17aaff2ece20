//! Segments: some thousands of events in time order, stored by column.
//!
//! Each event is a *row*. Each field is a *column*, which has a *dictionary* of its values and a small code for each
//! row. A row's *shape* records its text between the values, so the event can be put together again byte for byte.
//! Reading one field of many events is therefore fast, and reading a whole event is comparatively slow.

mod column;
mod dictionary;
mod row;
mod shape;
mod table;

pub use column::{Codes, Column, SparseCode};
pub use dictionary::{Dictionary, NeedleHit};
pub use row::Row;
pub use shape::Shape;
pub use table::{Segment, SegmentParts};
