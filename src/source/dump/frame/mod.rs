//! Finds JSON records in a stream of bytes. It steps into arrays and envelopes rather than holding
//! them, so that they may be of any size, and after damage it seeks the next whole event.
//!
//! Each step either decides on bytes that are there or waits for more, so the outcome does not
//! depend on how the bytes were chunked.

mod surrounding_text;

mod value;

pub use surrounding_text::{is_fence, is_prefix};

use super::{
    console,
    decode::TextLocation,
    output::ReadOutput,
    repair::escape_length,
    unwrap::{FOREIGN, is_event_key, is_list_key},
};
use crate::{
    event::json::{self, Json, ScanError},
    limits,
};
use memchr::{memchr2, memchr3};
use surrounding_text::SurroundingText;

/// An object that ends within this many bytes is read whole, whatever it is.
const PROBE_BYTES: usize = 8 << 10;
/// The longest title, header or prefix.
const TEXT_LINE_BYTES: usize = 8 << 10;
const BOM: &[u8] = "\u{feff}".as_bytes();

#[derive(Clone, Copy, PartialEq)]
enum Open {
    Array,
    Object,
}

/// The rest of a damaged record is being searched for events.
#[derive(Clone, Copy)]
struct Damage {
    /// For a pretty-printed record, its indentation: deeper lines are more of the same damage.
    indent: Option<usize>,
}

/// More bytes are needed before anything can be said.
struct Wait;
type Step = Result<usize, Wait>;

#[derive(Default)]
pub struct Framer {
    open: Vec<Open>,
    /// Whether the outermost open object has had a list in it.
    has_list: bool,
    damage: Option<Damage>,
    /// Damage has lost track of a wrapper, whose closing parts may therefore turn up.
    has_lost_wrapper: bool,
    /// Whether the line has had more than the `indent` spaces that it starts with.
    is_mid_line: bool,
    indent: usize,
    has_records: bool,
    /// The line starts with a logger's prefix, so plain text may follow its event too.
    has_prefix: bool,
    has_zeros: bool,
    surrounding_text: SurroundingText,
}

/// One pass over one buffer.
struct Pass<'a> {
    state: &'a mut Framer,
    bytes: &'a [u8],
    is_end: bool,
    location: &'a mut TextLocation,
    output: &'a mut ReadOutput,
}

impl Framer {
    /// Whether it is inside no list and no envelope, as far as it knows.
    pub fn is_at_top_level(&self) -> bool {
        self.open.is_empty() && !self.has_lost_wrapper
    }

    /// Whether a line with an event would be read as just that, and leave it as it is.
    pub fn is_between_records(&self) -> bool {
        self.is_at_top_level()
            && self.has_records
            && self.damage.is_none()
            && !self.is_mid_line
            && self.indent == 0
    }

    /// Reads from `at` as far as can be decided, and gives how far that is.
    pub fn advance(
        &mut self,
        bytes: &[u8],
        mut at: usize,
        is_end: bool,
        location: &mut TextLocation,
        output: &mut ReadOutput,
    ) -> usize {
        let mut pass = Pass {
            state: self,
            bytes,
            is_end,
            location,
            output,
        };
        while at < bytes.len() {
            let Ok(next) = pass.step(at) else { return at };
            at = next;
        }
        if is_end {
            pass.finish();
        }
        at
    }
}

impl Pass<'_> {
    #[inline]
    fn step(&mut self, at: usize) -> Step {
        match self.bytes[at] {
            // Whether a line feed follows decides how lines are counted.
            b'\r' if at + 1 == self.bytes.len() && !self.is_end => Err(Wait),
            b'\n' | b'\r' => {
                (
                    self.state.is_mid_line,
                    self.state.has_prefix,
                    self.state.indent,
                ) = (false, false, 0);
                self.state.damage.take_if(|damage| damage.indent.is_none());
                Ok(at + 1)
            }
            b' ' | b'\t' => {
                self.state.indent += 1;
                Ok(at + 1)
            }
            0xef if self.bytes[at..].starts_with(BOM) => Ok(at + BOM.len()),
            0xef if BOM.starts_with(&self.bytes[at..]) && !self.is_end => Err(Wait),
            // The separator of JSON sequences, and the end-of-file mark that `copy` appends.
            0x1e | 0x1a => Ok(at + 1),
            0 if self.state.open.is_empty()
                && !self.state.is_mid_line
                && self.state.damage.is_none() =>
            {
                Ok(self.zeros(at))
            }
            0x1b if let length @ (Ok(_) | Err(ScanError::Incomplete)) =
                escape_length(&self.bytes[at..])
                && (length.is_ok() || !self.is_end) =>
            {
                length.map(|length| at + length).map_err(|_| Wait)
            }
            _ => {
                let next = self.token(at)?;
                self.state.is_mid_line = true;
                Ok(next)
            }
        }
    }

    #[inline]
    fn token(&mut self, at: usize) -> Step {
        let (byte, state) = (self.bytes[at], &mut *self.state);
        if let Some(damage) = state.damage {
            let is_next_record = byte == b'{'
                && !state.is_mid_line
                && damage.indent.is_some_and(|indent| state.indent <= indent);
            if !is_next_record {
                return self.seek(at);
            }
            state.damage = None;
        }
        let (open, has_lost_wrapper) = (state.open.last().copied(), state.has_lost_wrapper);
        match (byte, open) {
            (b',', _) => Ok(at + 1),
            (b']', Some(Open::Array)) | (b'}', Some(Open::Object)) => Ok(self.close(at)),
            (b'"', Some(Open::Object)) => self.member(at),
            (_, Some(Open::Object)) => {
                self.damaged(at, "the envelope around the events breaks off here")
            }
            (b'{', _) => self.record(at),
            (b']' | b'}', None) if has_lost_wrapper => Ok(at + 1),
            (b'"', None) if has_lost_wrapper => self.member(at),
            (b'[', None) if self.opens_rows(at)? => self.whole(at),
            (b'[', _) if self.opens_list(at)? => self.enter(at, Open::Array),
            (b'"', _) if self.holds_json(at)? => self.whole(at),
            _ => self.text(at),
        }
    }

    /// The `length` bytes from `at`, and whether they are all that will ever be there.
    fn window(&self, at: usize, length: usize) -> (&[u8], bool) {
        let end = at + length;
        (
            &self.bytes[..end.min(self.bytes.len())],
            self.is_end || end <= self.bytes.len(),
        )
    }

    /// A file that is rotated while its writer has it open starts with zeros, and so may what follows a crash.
    fn zeros(&mut self, at: usize) -> usize {
        let remark = "skipped zero bytes, which a rotation or a crash leaves; after a crash, events may be missing there";
        self.location.remark(self.output, self.bytes, at, remark);
        self.state.has_zeros = true;
        at + self.bytes[at..]
            .iter()
            .take_while(|&&byte| byte == 0)
            .count()
    }

    /// Whether the bracket starts a table as lists of values, the first of which is its header.
    fn opens_rows(&self, at: usize) -> Result<bool, Wait> {
        let (bytes, is_final) = self.window(at, TEXT_LINE_BYTES);
        let mut marks = bytes[at + 1..]
            .iter()
            .filter(|&&byte| !json::is_space(byte));
        match [marks.next(), marks.next(), marks.next()] {
            [Some(b'['), Some(b'"'), Some(third)] => Ok(!b"{[".contains(third)),
            [None, ..] | [Some(b'['), None, _] | [Some(b'['), Some(b'"'), None] if !is_final => {
                Err(Wait)
            }
            _ => Ok(false),
        }
    }

    /// Whether the bracket starts JSON, rather than a prefix such as `[2026-10-01 14:02]`.
    fn opens_list(&self, at: usize) -> Result<bool, Wait> {
        let (bytes, is_final) = self.window(at, TEXT_LINE_BYTES);
        match bytes.get(json::skip_space(bytes, at + 1)) {
            Some(next) => Ok(b"{[]\"\x1b".contains(next)),
            None if is_final => Ok(true),
            None => Err(Wait),
        }
    }

    /// Whether the quote starts JSON in a string, rather than a title or the rest of a torn line.
    fn holds_json(&self, at: usize) -> Result<bool, Wait> {
        match self.bytes.get(at + 1) {
            None if !self.is_end => Err(Wait),
            next => Ok(matches!(next, Some(b'{' | b'['))),
        }
    }

    fn enter(&mut self, at: usize, open: Open) -> Step {
        if self.state.open.len() >= limits::DEPTH {
            return self.refuse(at, ScanError::TooDeep);
        }
        self.state.has_list =
            open == Open::Array || (self.state.has_list && !self.state.open.is_empty());
        self.state.has_records = true;
        self.state.open.push(open);
        Ok(at + 1)
    }

    fn close(&mut self, at: usize) -> usize {
        self.state.open.pop();
        if self.state.open.is_empty() && !self.state.has_list {
            self.location
                .report(self.output, self.bytes, at, FOREIGN, b"");
        }
        self.end_reply();
        at + 1
    }

    /// The end of the value at `at`. `ScanError::Incomplete` is final: cut short, or past the limit.
    fn scan(&self, at: usize, limit: usize) -> Result<Result<usize, ScanError>, Wait> {
        let (bytes, is_final) = self.window(at, limit);
        match json::scan(bytes, at) {
            Err(ScanError::Incomplete) if !is_final => Err(Wait),
            // A number at the end of the buffer may go on.
            Ok(end) if end == bytes.len() && !is_final && bytes[end - 1].is_ascii_digit() => {
                Err(Wait)
            }
            outcome => Ok(outcome),
        }
    }

    #[inline]
    fn record(&mut self, at: usize) -> Step {
        let as_written = self.state.is_at_top_level();
        if let Some(end) = self
            .output
            .batcher
            .take_in_place(self.bytes, at, as_written)
        {
            self.output.count_event(self.bytes);
            self.state.has_records = true;
            return Ok(end);
        }
        if self.scan(at, PROBE_BYTES)?.is_err() && self.is_envelope(at)? {
            return self.enter(at, Open::Object);
        }
        self.whole(at)
    }

    /// Whether the object has a key for a list of events before any key of an event.
    fn is_envelope(&self, open: usize) -> Result<bool, Wait> {
        let (bytes, is_final) = self.window(open, PROBE_BYTES * 8);
        let mut at = open;
        let outcome = loop {
            let key = json::skip_space(bytes, at + 1);
            let (key_end, value) = match json::scan_key(bytes, key) {
                Ok((_, value)) if value == bytes.len() => break ScanError::Incomplete,
                Ok(found) => found,
                Err(stop) => break stop,
            };
            let key = String::from_utf8_lossy(&bytes[key + 1..key_end - 1]);
            if is_event_key(&key, bytes[value] == b'[') || leads_to_list(&key, bytes[value]) {
                return Ok(leads_to_list(&key, bytes[value]));
            }
            match json::scan(bytes, value).map(|end| json::skip_space(bytes, end)) {
                Ok(end) if bytes.get(end).is_none_or(|&byte| byte == b',') => at = end,
                Ok(_) => return Ok(false),
                Err(stop) => break stop,
            }
        };
        if outcome == ScanError::Incomplete && !is_final {
            Err(Wait)
        } else {
            Ok(false)
        }
    }

    /// One key and its value in an envelope.
    fn member(&mut self, at: usize) -> Step {
        let (bytes, is_final) = self.window(at, PROBE_BYTES);
        let (key_end, value) = match json::scan_key(bytes, at) {
            Ok((key_end, value)) if value < bytes.len() => (key_end, value),
            Ok(_) | Err(ScanError::Incomplete) if !is_final => return Err(Wait),
            _ => return self.damaged(at, "the envelope around the events breaks off here"),
        };
        let opener = self.bytes[value];
        let key = String::from_utf8_lossy(&self.bytes[at + 1..key_end - 1]).to_ascii_lowercase();
        if leads_to_list(&key, opener) {
            self.output.completeness.observe(&key, Json::NULL);
            return self.enter(
                value,
                if opener == b'[' {
                    Open::Array
                } else {
                    Open::Object
                },
            );
        }
        match self.scan(value, limits::RECORD_BYTES)? {
            Ok(end) => {
                str::from_utf8(&self.bytes[value..end])
                    .iter()
                    .for_each(|text| self.output.completeness.observe(&key, Json::scanned(text)));
                self.state.has_list |= self.unwrap(value..end, &self.bytes[value..end], None)
                    || &self.bytes[at..key_end] == b"\"search_after\"";
                Ok(end)
            }
            Err(stop) => self.refuse(value, stop),
        }
    }

    fn refuse(&mut self, at: usize, stop: ScanError) -> Step {
        let cause = match stop {
            ScanError::TooDeep => {
                format!("nested deeper than the limit of {} levels", limits::DEPTH)
            }
            ScanError::Incomplete if self.bytes.len() - at >= limits::RECORD_BYTES => {
                format!(
                    "a record larger than the limit of {} MiB",
                    limits::RECORD_BYTES >> 20
                )
            }
            ScanError::Incomplete => "the record is cut short: the file ends inside it".into(),
            ScanError::Invalid(fault) => {
                let is_pretty = self.is_pretty(at);
                match memchr2(b'\n', b'\r', &self.bytes[at..=fault]) {
                    Some(_) if !is_pretty => {
                        "the record is cut short: its line ends inside it".into()
                    }
                    Some(_) => format!(
                        "invalid JSON, {} lines into the record",
                        self.bytes[at..fault].split(|&byte| byte == b'\n').count()
                    ),
                    None => format!("invalid JSON at byte {} of the record", fault - at + 1),
                }
            }
        };
        self.damaged(at, &cause)
    }

    fn is_pretty(&self, at: usize) -> bool {
        matches!(self.bytes[at..], [b'{' | b'[', b'\n' | b'\r', ..])
    }

    fn damaged(&mut self, at: usize, cause: &str) -> Step {
        if self.bytes.len() < at + 2 && !self.is_end {
            return Err(Wait);
        }
        let is_pretty = self.is_pretty(at);
        let offending = self.window(at, 400).0[at..]
            .split(|byte| !is_pretty && b"\n\r".contains(byte))
            .next();
        let offending = offending.unwrap_or_default().to_vec();
        self.location
            .report(self.output, self.bytes, at, cause, &offending);
        let state = &mut *self.state;
        state.has_lost_wrapper |= !std::mem::take(&mut state.open).is_empty();
        state.damage = Some(Damage {
            indent: is_pretty.then_some(state.indent),
        });
        state.has_records = true;
        Ok(at + 1)
    }

    /// After damage: skips to the next brace, and takes what stands there if it holds events.
    fn seek(&mut self, at: usize) -> Step {
        if self.bytes[at] != b'{' {
            return Ok(memchr3(b'{', b'\n', b'\r', &self.bytes[at..])
                .map_or(self.bytes.len(), |found| at + found));
        }
        let Ok(end) = self.scan(at, limits::RECORD_BYTES)? else {
            return Ok(at + 1);
        };
        let before = self.output.event_count;
        self.unwrap(at..end, &self.bytes[at..end], None);
        self.state
            .damage
            .take_if(|_| self.output.event_count > before);
        Ok(end)
    }

    /// Something that is not JSON: a title, a header, a prefix before an event, or garbage.
    fn text(&mut self, at: usize) -> Step {
        let (bytes, is_final) = self.window(at, TEXT_LINE_BYTES);
        let line_end = match memchr2(b'\n', b'\r', &bytes[at..]) {
            Some(length) => at + length,
            None if bytes.len() - at == TEXT_LINE_BYTES && is_base64(&bytes[at..]) => {
                self.end_of_long_line(at)?
            }
            None if is_final => bytes.len(),
            None => return Err(Wait),
        };
        let line = &self.bytes[at..line_end];
        let is_line_start = !self.state.is_mid_line && self.state.open.is_empty();
        let is_whole = line.len() < TEXT_LINE_BYTES;
        // `curl -i` in a loop puts the next status line right after a body.
        if is_whole
            && self.state.open.is_empty()
            && (self.state.surrounding_text.is_header(line)
                || surrounding_text::is_fence(line)
                || surrounding_text::is_of_a_tool(line)
                || (self.state.has_prefix && is_prefix(line))
                || (self.state.has_records && is_line_start && console::is_decoration(line)))
        {
            return Ok(line_end);
        }
        match memchr::memchr(b'{', line) {
            Some(brace) if is_line_start && is_prefix(&line[..brace]) => {
                self.state.has_prefix = true;
                // In `msg="{\"id\":…}"` the event is a string, and in `events: [{…}]` a list.
                let is_inside = line[..brace].ends_with(b"[")
                    || (line[..brace].ends_with(b"\"") && line.get(brace + 1) == Some(&b'\\'));
                Ok(at + brace - usize::from(is_inside && brace > 1))
            }
            None if is_line_start && self.take_encoded_line(at, line) => Ok(line_end),
            None if is_line_start
                && is_whole
                && !self.state.has_records
                && self.state.surrounding_text.is_title(line) =>
            {
                Ok(line_end)
            }
            _ => self.damaged(at, surrounding_text::describe(line)),
        }
    }

    /// A delivery stream's record in base64 may hold many events, and be far longer than a line of text.
    fn end_of_long_line(&self, at: usize) -> Result<usize, Wait> {
        let (bytes, is_final) = self.window(at, limits::RECORD_BYTES);
        match memchr2(b'\n', b'\r', &bytes[at..]) {
            Some(length) => Ok(at + length),
            None if is_final => Ok(bytes.len()),
            None => Err(Wait),
        }
    }

    fn finish(&mut self) {
        let gap = self
            .output
            .completeness
            .end_reply(&self.location.name)
            .or(self.output.completeness.end_file());
        self.output.note_gap(&self.location.name, gap);
        let (state, end) = (&*self.state, self.bytes.trim_ascii_end().len());
        if !state.open.is_empty() {
            let cause =
                "the file is cut short: it ends inside a list of events, so later ones are missing";
            self.location
                .report(self.output, self.bytes, end, cause, b"");
        } else if state.has_zeros && !state.has_records {
            self.location.report(
                self.output,
                self.bytes,
                end,
                "binary data, not an event",
                b"",
            );
        } else if state.surrounding_text.title_lines > 0 && !state.has_records {
            let cause =
                if surrounding_text::is_drawn_box(state.surrounding_text.first_title.as_bytes()) {
                    surrounding_text::DRAWN_BOX
                } else {
                    "this is text, with neither JSON events nor a table whose columns are known"
                };
            self.location.report(
                self.output,
                self.bytes,
                end,
                cause,
                state.surrounding_text.first_title.as_bytes(),
            );
        } else if state.surrounding_text.title_lines > 0 {
            let lines = crate::text::counted(state.surrounding_text.title_lines, "line");
            self.output.notices.push(format!(
                "{}: skipped {lines} of text above the events",
                self.location.name
            ));
        }
    }
}

/// Whether the text is JSON or gzip in base64, as far as it goes.
fn is_base64(text: &[u8]) -> bool {
    (text.starts_with(b"eyJ") || text.starts_with(b"H4sI"))
        && text
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || b"+/=-_".contains(byte))
}

fn leads_to_list(key: &str, opener: u8) -> bool {
    (is_list_key(key) && (opener == b'[' || opener == b'{'))
        || (key.eq_ignore_ascii_case("data") && opener == b'[')
}
