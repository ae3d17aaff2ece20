//! Takes the events out of one whole value that the framer has come to, repairing it if need be.

use super::{Pass, Step, Wait};
use crate::{
    event::json::{self, Json, ScanError},
    limits,
    source::dump::{
        backslashes,
        decode::NOT_UTF8,
        repair::{self, Flaw, Repaired},
        unwrap::Unwrapper,
    },
};
use std::{borrow::Cow, ops::Range};

impl Pass<'_> {
    pub(super) fn whole(&mut self, at: usize) -> Step {
        let as_written = self.state.is_at_top_level();
        let end = match self.scan(at, limits::RECORD_BYTES)? {
            Ok(end) => {
                self.unwrap(at..end, &self.bytes[at..end], Some(as_written));
                end
            }
            Err(stop) => {
                let Some(Repaired { json, end, flaw }) = self.repair(at, stop)? else {
                    return self.refuse(at, stop);
                };
                self.tell_of(flaw, at..end);
                self.unwrap(at..end, &json, Some(false));
                end
            }
        };
        self.state.has_records = true;
        self.end_reply();
        Ok(end)
    }

    fn repair(&self, at: usize, stop: ScanError) -> Result<Option<Repaired>, Wait> {
        let (bytes, is_final) = self.window(at, limits::RECORD_BYTES);
        if let ScanError::Invalid(fault) = stop
            && backslashes::breaks_at_escape(&bytes[at..=fault])
        {
            let end = match memchr::memchr3(b'\t', b'\n', b'\r', &bytes[at..]) {
                Some(length) => at + length,
                None if is_final => bytes.len(),
                None => return Err(Wait),
            };
            if let Some(json) = backslashes::unescaped_json(&bytes[at..end]) {
                return Ok(Some(Repaired {
                    json: json.into(),
                    end,
                    flaw: Flaw::Backslashes,
                }));
            }
        }
        match matches!(stop, ScanError::Invalid(_)).then(|| repair::repair(bytes, at)) {
            Some(Err(ScanError::Incomplete)) if !is_final => Err(Wait),
            repaired => Ok(repaired.and_then(Result::ok)),
        }
    }

    fn tell_of(&mut self, flaw: Flaw, record: Range<usize>) {
        match flaw {
            Flaw::DecisiveStrayByte => self.location.report(
                self.output,
                self.bytes,
                record.start,
                flaw.explain(),
                &self.bytes[record],
            ),
            _ => self
                .location
                .remark(self.output, self.bytes, record.start, flaw.explain()),
        }
    }

    /// After a value that stands in no other.
    pub(super) fn end_reply(&mut self) {
        if self.state.open.is_empty() {
            let gap = self.output.completeness.end_reply(&self.location.name);
            self.output.note_gap(&self.location.name, gap);
        }
    }

    fn text_of<'j>(&mut self, record: Range<usize>, json: &'j [u8]) -> Option<Cow<'j, str>> {
        if let Some(text) = self
            .location
            .text(self.output, self.bytes, record.clone(), json)
        {
            return Some(text);
        }
        let repaired = repair::with_stray_byte_replaced(json);
        match &repaired {
            Some((_, flaw)) => self.tell_of(*flaw, record),
            None if self.state.damage.is_none() => {
                self.location
                    .report(self.output, self.bytes, record.start, NOT_UTF8, json)
            }
            None => {}
        }
        repaired.map(|(text, _)| text.into())
    }

    /// Takes the events in `json`, a valid value that stands for the `record` of the buffer. With `expected`, which
    /// says whether an event keeps its white space, anything else is a problem. Gives whether it was an event or a
    /// wrapper.
    pub(super) fn unwrap(
        &mut self,
        record: Range<usize>,
        json: &[u8],
        expected: Option<bool>,
    ) -> bool {
        let Some(text) = self.text_of(record.clone(), json) else {
            return false;
        };
        let mut unwrapper = Unwrapper::new(self.output, self.bytes);
        let is_taken = match expected {
            Some(as_written) => {
                unwrapper.expect(Json::scanned(&text), as_written);
                true
            }
            None => unwrapper.take(Json::scanned(&text), None, false),
        };
        unwrapper.report(self.location, record.start);
        is_taken
    }

    /// Takes a line that is nothing but an event in base64 or the like, and gives whether it was.
    pub(super) fn take_encoded_line(&mut self, at: usize, line: &[u8]) -> bool {
        let Some(text) = str::from_utf8(line)
            .ok()
            .filter(|text| !text.trim().contains(' '))
        else {
            return false;
        };
        let mut unwrapper = Unwrapper::new(self.output, self.bytes);
        let is_taken = unwrapper.take(Json::scanned(&json::quote(text)), None, false);
        unwrapper.report(self.location, at);
        self.state.has_records |= is_taken;
        is_taken
    }
}
