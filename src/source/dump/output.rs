//! What reading has produced since it was last handed on.

use crate::{
    source::{Closed, Feed, Problem, Status},
    store::{Batch, Batcher},
};

pub struct ReadOutput {
    pub batcher: Batcher,
    pub batches: Vec<Batch>,
    pub problems: Vec<Problem>,
    pub notices: Vec<String>,
    unlisted_problems: usize,
    /// Every event and every problem so far, handed on or not.
    pub event_count: u64,
    pub problem_count: u64,
}

impl ReadOutput {
    pub fn new(batcher: Batcher) -> Self {
        let (batches, problems, notices) = Default::default();
        Self { batcher, batches, problems, notices, unlisted_problems: 0, event_count: 0, problem_count: 0 }
    }
    pub fn report(&mut self, problem: impl FnOnce() -> Problem) {
        self.problem_count += 1;
        if self.problem_count <= Status::MOST_PROBLEMS as u64 {
            self.problems.push(problem());
        } else {
            self.unlisted_problems += 1;
        }
    }

    /// The problem that ends a file must be told, even when it comes after too many to list.
    pub fn give_up(&mut self, problem: Problem) {
        if self.problem_count >= Status::MOST_PRINTED as u64 {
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
        self.batches
            .drain(..)
            .try_for_each(|batch| if is_live { feed.live(batch) } else { feed.history(batch) })?;
        self.problems.drain(..).try_for_each(|problem| feed.problem(problem))?;
        self.notices.drain(..).try_for_each(|notice| feed.notice(notice))?;
        match std::mem::take(&mut self.unlisted_problems) {
            0 => feed.check(),
            count => feed.more_problems(count),
        }
    }
}
