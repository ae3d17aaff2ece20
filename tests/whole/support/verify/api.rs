//! The stand-in tenant's two endpoints: one issues tokens, and the other lists events in pages.
//!
//! This module decides the status and the body of a response. Faults that affect headers or the
//! connection are chosen here and applied by `http`.

use super::SECRET;
use crate::support::{DAY, SECOND, now};
use serde_json::{Value, json};
use std::{
    collections::{HashMap, VecDeque},
    ops::RangeInclusive,
    time::Duration,
};

const DEFAULT_EVENT_TYPES: &str = r#""management","sso","authentication""#;
const DEFAULT_PAGE_SIZE: i64 = 50;
const MAX_PAGE_SIZE: i64 = 10_000;
const DEFAULT_TOKEN_SECONDS: i64 = 7199;

/// A failure to inject into a request for events.
#[derive(Debug, Clone, PartialEq)]
pub enum Fault {
    /// Responds with this status code.
    Status(u16),
    /// Responds with 429, and a `Retry-After` of one second.
    RetryAfter,
    /// Responds with 429, and a `Retry-After` date that is `seconds` ahead, in a `strftime` format.
    RetryAt { seconds: i64, format: &'static str },
    /// Responds with 200 and a web page.
    Html,
    /// Sends only half of the body.
    CutShort,
    /// Never responds.
    Hang,
    /// Closes the connection without a response.
    Reset,
    /// Revokes all tokens first.
    Revoke,
    /// Ignores the request's cursor, so that the first page comes again.
    StuckCursor,
    /// Redirects to the tenant at this URL.
    Redirect(String),
}

/// A fault for every request that asks for more than `max_size` events.
pub struct SizeLimit {
    pub max_size: usize,
    pub fault: Fault,
}

/// The forms that a page without events may take.
#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub enum EmptyPage {
    /// The `events` member is an empty list.
    #[default]
    EmptyList,
    /// There is no `events` member.
    NoList,
    /// The status is 204, and there is no body.
    NoContent,
}

impl EmptyPage {
    pub const ALL: [Self; 3] = [Self::EmptyList, Self::NoList, Self::NoContent];
}

/// An event that the tenant holds.
pub struct StoredEvent {
    pub event: Value,
    /// The number of pages that have included the event.
    pub downloads: usize,
    visible_at: i64,
}

impl StoredEvent {
    pub(super) fn id(&self) -> String {
        self.event["id"].as_str().unwrap().to_owned()
    }
}

/// The tenant's data and behaviour, which a test may change at any time.
#[derive(Default)]
pub struct TenantState {
    /// The events, in the order in which they were added.
    pub events: Vec<StoredEvent>,
    /// The most events on a page, however many the request asks for.
    pub page_cap: Option<usize>,
    /// Whether a range excludes events that are exactly at `from` or `to`.
    pub excludes_ends: bool,
    pub empty_page: EmptyPage,
    /// How many milliseconds the tenant's clock is ahead.
    pub skew: i64,
    /// The lifetime of new tokens. `None` means Verify's default of about two hours.
    pub token_seconds: Option<i64>,
    /// The faults of the next requests for events, in order. `None` injects no fault of its own.
    pub faults: VecDeque<Option<Fault>>,
    /// The fault of every request for events that gets none from `faults`.
    pub lasting_fault: Option<Fault>,
    pub size_limit: Option<SizeLimit>,
    /// The delay before the first page of a range that is sorted oldest first.
    pub latency: Duration,
    /// The tokens that have been issued, each with the time at which it expires.
    pub tokens: HashMap<String, i64>,
    /// The number of requests so far, to any endpoint.
    pub requests: usize,
}

/// The parts of an HTTP request that the tenant looks at.
pub(super) struct Request {
    /// The method and the target, such as `GET /v1.0/events?size=1`.
    pub line: String,
    /// The bearer token, which is empty if there is none.
    pub token: String,
    pub body: String,
}

pub(super) struct Response {
    pub status: u16,
    pub body: String,
}

impl Response {
    fn new(status: u16, body: impl ToString) -> Self {
        Self {
            status,
            body: body.to_string(),
        }
    }

    fn error(status: u16, message_id: &str) -> Self {
        Self::new(
            status,
            json!({"messageId": message_id, "messageDescription": "refused"}),
        )
    }
}

type Parameters = HashMap<String, String>;

/// Parses a query string or a URL-encoded form.
fn parse_parameters(text: &str) -> Parameters {
    let url = reqwest::Url::parse(&format!("http://x/?{text}")).unwrap();
    url.query_pairs().into_owned().collect()
}

impl TenantState {
    /// Returns the time on the tenant's clock, in epoch milliseconds.
    pub fn now(&self) -> i64 {
        now() + self.skew
    }

    /// Adds an event that is visible at once.
    pub fn add(&mut self, event: Value) {
        self.add_delayed(event, 0);
    }

    /// Adds an event that becomes visible after `delay` milliseconds.
    pub fn add_delayed(&mut self, event: Value, delay: i64) {
        self.events.push(StoredEvent {
            event,
            downloads: 0,
            visible_at: self.now() + delay,
        });
    }

    /// Returns the response to `request`, and the fault that was injected into it, if any.
    pub(super) fn respond(&mut self, request: &Request) -> (Response, Option<Fault>) {
        self.requests += 1;
        if request.line == "POST /v1.0/endpoint/default/token" {
            return (self.issue_token(&parse_parameters(&request.body)), None);
        }
        let Some(query) = request.line.strip_prefix("GET /v1.0/events?") else {
            return (Response::error(404, "NOT_FOUND"), None);
        };

        let query = parse_parameters(query);
        let fault = self.next_fault(&query);
        (
            self.list_events(query, &request.token, fault.as_ref()),
            fault,
        )
    }

    fn issue_token(&mut self, form: &Parameters) -> Response {
        let has =
            |name: &str, expected: &str| form.get(name).is_some_and(|value| value == expected);
        let is_valid = has("grant_type", "client_credentials")
            && has("client_id", "client")
            && has("client_secret", SECRET);
        if !is_valid {
            // The form is echoed so that a test can see whether the client leaks its secret.
            let body = json!({"error": "invalid_client", "error_description": format!("{form:?}")});
            return Response::new(401, body);
        }

        let token = format!("token-{}", self.requests);
        let seconds = self.token_seconds.unwrap_or(DEFAULT_TOKEN_SECONDS);
        self.tokens
            .insert(token.clone(), self.now() + seconds * SECOND);
        let body = json!({"access_token": token, "token_type": "Bearer", "expires_in": seconds});
        Response::new(200, body)
    }

    fn next_fault(&mut self, query: &Parameters) -> Option<Fault> {
        if let Some(queued) = self.faults.pop_front().flatten() {
            return Some(queued);
        }
        if let Some(lasting) = &self.lasting_fault {
            return Some(lasting.clone());
        }
        let limit = self.size_limit.as_ref()?;
        let size: usize = query.get("size")?.parse().ok()?;
        (size > limit.max_size).then(|| limit.fault.clone())
    }

    fn list_events(
        &mut self,
        mut query: Parameters,
        token: &str,
        fault: Option<&Fault>,
    ) -> Response {
        match fault {
            Some(Fault::Status(403)) => return Response::error(403, "CSIAK4300E"),
            Some(Fault::Status(status)) => return Response::new(*status, ""),
            Some(Fault::RetryAfter | Fault::RetryAt { .. }) => return Response::new(429, ""),
            Some(Fault::Html) => return Response::new(200, "<html>Down for maintenance</html>"),
            Some(Fault::Redirect(_)) => return Response::new(307, ""),
            Some(Fault::Revoke) => self.tokens.clear(),
            Some(Fault::StuckCursor) => query.retain(|name, _| !name.starts_with("after_")),
            Some(Fault::CutShort | Fault::Hang | Fault::Reset) | None => {}
        }

        let now = self.now();
        if self.tokens.get(token).is_none_or(|&expiry| expiry <= now) {
            return Response::error(401, "EXPIRED");
        }
        match self.parse_search(&query) {
            Some(search) => self.page(&search),
            None => Response::error(400, "BAD_REQUEST"),
        }
    }

    /// Returns `None` if a parameter is malformed.
    fn parse_search(&self, query: &Parameters) -> Option<Search> {
        let text = |name: &str| query.get(name).map(String::as_str);
        let number = |name: &str, default: i64| match text(name) {
            Some(digits) => digits.parse().ok(),
            None => Some(default),
        };

        let now = self.now();
        let from = number("from", now - DAY)?;
        let to = number("to", now)?;
        let size = number("size", DEFAULT_PAGE_SIZE)?;
        if !(1..=MAX_PAGE_SIZE).contains(&size) {
            return None;
        }
        let cursor = match (text("after_time"), text("after_id")) {
            (Some(time), Some(id)) => Some(SortKey {
                time: time.parse().ok()?,
                id: id.into(),
            }),
            (None, None) => None,
            _ => return None,
        };

        Some(Search {
            types: parse_quoted_list(text("event_type").unwrap_or(DEFAULT_EVENT_TYPES))?,
            includes_all_types: text("all_events") == Some("yes"),
            time_field: text("range_type").unwrap_or("time").into(),
            range: if self.excludes_ends {
                from + 1..=to - 1
            } else {
                from..=to
            },
            is_ascending: text("sort_order") == Some("asc"),
            size: self.page_cap.unwrap_or(usize::MAX).min(size as usize),
            cursor,
        })
    }

    fn page(&mut self, search: &Search) -> Response {
        let now = self.now();
        let mut page: Vec<&mut StoredEvent> = self
            .events
            .iter_mut()
            .filter(|stored| stored.visible_at <= now && search.matches(stored))
            .collect();
        page.sort_by_cached_key(|stored| search.sort_key(stored));
        if !search.is_ascending {
            page.reverse();
        }
        page.truncate(search.size);
        for stored in &mut page {
            stored.downloads += 1;
        }

        if page.is_empty() && self.empty_page == EmptyPage::NoContent {
            return Response::new(204, "");
        }
        let mut body =
            json!({"search_after": {"total_events": page.len(), "max_size_limit": "false"}});
        if let Some(last) = page.last() {
            let cursor = search.sort_key(last);
            body["search_after"]["time"] = cursor.time.to_string().into();
            body["search_after"]["id"] = cursor.id.into();
        }
        if !page.is_empty() || self.empty_page == EmptyPage::EmptyList {
            body["events"] = page.iter().map(|stored| stored.event.clone()).collect();
        }
        Response::new(200, json!({"response": {"events": body}}))
    }
}

/// Parses a list such as `"a","b"`. Returns `None` if an item lacks its quotes.
fn parse_quoted_list(list: &str) -> Option<Vec<String>> {
    list.split(',')
        .map(|item| Some(item.strip_prefix('"')?.strip_suffix('"')?.to_owned()))
        .collect()
}

/// An event's position in the order of a search. A cursor is the key of the last event of a page.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct SortKey {
    time: i64,
    id: String,
}

/// A valid request for one page of events.
struct Search {
    types: Vec<String>,
    includes_all_types: bool,
    /// The field that the range and the order apply to: `time` or `indexed_at`.
    time_field: String,
    range: RangeInclusive<i64>,
    is_ascending: bool,
    size: usize,
    cursor: Option<SortKey>,
}

impl Search {
    fn sort_key(&self, stored: &StoredEvent) -> SortKey {
        SortKey {
            time: stored.event[&self.time_field].as_i64().unwrap(),
            id: stored.id(),
        }
    }

    fn matches(&self, stored: &StoredEvent) -> bool {
        let key = self.sort_key(stored);
        let event_type = stored.event["event_type"].as_str().unwrap();
        let has_type = self.includes_all_types || self.types.iter().any(|name| name == event_type);
        let is_past_cursor = match &self.cursor {
            Some(cursor) if self.is_ascending => key > *cursor,
            Some(cursor) => key < *cursor,
            None => true,
        };
        has_type && is_past_cursor && self.range.contains(&key.time)
    }
}
