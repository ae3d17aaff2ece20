//! What falls from the filter bar while it is edited: a complaint, or the completions.

use crate::{
    text,
    tui::{
        questions::Offer,
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter},
        },
    },
};
use ratatui::layout::Rect;

const WIDEST_LABEL: usize = 60;
const WIDEST_NOTE: usize = 30;

/// Points at `column`, with the message on whichever side has room.
pub fn draw_complaint(painter: &mut Painter<'_>, mut line: Rect, column: u16, message: &str) {
    let (theme, message) = (painter.theme, text::one_line(message, 400));
    painter.fill(line, " ", theme.plain);
    let mut before = line.cut_left(column.into());
    painter.put(&mut line, "^ ", theme.bad);
    if text::width(&message) > line.wide() && before.wide() > line.wide() {
        painter.put_right(&mut before, &format!("{message} "), theme.bad);
    } else {
        painter.line(line, &message, theme.bad);
    }
}

/// Gives where the offers are.
pub fn draw_offers(
    painter: &mut Painter<'_>,
    mut area: Rect,
    column: u16,
    offers: &[Offer],
    chosen: Option<usize>,
) -> Cursor {
    let (theme, mut drawn) = (painter.theme, Cursor::default());
    let shown = |offer: &Offer| {
        (
            text::one_line(&offer.label, WIDEST_LABEL),
            text::one_line(&offer.note, WIDEST_NOTE),
        )
    };
    let offers: Vec<_> = offers.iter().map(shown).collect();
    let Some(width) = offers
        .iter()
        .map(|(label, note)| text::width(label) + text::width(note) + 7)
        .max()
    else {
        return drawn;
    };
    area.cut_left(usize::from(column.saturating_sub(2)).min(area.wide().saturating_sub(width)));
    let mut menu = area.cut_left(width).cut_top(offers.len() + 1);
    painter.fill(menu, " ", theme.plain);
    let (mut left, mut right) = (menu.cut_left(1), menu.cut_right(1));
    let edges = [
        (left, "│"),
        (right, "│"),
        (left.cut_bottom(1), "╰"),
        (right.cut_bottom(1), "╯"),
        (menu.cut_bottom(1), "─"),
    ];
    edges
        .into_iter()
        .for_each(|(area, symbol)| painter.fill(area, symbol, theme.accent));
    for index in drawn.window(offers.len(), menu) {
        let ((label, note), row) = (&offers[index], menu.cut_top(1));
        let mut line = row.inset();
        painter.put_right(&mut line, note, theme.quiet);
        painter.line(line, label, theme.plain);
        if chosen == Some(index) {
            painter.select(row);
        }
    }
    drawn
}
