//! What history and tail share: retries, health, and the memory of what has been handed on.

use super::{
    TenantSettings,
    client::VerifyClient,
    fault::VerifyError,
    pages::{EventPage, PagedRange, Received},
    retry::Failing,
};
use crate::{
    event::{
        json::Json,
        time::{self, Millis},
    },
    net::retry,
    source::{Closed, Feed, Health, Problem},
    store::{Batch, Batcher, Period},
};
use foldhash::HashMap;
use std::{
    cell::{Cell, RefCell},
    time::Instant,
};
use xxhash_rust::xxh3::xxh3_128;

pub enum Halt {
    Closed,
    Failed(String),
}

impl From<Closed> for Halt {
    fn from(_: Closed) -> Self {
        Self::Closed
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Task {
    Tail,
    History,
}

pub struct Session<'a> {
    pub client: &'a VerifyClient,
    pub settings: &'a TenantSettings,
    pub feed: &'a Feed,
    /// Events that a sweep may bring again, by a hash of their text, with their `indexed_at`.
    recent: RefCell<HashMap<u128, Millis>>,
    /// No sweep reaches back before this.
    horizon: Cell<Millis>,
    batcher: RefCell<Batcher>,
    troubles: RefCell<[Option<Health>; 2]>,
    heard_at: Cell<Option<Millis>>,
    /// Once the tail runs, only its answers show that the screen is current.
    pub is_tailing: Cell<bool>,
    /// The history that was asked for at the start has been handed on.
    pub has_history: Cell<bool>,
}

impl<'a> Session<'a> {
    pub fn new(client: &'a VerifyClient, settings: &'a TenantSettings, feed: &'a Feed) -> Self {
        let (recent, troubles, heard_at, is_tailing) = Default::default();
        Self {
            client,
            settings,
            feed,
            recent,
            horizon: Cell::new(Millis::MAX),
            batcher: RefCell::new(feed.batcher()),
            troubles,
            heard_at,
            is_tailing,
            has_history: Cell::new(false),
        }
    }

    /// Notes that all that was indexed before `instant` has been handed on, once that is on disk.
    pub fn narrow_gap(&self, instant: Millis) -> Result<(), Closed> {
        let Some(gap) = self.settings.gap.clone().filter(|_| self.has_history.get()) else {
            return Ok(());
        };
        // The receipt for no events comes once all before them are saved.
        self.feed.live_with_receipt(
            Batch::default(),
            Box::new(move |saved| _ = saved.map(|()| gap.advance(instant))),
        )
    }

    fn report(&self, task: Task, trouble: Option<Health>) -> Result<(), Closed> {
        let mut troubles = self.troubles.borrow_mut();
        troubles[task as usize] = trouble;
        self.feed.health(
            troubles
                .iter()
                .flatten()
                .next()
                .cloned()
                .unwrap_or(Health::Fine {
                    heard_at: self.heard_at.get(),
                }),
        )
    }

    /// Tries until it works, or until trying makes no more sense.
    pub async fn retrying<T>(
        &self,
        task: Task,
        mut attempt: impl AsyncFnMut() -> Result<T, VerifyError>,
    ) -> Result<T, Halt> {
        let (started, since) = (Instant::now(), time::now());
        let is_endless = self.settings.follows || self.settings.is_interactive;
        for (delay, tries) in retry::delays().zip(1..) {
            let fault = match attempt().await {
                Ok(value) => {
                    if task == Task::Tail || !self.is_tailing.get() {
                        self.heard_at.set(Some(time::now()));
                    }
                    self.report(task, None)?;
                    return Ok(value);
                }
                Err(fault) => fault,
            };
            if fault.is_lasting && (self.heard_at.get().is_none() || (!is_endless && tries > 2)) {
                return Err(Halt::Failed(fault.cause));
            }
            let failing = Failing {
                tries,
                elapsed: started.elapsed(),
                retry_after: fault.retry_after,
                is_endless,
            };
            let Some(delay) = failing.wait(delay) else {
                return Err(Halt::Failed(format!(
                    "{}; gave up after {}",
                    fault.cause,
                    if tries == 1 {
                        "one try".into()
                    } else {
                        format!("{tries} tries")
                    }
                )));
            };
            self.report(
                task,
                Some(Health::Trouble {
                    cause: fault.cause,
                    since,
                    next_try: time::now() + delay.as_millis() as Millis,
                }),
            )?;
            tokio::time::sleep(delay).await;
        }
        Err(Halt::Closed)
    }

    /// The next page of `walk`; `None` at its end.
    pub async fn page(&self, task: Task, walk: &mut PagedRange) -> Result<Option<EventPage>, Halt> {
        let page = self
            .retrying(task, async || {
                walk.next(self.client, self.settings.all_types).await
            })
            .await?;
        if page.is_altered {
            self.problem(
                "a page had bytes that are not UTF-8, which now read as U+FFFD",
                "",
            )?;
        }
        Ok(Some(page).filter(|page| !page.events.is_empty()))
    }

    fn problem(&self, cause: &str, offending: &str) -> Result<(), Closed> {
        self.feed.problem(Problem::new(
            self.client.address.name(),
            None,
            cause,
            offending.as_bytes(),
        ))
    }

    /// Forgets what no later sweep can bring again.
    pub fn set_horizon(&self, horizon: Millis) {
        self.horizon.set(horizon);
        self.recent
            .borrow_mut()
            .retain(|_, indexed_at| *indexed_at >= horizon);
    }

    /// Hands on the events of `period` that have not been handed on before.
    pub fn deliver_new(
        &self,
        page: EventPage,
        period: Period,
        send: fn(&Feed, Batch) -> Result<(), Closed>,
    ) -> Result<(), Closed> {
        let is_new = |event: &Received| {
            // The tenant found it in the range, so it has some time there, even if it does not show it.
            let indexed_at = event.indexed_at.unwrap_or(time::now() + time::HOUR);
            indexed_at < self.horizon.get()
                || self
                    .recent
                    .borrow_mut()
                    .insert(xxh3_128(event.json.as_bytes()), indexed_at)
                    .is_none()
        };
        let wanted = page
            .events
            .into_iter()
            .filter(|event| event.time.is_none() || period.contains(event.time));
        self.deliver(wanted.filter(is_new), send)
    }

    pub fn deliver(
        &self,
        events: impl IntoIterator<Item = Received>,
        send: fn(&Feed, Batch) -> Result<(), Closed>,
    ) -> Result<(), Closed> {
        let mut batcher = self.batcher.borrow_mut();
        for event in events {
            if let Err(refusal) = batcher.push(Json::scanned(&event.json), false) {
                self.problem(&refusal.to_string(), &event.json)?;
            }
            if batcher.is_full() {
                send(self.feed, batcher.finish())?;
            }
        }
        if batcher.is_empty() {
            Ok(())
        } else {
            send(self.feed, batcher.finish())
        }
    }
}
