//! One followed file: how far it has been read, and whether what was read is still there.

use crate::{
    files::FileIdentity,
    source::{
        Closed,
        dump::{
            reader::{InputEnd, Reader},
            settings::name_of,
            stream::Stream,
            unpack::{self, CUT_SHORT, FileKind, Opened},
        },
    },
};
use std::{
    fs::{File, Metadata},
    io::{self, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
    sync::atomic::Ordering,
    time::{Duration, Instant, SystemTime},
};

/// How long a writer may go on using a file after it was renamed away or deleted.
const GRACE: Duration = Duration::from_secs(300);
/// For this long after a change, another may leave the length and the coarse time of a file as they are.
const SETTLING: Duration = Duration::from_secs(3);
/// The bytes before the offset that must be unchanged for a file to be the same one, grown.
const WITNESS_BYTES: u64 = 2048;
/// Compressed data is decoded from its start each time, so a large file rests this many times as long
/// as that took.
const DECODING_REST: u32 = 10;
const LARGE_BYTES: u64 = 4 << 20;

type Version = (u64, Option<SystemTime>);

fn version_of(metadata: &Metadata) -> Version {
    (metadata.len(), metadata.modified().ok())
}

fn read_at(mut file: &File, offset: u64, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(offset))?;
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// How much of a file has been read.
#[derive(Default)]
struct ReadProgress {
    offset: u64,
    /// The last bytes before `offset`.
    witness: Vec<u8>,
    /// For a compressed file, the bytes of text that it has given.
    decoded: u64,
}

impl ReadProgress {
    /// Also true when the file has been truncated and has grown past the old offset since.
    fn was_rewritten(&self, file: &File) -> io::Result<bool> {
        let length = self.witness.len() as u64;
        Ok(read_at(file, self.offset - length, length)? != self.witness)
    }
}

/// Reads plain text on from a position, which it moves.
struct Appended<'a>(&'a File, &'a mut ReadProgress);

impl Read for Appended<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let (
            count,
            ReadProgress {
                offset, witness, ..
            },
        ) = (self.0.read(out)?, &mut *self.1);
        *offset += count as u64;
        witness.extend_from_slice(&out[count.saturating_sub(WITNESS_BYTES as usize)..count]);
        witness.drain(..witness.len().saturating_sub(WITNESS_BYTES as usize));
        Ok(count)
    }
}

/// Reads compressed data that may be only half written, and takes the break for its end.
struct PartialDecoder {
    bytes: unpack::Bytes,
    count: u64,
    is_cut_short: bool,
}

impl Read for PartialDecoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.bytes.read(out) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                self.is_cut_short = true;
                Ok(0)
            }
            outcome => outcome.inspect(|&count| self.count += count as u64),
        }
    }
}

pub struct FollowedFile {
    pub path: PathBuf,
    pub identity: FileIdentity,
    handle: Option<File>,
    /// `None` once the file has been given up, until it is rewritten.
    stream: Option<Stream>,
    position: ReadProgress,
    version: Version,
    changed_at: Instant,
    listed_at: Instant,
    /// Whether it has been read since it last changed.
    is_read: bool,
    /// Compressed data breaks off, and that has not been reported.
    is_cut_short: bool,
    next_decoding: Instant,
}

impl FollowedFile {
    pub fn new(path: &Path, metadata: &Metadata, stream: Stream) -> Self {
        let now = Instant::now();
        Self {
            path: path.into(),
            identity: FileIdentity::of(path, metadata),
            handle: None,
            stream: Some(stream),
            position: ReadProgress::default(),
            version: version_of(metadata),
            changed_at: now,
            listed_at: now,
            is_read: false,
            is_cut_short: false,
            next_decoding: now,
        }
    }

    pub fn stream(&self) -> Option<&Stream> {
        self.stream.as_ref()
    }

    pub fn modified(&self) -> Option<SystemTime> {
        self.version.1
    }

    pub fn is_abandoned(&self) -> bool {
        self.listed_at.max(self.changed_at).elapsed() > GRACE
    }

    pub fn note_listed(&mut self, path: PathBuf, metadata: &Metadata) {
        (self.path, self.listed_at) = (path, Instant::now());
        self.note_version(metadata);
    }

    fn note_version(&mut self, metadata: &Metadata) {
        if self.version != version_of(metadata) {
            (self.version, self.changed_at, self.is_read) =
                (version_of(metadata), Instant::now(), false);
        }
    }

    /// `None` if its path leads to another file by now, or to none.
    fn open(&self) -> io::Result<Option<File>> {
        match File::open(&self.path) {
            Ok(file) => Ok(
                (FileIdentity::of(&self.path, &file.metadata()?) == self.identity).then_some(file),
            ),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub fn poll(&mut self, stays_open: bool, reader: &mut Reader<'_>) -> Result<(), Closed> {
        if let Some(Ok(metadata)) = self.handle.as_ref().map(File::metadata) {
            self.note_version(&metadata);
        }
        let is_settled = self.changed_at.elapsed() >= SETTLING;
        let is_waiting = self.stream.as_ref().is_some_and(Stream::has_open_quote);
        if !self.is_read || !is_settled || is_waiting {
            self.read(reader)?;
        }
        if is_settled && self.is_read {
            self.report_break(reader)?;
        }
        if !stays_open {
            self.handle = None;
            self.stream.iter_mut().for_each(Stream::shrink);
        }
        Ok(())
    }

    fn read(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        let before = self.position.offset;
        match self.read_new_bytes(reader) {
            Ok(outcome) => outcome?,
            Err(error) if !self.is_read => {
                self.is_read = true;
                reader.report(&self.path, unpack::describe(&error, false))?;
            }
            Err(_) => {}
        }
        reader.progress.0.fetch_add(
            self.position.offset.saturating_sub(before),
            Ordering::Relaxed,
        );
        Ok(())
    }

    fn read_new_bytes(&mut self, reader: &mut Reader<'_>) -> io::Result<Result<(), Closed>> {
        if self.handle.is_none() {
            self.handle = self.open()?;
        }
        let Some(file) = self.handle.as_ref().map(File::try_clone).transpose()? else {
            return Ok(Ok(()));
        };
        if self.position.was_rewritten(&file)? {
            let next =
                Stream::new(&name_of(&self.path), reader.settings).after(self.stream.as_ref());
            if let Err(closed) = self.end_stream(reader) {
                return Ok(Err(closed));
            }
            (self.stream, self.position, self.is_read) =
                (Some(next), ReadProgress::default(), false);
        }
        let head = read_at(&file, 0, 512)?;
        if self.position.offset == 0 && head.len() < unpack::MAGIC_BYTES {
            self.is_read = true;
            Ok(Ok(()))
        } else if FileKind::of(&head) == FileKind::Text {
            (&file).seek(SeekFrom::Start(self.position.offset))?;
            self.is_read = true;
            Ok(drain(
                &self.path,
                &mut self.stream,
                &mut Appended(&file, &mut self.position),
                false,
                reader,
            ))
        } else if self.is_read
            || (Instant::now() < self.next_decoding && !reader.feed.is_stopping())
        {
            Ok(Ok(()))
        } else {
            self.decode(file, reader)
        }
    }

    /// A decoder cannot start midway, so it starts afresh and passes over what has been read.
    fn decode(
        &mut self,
        mut file: File,
        reader: &mut Reader<'_>,
    ) -> io::Result<Result<(), Closed>> {
        let (began, length) = (Instant::now(), file.metadata()?.len());
        let witness_at = length.saturating_sub(WITNESS_BYTES);
        self.position.witness = read_at(&file, witness_at, length - witness_at)?;
        (self.position.offset, self.is_read) =
            (witness_at + self.position.witness.len() as u64, true);
        file.rewind()?;
        let mut text = match unpack::open(Box::new(file.take(length))) {
            // A container cannot be read in part, so it is read again, whole, once it has stopped changing.
            Ok(Opened {
                kind: FileKind::Container(_),
                ..
            }) => {
                self.is_read = !reader.is_live
                    || self.changed_at.elapsed() >= SETTLING
                    || reader.feed.is_stopping();
                return Ok(if self.is_read {
                    crate::source::dump::whole_file::read(reader, &self.path, false)
                } else {
                    Ok(())
                });
            }
            Ok(Opened { bytes, .. }) => PartialDecoder {
                bytes: Box::new(bytes),
                count: 0,
                is_cut_short: false,
            },
            Err(cause) if cause == CUT_SHORT => {
                self.is_cut_short = true;
                return Ok(Ok(()));
            }
            Err(cause) => {
                return Ok(self
                    .stream
                    .take()
                    .map_or(Ok(()), |_| reader.report(&self.path, cause)));
            }
        };
        io::copy(
            &mut text.by_ref().take(self.position.decoded),
            &mut io::sink(),
        )?;
        let drained = drain(&self.path, &mut self.stream, &mut text, true, reader);
        (self.position.decoded, self.is_cut_short) =
            (text.count.max(self.position.decoded), text.is_cut_short);
        if self.position.decoded > LARGE_BYTES {
            self.next_decoding = Instant::now() + began.elapsed() * DECODING_REST;
        }
        Ok(drained)
    }

    fn report_break(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        if std::mem::take(&mut self.is_cut_short) {
            reader.report(&self.path, CUT_SHORT.into())
        } else {
            Ok(())
        }
    }

    /// Takes a last row that has no line end, and reports a last record that is half written.
    fn end_stream(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        if let Some(mut stream) = self.stream.take() {
            let ending = InputEnd {
                is_final: true,
                is_compressed: false,
            };
            reader.drain(&self.path, &mut stream, &mut io::empty(), ending)?;
        }
        self.report_break(reader)
    }

    pub fn finish(&mut self, reader: &mut Reader<'_>) -> Result<(), Closed> {
        let is_too_short_to_tell = self.position.offset == 0 && self.version.0 > 0;
        if let (true, Ok(Some(mut file))) = (is_too_short_to_tell, self.open()) {
            drain(&self.path, &mut self.stream, &mut file, false, reader)?;
        }
        self.end_stream(reader)
    }
}

/// Reads what `bytes` has so far into `stream`, which is dropped if it has to be given up.
fn drain(
    path: &Path,
    stream: &mut Option<Stream>,
    bytes: &mut impl Read,
    is_compressed: bool,
    reader: &mut Reader<'_>,
) -> Result<(), Closed> {
    if let Some(open) = stream
        && !reader.drain(
            path,
            open,
            bytes,
            InputEnd {
                is_final: false,
                is_compressed,
            },
        )?
    {
        *stream = None;
    }
    Ok(())
}
