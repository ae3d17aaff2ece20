//! Measures how much of the input has been read, for the progress bar.
//!
//! Bytes are counted before decompression, because only the size on disk is known in advance. The
//! counter is atomic, because a file may be read on another thread than the one that parses it.

use std::{
    io::{self, Read},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

/// How much has been read of all the input files together.
#[derive(Default)]
pub struct InputProgress {
    bytes_read: Arc<AtomicU64>,
    /// The total size of the files. Pipes count as zero.
    pub total_bytes: u64,
}

impl InputProgress {
    /// Counts bytes that were not read through [`InputProgress::track`].
    pub fn add(&self, bytes: u64) {
        self.bytes_read.fetch_add(bytes, Ordering::Relaxed);
    }

    /// Wraps `inner`, so that every byte read from it counts as progress.
    pub fn track<R>(&self, inner: R) -> CountingReader<R> {
        CountingReader {
            inner,
            bytes_read: self.bytes_read.clone(),
        }
    }

    /// Returns the fraction that has been read, or `None` if the total size is zero or unknown.
    pub fn fraction(&self) -> Option<f64> {
        let bytes_read = self.bytes_read.load(Ordering::Relaxed);
        (self.total_bytes > 0).then(|| bytes_read as f64 / self.total_bytes as f64)
    }
}

/// A reader that adds the bytes it reads to an [`InputProgress`].
pub struct CountingReader<R> {
    inner: R,
    bytes_read: Arc<AtomicU64>,
}

impl<R: Read> Read for CountingReader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(out)?;
        self.bytes_read.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}
