//! Adds and removes the *guard*: an apostrophe that stops a spreadsheet from running a cell's text as a formula.
//!
//! Text that already looks guarded gets a second guard, so that removing one always restores the original.

use std::borrow::Cow;

const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// Returns `text` with an apostrophe before it, if it could be taken for a formula.
pub fn guarded(text: &str) -> Cow<'_, str> {
    if needs_guard(text) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// Returns `text` without the apostrophe that [`guarded`] adds. Any other apostrophe is kept.
pub fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'')
        .filter(|rest| needs_guard(rest))
        .unwrap_or(text)
}

/// Returns whether a spreadsheet could take `text` for a formula, or `text` looks guarded already.
fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    let is_formula =
        text.trim_start().starts_with(FORMULA_STARTS) || text.starts_with(['\t', '\r', '\n']);
    is_formula && !is_negative_number(text)
}

fn is_negative_number(text: &str) -> bool {
    let Some(digits) = text.strip_prefix('-') else {
        return false;
    };
    let is_digit_or_point = |byte: u8| byte.is_ascii_digit() || byte == b'.';
    !digits.is_empty() && digits.bytes().all(is_digit_or_point)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn removing_a_guard_restores_the_text() {
        for text in ["=1+1", " @x", "'=already", "-", "-97.8", "'plain", "\tx"] {
            assert_eq!(unguarded(&guarded(text)), text);
        }
    }

    #[test]
    fn a_formula_is_guarded() {
        assert_eq!(guarded("=1"), "'=1");
        assert_eq!(guarded("-1+1"), "'-1+1");
    }

    #[test]
    fn a_negative_number_is_not_guarded() {
        assert_eq!(guarded("-97.8"), "-97.8");
    }
}
