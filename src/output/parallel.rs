//! Words many items on all cores, and writes them in order.

use rayon::prelude::*;
use std::io::{self, Write};

/// How many items are held in words at a time.
const STRETCH: usize = 2048;

pub fn write_in_parallel<T: Sync>(
    out: &mut impl Write,
    mut items: impl Iterator<Item = T>,
    word: impl Fn(&mut Vec<u8>, &T) -> io::Result<()> + Sync,
) -> io::Result<()> {
    loop {
        let stretch: Vec<T> = items.by_ref().take(STRETCH).collect();
        let worded = stretch.par_chunks(32).map(|items| {
            let mut bytes = Vec::new();
            items.iter().try_for_each(|item| word(&mut bytes, item)).map(|()| bytes)
        });
        worded.collect::<io::Result<Vec<_>>>()?.iter().try_for_each(|bytes| out.write_all(bytes))?;
        if stretch.len() < STRETCH {
            return Ok(());
        }
    }
}
