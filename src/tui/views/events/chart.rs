//! The chart of matching events over time, and the cursor that chooses a span of time to zoom into.
//!
//! The cursor and the span are stored as times rather than bucket indices, so they stay in place when
//! new events or a resize change the histogram's buckets. Zooming only adds time terms to the filter.

use super::{
    bars::{Bars, BucketSpan, LABEL_WIDTH},
    listing::MIN_EVENTS_FOR_PREVIEW,
};
use crate::{
    backend::Selection,
    event::time::Millis,
    store::Histogram,
    tui::{
        answers::{Question, QuestionContext, RefreshDelay},
        shared::SharedState,
        widgets::paint::{Cut, Painter, PaneFocus},
    },
};
use ratatui::layout::Rect;
use std::sync::Arc;

/// Asks for a histogram of the matches that fits in `width` columns.
#[derive(Clone, PartialEq)]
struct BuildHistogram {
    selection: Selection,
    width: usize,
}

impl Question for BuildHistogram {
    type Answer = Histogram;
    const DESCRIPTION: &str = "the chart";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::LONG;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<Histogram> {
        let zone = &context.settings.context.zone;
        context
            .backend
            .histogram(&self.selection, self.width, zone, &context.cancel)
    }
}

/// Returns the latest histogram, unless it has no buckets. It may be that of an earlier filter.
fn latest_histogram(shared: &SharedState) -> Option<Arc<Histogram>> {
    let histogram = shared.answers.latest_answer::<BuildHistogram>();
    histogram.filter(|histogram| !histogram.buckets.is_empty())
}

/// Returns whether to show that the histogram belongs to an earlier filter.
///
/// With few events the new one arrives so soon that this would only flicker.
fn is_outdated(shared: &SharedState) -> bool {
    shared.summary().events >= MIN_EVENTS_FOR_PREVIEW
        && shared
            .answers
            .latest::<BuildHistogram>()
            .is_some_and(|(question, _)| question.selection != shared.selection())
}

/// The state of the chart. Its methods take the time of the list's selected event as `selected`.
#[derive(Clone, Default)]
pub struct Chart {
    /// The time under the cursor. `None` follows the selected event.
    cursor_time: Option<Millis>,
    /// The fixed end of the span that is being chosen. The cursor is its other end.
    span_anchor: Option<Millis>,
    /// The terms that the last zoom added to the filter. The next zoom replaces them.
    zoom_terms: String,
    /// Where the chart was last drawn. It is empty while the chart is hidden.
    pub area: Rect,
    /// The part of `area` that holds the bars.
    plot: Rect,
}

impl Chart {
    /// Requests the histogram, if the chart is on the screen.
    pub fn request_answers(&self, shared: &SharedState) {
        if let Some(question) = self.question(shared) {
            shared.answers.request(question);
        }
    }

    /// Returns whether the chart has nothing more to wait for.
    pub fn has_answers(&self, shared: &SharedState) -> bool {
        self.question(shared)
            .is_none_or(|question| shared.answers.is_settled(&question))
    }

    /// Returns the bucket under the cursor, or `None` if the cursor is not on a histogram.
    pub fn cursor(&self, selected: Option<Millis>, shared: &SharedState) -> Option<usize> {
        let time = self.cursor_time.or(selected)?;
        latest_histogram(shared)?.index_of(time)
    }

    /// Returns the bucket in screen column `x`, or 0 if there is no histogram.
    pub fn bucket_at(&self, x: u16, shared: &SharedState) -> usize {
        latest_histogram(shared).map_or(0, |histogram| self.bars(&histogram, shared).bucket_at(x))
    }

    /// Moves the cursor to `bucket`, or the last one, and returns the time at which that starts.
    pub fn move_to(&mut self, bucket: usize, shared: &SharedState) -> Option<Millis> {
        self.cursor_time = latest_histogram(shared)
            .map(|histogram| histogram.edge(bucket.min(histogram.buckets.len() - 1)));
        self.cursor_time
    }

    /// Makes the cursor follow the selected event again.
    pub fn follow_selection(&mut self) {
        self.cursor_time = None;
    }

    /// Returns whether a span is being chosen.
    pub fn has_span(&self) -> bool {
        self.span_anchor.is_some()
    }

    /// Cancels the span that is being chosen, if there is one.
    pub fn cancel_span(&mut self) {
        self.span_anchor = None;
    }

    /// Starts a span at the cursor, or cancels the one that is being chosen.
    pub fn toggle_span(&mut self, selected: Option<Millis>, shared: &SharedState) {
        if self.has_span() {
            self.cancel_span();
        } else if let Some(bucket) = self.cursor(selected, shared) {
            self.span_anchor = latest_histogram(shared).map(|histogram| histogram.edge(bucket));
        }
    }

    /// Starts a span where the cursor was last moved to, unless one is already being chosen.
    pub fn ensure_span(&mut self) {
        self.span_anchor = self.span_anchor.or(self.cursor_time);
    }

    /// Returns the text of the filter narrowed to the span, or `None` if there is no cursor.
    pub fn zoom(&mut self, selected: Option<Millis>, shared: &SharedState) -> Option<String> {
        let histogram = latest_histogram(shared)?;
        let span = self.span(self.cursor(selected, shared)?, &histogram);
        let from = shared.zone().rfc3339(histogram.edge(span.first));
        let to = shared.zone().rfc3339(histogram.edge(span.last + 1));
        let terms = format!("time>={from} time<{to}");

        let filter = &shared.scope.filter;
        let text = match filter.text.strip_suffix(&self.zoom_terms) {
            Some(unzoomed) if !self.zoom_terms.is_empty() => format!("{unzoomed}{terms}"),
            _ => filter.text_narrowed_by(&terms),
        };

        self.zoom_terms = terms;
        self.cursor_time = None;
        Some(text)
    }

    /// Draws the chart. The span is shown only while it has the focus.
    pub fn draw(
        &mut self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        area: Rect,
        selected: Option<Millis>,
        focus: PaneFocus,
    ) {
        self.area = area;
        self.plot = area;
        self.plot.cut_left(LABEL_WIDTH);
        self.plot.cut_right(1);
        self.plot.cut_bottom(1);

        let Some(histogram) = latest_histogram(shared) else {
            return;
        };
        let cursor = self.cursor(selected, shared);
        let span = match focus {
            PaneFocus::Focused => cursor.map(|cursor| self.span(cursor, &histogram)),
            PaneFocus::Unfocused => None,
        };
        self.bars(&histogram, shared)
            .draw(painter, area, cursor, span);
    }

    fn question(&self, shared: &SharedState) -> Option<BuildHistogram> {
        if self.area.is_empty() || self.plot.is_empty() {
            return None;
        }
        Some(BuildHistogram {
            selection: shared.selection(),
            width: self.plot.width_usize(),
        })
    }

    fn bars<'a>(&self, histogram: &'a Histogram, shared: &'a SharedState) -> Bars<'a> {
        Bars {
            histogram,
            plot: self.plot,
            zone: shared.zone(),
            is_outdated: is_outdated(shared),
        }
    }

    /// Returns the span that is being chosen, or else just the bucket under the cursor.
    fn span(&self, cursor: usize, histogram: &Histogram) -> BucketSpan {
        let anchor = self.span_anchor.and_then(|time| histogram.index_of(time));
        BucketSpan::between(cursor, anchor.unwrap_or(cursor))
    }
}
