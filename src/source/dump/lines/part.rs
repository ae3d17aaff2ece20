//! Reads a part of a file by its offsets, so that several threads can share the file.

use std::{
    fs::File,
    io::{self, Read},
    ops::Range,
};

pub struct FilePart<'a> {
    file: &'a File,
    rest: Range<u64>,
}

impl<'a> FilePart<'a> {
    pub fn new(file: &'a File, bytes: Range<u64>) -> Self {
        Self { file, rest: bytes }
    }
}

impl Read for FilePart<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let most = (self.rest.end - self.rest.start).min(out.len() as u64) as usize;
        #[cfg(unix)]
        let count =
            std::os::unix::fs::FileExt::read_at(self.file, &mut out[..most], self.rest.start)?;
        #[cfg(windows)]
        let count =
            std::os::windows::fs::FileExt::seek_read(self.file, &mut out[..most], self.rest.start)?;
        self.rest.start += count as u64;
        Ok(count)
    }
}
