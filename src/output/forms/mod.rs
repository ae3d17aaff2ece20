//! Turns each kind of answer into rows.
//!
//! A *form* lists the fields and table cells of one kind of row, and masks them. The file formats
//! in `output::format` then write any form, without knowing what its rows mean.

pub mod alert;
pub mod columns;
pub mod counts;
pub mod difference;
pub mod events;
pub mod findings;
pub mod state;
