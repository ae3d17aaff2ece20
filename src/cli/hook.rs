//! Runs the shell command of `watch --exec` for each alert.
//!
//! The command runs on a pool of worker threads, so that a slow one never holds up watching. The queue is bounded:
//! when it is full, an alert is still printed, but the command is skipped for it with a warning.

use super::messages::print_message;
use crossbeam_channel::{Receiver, Sender, bounded};
use std::{
    io::{self, Write},
    process::{Child, Command, ExitStatus, Stdio},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

/// The number of commands that may hang before an alert has to wait for a worker.
const MAX_RUNNING: usize = 8;
const MAX_QUEUED_ALERTS: usize = 1000;
/// How often a worker checks whether its command has exited.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// The pool of workers that run the `--exec` command.
pub struct ExecHook {
    queue: Sender<String>,
    workers: Vec<JoinHandle<()>>,
}

/// How one run of the command ended.
enum HookExit {
    Exited(ExitStatus),
    TimedOut,
}

impl ExecHook {
    /// Starts the workers. A run of `command` that takes longer than `timeout` is killed.
    pub fn new(command: &str, timeout: Duration) -> Self {
        let (queue, alerts) = bounded(MAX_QUEUED_ALERTS);
        let mut workers = Vec::new();
        for _ in 0..MAX_RUNNING {
            let command = command.to_owned();
            let alerts = alerts.clone();
            workers.push(thread::spawn(move || {
                run_worker(&command, &alerts, timeout);
            }));
        }
        Self { queue, workers }
    }

    /// Queues a run of the command with `alert` on its standard input. Never blocks.
    pub fn send(&self, alert: String) {
        if self.queue.try_send(alert).is_err() {
            print_message(
                "--exec is not run for this alert, since a thousand others are waiting for it",
            );
        }
    }

    /// Waits until the command has run for every queued alert.
    pub fn finish(self) {
        drop(self.queue);
        for worker in self.workers {
            _ = worker.join();
        }
    }
}

/// Runs `command` for each alert until the queue is closed, and reports the runs that fail.
fn run_worker(command: &str, alerts: &Receiver<String>, timeout: Duration) {
    for alert in alerts {
        match run_command(command, alert, timeout) {
            Ok(HookExit::Exited(status)) if status.success() => {}
            Ok(HookExit::Exited(status)) => print_message(&format!("--exec failed ({status})")),
            Ok(HookExit::TimedOut) => print_message(&format!(
                "--exec was still running after {timeout:?}, and has been ended"
            )),
            Err(error) => print_message(&format!("--exec could not be run: {error}")),
        }
    }
}

fn run_command(command: &str, alert: String, timeout: Duration) -> io::Result<HookExit> {
    let mut child = spawn_shell(command)?;
    let deadline = Instant::now() + timeout;

    // The command need not read its input, and must not block this thread by not doing so.
    if let Some(mut stdin) = child.stdin.take() {
        thread::spawn(move || writeln!(stdin, "{alert}"));
    }

    while Instant::now() < deadline {
        if let Some(status) = child.try_wait()? {
            return Ok(HookExit::Exited(status));
        }
        thread::sleep(POLL_INTERVAL);
    }
    kill_with_descendants(&mut child)?;
    Ok(HookExit::TimedOut)
}

fn spawn_shell(command: &str) -> io::Result<Child> {
    let [program, flag] = if cfg!(windows) {
        ["cmd", "/C"]
    } else {
        ["sh", "-c"]
    };
    let mut shell = Command::new(program);

    // A process group of its own lets a command that hangs be killed with everything that it has started.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut shell, 0);

    // Standard output is reserved for the alerts.
    shell
        .args([flag, command])
        .stdin(Stdio::piped())
        .stdout(io::stderr())
        .spawn()
}

fn kill_with_descendants(child: &mut Child) -> io::Result<()> {
    #[cfg(unix)]
    let _ = rustix::process::kill_process_group(
        rustix::process::Pid::from_child(child),
        rustix::process::Signal::KILL,
    );
    child.kill()?;
    child.wait()?;
    Ok(())
}
