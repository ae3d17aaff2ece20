//! Reads one file or pipe from its start to its end.

use super::{
    large_file,
    lines::{LineFile, Steps},
    progress::CountingReader,
    reader::{InputEnd, Reader},
    settings::name_of,
    stream::Stream,
    unpack::{self, Bytes, ContainerInput, FileKind, Opened, Pump},
};
use crate::{source::Closed, store::BATCH_BYTES};
use std::{
    fs::File,
    io::{self, Read},
    path::Path,
    sync::Arc,
};

/// The start of a large file comes in small steps, so that the first events are on the screen at once.
const START_BYTES: u64 = 256 << 10;

/// Also gives the file itself, unless it is standard input.
fn open(reader: &Reader<'_>, path: &Path) -> Result<(Opened<Bytes>, Option<Arc<File>>), String> {
    if path == Path::new("-") {
        return Ok((unpack::open(Box::new(io::stdin()))?, None));
    }
    let file = Arc::new(File::open(path).map_err(|error| unpack::describe(&error, false))?);
    Ok((
        unpack::open(Box::new(CountingReader(
            file.clone(),
            reader.progress.0.clone(),
        )))?,
        Some(file),
    ))
}

/// `bytes` are those of `file`, from its start.
fn read_large(
    reader: &mut Reader<'_>,
    path: &Path,
    stream: &mut Stream,
    mut bytes: Bytes,
    (file, size): (&File, u64),
) -> Result<(), Closed> {
    let (ending, mut start) = (
        |is_final| InputEnd {
            is_final,
            is_compressed: false,
        },
        bytes.by_ref().take(START_BYTES),
    );
    if !reader.drain(path, stream, &mut start, ending(false))? {
        return Ok(());
    }
    let at = START_BYTES - start.limit();
    match reader.feed.intake().filter(|_| stream.may_be_lines()) {
        Some(intake) => LineFile {
            reader,
            path,
            stream,
            file,
            at,
        }
        .read(size, intake, Steps::for_file_of(size)),
        None => large_file::read(reader, path, stream, bytes, ending(true)).map(drop),
    }
}

pub fn read(reader: &mut Reader<'_>, path: &Path, is_pipe: bool) -> Result<(), Closed> {
    let (
        Opened {
            bytes,
            kind,
            is_compressed,
        },
        file,
    ) = match open(reader, path) {
        Ok(opened) => opened,
        Err(cause) => return reader.report(path, cause),
    };
    let mut bytes: Bytes = Box::new(bytes);
    if let FileKind::Container(container) = kind {
        let in_place = (!is_pipe && !is_compressed)
            .then(|| File::open(path).ok())
            .flatten();
        return super::members::read(
            reader,
            path,
            container,
            in_place.map_or(ContainerInput::Stream(bytes), ContainerInput::File),
        );
    }
    reader.opened += 1;
    let mut stream = Stream::new(&name_of(path), reader.settings);
    let ending = InputEnd {
        is_final: true,
        is_compressed,
    };
    if is_pipe && reader.is_live {
        return reader.follow_pipe(path, stream, Pump::new(bytes), ending);
    } else if is_pipe || is_compressed {
        bytes = Box::new(Pump::new(bytes));
    } else if let Some(file) = file.filter(|_| !reader.is_live)
        && let Some(size) = file
            .metadata()
            .ok()
            .map(|file| file.len())
            .filter(|&size| size > 2 * BATCH_BYTES as u64)
    {
        return read_large(reader, path, &mut stream, bytes, (&file, size));
    }
    reader
        .drain(path, &mut stream, &mut bytes, ending)
        .map(|_| ())
}
