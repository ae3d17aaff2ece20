//! Case folding for every script, so that `STRASSE` finds `Straße` and `ΟΔΟΣ` finds `οδος`.

use std::{borrow::Cow, sync::LazyLock};

/// Latin, Greek and Cyrillic by table: the standard library searches for each mapping.
static ALPHABETS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let fold_one = |letter| {
        let mut folded = String::new();
        push_by_rule(letter, &mut folded);
        folded
    };
    ('\0'..'\u{530}').map(fold_one).collect()
});

fn push_by_rule(letter: char, out: &mut String) {
    match letter {
        // By rule it would keep a combining dot, and `istanbul` would miss `İstanbul`.
        'İ' => out.push('i'),
        '\u{3000}'..='\u{9fff}' => out.push(letter),
        _ => out.extend(letter.to_lowercase().flat_map(char::to_uppercase).flat_map(char::to_lowercase)),
    }
}

/// The form in which texts that differ only in letter case are equal.
pub fn fold(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return if text.bytes().any(|byte| byte.is_ascii_uppercase()) {
            Cow::Owned(text.to_ascii_lowercase())
        } else {
            Cow::Borrowed(text)
        };
    }
    let mut out = String::with_capacity(text.len());
    for letter in text.chars() {
        if letter.is_ascii() {
            out.push(letter.to_ascii_lowercase());
        } else if let Some(folded) = ALPHABETS.get(letter as usize) {
            out.push_str(folded);
        } else {
            push_by_rule(letter, &mut out);
        }
    }
    Cow::Owned(out)
}

/// Whether `text` equals `folded`, which has been through [`fold`] already.
pub fn same_folded(text: &str, folded: &str) -> bool {
    if text.is_ascii() { text.eq_ignore_ascii_case(folded) } else { fold(text) == folded }
}

/// The few letters outside ASCII whose folded form has ASCII in it. A search for an ASCII word
/// may skip folding any text without them.
pub fn folds_to_ascii(letter: char) -> bool {
    matches!(
        letter,
        'ß' | 'İ' | 'ı' | 'ŉ' | 'ſ' | 'ǰ' | 'ẖ'..='ẚ' | 'ẞ' | '\u{212a}' | 'ﬀ'..='ﬆ'
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_never_matters() {
        for (one, other) in [
            ("СОГЛАСИЕ", "согласие"),
            ("ΟΔΟΣ", "οδος"),
            ("STRASSE", "Straße"),
            ("İSTANBUL", "istanbul"),
            ("BJÖRN", "björn"),
        ] {
            assert_eq!(fold(one), fold(other));
        }
        assert_ne!(fold("björn"), fold("bjorn"));
    }

    #[test]
    fn the_list_of_letters_that_fold_to_ascii_is_whole() {
        for letter in '\u{80}'..'\u{20000}' {
            let has_ascii = fold(&letter.to_string()).bytes().any(|byte| byte.is_ascii());
            assert_eq!(folds_to_ascii(letter), has_ascii, "{letter:?}");
        }
    }
}
