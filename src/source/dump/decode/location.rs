//! Tracks the current line of a file, and what its bytes have shown about its encoding.
//!
//! Both are needed only for problems and for text that is not UTF-8, so they are not updated for each record. The
//! buffer is scanned in bulk when one of them is needed, or when the buffer is about to be replaced.

use crate::source::{Problem, dump::output::ReadOutput};
use encoding_rs::WINDOWS_1252;
use std::{borrow::Cow, ops::Range};

/// The cause to report when [`TextLocation::decode`] fails.
pub const NOT_UTF8: &str = "bytes that are not UTF-8, in a file that otherwise is";

/// The most bytes of a UTF-8 character that can be on one side of a split.
const MAX_PARTIAL_CHAR_BYTES: usize = 3;

/// The encoding that the first text outside ASCII has shown.
#[derive(Clone, Copy, PartialEq)]
enum DetectedEncoding {
    Unknown,
    Utf8,
    Windows1252,
}

/// The position that reading has reached in one file. The offsets that it is given for one buffer must not decrease.
pub struct TextLocation {
    /// The file's name, as messages show it.
    pub name: String,
    /// The number of the line at the offset `scanned`.
    line: u64,
    /// How much of the current buffer has been scanned.
    scanned: usize,
    /// The byte that ends lines, or `None` before the first line has ended.
    line_ending: Option<u8>,
    encoding: DetectedEncoding,
    /// The last bytes of the previous scan, which may have ended inside a character.
    last_bytes: Vec<u8>,
}

impl TextLocation {
    /// Returns the location at the start of the file called `name`.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            line: 1,
            scanned: 0,
            line_ending: None,
            encoding: DetectedEncoding::Unknown,
            last_bytes: Vec::new(),
        }
    }

    /// Returns whether the first line has ended, and with LF or CRLF.
    pub fn has_line_feeds(&self) -> bool {
        self.line_ending == Some(b'\n')
    }

    /// Accounts for whole lines of valid UTF-8 that were read elsewhere.
    pub fn skip_lines(&mut self, lines: u64, has_non_ascii: bool) {
        self.line += lines;
        if has_non_ascii && self.encoding == DetectedEncoding::Unknown {
            self.encoding = DetectedEncoding::Utf8;
        }
    }

    /// Notes that the content of a new buffer starts at the offset `at`.
    pub fn start_buffer_at(&mut self, at: usize) {
        self.scanned = at;
    }

    /// Accounts for `buffer` up to `at`. The next buffer must start with the bytes from there on.
    pub fn finish_buffer(&mut self, buffer: &[u8], at: usize) {
        self.scan_to(buffer, at);
        self.scanned = 0;
    }

    /// Reports a problem on the line that contains the offset `at`. `offending` is the text to quote.
    pub fn report(
        &mut self,
        output: &mut ReadOutput,
        buffer: &[u8],
        at: usize,
        cause: &str,
        offending: &[u8],
    ) {
        self.scan_to(buffer, at);
        output.report(|| Problem::new(&self.name, Some(self.line), cause, offending));
    }

    /// Adds `remark` as a notice, once for each file, with the line at which it first applied.
    pub fn remark(&mut self, output: &mut ReadOutput, buffer: &[u8], at: usize, remark: &str) {
        if output.mark_reported(&self.name, remark) {
            self.scan_to(buffer, at);
            let notice = format!("{}:{}: {remark}", self.name, self.line);
            output.notices.push(notice);
        }
    }

    /// Decodes `bytes`, which come from the range `record` of `buffer`.
    ///
    /// Bytes that are not UTF-8 are read as Windows-1252. If the file has already shown itself to be UTF-8, they are
    /// damage instead, and this returns `None`.
    pub fn decode<'a>(
        &mut self,
        output: &mut ReadOutput,
        buffer: &[u8],
        record: Range<usize>,
        bytes: &'a [u8],
    ) -> Option<Cow<'a, str>> {
        if let Ok(text) = simdutf8::basic::from_utf8(bytes) {
            return Some(text.into());
        }

        self.scan_to(buffer, record.start);
        if self.encoding == DetectedEncoding::Unknown && !has_multibyte_char(&buffer[record]) {
            self.encoding = DetectedEncoding::Windows1252;
            output.notices.push(format!(
                "{}: not UTF-8 from line {}, so it is read as Windows-1252",
                self.name, self.line
            ));
        }
        if self.encoding != DetectedEncoding::Windows1252 {
            return None;
        }
        let (text, _) = WINDOWS_1252.decode_without_bom_handling(bytes);
        Some(text)
    }

    /// Scans `buffer` up to `at`. Each call continues where the last one stopped, so together they make one pass.
    fn scan_to(&mut self, buffer: &[u8], at: usize) {
        let Some(bytes) = buffer.get(self.scanned..at) else {
            return;
        };

        if self.line_ending.is_none()
            && let Some(distance) = memchr::memchr2(b'\n', b'\r', bytes)
        {
            let index = self.scanned + distance;
            let is_before_line_feed = buffer.get(index + 1) == Some(&b'\n');
            self.line_ending = Some(if is_before_line_feed {
                b'\n'
            } else {
                buffer[index]
            });
        }
        if let Some(line_ending) = self.line_ending {
            self.line += memchr::memchr_iter(line_ending, bytes).count() as u64;
        }

        if self.encoding == DetectedEncoding::Unknown {
            self.detect_utf8(bytes);
        }
        self.scanned = at;
    }

    /// Looks for a multibyte character in `bytes`, or across the boundary between the previous scan and them.
    fn detect_utf8(&mut self, bytes: &[u8]) {
        let first_bytes = &bytes[..bytes.len().min(MAX_PARTIAL_CHAR_BYTES)];
        let boundary = [&self.last_bytes, first_bytes].concat();
        if has_multibyte_char(&boundary) || has_multibyte_char(bytes) {
            self.encoding = DetectedEncoding::Utf8;
        }

        let latest = if bytes.len() < MAX_PARTIAL_CHAR_BYTES {
            &boundary[..]
        } else {
            bytes
        };
        self.last_bytes = latest[latest.len().saturating_sub(MAX_PARTIAL_CHAR_BYTES)..].into();
    }
}

/// Returns whether `bytes` contains a valid UTF-8 character outside ASCII.
fn has_multibyte_char(bytes: &[u8]) -> bool {
    !bytes.is_ascii() && bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
}
