//! Follows files as they grow, rotate and appear. It polls, since file notifications miss changes
//! on network drives.

use super::{
    container::{self, Container},
    listing::{self, Entry},
    reader::{Ending, Reader, name_of},
    stream::Stream,
};
use crate::{files::Identity, source::Closed};
use foldhash::{HashMap, HashSet};
use std::{
    fs::{File, Metadata},
    io::{self, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
    sync::atomic::Ordering,
    time::{Duration, Instant, SystemTime},
};

const POLLS_OF_ROTATION: usize = 10;
const POLL: Duration = Duration::from_millis(200);
/// How long a writer may go on using a file after it was renamed away or deleted.
const GRACE: Duration = Duration::from_secs(300);
/// The bytes before the offset that must be unchanged for a file to be the same one, grown.
const WITNESS_BYTES: usize = 2048;

/// A file that is read as it grows.
struct Growing {
    file: File,
    offset: u64,
    witness: Vec<u8>,
}

impl Read for Growing {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(out)?;
        self.offset += count as u64;
        self.witness.extend_from_slice(&out[count.saturating_sub(WITNESS_BYTES)..count]);
        self.witness.drain(..self.witness.len().saturating_sub(WITNESS_BYTES));
        Ok(count)
    }
}

impl Growing {
    fn read_at(&mut self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.file.seek(SeekFrom::Start(offset))?;
        (&self.file).take(length as u64).read_to_end(&mut bytes)?;
        self.file.seek(SeekFrom::Start(self.offset))?;
        Ok(bytes)
    }

    /// Also true when it has been truncated and has grown past the old offset since.
    fn was_rewritten(&mut self) -> io::Result<bool> {
        Ok(self.read_at(self.offset - self.witness.len() as u64, self.witness.len())? != self.witness)
    }
}

type Version = (u64, Option<SystemTime>);

struct Followed {
    path: PathBuf,
    bytes: Growing,
    /// `None` once the file has been given up, until it is rewritten.
    stream: Option<Stream>,
    read_version: Option<Version>,
    seen_version: Option<Version>,
    active_at: Instant,
}

impl Followed {
    fn poll(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        let Ok(metadata) = self.bytes.file.metadata() else { return Ok(()) };
        let version = Some((metadata.len(), metadata.modified().ok()));
        let is_settled = std::mem::replace(&mut self.seen_version, version) == version || !reader.is_live;
        if version == self.read_version {
            return Ok(());
        }
        self.active_at = Instant::now();
        let head = match self
            .bytes
            .was_rewritten()
            .and_then(|was_rewritten| Ok((was_rewritten, self.bytes.read_at(0, 512)?)))
        {
            Ok((false, head)) => head,
            Ok((true, _)) => {
                self.close(reader)?;
                self.stream = Some(Stream::new(&name_of(&self.path), reader.settings));
                (self.bytes.offset, self.bytes.witness) = (0, Vec::new());
                return self.poll(reader);
            }
            Err(error) => {
                self.read_version = version;
                return reader.report(&self.path, container::describe(&error, false));
            }
        };
        if self.bytes.offset == 0 && (head.len() < 4 || Container::of(&head) != Container::Text) {
            // Compressed data cannot be taken up midway, so it is read whole once it stops growing.
            if is_settled && head.len() >= 4 {
                self.read_version = version;
                reader.read_whole(&self.path, false)?;
            }
            return Ok(());
        }
        self.read_version = version;
        let before = self.bytes.offset;
        if let Some(stream) = &mut self.stream
            && !reader.drain(
                &self.path,
                stream,
                &mut self.bytes,
                Ending { is_final: false, is_compressed: false },
            )?
        {
            self.stream = None;
        }
        reader.progress.0.fetch_add(self.bytes.offset - before, Ordering::Relaxed);
        Ok(())
    }

    /// Ends the stream, which reports a last line that was left half written.
    fn close(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        let Some(mut stream) = self.stream.take() else { return Ok(()) };
        reader
            .drain(&self.path, &mut stream, &mut io::empty(), Ending { is_final: true, is_compressed: false })
            .map(|_| ())
    }
}

#[derive(Default)]
struct Follower {
    files: Vec<(Identity, Followed)>,
    /// Paths that could not be read, so that each is reported once.
    reported: HashSet<PathBuf>,
    polls_missing: usize,
}

impl Follower {
    /// A path is gone for a moment during a rotation, which is not worth a word.
    fn note_missing(&mut self, missing: Option<String>, reader: &Reader<'_>) -> Result<(), Closed> {
        let before = self.polls_missing;
        self.polls_missing = if missing.is_some() { before + 1 } else { 0 };
        if self.polls_missing == POLLS_OF_ROTATION || (missing.is_none() && before >= POLLS_OF_ROTATION) {
            reader.feed.warn(missing)
        } else {
            Ok(())
        }
    }

    fn add(&mut self, path: &Path, reader: &mut Reader<'_>) -> Result<(), Closed> {
        let opened = File::open(path).and_then(|file| Ok((file.metadata()?, file)));
        let (metadata, file): (Metadata, File) = match opened {
            Ok(opened) => opened,
            Err(error) if self.reported.insert(path.into()) => {
                return reader.report(path, container::describe(&error, false));
            }
            Err(_) => return Ok(()),
        };
        reader.feed.file(super::read_file(path, &metadata))?;
        let (bytes, stream) = (
            Growing { file, offset: 0, witness: Vec::new() },
            Some(Stream::new(&name_of(path), reader.settings)),
        );
        let followed = Followed {
            path: path.into(),
            bytes,
            stream,
            read_version: None,
            seen_version: None,
            active_at: Instant::now(),
        };
        self.files.push((Identity::of(path, &metadata), followed));
        Ok(())
    }

    fn poll(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        let known: HashMap<Identity, usize> =
            self.files.iter().enumerate().map(|(index, (identity, _))| (identity.clone(), index)).collect();
        let (save_file, mut missing) = (reader.settings.save_file.as_deref(), None);
        let own = save_file.and_then(|path| Some(Identity::of(path, &path.metadata().ok()?)));
        for entry in listing::list(&reader.settings.paths, save_file) {
            let (path, metadata) = match entry {
                // Following the `--save` file would feed it its own events.
                Entry::File(path, metadata) if own == Some(Identity::of(&path, &metadata)) => {
                    if !reader.is_live {
                        reader.read_whole(&path, false)?;
                    }
                    continue;
                }
                Entry::File(path, metadata) => (path, metadata),
                Entry::Unreadable(path, cause) => {
                    missing = Some(format!("{} is not being followed: {cause}", name_of(&path)));
                    continue;
                }
                Entry::Pipe(_) => continue,
            };
            match known.get(&Identity::of(&path, &metadata)) {
                Some(&index) => {
                    (self.files[index].1.path, self.files[index].1.active_at) = (path, Instant::now())
                }
                None => self.add(&path, reader)?,
            }
        }
        self.note_missing(missing, reader)?;
        self.files.iter_mut().try_for_each(|(_, file)| file.poll(reader))?;
        self.files
            .extract_if(.., |(_, file)| file.active_at.elapsed() > GRACE)
            .try_for_each(|(_, mut file)| file.close(reader))
    }
}

/// Reads the files that are there, and then whatever is added, until the run ends.
pub fn follow(mut reader: Reader<'_>) -> Result<(), Closed> {
    let mut follower = Follower::default();
    follower.poll(&mut reader)?;
    reader.feed.loading(false)?;
    reader.is_live = true;
    loop {
        let started = Instant::now();
        follower.poll(&mut reader)?;
        reader.feed.check()?;
        // A folder of thousands of files is looked at less often, so that waiting stays cheap.
        let is_large = follower.files.len() > 50;
        std::thread::sleep(if is_large { (started.elapsed() * 200).clamp(POLL, POLL * 25) } else { POLL });
    }
}
