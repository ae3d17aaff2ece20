//! Chooses the framer's next step from the next byte and the innermost open container.
//!
//! The first byte does not always tell JSON from text: `[` may start a list of events or a logger's timestamp. Such
//! cases are decided by looking a few bytes ahead, which is cheaper than parsing the value and then falling back.

use super::pass::{
    Damage, FramePass, Lookahead, MAX_TEXT_LINE_BYTES, NeedMoreInput, OpenContainer, PROBE_BYTES,
    StepResult,
};
use crate::{
    event::json::{self, ScanError},
    source::dump::repair::{ESCAPE, escape_length},
};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const BYTE_ORDER_MARK_START: u8 = BYTE_ORDER_MARK[0];
/// Separates the values of a JSON text sequence (RFC 7464).
const RECORD_SEPARATOR: u8 = 0x1e;
/// The end-of-file mark that the `copy` command of Windows appends.
const END_OF_FILE_MARK: u8 = 0x1a;

const ZEROS_REMARK: &str = "skipped zero bytes, which a rotation or a crash leaves; after a crash, events may be missing there";

impl FramePass<'_> {
    /// Consumes whatever starts at `at`: a byte of white space, a bracket, a whole record or a line of text.
    #[inline]
    pub fn step(&mut self, at: usize) -> StepResult {
        match self.bytes[at] {
            // Whether a line feed follows decides how lines are counted.
            b'\r' if at + 1 == self.bytes.len() && !self.is_end => Err(NeedMoreInput),
            b'\n' | b'\r' => {
                self.state.start_line();
                Ok(at + 1)
            }
            b' ' | b'\t' => {
                self.state.indent += 1;
                Ok(at + 1)
            }
            BYTE_ORDER_MARK_START if self.bytes[at..].starts_with(BYTE_ORDER_MARK) => {
                Ok(at + BYTE_ORDER_MARK.len())
            }
            BYTE_ORDER_MARK_START
                if BYTE_ORDER_MARK.starts_with(&self.bytes[at..]) && !self.is_end =>
            {
                Err(NeedMoreInput)
            }
            RECORD_SEPARATOR | END_OF_FILE_MARK => Ok(at + 1),
            0 if self.may_skip_zeros() => Ok(self.skip_zeros(at)),
            ESCAPE if let Some(end) = self.end_of_escape(at)? => Ok(end),
            _ => {
                let next = self.read_token(at)?;
                self.state.is_mid_line = true;
                Ok(next)
            }
        }
    }

    #[inline]
    fn read_token(&mut self, at: usize) -> StepResult {
        let byte = self.bytes[at];
        if let Some(damage) = self.state.damage {
            let is_next_record = byte == b'{'
                && !self.state.is_mid_line
                && matches!(damage, Damage::PrettyPrinted { indent } if self.state.indent <= indent);
            if !is_next_record {
                return self.search_damage(at);
            }
            self.state.damage = None;
        }

        let innermost = self.state.open.last().copied();
        match (byte, innermost) {
            (b',', _) => Ok(at + 1),
            (b']', Some(OpenContainer::Array)) | (b'}', Some(OpenContainer::Envelope)) => {
                Ok(self.close_container(at))
            }
            (b'"', Some(OpenContainer::Envelope)) => self.read_member(at),
            (_, Some(OpenContainer::Envelope)) => self.reject_envelope(at),
            (b'{', _) => self.read_object(at),
            (b']' | b'}', None) if self.state.has_lost_container => Ok(at + 1),
            (b'"', None) if self.state.has_lost_container => self.read_member(at),
            (b'[', None) if self.starts_table(at)? => self.read_record(at),
            (b'[', _) if self.starts_array(at)? => self.open_container(at, OpenContainer::Array),
            (b'"', _) if self.starts_quoted_json(at)? => self.read_record(at),
            _ => self.read_text(at),
        }
    }

    /// Reads the object at `at` whole, or steps into it if it is a large envelope.
    #[inline]
    fn read_object(&mut self, at: usize) -> StepResult {
        // The fast path: the batcher recognises a plain event, and stores it without a copy.
        let spacing = self.state.spacing();
        let batcher = &mut self.output.batcher;
        if let Some(end) = batcher.take_in_place(self.bytes, at, spacing) {
            self.output.count_event(self.bytes);
            self.state.has_records = true;
            return Ok(end);
        }

        if self.scan_value(at, PROBE_BYTES)?.is_err() && self.is_envelope(at)? {
            return self.open_container(at, OpenContainer::Envelope);
        }
        self.read_record(at)
    }

    /// Returns the end of the terminal escape sequence at `at`, or `None` if no valid one starts there.
    fn end_of_escape(&self, at: usize) -> Result<Option<usize>, NeedMoreInput> {
        match escape_length(&self.bytes[at..]) {
            Ok(length) => Ok(Some(at + length)),
            Err(ScanError::Incomplete) if !self.is_end => Err(NeedMoreInput),
            Err(_) => Ok(None),
        }
    }

    /// Returns whether zero bytes here are padding between records, and not damage to one.
    ///
    /// A file that is rotated while its writer has it open starts with zeros, and so may the text after a crash.
    fn may_skip_zeros(&self) -> bool {
        self.state.open.is_empty() && !self.state.is_mid_line && self.state.damage.is_none()
    }

    fn skip_zeros(&mut self, at: usize) -> usize {
        self.remark(at, ZEROS_REMARK);
        self.state.has_zeros = true;
        let zeros = self.bytes[at..].iter().take_while(|&&byte| byte == 0);
        at + zeros.count()
    }

    /// Returns whether the bracket starts a table written as lists of values, the first of which is its header.
    fn starts_table(&self, at: usize) -> Result<bool, NeedMoreInput> {
        let Lookahead { bytes, is_final } = self.lookahead(at, MAX_TEXT_LINE_BYTES);
        let mut visible = bytes[at + 1..]
            .iter()
            .filter(|&&byte| !json::is_space(byte));
        match [visible.next(), visible.next(), visible.next()] {
            [Some(b'['), Some(b'"'), Some(third)] => Ok(!b"{[".contains(third)),
            [None, ..] | [Some(b'['), None, _] | [Some(b'['), Some(b'"'), None] if !is_final => {
                Err(NeedMoreInput)
            }
            _ => Ok(false),
        }
    }

    /// Returns whether the bracket starts a JSON array, and not a prefix such as `[2026-10-01 14:02]`.
    fn starts_array(&self, at: usize) -> Result<bool, NeedMoreInput> {
        let Lookahead { bytes, is_final } = self.lookahead(at, MAX_TEXT_LINE_BYTES);
        match bytes.get(json::skip_space(bytes, at + 1)) {
            Some(&next) => Ok(matches!(next, b'{' | b'[' | b']' | b'"' | ESCAPE)),
            None if is_final => Ok(true),
            None => Err(NeedMoreInput),
        }
    }

    /// Returns whether the quote starts a string that contains JSON, and not a title or the rest of a truncated line.
    fn starts_quoted_json(&self, at: usize) -> Result<bool, NeedMoreInput> {
        match self.bytes.get(at + 1) {
            None if !self.is_end => Err(NeedMoreInput),
            next => Ok(matches!(next, Some(b'{' | b'['))),
        }
    }
}
