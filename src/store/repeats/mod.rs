//! Finds the repeats among events.

pub mod fingerprint;
pub mod seen;
