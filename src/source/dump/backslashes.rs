//! Decodes the backslash escapes in the text formats of PostgreSQL, MySQL, ClickHouse and Snowflake.
//!
//! A file does not say whether it has such escapes. Decoding is therefore strict, so that a text with an ordinary
//! backslash, such as `CORP\jane`, is left as it is.

use crate::event::json::Json;

/// Returns `text` with its escapes decoded, or `None` if a backslash in it starts no escape.
pub fn unescape(text: &str) -> Option<String> {
    let mut plain = String::with_capacity(text.len());
    let mut chars = text.chars();
    while let Some(char) = chars.next() {
        if char == '\\' {
            plain.push(decode_escape(chars.next()?)?);
        } else {
            plain.push(char);
        }
    }
    Some(plain)
}

/// Returns the character that a backslash followed by `code` stands for.
fn decode_escape(code: char) -> Option<char> {
    match code {
        't' => Some('\t'),
        'n' => Some('\n'),
        'r' => Some('\r'),
        'b' => Some('\u{8}'),
        'f' => Some('\u{c}'),
        'v' => Some('\u{b}'),
        '0' => Some('\0'),
        '\\' | '\'' | '"' | ',' | ';' | '|' | '\t' => Some(code),
        _ => None,
    }
}

/// Returns whether escapes may explain why a JSON value became invalid at the last byte of `scanned`.
pub fn breaks_at_escape(scanned: &[u8]) -> bool {
    memchr::memmem::find(scanned, br#"\\""#).is_some()
        || scanned.ends_with(br"\'")
        || scanned.ends_with(b"\\")
}

/// Returns `cell` with its escapes decoded, if the result is valid JSON.
pub fn unescape_json(cell: &[u8]) -> Option<String> {
    let plain = unescape(str::from_utf8(cell).ok()?)?;
    Json::parse(&plain).is_some().then_some(plain)
}
