//! What reading has produced since it was last handed on.

use super::{
    completeness::{Completeness, Incompleteness},
    settings::DumpSettings,
    table::cell::CellReader,
};
use crate::{
    event::time::Zone,
    source::{Closed, Feed, LoadStatus, Problem},
    store::{Batch, Batcher},
};

/// Returns a reader for times that uses the zone and the date order of `settings`.
pub fn cell_reader(settings: &DumpSettings) -> CellReader {
    CellReader {
        zone: settings.zone.clone(),
        date_order: settings.date_order,
    }
}

pub struct ReadOutput {
    pub batcher: Batcher,
    /// Reads the times in JSON that need the zone or the order of dates.
    pub cells: CellReader,
    pub batches: Vec<Batch>,
    pub problems: Vec<Problem>,
    pub notices: Vec<String>,
    unlisted_problems: usize,
    pub completeness: Completeness,
    /// Why exports say that they may lack events.
    gaps: Vec<String>,
    /// Each file with what has been said once about it.
    told: foldhash::HashSet<(String, String)>,
    /// Every event and every problem so far, handed on or not.
    pub event_count: u64,
    pub problem_count: u64,
    /// The events so far that have no time, and the consent events among those.
    pub untimed_count: u64,
    pub untimed_consent_count: u64,
}

impl ReadOutput {
    pub fn new(batcher: Batcher) -> Self {
        let (batches, problems, notices) = Default::default();
        Self {
            batcher,
            cells: CellReader {
                zone: Zone::UTC,
                date_order: None,
            },
            batches,
            problems,
            notices,
            unlisted_problems: 0,
            completeness: Completeness::default(),
            gaps: Vec::new(),
            told: Default::default(),
            event_count: 0,
            problem_count: 0,
            untimed_count: 0,
            untimed_consent_count: 0,
        }
    }
    pub fn report(&mut self, problem: impl FnOnce() -> Problem) {
        self.problem_count += 1;
        if self.problem_count <= LoadStatus::MAX_PROBLEMS as u64 {
            self.problems.push(problem());
        } else {
            self.unlisted_problems += 1;
        }
    }

    /// Whether `what` has not been said about `file` before.
    pub fn is_first_time(&mut self, file: &str, what: &str) -> bool {
        self.told.insert((file.into(), what.into()))
    }

    pub fn note_gap(&mut self, file: &str, gap: Option<Incompleteness>) {
        let Some(Incompleteness::Failure(cause) | Incompleteness::Doubt(cause)) = &gap else {
            return;
        };
        if self.is_first_time(file, cause) {
            self.gaps.push(format!("{file}: {cause}"));
            match gap {
                Some(Incompleteness::Failure(cause)) => {
                    self.report(|| Problem::new(file, None, &cause, b""))
                }
                _ => self.notices.extend(self.gaps.last().cloned()),
            }
        }
    }

    /// For what has turned out to be no dump. Gives whether there was any problem.
    pub fn forget_problems(&mut self) -> bool {
        let count =
            std::mem::take(&mut self.problems).len() + std::mem::take(&mut self.unlisted_problems);
        self.problem_count -= (count as u64).min(self.problem_count);
        self.notices.clear();
        count > 0
    }

    /// The problem that ends a file must be told, even when it comes after too many to list.
    pub fn give_up(&mut self, problem: Problem) {
        if self.problem_count >= LoadStatus::MAX_PRINTED as u64 {
            self.notices.push(problem.to_string());
        }
        self.problems.push(problem);
    }

    /// Counts an event that the batcher took. `buffer` is the one that is being read.
    #[inline]
    pub fn count_event(&mut self, buffer: &[u8]) {
        self.event_count += 1;
        if self.batcher.is_full() {
            self.batches.push(self.batcher.finish_copying(buffer));
        }
    }

    pub fn deliver(&mut self, feed: &Feed, is_live: bool) -> Result<(), Closed> {
        self.batches.drain(..).try_for_each(|batch| {
            if is_live {
                feed.live(batch)
            } else {
                feed.history(batch)
            }
        })?;
        self.problems
            .drain(..)
            .try_for_each(|problem| feed.problem(problem))?;
        self.notices
            .drain(..)
            .try_for_each(|notice| feed.notice(notice))?;
        self.gaps
            .drain(..)
            .try_for_each(|gap| feed.incomplete(gap))?;
        match std::mem::take(&mut self.unlisted_problems) {
            0 => feed.check(),
            count => feed.more_problems(count),
        }
    }
}
