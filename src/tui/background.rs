//! Threads that work behind the screen, and how they get its attention.

use crossbeam_channel::{Receiver, Sender, bounded};

/// How far the threads yield to the one that draws.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 5;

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

/// Makes this thread, and every thread that it starts, yield to the one that draws.
fn lower_priority() {
    // Only on Linux is a priority the thread's own, rather than the whole process's.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(NICENESS);
}

/// Runs `work` at the lower priority, and waits for it.
pub fn behind_the_screen<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let lowered = || {
        lower_priority();
        // This starts rayon's threads from here.
        rayon::current_num_threads();
        work()
    };
    std::thread::scope(|scope| scope.spawn(lowered).join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Starts `work` at the lower priority, and wakes the screen once its result can be received.
pub fn spawn<T: Send + 'static>(waker: &Waker, work: Box<dyn FnOnce() -> T + Send>) -> Receiver<T> {
    let ((sender, result), waker) = (bounded(1), waker.clone());
    std::thread::spawn(move || {
        lower_priority();
        _ = sender.send(work());
        waker.wake();
    });
    result
}

/// Freeing a large answer takes several frames.
pub fn free(answer: Box<dyn Send>) {
    std::thread::spawn(move || drop(answer));
}

/// Keeps long work out of the common pool, where it would hold up every filter.
pub fn on_one_core<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    match rayon::ThreadPoolBuilder::new().num_threads(1).build() {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}
