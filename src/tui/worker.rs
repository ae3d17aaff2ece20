//! A thread that answers one kind of question about the events. A new question cancels the last.
//! New events under the same question wait for a rest, so that a busy tail cannot fill a core.

use crossbeam_channel::{Receiver, Sender, bounded};
use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Instant,
};

/// Tells the screen's loop that there is something new to take.
#[derive(Clone)]
pub struct Waker(Sender<()>);

impl Waker {
    pub fn new() -> (Self, Receiver<()>) {
        let (sender, receiver) = bounded(1);
        (Self(sender), receiver)
    }

    pub fn wake(&self) {
        _ = self.0.try_send(());
    }
}

/// Runs `work` where it, and every thread that it starts, yields to the one that draws.
pub fn behind_the_screen<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let lowered = || {
        // Only on Linux is a priority the thread's own, rather than the whole process's.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::nice(5);
        // This starts rayon's threads from here.
        rayon::current_num_threads();
        work()
    };
    std::thread::scope(|scope| scope.spawn(lowered).join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// A value, and a number that changes whenever the value does.
#[derive(Clone, Default)]
pub struct Versioned<T> {
    pub version: u64,
    pub value: T,
}

impl<T> Versioned<T> {
    pub fn new(value: T) -> Self {
        static MADE: AtomicU64 = AtomicU64::new(1);
        Self { version: MADE.fetch_add(1, Ordering::Relaxed), value }
    }
}

struct Request<Q, D> {
    generation: u64,
    question: Q,
    data: D,
}

pub type IsStale<'a> = &'a (dyn Fn() -> bool + Sync);

pub struct Worker<Q, D, A> {
    requests: Sender<Request<Q, D>>,
    replies: Receiver<Option<(Q, A)>>,
    generation: Arc<AtomicU64>,
    /// The question that is wanted, and the version of the data that it was last sent with.
    wanted: Option<(Q, Option<u64>)>,
    busy_since: Option<Instant>,
    /// It rests this many times as long as it has worked.
    rest_factor: u32,
    rests_until: Option<Instant>,
    is_behind: bool,
    answer: Option<(Q, Versioned<A>)>,
}

impl<Q: Clone + PartialEq + Send + 'static, D: Clone + Send + 'static, A: Send + 'static> Worker<Q, D, A> {
    /// `work` may give up with `None` once its question is stale.
    pub fn start(
        waker: &Waker,
        rest_factor: u32,
        mut work: impl FnMut(&Q, &D, IsStale<'_>) -> Option<A> + Send + 'static,
    ) -> Self {
        let ((requests, inbox), (outbox, replies)) = (bounded::<Request<Q, D>>(1), bounded(1));
        let (generation, waker) = (Arc::new(AtomicU64::new(0)), waker.clone());
        let current = generation.clone();
        std::thread::spawn(move || {
            for Request { generation, question, data } in inbox {
                // Waking may have pushed the screen's thread off its core, just before it draws.
                std::thread::yield_now();
                let answer = work(&question, &data, &|| current.load(Ordering::Relaxed) != generation);
                _ = outbox.send(answer.map(|answer| (question, answer)));
                waker.wake();
            }
        });
        Self {
            requests,
            replies,
            generation,
            wanted: None,
            busy_since: None,
            rest_factor,
            rests_until: None,
            is_behind: false,
            answer: None,
        }
    }

    /// Takes any answer that is ready, and asks again if `wanted` calls for it. With `None`,
    /// nothing is wanted at present. Gives whether an answer came.
    pub fn sync(&mut self, wanted: Option<(Q, &Versioned<D>)>) -> bool {
        let reply = self.replies.try_recv().ok();
        if let Some(began) = self.busy_since.take_if(|_| reply.is_some()) {
            self.rests_until = Some(Instant::now() + began.elapsed() * self.rest_factor);
        }
        let is_answered = reply
            .flatten()
            .map(|(question, answer)| self.answer = Some((question, Versioned::new(answer))))
            .is_some();
        self.is_behind = false;
        let Some((question, data)) = wanted else { return is_answered };
        if self.wanted.as_ref().is_none_or(|(own, _)| *own != question) {
            self.generation.fetch_add(1, Ordering::Relaxed);
            (self.wanted, self.rests_until) = (Some((question.clone(), None)), None);
        }
        let Some((_, sent)) = self.wanted.as_mut().filter(|(_, sent)| *sent != Some(data.version)) else {
            return is_answered;
        };
        self.is_behind = self.busy_since.is_some()
            || (sent.is_some() && self.rests_until.is_some_and(|until| Instant::now() < until));
        if !self.is_behind {
            (*sent, self.busy_since) = (Some(data.version), Some(Instant::now()));
            _ = self.requests.send(Request {
                generation: self.generation.load(Ordering::Relaxed),
                question,
                data: data.value.clone(),
            });
        }
        is_answered
    }

    /// The last answer, perhaps to an earlier question, and that question.
    pub fn latest(&self) -> Option<(&Q, &Versioned<A>)> {
        self.answer.as_ref().map(|(question, answer)| (question, answer))
    }

    /// The answer to `question`, perhaps from slightly older events.
    pub fn answer_to(&self, question: &Q) -> Option<&A> {
        self.latest().filter(|(own, _)| *own == question).map(|(_, answer)| &answer.value)
    }

    /// The answer to the question that was last asked.
    pub fn current(&self) -> Option<&A> {
        self.answer_to(&self.wanted.as_ref()?.0)
    }

    /// When it should be synced again although nothing has woken the loop.
    pub fn due(&self) -> Option<Instant> {
        self.rests_until.filter(|_| self.is_behind && self.busy_since.is_none())
    }

    pub fn is_busy(&self) -> bool {
        self.busy_since.is_some() || self.is_behind
    }
}
