//! Layout and drawing primitives that are safe at any terminal size.
//!
//! Layout works by cutting strips off a `Rect`, with no constraint solver: what is cut first gets room
//! first, and what no longer fits is drawn into an empty area, which does nothing.
//!
//! Event text is untrusted. *Sanitized* text has been through [`text::escape_hidden`] or [`text::one_line`],
//! so it has no control characters. Each method says whether it needs such text.

use super::editor::Editor;
use crate::{
    text,
    tui::{action::KeyAction, theme::Theme},
};
use ratatui::{
    buffer::Buffer,
    layout::{Position, Rect},
    style::Style,
    text::{Line, Span},
};
use std::ops::Range;
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthChar;

const MAX_TITLE_WIDTH: usize = 200;
/// An editor looks at only this many bytes per column before its cursor, so a huge text draws quickly.
const EDITOR_LOOKBACK_BYTES_PER_COLUMN: usize = 4;
/// For the same reason, it draws only this many bytes per column.
const EDITOR_DRAWN_BYTES_PER_COLUMN: usize = 8;

/// Removes strips from the sides of an area. A strip is smaller than requested if the area runs out.
pub trait Cut {
    /// Removes and returns the top `lines`.
    fn cut_top(&mut self, lines: usize) -> Rect;
    /// Removes and returns the bottom `lines`.
    fn cut_bottom(&mut self, lines: usize) -> Rect;
    /// Removes and returns the leftmost `columns`.
    fn cut_left(&mut self, columns: usize) -> Rect;
    /// Removes and returns the rightmost `columns`.
    fn cut_right(&mut self, columns: usize) -> Rect;
    /// Returns the width as a `usize`.
    fn width_usize(self) -> usize;
    /// Returns the height as a `usize`.
    fn height_usize(self) -> usize;
    /// Returns the area without its first and last columns.
    fn inset(self) -> Rect;
}

impl Cut for Rect {
    fn cut_top(&mut self, lines: usize) -> Rect {
        let strip = Rect {
            height: lines.min(self.height_usize()) as u16,
            ..*self
        };
        self.y += strip.height;
        self.height -= strip.height;
        strip
    }

    fn cut_bottom(&mut self, lines: usize) -> Rect {
        let kept = self.cut_top(self.height_usize().saturating_sub(lines));
        std::mem::replace(self, kept)
    }

    fn cut_left(&mut self, columns: usize) -> Rect {
        let strip = Rect {
            width: columns.min(self.width_usize()) as u16,
            ..*self
        };
        self.x += strip.width;
        self.width -= strip.width;
        strip
    }

    fn cut_right(&mut self, columns: usize) -> Rect {
        let kept = self.cut_left(self.width_usize().saturating_sub(columns));
        std::mem::replace(self, kept)
    }

    fn width_usize(self) -> usize {
        self.width.into()
    }

    fn height_usize(self) -> usize {
        self.height.into()
    }

    fn inset(mut self) -> Rect {
        self.cut_left(1);
        self.cut_right(1);
        self
    }
}

/// Removes and returns the top line of `area` for a heading.
///
/// If `area` is lower than `min_height`, its content needs every line, and the strip is empty.
pub fn cut_optional_line(area: &mut Rect, min_height: usize) -> Rect {
    let lines = usize::from(area.height_usize() >= min_height);
    area.cut_top(lines)
}

/// Returns the number of terminal columns that `spans` take.
pub fn spans_width(spans: &[Span<'_>]) -> usize {
    spans.iter().map(|span| text::width(&span.content)).sum()
}

/// Returns `part` of the sanitized `text` in `style`, with `highlight` added to the bytes in `ranges`.
///
/// Both `part` and `ranges` are offsets into the whole of `text`.
pub fn highlighted_spans(
    text: &str,
    part: Range<usize>,
    style: Style,
    ranges: &[Range<usize>],
    highlight: Style,
) -> Vec<Span<'static>> {
    let overlapping: Vec<_> = ranges
        .iter()
        .filter(|range| range.start < part.end && part.start < range.end)
        .collect();
    if overlapping.is_empty() {
        return vec![Span::styled(text[part].to_owned(), style)];
    }

    let mut spans = Vec::new();
    for (offset, grapheme) in text[part.clone()].grapheme_indices(true) {
        let offset = part.start + offset;
        let style = if overlapping.iter().any(|range| range.contains(&offset)) {
            style.patch(highlight)
        } else {
            style
        };
        spans.push(Span::styled(grapheme.to_owned(), style));
    }
    spans
}

/// Whether a pane is the one that receives keys.
#[derive(Clone, Copy, PartialEq)]
pub enum PaneFocus {
    Focused,
    Unfocused,
}

impl PaneFocus {
    /// Returns `Focused` if `condition` holds.
    pub fn focused_if(condition: bool) -> Self {
        if condition {
            Self::Focused
        } else {
            Self::Unfocused
        }
    }
}

/// Draws one frame, and collects its clickable areas and the position of the terminal's cursor.
pub struct Painter<'a> {
    pub buffer: &'a mut Buffer,
    pub theme: Theme,
    /// The clickable areas and their actions. Where they overlap, the last is on top.
    pub buttons: Vec<(Rect, KeyAction)>,
    /// Where to show the terminal's cursor. `None` hides it.
    pub cursor: Option<Position>,
}

impl Painter<'_> {
    /// Writes sanitized text at the left of `area`'s first line. Removes and returns the columns used.
    pub fn write_left(&mut self, area: &mut Rect, text: &str, style: Style) -> Rect {
        let text = text::fit(text, area.width_usize());
        let used = area.cut_left(text::width(&text));
        self.write_spans(used, vec![Span::styled(text, style)]);
        used
    }

    /// Writes sanitized spans on the first line of `area`, as far as they fit.
    pub fn write_spans(&mut self, area: Rect, spans: Vec<Span<'_>>) {
        if !area.is_empty() {
            self.buffer
                .set_line(area.x, area.y, &Line::from(spans), area.width);
        }
    }

    /// Sanitizes `text` and writes it on the first line of `area`.
    pub fn write_line(&mut self, mut area: Rect, text: &str, style: Style) {
        let text = text::one_line(text, area.width_usize());
        self.write_left(&mut area, &text, style);
    }

    /// Writes sanitized text against the right edge of `area`. Removes and returns the columns used.
    pub fn write_right(&mut self, area: &mut Rect, text: &str, style: Style) -> Rect {
        let used = area.cut_right(text::width(text));
        self.write_line(used, text, style);
        used
    }

    /// Sanitizes, wraps and writes `text`, and removes the lines used from the top of `area`.
    pub fn write_paragraph(&mut self, area: &mut Rect, text: &str, style: Style) {
        let text = text::one_line(text, area.width_usize() * area.height_usize());
        for line in text::wrap(&text, area.width_usize()) {
            self.write_line(area.cut_top(1), text[line].trim_end(), style);
        }
    }

    /// Replaces every cell of `area`, including its style, with `symbol`.
    pub fn fill(&mut self, area: Rect, symbol: &str, style: Style) {
        for position in area.positions() {
            if let Some(cell) = self.buffer.cell_mut(position) {
                cell.reset();
                cell.set_symbol(symbol).set_style(style);
            }
        }
    }

    /// Removes the top line of `area`, and draws a horizontal rule there.
    ///
    /// `title` is at its left. `note` is at its right, if there is room for all of it.
    pub fn title_bar(&mut self, area: &mut Rect, title: &str, note: &str, focus: PaneFocus) {
        let theme = self.theme;
        let line = area.cut_top(1);
        let title_style = match focus {
            PaneFocus::Focused => {
                self.fill(line, "━", theme.accent);
                theme.accent.bold()
            }
            PaneFocus::Unfocused => {
                self.fill(line, "─", theme.quiet);
                theme.strong
            }
        };

        let mut line = line.inset();
        let title = format!(" {} ", text::one_line(title, MAX_TITLE_WIDTH));
        self.write_left(&mut line, &title, title_style.not_dim());

        // The note has a space on each side, and a piece of the rule separates it from the title.
        if !note.is_empty() && text::width(note) + 3 <= line.width_usize() {
            self.write_right(&mut line, &format!(" {note} "), theme.quiet);
        }
    }

    /// Styles what has been drawn in `area` as selected.
    pub fn highlight(&mut self, area: Rect) {
        self.buffer.set_style(area, self.theme.selected);
    }

    /// Makes a click in `area` trigger `action`.
    pub fn add_button(&mut self, area: Rect, action: KeyAction) {
        self.buttons.push((area, action));
    }

    /// Draws `editor`, scrolled to its cursor, with the bytes in `error_span` underlined.
    ///
    /// Returns the screen column of the byte at `anchor`, so that a menu can be aligned with it.
    pub fn draw_editor(
        &mut self,
        area: Rect,
        editor: &Editor,
        error_span: Option<Range<usize>>,
        anchor: usize,
    ) -> u16 {
        let typed = editor.text();
        let text = text::escape_hidden(typed);
        let cursor = sanitized_offset(typed, editor.cursor());
        let start = first_visible_byte(&text, cursor, area.width_usize());
        let end =
            text.floor_char_boundary(start + area.width_usize() * EDITOR_DRAWN_BYTES_PER_COLUMN);

        let error_span = error_span
            .map(|span| sanitized_offset(typed, span.start)..sanitized_offset(typed, span.end));
        let spans = highlighted_spans(
            &text,
            start..end,
            self.theme.plain,
            error_span.as_slice(),
            self.theme.bad.underlined(),
        );
        self.write_spans(area, spans);

        let column = |offset: usize| {
            let width = text::width(&text[start..offset.max(start)]);
            area.x + width.min(area.width_usize().saturating_sub(1)) as u16
        };
        self.cursor = (!area.is_empty()).then(|| Position::new(column(cursor), area.y));
        column(sanitized_offset(typed, anchor))
    }
}

/// Converts a byte offset in `typed` to the matching offset in its sanitized form.
fn sanitized_offset(typed: &str, offset: usize) -> usize {
    text::escape_hidden(&typed[..typed.floor_char_boundary(offset)]).len()
}

/// Returns the offset from which to draw `text`, so that `cursor` falls within `width` columns.
fn first_visible_byte(text: &str, cursor: usize, width: usize) -> usize {
    let lookback = width * EDITOR_LOOKBACK_BYTES_PER_COLUMN;
    let mut start = text.floor_char_boundary(cursor.saturating_sub(lookback));
    while start < cursor && text::width(&text[start..cursor]) >= width {
        start = text.ceil_char_boundary(start + 1);
    }
    start
}

/// Replaces each emoji sequence in `buffer` with its first char.
///
/// Terminals disagree on the width of a sequence, but agree on that of its first char. Copies and
/// exports use the original text, so they are not affected.
pub fn simplify_emoji(buffer: &mut Buffer) {
    for cell in &mut buffer.content {
        // No sequence fits in three bytes.
        if cell.symbol().len() <= 3 {
            continue;
        }
        let mut chars = cell.symbol().chars();
        if let Some(first) = chars.next()
            && chars.any(continues_emoji)
        {
            cell.set_char(first);
        }
    }
}

/// Returns whether `character` makes an emoji sequence of the grapheme that it continues.
fn continues_emoji(character: char) -> bool {
    let is_modifier = matches!(
        character,
        '\u{200d}' // zero-width joiner
        | '\u{fe0e}' | '\u{fe0f}' // variation selectors
        | '\u{20e3}' // keycap
        | '\u{1f3fb}'..='\u{1f3ff}' // skin tones
        | '\u{e0020}'..='\u{e007f}' // tags
    );
    is_modifier || character.width() == Some(2)
}
