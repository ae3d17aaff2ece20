//! A source's way into the run. Batches become segments on worker threads, yet everything reaches
//! the collector in the order in which it was sent. A full channel slows the source.

use super::{
    Health, Problem, ReadFile, SourceKind,
    built::{ArrivedEvents, Built},
};
use crate::{
    event::{FieldNames, time::Millis},
    store::{Batch, Batcher, Fingerprints, Intake, Period},
};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

/// The run has ended, or takes nothing more, so the source should stop.
#[derive(Debug, thiserror::Error)]
#[error("the run has ended")]
pub struct Closed;

/// Told once the events are held, and with `--save` on disk; or why they are not.
pub type Receipt = Box<dyn FnOnce(Result<(), String>) + Send>;

pub(super) enum FeedMessage {
    Events {
        built: Receiver<Built>,
        is_live: bool,
        receipt: Option<Receipt>,
    },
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

/// What a batch is for.
#[derive(Clone, Copy)]
enum BatchUse {
    Run(SourceKind),
    SaveOnly,
}

struct BuildJob {
    batch: Batch,
    purpose: BatchUse,
    done: Sender<Built>,
}

/// The threads that turn batches into segments. They end with the last [`Feed`].
#[derive(Clone)]
pub(super) struct Workers {
    jobs: Sender<BuildJob>,
    spare_buffers: Receiver<Vec<u8>>,
    intake: Arc<Intake>,
    is_saving: bool,
    /// Whether a source may build large segments ahead of their turn. `--save` needs the batches instead.
    pub may_build_ahead: bool,
}

/// Beyond this many threads, framing is the limit.
pub(super) fn core_count() -> usize {
    std::thread::available_parallelism()
        .map_or(2, usize::from)
        .min(6)
}

impl Workers {
    pub fn start(intake: &Intake, is_saving: bool) -> Self {
        let count = core_count();
        let (jobs, waiting) = bounded::<BuildJob>(1);
        let (spare, spare_buffers) = bounded(count + 2);
        for _ in 0..count {
            let (waiting, spare, intake) = (waiting.clone(), spare.clone(), intake.clone());
            std::thread::spawn(move || {
                for BuildJob {
                    batch,
                    purpose,
                    done,
                } in waiting
                {
                    _ = done.send(build(&intake, &batch, purpose, is_saving));
                    let buffer = batch.into_buffer();
                    if buffer.capacity() > 0 {
                        _ = spare.try_send(buffer);
                    }
                }
            });
        }
        Self {
            jobs,
            spare_buffers,
            intake: Arc::new(intake.clone()),
            is_saving,
            may_build_ahead: !is_saving,
        }
    }
}

fn build(intake: &Intake, batch: &Batch, purpose: BatchUse, is_saving: bool) -> Built {
    let taken = match purpose {
        // A tenant is asked for its period, and may later be asked for more.
        BatchUse::Run(SourceKind::Tenant) => Intake {
            period: Period::default(),
            ..intake.clone()
        }
        .take(batch),
        BatchUse::Run(_) => intake.take(batch),
        BatchUse::SaveOnly if intake.takes_missed => Intake {
            period: Period::default(),
            ..intake.clone()
        }
        .take(batch),
        BatchUse::SaveOnly => intake.take(&Batch::default()),
    };
    let to_save = is_saving.then(|| {
        // What came over the network may never come again.
        let period = if matches!(purpose, BatchUse::Run(SourceKind::Files | SourceKind::Demo)) {
            intake.period
        } else {
            Period::default()
        };
        let segment = Intake {
            period,
            ..Intake::everything(intake.zone.clone())
        }
        .take(batch)
        .segment;
        let prints = Fingerprints::of(&segment);
        (segment, prints)
    });
    let mut arrivals = ArrivedEvents::default();
    arrivals.add(batch);
    Built {
        to_save,
        ..Built::of(taken, arrivals)
    }
}

/// Every method blocks while the run is behind.
#[derive(Clone)]
pub struct Feed {
    pub(super) source: usize,
    pub(super) kind: SourceKind,
    pub(super) messages: Sender<(usize, FeedMessage)>,
    pub(super) workers: Workers,
    pub(super) names: FieldNames,
    pub(super) is_closed: Arc<AtomicBool>,
    /// Nothing is ever sent on it: it closes when the run is stopped.
    pub(super) stop: Receiver<()>,
}

impl Feed {
    fn send(&self, message: FeedMessage) -> Result<(), Closed> {
        self.check()?;
        self.messages
            .send((self.source, message))
            .map_err(|_| Closed)
    }

    pub fn batcher(&self) -> Batcher {
        Batcher::new(self.names.clone())
    }

    /// For a source that has had nothing to send for a while.
    pub fn check(&self) -> Result<(), Closed> {
        if self.is_closed.load(Ordering::Relaxed) {
            Err(Closed)
        } else {
            Ok(())
        }
    }

    /// Says that a stop should wait for this source, which may hold the start of a record. It must then
    /// end soon after [`Feed::is_stopping`].
    pub fn promise_to_finish(&self) -> Result<(), Closed> {
        self.send(FeedMessage::WillFinish)
    }

    pub fn is_stopping(&self) -> bool {
        self.stop
            .try_recv()
            .is_err_and(|error| error.is_disconnected())
    }

    /// Sleeps, unless the run is stopped meanwhile.
    pub fn rest(&self, time: std::time::Duration) {
        _ = self.stop.recv_timeout(time);
    }

    fn submit(
        &self,
        batch: Batch,
        purpose: BatchUse,
        is_live: bool,
        receipt: Option<Receipt>,
    ) -> Result<(), Closed> {
        let (done, built) = bounded(1);
        self.workers
            .jobs
            .send(BuildJob {
                batch,
                purpose,
                done,
            })
            .map_err(|_| Closed)?;
        self.send(FeedMessage::Events {
            built,
            is_live,
            receipt,
        })
    }

    /// Events that were there before the source started.
    pub fn history(&self, batch: Batch) -> Result<(), Closed> {
        self.submit(batch, BatchUse::Run(self.kind), false, None)
    }

    /// As [`Feed::history`], but the caller does the work, which gives back the batch's buffer. The run
    /// waits for that, so nothing else may be sent before it.
    pub fn history_built_here(&self, batch: Batch) -> Result<impl FnOnce() -> Vec<u8>, Closed> {
        let (done, built) = bounded(1);
        self.send(FeedMessage::Events {
            built,
            is_live: false,
            receipt: None,
        })?;
        Ok(move || {
            _ = done.send(build(
                &self.workers.intake,
                &batch,
                BatchUse::Run(self.kind),
                self.workers.is_saving,
            ));
            batch.into_buffer()
        })
    }

    /// What a source needs to build segments ahead of their turn, if it may.
    pub(super) fn intake(&self) -> Option<&Intake> {
        self.workers.may_build_ahead.then_some(&self.workers.intake)
    }

    /// As [`Feed::history`], for events that were built ahead.
    pub(super) fn history_built_ahead(&self, mut events: Built) -> Result<(), Closed> {
        self.workers.intake.diagnose(&mut events.taken);
        let (done, built) = bounded(1);
        _ = done.send(events);
        self.send(FeedMessage::Events {
            built,
            is_live: false,
            receipt: None,
        })
    }

    /// Events that came while the source was being followed.
    pub fn live(&self, batch: Batch) -> Result<(), Closed> {
        self.submit(batch, BatchUse::Run(self.kind), true, None)
    }

    pub fn live_with_receipt(&self, batch: Batch, receipt: Receipt) -> Result<(), Closed> {
        self.submit(batch, BatchUse::Run(self.kind), true, Some(receipt))
    }

    /// Events that the `--save` file has missed, and that the run itself did not ask for.
    pub fn save_only(&self, batch: Batch) -> Result<(), Closed> {
        self.submit(batch, BatchUse::SaveOnly, false, None)
    }

    /// A buffer that an earlier batch has finished with, with its old length and content.
    pub fn spare_buffer(&self) -> Option<Vec<u8>> {
        self.workers.spare_buffers.try_recv().ok()
    }

    pub fn problem(&self, problem: Problem) -> Result<(), Closed> {
        self.send(FeedMessage::Problem(problem))
    }

    /// Counts problems that are past the number worth listing.
    pub fn more_problems(&self, count: usize) -> Result<(), Closed> {
        self.send(FeedMessage::MoreProblems(count))
    }

    pub fn notice(&self, notice: String) -> Result<(), Closed> {
        self.send(FeedMessage::Notice(notice))
    }

    /// An export has said that it may lack events.
    pub fn incomplete(&self, cause: String) -> Result<(), Closed> {
        self.send(FeedMessage::Incomplete(cause))
    }

    pub fn file(&self, file: ReadFile) -> Result<(), Closed> {
        self.send(FeedMessage::File(file))
    }

    pub fn health(&self, health: Health) -> Result<(), Closed> {
        self.send(FeedMessage::Health(health))
    }

    /// A warning stands until `None` takes it back, and is kept among the notices.
    pub fn warn(&self, warning: Option<String>) -> Result<(), Closed> {
        warning
            .iter()
            .try_for_each(|warning| self.notice(warning.clone()))?;
        self.send(FeedMessage::Warning(warning))
    }

    /// How much of the history has been read, from 0 to 1.
    pub fn progress(&self, fraction: f64) -> Result<(), Closed> {
        self.send(FeedMessage::Progress(fraction))
    }

    pub fn history_from(&self, instant: Millis) -> Result<(), Closed> {
        self.send(FeedMessage::HistoryFrom(instant))
    }

    /// A source is loading from its start until it says that it is not, or ends.
    pub fn loading(&self, is_loading: bool) -> Result<(), Closed> {
        self.send(FeedMessage::Loading(is_loading))
    }
}
