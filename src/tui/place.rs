//! Where the user is: the pane, the filter and the cursors. Esc goes back to an earlier place.

use crate::{
    analysis::subject::Whom,
    event::time::Millis,
    filter::Filter,
    store::{Key, Row, Rows},
};
use std::sync::Arc;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Pane {
    #[default]
    List,
    Detail,
    Chart,
    Facets,
    Subject,
    Findings,
    Problems,
}

impl Pane {
    /// Whether it is one of the three of the events view.
    pub fn shows_events(self) -> bool {
        matches!(self, Self::List | Self::Detail | Self::Chart)
    }
}

/// A set of events that no filter names, to which the list is narrowed.
#[derive(Debug, Clone, PartialEq)]
pub enum Pin {
    Finding { rule: &'static str, keys: Arc<[Key]> },
    Marked,
}

impl Pin {
    pub fn label(&self) -> String {
        match self {
            Self::Finding { rule, .. } => format!("finding: {rule}"),
            Self::Marked => "marked events".into(),
        }
    }
}

/// The selected event of a list.
#[derive(Debug, Clone, Copy, Default)]
pub struct ListCursor {
    /// `None` follows the newest event. An event that is filtered out is kept, to be found again.
    pub anchor: Option<Key>,
    /// How many rows are on the screen above it.
    pub above: usize,
}

impl ListCursor {
    pub fn selected<'a>(&self, rows: &'a Rows) -> Option<Row<'a>> {
        self.anchor.and_then(|anchor| rows.from(anchor).next()).or_else(|| rows.before(Key::END).next())
    }

    pub fn step(&mut self, rows: &Rows, by: isize) {
        let Some(key) = self.selected(rows).map(Row::key).filter(|_| by <= 0 || self.anchor.is_some()) else {
            return;
        };
        let passed: Vec<Row<'_>> = if by < 0 {
            rows.before(key).take(by.unsigned_abs()).collect()
        } else {
            rows.from(key.next()).take(by.unsigned_abs()).collect()
        };
        self.anchor = Some(passed.last().map_or(key, |row| row.key()));
        self.above = self.above.saturating_add_signed(by.signum() * passed.len() as isize);
    }

    /// The rows to show in `height` lines, with the selected one at `above`.
    pub fn window<'a>(&mut self, rows: &'a Rows, height: usize) -> Vec<Row<'a>> {
        let Some(key) = self.selected(rows).map(Row::key).filter(|_| height > 0) else { return Vec::new() };
        let after: Vec<Row<'a>> = rows.from(key).take(height).collect();
        let mut window: Vec<Row<'a>> =
            rows.before(key).take(self.above.clamp(height - after.len(), height - 1)).collect();
        window.reverse();
        self.above = window.len();
        window.extend(after.into_iter().take(height - self.above));
        window
    }
}

/// The selected line of a short list, and the first line on the screen.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cursor {
    pub at: usize,
    pub top: usize,
}

impl Cursor {
    pub fn step(&mut self, by: isize, count: usize) {
        self.at = self.at.saturating_add_signed(by).min(count.saturating_sub(1));
    }

    /// The lines of `count` to show in `height`, scrolled as little as need be.
    pub fn window(&mut self, count: usize, height: usize) -> std::ops::Range<usize> {
        self.step(0, count);
        self.top = self
            .top
            .min(count.saturating_sub(height))
            .clamp((self.at + 1).saturating_sub(height.max(1)), self.at);
        self.top..count.min(self.top + height)
    }
}

#[derive(Clone, Default)]
pub struct Place {
    pub pane: Pane,
    pub filter: Arc<Filter>,
    pub pin: Option<Pin>,
    pub list: ListCursor,
    pub detail: Cursor,
    pub is_detail_full: bool,
    /// The instant under the chart's cursor, and the other end of a span that is being chosen.
    pub chart_at: Option<Millis>,
    pub span_from: Option<Millis>,
    /// The terms that the last zoom added to the filter, which the next replaces.
    pub zoom: String,
    pub facet: usize,
    pub facet_value: Cursor,
    /// The value that is selected there, which stays so when counts change their order.
    pub facet_label: Option<Option<String>>,
    /// The person whose history is shown.
    pub subject: Option<Whom>,
    pub history: ListCursor,
    /// The instant of their state, where it is not that of the selected event.
    pub instant: Option<Millis>,
    pub finding: Cursor,
    /// The first event of the selected finding, which keeps it selected when others appear.
    pub finding_key: Option<(&'static str, Key)>,
    pub problem: Cursor,
}
