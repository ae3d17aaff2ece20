//! Reading on a thread of its own.

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};
use std::{
    io::{self, Cursor, Read},
    time::Duration,
};

/// Reads on a thread of its own, so that decompression runs beside parsing, and a quiet pipe gives
/// `WouldBlock` rather than holding back the events that have come.
pub struct Pump {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: Cursor<Vec<u8>>,
    was_quiet: bool,
}

impl Pump {
    pub fn new(mut bytes: Box<dyn Read + Send>) -> Self {
        let (sender, chunks) = bounded(16);
        std::thread::spawn(move || {
            let mut buffer = vec![0; 256 << 10];
            loop {
                let chunk = match bytes.read(&mut buffer) {
                    Ok(0) => return,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    outcome => outcome.map(|count| buffer[..count].to_vec()),
                };
                let is_last = chunk.is_err();
                if sender.send(chunk).is_err() || is_last {
                    return;
                }
            }
        });
        Self {
            chunks,
            chunk: Cursor::default(),
            was_quiet: false,
        }
    }
}

impl Read for Pump {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.chunk.position() == self.chunk.get_ref().len() as u64 {
            let patience = Duration::from_millis(if self.was_quiet { 250 } else { 10 });
            let chunk = self.chunks.recv_timeout(patience);
            self.was_quiet = chunk.is_err();
            match chunk {
                Ok(chunk) => self.chunk = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => return Err(io::ErrorKind::WouldBlock.into()),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
            }
        }
        self.chunk.read(out)
    }
}
