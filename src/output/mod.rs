//! Events and answers as text, tables and files. Everything here shows event text safely, and
//! through the mask when there is one.

pub mod detail;
pub mod format;
pub mod forms;
mod mask;
pub mod warnings;

pub use mask::{Mask, Masking};
