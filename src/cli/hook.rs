//! `watch --exec`: the user's own command, run for each alert beside the watching.

use super::messages::say;
use crossbeam_channel::{Sender, bounded};
use std::{
    io::{self, Write},
    process::{Child, Command, Stdio},
    thread::JoinHandle,
    time::{Duration, Instant},
};

/// So many runs may hang before an alert has to wait for one.
const MAX_RUNNING: usize = 8;
const MAX_WAITING: usize = 1000;
const POLL: Duration = Duration::from_millis(20);

pub struct Hook {
    alerts: Sender<String>,
    runners: Vec<JoinHandle<()>>,
}

fn spawn(command: &str) -> io::Result<Child> {
    let [shell, flag] = if cfg!(windows) {
        ["cmd", "/C"]
    } else {
        ["sh", "-c"]
    };
    let mut shell = Command::new(shell);
    // A group of its own lets a run that hangs be ended with all that it has started.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut shell, 0);
    // Standard output is for the alerts alone.
    shell
        .args([flag, command])
        .stdin(Stdio::piped())
        .stdout(io::stderr())
        .spawn()
}

fn end(child: &mut Child) -> io::Result<()> {
    #[cfg(unix)]
    let _ = rustix::process::kill_process_group(
        rustix::process::Pid::from_child(child),
        rustix::process::Signal::KILL,
    );
    child.kill()?;
    child.wait().map(drop)
}

/// Gives what went wrong, if anything did.
fn run(command: &str, alert: String, patience: Duration) -> io::Result<Option<String>> {
    let (mut child, deadline) = (spawn(command)?, Instant::now() + patience);
    let input = child.stdin.take();
    // It need not read its input, and must not block this thread by not doing so.
    std::thread::spawn(move || input.map(|mut input| writeln!(input, "{alert}")));
    while Instant::now() < deadline {
        match child.try_wait()? {
            Some(status) => return Ok((!status.success()).then(|| format!("failed ({status})"))),
            None => std::thread::sleep(POLL),
        }
    }
    end(&mut child).map(|()| {
        Some(format!(
            "was still running after {patience:?}, and has been ended"
        ))
    })
}

impl Hook {
    pub fn new(command: &str, patience: Duration) -> Self {
        let (alerts, waiting) = bounded(MAX_WAITING);
        let runner = |_| {
            let (command, waiting) = (command.to_owned(), waiting.clone());
            std::thread::spawn(move || {
                for alert in waiting {
                    let fault = run(&command, alert, patience)
                        .unwrap_or_else(|error| Some(format!("could not be run: {error}")));
                    fault
                        .iter()
                        .for_each(|fault| say(&format!("--exec {fault}")));
                }
            })
        };
        Self {
            alerts,
            runners: (0..MAX_RUNNING).map(runner).collect(),
        }
    }

    pub fn send(&self, alert: String) {
        if self.alerts.try_send(alert).is_err() {
            say("--exec is not run for this alert, since a thousand others are waiting for it");
        }
    }

    /// Waits for the runs that are owed.
    pub fn finish(self) {
        drop(self.alerts);
        self.runners
            .into_iter()
            .for_each(|runner| _ = runner.join());
    }
}
