//! Finds the time zone that a column's header names, as in `Time (UTC)`.
//!
//! A wrong zone would silently move every event, so only unmistakable forms count.

use crate::{event::time::Zone, text::fold};

/// A zone that a header names for its column.
#[derive(Debug, Clone)]
pub enum ColumnZone {
    Zone(Zone),
    /// An abbreviation such as `EST`. It can mean several zones, so only the zone of `--tz` can resolve it.
    Abbreviation(String),
}

/// Parses `UTC`, `GMT+2`, `UTC-05:00` or `Europe/Berlin`.
fn parse_zone(word: &str) -> Option<Zone> {
    match word.strip_prefix("UTC").or(word.strip_prefix("GMT")) {
        Some("") => Some(Zone::UTC),
        Some(offset) if offset.len() <= "+12".len() => {
            let (sign, hours) = offset.split_at_checked(1)?;
            Zone::from_name(&format!("{sign}{hours:0>2}:00")).ok()
        }
        Some(offset) => Zone::from_name(offset).ok(),
        None if word.contains('/') || word == "CET" => Zone::from_name(word).ok(),
        None => None,
    }
}

/// Returns the `EST` of `Sent (EST)`. Outside brackets, such a word could be anything.
fn bracketed_abbreviation(header: &str) -> Option<&str> {
    let (_, word) = header
        .trim_end()
        .strip_suffix([')', ']'])?
        .rsplit_once(['(', '['])?;
    let is_abbreviation = (2..=4).contains(&word.len())
        && word.ends_with('T')
        && word.bytes().all(|byte| byte.is_ascii_uppercase());
    is_abbreviation.then_some(word)
}

impl ColumnZone {
    /// Finds the zone in a header such as `Time (UTC)`, `Time [Europe/Berlin]`, `time_utc` or `Sent (EST)`.
    pub fn from_header(header: &str) -> Option<Self> {
        let mut later_words = header.split(['(', ')', '[', ']', ',', ' ']).skip(1);
        if let Some(zone) = later_words.find_map(parse_zone) {
            return Some(Self::Zone(zone));
        }

        let folded = fold(header);
        let name = folded.trim_end_matches([')', ']']);
        if name.ends_with("utc") || name.ends_with("gmt") || name.starts_with("utc") {
            return Some(Self::Zone(Zone::UTC));
        }
        bracketed_abbreviation(header).map(|word| Self::Abbreviation(word.into()))
    }
}
