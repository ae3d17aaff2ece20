//! Recognises a terminal's escape sequences, which end up in a dump when coloured output is saved.
//!
//! Only the forms that colour text, set a title or choose a character set are known. Any other use of the escape byte
//! is left to count as damage.

use crate::event::json::ScanError;

/// The byte that starts an escape sequence.
pub const ESCAPE: u8 = 0x1b;
const BELL: u8 = 0x07;
const MAX_SEQUENCE_BYTES: usize = 256;
/// The escape byte, and the byte after it that says which kind of sequence follows.
const INTRODUCER_BYTES: usize = 2;

/// Returns the length of the escape sequence that `bytes` starts with.
///
/// The error is [`ScanError::Incomplete`] if more bytes could complete a sequence.
pub fn escape_length(bytes: &[u8]) -> Result<usize, ScanError> {
    match bytes {
        [ESCAPE] | [ESCAPE, b'('] => Err(ScanError::Incomplete),
        // A control sequence, such as a colour: parameters, and then a letter.
        [ESCAPE, b'[', ..] => {
            let length = sequence_length(bytes, |byte| !(b' '..=b'?').contains(byte))?;
            if bytes[length - 1].is_ascii_alphabetic() {
                Ok(length)
            } else {
                Err(ScanError::Invalid(0))
            }
        }
        // An operating system command, such as a window's title.
        [ESCAPE, b']', ..] => sequence_length(bytes, |&byte| byte == BELL || byte == b'\\'),
        // The choice of a character set.
        [ESCAPE, b'(', _, ..] => Ok(INTRODUCER_BYTES + 1),
        _ => Err(ScanError::Invalid(0)),
    }
}

/// Returns the length of a sequence, up to and including the first byte after its introducer that `is_last` accepts.
fn sequence_length(bytes: &[u8], is_last: fn(&u8) -> bool) -> Result<usize, ScanError> {
    let mut body = bytes.iter().take(MAX_SEQUENCE_BYTES).skip(INTRODUCER_BYTES);
    match body.position(is_last) {
        Some(index) => Ok(INTRODUCER_BYTES + index + 1),
        None if bytes.len() < MAX_SEQUENCE_BYTES => Err(ScanError::Incomplete),
        None => Err(ScanError::Invalid(0)),
    }
}

/// Returns `bytes` without the complete escape sequences in it.
pub fn strip_escapes(mut bytes: &[u8]) -> Vec<u8> {
    let mut plain = Vec::with_capacity(bytes.len());
    while let Some(&byte) = bytes.first() {
        if let Ok(length) = escape_length(bytes) {
            bytes = &bytes[length..];
        } else {
            plain.push(byte);
            bytes = &bytes[1..];
        }
    }
    plain
}
