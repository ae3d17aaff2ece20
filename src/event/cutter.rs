//! The fast path for reading events. A tenant's events come in a handful of layouts, so the bytes
//! between values are compared with layouts seen before, and only the values are scanned. The
//! layouts share their common beginnings in a trie.

use super::{
    Field, FieldNames,
    json::{self, Json},
    layout::Layout,
    names::Oversize,
};
use std::sync::Arc;
use wide::u8x16;

/// Where a value stands in the bytes that were cut.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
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
        if as_written { Self::AsWritten } else { Self::Removed }
    }
}

/// The trie starts afresh past this size, so that ever-changing layouts take bounded memory.
const MOST_BYTES: usize = 24 << 20;
/// The most layouts that may part at one place, which bounds the work for each value.
const MOST_FORKS: usize = 64;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
enum Then {
    Value { next: u32, depth: u8, holds_objects: bool, holds_lists: bool },
    End { shape: u32 },
}

#[derive(Clone)]
struct Step {
    /// The first 32 bytes of `text`, and a bit for each that counts.
    head: [u8x16; 2],
    mask: u32,
    text: Box<[u8]>,
    then: Then,
    /// The step to try when `text` is not there. Longer texts come first.
    otherwise: u32,
}

impl Step {
    fn new(text: &[u8], then: Then, otherwise: u32) -> Self {
        let head = [0, 16]
            .map(|from| u8x16::from_array(std::array::from_fn(|at| *text.get(from + at).unwrap_or(&0))));
        let mask = ((1_u64 << text.len().min(32)) - 1) as u32;
        Self { head, mask, text: text.into(), then, otherwise }
    }

    #[inline(always)]
    fn starts(&self, bytes: &[u8]) -> bool {
        let Some(([low, high], _)) = bytes.as_chunks::<16>().0.split_first_chunk() else {
            return bytes.starts_with(&self.text);
        };
        let same = |chunk: &[u8; 16], wanted: u8x16| u8x16::from_array(*chunk).simd_eq(wanted).to_bitmask();
        (same(low, self.head[0]) | same(high, self.head[1]) << 16) & self.mask == self.mask
            && (self.text.len() <= 32 || bytes.starts_with(&self.text))
    }
}

#[derive(Clone)]
struct Shape {
    /// `None` for an event of several lines, which is never kept as it came.
    as_written: Option<Arc<Layout>>,
    compact: Arc<Layout>,
}

#[derive(Debug, thiserror::Error, PartialEq)]
pub enum Refusal {
    #[error("this JSON is not a Verify event")]
    NotAnEvent,
    #[error(transparent)]
    Oversize(#[from] Oversize),
}

#[derive(Clone)]
pub struct Cutter {
    steps: Vec<Step>,
    first: Option<u32>,
    shapes: Vec<Shape>,
    /// What the steps and the shapes take.
    bytes: usize,
    names: FieldNames,
    lessons: u64,
}

impl Cutter {
    pub fn new(names: FieldNames) -> Self {
        Self { steps: Vec::new(), first: None, shapes: Vec::new(), bytes: 0, names, lessons: 0 }
    }

    /// A number that rises whenever it learns what a clone of it cannot.
    pub fn lessons(&self) -> u64 {
        self.lessons
    }
    /// Cuts the event at `at`, if it is valid JSON in a known layout: appends its values to `spans`
    /// and gives its end and layout.
    /// UTF-8 is for the caller to check, and so is taking back `spans` after a `None`.
    #[inline]
    pub fn cut(
        &self,
        bytes: &[u8],
        mut at: usize,
        spacing: Spacing,
        spans: &mut Vec<Span>,
    ) -> Option<(usize, &Arc<Layout>)> {
        let mut index = self.first?;
        let mut has_loose_value = false;
        loop {
            let step = self.steps.get(index as usize)?;
            if !step.starts(bytes.get(at..)?) {
                index = step.otherwise;
                continue;
            }
            at += step.text.len();
            match step.then {
                Then::Value { next, depth, holds_objects, holds_lists } => {
                    let end = match *bytes.get(at)? {
                        b'"' => json::scan_string(bytes, at).ok()?,
                        opener @ (b'{' | b'[') => {
                            let end = json::scan_nested(bytes, at, depth.into()).ok()?;
                            let value = &bytes[at..end];
                            let is_value =
                                if opener == b'[' { holds_lists } else { holds_objects || value == b"{}" };
                            if !is_value || memchr::memchr2(b'\n', b'\r', value).is_some() {
                                return None;
                            }
                            has_loose_value |= memchr::memchr2(b' ', b'\t', value).is_some();
                            end
                        }
                        b'0'..=b'9' => json::scan_number(bytes, at).ok()?,
                        _ => json::scan_nested(bytes, at, 0).ok()?,
                    };
                    spans.push(Span { start: at as u32, end: end as u32 });
                    (at, index) = (end, next);
                }
                Then::End { shape } => {
                    let shape = &self.shapes[shape as usize];
                    return match shape.as_written.as_ref().filter(|_| spacing != Spacing::Removed) {
                        Some(layout) => Some((at, layout)),
                        None => {
                            (!has_loose_value && spacing != Spacing::OneLine).then_some((at, &shape.compact))
                        }
                    };
                }
            }
        }
    }

    /// Reads an event the slow way, and remembers its layout. Gives the layout as written.
    pub fn learn(&mut self, event: Json<'_>) -> Result<(Arc<Layout>, Vec<Span>), Refusal> {
        let (layout, spans) = self.names.admit(|names| {
            let (layout, spans) = Layout::of(event, names)?;
            // serde_json has the last word on every layout before the fast path may use it.
            let is_event =
                layout.is_event() && serde_json::from_str::<serde::de::IgnoredAny>(event.raw()).is_ok();
            if is_event { Ok((Arc::new(layout), spans)) } else { Err(Refusal::NotAnEvent) }
        })?;
        let compact = match event.compact() {
            text if text.len() == event.raw().len() => layout.clone(),
            text => Arc::new(self.names.admit(|names| Layout::of(Json::scanned(&text), names))?.0),
        };
        let is_one_line = (0..=spans.len()).all(|slot| !layout.text_before(slot).contains(['\n', '\r']));
        if self.bytes > MOST_BYTES {
            *self = Self { lessons: self.lessons, ..Self::new(self.names.clone()) };
        }
        self.lessons += 1;
        // Without `data` it may be a wrapper's layout too, which only its values can tell.
        if layout.slots().iter().any(|slot| slot.key.starts_with("data.")) {
            self.insert(&layout, Shape { as_written: is_one_line.then(|| layout.clone()), compact });
        }
        let spans = spans.into_iter().map(|span| Span { start: span.start as u32, end: span.end as u32 });
        Ok((layout, spans.collect()))
    }

    fn insert(&mut self, layout: &Layout, shape: Shape) {
        let mut parent = None;
        for slot in 0..=layout.slots().len() {
            let then = match layout.slots().get(slot) {
                Some(slot) => {
                    Then::Value {
                        next: NONE,
                        depth: slot.depth as u8,
                        holds_objects: slot.holds_objects(),
                        // A list there is a sign of an export that puts every value in one, which the slow path undoes.
                        holds_lists: !matches!(
                            slot.field,
                            Some(Field::EventType | Field::Time | Field::Action)
                        ),
                    }
                }
                None => Then::End { shape: self.shapes.len() as u32 },
            };
            let Some(step) = self.step_after(parent, layout.text_before(slot).as_bytes(), then) else {
                return;
            };
            parent = Some(step);
        }
        let is_new = |step: u32| matches!(self.steps[step as usize].then, Then::End { shape } if shape as usize == self.shapes.len());
        if parent.is_some_and(is_new) {
            self.bytes += layout.memory() + shape.compact.memory();
            self.shapes.push(shape);
        }
    }

    /// The step for `text` among those that follow `parent`, added if it is not there.
    fn step_after(&mut self, parent: Option<u32>, text: &[u8], then: Then) -> Option<u32> {
        let first = match parent.map(|parent| self.steps[parent as usize].then) {
            Some(Then::Value { next, .. }) => next,
            Some(Then::End { .. }) => return None,
            None => self.first.unwrap_or(NONE),
        };
        let step = |index: &u32| self.steps.get(*index as usize);
        let forks = std::iter::successors(Some(first), |index| Some(step(index)?.otherwise));
        let forks: Vec<(u32, &Step)> = forks.filter_map(|index| Some((index, step(&index)?))).collect();
        if let Some(&(index, _)) = forks.iter().find(|(_, step)| *step.text == *text) {
            return Some(index);
        }
        if forks.len() >= MOST_FORKS {
            return None;
        }
        let longer = forks.iter().rfind(|(_, step)| step.text.len() >= text.len()).map(|&(index, _)| index);
        let added = self.steps.len() as u32;
        let otherwise = match (longer, parent.map(|parent| parent as usize)) {
            (Some(longer), _) => std::mem::replace(&mut self.steps[longer as usize].otherwise, added),
            (None, Some(parent)) => {
                if let Then::Value { next, .. } = &mut self.steps[parent].then {
                    *next = added;
                }
                first
            }
            (None, None) => self.first.replace(added).unwrap_or(NONE),
        };
        self.bytes += size_of::<Step>() + text.len();
        self.steps.push(Step::new(text, then, otherwise));
        Some(added)
    }
}
