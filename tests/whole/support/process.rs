//! Runs the binary as a child process, and captures what it prints.
//!
//! Each run happens in a [`Home`], with an environment that inherits nothing, so that the config
//! and credentials of whoever runs the tests cannot change a result.

use super::{
    ndjson,
    terminal::{Size, Terminal},
    wait_for,
};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use std::{
    fs::{self, File},
    io::{Read, Write},
    os::unix::fs::MetadataExt,
    path::PathBuf,
    process::{Child, Command, Stdio},
    sync::{Arc, Mutex},
    thread::JoinHandle,
};
use tempfile::TempDir;

/// The path of the binary under test.
pub const BINARY: &str = env!("CARGO_BIN_EXE_consent-explorer");

/// The size of the terminal, unless a test needs another.
pub const DEFAULT_SIZE: Size = Size {
    columns: 100,
    rows: 30,
};

/// A temporary folder that is both `$HOME` and the working directory of the runs in it.
///
/// The file names that its methods take are relative to that folder.
pub struct Home {
    folder: TempDir,
    variables: Vec<(String, String)>,
}

impl Home {
    /// Creates an empty home whose time zone is UTC.
    pub fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let path = folder.path().to_str().unwrap().to_owned();
        let home = Self {
            folder,
            variables: Vec::new(),
        };
        home.env("HOME", &path)
            .env("TZ", "UTC")
            .env("PATH", "/usr/bin:/bin")
            .env("TERM", "xterm-256color")
    }

    /// Creates a home that holds one file.
    pub fn with_file(name: &str, content: impl AsRef<[u8]>) -> Self {
        let home = Self::new();
        home.write(name, content);
        home
    }

    /// Creates a home in which the file `dump` holds `events` as NDJSON.
    pub fn with_dump(events: &[Value]) -> Self {
        Self::with_file("dump", ndjson(events))
    }

    /// Sets an environment variable for all later runs.
    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.variables.push((name.into(), value.into()));
        self
    }

    /// Returns the absolute path of a file, which need not exist.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Creates or overwrites a file, and creates the folders above it.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    /// Appends to a file that exists.
    pub fn append(&self, name: &str, text: &str) {
        let mut file = File::options().append(true).open(self.path(name)).unwrap();
        file.write_all(text.as_bytes()).unwrap();
    }

    /// Returns the text of a file, or an empty string if it cannot be read.
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// Returns the permission bits of a file.
    pub fn mode(&self, name: &str) -> u32 {
        self.path(name).metadata().unwrap().mode() & 0o777
    }

    /// Starts the binary, and does not wait for it.
    pub fn start(&self, args: &[&str]) -> Running {
        self.spawn(BINARY, args)
    }

    /// Starts a shell command line in which `$0` is the binary.
    pub fn shell(&self, line: &str) -> Running {
        self.spawn("sh", &["-c", line, BINARY])
    }

    /// Runs the binary until it exits.
    pub fn run(&self, args: &[&str]) -> Done {
        self.start(args).finish()
    }

    /// Returns the standard output of a run that must succeed.
    #[track_caller]
    pub fn out(&self, args: &[&str]) -> String {
        let done = self.run(args);
        assert_eq!(done.code, 0, "{args:?}: {}", done.err);
        done.out
    }

    /// Returns the standard error of a run that must exit with 2 and print no result.
    #[track_caller]
    pub fn refusal(&self, args: &[&str]) -> String {
        let done = self.run(args);
        assert_eq!(done.code, 2, "{args:?}: {}", done.err);
        assert_eq!(done.out, "", "{args:?}: {}", done.err);
        done.err
    }

    /// Starts any program in a pseudo-terminal.
    pub fn terminal(&self, size: Size, program: &str, args: &[&str]) -> Terminal {
        Terminal::open(size, program, args, self.folder.path(), &self.variables)
    }

    /// Starts the binary in a pseudo-terminal of the default size.
    pub fn ui(&self, args: &[&str]) -> Terminal {
        self.terminal(DEFAULT_SIZE, BINARY, args)
    }

    fn spawn(&self, program: &str, args: &[&str]) -> Running {
        let mut child = Command::new(program)
            .args(args)
            .env_clear()
            .envs(self.variables.clone())
            .current_dir(&self.folder)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        Running {
            out: Capture::start(child.stdout.take().unwrap()),
            err: Capture::start(child.stderr.take().unwrap()),
            child,
        }
    }
}

/// The result of a run that has ended.
#[derive(Debug)]
pub struct Done {
    /// The exit code, or -1 if a signal killed the process.
    ///
    /// The binary exits with 1 if some input was unreadable, with 2 if it could not answer, and
    /// with 3 if `--fail` found something.
    pub code: i32,
    /// The standard output.
    pub out: String,
    /// The standard error.
    pub err: String,
}

impl Done {
    /// Fails, and prints the standard error, unless the exit code is `expected`.
    #[track_caller]
    pub fn assert_code(&self, expected: i32) {
        assert_eq!(self.code, expected, "{}", self.err);
    }
}

/// Drains a pipe on a thread, so that the child never blocks and a test can read at any time.
struct Capture {
    bytes: Arc<Mutex<Vec<u8>>>,
    /// `None` once the thread has been joined.
    reader: Option<JoinHandle<()>>,
}

impl Capture {
    fn start(mut pipe: impl Read + Send + 'static) -> Self {
        let bytes = Arc::new(Mutex::new(Vec::new()));
        let shared = Arc::clone(&bytes);
        let reader = std::thread::spawn(move || {
            let mut chunk = vec![0; 1 << 16];
            while let Ok(count @ 1..) = pipe.read(&mut chunk) {
                shared.lock().unwrap().extend(&chunk[..count]);
            }
        });
        Self {
            bytes,
            reader: Some(reader),
        }
    }

    /// Returns what has arrived so far.
    fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes.lock().unwrap()).into()
    }

    /// Waits for the pipe to close, and returns all that came through it.
    fn finish(&mut self) -> String {
        self.reader.take().unwrap().join().unwrap();
        self.text()
    }
}

/// A child process that may still be running. Dropping it kills the process.
pub struct Running {
    child: Child,
    out: Capture,
    err: Capture,
}

impl Running {
    /// Waits until the standard output has at least `count` lines.
    pub fn wait_for_lines(&self, count: usize) {
        let lines = || self.out.text().matches('\n').count();
        wait_for(
            || lines() >= count,
            || format!("{count} lines, and got {}; {}", lines(), self.err.text()),
        );
    }

    /// Waits until the standard error contains `part`.
    pub fn wait_for_stderr(&self, part: &str) {
        wait_for(
            || self.err.text().contains(part),
            || format!("`{part}` in {}", self.err.text()),
        );
    }

    /// Waits until the process listens for webhooks, and returns its `HOST:PORT`.
    pub fn address(&self) -> String {
        self.wait_for_stderr("listening on http://");
        let stderr = self.err.text();
        let after_scheme = stderr.split("http://").nth(1).unwrap();
        after_scheme.lines().next().unwrap().into()
    }

    /// Sends `signal` to the process.
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Interrupts the process as Ctrl-C does, and waits for it to exit.
    pub fn stop(self) -> Done {
        self.signal(Signal::INT);
        self.finish()
    }

    /// Waits for the process to exit by itself.
    pub fn finish(mut self) -> Done {
        wait_for(
            || self.child.try_wait().unwrap().is_some(),
            || format!("the process to exit; {}", self.err.text()),
        );
        Done {
            code: self.child.wait().unwrap().code().unwrap_or(-1),
            out: self.out.finish(),
            err: self.err.finish(),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
