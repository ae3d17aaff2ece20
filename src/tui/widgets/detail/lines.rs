//! A detail as lines of one width, and the places in them where the cursor can rest.

use crate::{
    event::Field,
    filter::Filter,
    text,
    tui::{
        theme::Theme,
        widgets::paint::{marked, width_of},
    },
};
use ratatui::{style::Style, text::Span};
use std::ops::Range;

/// More of one value than this is for copying, not for reading.
const MAX_SHOWN: usize = 256 * 1024;
/// In a longer value, the filter's matches are not pointed out.
const MAX_HIGHLIGHTED: usize = 16 * 1024;

/// What keeping, excluding, copying and folding act on.
#[derive(Clone)]
pub struct DetailItem {
    pub term: Option<String>,
    pub plain: String,
    /// The title of the section that it is in.
    pub section: Option<&'static str>,
}

/// A line of an item, or the part of a line that it takes.
pub struct CursorStop {
    pub line: usize,
    pub columns: Range<usize>,
    pub item: usize,
}

#[derive(Default)]
pub struct DetailLines {
    pub lines: Vec<Vec<Span<'static>>>,
    pub items: Vec<DetailItem>,
    /// In reading order.
    pub stops: Vec<CursorStop>,
    /// The lines that are the title of a section.
    pub titles: Vec<usize>,
}

pub struct LineWriter<'a> {
    pub written: DetailLines,
    pub width: usize,
    pub theme: Theme,
    pub filter: &'a Filter,
    pub section: Option<&'static str>,
}

pub fn shown(value: &str) -> String {
    match value.floor_char_boundary(MAX_SHOWN) {
        end if end < value.len() => {
            format!(
                "{}… ({} more; copy it to get all)",
                text::visible(&value[..end]),
                text::counted(value.len() - end, "byte")
            )
        }
        _ => text::visible(value).into(),
    }
}

impl LineWriter<'_> {
    pub fn item(&mut self, term: Option<String>, plain: &str) -> Option<usize> {
        self.written.items.push(DetailItem {
            term,
            plain: plain.into(),
            section: self.section,
        });
        Some(self.written.items.len() - 1)
    }

    /// The cursor passes over a line without an item.
    pub fn line(&mut self, item: Option<usize>, spans: Vec<Span<'static>>) {
        self.written.stops.extend(item.map(|item| CursorStop {
            line: self.written.lines.len(),
            columns: 0..self.width,
            item,
        }));
        self.written.lines.push(spans);
    }

    /// `value` after `lead`, wrapped below itself. Matches of the filter in `fields` stand out.
    pub fn hanging(
        &mut self,
        item: Option<usize>,
        mut lead: Vec<Span<'static>>,
        value: &str,
        style: Style,
        fields: Option<&[Field]>,
    ) {
        let value = shown(value);
        if width_of(&lead) > self.width * 2 / 3 {
            self.line(
                item,
                std::mem::replace(
                    &mut lead,
                    vec![" ".repeat(4.min(self.width * 2 / 3)).into()],
                ),
            );
        }
        let fields = fields.filter(|_| value.len() < MAX_HIGHLIGHTED);
        let (found, indent) = (
            fields
                .map(|fields| self.filter.highlights(fields, &value))
                .unwrap_or_default(),
            width_of(&lead),
        );
        for part in text::wrap(&value, self.width.saturating_sub(indent).max(1)) {
            let mut spans = std::mem::replace(&mut lead, vec![" ".repeat(indent).into()]);
            spans.extend(marked(&value, part, style, &found, self.theme.found));
            self.line(item, spans);
        }
    }

    /// Puts a short `value` after `separator` at the end of the last line, or below it at `indent`.
    pub fn append(
        &mut self,
        item: Option<usize>,
        separator: &'static str,
        indent: usize,
        value: &str,
        field: Option<Field>,
    ) {
        let value = text::one_line(value, self.width.saturating_sub(indent).max(1));
        let used = self
            .written
            .lines
            .last()
            .map_or(self.width, |line| width_of(line));
        // The longitude that follows belongs on the same line.
        let kept_free = if field == Some(Field::Latitude) {
            value.len() + 4
        } else {
            0
        };
        let fits = used + text::width(separator) + text::width(&value) + kept_free <= self.width;
        if !fits {
            self.line(None, vec![" ".repeat(indent).into()]);
        }
        let found = self.filter.highlights(field.as_slice(), &value);
        let number = self.written.lines.len() - 1;
        let line = &mut self.written.lines[number];
        line.extend(fits.then(|| Span::styled(separator, self.theme.quiet)));
        let start = width_of(line);
        line.extend(marked(
            &value,
            0..value.len(),
            self.theme.plain,
            &found,
            self.theme.found,
        ));
        self.written.stops.extend(item.map(|item| CursorStop {
            line: number,
            columns: start..width_of(line),
            item,
        }));
    }
}
