//! What to read, and how.

pub use crate::event::time::DateOrder;
use crate::event::time::Zone;
use std::path::{Path, PathBuf};

#[derive(Clone)]
pub struct DumpSettings {
    /// Files and folders; `-` is standard input.
    pub paths: Vec<PathBuf>,
    pub zone: Zone,
    pub date_order: Option<DateOrder>,
    pub follows: bool,
    /// The most bytes that a member of a container may take in memory, where it cannot be streamed.
    pub most_held: u64,
    /// The `--save` file, which is not read as part of a folder: it would feed on itself.
    pub save_file: Option<PathBuf>,
}

impl DumpSettings {
    pub fn name(&self) -> String {
        match &self.paths[..] {
            [one] => name_of(one),
            several => format!(
                "{} and {} more",
                several
                    .first()
                    .map(|path| name_of(path))
                    .unwrap_or_default(),
                several.len().saturating_sub(1)
            ),
        }
    }

    /// These settings for each pipe and for all files, so that a pipe that stays open holds up nothing.
    pub fn split(self) -> Vec<Self> {
        let is_pipe = |path: &PathBuf| {
            path == Path::new("-")
                || path
                    .metadata()
                    .is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
        };
        let (pipes, files): (Vec<_>, Vec<_>) = self.paths.iter().cloned().partition(is_pipe);
        let groups = std::iter::once(files)
            .filter(|files| !files.is_empty())
            .chain(pipes.into_iter().map(|pipe| vec![pipe]));
        groups
            .map(|paths| Self {
                paths,
                ..self.clone()
            })
            .collect()
    }
}

pub fn name_of(path: &Path) -> String {
    if path == Path::new("-") {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

#[cfg(test)]
impl DumpSettings {
    pub fn plain() -> Self {
        Self {
            paths: Vec::new(),
            zone: Zone::UTC,
            date_order: None,
            follows: false,
            most_held: 0,
            save_file: None,
        }
    }
}
