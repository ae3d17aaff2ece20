//! The alerts that `watch` prints and passes to its hook, as a line of text or as JSON.
//!
//! An alert reports either new findings or a change in the health of a source. The second kind
//! keeps a broken source from looking like a quiet one.

use crate::{
    event::{
        json,
        time::{self, Zone},
    },
    findings::alerts,
    output::Masking,
    text,
};

/// An alert names at most this many events, so that it suits a chat or a pager.
const MAX_EVENT_IDS: usize = 1000;

/// The health of a source of events.
#[derive(Clone, Copy, PartialEq)]
pub enum SourceState {
    Working,
    /// The source may be missing events, and is still being retried.
    Stale,
    Stopped,
}

/// One alert, already masked. Its time is the moment at which it was created.
pub struct Alert {
    /// This is `finding` or `source`.
    kind: &'static str,
    /// The name of the finding's rule, or the new state of the source.
    heading: &'static str,
    message: String,
    time: String,
    /// The keys and encoded values of the JSON members that only this kind of alert has.
    details: Vec<(&'static str, String)>,
}

impl Alert {
    /// Creates the alert for new findings of one group.
    pub fn from_findings(alert: &alerts::FindingsAlert, masking: &Masking, zone: &Zone) -> Self {
        let rule = alert.new_findings.first().rule.name();
        let mut message = masking.message(&alert.new_findings.message(zone));
        if !alert.is_first {
            let findings = text::format_count(alert.count, "finding");
            message.push_str(&format!(" (going on: {findings} so far)"));
        }

        let event_ids = alert.event_ids.iter().take(MAX_EVENT_IDS);
        let details = vec![
            ("rule", json::quote(rule)),
            ("group", json::quote(&alert.group_id)),
            ("count", alert.count.to_string()),
            (
                "event_ids",
                json::array(event_ids.map(|id| json::quote(id))),
            ),
        ];
        Self {
            kind: "finding",
            heading: rule,
            message,
            time: zone.rfc3339(time::now()),
            details,
        }
    }

    /// Creates the alert that the source called `name` has entered `state`.
    pub fn from_source_state(
        name: &str,
        state: SourceState,
        cause: Option<&str>,
        zone: &Zone,
    ) -> Self {
        let heading = match state {
            SourceState::Working => "recovered",
            SourceState::Stale => "stale",
            SourceState::Stopped => "stopped",
        };
        let mut message = match state {
            SourceState::Working => format!("{name} has recovered"),
            SourceState::Stale => format!("{name} is stale, so events may be missing"),
            SourceState::Stopped => format!("{name} has stopped"),
        };
        if let Some(cause) = cause {
            message.push_str(": ");
            message.push_str(cause);
        }

        let details = vec![
            ("source", json::quote(name)),
            ("state", json::quote(heading)),
        ];
        Self {
            kind: "source",
            heading,
            message,
            time: zone.rfc3339(time::now()),
            details,
        }
    }

    /// Returns the alert as a JSON object on one line, with control characters escaped.
    pub fn to_json(&self) -> String {
        let mut members = vec![
            ("kind", json::quote(self.kind)),
            ("message", json::quote(&self.message)),
            ("time", json::quote(&self.time)),
        ];
        members.extend_from_slice(&self.details);
        text::escape_hidden(&json::object(members)).into()
    }

    /// Returns the alert as one line of text, with control characters escaped.
    pub fn to_line(&self) -> String {
        let message = text::escape_hidden(&self.message);
        format!("{}  {}  {message}", self.time, self.heading)
    }
}
