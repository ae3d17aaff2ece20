//! Case folding for every script, so that `STRASSE` finds `Straße` and `ΟΔΟΣ` finds `οδος`.
//!
//! An accent is the same whether it is part of its character or follows it, but it is never dropped: `björn` is not
//! `bjorn`. Most text is ASCII, so each function has a shortcut for that.

use icu_normalizer::ComposingNormalizerBorrowed;
use std::{borrow::Cow, sync::LazyLock};

/// The folded form of every character up to the end of Cyrillic, which includes Latin and Greek, by code point.
///
/// A table is faster than the standard library, which searches for each mapping.
static FOLDED_CHARS: LazyLock<Vec<String>> =
    LazyLock::new(|| ('\0'..'\u{530}').map(fold_char).collect());

fn fold_char(character: char) -> String {
    let mut folded = String::new();
    push_folded(character, &mut folded);
    folded
}

/// Appends the folded form of a character. Going through upper case merges forms such as `ß` and `ss`, or `ς` and `σ`.
fn push_folded(character: char, out: &mut String) {
    match character {
        // The general rule would keep a combining dot, and `istanbul` would miss `İstanbul`.
        'İ' => out.push('i'),
        // Chinese and Japanese have no case.
        '\u{3000}'..='\u{9fff}' => out.push(character),
        _ => out.extend(
            character
                .to_lowercase()
                .flat_map(char::to_uppercase)
                .flat_map(char::to_lowercase),
        ),
    }
}

/// Returns `text` in Unicode form NFC, in which texts that differ only in how their accents are encoded are equal.
#[inline]
pub fn to_nfc(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        text.into()
    } else {
        ComposingNormalizerBorrowed::new_nfc().normalize(text)
    }
}

/// Returns a form in which texts are equal if they differ only in case, or in how their accents are encoded.
pub fn fold(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return if text.bytes().any(|byte| byte.is_ascii_uppercase()) {
            Cow::Owned(text.to_ascii_lowercase())
        } else {
            Cow::Borrowed(text)
        };
    }

    let mut out = String::with_capacity(text.len());
    for character in to_nfc(text).chars() {
        if character.is_ascii() {
            out.push(character.to_ascii_lowercase());
        } else if let Some(folded) = FOLDED_CHARS.get(character as usize) {
            out.push_str(folded);
        } else {
            push_folded(character, &mut out);
        }
    }

    // Changing its case can split a character from its accent again.
    match to_nfc(&out) {
        Cow::Owned(joined) => joined.into(),
        Cow::Borrowed(_) => out.into(),
    }
}

/// Returns whether `text` folds to `folded`, which must be a result of [`fold`].
pub fn folds_to(text: &str, folded: &str) -> bool {
    if text.is_ascii() {
        text.eq_ignore_ascii_case(folded)
    } else {
        fold(text) == folded
    }
}

/// Returns whether folding `character` can change the ASCII in a text.
///
/// It can if it becomes ASCII, or if it is an accent that joins the character before it. A search for an ASCII word
/// need not fold a text that has no such character.
pub fn alters_ascii(character: char) -> bool {
    let becomes_ascii = matches!(
        character,
        'ß' | 'İ' | 'ı' | 'ŉ' | 'ſ' | '\u{37e}' | 'ẚ' | 'ẞ' | '\u{1fef}' | '\u{212a}' | 'ﬀ'..='ﬆ'
    );
    becomes_ascii || matches!(character, '\u{300}'..='\u{36f}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_never_matters() {
        for (left, right) in [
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
            assert_eq!(fold(left), fold(right));
        }
    }

    #[test]
    fn accents_matter() {
        assert_ne!(fold("björn"), fold("bjorn"));
    }

    #[test]
    fn the_list_of_characters_that_alter_ascii_is_complete() {
        for character in ('\u{80}'..'\u{20000}').filter(|&character| !alters_ascii(character)) {
            for base in ["a", "c", "e", "o", "="] {
                let folded = fold(&format!("{base}{character}")).into_owned();
                assert_eq!(
                    folded.chars().filter(char::is_ascii).collect::<String>(),
                    base,
                    "{character:?}"
                );
            }
        }
    }
}
