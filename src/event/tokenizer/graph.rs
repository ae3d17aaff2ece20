//! Tokenizes an event whose keys have all been seen before, but not in this order or combination.
//!
//! Some sources shuffle their keys or omit fields at random, so that almost every event has a new layout. The graph
//! therefore remembers single separators (the text between two values) instead of whole layouts. That costs one hash
//! lookup per value: slower than the trie, but much faster than a full parse.
//!
//! A node stands for the objects that are open after a value. An edge is a separator that was seen at such a point,
//! and leads to the objects that are open after it. The event `{"id":1,"data":{"a":2,"b":3}}` teaches this:
//!
//! ```text
//! from          separator        to
//! start         {"id":           top level
//! top level     ,"data":{"a":    inside data
//! inside data   ,"b":            inside data
//! inside data   }}               (a closing text, which ends the event)
//! ```
//!
//! Braces balance along every route, so any walk from the start to a closing text is valid JSON. Its values also have
//! the same dotted paths as in the events that the edges were learned from.

use super::{BothForms, EventEnd, Span, TextForm, is_one_line, value::ValueRule};
use crate::event::{
    json::{self, Json},
    layout::{Layout, Slot},
};
use foldhash::{HashMap, fast::FixedState};
use std::{hash::BuildHasher, sync::Arc};

// An event that needs more than any of these limits is left to the slow path.
const MAX_EDGES: usize = 4096;
const MAX_CLOSINGS_PER_NODE: usize = 8;
const MAX_SEPARATOR_BYTES: usize = 512;

/// More values than an ordinary event has.
const EXPECTED_VALUES: usize = 64;

/// One separator, and the slot that follows it.
struct GraphEdge {
    slot: BothForms<Arc<Slot>>,
    rule: ValueRule,
    /// A small number for the slot's key. All edges that lead to one field share it.
    key_id: usize,
    target_node: usize,
}

/// A clone copies the slots, so that two threads do not contend for one reference count.
impl Clone for GraphEdge {
    fn clone(&self) -> Self {
        let slot = BothForms {
            as_written: Arc::new(Slot::clone(&self.slot.as_written)),
            compact: Arc::new(Slot::clone(&self.slot.compact)),
            is_one_line: self.slot.is_one_line,
        };
        Self { slot, ..*self }
    }
}

/// Everything that has been seen to follow a value while certain objects were open.
#[derive(Clone, Default)]
struct GraphNode {
    /// Keyed by the separator as written.
    edges: HashMap<Box<[u8]>, GraphEdge>,
    /// The texts that close all open objects.
    closings: Vec<BothForms<Box<str>>>,
}

impl GraphNode {
    /// Returns the edge whose separator `text` starts with.
    ///
    /// A separator ends after a colon, but not always the first one: `,"data":{"a":` has two. So if an object opens
    /// after the colon, a longer separator is tried first, with `search_from` at that object.
    #[inline]
    fn find_edge(&self, text: &[u8], search_from: usize) -> Option<&GraphEdge> {
        let colon = search_from + memchr::memchr(b':', &text[search_from..])?;
        let value_start = json::skip_space(text, colon + 1);
        if text.get(value_start) == Some(&b'{')
            && let Some(edge) = self.find_edge(text, value_start)
        {
            return Some(edge);
        }
        self.edges.get(&text[..value_start])
    }

    /// Returns the closing text that `text` starts with.
    #[inline]
    fn find_closing(&self, text: &[u8]) -> Option<&BothForms<Box<str>>> {
        // Most separators start with a comma, which no closing text does.
        if text.first() == Some(&b',') {
            return None;
        }
        self.closings
            .iter()
            .find(|closing| text.starts_with(closing.as_written.as_bytes()))
    }

    fn add_closing(&mut self, as_written: &str, compact: &str) {
        let is_new = self
            .closings
            .iter()
            .all(|closing| &*closing.as_written != as_written);
        if is_new && self.closings.len() < MAX_CLOSINGS_PER_NODE {
            self.closings.push(BothForms {
                as_written: as_written.into(),
                compact: compact.into(),
                is_one_line: is_one_line(as_written),
            });
        }
    }
}

/// The ids of the keys that one event has used so far, as a bit set. There are never more keys than edges.
struct KeyIdSet([u64; MAX_EDGES / 64]);

impl KeyIdSet {
    /// Adds `key_id`, and returns whether it was absent.
    #[inline(always)]
    fn insert(&mut self, key_id: usize) -> bool {
        let word = &mut self.0[key_id / 64];
        let bit = 1 << (key_id % 64);
        let was_absent = *word & bit == 0;
        *word |= bit;
        was_absent
    }
}

/// The route that one event has taken through the graph.
pub struct GraphWalk<'a> {
    edges: Vec<&'a GraphEdge>,
    closing: &'a BothForms<Box<str>>,
    pub end: EventEnd,
}

impl GraphWalk<'_> {
    /// Returns whether the event was written without a line break.
    pub fn is_one_line(&self) -> bool {
        self.closing.is_one_line && self.edges.iter().all(|edge| edge.slot.is_one_line)
    }

    /// Returns a hash of the event's keys, in their order.
    pub fn key_order_hash(&self) -> u64 {
        self.edges.iter().fold(0, |hash, edge| {
            FixedState::default().hash_one((hash, edge.key_id))
        })
    }

    /// Builds the event's layout from the slots along the route.
    pub fn layout(&self, form: TextForm) -> Layout {
        let slots = self.edges.iter().map(|edge| edge.slot.get(form).clone());
        Layout::from_shared_slots(slots.collect(), self.closing.get(form))
    }
}

/// The separators of all layouts that have been learned.
#[derive(Clone, Default)]
pub struct SeparatorGraph {
    /// The first node is the start, where no object is open yet.
    nodes: Vec<GraphNode>,
    /// The index in `nodes` for each list of open objects, which are named by their keys.
    node_indices: HashMap<Vec<String>, usize>,
    key_ids: HashMap<Arc<str>, usize>,
    edge_count: usize,
}

impl SeparatorGraph {
    /// Tokenizes the event at offset `at`, and appends its values to `spans`.
    ///
    /// Returns `None` at an unfamiliar separator, an unacceptable value or a repeated key. `spans` may have grown.
    pub fn tokenize(
        &self,
        bytes: &[u8],
        mut at: usize,
        spans: &mut Vec<Span>,
    ) -> Option<GraphWalk<'_>> {
        let mut node = self.nodes.first()?;
        let mut edges = Vec::with_capacity(EXPECTED_VALUES);
        let mut used_keys = KeyIdSet([0; _]);
        let mut has_spaced_value = false;

        loop {
            let upcoming = &bytes[at..bytes.len().min(at + MAX_SEPARATOR_BYTES)];
            if let Some(closing) = node.find_closing(upcoming) {
                let end = EventEnd {
                    offset: at + closing.as_written.len(),
                    has_spaced_value,
                };
                return Some(GraphWalk {
                    edges,
                    closing,
                    end,
                });
            }

            let edge = node.find_edge(upcoming, 0)?;
            if !used_keys.insert(edge.key_id) {
                return None;
            }

            let value_start = at + edge.slot.as_written.text_before.len();
            at = edge.rule.scan(bytes, value_start, &mut has_spaced_value)?;
            spans.push(Span::from_range(value_start..at));
            edges.push(edge);
            node = &self.nodes[edge.target_node];
        }
    }

    /// Adds the separators and the closing text of a layout, unless the graph is full.
    pub fn insert(&mut self, layouts: &BothForms<Arc<Layout>>) {
        let written_slots = layouts.as_written.slots();
        // Nodes count towards the limit too, and each slot may add one node and one edge.
        if self.edge_count + self.nodes.len() + 2 * written_slots.len() >= MAX_EDGES {
            return;
        }

        let mut open_objects = Vec::new();
        let mut source_node = self.find_or_add_node(&open_objects);
        for (as_written, compact) in written_slots.iter().zip(layouts.compact.slots()) {
            update_open_objects(&mut open_objects, &as_written.text_before);
            let target_node = self.find_or_add_node(&open_objects);
            let slot = BothForms {
                as_written: as_written.clone(),
                compact: compact.clone(),
                is_one_line: is_one_line(&as_written.text_before),
            };
            self.add_edge(source_node, slot, target_node);
            source_node = target_node;
        }
        self.nodes[source_node]
            .add_closing(layouts.as_written.closing(), layouts.compact.closing());
    }

    fn find_or_add_node(&mut self, open_objects: &[String]) -> usize {
        if let Some(&index) = self.node_indices.get(open_objects) {
            return index;
        }
        let index = self.nodes.len();
        self.node_indices.insert(open_objects.into(), index);
        self.nodes.push(GraphNode::default());
        index
    }

    fn add_edge(&mut self, source_node: usize, slot: BothForms<Arc<Slot>>, target_node: usize) {
        let key = &slot.as_written.key;
        let separator = slot.as_written.text_before.as_bytes();
        let edges = &mut self.nodes[source_node].edges;
        if depends_on_other_keys(key) || edges.contains_key(separator) {
            return;
        }

        let next_id = self.key_ids.len();
        let key_id = *self.key_ids.entry(key.clone()).or_insert(next_id);
        let separator = separator.into();
        let edge = GraphEdge {
            rule: ValueRule::for_slot(&slot.as_written),
            slot,
            key_id,
            target_node,
        };
        edges.insert(separator, edge);
        self.edge_count += 1;
    }
}

/// Returns whether the meaning of `key` depends on the keys beside it, so that it must not become an edge.
///
/// In a new combination, such a key might make the object a wrapper around an event, or an export that needs
/// reshaping. Only the slow path can detect that, and only the slow path numbers repeated keys (`name#2`).
fn depends_on_other_keys(key: &str) -> bool {
    key == "data"
        || key.starts_with('_')
        || key.starts_with("data.event_type")
        || key.ends_with(".keyword")
        || key.contains('#')
}

/// Pushes the key of each object that `separator` opens, and pops one for each object that it closes.
fn update_open_objects(open_objects: &mut Vec<String>, separator: &str) {
    let mut key = "";
    for token in Json::from_valid(separator).tokens() {
        match token {
            "{" => open_objects.push(key.into()),
            "}" => {
                open_objects.pop();
            }
            ":" | "," => {}
            _ => key = token,
        }
    }
}
