//! Cuts events into their values. A tenant's events come in a handful of layouts, so the bytes between values are
//! compared with what was seen before, and only the values are scanned. There are three ways, from the fastest:
//! a [`trie`] of whole layouts, a [`graph`] of keys in any order, and [`Tokenizer::learn`], which teaches the other two.

mod graph;
mod trie;
mod value;
mod width;

use super::{FieldNames, json::Json, layout::Layout, names::Oversize};
use foldhash::HashSet;
use graph::Graph;
use std::sync::Arc;
use trie::Trie;

/// How many orders of keys are remembered, in case they come again.
const MAX_ORDERS: usize = 1 << 15;

/// Where a value stands in the bytes that were cut.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    #[inline(always)]
    pub fn len(self) -> usize {
        (self.end - self.start) as usize
    }
    #[inline(always)]
    pub fn of(self, bytes: &[u8]) -> &[u8] {
        &bytes[self.start as usize..self.end as usize]
    }
}

/// What becomes of the white space in an event.
#[derive(Clone, Copy, PartialEq)]
pub enum Spacing {
    Removed,
    /// It is kept if the event is on one line.
    AsWritten,
    /// It is kept, and an event of several lines is not cut.
    OneLine,
}

impl Spacing {
    pub fn of(as_written: bool) -> Self {
        if as_written {
            Self::AsWritten
        } else {
            Self::Removed
        }
    }
}

/// Something as it was written, and without its white space.
#[derive(Clone)]
struct Forms<T> {
    as_written: T,
    compact: T,
    is_one_line: bool,
}

/// Where an event that was cut ends.
#[derive(Clone, Copy)]
struct EventEnd {
    at: usize,
    /// A list or an object among its values has white space, which no layout can take out.
    has_loose_value: bool,
}

impl Spacing {
    /// Whether an event is kept as written; `None` if neither form will do.
    #[inline(always)]
    fn keeps(self, is_one_line: bool, ending: EventEnd) -> Option<bool> {
        match self {
            Self::AsWritten | Self::OneLine if is_one_line => Some(true),
            Self::AsWritten | Self::Removed if !ending.has_loose_value => Some(false),
            _ => None,
        }
    }
}

impl<T> Forms<T> {
    #[inline(always)]
    fn get(&self, as_written: bool) -> &T {
        if as_written {
            &self.as_written
        } else {
            &self.compact
        }
    }
}

#[derive(Debug, thiserror::Error, PartialEq)]
pub enum Refusal {
    #[error("this JSON is not a Verify event")]
    NotAnEvent,
    #[error(transparent)]
    Oversize(#[from] Oversize),
}

#[derive(Clone)]
pub struct Tokenizer {
    trie: Trie,
    graph: Graph,
    /// Hashes of the orders of keys that the graph has cut. Only one that comes again is worth a place in the trie.
    orders: HashSet<u64>,
    /// The layout of the event that the graph has cut last.
    latest: Option<Arc<Layout>>,
    names: FieldNames,
    lessons: u64,
}

impl Tokenizer {
    pub fn new(names: FieldNames) -> Self {
        let (trie, graph, orders) = Default::default();
        Self {
            trie,
            graph,
            orders,
            latest: None,
            names,
            lessons: 0,
        }
    }

    /// A number that rises whenever it learns what a clone of it cannot.
    pub fn lessons(&self) -> u64 {
        self.lessons
    }

    /// Cuts the event at `at`, if it is valid JSON with known keys: appends its values to `spans` and gives its end
    /// and layout. UTF-8 is for the caller to check, and so is taking back `spans` after a `None`.
    #[inline]
    pub fn cut(
        &mut self,
        bytes: &[u8],
        at: usize,
        spacing: Spacing,
        spans: &mut Vec<Span>,
    ) -> Option<(usize, &Arc<Layout>)> {
        let first_span = spans.len();
        let Some((ending, number)) = self.trie.cut(bytes, at, spans) else {
            spans.truncate(first_span);
            return self.cut_by_keys(bytes, at, spacing, spans);
        };
        let layouts = self.trie.layouts(number);
        Some((
            ending.at,
            layouts.get(spacing.keeps(layouts.is_one_line, ending)?),
        ))
    }

    #[inline(never)]
    fn cut_by_keys(
        &mut self,
        bytes: &[u8],
        at: usize,
        spacing: Spacing,
        spans: &mut Vec<Span>,
    ) -> Option<(usize, &Arc<Layout>)> {
        let path = self.graph.cut(bytes, at, spans)?;
        let as_written = spacing.keeps(path.is_one_line(), path.ending)?;
        let mut layout = Some(path.layout(as_written))
            .filter(|layout| layout.is_event() && has_data_key(layout))?
            .into();
        if self.orders.len() >= MAX_ORDERS {
            self.orders.clear();
        }
        if !self.orders.insert(path.order()) {
            let [written, compact] =
                [true, false].map(|as_written| Arc::new(path.layout(as_written)));
            let layouts = Forms {
                as_written: written,
                compact,
                is_one_line: path.is_one_line(),
            };
            layout = Arc::clone(layouts.get(as_written));
            self.trie.insert(layouts);
        }
        Some((path.ending.at, self.latest.insert(layout)))
    }

    /// Reads an event the slow way, and remembers its layout. Gives the layout as written.
    pub fn learn(&mut self, event: Json<'_>) -> Result<(Arc<Layout>, Vec<Span>), Refusal> {
        let (layout, spans) = self.names.admit(|names| {
            let (layout, spans) = Layout::of(event, names)?;
            // serde_json has the last word on all text between values before a fast path may use it.
            let is_event = layout.is_event()
                && serde_json::from_str::<serde::de::IgnoredAny>(event.raw()).is_ok();
            if is_event {
                Ok((Arc::new(layout), spans))
            } else {
                Err(Refusal::NotAnEvent)
            }
        })?;
        if has_data_key(&layout) {
            let compact = match event.compact() {
                text if text.len() == event.raw().len() => layout.clone(),
                text => Arc::new(
                    self.names
                        .admit(|names| Layout::of(Json::scanned(&text), names))?
                        .0,
                ),
            };
            let is_one_line = (0..=spans.len()).all(|slot| is_one_line(layout.text_before(slot)));
            let layouts = Forms {
                as_written: layout.clone(),
                compact,
                is_one_line,
            };
            self.graph.learn(&layouts);
            self.trie.insert(layouts);
            self.lessons += 1;
        }
        let spans = spans.into_iter().map(|span| Span {
            start: span.start as u32,
            end: span.end as u32,
        });
        Ok((layout, spans.collect()))
    }
}

/// Without `data` it may be a wrapper's layout too, which only its values can tell.
fn has_data_key(layout: &Layout) -> bool {
    layout
        .slots()
        .iter()
        .any(|slot| slot.key.starts_with("data."))
}

fn is_one_line(text: &str) -> bool {
    !text.contains(['\n', '\r'])
}
