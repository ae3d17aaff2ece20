//! Reads a large NDJSON file on all cores, with no serial stage.
//!
//! Each worker takes a byte range of the file, and builds its segments (the form in which the store
//! holds events) on the guess that each line is one event. The file's [`Stream`] then decides: it
//! accepts those lines only if it is between two records where they begin, and it parses everything
//! else itself. A wrong guess therefore wastes work, but the events, problems and line numbers are
//! always those of a sequential read.

mod part;
mod range;
mod workers;

use super::{
    large_file,
    reader::{InputEnd, Reader, StreamStatus},
    stream::Stream,
};
use crate::{
    event::tokenizer::Tokenizer,
    source::{Closed, feed::core_count},
    store::{BATCH_BYTES, Intake},
};
use crossbeam_channel::unbounded;
use part::{END_OF_FILE, FilePart};
use range::EventLines;
use std::{collections::VecDeque, fs::File, path::Path, thread};
use workers::{PendingRange, RangeQueue};

/// About the size of one segment of ordinary events.
const MAX_RANGE_BYTES: u64 = 27 << 20;

/// Each core gets several ranges, so that all cores finish at about the same time.
const RANGES_PER_CORE: u64 = 4;

/// More ranges are queued than there are workers, so that a worker that the operating system delays
/// does not stall the others.
const QUEUED_RANGES_PER_CORE: usize = 2;

/// Where a worker stopped early, the stream parses one part in this many of a range before the rest
/// is retried.
const PROBES_PER_RANGE: u64 = 64;

/// A block of this size stays in one core's cache while it is read, tokenized and encoded.
const BLOCK_BYTES: usize = 512 << 10;

/// The sizes of the pieces in which a file is read.
#[derive(Debug, Clone, Copy)]
pub struct RangeSizes {
    /// The size of one job for a worker.
    pub range_bytes: u64,
    /// How much of its range a worker reads at a time.
    pub block_bytes: usize,
}

impl RangeSizes {
    /// Returns the sizes that suit a file of `size` bytes on this machine.
    pub fn for_file_size(size: u64) -> Self {
        let range_bytes = size / core_count() as u64 / RANGES_PER_CORE;
        Self {
            range_bytes: range_bytes.clamp(BATCH_BYTES as u64, MAX_RANGE_BYTES),
            block_bytes: BLOCK_BYTES,
        }
    }
}

/// A file that may be NDJSON, and whose start has already been parsed.
pub struct LineFile<'a, 'r> {
    pub reader: &'a mut Reader<'r>,
    pub path: &'a Path,
    pub stream: &'a mut Stream,
    pub file: &'a File,
    /// The offset of the first byte that `stream` has not been given. It must not be zero.
    pub offset: u64,
}

impl LineFile<'_, '_> {
    /// Reads the rest of the file, which is `size` bytes long unless it has changed since.
    pub fn read(mut self, size: u64, intake: &Intake, sizes: RangeSizes) -> Result<(), Closed> {
        let (job_sender, jobs) = unbounded();
        let file = self.file;

        // These threads block on I/O and on a channel, so they must not occupy rayon's pool.
        let status = thread::scope(|scope| {
            for _ in 0..core_count() {
                scope.spawn(|| workers::run_worker(&jobs, file, intake, sizes.block_bytes));
            }
            let queue = RangeQueue::new(job_sender, self.tokenizer());
            let result = self.read_ranges(size, sizes.range_bytes, queue);

            // If reading ended early, discard the jobs that no worker has started.
            while jobs.try_recv().is_ok() {}
            result
        })?;

        if status == StreamStatus::Usable {
            self.parse_until(END_OF_FILE)?;
        }
        Ok(())
    }

    /// Queues the ranges up to `size`, and takes their results in file order. Dropping `queue` on
    /// return ends the workers.
    fn read_ranges(
        &mut self,
        size: u64,
        range_bytes: u64,
        mut queue: RangeQueue,
    ) -> Result<StreamStatus, Closed> {
        let mut ranges = (self.offset..size)
            .step_by(range_bytes as usize)
            .map(|start| start..start + range_bytes);
        let mut pending = VecDeque::new();
        loop {
            let free_slots = (QUEUED_RANGES_PER_CORE * core_count()).saturating_sub(pending.len());
            for range in ranges.by_ref().take(free_slots) {
                pending.push_back(queue.submit(range, self.tokenizer()));
            }
            let Some(current) = pending.pop_front() else {
                return Ok(StreamStatus::Usable);
            };
            if self.take_result(&current)? == StreamStatus::GivenUp {
                return Ok(StreamStatus::GivenUp);
            }

            // The worker may have stopped at nothing worse than a new key. The stream parses a
            // little past that point, and if its tokenizer has learned something, the rest of the
            // range is tried once more.
            let probe_end = self.offset + range_bytes / PROBES_PER_RANGE + 1;
            if current.is_retry || probe_end >= current.range.end {
                continue;
            }
            if self.parse_until(probe_end)? == StreamStatus::GivenUp {
                return Ok(StreamStatus::GivenUp);
            }
            if self.tokenizer().generation() != current.tokenizer_version {
                let mut retry = queue.submit(self.offset..current.range.end, self.tokenizer());
                retry.is_retry = true;
                pending.push_front(retry);
            }
        }
    }

    /// Waits for the worker that reads `pending`, parses whatever precedes the lines that it found,
    /// and then accepts those lines if possible.
    fn take_result(&mut self, pending: &PendingRange) -> Result<StreamStatus, Closed> {
        let Some(lines) = pending.wait() else {
            return self.parse_until(pending.range.start);
        };
        let status = self.parse_until(lines.bytes.start)?;
        if status == StreamStatus::Usable
            && self.offset == lines.bytes.start
            && self.stream.can_skip_event_lines()
        {
            self.accept(lines)?;
        }
        Ok(status)
    }

    /// Sends the segments of `lines` to the run, and moves the stream past those lines.
    fn accept(&mut self, lines: EventLines) -> Result<(), Closed> {
        self.stream
            .skip_event_lines(lines.count, lines.has_non_ascii);
        self.reader.progress.add(lines.bytes.end - self.offset);
        self.offset = lines.bytes.end;

        for segment in lines.segments {
            self.reader.output.event_count += segment.arrivals.count as u64;
            self.reader.feed.send_built_history(segment)?;
        }
        self.reader.flush()
    }

    /// Has the stream parse the bytes up to the offset `end`, unless it is already past them.
    fn parse_until(&mut self, end: u64) -> Result<StreamStatus, Closed> {
        if end <= self.offset {
            return Ok(StreamStatus::Usable);
        }

        let length = end - self.offset;
        let part = FilePart::new(self.file, self.offset..end);
        let mut bytes = self.reader.progress.track(part);
        let ending = if end == END_OF_FILE {
            InputEnd::FINAL
        } else {
            InputEnd::PARTIAL
        };
        self.offset = end;

        if length < BATCH_BYTES as u64 {
            self.reader
                .drain(self.path, self.stream, &mut bytes, ending)
        } else {
            large_file::read(self.reader, self.path, self.stream, bytes, ending)
        }
    }

    fn tokenizer(&self) -> &Tokenizer {
        self.reader.output.batcher.tokenizer()
    }
}

#[cfg(test)]
mod tests;
