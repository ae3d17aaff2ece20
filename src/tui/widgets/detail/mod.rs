//! The selected event, decoded or raw.

use super::{
    cursor::Cursor,
    detail_lines::{DetailLines, Item, Writer},
    paint::{Cut, Painter},
};
use crate::{
    analysis::{DerivedDiffs, Diff, needs_history},
    backend::ByAddress,
    event::{Field, Fields},
    filter::Filter,
    output::detail::Detail,
    store::{Key, Row},
    tui::{
        action::Action,
        answers::{Asking, Question, Rest},
        component::{Request, Requests, Selected},
        shared::Shared,
    },
};
use ratatui::layout::{Position, Rect};
use std::rc::Rc;

const MOST_FINDINGS: usize = 4;

/// What an event changed, where it does not say so itself.
#[derive(Clone)]
struct DerivedDiff(Selected);

impl PartialEq for DerivedDiff {
    fn eq(&self, other: &Self) -> bool {
        self.0.key == other.0.key
    }
}

impl Question for DerivedDiff {
    type Answer = Diff;
    const WHAT: &str = "the event's history";
    const REST: Rest = Rest::LONG;

    fn answer(&self, asking: &Asking) -> anyhow::Result<Diff> {
        let history = asking.backend.histories_behind(self.0.rows(), &asking.cancel)?.events;
        Ok(self.0.row().map(|row| DerivedDiffs::find(&history, [row]).diff(row)).unwrap_or_default())
    }
}

/// All that the lines depend on.
#[derive(Clone, PartialEq)]
struct Recipe {
    key: Key,
    width: usize,
    is_raw: bool,
    is_masking: bool,
    derived: Option<ByAddress<Diff>>,
    filter: ByAddress<Filter>,
    remarks: Vec<(&'static str, String)>,
}

#[derive(Clone, Default)]
pub struct DetailPane {
    pub cursor: Cursor,
    lines: Rc<DetailLines>,
    recipe: Option<Recipe>,
    pub area: Rect,
}

/// The findings that the event is part of, and its note.
fn remarks(row: Row<'_>, shared: &Shared) -> Vec<(&'static str, String)> {
    let (masking, found) = (&shared.settings.masking, shared.found());
    let findings = found.iter().flat_map(|found| found.about(row.key())).take(MOST_FINDINGS);
    let mut remarks: Vec<_> = findings
        .map(|finding| ("! ", format!("{}: {}", finding.rule.name(), masking.message(finding))))
        .collect();
    let mark = row.text(Field::Id).and_then(|id| shared.settings.notebook.marks.get(&*id));
    remarks.extend(
        mark.filter(|mark| !mark.note.is_empty())
            .map(|mark| ("* ", format!("note: {}", masking.free_text(&mark.note)))),
    );
    remarks
}

fn lines_of(row: Row<'_>, recipe: &Recipe, shared: &Shared) -> DetailLines {
    let masking = &shared.settings.masking;
    let mut writer = Writer {
        lines: DetailLines::default(),
        width: recipe.width,
        theme: shared.settings.theme,
        filter: &recipe.filter,
    };
    let event = masking.event(row.event());
    if recipe.is_raw {
        writer.raw(event.json());
        return writer.lines;
    }
    let diff = recipe.derived.as_deref().cloned().unwrap_or_else(|| DerivedDiffs::default().diff(row));
    let mut detail = Detail::of(&event, &masking.diff(diff));
    if let Some(changes) = detail.parts.first_mut().filter(|_| recipe.derived.is_none() && needs_history(row))
    {
        changes.note = Some("looking for an earlier event".into());
    }
    writer.decoded(&detail, &recipe.remarks);
    writer.lines
}

impl DetailPane {
    pub fn ask(selected: Option<Selected>, shared: &Shared) {
        if let Some(selected) = selected.filter(|selected| selected.row().is_some_and(needs_history)) {
            shared.answers.want(DerivedDiff(selected));
        }
    }

    /// Makes the lines those of `selected`. With the focus the cursor keeps its line, for comparing one
    /// event with the next.
    pub fn show(&mut self, selected: Option<&Selected>, has_focus: bool, shared: &Shared) {
        let Some((selected, row)) = selected.and_then(|selected| Some((selected, selected.row()?))) else {
            return (self.lines, self.recipe) = Default::default();
        };
        let recipe = Recipe {
            key: row.key(),
            width: self.area.inset().wide().max(8),
            is_raw: shared.settings.looks.is_raw,
            is_masking: shared.settings.masking.is_on(),
            derived: shared.answers.to(&DerivedDiff(selected.clone())).map(ByAddress),
            filter: shared.scope.filter.clone(),
            remarks: remarks(row, shared),
        };
        if self.recipe.as_ref() == Some(&recipe) {
            return;
        }
        if self.recipe.as_ref().is_some_and(|earlier| {
            earlier.is_raw != recipe.is_raw || (earlier.key != recipe.key && !has_focus)
        }) {
            self.cursor = Cursor::default();
        }
        (self.lines, self.recipe) = (Rc::new(lines_of(row, &recipe, shared)), Some(recipe));
        self.step(0);
    }

    pub fn step(&mut self, by: isize) {
        self.cursor.at = self.lines.stop_from(self.cursor.at, by);
    }

    pub fn click(&mut self, position: Position) {
        let line = self
            .cursor
            .line_at(position, self.lines.lines.len())
            .filter(|&line| self.lines.lines[line].item.is_some());
        self.cursor.at = line.unwrap_or(self.cursor.at);
    }

    fn item(&self) -> Option<&Item> {
        self.lines.items.get(self.lines.lines.get(self.cursor.at)?.item?)
    }

    /// For when it has the focus.
    pub fn act(&mut self, action: Action, shared: &Shared) -> Option<Requests> {
        Some(match action {
            Action::Keep | Action::Exclude => {
                vec![Request::narrow(action, self.item().and_then(|item| item.term.clone()))]
            }
            Action::Copy if !shared.settings.looks.is_raw => {
                vec![Request::copy("value", self.item().map(|item| item.plain.clone()))]
            }
            _ => {
                self.step(action.lines(self.cursor.area.height)?);
                Vec::new()
            }
        })
    }

    pub fn draw(
        &mut self,
        shared: &Shared,
        painter: &mut Painter<'_>,
        mut area: Rect,
        selected: Option<&Selected>,
        has_focus: bool,
    ) {
        self.area = area;
        if area.is_empty() {
            return;
        }
        self.show(selected, has_focus, shared);
        let (lines, mut top) = (&self.lines.lines, area.cut_top(usize::from(area.high() > 2)));
        let window = self.cursor.window(lines.len(), area);
        let position = if window.len() < lines.len() {
            format!("{}–{} of {}", window.start + 1, window.end, lines.len())
        } else {
            String::new()
        };
        // A narrow list has no room for dates.
        let time = selected.map(|selected| selected.key.time).filter(|&time| time != Key::UNTIMED);
        let time = time.map(|time| format!(" · {}", shared.zone().short(time))).unwrap_or_default();
        let title = if shared.settings.looks.is_raw { "Raw JSON" } else { "Detail" };
        painter.rule(&mut top, &format!("{title}{time}"), &position, has_focus);
        let item = lines.get(self.cursor.at).and_then(|line| line.item).filter(|_| has_focus);
        // A value that fills the pane would leave no way to tell where the cursor is in it.
        let is_long = lines[window.clone()].iter().filter(|line| line.item == item).count() > 4;
        for at in window {
            let row = area.cut_top(1);
            painter.spans(row.inset(), lines[at].spans.clone());
            if item.is_some() && lines[at].item == item && (!is_long || at == self.cursor.at) {
                painter.select(row);
            }
        }
    }
}
