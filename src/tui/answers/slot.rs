//! Tracks the questions of one type: the one that is requested, the one that is running, and the last answer.
//!
//! A slot runs one question at a time. A replaced question is cancelled, but its successor starts only once it has
//! returned, so fast typing cannot pile up threads. A version is a number that rises whenever the events change, and
//! a round is one pass in which the screen requests every answer that it needs.

use super::{Question, QuestionContext};
use crate::{
    backend::Cancel,
    tui::background::{self, Waker},
};
use anyhow::Context;
use crossbeam_channel::Receiver;
use std::{
    any::Any,
    sync::Arc,
    time::{Duration, Instant},
};

/// How long a question that has failed waits before it runs again.
const RETRY_DELAY: Duration = Duration::from_secs(10);

/// An answer whose type is erased, so that all questions share the compiled code of one channel and one thread.
type ErasedAnswer = Arc<dyn Any + Send + Sync>;

/// A question whose background thread has started.
pub struct RunningQuestion<Q: Question> {
    question: Q,
    cancel: Cancel,
    started_at: Instant,
    version: u64,
    result: Receiver<anyhow::Result<ErasedAnswer>>,
}

impl<Q: Question> RunningQuestion<Q> {
    /// Starts to answer `question`. `version` is that of the back end in `context`.
    pub fn start(question: Q, context: QuestionContext, version: u64, waker: &Waker) -> Self {
        let cancel = context.cancel.clone();
        let thread_question = question.clone();
        let work = move || {
            let answer: ErasedAnswer = Arc::new(thread_question.answer(&context)?);
            Ok(answer)
        };
        let result = background::spawn(waker, Box::new(work));

        Self {
            question,
            cancel,
            started_at: Instant::now(),
            version,
            result,
        }
    }
}

/// A question with its answer.
pub struct AnsweredQuestion<Q: Question> {
    pub question: Q,
    pub answer: Arc<Q::Answer>,
    /// The version of the events from which the answer was computed.
    version: u64,
}

/// The state of the questions of type `Q`.
pub struct QuestionSlot<Q: Question> {
    requested: Option<Q>,
    is_requested_this_round: bool,
    /// The version with which `requested` was last started. `None` means that it has yet to run, or has failed.
    started_version: Option<u64>,
    running: Option<RunningQuestion<Q>>,
    /// `requested` must not start again before this instant.
    delayed_until: Option<Instant>,
    /// `requested` should run, but waits for `running` or for `delayed_until`.
    is_waiting_to_start: bool,
    answered: Option<AnsweredQuestion<Q>>,
    /// The error message, if `requested` has failed.
    failure: Option<String>,
}

impl<Q: Question> QuestionSlot<Q> {
    pub fn new() -> Self {
        Self {
            requested: None,
            is_requested_this_round: false,
            started_version: None,
            running: None,
            delayed_until: None,
            is_waiting_to_start: false,
            answered: None,
            failure: None,
        }
    }

    /// Records that `question` is needed for the events at `version`, and calls `start` if it should run now.
    pub fn request(
        &mut self,
        question: Q,
        version: u64,
        start: impl FnOnce(Q) -> RunningQuestion<Q>,
    ) {
        self.is_requested_this_round = true;
        if self.requested.as_ref() != Some(&question) {
            self.replace_question(Some(question.clone()));
        }
        if self.started_version == Some(version) {
            return;
        }

        self.is_waiting_to_start = self.running.is_some() || self.is_delayed();
        if !self.is_waiting_to_start {
            self.running = Some(start(question));
            self.started_version = Some(version);
        }
    }

    /// Returns the last answer, which may belong to an earlier question than the requested one.
    pub fn answered(&self) -> Option<&AnsweredQuestion<Q>> {
        self.answered.as_ref()
    }

    /// Returns whether `question` is the requested one and has failed.
    pub fn has_failed(&self, question: &Q) -> bool {
        self.failure.is_some() && self.requested.as_ref() == Some(question)
    }

    /// Returns whether an answer is on its way, and there is none yet from `version` or later.
    pub fn is_catching_up_to(&self, version: u64) -> bool {
        self.is_busy() && self.answered().is_none_or(|last| last.version < version)
    }

    fn is_delayed(&self) -> bool {
        self.delayed_until
            .is_some_and(|until| Instant::now() < until)
    }

    fn replace_question(&mut self, question: Option<Q>) {
        if let Some(running) = &self.running {
            running.cancel.cancel();
        }
        self.requested = question;
        self.started_version = None;
        self.delayed_until = None;
        self.failure = None;
    }

    /// Stores the result of the run that has just ended, and sets the delay before the next.
    fn finish_run(&mut self, run: RunningQuestion<Q>, result: anyhow::Result<ErasedAnswer>) {
        let is_cancelled = run.cancel.is_cancelled();
        self.delayed_until = if is_cancelled {
            None
        } else if result.is_ok() {
            Some(Instant::now() + Q::REFRESH_DELAY.after(run.started_at.elapsed()))
        } else {
            Some(Instant::now() + RETRY_DELAY)
        };

        match result.and_then(|answer| answer.downcast().ok().context("an internal error")) {
            Ok(answer) => {
                let answered = AnsweredQuestion {
                    question: run.question,
                    answer,
                    version: run.version,
                };
                if let Some(outdated) = self.answered.replace(answered) {
                    background::drop_later(Box::new(outdated));
                }
                self.failure = None;
            }
            Err(_) if is_cancelled => {}
            Err(error) => {
                self.failure = Some(format!("Cannot get {}: {error:#}", Q::DESCRIPTION));
                self.started_version = None;
            }
        }
    }
}

/// What can be done with a slot without knowing the type of its questions.
pub trait AnySlot: Any {
    /// Starts a round. Returns whether the running question has ended since the last one.
    fn begin_round(&mut self) -> bool;

    /// Cancels the question and forgets its failure, unless it was requested in this round.
    fn end_round(&mut self);

    /// Returns whether a question is running or about to. Waiting for a retry does not count.
    fn is_busy(&self) -> bool;

    /// Returns when the requested question may start, if only its delay holds it back.
    fn next_start(&self) -> Option<Instant>;

    /// Returns the error message, if the requested question has failed.
    fn failure(&self) -> Option<&str>;
}

impl<Q: Question> AnySlot for QuestionSlot<Q> {
    fn begin_round(&mut self) -> bool {
        self.is_requested_this_round = false;
        self.is_waiting_to_start = false;

        let Some(run) = self.running.take() else {
            return false;
        };
        let Ok(result) = run.result.try_recv() else {
            self.running = Some(run);
            return false;
        };
        self.finish_run(run, result);
        true
    }

    fn end_round(&mut self) {
        if !self.is_requested_this_round && (self.running.is_some() || self.failure.is_some()) {
            self.replace_question(None);
        }
    }

    fn is_busy(&self) -> bool {
        self.running.is_some() || (self.is_waiting_to_start && self.failure.is_none())
    }

    fn next_start(&self) -> Option<Instant> {
        if self.is_waiting_to_start && self.running.is_none() {
            self.delayed_until
        } else {
            None
        }
    }

    fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }
}
