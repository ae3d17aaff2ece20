//! Transcodes UTF-16 to UTF-8 as it is read, so that the later stages see only one encoding.
//!
//! The first two bytes of a file decide. Without a byte-order mark, UTF-16 is recognised only if the file starts with
//! an ASCII character, as JSON always does.

use encoding_rs::{Decoder, DecoderResult, UTF_16BE, UTF_16LE};
use std::ops::Range;

/// Room for the output of a character that began in the previous input.
const SPARE_OUTPUT_BYTES: usize = 16;
/// Replaces malformed UTF-16. No JSON may contain this byte, so the record is reported and not silently altered.
const MALFORMED_MARK: u8 = 0;

/// Whether a file needs to be transcoded.
pub enum Encoding {
    /// Fewer than two bytes have been read.
    Undecided,
    /// It is not UTF-16, so its bytes are left as they are.
    Bytes,
    Utf16(Decoder),
}

impl Encoding {
    fn detect(first: u8, second: u8) -> Self {
        match (first, second) {
            (0xff, 0xfe) | (1..0x80, 0) => Self::Utf16(UTF_16LE.new_decoder_with_bom_removal()),
            (0xfe, 0xff) | (0, 1..0x80) => Self::Utf16(UTF_16BE.new_decoder_with_bom_removal()),
            _ => Self::Bytes,
        }
    }

    /// Replaces the newly read bytes of `buffer`, at `fresh`, with UTF-8 if the file is UTF-16. Returns their new end.
    pub fn transcode(&mut self, buffer: &mut Vec<u8>, mut fresh: Range<usize>) -> usize {
        if matches!(self, Self::Undecided)
            && let &[first, second, ..] = &buffer[..fresh.end]
        {
            *self = Self::detect(first, second);
            // An earlier call may have left the first byte as it was.
            fresh.start = 0;
        }
        let Self::Utf16(decoder) = self else {
            return fresh.end;
        };

        let input = buffer[fresh.clone()].to_vec();
        let max_end = fresh.start + input.len() * 2 + SPARE_OUTPUT_BYTES;
        buffer.resize(buffer.len().max(max_end), 0);

        let mut unread = &input[..];
        let mut end = fresh.start;
        while !unread.is_empty() {
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(unread, &mut buffer[end..], false);
            unread = &unread[read..];
            end += written;
            if let DecoderResult::Malformed(..) = result {
                buffer[end] = MALFORMED_MARK;
                end += 1;
            }
        }
        end
    }
}
