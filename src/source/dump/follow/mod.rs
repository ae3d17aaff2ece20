//! Follows files as they grow, rotate and appear. It polls, since file notifications miss changes
//! on network drives.

mod file;

use super::{
    listing::{self, ListedPath},
    reader::Reader,
    settings::name_of,
    stream::Stream,
    unpack, whole_file,
};
use crate::{files::FileIdentity, source::Closed};
use file::FollowedFile;
use foldhash::{HashMap, HashSet};
use std::{
    fs::{File, Metadata},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

const POLL: Duration = Duration::from_millis(200);
/// A path is gone for up to this many polls during a rotation, which is not worth a word.
const POLLS_OF_ROTATION: usize = 10;
/// The files that were written last stay open, so that they can be read on after they are renamed out
/// of sight. The others are opened when they change, since a process has few handles.
const MAX_OPEN: usize = 32;
/// With more files than this, polls come less often, so that waiting stays cheap.
const MANY_FILES: usize = 50;

#[derive(Default)]
struct Follower {
    files: Vec<FollowedFile>,
    /// The place in `files` of each.
    by_identity: HashMap<FileIdentity, usize>,
    by_path: HashMap<PathBuf, usize>,
    /// Paths that could not be read, so that each is reported once.
    reported: HashSet<PathBuf>,
    polls_missing: usize,
}

impl Follower {
    fn note_missing(&mut self, missing: Option<String>, reader: &Reader<'_>) -> Result<(), Closed> {
        let before = self.polls_missing;
        self.polls_missing = if missing.is_some() { before + 1 } else { 0 };
        if self.polls_missing == POLLS_OF_ROTATION
            || (missing.is_none() && before >= POLLS_OF_ROTATION)
        {
            reader.feed.warn(missing)
        } else {
            Ok(())
        }
    }

    fn add(
        &mut self,
        path: &Path,
        metadata: &Metadata,
        reader: &mut Reader<'_>,
    ) -> Result<(), Closed> {
        match File::open(path) {
            Ok(_) => {}
            // A rotation has moved it since it was listed.
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(()),
            Err(error) if self.reported.insert(path.into()) => {
                return reader.report(path, unpack::describe(&error, false));
            }
            Err(_) => return Ok(()),
        }
        reader
            .feed
            .file(crate::source::ReadFile::of(path, metadata))?;
        let predecessor = self
            .by_path
            .get(path)
            .and_then(|&index| self.files[index].stream());
        let stream = Stream::new(&name_of(path), reader.settings).after(predecessor);
        self.by_identity
            .insert(FileIdentity::of(path, metadata), self.files.len());
        self.files.push(FollowedFile::new(path, metadata, stream));
        Ok(())
    }

    /// Learns which files are there, and under which names.
    fn list(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        let (save_file, mut missing) = (reader.settings.save_file.as_deref(), None);
        let own = save_file.and_then(FileIdentity::at);
        for entry in listing::list(&reader.settings.paths, save_file) {
            match entry {
                // Following the `--save` file would feed it its own events.
                ListedPath::File(path, metadata)
                    if own == Some(FileIdentity::of(&path, &metadata)) =>
                {
                    if !reader.is_live {
                        whole_file::read(reader, &path, false)?;
                    }
                }
                ListedPath::File(path, metadata) => {
                    match self.by_identity.get(&FileIdentity::of(&path, &metadata)) {
                        Some(&index) => self.files[index].note_listed(path, &metadata),
                        None => self.add(&path, &metadata, reader)?,
                    }
                }
                ListedPath::Unreadable(path, cause) => {
                    missing = Some(format!("{} is not being followed: {cause}", name_of(&path)));
                }
                ListedPath::Pipe(_) => {}
            }
        }
        self.note_missing(missing, reader)
    }

    fn poll(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        self.list(reader)?;
        let mut by_recency: Vec<usize> = (0..self.files.len()).collect();
        by_recency.sort_by_key(|&index| std::cmp::Reverse(self.files[index].modified()));
        by_recency.truncate(MAX_OPEN);
        for (index, file) in self.files.iter_mut().enumerate() {
            file.poll(by_recency.contains(&index), reader)?;
        }
        self.files
            .extract_if(.., |file| file.is_abandoned())
            .try_for_each(|mut file| file.finish(reader))?;
        let places = || self.files.iter().zip(0..);
        self.by_identity = places()
            .map(|(file, index)| (file.identity.clone(), index))
            .collect();
        self.by_path = places()
            .map(|(file, index)| (file.path.clone(), index))
            .collect();
        Ok(())
    }

    /// Reads what has come since the last poll, and then takes every file as ended.
    fn finish(mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        self.poll(reader)?;
        self.files
            .iter_mut()
            .try_for_each(|file| file.finish(reader))
    }
}

/// Reads the files that are there, and then whatever is added, until the run is stopped.
pub fn follow(mut reader: Reader<'_>) -> Result<(), Closed> {
    let mut follower = Follower::default();
    follower.poll(&mut reader)?;
    reader.go_live()?;
    let mut next_poll = Instant::now();
    while !reader.feed.is_stopping() {
        let started = Instant::now();
        if started >= next_poll {
            follower.poll(&mut reader)?;
            if follower.files.len() > MANY_FILES {
                next_poll = started + (started.elapsed() * 200).min(POLL * 25);
            }
        }
        reader.feed.check()?;
        reader.feed.rest(POLL);
    }
    follower.finish(&mut reader)
}

#[cfg(test)]
mod tests;
