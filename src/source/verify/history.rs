//! Reads a tenant's *history*: the events that it held before the run began.
//!
//! The UI reads newest first, so that it has something current to show at once. A command reads oldest first, which is
//! the order in which it prints.

use super::{
    OlderHistory,
    error::VerifyError,
    page::{EventPage, RangeType},
    session::{SessionError, TenantSession, TenantTask},
};
use crate::{
    event::time::{self, HOUR, Millis},
    source::Feed,
    store::Period,
};
use std::cell::Cell;

/// The size of every page but the first, which is smaller so that it arrives soon.
const BULK_PAGE_SIZE: usize = 5000;
/// The least that a request for older history adds.
const MIN_EXTENSION: Millis = HOUR;

/// Returns the time of the newest event at or after `from()`, or `None` if there is none.
///
/// `from` is a function because it may depend on the tenant's clock, which is known only after a response.
pub async fn newest_time(
    session: &TenantSession<'_>,
    range_type: RangeType,
    from: impl Fn() -> Millis,
) -> Result<Option<Millis>, SessionError> {
    let attempt = async || {
        let requested_from = from();
        let page = fetch_newest(session, range_type, requested_from).await;
        if from() == requested_from {
            return page;
        }
        // The response has shown that our clock is wrong, so the request was wrong too.
        fetch_newest(session, range_type, from()).await
    };
    let page = session.with_retries(TenantTask::History, attempt).await?;

    // This stands in for the time of an event that states none.
    let fallback = match &page.cursor {
        Some(cursor) => cursor.time,
        None => session.tenant_now(),
    };
    let times = page
        .events
        .iter()
        .map(|event| event.time_for(range_type).unwrap_or(fallback));
    Ok(times.max())
}

async fn fetch_newest(
    session: &TenantSession<'_>,
    range_type: RangeType,
    from: Millis,
) -> Result<EventPage, VerifyError> {
    let mut range = session.range(range_type, from, None);
    range.is_descending = true;
    range.page_size = 1;
    range.next_page(session.client).await
}

/// Sends the events with `from <= time < until`, and reports its progress.
pub async fn load(
    session: &TenantSession<'_>,
    from: Millis,
    until: Option<Millis>,
) -> Result<(), SessionError> {
    let now = session.tenant_now();
    let period = Period {
        since: Some(from),
        until,
    };
    let mut range = session.range(RangeType::Time, from, until.map(|until| until - 1));

    if session.settings.is_interactive {
        range.is_descending = true;
    } else if until.is_none_or(|until| until > now) {
        // A busy tenant never returns an empty page, unless the range ends in the past.
        let Some(newest) = newest_time(session, RangeType::Time, || from).await? else {
            return Ok(());
        };
        range.to = Some(range.to.map_or(newest, |to| to.min(newest)));
    }

    let length = (range.to.unwrap_or(now) - from).max(1) as f64;
    while let Some(page) = session.next_page(TenantTask::History, &mut range).await? {
        session.send_new_events(page, period, Feed::send_history)?;

        let share_before_cursor = (range.position().unwrap_or(from) - from) as f64 / length;
        let progress = if range.is_descending {
            1.0 - share_before_cursor
        } else {
            share_before_cursor
        };
        session.feed.set_progress(progress)?;
        range.page_size = BULK_PAGE_SIZE;
    }
    Ok(())
}

/// Fetches, for the `--save` file, the events that were indexed between `from` and `to`.
///
/// This reads oldest first and before anything else, so that the file's newest event never hides a gap.
pub async fn catch_up(
    session: &TenantSession<'_>,
    from: Millis,
    to: Millis,
) -> Result<(), SessionError> {
    let mut range = session.range(RangeType::IndexedAt, from.min(to), Some(to));
    while let Some(page) = session.next_page(TenantTask::History, &mut range).await? {
        session.send_events(page.events, Feed::send_for_saving)?;
    }
    Ok(())
}

/// Doubles the length of the history on each request, until the run ends.
///
/// `tail_period` is the period whose events the tail accepts. It is widened to match.
pub async fn extend_on_request(
    session: &TenantSession<'_>,
    requests: &OlderHistory,
    mut loaded_from: Millis,
    tail_period: &Cell<Period>,
) -> Result<(), SessionError> {
    loop {
        requests.wait_for_request().await;

        let mut period = tail_period.get();
        let loaded_length = period.until.unwrap_or_else(time::now) - loaded_from;
        let new_from = (loaded_from - loaded_length.max(MIN_EXTENSION)).max(0);
        if period.since.is_some() {
            period.since = Some(new_from);
            tail_period.set(period);
        }

        session.feed.set_loading(true)?;
        session.feed.set_history_from(new_from)?;
        load(session, new_from, Some(loaded_from)).await?;
        session.feed.set_loading(false)?;
        loaded_from = new_from;
    }
}
