//! Reads dumps: events that were saved to files or folders, or that arrive through a pipe.
//!
//! The format of a dump is detected from its content and never from its name. The modules form
//! layers, and each file imports only from its own layer or from those listed below it:
//!
//! 1. **Inputs** choose how to read a path. [`follow`] polls files that may grow, and
//!    [`whole_file`] reads a file or a pipe once. [`listing`] expands folders for both.
//!    [`text_parts`] reads small files that hold no events.
//! 2. **Strategies** feed the bytes of one input to a stream. [`members`] reads the members of an
//!    archive, [`lines`] reads a large NDJSON file by ranges, and [`large_file`] reads any other
//!    large file by blocks.
//! 3. The [`reader`] drives a stream and sends its results to the run. It tracks [`progress`], and
//!    drops the [`copies`] that log rotation makes.
//! 4. A [`stream`] holds the parsing state of one file, and detects its format.
//! 5. **Stages** turn bytes into events. [`unpack`] decompresses, [`decode`] converts to UTF-8,
//!    [`frame`] finds JSON records, [`table`] finds rows, and [`unwrap`] finds the events in both.
//! 6. **Shared types**: the [`output`] that the stages write to, with its record of
//!    [`completeness`], the parser of single values in [`cell`], and the [`settings`].

mod backslashes;
mod columns;
mod completeness;
mod console;
mod copies;
mod decode;
mod follow;
mod frame;
mod large_file;
mod lines;
mod listing;
mod members;
mod output;
mod progress;
mod reader;
mod repair;
mod repeated;
mod settings;
mod stream;
mod table;
mod text_parts;
mod unpack;
mod unwrap;
mod whole_file;

pub use columns::{ColumnZone, cell};
pub use decode::decode_unicode;
pub use settings::{DateOrder, DumpSettings};
pub use text_parts::{TextPart, read_text_parts};
pub use unpack::is_unpacking_thread;

use super::{Closed, Feed, Health, ReadFile};
use listing::ListedPath;
use reader::Reader;
use settings::is_stdin;
use std::path::PathBuf;

/// Returns the files that `paths` currently expand to. Standard input is listed as `/dev/stdin`.
pub fn files_in(paths: &[PathBuf]) -> Vec<PathBuf> {
    listing::list(paths, None)
        .into_iter()
        .map(|entry| match entry {
            ListedPath::Pipe(path) if is_stdin(&path) => "/dev/stdin".into(),
            ListedPath::File(path, _)
            | ListedPath::Pipe(path)
            | ListedPath::Unreadable(path, _) => path,
        })
        .collect()
}

/// Reads the paths of `settings` in order, and sends their events to `feed`.
///
/// A path that cannot be read is reported, and the remaining paths are still read. When files are
/// followed, this returns only after the run is stopped.
pub fn run(settings: &DumpSettings, feed: &Feed) -> Result<(), Closed> {
    let entries = listing::list(&settings.paths, settings.save_file.as_deref());
    let has_files = settings
        .paths
        .iter()
        .any(|path| path.is_file() || path.is_dir());
    let mut reader = Reader::new(settings, feed);
    reader.progress.total_bytes = entries.iter().map(ListedPath::size).sum();

    for entry in &entries {
        match entry {
            // The follower reads these below.
            ListedPath::File(..) if settings.follows => {}
            ListedPath::File(path, metadata) => {
                feed.report_file(ReadFile::new(path, metadata))?;
                whole_file::read_file(&mut reader, path)?;
            }
            ListedPath::Pipe(path) => {
                feed.set_loading(!settings.follows)?;
                reader.is_live = settings.follows;
                whole_file::read_pipe(&mut reader, path)?;
            }
            ListedPath::Unreadable(path, cause) => reader.report(path, cause)?,
        }
    }
    if settings.follows && has_files {
        return follow::follow(reader);
    }

    reader.report_missing_pages()?;
    if reader.opened_count == 0 && !entries.is_empty() {
        let cause = format!("nothing could be read from {}", settings.name());
        feed.set_health(Health::Failed(cause))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests;
