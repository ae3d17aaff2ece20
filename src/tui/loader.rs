//! Loads events on a background thread, and publishes snapshots of them to the UI thread.
//!
//! A snapshot is an immutable back end together with the status of the sources. Only the newest one is kept, so a slow
//! screen skips snapshots and never holds up the loading.

use super::background::{self, Waker};
use crate::{
    backend::{Backend, Memory, SharedCaches},
    event::time,
    source::{BoundedStore, Health, LoadStatus, Update},
    store::Rows,
};
use crossbeam_channel::Receiver;
use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

/// The least time between snapshots, and therefore between the frames that new events cause.
const MIN_SNAPSHOT_INTERVAL: Duration = Duration::from_millis(33);
/// The least time between snapshots while history is read, when each frame would slow the reading.
const MIN_SNAPSHOT_INTERVAL_WHILE_LOADING: Duration = Duration::from_millis(120);
/// How long the thread waits for idle sources before it checks whether it should stop.
const IDLE_TIMEOUT: Duration = Duration::from_millis(200);

/// The events and the status of the sources at one moment.
#[derive(Clone)]
pub struct Snapshot {
    /// Successive snapshots share the same `Arc` for as long as no event has arrived.
    pub backend: Arc<dyn Backend>,
    pub status: LoadStatus,
}

/// Returns a new snapshot, or `None` if no event has arrived since the last.
type FetchSnapshot = Box<dyn FnMut() -> anyhow::Result<Option<Snapshot>> + Send>;

/// Where the screen's events come from.
pub enum EventSupply {
    /// Sources whose events are collected in memory.
    Collected(Box<BoundedStore>),
    /// A database that keeps the events, and is polled for new ones.
    Polled {
        first: Box<Snapshot>,
        fetch_newer: FetchSnapshot,
        /// The time between polls. `None` means that the first snapshot is the only one.
        interval: Option<Duration>,
    },
}

/// The UI thread's handle on the loading thread. Dropping it asks that thread to stop.
pub struct Loader {
    mailbox: SnapshotMailbox,
    /// Receives the status once collecting has ended.
    ///
    /// It is `None` for a polled database: there is nothing to save, so quitting does not wait for the server.
    final_status: Option<Receiver<LoadStatus>>,
}

impl Loader {
    /// Starts loading. Returns the loader, and the snapshot to show until it has published one.
    pub fn start(events: EventSupply, waker: Waker) -> (Self, Snapshot) {
        let mailbox = SnapshotMailbox {
            latest: Arc::default(),
            should_stop: Arc::default(),
            waker,
        };
        match events {
            EventSupply::Collected(bounded) => Self::start_collecting(*bounded, mailbox),
            EventSupply::Polled {
                first,
                fetch_newer: newer,
                interval: every,
            } => {
                if let Some(interval) = every {
                    let snapshot = Snapshot::clone(&first);
                    let mailbox = mailbox.clone();
                    std::thread::spawn(move || poll(snapshot, newer, interval, &mailbox));
                }
                let loader = Self {
                    mailbox,
                    final_status: None,
                };
                (loader, *first)
            }
        }
    }

    fn start_collecting(bounded: BoundedStore, mailbox: SnapshotMailbox) -> (Self, Snapshot) {
        let status = bounded.collector.status.clone();
        let no_events = Memory::new(Rows::default(), &status, SharedCaches::default());
        let first = Snapshot {
            backend: Arc::new(no_events),
            status,
        };

        let collector = SnapshotCollector {
            bounded,
            backend: first.backend.clone(),
            caches: SharedCaches::default(),
            mailbox: mailbox.clone(),
            published_at: None,
            has_new_events: false,
            has_changes: false,
        };
        let final_status = background::spawn(&mailbox.waker, Box::new(move || collector.run()));

        let loader = Self {
            mailbox,
            final_status: Some(final_status),
        };
        (loader, first)
    }

    /// Returns the newest snapshot, or `None` if none has been published since the last call.
    pub fn take_snapshot(&self) -> Option<Snapshot> {
        self.mailbox.latest.lock().ok()?.take()
    }

    /// Stops loading, and waits until `--save` has written all that it holds.
    ///
    /// Returns the final status of the sources, or `None` for a polled database.
    pub fn finish(&mut self) -> Option<LoadStatus> {
        self.mailbox.request_stop();
        self.final_status.as_ref()?.recv().ok()
    }
}

impl Drop for Loader {
    fn drop(&mut self) {
        self.mailbox.request_stop();
    }
}

/// The state that the loading thread and the UI thread share.
#[derive(Clone)]
struct SnapshotMailbox {
    latest: Arc<Mutex<Option<Snapshot>>>,
    should_stop: Arc<AtomicBool>,
    waker: Waker,
}

impl SnapshotMailbox {
    /// Replaces any snapshot that the UI thread has not taken yet, and wakes that thread.
    fn publish(&self, snapshot: Snapshot) {
        // The replaced snapshot is dropped only after the lock has been released.
        let _replaced = match self.latest.lock() {
            Ok(mut latest) => latest.replace(snapshot),
            Err(_) => None,
        };
        self.waker.wake();
    }

    fn request_stop(&self) {
        self.should_stop.store(true, Ordering::Relaxed);
    }

    fn should_stop(&self) -> bool {
        self.should_stop.load(Ordering::Relaxed)
    }
}

/// Collects events in memory, and publishes snapshots of them at a limited rate.
struct SnapshotCollector {
    bounded: BoundedStore,
    /// The back end of the last snapshot.
    backend: Arc<dyn Backend>,
    caches: SharedCaches,
    mailbox: SnapshotMailbox,
    /// When the last snapshot was published. `None` means that the next need not wait.
    published_at: Option<Instant>,
    /// Events have arrived since the last snapshot.
    has_new_events: bool,
    /// Events have arrived or the status has changed since the last snapshot.
    has_changes: bool,
}

impl SnapshotCollector {
    /// Runs until the sources end or the loader is stopped, and returns their final status.
    fn run(mut self) -> LoadStatus {
        let mut has_ended = false;
        while !has_ended && !self.mailbox.should_stop() {
            let interval = self.min_interval();
            let timeout = if self.has_changes {
                self.remaining_delay(interval)
            } else {
                IDLE_TIMEOUT
            };

            let update = self.bounded.collector.next(timeout);
            has_ended = update.is_none();
            self.apply(update);

            if self.has_changes && (has_ended || self.remaining_delay(interval).is_zero()) {
                self.publish();
            }
        }

        self.bounded.collector.close();
        self.bounded.collector.status.clone()
    }

    fn min_interval(&self) -> Duration {
        if self.bounded.collector.status.is_loading() {
            MIN_SNAPSHOT_INTERVAL_WHILE_LOADING
        } else {
            MIN_SNAPSHOT_INTERVAL
        }
    }

    /// Returns how much of `interval` is left since the last snapshot.
    fn remaining_delay(&self, interval: Duration) -> Duration {
        match self.published_at {
            Some(published_at) => interval.saturating_sub(published_at.elapsed()),
            None => Duration::ZERO,
        }
    }

    /// Stores an update from the sources. `None` means that they have ended, which is a change too.
    fn apply(&mut self, update: Option<Update>) {
        self.has_changes |= !matches!(update, Some(Update::Quiet));
        if let Some(Update::Events(segment)) = update {
            // The very first events are shown without delay.
            if self.backend.summary().events == 0 {
                self.published_at = None;
            }
            self.bounded.keep(segment);
            self.has_new_events = true;
        }
    }

    fn publish(&mut self) {
        let status = &self.bounded.collector.status;
        if self.has_new_events {
            let rows = self.bounded.store.rows();
            self.backend = Arc::new(Memory::new(rows, status, self.caches.clone()));
        }
        self.mailbox.publish(Snapshot {
            backend: self.backend.clone(),
            status: status.clone(),
        });

        self.has_new_events = false;
        self.has_changes = false;
        self.published_at = Some(Instant::now());
    }
}

/// Polls a database until the loader is stopped. After a failed poll, the last events stay and the status says why.
fn poll(
    mut latest: Snapshot,
    mut fetch_newer: FetchSnapshot,
    interval: Duration,
    mailbox: &SnapshotMailbox,
) {
    let initial_events = latest.backend.summary().events;
    let mut health = healthy_now();

    while !mailbox.should_stop() {
        for source in &mut latest.status.sources {
            source.health = health.clone();
        }
        latest.status.live = latest
            .backend
            .summary()
            .events
            .saturating_sub(initial_events);
        mailbox.publish(latest.clone());

        std::thread::sleep(interval);
        match fetch_newer() {
            Ok(snapshot) => {
                latest = snapshot.unwrap_or(latest);
                health = healthy_now();
            }
            Err(error) => health = health_after_error(&health, &error, interval),
        }
    }
}

fn healthy_now() -> Health {
    Health::Fine {
        heard_at: Some(time::now()),
    }
}

/// Returns the health after a failed poll. A series of failures keeps the time of its first.
fn health_after_error(previous: &Health, error: &anyhow::Error, interval: Duration) -> Health {
    let since = match previous {
        Health::Retrying { since, .. } => *since,
        _ => time::now(),
    };
    Health::Retrying {
        cause: format!("{error:#}"),
        since,
        next_try: time::now() + interval.as_millis() as time::Millis,
    }
}
