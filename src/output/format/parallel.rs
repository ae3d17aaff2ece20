//! Words many items on all cores, and writes them in order.

use crate::parallel;
use std::{
    io::{self, Write},
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering},
};

/// How many items are worded at a time, and how many of them by one thread in a run.
const STRETCH: usize = 2048;
const RUN: usize = 32;
/// Once this much waits to be written, the rest of the stretch is worded one item at a time.
const MAX_WAITING_BYTES: usize = 8 << 20;

/// `warm` gets each item of a run before the first is worded: only in so short a loop do waits for memory overlap.
pub fn write_in_parallel<T: Sync>(
    out: &mut dyn Write,
    mut items: impl Iterator<Item = T>,
    warm: impl Fn(&T) + Sync,
    word: impl Fn(&mut Vec<u8>, &T) -> io::Result<()> + Sync,
) -> io::Result<()> {
    loop {
        let stretch: Vec<T> = items.by_ref().take(STRETCH).collect();
        let warm = |run: Range<usize>| stretch[run].iter().for_each(&warm);
        write_stretch(out, stretch.len(), &warm, &|bytes, number| {
            word(bytes, &stretch[number])
        })?;
        if stretch.len() < STRETCH {
            return Ok(());
        }
    }
}

/// Appends the item with a number.
type Word<'a> = &'a (dyn Fn(&mut Vec<u8>, usize) -> io::Result<()> + Sync);

fn write_stretch(
    out: &mut dyn Write,
    count: usize,
    warm: &(dyn Fn(Range<usize>) + Sync),
    word: Word<'_>,
) -> io::Result<()> {
    let (runs, waiting) = (
        (0..count)
            .step_by(RUN)
            .map(|first| first..count.min(first + RUN)),
        AtomicUsize::new(0),
    );
    let worded = parallel::map(runs, |mut rest| {
        let mut bytes = Vec::with_capacity(RUN << 10);
        warm(rest.clone());
        while waiting.load(Ordering::Relaxed) < MAX_WAITING_BYTES
            && let Some(number) = rest.next()
        {
            let before = bytes.len();
            word(&mut bytes, number)?;
            waiting.fetch_add(bytes.len() - before, Ordering::Relaxed);
        }
        io::Result::Ok((bytes, rest))
    });
    for run in worded {
        let (mut bytes, rest) = run?;
        out.write_all(&bytes)?;
        for number in rest {
            bytes.clear();
            word(&mut bytes, number)?;
            out.write_all(&bytes)?;
        }
    }
    Ok(())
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
                self.1.extend(bytes.iter().step_by(MAX_WAITING_BYTES));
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
            bytes.write_all(&vec![item; MAX_WAITING_BYTES])
        };
        write_in_parallel(&mut out, 0..count, |_| {}, word).unwrap();
        assert_eq!(out.1, (0..count).collect::<Vec<_>>());
        assert!(out.2 <= usize::from(count) / RUN + 2, "{} waited", out.2);
    }
}
