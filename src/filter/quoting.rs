//! How names and values are written in a filter: bare where they can be, and else in quotes.

use crate::text;
use std::fmt::Write;

/// Each opening quote, and those that close it. Word processors and chat programs put in the curly ones.
const QUOTES: [(char, &[char]); 7] = [
    ('"', &['"']),
    ('\'', &['\'']),
    ('“', &['”', '“', '"']),
    ('”', &['”']),
    ('„', &['“', '”']),
    ('‘', &['’', '\'']),
    ('«', &['»']),
];

fn is_name_letter(letter: char) -> bool {
    letter.is_alphanumeric() || "_.@#-$".contains(letter)
}

pub fn ends_word(letter: char) -> bool {
    letter.is_whitespace() || "()".contains(letter)
}

fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for letter in text.chars() {
        match letter {
            '"' | '\\' => out.extend(['\\', letter]),
            _ if text::is_hidden(letter) => _ = write!(out, "\\u{:04x}", u32::from(letter)),
            _ => out.push(letter),
        }
    }
    out + "\""
}

/// A value with quotes where the filter language needs them.
pub fn quote_value(value: &str) -> String {
    let is_special =
        |letter| ends_word(letter) || ",\"\\*&|".contains(letter) || text::is_hidden(letter);
    let is_bare = !value.is_empty()
        && !value.contains(is_special)
        && !value.starts_with(['/', '=', '~', '<', '>', '[', '{', '!', '+'])
        && !QUOTES.iter().any(|(opener, _)| value.starts_with(*opener));
    if is_bare { value.into() } else { quoted(value) }
}

/// A field's name with quotes where the filter language needs them.
pub fn quote_name(name: &str) -> String {
    if name.chars().all(is_name_letter)
        && name.starts_with(|first: char| !first.is_ascii_digit() && first != '-')
    {
        return name.into();
    }
    match name.split_once('.') {
        Some((head @ ("ca" | "old" | "new"), rest)) => format!("{head}.{}", quoted(rest)),
        _ => quoted(name),
    }
}

pub struct Quoted {
    /// With each backslash as text, except before a quote or another backslash.
    pub text: String,
    /// The same with `\u001b` and its like as one character, which is how hidden ones are shown.
    pub decoded: String,
    /// The bytes that it took, quotes included.
    pub length: usize,
}

pub enum Quote {
    Absent,
    Unclosed,
    Closed(Quoted),
}

fn coded_letter(text: &str) -> Option<char> {
    let digits = text
        .strip_prefix("\\u")?
        .get(..4)
        .filter(|digits| !digits.starts_with('+'))?;
    char::from_u32(u32::from_str_radix(digits, 16).ok()?)
}

/// Reads the quoted text that `text` may start with.
pub fn read_quoted(text: &str) -> Quote {
    let Some(&(opener, closers)) = QUOTES.iter().find(|(opener, _)| text.starts_with(*opener))
    else {
        return Quote::Absent;
    };
    let is_apostrophe = matches!(opener, '\'' | '‘');
    let (mut literal, mut decoded, mut at) = (String::new(), String::new(), opener.len_utf8());
    while let Some(letter) = text[at..].chars().next() {
        let (rest, after) = (&text[at..], &text[at + letter.len_utf8()..]);
        // The apostrophe in 'o'brien' closes nothing.
        let may_close = !is_apostrophe
            || after
                .chars()
                .next()
                .is_none_or(|next| ends_word(next) || ",]}&|".contains(next));
        if let Some(coded) = coded_letter(rest) {
            literal.push_str(&rest[..6]);
            decoded.push(coded);
            at += 6;
            continue;
        }
        let (letter, length) = match rest.as_bytes() {
            [b'\\', escaped @ (b'"' | b'\\'), ..] => (char::from(*escaped), 2),
            [b'\\' | b'\'', b'\'', ..] if is_apostrophe => ('\'', 2),
            _ if closers.contains(&letter) && may_close => {
                return Quote::Closed(Quoted {
                    text: literal,
                    decoded,
                    length: at + letter.len_utf8(),
                });
            }
            _ => (letter, letter.len_utf8()),
        };
        literal.push(letter);
        decoded.push(letter);
        at += length;
    }
    if opener == '"' {
        Quote::Unclosed
    } else {
        Quote::Absent
    }
}

/// Reads the field name that `text` starts with, in which any part may be quoted.
pub fn read_name(text: &str) -> (String, usize) {
    let (mut name, mut at) = (String::new(), 0);
    while let Some(letter) = text[at..].chars().next() {
        if is_name_letter(letter) {
            name.push(letter);
            at += letter.len_utf8();
        } else if (at == 0 || name.ends_with('.'))
            && let Quote::Closed(part) = read_quoted(&text[at..])
        {
            name.push_str(&part.decoded);
            at += part.length;
        } else {
            break;
        }
    }
    (name, at)
}

pub fn unquote_name(text: &str) -> String {
    match read_name(text) {
        (name, length) if length == text.len() => name,
        _ => text.into(),
    }
}
