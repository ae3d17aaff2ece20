//! Which file a path leads to.

use std::{
    fs::{self, Metadata},
    path::{Path, PathBuf},
};

/// The operating system gives up on a chain of links at about this length too.
const MAX_LINKS: usize = 40;

/// What stays the same when a file is renamed, and differs when it is made anew.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct FileIdentity(
    #[cfg(unix)] (u64, u64),
    #[cfg(not(unix))] (PathBuf, Option<std::time::SystemTime>),
);

impl FileIdentity {
    #[cfg(unix)]
    pub fn of(_path: &Path, metadata: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self((metadata.dev(), metadata.ino()))
    }

    #[cfg(not(unix))]
    pub fn of(path: &Path, metadata: &Metadata) -> Self {
        Self((resolved(path), metadata.created().ok()))
    }

    pub fn at(path: &Path) -> Option<Self> {
        Some(Self::of(path, &path.metadata().ok()?))
    }
}

/// `path` with its symbolic links followed, although the file at their end may not exist yet.
pub fn resolved(path: &Path) -> PathBuf {
    let follow = |link: &PathBuf| Some(super::folder_of(link).join(fs::read_link(link).ok()?));
    let end = std::iter::successors(Some(path.into()), follow)
        .take(MAX_LINKS)
        .last()
        .unwrap_or_default();
    match (super::folder_of(&end).canonicalize(), end.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => end,
    }
}
