//! Bytes become text: UTF-8 as it is, UTF-16 on its way in, and Windows-1252 a record at a time.

mod location;
mod utf16;

pub use location::{NOT_UTF8, TextLocation};
pub use utf16::Encoding;

/// UTF-8 or UTF-16, with or without a byte-order mark. For anything else, its bytes.
pub fn unicode_text(mut bytes: Vec<u8>) -> Result<String, Vec<u8>> {
    let all = 0..bytes.len();
    let end = Encoding::Undecided.transcode(&mut bytes, all);
    bytes.truncate(end);
    match String::from_utf8(bytes) {
        Ok(text) if text.contains('\0') => Err(text.into_bytes()),
        Ok(text) => Ok(text.trim_start_matches('\u{feff}').into()),
        Err(error) => Err(error.into_bytes()),
    }
}

/// Bytes that are not Unicode are taken for Windows-1252.
pub fn whole_text(bytes: Vec<u8>) -> String {
    unicode_text(bytes).unwrap_or_else(|bytes| {
        encoding_rs::WINDOWS_1252
            .decode_without_bom_handling(&bytes)
            .0
            .into()
    })
}
