//! What the two readers of a tenant share: retries, the source's health, and a record of the events already sent.
//!
//! The *history* reads the past, and the *tail* follows new events. The tail regularly reads a trailing window again, in a
//! *sweep*, so it fetches most events several times. Those copies are dropped here, so that they are not reported as
//! repeats. Only events that a sweep can still return are remembered, which bounds the memory that this takes.

use super::{
    TenantSettings,
    client::VerifyClient,
    error::VerifyError,
    page::{EventPage, FetchedEvent, RangeType},
    range::{PagedRange, RequestedTypes},
    retry_limits::FailingRequest,
};
use crate::{
    event::{
        json::Json,
        time::{self, Millis},
        tokenizer::Spacing,
    },
    net::retry,
    source::{Closed, Feed, Health, Problem, Receipt},
    store::{Batch, Batcher, Period},
};
use foldhash::HashMap;
use std::{
    cell::{Cell, RefCell},
    time::Instant,
};
use xxhash_rust::xxh3::xxh3_128;

/// A command that has reached the tenant before gives up on an error that looks permanent after this many tries.
const MAX_TRIES_WITH_PERMANENT_ERROR: usize = 3;

/// The method of [`Feed`] that a batch is sent with.
pub type SendBatch = fn(&Feed, Batch) -> Result<(), Closed>;

/// Why reading a tenant has stopped early.
pub enum SessionError {
    /// The run has ended.
    Closed,
    /// A request has failed for good. The text is for the user.
    Failed(String),
}

impl From<Closed> for SessionError {
    fn from(_: Closed) -> Self {
        Self::Closed
    }
}

/// Which of the two readers makes a request.
#[derive(Clone, Copy, PartialEq)]
pub enum TenantTask {
    Tail,
    History,
}

/// The unhealthy state of each reader that is retrying a request.
#[derive(Default)]
struct RetryingTasks {
    tail: Option<Health>,
    history: Option<Health>,
}

/// One run's reading of one tenant.
pub struct TenantSession<'a> {
    pub client: &'a VerifyClient,
    pub settings: &'a TenantSettings,
    pub feed: &'a Feed,
    /// The `indexed_at` of each event that has been sent and that a sweep may return again, by a hash of its text.
    recently_sent: RefCell<HashMap<u128, Millis>>,
    /// No sweep reaches back before this `indexed_at`.
    horizon: Cell<Millis>,
    batcher: RefCell<Batcher>,
    retrying: RefCell<RetryingTasks>,
    /// When the tenant last answered, or `None` if it never has.
    heard_at: Cell<Option<Millis>>,
    /// Whether the tail has started. From then on, only its responses show that the run is up to date.
    pub is_tailing: Cell<bool>,
    /// Whether all the history that was requested at the start has been sent.
    pub has_sent_history: Cell<bool>,
}

impl<'a> TenantSession<'a> {
    pub fn new(client: &'a VerifyClient, settings: &'a TenantSettings, feed: &'a Feed) -> Self {
        Self {
            client,
            settings,
            feed,
            recently_sent: RefCell::default(),
            horizon: Cell::new(Millis::MAX),
            batcher: RefCell::new(feed.batcher()),
            retrying: RefCell::default(),
            heard_at: Cell::new(None),
            is_tailing: Cell::new(false),
            has_sent_history: Cell::new(false),
        }
    }

    /// Returns the present by the tenant's clock.
    pub fn tenant_now(&self) -> Millis {
        time::now() + self.client.skew()
    }

    /// Creates an ascending range, `from <= t <= to`, over the types of event that the run wants.
    pub fn range(&self, range_type: RangeType, from: Millis, to: Option<Millis>) -> PagedRange {
        let types = if self.settings.all_types {
            RequestedTypes::All
        } else {
            RequestedTypes::ConsentOnly
        };
        PagedRange::new(range_type, types, from, to)
    }

    /// Fetches the next page of `range`, with retries. Returns `None` at the end of the range.
    pub async fn next_page(
        &self,
        task: TenantTask,
        range: &mut PagedRange,
    ) -> Result<Option<EventPage>, SessionError> {
        let page = self
            .with_retries(task, async || range.next_page(self.client).await)
            .await?;
        if page.had_invalid_utf8 {
            self.report_unreadable(
                "a page had bytes that are not UTF-8, which now read as U+FFFD",
                "",
            )?;
        }
        Ok((!page.events.is_empty()).then_some(page))
    }

    /// Calls `attempt` until it succeeds or the limits on retries are reached, and keeps the source's health up to date.
    pub async fn with_retries<T>(
        &self,
        task: TenantTask,
        mut attempt: impl AsyncFnMut() -> Result<T, VerifyError>,
    ) -> Result<T, SessionError> {
        let started_at = Instant::now();
        let since = time::now();

        for (backoff, tries) in retry::delays().zip(1..) {
            let error = match attempt().await {
                Ok(value) => {
                    self.record_success(task)?;
                    return Ok(value);
                }
                Err(error) => error,
            };
            if self.is_fatal(&error, tries) {
                return Err(SessionError::Failed(error.cause));
            }

            let request = FailingRequest {
                tries,
                elapsed: started_at.elapsed(),
                retry_after: error.retry_after,
                is_endless: self.settings.is_endless(),
            };
            let Some(delay) = request.next_delay(backoff) else {
                return Err(gave_up_error(&error, tries));
            };

            let health = Health::Retrying {
                cause: error.cause,
                since,
                next_try: time::now() + delay.as_millis() as Millis,
            };
            self.update_health(task, Some(health))?;
            tokio::time::sleep(delay).await;
        }
        // The delays never run out.
        Err(SessionError::Closed)
    }

    /// Returns whether `error` ends the session, although the limits on retries may not have been reached.
    fn is_fatal(&self, error: &VerifyError, tries: usize) -> bool {
        let has_never_worked = self.heard_at.get().is_none();
        let is_out_of_tries =
            !self.settings.is_endless() && tries >= MAX_TRIES_WITH_PERMANENT_ERROR;
        error.is_permanent && (has_never_worked || is_out_of_tries)
    }

    fn record_success(&self, task: TenantTask) -> Result<(), Closed> {
        if task == TenantTask::Tail || !self.is_tailing.get() {
            self.heard_at.set(Some(time::now()));
        }
        self.update_health(task, None)
    }

    /// Records whether `task` is retrying, and reports the health of the source as a whole. The tail's failure comes first.
    fn update_health(&self, task: TenantTask, failure: Option<Health>) -> Result<(), Closed> {
        let mut retrying = self.retrying.borrow_mut();
        match task {
            TenantTask::Tail => retrying.tail = failure,
            TenantTask::History => retrying.history = failure,
        }

        let health = match retrying.tail.as_ref().or(retrying.history.as_ref()) {
            Some(failure) => failure.clone(),
            None => Health::Fine {
                heard_at: self.heard_at.get(),
            },
        };
        self.feed.set_health(health)
    }

    /// Declares that no later sweep reaches back before `horizon`, and forgets the events that were indexed before it.
    pub fn set_horizon(&self, horizon: Millis) {
        self.horizon.set(horizon);
        self.recently_sent
            .borrow_mut()
            .retain(|_, indexed_at| *indexed_at >= horizon);
    }

    /// Declares that every event that was indexed before `instant` has been sent.
    ///
    /// Once those events are on disk, the `--save` file's marker moves up to `instant`. This does nothing without such a
    /// marker, or while the history is incomplete.
    pub fn narrow_gap(&self, instant: Millis) -> Result<(), Closed> {
        if !self.has_sent_history.get() {
            return Ok(());
        }
        let Some(gap) = self.settings.gap.clone() else {
            return Ok(());
        };

        let receipt: Receipt = Box::new(move |saved| {
            if saved.is_ok() {
                gap.advance(instant);
            }
        });
        // The receipt for an empty batch is called once all the batches before it are saved.
        self.feed.send_live_with_receipt(Batch::default(), receipt)
    }

    /// Sends the events of `page` that are in `period`, or have no time, and that have not been sent before.
    pub fn send_new_events(
        &self,
        page: EventPage,
        period: Period,
        send: SendBatch,
    ) -> Result<(), Closed> {
        let mut new_events = Vec::new();
        for event in page.events {
            let is_wanted = event.time.is_none() || period.contains(event.time);
            if is_wanted && self.mark_as_sent(&event) {
                new_events.push(event);
            }
        }
        self.send_events(new_events, send)
    }

    /// Remembers `event` if a sweep may return it again. Returns false if it has been sent before.
    fn mark_as_sent(&self, event: &FetchedEvent) -> bool {
        // The tenant found the event in the range, so it has an `indexed_at` there, even if it does not show it.
        let indexed_at = event.indexed_at.unwrap_or(time::now() + time::HOUR);
        if indexed_at < self.horizon.get() {
            return true;
        }

        let hash = xxh3_128(event.json.as_bytes());
        self.recently_sent
            .borrow_mut()
            .insert(hash, indexed_at)
            .is_none()
    }

    /// Sends `events` in batches, and reports any that cannot be read.
    pub fn send_events(&self, events: Vec<FetchedEvent>, send: SendBatch) -> Result<(), Closed> {
        let mut batcher = self.batcher.borrow_mut();
        for event in events {
            if let Err(refusal) = batcher.push(Json::from_valid(&event.json), Spacing::Removed) {
                self.report_unreadable(&refusal.to_string(), &event.json)?;
            }
            if batcher.is_full() {
                send(self.feed, batcher.finish())?;
            }
        }

        if !batcher.is_empty() {
            send(self.feed, batcher.finish())?;
        }
        Ok(())
    }

    fn report_unreadable(&self, cause: &str, offending: &str) -> Result<(), Closed> {
        let problem = Problem::new(self.client.host(), None, cause, offending.as_bytes());
        self.feed.report_problem(problem)
    }
}

fn gave_up_error(error: &VerifyError, tries: usize) -> SessionError {
    let tries = match tries {
        1 => "one try".into(),
        _ => format!("{tries} tries"),
    };
    SessionError::Failed(format!("{}; gave up after {tries}", error.cause))
}
