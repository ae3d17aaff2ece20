//! Runs a program in a real pseudo-terminal, and emulates the screen that it draws.
//!
//! The screen changes only while a method waits, so it holds still while a test inspects it. The
//! benchmark includes this file too, so it must not depend on the other support modules.

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};
use std::{
    io::{Read, Write},
    path::Path,
    sync::mpsc::{Receiver, channel},
    time::{Duration, Instant},
};

const WAIT_TIMEOUT: Duration = Duration::from_secs(90);

/// How long to wait for output before a condition is checked again.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// The size of a terminal, in cells.
#[derive(Clone, Copy)]
pub struct Size {
    pub columns: u16,
    pub rows: u16,
}

impl From<Size> for PtySize {
    fn from(size: Size) -> Self {
        Self {
            rows: size.rows,
            cols: size.columns,
            ..Self::default()
        }
    }
}

/// A program in a pseudo-terminal. Dropping it kills the program.
pub struct Terminal {
    pub master: Box<dyn MasterPty + Send>,
    pub child: Box<dyn Child + Send + Sync>,
    /// The emulator that holds the screen.
    pub parser: vt100::Parser,
    /// All that the program has written so far, including escape sequences.
    pub bytes: Vec<u8>,
    input: Box<dyn Write + Send>,
    output: Receiver<Vec<u8>>,
}

impl Terminal {
    /// Starts `program` in `folder`, with `variables` as its whole environment.
    pub fn open(
        size: Size,
        program: &str,
        args: &[&str],
        folder: &Path,
        variables: &[(String, String)],
    ) -> Self {
        let mut command = CommandBuilder::new(program);
        command.args(args);
        command.cwd(folder);
        command.env_clear();
        for (name, value) in variables {
            command.env(name, value);
        }

        let pty = native_pty_system().openpty(size.into()).unwrap();
        let child = pty.slave.spawn_command(command).unwrap();
        let output = read_in_background(pty.master.try_clone_reader().unwrap());

        let rows = size.rows.try_into().unwrap();
        let columns = size.columns.try_into().unwrap();
        Self {
            input: pty.master.take_writer().unwrap(),
            master: pty.master,
            child,
            parser: vt100::Parser::new(rows, columns, 0),
            bytes: Vec::new(),
            output,
        }
    }

    /// Types `keys`, which may include control characters and escape sequences.
    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.input.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Returns the text on the screen.
    pub fn text(&self) -> String {
        self.parser.screen().contents()
    }

    /// Keeps the screen up to date for `duration`.
    pub fn read_for(&mut self, duration: Duration) {
        self.read_until(duration, |_| false);
    }

    /// Waits until `condition` holds. On a timeout, fails with `description` and the screen.
    #[track_caller]
    pub fn until(
        &mut self,
        description: &str,
        condition: impl FnMut(&mut Self) -> bool,
    ) -> &mut Self {
        let is_met = self.read_until(WAIT_TIMEOUT, condition);
        assert!(
            is_met,
            "timed out waiting for {description}:\n{}",
            self.text()
        );
        self
    }

    /// Waits until the screen contains `part`.
    #[track_caller]
    pub fn shows(&mut self, part: &str) -> &mut Self {
        self.until(part, |terminal| terminal.text().contains(part))
    }

    /// Returns the program's process id.
    pub fn pid(&self) -> u32 {
        self.child.process_id().unwrap()
    }

    /// Waits for the program to exit, and returns its exit code.
    #[track_caller]
    pub fn exit_code(&mut self) -> u32 {
        self.until("the program to exit", |terminal| {
            terminal.child.try_wait().unwrap().is_some()
        });
        self.child.wait().unwrap().exit_code()
    }

    /// Processes output until `condition` holds, and returns whether it did within `timeout`.
    fn read_until(
        &mut self,
        timeout: Duration,
        mut condition: impl FnMut(&mut Self) -> bool,
    ) -> bool {
        let deadline = Instant::now() + timeout;
        while !condition(self) {
            if Instant::now() > deadline {
                return false;
            }

            let mut next = self.output.recv_timeout(POLL_INTERVAL).ok();
            while let Some(chunk) = next {
                self.parser.process(&chunk);
                self.bytes.extend(chunk);
                next = self.output.try_recv().ok();
            }
        }
        true
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if self.child.try_wait().is_ok_and(|status| status.is_none()) {
            _ = self.child.kill();
        }
    }
}

/// Returns a channel with the chunks that a new thread reads from `reader`.
fn read_in_background(mut reader: impl Read + Send + 'static) -> Receiver<Vec<u8>> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut chunk = vec![0; 1 << 16];
        while let Ok(count @ 1..) = reader.read(&mut chunk) {
            if sender.send(chunk[..count].to_vec()).is_err() {
                break;
            }
        }
    });
    receiver
}
