//! A lenient recursive-descent parser that rewrites almost-JSON as JSON.
//!
//! It copies the value as it parses, which the strict scanner does not, so it runs only after that has failed. It does
//! not check everything itself: the strict scanner validates its output.

use super::{
    flaw::{Flaw, Importance},
    terminal::{ESCAPE, escape_length},
};
use crate::{
    event::json::{self, ScanError},
    limits,
};

/// A value with more stray bytes than this is damaged.
const MAX_STRAY_BYTES: usize = 1;

/// A value that has been rewritten as valid JSON.
pub struct Repaired {
    pub json: Vec<u8>,
    /// The offset in the input at which the original value ends.
    pub end: usize,
    /// The most serious of the flaws that were repaired.
    pub flaw: Flaw,
}

/// Rewrites the value that starts at `at` as valid JSON. The caller must check that the result is UTF-8.
///
/// A value that needs no repair is an error too.
pub fn repair(bytes: &[u8], at: usize) -> Result<Repaired, ScanError> {
    let mut repairer = JsonRepairer {
        bytes,
        at,
        out: Vec::new(),
        flaw: None,
        stray_bytes: 0,
        is_python: false,
    };
    repairer.copy_value(0, Importance::Ordinary)?;

    let json = repairer.out;
    match repairer.flaw {
        Some(flaw) if json::scan(&json, 0) == Ok(json.len()) => Ok(Repaired {
            json,
            end: repairer.at,
            flaw,
        }),
        _ => Err(ScanError::Invalid(at)),
    }
}

/// Each `copy_*` method parses one construct at `at`, appends it to `out` as JSON, and moves `at` past it.
struct JsonRepairer<'a> {
    bytes: &'a [u8],
    at: usize,
    out: Vec<u8>,
    /// The most serious flaw so far.
    flaw: Option<Flaw>,
    stray_bytes: usize,
    /// Whether a string was in single quotes. The strings in double quotes then have Python's escapes too.
    is_python: bool,
}

impl<'a> JsonRepairer<'a> {
    fn copy_value(&mut self, depth: usize, importance: Importance) -> Result<(), ScanError> {
        let first_byte = self.peek_token()?;
        if depth >= limits::MAX_NESTING_DEPTH {
            return Err(ScanError::TooDeep);
        }
        if self.skip_to_string()? {
            return self.copy_string(importance);
        }

        match first_byte {
            b'{' => self.copy_container(b'}', depth),
            b'[' => self.copy_container(b']', depth),
            b'(' if self.is_python => self.copy_container(b')', depth),
            _ => self.copy_literal(),
        }
    }

    /// Copies the object, list or Python tuple that ends with the byte `closer`.
    fn copy_container(&mut self, closer: u8, depth: usize) -> Result<(), ScanError> {
        let is_object = closer == b'}';
        self.out.push(if is_object { b'{' } else { b'[' });
        self.at += 1;

        let mut is_first = true;
        while self.peek_token()? != closer {
            if !is_first {
                self.expect_byte(b',')?;
                if self.peek_token()? == closer {
                    self.note_flaw(Flaw::TrailingComma);
                    break;
                }
                self.out.push(b',');
            }
            let importance = if is_object {
                self.copy_key()?
            } else {
                Importance::Ordinary
            };
            self.copy_value(depth + 1, importance)?;
            is_first = false;
        }

        self.out.push(if is_object { b'}' } else { b']' });
        self.at += 1;
        Ok(())
    }

    /// Copies a key and its colon, and returns the importance of the value that follows.
    fn copy_key(&mut self) -> Result<Importance, ScanError> {
        if !self.skip_to_string()? {
            return Err(ScanError::Invalid(self.at));
        }
        let key_start = self.out.len() + 1;
        self.copy_string(Importance::Decisive)?;
        let importance = Importance::from_key(&self.out[key_start..self.out.len() - 1]);

        self.expect_byte(b':')?;
        self.out.push(b':');
        Ok(importance)
    }

    /// Copies a number or a word such as `true`, `None` or `NaN`.
    fn copy_literal(&mut self) -> Result<(), ScanError> {
        let rest = &self.bytes[self.at..];
        let length = rest
            .iter()
            .position(|byte| !byte.is_ascii_alphanumeric() && !b"+-.".contains(byte))
            .ok_or(ScanError::Incomplete)?;
        let literal = &rest[..length];

        match literal {
            b"True" => self.substitute("true", Flaw::Python),
            b"False" => self.substitute("false", Flaw::Python),
            b"None" => self.substitute("null", Flaw::Python),
            b"NaN" | b"nan" | b"NaT" | b"Infinity" | b"-Infinity" | b"inf" | b"-inf" => {
                self.substitute("null", Flaw::NotANumber);
            }
            _ => {
                if json::scan(literal, 0) != Ok(length) {
                    return Err(ScanError::Invalid(self.at));
                }
                self.out.extend(literal);
            }
        }
        self.at += length;
        Ok(())
    }

    fn substitute(&mut self, json: &str, flaw: Flaw) {
        self.out.extend(json.as_bytes());
        self.note_flaw(flaw);
    }

    fn copy_string(&mut self, importance: Importance) -> Result<(), ScanError> {
        if self.bytes[self.at] == b'\'' {
            self.is_python = true;
            self.note_flaw(Flaw::Python);
        }

        self.out.push(b'"');
        self.copy_between_quotes(importance)?;
        // `pprint` splits a long string into several adjacent ones.
        while self.is_python && is_quote(self.peek_token()?) {
            self.copy_between_quotes(importance)?;
        }
        self.out.push(b'"');
        Ok(())
    }

    /// Consumes a quoted string, and copies its content without the quotes.
    fn copy_between_quotes(&mut self, importance: Importance) -> Result<(), ScanError> {
        let quote = self.bytes[self.at];
        self.at += 1;
        loop {
            match self.byte_at(self.at)? {
                b'\n' | b'\r' => return Err(ScanError::Invalid(self.at)),
                ESCAPE if self.skip_terminal_escape()? => {}
                b'\\' if self.is_python => self.copy_python_escape()?,
                b'\\' => self.copy_escape_unchanged()?,
                byte if byte == quote => break,
                byte => self.copy_string_byte(byte, importance)?,
            }
        }
        self.at += 1;
        Ok(())
    }

    fn copy_string_byte(&mut self, byte: u8, importance: Importance) -> Result<(), ScanError> {
        match byte {
            b'"' => self.out.extend(b"\\\""),
            ..b' ' => {
                self.note_stray_byte(importance)?;
                self.push_unicode_escape(byte.into());
            }
            _ => self.out.push(byte),
        }
        self.at += 1;
        Ok(())
    }

    fn copy_escape_unchanged(&mut self) -> Result<(), ScanError> {
        let escaped = self.byte_at(self.at + 1)?;
        self.out.extend([b'\\', escaped]);
        self.at += 2;
        Ok(())
    }

    /// Translates the escapes that Python has and JSON lacks: `\'`, `\xNN` and `\UNNNNNNNN`.
    fn copy_python_escape(&mut self) -> Result<(), ScanError> {
        let digit_count = match self.byte_at(self.at + 1)? {
            b'\'' => {
                self.out.push(b'\'');
                self.at += 2;
                return Ok(());
            }
            b'x' => 2,
            b'U' => 8,
            _ => return self.copy_escape_unchanged(),
        };

        let digits = self.slice_at(self.at + 2, digit_count)?;
        let Some(char) = char_from_hex(digits) else {
            return self.copy_escape_unchanged();
        };
        for &unit in char.encode_utf16(&mut [0; 2]).iter() {
            self.push_unicode_escape(unit);
        }
        self.at += 2 + digit_count;
        Ok(())
    }

    fn push_unicode_escape(&mut self, unit: u16) {
        self.out.extend(format!("\\u{unit:04x}").bytes());
    }

    /// Moves to the next token, past white space, colours and a stray byte, and returns its first byte.
    fn peek_token(&mut self) -> Result<u8, ScanError> {
        loop {
            self.at = json::skip_space(self.bytes, self.at);
            match self.byte_at(self.at)? {
                ESCAPE if self.skip_terminal_escape()? => {}
                byte @ b' '..=b'~' => return Ok(byte),
                _ => {
                    self.note_stray_byte(Importance::Ordinary)?;
                    self.at += 1;
                }
            }
        }
    }

    /// Consumes the next token, which must be the byte `expected`.
    fn expect_byte(&mut self, expected: u8) -> Result<(), ScanError> {
        if self.peek_token()? != expected {
            return Err(ScanError::Invalid(self.at));
        }
        self.at += 1;
        Ok(())
    }

    /// Returns whether the next token is a string. If so, moves to its quote, past the `u` that Python 2 puts first.
    fn skip_to_string(&mut self) -> Result<bool, ScanError> {
        if self.peek_token()? == b'u' && is_quote(self.byte_at(self.at + 1)?) {
            self.at += 1;
        }
        Ok(is_quote(self.bytes[self.at]))
    }

    /// Skips a terminal's escape sequence, and returns whether there was one.
    fn skip_terminal_escape(&mut self) -> Result<bool, ScanError> {
        match escape_length(&self.bytes[self.at..]) {
            Ok(length) => {
                self.at += length;
                self.note_flaw(Flaw::Colours);
                Ok(true)
            }
            Err(ScanError::Incomplete) => Err(ScanError::Incomplete),
            Err(_) => Ok(false),
        }
    }

    fn byte_at(&self, at: usize) -> Result<u8, ScanError> {
        self.bytes.get(at).copied().ok_or(ScanError::Incomplete)
    }

    fn slice_at(&self, at: usize, length: usize) -> Result<&'a [u8], ScanError> {
        self.bytes.get(at..at + length).ok_or(ScanError::Incomplete)
    }

    fn note_flaw(&mut self, flaw: Flaw) {
        self.flaw = self.flaw.max(Some(flaw));
    }

    fn note_stray_byte(&mut self, importance: Importance) -> Result<(), ScanError> {
        self.note_flaw(importance.stray_byte_flaw());
        self.stray_bytes += 1;
        if self.stray_bytes > MAX_STRAY_BYTES {
            return Err(ScanError::Invalid(self.at));
        }
        Ok(())
    }
}

fn is_quote(byte: u8) -> bool {
    matches!(byte, b'\'' | b'"')
}

fn char_from_hex(digits: &[u8]) -> Option<char> {
    let digits = str::from_utf8(digits).ok()?;
    char::from_u32(u32::from_str_radix(digits, 16).ok()?)
}
