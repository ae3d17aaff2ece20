//! Expands the paths on the command line into the files and pipes to read.
//!
//! A path that the user named is always listed. Inside a folder, hidden files, bookkeeping files,
//! pipes and second links to the same file are left out.

use super::{settings::is_stdin, unpack::describe_file_error};
use crate::files::FileIdentity;
use foldhash::HashSet;
use std::{
    fs::{self, Metadata},
    io,
    path::{Path, PathBuf},
};

/// One input, and how it can be read.
pub enum ListedPath {
    /// A regular file.
    File(PathBuf, Metadata),
    /// A named pipe, or standard input as `-`.
    Pipe(PathBuf),
    /// A path that cannot be read, and the reason.
    Unreadable(PathBuf, String),
}

impl ListedPath {
    /// Returns the size of a regular file in bytes, and zero for anything else.
    pub fn size(&self) -> u64 {
        match self {
            Self::File(_, metadata) => metadata.len(),
            Self::Pipe(_) | Self::Unreadable(..) => 0,
        }
    }
}

/// A path that has not been examined yet.
struct PendingPath {
    path: PathBuf,
    /// Whether the user named it, as opposed to a folder that contains it.
    is_explicit: bool,
}

/// Returns the inputs under `paths`, in order.
///
/// Folders are listed recursively and sorted by name. The file `excluded` is left out of them.
pub fn list(paths: &[PathBuf], excluded: Option<&Path>) -> Vec<ListedPath> {
    let mut entries = Vec::new();
    let mut visited = HashSet::default();
    if let Some(identity) = excluded.and_then(FileIdentity::from_path) {
        visited.insert(identity);
    }

    let mut stack: Vec<PendingPath> = paths
        .iter()
        .rev()
        .map(|path| PendingPath {
            path: path.clone(),
            is_explicit: true,
        })
        .collect();
    while let Some(PendingPath { path, is_explicit }) = stack.pop() {
        if is_explicit && is_stdin(&path) {
            entries.push(ListedPath::Pipe(path));
            continue;
        }
        let metadata = match fs::metadata(&path) {
            Ok(metadata) => metadata,
            Err(error) => {
                entries.push(ListedPath::Unreadable(path, describe_file_error(&error)));
                continue;
            }
        };

        // A link may lead back to a folder above it.
        let is_first_visit = visited.insert(FileIdentity::from_metadata(&path, &metadata));
        if !is_first_visit && !is_explicit {
            continue;
        }

        if metadata.is_file() {
            entries.push(ListedPath::File(path, metadata));
        } else if metadata.is_dir() {
            match list_folder(&path) {
                Ok(children) => stack.extend(children.into_iter().rev()),
                Err(error) => {
                    entries.push(ListedPath::Unreadable(path, describe_file_error(&error)));
                }
            }
        } else if is_explicit {
            entries.push(ListedPath::Pipe(path));
        }
    }
    entries
}

/// Returns the entries of `folder` that are not ignored, sorted by name.
fn list_folder(folder: &Path) -> io::Result<Vec<PendingPath>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name();
        if !is_ignored(&name.to_string_lossy()) {
            names.push(name);
        }
    }

    names.sort();
    let children = names.into_iter().map(|name| PendingPath {
        path: folder.join(name),
        is_explicit: false,
    });
    Ok(children.collect())
}

/// Returns whether a file is hidden, or is one that a desktop or an export job leaves beside the
/// data.
fn is_ignored(name: &str) -> bool {
    const NAMES: [&str; 7] = [
        "Thumbs.db",
        "desktop.ini",
        "__MACOSX",
        "_SUCCESS",
        "_metadata",
        "_common_metadata",
        "_spark_metadata",
    ];
    const PREFIXES: [&str; 3] = [".", "_started_", "_committed_"];
    const SUFFIXES: [&str; 4] = [".csv.metadata", ".txt.metadata", "-manifest.csv", ".md5"];

    NAMES.contains(&name)
        || PREFIXES.iter().any(|prefix| name.starts_with(prefix))
        || SUFFIXES.iter().any(|suffix| name.ends_with(suffix))
}
