//! Draws the table of one person's consents.
//!
//! Each line is a *lane*: a consent's state at the chosen instant, and then its timeline over the period
//! of all loaded events. The timeline is guaranteed some width, so minor columns are dropped first.

use super::history::{FormattedLane, SubjectHistory};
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

/// The columns and their maximum widths, in the order in which they get room.
const COLUMNS_BY_PRIORITY: [(RecordColumn, usize); 7] = [
    (RecordColumn::Verdict, 11),
    (RecordColumn::Purpose, 22),
    (RecordColumn::State, 24),
    (RecordColumn::Attribute, 14),
    (RecordColumn::Application, 16),
    (RecordColumn::Since, 21),
    (RecordColumn::Version, 7),
];
const MIN_TIMELINE_WIDTH: usize = 16;
/// The gutter has one column for the selection, and one for a history that starts midway.
const GUTTER_WIDTH: usize = 2;
/// The columns that an entry of the legend needs for its glyph and spaces.
const LEGEND_ENTRY_PADDING: usize = 4;

/// How the lanes were last drawn.
#[derive(Clone, Copy, Default)]
pub struct DrawnLanes {
    /// Maps screen positions to lanes.
    pub rows: Cursor,
    /// The time that one column of a timeline stands for.
    pub time_per_column: Millis,
}

struct LaneColumn {
    column: RecordColumn,
    width: usize,
}

/// Draws the table with timelines over `period`, scrolled to the lane of the `selected` event.
pub fn draw(
    painter: &mut Painter<'_>,
    mut area: Rect,
    history: &SubjectHistory,
    period: (Millis, Millis),
    selected: Option<Key>,
) -> DrawnLanes {
    let theme = painter.theme;
    let lanes = &history.lanes;
    let columns = fit_columns(lanes, area.width_usize());
    let axis = draw_headers(painter, area.cut_top(1), &columns);

    let (start, end) = period;
    let duration = (end - start).max(1);
    let elapsed = (history.at - start).clamp(0, duration);
    draw_axis(painter, axis, elapsed as f64 / duration as f64);

    let selected_lane =
        selected.and_then(|key| lanes.iter().position(|lane| lane.events.contains(&key)));
    let mut rows = Cursor::new(selected_lane.unwrap_or(0));
    for index in rows.scroll_into_view(lanes.len(), area) {
        let lane = &lanes[index];
        let mut line = area.cut_top(1);

        let selection_sign = if selected_lane == Some(index) {
            "▸"
        } else {
            " "
        };
        let midway_sign = if lane.starts_midway { "*" } else { " " };
        painter.write_left(&mut line, selection_sign, theme.accent);
        painter.write_left(&mut line, midway_sign, theme.notable);

        draw_cells(painter, &mut line, lane, &columns);
        for standing in lane.timeline.sampled(period, axis.width_usize()) {
            painter.write_left(&mut line, standing.glyph(), glyph_style(standing, &theme));
        }
    }

    DrawnLanes {
        rows,
        time_per_column: duration / axis.width_usize().max(1) as Millis,
    }
}

/// Draws the meanings of the timeline's glyphs against the right edge, as many as fit.
pub fn draw_legend(painter: &mut Painter<'_>, mut line: Rect) {
    let theme = painter.theme;
    for (standing, meaning) in Standing::LEGEND.into_iter().rev() {
        if line.width_usize() >= meaning.len() + LEGEND_ENTRY_PADDING {
            let glyph = format!("  {}", standing.glyph());
            painter.write_right(&mut line, &format!(" {meaning}"), theme.quiet);
            painter.write_right(&mut line, &glyph, glyph_style(standing, &theme));
        }
    }
}

/// Returns the columns that have content and fit, in display order. The first is always included.
fn fit_columns(lanes: &[FormattedLane], table_width: usize) -> Vec<LaneColumn> {
    let timeline_width = MIN_TIMELINE_WIDTH.max(table_width / 4);
    let mut remaining = table_width.saturating_sub(timeline_width);
    let mut fitted = Vec::new();

    for (column, max_width) in COLUMNS_BY_PRIORITY {
        let widest = lanes.iter().map(|lane| lane.width(column)).max();
        let content_width = widest.unwrap_or(0).min(max_width);
        let width = content_width.max(column.title().len());
        if fitted.is_empty() || (content_width > 0 && width < remaining) {
            fitted.push(LaneColumn { column, width });
            remaining = remaining.saturating_sub(width + 1);
        }
    }

    fitted.sort_unstable_by_key(|fitted| fitted.column);
    fitted
}

/// Draws the columns' titles, and returns the rest of `line`, which is above the timelines.
fn draw_headers(painter: &mut Painter<'_>, mut line: Rect, columns: &[LaneColumn]) -> Rect {
    line.cut_left(GUTTER_WIDTH);
    for LaneColumn { column, width } in columns {
        let style = painter.theme.strong;
        painter.write_line(line.cut_left(width + 1), column.title(), style);
    }
    line.cut_right(1);
    line
}

/// Draws the time axis, with a marker for the instant at `fraction` of its length.
fn draw_axis(painter: &mut Painter<'_>, mut axis: Rect, fraction: f64) {
    let theme = painter.theme;
    let marker_column = (fraction * axis.width_usize() as f64).ceil().max(1.0) as usize - 1;
    painter.fill(axis, "─", theme.quiet);
    axis.cut_left(marker_column);
    painter.fill(axis.cut_left(1), "▼", theme.accent.bold());
}

/// Draws a lane's cells, and removes their columns from `line`.
fn draw_cells(
    painter: &mut Painter<'_>,
    line: &mut Rect,
    lane: &FormattedLane,
    columns: &[LaneColumn],
) {
    let theme = painter.theme;
    for &LaneColumn { column, width } in columns {
        let style = match (column, lane.verdict) {
            (RecordColumn::Verdict, Some(verdict)) => theme.verdict_style(verdict),
            (RecordColumn::State, _) => theme.state_style(lane.state),
            _ => theme.plain,
        };
        let cell_area = line.cut_left(width + 1).cut_left(width);
        painter.write_line(cell_area, lane.cell(column), style);
    }
}

fn glyph_style(standing: Standing, theme: &Theme) -> Style {
    match standing {
        Standing::Granted => theme.good,
        Standing::Refused => theme.notable,
        Standing::Other => theme.plain,
        Standing::Unsure => theme.bad,
        Standing::NotInForce | Standing::Unknown => theme.quiet,
    }
}
