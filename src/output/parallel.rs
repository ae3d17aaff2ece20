//! Words many items on all cores, and writes them in order.

use rayon::prelude::*;
use std::{
    io::{self, Write},
    sync::atomic::{AtomicUsize, Ordering},
};

/// How many items are worded at a time, and how many of them by one thread in a run.
const STRETCH: usize = 2048;
const RUN: usize = 32;
/// Once this much waits to be written, the rest of the stretch is worded one item at a time.
const MOST_WAITING_BYTES: usize = 8 << 20;

pub fn write_in_parallel<T: Sync>(
    out: &mut impl Write,
    mut items: impl Iterator<Item = T>,
    word: impl Fn(&mut Vec<u8>, &T) -> io::Result<()> + Sync,
) -> io::Result<()> {
    loop {
        let (stretch, waiting): (Vec<T>, _) = (items.by_ref().take(STRETCH).collect(), AtomicUsize::new(0));
        let worded = stretch.par_chunks(RUN).map(|mut rest| {
            let mut bytes = Vec::with_capacity(RUN << 10);
            while waiting.load(Ordering::Relaxed) < MOST_WAITING_BYTES
                && let Some(item) = rest.split_off_first()
            {
                let before = bytes.len();
                word(&mut bytes, item)?;
                waiting.fetch_add(bytes.len() - before, Ordering::Relaxed);
            }
            Ok((bytes, rest))
        });
        for (mut bytes, rest) in worded.collect::<io::Result<Vec<_>>>()? {
            out.write_all(&bytes)?;
            for item in rest {
                bytes.clear();
                word(&mut bytes, item)?;
                out.write_all(&bytes)?;
            }
        }
        if stretch.len() < STRETCH {
            return Ok(());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_items_are_written_in_order_and_few_wait() {
        struct Counter<'a>(&'a AtomicUsize, Vec<u8>, usize);
        impl Write for Counter<'_> {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                self.2 = self.2.max(self.0.load(Ordering::Relaxed) - self.1.len());
                self.1.extend(bytes.iter().step_by(MOST_WAITING_BYTES));
                Ok(bytes.len())
            }
            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }
        let (worded, count) = (AtomicUsize::new(0), 100);
        let mut out = Counter(&worded, Vec::new(), 0);
        let word = |bytes: &mut Vec<u8>, &item: &u8| {
            worded.fetch_add(1, Ordering::Relaxed);
            bytes.write_all(&vec![item; MOST_WAITING_BYTES])
        };
        write_in_parallel(&mut out, 0..count, word).unwrap();
        assert_eq!(out.1, (0..count).collect::<Vec<_>>());
        assert!(out.2 <= usize::from(count) / RUN + 2, "{} waited", out.2);
    }
}
