//! Case folding for every script, so that `STRASSE` finds `Straße` and `ΟΔΟΣ` finds `οδος`. An accent
//! is the same whether it is part of its letter or follows it.

use icu_normalizer::ComposingNormalizerBorrowed;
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
        _ => out.extend(
            letter
                .to_lowercase()
                .flat_map(char::to_uppercase)
                .flat_map(char::to_lowercase),
        ),
    }
}

/// The form (NFC) in which texts that differ only in how their accents are encoded are equal.
#[inline]
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        text.into()
    } else {
        ComposingNormalizerBorrowed::new_nfc().normalize(text)
    }
}

/// The form in which texts that differ only in letter case, or as [`composed`] allows, are equal.
pub fn fold(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return if text.bytes().any(|byte| byte.is_ascii_uppercase()) {
            Cow::Owned(text.to_ascii_lowercase())
        } else {
            Cow::Borrowed(text)
        };
    }
    let mut out = String::with_capacity(text.len());
    for letter in composed(text).chars() {
        if letter.is_ascii() {
            out.push(letter.to_ascii_lowercase());
        } else if let Some(folded) = ALPHABETS.get(letter as usize) {
            out.push_str(folded);
        } else {
            push_by_rule(letter, &mut out);
        }
    }
    // Changing its case can take a letter apart again.
    match composed(&out) {
        Cow::Owned(joined) => joined.into(),
        Cow::Borrowed(_) => out.into(),
    }
}

/// Whether `text` equals `folded`, which has been through [`fold`] already.
pub fn same_folded(text: &str, folded: &str) -> bool {
    if text.is_ascii() {
        text.eq_ignore_ascii_case(folded)
    } else {
        fold(text) == folded
    }
}

/// Whether folding `letter` can change the ASCII in a text: it becomes ASCII, or it is an accent
/// that joins the letter before it. A search for an ASCII word may skip folding any other text.
pub fn alters_ascii(letter: char) -> bool {
    let becomes_ascii = matches!(
        letter,
        'ß' | 'İ' | 'ı' | 'ŉ' | 'ſ' | '\u{37e}' | 'ẚ' | 'ẞ' | '\u{1fef}' | '\u{212a}' | 'ﬀ'..='ﬆ'
    );
    becomes_ascii || matches!(letter, '\u{300}'..='\u{36f}')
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
            ("MALMO\u{308}", "malmö"),
            ("I\u{307}", "i"),
            ("J\u{30c}", "ǰ"),
            ("\u{1112}\u{1161}", "하"),
        ] {
            assert_eq!(fold(one), fold(other));
        }
        assert_ne!(fold("björn"), fold("bjorn"));
    }

    #[test]
    fn the_list_of_letters_that_alter_ascii_is_whole() {
        for letter in ('\u{80}'..'\u{20000}').filter(|&letter| !alters_ascii(letter)) {
            for base in ["a", "c", "e", "o", "="] {
                let folded = fold(&format!("{base}{letter}")).into_owned();
                assert_eq!(
                    folded.chars().filter(char::is_ascii).collect::<String>(),
                    base,
                    "{letter:?}"
                );
            }
        }
    }
}
