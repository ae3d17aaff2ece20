//! Editing the filter: it applies as it is typed, with completion and history.

use super::{completion::Completion, filter_menu, notices};
use crate::{
    backend::ByAddress,
    filter::{
        Error, Filter,
        complete::{self, Wanted},
    },
    tui::{
        action::KeyAction,
        key::Press,
        questions::Offer,
        shared::{FilterBarState, Shared},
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

/// What a key in the bar has come to.
pub enum FilterEdit {
    Nothing,
    Filter(Filter),
    Refused(String),
    /// The bar has closed, and the last valid filter stays.
    Kept,
    /// The bar has closed, and all is to be as it was before.
    Undone,
}

#[derive(Default)]
struct FilterDraft {
    editor: Editor,
    /// Why the text is no filter. The last text that was one still applies.
    error: Option<Error>,
    chosen_offer: Option<usize>,
    /// Field names are on show although nothing of one is typed.
    wants_names: bool,
    /// How far back in the history the text is from, and the text that it replaced.
    recalled: Option<(usize, String)>,
    menu: Cursor,
}

#[derive(Default)]
pub struct FilterBar {
    draft: Option<FilterDraft>,
    /// Kept for this run only: filters name people.
    history: Vec<ByAddress<Filter>>,
}

impl FilterDraft {
    /// What should be completed at present.
    fn typing(&self, shared: &Shared) -> Option<complete::Typing> {
        let typing = complete::typing(self.editor.text(), self.editor.cursor(), shared.row_kind)
            .filter(|_| self.recalled.is_none())?;
        (typing.wanted != Wanted::Term || !typing.typed.is_empty() || self.wants_names)
            .then_some(typing)
    }

    fn completion(&self, shared: &Shared) -> Option<Completion> {
        let (typing, text) = (self.typing(shared)?, self.editor.text());
        let around = [&text[..typing.term_start], &text[typing.span.end..]].map(String::from);
        Some(Completion {
            typing,
            around,
            row_kind: shared.row_kind,
            subset: shared.selection().subset,
            is_masking: shared.settings.masking.is_on(),
        })
    }

    /// While new completions are on their way, the last for the same field stay.
    fn offers(&self, shared: &Shared) -> Arc<Vec<Offer>> {
        let Some(((own, offers), wanted)) = shared
            .answers
            .latest::<Completion>()
            .zip(self.completion(shared))
        else {
            return Arc::default();
        };
        let is_alike = own.typing.wanted == wanted.typing.wanted
            && own.typing.span.start == wanted.typing.span.start;
        if is_alike && own.is_masking == wanted.is_masking {
            offers
        } else {
            Arc::default()
        }
    }

    /// While a field waits for its value, its name alone must not be searched for as a word.
    fn filter_before_bare_name(&self, shared: &Shared) -> Option<Filter> {
        let text = self.editor.text();
        let typing = complete::typing(text, text.len(), shared.row_kind)
            .filter(|typing| matches!(typing.wanted, Wanted::Value(_)))?;
        let start = text[..typing.span.start].rfind(' ').unwrap_or(0);
        let applied = shared.scope.filter.text.get(start..)?;
        let is_bare_name = text[start..].starts_with(applied) && !applied.contains(['=', ':']);
        shared
            .parse_filter(&text[..start])
            .ok()
            .filter(|_| is_bare_name)
    }

    fn apply(&mut self, shared: &Shared) -> FilterEdit {
        (self.chosen_offer, self.wants_names, self.recalled) = (None, false, None);
        let parsed = shared.parse_filter(self.editor.text().trim_end());
        self.error = parsed.as_ref().err().cloned();
        let filter = parsed.ok().or_else(|| self.filter_before_bare_name(shared));
        filter
            .filter(|filter| filter.text != shared.scope.filter.text)
            .map_or(FilterEdit::Nothing, FilterEdit::Filter)
    }

    fn take_offer(&mut self, index: usize, shared: &Shared) -> FilterEdit {
        let offers = self.offers(shared);
        let Some((offer, typing)) = offers.get(index).zip(self.typing(shared)) else {
            return FilterEdit::Nothing;
        };
        self.editor.replace(typing.span, &offer.text);
        self.apply(shared)
    }

    fn recall(
        &mut self,
        history: &[ByAddress<Filter>],
        is_older: bool,
        shared: &Shared,
    ) -> FilterEdit {
        let (back, typed) = self
            .recalled
            .take()
            .unwrap_or_else(|| (0, self.editor.text().into()));
        let shown = history
            .iter()
            .rev()
            .map(|filter| shared.settings.masking.filter(filter));
        let texts: Vec<String> = shown.filter(|text| text != typed.trim_end()).collect();
        let back = if is_older {
            texts.len().min(back + 1)
        } else {
            back.saturating_sub(1)
        };
        self.editor = Editor::new(back.checked_sub(1).map_or(&typed, |index| &texts[index]));
        let edit = self.apply(shared);
        self.recalled = (back > 0).then_some((back, typed));
        edit
    }
}

impl FilterBar {
    pub fn is_editing(&self) -> bool {
        self.draft.is_some()
    }

    pub fn typing_state(&self, shared: &Shared) -> FilterBarState {
        match self.draft.as_ref().map(|draft| draft.typing(shared)) {
            None => FilterBarState::Nothing,
            Some(Some(complete::Typing {
                wanted: Wanted::Value(_),
                ..
            })) => FilterBarState::Value,
            Some(_) => FilterBarState::Term,
        }
    }

    pub fn hints(&self) -> Option<&'static [(&'static str, &'static str)]> {
        const KEYS: &[(&str, &str)] = &[
            ("enter", "keep"),
            ("tab", "complete"),
            ("↓", "choose"),
            ("↑", "history"),
            ("ctrl-u", "erase"),
            ("esc", "undo"),
        ];
        self.is_editing().then_some(KEYS)
    }

    pub fn open(&mut self, shared: &Shared) {
        let text = shared.settings.masking.filter(&shared.scope.filter);
        let text = if text.trim().is_empty() {
            String::new()
        } else {
            format!("{} ", text.trim_end())
        };
        self.draft = Some(FilterDraft {
            editor: Editor::new(&text),
            ..FilterDraft::default()
        });
    }

    fn keep(&mut self, shared: &Shared) -> FilterEdit {
        let filter = &shared.scope.filter;
        self.draft = None;
        self.history.retain(|earlier| earlier.text != filter.text);
        self.history
            .extend((!filter.is_empty()).then(|| filter.clone()));
        FilterEdit::Kept
    }

    fn completion(&self, shared: &Shared) -> Option<Completion> {
        self.draft.as_ref()?.completion(shared)
    }

    pub fn ask(&self, shared: &Shared) {
        self.completion(shared)
            .into_iter()
            .for_each(|completion| shared.answers.want(completion));
    }

    /// Whether the key would choose among completions that have not come yet.
    pub fn must_wait(&self, press: Press, shared: &Shared) -> bool {
        matches!(press.code, KeyCode::Tab | KeyCode::Down)
            && self
                .completion(shared)
                .is_some_and(|completion| !shared.answers.is_settled(&completion))
    }

    pub fn paste(&mut self, text: &str, shared: &Shared) -> FilterEdit {
        let Some(draft) = &mut self.draft else {
            return FilterEdit::Nothing;
        };
        draft.editor.paste(text);
        draft.apply(shared)
    }

    /// A click anywhere but on an offer closes the bar.
    pub fn click(&mut self, position: Position, shared: &Shared) -> FilterEdit {
        let Some(draft) = &mut self.draft else {
            return FilterEdit::Nothing;
        };
        match draft.menu.line_at(position, draft.offers(shared).len()) {
            Some(index) => draft.take_offer(index, shared),
            None => self.keep(shared),
        }
    }

    pub fn press(&mut self, press: Press, shared: &Shared) -> FilterEdit {
        let Some(draft) = &mut self.draft else {
            return FilterEdit::Nothing;
        };
        let offers = draft.offers(shared).len();
        let is_up = matches!(press.code, KeyCode::Up | KeyCode::BackTab) || press.is_ctrl('p');
        let is_down = press.code == KeyCode::Down || press.is_ctrl('n');
        match (press.code, draft.chosen_offer) {
            (KeyCode::Esc, _) => {
                self.draft = None;
                return FilterEdit::Undone;
            }
            (KeyCode::Enter | KeyCode::Tab, Some(index)) => return draft.take_offer(index, shared),
            (KeyCode::Enter, None) if let Some(error) = &draft.error => {
                return FilterEdit::Refused(error.message.clone());
            }
            (KeyCode::Enter, None) => return self.keep(shared),
            (KeyCode::Tab, None) if offers > 0 => return draft.take_offer(0, shared),
            (KeyCode::Tab, None) => (draft.wants_names, draft.recalled) = (true, None),
            (_, Some(index)) if is_up => draft.chosen_offer = index.checked_sub(1),
            (_, index) if is_down && offers > 0 => {
                draft.chosen_offer = Some(index.map_or(0, |index| (index + 1).min(offers - 1)))
            }
            _ if is_up || is_down => return draft.recall(&self.history, is_up, shared),
            _ if draft.editor.press(press) => return draft.apply(shared),
            _ => draft.chosen_offer = None,
        }
        FilterEdit::Nothing
    }

    /// The completions fall over the top of `below`.
    pub fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, area: Rect, below: Rect) {
        let (theme, mut line) = (painter.theme, area.inset());
        painter.button(area, KeyAction::EditFilter);
        if let Some(pin) = &shared.scope.pin {
            painter.put(&mut line, &format!("[{}] ", pin.label()), theme.notable);
        }
        painter.put(&mut line, "/ ", theme.accent.bold());
        let Some(draft) = &mut self.draft else {
            return match shared.settings.masking.filter(&shared.scope.filter) {
                text if text.is_empty() => painter.line(line, "no filter", theme.quiet),
                text => painter.line(line, &text, theme.strong),
            };
        };
        let offers = draft.offers(shared);
        // What is still being completed is no mistake yet.
        let error = draft
            .error
            .clone()
            .or_else(|| notices::unknown_field(shared))
            .filter(|_| offers.is_empty());
        let start = error
            .as_ref()
            .map(|error| error.span.start)
            .or(offers.first().map(|offer| offer.span.start));
        let column = painter.editor(
            line,
            &draft.editor,
            error.as_ref().map(|error| error.span.clone()),
            start.unwrap_or(0),
        );
        let mut under = Rect {
            y: area.bottom(),
            height: below.bottom().saturating_sub(area.bottom()),
            ..area
        };
        if let Some(error) = error {
            filter_menu::draw_complaint(painter, under.cut_top(1), column, &error.message);
        }
        draft.menu = filter_menu::draw_offers(painter, under, column, &offers, draft.chosen_offer);
    }
}
