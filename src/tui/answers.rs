//! Questions to the back end, answered off the screen's thread.
//!
//! A question is a value. Whoever needs an answer says so before each frame with [`Answers::want`], and
//! reads it once it has come. One question of each type runs at a time, and one that is no longer
//! wanted is cancelled. When events arrive it is asked again, after a rest, so that a busy tail cannot
//! fill a core.

use super::background::{self, Waker};
use crate::{
    backend::{Backend, Cancel},
    consent::AnyVersion,
    filter::Context,
    findings::Thresholds,
    output::{Mask, Masking},
};
use anyhow::Context as _;
use crossbeam_channel::Receiver;
use foldhash::HashMap;
use std::{
    any::{Any, TypeId},
    cell::RefCell,
    sync::Arc,
    time::{Duration, Instant},
};

/// How long a question that has failed waits for its next try.
const RETRY: Duration = Duration::from_secs(10);

/// How many times as long as a question took it rests before new events make it run again.
#[derive(Clone, Copy)]
pub struct Rest(u32);

impl Rest {
    /// For the tail itself, which must not lag.
    pub const NONE: Self = Self(0);
    /// For what the user is reading: a ninth of a core.
    pub const SHORT: Self = Self(8);
    /// For what stands at the edge of the screen: a twentieth of a core.
    pub const LONG: Self = Self(19);
}

/// What questions need that stays the same for a whole run.
pub struct Constants {
    pub context: Context,
    pub thresholds: Thresholds,
    pub any_version: AnyVersion,
    pub mask: Arc<Mask>,
}

/// What a question is answered with.
pub struct Asking {
    pub backend: Arc<dyn Backend>,
    pub cancel: Cancel,
    pub constants: Arc<Constants>,
}

impl Asking {
    pub fn masking(&self, is_on: bool) -> Masking {
        Masking::new(&self.constants.mask, is_on)
    }
}

pub trait Question: Clone + PartialEq + Send + 'static {
    type Answer: Send + Sync + 'static;
    /// For the message when it fails: "Cannot get …".
    const WHAT: &str;
    const REST: Rest;

    fn answer(&self, asking: &Asking) -> anyhow::Result<Self::Answer>;
}

struct RunningQuestion<Q: Question> {
    question: Q,
    cancel: Cancel,
    began: Instant,
    version: u64,
    /// The answer's type is hidden, so that all questions share the code of one channel and one thread.
    reply: Receiver<anyhow::Result<Arc<dyn Any + Send + Sync>>>,
}

struct Answered<Q: Question> {
    question: Q,
    answer: Arc<Q::Answer>,
    version: u64,
}

/// Where the questions of one type stand.
struct QuestionSlot<Q: Question> {
    wanted: Option<Q>,
    is_still_wanted: bool,
    /// The version of the events with which `wanted` was last started.
    asked_of: Option<u64>,
    running: Option<RunningQuestion<Q>>,
    rests_until: Option<Instant>,
    /// It should run, but is running already or rests.
    is_behind: bool,
    answered: Option<Answered<Q>>,
    /// Why `wanted` has failed.
    failure: Option<String>,
}

trait AnySlot: Any {
    /// Takes in the reply, and gives whether there was one.
    fn begin_round(&mut self) -> bool;
    fn end_round(&mut self);
    fn is_busy(&self) -> bool;
    fn due(&self) -> Option<Instant>;
    fn failure(&self) -> Option<&str>;
}

impl<Q: Question> QuestionSlot<Q> {
    fn new() -> Self {
        Self {
            wanted: None,
            is_still_wanted: false,
            asked_of: None,
            running: None,
            rests_until: None,
            is_behind: false,
            answered: None,
            failure: None,
        }
    }

    fn replace_question(&mut self, question: Option<Q>) {
        self.running
            .iter()
            .for_each(|running| running.cancel.cancel());
        (self.wanted, self.asked_of, self.rests_until, self.failure) = (question, None, None, None);
    }
}

impl<Q: Question> AnySlot for QuestionSlot<Q> {
    fn begin_round(&mut self) -> bool {
        (self.is_still_wanted, self.is_behind) = (false, false);
        let Some(reply) = self
            .running
            .as_ref()
            .and_then(|running| running.reply.try_recv().ok())
        else {
            return false;
        };
        let Some(RunningQuestion {
            question,
            cancel,
            began,
            version,
            ..
        }) = self.running.take()
        else {
            return false;
        };
        let rest = if reply.is_ok() {
            began.elapsed() * Q::REST.0
        } else {
            RETRY
        };
        self.rests_until = (!cancel.is_cancelled()).then(|| Instant::now() + rest);
        match reply.and_then(|answer| answer.downcast().ok().context("an internal error")) {
            Ok(answer) => {
                let outdated = self.answered.replace(Answered {
                    question,
                    answer,
                    version,
                });
                outdated
                    .into_iter()
                    .for_each(|outdated| background::free(Box::new(outdated)));
                self.failure = None;
            }
            Err(_) if cancel.is_cancelled() => {}
            Err(error) => {
                (self.failure, self.asked_of) =
                    (Some(format!("Cannot get {}: {error:#}", Q::WHAT)), None)
            }
        }
        true
    }

    fn end_round(&mut self) {
        if !self.is_still_wanted && (self.running.is_some() || self.failure.is_some()) {
            self.replace_question(None);
        }
    }

    fn is_busy(&self) -> bool {
        self.running.is_some() || (self.is_behind && self.failure.is_none())
    }

    fn due(&self) -> Option<Instant> {
        self.rests_until
            .filter(|_| self.is_behind && self.running.is_none())
    }

    fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }
}

pub struct Answers {
    backend: Arc<dyn Backend>,
    /// Rises with each new back end.
    version: u64,
    /// The first version with all of the history; `None` while some is left to read.
    complete_from: Option<u64>,
    constants: Arc<Constants>,
    waker: Waker,
    slots: RefCell<HashMap<TypeId, Box<dyn AnySlot>>>,
}

impl Answers {
    pub fn new(backend: Arc<dyn Backend>, constants: Constants, waker: Waker) -> Self {
        Self {
            backend,
            version: 0,
            complete_from: None,
            constants: Arc::new(constants),
            waker,
            slots: RefCell::default(),
        }
    }

    pub fn backend(&self) -> &Arc<dyn Backend> {
        &self.backend
    }

    /// Every wanted question will be asked again.
    pub fn set_backend(&mut self, backend: Arc<dyn Backend>) {
        (self.backend, self.version) = (backend, self.version + 1);
    }

    /// Says whether the present back end has all of the history. That may be learnt after its last events have come.
    pub fn set_complete(&mut self, is_complete: bool) {
        self.complete_from = is_complete.then(|| self.complete_from.unwrap_or(self.version));
    }

    pub fn asking(&self) -> Asking {
        Asking {
            backend: self.backend.clone(),
            cancel: Cancel::default(),
            constants: self.constants.clone(),
        }
    }

    fn with_slot<Q: Question, T>(&self, read: impl FnOnce(&mut QuestionSlot<Q>) -> T) -> Option<T> {
        let mut slots = self.slots.borrow_mut();
        let slot: &mut dyn Any = &mut **slots
            .entry(TypeId::of::<Q>())
            .or_insert_with(|| Box::new(QuestionSlot::<Q>::new()));
        slot.downcast_mut().map(read)
    }

    /// Takes in the replies that have come, and gives whether there were any. What is not wanted again
    /// before [`Answers::end_round`] is cancelled.
    pub fn begin_round(&self) -> bool {
        self.slots
            .borrow_mut()
            .values_mut()
            .filter_map(|slot| slot.begin_round().then_some(()))
            .count()
            > 0
    }

    pub fn end_round(&self) {
        self.slots
            .borrow_mut()
            .values_mut()
            .for_each(|slot| slot.end_round());
    }

    pub fn want<Q: Question>(&self, question: Q) {
        self.with_slot(|slot: &mut QuestionSlot<Q>| {
            slot.is_still_wanted = true;
            if slot.wanted.as_ref() != Some(&question) {
                slot.replace_question(Some(question.clone()));
            }
            if slot.asked_of == Some(self.version) {
                return;
            }
            slot.is_behind = slot.running.is_some()
                || slot.rests_until.is_some_and(|until| Instant::now() < until);
            if !slot.is_behind {
                (slot.running, slot.asked_of) = (Some(self.start(question)), Some(self.version));
            }
        });
    }

    fn start<Q: Question>(&self, question: Q) -> RunningQuestion<Q> {
        let (asking, asked) = (self.asking(), question.clone());
        let cancel = asking.cancel.clone();
        let reply = background::spawn(
            &self.waker,
            Box::new(move || Ok(Arc::new(asked.answer(&asking)?) as _)),
        );
        RunningQuestion {
            question,
            cancel,
            began: Instant::now(),
            version: self.version,
            reply,
        }
    }

    /// The last answer of its type, perhaps to an earlier question, and that question.
    pub fn latest<Q: Question>(&self) -> Option<(Q, Arc<Q::Answer>)> {
        self.with_slot(|slot: &mut QuestionSlot<Q>| {
            slot.answered
                .as_ref()
                .map(|last| (last.question.clone(), last.answer.clone()))
        })?
    }

    pub fn latest_answer<Q: Question>(&self) -> Option<Arc<Q::Answer>> {
        self.with_slot(|slot: &mut QuestionSlot<Q>| {
            slot.answered.as_ref().map(|last| last.answer.clone())
        })?
    }

    /// The answer to `question`, perhaps from slightly older events.
    pub fn to<Q: Question>(&self, question: &Q) -> Option<Arc<Q::Answer>> {
        self.with_slot(|slot: &mut QuestionSlot<Q>| {
            slot.answered
                .as_ref()
                .filter(|last| last.question == *question)
                .map(|last| last.answer.clone())
        })?
    }

    pub fn has_failed<Q: Question>(&self, question: &Q) -> bool {
        self.with_slot(|slot: &mut QuestionSlot<Q>| {
            slot.failure.is_some() && slot.wanted.as_ref() == Some(question)
        }) == Some(true)
    }

    /// Whether the history has been read, but the last answer of this type does not have all of it yet.
    pub fn is_catching_up<Q: Question>(&self) -> bool {
        let Some(complete_from) = self.complete_from else {
            return false;
        };
        let lags = |slot: &mut QuestionSlot<Q>| {
            slot.is_busy()
                && slot
                    .answered
                    .as_ref()
                    .is_none_or(|last| last.version < complete_from)
        };
        self.with_slot(lags) == Some(true)
    }

    /// Whether there is nothing more to wait for: `question` has been answered, or has failed.
    pub fn is_settled<Q: Question>(&self, question: &Q) -> bool {
        (self.to(question).is_some() && !self.is_catching_up::<Q>()) || self.has_failed(question)
    }

    /// Why wanted questions have failed.
    pub fn failures(&self) -> Vec<String> {
        let mut failures: Vec<String> = self
            .slots
            .borrow()
            .values()
            .filter_map(|slot| slot.failure().map(String::from))
            .collect();
        failures.sort();
        failures
    }

    /// When a round should run although nothing has woken the loop.
    pub fn due(&self) -> Option<Instant> {
        self.slots
            .borrow()
            .values()
            .filter_map(|slot| slot.due())
            .min()
    }

    #[cfg(test)]
    pub fn is_busy(&self) -> bool {
        self.slots.borrow().values().any(|slot| slot.is_busy())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        backend::{Memory, Selection, SharedCaches},
        event::time::Zone,
        source::LoadStatus,
        store::Rows,
        tui::questions::CountMatches,
    };

    #[test]
    fn an_answer_lags_only_if_it_lacks_events_of_the_history() {
        let backend = || {
            Arc::new(Memory::new(
                Rows::default(),
                &LoadStatus::default(),
                SharedCaches::default(),
            ))
        };
        let constants = Constants {
            context: Context::new(Zone::UTC),
            thresholds: Thresholds::default(),
            any_version: AnyVersion::default(),
            mask: Mask::new(false).unwrap(),
        };
        let (waker, wakes) = Waker::new();
        let mut answers = Answers::new(backend(), constants, waker);
        // Each has a filter of its own, and so is a new question.
        let lags_while_asked = |answers: &Answers| {
            answers.want(CountMatches(Selection::matching(Default::default())));
            let lags = answers.is_catching_up::<CountMatches>();
            while !answers.begin_round() {
                wakes.recv().unwrap();
            }
            lags
        };
        assert!(!lags_while_asked(&answers));

        // The end of the history is learnt after its last events.
        answers.set_complete(true);
        assert!(!lags_while_asked(&answers));

        // More of it is loaded, and ends with new events.
        answers.set_complete(false);
        answers.set_backend(backend());
        answers.set_complete(true);
        assert!(lags_while_asked(&answers));
        assert!(!lags_while_asked(&answers));
    }
}
