//! The detail of an event as lines of one width.

use super::paint::{marked, width_of};
use crate::{
    event::{Field, json::Json},
    filter::Filter,
    output::detail::{Detail, Line, Value},
    text,
    tui::theme::Theme,
};
use ratatui::{style::Style, text::Span};

/// More of one value than this is for copying, not for reading.
const MOST_SHOWN: usize = 256 * 1024;

/// What keeping, excluding and copying act on.
#[derive(Clone)]
pub struct Item {
    pub term: Option<String>,
    pub plain: String,
}

pub struct DetailLine {
    pub spans: Vec<Span<'static>>,
    /// The number of its item. The cursor passes over lines without one.
    pub item: Option<usize>,
}

#[derive(Default)]
pub struct DetailLines {
    pub lines: Vec<DetailLine>,
    pub items: Vec<Item>,
}

impl DetailLines {
    /// Where the cursor comes to rest after moving `by` lines.
    pub fn stop_from(&self, at: usize, by: isize) -> usize {
        let goal = at.saturating_add_signed(by).min(self.lines.len().saturating_sub(1));
        let is_stop = |line: &usize| self.lines.get(*line).is_some_and(|line| line.item.is_some());
        let (after, before) = ((goal..self.lines.len()).find(is_stop), (0..=goal).rev().find(is_stop));
        if by < 0 { before.or(after) } else { after.or(before) }.unwrap_or(0)
    }
}

pub struct Writer<'a> {
    pub lines: DetailLines,
    pub width: usize,
    pub theme: Theme,
    pub filter: &'a Filter,
}

fn shown(value: &str) -> String {
    match value.floor_char_boundary(MOST_SHOWN) {
        end if end < value.len() => format!(
            "{}… ({} more; copy it to get all)",
            text::visible(&value[..end]),
            text::counted(value.len() - end, "byte")
        ),
        _ => text::visible(value).into(),
    }
}

impl Writer<'_> {
    fn item(&mut self, term: Option<String>, plain: &str) -> Option<usize> {
        self.lines.items.push(Item { term, plain: plain.into() });
        Some(self.lines.items.len() - 1)
    }

    /// `value` after `lead`, wrapped below itself. Matches of the filter in `fields` stand out.
    fn hanging(
        &mut self,
        item: Option<usize>,
        mut lead: Vec<Span<'static>>,
        value: &str,
        style: Style,
        fields: Option<&[Field]>,
    ) {
        let (value, indent) = (shown(value), width_of(&lead).min(self.width * 2 / 3));
        if width_of(&lead) > indent {
            self.lines.lines.push(DetailLine {
                spans: std::mem::replace(&mut lead, vec![" ".repeat(indent.min(4)).into()]),
                item,
            });
        }
        let found = fields
            .filter(|_| value.len() < 16_384)
            .map(|fields| self.filter.highlights(fields, &value))
            .unwrap_or_default();
        let indent = width_of(&lead);
        for part in text::wrap(&value, self.width.saturating_sub(indent).max(1)) {
            let mut spans = std::mem::replace(&mut lead, vec![" ".repeat(indent).into()]);
            spans.extend(marked(&value, part, style, &found, self.theme.found));
            self.lines.lines.push(DetailLine { spans, item });
        }
    }

    fn field(&mut self, line: &Line, label_width: usize) {
        let (item, theme, label) =
            (self.item(line.term.clone(), &line.plain), self.theme, shown(&line.label));
        let mut lead = vec![Span::styled(format!("  {}  ", text::pad(&label, label_width)), theme.quiet)];
        if text::width(&label) > label_width {
            self.hanging(item, vec!["  ".into()], &line.label, theme.quiet, None);
            lead = vec![" ".repeat(label_width + 4).into()];
        }
        match &line.value {
            Value::Text(value) => self.hanging(item, lead, value, theme.plain, Some(line.field.as_slice())),
            Value::Remark(remark) => self.hanging(item, lead, remark, theme.plain.italic(), None),
            Value::Change { old, new } => {
                let indent = width_of(&lead);
                if indent + old.len() + new.len() + 7 <= self.width {
                    lead.push(Span::styled(format!("- {}   ", shown(old)), theme.notable));
                    lead.push(Span::styled(format!("+ {}", shown(new)), theme.good));
                    return self.lines.lines.push(DetailLine { spans: lead, item });
                }
                lead.push(Span::styled("- ", theme.notable));
                self.hanging(item, lead, old, theme.notable, None);
                self.hanging(
                    item,
                    vec![" ".repeat(indent).into(), Span::styled("+ ", theme.good)],
                    new,
                    theme.good,
                    None,
                );
            }
        }
    }

    pub fn decoded(&mut self, detail: &Detail, remarks: &[(&'static str, String)]) {
        let item = self.item(None, &detail.sentence);
        self.hanging(item, Vec::new(), &detail.sentence, self.theme.strong, None);
        let labels = detail
            .parts
            .iter()
            .flat_map(|part| &part.lines)
            .map(|line| text::width(&text::one_line(&line.label, 40)));
        let label_width =
            labels.filter(|&width| width <= 16.max(self.width / 5).min(self.width / 3)).max().unwrap_or(0);
        // In a low pane, the changes matter more than the remarks.
        let remarks_at = usize::from(detail.parts.first().is_some_and(|part| part.title == "Changes"));
        for (index, part) in detail.parts.iter().enumerate() {
            for (sign, remark) in remarks.iter().filter(|_| index == remarks_at) {
                let item = self.item(None, remark);
                self.hanging(
                    item,
                    vec![Span::styled(*sign, self.theme.notable)],
                    remark,
                    self.theme.notable,
                    None,
                );
            }
            self.hanging(None, Vec::new(), part.title, self.theme.accent.bold(), None);
            part.note.iter().for_each(|note| {
                self.hanging(None, vec!["  ".into()], &format!("({note})"), self.theme.notable, None)
            });
            part.lines.iter().for_each(|line| self.field(line, label_width));
        }
    }

    pub fn raw(&mut self, json: Json<'_>) {
        let (mut tokens, mut depth, theme) = (json.tokens().peekable(), 0_usize, self.theme);
        let mut key = None;
        while let Some(token) = tokens.next() {
            if tokens.next_if_eq(&":").is_some() {
                key = Some(token);
                continue;
            }
            depth -= usize::from(matches!(token, "}" | "]")).min(depth);
            let mut lead: Vec<Span<'static>> = vec![" ".repeat((depth * 2).min(self.width / 3)).into()];
            lead.extend(key.take().map(|key| Span::styled(format!("{}: ", shown(key)), theme.accent)));
            let closer = matches!(token, "{" | "[")
                .then(|| tokens.next_if(|next| matches!(*next, "}" | "]")))
                .flatten();
            depth += usize::from(matches!(token, "{" | "[") && closer.is_none());
            let style = match token.as_bytes()[0] {
                b'"' => theme.good,
                b'{' | b'[' | b'}' | b']' => theme.plain,
                _ => theme.notable,
            };
            let value =
                [token, closer.unwrap_or_default(), tokens.next_if_eq(&",").unwrap_or_default()].concat();
            let item = self.item(None, token);
            self.hanging(item, lead, &value, style, Some(&[]));
        }
    }
}
