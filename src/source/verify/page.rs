//! Parses one page of events from the Events API.
//!
//! An empty page ends a range, so mistaking anything else for one would silently lose events. A response may therefore
//! lack parts of the usual structure, but must not have something else in their place.

use super::{client::member_text, error::VerifyError};
use crate::event::{
    Kind,
    json::Json,
    time::{Millis, Zone},
};

/// Which of an event's two times a range and its cursor refer to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RangeType {
    /// When the event happened.
    Time,
    /// When Verify indexed the event, which may be much later.
    IndexedAt,
}

impl RangeType {
    /// Returns the value for the API's `range_type` parameter.
    pub fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::IndexedAt => "indexed_at",
        }
    }
}

/// The event after which the next page starts.
#[derive(Debug, Clone, PartialEq)]
pub struct PageCursor {
    pub id: String,
    pub time: Millis,
}

/// An event's text, and the fields that paging needs. A field is `None` if it is missing or cannot be parsed.
pub struct FetchedEvent {
    pub json: String,
    pub time: Option<Millis>,
    pub indexed_at: Option<Millis>,
    id: Option<String>,
}

impl FetchedEvent {
    fn from_json(json: Json<'_>) -> Self {
        let mut event = Self {
            json: json.raw().into(),
            time: None,
            indexed_at: None,
            id: None,
        };
        for (key, value) in json.members() {
            match key.raw() {
                r#""id""# => event.id = Some(value.text().into()),
                r#""time""# => event.time = parse_time(value),
                r#""indexed_at""# => event.indexed_at = parse_time(value),
                _ => {}
            }
        }
        event
    }

    /// Returns the time that a range of this type is ordered by.
    pub fn time_for(&self, range_type: RangeType) -> Option<Millis> {
        match range_type {
            RangeType::Time => self.time,
            RangeType::IndexedAt => self.indexed_at,
        }
    }

    /// Returns a cursor that continues after this event, or `None` if it lacks an id or a time.
    pub fn cursor(&self, range_type: RangeType) -> Option<PageCursor> {
        Some(PageCursor {
            id: self.id.clone()?,
            time: self.time_for(range_type)?,
        })
    }
}

fn parse_time(value: Json<'_>) -> Option<Millis> {
    Zone::UTC.parse_field(&value.text(), Kind::Milliseconds)
}

/// One response of the Events API.
#[derive(Default)]
pub struct EventPage {
    pub events: Vec<FetchedEvent>,
    /// Whether the response had bytes that are not UTF-8, which have been replaced.
    pub had_invalid_utf8: bool,
    /// The cursor that the response states, if it has a valid one.
    pub cursor: Option<PageCursor>,
}

impl EventPage {
    /// Parses `{"response": {"events": {"search_after": {...}, "events": [...]}}}`.
    pub fn parse(body: &[u8]) -> Result<Self, VerifyError> {
        let text = String::from_utf8_lossy(body);
        let Some(root) = Json::parse(text.trim_start_matches('\u{feff}')) else {
            return Err(not_json_error(&text));
        };

        let Some(response) = unwrap_member(root, "response")? else {
            return Ok(Self::default());
        };
        let Some(results) = unwrap_member(response, "events")? else {
            return Ok(Self::default());
        };
        let Some(list) = event_list(results)? else {
            return Ok(Self::default());
        };

        Ok(Self {
            events: list.elements().map(FetchedEvent::from_json).collect(),
            had_invalid_utf8: str::from_utf8(body).is_err(),
            cursor: parse_cursor(results),
        })
    }
}

/// Returns the member `key` of an outer object, or `None` if that is null or has no members at all.
fn unwrap_member<'a>(outer: Json<'a>, key: &str) -> Result<Option<Json<'a>>, VerifyError> {
    let member = outer.get(key);
    let is_empty = outer.is_null() || (outer.is_object() && outer.members().next().is_none());
    if member.is_none() && !is_empty {
        return Err(not_a_page_error());
    }
    Ok(member)
}

/// Returns the list of events in `results`, or `None` if an empty page has left it out.
fn event_list(results: Json<'_>) -> Result<Option<Json<'_>>, VerifyError> {
    match results.get("events") {
        Some(list) if list.is_array() || list.is_null() => Ok(Some(list)),
        Some(_) => Err(VerifyError::transient(
            "the reply has something other than a list for its events",
        )),
        // An empty page may still have other members here, such as the cursor.
        None if results.is_null() || results.is_object() || results.compact() == "[]" => Ok(None),
        None => Err(not_a_page_error()),
    }
}

fn parse_cursor(results: Json<'_>) -> Option<PageCursor> {
    let cursor = results.get("search_after")?;
    Some(PageCursor {
        id: member_text(cursor, "id")?.into(),
        time: member_text(cursor, "time")?.parse().ok()?,
    })
}

fn not_json_error(text: &str) -> VerifyError {
    if text.trim_start().starts_with('<') {
        VerifyError::transient(
            "the reply is HTML in place of JSON, perhaps from a proxy or a maintenance page",
        )
    } else {
        VerifyError::transient("the reply is cut short, or is not JSON")
    }
}

fn not_a_page_error() -> VerifyError {
    VerifyError::transient("the reply is JSON, but not a page of events")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn event_count(body: &str) -> Option<usize> {
        let page = EventPage::parse(body.as_bytes()).ok()?;
        Some(page.events.len())
    }

    #[test]
    fn an_empty_page_may_lack_parts_of_the_structure() {
        for body in [
            "{}",
            r#"{"response":{}}"#,
            r#"{"response":{"events":{"search_after":{}}}}"#,
            r#"{"response":{"events":{"events":null}}}"#,
        ] {
            assert_eq!(event_count(body), Some(0), "{body}");
        }
    }

    #[test]
    fn anything_else_is_an_error_and_not_an_empty_page() {
        for body in [
            "",
            "[]",
            "<html>",
            r#"{"messageId":"X"}"#,
            r#"{"response":{"events":{"events":[{"id":1}"#,
            r#"{"response":{"events":{"events":3}}}"#,
        ] {
            assert_eq!(event_count(body), None, "{body}");
        }
    }
}
