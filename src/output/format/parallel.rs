//! Formats many items on all cores, and writes them in order.
//!
//! Formatted text waits in memory until its turn comes. One item can be megabytes long, so there is a
//! limit on what may wait, past which items are formatted one at a time.

use rayon::prelude::*;
use std::{
    io::{self, Write},
    sync::atomic::{AtomicUsize, Ordering},
};

/// How many items are formatted before any of them is written.
const BATCH_ITEMS: usize = 2048;
/// How many consecutive items one thread formats into one buffer.
const CHUNK_ITEMS: usize = 32;
/// A typical item is shorter than this.
const EXPECTED_ITEM_BYTES: usize = 1024;
/// Once this much waits to be written, the rest of the batch is formatted one item at a time.
const MAX_WAITING_BYTES: usize = 8 << 20;

/// The text of the first items of a chunk.
struct FormattedChunk<'a, T> {
    bytes: Vec<u8>,
    /// The items that were not formatted, because too much was waiting.
    remaining: &'a [T],
}

/// Writes what `format` appends for each item, in the order of the items.
pub fn write_in_parallel<T: Sync>(
    out: &mut dyn Write,
    mut items: impl Iterator<Item = T>,
    format: impl Fn(&mut Vec<u8>, &T) -> io::Result<()> + Sync,
) -> io::Result<()> {
    loop {
        let batch: Vec<T> = items.by_ref().take(BATCH_ITEMS).collect();
        write_batch(out, &batch, &format)?;
        if batch.len() < BATCH_ITEMS {
            return Ok(());
        }
    }
}

fn write_batch<T: Sync>(
    out: &mut dyn Write,
    batch: &[T],
    format: &(impl Fn(&mut Vec<u8>, &T) -> io::Result<()> + Sync),
) -> io::Result<()> {
    let waiting_bytes = AtomicUsize::new(0);
    let chunks: Vec<FormattedChunk<'_, T>> = batch
        .par_chunks(CHUNK_ITEMS)
        .map(|chunk| format_chunk(chunk, &waiting_bytes, format))
        .collect::<io::Result<_>>()?;

    for FormattedChunk {
        mut bytes,
        remaining,
    } in chunks
    {
        out.write_all(&bytes)?;
        for item in remaining {
            bytes.clear();
            format(&mut bytes, item)?;
            out.write_all(&bytes)?;
        }
    }
    Ok(())
}

fn format_chunk<'a, T>(
    mut remaining: &'a [T],
    waiting_bytes: &AtomicUsize,
    format: &impl Fn(&mut Vec<u8>, &T) -> io::Result<()>,
) -> io::Result<FormattedChunk<'a, T>> {
    let mut bytes = Vec::with_capacity(remaining.len() * EXPECTED_ITEM_BYTES);
    while waiting_bytes.load(Ordering::Relaxed) < MAX_WAITING_BYTES
        && let Some(item) = remaining.split_off_first()
    {
        let length_before = bytes.len();
        format(&mut bytes, item)?;
        waiting_bytes.fetch_add(bytes.len() - length_before, Ordering::Relaxed);
    }
    Ok(FormattedChunk { bytes, remaining })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Notes the first byte of each item, and how many items were ever formatted but not yet written.
    struct Recorder<'a> {
        formatted: &'a AtomicUsize,
        written: Vec<u8>,
        most_waiting: usize,
    }

    impl Write for Recorder<'_> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            let waiting = self.formatted.load(Ordering::Relaxed) - self.written.len();
            self.most_waiting = self.most_waiting.max(waiting);
            self.written.extend(bytes.iter().step_by(MAX_WAITING_BYTES));
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    #[test]
    fn large_items_are_written_in_order_and_few_wait() {
        let count = 100;
        let formatted = AtomicUsize::new(0);
        let mut out = Recorder {
            formatted: &formatted,
            written: Vec::new(),
            most_waiting: 0,
        };
        let format = |bytes: &mut Vec<u8>, &item: &u8| {
            formatted.fetch_add(1, Ordering::Relaxed);
            bytes.write_all(&vec![item; MAX_WAITING_BYTES])
        };

        write_in_parallel(&mut out, 0..count, format).unwrap();

        assert_eq!(out.written, (0..count).collect::<Vec<_>>());
        assert!(
            out.most_waiting <= usize::from(count) / CHUNK_ITEMS + 2,
            "{} waited",
            out.most_waiting
        );
    }
}
