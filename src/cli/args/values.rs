//! Parses the flag values that clap has no parser for. Clap prints the errors after the name of the flag.

use crate::event::time::{self, Millis};
use bytesize::ByteSize;
use std::time::Duration;

const MAX_DURATION: Millis = 365 * time::DAY;
const MIN_SIZE: ByteSize = ByteSize::mb(1);

/// Parses a duration such as `500ms` or `3m`, from one millisecond to a year. A bare number means seconds.
pub fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    let millis = time::parse_duration(text).or_else(|| time::parse_duration(&format!("{text}s")));
    match millis {
        Some(millis @ 1..=MAX_DURATION) => Ok(Duration::from_millis(millis as u64)),
        _ => Err("give a length of time such as 500ms, 2s or 3m"),
    }
}

/// Parses an amount of memory such as `500MB`.
pub fn parse_size(text: &str) -> Result<ByteSize, &'static str> {
    match text.parse::<ByteSize>() {
        Ok(size) if size >= MIN_SIZE => Ok(size),
        _ => Err("give a size of at least 1MB, such as 500MB or 2GB"),
    }
}
