//! Events and answers as text, tables and files. Everything here shows event text safely, and
//! through the mask when there is one.

pub mod columns;
pub mod comparison;
mod csv;
pub mod detail;
pub mod doubts;
pub mod events;
pub mod findings;
mod mask;
pub mod notebook;
mod parallel;
pub mod remarks;
pub mod report;
mod sentence;
pub mod state;
mod table;
mod value;

pub use mask::{Mask, Masking};
