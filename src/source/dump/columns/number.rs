//! Parses whole numbers that a spreadsheet or a database has formatted, such as `1,690,205,419,000` or `3.0`.
//!
//! The locale is unknown, so a comma or a point counts as a thousands separator only if the groups allow nothing else.

use crate::event::{json::Json, time};

const GROUP_SEPARATORS: [char; 5] = [',', ' ', '\u{a0}', '\u{202f}', '.'];
const GROUP_DIGITS: usize = 3;
/// A floating-point number of this size or more is not taken for an integer.
const MAX_WHOLE_DOUBLE: f64 = 1e19;

/// Returns the number in `text` as a JSON integer, or `None` if it is not a whole number.
pub fn parse_whole_number(text: &str) -> Option<String> {
    if time::is_exact_double(text) {
        let number: f64 = text.parse().ok()?;
        let is_whole = number.fract() == 0.0 && number.abs() < MAX_WHOLE_DOUBLE;
        return is_whole.then(|| format!("{number:.0}"));
    }

    let text = strip_zero_decimals(text);
    let mut groups = text.split(GROUP_SEPARATORS);
    let is_grouped = groups.next()?.len() <= GROUP_DIGITS
        && groups.all(|group| group.len() == GROUP_DIGITS)
        // A single point is a decimal point.
        && text.matches('.').count() != 1;
    let digits = if is_grouped {
        text.replace(GROUP_SEPARATORS, "")
    } else {
        text.into()
    };

    let is_integer = digits.parse::<i128>().is_ok() && Json::parse(&digits).is_some();
    is_integer.then_some(digits)
}

/// Removes an ending such as `.00` or `,0`, unless it is the last group of thousands.
fn strip_zero_decimals(text: &str) -> &str {
    let Some(index) = text.rfind(['.', ',']) else {
        return text;
    };
    let whole = &text[..index];
    let mark = char::from(text.as_bytes()[index]);
    let decimals = &text[index + 1..];

    let is_group = whole.contains(mark)
        || (mark == ',' && decimals.len() == GROUP_DIGITS && whole.len() <= GROUP_DIGITS);
    if !is_group && decimals.bytes().all(|byte| byte == b'0') {
        whole
    } else {
        text
    }
}
