//! Tokenizes events into batches.
//!
//! There are two paths. The fast one takes an event *in place*, without copying it, but only if the tokenizer has
//! already seen its *layout* (its text without the values) and its values are *plain*, which means that they can be
//! stored without a closer look. The slow one copies any event, and teaches its layout to the tokenizer.

use super::events::{Batch, EventBuffer};
use crate::{
    event::{
        FieldNames,
        json::Json,
        layout::Layout,
        plain,
        tokenizer::{Spacing, Span, TokenizeError, Tokenizer},
    },
    limits,
};

/// How much of a text [`Batcher::take_lines`] took.
pub struct TakenLines {
    pub bytes: usize,
    pub count: u64,
}

/// Makes batches, and remembers layouts from one to the next.
///
/// The caller must finish a batch as soon as it [is full](Self::is_full).
pub struct Batcher {
    tokenizer: Tokenizer,
    batch: Batch,
}

/// A test has no run whose field names it would have to share.
#[cfg(test)]
impl Default for Batcher {
    fn default() -> Self {
        Self::new(FieldNames::default())
    }
}

impl Batcher {
    /// Returns a batcher that knows no layouts yet, and shares `names` with the rest of its run.
    pub fn new(names: FieldNames) -> Self {
        Self::from_tokenizer(Tokenizer::new(names))
    }

    /// Returns a batcher that starts with the layouts that `tokenizer` has learned.
    pub fn from_tokenizer(tokenizer: Tokenizer) -> Self {
        Self {
            tokenizer,
            batch: Batch::default(),
        }
    }

    /// Returns the tokenizer, with all the layouts that it has learned.
    pub fn tokenizer(&self) -> &Tokenizer {
        &self.tokenizer
    }

    /// Takes the event that starts at `start` in place, and returns where it ends.
    ///
    /// Returns `None` and takes nothing unless the event is complete, valid, plain and of a known layout. `buffer`
    /// must later be passed to [`Batcher::finish_with`] or [`Batcher::finish_copying`].
    #[inline]
    pub fn take_in_place(
        &mut self,
        buffer: &[u8],
        start: usize,
        spacing: Spacing,
    ) -> Option<usize> {
        let first_span = self.batch.spans.len();
        if let Some((end, layout)) =
            self.tokenizer
                .tokenize(buffer, start, spacing, &mut self.batch.spans)
            && end - start <= limits::MAX_RECORD_BYTES
            && simdutf8::basic::from_utf8(&buffer[start..end]).is_ok()
            && is_plain(layout, &self.batch.spans[first_span..], buffer)
        {
            self.batch.push_entry(layout, first_span, EventBuffer::Read);
            Some(end)
        } else {
            self.batch.spans.truncate(first_span);
            None
        }
    }

    /// Takes the lines of `text` that start before `limit` in place.
    ///
    /// It stops when the batch is full, and at a line that is neither empty nor exactly one event for the fast path.
    pub fn take_lines(&mut self, text: &str, limit: usize) -> TakenLines {
        let bytes = text.as_bytes();
        let mut position = 0;
        let mut line_count = 0;
        while position < limit && !self.is_full() {
            let first_span = self.batch.spans.len();
            if let Some(next_line) = skip_line_ending(bytes, position) {
                position = next_line;
            } else if let Some((end, layout)) =
                self.tokenizer
                    .tokenize(bytes, position, Spacing::OneLine, &mut self.batch.spans)
                && let Some(next_line) = skip_line_ending(bytes, end)
                && is_plain(layout, &self.batch.spans[first_span..], bytes)
            {
                self.batch.push_entry(layout, first_span, EventBuffer::Read);
                position = next_line;
            } else {
                self.batch.spans.truncate(first_span);
                break;
            }
            line_count += 1;
        }
        TakenLines {
            bytes: position,
            count: line_count,
        }
    }

    /// Adds a copy of any event, and learns its layout for the fast path.
    ///
    /// Returns an error if `event` is not an object, or if the tokenizer refuses its layout.
    pub fn push(&mut self, event: Json<'_>, spacing: Spacing) -> Result<(), TokenizeError> {
        if !event.is_object() {
            return Err(TokenizeError::NotAnEvent);
        }
        let text = event.raw();
        if self.copy_if_known(text, spacing) {
            return Ok(());
        }

        let (layout, spans) = self.tokenizer.learn(event)?;
        let may_keep_spacing = spacing != Spacing::Removed && !text.contains(['\n', '\r']);
        if !may_keep_spacing {
            let compact = event.compact();
            if compact.len() < text.len() {
                return self.push_compacted(&compact);
            }
        }
        self.batch.push_tokenized(text, &layout, spans);
        Ok(())
    }

    /// Adds a copy of an event from which the white space has been removed.
    fn push_compacted(&mut self, text: &str) -> Result<(), TokenizeError> {
        if !self.copy_if_known(text, Spacing::AsWritten) {
            let (layout, spans) = self.tokenizer.learn(Json::from_valid(text))?;
            self.batch.push_tokenized(text, &layout, spans);
        }
        Ok(())
    }

    /// Like [`Batcher::push`] with [`Spacing::AsWritten`], but for text that may not be JSON.
    pub fn push_text(&mut self, text: &str) -> Result<(), TokenizeError> {
        if self.copy_if_known(text, Spacing::AsWritten) {
            return Ok(());
        }
        let event = Json::parse(text).ok_or(TokenizeError::NotAnEvent)?;
        self.push(event, Spacing::AsWritten)
    }

    /// Adds a copy of an event if its layout is known and its values are plain, and returns whether it did.
    pub fn push_if_plain(&mut self, event: Json<'_>, spacing: Spacing) -> bool {
        self.copy_if_known_and(event.raw(), spacing, is_plain)
    }

    /// Adds a copy of an event if its layout is known, and returns whether it did.
    fn copy_if_known(&mut self, text: &str, spacing: Spacing) -> bool {
        self.copy_if_known_and(text, spacing, |_, _, _| true)
    }

    /// Adds a copy of an event if its layout is known and it passes `accepts`, and returns whether it did.
    fn copy_if_known_and(
        &mut self,
        text: &str,
        spacing: Spacing,
        accepts: impl Fn(&Layout, &[Span], &[u8]) -> bool,
    ) -> bool {
        let batch = &mut self.batch;
        let offset = batch.copied.len();
        let first_span = batch.spans.len();
        batch.copied.extend_from_slice(text.as_bytes());

        if let Some((_, layout)) =
            self.tokenizer
                .tokenize(&batch.copied, offset, spacing, &mut batch.spans)
            && accepts(layout, &batch.spans[first_span..], &batch.copied)
        {
            batch.push_entry(layout, first_span, EventBuffer::Copied);
            true
        } else {
            batch.copied.truncate(offset);
            batch.spans.truncate(first_span);
            false
        }
    }

    /// Returns whether the current batch has no events.
    pub fn is_empty(&self) -> bool {
        self.batch.is_empty()
    }

    /// Returns whether the current batch must be finished before another event is added.
    pub fn is_full(&self) -> bool {
        self.batch.is_full()
    }

    /// Returns the current batch and starts a new one. None of its events may have been taken in place.
    pub fn finish(&mut self) -> Batch {
        self.finish_with(Vec::new())
    }

    /// Like [`Batcher::finish_with`], for a buffer that the caller still needs. It is copied only if necessary.
    pub fn finish_copying(&mut self, buffer: &[u8]) -> Batch {
        if self.batch.needs_read_buffer() {
            self.finish_with(buffer.into())
        } else {
            self.finish()
        }
    }

    /// Returns the current batch and starts a new one. `buffer` is the one in which events were taken in place.
    pub fn finish_with(&mut self, buffer: Vec<u8>) -> Batch {
        let next = Batch::with_span_capacity(self.batch.spans.len());
        let mut finished = std::mem::replace(&mut self.batch, next);
        finished.read = buffer;
        finished
    }

    /// Reuses the memory of the batch that was just finished, and returns that batch's buffer.
    pub fn recycle(&mut self, mut batch: Batch) -> Vec<u8> {
        batch.spans.clear();
        self.batch.spans = batch.spans;
        batch.read
    }
}

/// Returns whether the event with these `spans` in `bytes` can be stored without a closer look at its values.
#[inline(always)]
fn is_plain(layout: &Layout, spans: &[Span], bytes: &[u8]) -> bool {
    plain::is_plain(|field| Some(spans.get(layout.slot_index(field)?)?.slice(bytes)))
}

/// Returns the position after the line ending at `position`, or `None` if there is none there.
#[inline]
fn skip_line_ending(bytes: &[u8], position: usize) -> Option<usize> {
    match bytes[position..] {
        [b'\n', ..] => Some(position + 1),
        [b'\r', b'\n', ..] => Some(position + 2),
        _ => None,
    }
}
