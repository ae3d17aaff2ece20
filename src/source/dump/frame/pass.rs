//! The framer's state, and the view of one buffer that all of its steps share.
//!
//! A step never looks further ahead than a fixed limit. That bounds the memory that a file can take, and the bytes
//! within the limit are the same however the input was split into chunks.

use super::surrounding_text::SurroundingText;
use crate::{
    event::{
        json::{self, ScanError},
        tokenizer::Spacing,
    },
    source::dump::{decode::TextLocation, output::ReadOutput},
};

/// An object that ends within this many bytes is read whole, even if it is an envelope around events.
pub const PROBE_BYTES: usize = 8 << 10;
/// The limit for a title, an HTTP header or a logger's prefix.
pub const MAX_TEXT_LINE_BYTES: usize = 8 << 10;

/// A step cannot be decided until more bytes have arrived.
pub struct NeedMoreInput;

/// The offset at which the next step starts.
pub type StepResult = Result<usize, NeedMoreInput>;

/// A JSON container that the framer has stepped into.
#[derive(Clone, Copy, PartialEq)]
pub enum OpenContainer {
    Array,
    /// An object around a list of events.
    Envelope,
}

/// A record that could not be parsed, and whose remainder is being searched for events.
#[derive(Clone, Copy)]
pub enum Damage {
    /// The damage ends with its line.
    SingleLine,
    /// The record is pretty-printed, so lines that are indented deeper than `indent` are part of the same damage.
    PrettyPrinted { indent: usize },
}

/// What the framer remembers from one buffer to the next.
#[derive(Default)]
pub struct FrameState {
    /// The containers around the current position, outermost first.
    pub open: Vec<OpenContainer>,
    /// Whether the outermost open envelope has contained a list.
    pub has_list: bool,
    pub damage: Option<Damage>,
    /// Whether damage has cleared `open`, so that the remainders of those containers may still appear.
    pub has_lost_container: bool,
    /// Whether the line has had anything besides the `indent` spaces that it starts with.
    pub is_mid_line: bool,
    pub indent: usize,
    /// Whether the file has had any JSON or damage. Text after that is not a title.
    pub has_records: bool,
    /// Whether the line starts with a logger's prefix, in which case plain text may follow its event too.
    pub has_prefix: bool,
    /// Whether zero bytes have been skipped.
    pub has_zeros: bool,
    pub surrounding_text: SurroundingText,
}

impl FrameState {
    /// Returns whether the position is known to be outside every container.
    pub fn is_at_top_level(&self) -> bool {
        self.open.is_empty() && !self.has_lost_container
    }

    /// Returns what happens to the white space of an event here. Only a top-level record is kept as it was written.
    #[inline]
    pub fn spacing(&self) -> Spacing {
        if self.is_at_top_level() {
            Spacing::AsWritten
        } else {
            Spacing::Removed
        }
    }

    /// Resets whatever lasts for only one line.
    #[inline]
    pub fn start_line(&mut self) {
        self.is_mid_line = false;
        self.has_prefix = false;
        self.indent = 0;
        if matches!(self.damage, Some(Damage::SingleLine)) {
            self.damage = None;
        }
    }
}

/// One pass of the framer over one buffer. Every `at` in its methods is an offset into `bytes`.
pub struct FramePass<'a> {
    pub state: &'a mut FrameState,
    pub bytes: &'a [u8],
    /// Whether the file ends with `bytes`.
    pub is_end: bool,
    pub location: &'a mut TextLocation,
    pub output: &'a mut ReadOutput,
}

/// The part of the buffer that a step may look at.
pub struct Lookahead<'a> {
    /// The buffer from its start up to the limit, so that offsets into the buffer are valid here too.
    pub bytes: &'a [u8],
    /// Whether further input would add nothing, because the limit or the end of the file has been reached.
    pub is_final: bool,
}

impl Lookahead<'_> {
    /// Returns the offset of the first line ending from `at` on, or the end of a final lookahead that has none.
    pub fn line_end(&self, at: usize) -> Result<usize, NeedMoreInput> {
        match memchr::memchr2(b'\n', b'\r', &self.bytes[at..]) {
            Some(length) => Ok(at + length),
            None if self.is_final => Ok(self.bytes.len()),
            None => Err(NeedMoreInput),
        }
    }
}

impl<'a> FramePass<'a> {
    /// Returns the buffer up to `limit` bytes past `at`.
    pub fn lookahead(&self, at: usize, limit: usize) -> Lookahead<'a> {
        let end = at + limit;
        Lookahead {
            bytes: &self.bytes[..end.min(self.bytes.len())],
            is_final: self.is_end || end <= self.bytes.len(),
        }
    }

    /// Returns the end of the JSON value at `at`, or why there is no valid value.
    ///
    /// [`ScanError::Incomplete`] is final here: the file ends inside the value, or the value is longer than `limit`.
    pub fn scan_value(
        &self,
        at: usize,
        limit: usize,
    ) -> Result<Result<usize, ScanError>, NeedMoreInput> {
        let Lookahead { bytes, is_final } = self.lookahead(at, limit);
        match json::scan(bytes, at) {
            Err(ScanError::Incomplete) if !is_final => Err(NeedMoreInput),
            // A number at the end of the buffer may have more digits.
            Ok(end) if end == bytes.len() && !is_final && bytes[end - 1].is_ascii_digit() => {
                Err(NeedMoreInput)
            }
            result => Ok(result),
        }
    }

    /// Reports a problem on the line of `at`. `offending` is the text to quote, which may be empty.
    pub fn report(&mut self, at: usize, cause: &str, offending: &[u8]) {
        self.location
            .report(self.output, self.bytes, at, cause, offending);
    }

    /// Adds a notice about the line of `at`, unless the file already has the same notice.
    pub fn remark(&mut self, at: usize, remark: &str) {
        self.location.remark(self.output, self.bytes, at, remark);
    }

    /// Reports whether a search engine's reply was incomplete, if the value that has just ended was a top-level one.
    pub fn end_reply(&mut self) {
        if self.state.open.is_empty() {
            let gap = self.output.completeness.end_reply(&self.location.name);
            self.output.report_incompleteness(&self.location.name, gap);
        }
    }
}
