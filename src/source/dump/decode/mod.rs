//! Bytes become text: UTF-8 as it is, UTF-16 on its way in, and Windows-1252 a record at a time.

mod location;
mod utf16;

pub use location::{Location, NOT_UTF8};
pub use utf16::Encoding;
