//! Runs the screen's queries to the back end on background threads, and caches their answers.
//!
//! A query is a value whose type implements [`Question`]. Before each frame the app runs a round, in which every part
//! of the screen calls [`Answers::request`] for what it needs. Drawing then reads whichever answers have arrived, so
//! it never blocks, but may show slightly older events. One question of each type runs at a time, and one that is no
//! longer requested is cancelled. When events arrive, a question runs again after a delay, so that a busy stream of
//! live events cannot fill a core.

mod question;
mod slot;

pub use question::{Question, QuestionContext, QuestionSettings, RefreshDelay};

use super::background::Waker;
use crate::backend::{Backend, Cancel};
use foldhash::HashMap;
use slot::{AnySlot, QuestionSlot, RunningQuestion};
use std::{
    any::{Any, TypeId},
    cell::RefCell,
    sync::Arc,
    time::Instant,
};

/// The running questions and the last answers, with one slot for each type of question.
pub struct Answers {
    backend: Arc<dyn Backend>,
    /// Rises whenever the back end is replaced, which is how new events arrive.
    version: u64,
    /// The first version that has all of the history. `None` means that some is still being read.
    first_complete_version: Option<u64>,
    settings: Arc<QuestionSettings>,
    waker: Waker,
    /// This is a `RefCell` because views request answers through a shared reference.
    slots: RefCell<HashMap<TypeId, Box<dyn AnySlot>>>,
}

impl Answers {
    /// Creates an empty cache. `waker` is woken whenever a question ends.
    pub fn new(backend: Arc<dyn Backend>, settings: QuestionSettings, waker: Waker) -> Self {
        Self {
            backend,
            version: 0,
            first_complete_version: None,
            settings: Arc::new(settings),
            waker,
            slots: RefCell::default(),
        }
    }

    /// Returns the back end against which questions run.
    pub fn backend(&self) -> &Arc<dyn Backend> {
        &self.backend
    }

    /// Replaces the back end, which makes every requested question run again.
    pub fn set_backend(&mut self, backend: Arc<dyn Backend>) {
        self.backend = backend;
        self.version += 1;
    }

    /// Records whether the current back end has all of the history.
    ///
    /// This is separate from [`Self::set_backend`], because the end of the history may be reported after its last
    /// events have arrived.
    pub fn set_complete(&mut self, is_complete: bool) {
        if is_complete {
            self.first_complete_version.get_or_insert(self.version);
        } else {
            self.first_complete_version = None;
        }
    }

    /// Returns a context for work on the current back end, with a new cancellation flag.
    pub fn new_context(&self) -> QuestionContext {
        QuestionContext {
            backend: self.backend.clone(),
            cancel: Cancel::default(),
            settings: self.settings.clone(),
        }
    }

    /// Starts a round, and stores the results that have arrived. Returns whether there were any.
    pub fn begin_round(&self) -> bool {
        let mut has_results = false;
        for slot in self.slots.borrow_mut().values_mut() {
            has_results |= slot.begin_round();
        }
        has_results
    }

    /// Cancels every question that has not been requested since [`Self::begin_round`].
    pub fn end_round(&self) {
        for slot in self.slots.borrow_mut().values_mut() {
            slot.end_round();
        }
    }

    /// Requests an up-to-date answer to `question`, in place of any other question of its type.
    ///
    /// Call this in every round for as long as the answer is needed. It starts no work if the answer is up to date.
    pub fn request<Q: Question>(&self, question: Q) {
        let start = |question| {
            RunningQuestion::start(question, self.new_context(), self.version, &self.waker)
        };
        self.with_slot::<Q, _>(|slot| slot.request(question, self.version, start));
    }

    /// Returns the answer to `question`, which may come from slightly older events.
    ///
    /// `None` means that there is no answer of this type yet, or that the last one belongs to another question.
    pub fn get<Q: Question>(&self, question: &Q) -> Option<Arc<Q::Answer>> {
        self.with_slot::<Q, _>(|slot| {
            let last = slot.answered()?;
            (last.question == *question).then(|| last.answer.clone())
        })?
    }

    /// Returns the last question of type `Q` that was answered, and its answer.
    pub fn latest<Q: Question>(&self) -> Option<(Q, Arc<Q::Answer>)> {
        self.with_slot::<Q, _>(|slot| {
            let last = slot.answered()?;
            Some((last.question.clone(), last.answer.clone()))
        })?
    }

    /// Returns the last answer to any question of type `Q`.
    pub fn latest_answer<Q: Question>(&self) -> Option<Arc<Q::Answer>> {
        self.with_slot::<Q, _>(|slot| Some(slot.answered()?.answer.clone()))?
    }

    /// Returns whether `question` is still requested and its last run failed.
    pub fn has_failed<Q: Question>(&self, question: &Q) -> bool {
        self.with_slot::<Q, _>(|slot| slot.has_failed(question))
            .unwrap_or(false)
    }

    /// Returns whether the history has been read, but the last answer of type `Q` does not cover all of it yet.
    pub fn is_catching_up<Q: Question>(&self) -> bool {
        let Some(version) = self.first_complete_version else {
            return false;
        };
        self.with_slot::<Q, _>(|slot| slot.is_catching_up_to(version))
            .unwrap_or(false)
    }

    /// Returns whether there is nothing more to wait for, because `question` has been answered or has failed.
    pub fn is_settled<Q: Question>(&self, question: &Q) -> bool {
        let is_answered = self.get(question).is_some() && !self.is_catching_up::<Q>();
        is_answered || self.has_failed(question)
    }

    /// Returns the error messages of the requested questions that have failed, sorted.
    pub fn failures(&self) -> Vec<String> {
        let slots = self.slots.borrow();
        let mut failures: Vec<String> = slots
            .values()
            .filter_map(|slot| slot.failure().map(String::from))
            .collect();
        failures.sort();
        failures
    }

    /// Returns when the next delayed question may start. A round must run then, even if nothing wakes the loop.
    pub fn next_start(&self) -> Option<Instant> {
        let slots = self.slots.borrow();
        slots.values().filter_map(|slot| slot.next_start()).min()
    }

    /// Returns whether any question is running or about to.
    #[cfg(test)]
    pub fn is_busy(&self) -> bool {
        self.slots.borrow().values().any(|slot| slot.is_busy())
    }

    /// Calls `visit` with the slot for `Q`, which is created on first use.
    ///
    /// `None` would mean that the slot has another type, which its key rules out.
    fn with_slot<Q: Question, T>(
        &self,
        visit: impl FnOnce(&mut QuestionSlot<Q>) -> T,
    ) -> Option<T> {
        let mut slots = self.slots.borrow_mut();
        let slot = slots
            .entry(TypeId::of::<Q>())
            .or_insert_with(|| Box::new(QuestionSlot::<Q>::new()));
        let slot: &mut dyn Any = slot.as_mut();
        slot.downcast_mut().map(visit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        backend::{Memory, Selection, SharedCaches},
        consent::AnyVersion,
        event::time::Zone,
        filter::Context,
        findings::Thresholds,
        output::Mask,
        source::LoadStatus,
        store::Rows,
        tui::questions::CountMatches,
    };
    use crossbeam_channel::Receiver;

    fn empty_backend() -> Arc<dyn Backend> {
        let status = LoadStatus::default();
        Arc::new(Memory::new(
            Rows::default(),
            &status,
            SharedCaches::default(),
        ))
    }

    fn new_answers() -> (Answers, Receiver<()>) {
        let settings = QuestionSettings {
            context: Context::new(Zone::UTC),
            thresholds: Thresholds::default(),
            any_version: AnyVersion::default(),
            mask: Mask::new(false).unwrap(),
        };
        let (waker, wakes) = Waker::new();
        (Answers::new(empty_backend(), settings, waker), wakes)
    }

    /// Runs a new question to its end, and returns whether its type was catching up while it ran.
    fn catches_up_during_a_count(answers: &Answers, wakes: &Receiver<()>) -> bool {
        // Filters are compared by address, so each call makes a new question.
        answers.request(CountMatches(Selection::matching(Default::default())));
        let is_catching_up = answers.is_catching_up::<CountMatches>();
        while !answers.begin_round() {
            wakes.recv().unwrap();
        }
        is_catching_up
    }

    #[test]
    fn an_answer_is_not_catching_up_while_the_history_is_read() {
        let (answers, wakes) = new_answers();
        assert!(!catches_up_during_a_count(&answers, &wakes));
    }

    #[test]
    fn an_answer_is_not_catching_up_if_the_history_ends_without_new_events() {
        let (mut answers, wakes) = new_answers();
        catches_up_during_a_count(&answers, &wakes);

        answers.set_complete(true);
        assert!(!catches_up_during_a_count(&answers, &wakes));
    }

    #[test]
    fn an_answer_catches_up_once_after_more_history_is_loaded() {
        let (mut answers, wakes) = new_answers();
        catches_up_during_a_count(&answers, &wakes);
        answers.set_complete(true);

        answers.set_complete(false);
        answers.set_backend(empty_backend());
        answers.set_complete(true);
        assert!(catches_up_during_a_count(&answers, &wakes));
        assert!(!catches_up_during_a_count(&answers, &wakes));
    }
}
