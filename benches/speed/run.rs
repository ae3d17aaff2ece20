//! Runs a command on a source of events, which is always its last argument.

use crate::{
    BINARY,
    cost::{Cost, measure_children, warm_cache},
    procfs::{self, Memory},
};
use std::{
    path::Path,
    process::{Command, Stdio},
    time::Duration,
};

const MEMORY_POLL_INTERVAL: Duration = Duration::from_millis(5);

/// Returns a command whose output is discarded.
pub fn quiet_command(program: &str, args: &[&str], source: &Path) -> Command {
    let mut command = Command::new(program);
    command
        .args(args)
        .arg(source)
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    command
}

/// Returns the cost of one run of `program`, with `dump` in the page cache.
pub fn cost(program: &str, args: &[&str], dump: &Path) -> Cost {
    warm_cache(dump);
    let mut command = quiet_command(program, args, dump);
    measure_children(|| {
        let status = command.status().unwrap();
        // Status 1 is an answer too: a row of a send log may fall into the very second of a change.
        assert!(matches!(status.code(), Some(0 | 1)));
    })
}

/// Returns the standard output of the binary.
pub fn stdout(args: &[&str], source: &Path) -> String {
    let mut command = quiet_command(BINARY, args, source);
    let output = command.stdout(Stdio::piped()).output().unwrap();
    String::from_utf8(output.stdout).unwrap()
}

/// Returns the number of events in `dump` that match `filter`.
pub fn count(dump: &Path, filter: &str) -> usize {
    stdout(&["query", "--count", "-q", filter], dump)
        .trim()
        .parse()
        .unwrap()
}

/// Runs the binary, and returns its peak memory as text with a unit.
///
/// Linux forgets the peak when a process exits, so this is the last value that polling saw.
pub fn peak_memory(args: &[&str], source: &Path) -> String {
    let mut child = quiet_command(BINARY, args, source).spawn().unwrap();
    let mut peak = 0.0;
    while let Some(megabytes) = procfs::megabytes(child.id(), Memory::Peak) {
        peak = megabytes;
        std::thread::sleep(MEMORY_POLL_INTERVAL);
    }
    assert!(child.wait().unwrap().success());
    format!("{peak:.0} MB")
}
