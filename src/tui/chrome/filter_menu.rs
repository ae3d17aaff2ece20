//! Draws what appears below the filter bar while it is being edited: an error, or a menu of completions.
//!
//! Both are drawn over the lines below the bar instead of pushing them down, so the view does not jump as the user
//! types. An [`FilterSuggestion`] is one completion.

use crate::{
    text,
    tui::{
        questions::FilterSuggestion,
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter},
        },
    },
};
use ratatui::layout::Rect;

const MAX_ERROR_WIDTH: usize = 400;
const MAX_LABEL_WIDTH: usize = 60;
const MAX_NOTE_WIDTH: usize = 30;

/// The columns on each side of a row of the menu: the border and a space.
const MENU_MARGIN: u16 = 2;
/// The blank columns between a label and its note.
const MIN_NOTE_GAP: usize = 3;

/// The text of an offer, shortened and made safe to draw.
struct OfferRow {
    label: String,
    note: String,
}

impl OfferRow {
    fn new(offer: &FilterSuggestion) -> Self {
        Self {
            label: text::one_line(&offer.label, MAX_LABEL_WIDTH),
            note: text::one_line(&offer.note, MAX_NOTE_WIDTH),
        }
    }

    /// Returns the width of the narrowest menu that holds this row.
    fn menu_width(&self) -> usize {
        let content_width = text::width(&self.label) + MIN_NOTE_GAP + text::width(&self.note);
        content_width + 2 * usize::from(MENU_MARGIN)
    }
}

/// Draws a caret at `column`, with `message` to its right, or to its left if it does not fit and that side is
/// wider.
pub fn draw_error(painter: &mut Painter<'_>, mut line: Rect, column: u16, message: &str) {
    let theme = painter.theme;
    let message = text::one_line(message, MAX_ERROR_WIDTH);

    painter.fill(line, " ", theme.plain);
    let mut before_caret = line.cut_left(column.into());
    painter.write_left(&mut line, "^ ", theme.bad);

    if text::width(&message) > line.width_usize() && before_caret.width_usize() > line.width_usize()
    {
        painter.write_right(&mut before_caret, &format!("{message} "), theme.bad);
    } else {
        painter.write_line(line, &message, theme.bad);
    }
}

/// Draws a menu of `offers` at the top of `area`, with the labels starting at `column` if there is room.
///
/// Returns a cursor that records where the rows were drawn, so that a click can be mapped to an offer. Draws nothing
/// if there are no offers.
pub fn draw_offers(
    painter: &mut Painter<'_>,
    mut area: Rect,
    column: u16,
    offers: &[FilterSuggestion],
    selected_index: Option<usize>,
) -> Cursor {
    let theme = painter.theme;
    let mut cursor = Cursor::default();
    let rows: Vec<OfferRow> = offers.iter().map(OfferRow::new).collect();
    let Some(width) = rows.iter().map(OfferRow::menu_width).max() else {
        return cursor;
    };

    let preferred_indent = usize::from(column.saturating_sub(MENU_MARGIN));
    let max_indent = area.width_usize().saturating_sub(width);
    area.cut_left(preferred_indent.min(max_indent));
    let menu = area.cut_left(width).cut_top(rows.len() + 1);
    let mut inside = draw_border(painter, menu);

    for index in cursor.scroll_into_view(rows.len(), inside) {
        let row_area = inside.cut_top(1);
        let mut line = row_area.inset();
        painter.write_right(&mut line, &rows[index].note, theme.quiet);
        painter.write_line(line, &rows[index].label, theme.plain);
        if selected_index == Some(index) {
            painter.highlight(row_area);
        }
    }
    cursor
}

/// Clears `menu`, draws a border that is open at the top, and returns the area inside it.
fn draw_border(painter: &mut Painter<'_>, mut menu: Rect) -> Rect {
    let theme = painter.theme;
    painter.fill(menu, " ", theme.plain);

    let mut left = menu.cut_left(1);
    let mut right = menu.cut_right(1);
    painter.fill(left, "│", theme.accent);
    painter.fill(right, "│", theme.accent);
    painter.fill(left.cut_bottom(1), "╰", theme.accent);
    painter.fill(right.cut_bottom(1), "╯", theme.accent);
    painter.fill(menu.cut_bottom(1), "─", theme.accent);
    menu
}
