//! Starts background threads, and lets them wake the UI thread.
//!
//! Background threads run at a lower priority where the system allows it. Their work may take a little longer, but
//! keys and frames do not wait for it.

use crossbeam_channel::{Receiver, Sender, bounded};

/// How much lower than the UI thread background threads are scheduled.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 5;

/// Notifies the event loop that a background thread has something new for it.
#[derive(Clone)]
pub struct Waker(Sender<()>);

impl Waker {
    /// Returns a waker, and the channel on which the event loop waits for it.
    pub fn new() -> (Self, Receiver<()>) {
        let (sender, receiver) = bounded(1);
        (Self(sender), receiver)
    }

    /// Wakes the event loop without blocking. Wakes that it has not yet received count as one.
    pub fn wake(&self) {
        _ = self.0.try_send(());
    }
}

/// Lowers the priority of this thread, and of every thread that it starts later.
fn lower_priority() {
    // Only Linux keeps a priority for each thread. Elsewhere this would slow the whole process.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(NICENESS);
}

/// Runs `work` at the lower priority, and waits for its result. Threads that it starts inherit that priority.
pub fn run_at_low_priority<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let lowered = || {
        lower_priority();
        // This starts rayon's global pool from here, so that its threads inherit the priority.
        rayon::current_num_threads();
        work()
    };
    std::thread::scope(|scope| scope.spawn(lowered).join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Starts `work` at the lower priority, and wakes the event loop once its result can be received.
pub fn spawn<T: Send + 'static>(waker: &Waker, work: Box<dyn FnOnce() -> T + Send>) -> Receiver<T> {
    let (sender, result) = bounded(1);
    let waker = waker.clone();
    std::thread::spawn(move || {
        lower_priority();
        _ = sender.send(work());
        waker.wake();
    });
    result
}

/// Drops `value` on another thread, because freeing a large answer takes as long as several frames.
pub fn drop_later(value: Box<dyn Send>) {
    std::thread::spawn(move || drop(value));
}

/// Runs `work` in a rayon pool of one thread, or directly if that pool cannot be built.
///
/// This keeps long work out of the global pool, where it would delay every filter.
pub fn on_one_core<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    match rayon::ThreadPoolBuilder::new().num_threads(1).build() {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}
