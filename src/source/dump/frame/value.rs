//! Takes the events out of one record, which is a JSON value that is read whole.
//!
//! This is the slow path, for every record that is not a plain event. The record is repaired if it is almost JSON,
//! decoded as text, and passed to an [`Unwrapper`], which finds the events in it.

use super::pass::{FramePass, Lookahead, NeedMoreInput, StepResult};
use crate::{
    event::{
        json::{self, Json, ScanError},
        tokenizer::Spacing,
    },
    limits,
    source::dump::{
        backslashes,
        decode::NOT_UTF8,
        repair::{self, Flaw, Repaired},
        unwrap::Unwrapper,
    },
};
use std::{borrow::Cow, ops::Range};

impl FramePass<'_> {
    /// Reads the value at `at` whole, and takes its events. A value that cannot contain events is reported.
    pub fn read_record(&mut self, at: usize) -> StepResult {
        let end = match self.scan_value(at, limits::MAX_RECORD_BYTES)? {
            Ok(end) => {
                let spacing = self.state.spacing();
                self.expect_events(at..end, &self.bytes[at..end], spacing);
                end
            }
            Err(error) => {
                let Some(Repaired { json, end, flaw }) = self.try_repair(at, error)? else {
                    return self.reject_value(at, error);
                };
                self.report_flaw(flaw, at..end);
                self.expect_events(at..end, &json, Spacing::Removed);
                end
            }
        };

        self.state.has_records = true;
        self.end_reply();
        Ok(end)
    }

    /// Takes any events in the valid JSON at `record`. Returns whether it is an event or a wrapper of events.
    pub fn take_any_events(&mut self, record: Range<usize>) -> bool {
        let Some(text) = self.decode(record.clone(), &self.bytes[record.clone()]) else {
            return false;
        };
        self.take_from_json(record.start, &text)
    }

    /// Takes the events from a line that is nothing but base64 or a similar encoding. Returns whether it was that.
    pub fn take_encoded_line(&mut self, at: usize, line: &[u8]) -> bool {
        let Ok(text) = str::from_utf8(line) else {
            return false;
        };
        if text.trim().contains(' ') {
            return false;
        }

        let is_taken = self.take_from_json(at, &json::quote(text));
        self.state.has_records |= is_taken;
        is_taken
    }

    fn take_from_json(&mut self, at: usize, json: &str) -> bool {
        let mut unwrapper = Unwrapper::new(self.output, self.bytes);
        let is_taken = unwrapper.take(Json::from_valid(json));
        unwrapper.report(self.location, at);
        is_taken
    }

    /// Takes the events in `json`, which is the valid form of the bytes at `record`. Anything else in it is a problem.
    fn expect_events(&mut self, record: Range<usize>, json: &[u8], spacing: Spacing) {
        let Some(text) = self.decode(record.clone(), json) else {
            return;
        };
        let mut unwrapper = Unwrapper::new(self.output, self.bytes);
        unwrapper.expect_events(Json::from_valid(&text), spacing);
        unwrapper.report(self.location, record.start);
    }

    /// Returns the value at `at`, whose scan has failed with `error`, as valid JSON, or `None` if it is beyond repair.
    fn try_repair(&self, at: usize, error: ScanError) -> Result<Option<Repaired>, NeedMoreInput> {
        let ScanError::Invalid(error_at) = error else {
            return Ok(None);
        };
        let Lookahead { bytes, is_final } = self.lookahead(at, limits::MAX_RECORD_BYTES);

        if backslashes::breaks_at_escape(&bytes[at..=error_at]) {
            // The value is a cell in a database's text format, so it ends at a tab or with its line.
            let end = match memchr::memchr3(b'\t', b'\n', b'\r', &bytes[at..]) {
                Some(length) => at + length,
                None if is_final => bytes.len(),
                None => return Err(NeedMoreInput),
            };
            if let Some(json) = backslashes::unescape_json(&bytes[at..end]) {
                return Ok(Some(Repaired {
                    json: json.into(),
                    end,
                    flaw: Flaw::Backslashes,
                }));
            }
        }

        match repair::repair(bytes, at) {
            Err(ScanError::Incomplete) if !is_final => Err(NeedMoreInput),
            result => Ok(result.ok()),
        }
    }

    /// Reports a repair: as a problem if the event may be misread, and otherwise as a notice.
    fn report_flaw(&mut self, flaw: Flaw, record: Range<usize>) {
        if flaw == Flaw::DecisiveStrayByte {
            self.report(record.start, flaw.explain(), &self.bytes[record]);
        } else {
            self.remark(record.start, flaw.explain());
        }
    }

    /// Returns `json`, which comes from the bytes at `record`, as text, or `None` if it has several invalid bytes.
    fn decode<'j>(&mut self, record: Range<usize>, json: &'j [u8]) -> Option<Cow<'j, str>> {
        let decoded = self
            .location
            .decode(self.output, self.bytes, record.clone(), json);
        if decoded.is_some() {
            return decoded;
        }

        if let Some((text, flaw)) = repair::replace_stray_byte(json) {
            self.report_flaw(flaw, record);
            return Some(text.into());
        }
        // Damage has been reported already.
        if self.state.damage.is_none() {
            self.report(record.start, NOT_UTF8, json);
        }
        None
    }
}
