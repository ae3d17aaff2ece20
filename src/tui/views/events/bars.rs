//! Draws a histogram of events over time as bars, with a time axis.
//!
//! A *bucket* is one interval of the histogram. Buckets are stretched to fill the width. Withdrawals and
//! failures are rare, so each has a line and a scale of its own rather than a share of the main bars.

use crate::{
    event::time::{DAY, MINUTE, Millis, SECOND, Zone, format_duration},
    store::{Bucket, Histogram},
    text,
    tui::widgets::paint::{Cut, Painter},
};
use ratatui::{layout::Rect, style::Style};

/// The width of the margin that holds a series' name and its highest count.
pub const LABEL_WIDTH: usize = 17;
/// The symbol for a cell, indexed by how many eighths of it are filled.
const EIGHTHS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
/// The columns that a time on the axis needs for its tick and the gap after it.
const TICK_PADDING: Millis = 4;
/// Where no round interval leaves room for the times, multiples below this are tried.
const MAX_TICK_MULTIPLE: Millis = 1000;

/// A range of buckets that includes both ends.
#[derive(Clone, Copy)]
pub struct BucketSpan {
    pub first: usize,
    pub last: usize,
}

impl BucketSpan {
    /// Returns the span between two buckets, which may be in either order.
    pub fn between(a: usize, b: usize) -> Self {
        Self {
            first: a.min(b),
            last: a.max(b),
        }
    }

    fn single(bucket: usize) -> Self {
        Self::between(bucket, bucket)
    }
}

/// One of the counts that the chart shows.
struct ChartSeries {
    name: &'static str,
    count: fn(&Bucket) -> usize,
    style: Style,
}

/// A histogram, which must have at least one bucket, and where to draw it.
pub struct Bars<'a> {
    pub histogram: &'a Histogram,
    /// The area of the bars, without the labels and the axis.
    pub plot: Rect,
    pub zone: &'a Zone,
    /// Whether the histogram counts other events than the list shows. If so, it has no colours.
    pub is_outdated: bool,
}

impl Bars<'_> {
    /// Returns the bucket in screen column `x`. To the right of the plot, that is past the last one.
    pub fn bucket_at(&self, x: u16) -> usize {
        let column = usize::from(x.saturating_sub(self.plot.x));
        column * self.histogram.buckets.len() / self.plot.width_usize().max(1)
    }

    /// Draws the chart. It highlights the `span` that is being chosen, or else the `cursor`'s bucket.
    pub fn draw(
        &self,
        painter: &mut Painter<'_>,
        mut area: Rect,
        cursor: Option<usize>,
        span: Option<BucketSpan>,
    ) {
        let theme = painter.theme;
        let axis = area.cut_bottom(1);
        let failures_line = area.cut_bottom(1);
        let withdrawals_line = area.cut_bottom(1);

        let failures = ChartSeries {
            name: "failed",
            count: |bucket| bucket.failures,
            style: theme.bad,
        };
        let withdrawals = ChartSeries {
            name: "withdrawn",
            count: |bucket| bucket.withdrawals,
            style: theme.notable,
        };
        let events = ChartSeries {
            name: "events",
            count: |bucket| bucket.events,
            style: theme.accent,
        };
        self.draw_series(painter, failures_line, &failures);
        self.draw_series(painter, withdrawals_line, &withdrawals);
        self.draw_series(painter, area, &events);

        let step_label = format!(" per {}", format_step(self.histogram.step));
        painter.write_line(label_margin(axis), &step_label, theme.quiet);

        if let Some(span) = span {
            self.draw_span(painter, axis, span);
            return;
        }
        self.draw_axis(painter, axis);
        // A marker on the axis would hide a time, so the selected event's bar is highlighted instead.
        if let Some(bucket) = cursor {
            painter.highlight(self.span_area(failures_line, BucketSpan::single(bucket)));
        }
    }

    /// Returns the columns of `area` that the buckets of `span` occupy.
    fn span_area(&self, area: Rect, span: BucketSpan) -> Rect {
        let bucket_count = self.histogram.buckets.len();
        let offset =
            |bucket: usize| (bucket * self.plot.width_usize()).div_ceil(bucket_count) as u16;
        Rect {
            x: self.plot.x + offset(span.first),
            width: offset(span.last + 1) - offset(span.first),
            ..area
        }
    }

    /// Returns the columns of `area` from the bucket `first` to the end of the plot.
    fn area_from(&self, area: Rect, first: usize) -> Rect {
        let last = self.histogram.buckets.len() - 1;
        self.span_area(area, BucketSpan { first, last })
    }

    fn draw_series(&self, painter: &mut Painter<'_>, area: Rect, series: &ChartSeries) {
        let quiet = painter.theme.quiet;
        let buckets = &self.histogram.buckets;
        let peak = buckets.iter().map(series.count).max().unwrap_or(0);

        let mut label = label_margin(area).cut_bottom(1).inset();
        let sign = if peak > 0 { "≤" } else { "" };
        painter.write_right(&mut label, &format!("{sign}{}", short_count(peak)), quiet);
        painter.write_line(label, series.name, quiet);

        let style = if self.is_outdated {
            quiet
        } else {
            series.style
        };
        // The highest bar must not touch the line above it.
        let max_eighths = (area.height_usize() * 8).saturating_sub(1);
        for (index, bucket) in buckets.iter().enumerate() {
            let mut bar = self.span_area(area, BucketSpan::single(index));
            // Rounding up keeps one event among thousands visible.
            let mut eighths = ((series.count)(bucket) * max_eighths).div_ceil(peak.max(1));
            while !bar.is_empty() {
                painter.fill(bar.cut_bottom(1), EIGHTHS[eighths.min(8)], style);
                eighths = eighths.saturating_sub(8);
            }
        }
    }

    /// Formats `time` just precisely enough to distinguish times that are `interval` apart.
    fn format_time(&self, time: Millis, interval: Millis) -> String {
        let histogram = self.histogram;
        let duration = histogram.edge(histogram.buckets.len()) - histogram.start;
        let pattern = if interval >= DAY {
            "%Y-%m-%d"
        } else if duration > DAY {
            "%m-%d %H:%M"
        } else if interval >= MINUTE {
            "%H:%M"
        } else if interval >= SECOND {
            "%H:%M:%S"
        } else {
            "%H:%M:%S%.3f"
        };
        self.zone.format(time, pattern)
    }

    /// Returns the shortest round interval at which the times on the axis do not touch.
    fn tick_interval(&self) -> Millis {
        let step = self.histogram.step;
        let duration = step * self.histogram.buckets.len() as Millis;
        let time_per_column = duration / self.plot.width_usize().max(1) as Millis + 1;
        let label_width = |interval| self.format_time(0, interval).len() as Millis + TICK_PADDING;

        let multiples = (1..MAX_TICK_MULTIPLE).map(|multiple| multiple * step.max(DAY));
        Histogram::round_steps()
            .chain(multiples)
            .filter(|interval| interval % step == 0)
            .find(|&interval| interval / time_per_column >= label_width(interval))
            .unwrap_or(step)
    }

    /// Draws the axis, with ticks on times that are round in the local time zone.
    fn draw_axis(&self, painter: &mut Painter<'_>, line: Rect) {
        let histogram = self.histogram;
        let quiet = painter.theme.quiet;
        let interval = self.tick_interval();
        let buckets_per_tick = (interval / histogram.step).max(1) as usize;

        let utc_offset = Millis::from(self.zone.offset(histogram.start)) * SECOND;
        let starts_on_round_time = |&bucket: &usize| {
            let local_time = histogram.edge(bucket) + utc_offset;
            local_time.rem_euclid(interval.min(DAY)) < histogram.step
        };
        let bucket_count = histogram.buckets.len();
        let first_tick = (0..bucket_count).find(starts_on_round_time).unwrap_or(0);

        painter.fill(self.area_from(line, 0), "─", quiet);
        for bucket in (first_tick..bucket_count).step_by(buckets_per_tick) {
            let label = format!("┴{} ", self.format_time(histogram.edge(bucket), interval));
            let room = self.area_from(line, bucket);
            if text::width(&label) <= room.width_usize() {
                painter.write_line(room, &label, quiet);
            }
        }
    }

    /// Highlights `span`, and replaces the axis with its times and its number of events.
    fn draw_span(&self, painter: &mut Painter<'_>, line: Rect, span: BucketSpan) {
        let theme = painter.theme;
        let histogram = self.histogram;
        let from = self.format_time(histogram.edge(span.first), histogram.step);
        let to = self.format_time(histogram.edge(span.last + 1), histogram.step);
        let buckets = &histogram.buckets[span.first..=span.last];
        let events = buckets.iter().map(|bucket| bucket.events).sum();
        let label = format!(" {from} to {to}: {} ", text::format_count(events, "event"));

        let chosen = self.span_area(line, span);
        let mut after = self.area_from(line, 0);
        let mut before = after.cut_left(usize::from(chosen.x - after.x));
        painter.fill(after.cut_left(chosen.width_usize()), "▲", theme.accent);
        painter.highlight(self.span_area(self.plot, span));

        if before.width_usize() > after.width_usize() {
            painter.write_right(&mut before, &label, theme.strong);
        } else {
            painter.write_left(&mut after, &label, theme.strong);
        }
    }
}

fn label_margin(mut area: Rect) -> Rect {
    area.cut_left(LABEL_WIDTH)
}

fn format_step(step: Millis) -> String {
    if step < SECOND {
        format!("{step}ms")
    } else {
        format_duration(step)
    }
}

/// Abbreviates a large count. It rounds up, because the label is an upper bound.
fn short_count(count: usize) -> String {
    match count {
        ..10_000 => count.to_string(),
        10_000..10_000_000 => format!("{}k", count.div_ceil(1000)),
        _ => format!("{}M", count.div_ceil(1_000_000)),
    }
}
