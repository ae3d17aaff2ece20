//! Tokenizes an event whose whole layout has been seen before. This is the hottest code in a load.
//!
//! A layout is a sequence of *steps*. Each step says "expect this separator, then scan a value", and the last one says
//! "expect this closing text, and the event ends". Layouts that start alike share their first steps, which makes a
//! trie. Here are the steps for `{"id":1,"a":2}` and `{"id":1,"b":2}`:
//!
//! ```text
//! {"id":  --next-->  ,"a":  --next-->  }
//!                      |
//!                 alternative
//!                      v
//!                    ,"b":  --next-->  }
//! ```
//!
//! When a step's text matches, matching goes on at `next`. When it does not, `alternative` is tried at the same offset.
//! There is no backtracking, so an event that runs out of alternatives is declined.
//!
//! Two loops walk the same steps. [`take_fast_steps`] handles a short separator and a value of the predicted width with
//! a few vector instructions. It stops at anything else, and [`LayoutTrie::tokenize`] takes that one step in the
//! general way before it resumes the fast loop.

use super::{
    BothForms, EventEnd, Span,
    value::ValueRule,
    width::{ValueWidth, WINDOW},
};
use crate::event::layout::Layout;
use fearless_simd::{Level, dispatch, prelude::*, u8x32};
use std::{mem, sync::Arc};

/// The trie is emptied past this size, so that ever-changing layouts take bounded memory.
const MAX_TRIE_BYTES: usize = 24 << 20;
/// The most steps that may follow one step, which bounds the work for each value.
const MAX_ALTERNATIVES: usize = 64;
/// How many spans are reserved for one run of the fast loop. It is more than an ordinary event has.
const SPANS_PER_RUN: usize = 64;
/// How much of a separator one vector comparison covers.
const HEAD_BYTES: usize = 32;
/// A link to no step. It is out of bounds, so the bounds check on the steps also detects the end of a chain.
const NO_STEP: u32 = u32::MAX;

/// A step stops predicting widths once it has been wrong for one in this many events...
const EVENTS_PER_MISPREDICTION: u64 = 16;
/// ...and this many times more, so that the first few events do not decide.
const FREE_MISPREDICTIONS: u64 = 16;

/// What comes after a step's text.
#[derive(Clone, Copy)]
enum AfterText {
    Value(ValueRule),
    /// The event ends, and has the layout at this index of [`LayoutTrie::layouts`].
    End {
        layout_index: u32,
    },
}

#[derive(Clone)]
struct TrieStep {
    /// The start of `text`, padded with zeros.
    head: [u8; HEAD_BYTES],
    /// One bit for each byte of `head` that is not padding.
    head_mask: u32,
    /// The separator or closing text to expect.
    text: Box<[u8]>,
    after: AfterText,
    /// The first step to try after the value.
    next: u32,
    /// The step to try if `text` does not match. Longer texts come first, since one may start with a shorter one.
    alternative: u32,
    /// The predicted width of the value. `None` marks a step that [`take_fast_steps`] cannot take.
    width: Option<ValueWidth>,
    mispredictions: u32,
}

impl TrieStep {
    fn new(text: &[u8], after: AfterText, alternative: u32) -> Self {
        let head_len = text.len().min(HEAD_BYTES);
        let mut head = [0; HEAD_BYTES];
        head[..head_len].copy_from_slice(&text[..head_len]);

        let suits_fast_loop = text.len() <= HEAD_BYTES && matches!(after, AfterText::Value(_));
        Self {
            head,
            head_mask: ((1_u64 << head_len) - 1) as u32,
            text: text.into(),
            after,
            next: NO_STEP,
            alternative,
            width: suits_fast_loop.then_some(ValueWidth::UNKNOWN),
            mispredictions: 0,
        }
    }

    /// Predicts the width of `value` from now on, or stops predicting if the width has changed too often.
    fn update_width(&mut self, value: &[u8], event_count: u64) {
        let Some(predicted) = &mut self.width else {
            return;
        };
        if *predicted == ValueWidth::Any {
            return;
        }
        let actual = ValueWidth::measure(value);
        if *predicted == actual {
            return;
        }

        self.mispredictions = self.mispredictions.saturating_add(1);
        let allowed = event_count / EVENTS_PER_MISPREDICTION + FREE_MISPREDICTIONS;
        *predicted = if u64::from(self.mispredictions) < allowed {
            actual
        } else {
            ValueWidth::Any
        };
    }
}

/// The step to try next, and the offset in the input at which to try it.
#[derive(Clone, Copy)]
struct TriePosition {
    step: u32,
    offset: usize,
}

/// Takes steps for as long as nothing is unusual, advances `position`, and returns how many of `spans` it filled.
///
/// This handles nearly every value. The loop makes no calls, so that its state stays in registers.
#[inline(always)]
fn take_fast_steps(
    simd: impl Simd,
    steps: &[TrieStep],
    bytes: &[u8],
    position: &mut TriePosition,
    spans: &mut [Span],
) -> usize {
    let mut step_index = position.step;
    // A 32-bit offset, as spans have, needs no overflow check when the window is added to it.
    let mut offset = position.offset as u32;
    let mut filled = 0;

    // The lookahead covers a separator and its value, so one bounds check serves both.
    while let Some(span) = spans.get_mut(filled)
        && let Some(step) = steps.get(step_index as usize)
        && let Some(lookahead) = bytes.get(offset as usize..offset as usize + 2 * WINDOW)
    {
        let input = u8x32::from_slice(simd, &lookahead[..HEAD_BYTES]);
        let equal_bytes = input.simd_eq(u8x32::load_array_ref(simd, &step.head));
        let differing_bytes = !equal_bytes.to_bitmask() as u32;
        if differing_bytes & step.head_mask != 0 {
            step_index = step.alternative;
            continue;
        }

        // A step with a width has a short text, so `%` changes nothing. It lets the compiler drop a bounds check.
        let separator_len = step.text.len() % WINDOW;
        let (Some(width), Some(window)) = (step.width, lookahead[separator_len..].first_chunk())
        else {
            break;
        };
        let value_start = offset as usize + separator_len;
        let Some(value_end) = width.find_end(simd, bytes, value_start, window) else {
            break;
        };

        *span = Span::from_range(value_start..value_end);
        offset = span.end;
        step_index = step.next;
        filled += 1;
    }

    *position = TriePosition {
        step: step_index,
        offset: offset as usize,
    };
    filled
}

/// The layouts that have been learned, as a trie of their separators.
#[derive(Clone, Default)]
pub struct LayoutTrie {
    steps: Vec<TrieStep>,
    /// The first step to try at the start of an event.
    root: Option<u32>,
    layouts: Vec<BothForms<Arc<Layout>>>,
    /// The bytes that the steps and the layouts take.
    memory: usize,
    /// How many events have been tried, against which mispredictions are weighed.
    event_count: u64,
}

impl LayoutTrie {
    /// Tokenizes the event at offset `at`, and appends its values to `spans`.
    ///
    /// Returns its end and an index for [`LayoutTrie::layouts`]. Returns `None` for an unfamiliar layout or an
    /// unacceptable value, and `spans` may then have grown.
    pub fn tokenize(
        &mut self,
        bytes: &[u8],
        at: usize,
        spans: &mut Vec<Span>,
    ) -> Option<(EventEnd, u32)> {
        let mut position = TriePosition {
            step: self.root?,
            offset: at,
        };
        let mut has_spaced_value = false;
        self.event_count += 1;

        loop {
            // The fast loop fills spans that already exist, because pushing one might call the allocator.
            let span_count = spans.len();
            spans.extend_from_slice(&[Span { start: 0, end: 0 }; SPANS_PER_RUN]);
            let steps = &self.steps[..];
            let reserved = &mut spans[span_count..];
            let filled = dispatch!(Level::new(), simd => take_fast_steps(simd, steps, bytes, &mut position, reserved));
            spans.truncate(span_count + filled);

            // Take the step at which it stopped in the general way.
            let step = self.steps.get_mut(position.step as usize)?;
            if !bytes[position.offset..].starts_with(&step.text) {
                position.step = step.alternative;
                continue;
            }
            let text_end = position.offset + step.text.len();
            match step.after {
                AfterText::Value(rule) => {
                    let value_end = rule.scan(bytes, text_end, &mut has_spaced_value)?;
                    step.update_width(&bytes[text_end..value_end], self.event_count);
                    spans.push(Span::from_range(text_end..value_end));
                    position = TriePosition {
                        step: step.next,
                        offset: value_end,
                    };
                }
                AfterText::End { layout_index } => {
                    let end = EventEnd {
                        offset: text_end,
                        has_spaced_value,
                    };
                    return Some((end, layout_index));
                }
            }
        }
    }

    /// Returns both forms of the layout at an index from [`LayoutTrie::tokenize`].
    #[inline]
    pub fn layouts(&self, index: u32) -> &BothForms<Arc<Layout>> {
        &self.layouts[index as usize]
    }

    /// Adds a layout, unless it is already there or one of its steps would have too many alternatives.
    pub fn insert(&mut self, layouts: BothForms<Arc<Layout>>) {
        if self.memory > MAX_TRIE_BYTES {
            *self = Self::default();
        }

        let new_index = self.layouts.len() as u32;
        let Some(last_step) = self.add_steps(&layouts.as_written, new_index) else {
            return;
        };

        // If the layout was already there, its last step still has the earlier index.
        if let AfterText::End { layout_index } = self.steps[last_step as usize].after
            && layout_index == new_index
        {
            self.memory += layouts.as_written.memory() + layouts.compact.memory();
            self.layouts.push(layouts);
        }
    }

    /// Adds whichever steps of `layout` are missing, and returns the last one. Returns `None` if one does not fit.
    fn add_steps(&mut self, layout: &Layout, layout_index: u32) -> Option<u32> {
        let mut parent = None;
        for slot in layout.slots() {
            let after = AfterText::Value(ValueRule::for_slot(slot));
            parent = Some(self.find_or_add_step(parent, &slot.text_before, after)?);
        }
        self.find_or_add_step(parent, layout.closing(), AfterText::End { layout_index })
    }

    /// Returns the step for `text` among those that follow `parent`, and adds it if it is missing.
    ///
    /// A `parent` of `None` is the start of the event. Returns `None` if there are too many alternatives already.
    fn find_or_add_step(
        &mut self,
        parent: Option<u32>,
        text: &str,
        after: AfterText,
    ) -> Option<u32> {
        let text = text.as_bytes();
        let mut candidate = match parent {
            Some(parent) => self.steps[parent as usize].next,
            None => self.root.unwrap_or(NO_STEP),
        };
        let mut alternative_count = 0;
        let mut insert_after = None;
        while let Some(step) = self.steps.get(candidate as usize) {
            if *step.text == *text {
                return Some(candidate);
            }
            if step.text.len() >= text.len() {
                insert_after = Some(candidate);
            }
            alternative_count += 1;
            candidate = step.alternative;
        }
        if alternative_count >= MAX_ALTERNATIVES {
            return None;
        }

        // Link the new step into the chain of alternatives, which stays sorted from the longest text to the shortest.
        let new_step = self.steps.len() as u32;
        let alternative = if let Some(previous) = insert_after {
            mem::replace(&mut self.steps[previous as usize].alternative, new_step)
        } else if let Some(parent) = parent {
            mem::replace(&mut self.steps[parent as usize].next, new_step)
        } else {
            self.root.replace(new_step).unwrap_or(NO_STEP)
        };
        self.memory += size_of::<TrieStep>() + text.len();
        self.steps.push(TrieStep::new(text, after, alternative));
        Some(new_step)
    }
}
