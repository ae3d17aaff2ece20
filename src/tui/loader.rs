//! Collects events on a thread of its own, and offers the screen the latest snapshot of them.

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

/// The least time between snapshots, and so between frames that no key asked for.
const PACE: Duration = Duration::from_millis(33);
/// The same while history is read, when each frame would slow the reading.
const LOADING_PACE: Duration = Duration::from_millis(120);
/// How soon a quiet run notices that it should end.
const PATIENCE: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub struct Snapshot {
    /// The same one for as long as no event has come.
    pub backend: Arc<dyn Backend>,
    pub status: LoadStatus,
}

/// Where the screen's events come from.
pub enum Events {
    Collected(Box<BoundedStore>),
    /// `newer` gives another snapshot if events have come since the last. Without `every` it is never asked.
    Polled {
        first: Box<Snapshot>,
        newer: Box<dyn FnMut() -> anyhow::Result<Option<Snapshot>> + Send>,
        every: Option<Duration>,
    },
}

/// The loading thread's side of a [`Loader`].
#[derive(Clone)]
struct Outbox {
    latest: Arc<Mutex<Option<Snapshot>>>,
    should_end: Arc<AtomicBool>,
    waker: Waker,
}

impl Outbox {
    fn offer(&self, backend: &Arc<dyn Backend>, status: &LoadStatus) {
        _ = self.latest.lock().map(|mut latest| {
            latest.replace(Snapshot {
                backend: backend.clone(),
                status: status.clone(),
            })
        });
        self.waker.wake();
    }

    fn should_end(&self) -> bool {
        self.should_end.load(Ordering::Relaxed)
    }
}

fn collect(
    mut bounded: BoundedStore,
    mut backend: Arc<dyn Backend>,
    outbox: &Outbox,
) -> LoadStatus {
    let (caches, mut offered_at) = (SharedCaches::default(), None::<Instant>);
    let (mut has_events, mut has_news, mut is_over) = (false, false, false);
    while !is_over && !outbox.should_end() {
        let pace = if bounded.collector.status.is_loading() {
            LOADING_PACE
        } else {
            PACE
        };
        let wait = offered_at.map_or(Duration::ZERO, |at| pace.saturating_sub(at.elapsed()));
        let update = bounded
            .collector
            .next(if has_news { wait } else { PATIENCE });
        is_over = update.is_none();
        has_news |= !matches!(update, Some(Update::Quiet));
        if let Some(Update::Events(segment)) = update {
            // The very first events do not wait for their turn.
            offered_at = offered_at.filter(|_| backend.summary().events > 0);
            bounded.keep(segment);
            has_events = true;
        }
        if has_news && (is_over || offered_at.is_none_or(|at| at.elapsed() >= pace)) {
            if has_events {
                backend = Arc::new(Memory::new(
                    bounded.store.rows(),
                    &bounded.collector.status,
                    caches.clone(),
                ));
            }
            outbox.offer(&backend, &bounded.collector.status);
            (has_events, has_news, offered_at) = (false, false, Some(Instant::now()));
        }
    }
    bounded.collector.close();
    bounded.collector.status.clone()
}

fn poll(
    mut latest: Snapshot,
    mut newer: impl FnMut() -> anyhow::Result<Option<Snapshot>>,
    every: Duration,
    outbox: &Outbox,
) {
    let (mut health, first_count) = (
        Health::Fine {
            heard_at: Some(time::now()),
        },
        latest.backend.summary().events,
    );
    while !outbox.should_end() {
        latest
            .status
            .sources
            .iter_mut()
            .for_each(|source| source.health = health.clone());
        latest.status.live = latest.backend.summary().events.saturating_sub(first_count);
        outbox.offer(&latest.backend, &latest.status);
        std::thread::sleep(every);
        health = match newer() {
            Ok(snapshot) => {
                latest = snapshot.unwrap_or(latest);
                Health::Fine {
                    heard_at: Some(time::now()),
                }
            }
            Err(error) => Health::Trouble {
                cause: format!("{error:#}"),
                since: if let Health::Trouble { since, .. } = health {
                    since
                } else {
                    time::now()
                },
                next_try: time::now() + every.as_millis() as time::Millis,
            },
        };
    }
}

pub struct Loader {
    outbox: Outbox,
    last_status: Receiver<LoadStatus>,
}

impl Loader {
    /// Also gives the snapshot to start with.
    pub fn start(events: Events, waker: Waker) -> (Self, Snapshot) {
        let outbox = Outbox {
            latest: Arc::default(),
            should_end: Arc::default(),
            waker,
        };
        let bounded = match events {
            Events::Collected(bounded) => *bounded,
            Events::Polled {
                first,
                newer,
                every,
            } => {
                let (latest, its_outbox) = (Snapshot::clone(&first), outbox.clone());
                every.map(|every| {
                    std::thread::spawn(move || poll(latest, newer, every, &its_outbox))
                });
                // There is nothing to save, so quitting waits for no server.
                return (
                    Self {
                        outbox,
                        last_status: crossbeam_channel::bounded(0).1,
                    },
                    *first,
                );
            }
        };
        let status = bounded.collector.status.clone();
        let first = Snapshot {
            backend: Arc::new(Memory::new(
                Rows::default(),
                &status,
                SharedCaches::default(),
            )),
            status,
        };
        let (backend, its_outbox) = (first.backend.clone(), outbox.clone());
        let last_status = background::spawn(
            &outbox.waker,
            Box::new(move || collect(bounded, backend, &its_outbox)),
        );
        (
            Self {
                outbox,
                last_status,
            },
            first,
        )
    }

    /// The snapshot, if there is a new one.
    pub fn take(&self) -> Option<Snapshot> {
        self.outbox.latest.lock().ok()?.take()
    }

    /// Ends the run once `--save` has written all that it holds, and gives its last status.
    pub fn finish(&mut self) -> Option<LoadStatus> {
        self.outbox.should_end.store(true, Ordering::Relaxed);
        self.last_status.recv().ok()
    }
}

impl Drop for Loader {
    fn drop(&mut self) {
        self.outbox.should_end.store(true, Ordering::Relaxed);
    }
}
