//! Tracks how far a followed file has been read, and detects when it has been rewritten.
//!
//! The length of a file is not enough for that, because it may be truncated and grow past its old
//! length between two polls. So the last bytes that were read, the *tail*, are kept and compared
//! with the file. A rewrite that leaves the same tail at the same offset is not detected.

use crate::source::dump::unpack::ByteStream;
use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
};

const MAX_TAIL_BYTES: usize = 2048;

/// Returns up to `length` bytes from `offset` on. This moves the file's cursor.
pub fn read_at(mut file: &File, offset: u64, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(offset))?;
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// How much of a file has been read.
#[derive(Default)]
pub struct FollowPosition {
    /// The number of bytes that have been read from the file on disk.
    pub offset: u64,
    /// The last bytes before `offset`.
    tail: Vec<u8>,
    /// For a compressed file, the number of decompressed bytes that have been parsed.
    pub decompressed_bytes: u64,
}

impl FollowPosition {
    /// Returns whether the bytes that were read last are no longer in `file`.
    pub fn was_rewritten(&self, file: &File) -> io::Result<bool> {
        let length = self.tail.len() as u64;
        Ok(read_at(file, self.offset - length, length)? != self.tail)
    }

    /// Marks the first `length` bytes of `file` as read.
    pub fn move_to(&mut self, file: &File, length: u64) -> io::Result<()> {
        let tail_start = length.saturating_sub(MAX_TAIL_BYTES as u64);
        self.tail = read_at(file, tail_start, length - tail_start)?;
        self.offset = tail_start + self.tail.len() as u64;
        Ok(())
    }

    /// Returns a reader for the bytes of `file` after this position. Reading moves the position.
    pub fn read_appended<'a>(&'a mut self, mut file: &'a File) -> io::Result<AppendedBytes<'a>> {
        file.seek(SeekFrom::Start(self.offset))?;
        Ok(AppendedBytes {
            file,
            position: self,
        })
    }

    fn advance(&mut self, bytes: &[u8]) {
        self.offset += bytes.len() as u64;

        let new_tail = &bytes[bytes.len().saturating_sub(MAX_TAIL_BYTES)..];
        self.tail.extend_from_slice(new_tail);
        let excess = self.tail.len().saturating_sub(MAX_TAIL_BYTES);
        self.tail.drain(..excess);
    }
}

/// Reads an uncompressed file from a [`FollowPosition`], and keeps that position up to date.
pub struct AppendedBytes<'a> {
    file: &'a File,
    position: &'a mut FollowPosition,
}

impl Read for AppendedBytes<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(out)?;
        self.position.advance(&out[..count]);
        Ok(count)
    }
}

/// Reads compressed data that may be only partly written, and treats a sudden end as a normal one.
pub struct PartialDecoder {
    decoder: ByteStream,
    /// The number of decompressed bytes that have been read.
    pub bytes_read: u64,
    /// Whether the compressed data ended before it was complete.
    pub is_truncated: bool,
}

impl PartialDecoder {
    /// Wraps `decoder`, which must be at the start of its data.
    pub fn new(decoder: ByteStream) -> Self {
        Self {
            decoder,
            bytes_read: 0,
            is_truncated: false,
        }
    }
}

impl Read for PartialDecoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.decoder.read(out) {
            Ok(count) => {
                self.bytes_read += count as u64;
                Ok(count)
            }
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                self.is_truncated = true;
                Ok(0)
            }
            Err(error) => Err(error),
        }
    }
}
