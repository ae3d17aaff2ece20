//! The selected event, decoded or raw.

mod decoded;
mod lines;
mod raw;

use super::paint::{Cut, Painter};
use crate::{
    backend::{ByAddress, HistoryScope},
    consent::{DerivedDiffs, Diff, needs_history},
    event::{Field, Fields},
    filter::Filter,
    output::detail::{Detail, comparison::compare},
    store::{Key, Row},
    text,
    tui::{
        action::KeyAction,
        answers::{Asking, Question, Rest},
        component::{Request, Requests, Selected},
        shared::Shared,
        theme::ThemeName,
    },
};
use decoded::{DecodedView, Remark};
use lines::{CursorStop, DetailItem, DetailLines, LineWriter};
use ratatui::layout::{Position, Rect};
use std::rc::Rc;

const MAX_FINDINGS: usize = 4;
/// A pane has as many columns as fit at this width each.
const COLUMN_WIDTH: usize = 66;
/// A longer value gets the cursor on one line only, or there would be no way to tell where in it that is.
const MAX_SELECTED_LINES: usize = 4;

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
        let history = asking
            .backend
            .histories(HistoryScope::PeopleIn(self.0.rows()), &asking.cancel)?
            .events;
        Ok(self
            .0
            .row()
            .map(|row| DerivedDiffs::find(&history, [row]).diff(row))
            .unwrap_or_default())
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
    remarks: Vec<Remark>,
    theme: ThemeName,
    folded: Vec<&'static str>,
    pinned: Option<Key>,
}

#[derive(Clone, Default)]
pub struct DetailPane {
    /// The stop that the cursor is on, and the first line on the screen.
    at: usize,
    top: usize,
    /// Where each line on the screen was drawn.
    drawn: Vec<Rect>,
    lines: Rc<DetailLines>,
    recipe: Option<Recipe>,
    pub area: Rect,
}

/// The findings that the event is part of, and its note.
fn remarks(row: Row<'_>, shared: &Shared) -> Vec<Remark> {
    let (masking, found) = (&shared.settings.masking, shared.found());
    let findings = found
        .iter()
        .flat_map(|found| found.about(row.key()))
        .take(MAX_FINDINGS);
    let mut remarks: Vec<_> = findings
        .map(|finding| {
            (
                "! ",
                format!(
                    "{}: {}",
                    finding.rule.name(),
                    masking.message(&finding.message)
                ),
            )
        })
        .collect();
    let mark = row
        .text(Field::Id)
        .and_then(|id| shared.settings.notebook.marks.get(&*id));
    remarks.extend(
        mark.filter(|mark| !mark.note.is_empty())
            .map(|mark| ("* ", format!("note: {}", masking.free_text(&mark.note)))),
    );
    remarks
}

fn lines_of(row: Row<'_>, recipe: &Recipe, shared: &Shared) -> DetailLines {
    let masking = &shared.settings.masking;
    let mut writer = LineWriter {
        written: DetailLines::default(),
        width: recipe.width,
        theme: shared.settings.theme,
        filter: &recipe.filter,
        section: None,
    };
    let event = masking.event(row.event());
    if recipe.is_raw {
        raw::write(&mut writer, event.json());
        return writer.written;
    }
    let mut layout = DecodedView {
        writer: &mut writer,
        folded: &recipe.folded,
    };
    if let Some(pinned) = shared
        .settings
        .looks
        .pinned
        .as_ref()
        .filter(|_| recipe.pinned.is_some())
    {
        let comparison = compare(&masking.event(pinned.1.clone()), &event);
        layout.sentence(&comparison.sentence);
        comparison.parts.iter().for_each(|part| layout.part(part));
        return writer.written;
    }
    let diff = recipe
        .derived
        .as_deref()
        .cloned()
        .unwrap_or_else(|| DerivedDiffs::default().diff(row));
    let mut detail = Detail::of(&event, &masking.diff(diff));
    if let Some(changes) = detail
        .parts
        .first_mut()
        .filter(|_| recipe.derived.is_none() && needs_history(row))
    {
        changes.note = Some("looking for an earlier event".into());
    }
    layout.detail(detail, &recipe.remarks);
    writer.written
}

fn columns_of(mut area: Rect) -> Vec<Rect> {
    let count = (area.wide() / COLUMN_WIDTH).max(1);
    let width = area.wide() / count;
    (0..count).map(|_| area.cut_left(width).inset()).collect()
}

fn fold(title: &'static str) -> Request {
    Request::change(move |settings| {
        let folded = &mut settings.looks.folded;
        if folded.extract_if(.., |own| *own == title).count() == 0 {
            folded.push(title);
        }
    })
}

/// Pins the selected event, or lets go of the one that is pinned.
pub fn toggle_pin(selected: Option<Selected>, shared: &Shared) -> Requests {
    let key = shared.settings.keymap.key(KeyAction::Compare);
    let pinned = selected.and_then(|selected| Some((selected.key, selected.row()?.event())));
    let (pinned, news) = match (&shared.settings.looks.pinned, pinned) {
        (Some(_), _) => (None, "No event is pinned now.".into()),
        (None, None) => return vec![Request::warn("Select an event first.")],
        (None, pinned) => (
            pinned,
            format!("Pinned. Move to another event to compare the two; {key} lets go."),
        ),
    };
    vec![
        Request::Hold,
        Request::change(|settings| settings.looks.pinned = pinned),
        Request::tell(news),
    ]
}

impl DetailPane {
    pub fn ask(selected: Option<Selected>, shared: &Shared) {
        if let Some(selected) =
            selected.filter(|selected| selected.row().is_some_and(needs_history))
        {
            shared.answers.want(DerivedDiff(selected));
        }
    }

    /// Makes the lines those of `selected`. With the focus the cursor keeps its line, for comparing one
    /// event with the next.
    pub fn show(&mut self, selected: Option<&Selected>, has_focus: bool, shared: &Shared) {
        let Some((selected, row)) = selected.and_then(|selected| Some((selected, selected.row()?)))
        else {
            return (self.lines, self.recipe) = Default::default();
        };
        let recipe = Recipe {
            key: row.key(),
            width: columns_of(self.area)[0].wide().max(8),
            theme: shared.settings.theme.name,
            folded: shared.settings.looks.folded.clone(),
            pinned: shared
                .settings
                .looks
                .pinned
                .as_ref()
                .map(|pinned| pinned.0)
                .filter(|&pinned| pinned != row.key()),
            is_raw: shared.settings.looks.is_raw,
            is_masking: shared.settings.masking.is_on(),
            derived: shared
                .answers
                .to(&DerivedDiff(selected.clone()))
                .map(ByAddress),
            filter: shared.scope.filter.clone(),
            remarks: remarks(row, shared),
        };
        if self.recipe.as_ref() == Some(&recipe) {
            return;
        }
        if self.recipe.as_ref().is_some_and(|earlier| {
            earlier.is_raw != recipe.is_raw || (earlier.key != recipe.key && !has_focus)
        }) {
            (self.at, self.top) = (0, 0);
        }
        let section = self.item().and_then(|item| item.section).filter(|_| {
            self.recipe
                .as_ref()
                .is_some_and(|earlier| earlier.folded != recipe.folded)
        });
        (self.lines, self.recipe) = (Rc::new(lines_of(row, &recipe, shared)), Some(recipe));
        let section_start =
            self.lines.stops.iter().position(|stop| {
                section.is_some() && self.lines.items[stop.item].section == section
            });
        self.at = section_start.unwrap_or(self.at);
        self.step(0);
    }

    /// One step goes to the next value, which may be on the same line. More go by lines.
    pub fn step(&mut self, by: isize) {
        let stops = &self.lines.stops;
        let goal = match stops.get(self.at).filter(|_| by.unsigned_abs() > 1) {
            Some(stop) => {
                stops.partition_point(|other| other.line < stop.line.saturating_add_signed(by))
            }
            None => self.at.saturating_add_signed(by),
        };
        self.at = goal.min(stops.len().saturating_sub(1));
    }

    /// For the wheel: moves the page, and keeps the cursor on it.
    pub fn scroll(&mut self, by: isize) {
        self.top = self
            .top
            .saturating_add_signed(by)
            .min(self.lines.lines.len().saturating_sub(self.drawn.len()));
        let before = |line: usize| self.lines.stops.partition_point(|stop| stop.line < line);
        self.at = self
            .at
            .max(before(self.top))
            .min(before(self.top + self.drawn.len()).saturating_sub(1));
    }

    /// A click on a section's title folds it.
    pub fn click(&mut self, position: Position) -> Requests {
        let Some(row) = self.drawn.iter().position(|area| area.contains(position)) else {
            return Vec::new();
        };
        let (line, column) = (self.top + row, usize::from(position.x - self.drawn[row].x));
        let under =
            self.lines.stops.iter().position(|stop| {
                stop.line > line || (stop.line == line && column < stop.columns.end)
            });
        self.at = under.unwrap_or(self.at);
        self.item()
            .and_then(|item| item.section)
            .filter(|_| self.lines.titles.contains(&line))
            .map(fold)
            .into_iter()
            .collect()
    }

    fn item(&self) -> Option<&DetailItem> {
        self.lines.items.get(self.lines.stops.get(self.at)?.item)
    }

    /// For when it has the focus.
    pub fn act(&mut self, action: KeyAction, shared: &Shared) -> Option<Requests> {
        Some(match action {
            KeyAction::Keep | KeyAction::Exclude => {
                vec![Request::narrow(
                    action,
                    self.item().and_then(|item| item.term.clone()),
                )]
            }
            KeyAction::Copy if !shared.settings.looks.is_raw => {
                vec![Request::copy(
                    "value",
                    self.item().map(|item| item.plain.clone()),
                )]
            }
            KeyAction::Fold => vec![
                self.item()
                    .and_then(|item| item.section)
                    .map_or_else(|| Request::warn("Move into a section first."), fold),
            ],
            _ => {
                self.step(action.lines(self.drawn.len() as u16)?);
                Vec::new()
            }
        })
    }

    /// Scrolls as little as need be to show the cursor, and the title over it.
    fn keep_cursor_in(&mut self, room: usize) {
        let line = self.lines.stops.get(self.at).map_or(0, |stop| stop.line);
        let first = if line > 0 && room > 1 && self.lines.titles.contains(&(line - 1)) {
            line - 1
        } else {
            line
        };
        self.top = self
            .top
            .min(self.lines.lines.len().saturating_sub(room))
            .clamp((line + 1).saturating_sub(room.max(1)), first);
    }

    fn title(&self, shared: &Shared) -> String {
        let name = match &self.recipe {
            Some(Recipe { is_raw: true, .. }) => "Raw JSON",
            Some(Recipe {
                pinned: Some(_), ..
            }) => "Comparison",
            _ => "Detail",
        };
        // A narrow list has no room for dates.
        let time = self
            .recipe
            .as_ref()
            .map(|recipe| recipe.key.time)
            .filter(|&time| time != Key::UNTIMED);
        time.map_or(name.into(), |time| {
            format!("{name} · {}", shared.zone().short(time))
        })
    }

    /// How much is cut off at each end.
    fn cut_note(&self) -> String {
        let ends = [
            ("↑", self.top, "above"),
            (
                "↓",
                self.lines
                    .lines
                    .len()
                    .saturating_sub(self.top + self.drawn.len()),
                "below",
            ),
        ];
        let cut = ends.into_iter().filter(|(_, lines, _)| *lines > 0);
        cut.map(|(sign, lines, side)| format!("{sign} {} {side}", text::grouped(lines)))
            .collect::<Vec<_>>()
            .join("  ")
    }

    fn draw_cursor(&self, painter: &mut Painter<'_>) {
        let Some(current) = self.lines.stops.get(self.at) else {
            return;
        };
        let of_item: Vec<&CursorStop> = self
            .lines
            .stops
            .iter()
            .filter(|stop| stop.item == current.item)
            .collect();
        for stop in if of_item.len() > MAX_SELECTED_LINES {
            vec![current]
        } else {
            of_item
        } {
            if let Some(mut line) = stop
                .line
                .checked_sub(self.top)
                .and_then(|row| self.drawn.get(row).copied())
            {
                line.cut_left(stop.columns.start);
                painter.select(line.cut_left(stop.columns.len()));
            }
        }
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
        let mut rule = area.cut_top(usize::from(area.high() > 2));
        let columns = columns_of(area);
        // Columns of one height read better than one that is full beside one that is nearly empty.
        let height = self.lines.lines.len().div_ceil(columns.len());
        self.drawn = columns
            .into_iter()
            .flat_map(|column| column.rows().take(height))
            .collect();
        self.keep_cursor_in(self.drawn.len());
        painter.rule(&mut rule, &self.title(shared), &self.cut_note(), has_focus);
        for (line, &row) in self.lines.lines.iter().skip(self.top).zip(&self.drawn) {
            painter.spans(row, line.clone());
        }
        if has_focus {
            self.draw_cursor(painter);
        }
    }
}
