//! Formats events and answers as text, tables and files.
//!
//! Event text is untrusted and often personal. Everything here therefore escapes it, and passes it
//! through [`Masking`], which replaces personal data with pseudonyms if the user asked for that.

pub mod detail;
pub mod format;
pub mod forms;
mod mask;
pub mod warnings;

pub use mask::{Mask, Masking};
