//! What opens over the panes: help, lists to choose from, and questions.

use super::{
    app::App,
    editor::Editor,
    jobs::suggest,
    key::Press,
    keymap::Action,
    place::{Cursor, Pane},
};
use crate::{
    event::time,
    filter::{Selector, complete},
    output::columns::Column,
};
use crossterm::event::KeyCode;
use std::path::PathBuf;

#[derive(Clone)]
pub enum Choice {
    Action(Action),
    /// A term to add to the filter.
    Term(String),
    /// A column or a facet to add or to remove.
    Field(String),
}

#[derive(Clone)]
pub struct Item {
    pub label: String,
    pub note: String,
    pub choice: Choice,
}

pub struct Chooser {
    pub title: &'static str,
    pub editor: Editor,
    pub cursor: Cursor,
    pub items: Vec<Item>,
}

impl Chooser {
    /// The items that suit what is typed, best first.
    pub fn shown(&self) -> Vec<Item> {
        let typed = self.editor.text().trim();
        // A command is also found by its name in the config file.
        let searched = self.items.iter().flat_map(|item| {
            let name = if let Choice::Action(action) = item.choice { Some(action.spec().name) } else { None };
            name.into_iter().chain([item.label.as_str()]).map(move |text| (text, item))
        });
        let mut seen = foldhash::HashSet::default();
        let best =
            complete::best(typed, searched, |(text, _)| text, usize::MAX).into_iter().map(|(_, item)| item);
        let mut shown: Vec<Item> = best.filter(|item| seen.insert(&item.label)).cloned().collect();
        if shown.is_empty() && matches!(self.items.first(), Some(Item { choice: Choice::Field(_), .. })) {
            shown.push(Item {
                label: typed.into(),
                note: "as typed".into(),
                choice: Choice::Field(typed.into()),
            });
        }
        shown
    }
}

#[derive(Clone)]
pub enum Ask {
    Time,
    Note { id: String, replaced: String },
    Export { only_marked: bool },
    Report,
}

pub struct Prompt {
    pub ask: Ask,
    pub editor: Editor,
    pub error: Option<String>,
    /// The text is a suggestion, which the first letter that is typed replaces.
    pub is_suggestion: bool,
    /// The file exists, and the question is now whether to replace it.
    pub existing: Option<PathBuf>,
}

pub enum Popup {
    Help { top: usize },
    Chooser(Chooser),
    Prompt(Prompt),
}

impl Popup {
    pub fn editor(&mut self) -> Option<&mut Editor> {
        match self {
            Self::Help { .. } | Self::Prompt(Prompt { existing: Some(_), .. }) => None,
            Self::Chooser(chooser) => Some(&mut chooser.editor),
            Self::Prompt(prompt) => {
                if std::mem::take(&mut prompt.is_suggestion) {
                    prompt.editor = Editor::default();
                }
                Some(&mut prompt.editor)
            }
        }
    }
}

impl App {
    pub fn prompt(&mut self, ask: Ask, text: &str) {
        let is_suggestion = matches!(ask, Ask::Export { .. } | Ask::Report);
        self.popup = Some(Popup::Prompt(Prompt {
            ask,
            editor: Editor::new(text),
            error: None,
            is_suggestion,
            existing: None,
        }));
    }

    pub fn choose(&mut self, title: &'static str, items: Vec<Item>) {
        self.popup = Some(Popup::Chooser(Chooser {
            title,
            editor: Editor::default(),
            cursor: Cursor::default(),
            items,
        }));
    }

    pub fn choose_action(&mut self, title: &'static str, actions: &[Action]) {
        let item = |&action: &Action| Item {
            label: action.spec().about.into(),
            note: self.settings.keymap.keys(action).join(" "),
            choice: Choice::Action(action),
        };
        self.choose(title, actions.iter().map(item).collect());
    }

    pub fn choose_command(&mut self) {
        self.choose_action(
            "Commands",
            &Action::ALL.iter().copied().filter(|&action| action != Action::Palette).collect::<Vec<_>>(),
        );
    }

    pub fn choose_fields(&mut self) {
        let (title, shown): (_, Vec<String>) = match self.place.pane {
            Pane::Facets => ("Facets", self.settings.facets.iter().map(|facet| facet.name.clone()).collect()),
            _ => {
                ("Columns", self.settings.columns.iter().map(|column| column.selector.name.clone()).collect())
            }
        };
        let item = |name: &String, note: &str| Item {
            label: name.clone(),
            note: note.into(),
            choice: Choice::Field(name.clone()),
        };
        let others =
            suggest::field_names(&self.snapshot.all.value).into_iter().filter(|name| !shown.contains(name));
        self.choose(
            title,
            shown
                .iter()
                .map(|name| item(name, "✓ remove"))
                .chain(others.map(|name| item(&name, "add")))
                .collect(),
        );
    }

    fn toggle_field(&mut self, name: &str) {
        let (selector, settings) = (Selector::typed(name), &mut self.settings);
        if self.place.pane == Pane::Facets {
            if settings.facets.extract_if(.., |facet| *facet == selector).count() == 0 {
                settings.facets.push(selector);
            }
            (self.place.facet, self.place.facet_value) =
                (settings.facets.len().saturating_sub(1), Cursor::default());
        } else if settings.columns.extract_if(.., |column| column.selector == selector).count() == 0 {
            settings.columns.push(Column::named(name));
        }
    }

    pub fn take_choice(&mut self, index: usize) {
        let Some(Popup::Chooser(chooser)) = &self.popup else { return };
        let Some(item) = chooser.shown().into_iter().nth(index) else { return };
        self.popup = None;
        match item.choice {
            Choice::Action(action) => self.act(action),
            Choice::Term(term) => self.narrow(&term),
            Choice::Field(name) => self.toggle_field(&name),
        }
    }

    pub fn step_in_popup(&mut self, by: isize) {
        match &mut self.popup {
            Some(Popup::Help { top }) => *top = top.saturating_add_signed(by),
            Some(Popup::Chooser(chooser)) => chooser.cursor.step(by, chooser.shown().len()),
            Some(Popup::Prompt(_)) | None => {}
        }
    }

    fn answer(&mut self, mut prompt: Prompt) {
        let text = prompt.editor.text().trim();
        let outcome = match &prompt.ask {
            Ask::Time => self.read_time(text).map(|at| self.go_to_time(at)).map(|()| None),
            Ask::Note { id, replaced } => self.set_note(id, replaced, text).map(|()| None),
            ask => self.write_file(ask, text, prompt.existing.is_some()),
        };
        (prompt.existing, prompt.error) = match outcome {
            Ok(None) => return,
            Ok(existing) => (existing, None),
            Err(error) => (None, Some(error)),
        };
        self.popup = Some(Popup::Prompt(prompt));
    }

    /// Any time that a flag takes, or a time of day on the day of the selected event.
    fn read_time(&self, text: &str) -> Result<time::Millis, String> {
        let zone = &self.settings.context.zone;
        let day = zone.format(
            self.selected_key().map(|key| key.time).filter(|&at| at > 0).unwrap_or_else(time::now),
            "%Y-%m-%d",
        );
        zone.parse(text, time::now())
            .or_else(|error| zone.parse(&format!("{day}T{text:0>5}"), 0).map_err(|_| error))
            .map(|moment| moment.at)
    }

    pub fn press_in_popup(&mut self, press: Press) {
        let action = self.settings.keymap.action(press);
        let is_typing = !matches!(self.popup, Some(Popup::Help { .. }));
        let by = match (press.code, action.filter(|_| !is_typing || press.code.as_char().is_none())) {
            _ if press.is_ctrl('p') => -1,
            _ if press.is_ctrl('n') => 1,
            (KeyCode::BackTab, _) | (_, Some(Action::Up)) => -1,
            (KeyCode::Tab, _) | (_, Some(Action::Down)) => 1,
            (_, Some(Action::PageUp | Action::HalfPageUp)) => -10,
            (_, Some(Action::PageDown | Action::HalfPageDown | Action::Pause)) => 10,
            (_, Some(Action::First)) if !is_typing => isize::MIN,
            (_, Some(Action::Last)) if !is_typing => isize::MAX,
            _ => 0,
        };
        if by != 0 {
            return self.step_in_popup(by);
        }
        match (self.popup.take(), press.code) {
            (_, KeyCode::Esc) | (Some(Popup::Help { .. }) | None, _) => {}
            (Some(Popup::Prompt(prompt @ Prompt { existing: Some(_), .. })), KeyCode::Char('y' | 'Y')) => {
                self.answer(prompt)
            }
            (Some(Popup::Prompt(prompt @ Prompt { existing: Some(_), .. })), _) => {
                self.popup = Some(Popup::Prompt(Prompt { existing: None, ..prompt }))
            }
            (Some(Popup::Prompt(prompt)), KeyCode::Enter) => self.answer(prompt),
            (Some(Popup::Prompt(mut prompt)), _) => {
                if std::mem::take(&mut prompt.is_suggestion) && press.letter().is_some() {
                    prompt.editor = Editor::default();
                }
                prompt.editor.press(press);
                self.popup = Some(Popup::Prompt(Prompt { error: None, ..prompt }));
            }
            (Some(Popup::Chooser(mut chooser)), code) => {
                if chooser.editor.press(press) {
                    chooser.cursor = Cursor::default();
                }
                let at = chooser.cursor.at;
                self.popup = Some(Popup::Chooser(chooser));
                if code == KeyCode::Enter {
                    self.take_choice(at);
                }
            }
        }
    }
}
