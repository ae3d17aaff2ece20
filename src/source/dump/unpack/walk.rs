//! Walks through a container and those inside it, on a thread of its own. Nothing is written to disk.

use super::{
    Bytes, Container, Kind, Opened, describe, open_with, parquet,
    sink::{Gauge, Gauged, Piece, Sink, Stopped},
    workbook,
};
use crate::{event::time::Zone, limits};
use crossbeam_channel::{Receiver, bounded};
use std::{
    fs::File,
    io::{self, BufReader, Cursor, Read, Seek},
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
};
use zip::{ZipArchive, result::ZipError};

const THREAD_NAME: &str = "unpack";
/// What a member counts for at the least, so that a million empty ones are a bomb too.
const MEMBER_BYTES: usize = 16 << 10;

pub enum Packed {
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
    let file = Path::new(name).file_name().unwrap_or_default().to_string_lossy();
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
        ZipError::InvalidArchive(_) => format!("this zip archive is cut short or damaged ({error})"),
        _ => format!("it cannot be unpacked ({error}): unzip it, and open that"),
    }
}

struct Walk<'a> {
    sink: &'a Sink,
    /// The container's path, with those of the containers around it.
    name: String,
    depth: usize,
}

impl Walk<'_> {
    fn unreadable(&self, cause: String) -> Result<(), Stopped> {
        self.sink.send(Piece::Unreadable(self.name.clone(), cause))
    }

    fn inside(&self, member: &str) -> Walk<'_> {
        let member = crate::text::one_line(member.trim_start_matches("./"), 200);
        Walk { sink: self.sink, name: format!("{}/{member}", self.name), depth: self.depth + 1 }
    }

    fn member<'b>(&self, bytes: impl Read + 'b) -> Result<(), Stopped> {
        let gauge = &self.sink.gauge;
        let bytes: Box<dyn Read + 'b> = Box::new(Gauged(bytes, gauge.clone()));
        let opened = gauge.add(MEMBER_BYTES).map_err(|error| error.to_string());
        match opened.and_then(|()| open_with(bytes, |decoder| Box::new(Gauged(decoder, gauge.clone())))) {
            Err(cause) => self.unreadable(cause),
            Ok(Opened { kind: Kind::Unsupported(cause), .. }) => self.unreadable(cause.into()),
            Ok(Opened { kind: Kind::Foreign(_), .. }) => self.sink.send(Piece::Skipped(self.name.clone())),
            Ok(Opened { kind: Kind::Container(container), mut bytes, .. }) => {
                self.stream(container, &mut bytes)
            }
            Ok(Opened { mut bytes, .. }) => self.sink.member(self.name.clone(), |out| {
                io::copy(&mut bytes, out).map(drop).map_err(|error| describe(&error, true))
            }),
        }
    }

    fn tar(&self, bytes: &mut dyn Read) -> Result<(), Stopped> {
        let mut archive = tar::Archive::new(bytes);
        // Archives that were joined with `cat` have zeros between them.
        archive.set_ignore_zeros(true);
        let damaged = |error: io::Error| match error.kind() {
            io::ErrorKind::QuotaExceeded => self.unreadable(error.to_string()),
            _ => self
                .unreadable("this tar archive is cut short or damaged, so later members are missing".into()),
        };
        let entries = match archive.entries() {
            Ok(entries) => entries,
            Err(error) => return damaged(error),
        };
        for entry in entries {
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) => return damaged(error),
            };
            let (name, kind) =
                (String::from_utf8_lossy(&entry.path_bytes()).into_owned(), entry.header().entry_type());
            if (kind.is_file() || kind.is_gnu_sparse() || kind.is_contiguous()) && !is_litter(&name) {
                self.inside(&name).member(entry)?;
            }
        }
        Ok(())
    }

    fn zip(&self, bytes: impl Read + Seek) -> Result<(), Stopped> {
        let mut archive = match ZipArchive::new(bytes) {
            Ok(archive) => archive,
            Err(error) => return self.unreadable(describe_zip(&error)),
        };
        if archive.index_for_name("xl/workbook.xml").is_some() {
            return workbook::read(archive, &self.name, self.sink);
        }
        for index in 0..archive.len() {
            let name = archive.name_for_index(index).and_then(Result::ok).unwrap_or_default().into_owned();
            match archive.by_index(index) {
                _ if name.ends_with('/') || is_litter(&name) => {}
                Ok(member) => self.inside(&name).member(member)?,
                Err(error) => self.inside(&name).unreadable(describe_zip(&error))?,
            }
        }
        Ok(())
    }

    /// The directory of a zip archive or a Parquet file is at its end, so one that comes as a stream is held whole.
    fn hold(&self, bytes: &mut dyn Read) -> Result<Vec<u8>, String> {
        let mut held = Vec::new();
        bytes.take(self.sink.most_held + 1).read_to_end(&mut held).map_err(|error| describe(&error, true))?;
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
        match (container, (container != Container::Tar).then(|| self.hold(bytes))) {
            (_, None) => self.tar(bytes),
            (_, Some(Err(cause))) => self.unreadable(cause),
            (Container::Zip, Some(Ok(held))) => self.zip(Cursor::new(held)),
            (_, Some(Ok(held))) => parquet::read(bytes::Bytes::from(held), &self.name, self.sink),
        }
    }

    fn packed(&self, container: Container, packed: Packed) -> Result<(), Stopped> {
        match (container, packed) {
            (Container::Zip, Packed::File(file)) => self.zip(BufReader::new(file)),
            (Container::Parquet, Packed::File(file)) => parquet::read(file, &self.name, self.sink),
            (Container::Tar, Packed::File(file)) => self.tar(&mut BufReader::new(file)),
            (_, Packed::Stream(bytes)) => self.stream(container, &mut Gauged(bytes, self.sink.gauge.clone())),
        }
    }
}

/// The members of a container, in order. Whoever reads them resets `gauge` at each event.
pub fn walk(
    container: Container,
    packed: Packed,
    name: String,
    gauge: Gauge,
    most_held: u64,
    zone: Option<Zone>,
) -> io::Result<Receiver<Piece>> {
    let (pieces, received) = bounded(8);
    std::thread::Builder::new().name(THREAD_NAME.into()).spawn(move || {
        let walk = Walk { sink: &Sink { pieces, gauge, most_held, zone }, name, depth: 0 };
        if catch_unwind(AssertUnwindSafe(|| walk.packed(container, packed))).is_err() {
            _ = walk.unreadable(
                "it is damaged, or uses a feature that cannot be read, so events may be missing".into(),
            );
        }
    })?;
    Ok(received)
}
