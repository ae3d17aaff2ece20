//! Follows files as they grow, are rotated and appear.
//!
//! It polls, because file notifications miss changes on network drives. A file is tracked by its
//! [`FileIdentity`] rather than by its path, so that it is not read again after a rename.

mod file;
mod position;

use super::{
    listing::{self, ListedPath},
    reader::Reader,
    settings::display_name,
    stream::Stream,
    unpack, whole_file,
};
use crate::{
    files::FileIdentity,
    source::{Closed, ReadFile},
};
use file::FollowedFile;
use foldhash::{HashMap, HashSet};
use std::{
    cmp::Reverse,
    fs::{File, Metadata},
    io,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

const POLL_INTERVAL: Duration = Duration::from_millis(200);

/// With more files than this, polls become less frequent, so that waiting stays cheap.
const MAX_FILES_AT_FULL_RATE: usize = 50;

/// With many files, the interval is this many times as long as the last poll took.
const SLOW_POLL_FACTOR: u32 = 200;

const MAX_POLL_INTERVAL: Duration = Duration::from_secs(5);

/// A path must be missing for this many polls before the user is warned, because rotation removes
/// it briefly.
const MIN_POLLS_BEFORE_WARNING: usize = 10;

/// This many of the most recently written files stay open, so that they can still be read after
/// they are renamed to a path that is not followed. The others are opened when they change, because
/// a process has a limited number of handles.
const MAX_OPEN_FILES: usize = 32;

/// Reads the existing files as history, and then whatever is added, until the run is stopped.
pub fn follow(mut reader: Reader<'_>) -> Result<(), Closed> {
    let mut follower = Follower::default();
    follower.poll(&mut reader)?;
    reader.go_live()?;

    let mut next_poll = Instant::now();
    while !reader.feed.is_stopping() {
        let started = Instant::now();
        if started >= next_poll {
            follower.poll(&mut reader)?;
            if follower.files.len() > MAX_FILES_AT_FULL_RATE {
                next_poll = started + (started.elapsed() * SLOW_POLL_FACTOR).min(MAX_POLL_INTERVAL);
            }
        }
        reader.feed.ensure_open()?;
        reader.feed.sleep(POLL_INTERVAL);
    }

    follower.finish(&mut reader)
}

/// The set of files that are being followed.
#[derive(Default)]
struct Follower {
    files: Vec<FollowedFile>,
    index_by_identity: HashMap<FileIdentity, usize>,
    /// The index of the file that had each path at the end of the last poll.
    index_by_path: HashMap<PathBuf, usize>,
    /// The paths that could not be opened, so that each is reported only once.
    reported_paths: HashSet<PathBuf>,
    /// The number of consecutive polls in which a path was missing or unreadable.
    polls_with_missing_path: usize,
}

impl Follower {
    /// Finds new files, reads what has been added to all files, and drops those that are long gone.
    fn poll(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        self.scan_paths(reader)?;

        let kept_open = self.most_recently_modified();
        for (index, file) in self.files.iter_mut().enumerate() {
            file.poll(reader)?;
            if !kept_open.contains(&index) {
                file.close();
            }
        }

        for mut file in self.files.extract_if(.., |file| file.is_abandoned()) {
            file.finish(reader)?;
        }
        self.rebuild_indexes();
        Ok(())
    }

    /// Reads what has been added since the last poll, and then treats every file as ended.
    fn finish(mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        self.poll(reader)?;
        for file in &mut self.files {
            file.finish(reader)?;
        }
        Ok(())
    }

    /// Lists the followed paths, to learn which files exist and under which names.
    fn scan_paths(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        let save_file = reader.settings.save_file.as_deref();
        let save_identity = save_file.and_then(FileIdentity::from_path);
        let mut warning = None;

        for entry in listing::list(&reader.settings.paths, save_file) {
            match entry {
                ListedPath::File(path, metadata) => {
                    let identity = FileIdentity::from_metadata(&path, &metadata);
                    if save_identity.as_ref() == Some(&identity) {
                        // Following the `--save` file would feed it its own events, so it is only
                        // read as history.
                        if !reader.is_live {
                            whole_file::read_file(reader, &path)?;
                        }
                    } else if let Some(&index) = self.index_by_identity.get(&identity) {
                        self.files[index].mark_listed(path, &metadata);
                    } else {
                        self.add_file(&path, &metadata, reader)?;
                    }
                }
                ListedPath::Unreadable(path, cause) => {
                    let name = display_name(&path);
                    warning = Some(format!("{name} is not being followed: {cause}"));
                }
                ListedPath::Pipe(_) => {}
            }
        }

        self.update_warning(warning, reader)
    }

    /// Starts to follow a new file, unless it cannot be opened.
    fn add_file(
        &mut self,
        path: &Path,
        metadata: &Metadata,
        reader: &mut Reader<'_>,
    ) -> Result<(), Closed> {
        if let Err(error) = File::open(path) {
            // A file that is not found has been rotated since it was listed.
            if error.kind() != io::ErrorKind::NotFound && self.reported_paths.insert(path.into()) {
                reader.report(path, &unpack::describe_file_error(&error))?;
            }
            return Ok(());
        }
        reader.feed.report_file(ReadFile::new(path, metadata))?;

        let mut stream = Stream::new(&display_name(path), reader.settings);
        if let Some(&index) = self.index_by_path.get(path)
            && let Some(predecessor) = self.files[index].stream()
        {
            stream.inherit_header(predecessor);
        }

        self.index_by_identity.insert(
            FileIdentity::from_metadata(path, metadata),
            self.files.len(),
        );
        self.files.push(FollowedFile::new(path, metadata, stream));
        Ok(())
    }

    /// Shows `warning` once a path has been missing for long enough. `None` means that no path is
    /// missing, which withdraws an earlier warning.
    fn update_warning(
        &mut self,
        warning: Option<String>,
        reader: &Reader<'_>,
    ) -> Result<(), Closed> {
        if warning.is_some() {
            self.polls_with_missing_path += 1;
            if self.polls_with_missing_path == MIN_POLLS_BEFORE_WARNING {
                reader.feed.set_warning(warning)?;
            }
        } else {
            let was_shown = self.polls_with_missing_path >= MIN_POLLS_BEFORE_WARNING;
            self.polls_with_missing_path = 0;
            if was_shown {
                reader.feed.set_warning(None)?;
            }
        }
        Ok(())
    }

    /// Returns the indices of the files that should stay open.
    fn most_recently_modified(&self) -> Vec<usize> {
        let mut indices: Vec<usize> = (0..self.files.len()).collect();
        indices.sort_by_key(|&index| Reverse(self.files[index].modified()));
        indices.truncate(MAX_OPEN_FILES);
        indices
    }

    fn rebuild_indexes(&mut self) {
        self.index_by_identity.clear();
        self.index_by_path.clear();
        for (index, file) in self.files.iter().enumerate() {
            self.index_by_identity.insert(file.identity.clone(), index);
            self.index_by_path.insert(file.path.clone(), index);
        }
    }
}

#[cfg(test)]
mod tests;
