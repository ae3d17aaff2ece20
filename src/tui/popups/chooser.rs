//! A popup with a list to choose from, which the user narrows by typing a search.
//!
//! The matches are ranked afresh whenever they are needed. The lists are short, so that is simpler than keeping a
//! cache in step with the search text.

use super::frame::{self, ContentSize, FrameAreas};
use crate::{
    filter::complete,
    tui::{
        action::KeyAction,
        component::{Gesture, MouseInput, Popup, Request, Requests},
        key::KeyPress,
        keymap::Keymap,
        shared::SharedState,
        widgets::{
            cursor::Cursor,
            editor::Editor,
            paint::{Cut, Painter},
        },
    },
};
use crossterm::event::KeyCode;
use ratatui::layout::Rect;

const WIDTH: usize = 60;
const MAX_VISIBLE_CHOICES: usize = 14;

/// One entry in a [`Chooser`].
#[derive(Clone)]
pub struct Choice<T> {
    /// The text that is shown and searched. Of several choices with the same label, only one is listed.
    pub label: String,
    /// Extra text at the right of the row, which is not searched.
    pub note: String,
    /// A second name, which is searched but not shown.
    pub alias: Option<&'static str>,
    pub value: T,
}

impl<T> Choice<T> {
    /// Creates a choice that has no alias.
    pub fn new(label: impl Into<String>, note: impl Into<String>, value: T) -> Self {
        Self {
            label: label.into(),
            note: note.into(),
            alias: None,
            value,
        }
    }
}

/// A popup that lets the user choose one value of type `T`.
pub struct Chooser<T> {
    title: &'static str,
    choices: Vec<Choice<T>>,
    on_choose: fn(T) -> Request,
    /// Makes a value from search text that matches no choice. If it is `None`, such text cannot be chosen.
    parse_free_text: Option<fn(String) -> T>,
    search: Editor,
    /// The highlighted row among the matching choices.
    cursor: Cursor,
}

impl Chooser<KeyAction> {
    /// Creates a chooser that runs one of `actions`. Each can also be found by its name in the config file.
    pub fn from_actions(
        title: &'static str,
        actions: impl IntoIterator<Item = KeyAction>,
        keymap: &Keymap,
    ) -> Self {
        let choices = actions
            .into_iter()
            .map(|action| action_choice(action, keymap))
            .collect();
        Self::new(title, choices, Request::RunAction)
    }

    /// Creates the command palette, which lists every action except the one that opens it.
    pub fn command_palette(keymap: &Keymap) -> Self {
        let actions = keymap
            .actions
            .iter()
            .copied()
            .filter(|&action| action != KeyAction::Palette);
        Self::from_actions("Commands", actions, keymap)
    }
}

fn action_choice(action: KeyAction, keymap: &Keymap) -> Choice<KeyAction> {
    let spec = action.spec();
    Choice {
        label: spec.about.into(),
        note: keymap.keys(action).join(" "),
        alias: Some(spec.name),
        value: action,
    }
}

impl<T: Clone> Chooser<T> {
    /// Creates a chooser that closes when a value is chosen, and then makes the request that `on_choose` returns.
    pub fn new(title: &'static str, choices: Vec<Choice<T>>, on_choose: fn(T) -> Request) -> Self {
        Self {
            title,
            choices,
            on_choose,
            parse_free_text: None,
            search: Editor::default(),
            cursor: Cursor::default(),
        }
    }

    /// Lets the user choose the search text itself when it matches nothing. `parse` turns that text into a value.
    pub fn allow_free_text(self, parse: fn(String) -> T) -> Self {
        Self {
            parse_free_text: Some(parse),
            ..self
        }
    }

    /// Returns the choices that match the search text, best first.
    fn matching_choices(&self) -> Vec<Choice<T>> {
        let query = self.search.text().trim();
        let mut candidates: Vec<(&str, &Choice<T>)> = Vec::new();
        for choice in &self.choices {
            if let Some(alias) = choice.alias {
                candidates.push((alias, choice));
            }
            candidates.push((&choice.label, choice));
        }

        // A choice can match by both its alias and its label, and is listed once.
        let mut seen_labels = foldhash::HashSet::default();
        let mut matching = Vec::new();
        for (_, choice) in complete::best_matches(query, candidates, |(name, _)| name, usize::MAX) {
            if seen_labels.insert(&choice.label) {
                matching.push(choice.clone());
            }
        }

        if matching.is_empty()
            && let Some(parse) = self.parse_free_text
        {
            matching.push(Choice::new(query, "as typed", parse(query.into())));
        }
        matching
    }

    /// Chooses the match at `index`. If there is none, returns no requests, and the popup stays open.
    fn choose(&self, index: usize) -> Requests {
        match self.matching_choices().into_iter().nth(index) {
            Some(choice) => vec![Request::ClosePopup, (self.on_choose)(choice.value)],
            None => Vec::new(),
        }
    }

    /// Returns how many rows down a key moves the highlight, or `None` if it does not move it.
    fn move_distance(&self, press: KeyPress, keymap: &Keymap) -> Option<isize> {
        if let Some(rows) = press.popup_line_delta() {
            return Some(rows);
        }
        // These keys edit the search text, even if the keymap binds them to a move.
        let is_editing_key =
            press.code.as_char().is_some() || matches!(press.code, KeyCode::Home | KeyCode::End);
        if is_editing_key {
            return None;
        }
        keymap.action(press)?.line_delta(self.cursor.area.height)
    }
}

impl<T: Clone> Popup for Chooser<T> {
    fn draw(&mut self, _: &SharedState, painter: &mut Painter<'_>, screen: Rect) -> Rect {
        let theme = painter.theme;
        let matching = self.matching_choices();
        let note = if matching.len() > MAX_VISIBLE_CHOICES {
            format!(" {} of {} ", self.cursor.selected + 1, matching.len())
        } else {
            String::new()
        };
        // The height depends on all the choices, so that the box keeps its size during a search.
        let height = 1 + self.choices.len().clamp(1, MAX_VISIBLE_CHOICES);
        let size = ContentSize {
            width: WIDTH,
            height,
        };
        let FrameAreas { outer, mut content } =
            frame::draw(painter, screen, size, self.title, &note);

        let mut search_line = content.cut_top(1);
        painter.write_left(&mut search_line, "> ", theme.accent.bold());
        painter.draw_editor(search_line, &self.search, None, 0);

        if matching.is_empty() {
            painter.write_line(content, "Nothing matches.", theme.quiet);
        }
        for index in self.cursor.scroll_into_view(matching.len(), content) {
            let choice = &matching[index];
            let row = content.cut_top(1);
            let mut line = row;
            painter.write_right(&mut line, &format!(" {}", choice.note), theme.accent);
            painter.write_line(line, &choice.label, theme.plain);
            if index == self.cursor.selected {
                painter.highlight(row);
            }
        }
        outer
    }

    fn handle_key(&mut self, press: KeyPress, shared: &SharedState) -> Requests {
        if let Some(rows) = self.move_distance(press, &shared.settings.keymap) {
            self.cursor.step(rows, self.matching_choices().len());
            return Vec::new();
        }
        match press.code {
            KeyCode::Esc => vec![Request::ClosePopup],
            KeyCode::Enter => self.choose(self.cursor.selected),
            _ => {
                let has_text_changed = self.search.handle_key(press);
                if has_text_changed {
                    self.cursor = Cursor::default();
                }
                Vec::new()
            }
        }
    }

    fn paste(&mut self, text: &str) {
        self.search.paste(text);
        self.cursor = Cursor::default();
    }

    fn handle_mouse(&mut self, mouse: MouseInput) -> Requests {
        let count = self.matching_choices().len();
        match mouse.gesture {
            Gesture::Press => match self.cursor.line_at(mouse.position, count) {
                Some(index) => self.choose(index),
                None => Vec::new(),
            },
            Gesture::Scroll(rows) => {
                self.cursor.step(rows, count);
                Vec::new()
            }
            Gesture::Drag | Gesture::Release => Vec::new(),
        }
    }

    fn hints(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("type", "to search"),
            ("↑↓", "choose"),
            ("enter", "take"),
            ("esc", "close"),
        ]
    }
}
