//! The *draft*: the text in the filter bar while it is being edited, with its completions and its position in the
//! history.
//!
//! The draft is parsed after every edit, so that the view follows the typing. Unfinished text is often invalid, and
//! the last valid filter then stays applied. An [`FilterSuggestion`] is one completion.

use super::{completion::Completion, filter_bar::FilterEdit, filter_menu, notices};
use crate::{
    backend::ByPointer,
    filter::{
        Error, Filter,
        complete::{self, CompletionKind, CompletionTarget},
    },
    tui::{
        key::KeyPress,
        questions::FilterSuggestion,
        shared::SharedState,
        widgets::{
            cursor::Cursor,
            editor::Editor,
            paint::{Cut, Painter},
        },
    },
};
use crossterm::event::KeyCode;
use ratatui::layout::{Position, Rect};
use std::sync::Arc;

#[derive(Clone, Copy)]
enum HistoryDirection {
    Older,
    Newer,
}

/// How far the user has gone back through earlier filters.
struct HistoryPosition {
    /// 1 is the most recent filter, and 0 is `typed_text`.
    steps_back: usize,
    /// The text from before the first step back, which is restored on the way forward.
    typed_text: String,
}

/// The state of the filter bar while it is open.
#[derive(Default)]
pub struct FilterDraft {
    editor: Editor,
    /// Why the text is not a valid filter.
    error: Option<Error>,
    /// The index of the highlighted offer.
    selected_offer: Option<usize>,
    /// Whether the user has asked, with Tab, to see the field names before typing any part of one.
    shows_all_names: bool,
    /// `None` unless the text was recalled from the history.
    history_position: Option<HistoryPosition>,
    /// Where the offers were last drawn.
    menu: Cursor,
}

impl FilterDraft {
    /// Starts a draft with the cursor at the end of `text`.
    pub fn new(text: &str) -> Self {
        Self {
            editor: Editor::new(text),
            ..Self::default()
        }
    }

    /// Returns why the text is not a valid filter, or `None` if it is one.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }

    /// Returns the index of the highlighted offer, if there is one.
    pub fn selected_offer(&self) -> Option<usize> {
        self.selected_offer
    }

    /// Returns the unfinished name or value at the cursor, or `None` if nothing should be completed.
    pub fn completion_target(&self, shared: &SharedState) -> Option<CompletionTarget> {
        if self.history_position.is_some() {
            return None;
        }
        let typing =
            complete::target_at(self.editor.text(), self.editor.cursor(), shared.row_kind)?;
        let is_empty_term = typing.kind == CompletionKind::Term && typing.typed.is_empty();
        if is_empty_term && !self.shows_all_names {
            return None;
        }
        Some(typing)
    }

    /// Returns the request for the completions at the cursor, or `None` if nothing should be completed.
    pub fn completion(&self, shared: &SharedState) -> Option<Completion> {
        let typing = self.completion_target(shared)?;
        let text = self.editor.text();
        Some(Completion {
            text_before: text[..typing.term_start].into(),
            text_after: text[typing.span.end..].into(),
            typing,
            row_kind: shared.row_kind,
            subset: shared.selection().subset,
            is_masking: shared.settings.masking.is_on(),
        })
    }

    /// Returns the offers to show. Until new ones arrive, these are the previous offers for the same field.
    fn offers(&self, shared: &SharedState) -> Arc<Vec<FilterSuggestion>> {
        let Some((answered, offers)) = shared.answers.latest::<Completion>() else {
            return Arc::default();
        };
        let Some(current) = self.completion(shared) else {
            return Arc::default();
        };

        let is_same_target = answered.typing.kind == current.typing.kind
            && answered.typing.span.start == current.typing.span.start;
        if is_same_target && answered.is_masking == current.is_masking {
            offers
        } else {
            Arc::default()
        }
    }

    /// Returns the index of the offer that was drawn at `position`, if any was.
    pub fn offer_at(&self, position: Position, shared: &SharedState) -> Option<usize> {
        self.menu.line_at(position, self.offers(shared).len())
    }

    /// Inserts the offer at `index` into the text. Does nothing if there is no such offer.
    pub fn accept_offer(&mut self, index: usize, shared: &SharedState) -> FilterEdit {
        let offers = self.offers(shared);
        let Some(offer) = offers.get(index) else {
            return FilterEdit::Unchanged;
        };
        let Some(typing) = self.completion_target(shared) else {
            return FilterEdit::Unchanged;
        };

        self.editor.replace(typing.span, &offer.text);
        self.reparse(shared)
    }

    /// Accepts the highlighted offer, or else the first. If there are no offers, asks for the field names.
    pub fn complete(&mut self, shared: &SharedState) -> FilterEdit {
        if let Some(index) = self.selected_offer {
            return self.accept_offer(index, shared);
        }
        if !self.offers(shared).is_empty() {
            return self.accept_offer(0, shared);
        }

        self.shows_all_names = true;
        self.history_position = None;
        FilterEdit::Unchanged
    }

    /// Inserts `text` at the cursor.
    pub fn paste(&mut self, text: &str, shared: &SharedState) -> FilterEdit {
        self.editor.paste(text);
        self.reparse(shared)
    }

    /// Handles a key that moves through the offers or the history, or that edits the text.
    ///
    /// `history` holds the earlier filters, oldest first.
    pub fn handle_key(
        &mut self,
        press: KeyPress,
        history: &[ByPointer<Filter>],
        shared: &SharedState,
    ) -> FilterEdit {
        let is_up = matches!(press.code, KeyCode::Up | KeyCode::BackTab) || press.is_ctrl('p');
        let is_down = press.code == KeyCode::Down || press.is_ctrl('n');

        if is_up {
            self.move_up(history, shared)
        } else if is_down {
            self.move_down(history, shared)
        } else if self.editor.handle_key(press) {
            self.reparse(shared)
        } else {
            self.selected_offer = None;
            FilterEdit::Unchanged
        }
    }

    /// Highlights the previous offer, or none after the first. If none was highlighted, recalls an older filter.
    fn move_up(&mut self, history: &[ByPointer<Filter>], shared: &SharedState) -> FilterEdit {
        let Some(index) = self.selected_offer else {
            return self.recall(history, HistoryDirection::Older, shared);
        };
        self.selected_offer = index.checked_sub(1);
        FilterEdit::Unchanged
    }

    /// Highlights the next offer. If there are no offers, recalls a newer filter.
    fn move_down(&mut self, history: &[ByPointer<Filter>], shared: &SharedState) -> FilterEdit {
        let Some(last_index) = self.offers(shared).len().checked_sub(1) else {
            return self.recall(history, HistoryDirection::Newer, shared);
        };
        let next_index = self.selected_offer.map_or(0, |index| index + 1);
        self.selected_offer = Some(next_index.min(last_index));
        FilterEdit::Unchanged
    }

    /// Replaces the text with the next filter of `history` in `direction`, skipping any that equals the typed text.
    fn recall(
        &mut self,
        history: &[ByPointer<Filter>],
        direction: HistoryDirection,
        shared: &SharedState,
    ) -> FilterEdit {
        let mut position = self
            .history_position
            .take()
            .unwrap_or_else(|| HistoryPosition {
                steps_back: 0,
                typed_text: self.editor.text().into(),
            });
        let newest_first: Vec<String> = history
            .iter()
            .rev()
            .map(|filter| shared.settings.masking.filter(filter))
            .filter(|text| text != position.typed_text.trim_end())
            .collect();

        position.steps_back = match direction {
            HistoryDirection::Older => newest_first.len().min(position.steps_back + 1),
            HistoryDirection::Newer => position.steps_back.saturating_sub(1),
        };
        let text = match position.steps_back.checked_sub(1) {
            Some(index) => &newest_first[index],
            None => &position.typed_text,
        };
        self.editor = Editor::new(text);

        // Reparsing clears the position, so it is stored afterwards.
        let edit = self.reparse(shared);
        if position.steps_back > 0 {
            self.history_position = Some(position);
        }
        edit
    }

    /// Parses the text after it has changed, and returns the filter to apply if that differs from the current one.
    fn reparse(&mut self, shared: &SharedState) -> FilterEdit {
        self.selected_offer = None;
        self.shows_all_names = false;
        self.history_position = None;

        let filter = match shared.parse_filter(self.editor.text().trim_end()) {
            Ok(filter) => {
                self.error = None;
                Some(filter)
            }
            Err(error) => {
                self.error = Some(error);
                self.filter_before_bare_name(shared)
            }
        };
        match filter {
            Some(filter) if filter.text != shared.scope.filter.text => FilterEdit::Changed(filter),
            _ => FilterEdit::Unchanged,
        }
    }

    /// Returns the filter without its last term, if that term is a field that still lacks its value.
    ///
    /// On the way to `state=`, the text `state` was a valid filter that searches for that word. It must not stay
    /// applied while the user chooses a value. Returns `None` if the applied filter does not end in such a bare name.
    fn filter_before_bare_name(&self, shared: &SharedState) -> Option<Filter> {
        let text = self.editor.text();
        let typing = complete::target_at(text, text.len(), shared.row_kind)?;
        if !matches!(typing.kind, CompletionKind::Value(_)) {
            return None;
        }

        let term_start = text[..typing.span.start].rfind(' ').unwrap_or(0);
        let applied_term = shared.scope.filter.text.get(term_start..)?;
        let is_bare_name =
            text[term_start..].starts_with(applied_term) && !applied_term.contains(['=', ':']);
        if !is_bare_name {
            return None;
        }
        shared.parse_filter(&text[..term_start]).ok()
    }

    /// Draws the text on `line`, and the error or the offers at the top of `menu_area`.
    pub fn draw(
        &mut self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        line: Rect,
        mut menu_area: Rect,
    ) {
        let offers = self.offers(shared);
        // Text that can still be completed is not a mistake yet.
        let error = if offers.is_empty() {
            self.error
                .clone()
                .or_else(|| notices::unknown_field_error(shared))
        } else {
            None
        };

        // The error's caret and the menu line up with the text that they refer to.
        let anchor_offset = match &error {
            Some(error) => error.span.start,
            None => offers.first().map_or(0, |offer| offer.span.start),
        };
        let error_span = error.as_ref().map(|error| error.span.clone());
        let column = painter.draw_editor(line, &self.editor, error_span, anchor_offset);

        if let Some(error) = error {
            filter_menu::draw_error(painter, menu_area.cut_top(1), column, &error.message);
        }
        self.menu =
            filter_menu::draw_offers(painter, menu_area, column, &offers, self.selected_offer);
    }
}
