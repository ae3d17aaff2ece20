//! Reads part of a file with positioned reads, so that several threads can share one handle.

use std::{
    fs::File,
    io::{self, Read},
    ops::Range,
};

/// As the end of a range, this stands for the end of the file, wherever that is.
pub const END_OF_FILE: u64 = u64::MAX;

/// A reader for one byte range of a file.
pub struct FilePart<'a> {
    file: &'a File,
    remaining: Range<u64>,
}

impl<'a> FilePart<'a> {
    /// Creates a reader that stops at the end of `range` or of the file, whichever comes first.
    pub fn new(file: &'a File, range: Range<u64>) -> Self {
        Self {
            file,
            remaining: range,
        }
    }
}

impl Read for FilePart<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let offset = self.remaining.start;
        let length = (self.remaining.end - offset).min(out.len() as u64) as usize;

        #[cfg(unix)]
        let count = std::os::unix::fs::FileExt::read_at(self.file, &mut out[..length], offset)?;
        #[cfg(windows)]
        let count =
            std::os::windows::fs::FileExt::seek_read(self.file, &mut out[..length], offset)?;

        self.remaining.start += count as u64;
        Ok(count)
    }
}
