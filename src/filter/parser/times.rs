//! Finds the end of a time that is written as several words without quotes, such as `2026-12-15 2:05 PM UTC`.
//!
//! A space usually starts a new term. So a further word is taken only if it is very unlikely to be a search.

use super::scanner::Scanner;
use crate::event::time::{Length, Zone};

/// Only common abbreviations count as a time zone, since any other word may be a search.
const ZONE_ABBREVIATIONS: &str = "Z UTC GMT WET WEST BST IST CET CEST EET EEST MSK SAST HKT JST KST AWST ACST ACDT \
    AEST AEDT NZST NZDT NST NDT AST ADT EST EDT CST CDT MST MDT PST PDT AKST AKDT HST";

/// Consumes the words that continue a time which starts with `first_word`. Each word ends at any of `stops`.
pub fn eat_rest_of_time(scanner: &mut Scanner<'_>, first_word: &str, stops: &[char]) {
    if is_date(first_word) && scanner.eat_word_if(stops, is_time_of_day) {
        scanner.eat_word_if(stops, is_am_or_pm);
        scanner.eat_word_if(stops, is_zone);
    } else if first_word.eq_ignore_ascii_case("now") {
        let mut ahead = *scanner;
        let has_sign = ahead.eat_after_space("-") || ahead.eat_after_space("+");
        if has_sign && ahead.eat_word_if(stops, is_duration) {
            *scanner = ahead;
        }
    }
}

fn is_date(word: &str) -> bool {
    word.len() == "YYYY-MM-DD".len() && word.parse::<jiff::civil::Date>().is_ok()
}

fn is_time_of_day(word: &str) -> bool {
    let Some((hour, rest)) = word.split_once(':') else {
        return false;
    };
    hour.len() <= 2
        && hour.parse::<u8>().is_ok()
        && rest.starts_with(|next: char| next.is_ascii_digit())
}

fn is_am_or_pm(word: &str) -> bool {
    matches!(word, "AM" | "PM" | "am" | "pm")
}

fn is_zone(word: &str) -> bool {
    ZONE_ABBREVIATIONS
        .split(' ')
        .any(|abbreviation| abbreviation == word)
        || is_utc_offset(word)
        || (word.contains('/') && Zone::from_name(word).is_ok())
}

/// Returns whether `word` is an offset such as `+02:00` or `-0500`.
fn is_utc_offset(word: &str) -> bool {
    let Some(digits) = word.strip_prefix(['+', '-']) else {
        return false;
    };
    is_time_of_day(digits) || (digits.len() == "HHMM".len() && digits.parse::<u16>().is_ok())
}

/// Returns whether `word` is a duration such as `1h`. It may be followed by a unit to round to, as in `1d/d` or `1d@d`.
fn is_duration(word: &str) -> bool {
    word.split(['/', '@'])
        .next()
        .and_then(Length::parse)
        .is_some()
}
