//! Turns an I/O error into a message that names its likely cause.
//!
//! Decompressors report damage through the same error type as the file system does. So the caller says which of the two
//! it was reading from, and an error that has an OS code is never blamed on the data.

use std::io;

/// The cause to report when compressed data ends early.
pub const TRUNCATED_COMPRESSED_DATA: &str =
    "the compressed data is cut short, so later events are missing";

/// Returns the message for an error in reading a file. `is_compressed` says whether a decompressor was in use.
pub fn describe_read_error(error: &io::Error, is_compressed: bool) -> String {
    match error.kind() {
        io::ErrorKind::QuotaExceeded => error.to_string(),
        // A zip member's method is checked only when it is first read.
        io::ErrorKind::Unsupported if error.raw_os_error().is_none() => {
            format!(
                "it cannot be unpacked ({error}): unpack it with another program, and open that"
            )
        }
        io::ErrorKind::UnexpectedEof if is_compressed => TRUNCATED_COMPRESSED_DATA.into(),
        _ if is_compressed && error.raw_os_error().is_none() => {
            format!("the compressed data is damaged ({error}), so events may be missing or wrong")
        }
        io::ErrorKind::NotFound => "no such file or folder".into(),
        io::ErrorKind::PermissionDenied => "permission to read it is denied".into(),
        _ => format!("cannot be read: {error}"),
    }
}

/// Returns the message for an error in reading straight from the file system, without a decompressor.
pub fn describe_file_error(error: &io::Error) -> String {
    describe_read_error(error, false)
}

/// Returns the message for an error in reading from a decompressor or an archive.
pub fn describe_unpack_error(error: &io::Error) -> String {
    describe_read_error(error, true)
}
