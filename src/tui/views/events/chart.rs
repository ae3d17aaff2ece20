//! Matching events over time, with withdrawals and failures on lines and scales of their own.

use crate::{
    analysis::{Bucket, Histogram},
    backend::Selection,
    event::time::{DAY, MINUTE, Millis, SECOND, show_duration},
    text,
    tui::{
        answers::{Asking, Question, Rest},
        shared::Shared,
        widgets::paint::{Cut, Painter},
    },
};
use ratatui::{layout::Rect, style::Style};
use std::sync::Arc;

const EIGHTHS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
const LABEL_WIDTH: usize = 11;
const PEAK_WIDTH: usize = 8;

fn draw_bars(painter: &mut Painter<'_>, mut area: Rect, name: &str, counts: &[usize], style: Style) {
    let (peak, quiet) = (counts.iter().copied().max().unwrap_or(0), painter.theme.quiet);
    painter.line(area.cut_left(LABEL_WIDTH).cut_bottom(1), &format!(" {name}"), quiet);
    let mut scale = area;
    area = scale.cut_left(counts.len().min(area.wide().saturating_sub(PEAK_WIDTH)));
    scale = scale.cut_left(PEAK_WIDTH - 1);
    let peak_text = if peak >= 100_000 { format!("{}k", peak / 1000) } else { text::grouped(peak) };
    painter.put_right(&mut scale, if counts.is_empty() { "" } else { &peak_text }, quiet);
    for &count in counts {
        let mut column = area.cut_left(1);
        // One event among thousands must still show, and the highest bar not touch the line above.
        let mut height = (count * (column.high() * 8).saturating_sub(1)).div_ceil(peak.max(1));
        while !column.is_empty() {
            painter.fill(column.cut_bottom(1), EIGHTHS[height.min(8)], style);
            height = height.saturating_sub(8);
        }
    }
}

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
        asking.backend.histogram(&self.selection, self.width, &asking.constants.context.zone, &asking.cancel)
    }
}

fn histogram(shared: &Shared) -> Option<Arc<Histogram>> {
    shared.answers.latest_answer::<Buckets>().filter(|chart| !chart.buckets.is_empty())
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
        (!self.area.is_empty() && !self.bars.is_empty())
            .then(|| Buckets { selection: shared.selection(), width: self.bars.wide() })
    }

    pub fn ask(&self, shared: &Shared) {
        self.question(shared).into_iter().for_each(|question| shared.answers.want(question));
    }

    pub fn is_current(&self, shared: &Shared) -> bool {
        self.question(shared).is_none_or(|question| shared.answers.is_settled(&question))
    }

    /// The bucket under the cursor. `selected` is the time of the selected event.
    pub fn cursor(&self, selected: Option<Millis>, shared: &Shared) -> Option<usize> {
        histogram(shared)?.index_of(self.at.or(selected)?)
    }

    pub fn bucket_at(&self, column: u16) -> usize {
        column.saturating_sub(self.bars.x).into()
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
        let cursor =
            self.cursor(selected, shared).zip(histogram(shared)).map(|(bucket, chart)| chart.edge(bucket));
        self.span_from = cursor.filter(|_| self.span_from.is_none());
    }

    pub fn extend_span(&mut self) {
        self.span_from = self.span_from.or(self.at);
    }

    /// The first and the last bucket of the span.
    fn span(&self, cursor: usize, chart: &Histogram) -> (usize, usize) {
        let other = self.span_from.and_then(|from| chart.index_of(from)).unwrap_or(cursor);
        (cursor.min(other), cursor.max(other))
    }

    /// The filter that keeps only the span.
    pub fn zoom(&mut self, selected: Option<Millis>, shared: &Shared) -> Option<String> {
        let (chart, filter) = (histogram(shared)?, &shared.scope.filter);
        let (first, last) = self.span(self.cursor(selected, shared)?, &chart);
        let [from, to] = [first, last + 1].map(|bucket| shared.zone().rfc3339(chart.edge(bucket)));
        let zoom = format!("time>={from} time<{to}");
        let outer = filter.text.strip_suffix(&self.zoom).filter(|_| !self.zoom.is_empty());
        let text = outer.map_or_else(|| filter.and(&zoom), |outer| format!("{outer}{zoom}"));
        (self.zoom, self.at) = (zoom, None);
        Some(text)
    }

    fn draw_axis(
        &self,
        shared: &Shared,
        painter: &mut Painter<'_>,
        line: Rect,
        chart: &Histogram,
        cursor: Option<usize>,
        has_focus: bool,
    ) {
        let (theme, zone) = (painter.theme, shared.zone());
        let (start, end) = (chart.start, chart.edge(chart.buckets.len()));
        let pattern = match chart.step {
            DAY.. => "%Y-%m-%d",
            _ if end - start > DAY => "%m-%d %H:%M",
            MINUTE.. => "%H:%M",
            SECOND.. => "%H:%M:%S",
            _ => "%H:%M:%S%.3f",
        };
        let step = if chart.step < SECOND { format!("{}ms", chart.step) } else { show_duration(chart.step) };
        let mut rest = line;
        painter.line(rest.cut_left(LABEL_WIDTH), &format!(" per {step}"), theme.quiet);

        if let Some(cursor) = cursor.filter(|_| has_focus) {
            let (first, last) = self.span(cursor, chart);
            let events = chart.buckets[first..=last].iter().map(|bucket| bucket.events).sum();
            let told = format!(
                " {} to {}: {} ",
                zone.format(chart.edge(first), pattern),
                zone.format(chart.edge(last + 1), pattern),
                text::counted(events, "event")
            );
            let (mut before, mut bars) = (rest.cut_left(first), self.bars);
            painter.fill(rest.cut_left(last + 1 - first), "▲", theme.accent);
            bars.cut_left(first);
            painter.select(bars.cut_left(last + 1 - first));
            _ = if before.wide() > rest.wide() {
                painter.put_right(&mut before, &told, theme.strong)
            } else {
                painter.put(&mut rest, &told, theme.strong)
            };
            return;
        }
        let [from, to] = [start, end].map(|at| zone.format(at, pattern));
        let mut axis = rest.cut_left(chart.buckets.len().max(from.len() + to.len() + 3));
        painter.line(rest, "   peak", theme.quiet);
        painter.put(&mut axis, &format!("{from} "), theme.quiet);
        painter.put_right(&mut axis, &format!(" {to}"), theme.quiet);
        painter.fill(axis, "─", theme.quiet);
        let marker =
            cursor.map(|cursor| Rect { x: self.bars.x.saturating_add(cursor as u16), width: 1, ..line });
        marker.into_iter().for_each(|marker| painter.fill(marker.intersection(axis), "▲", theme.accent));
    }

    pub fn draw(
        &mut self,
        shared: &Shared,
        painter: &mut Painter<'_>,
        mut area: Rect,
        selected: Option<Millis>,
        has_focus: bool,
    ) {
        self.area = area;
        let (theme, axis, chart) = (painter.theme, area.cut_bottom(1), histogram(shared));
        self.bars = area;
        self.bars.cut_left(LABEL_WIDTH);
        self.bars.cut_right(PEAK_WIDTH);
        let buckets = chart.as_ref().map_or(&[][..], |chart| &chart.buckets);
        let counts = |count: fn(&Bucket) -> usize| buckets.iter().map(count).collect::<Vec<_>>();
        draw_bars(painter, area.cut_bottom(1), "failed", &counts(|bucket| bucket.failures), theme.bad);
        draw_bars(
            painter,
            area.cut_bottom(1),
            "withdrawn",
            &counts(|bucket| bucket.withdrawals),
            theme.notable,
        );
        draw_bars(painter, area, "events", &counts(|bucket| bucket.events), theme.accent);
        if let Some(chart) = &chart {
            self.draw_axis(shared, painter, axis, chart, self.cursor(selected, shared), has_focus);
        }
    }
}
