//! Gets at the text in a file: through layers of compression, and through archives, workbooks and Parquet.

mod decoder;
mod kind;
mod parquet;
mod pump;
mod sink;
mod walk;
mod workbook;
mod zip_directory;

pub use kind::{Container, FileKind};
pub use pump::Pump;
pub use sink::{Gauge, Piece};
pub use walk::{ContainerInput, is_unpacking, walk};

use decoder::Decoder;
use std::io::{self, Chain, Cursor, Read};

pub type Bytes = Box<dyn Read + Send>;

/// So many bytes tell whether a file is compressed, and so many whether it is a tar archive.
pub const MAGIC_BYTES: usize = 4;
const TAR_HEADER_BYTES: usize = 512;
const MAX_LAYERS: usize = 3;

pub const CUT_SHORT: &str = "the compressed data is cut short, so later events are missing";

type WithHead<R> = Chain<Cursor<Vec<u8>>, R>;

/// What stands inside any layers of compression.
pub struct Opened<R> {
    pub bytes: WithHead<R>,
    /// Never [`FileKind::Compressed`].
    pub kind: FileKind,
    pub is_compressed: bool,
}

/// The first bytes. A pipe is not kept waiting for more than tell what it is.
fn read_head(bytes: &mut impl Read) -> io::Result<Vec<u8>> {
    let (mut head, mut filled) = (vec![0; 4096], 0);
    // The name at the start of a tar archive ends in zeros, which text does not have in a row.
    while filled < MAGIC_BYTES || (filled < TAR_HEADER_BYTES && head[..filled].ends_with(&[0; 2])) {
        match bytes.read(&mut head[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    head.truncate(filled);
    Ok(head)
}

/// `boxed` gives a decoder the type of what it decodes, so that layers can be stacked.
fn open_with<R: Read>(
    mut bytes: R,
    boxed: impl Fn(Decoder<WithHead<R>>) -> R,
) -> Result<Opened<R>, String> {
    for layer in 0..=MAX_LAYERS {
        let head = read_head(&mut bytes).map_err(|error| describe(&error, layer > 0))?;
        let (kind, whole) = (FileKind::of(&head), Cursor::new(head).chain(bytes));
        let FileKind::Compressed(compression) = kind else {
            return Ok(Opened {
                bytes: whole,
                kind,
                is_compressed: layer > 0,
            });
        };
        bytes = boxed(Decoder::new(compression, whole).map_err(|error| describe(&error, true))?);
    }
    Err(format!(
        "it is compressed more times over than the limit of {MAX_LAYERS}"
    ))
}

pub fn open(bytes: Bytes) -> Result<Opened<Bytes>, String> {
    let opened = open_with(bytes, |decoder| Box::new(decoder))?;
    match opened.kind {
        FileKind::Unsupported(cause) | FileKind::Foreign(cause) => Err(cause.into()),
        _ => Ok(opened),
    }
}

pub fn describe(error: &io::Error, is_compressed: bool) -> String {
    match error.kind() {
        io::ErrorKind::QuotaExceeded => error.to_string(),
        // A zip member's method is checked only when it is first read.
        io::ErrorKind::Unsupported if error.raw_os_error().is_none() => {
            format!(
                "it cannot be unpacked ({error}): unpack it with another program, and open that"
            )
        }
        io::ErrorKind::UnexpectedEof if is_compressed => CUT_SHORT.into(),
        _ if is_compressed && error.raw_os_error().is_none() => {
            format!("the compressed data is damaged ({error}), so events may be missing or wrong")
        }
        io::ErrorKind::NotFound => "no such file or folder".into(),
        io::ErrorKind::PermissionDenied => "permission to read it is denied".into(),
        _ => format!("cannot be read: {error}"),
    }
}
