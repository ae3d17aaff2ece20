//! Determines which file a path leads to.
//!
//! Comparing paths is not enough, because links give one file several names, and log rotation gives one name to several
//! files. Unix identifies a file exactly. Elsewhere the identity is approximated by path and creation time.

use super::folder_of;
use std::{
    fs::{self, Metadata},
    path::{Path, PathBuf},
};

/// The longest chain of links that is followed. The operating system gives up at about this length too.
const MAX_LINKS: usize = 40;

/// Identifies a file. It differs once the file is recreated, and on Unix it survives a rename.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct FileIdentity {
    #[cfg(unix)]
    device: u64,
    #[cfg(unix)]
    inode: u64,
    #[cfg(not(unix))]
    path: PathBuf,
    #[cfg(not(unix))]
    created: Option<std::time::SystemTime>,
}

impl FileIdentity {
    /// Returns the identity of the file at `path`, given its metadata.
    pub fn from_metadata(path: &Path, metadata: &Metadata) -> Self {
        Self::for_platform(path, metadata)
    }

    /// Returns the identity of the file at `path`, or `None` if it is missing or inaccessible.
    pub fn from_path(path: &Path) -> Option<Self> {
        Some(Self::from_metadata(path, &path.metadata().ok()?))
    }

    #[cfg(unix)]
    fn for_platform(_path: &Path, metadata: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self {
            device: metadata.dev(),
            inode: metadata.ino(),
        }
    }

    #[cfg(not(unix))]
    fn for_platform(path: &Path, metadata: &Metadata) -> Self {
        Self {
            path: resolved(path),
            created: metadata.created().ok(),
        }
    }
}

/// Returns `path` with its symbolic links followed. Unlike `canonicalize`, this works if the file does not exist yet.
pub fn resolved(path: &Path) -> PathBuf {
    let mut target = path.to_path_buf();
    for _ in 1..MAX_LINKS {
        let Ok(link_text) = fs::read_link(&target) else {
            break;
        };
        target = folder_of(&target).join(link_text);
    }

    match (folder_of(&target).canonicalize(), target.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => target,
    }
}
