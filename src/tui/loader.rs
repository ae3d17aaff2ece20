//! Collects events on a thread of its own, and offers the screen the latest snapshot of them.

use super::worker::{Versioned, Waker};
use crate::{
    source::{BoundedStore, Status, Update},
    store::Rows,
};
use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    thread::JoinHandle,
    time::{Duration, Instant},
};

/// The least time between snapshots, and so between frames that no key asked for.
const PACE: Duration = Duration::from_millis(33);
/// The same while history is read, when each frame would slow the reading.
const LOADING_PACE: Duration = Duration::from_millis(120);
/// How soon a quiet run notices that it should end.
const PATIENCE: Duration = Duration::from_millis(200);

#[derive(Clone, Default)]
pub struct Loaded {
    pub rows: Rows,
    pub fields: Arc<Vec<Arc<str>>>,
    pub conflicting_ids: Arc<Vec<String>>,
    /// No history was left to read.
    pub is_whole: bool,
}

#[derive(Clone, Default)]
pub struct Snapshot {
    pub all: Versioned<Loaded>,
    pub status: Status,
}

pub struct Loader {
    latest: Arc<Mutex<Option<Snapshot>>>,
    should_end: Arc<AtomicBool>,
    thread: Option<JoinHandle<Status>>,
}

impl Loader {
    pub fn start(mut bounded: BoundedStore, waker: Waker) -> Self {
        let (latest, should_end) = (Arc::<Mutex<Option<Snapshot>>>::default(), Arc::<AtomicBool>::default());
        let (slot, is_ending) = (latest.clone(), should_end.clone());
        let thread = std::thread::spawn(move || {
            let (mut all, mut offered_at) = (Versioned::default(), None::<Instant>);
            let (mut has_events, mut has_news) = (false, false);
            while !is_ending.load(Ordering::Relaxed) {
                let pace = if bounded.collector.status.is_loading() { LOADING_PACE } else { PACE };
                let wait = offered_at.map_or(Duration::ZERO, |at| pace.saturating_sub(at.elapsed()));
                let update = bounded.collector.next(if has_news { wait } else { PATIENCE });
                let is_over = update.is_none();
                has_news |= !matches!(update, Some(Update::Quiet));
                if let Some(Update::Events(segment)) = update {
                    // The very first events do not wait for their turn.
                    offered_at = offered_at.filter(|_| all.version > 0);
                    bounded.keep(segment);
                    has_events = true;
                }
                if has_news && (is_over || offered_at.is_none_or(|at| at.elapsed() >= pace)) {
                    let status = bounded.collector.status.clone();
                    if has_events {
                        all = Versioned::new(Loaded {
                            rows: bounded.store.rows(),
                            fields: status.fields.clone(),
                            conflicting_ids: status.conflicting_ids.clone(),
                            is_whole: !status.is_loading(),
                        });
                    }
                    let snapshot = Snapshot { all: all.clone(), status };
                    _ = slot.lock().map(|mut slot| slot.replace(snapshot));
                    waker.wake();
                    (has_events, has_news, offered_at) = (false, false, Some(Instant::now()));
                }
                if is_over {
                    break;
                }
            }
            bounded.collector.close();
            bounded.collector.status.clone()
        });
        Self { latest, should_end, thread: Some(thread) }
    }

    /// The snapshot, if there is a new one.
    pub fn take(&self) -> Option<Snapshot> {
        self.latest.lock().ok()?.take()
    }

    /// Ends the run once `--save` has written all that it holds, and gives its last status.
    pub fn finish(&mut self) -> Option<Status> {
        self.should_end.store(true, Ordering::Relaxed);
        self.thread.take()?.join().ok()
    }
}

impl Drop for Loader {
    fn drop(&mut self) {
        self.should_end.store(true, Ordering::Relaxed);
    }
}
