//! Saved dumps: files, folders and pipes, told apart by their content and never by their name.

pub mod cell;
mod container;
mod copies;
mod follow;
mod framer;
mod header;
mod listing;
mod location;
mod output;
mod parallel;
mod reader;
mod stream;
mod surrounding_text;
mod table;
mod wrappers;

use super::{Closed, Feed, Health, ReadFile};
use crate::event::time::Zone;
use listing::Entry;
use reader::{Reader, name_of};
use std::{
    fs::Metadata,
    path::{Path, PathBuf},
};

/// Which comes first in a date such as `03/04/2026`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum DateOrder {
    Dmy,
    Mdy,
}

#[derive(Clone)]
pub struct Settings {
    /// Files and folders; `-` is standard input.
    pub paths: Vec<PathBuf>,
    pub zone: Zone,
    pub date_order: Option<DateOrder>,
    pub follows: bool,
    /// The `--save` file, which is not read as part of a folder: it would feed on itself.
    pub save_file: Option<PathBuf>,
}

impl Settings {
    pub fn name(&self) -> String {
        match &self.paths[..] {
            [one] => name_of(one),
            several => format!(
                "{} and {} more",
                several.first().map(|path| name_of(path)).unwrap_or_default(),
                several.len().saturating_sub(1)
            ),
        }
    }

    /// These settings for each pipe and for all files, so that a pipe that stays open holds up nothing.
    pub fn split(self) -> Vec<Self> {
        let is_pipe = |path: &PathBuf| {
            path == Path::new("-") || path.metadata().is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
        };
        let (pipes, files): (Vec<_>, Vec<_>) = self.paths.iter().cloned().partition(is_pipe);
        let groups = std::iter::once(files)
            .filter(|files| !files.is_empty())
            .chain(pipes.into_iter().map(|pipe| vec![pipe]));
        groups.map(|paths| Self { paths, ..self.clone() }).collect()
    }
}

/// The files that `paths` stand for at present, standard input among them.
pub fn files_in(paths: &[PathBuf]) -> Vec<PathBuf> {
    let path = |entry| match entry {
        Entry::Pipe(path) if path == Path::new("-") => "/dev/stdin".into(),
        Entry::File(path, _) | Entry::Pipe(path) | Entry::Unreadable(path, _) => path,
    };
    listing::list(paths, None).into_iter().map(path).collect()
}

fn read_file(path: &Path, metadata: &Metadata) -> ReadFile {
    ReadFile { path: path.into(), bytes: metadata.len(), modified: metadata.modified().ok() }
}

/// Reads the paths in order. One that cannot be read is reported, and the others still are.
pub fn run(settings: &Settings, feed: &Feed) -> Result<(), Closed> {
    let entries = listing::list(&settings.paths, settings.save_file.as_deref());
    let mut reader = Reader::new(settings, feed);
    reader.progress.1 = entries
        .iter()
        .map(|entry| if let Entry::File(_, metadata) = entry { metadata.len() } else { 0 })
        .sum();
    let has_files = settings.paths.iter().any(|path| path.is_file() || path.is_dir());
    for entry in &entries {
        match entry {
            Entry::File(..) if settings.follows => {}
            Entry::File(path, metadata) => {
                feed.file(read_file(path, metadata))?;
                reader.read_whole(path, false)?;
            }
            Entry::Pipe(path) => {
                feed.loading(!settings.follows)?;
                reader.is_live = settings.follows;
                reader.read_whole(path, true)?;
            }
            Entry::Unreadable(path, cause) => reader.report(path, cause.clone())?,
        }
    }
    if settings.follows && has_files {
        follow::follow(reader)
    } else if reader.opened == 0 && !entries.is_empty() {
        feed.health(Health::Failed(format!("nothing could be read from {}", settings.name())))
    } else {
        Ok(())
    }
}

/// The events and the problems in `bytes`, read in chunks of at most `chunk` bytes.
#[cfg(test)]
pub fn read_in_chunks(bytes: &[u8], chunk: usize) -> (Vec<String>, Vec<(Option<u64>, String)>) {
    let settings =
        Settings { paths: Vec::new(), zone: Zone::UTC, date_order: None, follows: false, save_file: None };
    let (mut stream, mut output) =
        (stream::Stream::new("test", &settings), output::ReadOutput::new(Default::default()));
    for mut piece in bytes.chunks(chunk) {
        while stream.fill(&mut piece).is_ok()
            && stream.advance(false, &mut output, || None).is_ok()
            && !piece.is_empty()
        {}
    }
    _ = stream.advance(true, &mut output, || None);
    let intake = crate::store::Intake::everything(Zone::UTC);
    let segments = output.batches.iter().map(|batch| intake.take(batch).segment);
    let events = segments.flat_map(|segment| {
        segment.rows_by_arrival().iter().map(|row| row.event().json().raw().into()).collect::<Vec<_>>()
    });
    (events.collect(), output.problems.into_iter().map(|problem| (problem.line, problem.cause)).collect())
}

#[cfg(test)]
mod tests;
