//! What `watch` has to tell.

use crate::{
    event::{
        json,
        time::{self, Zone},
    },
    findings::alerts,
    output::Masking,
    text,
};

/// An alert names this many events at most, so that it suits a chat or a pager.
const MAX_EVENT_IDS: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
pub enum SourceState {
    Working,
    /// It may be missing events, and is still being tried.
    Stale,
    Stopped,
}

pub struct Alert {
    /// The finding's rule, or what has become of the source.
    heading: &'static str,
    message: String,
    time: String,
    /// The members of its JSON that only one kind of alert has.
    details: Vec<(&'static str, String)>,
    kind: &'static str,
}

impl Alert {
    pub fn of_findings(alert: &alerts::FindingsAlert, masking: &Masking, zone: &Zone) -> Self {
        let (rule, message) = (
            alert.news.first().rule.name(),
            masking.message(&alert.news.message(zone)),
        );
        let so_far = if alert.is_first {
            String::new()
        } else {
            format!(
                " (going on: {} so far)",
                text::counted(alert.count, "finding")
            )
        };
        let details = vec![
            ("rule", json::quote(rule)),
            ("group", json::quote(&alert.id)),
            ("count", alert.count.to_string()),
            (
                "event_ids",
                json::array(
                    alert
                        .event_ids
                        .iter()
                        .take(MAX_EVENT_IDS)
                        .map(|id| json::quote(id)),
                ),
            ),
        ];
        Self {
            heading: rule,
            message: message + &so_far,
            time: zone.rfc3339(time::now()),
            details,
            kind: "finding",
        }
    }

    pub fn of_source(name: &str, state: SourceState, cause: Option<&str>, zone: &Zone) -> Self {
        let (heading, news) = match state {
            SourceState::Working => ("recovered", "has recovered"),
            SourceState::Stale => ("stale", "is stale, so events may be missing"),
            SourceState::Stopped => ("stopped", "has stopped"),
        };
        let message = format!(
            "{name} {news}{}",
            cause.map(|cause| format!(": {cause}")).unwrap_or_default()
        );
        let details = vec![
            ("source", json::quote(name)),
            ("state", json::quote(heading)),
        ];
        Self {
            heading,
            message,
            time: zone.rfc3339(time::now()),
            details,
            kind: "source",
        }
    }

    pub fn json(&self) -> String {
        let common = [
            ("kind", self.kind),
            ("message", &self.message),
            ("time", &self.time),
        ]
        .map(|(key, text)| (key, json::quote(text)));
        text::visible(&json::object(
            common.into_iter().chain(self.details.clone()),
        ))
        .into()
    }

    pub fn line(&self) -> String {
        format!(
            "{}  {}  {}",
            self.time,
            self.heading,
            text::visible(&self.message)
        )
    }
}
