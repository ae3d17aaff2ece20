//! Where reading stands in one file: its line, and what its bytes have shown of their encoding.

use crate::source::{Problem, dump::output::ReadOutput};
use std::{borrow::Cow, ops::Range};

#[derive(Clone, Copy, PartialEq)]
enum Evidence {
    None,
    Utf8,
    Windows1252,
}

pub struct TextLocation {
    pub name: String,
    /// The line at the offset `passed` of the present buffer.
    line: u64,
    passed: usize,
    /// The byte that ends lines, once one has.
    line_end: Option<u8>,
    evidence: Evidence,
    /// Of the last pass, which may have ended inside a letter.
    last_bytes: Vec<u8>,
}

fn has_utf8_letter(bytes: &[u8]) -> bool {
    !bytes.is_ascii() && bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
}

impl TextLocation {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            line: 1,
            passed: 0,
            line_end: None,
            evidence: Evidence::None,
            last_bytes: Vec::new(),
        }
    }

    /// Takes in the buffer up to `at`. Offsets only rise, so all calls together make one pass.
    fn pass(&mut self, buffer: &[u8], at: usize) {
        let Some(bytes) = buffer.get(self.passed..at) else {
            return;
        };
        self.line_end = self.line_end.or_else(|| {
            let first = self.passed + memchr::memchr2(b'\n', b'\r', bytes)?;
            Some(if buffer.get(first + 1) == Some(&b'\n') {
                b'\n'
            } else {
                buffer[first]
            })
        });
        self.line += self
            .line_end
            .map_or(0, |end| memchr::memchr_iter(end, bytes).count() as u64);
        if self.evidence == Evidence::None {
            let seam = [&self.last_bytes, &bytes[..bytes.len().min(3)]].concat();
            if has_utf8_letter(&seam) || has_utf8_letter(bytes) {
                self.evidence = Evidence::Utf8;
            }
            let end = if bytes.len() < 3 { &seam[..] } else { bytes };
            self.last_bytes = end[end.len().saturating_sub(3)..].into();
        }
        self.passed = at;
    }

    pub fn has_line_feeds(&self) -> bool {
        self.line_end == Some(b'\n')
    }

    /// Takes in whole lines of valid UTF-8 that were read elsewhere.
    pub fn pass_over(&mut self, lines: u64, has_utf8_letter: bool) {
        self.line += lines;
        if has_utf8_letter && self.evidence == Evidence::None {
            self.evidence = Evidence::Utf8;
        }
    }

    /// The bytes of a new buffer start at `at`.
    pub fn skip_to(&mut self, at: usize) {
        self.passed = at;
    }

    /// The next buffer starts with what stands at `at` of this one.
    pub fn leave(&mut self, buffer: &[u8], at: usize) {
        self.pass(buffer, at);
        self.passed = 0;
    }

    pub fn report(
        &mut self,
        output: &mut ReadOutput,
        buffer: &[u8],
        at: usize,
        cause: &str,
        offending: &[u8],
    ) {
        self.pass(buffer, at);
        output.report(|| Problem::new(&self.name, Some(self.line), cause, offending));
    }

    /// Says `remark` once for a file, with the line at which it first applied.
    pub fn remark(&mut self, output: &mut ReadOutput, buffer: &[u8], at: usize, remark: &str) {
        if output.is_first_time(&self.name, remark) {
            self.pass(buffer, at);
            output
                .notices
                .push(format!("{}:{}: {remark}", self.name, self.line));
        }
    }

    /// `bytes`, which come from the `record` of the buffer, as text. Bytes that are not UTF-8 are
    /// Windows-1252, unless the file has shown itself to be UTF-8: then they are damage.
    pub fn text<'a>(
        &mut self,
        output: &mut ReadOutput,
        buffer: &[u8],
        record: Range<usize>,
        bytes: &'a [u8],
    ) -> Option<Cow<'a, str>> {
        if let Ok(text) = simdutf8::basic::from_utf8(bytes) {
            return Some(text.into());
        }
        self.pass(buffer, record.start);
        if self.evidence == Evidence::None && !has_utf8_letter(&buffer[record]) {
            self.evidence = Evidence::Windows1252;
            output.notices.push(format!(
                "{}: not UTF-8 from line {}, so it is read as Windows-1252",
                self.name, self.line
            ));
        }
        (self.evidence == Evidence::Windows1252).then(|| {
            encoding_rs::WINDOWS_1252
                .decode_without_bom_handling(bytes)
                .0
        })
    }
}

pub const NOT_UTF8: &str = "bytes that are not UTF-8, in a file that otherwise is";
