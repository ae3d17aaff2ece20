//! The backslash escapes in the text formats of PostgreSQL, MySQL, ClickHouse and Snowflake.

use crate::event::json::Json;

/// Returns the text without its escapes, or `None` if a backslash in it starts no escape.
pub fn unescaped(text: &str) -> Option<String> {
    let mut plain = String::with_capacity(text.len());
    let mut chars = text.chars();
    while let Some(char) = chars.next() {
        if char != '\\' {
            plain.push(char);
            continue;
        }
        plain.push(match chars.next()? {
            't' => '\t',
            'n' => '\n',
            'r' => '\r',
            'b' => '\u{8}',
            'f' => '\u{c}',
            'v' => '\u{b}',
            '0' => '\0',
            same @ ('\\' | '\'' | '"' | ',' | ';' | '|' | '\t') => same,
            _ => return None,
        });
    }
    Some(plain)
}

/// Whether JSON that is valid up to the end of `start` breaks off there because it has been escaped.
pub fn breaks_at_escape(start: &[u8]) -> bool {
    memchr::memmem::find(start, br#"\\""#).is_some()
        || start.ends_with(br"\'")
        || start.ends_with(b"\\")
}

/// Returns the JSON that a cell holds once its escapes are undone.
pub fn unescaped_json(cell: &[u8]) -> Option<String> {
    unescaped(str::from_utf8(cell).ok()?).filter(|plain| Json::parse(plain).is_some())
}
