//! Steps into and out of arrays and envelopes, which are the objects around lists of events.
//!
//! An envelope is never in memory as a whole, so it is recognised by its keys alone, and read a member at a time.

use super::pass::{FramePass, Lookahead, NeedMoreInput, OpenContainer, PROBE_BYTES, StepResult};
use crate::{
    event::json::{self, Json, ScanError, ScannedKey},
    limits,
    source::dump::unwrap::{NOT_AN_EVENT, is_list_key},
};

/// How far into an object its keys are searched for a sign of what it is.
const MAX_KEY_SEARCH_BYTES: usize = PROBE_BYTES * 8;

impl FramePass<'_> {
    /// Steps into the container whose opening bracket is at `at`.
    pub fn open_container(&mut self, at: usize, container: OpenContainer) -> StepResult {
        if self.state.open.len() >= limits::MAX_NESTING_DEPTH {
            return self.reject_value(at, ScanError::TooDeep);
        }

        if container == OpenContainer::Array {
            self.state.has_list = true;
        } else if self.state.open.is_empty() {
            self.state.has_list = false;
        }
        self.state.has_records = true;
        self.state.open.push(container);
        Ok(at + 1)
    }

    /// Steps out of the container whose closing bracket is at `at`, and returns the offset after that.
    pub fn close_container(&mut self, at: usize) -> usize {
        self.state.open.pop();
        if self.state.open.is_empty() && !self.state.has_list {
            self.report(at, NOT_AN_EVENT, b"");
        }
        self.end_reply();
        at + 1
    }

    /// Returns whether the object at `at` has a key for a list of events before any key of an event.
    pub fn is_envelope(&self, at: usize) -> Result<bool, NeedMoreInput> {
        let Lookahead { bytes, is_final } = self.lookahead(at, MAX_KEY_SEARCH_BYTES);
        match has_list_key_first(bytes, at) {
            Ok(is_envelope) => Ok(is_envelope),
            Err(ScanError::Incomplete) if !is_final => Err(NeedMoreInput),
            Err(_) => Ok(false),
        }
    }

    /// Reads one key of an envelope. Steps into its value if that leads to the events, and otherwise reads it whole.
    pub fn read_member(&mut self, at: usize) -> StepResult {
        let Lookahead { bytes, is_final } = self.lookahead(at, PROBE_BYTES);
        let ScannedKey {
            key_end,
            value_start,
        } = match json::scan_key(bytes, at) {
            Ok(key) if key.value_start < bytes.len() => key,
            Ok(_) | Err(ScanError::Incomplete) if !is_final => return Err(NeedMoreInput),
            _ => return self.reject_envelope(at),
        };
        let raw_key = &bytes[at + 1..key_end - 1];
        let key = String::from_utf8_lossy(raw_key).to_ascii_lowercase();

        let first_byte = bytes[value_start];
        if leads_to_list(&key, first_byte) {
            self.output.completeness.observe(&key, Json::NULL);
            let container = if first_byte == b'[' {
                OpenContainer::Array
            } else {
                OpenContainer::Envelope
            };
            return self.open_container(value_start, container);
        }

        let end = match self.scan_value(value_start, limits::MAX_RECORD_BYTES)? {
            Ok(end) => end,
            Err(error) => return self.reject_value(value_start, error),
        };
        if let Ok(text) = str::from_utf8(&self.bytes[value_start..end]) {
            self.output
                .completeness
                .observe(&key, Json::from_valid(text));
        }
        let is_recognised = self.take_any_events(value_start..end);
        self.state.has_list |= is_recognised || raw_key == b"search_after";
        Ok(end)
    }

    /// Reports that the envelope does not continue as JSON at `at`.
    pub fn reject_envelope(&mut self, at: usize) -> StepResult {
        self.start_damage(at, "the envelope around the events breaks off here")
    }
}

/// Scans the members of the object at `start` until one shows it to be an envelope (`true`) or an event (`false`).
///
/// Also returns `false` if the object ends first.
fn has_list_key_first(bytes: &[u8], start: usize) -> Result<bool, ScanError> {
    // The offset of the brace or the comma before the next key.
    let mut at = start;
    loop {
        let key_start = json::skip_space(bytes, at + 1);
        let ScannedKey {
            key_end,
            value_start,
        } = json::scan_key(bytes, key_start)?;
        let first_byte = *bytes.get(value_start).ok_or(ScanError::Incomplete)?;
        let key = String::from_utf8_lossy(&bytes[key_start + 1..key_end - 1]);
        if leads_to_list(&key, first_byte) {
            return Ok(true);
        }
        if is_event_key(&key) {
            return Ok(false);
        }

        at = json::skip_space(bytes, json::scan(bytes, value_start)?);
        if bytes.get(at).is_some_and(|&byte| byte != b',') {
            return Ok(false);
        }
    }
}

/// Returns whether a member whose value starts with `first_byte` is a list of events, or an object around one.
fn leads_to_list(key: &str, first_byte: u8) -> bool {
    match first_byte {
        b'[' => is_list_key(key) || key.eq_ignore_ascii_case("data"),
        b'{' => is_list_key(key),
        _ => false,
    }
}

/// Returns whether a key that leads to no list shows its object to be an event, or to contain just one.
fn is_event_key(key: &str) -> bool {
    let key = key.to_ascii_lowercase();
    key.starts_with("data.") || ["data", "geoip", "_source", "_raw"].contains(&key.as_str())
}
