//! The one reader of all sources: it numbers events, folds repeats, saves, and keeps the status.

use super::{
    Closed, Feed, Health, LoadStatus, SourceKind, SourceStatus,
    built::Built,
    feed::{FeedMessage, Workers},
    recent_prints::RecentPrints,
    save::Saver,
};
use crate::{
    event::FieldNames,
    store::{Fingerprints, Folded, Intake, Rejected, Seen, Segment},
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

/// Enough messages to keep every worker busy. Each may hold a segment, which no limit counts yet.
const MAX_WAITING: usize = 16;

/// Gathers sources until [`Run::collect`].
pub struct Run {
    messages: Sender<(usize, FeedMessage)>,
    stop: Receiver<()>,
    workers: Workers,
    collector: Collector,
}

impl Run {
    pub fn new(intake: &Intake, saver: Option<Saver>) -> Self {
        let (messages, inbox) = bounded(MAX_WAITING);
        let names = saver.as_ref().map(Saver::field_names).unwrap_or_default();
        let workers = Workers::start(intake, saver.is_some());
        let (status, seen, fields, is_closed, will_finish) = Default::default();
        let (go_on, stop) = bounded(0);
        let collector = Collector {
            status,
            names,
            inbox,
            seen,
            fields,
            saver,
            is_closed,
            go_on: Some(go_on),
            will_finish,
            held_receipts: None,
            unstored: RecentPrints::default(),
            filters_on_envelope: intake.filters_on_envelope(),
        };
        Self {
            messages,
            stop,
            workers,
            collector,
        }
    }

    /// For a run whose events are stored elsewhere: the caller gives out the receipts, and repeats stay unless the
    /// filter could choose between them.
    pub fn hand_over_storing(&mut self) {
        self.collector.held_receipts = Some(Vec::new());
        // Storing is slower than reading, so large segments would only wait, and take 100 MB more.
        self.workers.may_build_ahead = false;
    }

    /// Runs a source on a thread of its own. It has ended when `source` returns.
    pub fn start(
        &mut self,
        name: String,
        kind: SourceKind,
        source: impl FnOnce(&Feed) -> Result<(), Closed> + Send + 'static,
    ) {
        let sources = &mut self.collector.status.sources;
        let (messages, workers, is_closed) = (
            self.messages.clone(),
            self.workers.clone(),
            self.collector.is_closed.clone(),
        );
        let feed = Feed {
            source: sources.len(),
            kind,
            messages,
            workers,
            is_closed,
            stop: self.stop.clone(),
            names: self.collector.names.clone(),
        };
        sources.push(SourceStatus::new(name, kind));
        std::thread::spawn(move || source(&feed).and_then(|()| feed.health(Health::Ended)));
    }

    pub fn collect(self) -> Collector {
        self.collector
    }
}

pub enum Update {
    /// New events, none of them a repeat.
    Events(Arc<Segment>),
    /// Only the status has changed.
    Status,
    /// Nothing came in the time given.
    Quiet,
}

pub struct Collector {
    pub status: LoadStatus,
    pub(super) names: FieldNames,
    inbox: Receiver<(usize, FeedMessage)>,
    seen: Seen,
    fields: HashSet<Arc<str>>,
    saver: Option<Saver>,
    is_closed: Arc<AtomicBool>,
    /// Dropping it tells the sources to stop.
    go_on: Option<Sender<()>>,
    /// The sources that a stop waits for.
    will_finish: Vec<usize>,
    held_receipts: Option<Vec<super::Receipt>>,
    /// The live events that `seen` remembers although no store holds them.
    unstored: RecentPrints,
    filters_on_envelope: bool,
}

impl Collector {
    /// The next thing to happen within `patience`; `None` once every source has ended.
    pub fn next(&mut self, patience: Duration) -> Option<Update> {
        let is_open = self.status.is_running() && self.status.refusal.is_none();
        let update = match is_open.then(|| self.inbox.recv_timeout(patience)) {
            Some(Ok((source, message))) => Some(self.handle(source, message)),
            Some(Err(RecvTimeoutError::Timeout)) => Some(Update::Quiet),
            Some(Err(RecvTimeoutError::Disconnected)) => {
                self.refuse("a source stopped without saying why, so events may be missing".into());
                None
            }
            None => None,
        };
        // Receipts wait for the disk, so those that are already waiting share one write.
        if let Some(saver) = self
            .saver
            .as_mut()
            .filter(|saver| update.is_none() || self.inbox.is_empty() || saver.is_due())
        {
            self.status.save_fault = saver.flush(update.is_none()).err();
        }
        update
    }

    /// Ends the run. Followed files and pipes first give what they still hold, through [`Collector::next`].
    pub fn stop(&mut self) {
        if self.go_on.take().is_none() {
            return;
        }
        self.status.was_cut_short = self.status.is_loading();
        for (number, source) in self.status.sources.iter_mut().enumerate() {
            if source.is_running() && !self.will_finish.contains(&number) {
                source.health = Health::Ended;
            }
        }
    }

    /// Puts on disk whatever `--save` is still owed, for a run that ends before its sources do.
    pub fn close(&mut self) {
        if self.saver.is_some() {
            self.stop();
            while self.next(Duration::from_secs(1)).is_some() {}
        }
        self.status.save_fault = self
            .saver
            .as_mut()
            .and_then(|saver| saver.flush(true).err());
    }

    /// The receipts for the events so far, after [`Run::hand_over_storing`].
    pub fn take_receipts(&mut self) -> Vec<super::Receipt> {
        self.held_receipts
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default()
    }

    /// Stops every source.
    pub fn refuse(&mut self, reason: String) {
        self.status.refusal.get_or_insert(reason);
        self.status
            .sources
            .iter_mut()
            .filter(|source| source.is_running())
            .for_each(|source| source.health = Health::Ended);
        self.is_closed.store(true, Ordering::Relaxed);
        self.inbox = crossbeam_channel::never();
    }

    /// Takes in events that an earlier run has saved, so that they are repeats if a source gives them again.
    pub fn admit_saved(&mut self, mut segment: Segment) -> Arc<Segment> {
        let prints = Fingerprints::of(&segment);
        segment.arrive(self.status.arrived, false);
        self.status.arrived += segment.len() as u64;
        self.seen.fold(&mut segment, &prints, &[]);
        Arc::new(segment)
    }

    /// Limits what a tail remembers, to tell repeats, of the events that it does not store.
    pub(super) fn limit_unstored(&mut self, max_bytes: usize) {
        self.unstored.limit_to(max_bytes);
    }

    /// Lets go of what was remembered of events that are no longer held.
    pub fn forget(&mut self, segment: &Segment) {
        self.seen.forget(segment);
        self.status.complete_from = self
            .status
            .complete_from
            .max(Some(segment.newest().max(0) + 1));
    }

    fn handle(&mut self, number: usize, message: FeedMessage) -> Update {
        let status = &mut self.status;
        let source = &mut status.sources[number];
        match message {
            FeedMessage::Events {
                built,
                is_live,
                receipt,
            } => {
                let Ok(mut built) = built.recv() else {
                    self.refuse("a batch of events was lost to an internal error".into());
                    return Update::Status;
                };
                match (&mut self.saver, built.to_save.take()) {
                    (Some(saver), Some((segment, prints))) => {
                        saver.append(&segment, &prints, receipt)
                    }
                    _ => match &mut self.held_receipts {
                        Some(held) => held.extend(receipt),
                        None => receipt.into_iter().for_each(|receipt| receipt(Ok(()))),
                    },
                }
                return self.admit(built, is_live);
            }
            FeedMessage::Problem(problem) => {
                status.unreadable += 1;
                if status.problems.len() < LoadStatus::MAX_PROBLEMS {
                    Arc::make_mut(&mut status.problems).push(problem);
                }
            }
            FeedMessage::MoreProblems(count) => status.unreadable += count,
            FeedMessage::Notice(notice)
                if status.notices.len() < LoadStatus::MAX_PROBLEMS
                    && !status.notices.contains(&notice) =>
            {
                Arc::make_mut(&mut status.notices).push(notice);
            }
            FeedMessage::Incomplete(cause)
                if status.incomplete_exports.len() < LoadStatus::MAX_PRINTED =>
            {
                Arc::make_mut(&mut status.incomplete_exports).push(cause)
            }
            FeedMessage::Notice(_) | FeedMessage::Incomplete(_) => {}
            FeedMessage::File(file) => Arc::make_mut(&mut status.files).push(file),
            FeedMessage::Health(health) if source.is_running() => source.health = health,
            FeedMessage::Health(_) => {}
            FeedMessage::WillFinish => self.will_finish.push(number),
            FeedMessage::Warning(warning) => {
                if let Some(new) = warning.as_ref().filter(|&new| {
                    !status.warnings.contains(new)
                        && status.warnings.len() < LoadStatus::MAX_PROBLEMS
                }) {
                    Arc::make_mut(&mut status.warnings).push(new.clone());
                }
                source.warning = warning;
            }
            FeedMessage::Progress(fraction) => source.progress = Some(fraction.clamp(0.0, 1.0)),
            FeedMessage::HistoryFrom(instant) => source.history_from = Some(instant),
            FeedMessage::Loading(is_loading) => {
                (source.is_loading, source.progress) = (is_loading, None)
            }
        }
        Update::Status
    }

    fn admit(&mut self, built: Built, is_live: bool) -> Update {
        let Built {
            taken,
            prints,
            arrivals,
            ..
        } = built;
        self.note_fields(arrivals.fields);
        let mut segment = taken.segment;
        let folded = self.fold(&mut segment, &prints, &taken.rejected, is_live);
        let status = &mut self.status;
        segment.arrive(status.arrived, is_live);
        status.arrived += arrivals.count as u64;
        status.live += if is_live { segment.len() } else { 0 };
        status.repeats += folded.repeats;
        status.other_types += taken.other_types;
        status.untimed += taken.untimed;
        if !folded.conflicting_ids.is_empty() {
            Arc::make_mut(&mut status.conflicting_ids).extend(folded.conflicting_ids);
        }
        if segment.is_empty() {
            Update::Status
        } else {
            Update::Events(Arc::new(segment))
        }
    }

    fn fold(
        &mut self,
        segment: &mut Segment,
        prints: &Fingerprints,
        rejected: &[Rejected],
        is_live: bool,
    ) -> Folded {
        let is_stored_elsewhere = self.held_receipts.is_some();
        if is_stored_elsewhere && !self.filters_on_envelope {
            return Folded::default();
        }
        let mut folded = self.seen.fold(segment, prints, rejected);
        if is_live {
            if is_stored_elsewhere {
                folded
                    .remembered
                    .extend(segment.rows().map(|row| prints.get(row)));
            }
            self.unstored
                .extend(folded.remembered.drain(..), &mut self.seen);
        }
        folded
    }

    fn note_fields(&mut self, keys: Vec<Arc<str>>) {
        for key in keys {
            if self.fields.insert(key.clone()) {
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
