//! The pane that shows the selected event in full.
//!
//! This module handles the cursor, scrolling and drawing; `content` decides what is shown. The cursor
//! moves between *stops*, each of which is a value or one line of a wrapped value. In a wide pane, the
//! lines flow through several columns.

mod content;
mod decoded;
mod lines;
mod raw;

use super::paint::{Cut, Painter, PaneFocus, cut_optional_line};
use crate::{
    consent::needs_history,
    store::Key,
    text,
    tui::{
        action::KeyAction,
        component::{Request, Requests, SelectedEvent},
        settings::ComparisonPin,
        shared::SharedState,
    },
};
use content::{DeriveDiff, DetailInputs};
use lines::{CursorStop, DetailItem, DetailLines};
use ratatui::layout::{Position, Rect};
use std::rc::Rc;

/// The pane has as many columns as fit at this width each.
const COLUMN_WIDTH: usize = 66;
const MIN_LINE_WIDTH: usize = 8;
const MIN_HEIGHT_FOR_TITLE: usize = 3;
/// In a longer value only the cursor's line is highlighted, or the user could not tell where it is.
const MAX_HIGHLIGHTED_LINES: usize = 4;

/// The state of the detail pane.
#[derive(Clone, Default)]
pub struct DetailPane {
    /// The index of the stop that the cursor is on.
    cursor: usize,
    /// The index of the first line on the screen.
    top: usize,
    /// Where each line on the screen was drawn.
    line_areas: Vec<Rect>,
    content: Rc<DetailLines>,
    /// What `content` was laid out from, or `None` if no event is shown.
    inputs: Option<DetailInputs>,
    /// Where the pane was last drawn.
    pub area: Rect,
}

/// Unpins the pinned event, or pins `selected` if there is none. Others are compared with that event.
pub fn toggle_pin(selected: Option<SelectedEvent>, shared: &SharedState) -> Requests {
    let mut pinned = None;
    let message = if shared.settings.display.pinned.is_some() {
        "No event is pinned now.".into()
    } else if let Some(selected) = &selected
        && let Some(row) = selected.row()
    {
        pinned = Some(ComparisonPin {
            key: selected.key,
            event: row.event(),
        });
        let key = shared.settings.keymap.key_label(KeyAction::Compare);
        format!("Pinned. Move to another event to compare the two; {key} lets go.")
    } else {
        return vec![Request::warn("Select an event first.")];
    };

    vec![
        Request::StopFollowing,
        Request::change_settings(|settings| settings.display.pinned = pinned),
        Request::inform(message),
    ]
}

fn toggle_fold(title: &'static str) -> Request {
    Request::change_settings(move |settings| {
        let folded = &mut settings.display.folded_sections;
        if folded.contains(&title) {
            folded.retain(|&other| other != title);
        } else {
            folded.push(title);
        }
    })
}

/// Splits `area` into columns of equal width. There is always at least one.
fn split_into_columns(mut area: Rect) -> Vec<Rect> {
    let count = (area.width_usize() / COLUMN_WIDTH).max(1);
    let width = area.width_usize() / count;
    (0..count).map(|_| area.cut_left(width).inset()).collect()
}

impl DetailPane {
    /// Requests the history of `selected`, if that is needed to show what it changed.
    pub fn request_answers(selected: Option<SelectedEvent>, shared: &SharedState) {
        if let Some(event) = selected
            && event.row().is_some_and(needs_history)
        {
            shared.answers.request(DeriveDiff { event });
        }
    }

    /// Lays out `selected`, unless the lines are up to date. `None` empties the pane.
    ///
    /// While the pane has the focus, the cursor keeps its position from one event to the next, which
    /// makes them easy to compare.
    pub fn update(
        &mut self,
        selected: Option<&SelectedEvent>,
        focus: PaneFocus,
        shared: &SharedState,
    ) {
        let Some((selected, row)) = selected.zip(selected.and_then(SelectedEvent::row)) else {
            self.content = Rc::default();
            self.inputs = None;
            return;
        };
        let width = split_into_columns(self.area)[0]
            .width_usize()
            .max(MIN_LINE_WIDTH);
        let inputs = DetailInputs::new(selected, row, width, shared);

        // After folding or unfolding, the cursor goes to the start of the section that it was in.
        let mut section_to_keep = None;
        if let Some(previous) = &self.inputs {
            if *previous == inputs {
                return;
            }
            let is_other_event = previous.key != inputs.key;
            if previous.is_raw != inputs.is_raw || (is_other_event && focus != PaneFocus::Focused) {
                self.cursor = 0;
                self.top = 0;
            }
            if previous.folded != inputs.folded {
                section_to_keep = self.current_section();
            }
        }

        self.content = Rc::new(inputs.lay_out(row, shared));
        self.inputs = Some(inputs);
        if let Some(stop) = section_to_keep.and_then(|title| self.first_stop_in(title)) {
            self.cursor = stop;
        }
        self.step(0);
    }

    /// Scrolls by `lines` for the mouse wheel, and moves the cursor only to keep it on the screen.
    pub fn scroll(&mut self, lines: isize) {
        let height = self.line_areas.len();
        let max_top = self.content.lines.len().saturating_sub(height);
        self.top = self.top.saturating_add_signed(lines).min(max_top);

        let first_visible = self.stops_before(self.top);
        let last_visible = self.stops_before(self.top + height).saturating_sub(1);
        self.cursor = self.cursor.max(first_visible).min(last_visible);
    }

    /// Moves the cursor to `position`. A click on a section's title also folds or unfolds it.
    pub fn click(&mut self, position: Position) -> Requests {
        let areas = &self.line_areas;
        let Some(row) = areas.iter().position(|area| area.contains(position)) else {
            return Vec::new();
        };
        let line = self.top + row;
        let column = usize::from(position.x - areas[row].x);

        let is_at_or_after_click = |stop: &CursorStop| {
            stop.line > line || (stop.line == line && column < stop.columns.end)
        };
        if let Some(stop) = self.content.stops.iter().position(is_at_or_after_click) {
            self.cursor = stop;
        }

        match self.current_section() {
            Some(title) if self.content.titles.contains(&line) => vec![toggle_fold(title)],
            _ => Vec::new(),
        }
    }

    /// Handles a key while the pane has the focus. Returns `None` if the action does not apply to it.
    pub fn handle_action(&mut self, action: KeyAction, shared: &SharedState) -> Option<Requests> {
        let request = match action {
            KeyAction::Keep | KeyAction::Exclude => {
                let term = self.current_item().and_then(|item| item.term.clone());
                Request::keep_or_exclude(action, term)
            }
            KeyAction::Copy if !shared.settings.display.is_raw => {
                Request::copy("value", self.current_item().map(|item| item.text.clone()))
            }
            KeyAction::Fold => match self.current_section() {
                Some(title) => toggle_fold(title),
                None => Request::warn("Move into a section first."),
            },
            _ => {
                self.step(action.line_delta(self.line_areas.len() as u16)?);
                return Some(Vec::new());
            }
        };
        Some(vec![request])
    }

    /// Draws `selected` in `area`. The cursor is shown only while the pane has the focus.
    pub fn draw(
        &mut self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        mut area: Rect,
        selected: Option<&SelectedEvent>,
        focus: PaneFocus,
    ) {
        self.area = area;
        if area.is_empty() {
            return;
        }
        self.update(selected, focus, shared);

        let mut title_line = cut_optional_line(&mut area, MIN_HEIGHT_FOR_TITLE);
        let columns = split_into_columns(area);
        // Columns of equal height read better than a full one beside one that is nearly empty.
        let column_height = self.content.lines.len().div_ceil(columns.len());
        self.line_areas = columns
            .into_iter()
            .flat_map(|column| column.rows().take(column_height))
            .collect();
        self.scroll_to_cursor();

        let title = self.title(shared);
        painter.title_bar(&mut title_line, &title, &self.scroll_note(), focus);
        let visible_lines = self.content.lines.iter().skip(self.top);
        for (line, &line_area) in visible_lines.zip(&self.line_areas) {
            painter.write_spans(line_area, line.clone());
        }
        if focus == PaneFocus::Focused {
            self.draw_cursor(painter);
        }
    }

    /// Moves the cursor. A single step goes to the next stop, which may be on the same line. A larger
    /// `distance` counts lines.
    fn step(&mut self, distance: isize) {
        let stops = &self.content.stops;
        let target = match stops.get(self.cursor) {
            Some(stop) if distance.unsigned_abs() > 1 => {
                self.stops_before(stop.line.saturating_add_signed(distance))
            }
            _ => self.cursor.saturating_add_signed(distance),
        };
        self.cursor = target.min(stops.len().saturating_sub(1));
    }

    /// Returns the number of stops above `line`, which is also the index of the next stop.
    fn stops_before(&self, line: usize) -> usize {
        self.content.stops.partition_point(|stop| stop.line < line)
    }

    fn first_stop_in(&self, section: &'static str) -> Option<usize> {
        let DetailLines { stops, items, .. } = &*self.content;
        stops
            .iter()
            .position(|stop| items[stop.item].section == Some(section))
    }

    fn current_item(&self) -> Option<&DetailItem> {
        let stop = self.content.stops.get(self.cursor)?;
        self.content.items.get(stop.item)
    }

    fn current_section(&self) -> Option<&'static str> {
        self.current_item()?.section
    }

    /// Scrolls as little as is needed to show the cursor, and a section title directly above it.
    fn scroll_to_cursor(&mut self) {
        let height = self.line_areas.len();
        let stop = self.content.stops.get(self.cursor);
        let line = stop.map_or(0, |stop| stop.line);
        let shows_title = line > 0 && height > 1 && self.content.titles.contains(&(line - 1));

        let min_top = (line + 1).saturating_sub(height.max(1));
        let max_top = if shows_title { line - 1 } else { line };
        let last_page = self.content.lines.len().saturating_sub(height);
        self.top = self.top.min(last_page).clamp(min_top, max_top);
    }

    fn title(&self, shared: &SharedState) -> String {
        let name = match &self.inputs {
            Some(inputs) if inputs.is_raw => "Raw JSON",
            Some(inputs) if inputs.compared_with.is_some() => "Comparison",
            _ => "Detail",
        };

        // The title has the time because a narrow list has no room for dates.
        match &self.inputs {
            Some(inputs) if inputs.key.time != Key::UNTIMED => {
                format!("{name} · {}", shared.zone().format_short(inputs.key.time))
            }
            _ => name.into(),
        }
    }

    /// Returns a note on how many lines are off the screen at each end.
    fn scroll_note(&self) -> String {
        let bottom = self.top + self.line_areas.len();
        let lines_below = self.content.lines.len().saturating_sub(bottom);

        let mut notes = Vec::new();
        if self.top > 0 {
            notes.push(format!("↑ {} above", text::format_number(self.top)));
        }
        if lines_below > 0 {
            notes.push(format!("↓ {} below", text::format_number(lines_below)));
        }
        notes.join("  ")
    }

    fn draw_cursor(&self, painter: &mut Painter<'_>) {
        let stops = &self.content.stops;
        let Some(current) = stops.get(self.cursor) else {
            return;
        };
        let mut highlighted: Vec<&CursorStop> = stops
            .iter()
            .filter(|stop| stop.item == current.item)
            .collect();
        if highlighted.len() > MAX_HIGHLIGHTED_LINES {
            highlighted = vec![current];
        }

        for stop in highlighted {
            if let Some(row) = stop.line.checked_sub(self.top)
                && let Some(mut line) = self.line_areas.get(row).copied()
            {
                line.cut_left(stop.columns.start);
                painter.highlight(line.cut_left(stop.columns.len()));
            }
        }
    }
}
