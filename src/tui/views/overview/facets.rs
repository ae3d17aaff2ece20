//! Draws a *facet*: the most common values of one field, each with its count and a bar.
//!
//! Bars are scaled to the facet's most common value, so they cannot be compared between facets.

use crate::{
    event::{Kind, State},
    filter::Selector,
    store::ValueCount,
    text,
    tui::{
        shared::SharedState,
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter, PaneFocus},
        },
    },
};
use ratatui::layout::Rect;

/// In a narrower facet, the bars shrink to leave room for the labels.
const MIN_WIDTH_FOR_LONG_BARS: usize = 34;
const SHORT_BAR_WIDTH: usize = 4;
/// The end of a bar, indexed by how many eighths of its last cell are filled.
const PARTIAL_BLOCKS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

/// The values of one field among the matching events.
pub struct Facet {
    pub selector: Selector,
    /// The most common values, in descending order of count.
    pub counts: Vec<ValueCount>,
    /// The number of distinct values, including those that `counts` omits.
    pub distinct: usize,
}

/// Draws `facet`, and returns its cursor after scrolling. Only the focused facet passes a `cursor`.
pub fn draw(
    shared: &SharedState,
    painter: &mut Painter<'_>,
    mut area: Rect,
    facet: &Facet,
    cursor: Option<Cursor>,
) -> Cursor {
    let theme = painter.theme;
    let focus = PaneFocus::focused_if(cursor.is_some());
    let mut cursor = cursor.unwrap_or_default();

    let overflows = facet.counts.len() >= area.height_usize();
    let note = if overflows {
        text::format_count(facet.distinct, "value")
    } else {
        String::new()
    };
    area.cut_right(1);
    painter.title_bar(&mut area, &facet.selector.name, &note, focus);

    let peak = facet.counts.first().map_or(1, |count| count.events.max(1));
    let count_width = text::format_number(peak).len();
    let bar_width = if area.width_usize() >= MIN_WIDTH_FOR_LONG_BARS {
        area.width_usize() / 4
    } else {
        SHORT_BAR_WIDTH
    };

    for index in cursor.scroll_into_view(facet.counts.len(), area) {
        let count = &facet.counts[index];
        let mut row = area.cut_top(1);
        let mut line = row;
        line.cut_left(1);

        let bar = bar_text(count.events, peak, bar_width);
        painter.write_left(&mut line.cut_right(bar_width), &bar, theme.accent);
        let events = format!(" {:>count_width$} ", text::format_number(count.events));
        painter.write_right(&mut line, &events, theme.plain);
        draw_label(shared, painter, line, &facet.selector, count);

        if focus == PaneFocus::Focused && index == cursor.selected {
            row.cut_right(bar_width);
            painter.highlight(row);
        }
    }
    cursor
}

/// Returns a bar for `events`, on a scale where `peak` fills `width` columns.
fn bar_text(events: usize, peak: usize, width: usize) -> String {
    let eighths = (events * width * 8).div_ceil(peak);
    "█".repeat(eighths / 8) + PARTIAL_BLOCKS[eighths % 8]
}

fn draw_label(
    shared: &SharedState,
    painter: &mut Painter<'_>,
    line: Rect,
    selector: &Selector,
    count: &ValueCount,
) {
    let theme = painter.theme;
    match shared.settings.masking.label(selector, count).as_deref() {
        None => painter.write_line(line, "(none)", theme.quiet),
        Some("") => painter.write_line(line, "(empty)", theme.quiet),
        Some(label) if selector.kind == Some(Kind::State) => {
            painter.write_line(line, label, theme.state_style(State::parse(label)));
        }
        Some(label) => painter.write_line(line, label, theme.plain),
    }
}
