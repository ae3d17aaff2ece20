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

pub use decode::unicode_text;
pub use settings::{DateOrder, DumpSettings};
pub use table::{ColumnZone, cell};
pub use text_parts::{TextPart, read_text_parts};
pub use unpack::is_unpacking;

use super::{Closed, Feed, Health, ReadFile};
use listing::ListedPath;
use reader::Reader;
use std::path::{Path, PathBuf};

/// The files that `paths` stand for at present, standard input among them.
pub fn files_in(paths: &[PathBuf]) -> Vec<PathBuf> {
    let path = |entry| match entry {
        ListedPath::Pipe(path) if path == Path::new("-") => "/dev/stdin".into(),
        ListedPath::File(path, _) | ListedPath::Pipe(path) | ListedPath::Unreadable(path, _) => {
            path
        }
    };
    listing::list(paths, None).into_iter().map(path).collect()
}

/// Reads the paths in order. One that cannot be read is reported, and the others still are.
pub fn run(settings: &DumpSettings, feed: &Feed) -> Result<(), Closed> {
    let entries = listing::list(&settings.paths, settings.save_file.as_deref());
    let mut reader = Reader::new(settings, feed);
    reader.progress.1 = entries
        .iter()
        .map(|entry| {
            if let ListedPath::File(_, metadata) = entry {
                metadata.len()
            } else {
                0
            }
        })
        .sum();
    let has_files = settings
        .paths
        .iter()
        .any(|path| path.is_file() || path.is_dir());
    for entry in &entries {
        match entry {
            ListedPath::File(..) if settings.follows => {}
            ListedPath::File(path, metadata) => {
                feed.file(ReadFile::of(path, metadata))?;
                whole_file::read(&mut reader, path, false)?;
            }
            ListedPath::Pipe(path) => {
                feed.loading(!settings.follows)?;
                reader.is_live = settings.follows;
                whole_file::read(&mut reader, path, true)?;
            }
            ListedPath::Unreadable(path, cause) => reader.report(path, cause.clone())?,
        }
    }
    if !(settings.follows && has_files) {
        reader.tell_of_missing_pages()?;
    }
    if settings.follows && has_files {
        follow::follow(reader)
    } else if reader.opened == 0 && !entries.is_empty() {
        feed.health(Health::Failed(format!(
            "nothing could be read from {}",
            settings.name()
        )))
    } else {
        Ok(())
    }
}

/// The events and the problems in `bytes`, read in chunks of at most `chunk` bytes.
#[cfg(test)]
pub fn read_in_chunks(bytes: &[u8], chunk: usize) -> (Vec<String>, Vec<(Option<u64>, String)>) {
    let settings = DumpSettings::plain();
    let (mut stream, mut output) = (
        stream::Stream::new("test", &settings),
        output::ReadOutput::new(Default::default()),
    );
    for mut piece in bytes.chunks(chunk) {
        while stream.fill(&mut piece).is_ok()
            && stream.advance(false, &mut output, || None).is_ok()
            && !piece.is_empty()
        {}
    }
    _ = stream.advance(true, &mut output, || None);
    let intake = crate::store::Intake::everything(crate::event::time::Zone::UTC);
    let segments = output
        .batches
        .iter()
        .map(|batch| intake.take(batch).segment);
    let events = segments.flat_map(|segment| {
        segment
            .rows_by_arrival()
            .iter()
            .map(|row| row.event().json().raw().into())
            .collect::<Vec<_>>()
    });
    (
        events.collect(),
        output
            .problems
            .into_iter()
            .map(|problem| (problem.line, problem.cause))
            .collect(),
    )
}

#[cfg(test)]
mod tests;
