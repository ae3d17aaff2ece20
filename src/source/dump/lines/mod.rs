//! Reads a large NDJSON file on all cores, with no stage that is serial.
//!
//! Each thread takes a range of the file, and builds its segments on the guess that each line is one event. The
//! file's own stream has the last word: it accepts those lines only if it stands between two records where they
//! begin, and it frames everything else itself. So events, problems and line numbers are what they would be without
//! the guess.

mod part;
mod range;

use super::{
    large_file,
    progress::CountingReader,
    reader::{InputEnd, Reader},
    stream::Stream,
};
use crate::{
    event::tokenizer::Tokenizer,
    source::{Closed, feed::core_count},
    store::{BATCH_BYTES, Batcher, Intake},
};
use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use part::FilePart;
use range::{EventLines, RangeReader};
use std::{
    collections::VecDeque,
    fs::File,
    ops::Range,
    path::Path,
    sync::{Arc, atomic::Ordering},
};

/// About a segment of ordinary events.
const MAX_RANGE_BYTES: u64 = 27 << 20;

/// In what steps a file is read.
#[derive(Debug, Clone, Copy)]
pub struct Steps {
    pub range_bytes: u64,
    pub block_bytes: usize,
}

impl Steps {
    /// Every core gets several ranges, so that they all finish at about the same time.
    pub fn for_file_of(bytes: u64) -> Self {
        let range_bytes =
            (bytes / core_count() as u64 / 4).clamp(BATCH_BYTES as u64, MAX_RANGE_BYTES);
        Self {
            range_bytes,
            block_bytes: range::BLOCK_BYTES,
        }
    }
}

struct RangeJob {
    range: Range<u64>,
    /// What the stream has learnt so far. Only it admits new names, so that their limit falls on the same event
    /// in every run.
    tokenizer: Arc<Tokenizer>,
    done: Sender<EventLines>,
}

/// A [`RangeJob`] that the stream waits for.
struct PendingRange {
    range: Range<u64>,
    lines: Receiver<EventLines>,
    lessons: u64,
    is_retry: bool,
}

struct Orders {
    jobs: Sender<RangeJob>,
    tokenizer: Arc<Tokenizer>,
}

impl Orders {
    fn place(&mut self, range: Range<u64>, tokenizer: &Tokenizer) -> PendingRange {
        if self.tokenizer.lessons() != tokenizer.lessons() {
            self.tokenizer = Arc::new(tokenizer.clone());
        }
        let (done, lines) = bounded(1);
        _ = self.jobs.send(RangeJob {
            range: range.clone(),
            tokenizer: self.tokenizer.clone(),
            done,
        });
        PendingRange {
            range,
            lines,
            lessons: tokenizer.lessons(),
            is_retry: false,
        }
    }
}

fn work(jobs: &Receiver<RangeJob>, file: &File, intake: &Intake, block_bytes: usize) {
    let mut own = None::<(Arc<Tokenizer>, RangeReader<'_>)>;
    for RangeJob {
        range,
        tokenizer,
        done,
    } in jobs
    {
        own.take_if(|(known, _)| !Arc::ptr_eq(known, &tokenizer));
        let (_, reader) = own.get_or_insert_with(|| {
            let batcher = Batcher::with(Tokenizer::clone(&tokenizer));
            (
                tokenizer,
                RangeReader::new(file, intake, batcher, block_bytes),
            )
        });
        reader.read(range).map(|lines| done.send(lines));
    }
}

/// A file whose stream has been given its bytes up to `at`.
pub struct LineFile<'f, 'r> {
    pub reader: &'f mut Reader<'r>,
    pub path: &'f Path,
    pub stream: &'f mut Stream,
    pub file: &'f File,
    pub at: u64,
}

impl LineFile<'_, '_> {
    /// Reads on to the end of the file, which is `size` bytes long unless it has changed.
    pub fn read(mut self, size: u64, intake: &Intake, steps: Steps) -> Result<(), Closed> {
        let ((jobs, waiting), file) = (unbounded(), self.file);
        // These threads block on I/O and on a channel, so they must not occupy rayon's pool.
        let can_go_on = std::thread::scope(|scope| {
            for _ in 0..core_count() {
                scope.spawn(|| work(&waiting, file, intake, steps.block_bytes));
            }
            let outcome = self.read_ranges(size, steps.range_bytes, jobs);
            // After an early end, nobody wants the rest.
            waiting.try_iter().for_each(drop);
            outcome
        })?;
        if can_go_on {
            self.frame_until(u64::MAX).map(drop)
        } else {
            Ok(())
        }
    }

    /// Gives whether the stream can go on.
    fn read_ranges(
        &mut self,
        size: u64,
        range_bytes: u64,
        jobs: Sender<RangeJob>,
    ) -> Result<bool, Closed> {
        let mut ranges = (self.at..size)
            .step_by(range_bytes as usize)
            .map(|start| start..start + range_bytes);
        let mut orders = Orders {
            jobs,
            tokenizer: Arc::new(self.tokenizer().clone()),
        };
        let mut ahead = VecDeque::new();
        loop {
            // Twice the cores, so that a thread that the host holds up does not stop the others.
            for range in ranges
                .by_ref()
                .take((2 * core_count()).saturating_sub(ahead.len()))
            {
                ahead.push_back(orders.place(range, self.tokenizer()));
            }
            let Some(PendingRange {
                range,
                lines,
                lessons,
                is_retry,
            }) = ahead.pop_front()
            else {
                return Ok(true);
            };
            let lines = lines.recv().ok();
            if !self.frame_until(
                lines
                    .as_ref()
                    .map_or(range.start, |lines| lines.bytes.start),
            )? {
                return Ok(false);
            }
            lines.map_or(Ok(()), |lines| self.accept(lines))?;

            // A thread may have stopped at no more than a new key. Once that is learnt, the rest is tried again.
            let past_the_stop = self.at + range_bytes / 64 + 1;
            if past_the_stop < range.end && !is_retry {
                if !self.frame_until(past_the_stop)? {
                    return Ok(false);
                } else if self.tokenizer().lessons() != lessons {
                    ahead.push_front(PendingRange {
                        is_retry: true,
                        ..orders.place(self.at..range.end, self.tokenizer())
                    });
                }
            }
        }
    }

    fn tokenizer(&self) -> &Tokenizer {
        self.reader.output.batcher.tokenizer()
    }

    fn accept(&mut self, lines: EventLines) -> Result<(), Closed> {
        if self.at != lines.bytes.start
            || !self.stream.pass_over(lines.count, lines.has_utf8_letter)
        {
            return Ok(());
        }
        self.reader
            .progress
            .0
            .fetch_add(lines.bytes.end - self.at, Ordering::Relaxed);
        self.at = lines.bytes.end;
        for built in lines.built {
            self.reader.output.event_count += built.arrivals.count as u64;
            self.reader.feed.history_built_ahead(built)?;
        }
        self.reader.hand_on()
    }

    /// Gives the stream the bytes up to `end`, and says whether it can go on.
    fn frame_until(&mut self, end: u64) -> Result<bool, Closed> {
        let Some(length @ 1..) = end.checked_sub(self.at) else {
            return Ok(true);
        };
        let mut bytes = CountingReader(
            FilePart::new(self.file, self.at..end),
            self.reader.progress.0.clone(),
        );
        let ending = InputEnd {
            is_final: end == u64::MAX,
            is_compressed: false,
        };
        self.at = end;
        if length < BATCH_BYTES as u64 {
            self.reader
                .drain(self.path, self.stream, &mut bytes, ending)
        } else {
            large_file::read(self.reader, self.path, self.stream, bytes, ending)
        }
    }
}

#[cfg(test)]
mod tests;
