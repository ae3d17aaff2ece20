//! Reads one file or pipe from its start to its end, choosing the fastest way that suits it.
//!
//! A *container* (an archive, a workbook or a Parquet file) is read member by member. A large
//! uncompressed file is read on all cores. Anything else is parsed on this thread, with a second
//! thread for decompressing or for waiting on a pipe.

use super::{
    large_file,
    lines::{LineFile, RangeSizes},
    members,
    reader::{InputEnd, Reader, StreamStatus},
    settings::{display_name, is_stdin},
    stream::Stream,
    unpack::{self, BackgroundReader, ByteStream, ContainerInput, FileKind},
};
use crate::{source::Closed, store::BATCH_BYTES};
use std::{
    fs::File,
    io::{self, Read},
    path::Path,
    sync::Arc,
};

/// Files up to this size are parsed on one thread.
const MAX_SMALL_FILE_BYTES: u64 = 2 * BATCH_BYTES as u64;

/// This much of a large file is read first and in small steps, so that the first events reach the
/// screen at once.
const START_BYTES: u64 = 256 << 10;

/// An input whose compression has been detected and removed.
struct OpenInput {
    /// The decompressed content, from its start.
    bytes: ByteStream,
    kind: FileKind,
    is_compressed: bool,
    /// The file that `bytes` reads from, or `None` for standard input.
    file: Option<Arc<File>>,
}

impl OpenInput {
    /// Opens `path`. The error is a message for the user.
    fn open(reader: &Reader<'_>, path: &Path) -> Result<Self, String> {
        let file = if is_stdin(path) {
            None
        } else {
            let file = File::open(path).map_err(|error| unpack::describe_file_error(&error))?;
            Some(Arc::new(file))
        };
        let raw_bytes: ByteStream = match &file {
            Some(file) => Box::new(reader.progress.track(file.clone())),
            None => Box::new(io::stdin()),
        };

        let opened = unpack::open(raw_bytes)?;
        Ok(Self {
            bytes: Box::new(opened.bytes),
            kind: opened.kind,
            is_compressed: opened.is_compressed,
            file,
        })
    }

    fn ending(&self) -> InputEnd {
        InputEnd {
            is_final: true,
            is_compressed: self.is_compressed,
        }
    }
}

/// Reads the regular file at `path`. A file that cannot be opened is reported as a problem.
pub fn read_file(reader: &mut Reader<'_>, path: &Path) -> Result<(), Closed> {
    let mut input = match OpenInput::open(reader, path) {
        Ok(input) => input,
        Err(cause) => return reader.report(path, &cause),
    };
    if let FileKind::Container(container) = input.kind {
        // An uncompressed container gets a handle of its own, which allows seeking.
        let packed = if !input.is_compressed
            && let Ok(file) = File::open(path)
        {
            ContainerInput::File(file)
        } else {
            ContainerInput::Stream(input.bytes)
        };
        return members::read(reader, path, container, packed);
    }

    let mut stream = start_stream(reader, path);
    let ending = input.ending();
    if input.is_compressed {
        reader.drain(
            path,
            &mut stream,
            &mut BackgroundReader::new(input.bytes),
            ending,
        )?;
    } else if !reader.is_live
        && let Some(file) = &input.file
        && let Ok(metadata) = file.metadata()
        && metadata.len() > MAX_SMALL_FILE_BYTES
    {
        read_large_file(reader, path, &mut stream, input.bytes, file, metadata.len())?;
    } else {
        reader.drain(path, &mut stream, &mut input.bytes, ending)?;
    }
    Ok(())
}

/// Reads standard input or the named pipe at `path`. A live reader also stops when the run does.
pub fn read_pipe(reader: &mut Reader<'_>, path: &Path) -> Result<(), Closed> {
    let input = match OpenInput::open(reader, path) {
        Ok(input) => input,
        Err(cause) => return reader.report(path, &cause),
    };
    if let FileKind::Container(container) = input.kind {
        return members::read(reader, path, container, ContainerInput::Stream(input.bytes));
    }

    let mut stream = start_stream(reader, path);
    let ending = input.ending();
    let mut pipe = BackgroundReader::new(input.bytes);
    if reader.is_live {
        reader.follow_pipe(path, stream, pipe, ending)?;
    } else {
        reader.drain(path, &mut stream, &mut pipe, ending)?;
    }
    Ok(())
}

/// Counts `path` as opened, and returns a new stream for it.
fn start_stream(reader: &mut Reader<'_>, path: &Path) -> Stream {
    reader.opened_count += 1;
    Stream::new(&display_name(path), reader.settings)
}

/// Reads an uncompressed file of `size` bytes on all cores. `bytes` reads `file` from its start.
fn read_large_file(
    reader: &mut Reader<'_>,
    path: &Path,
    stream: &mut Stream,
    mut bytes: ByteStream,
    file: &File,
    size: u64,
) -> Result<(), Closed> {
    let mut start = bytes.by_ref().take(START_BYTES);
    if reader.drain(path, stream, &mut start, InputEnd::PARTIAL)? == StreamStatus::GivenUp {
        return Ok(());
    }
    let offset = START_BYTES - start.limit();

    if stream.may_be_ndjson()
        && let Some(intake) = reader.feed.intake_for_building_ahead()
    {
        let line_file = LineFile {
            reader,
            path,
            stream,
            file,
            offset,
        };
        line_file.read(size, intake, RangeSizes::for_file_size(size))?;
    } else {
        large_file::read(reader, path, stream, bytes, InputEnd::FINAL)?;
    }
    Ok(())
}
