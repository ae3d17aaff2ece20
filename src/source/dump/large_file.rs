//! Reads a large file of any format on all cores, one block at a time.
//!
//! Each thread reads a block, parses it when its turn comes, and then builds the block's *segment*,
//! which is the form in which the store holds events. Reading and parsing stay serial and in file
//! order, so this works for records that span blocks. Only the building runs in parallel, and no
//! block has to move to another core's cache.

use super::{
    reader::{InputEnd, Reader, StreamStatus},
    stream::{BLOCK_HEADROOM, Flow, Stream},
};
use crate::{
    source::{Closed, Feed, feed::core_count},
    store::BATCH_BYTES,
};
use std::{
    io::{self, Read},
    path::Path,
    sync::Mutex,
    thread,
};

/// Does the same as [`Reader::drain`] on several threads. The reader must not be live.
pub fn read(
    reader: &mut Reader<'_>,
    path: &Path,
    stream: &mut Stream,
    file: impl Read + Send,
    ending: InputEnd,
) -> Result<StreamStatus, Closed> {
    let blocks = BlockPipeline {
        feed: reader.feed,
        path,
        ending,
        file: Mutex::new(file),
        parser: Mutex::new(Some(BlockParser { reader, stream })),
    };

    // These threads block on I/O and on each other, so they must not occupy rayon's pool.
    thread::scope(|scope| {
        let workers: Vec<_> = (1..core_count())
            .map(|_| scope.spawn(|| blocks.process_blocks()))
            .collect();

        let mut status = blocks.process_blocks()?;
        for worker in workers {
            let worker_status = worker.join().unwrap_or(Err(Closed))?;
            if worker_status == StreamStatus::GivenUp {
                status = StreamStatus::GivenUp;
            }
        }
        Ok(status)
    })
}

/// The state that the threads share.
struct BlockPipeline<'a, 'r, R> {
    feed: &'a Feed,
    path: &'a Path,
    ending: InputEnd,
    file: Mutex<R>,
    /// `None` once the file has ended or failed, which makes the other threads stop.
    parser: Mutex<Option<BlockParser<'a, 'r>>>,
}

/// The state that a thread needs exclusively while it parses a block.
struct BlockParser<'a, 'r> {
    reader: &'a mut Reader<'r>,
    stream: &'a mut Stream,
}

impl<R: Read> BlockPipeline<'_, '_, R> {
    /// Reads, parses and builds blocks until there are no more. Only the thread that gave the
    /// stream up returns [`StreamStatus::GivenUp`].
    fn process_blocks(&self) -> Result<StreamStatus, Closed> {
        let mut block = Vec::new();
        loop {
            let mut file = self.file.lock().map_err(|_| Closed)?;
            let read_result = fill_block(&mut block, &mut *file);

            // Taking the second lock before releasing the first keeps the blocks in order.
            let mut parser = self.parser.lock().map_err(|_| Closed)?;
            drop(file);
            let Some(BlockParser { reader, stream }) = parser.take() else {
                return Ok(StreamStatus::Usable);
            };
            stream.adopt_block(block);
            let flow = reader.parse(self.path, stream, read_result, self.ending);

            // The last batch owns the block. It takes its position in the feed now, but is built
            // only after the lock is released.
            let last_batch = reader.output.batches.pop();
            reader.flush()?;
            let build_segment = match last_batch {
                Some(batch) => Some(self.feed.reserve_history(batch)?),
                None => None,
            };
            if flow == Some(Flow::Open) {
                *parser = Some(BlockParser { reader, stream });
            }
            drop(parser);

            // Building returns the batch's buffer, which is reused for the next block.
            block = build_segment.map(|build| build()).unwrap_or_default();
            if flow.is_none() {
                return Ok(StreamStatus::GivenUp);
            }
        }
    }
}

/// Fills `block` from `file`, leaving [`BLOCK_HEADROOM`] bytes free at its start. Bytes that were
/// read before an error are kept.
fn fill_block(block: &mut Vec<u8>, file: &mut impl Read) -> io::Result<Flow> {
    block.reserve_exact(BATCH_BYTES.saturating_sub(block.len()));
    block.resize(BATCH_BYTES, 0);

    let mut filled = BLOCK_HEADROOM;
    let result = loop {
        match file.read(&mut block[filled..]) {
            Ok(0) if filled == BATCH_BYTES => break Ok(Flow::Open),
            Ok(0) => break Ok(Flow::Drained),
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => break Err(error),
        }
    };

    block.truncate(filled);
    result
}
