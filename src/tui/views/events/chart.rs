//! Matching events over time, and the cursor that chooses a span of them.

use super::{
    bars::{Bars, LABEL_WIDTH},
    listing::EVENTS_WORTH_A_PREVIEW,
};
use crate::{
    backend::Selection,
    event::time::Millis,
    store::Histogram,
    tui::{
        answers::{Asking, Question, Rest},
        shared::Shared,
        widgets::paint::{Cut, Painter},
    },
};
use ratatui::layout::Rect;
use std::sync::Arc;

#[derive(Clone, PartialEq)]
struct Buckets {
    selection: Selection,
    width: usize,
}

impl Question for Buckets {
    type Answer = Histogram;
    const WHAT: &str = "the chart";
    const REST: Rest = Rest::LONG;

    fn answer(&self, asking: &Asking) -> anyhow::Result<Histogram> {
        asking.backend.histogram(
            &self.selection,
            self.width,
            &asking.constants.context.zone,
            &asking.cancel,
        )
    }
}

fn histogram(shared: &Shared) -> Option<Arc<Histogram>> {
    shared
        .answers
        .latest_answer::<Buckets>()
        .filter(|chart| !chart.buckets.is_empty())
}

/// Whether the chart is still that of the filter before. Among few events, to show that would only flicker.
fn is_outdated(shared: &Shared) -> bool {
    shared.summary().events >= EVENTS_WORTH_A_PREVIEW
        && shared
            .answers
            .latest::<Buckets>()
            .is_some_and(|(asked, _)| asked.selection != shared.selection())
}

#[derive(Clone, Default)]
pub struct Chart {
    /// The instant under the cursor, where that is not the selected event's.
    at: Option<Millis>,
    /// The other end of a span that is being chosen.
    span_from: Option<Millis>,
    /// The terms that the last zoom added to the filter, which the next replaces.
    zoom: String,
    /// Empty while it is not on the screen.
    pub area: Rect,
    bars: Rect,
}

impl Chart {
    fn question(&self, shared: &Shared) -> Option<Buckets> {
        (!self.area.is_empty() && !self.bars.is_empty()).then(|| Buckets {
            selection: shared.selection(),
            width: self.bars.wide(),
        })
    }

    fn bars_of<'a>(&self, chart: &'a Histogram, shared: &'a Shared) -> Bars<'a> {
        Bars {
            chart,
            columns: self.bars,
            zone: shared.zone(),
            is_outdated: is_outdated(shared),
        }
    }

    pub fn ask(&self, shared: &Shared) {
        self.question(shared)
            .into_iter()
            .for_each(|question| shared.answers.want(question));
    }

    pub fn is_current(&self, shared: &Shared) -> bool {
        self.question(shared)
            .is_none_or(|question| shared.answers.is_settled(&question))
    }

    /// The bucket under the cursor. `selected` is the time of the selected event.
    pub fn cursor(&self, selected: Option<Millis>, shared: &Shared) -> Option<usize> {
        histogram(shared)?.index_of(self.at.or(selected)?)
    }

    pub fn bucket_at(&self, x: u16, shared: &Shared) -> usize {
        histogram(shared).map_or(0, |chart| self.bars_of(&chart, shared).bucket_at(x))
    }

    /// Gives where the bucket starts.
    pub fn move_to(&mut self, bucket: usize, shared: &Shared) -> Option<Millis> {
        self.at = histogram(shared).map(|chart| chart.edge(bucket.min(chart.buckets.len() - 1)));
        self.at
    }

    pub fn follow_selection(&mut self) {
        self.at = None;
    }

    pub fn has_span(&self) -> bool {
        self.span_from.is_some()
    }

    /// Gives whether there was one.
    pub fn drop_span(&mut self) -> bool {
        self.span_from.take().is_some()
    }

    pub fn toggle_span(&mut self, selected: Option<Millis>, shared: &Shared) {
        let cursor = self
            .cursor(selected, shared)
            .zip(histogram(shared))
            .map(|(bucket, chart)| chart.edge(bucket));
        self.span_from = cursor.filter(|_| self.span_from.is_none());
    }

    pub fn extend_span(&mut self) {
        self.span_from = self.span_from.or(self.at);
    }

    /// The first and the last bucket of the span.
    fn span(&self, cursor: usize, chart: &Histogram) -> (usize, usize) {
        let other = self
            .span_from
            .and_then(|from| chart.index_of(from))
            .unwrap_or(cursor);
        (cursor.min(other), cursor.max(other))
    }

    /// The filter that keeps only the span.
    pub fn zoom(&mut self, selected: Option<Millis>, shared: &Shared) -> Option<String> {
        let (chart, filter) = (histogram(shared)?, &shared.scope.filter);
        let (first, last) = self.span(self.cursor(selected, shared)?, &chart);
        let [from, to] = [first, last + 1].map(|bucket| shared.zone().rfc3339(chart.edge(bucket)));
        let zoom = format!("time>={from} time<{to}");
        let outer = filter
            .text
            .strip_suffix(&self.zoom)
            .filter(|_| !self.zoom.is_empty());
        let text = outer.map_or_else(|| filter.and(&zoom), |outer| format!("{outer}{zoom}"));
        (self.zoom, self.at) = (zoom, None);
        Some(text)
    }

    pub fn draw(
        &mut self,
        shared: &Shared,
        painter: &mut Painter<'_>,
        area: Rect,
        selected: Option<Millis>,
        has_focus: bool,
    ) {
        (self.area, self.bars) = (area, area);
        self.bars.cut_left(LABEL_WIDTH);
        self.bars.cut_right(1);
        self.bars.cut_bottom(1);
        if let Some(chart) = histogram(shared) {
            let cursor = self.cursor(selected, shared);
            let span = cursor
                .filter(|_| has_focus)
                .map(|cursor| self.span(cursor, &chart));
            self.bars_of(&chart, shared)
                .draw(painter, area, cursor, span);
        }
    }
}
