//! Holds the bytes of a file that have been read but not yet parsed.
//!
//! UTF-16 is converted to UTF-8 on the way in. Parsed events point into the buffer instead of being
//! copied, so after parsing the whole allocation is *detached* for their batch, and only the
//! unparsed tail is copied to a new one. The buffer starts small, so that the first events reach
//! the screen at once, and grows while the input keeps filling it.

use crate::{source::dump::decode::Encoding, store::BATCH_BYTES};
use std::{
    io::{self, Read},
    mem,
    time::{Duration, Instant},
};

/// The free space at the start of a block that is read outside the stream. It takes the start of
/// the record that the previous block ended in.
pub const BLOCK_HEADROOM: usize = 32 << 10;

const MIN_BUFFER_BYTES: usize = 64 << 10;

/// A buffer that was well used is followed by one that is this many times as large.
const GROWTH_FACTOR: usize = 4;

/// How long events that trickle in may wait for a fuller batch.
const MAX_BATCH_DELAY: Duration = Duration::from_millis(50);

/// The state of an input after a read.
#[derive(Debug, PartialEq)]
pub enum Flow {
    /// There may be more to read now.
    Open,
    /// A pipe has nothing to read at present.
    Quiet,
    /// The input is at its end, at least for now.
    Drained,
}

/// The read buffer of one file.
pub struct StreamBuffer {
    bytes: Vec<u8>,
    /// The offset of the first unparsed byte. It is zero except in a block that was read elsewhere.
    start: usize,
    /// The offset at which the data ends. The rest of `bytes` is space for the next read.
    filled: usize,
    encoding: Encoding,
}

impl StreamBuffer {
    /// Creates an empty buffer for input in `encoding`.
    pub fn new(encoding: Encoding) -> Self {
        Self {
            bytes: Vec::new(),
            start: 0,
            filled: 0,
            encoding,
        }
    }

    /// Returns the buffer up to the end of its data, which begins at [`StreamBuffer::start`].
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.filled]
    }

    /// Returns the offset of the first unparsed byte.
    pub fn start(&self) -> usize {
        self.start
    }

    /// Returns the encoding of the input, as far as it has been detected.
    pub fn encoding(&self) -> &Encoding {
        &self.encoding
    }

    /// Frees the space for the next read.
    pub fn shrink(&mut self) {
        self.bytes.truncate(self.filled);
        self.bytes.shrink_to_fit();
    }

    /// Reads until the buffer is full or `reader` pauses. Bytes read before an error are kept.
    pub fn fill(&mut self, reader: &mut impl Read) -> io::Result<Flow> {
        let started = Instant::now();
        let old_end = self.filled;
        let size = self.bytes.len().max(MIN_BUFFER_BYTES).max(self.filled * 2);
        self.bytes.resize(size, 0);

        let result = loop {
            let has_new_bytes = self.filled > old_end;
            if self.filled == size || (has_new_bytes && started.elapsed() > MAX_BATCH_DELAY) {
                break Ok(Flow::Open);
            }
            match reader.read(&mut self.bytes[self.filled..]) {
                Ok(0) => break Ok(Flow::Drained),
                Ok(count) => self.filled += count,
                Err(error) => match error.kind() {
                    io::ErrorKind::Interrupted => {}
                    io::ErrorKind::WouldBlock if has_new_bytes => break Ok(Flow::Open),
                    io::ErrorKind::WouldBlock => break Ok(Flow::Quiet),
                    _ => break Err(error),
                },
            }
        };

        self.transcode_from(old_end);
        result
    }

    /// Copies `bytes` to the end of the data.
    pub fn append(&mut self, bytes: &[u8]) {
        let old_end = self.filled;
        self.bytes.truncate(old_end);
        self.bytes.extend_from_slice(bytes);
        self.filled = self.bytes.len();
        self.transcode_from(old_end);
    }

    /// Copies what follows the headroom of `block` to the end of the data.
    pub fn append_block(&mut self, block: &[u8]) {
        self.append(&block[BLOCK_HEADROOM..]);
    }

    /// Makes `block` the buffer, after copying the present data into its headroom. The data must
    /// fit there, and the input must not need transcoding.
    pub fn continue_in(&mut self, mut block: Vec<u8>) {
        let start = BLOCK_HEADROOM - self.filled;
        block[start..BLOCK_HEADROOM].copy_from_slice(self.bytes());

        self.start = start;
        self.filled = block.len();
        self.bytes = block;
    }

    /// Drops the bytes before `parsed_end`, and keeps the allocation.
    pub fn discard_until(&mut self, parsed_end: usize) {
        self.bytes.copy_within(parsed_end..self.filled, 0);
        self.start = 0;
        self.filled -= parsed_end;
    }

    /// Returns the present allocation, and moves the bytes from `parsed_end` on to a new one that
    /// is sized for the next read. `spare_buffer` is asked for one of the full size.
    pub fn detach(
        &mut self,
        parsed_end: usize,
        spare_buffer: impl FnOnce() -> Option<Vec<u8>>,
    ) -> Vec<u8> {
        // More than a third of it was filled, and it is not a block that was read elsewhere.
        let was_well_used = self.start == 0 && self.filled * 3 > self.bytes.len();
        let size = if was_well_used {
            (self.bytes.len() * GROWTH_FACTOR).min(BATCH_BYTES)
        } else {
            0
        };
        let next = if size == BATCH_BYTES {
            spare_buffer().unwrap_or_default()
        } else {
            Vec::new()
        };
        self.move_tail_to(next, size, parsed_end)
    }

    /// Does the same as [`StreamBuffer::detach`], but allocates no space for another read.
    pub fn detach_last(&mut self, parsed_end: usize) -> Vec<u8> {
        self.move_tail_to(Vec::new(), 0, parsed_end)
    }

    /// Makes `next` the buffer, with at least `size` bytes. Returns the previous allocation.
    fn move_tail_to(&mut self, mut next: Vec<u8>, size: usize, parsed_end: usize) -> Vec<u8> {
        let tail = &self.bytes[parsed_end..self.filled];
        next.resize(size.max(tail.len()), 0);
        next[..tail.len()].copy_from_slice(tail);

        self.start = 0;
        self.filled = tail.len();
        mem::replace(&mut self.bytes, next)
    }

    /// Converts the data from `offset` on to UTF-8, if the input is UTF-16.
    fn transcode_from(&mut self, offset: usize) {
        self.filled = self
            .encoding
            .transcode(&mut self.bytes, offset..self.filled);
    }
}
