//! Finds the events in one whole JSON value: an event, an API page, a search hit, a log record.

mod encoded;
mod pipeline;
mod powershell;
mod reshape;
mod review;
mod struct_text;
mod tagged;

pub use struct_text::object_in;

use super::{decode::TextLocation, output::ReadOutput};
use crate::{
    event::{Field, json::Json, tokenizer::Refusal},
    source::Problem,
};
use reshape::{Members, member};
use review::MissingTime;

/// Layers of encoding, and of text inside JSON, around one event.
const MAX_LAYERS: usize = 8;

/// Keys under which APIs and exports put their lists of events.
pub fn is_list_key(key: &str) -> bool {
    let keys = [
        "response",
        "responses",
        "events",
        "report",
        "hits",
        "results",
        "records",
        "items",
        "docs",
        "value",
        "pages",
    ];
    keys.iter().any(|known| key.eq_ignore_ascii_case(known))
}

/// Keys that show an object to be an event, or the holder of just one.
pub fn is_event_key(key: &str, holds_list: bool) -> bool {
    let key = key.to_ascii_lowercase();
    (key == "data" && !holds_list)
        || key.starts_with("data.")
        || ["geoip", "_source", "_raw"].contains(&&*key)
}

pub const FOREIGN: &str = "this JSON is not a Verify event, which has `event_type` and `data`; save the replies of /v1.0/events";

pub struct Unwrapper<'a> {
    output: &'a mut ReadOutput,
    /// The buffer that is being read.
    buffer: &'a [u8],
    /// The cause and the text of each part that should have been an event.
    pub faults: Vec<(String, String)>,
    /// What the user is told once for a file, although nothing was lost.
    pub remarks: Vec<&'static str>,
    /// The fields whose errors the caller reports itself.
    pub reported_fields: Vec<Field>,
    layers: usize,
}

impl<'a> Unwrapper<'a> {
    pub fn new(output: &'a mut ReadOutput, buffer: &'a [u8]) -> Self {
        Self {
            output,
            buffer,
            faults: Vec::new(),
            remarks: Vec::new(),
            reported_fields: Vec::new(),
            layers: 0,
        }
    }

    /// The number of events that have been read so far, by this or by any other.
    pub fn event_count(&self) -> u64 {
        self.output.event_count
    }

    /// Tells its faults, as those of the record that starts at `at`.
    pub fn report(self, location: &mut TextLocation, at: usize) {
        for remark in self.remarks {
            location.remark(self.output, self.buffer, at, remark);
        }
        for (cause, offending) in self.faults {
            if cause != powershell::CAUSE || self.output.is_first_time(&location.name, &cause) {
                location.report(self.output, self.buffer, at, &cause, offending.as_bytes());
            }
        }
    }

    /// Takes the events in `value`, and notes a fault if it is nothing that holds events.
    pub fn expect(&mut self, value: Json<'_>, as_written: bool) {
        if !self.take(value, None, as_written) {
            self.fault(explain(value), value);
        }
    }

    fn fault(&mut self, cause: String, value: Json<'_>) {
        // A saved token is a secret, and must not reach the list of problems.
        let shown = if value.get("access_token").is_some() {
            ""
        } else {
            value.raw()
        };
        self.faults
            .push((cause, Problem::excerpt(shown.as_bytes())));
    }

    /// Whether `value` is an event or a wrapper of events, perhaps of none. `id` is for an event
    /// that lacks its own.
    pub fn take(&mut self, value: Json<'_>, id: Option<Json<'_>>, as_written: bool) -> bool {
        if value.is_string() {
            self.take_text(&value.text(), id)
        } else if value.is_array() {
            self.take_list(value, false)
        } else {
            value.is_object() && self.take_object(value, id, as_written)
        }
    }

    /// An event is found in a text by its content, whatever the field is called.
    fn take_text(&mut self, text: &str, id: Option<Json<'_>>) -> bool {
        if self.layers == MAX_LAYERS {
            return false;
        }
        if pipeline::is_own_message(text) {
            self.remarks.push(pipeline::REMARK);
            return true;
        }
        self.layers += 1;
        let printed = struct_text::printed_object(text, "").filter(|_| text.contains("data"));
        if printed.is_some_and(|object| self.take(Json::scanned(&object), id, false)) {
            self.layers -= 1;
            return true;
        }
        let mut is_taken = false;
        for value in encoded::values_in(text) {
            is_taken |= self.take(Json::scanned(&value), id, false);
        }
        is_taken =
            is_taken || encoded::decoded(text).is_some_and(|inner| self.take_text(&inner, id));
        self.layers -= 1;
        is_taken
    }

    fn take_object(&mut self, value: Json<'_>, id: Option<Json<'_>>, as_written: bool) -> bool {
        let members: Vec<_> = value
            .members()
            .map(|(key, value)| (key.text().to_ascii_lowercase(), value))
            .collect();
        let get = |name: &str| member(&members, name);
        let id = get("_id").or(id);
        if get("_source")
            .or(get("_index"))
            .or(get("_id").and(get("fields")))
            .is_some()
        {
            self.output.completeness.observe_hit(value);
        }
        if ["_source", "_raw"]
            .into_iter()
            .filter_map(get)
            .any(|inner| self.take(inner, id, false))
        {
            return true;
        }
        if tagged::has_tagged_envelope(&members) {
            return self.take(Json::scanned(&tagged::untagged(value)), id, false);
        }
        let own_id = id.filter(|_| get("id").is_none());
        if self.take_event(value, &members, own_id, as_written) {
            return true;
        }
        let events_before = self.output.event_count;
        let is_wrapper = self.take_wrapper(value, &members, id);
        // An event without readable `data` may have a part that looks like an empty wrapper.
        if is_wrapper && (self.output.event_count > events_before || get("event_type").is_none()) {
            return true;
        }
        if let Some(event) = reshape::with_columns_renamed(value, &members) {
            return self.push(Json::scanned(&event), own_id, false);
        }
        if get("event_type").is_none() && pipeline::is_own_record(value, &members) {
            self.remarks.push(pipeline::REMARK);
            return true;
        }
        self.push(value, own_id, as_written) || is_wrapper
    }

    /// Takes an object that has an event's `data`, in whichever shape.
    fn take_event(
        &mut self,
        value: Json<'_>,
        members: &Members<'_>,
        id: Option<Json<'_>>,
        as_written: bool,
    ) -> bool {
        match member(members, "data") {
            _ if reshape::has_listed_values(members) => {
                let plain = reshape::with_single_values(value);
                self.push(Json::scanned(&plain), id, false)
            }
            Some(data) if data.is_object() => {
                data.members().next().is_some()
                    && !wraps_event(data)
                    && self.push(value, id, as_written)
            }
            Some(data) if powershell::is_flattened(data) => {
                self.fault(powershell::CAUSE.into(), value);
                powershell::restored(value)
                    .is_none_or(|event| self.push(Json::scanned(&event), id, false))
            }
            Some(data) if data.is_string() => {
                let decoded = reshape::with_objects_decoded(value);
                let has_data = Json::scanned(&decoded)
                    .get("data")
                    .is_some_and(|data| data.is_object() && !wraps_event(data));
                has_data && self.push(Json::scanned(&decoded), id, false)
            }
            _ => {
                members.iter().any(|(key, _)| key.starts_with("data."))
                    && self.push(value, id, as_written)
            }
        }
    }

    fn take_rows(&mut self, rows: Vec<String>) -> bool {
        rows.iter()
            .for_each(|row| self.expect(Json::scanned(row), false));
        true
    }

    fn take_wrapper(
        &mut self,
        value: Json<'_>,
        members: &Members<'_>,
        id: Option<Json<'_>>,
    ) -> bool {
        // Shards and aggregations have a `total` too.
        let has_hits = member(members, "hits").is_some();
        for (key, value) in members.iter().filter(|(key, _)| has_hits || key != "total") {
            self.output.completeness.observe(key, *value);
        }
        if let Some(rows) = reshape::rows_of_table(members) {
            return self.take_rows(rows);
        } else if member(members, "kvlistvalue").is_some() {
            return encoded::from_otlp(value)
                .is_some_and(|plain| self.take(Json::scanned(&plain), id, false));
        }
        let mut is_wrapper = pipeline::is_bookkeeping(members);
        for (key, member) in members {
            is_wrapper |= match member.is_array() {
                true => self.take_list(*member, is_list_key(key)),
                false => self.take(*member, id, false),
            };
        }
        is_wrapper
    }

    fn take_list(&mut self, list: Json<'_>, is_of_events: bool) -> bool {
        if let Some(rows) = reshape::rows_under_header(list) {
            return self.take_rows(rows);
        }
        // journald and Node.js write bytes as a list of numbers.
        let bytes: Option<Vec<u8>> = list
            .elements()
            .map(|number| number.raw().parse().ok())
            .collect();
        if let Some(text) = bytes
            .filter(|bytes| !bytes.is_empty())
            .and_then(encoded::text_of_bytes)
        {
            return self.take_text(&text, None);
        }
        let (mut strangers, mut has_events) = (Vec::new(), is_of_events);
        for element in list.elements() {
            match self.take(element, None, false) {
                true => has_events = true,
                false => strangers.push(element),
            }
        }
        strangers
            .into_iter()
            .filter(|_| has_events)
            .for_each(|stranger| self.fault(explain(stranger), stranger));
        has_events
    }

    /// Stores an event, and returns whether it is one.
    fn push(&mut self, event: Json<'_>, id: Option<Json<'_>>, as_written: bool) -> bool {
        if let Some(id) = id.filter(|_| event.members().next().is_some()) {
            let with_id = format!(
                "{{\"id\":{},{}",
                tagged::untagged_value(id),
                &event.raw()[1..]
            );
            return self.push(Json::scanned(&with_id), None, false);
        }
        if self.output.batcher.push_if_plain(event, as_written) {
            self.output.count_event(self.buffer);
            return true;
        }
        // Before its layout is learnt, or the fast path would take the next such event as it stands.
        if tagged::has_tagged_data(event) {
            return self.take(Json::scanned(&tagged::untagged(event)), None, false);
        }
        let review = review::review(event, &self.output.cells);
        match self.output.batcher.push(
            review.mended.as_deref().map_or(event, Json::scanned),
            as_written,
        ) {
            Ok(()) => {
                self.output.count_event(self.buffer);
                self.remarks.extend(review.remarks);
                if let Some(kind) = review
                    .missing_time
                    .filter(|_| !self.reported_fields.contains(&Field::Time))
                {
                    self.output.untimed_count += 1;
                    self.output.untimed_consent_count += u64::from(kind == MissingTime::OfConsent);
                }
                for error in review.errors {
                    if error
                        .field
                        .is_none_or(|field| !self.reported_fields.contains(&field))
                    {
                        self.fault(error.cause, event);
                    }
                }
            }
            Err(Refusal::Oversize(cause)) => self.fault(cause.to_string(), event),
            Err(Refusal::NotAnEvent) => return false,
        }
        true
    }
}

/// Whether an object under `data` is a whole event, as in a CloudEvent, and not an event's own `data`.
fn wraps_event(data: Json<'_>) -> bool {
    data.get("event_type").is_some() && data.get("data").is_some()
}

/// What a value is, for one that holds no events.
fn explain(value: Json<'_>) -> String {
    let is_code = |code: &str| {
        code.len() <= 32
            && code
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    let code = value
        .get("messageId")
        .or(value.get("error"))
        .map(Json::text);
    match code.as_deref() {
        Some("CSIAK4300E") => "this is a saved API error (CSIAK4300E), not events: give the API client the readReports entitlement and fetch again".into(),
        Some(code) if is_code(code) => format!("this is a saved API error ({code}), not events: mend the request and fetch again"),
        Some(_) => "this is a saved API error, not events: mend the request and fetch again".into(),
        None if value.get("access_token").is_some() => "this is a saved access token, not events: use it to fetch /v1.0/events".into(),
        None if value.any_scalar(&mut powershell::is_flattened) => powershell::CAUSE.into(),
        None => FOREIGN.into(),
    }
}
