//! Cuts an event whose keys are known, but not in its order.
//!
//! A node stands for the objects that are open after a value. An edge is a text that was seen between such a value
//! and the next. So any walk from the start to a closing text is valid JSON, and its values have the paths that
//! they had in the events which the edges were learnt from.

use super::{EventEnd, Forms, Span, is_one_line, value::ValueRule};
use crate::event::{
    json::{self, Json},
    layout::{Layout, Slot},
};

use foldhash::{HashMap, fast::FixedState};
use std::{hash::BuildHasher, sync::Arc};

/// Past any of these, the slow path does the work.
const MAX_EDGES: usize = 4096;
const MAX_CLOSINGS: usize = 8;
const LONGEST_TEXT: usize = 512;

struct Edge {
    slot: Forms<Arc<Slot>>,
    rule: ValueRule,
    /// The same for all edges to one field.
    key_number: usize,
    to: usize,
}

/// A clone has slots of its own, so that two threads do not count references to one.
impl Clone for Edge {
    fn clone(&self) -> Self {
        let [as_written, compact] =
            [true, false].map(|form| Arc::new(Slot::clone(self.slot.get(form))));
        Self {
            slot: Forms {
                as_written,
                compact,
                ..self.slot
            },
            ..*self
        }
    }
}

#[derive(Clone, Default)]
struct GraphNode {
    edges: HashMap<Box<[u8]>, Edge>,
    closings: Vec<Forms<Box<str>>>,
}

impl GraphNode {
    /// The edge that `text` starts with. `from` is past the keys that open objects.
    #[inline]
    fn edge(&self, text: &[u8], from: usize) -> Option<&Edge> {
        let end = json::skip_space(text, from + memchr::memchr(b':', &text[from..])? + 1);
        let inside = if text.get(end) == Some(&b'{') {
            self.edge(text, end)
        } else {
            None
        };
        inside.or_else(|| self.edges.get(&text[..end]))
    }
}

#[derive(Clone, Default)]
pub struct Graph {
    /// The first is the start.
    nodes: Vec<GraphNode>,
    /// By the keys of the open objects.
    node_numbers: HashMap<Vec<String>, usize>,
    key_numbers: HashMap<Arc<str>, usize>,
    edge_count: usize,
}

/// The walk that one event has taken.
pub struct Path<'a> {
    edges: Vec<&'a Edge>,
    closing: &'a Forms<Box<str>>,
    pub ending: EventEnd,
}

impl Path<'_> {
    pub fn is_one_line(&self) -> bool {
        self.closing.is_one_line && self.edges.iter().all(|edge| edge.slot.is_one_line)
    }

    /// A hash of the order of its keys.
    pub fn order(&self) -> u64 {
        self.edges.iter().fold(0, |hash, edge| {
            FixedState::default().hash_one((hash, edge.key_number))
        })
    }

    pub fn layout(&self, as_written: bool) -> Layout {
        let slots = self
            .edges
            .iter()
            .map(|edge| edge.slot.get(as_written).clone());
        Layout::of_shared(slots.collect(), self.closing.get(as_written))
    }
}

/// Whether the key, beside others that it has not been seen with, might make an object a wrapper of an event or an
/// export to be reshaped. Only the slow path can tell that, and only it numbers repeated keys.
fn needs_context(key: &str) -> bool {
    key == "data"
        || key.starts_with('_')
        || key.starts_with("data.event_type")
        || key.ends_with(".keyword")
        || key.contains('#')
}

/// Changes the keys of the `open` objects to those after `text`.
fn follow(open: &mut Vec<String>, text: &str) {
    let mut key = "";
    for token in Json::scanned(text).tokens() {
        match token {
            "{" => open.push(key.into()),
            "}" => _ = open.pop(),
            ":" | "," => {}
            _ => key = token,
        }
    }
}

impl Graph {
    /// As [`Cutter::cut`](super::Cutter::cut), for an event without a repeated key.
    pub fn cut(&self, bytes: &[u8], mut at: usize, spans: &mut Vec<Span>) -> Option<Path<'_>> {
        let (mut node, mut edges, mut has_loose_value) =
            (self.nodes.first()?, Vec::with_capacity(64), false);
        let mut has_key = [0_u64; MAX_EDGES / 64];
        loop {
            let text = &bytes[at..bytes.len().min(at + LONGEST_TEXT)];
            let closes =
                |closing: &&Forms<Box<str>>| text.starts_with(closing.as_written.as_bytes());
            if text.first() != Some(&b',')
                && let Some(closing) = node.closings.iter().find(closes)
            {
                let ending = EventEnd {
                    at: at + closing.as_written.len(),
                    has_loose_value,
                };
                return Some(Path {
                    edges,
                    closing,
                    ending,
                });
            }
            let edge = node.edge(text, 0)?;
            let (word, bit) = (
                &mut has_key[edge.key_number / 64],
                1 << (edge.key_number % 64),
            );
            *word = (*word & bit == 0).then_some(*word | bit)?;
            let start = at + edge.slot.as_written.text_before.len();
            at = edge.rule.scan(bytes, start, &mut has_loose_value)?;
            spans.push(Span {
                start: start as u32,
                end: at as u32,
            });
            edges.push(edge);
            node = &self.nodes[edge.to];
        }
    }

    pub fn learn(&mut self, layouts: &Forms<Arc<Layout>>) {
        let Forms {
            as_written,
            compact,
            ..
        } = layouts;
        if self.edge_count + self.nodes.len() + 2 * as_written.slots().len() >= MAX_EDGES {
            return;
        }
        let mut open = Vec::new();
        let mut from = self.node_of(&open);
        for (as_written, compact) in as_written.slots().iter().zip(compact.slots()) {
            follow(&mut open, &as_written.text_before);
            let to = self.node_of(&open);
            let is_one_line = is_one_line(&as_written.text_before);
            self.add_edge(
                from,
                Forms {
                    as_written: as_written.clone(),
                    compact: compact.clone(),
                    is_one_line,
                },
                to,
            );
            from = to;
        }
        let [as_written, compact] =
            [as_written, compact].map(|layout| Box::<str>::from(layout.closing()));
        let closings = &mut self.nodes[from].closings;
        if closings.len() < MAX_CLOSINGS
            && closings.iter().all(|known| known.as_written != as_written)
        {
            closings.push(Forms {
                is_one_line: is_one_line(&as_written),
                as_written,
                compact,
            });
        }
    }

    fn node_of(&mut self, open: &[String]) -> usize {
        self.node_numbers.get(open).copied().unwrap_or_else(|| {
            self.node_numbers.insert(open.into(), self.nodes.len());
            self.nodes.push(GraphNode::default());
            self.nodes.len() - 1
        })
    }

    fn add_edge(&mut self, from: usize, slot: Forms<Arc<Slot>>, to: usize) {
        let (
            Slot {
                key, text_before, ..
            },
            edges,
        ) = (&*slot.as_written, &mut self.nodes[from].edges);
        if !needs_context(key) && !edges.contains_key(text_before.as_bytes()) {
            let next_number = self.key_numbers.len();
            let key_number = *self.key_numbers.entry(key.clone()).or_insert(next_number);
            edges.insert(
                text_before.as_bytes().into(),
                Edge {
                    rule: ValueRule::of(&slot.as_written),
                    slot,
                    key_number,
                    to,
                },
            );
            self.edge_count += 1;
        }
    }
}
