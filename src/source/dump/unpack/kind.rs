//! Identifies a file by its first bytes, and never by its name.
//!
//! Some formats that cannot be read are recognised too, so that the user is told what to do with them. Whatever is not
//! recognised is assumed to be text.

/// A compression format that can be read.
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
    /// A zip archive or an xlsx workbook.
    Zip,
    Tar,
    Parquet,
}

/// What a file is.
#[derive(Clone, Copy, PartialEq)]
pub enum FileKind {
    Text,
    Compressed(Compression),
    Container(Container),
    /// It may hold events, but cannot be read. The message says what it is, and what to do about it.
    Unsupported(&'static str),
    /// It cannot hold events. The message says what it is.
    Foreign(&'static str),
}

/// A tar archive has its signature at this offset, after the name and the metadata of its first member.
const TAR_SIGNATURE_OFFSET: usize = 257;
/// The starts of files that PGP, age and `openssl enc` have encrypted.
const ENCRYPTED_STARTS: [&[u8]; 3] = [
    b"-----BEGIN PGP MESSAGE",
    b"age-encryption.org/",
    b"Salted__",
];

impl FileKind {
    /// Identifies a file from `head`, which is its first four bytes and as many more as have been read.
    pub fn detect(head: &[u8]) -> Self {
        if let Some(compression) = detect_compression(head) {
            Self::Compressed(compression)
        } else if is_zip(head) && contains(head, b"opendocument") {
            Self::Unsupported("this is an OpenDocument file: save it as .xlsx or CSV")
        } else if let Some(container) = detect_container(head) {
            Self::Container(container)
        } else if let Some(cause) = describe_unsupported(head) {
            Self::Unsupported(cause)
        } else if let Some(cause) = describe_foreign(head) {
            Self::Foreign(cause)
        } else {
            Self::Text
        }
    }
}

fn detect_compression(head: &[u8]) -> Option<Compression> {
    match head {
        [0x1f, 0x8b, ..] => Some(Compression::Gzip),
        // An ordinary frame, or a skippable one.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Some(Compression::Zstd)
        }
        [0xfd, b'7', b'z', b'X', ..] => Some(Compression::Xz),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Compression::Bzip2),
        _ => None,
    }
}

fn detect_container(head: &[u8]) -> Option<Container> {
    if is_zip(head) {
        Some(Container::Zip)
    } else if head.starts_with(b"PAR1") {
        Some(Container::Parquet)
    } else if is_tar(head) {
        Some(Container::Tar)
    } else {
        None
    }
}

fn is_zip(head: &[u8]) -> bool {
    matches!(head, [b'P', b'K', 3 | 5, ..])
}

fn is_tar(head: &[u8]) -> bool {
    // Text could have the signature by chance, but not the zeros that pad the fields before it.
    head.split_at_checked(TAR_SIGNATURE_OFFSET)
        .is_some_and(|(fields, rest)| rest.starts_with(b"ustar") && fields.contains(&0))
}

fn describe_unsupported(head: &[u8]) -> Option<&'static str> {
    if ENCRYPTED_STARTS.iter().any(|start| head.starts_with(start)) {
        return Some("this file is encrypted: decrypt it, and pipe that in");
    }
    Some(match head {
        [b'P', b'A', b'R', b'E', 0..0x20, ..] => "this Parquet file is encrypted: decrypt it first",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "this workbook is encrypted with a password, or is an old .xls: save it as .xlsx without one, or as CSV"
        }
        [b'7', b'z', 0xbc, 0xaf, ..] | [b'R', b'a', b'r', b'!', ..] => {
            "this is a 7z or RAR archive: unpack it, or pack it as zip or tar"
        }
        [0x04, 0x22, 0x4d, 0x18, ..] => {
            "this is compressed with LZ4: pipe it in, as in `lz4 -dc FILE | consent-explorer`"
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "this is UTF-32 text: save it as UTF-8",
        _ => return None,
    })
}

fn describe_foreign(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [b'%', b'P', b'D', b'F', ..] => "this is a PDF: export the report as CSV instead",
        // PNG, JPEG and ELF.
        [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, 0xff, ..] | [0x7f, b'E', b'L', b'F', ..] => {
            "this is a picture or a program"
        }
        [b'<' | b'#', ..] if contains(head, b"Consent evidence report") => {
            "this is a report, not a dump: keep reports out of a folder of dumps"
        }
        _ => return None,
    })
}

fn contains(head: &[u8], text: &[u8]) -> bool {
    memchr::memmem::find(head, text).is_some()
}
