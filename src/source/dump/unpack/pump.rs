//! Reads a stream on a background thread.
//!
//! This costs a copy of each chunk. In return, decompression runs in parallel with parsing, and an idle pipe cannot
//! hold back the events that have already arrived.

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use std::{
    io::{self, Cursor, Read},
    time::Duration,
};

const CHUNK_BYTES: usize = 256 << 10;
const MAX_QUEUED_CHUNKS: usize = 16;
/// The first timeout is short, so that events are shown promptly. Later ones are longer, to save wake-ups.
const ACTIVE_TIMEOUT: Duration = Duration::from_millis(10);
const IDLE_TIMEOUT: Duration = Duration::from_millis(250);

/// A reader whose input is read on another thread. It returns `WouldBlock` if nothing arrives within a short timeout.
pub struct BackgroundReader {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current_chunk: Cursor<Vec<u8>>,
    /// Whether the last wait for a chunk ended without one.
    is_idle: bool,
}

impl BackgroundReader {
    /// Starts a thread that reads `bytes` until they end or fail, or until this reader has been dropped.
    pub fn new(bytes: Box<dyn Read + Send>) -> Self {
        let (sender, chunks) = bounded(MAX_QUEUED_CHUNKS);
        std::thread::spawn(move || send_chunks(bytes, &sender));
        Self {
            chunks,
            current_chunk: Cursor::default(),
            is_idle: false,
        }
    }
}

fn send_chunks(mut bytes: impl Read, sender: &Sender<io::Result<Vec<u8>>>) {
    let mut buffer = vec![0; CHUNK_BYTES];
    loop {
        let chunk = match bytes.read(&mut buffer) {
            Ok(0) => return,
            Ok(count) => Ok(buffer[..count].to_vec()),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => Err(error),
        };
        let is_last = chunk.is_err();
        if sender.send(chunk).is_err() || is_last {
            return;
        }
    }
}

impl Read for BackgroundReader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let chunk_length = self.current_chunk.get_ref().len() as u64;
        if self.current_chunk.position() == chunk_length {
            let timeout = if self.is_idle {
                IDLE_TIMEOUT
            } else {
                ACTIVE_TIMEOUT
            };
            let received = self.chunks.recv_timeout(timeout);
            self.is_idle = received.is_err();
            match received {
                Ok(chunk) => self.current_chunk = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => return Err(io::ErrorKind::WouldBlock.into()),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
            }
        }
        self.current_chunk.read(out)
    }
}
