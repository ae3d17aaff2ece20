//! The files that the paths on the command line stand for.

use super::unpack::describe;
use crate::files::FileIdentity;
use std::{
    fs::{self, Metadata},
    path::{Path, PathBuf},
};

pub enum ListedPath {
    File(PathBuf, Metadata),
    /// Standard input, as `-`, or a named pipe.
    Pipe(PathBuf),
    Unreadable(PathBuf, String),
}

/// Folders are listed by name, recursively, without their hidden files and without `left_out`.
pub fn list(paths: &[PathBuf], left_out: Option<&Path>) -> Vec<ListedPath> {
    let left_out = left_out.and_then(FileIdentity::at);
    let (mut entries, mut visited) = (Vec::new(), foldhash::HashSet::from_iter(left_out));
    let mut waiting: Vec<(PathBuf, bool)> = paths
        .iter()
        .rev()
        .map(|path| (path.clone(), true))
        .collect();
    while let Some((path, is_named)) = waiting.pop() {
        match fs::metadata(&path) {
            _ if is_named && path == Path::new("-") => entries.push(ListedPath::Pipe(path)),
            Err(error) => entries.push(ListedPath::Unreadable(path, describe(&error, false))),
            // A link may lead back to a folder above it.
            Ok(metadata) if !visited.insert(FileIdentity::of(&path, &metadata)) && !is_named => {}
            Ok(metadata) if metadata.is_file() => entries.push(ListedPath::File(path, metadata)),
            Ok(metadata) if metadata.is_dir() => match children(&path) {
                Ok(children) => {
                    waiting.extend(children.into_iter().rev().map(|child| (child, false)))
                }
                Err(error) => entries.push(ListedPath::Unreadable(path, describe(&error, false))),
            },
            Ok(_) if is_named => entries.push(ListedPath::Pipe(path)),
            Ok(_) => {}
        }
    }
    entries
}

/// Whether a file is hidden, or is one that a desktop or an export job leaves beside the data.
fn is_litter(name: &str) -> bool {
    const NAMES: [&str; 7] = [
        "Thumbs.db",
        "desktop.ini",
        "__MACOSX",
        "_SUCCESS",
        "_metadata",
        "_common_metadata",
        "_spark_metadata",
    ];
    const STARTS: [&str; 3] = [".", "_started_", "_committed_"];
    const ENDINGS: [&str; 4] = [".csv.metadata", ".txt.metadata", "-manifest.csv", ".md5"];
    NAMES.contains(&name)
        || STARTS.iter().any(|start| name.starts_with(start))
        || ENDINGS.iter().any(|ending| name.ends_with(ending))
}

fn children(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut names: Vec<_> = fs::read_dir(folder)?
        .map(|entry| Ok(entry?.file_name()))
        .collect::<std::io::Result<_>>()?;
    names.retain(|name| !is_litter(&name.to_string_lossy()));
    names.sort();
    Ok(names.into_iter().map(|name| folder.join(name)).collect())
}
