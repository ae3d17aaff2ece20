//! Decodes the bytes of a dump as text.
//!
//! UTF-8 is used as it is, and UTF-16 is transcoded as it is read. Windows-1252 cannot be recognised from the start of
//! a file, so it is decoded one record at a time, once a record has proved not to be UTF-8.

mod location;
mod utf16;

pub use location::{NOT_UTF8, TextLocation};
pub use utf16::Encoding;

use encoding_rs::WINDOWS_1252;

/// Decodes a whole file of UTF-8 or UTF-16, with or without a byte-order mark.
///
/// If it is neither, or contains a zero character, the error has its bytes, with any UTF-16 already transcoded.
pub fn decode_unicode(mut bytes: Vec<u8>) -> Result<String, Vec<u8>> {
    let length = bytes.len();
    let end = Encoding::Undecided.transcode(&mut bytes, 0..length);
    bytes.truncate(end);

    match String::from_utf8(bytes) {
        Ok(text) if text.contains('\0') => Err(text.into_bytes()),
        Ok(text) => Ok(text.trim_start_matches('\u{feff}').into()),
        Err(error) => Err(error.into_bytes()),
    }
}

/// Decodes a whole file as Unicode, or as Windows-1252 if that fails.
pub fn decode_file(bytes: Vec<u8>) -> String {
    decode_unicode(bytes).unwrap_or_else(|bytes| {
        let (text, _) = WINDOWS_1252.decode_without_bom_handling(&bytes);
        text.into()
    })
}
