//! A table of one person's consents, each with its timeline.

use super::history::{ShownLane, SubjectHistory};
use crate::{
    consent::Standing,
    event::time::Millis,
    output::forms::state::RecordColumn,
    store::Key,
    tui::{
        theme::Theme,
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter},
        },
    },
};
use ratatui::{layout::Rect, style::Style};

/// The columns with their greatest widths, in the order in which they get room.
const BY_NEED: [(RecordColumn, usize); 7] = [
    (RecordColumn::Verdict, 11),
    (RecordColumn::Purpose, 22),
    (RecordColumn::State, 24),
    (RecordColumn::Attribute, 14),
    (RecordColumn::Application, 16),
    (RecordColumn::Since, 21),
    (RecordColumn::Version, 7),
];
const MIN_TIMELINE: usize = 16;

fn style_of(standing: Standing, theme: &Theme) -> Style {
    match standing {
        Standing::Granted => theme.good,
        Standing::Refused => theme.notable,
        Standing::Other => theme.plain,
        Standing::Unsure => theme.bad,
        Standing::NotInForce | Standing::Unknown => theme.quiet,
    }
}

fn fit(lanes: &[ShownLane], width: usize) -> Vec<(RecordColumn, usize)> {
    let (mut spare, mut fitted) = (
        width.saturating_sub(MIN_TIMELINE.max(width / 4)),
        Vec::new(),
    );
    for (column, most) in BY_NEED {
        let widest = lanes
            .iter()
            .map(|lane| lane.widths[column as usize].min(most))
            .max()
            .unwrap_or(0);
        let width = widest.max(column.title().len());
        if (widest > 0 && width < spare) || fitted.is_empty() {
            fitted.push((column, width));
            spare = spare.saturating_sub(width + 1);
        }
    }
    fitted.sort_unstable();
    fitted
}

/// Where the lanes were drawn.
#[derive(Clone, Copy, Default)]
pub struct Drawn {
    pub rows: Cursor,
    /// The time that one column of the timelines stands for.
    pub step: Millis,
}

pub fn draw(
    painter: &mut Painter<'_>,
    mut area: Rect,
    history: &SubjectHistory,
    span: (Millis, Millis),
    selected: Option<Key>,
) -> Drawn {
    let (theme, columns) = (painter.theme, fit(&history.lanes, area.wide()));
    let mut titles = area.cut_top(1);
    titles.cut_left(2);
    columns.iter().for_each(|&(column, width)| {
        painter.line(titles.cut_left(width + 1), column.title(), theme.strong)
    });
    titles.cut_right(1);
    let (steps, length) = (titles.wide(), (span.1 - span.0).max(1));
    let marker = ((history.at - span.0).clamp(0, length) as f64 / length as f64 * steps as f64)
        .ceil()
        .max(1.0) as usize
        - 1;
    painter.fill(titles, "─", theme.quiet);
    titles.cut_left(marker);
    painter.fill(titles.cut_left(1), "▼", theme.accent.bold());

    let own = history
        .lanes
        .iter()
        .position(|lane| selected.is_some_and(|key| lane.events.contains(&key)));
    let mut rows = Cursor::on(own.unwrap_or(0));
    for at in rows.window(history.lanes.len(), area) {
        let (lane, mut line) = (&history.lanes[at], area.cut_top(1));
        painter.put(
            &mut line,
            if own == Some(at) { "▸" } else { " " },
            theme.accent,
        );
        painter.put(
            &mut line,
            if lane.starts_midway { "*" } else { " " },
            theme.notable,
        );
        for &(column, width) in &columns {
            let style = match (column, lane.verdict) {
                (RecordColumn::Verdict, Some(verdict)) => theme.of_verdict(verdict),
                (RecordColumn::State, _) => theme.of_state(lane.state),
                _ => theme.plain,
            };
            painter.line(
                line.cut_left(width + 1).cut_left(width),
                &lane.cells[column as usize],
                style,
            );
        }
        lane.timeline.sampled(span, steps).for_each(|standing| {
            _ = painter.put(&mut line, standing.glyph(), style_of(standing, &theme))
        });
    }
    Drawn {
        rows,
        step: length / steps.max(1) as Millis,
    }
}

pub fn draw_legend(painter: &mut Painter<'_>, mut line: Rect) {
    let theme = painter.theme;
    for (standing, meaning) in Standing::LEGEND.into_iter().rev() {
        if line.wide() > meaning.len() + 3 {
            painter.put_right(&mut line, &format!(" {meaning}"), theme.quiet);
            painter.put_right(
                &mut line,
                &format!("  {}", standing.glyph()),
                style_of(standing, &theme),
            );
        }
    }
}
