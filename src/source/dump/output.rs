//! Collects what parsing produces, until the reader sends it to the run.
//!
//! Besides batches of events there are two kinds of message. A *problem* is input that could not be
//! read, or that may have been misread. A *notice* is only information. Collecting them here means
//! that the parsers never block on a channel, and that a reader can still discard the problems of a
//! file that turns out not to be a dump.

use super::{
    columns::cell::CellReader,
    completeness::{Completeness, Incompleteness},
    settings::DumpSettings,
};
use crate::{
    event::time::Zone,
    source::{Closed, Feed, LoadStatus, Problem},
    store::{Batch, Batcher},
};
use std::mem;

/// Returns a reader for times that uses the zone and the date order of `settings`.
pub fn cell_reader(settings: &DumpSettings) -> CellReader {
    CellReader {
        zone: settings.zone.clone(),
        date_order: settings.date_order,
    }
}

/// The events and messages that have not been sent yet, and running totals of all of them.
pub struct ReadOutput {
    /// Builds the batch that is not finished yet.
    pub batcher: Batcher,
    /// Parses those times in JSON that depend on the zone or on the date order.
    pub cell_reader: CellReader,
    pub batches: Vec<Batch>,
    pub problems: Vec<Problem>,
    pub notices: Vec<String>,
    /// The number of pending problems that are only counted, because too many came before them.
    unlisted_problem_count: usize,
    pub completeness: Completeness,
    /// The reasons that exports have given for why they may lack events.
    incompleteness_causes: Vec<String>,
    /// The messages that are reported only once for a file, and already have been.
    reported_once: foldhash::HashSet<FileMessage>,
    /// The number of events so far, including those that have been sent.
    pub event_count: u64,
    /// The number of problems so far, including those that have been sent.
    pub problem_count: u64,
    /// The number of events so far that have no time.
    pub untimed_count: u64,
    /// The number of consent events so far that have no time.
    pub untimed_consent_count: u64,
}

#[derive(PartialEq, Eq, Hash)]
struct FileMessage {
    file: String,
    message: String,
}

impl ReadOutput {
    /// Creates an empty output, which reads times without a zone as UTC.
    pub fn new(batcher: Batcher) -> Self {
        Self {
            batcher,
            cell_reader: CellReader {
                zone: Zone::UTC,
                date_order: None,
            },
            batches: Vec::new(),
            problems: Vec::new(),
            notices: Vec::new(),
            unlisted_problem_count: 0,
            completeness: Completeness::default(),
            incompleteness_causes: Vec::new(),
            reported_once: foldhash::HashSet::default(),
            event_count: 0,
            problem_count: 0,
            untimed_count: 0,
            untimed_consent_count: 0,
        }
    }

    /// Records a problem. Past the limit of listed problems it is only counted, and `make_problem`
    /// is not called.
    pub fn report(&mut self, make_problem: impl FnOnce() -> Problem) {
        self.problem_count += 1;
        if self.problem_count <= LoadStatus::MAX_PROBLEMS as u64 {
            self.problems.push(make_problem());
        } else {
            self.unlisted_problem_count += 1;
        }
    }

    /// Records the problem that ends the reading of `file`.
    ///
    /// The user must see it even if too many problems came before it for all to be printed, so in
    /// that case it also becomes a notice.
    pub fn report_fatal(&mut self, file: &str, cause: &str) {
        let problem = Problem::new(file, None, cause, b"");
        if self.problem_count >= LoadStatus::MAX_PRINTED as u64 {
            self.notices.push(problem.to_string());
        }
        self.problems.push(problem);
    }

    /// Marks `message` as reported for `file`. Returns `true` if it was not marked before.
    pub fn mark_reported(&mut self, file: &str, message: &str) -> bool {
        self.reported_once.insert(FileMessage {
            file: file.into(),
            message: message.into(),
        })
    }

    /// Records that `file` may lack events, once for each cause. A failed search becomes a problem,
    /// and a doubt becomes a notice. Does nothing for `None`.
    pub fn report_incompleteness(&mut self, file: &str, incompleteness: Option<Incompleteness>) {
        let Some(incompleteness) = incompleteness else {
            return;
        };
        let cause = incompleteness.cause();
        if !self.mark_reported(file, cause) {
            return;
        }

        let message = format!("{file}: {cause}");
        match incompleteness {
            Incompleteness::Failure(_) => self.report(|| Problem::new(file, None, cause, b"")),
            Incompleteness::Doubt(_) => self.notices.push(message.clone()),
        }
        self.incompleteness_causes.push(message);
    }

    /// Discards the pending problems and notices, for input that has turned out not to be a dump.
    /// Returns the number of discarded problems.
    pub fn discard_problems(&mut self) -> usize {
        let listed_count = mem::take(&mut self.problems).len();
        let count = listed_count + mem::take(&mut self.unlisted_problem_count);
        self.problem_count = self.problem_count.saturating_sub(count as u64);
        self.notices.clear();
        count
    }

    /// Counts an event that the batcher has accepted, and finishes the batch if it is full.
    /// `buffer` is the buffer being parsed, which the batch's events may point into.
    #[inline]
    pub fn count_event(&mut self, buffer: &[u8]) {
        self.event_count += 1;
        if self.batcher.is_full() {
            self.batches.push(self.batcher.finish_copying(buffer));
        }
    }

    /// Passes the finished batches to `send`, in order.
    pub fn deliver_batches(
        &mut self,
        mut send: impl FnMut(Batch) -> Result<(), Closed>,
    ) -> Result<(), Closed> {
        for batch in self.batches.drain(..) {
            send(batch)?;
        }
        Ok(())
    }

    /// Sends the pending messages. Fails if the run has ended, even when there is nothing to send.
    pub fn deliver_messages(&mut self, feed: &Feed) -> Result<(), Closed> {
        for problem in self.problems.drain(..) {
            feed.report_problem(problem)?;
        }
        for notice in self.notices.drain(..) {
            feed.report_notice(notice)?;
        }
        for cause in self.incompleteness_causes.drain(..) {
            feed.report_incomplete_export(cause)?;
        }
        match mem::take(&mut self.unlisted_problem_count) {
            0 => feed.ensure_open(),
            count => feed.count_unlisted_problems(count),
        }
    }
}
