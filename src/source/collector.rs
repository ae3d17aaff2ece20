//! Receives what all the sources of a run send. It numbers the events, removes repeats, saves, and keeps the status.
//!
//! The collector has no thread: it works inside [`Collector::next`], on its caller's. That gives events a single order
//! and needs no locks, but every event passes through it, so anything expensive is left to the worker threads. Events
//! arrive as *segments*, the store's columnar blocks. A *repeat* is a later copy of an event that has already arrived.

use super::{
    Closed, Feed, Health, LoadStatus, Receipt, SourceKind, SourceStatus,
    built::{BuiltSegment, EventsToSave},
    feed::{BuildRules, FeedMessage, PendingSegment, SourceMessage, SourcePhase, Workers},
    recent_fingerprints::RecentFingerprints,
    save::{FlushKind, Saver},
};
use crate::{
    event::FieldNames,
    store::{Deduplicated, Fingerprints, Intake, RejectedEvent, SeenEvents, Segment},
};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use foldhash::HashSet;
use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

/// Enough messages to keep every worker busy. Each may hold a segment, which no memory limit counts yet.
const MAX_QUEUED_MESSAGES: usize = 16;

/// Sets up a run: start each source, and then call [`RunBuilder::into_collector`].
pub struct RunBuilder {
    messages: Sender<SourceMessage>,
    stop_signal: Receiver<()>,
    workers: Workers,
    collector: Collector,
}

impl RunBuilder {
    /// Creates a run without sources. `intake` selects the events to keep, and `saver` writes the `--save` file.
    pub fn new(intake: &Intake, saver: Option<Saver>) -> Self {
        let (messages, inbox) = bounded(MAX_QUEUED_MESSAGES);
        let (stop_sender, stop_signal) = bounded(0);
        let workers = Workers::start(BuildRules {
            intake: intake.clone(),
            is_saving: saver.is_some(),
        });

        let collector = Collector {
            status: LoadStatus::default(),
            field_names: saver.as_ref().map(Saver::field_names).unwrap_or_default(),
            inbox,
            seen: SeenEvents::default(),
            listed_fields: HashSet::default(),
            saver,
            is_closed: Arc::default(),
            stop_sender: Some(stop_sender),
            finishing_sources: Vec::new(),
            held_receipts: None,
            unstored: RecentFingerprints::default(),
            filters_on_envelope: intake.filters_on_envelope(),
        };
        Self {
            messages,
            stop_signal,
            workers,
            collector,
        }
    }

    /// Declares that the caller stores the events elsewhere, such as in an archive.
    ///
    /// The caller must then call the receipts from [`Collector::take_receipts`]. Repeats are passed on, unless the filter
    /// could accept one copy of an event and reject another.
    pub fn store_externally(&mut self) {
        self.collector.held_receipts = Some(Vec::new());
        // Storing is slower than reading, so large segments would only wait, and take 100 MB more.
        self.workers.may_build_ahead = false;
    }

    /// Runs `source` on a new thread. The source has ended when that function returns.
    pub fn start(
        &mut self,
        name: String,
        kind: SourceKind,
        source: impl FnOnce(&Feed) -> Result<(), Closed> + Send + 'static,
    ) {
        let sources = &mut self.collector.status.sources;
        let feed = Feed {
            source_index: sources.len(),
            kind,
            messages: self.messages.clone(),
            workers: self.workers.clone(),
            field_names: self.collector.field_names.clone(),
            is_closed: self.collector.is_closed.clone(),
            stop_signal: self.stop_signal.clone(),
        };
        sources.push(SourceStatus::new(name, kind));

        std::thread::spawn(move || {
            source(&feed)?;
            feed.set_health(Health::Ended)
        });
    }

    /// Returns the collector for the sources that have been started.
    pub fn into_collector(self) -> Collector {
        self.collector
    }
}

/// What [`Collector::next`] found.
pub enum Update {
    /// New events, none of them a repeat.
    Events(Arc<Segment>),
    /// Only the status has changed.
    Status,
    /// Nothing arrived before the timeout.
    Quiet,
}

/// The receiving end of a run. Dropping it closes every feed.
pub struct Collector {
    pub status: LoadStatus,
    pub(super) field_names: FieldNames,
    inbox: Receiver<SourceMessage>,
    /// The fingerprints of the events so far, by which repeats are recognized.
    seen: SeenEvents,
    /// The keys in `status.fields`, as a set.
    listed_fields: HashSet<Arc<str>>,
    saver: Option<Saver>,
    is_closed: Arc<AtomicBool>,
    /// Dropping this asks the sources to stop.
    stop_sender: Option<Sender<()>>,
    /// The indices of the sources that [`Collector::stop`] waits for.
    finishing_sources: Vec<usize>,
    /// The receipts for the caller to take. This is `Some` only if the caller stores the events elsewhere.
    held_receipts: Option<Vec<Receipt>>,
    /// The live events that `seen` remembers although no store holds them.
    unstored: RecentFingerprints,
    /// Whether the filter reads a field in which two copies of one event can differ, such as `indexed_at`.
    filters_on_envelope: bool,
}

impl Collector {
    /// Waits up to `timeout` for a message, and handles it. Returns `None` once every source has ended.
    pub fn next(&mut self, timeout: Duration) -> Option<Update> {
        let update = self.receive(timeout);

        if let Some(saver) = &mut self.saver {
            if update.is_none() {
                self.status.save_error = saver.flush(FlushKind::Final).err();
            } else if self.inbox.is_empty() || saver.is_flush_due() {
                // Receipts wait for the disk, so the messages that are already queued share one write.
                self.status.save_error = saver.flush(FlushKind::Routine).err();
            }
        }
        update
    }

    /// Asks the sources to stop.
    ///
    /// Followed files and pipes first send what they still hold, so keep calling [`Collector::next`] until it returns `None`.
    pub fn stop(&mut self) {
        let Some(stop_sender) = self.stop_sender.take() else {
            return;
        };
        drop(stop_sender);

        self.status.was_cut_short = self.status.is_loading();
        for (index, source) in self.status.sources.iter_mut().enumerate() {
            if source.is_running() && !self.finishing_sources.contains(&index) {
                source.health = Health::Ended;
            }
        }
    }

    /// Writes all outstanding events to the `--save` file, for a run that ends before its sources do.
    pub fn close(&mut self) {
        if self.saver.is_some() {
            self.stop();
            while self.next(Duration::from_secs(1)).is_some() {}
        }
        if let Some(saver) = &mut self.saver {
            self.status.save_error = saver.flush(FlushKind::Final).err();
        }
    }

    /// Returns the receipts for the events so far. There are none unless the caller stores the events elsewhere.
    pub fn take_receipts(&mut self) -> Vec<Receipt> {
        self.held_receipts
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default()
    }

    /// Stops every source at once, and discards what is queued. Only the first `reason` is kept.
    pub fn abort(&mut self, reason: String) {
        self.status.abort_reason.get_or_insert(reason);
        for source in &mut self.status.sources {
            if source.is_running() {
                source.health = Health::Ended;
            }
        }

        self.is_closed.store(true, Ordering::Relaxed);
        // Dropping the receiver wakes the sources that are blocked on a full channel.
        self.inbox = crossbeam_channel::never();
    }

    /// Accepts events that an earlier run saved, so that they count as repeats if a source sends them again.
    pub fn admit_saved(&mut self, mut segment: Segment) -> Arc<Segment> {
        let fingerprints = Fingerprints::from_segment(&segment);
        segment.assign_arrivals(self.status.arrived);
        self.status.arrived += segment.len() as u64;
        self.seen.deduplicate(&mut segment, &fingerprints, &[]);
        Arc::new(segment)
    }

    /// Limits the memory that is used to recognize repeats of live events that no store holds.
    pub(super) fn limit_unstored(&mut self, max_bytes: usize) {
        self.unstored.limit_to(max_bytes);
    }

    /// Forgets the events of a segment that has been evicted, and records that the run is complete only after them.
    pub fn forget(&mut self, segment: &Segment) {
        self.seen.forget(segment);

        let after_segment = segment.newest().max(0) + 1;
        self.status.complete_from = self.status.complete_from.max(Some(after_segment));
    }

    fn receive(&mut self, timeout: Duration) -> Option<Update> {
        if !self.status.is_running() || self.status.abort_reason.is_some() {
            return None;
        }
        match self.inbox.recv_timeout(timeout) {
            Ok(received) => Some(self.handle_message(received.source_index, received.message)),
            Err(RecvTimeoutError::Timeout) => Some(Update::Quiet),
            Err(RecvTimeoutError::Disconnected) => {
                self.abort("a source stopped without saying why, so events may be missing".into());
                None
            }
        }
    }

    fn handle_message(&mut self, source_index: usize, message: FeedMessage) -> Update {
        let status = &mut self.status;
        let source = &mut status.sources[source_index];
        match message {
            FeedMessage::Events(pending) => return self.handle_events(pending),
            FeedMessage::Problem(problem) => status.add_problem(problem),
            FeedMessage::MoreProblems(count) => status.unreadable += count,
            FeedMessage::Notice(notice) => status.add_notice(notice),
            FeedMessage::Incomplete(cause) => status.add_incomplete_export(cause),
            FeedMessage::File(file) => Arc::make_mut(&mut status.files).push(file),
            FeedMessage::Health(health) => {
                if source.is_running() {
                    source.health = health;
                }
            }
            FeedMessage::WillFinish => self.finishing_sources.push(source_index),
            FeedMessage::Warning(warning) => status.set_source_warning(source_index, warning),
            FeedMessage::Progress(fraction) => source.progress = Some(fraction.clamp(0.0, 1.0)),
            FeedMessage::HistoryFrom(instant) => source.history_from = Some(instant),
            FeedMessage::Loading(is_loading) => {
                source.is_loading = is_loading;
                source.progress = None;
            }
        }
        Update::Status
    }

    /// Waits until the segment has been built, and then saves and admits its events.
    fn handle_events(&mut self, pending: PendingSegment) -> Update {
        let Ok(mut built) = pending.built.recv() else {
            self.abort("a batch of events was lost to an internal error".into());
            return Update::Status;
        };
        self.save_and_acknowledge(built.to_save.take(), pending.receipt);
        self.admit(built, pending.phase)
    }

    /// Passes `receipt` to whoever writes the events to disk. If nobody does, it is called at once.
    fn save_and_acknowledge(&mut self, to_save: Option<EventsToSave>, receipt: Option<Receipt>) {
        if let Some(saver) = &mut self.saver
            && let Some(events) = to_save
        {
            saver.append(&events.segment, &events.fingerprints, receipt);
            return;
        }

        if let Some(receipt) = receipt {
            match &mut self.held_receipts {
                Some(held) => held.push(receipt),
                None => receipt(Ok(())),
            }
        }
    }

    /// Removes the repeats from a segment, numbers its events, and counts them in the status.
    fn admit(&mut self, built: BuiltSegment, phase: SourcePhase) -> Update {
        let BuiltSegment {
            taken,
            fingerprints,
            arrivals,
            ..
        } = built;
        let is_live = phase == SourcePhase::Live;
        self.list_new_fields(arrivals.fields);

        let mut segment = taken.segment;
        let duplicates = self.deduplicate(&mut segment, &fingerprints, &taken.rejected, phase);
        segment.assign_arrivals(self.status.arrived);
        segment.is_live = is_live;

        let status = &mut self.status;
        status.arrived += arrivals.count as u64;
        if is_live {
            status.live += segment.len();
        }
        status.repeats += duplicates.repeats;
        status.other_types += taken.other_types;
        status.untimed += taken.untimed;
        // `make_mut` copies the list if a clone of the status shares it.
        if !duplicates.conflicting_ids.is_empty() {
            Arc::make_mut(&mut status.conflicting_ids).extend(duplicates.conflicting_ids);
        }

        if segment.is_empty() {
            Update::Status
        } else {
            Update::Events(Arc::new(segment))
        }
    }

    fn deduplicate(
        &mut self,
        segment: &mut Segment,
        fingerprints: &Fingerprints,
        rejected: &[RejectedEvent],
        phase: SourcePhase,
    ) -> Deduplicated {
        let is_stored_elsewhere = self.held_receipts.is_some();
        // An archive removes repeats itself, but it cannot know that the filter rejected an earlier copy.
        if is_stored_elsewhere && !self.filters_on_envelope {
            return Deduplicated::default();
        }

        let mut duplicates = self.seen.deduplicate(segment, fingerprints, rejected);
        if phase == SourcePhase::Live {
            let unstored = &mut duplicates.remembered;
            if is_stored_elsewhere {
                unstored.extend(segment.rows().map(|row| fingerprints.get(row)));
            }
            self.unstored.extend(unstored.drain(..), &mut self.seen);
        }
        duplicates
    }

    fn list_new_fields(&mut self, keys: Vec<Arc<str>>) {
        for key in keys {
            if self.listed_fields.insert(key.clone()) {
                Arc::make_mut(&mut self.status.fields).push(key);
            }
        }
    }
}

impl Drop for Collector {
    fn drop(&mut self) {
        self.is_closed.store(true, Ordering::Relaxed);
    }
}
