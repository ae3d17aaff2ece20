//! Cuts an event whose whole layout is known. The layouts share their common beginnings.

use super::{
    Ending, Forms, Span,
    value::ValueRule,
    width::{WINDOW, Width},
};
use crate::event::layout::Layout;
use fearless_simd::{Level, dispatch, prelude::*, u8x32};
use std::sync::Arc;

/// The trie starts afresh past this size, so that ever-changing layouts take bounded memory.
const MOST_BYTES: usize = 24 << 20;
/// The most layouts that may part at one place, which bounds the work for each value.
const MOST_FORKS: usize = 64;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
enum Then {
    Value { next: u32, rule: ValueRule },
    End { layouts: u32 },
}

#[derive(Clone)]
struct Step {
    /// The first 32 bytes of `text`, and a bit for each that counts.
    head: [u8; 32],
    mask: u32,
    text: Box<[u8]>,
    then: Then,
    /// The step to try when `text` is not there. Longer texts come first.
    otherwise: u32,
    /// That of the last value here; `None` once that has proved to be a poor guide.
    width: Option<Width>,
    wrong_widths: u32,
}

impl Step {
    fn new(text: &[u8], then: Then, otherwise: u32) -> Self {
        let head = std::array::from_fn(|at| *text.get(at).unwrap_or(&0));
        let mask = ((1_u64 << text.len().min(32)) - 1) as u32;
        Self { head, mask, text: text.into(), then, otherwise, width: Some(Width::Other), wrong_widths: 0 }
    }

    #[inline(always)]
    fn starts(&self, simd: impl Simd, bytes: &[u8]) -> bool {
        let Some(first) = bytes.first_chunk() else { return bytes.starts_with(&self.text) };
        let same = u8x32::load_array_ref(simd, first).simd_eq(u8x32::load_array_ref(simd, &self.head));
        !same.to_bitmask() as u32 & self.mask == 0 && (self.text.len() <= 32 || bytes.starts_with(&self.text))
    }

    /// For a value that was not as expected, after so many `events`. One in sixteen may be.
    #[cold]
    fn revise_width(&mut self, value: &[u8], events: u64) {
        self.wrong_widths = self.wrong_widths.saturating_add(1);
        self.width = (u64::from(self.wrong_widths) < events / 16 + 16).then(|| Width::of(value));
    }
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
    pub fn cut(&mut self, bytes: &[u8], at: usize, spans: &mut Vec<Span>) -> Option<(Ending, u32)> {
        self.events += 1;
        dispatch!(Level::new(), simd => self.cut_with(simd, bytes, at, spans))
    }

    #[inline(always)]
    fn cut_with(
        &mut self,
        simd: impl Simd,
        bytes: &[u8],
        mut at: usize,
        spans: &mut Vec<Span>,
    ) -> Option<(Ending, u32)> {
        let (steps, mut index, mut has_loose_value) = (&mut self.steps[..], self.first?, false);
        loop {
            let step = steps.get_mut(index as usize)?;
            if !step.starts(simd, bytes.get(at..)?) {
                index = step.otherwise;
                continue;
            }
            at += step.text.len();
            match step.then {
                Then::Value { next, rule } => {
                    let end = if let Some(width) = step.width
                        && let Some(window) = bytes.get(at..)?.first_chunk::<WINDOW>()
                        && let Some(length) = width.confirmed(simd, window)
                    {
                        at + length
                    } else {
                        let end = rule.scan(simd, bytes, at, &mut has_loose_value)?;
                        if step.width.is_some() {
                            step.revise_width(&bytes[at..end], self.events);
                        }
                        end
                    };
                    spans.push(Span { start: at as u32, end: end as u32 });
                    (at, index) = (end, next);
                }
                Then::End { layouts } => return Some((Ending { at, has_loose_value }, layouts)),
            }
        }
    }

    #[inline]
    pub fn layouts(&self, number: u32) -> &Forms<Arc<Layout>> {
        &self.layouts[number as usize]
    }

    pub fn insert(&mut self, layouts: Forms<Arc<Layout>>) {
        if self.bytes > MOST_BYTES {
            *self = Self::default();
        }
        let (layout, number, mut parent) = (&layouts.as_written, self.layouts.len() as u32, None);
        let values = layout.slots().iter().map(|slot| Then::Value { next: NONE, rule: ValueRule::of(slot) });
        for (slot, then) in values.chain([Then::End { layouts: number }]).enumerate() {
            let Some(step) = self.step_after(parent, layout.text_before(slot).as_bytes(), then) else {
                return;
            };
            parent = Some(step);
        }
        let is_new =
            |step: u32| matches!(self.steps[step as usize].then, Then::End { layouts } if layouts == number);
        if parent.is_some_and(is_new) {
            self.bytes += layout.memory() + layouts.compact.memory();
            self.layouts.push(layouts);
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
