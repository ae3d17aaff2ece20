//! Finds the events in one whole JSON value: an event, an API page, a search hit, a log record.

use super::output::ReadOutput;
use crate::event::{
    cutter::Refusal,
    json::{self, Json},
};
use crate::source::Problem;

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

pub const FOREIGN: &str =
    "this JSON is not a Verify event, which has `event_type` and `data`; save the replies of /v1.0/events";

pub struct Unwrapper<'a> {
    pub output: &'a mut ReadOutput,
    /// The buffer that is being read.
    pub buffer: &'a [u8],
    /// The cause and the text of each part that should have been an event.
    pub faults: Vec<(String, String)>,
}

impl Unwrapper<'_> {
    /// Takes the events in `value`, and notes a fault if it is nothing that holds events.
    pub fn expect(&mut self, value: Json<'_>, as_written: bool) {
        if !self.take(value, None, as_written) {
            self.fault(explain(value), value);
        }
    }

    fn fault(&mut self, cause: String, value: Json<'_>) {
        // A saved token is a secret, and must not reach the list of problems.
        let shown = if value.get("access_token").is_some() { "" } else { value.raw() };
        self.faults.push((cause, Problem::excerpt(shown.as_bytes())));
    }

    /// Whether `value` is an event or a wrapper of events, perhaps of none. `id` is for an event
    /// that lacks its own.
    pub fn take(&mut self, value: Json<'_>, id: Option<Json<'_>>, as_written: bool) -> bool {
        if value.is_string() {
            // A log record's message may have a syslog prefix before its JSON.
            let text = value.text();
            let inner = Json::parse(&text).or_else(|| Json::parse(&text[text.find('{')?..]));
            return inner.is_some_and(|inner| self.take(inner, id, false));
        }
        if value.is_array() {
            return self.take_list(value, false);
        }
        let members: Vec<_> =
            value.members().map(|(key, value)| (key.text().to_ascii_lowercase(), value)).collect();
        let get = |name: &str| members.iter().rfind(|(key, _)| key == name).map(|&(_, value)| value);
        let id = get("_id").or(id);
        if let Some(inner) = get("_source").or(get("_raw")) {
            return self.take(inner, id, false);
        }
        let has_data = get("data").is_some_and(Json::is_object)
            || members.iter().any(|(key, _)| key.starts_with("data."));
        let has_encoded_data =
            get("data").is_some_and(|data| data.is_string() && data.decoded(|inner| inner.is_object()));
        let id_to_add = id.filter(|_| get("id").is_none());
        if (has_data && self.push(value, id_to_add, as_written))
            || (has_encoded_data && self.push(Json::scanned(&with_objects_decoded(value)), id_to_add, false))
        {
            return true;
        }
        let mut is_wrapper = is_bookkeeping(&members);
        for (key, member) in &members {
            is_wrapper |= match member.is_array() {
                true => self.take_list(*member, is_list_key(key)),
                false => self.take(*member, id, false),
            };
        }
        is_wrapper || (!has_data && value.is_object() && self.push(value, id_to_add, as_written))
    }

    fn take_list(&mut self, list: Json<'_>, is_of_events: bool) -> bool {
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

    fn push(&mut self, event: Json<'_>, id: Option<Json<'_>>, as_written: bool) -> bool {
        let pushed = match id.filter(|_| event.members().next().is_some()) {
            Some(id) => self
                .output
                .batcher
                .push(Json::scanned(&format!("{{\"id\":{},{}", id.raw(), &event.raw()[1..])), false),
            None => self.output.batcher.push(event, as_written),
        };
        match pushed {
            Ok(()) => self.output.count_event(self.buffer),
            Err(Refusal::Oversize(cause)) => self.fault(cause.to_string(), event),
            Err(Refusal::NotAnEvent) => return false,
        }
        true
    }
}

/// What tools write among events: an empty page's cursor, Splunk's last row, a bulk action.
fn is_bookkeeping(members: &[(String, Json<'_>)]) -> bool {
    match members {
        [(key, value)] if key == "index" || key == "create" => {
            value.is_object() && value.members().all(|(key, _)| key.text().starts_with('_'))
        }
        [(key, value)] if key == "events" || key == "response" => value.is_null() || value.compact() == "{}",
        _ => {
            members.iter().any(|(key, _)| key == "search_after" || key == "lastrow")
                && members.iter().all(|(key, _)| key != "result")
        }
    }
}

/// The event with `data` and `geoip` as objects, where a table has made strings of them.
fn with_objects_decoded(event: Json<'_>) -> String {
    json::object(event.members().map(|(key, value)| {
        let is_object =
            ["data", "geoip", "@metadata"].iter().any(|name| key.text().eq_ignore_ascii_case(name));
        (key.text(), if is_object { value.decoded(|inner| inner.compact()) } else { value.raw().into() })
    }))
}

/// What a value is, for one that holds no events.
fn explain(value: Json<'_>) -> String {
    let is_code = |code: &str| {
        code.len() <= 32 && code.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    let code = value.get("messageId").or(value.get("error")).map(Json::text);
    match code.as_deref() {
        Some("CSIAK4300E") => "this is a saved API error (CSIAK4300E), not events: give the API client the readReports entitlement and fetch again".into(),
        Some(code) if is_code(code) => format!("this is a saved API error ({code}), not events: mend the request and fetch again"),
        Some(_) => "this is a saved API error, not events: mend the request and fetch again".into(),
        None if value.get("access_token").is_some() => "this is a saved access token, not events: use it to fetch /v1.0/events".into(),
        None => FOREIGN.into(),
    }
}
