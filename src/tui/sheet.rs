//! The detail of the selected event as lines of one width, kept until something about it changes.

use super::{
    app::App,
    jobs::Same,
    paint::{marked, width_of},
    place::{Cursor, Pane},
    theme::Theme,
};
use crate::{
    analysis::{DerivedDiffs, needs_history},
    event::{Field, Fields, json::Json},
    filter::Filter,
    output::detail::{Detail, Line, Value},
    store::Key,
    text,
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

pub struct SheetLine {
    pub spans: Vec<Span<'static>>,
    /// The number of its item. The cursor passes over lines without one.
    pub item: Option<usize>,
}

/// All that the lines depend on.
#[derive(PartialEq)]
struct Recipe {
    key: Key,
    width: usize,
    is_raw: bool,
    is_masking: bool,
    has_derived_diff: Option<u64>,
    filter: Same<Filter>,
    remarks: Vec<(&'static str, String)>,
}

#[derive(Default)]
pub struct Sheet {
    pub lines: Vec<SheetLine>,
    items: Vec<Item>,
    recipe: Option<Recipe>,
}

impl Sheet {
    /// Where the cursor comes to rest after moving `by` lines.
    pub fn stop_from(&self, at: usize, by: isize) -> usize {
        let goal = at.saturating_add_signed(by).min(self.lines.len().saturating_sub(1));
        let is_stop = |line: &usize| self.lines.get(*line).is_some_and(|line| line.item.is_some());
        let (after, before) = ((goal..self.lines.len()).find(is_stop), (0..=goal).rev().find(is_stop));
        if by < 0 { before.or(after) } else { after.or(before) }.unwrap_or(0)
    }
}

struct Writer<'a> {
    sheet: Sheet,
    width: usize,
    theme: Theme,
    filter: &'a Filter,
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
        self.sheet.items.push(Item { term, plain: plain.into() });
        Some(self.sheet.items.len() - 1)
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
            self.sheet.lines.push(SheetLine {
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
            self.sheet.lines.push(SheetLine { spans, item });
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
                    return self.sheet.lines.push(SheetLine { spans: lead, item });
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

    fn decoded(&mut self, detail: &Detail, remarks: &[(&'static str, String)]) {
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

    fn raw(&mut self, json: Json<'_>) {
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

impl App {
    /// The findings that the event is part of, and its note.
    fn remarks(&self, key: Key, id: Option<&str>) -> Vec<(&'static str, String)> {
        let masking = &self.settings.masking;
        let found = self.jobs.found.current().into_iter().flat_map(|found| {
            found.by_event.get(&key).into_iter().flatten().map(|&number| &found.findings[number as usize])
        });
        let findings = found
            .take(4)
            .map(|finding| ("! ", format!("{}: {}", finding.rule.name(), masking.message(finding))));
        let mark =
            id.and_then(|id| self.settings.notebook.marks.get(id)).filter(|mark| !mark.note.is_empty());
        findings.chain(mark.map(|mark| ("* ", format!("note: {}", masking.free_text(&mark.note))))).collect()
    }

    pub fn refresh_sheet(&mut self) {
        let rows = self.listed();
        let Some(row) = self.selected_key().and_then(|key| rows.get(key)) else {
            return self.sheet = Sheet::default();
        };
        let (key, masking) = (row.key(), &self.settings.masking);
        let derived = self.jobs.diff.latest().filter(|(own, _)| **own == key).map(|(_, diff)| diff);
        let recipe = Recipe {
            key,
            width: self.measures.detail_width.max(8),
            is_raw: self.is_raw,
            is_masking: masking.is_on(),
            has_derived_diff: derived.map(|diff| diff.version),
            filter: Same(self.place.filter.clone()),
            remarks: self.remarks(key, row.text(Field::Id).as_deref()),
        };
        if self.sheet.recipe.as_ref() == Some(&recipe) {
            return;
        }
        let mut writer = Writer {
            sheet: Sheet::default(),
            width: recipe.width,
            theme: self.settings.theme,
            filter: &self.place.filter,
        };
        let event = masking.event(row.event());
        if self.is_raw {
            writer.raw(event.json());
        } else {
            let mut detail = Detail::of(
                &event,
                &masking.diff(
                    derived.map_or_else(|| DerivedDiffs::default().diff(row), |diff| diff.value.clone()),
                ),
            );
            if let Some(changes) =
                detail.parts.first_mut().filter(|_| derived.is_none() && needs_history(row))
            {
                changes.note = Some("looking for an earlier event".into());
            }
            writer.decoded(&detail, &recipe.remarks);
        }
        // Within the detail, the cursor keeps its line, for comparing one event with the next.
        if self.place.pane != Pane::Detail
            && self.sheet.recipe.as_ref().is_some_and(|earlier| earlier.key != key)
        {
            self.place.detail = Cursor::default();
        }
        self.sheet = Sheet { recipe: Some(recipe), ..writer.sheet };
        self.place.detail.at = self.sheet.stop_from(self.place.detail.at, 0);
    }

    pub fn selected_item(&mut self) -> Option<Item> {
        self.refresh_sheet();
        self.sheet.items.get(self.sheet.lines.get(self.place.detail.at)?.item?).cloned()
    }
}
