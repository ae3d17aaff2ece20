//! Editing the filter: it applies as it is typed, with completion and history.

use super::{app::App, editor::Editor, jobs::suggest::Offer, key::Press, place::Place};
use crate::{
    event::time,
    filter::{
        Error, Filter,
        complete::{self, Typing, Wanted},
    },
};
use crossterm::event::KeyCode;
use std::sync::Arc;

pub struct Editing {
    pub editor: Editor,
    /// Why the text is no filter. The last text that was one still applies.
    pub error: Option<Error>,
    pub offer: Option<usize>,
    /// Field names are on show although nothing of one is typed.
    wants_names: bool,
    /// How far back in the history the text is from, and the text that it replaced.
    recalled: Option<(usize, String)>,
    before: Place,
}

#[derive(Default)]
pub struct Bar {
    pub editing: Option<Editing>,
    /// Kept for this run only: filters name people.
    history: Vec<Arc<Filter>>,
}

impl Bar {
    pub fn is_editing(&self) -> bool {
        self.editing.is_some()
    }

    /// What should be completed at present.
    pub fn typing(&self) -> Option<Typing> {
        let editing = self.editing.as_ref().filter(|editing| editing.recalled.is_none())?;
        let typing = complete::typing(editing.editor.text(), editing.editor.cursor())?;
        (typing.wanted != Wanted::Term || !typing.typed.is_empty() || editing.wants_names).then_some(typing)
    }
}

impl App {
    pub fn edit_filter(&mut self) {
        let text = self.settings.masking.filter(&self.place.filter);
        let editor = Editor::new(&if text.trim().is_empty() {
            String::new()
        } else {
            format!("{} ", text.trim_end())
        });
        self.bar.editing = Some(Editing {
            editor,
            error: None,
            offer: None,
            wants_names: false,
            recalled: None,
            before: self.place.clone(),
        });
    }

    /// The completions to show. While new ones are on their way, the last for the same field stay.
    pub fn offers(&self) -> &[Offer] {
        let latest = self.jobs.offers.latest().zip(self.completion());
        let is_alike = |own: &Typing, wanted: &Typing| {
            own.wanted == wanted.wanted && own.span.start == wanted.span.start
        };
        latest
            .filter(|((own, _), wanted)| {
                is_alike(&own.typing, &wanted.typing) && own.is_masking == wanted.is_masking
            })
            .map_or(&[], |((_, offers), _)| &offers.value)
    }

    fn apply_text(&mut self) {
        let Some(editing) = &mut self.bar.editing else { return };
        (editing.offer, editing.wants_names, editing.recalled, self.correction) = (None, false, None, 0);
        let parsed = Filter::parse(editing.editor.text().trim_end(), &self.settings.context, time::now());
        editing.error = parsed.as_ref().err().cloned();
        // While a field waits for its value, its name alone would be searched for as a word.
        let text = editing.editor.text();
        let before_term = || {
            let typing = complete::typing(text, text.len())
                .filter(|typing| matches!(typing.wanted, Wanted::Value(_)))?;
            let start = text[..typing.span.start].rfind(' ').unwrap_or(0);
            let is_bare_name = text[start..].starts_with(self.place.filter.text.get(start..)?)
                && !self.place.filter.text[start..].contains(['=', ':']);
            Filter::parse(&text[..start], &self.settings.context, time::now()).ok().filter(|_| is_bare_name)
        };
        if let Some(filter) =
            parsed.ok().or_else(before_term).filter(|filter| filter.text != self.place.filter.text)
        {
            self.place.filter = Arc::new(filter);
        }
    }

    pub fn take_offer(&mut self, index: usize) {
        let offer = self.offers().get(index).cloned();
        if let (Some(offer), Some(typing), Some(editing)) = (offer, self.bar.typing(), &mut self.bar.editing)
        {
            editing.editor.replace(typing.span, &offer.text);
            self.apply_text();
        }
    }

    pub fn paste_in_bar(&mut self, text: &str) {
        if !self.bar.is_editing() {
            self.edit_filter();
        }
        self.bar.editing.iter_mut().for_each(|editing| editing.editor.paste(text));
        self.apply_text();
    }

    /// Keeps the last valid filter.
    pub fn leave_bar(&mut self) {
        let Some(Editing { before, .. }) = self.bar.editing.take() else { return };
        let filter = self.place.filter.clone();
        self.bar.history.retain(|earlier| earlier.text != filter.text);
        self.bar.history.extend(Some(filter.clone()).filter(|filter| !filter.is_empty()));
        if before.filter.text != filter.text {
            self.trail.push(before);
        }
    }

    fn recall(&mut self, is_older: bool) {
        let Some(editing) = &mut self.bar.editing else { return };
        let (back, draft) = editing.recalled.take().unwrap_or_else(|| (0, editing.editor.text().into()));
        let shown = self.bar.history.iter().rev().map(|filter| self.settings.masking.filter(filter));
        let texts: Vec<String> = shown.filter(|text| text != draft.trim_end()).collect();
        let back = if is_older { texts.len().min(back + 1) } else { back.saturating_sub(1) };
        editing.editor = Editor::new(back.checked_sub(1).map_or(&draft, |index| &texts[index]));
        self.apply_text();
        self.bar
            .editing
            .iter_mut()
            .for_each(|editing| editing.recalled = (back > 0).then(|| (back, draft.clone())));
    }

    pub fn press_in_bar(&mut self, press: Press) {
        let offers = self.offers().len();
        let Some(editing) = &mut self.bar.editing else { return };
        let is_up = matches!(press.code, KeyCode::Up | KeyCode::BackTab) || press.is_ctrl('p');
        let is_down = press.code == KeyCode::Down || press.is_ctrl('n');
        match (press.code, editing.offer) {
            (KeyCode::Esc, _) => {
                self.bar.editing.take().into_iter().for_each(|editing| self.place = editing.before)
            }
            (KeyCode::Enter | KeyCode::Tab, Some(index)) => self.take_offer(index),
            (KeyCode::Enter, None) if editing.error.is_some() => {
                self.message = editing.error.as_ref().map(|error| Err(error.message.clone()))
            }
            (KeyCode::Enter, None) => self.leave_bar(),
            (KeyCode::Tab, None) if offers > 0 => self.take_offer(0),
            (KeyCode::Tab, None) => (editing.wants_names, editing.recalled) = (true, None),
            (_, Some(index)) if is_up => editing.offer = index.checked_sub(1),
            (_, index) if is_down && offers > 0 => {
                editing.offer = Some(index.map_or(0, |index| (index + 1).min(offers - 1)))
            }
            _ if is_up || is_down => self.recall(is_up),
            _ if editing.editor.press(press) => self.apply_text(),
            _ => editing.offer = None,
        }
    }
}
