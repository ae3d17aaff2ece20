//! A batch of tokenized events.
//!
//! Each event is a *layout*, which is its text without the values, and a byte *span* for each of the layout's *slots*.
//! The spans of all events are in one list, so adding an event allocates nothing of its own.

use crate::event::{Event, Field, json::is_blank, layout::Layout, tokenizer::Span};
use foldhash::HashMap;
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The most events in a batch or a segment, so that a row's index fits in 16 bits.
pub const MAX_ROWS: usize = 1 << 14;
/// The size from which a batch is worth a segment of its own.
pub const BATCH_BYTES: usize = 4 << 20;

/// The most values in a batch. It is twice what a batch of ordinary events has, and each value takes about fifty
/// bytes while a segment is built.
const MAX_VALUES: usize = 1 << 18;

/// A linear search of this many layouts is faster than one hash lookup.
const MAX_SCANNED_LAYOUTS: usize = 8;

/// Which of a batch's two buffers holds the text of an event.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum EventBuffer {
    /// The buffer that the source was read into.
    Read,
    /// The buffer of copies, for events that could not be tokenized where they were read.
    Copied,
}

struct BatchEntry {
    layout_index: u32,
    first_span: u32,
    buffer: EventBuffer,
}

/// Tokenized events, in the order in which they were read.
#[derive(Default)]
pub struct Batch {
    pub(super) read: Vec<u8>,
    pub(super) copied: Vec<u8>,
    /// The spans of all events, one event after another.
    pub(super) spans: Vec<Span>,
    entries: Vec<BatchEntry>,
    layouts: Vec<Arc<Layout>>,
    /// The memory of all `layouts`.
    layout_bytes: usize,
    /// The index of each layout in `layouts`, by its address.
    layout_indices: HashMap<usize, u32>,
}

/// One event of a batch.
#[derive(Clone, Copy)]
pub struct BatchEvent<'a> {
    pub layout: &'a Arc<Layout>,
    /// The whole buffer that its spans point into.
    pub bytes: &'a [u8],
    /// Its spans, followed by those of all later events.
    spans: &'a [Span],
}

impl<'a> BatchEvent<'a> {
    /// Returns the JSON of the value in `slot`.
    #[inline]
    pub fn token(&self, slot: usize) -> &'a [u8] {
        self.spans[slot].slice(self.bytes)
    }

    /// Returns the JSON of `field`, which may be `null`, or `None` if the event lacks the key.
    #[inline]
    pub fn field_token(&self, field: Field) -> Option<&'a [u8]> {
        Some(self.token(self.layout.slot_index(field)?))
    }

    /// Returns whether the event has an id that is neither null nor empty.
    #[inline]
    pub fn has_id(&self) -> bool {
        self.field_token(Field::Id)
            .is_some_and(|token| !is_blank(token))
    }

    /// Returns a hash of all keys and values as they are written, or `None` if the event has an id.
    fn hash_if_without_id(&self) -> Option<u64> {
        if self.has_id() {
            return None;
        }
        let mut hash = 0;
        for (index, slot) in self.layout.slots().iter().enumerate() {
            hash = xxh3_64_with_seed(slot.key.as_bytes(), hash);
            hash = xxh3_64_with_seed(self.token(index), hash);
        }
        Some(hash)
    }
}

impl Batch {
    /// Returns the number of events.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Returns whether the batch has no events.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Returns the distinct layouts of its events, in the order of their first use.
    pub fn layouts(&self) -> &[Arc<Layout>] {
        &self.layouts
    }

    /// Keeps only the events that pass `test`.
    ///
    /// `test` sees the events in order. It gets a hash of each event that has no id, and `None` for the others.
    pub fn retain(&mut self, mut test: impl FnMut(Option<u64>) -> bool) {
        let verdicts: Vec<bool> = (0..self.len())
            .map(|index| test(self.event(index).hash_if_without_id()))
            .collect();
        let mut verdicts = verdicts.into_iter();
        self.entries.retain(|_| verdicts.next() == Some(true));
    }

    /// Returns the buffer that was read into, so that it can be reused.
    pub fn into_buffer(self) -> Vec<u8> {
        self.read
    }

    /// Returns the event at `index`.
    #[inline]
    pub(in crate::store) fn event(&self, index: usize) -> BatchEvent<'_> {
        let entry = &self.entries[index];
        let bytes = match entry.buffer {
            EventBuffer::Read => &self.read,
            EventBuffer::Copied => &self.copied,
        };
        BatchEvent {
            layout: &self.layouts[entry.layout_index as usize],
            bytes,
            spans: &self.spans[entry.first_span as usize..],
        }
    }

    /// Returns the index in [`Batch::layouts`] of the layout of the event at `index`.
    #[inline]
    pub(in crate::store) fn layout_index(&self, index: usize) -> usize {
        self.entries[index].layout_index as usize
    }

    /// Returns a number that two events share if they have the same layout and are in the same buffer.
    #[inline]
    pub(in crate::store) fn group_id(&self, index: usize) -> u32 {
        let entry = &self.entries[index];
        (entry.layout_index << 1) | u32::from(entry.buffer == EventBuffer::Copied)
    }

    /// Returns where in [`Batch::spans`] the spans of the event at `index` begin.
    #[inline]
    pub(in crate::store) fn first_span(&self, index: usize) -> usize {
        self.entries[index].first_span as usize
    }

    /// Returns the spans of all events.
    pub(in crate::store) fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// Adds a copy of `event`.
    pub(in crate::store) fn push(&mut self, event: &Event) {
        let spans = event.spans().iter().map(|span| Span {
            start: span.start as u32,
            end: span.end as u32,
        });
        self.push_tokenized(event.json().raw(), event.layout(), spans);
    }

    /// Adds a copy of the event `text`, whose `spans` are relative to its start.
    pub(super) fn push_tokenized(
        &mut self,
        text: &str,
        layout: &Arc<Layout>,
        spans: impl IntoIterator<Item = Span>,
    ) {
        let offset = self.copied.len() as u32;
        let first_span = self.spans.len();
        self.copied.extend_from_slice(text.as_bytes());
        self.spans.extend(spans.into_iter().map(|span| Span {
            start: span.start + offset,
            end: span.end + offset,
        }));
        self.push_entry(layout, first_span, EventBuffer::Copied);
    }

    /// Adds an event whose spans have already been appended, from `first_span` on.
    #[inline]
    pub(super) fn push_entry(
        &mut self,
        layout: &Arc<Layout>,
        first_span: usize,
        buffer: EventBuffer,
    ) {
        let mut first_layouts = self.layouts.iter().take(MAX_SCANNED_LAYOUTS);
        let layout_index = match first_layouts.position(|other| Arc::ptr_eq(other, layout)) {
            Some(index) => index as u32,
            None => self.intern_layout(layout),
        };
        self.entries.push(BatchEntry {
            layout_index,
            first_span: first_span as u32,
            buffer,
        });
    }

    /// Returns the index of `layout`, and adds it first if it is new.
    fn intern_layout(&mut self, layout: &Arc<Layout>) -> u32 {
        let address = Arc::as_ptr(layout).addr();
        *self.layout_indices.entry(address).or_insert_with(|| {
            self.layouts.push(layout.clone());
            self.layout_bytes += layout.memory();
            self.layouts.len() as u32 - 1
        })
    }

    /// Returns whether the batch has reached any of its limits.
    pub(super) fn is_full(&self) -> bool {
        self.len() >= MAX_ROWS
            || self.spans.len() >= MAX_VALUES
            || self.copied.len().max(self.layout_bytes) >= BATCH_BYTES
    }

    /// Returns whether any event is in the buffer that was read into.
    pub(super) fn needs_read_buffer(&self) -> bool {
        self.entries
            .iter()
            .any(|entry| entry.buffer == EventBuffer::Read)
    }

    /// Returns an empty batch with room for `capacity` spans.
    pub(super) fn with_span_capacity(capacity: usize) -> Self {
        Self {
            spans: Vec::with_capacity(capacity),
            ..Self::default()
        }
    }
}
