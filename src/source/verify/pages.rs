//! Walks a range of events by cursor, page after page, until a page is empty.

use super::{
    client::VerifyClient,
    fault::{Symptom, VerifyError},
};
use crate::event::{
    CONSENT_TYPE, Kind,
    json::Json,
    time::{Millis, Zone},
};
use std::time::Instant;

/// Which of an event's two times a range and its cursor refer to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RangeType {
    Time,
    IndexedAt,
}

impl RangeType {
    fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::IndexedAt => "indexed_at",
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
struct PageCursor {
    id: String,
    time: Millis,
}

pub struct Received {
    pub json: String,
    pub time: Option<Millis>,
    pub indexed_at: Option<Millis>,
    id: Option<String>,
}

impl Received {
    fn of(event: Json<'_>) -> Self {
        let mut received = Self {
            json: event.raw().into(),
            time: None,
            indexed_at: None,
            id: None,
        };
        for (key, value) in event.members() {
            match key.raw() {
                "\"id\"" => received.id = Some(value.text().into()),
                "\"time\"" => received.time = Zone::UTC.read(&value.text(), Kind::Milliseconds),
                "\"indexed_at\"" => {
                    received.indexed_at = Zone::UTC.read(&value.text(), Kind::Milliseconds)
                }
                _ => {}
            }
        }
        received
    }

    pub fn at(&self, axis: RangeType) -> Option<Millis> {
        if axis == RangeType::Time {
            self.time
        } else {
            self.indexed_at
        }
    }
}

#[derive(Default)]
pub struct EventPage {
    pub events: Vec<Received>,
    /// Bytes that were not UTF-8 have been replaced.
    pub is_altered: bool,
    cursor: Option<PageCursor>,
}

impl EventPage {
    pub fn cursor_time(&self) -> Option<Millis> {
        self.cursor.as_ref().map(|cursor| cursor.time)
    }

    fn parse(body: &[u8]) -> Result<Self, VerifyError> {
        let text = String::from_utf8_lossy(body);
        let reply = Json::parse(text.trim_start_matches('\u{feff}')).ok_or_else(|| match text.trim_start().starts_with('<') {
            true => VerifyError::passing("the reply is HTML in place of JSON, perhaps from a proxy or a maintenance page"),
            false => VerifyError::passing("the reply is cut short, or is not JSON"),
        })?;
        let (mut holder, mut list) = (Json::NULL, reply);
        for (depth, key) in ["response", "events", "events"].into_iter().enumerate() {
            // An empty reply may lack a key, but must not have another's in its place.
            let inner = list.get(key);
            let is_empty = list.is_null()
                || (list.is_object() && (depth == 2 || list.members().next().is_none()));
            match inner {
                Some(inner) => (holder, list) = (list, inner),
                None if is_empty || (depth == 2 && list.compact() == "[]") => {
                    return Ok(Self::default());
                }
                None => {
                    return Err(VerifyError::passing(
                        "the reply is JSON, but not a page of events",
                    ));
                }
            }
        }
        if !list.is_array() && !list.is_null() {
            return Err(VerifyError::passing(
                "the reply has something other than a list for its events",
            ));
        }
        let member = |name| {
            holder
                .get("search_after")?
                .get(name)
                .filter(|value| !value.is_null())
                .map(Json::text)
        };
        let cursor = member("id").zip(member("time")).and_then(|(id, time)| {
            Some(PageCursor {
                id: id.into(),
                time: time.parse().ok()?,
            })
        });
        Ok(Self {
            events: list.elements().map(Received::of).collect(),
            is_altered: str::from_utf8(body).is_err(),
            cursor,
        })
    }
}

/// A range, `from <= t <= to`, and how far it has been read.
#[derive(Debug, Clone)]
pub struct PagedRange {
    pub axis: RangeType,
    pub from: Millis,
    /// `None` for the tenant's own now, which ours may be far from.
    pub to: Option<Millis>,
    pub is_descending: bool,
    pub size: usize,
    /// The latest cursor, after all the others at its millisecond.
    cursors: Vec<PageCursor>,
}

impl PagedRange {
    pub fn new(axis: RangeType, from: Millis, to: Option<Millis>) -> Self {
        Self {
            axis,
            from,
            to,
            is_descending: false,
            size: 1000,
            cursors: Vec::new(),
        }
    }

    pub fn descending(self) -> Self {
        Self {
            is_descending: true,
            ..self
        }
    }

    /// Only its first event.
    pub fn of_one(self) -> Self {
        Self { size: 1, ..self }
    }

    pub fn position(&self) -> Option<Millis> {
        self.cursors.last().map(|cursor| cursor.time)
    }

    fn query(&self, size: usize, all_types: bool) -> Vec<(&'static str, String)> {
        // A range that follows its cursor stays narrow, however long a tail runs.
        let from = self
            .position()
            .filter(|_| !self.is_descending)
            .map_or(self.from, |position| position.max(self.from));
        let mut query = vec![
            if all_types {
                ("all_events", "yes".into())
            } else {
                ("event_type", format!("\"{CONSENT_TYPE}\""))
            },
            ("range_type", self.axis.name().into()),
            (
                "sort_order",
                if self.is_descending { "desc" } else { "asc" }.into(),
            ),
            ("size", size.to_string()),
            // Whether the ends are included is not documented, so each is asked a millisecond wider.
            ("from", (from - 1).max(0).to_string()),
        ];
        query.extend(self.to.map(|to| ("to", (to + 1).to_string())));
        query.extend(self.cursors.last().into_iter().flat_map(|cursor| {
            [
                ("after_id", cursor.id.clone()),
                ("after_time", cursor.time.to_string()),
            ]
        }));
        query
    }

    /// Asks for the page after the cursor, at a size that the tenant can serve.
    async fn fetch(
        &self,
        client: &VerifyClient,
        all_types: bool,
    ) -> Result<EventPage, VerifyError> {
        loop {
            let (size, began) = (client.page_size.up_to(self.size), Instant::now());
            let fault = match client.events(&self.query(size, all_types)).await {
                Ok(body) => {
                    let page =
                        body.map_or(Ok(EventPage::default()), |body| EventPage::parse(&body))?;
                    client.page_size.note_served(page.events.len(), began);
                    return Ok(page);
                }
                Err(fault) => fault,
            };
            match fault.symptom {
                Some(Symptom::BadRequest) if client.page_size.note_refused(size) => continue,
                Some(Symptom::TooSlow) if size > 1 => client.page_size.note_too_slow(size),
                _ => {}
            }
            return Err(fault);
        }
    }

    /// The next page. An empty one ends the walk for now, and keeps the cursor.
    pub async fn next(
        &mut self,
        client: &VerifyClient,
        all_types: bool,
    ) -> Result<EventPage, VerifyError> {
        let page = self.fetch(client, all_types).await?;
        if page.events.is_empty() {
            return Ok(page);
        }
        let of_last = page.events.iter().rev().find_map(|event| {
            Some(PageCursor {
                id: event.id.clone()?,
                time: event.at(self.axis)?,
            })
        });
        let is_onward = |cursor: &PageCursor| {
            let is_backward = |position| {
                if self.is_descending {
                    cursor.time > position
                } else {
                    cursor.time < position
                }
            };
            !self.position().is_some_and(is_backward) && !self.cursors.contains(cursor)
        };
        let cursor = [page.cursor.clone(), of_last]
            .into_iter()
            .flatten()
            .find(is_onward);
        let cursor = cursor.ok_or_else(|| {
            VerifyError::passing(
                "the tenant's cursor does not advance, so later events cannot be reached",
            )
        })?;
        self.cursors.retain(|earlier| earlier.time == cursor.time);
        self.cursors.push(cursor);
        Ok(page)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_empty_page_is_taken_for_one() {
        let count = |body: &str| {
            EventPage::parse(body.as_bytes())
                .map(|page| page.events.len())
                .ok()
        };
        for body in [
            "{}",
            r#"{"response":{}}"#,
            r#"{"response":{"events":{"search_after":{}}}}"#,
            r#"{"response":{"events":{"events":null}}}"#,
        ] {
            assert_eq!(count(body), Some(0), "{body}");
        }
        for body in [
            "",
            "[]",
            "<html>",
            r#"{"messageId":"X"}"#,
            r#"{"response":{"events":{"events":[{"id":1}"#,
            r#"{"response":{"events":{"events":3}}}"#,
        ] {
            assert_eq!(count(body), None, "{body}");
        }
    }
}
