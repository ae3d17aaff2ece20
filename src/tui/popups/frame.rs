//! The box around a popup.

use crate::tui::widgets::paint::{Cut, Painter};
use ratatui::{
    layout::Rect,
    widgets::{Block, BorderType, Widget},
};

/// Draws an empty box in the middle of the screen. Gives its whole area, and its inside.
pub fn draw(
    painter: &mut Painter<'_>,
    mut screen: Rect,
    (width, height): (usize, usize),
    title: &str,
    note: &str,
) -> (Rect, Rect) {
    screen.cut_bottom(usize::from(screen.high() > 6));
    screen.cut_left(screen.wide().saturating_sub(width + 4) / 2);
    screen.cut_top(screen.high().saturating_sub(height + 2) / 3);
    let (whole, theme) = (
        screen.cut_left(width + 4).cut_top(height + 2),
        painter.theme,
    );
    // Half of a wide character beside the box would cover its edge.
    let with_margins = Rect {
        x: whole.x.saturating_sub(1),
        width: whole.width + 2,
        ..whole
    };
    painter.fill(
        with_margins.intersection(painter.buffer.area),
        " ",
        theme.plain,
    );
    Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(theme.accent)
        .render(whole, painter.buffer);
    let mut area = whole;
    painter.put(
        &mut area.cut_top(1).inset().inset(),
        &format!(" {title} "),
        theme.accent.bold(),
    );
    painter.put_right(&mut area.cut_bottom(1).inset().inset(), note, theme.accent);
    (whole, area.inset().inset())
}
