//! Removes the layers of compression from a stream, and identifies what is inside them.
//!
//! A pipe cannot be rewound. So the first bytes of each layer, its *head*, are read to identify it, and are then
//! chained in front of the rest again.

use super::{
    decoder::Decoder,
    error::{describe_read_error, describe_unpack_error},
    kind::FileKind,
};
use std::io::{self, Chain, Cursor, Read};

/// A stream that can be passed to another thread.
pub type ByteStream = Box<dyn Read + Send>;

/// The number of bytes that show whether a file is compressed.
pub const MAGIC_BYTES: usize = 4;
/// The number of bytes that show whether a file is a tar archive.
const TAR_HEADER_BYTES: usize = 512;
const MAX_HEAD_BYTES: usize = 4096;
const MAX_LAYERS: usize = 3;

/// A stream with its head put back.
type WithHead<R> = Chain<Cursor<Vec<u8>>, R>;

/// The content of a file, inside any layers of compression.
pub struct OpenedContent<R> {
    pub bytes: WithHead<R>,
    /// What the content is. This is never [`FileKind::Compressed`].
    pub kind: FileKind,
    /// Whether any compression has been removed.
    pub is_compressed: bool,
}

/// Returns what is inside any compression, if that is text or a container of files, such as a zip or tar archive.
///
/// The error is a message for the user. It is returned for a format that may hold events but is unsupported, such as
/// an `.ods` spreadsheet, and for a foreign one that cannot hold any, such as a picture.
pub fn open(bytes: ByteStream) -> Result<OpenedContent<ByteStream>, String> {
    let opened = decompress(bytes, |decoder| Box::new(decoder))?;
    match opened.kind {
        FileKind::Unsupported(cause) | FileKind::Foreign(cause) => Err(cause.into()),
        _ => Ok(opened),
    }
}

/// Removes every layer of compression. `wrap` converts a decoder to the type of its input, so that layers can stack.
pub fn decompress<R: Read>(
    mut bytes: R,
    wrap: impl Fn(Decoder<WithHead<R>>) -> R,
) -> Result<OpenedContent<R>, String> {
    for layer in 0..=MAX_LAYERS {
        let is_compressed = layer > 0;
        let head =
            read_head(&mut bytes).map_err(|error| describe_read_error(&error, is_compressed))?;
        let kind = FileKind::detect(&head);
        let whole = Cursor::new(head).chain(bytes);

        let FileKind::Compressed(compression) = kind else {
            return Ok(OpenedContent {
                bytes: whole,
                kind,
                is_compressed,
            });
        };
        let decoder =
            Decoder::new(compression, whole).map_err(|error| describe_unpack_error(&error))?;
        bytes = wrap(decoder);
    }
    Err(format!(
        "it is compressed more times over than the limit of {MAX_LAYERS}"
    ))
}

/// Reads the first bytes of a stream. It waits only for enough to identify it, so a slow pipe is not held up.
fn read_head(bytes: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut head = vec![0; MAX_HEAD_BYTES];
    let mut filled = 0;
    while !is_enough_to_identify(&head[..filled]) {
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

/// Returns whether to stop reading the head.
///
/// A tar archive is missed only if its first read ends inside the name of its first member, before the padding.
fn is_enough_to_identify(head: &[u8]) -> bool {
    // The name at the start of a tar archive is padded with zeros, and text never has two of those in a row.
    let may_be_partial_tar_header = head.len() < TAR_HEADER_BYTES && head.ends_with(&[0, 0]);
    head.len() >= MAGIC_BYTES && !may_be_partial_tar_header
}
