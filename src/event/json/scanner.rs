//! Validates JSON and finds where a value ends, without allocating.
//!
//! The scanner distinguishes invalid input from input that stops too early, so that a caller can read a stream in
//! pieces. It does not check UTF-8. A property test checks that it accepts exactly what `serde_json` accepts.
//!
//! Unless stated otherwise, a function takes the offset at which something starts, and returns the offset just past it.

use crate::limits;
use fearless_simd::{Level, dispatch, prelude::*, u8x32};

/// How many bytes of a string are examined at once.
const CHUNK_BYTES: usize = 32;

/// Why a scan found no value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ScanError {
    /// The input is valid so far, and more bytes may complete it.
    Incomplete,
    /// The input stops being JSON at this offset.
    Invalid(usize),
    /// Arrays and objects are nested past the limit.
    TooDeep,
}

/// Returns whether JSON counts `byte` as white space.
pub fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\n' | b'\r' | b'\t')
}

/// Returns the offset of the first byte from `at` on that is not white space, or the end of the input.
pub fn skip_space(bytes: &[u8], mut at: usize) -> usize {
    while bytes.get(at).copied().is_some_and(is_space) {
        at += 1;
    }
    at
}

/// Returns the end of the value that starts at `at`. The caller must check UTF-8.
#[inline]
pub fn scan(bytes: &[u8], at: usize) -> Result<usize, ScanError> {
    match bytes.get(at) {
        Some(b'"') => scan_string(bytes, at),
        _ => scan_nested(bytes, at, 0),
    }
}

/// Returns the end of a value that is already inside `depth` arrays or objects.
pub fn scan_nested(bytes: &[u8], at: usize, depth: usize) -> Result<usize, ScanError> {
    match *bytes.get(at).ok_or(ScanError::Incomplete)? {
        b'"' => scan_string(bytes, at),
        b'-' | b'0'..=b'9' => scan_number(bytes, at),
        b'{' => scan_container(bytes, at, b'}', depth),
        b'[' => scan_container(bytes, at, b']', depth),
        b't' => scan_literal(bytes, at, b"true"),
        b'f' => scan_literal(bytes, at, b"false"),
        b'n' => scan_literal(bytes, at, b"null"),
        _ => Err(ScanError::Invalid(at)),
    }
}

/// Consumes one byte, which must pass `is_expected`.
fn expect(bytes: &[u8], at: usize, is_expected: impl Fn(u8) -> bool) -> Result<usize, ScanError> {
    match bytes.get(at) {
        Some(&byte) if is_expected(byte) => Ok(at + 1),
        Some(_) => Err(ScanError::Invalid(at)),
        None => Err(ScanError::Incomplete),
    }
}

/// The offsets that follow an object's key.
pub struct ScannedKey {
    /// The offset after the key's closing quote.
    pub key_end: usize,
    pub value_start: usize,
}

/// Scans `"key" :`, and any white space before the value.
pub fn scan_key(bytes: &[u8], at: usize) -> Result<ScannedKey, ScanError> {
    expect(bytes, at, |byte| byte == b'"')?;
    let key_end = scan_string(bytes, at)?;
    let after_colon = expect(bytes, skip_space(bytes, key_end), |byte| byte == b':')?;
    Ok(ScannedKey {
        key_end,
        value_start: skip_space(bytes, after_colon),
    })
}

fn scan_container(
    bytes: &[u8],
    open: usize,
    closing_byte: u8,
    depth: usize,
) -> Result<usize, ScanError> {
    if depth >= limits::MAX_NESTING_DEPTH {
        return Err(ScanError::TooDeep);
    }
    let mut at = skip_space(bytes, open + 1);
    if bytes.get(at) == Some(&closing_byte) {
        return Ok(at + 1);
    }

    loop {
        if closing_byte == b'}' {
            at = scan_key(bytes, at)?.value_start;
        }
        at = skip_space(bytes, scan_nested(bytes, at, depth + 1)?);
        if bytes.get(at) == Some(&closing_byte) {
            return Ok(at + 1);
        }
        at = skip_space(bytes, expect(bytes, at, |byte| byte == b',')?);
    }
}

fn scan_literal(bytes: &[u8], mut at: usize, literal: &[u8]) -> Result<usize, ScanError> {
    for &expected in literal {
        at = expect(bytes, at, |byte| byte == expected)?;
    }
    Ok(at)
}

/// Scans one or more digits.
#[inline(always)]
fn scan_digits(bytes: &[u8], at: usize) -> Result<usize, ScanError> {
    let mut at = expect(bytes, at, |byte| byte.is_ascii_digit())?;
    while bytes.get(at).is_some_and(u8::is_ascii_digit) {
        at += 1;
    }
    Ok(at)
}

/// Returns the end of a number, including any sign, fraction and exponent.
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

/// Returns the end of the string whose opening quote is at `open`.
pub fn scan_string(bytes: &[u8], open: usize) -> Result<usize, ScanError> {
    let mut at = open + 1;
    loop {
        at = match dispatch!(Level::new(), simd => scan_plain_string(simd, bytes, at)) {
            Ok(end) => return Ok(end),
            Err(stop) if bytes.len() - stop < CHUNK_BYTES => return scan_string_tail(bytes, stop),
            Err(stop) => scan_escape(bytes, stop)?,
        };
    }
}

/// Returns the end of a string, given an offset `at` inside it, by examining a chunk at a time.
///
/// This handles only the common case, in which the only escape is `\"`. The error is the offset from which the caller
/// must go on: that of another escape, of a control character, or of a remainder that is shorter than a chunk.
#[inline(always)]
pub fn scan_plain_string(simd: impl Simd, bytes: &[u8], mut at: usize) -> Result<usize, usize> {
    const LAST_IN_CHUNK: usize = CHUNK_BYTES - 1;

    while let Some(chunk) = bytes.get(at..).and_then(<[u8]>::first_chunk) {
        // In each mask, bit `n` describes byte `n` of the chunk.
        let chunk = u8x32::load_array_ref(simd, chunk);
        let quotes = chunk.simd_eq(b'"').to_bitmask();
        let after_backslash = chunk.simd_eq(b'\\').to_bitmask() << 1;
        let controls = chunk.simd_le(0x1f).to_bitmask();
        let other_escapes = (after_backslash & !quotes) >> 1;
        let closing_quotes = quotes & !after_backslash;

        let first_stop = (closing_quotes | controls | other_escapes).trailing_zeros() as usize;
        if first_stop >= CHUNK_BYTES {
            at += CHUNK_BYTES;
        } else if (closing_quotes >> first_stop) & 1 == 1 {
            return Ok(at + first_stop + 1);
        } else if first_stop == LAST_IN_CHUNK && after_backslash >> CHUNK_BYTES == 1 {
            // The chunk ends in a backslash. Start the next chunk there, to see what it escapes.
            at += LAST_IN_CHUNK;
        } else {
            return Err(at + first_stop);
        }
    }
    Err(at)
}

/// Scans the rest of a string byte by byte, where less than a chunk of input is left.
fn scan_string_tail(bytes: &[u8], mut at: usize) -> Result<usize, ScanError> {
    loop {
        at = match *bytes.get(at).ok_or(ScanError::Incomplete)? {
            b'"' => return Ok(at + 1),
            b'\\' | ..0x20 => scan_escape(bytes, at)?,
            _ => at + 1,
        };
    }
}

/// Scans one escape sequence. Any other byte at `at`, such as a control character, is invalid.
fn scan_escape(bytes: &[u8], at: usize) -> Result<usize, ScanError> {
    expect(bytes, at, |byte| byte == b'\\')?;
    match bytes.get(at + 1).ok_or(ScanError::Incomplete)? {
        b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't' => Ok(at + 2),
        b'u' => (0..4).try_fold(at + 2, |at, _| {
            expect(bytes, at, |byte| byte.is_ascii_hexdigit())
        }),
        _ => Err(ScanError::Invalid(at + 1)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_truncated_value_is_incomplete() {
        assert_eq!(scan(br#"{"a":[1,"b"#, 0), Err(ScanError::Incomplete));
    }

    #[test]
    fn a_leading_zero_is_invalid() {
        assert_eq!(scan(br#"{"a":01}"#, 0), Err(ScanError::Invalid(6)));
    }

    #[test]
    fn a_line_break_in_a_string_is_invalid() {
        assert_eq!(scan(b"{\"a\":\"b\nc\"}", 0), Err(ScanError::Invalid(7)));
    }

    #[test]
    fn nesting_is_limited() {
        assert_eq!(
            scan("[".repeat(1000).as_bytes(), 0),
            Err(ScanError::TooDeep)
        );
    }

    #[test]
    fn scanning_stops_at_the_end_of_the_value() {
        assert_eq!(scan(br#"{"a":-1.5e+3} x"#, 0), Ok(13));
    }
}
