//! Lays out the detail pane's content as styled lines of a fixed width.
//!
//! An *item* is a value that the user can copy or filter by. A *stop* is a position of the cursor: a
//! wrapped item has one on each of its lines, and several short items can share a line. All lines are
//! laid out in advance, which makes scrolling cheap but means that huge values must be truncated.

use crate::{
    event::Field,
    filter::Filter,
    text,
    tui::{
        theme::Theme,
        widgets::paint::{highlighted_spans, spans_width},
    },
};
use ratatui::{style::Style, text::Span};
use std::ops::Range;

/// Nobody reads more of one value than this. Copying still returns all of it.
const MAX_DISPLAYED_BYTES: usize = 256 * 1024;
/// The filter's matches are highlighted only in values shorter than this.
const MAX_HIGHLIGHTED_BYTES: usize = 16 * 1024;
/// The indent of a value whose prefix is so long that it gets a line of its own.
const CONTINUATION_INDENT: usize = 4;
/// The room for a longitude and its separator, beyond the length of the latitude before it.
const LONGITUDE_EXTRA_WIDTH: usize = 4;

/// What the keep, exclude, copy and fold keys act on.
#[derive(Clone)]
pub struct DetailItem {
    /// The filter term that matches this value, or `None` if it cannot be filtered by.
    pub term: Option<String>,
    /// The text to copy.
    pub text: String,
    /// The title of the section that the item is in, if any.
    pub section: Option<&'static str>,
}

/// A position of the cursor: the part of one line that an item occupies.
pub struct CursorStop {
    pub line: usize,
    pub columns: Range<usize>,
    /// An index into [`DetailLines::items`].
    pub item: usize,
}

/// The content of the detail pane, ready to draw.
#[derive(Default)]
pub struct DetailLines {
    pub lines: Vec<Vec<Span<'static>>>,
    pub items: Vec<DetailItem>,
    /// The cursor's positions, in reading order.
    pub stops: Vec<CursorStop>,
    /// The indices of the lines that are section titles.
    pub titles: Vec<usize>,
}

/// Builds [`DetailLines`] from top to bottom.
pub struct LineWriter<'a> {
    pub output: DetailLines,
    pub width: usize,
    pub theme: Theme,
    /// The filter whose matches are highlighted.
    pub filter: &'a Filter,
    /// The title of the section that new items belong to.
    pub section: Option<&'static str>,
}

/// Returns `value` with its control characters made visible, and truncated if it is huge.
pub fn display_text(value: &str) -> String {
    let end = value.floor_char_boundary(MAX_DISPLAYED_BYTES);
    if end == value.len() {
        return text::escape_hidden(value).into();
    }
    format!(
        "{}… ({} more; copy it to get all)",
        text::escape_hidden(&value[..end]),
        text::format_count(value.len() - end, "byte")
    )
}

/// Returns a span of `width` spaces.
pub fn blank(width: usize) -> Span<'static> {
    " ".repeat(width).into()
}

impl LineWriter<'_> {
    /// Adds an item to the current section, and returns its index.
    pub fn add_item(&mut self, term: Option<String>, text: &str) -> usize {
        self.output.items.push(DetailItem {
            term,
            text: text.into(),
            section: self.section,
        });
        self.output.items.len() - 1
    }

    /// Adds a line. The cursor skips it if it has no `item`.
    pub fn push_line(&mut self, item: Option<usize>, spans: Vec<Span<'static>>) {
        if let Some(item) = item {
            self.output.stops.push(CursorStop {
                line: self.output.lines.len(),
                columns: 0..self.width,
                item,
            });
        }
        self.output.lines.push(spans);
    }

    /// Adds `value` after `prefix`, wrapped with a hanging indent.
    ///
    /// The filter's matches are highlighted as for a value of `fields`. `None` highlights nothing.
    pub fn push_wrapped(
        &mut self,
        item: Option<usize>,
        mut prefix: Vec<Span<'static>>,
        value: &str,
        style: Style,
        fields: Option<&[Field]>,
    ) {
        let max_prefix_width = self.width * 2 / 3;
        if spans_width(&prefix) > max_prefix_width {
            self.push_line(item, prefix);
            prefix = vec![blank(CONTINUATION_INDENT.min(max_prefix_width))];
        }

        let value = display_text(value);
        let matches = match fields {
            Some(fields) if value.len() < MAX_HIGHLIGHTED_BYTES => {
                self.filter.highlights(fields, &value)
            }
            _ => Vec::new(),
        };

        let indent = spans_width(&prefix);
        let highlight = self.theme.matched;
        for part in text::wrap(&value, self.width.saturating_sub(indent).max(1)) {
            let mut spans = std::mem::replace(&mut prefix, vec![blank(indent)]);
            spans.extend(highlighted_spans(&value, part, style, &matches, highlight));
            self.push_line(item, spans);
        }
    }

    /// Appends `separator` and a short `value` to the last line.
    ///
    /// If they do not fit, the value starts a new line at `indent`, without the separator.
    pub fn append(
        &mut self,
        item: Option<usize>,
        separator: &'static str,
        indent: usize,
        value: &str,
        field: Option<Field>,
    ) {
        let value = text::one_line(value, self.width.saturating_sub(indent).max(1));
        let last_line = self.output.lines.last();
        let used = last_line.map_or(self.width, |line| spans_width(line));
        // The longitude that follows a latitude belongs on the same line.
        let reserved = if field == Some(Field::Latitude) {
            value.len() + LONGITUDE_EXTRA_WIDTH
        } else {
            0
        };
        let fits = used + text::width(separator) + text::width(&value) + reserved <= self.width;
        if !fits {
            self.push_line(None, vec![blank(indent)]);
        }

        let line_index = self.output.lines.len() - 1;
        let line = &mut self.output.lines[line_index];
        if fits {
            line.push(Span::styled(separator, self.theme.quiet));
        }

        let start = spans_width(line);
        let matches = self.filter.highlights(field.as_slice(), &value);
        line.extend(highlighted_spans(
            &value,
            0..value.len(),
            self.theme.plain,
            &matches,
            self.theme.matched,
        ));
        if let Some(item) = item {
            self.output.stops.push(CursorStop {
                line: line_index,
                columns: start..spans_width(line),
                item,
            });
        }
    }
}
