//! Answers questions about stored events.

pub mod diagnosis;
mod nearest;
pub mod order;
pub mod rows;
pub mod scan;
mod select;
