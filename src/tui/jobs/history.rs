//! One person's consents: how each stood over time, and at one instant.

use super::Same;
use crate::{
    analysis::{Record, Replay, Standing, Timeline},
    event::time::{self, Millis},
    filter::Filter,
    output::{Lens, Mask, state},
    store::{Key, Rows},
    text,
    tui::worker::IsStale,
};
use std::sync::Arc;

#[derive(Clone, PartialEq)]
pub struct Question {
    pub subject: String,
    /// `None` for now.
    pub at: Option<Millis>,
    pub filter: Same<Filter>,
    pub is_masking: bool,
}

pub struct Lane {
    /// Under [`state::TITLES`].
    pub cells: [String; 9],
    /// Room for each cell at any instant, so that the table stands still while the instant moves.
    pub widths: [usize; 9],
    pub starts_midway: bool,
    pub standing: Standing,
    pub timeline: Timeline,
    /// Its successful events, oldest first.
    pub events: Vec<Key>,
}

pub struct History {
    pub at: Millis,
    pub lanes: Vec<Lane>,
    /// Consents that the filter leaves out.
    pub hidden: usize,
    pub doubtful: usize,
}

pub fn historian(mask: Arc<Mask>) -> impl FnMut(&Question, &Rows, IsStale<'_>) -> Option<History> {
    move |question, events, _| {
        let (at, lens) = (question.at.unwrap_or_else(time::now), Lens::new(&mask, question.is_masking));
        let whole = Replay::of(events, Millis::MAX).records;
        // Any of its events may match, so that a lane does not come and go as the instant moves.
        let filter = &question.filter.0;
        let is_shown = |record: &&Record<'_>| {
            record.rewound(at).is_some_and(|then| filter.matches(&then))
                || record.events().any(|event| filter.matches(&event.event()))
        };
        let lane = |record: &Record<'_>| {
            let then = record.rewound(at);
            let mut cells = state::cells(then.as_ref().unwrap_or(record), &lens);
            let mut widths = state::cells(record, &lens).map(|cell| text::width(&text::one_line(&cell, 40)));
            (widths[5], widths[6]) = (widths[5].max("opt-out".len()), "not-started".len());
            if then.is_none() {
                cells[2].clear();
                cells[5..].clone_from_slice(&["unknown", "no record", "?", ""].map(String::from));
            }
            let standing = then.map_or(Standing::Unknown, |then| Standing::of(&then, at));
            Lane {
                cells,
                widths,
                starts_midway: record.starts_midway(),
                standing,
                timeline: Timeline::of(record),
                events: record.events().map(|event| event.key()).collect(),
            }
        };
        let lanes: Vec<Lane> = whole.iter().filter(is_shown).map(lane).collect();
        Some(History {
            doubtful: Replay::of(events, at).with_doubts().doubtful,
            at,
            hidden: whole.len() - lanes.len(),
            lanes,
        })
    }
}
