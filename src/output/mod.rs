//! Events and answers as text, tables and files. Everything here shows event text safely, and
//! through the mask when there is one.

pub mod alert;
pub mod caveats;
pub mod columns;
pub mod comparison;
pub mod counts;
mod csv;
pub mod detail;
pub mod difference;
pub mod doubts;
pub mod events;
pub mod findings;
pub mod later;
mod mask;
pub mod notebook;
mod parallel;
pub mod remarks;
pub mod report;
pub mod rows;
mod sentence;
pub mod state;
pub mod table;
mod target;
mod value;
mod xlsx;

pub use mask::{Mask, Masking};
