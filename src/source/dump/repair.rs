//! Reads what is almost JSON: Python's `repr`, trailing commas, `NaN`, a terminal's colours, one stray byte.
//!
//! Only what can have one meaning is repaired. Anything else stays damage.

use crate::{
    event::json::{self, ScanError},
    limits,
};

/// A stray byte in one of these could change whose consent it is, or what it says.
const DECISIVE_KEYS: [&[u8]; 9] = [
    b"subject",
    b"username",
    b"consent_id",
    b"consent_state",
    b"purpose_id",
    b"action",
    b"result",
    b"time",
    b"event_type",
];

/// From the least to the most remarkable.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flaw {
    Colours,
    Comma,
    NotANumber,
    Python,
    Backslashes,
    StrayByte,
    /// The event is loaded, but cannot be relied on.
    DecisiveStrayByte,
}

impl Flaw {
    pub fn explain(self) -> &'static str {
        match self {
            Self::Colours => "a terminal's colour codes were left out",
            Self::Comma => "a comma too many was left out",
            Self::NotANumber => "NaN or Infinity, which JSON does not have, was read as null",
            Self::Python => "Python's repr was read as JSON; json.dumps writes that",
            Self::Backslashes => "the backslash escapes of a database's text format were undone",
            Self::StrayByte => "a stray byte was left out, or inside a value replaced",
            Self::DecisiveStrayByte => {
                "a stray byte stands in a name or a value that decides: the event is loaded, but may be misread"
            }
        }
    }
}

pub struct Repaired {
    pub json: Vec<u8>,
    pub end: usize,
    pub flaw: Flaw,
}

/// The length of the escape sequence for a terminal that `bytes` start with.
pub fn escape_length(bytes: &[u8]) -> Result<usize, ScanError> {
    const LONGEST: usize = 256;
    let find = |is_last: fn(&u8) -> bool| match bytes.iter().take(LONGEST).skip(2).position(is_last)
    {
        Some(place) => Ok(place + 3),
        None => Err(if bytes.len() < LONGEST {
            ScanError::Incomplete
        } else {
            ScanError::Invalid(0)
        }),
    };
    match bytes {
        [0x1b] | [0x1b, b'('] => Err(ScanError::Incomplete),
        [0x1b, b'[', ..] => find(|byte| !(0x20..0x40).contains(byte)).and_then(|end| {
            if bytes[end - 1].is_ascii_alphabetic() {
                Ok(end)
            } else {
                Err(ScanError::Invalid(0))
            }
        }),
        [0x1b, b']', ..] => find(|byte| b"\x07\\".contains(byte)),
        [0x1b, b'(', _, ..] => Ok(3),
        _ => Err(ScanError::Invalid(0)),
    }
}

pub fn without_escapes(mut bytes: &[u8]) -> Vec<u8> {
    let mut plain = Vec::with_capacity(bytes.len());
    while let Some(&byte) = bytes.first() {
        let length = escape_length(bytes).ok();
        plain.extend(length.is_none().then_some(byte));
        bytes = &bytes[length.unwrap_or(1)..];
    }
    plain
}

pub fn is_decisive(key: &[u8]) -> bool {
    DECISIVE_KEYS.iter().any(|decisive| key.ends_with(decisive))
}

struct JsonRepairer<'a> {
    bytes: &'a [u8],
    at: usize,
    out: Vec<u8>,
    flaw: Option<Flaw>,
    stray_bytes: usize,
    /// Its keys are in single quotes, so the strings in double quotes have Python's escapes too.
    is_python: bool,
}

impl JsonRepairer<'_> {
    fn note(&mut self, flaw: Flaw) {
        self.flaw = self.flaw.max(Some(flaw));
    }

    fn note_stray_byte(&mut self, is_decisive: bool) -> Result<(), ScanError> {
        self.note(if is_decisive {
            Flaw::DecisiveStrayByte
        } else {
            Flaw::StrayByte
        });
        self.stray_bytes += 1;
        if self.stray_bytes > 1 {
            Err(ScanError::Invalid(self.at))
        } else {
            Ok(())
        }
    }

    /// Passes a colour code, and gives whether there was one.
    fn skip_escape(&mut self) -> Result<bool, ScanError> {
        match escape_length(&self.bytes[self.at..]) {
            Ok(length) => {
                self.at += length;
                self.note(Flaw::Colours);
                Ok(true)
            }
            Err(ScanError::Incomplete) => Err(ScanError::Incomplete),
            Err(_) => Ok(false),
        }
    }

    /// The first byte of the next token.
    fn peek(&mut self) -> Result<u8, ScanError> {
        loop {
            self.at = json::skip_space(self.bytes, self.at);
            match *self.bytes.get(self.at).ok_or(ScanError::Incomplete)? {
                0x1b if self.skip_escape()? => {}
                byte @ 0x20..0x7f => return Ok(byte),
                _ => {
                    self.note_stray_byte(false)?;
                    self.at += 1;
                }
            }
        }
    }

    fn python_escape(&mut self) -> Result<(), ScanError> {
        let letter = *self.bytes.get(self.at + 1).ok_or(ScanError::Incomplete)?;
        let digits = match letter {
            b'x' => 2,
            b'U' => 8,
            _ => 0,
        };
        let hex = self
            .bytes
            .get(self.at + 2..self.at + 2 + digits)
            .ok_or(ScanError::Incomplete)?;
        let coded = str::from_utf8(hex)
            .ok()
            .and_then(|hex| char::from_u32(u32::from_str_radix(hex, 16).ok()?));
        match (letter, coded) {
            (b'\'', _) => self.out.push(b'\''),
            (_, Some(coded)) => coded
                .encode_utf16(&mut [0; 2])
                .iter()
                .for_each(|unit| self.out.extend(format!("\\u{unit:04x}").bytes())),
            _ => self.out.extend([b'\\', letter]),
        }
        self.at += 2 + if coded.is_some() { digits } else { 0 };
        Ok(())
    }

    /// Adds what stands between the quotes.
    fn quoted(&mut self, is_decisive: bool) -> Result<(), ScanError> {
        let quote = self.bytes[self.at];
        self.at += 1;
        loop {
            match *self.bytes.get(self.at).ok_or(ScanError::Incomplete)? {
                b'\n' | b'\r' => return Err(ScanError::Invalid(self.at)),
                0x1b if self.skip_escape()? => continue,
                b'\\' if self.is_python => {
                    self.python_escape()?;
                    continue;
                }
                b'\\' => {
                    self.out.extend(
                        self.bytes
                            .get(self.at..self.at + 2)
                            .ok_or(ScanError::Incomplete)?,
                    );
                    self.at += 1;
                }
                byte if byte == quote => break,
                b'"' => self.out.extend(b"\\\""),
                control @ ..0x20 => {
                    self.note_stray_byte(is_decisive)?;
                    self.out.extend(format!("\\u{control:04x}").bytes());
                }
                byte => self.out.push(byte),
            }
            self.at += 1;
        }
        self.at += 1;
        Ok(())
    }

    fn string(&mut self, is_decisive: bool) -> Result<(), ScanError> {
        if self.bytes[self.at] == b'\'' {
            self.is_python = true;
            self.note(Flaw::Python);
        }
        self.out.push(b'"');
        self.quoted(is_decisive)?;
        // `pprint` breaks a long string into several.
        while self.is_python && matches!(self.peek()?, b'\'' | b'"') {
            self.quoted(is_decisive)?;
        }
        self.out.push(b'"');
        Ok(())
    }

    fn word(&mut self) -> Result<(), ScanError> {
        let rest = &self.bytes[self.at..];
        let word = &rest[..rest
            .iter()
            .position(|byte| !byte.is_ascii_alphanumeric() && !b"+-.".contains(byte))
            .ok_or(ScanError::Incomplete)?];
        let (meant, flaw): (&[u8], _) = match word {
            b"True" => (b"true", Some(Flaw::Python)),
            b"False" => (b"false", Some(Flaw::Python)),
            b"None" => (b"null", Some(Flaw::Python)),
            b"NaN" | b"nan" | b"NaT" | b"Infinity" | b"-Infinity" | b"inf" | b"-inf" => {
                (b"null", Some(Flaw::NotANumber))
            }
            _ if json::scan(word, 0) == Ok(word.len()) => (word, None),
            _ => return Err(ScanError::Invalid(self.at)),
        };
        self.out.extend(meant);
        self.flaw = self.flaw.max(flaw);
        self.at += word.len();
        Ok(())
    }

    /// One element, or with `has_key` one member.
    fn item(&mut self, has_key: bool, depth: usize) -> Result<(), ScanError> {
        let start = self.out.len();
        if has_key {
            if !self.is_at_string()? {
                return Err(ScanError::Invalid(self.at));
            }
            self.string(true)?;
            if self.peek()? != b':' {
                return Err(ScanError::Invalid(self.at));
            }
            self.at += 1;
        }
        let is_decisive =
            is_decisive(&self.out[start..self.out.len().saturating_sub(1).max(start)]);
        self.out.extend(has_key.then_some(b':'));
        self.value(depth + 1, is_decisive)
    }

    fn container(&mut self, closer: u8, depth: usize) -> Result<(), ScanError> {
        let (is_object, mut items, mut commas) = (closer == b'}', 0, 0);
        self.out.push(if is_object { b'{' } else { b'[' });
        self.at += 1;
        loop {
            match self.peek()? {
                byte if byte == closer => break,
                b',' if items > 0 && commas == 0 => (commas, self.at) = (1, self.at + 1),
                _ if items > 0 && commas == 0 => return Err(ScanError::Invalid(self.at)),
                _ => {
                    self.out.extend((items > 0).then_some(b','));
                    self.item(is_object, depth)?;
                    (items, commas) = (items + 1, 0);
                }
            }
        }
        self.flaw = self.flaw.max((commas > 0).then_some(Flaw::Comma));
        self.out.push(if is_object { b'}' } else { b']' });
        self.at += 1;
        Ok(())
    }

    /// Passes the `u` that Python 2 puts before a string.
    fn is_at_string(&mut self) -> Result<bool, ScanError> {
        if self.peek()? == b'u'
            && matches!(
                self.bytes.get(self.at + 1).ok_or(ScanError::Incomplete)?,
                b'\'' | b'"'
            )
        {
            self.at += 1;
        }
        Ok(matches!(self.bytes[self.at], b'\'' | b'"'))
    }

    fn value(&mut self, depth: usize, is_decisive: bool) -> Result<(), ScanError> {
        match self.peek()? {
            _ if depth >= limits::DEPTH => Err(ScanError::TooDeep),
            _ if self.is_at_string()? => self.string(is_decisive),
            b'{' => self.container(b'}', depth),
            b'[' => self.container(b']', depth),
            b'(' if self.is_python => self.container(b')', depth),
            _ => self.word(),
        }
    }
}

/// The value that starts at `at`, as valid JSON. UTF-8 is for the caller to check.
pub fn repair(bytes: &[u8], at: usize) -> Result<Repaired, ScanError> {
    let mut parser = JsonRepairer {
        bytes,
        at,
        out: Vec::new(),
        flaw: None,
        stray_bytes: 0,
        is_python: false,
    };
    parser.value(0, false)?;
    let flaw = parser
        .flaw
        .filter(|_| json::scan(&parser.out, 0) == Ok(parser.out.len()))
        .ok_or(ScanError::Invalid(at))?;
    Ok(Repaired {
        json: parser.out,
        end: parser.at,
        flaw,
    })
}

/// Returns the whole of `text` as JSON, if it is JSON or can be repaired.
pub fn as_json(text: &str) -> Option<String> {
    let text = text.trim();
    if json::Json::parse(text).is_some() {
        return Some(text.into());
    }
    let repaired = repair(text.as_bytes(), 0)
        .ok()
        .filter(|repaired| repaired.end == text.len())?;
    String::from_utf8(repaired.json).ok()
}

/// JSON with one byte that is not UTF-8, as text with U+FFFD in its place.
pub fn with_stray_byte_replaced(json: &[u8]) -> Option<(String, Flaw)> {
    let mut chunks = json.utf8_chunks();
    let first = chunks.next()?;
    if chunks.any(|chunk| !chunk.invalid().is_empty()) {
        return None;
    }
    // It is inside a string, which is a value if a key and a colon stand before it.
    let before = first.valid().rsplit_once('"')?.0.trim_end();
    let key = before
        .strip_suffix(':')
        .and_then(|key| key.trim_end().strip_suffix('"'));
    let is_decisive = key.map_or(!before.ends_with('\\'), |key| is_decisive(key.as_bytes()));
    Some((
        String::from_utf8_lossy(json).into(),
        if is_decisive {
            Flaw::DecisiveStrayByte
        } else {
            Flaw::StrayByte
        },
    ))
}
