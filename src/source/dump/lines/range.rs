//! Reads the events in one range of a file, for as long as each line is one event of a known kind.

use super::part::FilePart;
use crate::{
    source::built::{Builder, Built},
    store::{Batcher, Intake},
};
use memchr::{memchr, memrchr};
use std::{fs::File, io::Read, ops::Range};

/// So much is read, cut and coded at a time, which keeps it in a core's own cache.
pub const BLOCK_BYTES: usize = 512 << 10;

/// Whole lines of a file that hold events and nothing else.
#[derive(Default)]
pub struct EventLines {
    pub bytes: Range<u64>,
    pub count: u64,
    pub has_utf8_letter: bool,
    pub built: Vec<Built>,
}

pub struct RangeReader<'a> {
    file: &'a File,
    intake: &'a Intake,
    pub batcher: Batcher,
    block: Vec<u8>,
}

impl<'a> RangeReader<'a> {
    pub fn new(file: &'a File, intake: &'a Intake, batcher: Batcher, block_bytes: usize) -> Self {
        Self {
            file,
            intake,
            batcher,
            block: vec![0; block_bytes],
        }
    }

    /// Gives how many bytes there are. An error is left for the reader of the whole file to meet and to tell.
    fn fill(&mut self, at: u64) -> usize {
        FilePart::new(self.file, at..u64::MAX)
            .read(&mut self.block)
            .unwrap_or(0)
    }

    /// Reads from the first line that starts in `range`, which is not the start of the file, to the last. It
    /// stops early at anything unusual.
    pub fn read(&mut self, range: Range<u64>) -> Option<EventLines> {
        let filled = self.fill(range.start - 1);
        let start = range.start + memchr(b'\n', &self.block[..filled])? as u64;
        let mut lines = EventLines {
            bytes: start..start,
            ..EventLines::default()
        };
        let mut builder = Builder::new(self.intake);
        while lines.bytes.end < range.end && self.read_block(&mut lines, range.end, &mut builder) {}
        lines.built = builder.finish();
        (!lines.built.is_empty()).then_some(lines)
    }

    /// Adds the next lines that start before `end`, and gives whether there were any.
    fn read_block(&mut self, lines: &mut EventLines, end: u64, builder: &mut Builder<'_>) -> bool {
        let filled = self.fill(lines.bytes.end);
        let whole_lines =
            &self.block[..memrchr(b'\n', &self.block[..filled]).map_or(0, |last| last + 1)];
        let Ok(text) = simdutf8::basic::from_utf8(whole_lines) else {
            return false;
        };
        let (used, count) = self
            .batcher
            .take_lines(text, (end - lines.bytes.end) as usize);
        lines.bytes.end += used as u64;
        lines.count += count;
        lines.has_utf8_letter = lines.has_utf8_letter || !text[..used].is_ascii();

        let batch = self.batcher.finish_with(std::mem::take(&mut self.block));
        builder.add(&batch);
        self.block = self.batcher.recycle(batch);
        used > 0
    }
}
