//! What a file is by its first bytes: compressed, an archive or a workbook, or text.

mod pump;

pub use pump::Pump;

use flate2::read::MultiGzDecoder;
use std::io::{self, Cursor, Read};

pub type Bytes = Box<dyn Read + Send>;

/// So many bytes tell whether a file is compressed.
pub const MAGIC_BYTES: usize = 4;
pub const CUT_SHORT: &str = "the compressed data is cut short, so later events are missing";

#[derive(PartialEq)]
pub enum Container {
    Text,
    Gzip,
    Zstd,
    /// What it is, and what to do about it.
    Refused(&'static str),
}

impl Container {
    /// `head` is the first four bytes, and as many more as are at hand.
    pub fn of(head: &[u8]) -> Self {
        let has = |text: &[u8]| memchr::memmem::find(head, text).is_some();
        let workbook = "this is a spreadsheet workbook: save the sheet as CSV UTF-8 and open that";
        Self::Refused(match head {
            [0x1f, 0x8b, ..] => return Self::Gzip,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => return Self::Zstd,
            [b'P', b'K', 3 | 5, ..]
                if has(b"[Content_Types].xml")
                    || has(b"xl/")
                    || has(b"docProps/")
                    || has(b"opendocument") =>
            {
                workbook
            }
            [0xd0, 0xcf, 0x11, 0xe0, ..] => workbook,
            [b'P', b'K', 3 | 5, ..] => "this is a zip archive: unzip it and open the files or the folder",
            [0xfd, b'7', b'z', b'X', ..] => {
                "this is compressed with xz: pipe it in, as in `xz -dc FILE | consent-explorer`"
            }
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
                "this is compressed with bzip2: pipe it in, as in `bzip2 -dc FILE | consent-explorer`"
            }
            [b'7', b'z', 0xbc, 0xaf, ..] | [b'R', b'a', b'r', b'!', ..] => {
                "this is an archive: unpack it and open the files or the folder"
            }
            [b'P', b'A', b'R', b'1', ..] => "this is a Parquet file: export it as NDJSON or CSV",
            [b'%', b'P', b'D', b'F', ..] => "this is a PDF: export the report as CSV instead",
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "this is UTF-32 text: save it as UTF-8",
            _ if head.get(257..262) == Some(b"ustar") && head[..257].contains(&0) => {
                "this is a tar archive: unpack it and open the files or the folder"
            }
            [b'<' | b'#', ..] if has(b"Consent evidence report") => {
                "this is a report, not a dump: keep reports out of a folder of dumps"
            }
            _ => return Self::Text,
        })
    }
}

/// The text inside any layers of compression, and whether there were any.
pub fn open(mut bytes: Bytes) -> Result<(Bytes, bool), String> {
    for layer in 0..4 {
        let (mut head, mut filled) = (vec![0; 4096], 0);
        while filled < MAGIC_BYTES {
            match bytes.read(&mut head[filled..]) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(describe(&error, layer > 0)),
            }
        }
        head.truncate(filled);
        let container = Container::of(&head);
        let whole = Cursor::new(head).chain(bytes);
        bytes = match container {
            Container::Text => return Ok((Box::new(whole), layer > 0)),
            Container::Gzip => Box::new(MultiGzDecoder::new(whole)),
            Container::Zstd => Box::new(zstd::Decoder::new(whole).map_err(|error| describe(&error, true))?),
            Container::Refused(cause) => return Err(cause.into()),
        };
    }
    Err("it is compressed more times over than the limit of 3".into())
}

pub fn describe(error: &io::Error, is_compressed: bool) -> String {
    match error.kind() {
        io::ErrorKind::UnexpectedEof if is_compressed => CUT_SHORT.into(),
        _ if is_compressed && error.raw_os_error().is_none() => {
            format!("the compressed data is damaged ({error}), so events may be missing or wrong")
        }
        io::ErrorKind::NotFound => "no such file or folder".into(),
        io::ErrorKind::PermissionDenied => "permission to read it is denied".into(),
        _ => format!("cannot be read: {error}"),
    }
}
