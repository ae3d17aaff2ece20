//! The options of a dump source: which paths to read, and how to interpret them.

pub use crate::event::time::DateOrder;
use crate::event::time::Zone;
use std::path::{Path, PathBuf};

/// The options of one source that reads files, folders or pipes.
#[derive(Clone)]
pub struct DumpSettings {
    /// The files, folders and pipes to read. `-` is standard input.
    pub paths: Vec<PathBuf>,
    /// The zone of times that are written without one.
    pub zone: Zone,
    /// Whether the day or the month comes first in a date, or `None` if the user has not chosen.
    pub date_order: Option<DateOrder>,
    /// Whether to keep reading what is added to the inputs, until the run is stopped.
    pub follows: bool,
    /// The most memory, in bytes, for a member of an archive that cannot be streamed.
    pub max_member_bytes: u64,
    /// The `--save` file. It is not read as part of a folder, because its events would then be
    /// saved to it again.
    pub save_file: Option<PathBuf>,
}

impl DumpSettings {
    /// Returns the source's name for messages, such as `a.json and 2 more`.
    pub fn name(&self) -> String {
        let first = self
            .paths
            .first()
            .map(|path| display_name(path))
            .unwrap_or_default();
        if self.paths.len() == 1 {
            first
        } else {
            format!("{first} and {} more", self.paths.len().saturating_sub(1))
        }
    }

    /// Splits these settings into one source for all the files and one for each pipe, so that a
    /// pipe that stays open does not block the other inputs.
    pub fn split_off_pipes(self) -> Vec<Self> {
        let (pipes, files): (Vec<_>, Vec<_>) =
            self.paths.iter().cloned().partition(|path| is_pipe(path));

        let mut sources = Vec::new();
        if !files.is_empty() {
            sources.push(Self {
                paths: files,
                ..self.clone()
            });
        }
        for pipe in pipes {
            sources.push(Self {
                paths: vec![pipe],
                ..self.clone()
            });
        }
        sources
    }
}

/// Returns whether `path` is `-`, which stands for standard input.
pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// Returns whether `path` is standard input, or exists and is neither a file nor a folder.
fn is_pipe(path: &Path) -> bool {
    is_stdin(path)
        || path
            .metadata()
            .is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// Returns the name that messages use for `path`.
pub fn display_name(path: &Path) -> String {
    if is_stdin(path) {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

#[cfg(test)]
impl DumpSettings {
    /// Returns settings that have no paths, use UTC and do not follow.
    pub fn for_tests() -> Self {
        Self {
            paths: Vec::new(),
            zone: Zone::UTC,
            date_order: None,
            follows: false,
            max_member_bytes: 0,
            save_file: None,
        }
    }
}
