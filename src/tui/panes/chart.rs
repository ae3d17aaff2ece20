//! Matching events over time, with withdrawals and failures on lines and scales of their own.

use crate::{
    analysis::{Bucket, Histogram},
    event::time::{DAY, MINUTE, SECOND, show_duration},
    text,
    tui::{
        app::App,
        paint::{Cut, Painter, Target},
        place::Pane,
    },
};
use ratatui::{layout::Rect, style::Style};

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

fn draw_axis(app: &App, painter: &mut Painter<'_>, line: Rect, chart: &Histogram) {
    let (theme, zone, has_focus) = (painter.theme, &app.settings.context.zone, app.place.pane == Pane::Chart);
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

    let cursor = app.chart_cursor();
    if let Some(cursor) = cursor.filter(|_| has_focus) {
        let other = app.place.span_from.and_then(|from| chart.index_of(from)).unwrap_or(cursor);
        let (first, last) = (cursor.min(other), cursor.max(other));
        let events = chart.buckets[first..=last].iter().map(|bucket| bucket.events).sum();
        let told = format!(
            " {} to {}: {} ",
            zone.format(chart.edge(first), pattern),
            zone.format(chart.edge(last + 1), pattern),
            text::counted(events, "event")
        );
        let (mut before, mut bars) = (rest.cut_left(first), app.measures.chart);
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
        cursor.map(|cursor| Rect { x: app.measures.chart.x.saturating_add(cursor as u16), width: 1, ..line });
    marker.into_iter().for_each(|marker| painter.fill(marker.intersection(axis), "▲", theme.accent));
}

pub fn draw(app: &mut App, painter: &mut Painter<'_>, mut area: Rect) {
    let (theme, axis) = (painter.theme, area.cut_bottom(1));
    let mut bars = area;
    bars.cut_left(LABEL_WIDTH);
    bars.cut_right(PEAK_WIDTH);
    app.measures.chart = bars;
    painter.target(area.union(axis), Target::Pane(Pane::Chart));
    let buckets = app.histogram().map_or(&[][..], |chart| &chart.buckets);
    let counts = |count: fn(&Bucket) -> usize| buckets.iter().map(count).collect::<Vec<_>>();
    draw_bars(painter, area.cut_bottom(1), "failed", &counts(|bucket| bucket.failures), theme.bad);
    draw_bars(painter, area.cut_bottom(1), "withdrawn", &counts(|bucket| bucket.withdrawals), theme.notable);
    draw_bars(painter, area, "events", &counts(|bucket| bucket.events), theme.accent);
    app.histogram().into_iter().for_each(|chart| draw_axis(app, painter, axis, chart));
}
