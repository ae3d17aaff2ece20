//! What a file is, by its first bytes.

#[derive(Clone, Copy, PartialEq)]
pub enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

/// A file that holds other files, or rows that are not text.
#[derive(Clone, Copy, PartialEq)]
pub enum Container {
    /// A workbook is one too.
    Zip,
    Tar,
    Parquet,
}

#[derive(Clone, Copy, PartialEq)]
pub enum FileKind {
    Text,
    Compressed(Compression),
    Container(Container),
    /// It may hold events that cannot be read. What it is, and what to do about it.
    Unsupported(&'static str),
    /// It holds no events.
    Foreign(&'static str),
}

impl FileKind {
    /// `head` is the first four bytes, and as many more as are at hand.
    pub fn of(head: &[u8]) -> Self {
        let has = |text: &[u8]| memchr::memmem::find(head, text).is_some();
        match head {
            [0x1f, 0x8b, ..] => Self::Compressed(Compression::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                Self::Compressed(Compression::Zstd)
            }
            [0xfd, b'7', b'z', b'X', ..] => Self::Compressed(Compression::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Self::Compressed(Compression::Bzip2),
            [b'P', b'K', 3 | 5, ..] if has(b"opendocument") => {
                Self::Unsupported("this is an OpenDocument file: save it as .xlsx or CSV")
            }
            [b'P', b'K', 3 | 5, ..] => Self::Container(Container::Zip),
            [b'P', b'A', b'R', b'1', ..] => Self::Container(Container::Parquet),
            _ if head.get(257..262) == Some(b"ustar") && head[..257].contains(&0) => {
                Self::Container(Container::Tar)
            }
            [b'P', b'A', b'R', b'E', 0..0x20, ..] => {
                Self::Unsupported("this Parquet file is encrypted: decrypt it first")
            }
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Self::Unsupported(
                "this workbook is encrypted with a password, or is an old .xls: save it as .xlsx without one, or as CSV",
            ),
            _ if [
                &b"-----BEGIN PGP MESSAGE"[..],
                b"age-encryption.org/",
                b"Salted__",
            ]
            .iter()
            .any(|start| head.starts_with(start)) =>
            {
                Self::Unsupported("this file is encrypted: decrypt it, and pipe that in")
            }
            [b'7', b'z', 0xbc, 0xaf, ..] | [b'R', b'a', b'r', b'!', ..] => Self::Unsupported(
                "this is a 7z or RAR archive: unpack it, or pack it as zip or tar",
            ),
            [0x04, 0x22, 0x4d, 0x18, ..] => Self::Unsupported(
                "this is compressed with LZ4: pipe it in, as in `lz4 -dc FILE | consent-explorer`",
            ),
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                Self::Unsupported("this is UTF-32 text: save it as UTF-8")
            }
            [b'%', b'P', b'D', b'F', ..] => {
                Self::Foreign("this is a PDF: export the report as CSV instead")
            }
            [0x89, b'P', b'N', b'G', ..]
            | [0xff, 0xd8, 0xff, ..]
            | [0x7f, b'E', b'L', b'F', ..] => Self::Foreign("this is a picture or a program"),
            [b'<' | b'#', ..] if has(b"Consent evidence report") => {
                Self::Foreign("this is a report, not a dump: keep reports out of a folder of dumps")
            }
            _ => Self::Text,
        }
    }
}
