//! Stops a *bomb*, which is a small file that unpacks to an enormous size.
//!
//! A real dump may be of any size, so the total is not limited. The limit is on the bytes that are unpacked without an
//! event among them, which holds however the members of a bomb are nested.

use crate::limits;
use std::{
    io::{self, Read},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

/// Counts the bytes that have been unpacked since the last event. Its clones share the count.
#[derive(Clone, Default)]
pub struct UnpackGauge {
    bytes: Arc<AtomicU64>,
}

impl UnpackGauge {
    /// Restarts the count. The reader calls this when it has found an event.
    pub fn reset(&self) {
        self.bytes.store(0, Ordering::Relaxed);
    }

    /// Returns whether the count has passed the limit.
    pub fn is_exceeded(&self) -> bool {
        self.bytes.load(Ordering::Relaxed) > limits::MAX_UNPACKED_BYTES_WITHOUT_EVENT
    }

    /// Adds to the count. Past the limit, returns an error of the kind `QuotaExceeded` with a message for the user.
    pub fn add(&self, bytes: usize) -> io::Result<()> {
        self.bytes.fetch_add(bytes as u64, Ordering::Relaxed);
        if !self.is_exceeded() {
            return Ok(());
        }
        let cause = format!(
            "given up: no event in {} MiB that were unpacked, which is the limit",
            limits::MAX_UNPACKED_BYTES_WITHOUT_EVENT >> 20
        );
        Err(io::Error::new(io::ErrorKind::QuotaExceeded, cause))
    }
}

/// A reader that adds what it reads to a gauge, and fails once that is exceeded.
pub struct GaugedReader<R> {
    inner: R,
    gauge: UnpackGauge,
}

impl<R> GaugedReader<R> {
    /// Returns a reader that counts the bytes of `inner` on `gauge`.
    pub fn new(inner: R, gauge: &UnpackGauge) -> Self {
        Self {
            inner,
            gauge: gauge.clone(),
        }
    }
}

impl<R: Read> Read for GaugedReader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(out)?;
        self.gauge.add(count)?;
        Ok(count)
    }
}
