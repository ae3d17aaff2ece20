//! The binary as a process, in a home that holds nothing of the machine's.

use super::{terminal::Terminal, wait_for};
use rustix::process::{Pid, Signal, kill_process};
use std::{
    fs,
    io::Read,
    path::PathBuf,
    process::{Child, Command, Stdio},
    sync::{Arc, Mutex},
    thread::JoinHandle,
};
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_consent-explorer");

pub struct Home {
    folder: TempDir,
    variables: Vec<(String, String)>,
}

#[derive(Debug)]
pub struct Done {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Home {
    pub fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let path = folder.path().to_str().unwrap().to_owned();
        Self {
            folder,
            variables: Vec::new(),
        }
        .with("HOME", &path)
        .with("TZ", "UTC")
        .with("PATH", "/usr/bin:/bin")
        .with("TERM", "xterm-256color")
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.variables.push((name.into(), value.into()));
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub fn mode(&self, name: &str) -> u32 {
        std::os::unix::fs::MetadataExt::mode(&self.path(name).metadata().unwrap()) & 0o777
    }

    fn spawn(&self, program: &str, args: &[&str]) -> Running {
        let mut command = Command::new(program);
        command
            .args(args)
            .env_clear()
            .envs(self.variables.clone())
            .current_dir(&self.folder);
        let mut child = command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        Running {
            out: Capture::of(child.stdout.take().unwrap()),
            err: Capture::of(child.stderr.take().unwrap()),
            child,
        }
    }

    pub fn start(&self, args: &[&str]) -> Running {
        self.spawn(BINARY, args)
    }

    /// A shell line in which `$0` is the binary.
    pub fn shell(&self, line: &str) -> Running {
        self.spawn("sh", &["-c", line, BINARY])
    }

    pub fn run(&self, args: &[&str]) -> Done {
        self.start(args).finish()
    }

    /// The output of a run that must succeed.
    #[track_caller]
    pub fn out(&self, args: &[&str]) -> String {
        let done = self.run(args);
        assert_eq!(done.code, 0, "{args:?}: {}", done.err);
        done.out
    }

    /// The complaint of a run that must be refused.
    #[track_caller]
    pub fn refusal(&self, args: &[&str]) -> String {
        let done = self.run(args);
        assert_eq!((done.code, &*done.out), (2, ""), "{args:?}: {}", done.err);
        done.err
    }

    pub fn terminal(&self, size: (u16, u16), program: &str, args: &[&str]) -> Terminal {
        Terminal::open(size, program, args, self.folder.path(), &self.variables)
    }

    pub fn ui(&self, args: &[&str]) -> Terminal {
        self.terminal((100, 30), BINARY, args)
    }
}

struct Capture(Arc<Mutex<Vec<u8>>>, Option<JoinHandle<()>>);

impl Capture {
    fn of(mut pipe: impl Read + Send + 'static) -> Self {
        let bytes = Arc::<Mutex<Vec<u8>>>::default();
        let (shared, mut chunk) = (bytes.clone(), vec![0; 1 << 16]);
        let reader = std::thread::spawn(move || {
            while let Ok(count @ 1..) = pipe.read(&mut chunk) {
                shared.lock().unwrap().extend(&chunk[..count]);
            }
        });
        Self(bytes, Some(reader))
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.0.lock().unwrap()).into()
    }

    fn whole(&mut self) -> String {
        self.1.take().unwrap().join().unwrap();
        self.text()
    }
}

pub struct Running {
    child: Child,
    out: Capture,
    err: Capture,
}

impl Running {
    pub fn wait_for_lines(&self, count: usize) {
        let lines = || self.out.text().matches('\n').count();
        wait_for(
            || lines() >= count,
            || format!("{} of {count} lines; {}", lines(), self.err.text()),
        );
    }

    pub fn wait_for_complaint(&self, part: &str) {
        wait_for(
            || self.err.text().contains(part),
            || format!("`{part}` in {}", self.err.text()),
        );
    }

    /// The address on which it takes webhooks.
    pub fn address(&self) -> String {
        self.wait_for_complaint("listening on http://");
        self.err
            .text()
            .split("http://")
            .nth(1)
            .unwrap()
            .lines()
            .next()
            .unwrap()
            .into()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn stop(self) -> Done {
        self.signal(Signal::INT);
        self.finish()
    }

    pub fn finish(mut self) -> Done {
        wait_for(
            || self.child.try_wait().unwrap().is_some(),
            || format!("its end; {}", self.err.text()),
        );
        Done {
            code: self.child.wait().unwrap().code().unwrap_or(-1),
            out: self.out.whole(),
            err: self.err.whole(),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
