//! Inspects the *head* of a file, which is its first bytes, to distinguish tables from JSON.
//!
//! A pipe may deliver the head slowly. Each test here decides as early as it safely can, so that
//! events are not held back, but never on a partial line that more bytes could give another meaning.

use crate::{event::json, source::dump::columns::header::Header};

/// The size of the head. The first line of a container's log fits in it.
const MAX_HEAD_BYTES: usize = 64 << 10;

/// The most lines that are searched for a table's header.
const MAX_HEADER_SEARCH_LINES: usize = 50;

/// The result of searching the head for a table's header.
pub enum HeaderSearch {
    /// The file is a table, whose first row is at the offset `rows_start`.
    Found {
        header: Header,
        rows_start: usize,
    },
    /// JSON comes before any header, or none of the first lines is a header.
    NotFound,
    NeedsMoreInput,
}

/// The first bytes of a file, as far as they have arrived.
pub struct FileHead<'a> {
    bytes: &'a [u8],
    /// Whether the head can grow no further, so that its last line counts as complete.
    is_complete: bool,
}

impl<'a> FileHead<'a> {
    /// Returns the head of a file that starts with `bytes`. `is_end` means that no more follow.
    pub fn new(bytes: &'a [u8], is_end: bool) -> Self {
        Self {
            bytes: &bytes[..bytes.len().min(MAX_HEAD_BYTES)],
            is_complete: is_end || bytes.len() >= MAX_HEAD_BYTES,
        }
    }

    /// Returns the first line that is not blank, or `None` if that line has not ended yet.
    pub fn first_line(&self) -> Option<&'a [u8]> {
        let text = self.bytes.trim_ascii_start();
        match memchr::memchr2(b'\n', b'\r', text) {
            Some(end) => Some(&text[..end]),
            None => self.is_complete.then_some(text),
        }
    }

    /// Returns whether a first line that has not ended yet is JSON and not part of a Docker log, so
    /// that a pipe need not wait for the end of the line.
    pub fn is_certainly_json(&self) -> bool {
        let text = self.bytes.trim_ascii_start();
        if text.starts_with(b"[{") {
            return true;
        }
        text.starts_with(b"{")
            && json::scan(text, 0).is_ok()
            && memchr::memmem::find(text, b"\"stream\"").is_none()
    }

    /// Returns whether the first line could be a row of the table that has `header`.
    pub fn starts_with_row(&self, header: &Header) -> bool {
        let starts_as_json = matches!(self.bytes.trim_ascii_start(), [b'{' | b'[', ..]);
        !starts_as_json
            && self
                .first_line()
                .is_some_and(|line| header.accepts_row(line))
    }

    /// Searches the first lines for a table's header, which may be preceded by titles.
    pub fn find_header(&self) -> HeaderSearch {
        let lines = self.bytes.split_inclusive(|byte| b"\n\r".contains(byte));
        let mut line_end = 0;
        // The last line before the current one that is not blank.
        let mut previous_text = None;

        for line in lines.take(MAX_HEADER_SEARCH_LINES) {
            let line_start = line_end;
            line_end += line.len();
            let text = line
                .strip_prefix("\u{feff}".as_bytes())
                .unwrap_or(line)
                .trim_ascii();

            if opens_json(text) {
                return HeaderSearch::NotFound;
            }
            let is_line_complete =
                self.is_complete || line.ends_with(b"\n") || line_end < self.bytes.len();
            if !is_line_complete {
                return HeaderSearch::NeedsMoreInput;
            }
            if let Some(header) = Header::from_row_with_event(previous_text, text) {
                return HeaderSearch::Found {
                    header,
                    rows_start: line_start,
                };
            }
            if line.contains(&b'{') || text.starts_with(b"HTTP/") {
                return HeaderSearch::NotFound;
            }
            if let Some(header) = Header::parse(line) {
                return HeaderSearch::Found {
                    header,
                    rows_start: line_end,
                };
            }

            if !text.is_empty() {
                previous_text = Some(text);
            }
        }

        if self.is_complete || line_end < self.bytes.len() {
            HeaderSearch::NotFound
        } else {
            HeaderSearch::NeedsMoreInput
        }
    }
}

/// Returns whether a trimmed line opens a JSON object or array. Text such as `[INFO]` does not.
fn opens_json(text: &[u8]) -> bool {
    matches!(text, [b'{', ..] | [b'['] | [b'[', b'"' | b'[' | b'{', ..])
}
