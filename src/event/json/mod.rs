//! JSON that is read in place, without building a tree.
//!
//! An audit record must keep its big integers, repeated keys and escapes, which a parsed tree would lose. So a [`Json`]
//! value is only a slice of the text that it came in, and the price is that each access scans that slice again.

mod scanner;
mod writer;

pub use scanner::{
    ScanError, ScannedKey, is_space, scan, scan_key, scan_nested, scan_number, scan_plain_string,
    scan_string, skip_space,
};
pub use writer::{array, object, push_object, push_quoted, quote};

use std::borrow::Cow;

/// The length of an escape such as `\u00e9`.
const UNICODE_ESCAPE_BYTES: usize = 6;

/// The text of one valid JSON value, with no white space around it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Json<'a>(&'a str);

impl<'a> Json<'a> {
    pub const NULL: Json<'static> = Json("null");

    /// Returns the value in `text`, or `None` unless it is exactly one valid value. White space around it is dropped.
    pub fn parse(text: &'a str) -> Option<Self> {
        let text = text.trim_matches([' ', '\n', '\r', '\t']);
        (scan(text.as_bytes(), 0) == Ok(text.len())).then_some(Self(text))
    }

    /// Wraps text that has already passed [`scan`], without checking it again.
    pub fn from_valid(text: &'a str) -> Self {
        Self(text)
    }

    /// Returns the value as it is written, with the quotes and escapes of a string.
    pub fn raw(self) -> &'a str {
        self.0
    }

    /// Returns whether the value is `null`.
    pub fn is_null(self) -> bool {
        self.0 == "null"
    }

    #[inline]
    fn opens_with(self, byte: u8) -> bool {
        self.0.as_bytes().first() == Some(&byte)
    }

    /// Returns whether the value is a string.
    #[inline]
    pub fn is_string(self) -> bool {
        self.opens_with(b'"')
    }

    /// Returns whether the value is an object.
    #[inline]
    pub fn is_object(self) -> bool {
        self.opens_with(b'{')
    }

    /// Returns whether the value is an array.
    #[inline]
    pub fn is_array(self) -> bool {
        self.opens_with(b'[')
    }

    /// Returns whether the value is an object or an array.
    #[inline]
    pub fn is_container(self) -> bool {
        self.is_object() || self.is_array()
    }

    /// Returns the unescaped content of a string, or any other value as it is written.
    #[inline]
    pub fn text(self) -> Cow<'a, str> {
        if self.is_string()
            && let Some(content) = self.0.get(1..self.0.len() - 1)
        {
            if has_escape(content) {
                Cow::Owned(unescape(content))
            } else {
                Cow::Borrowed(content)
            }
        } else {
            Cow::Borrowed(self.0)
        }
    }

    /// Returns an object's keys and values in order, including repeated keys. Any other value has none.
    pub fn members(self) -> impl Iterator<Item = (Json<'a>, Json<'a>)> {
        let text = if self.is_object() { self.0 } else { "" };
        // Always just past a brace or a comma.
        let mut at = 1;
        std::iter::from_fn(move || {
            let bytes = text.as_bytes();
            let key_start = skip_space(bytes, at);
            let ScannedKey {
                key_end,
                value_start,
            } = scan_key(bytes, key_start).ok()?;
            let value_end = scan(bytes, value_start).ok()?;
            at = skip_space(bytes, value_end) + 1;
            Some((
                Json(&text[key_start..key_end]),
                Json(&text[value_start..value_end]),
            ))
        })
    }

    /// Returns an array's values in order. Any other value has none.
    pub fn elements(self) -> impl Iterator<Item = Json<'a>> {
        let text = if self.is_array() { self.0 } else { "" };
        // Always just past a bracket or a comma.
        let mut at = 1;
        std::iter::from_fn(move || {
            let start = skip_space(text.as_bytes(), at);
            let end = scan(text.as_bytes(), start).ok()?;
            at = skip_space(text.as_bytes(), end) + 1;
            Some(Json(&text[start..end]))
        })
    }

    /// Returns the member called `name`, ignoring ASCII case. If there are several, the last one wins, as in jq.
    pub fn get(self, name: &str) -> Option<Json<'a>> {
        let named = self
            .members()
            .filter(|(key, _)| key.text().eq_ignore_ascii_case(name));
        named.last().map(|(_, value)| value)
    }

    /// Returns whether `test` holds for any string, number or boolean in this value, at any depth.
    pub fn any_scalar(self, test: &mut impl FnMut(Json<'a>) -> bool) -> bool {
        if self.is_container() {
            let mut inside = self
                .elements()
                .chain(self.members().map(|(_, value)| value));
            inside.any(|value| value.any_scalar(test))
        } else {
            !self.is_null() && test(self)
        }
    }

    /// Calls `read` with the JSON that this value holds, after undoing any layers of string encoding.
    ///
    /// A string whose content is not JSON is passed as it is.
    pub fn with_decoded<T>(self, read: impl FnOnce(Json<'_>) -> T) -> T {
        if !self.is_string() {
            return read(self);
        }
        match Json::parse(&self.text()) {
            Some(inner) => inner.with_decoded(read),
            None => read(self),
        }
    }

    /// Returns the strings, numbers, literals and punctuation marks, without the white space between them.
    pub fn tokens(self) -> impl Iterator<Item = &'a str> {
        let bytes = self.0.as_bytes();
        let mut at = 0;
        std::iter::from_fn(move || {
            let start = skip_space(bytes, at);
            at = match bytes.get(start)? {
                b'{' | b'}' | b'[' | b']' | b',' | b':' => start + 1,
                _ => scan(bytes, start).ok()?,
            };
            Some(&self.0[start..at])
        })
    }

    /// Returns the value without the white space between its tokens.
    pub fn compact(self) -> String {
        self.tokens().collect()
    }
}

#[inline]
fn has_escape(text: &str) -> bool {
    crate::text::any_byte(text, |byte| byte == b'\\')
}

/// Returns the same as [`Json::text`], but reuses the allocation of `token` if it has no escapes.
#[inline]
pub fn into_text(mut token: String) -> String {
    if has_escape(&token) {
        return Json::from_valid(&token).text().into_owned();
    }
    if Json::from_valid(&token).is_string() {
        token.pop();
        token.remove(0);
    }
    token
}

/// Undoes the escapes in a valid string's content. Half a surrogate pair, which JSON allows, becomes U+FFFD.
fn unescape(content: &str) -> String {
    let mut out = String::with_capacity(content.len());
    let mut rest = content;
    while let Some(backslash) = rest.bytes().position(|byte| byte == b'\\') {
        out.push_str(&rest[..backslash]);
        rest = &rest[backslash..];

        if parse_unicode_escape(rest).is_some() {
            rest = push_unicode_escapes(&mut out, rest);
            continue;
        }
        out.push(match rest.as_bytes().get(1) {
            Some(b'b') => '\u{8}',
            Some(b'f') => '\u{c}',
            Some(b'n') => '\n',
            Some(b'r') => '\r',
            Some(b't') => '\t',
            Some(&literal) => char::from(literal),
            None => '\\',
        });
        rest = rest.get(2..).unwrap_or_default();
    }
    out + rest
}

/// Returns the UTF-16 code unit of the `\uXXXX` escape that `text` starts with.
fn parse_unicode_escape(text: &str) -> Option<u16> {
    let hex_digits = text.strip_prefix("\\u")?.get(..4)?;
    u16::from_str_radix(hex_digits, 16).ok()
}

/// Decodes the run of `\uXXXX` escapes that `text` starts with, and returns the text after it.
///
/// The run is decoded as a whole, because a surrogate pair takes two escapes.
fn push_unicode_escapes<'a>(out: &mut String, mut text: &'a str) -> &'a str {
    let code_units = std::iter::from_fn(|| {
        let unit = parse_unicode_escape(text)?;
        text = &text[UNICODE_ESCAPE_BYTES..];
        Some(unit)
    });
    for decoded in char::decode_utf16(code_units) {
        out.push(decoded.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    text
}

/// Returns whether `token` is the JSON of null or of an empty string, either of which counts as no value.
///
/// The archive's stored hashes depend on this, since a blank id or tenant is hashed as a missing one.
#[inline]
pub fn is_blank(token: &[u8]) -> bool {
    matches!(token, b"null" | b"\"\"")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unescapes_pairs_and_survives_half_of_one() {
        assert_eq!(
            Json::from_valid(r#""\ud83d\ude00\/\n\ud800x""#).text(),
            "😀/\n\u{fffd}x"
        );
    }

    #[test]
    fn compacting_keeps_every_token() {
        let json =
            Json::parse("{ \"a b\" : [ 123456789012345678901234567890 ],\n\"a b\":\"\\u00e9\" }");
        assert_eq!(
            json.unwrap().compact(),
            r#"{"a b":[123456789012345678901234567890],"a b":"\u00e9"}"#
        );
    }
}
