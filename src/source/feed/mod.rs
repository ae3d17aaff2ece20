//! How a source sends its events and its status to the collector.
//!
//! Batches of events become segments on worker threads, which finish in any order. To keep the order, a feed sends the
//! collector a one-shot channel for each batch straight away, and the collector waits on these channels in turn. All
//! channels are bounded, so a collector that falls behind slows the source.

mod workers;

pub(super) use workers::{BuildRules, Workers, core_count};

use super::{Health, Problem, ReadFile, SourceKind, built::BuiltSegment};
use crate::{
    event::{FieldNames, time::Millis},
    store::{Batch, Batcher, Intake},
};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};
use workers::{BatchPurpose, BuildJob};

/// The run has ended, or accepts nothing more, so the source should stop.
#[derive(Debug, thiserror::Error)]
#[error("the run has ended")]
pub struct Closed;

/// A callback that acknowledges a batch.
///
/// It receives `Ok` once the run holds the events, and with `--save` once they are on disk. Otherwise it receives the
/// reason why they could not be kept.
pub type Receipt = Box<dyn FnOnce(Result<(), String>) + Send>;

/// When events arrived, relative to the start of their source.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SourcePhase {
    /// They were there before the source started.
    History,
    /// They arrived while the source was being followed.
    Live,
}

/// A batch whose segment may still be under construction.
pub(super) struct PendingSegment {
    pub built: Receiver<BuiltSegment>,
    pub phase: SourcePhase,
    pub receipt: Option<Receipt>,
}

/// What a source can tell the collector. The methods of [`Feed`] describe each message.
pub(super) enum FeedMessage {
    Events(PendingSegment),
    Problem(Problem),
    MoreProblems(usize),
    Notice(String),
    Incomplete(String),
    File(ReadFile),
    Health(Health),
    Warning(Option<String>),
    Progress(f64),
    HistoryFrom(Millis),
    Loading(bool),
    WillFinish,
}

/// A message, and the index of the source that sent it.
pub(super) struct SourceMessage {
    pub source_index: usize,
    pub message: FeedMessage,
}

/// One source's connection to the run.
///
/// Every method that sends something blocks while the collector is behind, and returns [`Closed`] once the run has ended.
#[derive(Clone)]
pub struct Feed {
    pub(super) source_index: usize,
    pub(super) kind: SourceKind,
    pub(super) messages: Sender<SourceMessage>,
    pub(super) workers: Workers,
    pub(super) field_names: FieldNames,
    pub(super) is_closed: Arc<AtomicBool>,
    /// Nothing is ever sent on this channel. It disconnects when the run is stopped.
    pub(super) stop_signal: Receiver<()>,
}

impl Feed {
    /// Returns a new batcher that shares the run's table of field names.
    pub fn batcher(&self) -> Batcher {
        Batcher::new(self.field_names.clone())
    }

    /// Returns the buffer of a finished batch, if there is one. It still has its old length and content.
    pub fn spare_buffer(&self) -> Option<Vec<u8>> {
        self.workers.spare_buffers.try_recv().ok()
    }

    /// Returns an error if the run has ended. A source that has nothing to send should call this from time to time.
    pub fn ensure_open(&self) -> Result<(), Closed> {
        if self.is_closed.load(Ordering::Relaxed) {
            return Err(Closed);
        }
        Ok(())
    }

    /// Asks the collector to wait for this source when the run is stopped, because it may hold the start of a record.
    ///
    /// The source must then end soon after [`Feed::is_stopping`] becomes true.
    pub fn promise_to_finish(&self) -> Result<(), Closed> {
        self.send(FeedMessage::WillFinish)
    }

    /// Returns whether the run has been asked to stop.
    pub fn is_stopping(&self) -> bool {
        self.stop_signal
            .try_recv()
            .is_err_and(|error| error.is_disconnected())
    }

    /// Sleeps for `duration`, or until the run is stopped.
    pub fn sleep(&self, duration: Duration) {
        _ = self.stop_signal.recv_timeout(duration);
    }

    /// Sends events that were there before the source started.
    pub fn send_history(&self, batch: Batch) -> Result<(), Closed> {
        let built = self.start_building(batch, BatchPurpose::Requested(self.kind))?;
        self.send_events(built, SourcePhase::History, None)
    }

    /// Reserves the next turn for a batch of history, and returns a function that builds it on the caller's thread.
    ///
    /// That function returns the batch's buffer for reuse. The collector waits for it to run, so the caller must send
    /// nothing else first.
    pub fn reserve_history(&self, batch: Batch) -> Result<impl FnOnce() -> Vec<u8>, Closed> {
        let (sender, receiver) = bounded(1);
        self.send_events(receiver, SourcePhase::History, None)?;

        Ok(move || {
            let purpose = BatchPurpose::Requested(self.kind);
            _ = sender.send(self.workers.rules.build(&batch, purpose));
            batch.into_buffer()
        })
    }

    /// Returns the intake with which a source can build segments ahead of their turn, or `None` if it must send batches.
    pub(super) fn intake_for_building_ahead(&self) -> Option<&Intake> {
        let workers = &self.workers;
        workers.may_build_ahead.then_some(&workers.rules.intake)
    }

    /// Sends a segment of history that the source has built itself.
    pub(super) fn send_built_history(&self, mut built: BuiltSegment) -> Result<(), Closed> {
        self.workers.rules.intake.diagnose(&mut built.taken);

        let (sender, receiver) = bounded(1);
        _ = sender.send(built);
        self.send_events(receiver, SourcePhase::History, None)
    }

    /// Sends events that arrived while the source was being followed.
    pub fn send_live(&self, batch: Batch) -> Result<(), Closed> {
        let built = self.start_building(batch, BatchPurpose::Requested(self.kind))?;
        self.send_events(built, SourcePhase::Live, None)
    }

    /// Sends live events. `receipt` is called once they, and all events before them, have been kept or refused.
    pub fn send_live_with_receipt(&self, batch: Batch, receipt: Receipt) -> Result<(), Closed> {
        let built = self.start_building(batch, BatchPurpose::Requested(self.kind))?;
        self.send_events(built, SourcePhase::Live, Some(receipt))
    }

    /// Sends events that the `--save` file has missed, and that the run itself did not ask for.
    pub fn send_for_saving(&self, batch: Batch) -> Result<(), Closed> {
        let built = self.start_building(batch, BatchPurpose::SaveOnly)?;
        self.send_events(built, SourcePhase::History, None)
    }

    /// Reports a record that could not be read.
    pub fn report_problem(&self, problem: Problem) -> Result<(), Closed> {
        self.send(FeedMessage::Problem(problem))
    }

    /// Counts unreadable records without describing them, for a source that has reported as many as are listed.
    pub fn count_unlisted_problems(&self, count: usize) -> Result<(), Closed> {
        self.send(FeedMessage::MoreProblems(count))
    }

    /// Reports something that the user should know although nothing was lost.
    pub fn report_notice(&self, notice: String) -> Result<(), Closed> {
        self.send(FeedMessage::Notice(notice))
    }

    /// Reports that an export states that it may lack events.
    pub fn report_incomplete_export(&self, cause: String) -> Result<(), Closed> {
        self.send(FeedMessage::Incomplete(cause))
    }

    /// Records that a file is part of the input.
    pub fn report_file(&self, file: ReadFile) -> Result<(), Closed> {
        self.send(FeedMessage::File(file))
    }

    /// Updates the source's health. This has no effect once the source has failed or ended.
    pub fn set_health(&self, health: Health) -> Result<(), Closed> {
        self.send(FeedMessage::Health(health))
    }

    /// Sets the source's warning, or clears it with `None`. A warning is also added to the notices, where it stays.
    pub fn set_warning(&self, warning: Option<String>) -> Result<(), Closed> {
        if let Some(warning) = &warning {
            self.report_notice(warning.clone())?;
        }
        self.send(FeedMessage::Warning(warning))
    }

    /// Reports how much of the history has been read, from 0 to 1.
    pub fn set_progress(&self, fraction: f64) -> Result<(), Closed> {
        self.send(FeedMessage::Progress(fraction))
    }

    /// Reports the instant back to which the source's history has been requested.
    pub fn set_history_from(&self, instant: Millis) -> Result<(), Closed> {
        self.send(FeedMessage::HistoryFrom(instant))
    }

    /// Reports whether the source is reading history. A source counts as loading until it reports otherwise, or ends.
    pub fn set_loading(&self, is_loading: bool) -> Result<(), Closed> {
        self.send(FeedMessage::Loading(is_loading))
    }

    /// Queues `batch` for a worker, and returns the channel on which its segment will arrive.
    fn start_building(
        &self,
        batch: Batch,
        purpose: BatchPurpose,
    ) -> Result<Receiver<BuiltSegment>, Closed> {
        let (sender, receiver) = bounded(1);
        let job = BuildJob {
            batch,
            purpose,
            result: sender,
        };
        self.workers.jobs.send(job).map_err(|_| Closed)?;
        Ok(receiver)
    }

    fn send_events(
        &self,
        built: Receiver<BuiltSegment>,
        phase: SourcePhase,
        receipt: Option<Receipt>,
    ) -> Result<(), Closed> {
        self.send(FeedMessage::Events(PendingSegment {
            built,
            phase,
            receipt,
        }))
    }

    fn send(&self, message: FeedMessage) -> Result<(), Closed> {
        self.ensure_open()?;
        let message = SourceMessage {
            source_index: self.source_index,
            message,
        };
        self.messages.send(message).map_err(|_| Closed)
    }
}
