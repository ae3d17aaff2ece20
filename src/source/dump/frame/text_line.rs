//! Handles a line, or the rest of one, that does not start as JSON.
//!
//! It may be a title, an HTTP header, a logger's prefix before an event, or an event in base64. Only text that is
//! recognised is skipped. Anything else may be the remainder of an event, and so is reported as damage.

use super::{
    pass::{FramePass, MAX_TEXT_LINE_BYTES, NeedMoreInput, StepResult},
    surrounding_text::{describe_line, is_plain_text, is_tool_output},
};
use crate::{limits, source::dump::console};

impl FramePass<'_> {
    /// Consumes the text at `at`, up to the end of its line or up to the event that it is the prefix of.
    pub fn read_text(&mut self, at: usize) -> StepResult {
        let line_end = self.end_of_text_line(at)?;
        let line = &self.bytes[at..line_end];
        let is_line_start = !self.state.is_mid_line && self.state.open.is_empty();
        let is_within_limit = line.len() < MAX_TEXT_LINE_BYTES;

        // This need not be the start of a line: `curl -i` in a loop puts the next status line right after a body.
        if is_within_limit && self.state.open.is_empty() && self.accept_harmless_text(line) {
            return Ok(line_end);
        }
        if !is_line_start {
            return self.start_damage(at, describe_line(line));
        }

        if let Some(brace) = memchr::memchr(b'{', line) {
            if is_plain_text(&line[..brace]) {
                self.state.has_prefix = true;
                return Ok(at + prefix_length(line, brace));
            }
        } else if self.take_encoded_line(at, line) || (is_within_limit && self.accept_title(line)) {
            return Ok(line_end);
        }
        self.start_damage(at, describe_line(line))
    }

    /// Returns the end of the line, or the offset at which it passes its limit.
    fn end_of_text_line(&self, at: usize) -> Result<usize, NeedMoreInput> {
        let lookahead = self.lookahead(at, MAX_TEXT_LINE_BYTES);
        let end = lookahead.line_end(at)?;

        // A delivery stream's record in base64 may contain many events, and be far longer than a line of text.
        if end - at == MAX_TEXT_LINE_BYTES && is_base64_record(&self.bytes[at..end]) {
            return self.lookahead(at, limits::MAX_RECORD_BYTES).line_end(at);
        }
        Ok(end)
    }

    /// Returns whether text outside every container can be skipped without a notice.
    fn accept_harmless_text(&mut self, line: &[u8]) -> bool {
        let state = &mut *self.state;
        state.surrounding_text.accept_http_header(line)
            || console::is_code_fence(line)
            || is_tool_output(line)
            || (state.has_prefix && is_plain_text(line))
            || (state.has_records && !state.is_mid_line && console::is_decoration(line))
    }

    fn accept_title(&mut self, line: &[u8]) -> bool {
        !self.state.has_records && self.state.surrounding_text.accept_title(line)
    }
}

/// Returns the length of a logger's prefix, given the index of the first brace in its line.
///
/// The JSON may start one byte before the brace: in `msg="{\"id\":…}"` it is a string, and in `events: [{…}]` a list.
fn prefix_length(line: &[u8], brace: usize) -> usize {
    let before = &line[..brace];
    let is_in_list = before.ends_with(b"[");
    let is_in_string = before.ends_with(b"\"") && line.get(brace + 1) == Some(&b'\\');
    if (is_in_list || is_in_string) && brace > 1 {
        brace - 1
    } else {
        brace
    }
}

/// Returns whether `text` is the start of JSON (`eyJ`) or of gzip data (`H4sI`) in base64.
fn is_base64_record(text: &[u8]) -> bool {
    let is_base64 = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/=-_".contains(byte);
    (text.starts_with(b"eyJ") || text.starts_with(b"H4sI")) && text.iter().all(is_base64)
}
