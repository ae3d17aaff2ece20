//! The pool of threads that turn batches of events into segments.
//!
//! All sources share one pool. Its queue holds a single job, so a source that outruns the workers blocks instead of
//! filling memory with batches. Finished batches return their buffers, which sources reuse.

use crate::{
    source::{
        SourceKind,
        built::{ArrivedEvents, BuiltSegment, EventsToSave},
    },
    store::{Batch, Fingerprints, Intake, IntakeResult, Period},
};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::sync::Arc;

/// More threads do not help, because splitting the input into records becomes the bottleneck.
const MAX_THREADS: usize = 6;
/// The number of threads if the system does not report how many cores it has.
const DEFAULT_THREADS: usize = 2;

/// Returns how many threads are worth using to read events.
pub fn core_count() -> usize {
    std::thread::available_parallelism()
        .map_or(DEFAULT_THREADS, usize::from)
        .min(MAX_THREADS)
}

/// Why a batch was sent.
#[derive(Clone, Copy)]
pub enum BatchPurpose {
    /// The run asked a source of this kind for the events.
    Requested(SourceKind),
    /// The events were fetched only because the `--save` file lacks them.
    SaveOnly,
}

/// A batch that waits for a worker, and the channel for the result.
pub struct BuildJob {
    pub batch: Batch,
    pub purpose: BatchPurpose,
    pub result: Sender<BuiltSegment>,
}

/// Decides which events of a batch go to the run, and which to the `--save` file.
pub struct BuildRules {
    /// The run's filter, period and event types.
    pub intake: Intake,
    /// Whether the run has a `--save` file.
    pub is_saving: bool,
}

impl BuildRules {
    /// Builds the segment for `batch` on the calling thread.
    pub fn build(&self, batch: &Batch, purpose: BatchPurpose) -> BuiltSegment {
        let taken = self.take_for_run(batch, purpose);
        let to_save = self.is_saving.then(|| self.take_for_saving(batch, purpose));

        let mut arrivals = ArrivedEvents::default();
        arrivals.add(batch);
        BuiltSegment {
            to_save,
            ..BuiltSegment::new(taken, arrivals)
        }
    }

    fn take_for_run(&self, batch: &Batch, purpose: BatchPurpose) -> IntakeResult {
        match purpose {
            // A tenant is asked for the period, and may later be asked for a longer one.
            BatchPurpose::Requested(SourceKind::Tenant) => self.take_from_any_period(batch),
            BatchPurpose::Requested(_) => self.intake.ingest(batch),
            BatchPurpose::SaveOnly if self.intake.takes_missed => self.take_from_any_period(batch),
            BatchPurpose::SaveOnly => self.intake.ingest(&Batch::default()),
        }
    }

    fn take_from_any_period(&self, batch: &Batch) -> IntakeResult {
        let intake = Intake {
            period: Period::default(),
            ..self.intake.clone()
        };
        intake.ingest(batch)
    }

    fn take_for_saving(&self, batch: &Batch, purpose: BatchPurpose) -> EventsToSave {
        let period = match purpose {
            BatchPurpose::Requested(SourceKind::Files | SourceKind::Demo) => self.intake.period,
            // What came over the network may never come again, so all of it is saved.
            _ => Period::default(),
        };
        let intake = Intake {
            period,
            ..Intake::everything(self.intake.zone.clone())
        };

        let segment = intake.ingest(batch).segment;
        EventsToSave {
            fingerprints: Fingerprints::from_segment(&segment),
            segment,
        }
    }
}

/// A handle to the pool. The threads end when the last clone is dropped.
#[derive(Clone)]
pub struct Workers {
    pub(super) jobs: Sender<BuildJob>,
    pub(super) spare_buffers: Receiver<Vec<u8>>,
    pub(super) rules: Arc<BuildRules>,
    /// Whether a source may build large segments itself, ahead of their turn. `--save` needs the batches instead.
    pub may_build_ahead: bool,
}

impl Workers {
    /// Starts [`core_count`] threads.
    pub fn start(rules: BuildRules) -> Self {
        let thread_count = core_count();
        let rules = Arc::new(rules);
        let (job_sender, job_receiver) = bounded(1);
        // There is room for the buffer of each worker, of the queued job, and of the batch that a source is filling.
        let (buffer_sender, buffer_receiver) = bounded(thread_count + 2);

        for _ in 0..thread_count {
            let rules = rules.clone();
            let jobs = job_receiver.clone();
            let spare_buffers = buffer_sender.clone();
            std::thread::spawn(move || run_jobs(&rules, &jobs, &spare_buffers));
        }

        Self {
            jobs: job_sender,
            spare_buffers: buffer_receiver,
            may_build_ahead: !rules.is_saving,
            rules,
        }
    }
}

fn run_jobs(rules: &BuildRules, jobs: &Receiver<BuildJob>, spare_buffers: &Sender<Vec<u8>>) {
    for job in jobs {
        // This fails only if the run has ended.
        _ = job.result.send(rules.build(&job.batch, job.purpose));

        let buffer = job.batch.into_buffer();
        if buffer.capacity() > 0 {
            _ = spare_buffers.try_send(buffer);
        }
    }
}
