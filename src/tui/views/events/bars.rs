//! Draws a histogram over the whole width, with withdrawals and failures on lines and scales of their own.

use crate::{
    event::time::{DAY, MINUTE, Millis, SECOND, Zone, show_duration},
    store::{Bucket, Histogram},
    text,
    tui::widgets::paint::{Cut, Painter},
};
use ratatui::{layout::Rect, style::Style};

const EIGHTHS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
/// For a line's name and its highest count.
pub const LABEL_WIDTH: usize = 17;

/// A histogram stretched over some columns.
pub struct Bars<'a> {
    pub chart: &'a Histogram,
    pub columns: Rect,
    pub zone: &'a Zone,
    /// It is of other events than the list shows, and so is drawn without its colours.
    pub is_outdated: bool,
}

fn short_count(count: usize) -> String {
    match count {
        ..10_000 => count.to_string(),
        10_000..10_000_000 => format!("{}k", count.div_ceil(1000)),
        _ => format!("{}M", count.div_ceil(1_000_000)),
    }
}

impl Bars<'_> {
    pub fn bucket_at(&self, x: u16) -> usize {
        usize::from(x.saturating_sub(self.columns.x)) * self.chart.buckets.len()
            / self.columns.wide().max(1)
    }

    /// The part of `line` that buckets `first` to `last` take.
    fn part(&self, line: Rect, (first, last): (usize, usize)) -> Rect {
        let offset = |bucket: usize| {
            (bucket * self.columns.wide()).div_ceil(self.chart.buckets.len()) as u16
        };
        Rect {
            x: self.columns.x + offset(first),
            width: offset(last + 1) - offset(first),
            ..line
        }
    }

    fn draw_line(
        &self,
        painter: &mut Painter<'_>,
        area: Rect,
        name: &str,
        count: fn(&Bucket) -> usize,
        style: Style,
    ) {
        let (peak, quiet) = (
            self.chart.buckets.iter().map(count).max().unwrap_or(0),
            painter.theme.quiet,
        );
        let style = if self.is_outdated { quiet } else { style };
        let mut label = { area }.cut_left(LABEL_WIDTH).cut_bottom(1).inset();
        painter.put_right(
            &mut label,
            &format!("{}{}", if peak > 0 { "≤" } else { "" }, short_count(peak)),
            quiet,
        );
        painter.line(label, name, quiet);
        for (index, bucket) in self.chart.buckets.iter().enumerate() {
            let mut bar = self.part(area, (index, index));
            // One event among thousands must still show, and the highest bar not touch the line above.
            let mut height =
                (count(bucket) * (bar.high() * 8).saturating_sub(1)).div_ceil(peak.max(1));
            while !bar.is_empty() {
                painter.fill(bar.cut_bottom(1), EIGHTHS[height.min(8)], style);
                height = height.saturating_sub(8);
            }
        }
    }

    /// For times that are `apart`.
    fn pattern(&self, apart: Millis) -> &'static str {
        match apart {
            DAY.. => "%Y-%m-%d",
            _ if self.chart.edge(self.chart.buckets.len()) - self.chart.start > DAY => {
                "%m-%d %H:%M"
            }
            MINUTE.. => "%H:%M",
            SECOND.. => "%H:%M:%S",
            _ => "%H:%M:%S%.3f",
        }
    }

    /// Labels stand on round times, as close as they can without touching.
    fn draw_times(&self, painter: &mut Painter<'_>, line: Rect) {
        let (chart, quiet) = (self.chart, painter.theme.quiet);
        let per_column =
            chart.step * chart.buckets.len() as Millis / self.columns.wide().max(1) as Millis + 1;
        let has_room = |&apart: &Millis| {
            apart % chart.step == 0
                && apart / per_column
                    >= self.zone.format(0, self.pattern(apart)).len() as Millis + 4
        };
        let apart = Histogram::round_steps()
            .chain((1..1000).map(|buckets| buckets * chart.step.max(DAY)))
            .find(has_room)
            .unwrap_or(chart.step);
        let offset = Millis::from(self.zone.offset(chart.start)) * SECOND;
        let first = (0..chart.buckets.len())
            .find(|&bucket| (chart.edge(bucket) + offset).rem_euclid(apart.min(DAY)) < chart.step)
            .unwrap_or(0);
        let axis = self.part(line, (0, chart.buckets.len() - 1));
        painter.fill(axis, "─", quiet);
        for bucket in (first..chart.buckets.len()).step_by((apart / chart.step).max(1) as usize) {
            let label = format!(
                "┴{} ",
                self.zone.format(chart.edge(bucket), self.pattern(apart))
            );
            let room = self.part(line, (bucket, chart.buckets.len() - 1));
            if text::width(&label) <= room.wide() {
                painter.line(room, &label, quiet);
            }
        }
    }

    /// In place of the times: which are chosen, and how many events they have.
    fn draw_span(&self, painter: &mut Painter<'_>, line: Rect, (first, last): (usize, usize)) {
        let (theme, chart) = (painter.theme, self.chart);
        let [from, to] = [first, last + 1].map(|bucket| {
            self.zone
                .format(chart.edge(bucket), self.pattern(chart.step))
        });
        let events = chart.buckets[first..=last]
            .iter()
            .map(|bucket| bucket.events)
            .sum();
        let told = format!(" {from} to {to}: {} ", text::counted(events, "event"));
        let chosen = self.part(line, (first, last));
        let mut after = self.part(line, (0, chart.buckets.len() - 1));
        let mut before = after.cut_left(usize::from(chosen.x - after.x));
        painter.fill(after.cut_left(chosen.wide()), "▲", theme.accent);
        painter.select(self.part(self.columns, (first, last)));
        _ = if before.wide() > after.wide() {
            painter.put_right(&mut before, &told, theme.strong)
        } else {
            painter.put(&mut after, &told, theme.strong)
        };
    }

    /// `cursor` is a bucket, and `span` those that are being chosen.
    pub fn draw(
        &self,
        painter: &mut Painter<'_>,
        mut area: Rect,
        cursor: Option<usize>,
        span: Option<(usize, usize)>,
    ) {
        let (theme, axis, step) = (painter.theme, area.cut_bottom(1), self.chart.step);
        let failed = area.cut_bottom(1);
        self.draw_line(
            painter,
            failed,
            "failed",
            |bucket| bucket.failures,
            theme.bad,
        );
        self.draw_line(
            painter,
            area.cut_bottom(1),
            "withdrawn",
            |bucket| bucket.withdrawals,
            theme.notable,
        );
        self.draw_line(
            painter,
            area,
            "events",
            |bucket| bucket.events,
            theme.accent,
        );
        let step = if step < SECOND {
            format!("{step}ms")
        } else {
            show_duration(step)
        };
        painter.line(
            { axis }.cut_left(LABEL_WIDTH),
            &format!(" per {step}"),
            theme.quiet,
        );
        match span {
            Some(span) => self.draw_span(painter, axis, span),
            None => self.draw_times(painter, axis),
        }
        // A marker on the axis would hide a time, so the selected event's bar is pointed out instead.
        cursor
            .filter(|_| span.is_none())
            .into_iter()
            .for_each(|bucket| painter.select(self.part(failed, (bucket, bucket))));
    }
}
