//! Reads a large file of any form on all cores. Each thread reads a block, frames it when its turn comes, and
//! builds its segment. Framing stays in order, and no block has to cross to another core's cache.

use super::{
    reader::{InputEnd, Reader},
    stream::{Flow, HEADROOM, Stream},
};
use crate::{
    source::{Closed, Feed, feed::core_count},
    store::BATCH_BYTES,
};
use std::{
    io::{self, Read},
    path::Path,
    sync::Mutex,
};

/// Fills `block` after its headroom. What came before an error is kept.
fn fill(block: &mut Vec<u8>, file: &mut impl Read) -> io::Result<Flow> {
    block.reserve_exact(BATCH_BYTES.saturating_sub(block.len()));
    block.resize(BATCH_BYTES, 0);
    let mut filled = HEADROOM;
    let flow = loop {
        match file.read(&mut block[filled..]) {
            Ok(0) => {
                break Ok(if filled == BATCH_BYTES {
                    Flow::Open
                } else {
                    Flow::Drained
                });
            }
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => break Err(error),
        }
    };
    block.truncate(filled);
    flow
}

/// As [`Reader::drain`].
pub fn read(
    reader: &mut Reader<'_>,
    path: &Path,
    stream: &mut Stream,
    file: impl Read + Send,
    ending: InputEnd,
) -> Result<bool, Closed> {
    let (feed, file, framing): (&Feed, _, _) = (
        reader.feed,
        Mutex::new(file),
        Mutex::new(Some((reader, stream))),
    );
    let take_turns = || {
        let mut block = Vec::new();
        loop {
            let mut file = file.lock().map_err(|_| Closed)?;
            let flow = fill(&mut block, &mut *file);
            // Taking the second lock before leaving the first keeps the blocks in order.
            let mut turn = framing.lock().map_err(|_| Closed)?;
            drop(file);
            let Some((reader, stream)) = turn.take() else {
                return Ok(true);
            };
            stream.adopt(block);
            let flow = reader.frame(path, stream, flow, ending);
            let last = reader.output.batches.pop();
            reader.hand_on()?;
            let build = last
                .map(|batch| feed.history_built_here(batch))
                .transpose()?;
            *turn = (flow == Some(Flow::Open)).then_some((reader, stream));
            drop(turn);
            block = build.map(|build| build()).unwrap_or_default();
            if flow.is_none() {
                return Ok(false);
            }
        }
    };
    // These threads block on I/O and on each other, so they must not occupy rayon's pool.
    std::thread::scope(|scope| {
        let others: Vec<_> = (1..core_count()).map(|_| scope.spawn(take_turns)).collect();
        others.into_iter().fold(take_turns(), |outcome, other| {
            Ok(outcome? & other.join().unwrap_or(Err(Closed))?)
        })
    })
}
