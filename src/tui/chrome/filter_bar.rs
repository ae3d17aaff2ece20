//! The filter bar, which shows the current filter and lets the user edit it, with completion and history.
//!
//! This module opens and closes the bar and keeps the history. The text that is being edited is a [`FilterDraft`].
//! The bar never changes the filter itself: each input returns a [`FilterEdit`] for the app to carry out.

use super::{completion::Completion, filter_draft::FilterDraft};
use crate::{
    backend::ByPointer,
    filter::{Filter, complete::CompletionKind},
    tui::{
        action::KeyAction,
        key::KeyPress,
        shared::{FilterBarState, SharedState},
        widgets::paint::{Cut, Painter},
    },
};
use crossterm::event::KeyCode;
use ratatui::layout::{Position, Rect};

const EDITING_HINTS: &[(&str, &str)] = &[
    ("enter", "keep"),
    ("tab", "complete"),
    ("↓", "choose"),
    ("↑", "history"),
    ("ctrl-u", "erase"),
    ("esc", "undo"),
];

/// The outcome of a key, a paste or a click in the filter bar.
pub enum FilterEdit {
    /// The applied filter stays as it is.
    Unchanged,
    /// This filter is to be applied, and the bar stays open.
    Changed(Filter),
    /// Enter was pressed on an invalid filter. The bar stays open, and this error is to be shown.
    Refused(String),
    /// The bar has closed, and the last valid filter stays applied.
    Accepted,
    /// The bar has closed, and the state from before it opened is to be restored.
    Cancelled,
}

/// The line that shows and edits the filter.
#[derive(Default)]
pub struct FilterBar {
    /// `None` while the bar is closed.
    draft: Option<FilterDraft>,
    /// Earlier filters, oldest first. They are never saved to disk, because filters name people.
    history: Vec<ByPointer<Filter>>,
}

impl FilterBar {
    /// Returns whether the bar is open, and so receives every key.
    pub fn is_editing(&self) -> bool {
        self.draft.is_some()
    }

    /// Returns whether the bar is open and, if so, whether a value is being typed.
    pub fn typing_state(&self, shared: &SharedState) -> FilterBarState {
        let Some(draft) = &self.draft else {
            return FilterBarState::Closed;
        };
        match draft.completion_target(shared) {
            Some(typing) if matches!(typing.kind, CompletionKind::Value(_)) => {
                FilterBarState::Value
            }
            _ => FilterBarState::Term,
        }
    }

    /// Returns the keys and their labels for the last line of the screen, or `None` if the bar is closed.
    pub fn hints(&self) -> Option<&'static [(&'static str, &'static str)]> {
        self.is_editing().then_some(EDITING_HINTS)
    }

    /// Starts editing the current filter, with the cursor ready for another term.
    pub fn open(&mut self, shared: &SharedState) {
        let current = shared.settings.masking.filter(&shared.scope.filter);
        let text = if current.trim().is_empty() {
            String::new()
        } else {
            format!("{} ", current.trim_end())
        };
        self.draft = Some(FilterDraft::new(&text));
    }

    /// Closes the bar, and makes the applied filter the newest entry of the history.
    fn close_and_keep(&mut self, shared: &SharedState) -> FilterEdit {
        self.draft = None;

        let filter = &shared.scope.filter;
        self.history.retain(|earlier| earlier.text != filter.text);
        if !filter.is_empty() {
            self.history.push(filter.clone());
        }
        FilterEdit::Accepted
    }

    fn completion(&self, shared: &SharedState) -> Option<Completion> {
        self.draft.as_ref()?.completion(shared)
    }

    /// Requests the completions at the cursor, if there is anything to complete.
    pub fn request_answers(&self, shared: &SharedState) {
        if let Some(completion) = self.completion(shared) {
            shared.answers.request(completion);
        }
    }

    /// Returns whether the key would choose among completions that have not arrived yet.
    pub fn must_wait(&self, press: KeyPress, shared: &SharedState) -> bool {
        matches!(press.code, KeyCode::Tab | KeyCode::Down)
            && self
                .completion(shared)
                .is_some_and(|completion| !shared.answers.is_settled(&completion))
    }

    /// Inserts `text` at the cursor. Does nothing if the bar is closed.
    pub fn paste(&mut self, text: &str, shared: &SharedState) -> FilterEdit {
        match &mut self.draft {
            Some(draft) => draft.paste(text, shared),
            None => FilterEdit::Unchanged,
        }
    }

    /// Accepts the completion at `position`. A click anywhere else closes the bar and keeps the filter.
    pub fn click(&mut self, position: Position, shared: &SharedState) -> FilterEdit {
        let Some(draft) = &mut self.draft else {
            return FilterEdit::Unchanged;
        };
        match draft.offer_at(position, shared) {
            Some(index) => draft.accept_offer(index, shared),
            None => self.close_and_keep(shared),
        }
    }

    /// Handles a key. Does nothing if the bar is closed.
    pub fn handle_key(&mut self, press: KeyPress, shared: &SharedState) -> FilterEdit {
        let Some(draft) = &mut self.draft else {
            return FilterEdit::Unchanged;
        };
        match press.code {
            KeyCode::Esc => {
                self.draft = None;
                FilterEdit::Cancelled
            }
            KeyCode::Enter => {
                if let Some(index) = draft.selected_offer() {
                    draft.accept_offer(index, shared)
                } else if let Some(error) = draft.error() {
                    FilterEdit::Refused(error.message.clone())
                } else {
                    self.close_and_keep(shared)
                }
            }
            KeyCode::Tab => draft.complete(shared),
            _ => draft.handle_key(press, &self.history, shared),
        }
    }

    /// Draws the bar in `area`. Its error or completions cover the lines below it, at most to the bottom of
    /// `view_area`.
    pub fn draw(
        &mut self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        area: Rect,
        view_area: Rect,
    ) {
        let theme = painter.theme;
        painter.add_button(area, KeyAction::EditFilter);

        let mut line = area.inset();
        if let Some(pin) = &shared.scope.pin {
            painter.write_left(&mut line, &format!("[{}] ", pin.label()), theme.notable);
        }
        painter.write_left(&mut line, "/ ", theme.accent.bold());

        if let Some(draft) = &mut self.draft {
            let menu_area = Rect {
                y: area.bottom(),
                height: view_area.bottom().saturating_sub(area.bottom()),
                ..area
            };
            draft.draw(shared, painter, line, menu_area);
        } else {
            draw_applied_filter(shared, painter, line);
        }
    }
}

fn draw_applied_filter(shared: &SharedState, painter: &mut Painter<'_>, line: Rect) {
    let text = shared.settings.masking.filter(&shared.scope.filter);
    if text.is_empty() {
        painter.write_line(line, "no filter", painter.theme.quiet);
    } else {
        painter.write_line(line, &text, painter.theme.strong);
    }
}
