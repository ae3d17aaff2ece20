//! Reads one file or pipe from its start to its end.

use super::{
    parallel,
    reader::{Ending, Reader},
    settings::name_of,
    stream::Stream,
    unpack::{self, Bytes, Kind, Opened, Packed, Pump},
};
use crate::{source::Closed, store::BATCH_BYTES};
use std::{
    fs::File,
    io::{self, Read},
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

/// Counts the bytes that are read, for the progress bar.
struct Counted(File, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&count| _ = self.1.fetch_add(count as u64, Ordering::Relaxed))
    }
}

fn open(reader: &Reader<'_>, path: &Path) -> Result<Bytes, String> {
    if path == Path::new("-") {
        return Ok(Box::new(io::stdin()));
    }
    let file = File::open(path).map_err(|error| unpack::describe(&error, false))?;
    Ok(Box::new(Counted(file, reader.progress.0.clone())))
}

pub fn read(reader: &mut Reader<'_>, path: &Path, is_pipe: bool) -> Result<(), Closed> {
    let Opened { bytes, kind, is_compressed } = match open(reader, path).and_then(unpack::open) {
        Ok(opened) => opened,
        Err(cause) => return reader.report(path, cause),
    };
    let mut bytes: Bytes = Box::new(bytes);
    if let Kind::Container(container) = kind {
        let in_place = (!is_pipe && !is_compressed).then(|| File::open(path).ok()).flatten();
        return super::members::read(
            reader,
            path,
            container,
            in_place.map_or(Packed::Stream(bytes), Packed::File),
        );
    }
    reader.opened += 1;
    let mut stream = Stream::new(&name_of(path), reader.settings);
    let ending = Ending { is_final: true, is_compressed };
    if is_pipe && reader.is_live {
        return reader.follow_pipe(path, stream, Pump::new(bytes), ending);
    } else if is_pipe || is_compressed {
        bytes = Box::new(Pump::new(bytes));
    } else if !reader.is_live && path.metadata().is_ok_and(|file| file.len() > 2 * BATCH_BYTES as u64) {
        return parallel::read(reader, path, &mut stream, bytes);
    }
    reader.drain(path, &mut stream, &mut bytes, ending).map(|_| ())
}
