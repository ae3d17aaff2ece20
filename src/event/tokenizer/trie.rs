//! Cuts an event whose whole layout is known. The layouts share their common beginnings.

use super::{
    EventEnd, Forms, Span,
    value::ValueRule,
    width::{WINDOW, Width},
};
use crate::event::layout::Layout;
use fearless_simd::{Level, dispatch, prelude::*, u8x32};
use std::sync::Arc;

/// The trie starts afresh past this size, so that ever-changing layouts take bounded memory.
const MAX_BYTES: usize = 24 << 20;
/// The most layouts that may part at one place, which bounds the work for each value.
const MAX_FORKS: usize = 64;
/// More than an ordinary event has.
const SPANS_AT_ONCE: usize = 64;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
enum Then {
    Value(ValueRule),
    End { layouts: u32 },
}

#[derive(Clone)]
struct Step {
    /// The first 32 bytes of `text`, and a bit for each that counts.
    head: [u8; 32],
    mask: u32,
    text: Box<[u8]>,
    then: Then,
    /// The first step to try after its value.
    next: u32,
    /// The step to try when `text` is not there. Longer texts come first.
    otherwise: u32,
    /// Of the value after it; `None` for a step that [`take_usual_steps`] must leave.
    width: Option<Width>,
    wrong_widths: u32,
}

impl Step {
    fn new(text: &[u8], then: Then, otherwise: u32) -> Self {
        let head: [u8; 32] = std::array::from_fn(|at| *text.get(at).unwrap_or(&0));
        let mask = ((1_u64 << text.len().min(32)) - 1) as u32;
        let width =
            (text.len() <= head.len() && matches!(then, Then::Value(_))).then_some(Width::UNKNOWN);
        Self {
            head,
            mask,
            text: text.into(),
            then,
            next: NONE,
            otherwise,
            width,
            wrong_widths: 0,
        }
    }

    /// Expects the width of `value` from now on, unless it has changed in more than a sixteenth of the `events`.
    fn revise_width(&mut self, value: &[u8], events: u64) {
        if let Some(width) = self
            .width
            .as_mut()
            .filter(|width| **width != Width::Any && **width != Width::of(value))
        {
            self.wrong_widths = self.wrong_widths.saturating_add(1);
            *width = if u64::from(self.wrong_widths) < events / 16 + 16 {
                Width::of(value)
            } else {
                Width::Any
            };
        }
    }
}

/// How far an event has been cut.
#[derive(Clone, Copy)]
struct TriePosition {
    step: u32,
    at: usize,
}

/// Takes steps for as long as nothing is unusual, and gives how many of `spans` it has filled. That is nearly all of
/// them, and a loop without calls keeps everything in registers.
#[inline(always)]
fn take_usual_steps(
    simd: impl Simd,
    steps: &[Step],
    bytes: &[u8],
    place: &mut TriePosition,
    spans: &mut [Span],
) -> usize {
    // In 32 bits, as spans have it, an offset needs no check for overflow.
    let (mut index, mut at, mut count) = (place.step, place.at as u32, 0);
    while let Some(span) = spans.get_mut(count)
        && let Some(step) = steps.get(index as usize)
        && let Some(window) = bytes.get(at as usize..at as usize + 2 * WINDOW)
    {
        let same =
            u8x32::from_slice(simd, &window[..32]).simd_eq(u8x32::load_array_ref(simd, &step.head));
        if !same.to_bitmask() as u32 & step.mask != 0 {
            index = step.otherwise;
            continue;
        }
        let length = step.text.len() % WINDOW;
        let (Some(width), Some(value)) = (step.width, window[length..].first_chunk()) else {
            break;
        };
        let start = at as usize + length;
        let Some(end) = width.end(simd, bytes, start, value) else {
            break;
        };
        *span = Span {
            start: start as u32,
            end: end as u32,
        };
        (at, index, count) = (span.end, step.next, count + 1);
    }
    *place = TriePosition {
        step: index,
        at: at as usize,
    };
    count
}

#[derive(Clone, Default)]
pub struct Trie {
    steps: Vec<Step>,
    first: Option<u32>,
    layouts: Vec<Forms<Arc<Layout>>>,
    /// What the steps and the layouts take.
    bytes: usize,
    events: u64,
}

impl Trie {
    /// As [`Cutter::cut`](super::Cutter::cut), but it gives a number for [`Trie::layouts`].
    pub fn cut(
        &mut self,
        bytes: &[u8],
        at: usize,
        spans: &mut Vec<Span>,
    ) -> Option<(EventEnd, u32)> {
        let (mut place, mut has_loose_value) = (
            TriePosition {
                step: self.first?,
                at,
            },
            false,
        );
        self.events += 1;
        loop {
            let before = spans.len();
            spans.extend_from_slice(&[Span { start: 0, end: 0 }; SPANS_AT_ONCE]);
            let (steps, room) = (&self.steps[..], &mut spans[before..]);
            let count = dispatch!(Level::new(), simd => take_usual_steps(simd, steps, bytes, &mut place, room));
            spans.truncate(before + count);

            let step = self.steps.get_mut(place.step as usize)?;
            if !bytes[place.at..].starts_with(&step.text) {
                place.step = step.otherwise;
                continue;
            }
            let at = place.at + step.text.len();
            match step.then {
                Then::Value(rule) => {
                    let end = rule.scan(bytes, at, &mut has_loose_value)?;
                    step.revise_width(&bytes[at..end], self.events);
                    spans.push(Span {
                        start: at as u32,
                        end: end as u32,
                    });
                    place = TriePosition {
                        step: step.next,
                        at: end,
                    };
                }
                Then::End { layouts } => {
                    return Some((
                        EventEnd {
                            at,
                            has_loose_value,
                        },
                        layouts,
                    ));
                }
            }
        }
    }

    #[inline]
    pub fn layouts(&self, number: u32) -> &Forms<Arc<Layout>> {
        &self.layouts[number as usize]
    }

    pub fn insert(&mut self, layouts: Forms<Arc<Layout>>) {
        if self.bytes > MAX_BYTES {
            *self = Self::default();
        }
        let (layout, number, mut parent) = (&layouts.as_written, self.layouts.len() as u32, None);
        let values = layout
            .slots()
            .iter()
            .map(|slot| Then::Value(ValueRule::of(slot)));
        for (slot, then) in values.chain([Then::End { layouts: number }]).enumerate() {
            let Some(step) = self.step_after(parent, layout.text_before(slot).as_bytes(), then)
            else {
                return;
            };
            parent = Some(step);
        }
        let is_new = |step: u32| matches!(self.steps[step as usize].then, Then::End { layouts } if layouts == number);
        if parent.is_some_and(is_new) {
            self.bytes += layout.memory() + layouts.compact.memory();
            self.layouts.push(layouts);
        }
    }

    /// The step for `text` among those that follow `parent`, added if it is not there.
    fn step_after(&mut self, parent: Option<u32>, text: &[u8], then: Then) -> Option<u32> {
        let first = parent.map_or(self.first.unwrap_or(NONE), |parent| {
            self.steps[parent as usize].next
        });
        let step = |index: &u32| self.steps.get(*index as usize);
        let forks = std::iter::successors(Some(first), |index| Some(step(index)?.otherwise));
        let forks: Vec<(u32, &Step)> = forks
            .filter_map(|index| Some((index, step(&index)?)))
            .collect();
        if let Some(&(index, _)) = forks.iter().find(|(_, step)| *step.text == *text) {
            return Some(index);
        }
        if forks.len() >= MAX_FORKS {
            return None;
        }
        let longer = forks
            .iter()
            .rfind(|(_, step)| step.text.len() >= text.len())
            .map(|&(index, _)| index);
        let added = self.steps.len() as u32;
        let otherwise = match (longer, parent.map(|parent| parent as usize)) {
            (Some(longer), _) => {
                std::mem::replace(&mut self.steps[longer as usize].otherwise, added)
            }
            (None, Some(parent)) => std::mem::replace(&mut self.steps[parent].next, added),
            (None, None) => self.first.replace(added).unwrap_or(NONE),
        };
        self.bytes += size_of::<Step>() + text.len();
        self.steps.push(Step::new(text, then, otherwise));
        Some(added)
    }
}
