//! Events on their way into the store: bytes as they were read, cut into values.

use crate::{
    event::{
        Event, Field, FieldNames,
        json::Json,
        layout::{Layout, Slot},
        plain,
        tokenizer::{Refusal, Spacing, Span, Tokenizer},
    },
    limits,
};
use foldhash::HashMap;
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The most events in a batch or a segment, so that a row's number fits in 16 bits.
pub const MAX_ROWS: usize = 1 << 14;
/// The size from which a batch is worth a segment of its own.
pub const BATCH_BYTES: usize = 4 << 20;

/// Twice what a batch of ordinary events has. Each takes some fifty bytes while a segment is built.
const MAX_VALUES: usize = 1 << 18;

/// To look through so many is quicker than to hash one.
const FEW_LAYOUTS: usize = 8;

struct BatchEntry {
    layout: u32,
    first_span: u32,
    is_copied: bool,
}

#[derive(Default)]
pub struct Batch {
    read: Vec<u8>,
    /// Events that were not cut where they were read.
    copied: Vec<u8>,
    entries: Vec<BatchEntry>,
    spans: Vec<Span>,
    layouts: Vec<Arc<Layout>>,
    layout_bytes: usize,
    /// By the address of the layout.
    layout_numbers: HashMap<usize, u32>,
}

/// One event of a batch.
#[derive(Clone, Copy)]
pub(in crate::store) struct BatchEvent<'a> {
    pub layout: &'a Arc<Layout>,
    pub bytes: &'a [u8],
    spans: &'a [Span],
}

impl<'a> BatchEvent<'a> {
    #[inline]
    pub fn token(&self, slot: usize) -> &'a [u8] {
        self.spans[slot].of(self.bytes)
    }

    #[inline]
    pub fn has_id(&self) -> bool {
        self.layout
            .slot_of(Field::Id)
            .is_some_and(|slot| !matches!(self.token(slot), b"null" | b"\"\""))
    }

    fn content_without_id(&self) -> Option<u64> {
        let add = |hash, (index, slot): (usize, &Arc<Slot>)| {
            xxh3_64_with_seed(
                self.token(index),
                xxh3_64_with_seed(slot.key.as_bytes(), hash),
            )
        };
        (!self.has_id()).then(|| self.layout.slots().iter().enumerate().fold(0, add))
    }
}

impl Batch {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn layouts(&self) -> &[Arc<Layout>] {
        &self.layouts
    }

    #[inline]
    pub(in crate::store) fn record(&self, index: usize) -> BatchEvent<'_> {
        let entry = &self.entries[index];
        BatchEvent {
            layout: &self.layouts[entry.layout as usize],
            bytes: if entry.is_copied {
                &self.copied
            } else {
                &self.read
            },
            spans: &self.spans[entry.first_span as usize..],
        }
    }

    /// The place of an event's layout in [`Batch::layouts`].
    #[inline]
    pub(in crate::store) fn layout_number(&self, index: usize) -> usize {
        self.entries[index].layout as usize
    }

    /// The same for events that have one layout and stand in one buffer.
    #[inline]
    pub(in crate::store) fn form_of(&self, index: usize) -> u32 {
        self.entries[index].layout << 1 | u32::from(self.entries[index].is_copied)
    }

    /// Where in [`Batch::spans`] those of an event begin.
    #[inline]
    pub(in crate::store) fn first_span_of(&self, index: usize) -> usize {
        self.entries[index].first_span as usize
    }

    pub(in crate::store) fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// Keeps the events that pass `test`, which gets a hash of each one that has no id.
    pub fn retain(&mut self, mut test: impl FnMut(Option<u64>) -> bool) {
        let verdicts: Vec<bool> = (0..self.len())
            .map(|index| test(self.record(index).content_without_id()))
            .collect();
        let mut verdicts = verdicts.into_iter();
        self.entries.retain(|_| verdicts.next() == Some(true));
    }

    /// The buffer that was read into, to be read into again.
    pub fn into_buffer(self) -> Vec<u8> {
        self.read
    }

    pub(in crate::store) fn push(&mut self, event: &Event) {
        let spans = event.spans().iter().map(|span| Span {
            start: span.start as u32,
            end: span.end as u32,
        });
        self.push_cut(event.json().raw(), event.layout(), spans);
    }

    /// Takes a copy of an event that has been cut into `spans`.
    fn push_cut(
        &mut self,
        text: &str,
        layout: &Arc<Layout>,
        spans: impl IntoIterator<Item = Span>,
    ) {
        let (offset, first_span) = (self.copied.len() as u32, self.spans.len());
        self.copied.extend_from_slice(text.as_bytes());
        self.spans.extend(spans.into_iter().map(|span| Span {
            start: span.start + offset,
            end: span.end + offset,
        }));
        self.add(layout, first_span, true);
    }

    #[inline]
    fn add(&mut self, layout: &Arc<Layout>, first_span: usize, is_copied: bool) {
        let among_first = self
            .layouts
            .iter()
            .take(FEW_LAYOUTS)
            .position(|known| Arc::ptr_eq(known, layout));
        let layout = among_first.map_or_else(|| self.number_of(layout), |number| number as u32);
        self.entries.push(BatchEntry {
            layout,
            first_span: first_span as u32,
            is_copied,
        });
    }

    fn number_of(&mut self, layout: &Arc<Layout>) -> u32 {
        *self
            .layout_numbers
            .entry(Arc::as_ptr(layout).addr())
            .or_insert_with(|| {
                self.layouts.push(layout.clone());
                self.layout_bytes += layout.memory();
                self.layouts.len() as u32 - 1
            })
    }
}

/// Whether the event that `spans` cut out of `bytes` can be stored without a closer look at its values.
#[inline(always)]
fn is_plain(layout: &Layout, spans: &[Span], bytes: &[u8]) -> bool {
    plain::is_plain(|field| Some(spans.get(layout.slot_of(field)?)?.of(bytes)))
}

/// Makes batches, and remembers layouts from one to the next. The caller finishes a batch as
/// soon as it [is full](Self::is_full).
pub struct Batcher {
    tokenizer: Tokenizer,
    batch: Batch,
}

/// For a test, with no run to share its names.
#[cfg(test)]
impl Default for Batcher {
    fn default() -> Self {
        Self::new(FieldNames::default())
    }
}

impl Batcher {
    pub fn new(names: FieldNames) -> Self {
        Self::with(Tokenizer::new(names))
    }

    pub fn with(tokenizer: Tokenizer) -> Self {
        Self {
            tokenizer,
            batch: Batch::default(),
        }
    }

    pub fn tokenizer(&self) -> &Tokenizer {
        &self.tokenizer
    }
    /// The fast path. Takes the event at `at` if it is whole, valid and of a known layout, and
    /// gives its end. `buffer` must later go to [`Batcher::finish_with`]. With `as_written`, an
    /// event on one line keeps its white space.
    #[inline]
    pub fn take_in_place(&mut self, buffer: &[u8], at: usize, as_written: bool) -> Option<usize> {
        let first_span = self.batch.spans.len();
        match self
            .tokenizer
            .cut(buffer, at, Spacing::of(as_written), &mut self.batch.spans)
        {
            Some((end, layout))
                if end - at <= limits::RECORD_BYTES
                    && simdutf8::basic::from_utf8(&buffer[at..end]).is_ok()
                    && is_plain(layout, &self.batch.spans[first_span..], buffer) =>
            {
                self.batch.add(layout, first_span, false);
                Some(end)
            }
            _ => {
                self.batch.spans.truncate(first_span);
                None
            }
        }
    }

    /// As [`Batcher::take_in_place`], for the lines of `text` that start before `end`. It stops at one that is
    /// neither empty nor just an event, and gives how many bytes and lines it has taken.
    pub fn take_lines(&mut self, text: &str, end: usize) -> (usize, u64) {
        let (bytes, mut at, mut count) = (text.as_bytes(), 0, 0);
        let after_line_end = |at: usize| match bytes[at..] {
            [b'\n', ..] => Some(at + 1),
            [b'\r', b'\n', ..] => Some(at + 2),
            _ => None,
        };
        while at < end && !self.is_full() {
            let first_span = self.batch.spans.len();
            if let Some(next) = after_line_end(at) {
                at = next;
            } else if let Some((end, layout)) =
                self.tokenizer
                    .cut(bytes, at, Spacing::OneLine, &mut self.batch.spans)
                && let Some(next) = after_line_end(end)
                && is_plain(layout, &self.batch.spans[first_span..], bytes)
            {
                self.batch.add(layout, first_span, false);
                at = next;
            } else {
                self.batch.spans.truncate(first_span);
                break;
            }
            count += 1;
        }
        (at, count)
    }

    /// Takes a copy of any event, and learns its layout for the fast path.
    pub fn push(&mut self, event: Json<'_>, as_written: bool) -> Result<(), Refusal> {
        if !event.is_object() {
            return Err(Refusal::NotAnEvent);
        }
        if self.copy_known(event.raw(), as_written) {
            return Ok(());
        }
        let (mut layout, mut spans) = self.tokenizer.learn(event)?;
        let (mut text, compact) = (event.raw(), event.compact());
        if compact.len() < text.len() && (!as_written || text.contains(['\n', '\r'])) {
            if self.copy_known(&compact, true) {
                return Ok(());
            }
            (layout, spans) = self.tokenizer.learn(Json::scanned(&compact))?;
            text = &compact;
        }
        self.batch.push_cut(text, &layout, spans);
        Ok(())
    }

    /// As [`Batcher::push`], for text that is not yet known to be JSON.
    pub fn push_text(&mut self, text: &str) -> Result<(), Refusal> {
        if self.copy_known(text, true) {
            Ok(())
        } else {
            self.push(Json::parse(text).ok_or(Refusal::NotAnEvent)?, true)
        }
    }

    /// Takes a copy of an event if its layout is known and its values are plain, and returns whether it did.
    pub fn push_if_plain(&mut self, event: Json<'_>, as_written: bool) -> bool {
        self.copy_known_if(event.raw(), as_written, is_plain)
    }

    fn copy_known(&mut self, text: &str, as_written: bool) -> bool {
        self.copy_known_if(text, as_written, |_, _, _| true)
    }

    fn copy_known_if(
        &mut self,
        text: &str,
        as_written: bool,
        accepts: impl Fn(&Layout, &[Span], &[u8]) -> bool,
    ) -> bool {
        let (offset, first_span) = (self.batch.copied.len(), self.batch.spans.len());
        self.batch.copied.extend_from_slice(text.as_bytes());
        let cut = self.tokenizer.cut(
            &self.batch.copied,
            offset,
            Spacing::of(as_written),
            &mut self.batch.spans,
        );
        let Some((_, layout)) = cut.filter(|(_, layout)| {
            accepts(layout, &self.batch.spans[first_span..], &self.batch.copied)
        }) else {
            self.batch.copied.truncate(offset);
            self.batch.spans.truncate(first_span);
            return false;
        };
        self.batch.add(layout, first_span, true);
        true
    }

    pub fn is_empty(&self) -> bool {
        self.batch.is_empty()
    }

    pub fn is_full(&self) -> bool {
        let Batch {
            copied,
            spans,
            layout_bytes,
            ..
        } = &self.batch;
        self.batch.len() >= MAX_ROWS
            || spans.len() >= MAX_VALUES
            || copied.len().max(*layout_bytes) >= BATCH_BYTES
    }

    /// The batch so far, of events that were all pushed.
    pub fn finish(&mut self) -> Batch {
        self.finish_with(Vec::new())
    }

    /// The batch so far, while the buffer in which events were taken in place is still in use.
    pub fn finish_copying(&mut self, buffer: &[u8]) -> Batch {
        let is_needed = self.batch.entries.iter().any(|entry| !entry.is_copied);
        self.finish_with(if is_needed { buffer.into() } else { Vec::new() })
    }

    /// Takes back the memory of the batch that it has just finished, and gives that one's buffer.
    pub fn recycle(&mut self, mut batch: Batch) -> Vec<u8> {
        batch.spans.clear();
        self.batch.spans = batch.spans;
        batch.read
    }

    /// The batch so far, with the buffer in which events were taken in place.
    pub fn finish_with(&mut self, buffer: Vec<u8>) -> Batch {
        let next = Batch {
            spans: Vec::with_capacity(self.batch.spans.len()),
            ..Batch::default()
        };
        Batch {
            read: buffer,
            ..std::mem::replace(&mut self.batch, next)
        }
    }
}
