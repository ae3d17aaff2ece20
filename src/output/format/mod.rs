//! File formats, which know nothing of what their rows mean.

pub mod csv;
pub mod parallel;
pub mod rows;
pub mod table;
pub mod xlsx;
