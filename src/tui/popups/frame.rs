//! The box around a popup.
//!
//! The box is centred horizontally and sits a little above the middle of the screen. It shrinks to fit a small
//! screen, so a popup may get less room than it asked for.

use crate::tui::widgets::paint::{Cut, Painter};
use ratatui::{
    layout::Rect,
    widgets::{Block, BorderType, Widget},
};

/// The columns that the box adds to its content: a border and a space on each side.
const EXTRA_WIDTH: usize = 4;
/// The lines that the box adds to its content: the top and bottom borders.
const EXTRA_HEIGHT: usize = 2;
/// On a screen at least this high, the box leaves the last line free for the key hints.
const MIN_HEIGHT_FOR_HINTS: usize = 7;

/// The room that a popup asks for inside its box.
#[derive(Clone, Copy)]
pub struct ContentSize {
    /// The number of columns.
    pub width: usize,
    /// The number of lines.
    pub height: usize,
}

/// Where a box was drawn.
pub struct FrameAreas {
    /// The whole box, with its border.
    pub outer: Rect,
    /// The area that is left for the popup's content.
    pub content: Rect,
}

/// Draws an empty box for content of the given size, with `title` on its top border and `note` on its bottom border.
pub fn draw(
    painter: &mut Painter<'_>,
    screen: Rect,
    size: ContentSize,
    title: &str,
    note: &str,
) -> FrameAreas {
    let theme = painter.theme;
    let outer = position_box(screen, size.width + EXTRA_WIDTH, size.height + EXTRA_HEIGHT);

    clear_with_margins(painter, outer);
    Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(theme.accent)
        .render(outer, painter.buffer);

    let mut content = outer;
    let mut title_line = content.cut_top(1).inset().inset();
    let mut note_line = content.cut_bottom(1).inset().inset();
    painter.write_left(&mut title_line, &format!(" {title} "), theme.accent.bold());
    painter.write_right(&mut note_line, note, theme.accent);

    FrameAreas {
        outer,
        content: content.inset().inset(),
    }
}

/// Returns the area for a box, with half of the spare columns to its left and a third of the spare lines above it.
fn position_box(mut screen: Rect, width: usize, height: usize) -> Rect {
    if screen.height_usize() >= MIN_HEIGHT_FOR_HINTS {
        screen.cut_bottom(1);
    }
    screen.cut_left(screen.width_usize().saturating_sub(width) / 2);
    screen.cut_top(screen.height_usize().saturating_sub(height) / 3);
    screen.cut_left(width).cut_top(height)
}

/// Clears `area` and one column on each side, where half of a wide character would otherwise cover the border.
fn clear_with_margins(painter: &mut Painter<'_>, area: Rect) {
    let with_margins = Rect {
        x: area.x.saturating_sub(1),
        width: area.width + 2,
        ..area
    };
    let visible = with_margins.intersection(painter.buffer.area);
    painter.fill(visible, " ", painter.theme.plain);
}
