//! Quotes and unquotes the names and values in a filter.
//!
//! Output uses double quotes, and only where they are needed. Input is lenient, because filters are often pasted: it
//! accepts several kinds of quote, and treats most backslashes as ordinary text.

use crate::text;
use std::fmt::Write;

/// Each opening quote, with the quotes that close it. Word processors and chat programs insert the curly ones.
const QUOTES: [(char, &[char]); 7] = [
    ('"', &['"']),
    ('\'', &['\'']),
    ('“', &['”', '“', '"']),
    ('”', &['”']),
    ('„', &['“', '”']),
    ('‘', &['’', '\'']),
    ('«', &['»']),
];

/// The length in bytes of an escape such as `\u001b`.
const UNICODE_ESCAPE_LENGTH: usize = 6;
/// The length in bytes of an escape such as `\"`.
const SHORT_ESCAPE_LENGTH: usize = 2;

fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || "_.@#-$".contains(c)
}

/// Returns whether `c` ends a word that is not quoted.
pub fn ends_word(c: char) -> bool {
    c.is_whitespace() || "()".contains(c)
}

/// Returns `value` as it must be written in a filter: in quotes if it would otherwise be read as syntax.
pub fn quote_value(value: &str) -> String {
    let is_special = |c| ends_word(c) || ",\"\\*&|".contains(c) || text::is_hidden(c);
    let needs_quotes = value.is_empty()
        || value.contains(is_special)
        || value.starts_with(['/', '=', '~', '<', '>', '[', '{', '!', '+'])
        || QUOTES.iter().any(|(opener, _)| value.starts_with(*opener));
    if needs_quotes {
        quote(value)
    } else {
        value.into()
    }
}

/// Returns a field's `name` as it must be written in a filter. A prefix such as `ca.` stays outside any quotes.
pub fn quote_name(name: &str) -> String {
    let has_plain_start = name.starts_with(|first: char| !first.is_ascii_digit() && first != '-');
    if has_plain_start && name.chars().all(is_name_char) {
        return name.into();
    }
    match name.split_once('.') {
        Some((prefix @ ("ca" | "old" | "new"), rest)) => format!("{prefix}.{}", quote(rest)),
        _ => quote(name),
    }
}

/// Puts `text` in double quotes, and escapes quotes, backslashes and invisible chars.
fn quote(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        if matches!(c, '"' | '\\') {
            quoted.extend(['\\', c]);
        } else if text::is_hidden(c) {
            // Writing to a `String` cannot fail.
            let _ = write!(quoted, "\\u{:04x}", u32::from(c));
        } else {
            quoted.push(c);
        }
    }
    quoted.push('"');
    quoted
}

/// The content of a quoted string. It has two readings, because `\u001b` may be an escape or literal text.
pub struct QuotedString {
    /// The content with each backslash as text, except before a quote or another backslash.
    pub literal: String,
    /// The same, but with each `\u` escape as one char. Invisible chars are displayed as such escapes.
    pub decoded: String,
    /// The length in bytes of the source, including the quotes.
    pub length: usize,
}

/// The result of looking for a quoted string at the start of a text.
pub enum QuoteScan {
    Absent,
    Unclosed,
    Closed(QuotedString),
}

/// Parses the quoted string that `text` may start with.
///
/// Only a straight double quote must be closed. Any other quote that is never closed is ordinary text.
pub fn parse_quoted(text: &str) -> QuoteScan {
    let Some(&(opener, closers)) = QUOTES.iter().find(|(opener, _)| text.starts_with(*opener))
    else {
        return QuoteScan::Absent;
    };
    let is_single_quoted = matches!(opener, '\'' | '‘');

    let mut literal = String::new();
    let mut decoded = String::new();
    let mut offset = opener.len_utf8();
    while let Some(c) = text[offset..].chars().next() {
        let rest = &text[offset..];
        if let Some(escaped) = parse_unicode_escape(rest) {
            literal.push_str(&rest[..UNICODE_ESCAPE_LENGTH]);
            decoded.push(escaped);
            offset += UNICODE_ESCAPE_LENGTH;
            continue;
        }

        let escaped = match rest.as_bytes() {
            [b'\\', escaped @ (b'"' | b'\\'), ..] => Some(char::from(*escaped)),
            [b'\\' | b'\'', b'\'', ..] if is_single_quoted => Some('\''),
            _ => None,
        };
        if let Some(escaped) = escaped {
            literal.push(escaped);
            decoded.push(escaped);
            offset += SHORT_ESCAPE_LENGTH;
            continue;
        }

        offset += c.len_utf8();
        // A single quote closes only at the end of a value, so that the apostrophe in 'o'brien' does not.
        if closers.contains(&c) && (!is_single_quoted || is_at_value_end(&text[offset..])) {
            return QuoteScan::Closed(QuotedString {
                literal,
                decoded,
                length: offset,
            });
        }
        literal.push(c);
        decoded.push(c);
    }

    if opener == '"' {
        QuoteScan::Unclosed
    } else {
        QuoteScan::Absent
    }
}

fn is_at_value_end(rest: &str) -> bool {
    rest.chars()
        .next()
        .is_none_or(|next| ends_word(next) || ",]}&|".contains(next))
}

/// Returns the char for the `\uXXXX` escape that `text` starts with, if it starts with a valid one.
fn parse_unicode_escape(text: &str) -> Option<char> {
    let digits = text.get(..UNICODE_ESCAPE_LENGTH)?.strip_prefix("\\u")?;
    // `from_str_radix` would accept a sign.
    if digits.starts_with('+') {
        return None;
    }
    char::from_u32(u32::from_str_radix(digits, 16).ok()?)
}

/// Parses the field name that `text` starts with. Any of its dot-separated parts may be quoted.
///
/// Returns the name without quotes, and the number of bytes that it takes in `text`, which is 0 if there is no name.
pub fn parse_name(text: &str) -> (String, usize) {
    let mut name = String::new();
    let mut offset = 0;
    while let Some(c) = text[offset..].chars().next() {
        if is_name_char(c) {
            name.push(c);
            offset += c.len_utf8();
        } else if (offset == 0 || name.ends_with('.'))
            && let QuoteScan::Closed(part) = parse_quoted(&text[offset..])
        {
            name.push_str(&part.decoded);
            offset += part.length;
        } else {
            break;
        }
    }
    (name, offset)
}

/// Removes the quotes from a field name. A text that is not exactly one name is returned unchanged.
pub fn unquote_name(text: &str) -> String {
    let (name, length) = parse_name(text);
    if length == text.len() {
        name
    } else {
        text.into()
    }
}
