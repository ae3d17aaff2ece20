//! Walks through the members of a container, and of the containers inside it, on a background thread.
//!
//! A *container* is a zip or tar archive, a workbook or a Parquet file. Nothing is written to disk. A tar archive is
//! streamed, but the other formats keep their directory at the end, so they are buffered whole unless they are files.

use super::{
    error::describe_unpack_error,
    gauge::{GaugedReader, UnpackGauge},
    kind::{Container, FileKind},
    layers::{ByteStream, OpenedContent, decompress},
    parquet,
    sink::{MAX_NAME_CHARS, Piece, PieceSink, Stopped},
    workbook,
    zip_directory::ZipDirectory,
};
use crate::{event::time::Zone, limits, text};
use crossbeam_channel::{Receiver, bounded};
use std::{
    fs::File,
    io::{self, BufReader, Cursor, Read, Seek},
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
};
use zip::{ZipArchive, ZipReadOptions, result::ZipError};

const THREAD_NAME: &str = "unpack";
const MAX_QUEUED_PIECES: usize = 8;
/// What each member adds to the gauge besides its content, so that a million empty members count as a bomb too.
const MEMBER_OVERHEAD_BYTES: usize = 16 << 10;
/// GNU tar's incremental archives list the names in each folder in an entry of this type.
const TAR_FOLDER_LISTING: u8 = b'D';

const UNLISTED_MEMBERS: &str = "this zip archive has members that its directory does not list, as when archives are \
    joined, so events may be missing: open each archive by itself, or repair it with `zip -FF`";
const REPEATED_SHEET: &str = "this workbook stores two sheets under one name, and only the last is read: save the sheets as CSV";

const PARSER_PANICKED: &str =
    "it is damaged, or uses a feature that cannot be read, so events may be missing";

/// Where the bytes of a container come from.
pub enum ContainerInput {
    /// The container is the whole of this file, so its directory can be read in place.
    File(File),
    /// The container comes from a pipe or a decompressor, so it can only be read in order.
    Stream(ByteStream),
}

/// Returns whether this is the thread that unpacks containers.
///
/// It runs third-party parsers on files that may be damaged, so a panic on it is caught and reported as damage.
pub fn is_unpacking_thread() -> bool {
    std::thread::current().name() == Some(THREAD_NAME)
}

/// Returns whether a member is one of the metadata files that macOS and Windows leave in archives.
fn is_system_file(name: &str) -> bool {
    let file = Path::new(name)
        .file_name()
        .unwrap_or_default()
        .to_string_lossy();
    name.contains("__MACOSX/")
        || file.starts_with("._")
        || [".DS_Store", "Thumbs.db", "desktop.ini"].contains(&&*file)
}

fn describe_zip_error(error: &ZipError) -> String {
    match error {
        ZipError::Io(error) => describe_unpack_error(error),
        ZipError::UnsupportedArchive(ZipError::PASSWORD_REQUIRED) => {
            "it is encrypted: unpack it with its password, and open that".into()
        }
        ZipError::InvalidArchive(_) => {
            format!("this zip archive is cut short or damaged ({error})")
        }
        _ => format!("it cannot be unpacked ({error}): unzip it, and open that"),
    }
}

fn describe_tar_error(error: &io::Error) -> String {
    if error.kind() == io::ErrorKind::QuotaExceeded {
        error.to_string()
    } else {
        "this tar archive is cut short or damaged, so later members are missing".into()
    }
}

/// Distinguishes the members of one archive that share a name.
#[derive(Default)]
struct MemberNames {
    counts: foldhash::HashMap<String, usize>,
}

impl MemberNames {
    /// Returns `name` the first time, and then `name (2)` and so on.
    fn label(&mut self, name: &str) -> String {
        let name = text::one_line(name.trim_start_matches("./"), MAX_NAME_CHARS);
        let count = self.counts.entry(name.clone()).or_default();
        *count += 1;
        if *count == 1 {
            name
        } else {
            format!("{name} ({count})")
        }
    }
}

/// Returns whether a tar entry holds a file's content. POSIX says to read an entry of an unknown type as a file.
fn has_content(entry: &tar::Entry<'_, impl Read>) -> bool {
    let kind = entry.header().entry_type();
    let is_metadata = kind.is_dir()
        || kind.is_pax_global_extensions()
        || kind.is_pax_local_extensions()
        || kind.as_byte() == TAR_FOLDER_LISTING;
    kind.is_file() || (entry.size() > 0 && !is_metadata)
}

/// Reads one container or one member, and sends what it finds to the sink.
struct ContainerWalker<'a> {
    sink: &'a PieceSink,
    /// Its path, starting with those of the containers around it.
    name: String,
    /// The number of containers around it.
    depth: usize,
}

impl ContainerWalker<'_> {
    fn report_unreadable(&self, cause: String) -> Result<(), Stopped> {
        self.sink.send(Piece::Unreadable(self.name.clone(), cause))
    }

    /// Returns the walker for a member of this container.
    fn child(&self, member: &str) -> ContainerWalker<'_> {
        ContainerWalker {
            sink: self.sink,
            name: format!("{}/{member}", self.name),
            depth: self.depth + 1,
        }
    }

    /// Reads a member of an archive, which may be compressed, and may be a container itself.
    fn read_member<'b>(&self, bytes: impl Read + 'b) -> Result<(), Stopped> {
        let gauge = &self.sink.gauge;
        if let Err(error) = gauge.add(MEMBER_OVERHEAD_BYTES) {
            return self.report_unreadable(error.to_string());
        }

        let bytes: Box<dyn Read + 'b> = Box::new(GaugedReader::new(bytes, gauge));
        let opened = decompress(bytes, |decoder| Box::new(GaugedReader::new(decoder, gauge)));
        let OpenedContent {
            mut bytes, kind, ..
        } = match opened {
            Ok(opened) => opened,
            Err(cause) => return self.report_unreadable(cause),
        };

        match kind {
            FileKind::Unsupported(cause) => self.report_unreadable(cause.into()),
            FileKind::Foreign(_) => self.sink.send(Piece::Skipped(self.name.clone())),
            FileKind::Container(container) => self.read_stream(container, &mut bytes),
            FileKind::Text | FileKind::Compressed(_) => self.send_text(&mut bytes),
        }
    }

    fn send_text(&self, bytes: &mut impl Read) -> Result<(), Stopped> {
        self.sink
            .send_member(self.name.clone(), |out| match io::copy(bytes, out) {
                Ok(_) => Ok(()),
                Err(error) => Err(describe_unpack_error(&error)),
            })
    }

    fn read_tar(&self, bytes: &mut dyn Read) -> Result<(), Stopped> {
        let mut archive = tar::Archive::new(bytes);
        // Archives that were joined with `cat` have zeros between them.
        archive.set_ignore_zeros(true);
        let entries = match archive.entries() {
            Ok(entries) => entries,
            Err(error) => return self.report_unreadable(describe_tar_error(&error)),
        };

        let mut names = MemberNames::default();
        for entry in entries {
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) => return self.report_unreadable(describe_tar_error(&error)),
            };
            let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
            if has_content(&entry) && !is_system_file(&name) {
                self.child(&names.label(&name)).read_member(entry)?;
            }
        }
        Ok(())
    }

    fn read_zip(&self, mut bytes: impl Read + Seek) -> Result<(), Stopped> {
        let directory = match ZipDirectory::read(&mut bytes) {
            Ok(directory) => directory,
            Err(error) => return self.report_unreadable(describe_zip_error(&error)),
        };
        if directory.has_unlisted_members {
            self.report_unreadable(UNLISTED_MEMBERS.into())?;
        }
        if directory.is_workbook() {
            return self.read_workbook(&directory, bytes);
        }

        let mut names = MemberNames::default();
        for entry in directory.entries {
            let name = entry
                .name()
                .unwrap_or_else(|_| String::from_utf8_lossy(entry.name_raw()));
            if name.ends_with('/') || is_system_file(&name) {
                continue;
            }
            let child = self.child(&names.label(&name));
            match entry.with_reader(&mut bytes, ZipReadOptions::new()) {
                Ok(member) => child.read_member(member)?,
                Err(error) => child.report_unreadable(describe_zip_error(&error))?,
            }
        }
        Ok(())
    }

    fn read_workbook(
        &self,
        directory: &ZipDirectory,
        bytes: impl Read + Seek,
    ) -> Result<(), Stopped> {
        if directory.has_repeated_sheet() {
            self.report_unreadable(REPEATED_SHEET.into())?;
        }
        match ZipArchive::new(bytes) {
            Ok(archive) => workbook::read(archive, &self.name, self.sink),
            Err(error) => self.report_unreadable(describe_zip_error(&error)),
        }
    }

    /// Reads the whole of `bytes` into memory. The error is a message for the user.
    fn buffer(&self, bytes: &mut dyn Read) -> Result<Vec<u8>, String> {
        let max_bytes = self.sink.max_buffered_bytes;
        let mut buffer = Vec::new();
        bytes
            .take(max_bytes + 1)
            .read_to_end(&mut buffer)
            .map_err(|error| describe_unpack_error(&error))?;

        if buffer.len() as u64 > max_bytes {
            let limit = bytesize::ByteSize::b(max_bytes);
            return Err(format!(
                "inside a pipe or another archive it may take {limit} at most: open it as a file of its own"
            ));
        }
        Ok(buffer)
    }

    /// Reads a container whose bytes can only be read in order.
    fn read_stream(&self, container: Container, bytes: &mut dyn Read) -> Result<(), Stopped> {
        if self.depth > limits::MAX_CONTAINER_DEPTH {
            return self.report_unreadable(format!(
                "archives are nested deeper than the limit of {}",
                limits::MAX_CONTAINER_DEPTH
            ));
        }
        if container == Container::Tar {
            return self.read_tar(bytes);
        }

        // The directory of a zip archive or a Parquet file is at its end.
        let buffer = match self.buffer(bytes) {
            Ok(buffer) => buffer,
            Err(cause) => return self.report_unreadable(cause),
        };
        if container == Container::Zip {
            self.read_zip(Cursor::new(buffer))
        } else {
            parquet::read(bytes::Bytes::from(buffer), &self.name, self.sink)
        }
    }

    fn read_input(&self, container: Container, input: ContainerInput) -> Result<(), Stopped> {
        match input {
            ContainerInput::File(file) => match container {
                Container::Zip => self.read_zip(BufReader::new(file)),
                Container::Parquet => parquet::read(file, &self.name, self.sink),
                Container::Tar => self.read_tar(&mut BufReader::new(file)),
            },
            ContainerInput::Stream(bytes) => {
                self.read_stream(container, &mut GaugedReader::new(bytes, &self.sink.gauge))
            }
        }
    }
}

/// Starts to unpack the container called `name`, and returns the pieces of its members, in order.
///
/// The receiver must reset `gauge` at each event. `max_buffered_bytes` limits the memory for whatever cannot be
/// streamed. `zone` is that of the local times in a Parquet file's events, which without one stay ISO text.
pub fn walk(
    container: Container,
    input: ContainerInput,
    name: String,
    gauge: UnpackGauge,
    max_buffered_bytes: u64,
    zone: Option<Zone>,
) -> io::Result<Receiver<Piece>> {
    let (pieces, receiver) = bounded(MAX_QUEUED_PIECES);
    let sink = PieceSink {
        pieces,
        gauge,
        max_buffered_bytes,
        zone,
    };
    std::thread::Builder::new()
        .name(THREAD_NAME.into())
        .spawn(move || read_catching_panics(container, input, name, &sink))?;
    Ok(receiver)
}

fn read_catching_panics(
    container: Container,
    input: ContainerInput,
    name: String,
    sink: &PieceSink,
) {
    let walker = ContainerWalker {
        sink,
        name,
        depth: 0,
    };
    if catch_unwind(AssertUnwindSafe(|| walker.read_input(container, input))).is_err() {
        // The thread ends here, whether or not anyone is still receiving.
        _ = walker.report_unreadable(PARSER_PANICKED.into());
    }
}
