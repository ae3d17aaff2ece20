//! Reads a time range of a tenant's events, page after page.
//!
//! Each request carries a *cursor*: the id and time of the last event so far. Only an empty page ends the range, since a
//! tenant may return fewer events than were requested. A cursor that does not advance is an error, because following it
//! would loop for ever.

use super::{
    client::VerifyClient,
    error::{Symptom, VerifyError},
    page::{EventPage, PageCursor, RangeType},
};
use crate::event::{CONSENT_TYPE, time::Millis};
use std::time::Instant;

const DEFAULT_PAGE_SIZE: usize = 1000;

/// Which types of event to request.
#[derive(Debug, Clone, Copy)]
pub enum RequestedTypes {
    All,
    ConsentOnly,
}

/// A range of times, `from <= t <= to`, and how far it has been read.
#[derive(Debug, Clone)]
pub struct PagedRange {
    range_type: RangeType,
    types: RequestedTypes,
    pub from: Millis,
    /// `None` means the present by the tenant's clock, which may be far from ours.
    pub to: Option<Millis>,
    /// Whether the newest events come first.
    pub is_descending: bool,
    /// The most events to request at once.
    pub page_size: usize,
    /// Every cursor so far that has the current cursor's time, with the current one last. The earlier ones reveal a cycle.
    cursors: Vec<PageCursor>,
}

impl PagedRange {
    /// Creates an ascending range that has not been read yet.
    pub fn new(
        range_type: RangeType,
        types: RequestedTypes,
        from: Millis,
        to: Option<Millis>,
    ) -> Self {
        Self {
            range_type,
            types,
            from,
            to,
            is_descending: false,
            page_size: DEFAULT_PAGE_SIZE,
            cursors: Vec::new(),
        }
    }

    /// Returns the time of the cursor, or `None` if no event has been read.
    pub fn position(&self) -> Option<Millis> {
        self.cursors.last().map(|cursor| cursor.time)
    }

    /// Fetches the next page, and moves the cursor past it.
    ///
    /// An empty page leaves the cursor where it is, so a later call returns the events that have been added since.
    pub async fn next_page(&mut self, client: &VerifyClient) -> Result<EventPage, VerifyError> {
        let page = self.fetch(client).await?;
        if page.events.is_empty() {
            return Ok(page);
        }

        let Some(cursor) = self.cursor_after(&page) else {
            return Err(VerifyError::transient(
                "the tenant's cursor does not advance, so later events cannot be reached",
            ));
        };
        self.cursors.retain(|earlier| earlier.time == cursor.time);
        self.cursors.push(cursor);
        Ok(page)
    }

    /// Returns the cursor that the page states, or else that of its last event. Returns `None` if neither advances.
    fn cursor_after(&self, page: &EventPage) -> Option<PageCursor> {
        if let Some(stated) = &page.cursor
            && self.is_advanced_by(stated)
        {
            return Some(stated.clone());
        }
        page.events
            .iter()
            .rev()
            .find_map(|event| event.cursor(self.range_type))
            .filter(|cursor| self.is_advanced_by(cursor))
    }

    fn is_advanced_by(&self, cursor: &PageCursor) -> bool {
        let Some(position) = self.position() else {
            return true;
        };
        let goes_back = if self.is_descending {
            cursor.time > position
        } else {
            cursor.time < position
        };
        !goes_back && !self.cursors.contains(cursor)
    }

    /// Requests the page after the cursor. If its size may be why it is refused, a smaller one is tried at once.
    async fn fetch(&self, client: &VerifyClient) -> Result<EventPage, VerifyError> {
        loop {
            let size = client.page_size.up_to(self.page_size);
            let requested_at = Instant::now();
            let error = match client.fetch_events(&self.query(size)).await {
                Ok(body) => {
                    let page = match body {
                        Some(body) => EventPage::parse(&body)?,
                        None => EventPage::default(),
                    };
                    client
                        .page_size
                        .record_served(page.events.len(), requested_at);
                    return Ok(page);
                }
                Err(error) => error,
            };

            if error.symptom == Some(Symptom::BadRequest) && client.page_size.record_refused(size) {
                continue;
            }
            if error.symptom == Some(Symptom::TooSlow) && size > 1 {
                client.page_size.record_too_slow(size);
            }
            return Err(error);
        }
    }

    /// Returns the query parameters for a page of `size` events after the cursor.
    fn query(&self, size: usize) -> Vec<(&'static str, String)> {
        let type_filter = match self.types {
            RequestedTypes::All => ("all_events", "yes".into()),
            RequestedTypes::ConsentOnly => ("event_type", format!("\"{CONSENT_TYPE}\"")),
        };
        let sort_order = if self.is_descending { "desc" } else { "asc" };
        // The start follows the cursor, so that the range stays narrow however long a tail runs.
        let from = match self.position() {
            Some(position) if !self.is_descending => position.max(self.from),
            _ => self.from,
        };

        // It is not documented whether a range includes its ends, so each end is widened by a millisecond.
        let mut query = vec![
            type_filter,
            ("range_type", self.range_type.name().into()),
            ("sort_order", sort_order.into()),
            ("size", size.to_string()),
            ("from", (from - 1).max(0).to_string()),
        ];
        if let Some(to) = self.to {
            query.push(("to", (to + 1).to_string()));
        }
        if let Some(cursor) = self.cursors.last() {
            query.push(("after_id", cursor.id.clone()));
            query.push(("after_time", cursor.time.to_string()));
        }
        query
    }
}
