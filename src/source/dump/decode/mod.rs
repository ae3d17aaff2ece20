//! Bytes become text: UTF-8 as it is, UTF-16 on its way in, and Windows-1252 a record at a time.

mod location;
mod utf16;

pub use location::{Location, NOT_UTF8};
pub use utf16::Encoding;

/// Bytes that are neither UTF-16 nor UTF-8 are taken for Windows-1252.
pub fn whole_text(mut bytes: Vec<u8>) -> String {
    let all = 0..bytes.len();
    let end = Encoding::Undecided.transcode(&mut bytes, all);
    let bytes = bytes[..end].strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes[..end]);
    str::from_utf8(bytes)
        .map_or_else(|_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0.into(), String::from)
}
