//! The Problems view: what could not be read, what was skipped, and the health of each source.
//!
//! The list is short and comes straight from the load status, so it is rebuilt on each use rather than
//! cached.

use crate::{
    source::SourceStatus,
    text,
    tui::{
        action::{ActionSpec, KeyAction},
        component::{Hints, MouseInput, Request, Requests, Tab, View},
        shared::SharedState,
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter, PaneFocus},
        },
    },
};
use ratatui::layout::Rect;

/// The tab that shows this view.
pub static TAB: Tab = Tab::for_view::<ProblemsView>(
    "Problems",
    ActionSpec::for_view("problems", "! 5", "Problems, and the health of each source"),
);

const MIN_HEIGHT_FOR_FULL_TEXT: usize = 10;
const MAX_FULL_TEXT_HEIGHT: usize = 10;
/// The columns of an entry's line that its sign and the margins take.
const ENTRY_PADDING: usize = 4;

/// One line of the list.
struct ProblemEntry {
    text: String,
    /// The input that could not be read. It is empty for other entries.
    excerpt: String,
    is_error: bool,
}

impl ProblemEntry {
    fn info(text: String) -> Self {
        Self {
            text,
            excerpt: String::new(),
            is_error: false,
        }
    }

    fn from_source(source: &SourceStatus, shared: &SharedState) -> Self {
        if let Some(trouble) = shared.describe_problem(source) {
            return Self {
                text: format!("{}: {trouble}", source.name),
                excerpt: String::new(),
                is_error: true,
            };
        }

        let state = if !source.is_running() {
            "read to its end"
        } else if source.is_loading {
            "loading"
        } else {
            "working"
        };
        let history = match source.history_from {
            Some(time) => format!("; history from {}", shared.zone().format_short(time)),
            None => String::new(),
        };
        Self::info(format!("{}: {state}{history}", source.name))
    }
}

/// Returns the unreadable records, then the notices about the load, and then the sources.
fn entries(shared: &SharedState) -> Vec<ProblemEntry> {
    let status = &shared.status;
    let mut entries = Vec::new();

    for problem in status.problems.iter() {
        entries.push(ProblemEntry {
            text: problem.to_string(),
            excerpt: shared.settings.masking.free_text(&problem.excerpt).into(),
            is_error: true,
        });
    }
    let unlisted = status.unreadable.saturating_sub(status.problems.len());
    if unlisted > 0 {
        let text = format!("and {} more", text::format_number(unlisted));
        entries.push(ProblemEntry::info(text));
    }

    for notice in status.notices.iter().cloned().chain(status.remarks()) {
        entries.push(ProblemEntry::info(notice));
    }
    for source in &status.sources {
        entries.push(ProblemEntry::from_source(source, shared));
    }
    entries
}

#[derive(Clone, Default)]
struct ProblemsView {
    cursor: Cursor,
}

impl ProblemsView {
    fn draw_list(&mut self, painter: &mut Painter<'_>, mut area: Rect, entries: &[ProblemEntry]) {
        let theme = painter.theme;
        if !entries.iter().any(|entry| entry.is_error) {
            let message = "No problems: every record so far could be read.";
            painter.write_line(area.cut_top(1).inset(), message, theme.strong);
        }

        for index in self.cursor.scroll_into_view(entries.len(), area) {
            let entry = &entries[index];
            let row = area.cut_top(1);
            let mut line = row.inset();
            if entry.is_error {
                painter.write_left(&mut line, "✗ ", theme.bad);
            } else {
                painter.write_left(&mut line, "· ", theme.quiet);
            }
            painter.write_line(line, &entry.text, theme.plain);

            if index == self.cursor.selected {
                painter.highlight(row);
            }
        }
    }

    /// Draws the selected entry in full, if it is an error or is too long for its line.
    fn draw_full_text(&self, painter: &mut Painter<'_>, mut area: Rect, entries: &[ProblemEntry]) {
        let Some(entry) = entries.get(self.cursor.selected) else {
            return;
        };
        let is_truncated = text::width(&entry.text) + ENTRY_PADDING > area.width_usize();
        if !entry.is_error && !is_truncated {
            return;
        }

        let position = format!("{} of {}", self.cursor.selected + 1, entries.len());
        painter.title_bar(&mut area, "In full", &position, PaneFocus::Unfocused);
        let mut area = area.inset();
        painter.write_paragraph(&mut area, &entry.text, painter.theme.strong);
        painter.write_paragraph(&mut area, &entry.excerpt, painter.theme.plain);
    }
}

impl View for ProblemsView {
    fn handle_action(&mut self, action: KeyAction, shared: &SharedState) -> Option<Requests> {
        let entries = entries(shared);
        if matches!(action, KeyAction::Copy | KeyAction::CopyEvent) {
            let text = entries
                .get(self.cursor.selected)
                .map(|entry| format!("{}\n{}", entry.text, entry.excerpt).trim().into());
            return Some(vec![Request::copy("text", text)]);
        }

        let lines = action.line_delta(self.cursor.area.height)?;
        self.cursor.step(lines, entries.len());
        Some(Vec::new())
    }

    fn handle_mouse(&mut self, mouse: MouseInput, shared: &SharedState) -> Requests {
        self.cursor.handle_mouse(mouse, entries(shared).len());
        Vec::new()
    }

    fn hints(&self) -> Hints {
        &[(KeyAction::Copy, "copy")]
    }

    fn badge(&self, shared: &SharedState) -> usize {
        shared.status.unreadable + shared.status.notices.len()
    }

    fn draw(&mut self, shared: &SharedState, painter: &mut Painter<'_>, mut area: Rect) {
        let entries = entries(shared);
        let full_text_height = if area.height_usize() >= MIN_HEIGHT_FOR_FULL_TEXT {
            (area.height_usize() / 2).min(MAX_FULL_TEXT_HEIGHT)
        } else {
            0
        };
        let full_text_area = area.cut_bottom(full_text_height);

        self.draw_list(painter, area, &entries);
        self.draw_full_text(painter, full_text_area, &entries);
    }
}
