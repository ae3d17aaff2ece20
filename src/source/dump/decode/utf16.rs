//! Turns UTF-16 into UTF-8 as it is read, so that the later stages see only one encoding.

use encoding_rs::{Decoder, DecoderResult, UTF_16BE, UTF_16LE};

pub enum Encoding {
    Undecided,
    Bytes,
    Utf16(Decoder),
}

impl Encoding {
    fn starting(first: u8, second: u8) -> Self {
        match (first, second) {
            (0xff, 0xfe) | (1..0x80, 0) => Self::Utf16(UTF_16LE.new_decoder_with_bom_removal()),
            (0xfe, 0xff) | (0, 1..0x80) => Self::Utf16(UTF_16BE.new_decoder_with_bom_removal()),
            _ => Self::Bytes,
        }
    }

    /// Turns the `fresh` bytes of `buffer` into UTF-8, if the file is UTF-16. Gives where they end now.
    pub fn transcode(&mut self, buffer: &mut Vec<u8>, mut fresh: std::ops::Range<usize>) -> usize {
        if let (Self::Undecided, &[first, second, ..]) = (&*self, &buffer[..fresh.end]) {
            (*self, fresh.start) = (Self::starting(first, second), 0);
        }
        let Self::Utf16(decoder) = self else {
            return fresh.end;
        };
        let units = buffer[fresh.clone()].to_vec();
        buffer.resize(buffer.len().max(fresh.start + units.len() * 2 + 16), 0);
        let (mut read, mut written) = (0, fresh.start);
        while read < units.len() {
            let (outcome, taken, put) = decoder.decode_to_utf8_without_replacement(
                &units[read..],
                &mut buffer[written..],
                false,
            );
            (read, written) = (read + taken, written + put);
            // A byte that no JSON may hold, so that the record is reported rather than altered.
            if let DecoderResult::Malformed(..) = outcome {
                buffer[written] = 0;
                written += 1;
            }
        }
        written
    }
}
