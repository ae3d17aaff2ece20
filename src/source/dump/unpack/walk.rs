//! Walks through a container and those inside it, on a thread of its own. Nothing is written to disk.

use super::{
    Bytes, Container, FileKind, Opened, describe, open_with, parquet,
    sink::{Gauge, Gauged, Piece, Sink, Stopped},
    workbook,
    zip_directory::ZipDirectory,
};
use crate::{event::time::Zone, limits};
use crossbeam_channel::{Receiver, bounded};
use std::{
    fs::File,
    io::{self, BufReader, Cursor, Read, Seek},
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
};
use zip::{ZipArchive, ZipReadOptions, result::ZipError};

const THREAD_NAME: &str = "unpack";
/// What a member counts for at the least, so that a million empty ones are a bomb too.
const MEMBER_BYTES: usize = 16 << 10;

const UNLISTED_MEMBERS: &str = "this zip archive has members that its directory does not list, as when archives are \
    joined, so events may be missing: open each archive by itself, or repair it with `zip -FF`";
const REPEATED_SHEET: &str = "this workbook stores two sheets under one name, and only the last is read: save the sheets as CSV";

pub enum ContainerInput {
    /// The container is the whole of this file, so its directory can be read in place.
    File(File),
    Stream(Bytes),
}

/// Whether this thread runs other people's parsers on damaged files. A panic in one is caught and told as damage.
pub fn is_unpacking() -> bool {
    std::thread::current().name() == Some(THREAD_NAME)
}

/// What macOS and Windows leave in archives.
fn is_litter(name: &str) -> bool {
    let file = Path::new(name)
        .file_name()
        .unwrap_or_default()
        .to_string_lossy();
    name.contains("__MACOSX/")
        || file.starts_with("._")
        || [".DS_Store", "Thumbs.db", "desktop.ini"].contains(&&*file)
}

fn describe_zip(error: &ZipError) -> String {
    match error {
        ZipError::Io(error) => describe(error, true),
        ZipError::UnsupportedArchive(ZipError::PASSWORD_REQUIRED) => {
            "it is encrypted: unpack it with its password, and open that".into()
        }
        ZipError::InvalidArchive(_) => {
            format!("this zip archive is cut short or damaged ({error})")
        }
        _ => format!("it cannot be unpacked ({error}): unzip it, and open that"),
    }
}

/// Tells apart the members of one archive that share a name.
#[derive(Default)]
struct MemberNames(foldhash::HashMap<String, usize>);

impl MemberNames {
    /// Returns `name` the first time, and then `name (2)` and so on.
    fn label(&mut self, name: &str) -> String {
        let name = crate::text::one_line(name.trim_start_matches("./"), 200);
        let count = self.0.entry(name.clone()).or_default();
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
    // GNU tar's incremental archives list the names in each folder in an entry of this type.
    const FOLDER_LISTING: u8 = b'D';
    let kind = entry.header().entry_type();
    let is_metadata = kind.is_dir()
        || kind.is_pax_global_extensions()
        || kind.is_pax_local_extensions()
        || kind.as_byte() == FOLDER_LISTING;
    kind.is_file() || (entry.size() > 0 && !is_metadata)
}

struct ContainerWalker<'a> {
    sink: &'a Sink,
    /// The container's path, with those of the containers around it.
    name: String,
    depth: usize,
}

impl ContainerWalker<'_> {
    fn unreadable(&self, cause: String) -> Result<(), Stopped> {
        self.sink.send(Piece::Unreadable(self.name.clone(), cause))
    }

    fn inside(&self, member: &str) -> ContainerWalker<'_> {
        ContainerWalker {
            sink: self.sink,
            name: format!("{}/{member}", self.name),
            depth: self.depth + 1,
        }
    }

    fn member<'b>(&self, bytes: impl Read + 'b) -> Result<(), Stopped> {
        let gauge = &self.sink.gauge;
        let bytes: Box<dyn Read + 'b> = Box::new(Gauged(bytes, gauge.clone()));
        let opened = gauge.add(MEMBER_BYTES).map_err(|error| error.to_string());
        match opened
            .and_then(|()| open_with(bytes, |decoder| Box::new(Gauged(decoder, gauge.clone()))))
        {
            Err(cause) => self.unreadable(cause),
            Ok(Opened {
                kind: FileKind::Unsupported(cause),
                ..
            }) => self.unreadable(cause.into()),
            Ok(Opened {
                kind: FileKind::Foreign(_),
                ..
            }) => self.sink.send(Piece::Skipped(self.name.clone())),
            Ok(Opened {
                kind: FileKind::Container(container),
                mut bytes,
                ..
            }) => self.stream(container, &mut bytes),
            Ok(Opened { mut bytes, .. }) => self.sink.member(self.name.clone(), |out| {
                io::copy(&mut bytes, out)
                    .map(drop)
                    .map_err(|error| describe(&error, true))
            }),
        }
    }

    fn tar(&self, bytes: &mut dyn Read) -> Result<(), Stopped> {
        let mut archive = tar::Archive::new(bytes);
        // Archives that were joined with `cat` have zeros between them.
        archive.set_ignore_zeros(true);
        let damaged = |error: io::Error| match error.kind() {
            io::ErrorKind::QuotaExceeded => self.unreadable(error.to_string()),
            _ => self.unreadable(
                "this tar archive is cut short or damaged, so later members are missing".into(),
            ),
        };
        let entries = match archive.entries() {
            Ok(entries) => entries,
            Err(error) => return damaged(error),
        };
        let mut names = MemberNames::default();
        for entry in entries {
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) => return damaged(error),
            };
            let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
            if has_content(&entry) && !is_litter(&name) {
                self.inside(&names.label(&name)).member(entry)?;
            }
        }
        Ok(())
    }

    fn zip(&self, mut bytes: impl Read + Seek) -> Result<(), Stopped> {
        let directory = match ZipDirectory::read(&mut bytes) {
            Ok(directory) => directory,
            Err(error) => return self.unreadable(describe_zip(&error)),
        };
        if directory.has_unlisted_members {
            self.unreadable(UNLISTED_MEMBERS.into())?;
        }
        if directory.is_workbook() {
            return self.workbook(&directory, bytes);
        }
        let mut names = MemberNames::default();
        for entry in directory.entries {
            let name = entry
                .name()
                .unwrap_or_else(|_| String::from_utf8_lossy(entry.name_raw()));
            if name.ends_with('/') || is_litter(&name) {
                continue;
            }
            let inside = self.inside(&names.label(&name));
            match entry.with_reader(&mut bytes, ZipReadOptions::new()) {
                Ok(member) => inside.member(member)?,
                Err(error) => inside.unreadable(describe_zip(&error))?,
            }
        }
        Ok(())
    }

    fn workbook(&self, directory: &ZipDirectory, bytes: impl Read + Seek) -> Result<(), Stopped> {
        if directory.has_repeated_sheet() {
            self.unreadable(REPEATED_SHEET.into())?;
        }
        match ZipArchive::new(bytes) {
            Ok(archive) => workbook::read(archive, &self.name, self.sink),
            Err(error) => self.unreadable(describe_zip(&error)),
        }
    }

    /// The directory of a zip archive or a Parquet file is at its end, so one that comes as a stream is held whole.
    fn hold(&self, bytes: &mut dyn Read) -> Result<Vec<u8>, String> {
        let mut held = Vec::new();
        bytes
            .take(self.sink.most_held + 1)
            .read_to_end(&mut held)
            .map_err(|error| describe(&error, true))?;
        if held.len() as u64 > self.sink.most_held {
            let limit = bytesize::ByteSize::b(self.sink.most_held);
            return Err(format!(
                "inside a pipe or another archive it may take {limit} at most: open it as a file of its own"
            ));
        }
        Ok(held)
    }

    fn stream(&self, container: Container, bytes: &mut dyn Read) -> Result<(), Stopped> {
        if self.depth > limits::CONTAINER_DEPTH {
            return self.unreadable(format!(
                "archives are nested deeper than the limit of {}",
                limits::CONTAINER_DEPTH
            ));
        }
        match (
            container,
            (container != Container::Tar).then(|| self.hold(bytes)),
        ) {
            (_, None) => self.tar(bytes),
            (_, Some(Err(cause))) => self.unreadable(cause),
            (Container::Zip, Some(Ok(held))) => self.zip(Cursor::new(held)),
            (_, Some(Ok(held))) => parquet::read(bytes::Bytes::from(held), &self.name, self.sink),
        }
    }

    fn packed(&self, container: Container, packed: ContainerInput) -> Result<(), Stopped> {
        match (container, packed) {
            (Container::Zip, ContainerInput::File(file)) => self.zip(BufReader::new(file)),
            (Container::Parquet, ContainerInput::File(file)) => {
                parquet::read(file, &self.name, self.sink)
            }
            (Container::Tar, ContainerInput::File(file)) => self.tar(&mut BufReader::new(file)),
            (_, ContainerInput::Stream(bytes)) => {
                self.stream(container, &mut Gauged(bytes, self.sink.gauge.clone()))
            }
        }
    }
}

/// The members of a container, in order. Whoever reads them resets `gauge` at each event.
///
/// `zone` is that of the local times in a Parquet file's events. Without one they stay ISO text.
pub fn walk(
    container: Container,
    packed: ContainerInput,
    name: String,
    gauge: Gauge,
    most_held: u64,
    zone: Option<Zone>,
) -> io::Result<Receiver<Piece>> {
    let (pieces, received) = bounded(8);
    std::thread::Builder::new().name(THREAD_NAME.into()).spawn(move || {
        let walk = ContainerWalker { sink: &Sink { pieces, gauge, most_held, zone }, name, depth: 0 };
        if catch_unwind(AssertUnwindSafe(|| walk.packed(container, packed))).is_err() {
            _ = walk.unreadable("it is damaged, or uses a feature that cannot be read, so events may be missing".into());
        }
    })?;
    Ok(received)
}
