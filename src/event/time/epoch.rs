//! Parses instants that are written as a number counted from the Unix epoch.
//!
//! Exports use seconds, milliseconds, microseconds or nanoseconds without saying which, so the unit is inferred from
//! the number's size. A number whose digits a spreadsheet has dropped is rejected, since it would be a wrong time.

use super::{LATEST, Millis, SECOND};
use crate::event::Kind;

// Numbers from 1e11 to 1e12 fit two units: as seconds they are a far-off expiry, and as milliseconds a day in the last
// century. They are taken in the unit that their field normally has.
const MAX_SECONDS_IN_SECONDS_FIELD: f64 = 1e12;
const MAX_SECONDS_IN_OTHER_FIELD: f64 = 1e11;
const MAX_MILLISECONDS: f64 = 1e15;
const MAX_MICROSECONDS: f64 = 1e18;

/// A number with this many digits is exact to the second, so it does not count as rounded.
const MIN_EXACT_DIGITS: usize = 10;

/// Parses an epoch number in a field of the given kind. Returns `None` if it is rounded or past the year 9999.
pub fn parse(text: &str, kind: Kind) -> Option<Millis> {
    let max_seconds = if kind == Kind::Seconds {
        MAX_SECONDS_IN_SECONDS_FIELD
    } else {
        MAX_SECONDS_IN_OTHER_FIELD
    };
    let millis = match text.parse() {
        Ok(integer) => integer_to_millis(integer, max_seconds),
        Err(_) => parse_float(text, max_seconds)?,
    };
    (millis.unsigned_abs() <= LATEST as u64).then_some(millis)
}

fn integer_to_millis(number: i64, max_seconds: f64) -> Millis {
    let magnitude = number.unsigned_abs() as f64;
    if magnitude < max_seconds {
        number * SECOND
    } else if magnitude < MAX_MILLISECONDS {
        number
    } else if magnitude < MAX_MICROSECONDS {
        number / 1000
    } else {
        number / 1_000_000
    }
}

/// Parses seconds or milliseconds that are written with a fraction or an exponent.
fn parse_float(text: &str, max_seconds: f64) -> Option<Millis> {
    let number: f64 = text.parse().ok()?;
    if !number.is_finite() || (is_rounded(text) && !is_exact_double(text)) {
        return None;
    }
    let millis = if number.abs() < max_seconds {
        number * 1000.0
    } else {
        number
    };
    Some(millis.round() as Millis)
}

/// Returns whether `text` is a number that a spreadsheet has shortened, such as `1.69E+12`, so that digits are lost.
pub fn is_rounded(text: &str) -> bool {
    let mantissa_len = text
        .bytes()
        .take_while(|byte| matches!(byte, b'0'..=b'9' | b'.' | b','))
        .count();
    let (mantissa, rest) = text.split_at(mantissa_len);
    let Some(exponent) = rest.strip_prefix(['E', 'e']) else {
        return false;
    };

    let digit_count = mantissa.bytes().filter(u8::is_ascii_digit).count();
    let is_scientific = exponent.starts_with('+') || mantissa.contains(['.', ',']);
    is_scientific
        && digit_count > 0
        && exponent
            .parse()
            .is_ok_and(|exponent: usize| digit_count < exponent.min(MIN_EXACT_DIGITS))
}

/// Returns whether `text` is a number as Java prints it, such as `1.7E12`. That form has every digit and no plus sign.
pub fn is_exact_double(text: &str) -> bool {
    text.contains('.') && text.contains('E') && !text.contains('+') && text.parse::<f64>().is_ok()
}
