//! Distributes the ranges of a file to worker threads.
//!
//! A [`Tokenizer`] learns the field names and layouts of the events that it sees. Workers use
//! snapshots of the stream's tokenizer, and stop at an event with an unknown name. Only the stream
//! admits new names, so that the limit on names is reached at the same event in every run.

use super::range::{EventLines, RangeReader};
use crate::{
    event::tokenizer::Tokenizer,
    store::{Batcher, Intake},
};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::{fs::File, ops::Range, sync::Arc};

/// A request for a worker to read one range.
pub struct RangeJob {
    range: Range<u64>,
    /// The stream's tokenizer as it was when the job was submitted.
    tokenizer: Arc<Tokenizer>,
    /// Dropped without a message if the worker finds no events.
    result: Sender<EventLines>,
}

/// A submitted range whose result has not been taken yet.
pub struct PendingRange {
    pub range: Range<u64>,
    /// How much the job's tokenizer had learned. A retry can only help if this has changed.
    pub tokenizer_version: u64,
    /// Whether this is the rest of a range at which a worker stopped early.
    pub is_retry: bool,
    result: Receiver<EventLines>,
}

impl PendingRange {
    /// Blocks until the worker has finished. Returns `None` if it found no events.
    pub fn wait(&self) -> Option<EventLines> {
        self.result.recv().ok()
    }
}

/// The sending end of the workers' queue. The workers end when it is dropped.
pub struct RangeQueue {
    jobs: Sender<RangeJob>,
    /// The latest snapshot, which jobs share until the stream's tokenizer learns something new.
    snapshot: Arc<Tokenizer>,
}

impl RangeQueue {
    /// Creates a queue that starts with a snapshot of `tokenizer`.
    pub fn new(jobs: Sender<RangeJob>, tokenizer: &Tokenizer) -> Self {
        Self {
            jobs,
            snapshot: Arc::new(tokenizer.clone()),
        }
    }

    /// Queues `range`, to be read with what `tokenizer` has learned so far.
    pub fn submit(&mut self, range: Range<u64>, tokenizer: &Tokenizer) -> PendingRange {
        if self.snapshot.generation() != tokenizer.generation() {
            self.snapshot = Arc::new(tokenizer.clone());
        }

        let (sender, receiver) = bounded(1);
        _ = self.jobs.send(RangeJob {
            range: range.clone(),
            tokenizer: self.snapshot.clone(),
            result: sender,
        });
        PendingRange {
            range,
            tokenizer_version: tokenizer.generation(),
            is_retry: false,
            result: receiver,
        }
    }
}

/// A worker's reader, which is reused for as long as its jobs have the same snapshot.
struct CachedRangeReader<'a> {
    snapshot: Arc<Tokenizer>,
    reader: RangeReader<'a>,
}

/// Reads the ranges of `file` that `jobs` asks for, until the queue is dropped.
pub fn run_worker(jobs: &Receiver<RangeJob>, file: &File, intake: &Intake, block_bytes: usize) {
    let mut cache: Option<CachedRangeReader<'_>> = None;
    for job in jobs {
        let is_stale = cache
            .as_ref()
            .is_some_and(|cached| !Arc::ptr_eq(&cached.snapshot, &job.tokenizer));
        if is_stale {
            cache = None;
        }
        let cached = cache.get_or_insert_with(|| {
            let batcher = Batcher::from_tokenizer(Tokenizer::clone(&job.tokenizer));
            CachedRangeReader {
                snapshot: job.tokenizer,
                reader: RangeReader::new(file, intake, batcher, block_bytes),
            }
        });

        if let Some(lines) = cached.reader.read(job.range) {
            // Sending fails only if reading has ended early.
            _ = job.result.send(lines);
        }
    }
}
