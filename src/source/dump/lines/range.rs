//! Reads the events in one byte range of a file, for as long as each line is one ordinary event.
//!
//! This is only the fast path. It reports nothing, and stops at anything unusual, which the file's
//! stream then parses or reports. A line belongs to the range in which it starts.

use super::part::{END_OF_FILE, FilePart};
use crate::{
    source::built::{BatchMerger, BuiltSegment},
    store::{Batcher, Intake},
};
use memchr::{memchr, memrchr};
use std::{fs::File, io::Read, mem, ops::Range};

/// Consecutive whole lines of a file that hold events and nothing else.
#[derive(Default)]
pub struct EventLines {
    /// The offsets of the lines in the file.
    pub bytes: Range<u64>,
    /// The number of lines, including empty ones.
    pub count: u64,
    /// Whether the lines have a non-ASCII character, which shows that the file is UTF-8.
    pub has_non_ascii: bool,
    /// The events, in the form in which the store holds them.
    pub segments: Vec<BuiltSegment>,
}

/// Reads ranges of one file, reusing its memory from one range to the next.
pub struct RangeReader<'a> {
    file: &'a File,
    /// Selects the events and fields that the run keeps.
    intake: &'a Intake,
    batcher: Batcher,
    block: Vec<u8>,
}

impl<'a> RangeReader<'a> {
    /// Creates a reader that reads `block_bytes` at a time. It stops at a longer line.
    pub fn new(file: &'a File, intake: &'a Intake, batcher: Batcher, block_bytes: usize) -> Self {
        Self {
            file,
            intake,
            batcher,
            block: vec![0; block_bytes],
        }
    }

    /// Reads the lines that start in `range`, up to the first unusual one. Returns `None` if that
    /// yields no events. The range must not begin at the start of the file.
    pub fn read(&mut self, range: Range<u64>) -> Option<EventLines> {
        // Starting one byte early finds a line that begins exactly at the start of the range.
        let filled = self.fill_block(range.start - 1);
        let start = range.start + memchr(b'\n', &self.block[..filled])? as u64;

        let mut lines = EventLines {
            bytes: start..start,
            ..EventLines::default()
        };
        let mut builder = BatchMerger::new(self.intake);
        while lines.bytes.end < range.end {
            let consumed = self.read_block(&mut lines, range.end, &mut builder);
            if consumed == 0 {
                break;
            }
        }

        lines.segments = builder.finish();
        (!lines.segments.is_empty()).then_some(lines)
    }

    /// Extends `lines` by up to one block of lines that start before the offset `end`. Returns the
    /// number of bytes consumed.
    fn read_block(
        &mut self,
        lines: &mut EventLines,
        end: u64,
        builder: &mut BatchMerger<'_>,
    ) -> usize {
        let filled = self.fill_block(lines.bytes.end);
        let lines_end = memrchr(b'\n', &self.block[..filled]).map_or(0, |last| last + 1);
        let Ok(text) = simdutf8::basic::from_utf8(&self.block[..lines_end]) else {
            return 0;
        };

        let remaining_bytes = (end - lines.bytes.end) as usize;
        let taken = self.batcher.take_lines(text, remaining_bytes);
        let consumed = taken.bytes;
        lines.bytes.end += consumed as u64;
        lines.count += taken.count;
        lines.has_non_ascii = lines.has_non_ascii || !text[..consumed].is_ascii();

        let batch = self.batcher.finish_with(mem::take(&mut self.block));
        builder.add(&batch);
        self.block = self.batcher.recycle(batch);
        consumed
    }

    /// Reads from `offset` into the block, and returns the number of bytes read. An error counts as
    /// zero bytes, because the stream will meet it again and report it.
    fn fill_block(&mut self, offset: u64) -> usize {
        FilePart::new(self.file, offset..END_OF_FILE)
            .read(&mut self.block)
            .unwrap_or(0)
    }
}
