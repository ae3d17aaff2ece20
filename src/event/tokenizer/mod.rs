//! Splits an event into its values, faster than a general JSON parser can.
//!
//! # The idea
//!
//! Most of an event's bytes are keys and punctuation, and those are the same from one event to the next. Think of an
//! event as a form with blanks:
//!
//! ```text
//! event:   {"id":"a1","data":{"consent_state":3}}
//! layout:  {"id":____,"data":{"consent_state":_}}
//! ```
//!
//! The form is a [`Layout`], each blank is a *slot*, and the fixed text before a blank is its *separator*. A tenant's
//! events come in a handful of layouts. So the tokenizer does not parse separators. It compares them, byte for byte,
//! with those of events that it has seen before, and scans only the values. The result is the layout, and one [`Span`]
//! for each slot.
//!
//! This accepts only valid JSON: every separator comes from an event that was fully validated, and every value is
//! validated as it is scanned.
//!
//! # Three ways to tokenize, from the fastest
//!
//! 1. The [`trie`] recognises an event whose whole layout has been seen. Nearly all events take this way.
//! 2. The [`graph`] recognises an event whose keys have been seen, but in another order or combination.
//! 3. [`Tokenizer::learn`] parses any event in full, and adds its layout to the other two.
//!
//! [`Tokenizer::tokenize`] tries the first two, the *fast paths*. They may decline any event, so their limits and
//! heuristics affect only speed: the caller then falls back on the third, the *slow path*.
//!
//! [`value`] decides which values the fast paths accept, and [`width`] lets the trie predict where a value ends.

mod graph;
mod trie;
mod value;
mod width;

use super::{FieldNames, json::Json, layout::Layout, names::FieldLimitError};
use foldhash::HashSet;
use graph::SeparatorGraph;
use std::{ops::Range, sync::Arc};
use trie::LayoutTrie;

/// How many key orders are remembered, in case they come again.
const MAX_KEY_ORDERS: usize = 1 << 15;

/// The byte range of one value in the buffer that was tokenized.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    #[inline(always)]
    fn from_range(range: Range<usize>) -> Self {
        Self {
            start: range.start as u32,
            end: range.end as u32,
        }
    }

    /// Returns the value's length in bytes.
    #[inline(always)]
    pub fn len(self) -> usize {
        (self.end - self.start) as usize
    }

    /// Returns the value's JSON. `bytes` must be the buffer that was tokenized.
    #[inline(always)]
    pub fn slice(self, bytes: &[u8]) -> &[u8] {
        &bytes[self.start as usize..self.end as usize]
    }
}

/// What the caller wants done with the white space in an event. A stored event is always on one line.
#[derive(Clone, Copy, PartialEq)]
pub enum Spacing {
    /// White space is removed.
    Removed,
    /// White space is kept if the event is on one line, and removed otherwise.
    AsWritten,
    /// White space is kept, and an event of several lines is declined.
    OneLine,
}

impl Spacing {
    /// Returns the form in which to store an event, or `None` if neither will do.
    #[inline(always)]
    fn choose_form(self, is_one_line: bool, end: EventEnd) -> Option<TextForm> {
        match self {
            Self::AsWritten | Self::OneLine if is_one_line => Some(TextForm::AsWritten),
            Self::AsWritten | Self::Removed if !end.has_spaced_value => Some(TextForm::Compact),
            _ => None,
        }
    }
}

/// Whether separators keep their white space.
#[derive(Clone, Copy)]
enum TextForm {
    AsWritten,
    Compact,
}

/// A layout, a slot or a closing text, both with and without its white space.
///
/// Input is compared with the form as written. Pairing the same values with the compact form then removes the white
/// space without copying the event.
#[derive(Clone)]
struct BothForms<T> {
    as_written: T,
    compact: T,
    /// Whether the form as written has no line break.
    is_one_line: bool,
}

impl<T> BothForms<T> {
    #[inline(always)]
    fn get(&self, form: TextForm) -> &T {
        match form {
            TextForm::AsWritten => &self.as_written,
            TextForm::Compact => &self.compact,
        }
    }
}

/// What a fast path has found out by the time it reaches the end of an event.
#[derive(Clone, Copy)]
struct EventEnd {
    /// The offset just past the event's last brace.
    offset: usize,
    /// Whether an array or object among the values has white space, which a compact layout cannot remove.
    has_spaced_value: bool,
}

/// Why [`Tokenizer::learn`] rejected a JSON object.
#[derive(Debug, thiserror::Error, PartialEq)]
pub enum TokenizeError {
    #[error("this JSON is not a Verify event")]
    NotAnEvent,
    #[error(transparent)]
    Oversize(#[from] FieldLimitError),
}

/// Splits events into values, and gets faster as it learns their layouts. Each thread works on its own clone.
#[derive(Clone)]
pub struct Tokenizer {
    trie: LayoutTrie,
    graph: SeparatorGraph,
    /// Hashes of the key orders that the graph has matched. Only an order that repeats is worth adding to the trie.
    seen_key_orders: HashSet<u64>,
    /// The layout that the graph matched last. It is held here so that the caller can borrow it.
    latest_layout: Option<Arc<Layout>>,
    names: FieldNames,
    generation: u64,
}

impl Tokenizer {
    /// Creates a tokenizer that knows no layouts, and that records field names in `names`.
    pub fn new(names: FieldNames) -> Self {
        Self {
            trie: LayoutTrie::default(),
            graph: SeparatorGraph::default(),
            seen_key_orders: HashSet::default(),
            latest_layout: None,
            names,
            generation: 0,
        }
    }

    /// Returns a number that rises whenever the slow path adds a layout. A clone with a lower number is out of date.
    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// Tokenizes the event that starts at offset `at`, using only the fast paths.
    ///
    /// Appends its values to `spans`, and returns its end offset and its layout. Returns `None` if the event is
    /// invalid, incomplete or unfamiliar; the caller must then truncate `spans` to its earlier length. The caller must
    /// also check that the event is UTF-8.
    #[inline]
    pub fn tokenize(
        &mut self,
        bytes: &[u8],
        at: usize,
        spacing: Spacing,
        spans: &mut Vec<Span>,
    ) -> Option<(usize, &Arc<Layout>)> {
        let first_span = spans.len();
        let Some((end, layout_index)) = self.trie.tokenize(bytes, at, spans) else {
            spans.truncate(first_span);
            return self.tokenize_with_graph(bytes, at, spacing, spans);
        };

        let layouts = self.trie.layouts(layout_index);
        let form = spacing.choose_form(layouts.is_one_line, end)?;
        Some((end.offset, layouts.get(form)))
    }

    #[inline(never)]
    fn tokenize_with_graph(
        &mut self,
        bytes: &[u8],
        at: usize,
        spacing: Spacing,
        spans: &mut Vec<Span>,
    ) -> Option<(usize, &Arc<Layout>)> {
        let walk = self.graph.tokenize(bytes, at, spans)?;
        let form = spacing.choose_form(walk.is_one_line(), walk.end)?;

        // Familiar keys can still combine into something that is not an event.
        let layout = walk.layout(form);
        if !layout.is_event() || !has_data_key(&layout) {
            return None;
        }
        let mut layout = Arc::new(layout);

        if self.seen_key_orders.len() >= MAX_KEY_ORDERS {
            self.seen_key_orders.clear();
        }
        let is_repeated_order = !self.seen_key_orders.insert(walk.key_order_hash());
        if is_repeated_order {
            let layouts = BothForms {
                as_written: Arc::new(walk.layout(TextForm::AsWritten)),
                compact: Arc::new(walk.layout(TextForm::Compact)),
                is_one_line: walk.is_one_line(),
            };
            layout = Arc::clone(layouts.get(form));
            self.trie.insert(layouts);
        }
        Some((walk.end.offset, self.latest_layout.insert(layout)))
    }

    /// Parses an event in full, and teaches its layout to the fast paths.
    ///
    /// Returns the layout as written, and the spans of the values within `event`.
    pub fn learn(&mut self, event: Json<'_>) -> Result<(Arc<Layout>, Vec<Span>), TokenizeError> {
        let (layout, ranges) = self.names.transaction(|names| {
            let (layout, ranges) = Layout::from_event(event, names)?;
            // The fast paths trust separators without parsing them, so `serde_json` must approve them first.
            let is_event = layout.is_event()
                && serde_json::from_str::<serde::de::IgnoredAny>(event.raw()).is_ok();
            if is_event {
                Ok((Arc::new(layout), ranges))
            } else {
                Err(TokenizeError::NotAnEvent)
            }
        })?;

        if has_data_key(&layout) {
            let layouts = BothForms {
                as_written: layout.clone(),
                compact: self.compact_layout(event, &layout)?,
                is_one_line: (0..=ranges.len()).all(|slot| is_one_line(layout.text_before(slot))),
            };
            self.graph.insert(&layouts);
            self.trie.insert(layouts);
            self.generation += 1;
        }

        let spans = ranges.into_iter().map(Span::from_range).collect();
        Ok((layout, spans))
    }

    /// Returns the layout that `event` has without white space. That is `as_written` itself if it has none.
    fn compact_layout(
        &self,
        event: Json<'_>,
        as_written: &Arc<Layout>,
    ) -> Result<Arc<Layout>, FieldLimitError> {
        let compact = event.compact();
        if compact.len() == event.raw().len() {
            return Ok(as_written.clone());
        }
        let (layout, _) = self
            .names
            .transaction(|names| Layout::from_event(Json::from_valid(&compact), names))?;
        Ok(Arc::new(layout))
    }
}

/// Returns whether the layout has a key under `data`.
///
/// A layout without one may also belong to a wrapper around an event. Only the values can show which it is, so the
/// fast paths must not accept it.
fn has_data_key(layout: &Layout) -> bool {
    layout
        .slots()
        .iter()
        .any(|slot| slot.key.starts_with("data."))
}

fn is_one_line(text: &str) -> bool {
    !text.contains(['\n', '\r'])
}
