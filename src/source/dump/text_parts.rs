//! Reads a small file that holds no events, such as a list of people, as whole texts.
//!
//! It accepts the same compression, archives and encodings as a dump does. Unlike a dump, the file
//! is held in memory, and any error fails the whole read.

use super::{
    decode,
    settings::is_stdin,
    unpack::{self, ByteStream, Container, ContainerInput, FileKind, Piece, UnpackGauge},
};
use crate::limits;
use anyhow::bail;
use std::{
    fs::File,
    io::{self, Cursor, Read},
    mem,
    path::Path,
};

/// The text of a plain file, of one sheet of a workbook, or of one member of an archive.
pub struct TextPart {
    /// The name of the sheet or the member. It is empty for a plain file.
    pub name: String,
    pub text: String,
    /// Whether the text is CSV that this program has converted from a sheet.
    pub is_sheet: bool,
}

/// Reads every part of the file at `path`, in any encoding. The path `-` stands for standard input.
pub fn read_text_parts(path: &Path) -> anyhow::Result<Vec<TextPart>> {
    let source: ByteStream = if is_stdin(path) {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path)?)
    };
    let opened = unpack::open(source).map_err(anyhow::Error::msg)?;

    let mut bytes = Vec::new();
    opened
        .bytes
        .take(limits::MAX_BUFFERED_BYTES + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limits::MAX_BUFFERED_BYTES {
        bail!(
            "it is larger than the limit of {} MiB",
            limits::MAX_BUFFERED_BYTES >> 20
        );
    }

    if let FileKind::Container(container) = opened.kind {
        return read_members(container, bytes);
    }
    Ok(vec![TextPart {
        name: String::new(),
        text: decode::decode_file(bytes),
        is_sheet: false,
    }])
}

/// Returns one part for each member of the archive or workbook in `bytes`.
fn read_members(container: Container, bytes: Vec<u8>) -> anyhow::Result<Vec<TextPart>> {
    let is_workbook = memchr::memmem::find(&bytes, b"xl/workbook.xml").is_some();
    let packed = ContainerInput::Stream(Box::new(Cursor::new(bytes)));
    let pieces = unpack::walk(
        container,
        packed,
        String::new(),
        UnpackGauge::default(),
        limits::MAX_BUFFERED_BYTES,
        None,
    )?;

    let mut parts = Vec::new();
    let mut name = String::new();
    let mut text = Vec::new();
    for piece in pieces {
        match piece {
            Piece::Start(member) => name = member.trim_start_matches('/').into(),
            Piece::Text(more) => text.extend(more),
            Piece::End(None) => {
                let text = decode::decode_file(mem::take(&mut text));
                parts.push(TextPart {
                    name: mem::take(&mut name),
                    text,
                    is_sheet: is_workbook,
                });
            }
            Piece::End(Some(cause))
            | Piece::Unreadable(_, cause)
            | Piece::Problem { cause, .. } => {
                bail!(cause)
            }
            Piece::Skipped(_) => {}
        }
    }
    Ok(parts)
}
