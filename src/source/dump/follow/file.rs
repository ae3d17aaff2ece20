//! Reads what is added to one followed file.
//!
//! Plain text is read from where the last poll stopped. A compressed file has to be decompressed
//! from its start each time, and an archive is read again as a whole. A file has *settled* when it
//! has not changed for a few seconds. Until then its writer may be in the middle of something, so
//! incomplete compressed data is not yet reported.

use super::position::{FollowPosition, PartialDecoder, read_at};
use crate::{
    files::FileIdentity,
    source::{
        Closed,
        dump::{
            reader::{InputEnd, Reader, StreamStatus},
            settings::display_name,
            stream::Stream,
            unpack::{self, FileKind, TRUNCATED_COMPRESSED_DATA},
            whole_file,
        },
    },
};
use std::{
    fs::{File, Metadata},
    io::{self, Read, Seek},
    mem,
    path::{Path, PathBuf},
    time::{Duration, Instant, SystemTime},
};

/// How long a writer may go on using a file after it was renamed away or deleted.
const GRACE_PERIOD: Duration = Duration::from_secs(300);

/// Modification times are coarse. For this long after one change, another may leave both the length
/// and the time of a file as they are.
const SETTLING_TIME: Duration = Duration::from_secs(3);

/// The number of bytes from which the kind of a file is detected.
const HEAD_BYTES: u64 = 512;

/// A compressed file with more text than this is not decompressed at every change.
const MAX_UNTHROTTLED_BYTES: u64 = 4 << 20;

/// Such a file is left alone for this many times as long as its last decompression took.
const DECOMPRESSION_DELAY_FACTOR: u32 = 10;

/// The metadata that changes when a file is written.
#[derive(PartialEq)]
struct FileVersion {
    length: u64,
    modified: Option<SystemTime>,
}

impl FileVersion {
    fn new(metadata: &Metadata) -> Self {
        Self {
            length: metadata.len(),
            modified: metadata.modified().ok(),
        }
    }
}

/// Why an attempt to read new bytes failed.
#[derive(Debug, thiserror::Error)]
enum FollowError {
    /// Only this file is affected, and a later poll may succeed.
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Closed(#[from] Closed),
}

/// The state of one followed file.
pub struct FollowedFile {
    /// The path under which the file was last listed.
    pub path: PathBuf,
    pub identity: FileIdentity,
    /// `None` while the file is closed to save handles.
    handle: Option<File>,
    /// `None` once the file has been given up, until it is rewritten.
    stream: Option<Stream>,
    position: FollowPosition,
    version: FileVersion,
    changed_at: Instant,
    listed_at: Instant,
    /// Whether the file has been read since it last changed.
    is_up_to_date: bool,
    /// Whether its compressed data is incomplete, and that has not been reported yet.
    has_unreported_truncation: bool,
    /// The earliest time at which the file is decompressed again.
    next_decompression: Instant,
}

impl FollowedFile {
    /// Starts to follow the file at `path` from its beginning. Nothing is read before a poll.
    pub fn new(path: &Path, metadata: &Metadata, stream: Stream) -> Self {
        let now = Instant::now();
        Self {
            path: path.into(),
            identity: FileIdentity::from_metadata(path, metadata),
            handle: None,
            stream: Some(stream),
            position: FollowPosition::default(),
            version: FileVersion::new(metadata),
            changed_at: now,
            listed_at: now,
            is_up_to_date: false,
            has_unreported_truncation: false,
            next_decompression: now,
        }
    }

    /// Returns the file's stream, or `None` if the file has been given up.
    pub fn stream(&self) -> Option<&Stream> {
        self.stream.as_ref()
    }

    /// Returns the last modification time that was seen, if the platform provides one.
    pub fn modified(&self) -> Option<SystemTime> {
        self.version.modified
    }

    /// Returns whether the file has been neither listed nor written for the whole grace period.
    pub fn is_abandoned(&self) -> bool {
        self.listed_at.max(self.changed_at).elapsed() > GRACE_PERIOD
    }

    /// Records that the file was just found at `path`, which may be a new name for it.
    pub fn mark_listed(&mut self, path: PathBuf, metadata: &Metadata) {
        self.path = path;
        self.listed_at = Instant::now();
        self.update_version(metadata);
    }

    /// Reads whatever has been added to the file, if it may have changed.
    pub fn poll(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        if let Some(handle) = &self.handle
            && let Ok(metadata) = handle.metadata()
        {
            self.update_version(&metadata);
        }

        let is_settled = self.is_settled();
        let awaits_quote = self.stream.as_ref().is_some_and(Stream::has_open_quote);
        if !self.is_up_to_date || !is_settled || awaits_quote {
            self.read(reader)?;
        }
        if is_settled && self.is_up_to_date {
            self.report_truncation(reader)?;
        }
        Ok(())
    }

    /// Releases the file's handle and read buffer. A later poll reopens the file if necessary.
    pub fn close(&mut self) {
        self.handle = None;
        if let Some(stream) = &mut self.stream {
            stream.shrink();
        }
    }

    /// Treats the file as ended, and parses or reports whatever is left of it.
    pub fn finish(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        // Polls do not read a file that is too short for its kind to be detected.
        let is_unread = self.position.offset == 0 && self.version.length > 0;
        if is_unread && let Ok(Some(mut file)) = self.open() {
            drain(
                &self.path,
                &mut self.stream,
                &mut file,
                InputEnd::PARTIAL,
                reader,
            )?;
        }
        self.end_stream(reader)
    }

    fn is_settled(&self) -> bool {
        self.changed_at.elapsed() >= SETTLING_TIME
    }

    fn update_version(&mut self, metadata: &Metadata) {
        let version = FileVersion::new(metadata);
        if self.version != version {
            self.version = version;
            self.changed_at = Instant::now();
            self.is_up_to_date = false;
        }
    }

    /// Opens the file. Returns `None` if its path now leads to another file, or to none.
    fn open(&self) -> io::Result<Option<File>> {
        let file = match File::open(&self.path) {
            Ok(file) => file,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(error),
        };
        let identity = FileIdentity::from_metadata(&self.path, &file.metadata()?);
        Ok((identity == self.identity).then_some(file))
    }

    /// Reads the new bytes. An I/O error is reported at most once for each change of the file.
    fn read(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        let offset_before = self.position.offset;
        match self.try_read(reader) {
            Ok(()) => {}
            Err(FollowError::Closed(closed)) => return Err(closed),
            Err(FollowError::Io(error)) => {
                if !self.is_up_to_date {
                    self.is_up_to_date = true;
                    reader.report(&self.path, &unpack::describe_file_error(&error))?;
                }
            }
        }

        reader
            .progress
            .add(self.position.offset.saturating_sub(offset_before));
        Ok(())
    }

    fn try_read(&mut self, reader: &mut Reader<'_>) -> Result<(), FollowError> {
        if self.handle.is_none() {
            self.handle = self.open()?;
        }
        let Some(handle) = &self.handle else {
            return Ok(());
        };
        let file = handle.try_clone()?;
        if self.position.was_rewritten(&file)? {
            self.restart(reader)?;
        }

        let head = read_at(&file, 0, HEAD_BYTES)?;
        if self.position.offset == 0 && head.len() < unpack::MAGIC_BYTES {
            // The file is still too short to show whether it is compressed.
            self.is_up_to_date = true;
        } else if FileKind::detect(&head) == FileKind::Text {
            let mut appended = self.position.read_appended(&file)?;
            self.is_up_to_date = true;
            drain(
                &self.path,
                &mut self.stream,
                &mut appended,
                InputEnd::PARTIAL,
                reader,
            )?;
        } else if !self.is_up_to_date
            && (Instant::now() >= self.next_decompression || reader.feed.is_stopping())
        {
            self.read_packed(file, reader)?;
        }
        Ok(())
    }

    /// Ends the old content of a file that was rewritten, and starts again at its beginning.
    fn restart(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        let mut stream = Stream::new(&display_name(&self.path), reader.settings);
        if let Some(predecessor) = &self.stream {
            stream.inherit_header(predecessor);
        }
        self.end_stream(reader)?;

        self.stream = Some(stream);
        self.position = FollowPosition::default();
        self.is_up_to_date = false;
        Ok(())
    }

    /// Reads a file that is not plain text, up to its present length.
    fn read_packed(&mut self, mut file: File, reader: &mut Reader<'_>) -> Result<(), FollowError> {
        let started = Instant::now();
        let length = file.metadata()?.len();
        self.position.move_to(&file, length)?;
        self.is_up_to_date = true;

        file.rewind()?;
        match unpack::open(Box::new(file.take(length))) {
            Ok(opened) if matches!(opened.kind, FileKind::Container(_)) => {
                self.read_container(reader)?;
            }
            Ok(opened) => {
                self.read_decompressed(PartialDecoder::new(Box::new(opened.bytes)), reader)?;
                if self.position.decompressed_bytes > MAX_UNTHROTTLED_BYTES {
                    let delay = started.elapsed() * DECOMPRESSION_DELAY_FACTOR;
                    self.next_decompression = Instant::now() + delay;
                }
            }
            Err(cause) if cause == TRUNCATED_COMPRESSED_DATA => {
                self.has_unreported_truncation = true;
            }
            Err(cause) => {
                if self.stream.is_some() {
                    self.stream = None;
                    reader.report(&self.path, &cause)?;
                }
            }
        }
        Ok(())
    }

    /// Reads an archive, a workbook or a Parquet file. These cannot be read in part, so the whole
    /// file is read again once it has stopped changing.
    fn read_container(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        let is_ready = !reader.is_live || self.is_settled() || reader.feed.is_stopping();
        self.is_up_to_date = is_ready;
        if is_ready {
            whole_file::read_file(reader, &self.path)?;
        }
        Ok(())
    }

    /// Parses the new part of `text`. A decoder cannot start midway, so `text` is the whole file,
    /// and the part that earlier polls have parsed is skipped.
    fn read_decompressed(
        &mut self,
        mut text: PartialDecoder,
        reader: &mut Reader<'_>,
    ) -> Result<(), FollowError> {
        let already_parsed = self.position.decompressed_bytes;
        io::copy(&mut text.by_ref().take(already_parsed), &mut io::sink())?;

        let ending = InputEnd {
            is_final: false,
            is_compressed: true,
        };
        drain(&self.path, &mut self.stream, &mut text, ending, reader)?;

        self.position.decompressed_bytes = text.bytes_read.max(already_parsed);
        self.has_unreported_truncation = text.is_truncated;
        Ok(())
    }

    fn report_truncation(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        if mem::take(&mut self.has_unreported_truncation) {
            reader.report(&self.path, TRUNCATED_COMPRESSED_DATA)?;
        }
        Ok(())
    }

    /// Parses a last row that has no line ending, and reports a last record that is half written.
    fn end_stream(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        if let Some(mut stream) = self.stream.take() {
            reader.drain(&self.path, &mut stream, &mut io::empty(), InputEnd::FINAL)?;
        }
        self.report_truncation(reader)
    }
}

/// Reads `bytes` into `stream`, and sets it to `None` if it has to be given up. Does nothing if it
/// already is `None`.
fn drain(
    path: &Path,
    stream: &mut Option<Stream>,
    bytes: &mut impl Read,
    ending: InputEnd,
    reader: &mut Reader<'_>,
) -> Result<(), Closed> {
    let Some(open_stream) = stream else {
        return Ok(());
    };
    if reader.drain(path, open_stream, bytes, ending)? == StreamStatus::GivenUp {
        *stream = None;
    }
    Ok(())
}
