//! JSON read in place. An audit record must keep its big integers, repeated keys and escapes,
//! which a parsed tree would lose, so values stay slices of the text they came in.
//!
//! [`scan`] is held to serde_json's verdicts by a property test.

use crate::limits;
use fearless_simd::{Level, dispatch, prelude::*, u8x32};
use std::borrow::Cow;

/// Why a scan found no value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ScanError {
    /// Valid so far; more bytes may complete it.
    Incomplete,
    /// Not JSON, from this offset.
    Invalid(usize),
    TooDeep,
}

pub fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\n' | b'\r' | b'\t')
}

pub fn skip_space(bytes: &[u8], mut at: usize) -> usize {
    while bytes.get(at).copied().is_some_and(is_space) {
        at += 1;
    }
    at
}

/// The end of the value that starts at `at`. UTF-8 is for the caller to check.
#[inline]
pub fn scan(bytes: &[u8], at: usize) -> Result<usize, ScanError> {
    match bytes.get(at) {
        Some(b'"') => scan_string(bytes, at),
        _ => scan_nested(bytes, at, 0),
    }
}

/// As [`scan`], for a value that stands inside `depth` containers.
pub fn scan_nested(bytes: &[u8], at: usize, depth: usize) -> Result<usize, ScanError> {
    match *bytes.get(at).ok_or(ScanError::Incomplete)? {
        b'"' => scan_string(bytes, at),
        b'-' | b'0'..=b'9' => scan_number(bytes, at),
        b'{' => scan_container(bytes, at, b'}', depth),
        b'[' => scan_container(bytes, at, b']', depth),
        b't' => scan_word(bytes, at, b"true"),
        b'f' => scan_word(bytes, at, b"false"),
        b'n' => scan_word(bytes, at, b"null"),
        _ => Err(ScanError::Invalid(at)),
    }
}

fn expect(bytes: &[u8], at: usize, wanted: impl Fn(u8) -> bool) -> Result<usize, ScanError> {
    match bytes.get(at) {
        Some(&byte) if wanted(byte) => Ok(at + 1),
        Some(_) => Err(ScanError::Invalid(at)),
        None => Err(ScanError::Incomplete),
    }
}

/// Reads `"key" :` at `at`, and gives the end of the key and the start of its value.
pub fn scan_key(bytes: &[u8], at: usize) -> Result<(usize, usize), ScanError> {
    expect(bytes, at, |byte| byte == b'"')?;
    let key_end = scan_string(bytes, at)?;
    let after_colon = expect(bytes, skip_space(bytes, key_end), |byte| byte == b':')?;
    Ok((key_end, skip_space(bytes, after_colon)))
}

fn scan_container(bytes: &[u8], open: usize, closer: u8, depth: usize) -> Result<usize, ScanError> {
    if depth >= limits::DEPTH {
        return Err(ScanError::TooDeep);
    }
    let mut at = skip_space(bytes, open + 1);
    if bytes.get(at) == Some(&closer) {
        return Ok(at + 1);
    }
    loop {
        if closer == b'}' {
            at = scan_key(bytes, at)?.1;
        }
        at = skip_space(bytes, scan_nested(bytes, at, depth + 1)?);
        if bytes.get(at) == Some(&closer) {
            return Ok(at + 1);
        }
        at = skip_space(bytes, expect(bytes, at, |byte| byte == b',')?);
    }
}

fn scan_word(bytes: &[u8], at: usize, word: &[u8]) -> Result<usize, ScanError> {
    word.iter()
        .try_fold(at, |at, &letter| expect(bytes, at, |byte| byte == letter))
}

#[inline(always)]
fn scan_digits(bytes: &[u8], at: usize) -> Result<usize, ScanError> {
    let mut at = expect(bytes, at, |byte| byte.is_ascii_digit())?;
    while bytes.get(at).is_some_and(u8::is_ascii_digit) {
        at += 1;
    }
    Ok(at)
}

#[inline(always)]
pub fn scan_number(bytes: &[u8], mut at: usize) -> Result<usize, ScanError> {
    at += usize::from(bytes.get(at) == Some(&b'-'));
    at = if bytes.get(at) == Some(&b'0') {
        at + 1
    } else {
        scan_digits(bytes, at)?
    };
    if bytes.get(at) == Some(&b'.') {
        at = scan_digits(bytes, at + 1)?;
    }
    if matches!(bytes.get(at), Some(b'e' | b'E')) {
        at += 1 + usize::from(matches!(bytes.get(at + 1), Some(b'+' | b'-')));
        at = scan_digits(bytes, at)?;
    }
    Ok(at)
}

/// As [`scan`], for a value known to open with a quote.
pub fn scan_string(bytes: &[u8], open: usize) -> Result<usize, ScanError> {
    let mut at = open + 1;
    loop {
        at = match dispatch!(Level::new(), simd => scan_plain_string(simd, bytes, at)) {
            Ok(end) => return Ok(end),
            Err(stop) if bytes.len() - stop < 32 => return scan_string_end(bytes, stop),
            Err(stop) => after_escape(bytes, stop)?,
        };
    }
}

/// The end of a string that goes on at `at`. Most strings have no escapes but those of quotes, and are passed 32
/// bytes at a time. The error is the place of anything else, or one among the last 32 bytes.
#[inline(always)]
pub fn scan_plain_string(simd: impl Simd, bytes: &[u8], mut at: usize) -> Result<usize, usize> {
    while let Some(chunk) = bytes.get(at..).and_then(<[u8]>::first_chunk) {
        let chunk = u8x32::load_array_ref(simd, chunk);
        let (quotes, escaped) = (
            chunk.simd_eq(b'"').to_bitmask(),
            chunk.simd_eq(b'\\').to_bitmask() << 1,
        );
        let odd = chunk.simd_le(0x1f).to_bitmask() | (escaped & !quotes) >> 1;
        let ends = quotes & !escaped;
        let first = (ends | odd).trailing_zeros() as usize;
        if first >= 32 {
            at += 32;
        } else if ends >> first & 1 == 1 {
            return Ok(at + first + 1);
        } else if first == 31 && escaped >> 32 == 1 {
            at += 31;
        } else {
            return Err(at + first);
        }
    }
    Err(at)
}

/// The last bytes of a buffer, one at a time.
fn scan_string_end(bytes: &[u8], mut at: usize) -> Result<usize, ScanError> {
    loop {
        at = match *bytes.get(at).ok_or(ScanError::Incomplete)? {
            b'"' => return Ok(at + 1),
            b'\\' | ..0x20 => after_escape(bytes, at)?,
            _ => at + 1,
        };
    }
}

/// For a backslash or a control character in a string.
fn after_escape(bytes: &[u8], at: usize) -> Result<usize, ScanError> {
    expect(bytes, at, |byte| byte == b'\\')?;
    match bytes.get(at + 1).ok_or(ScanError::Incomplete)? {
        b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't' => Ok(at + 2),
        b'u' => (0..4).try_fold(at + 2, |at, _| {
            expect(bytes, at, |byte| byte.is_ascii_hexdigit())
        }),
        _ => Err(ScanError::Invalid(at + 1)),
    }
}

/// The text of one valid JSON value, with no white space around it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Json<'a>(&'a str);

impl<'a> Json<'a> {
    pub const NULL: Json<'static> = Json("null");

    pub fn parse(text: &'a str) -> Option<Self> {
        let text = text.trim_matches([' ', '\n', '\r', '\t']);
        (scan(text.as_bytes(), 0) == Ok(text.len())).then_some(Self(text))
    }

    /// Wraps text that has been through [`scan`] before.
    pub fn scanned(text: &'a str) -> Self {
        Self(text)
    }

    pub fn raw(self) -> &'a str {
        self.0
    }

    pub fn is_null(self) -> bool {
        self.0 == "null"
    }

    #[inline]
    fn opens_with(self, byte: u8) -> bool {
        self.0.as_bytes().first() == Some(&byte)
    }

    #[inline]
    pub fn is_string(self) -> bool {
        self.opens_with(b'"')
    }

    #[inline]
    pub fn is_object(self) -> bool {
        self.opens_with(b'{')
    }

    #[inline]
    pub fn is_array(self) -> bool {
        self.opens_with(b'[')
    }

    #[inline]
    pub fn is_container(self) -> bool {
        self.is_object() || self.is_array()
    }

    /// A string's content; any other value as it is written.
    #[inline]
    pub fn text(self) -> Cow<'a, str> {
        match self
            .is_string()
            .then(|| self.0.get(1..self.0.len() - 1))
            .flatten()
        {
            Some(content) if has_escape(content) => Cow::Owned(unescape(content)),
            Some(content) => Cow::Borrowed(content),
            None => Cow::Borrowed(self.0),
        }
    }

    /// An object's keys and values in order, repeats included. Empty for other values.
    pub fn members(self) -> impl Iterator<Item = (Json<'a>, Json<'a>)> {
        let (text, mut at) = (if self.is_object() { self.0 } else { "" }, 1);
        std::iter::from_fn(move || {
            let bytes = text.as_bytes();
            let key = skip_space(bytes, at);
            let (key_end, value) = scan_key(bytes, key).ok()?;
            let end = scan(bytes, value).ok()?;
            at = skip_space(bytes, end) + 1;
            Some((Json(&text[key..key_end]), Json(&text[value..end])))
        })
    }

    /// An array's values. Empty for other values.
    pub fn elements(self) -> impl Iterator<Item = Json<'a>> {
        let (text, mut at) = (if self.is_array() { self.0 } else { "" }, 1);
        std::iter::from_fn(move || {
            let start = skip_space(text.as_bytes(), at);
            let end = scan(text.as_bytes(), start).ok()?;
            at = skip_space(text.as_bytes(), end) + 1;
            Some(Json(&text[start..end]))
        })
    }

    /// The member called `name` in any letter case; of several the last, as in jq.
    pub fn get(self, name: &str) -> Option<Json<'a>> {
        let named = self
            .members()
            .filter(|(key, _)| key.text().eq_ignore_ascii_case(name));
        named.last().map(|(_, value)| value)
    }

    /// Whether `test` holds for any value inside that is neither null nor a container.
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

    /// Hands `read` the JSON that this value holds, through any layers of string encoding. Text
    /// that is not JSON arrives as the string it is.
    pub fn decoded<T>(self, read: impl FnOnce(Json<'_>) -> T) -> T {
        if !self.is_string() {
            return read(self);
        }
        match Json::parse(&self.text()) {
            Some(inner) => inner.decoded(read),
            None => read(self),
        }
    }

    /// The strings, numbers, words and punctuation marks, without the white space between them.
    pub fn tokens(self) -> impl Iterator<Item = &'a str> {
        let (bytes, mut at) = (self.0.as_bytes(), 0);
        std::iter::from_fn(move || {
            let start = skip_space(bytes, at);
            at = match bytes.get(start)? {
                b'{' | b'}' | b'[' | b']' | b',' | b':' => start + 1,
                _ => scan(bytes, start).ok()?,
            };
            Some(&self.0[start..at])
        })
    }

    pub fn compact(self) -> String {
        self.tokens().collect()
    }
}

#[inline]
fn has_escape(text: &str) -> bool {
    crate::text::any_byte(text, |byte| byte == b'\\')
}

/// As [`Json::text`], in the memory of `token` where that can be done.
#[inline]
pub fn into_text(mut token: String) -> String {
    if has_escape(&token) {
        return Json::scanned(&token).text().into_owned();
    }
    if Json::scanned(&token).is_string() {
        token.pop();
        token.remove(0);
    }
    token
}

/// Undoes a valid string's escapes. Half a surrogate pair, which JSON allows, becomes U+FFFD.
fn unescape(content: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let mut out = String::with_capacity(content.len());
    let mut rest = content;
    while let Some(at) = rest.bytes().position(|byte| byte == b'\\') {
        out.push_str(&rest[..at]);
        rest = &rest[at..];
        if unit(rest).is_some() {
            let units = std::iter::from_fn(|| unit(rest).inspect(|_| rest = &rest[6..]));
            out.extend(char::decode_utf16(units).map(|one| one.unwrap_or('\u{fffd}')));
            continue;
        }
        out.push(match rest.as_bytes().get(1) {
            Some(b'b') => '\u{8}',
            Some(b'f') => '\u{c}',
            Some(b'n') => '\n',
            Some(b'r') => '\r',
            Some(b't') => '\t',
            other => char::from(*other.unwrap_or(&b'\\')),
        });
        rest = rest.get(2..).unwrap_or_default();
    }
    out + rest
}

/// Appends `text` as a JSON string.
pub fn push_quoted(out: &mut String, text: &str) {
    if crate::text::any_byte(text, |byte| {
        (byte < b' ') | (byte == b'"') | (byte == b'\\')
    }) {
        out.push_str(&serde_json::to_string(text).unwrap_or_default());
    } else {
        out.push('"');
        out.push_str(text);
        out.push('"');
    }
}

/// `text` as a JSON string.
pub fn quote(text: &str) -> String {
    let mut out = String::with_capacity(text.len() + 2);
    push_quoted(&mut out, text);
    out
}

/// Appends a JSON object. Keys are given as plain text, and `push_value` appends each value's JSON.
pub fn push_object<V>(
    out: &mut String,
    members: impl IntoIterator<Item = (impl AsRef<str>, V)>,
    push_value: impl Fn(&mut String, V),
) {
    out.push('{');
    for (index, (key, value)) in members.into_iter().enumerate() {
        if index > 0 {
            out.push(',');
        }
        push_quoted(out, key.as_ref());
        out.push(':');
        push_value(out, value);
    }
    out.push('}');
}

/// A JSON object of keys, given as plain text, and values, given as JSON.
pub fn object(members: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>) -> String {
    let mut out = String::new();
    push_object(&mut out, members, |out, value| out.push_str(value.as_ref()));
    out
}

/// A JSON array of values given as JSON.
pub fn array(elements: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", elements.into_iter().collect::<Vec<_>>().join(","))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_incomplete_from_invalid() {
        assert_eq!(scan(br#"{"a":[1,"b"#, 0), Err(ScanError::Incomplete));
        assert_eq!(scan(br#"{"a":01}"#, 0), Err(ScanError::Invalid(6)));
        assert_eq!(scan(b"{\"a\":\"b\nc\"}", 0), Err(ScanError::Invalid(7)));
        assert_eq!(
            scan("[".repeat(1000).as_bytes(), 0),
            Err(ScanError::TooDeep)
        );
        assert_eq!(scan(br#"{"a":-1.5e+3} x"#, 0), Ok(13));
    }

    #[test]
    fn unescapes_pairs_and_survives_half_of_one() {
        assert_eq!(
            Json::scanned(r#""\ud83d\ude00\/\n\ud800x""#).text(),
            "😀/\n\u{fffd}x"
        );
    }

    #[test]
    fn quotes_as_serde_json_does_wherever_the_character_stands() {
        for character in ('\0'..='\u{a0}').chain(['\u{2028}', '😀']) {
            for (before, after) in [0, 1, 7, 15, 16, 33]
                .into_iter()
                .flat_map(|n| [(n, 0), (n, 9), (0, n)])
            {
                let text = format!("{}{character}{}", "a".repeat(before), "b".repeat(after));
                assert_eq!(quote(&text), serde_json::to_string(&text).unwrap());
            }
        }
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
