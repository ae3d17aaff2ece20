//! Drawing that is safe at any size, and remembers where the buttons are.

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

/// Takes strips off the sides of an area. A strip is smaller than asked when there is no more.
pub trait Cut {
    fn cut_top(&mut self, lines: usize) -> Rect;
    fn cut_bottom(&mut self, lines: usize) -> Rect;
    fn cut_left(&mut self, columns: usize) -> Rect;
    fn cut_right(&mut self, columns: usize) -> Rect;
    fn wide(self) -> usize;
    fn high(self) -> usize;
    /// Without a column at each side.
    fn inset(self) -> Rect;
}

impl Cut for Rect {
    fn cut_top(&mut self, lines: usize) -> Rect {
        let strip = Rect {
            height: lines.min(self.high()) as u16,
            ..*self
        };
        (self.y, self.height) = (self.y + strip.height, self.height - strip.height);
        strip
    }

    fn cut_bottom(&mut self, lines: usize) -> Rect {
        let kept = self.cut_top(self.high().saturating_sub(lines));
        std::mem::replace(self, kept)
    }

    fn cut_left(&mut self, columns: usize) -> Rect {
        let strip = Rect {
            width: columns.min(self.wide()) as u16,
            ..*self
        };
        (self.x, self.width) = (self.x + strip.width, self.width - strip.width);
        strip
    }

    fn cut_right(&mut self, columns: usize) -> Rect {
        let kept = self.cut_left(self.wide().saturating_sub(columns));
        std::mem::replace(self, kept)
    }

    fn wide(self) -> usize {
        self.width.into()
    }

    fn high(self) -> usize {
        self.height.into()
    }

    fn inset(mut self) -> Rect {
        self.cut_left(1);
        self.cut_right(1);
        self
    }
}

pub fn width_of(spans: &[Span<'_>]) -> usize {
    spans.iter().map(|span| text::width(&span.content)).sum()
}

/// The `part` of visible `text` in `style`, with `extra` laid over the `marked` bytes of it.
pub fn marked(
    text: &str,
    part: Range<usize>,
    style: Style,
    marked: &[Range<usize>],
    extra: Style,
) -> Vec<Span<'static>> {
    use unicode_segmentation::UnicodeSegmentation;
    let near: Vec<_> = marked
        .iter()
        .filter(|range| range.start < part.end && part.start < range.end)
        .collect();
    if near.is_empty() {
        return vec![Span::styled(text[part].to_owned(), style)];
    }
    let cluster = |(at, cluster): (usize, &str)| {
        let is_marked = near.iter().any(|range| range.contains(&(part.start + at)));
        Span::styled(
            cluster.to_owned(),
            if is_marked { style.patch(extra) } else { style },
        )
    };
    text[part.clone()]
        .grapheme_indices(true)
        .map(cluster)
        .collect()
}

pub struct Painter<'a> {
    pub buffer: &'a mut Buffer,
    pub theme: Theme,
    /// Of those that overlap, the last is on top.
    pub buttons: Vec<(Rect, KeyAction)>,
    pub cursor: Option<Position>,
}

impl Painter<'_> {
    /// Writes visible text on the first line of `area`, and takes that much off its left.
    pub fn put(&mut self, area: &mut Rect, text: &str, style: Style) -> Rect {
        let text = text::fit(text, area.wide());
        let taken = area.cut_left(text::width(&text));
        self.spans(taken, vec![Span::styled(text, style)]);
        taken
    }

    /// Writes on the first line of `area`, as much as fits.
    pub fn spans(&mut self, area: Rect, spans: Vec<Span<'_>>) {
        if !area.is_empty() {
            self.buffer
                .set_line(area.x, area.y, &Line::from(spans), area.width);
        }
    }

    /// Writes any text on one line, safely.
    pub fn line(&mut self, mut area: Rect, text: &str, style: Style) {
        let text = text::one_line(text, area.wide());
        self.put(&mut area, &text, style);
    }

    /// Writes visible text against the right edge, and takes that much off.
    pub fn put_right(&mut self, area: &mut Rect, text: &str, style: Style) -> Rect {
        let taken = area.cut_right(text::width(text));
        self.line(taken, text, style);
        taken
    }

    /// Writes any text, wrapped, and takes those lines off the top of `area`.
    pub fn paragraph(&mut self, area: &mut Rect, text: &str, style: Style) {
        let text = text::one_line(text, area.wide() * area.high());
        for line in text::wrap(&text, area.wide()) {
            self.line(area.cut_top(1), text[line].trim_end(), style);
        }
    }

    pub fn fill(&mut self, area: Rect, symbol: &str, style: Style) {
        for position in area.positions() {
            if let Some(cell) = self.buffer.cell_mut(position) {
                cell.reset();
                cell.set_symbol(symbol).set_style(style);
            }
        }
    }

    /// A line across the top of a pane, with its name at the left and a note at the right.
    pub fn rule(&mut self, area: &mut Rect, title: &str, note: &str, has_focus: bool) {
        let (line, theme) = (area.cut_top(1), self.theme);
        self.fill(
            line,
            if has_focus { "━" } else { "─" },
            if has_focus { theme.accent } else { theme.quiet },
        );
        let mut line = line.inset();
        self.put(
            &mut line,
            &format!(" {} ", text::one_line(title, 200)),
            if has_focus {
                theme.accent.bold()
            } else {
                theme.strong
            }
            .not_dim(),
        );
        if !note.is_empty() && text::width(note) + 3 <= line.wide() {
            self.put_right(&mut line, &format!(" {note} "), theme.quiet);
        }
    }

    pub fn select(&mut self, area: Rect) {
        self.buffer.set_style(area, self.theme.selected);
    }

    pub fn button(&mut self, area: Rect, action: KeyAction) {
        self.buttons.push((area, action));
    }

    /// One line that is being typed, scrolled to its cursor. Gives the column of byte `of_interest`.
    pub fn editor(
        &mut self,
        area: Rect,
        editor: &Editor,
        wrong: Option<Range<usize>>,
        of_interest: usize,
    ) -> u16 {
        let typed = editor.text();
        let shown = |at: usize| text::visible(&typed[..typed.floor_char_boundary(at)]).len();
        let (text, cursor) = (text::visible(typed), shown(editor.cursor()));
        let mut start = text.floor_char_boundary(cursor.saturating_sub(area.wide() * 4));
        while start < cursor && text::width(&text[start..cursor]) >= area.wide() {
            start = text.ceil_char_boundary(start + 1);
        }
        let wrong: Vec<_> = wrong
            .into_iter()
            .map(|span| shown(span.start)..shown(span.end))
            .collect();
        let end = text.floor_char_boundary(start + area.wide() * 8);
        self.spans(
            area,
            marked(
                &text,
                start..end,
                self.theme.plain,
                &wrong,
                self.theme.bad.underlined(),
            ),
        );
        let column = |at: usize| {
            area.x
                + text::width(&text[start..at.max(start)]).min(area.wide().saturating_sub(1)) as u16
        };
        self.cursor = (!area.is_empty()).then(|| Position::new(column(cursor), area.y));
        column(shown(of_interest))
    }
}

/// Terminals disagree on the width of joined emoji, so each is shown by its first character, on
/// whose width they agree. The raw text is untouched for copies and exports.
pub fn steady_widths(buffer: &mut Buffer) {
    let is_joiner = |letter| matches!(letter, '\u{200d}' | '\u{fe0e}' | '\u{fe0f}' | '\u{20e3}' | '\u{1f3fb}'..='\u{1f3ff}' | '\u{e0020}'..='\u{e007f}');
    for cell in buffer
        .content
        .iter_mut()
        .filter(|cell| cell.symbol().len() > 3)
    {
        let mut letters = cell.symbol().chars();
        if let Some(first) = letters.next().filter(|_| {
            letters.any(|letter| {
                is_joiner(letter) || unicode_width::UnicodeWidthChar::width(letter) == Some(2)
            })
        }) {
            cell.set_char(first);
        }
    }
}
