//! Reports damage, which is input that cannot be parsed or repaired, and recovers from it.
//!
//! A damaged record is reported once. Its remainder is then searched for whole events without further reports, because
//! a writer that was interrupted often continues with the next event on the same line.

use super::{
    pass::{Damage, FramePass, NeedMoreInput, StepResult},
    surrounding_text::{BINARY_DATA, describe_file_of_text},
};
use crate::{event::json::ScanError, limits, text};
use memchr::{memchr2, memchr3};

/// The most of a damaged record that is passed on to be quoted in its problem.
const MAX_OFFENDING_BYTES: usize = 400;
/// The number of bytes that show whether a record is pretty-printed.
const PRETTY_START_BYTES: usize = 2;

const TRUNCATED_LIST: &str =
    "the file is cut short: it ends inside a list of events, so later ones are missing";

impl FramePass<'_> {
    /// Reports the value at `at`, whose scan has failed with `error`, as damage.
    pub fn reject_value(&mut self, at: usize, error: ScanError) -> StepResult {
        let cause = match error {
            ScanError::TooDeep => {
                format!(
                    "nested deeper than the limit of {} levels",
                    limits::MAX_NESTING_DEPTH
                )
            }
            ScanError::Incomplete if self.bytes.len() - at >= limits::MAX_RECORD_BYTES => {
                format!(
                    "a record larger than the limit of {} MiB",
                    limits::MAX_RECORD_BYTES >> 20
                )
            }
            ScanError::Incomplete => "the record is cut short: the file ends inside it".into(),
            ScanError::Invalid(error_at) => self.describe_invalid_json(at, error_at),
        };
        self.start_damage(at, &cause)
    }

    fn describe_invalid_json(&self, start: usize, error_at: usize) -> String {
        let is_on_first_line = memchr2(b'\n', b'\r', &self.bytes[start..=error_at]).is_none();
        if is_on_first_line {
            let byte_number = error_at - start + 1;
            format!("invalid JSON at byte {byte_number} of the record")
        } else if self.is_pretty_printed(start) {
            let lines = self.bytes[start..error_at].split(|&byte| byte == b'\n');
            format!("invalid JSON, {} lines into the record", lines.count())
        } else {
            "the record is cut short: its line ends inside it".into()
        }
    }

    fn is_pretty_printed(&self, at: usize) -> bool {
        matches!(self.bytes[at..], [b'{' | b'[', b'\n' | b'\r', ..])
    }

    /// Reports a problem at `at`, abandons the open containers, and starts to search for the next event.
    pub fn start_damage(&mut self, at: usize, cause: &str) -> StepResult {
        if self.bytes.len() < at + PRETTY_START_BYTES && !self.is_end {
            return Err(NeedMoreInput);
        }

        let mut offending = &self.lookahead(at, MAX_OFFENDING_BYTES).bytes[at..];
        let damage = if self.is_pretty_printed(at) {
            Damage::PrettyPrinted {
                indent: self.state.indent,
            }
        } else {
            if let Some(line_length) = memchr2(b'\n', b'\r', offending) {
                offending = &offending[..line_length];
            }
            Damage::SingleLine
        };
        self.report(at, cause, offending);

        self.state.has_lost_container |= !self.state.open.is_empty();
        self.state.open.clear();
        self.state.damage = Some(damage);
        self.state.has_records = true;
        Ok(at + 1)
    }

    /// Skips to the next brace or line ending, or takes the events in the object at `at`. An event ends the damage.
    pub fn search_damage(&mut self, at: usize) -> StepResult {
        if self.bytes[at] != b'{' {
            let distance = memchr3(b'{', b'\n', b'\r', &self.bytes[at..]);
            return Ok(distance.map_or(self.bytes.len(), |distance| at + distance));
        }
        let Ok(end) = self.scan_value(at, limits::MAX_RECORD_BYTES)? else {
            return Ok(at + 1);
        };

        let events_before = self.output.event_count;
        self.take_any_events(at..end);
        if self.output.event_count > events_before {
            self.state.damage = None;
        }
        Ok(end)
    }

    /// Reports what only the end of the file can show: that it is truncated, or that it had no records at all.
    pub fn finish_file(&mut self) {
        let reply_gap = self.output.completeness.end_reply(&self.location.name);
        let file_gap = self.output.completeness.end_file();
        self.output
            .report_incompleteness(&self.location.name, reply_gap.or(file_gap));

        let end = self.bytes.trim_ascii_end().len();
        let title_lines = self.state.surrounding_text.title_lines;
        if !self.state.open.is_empty() {
            self.report(end, TRUNCATED_LIST, b"");
        } else if self.state.has_zeros && !self.state.has_records {
            self.report(end, BINARY_DATA, b"");
        } else if title_lines > 0 && !self.state.has_records {
            let first_line = self.state.surrounding_text.first_title.clone().into_bytes();
            self.report(end, describe_file_of_text(&first_line), &first_line);
        } else if title_lines > 0 {
            self.output.notices.push(format!(
                "{}: skipped {} of text above the events",
                self.location.name,
                text::format_count(title_lines, "line")
            ));
        }
    }
}
