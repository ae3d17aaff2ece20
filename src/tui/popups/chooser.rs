//! A list to choose from, which typing narrows.

use super::frame;
use crate::{
    filter::complete,
    tui::{
        action::KeyAction,
        component::{Gesture, Pointer, Popup, Request, Requests},
        key::Press,
        keymap::Keymap,
        shared::Shared,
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
const MAX_LINES: usize = 14;

#[derive(Clone)]
pub struct Choice<T> {
    pub label: String,
    pub note: String,
    /// Another text by which it is found.
    pub alias: Option<&'static str>,
    pub value: T,
}

impl<T> Choice<T> {
    pub fn new(label: impl Into<String>, note: impl Into<String>, value: T) -> Self {
        Self {
            label: label.into(),
            note: note.into(),
            alias: None,
            value,
        }
    }
}

pub struct Chooser<T> {
    title: &'static str,
    items: Vec<Choice<T>>,
    take: fn(T) -> Request,
    /// Makes a value of text that suits no item.
    as_typed: Option<fn(String) -> T>,
    editor: Editor,
    cursor: Cursor,
}

impl Chooser<KeyAction> {
    /// An action is also found by its name in the config file.
    pub fn of_actions(
        title: &'static str,
        actions: impl IntoIterator<Item = KeyAction>,
        keymap: &Keymap,
    ) -> Self {
        let item = |action: KeyAction| Choice {
            alias: Some(action.spec().name),
            ..Choice::new(action.spec().about, keymap.keys(action).join(" "), action)
        };
        Self::new(title, actions.into_iter().map(item).collect(), Request::Act)
    }

    pub fn of_commands(keymap: &Keymap) -> Self {
        Self::of_actions(
            "Commands",
            keymap
                .actions
                .iter()
                .copied()
                .filter(|&action| action != KeyAction::Palette),
            keymap,
        )
    }
}

impl<T: Clone> Chooser<T> {
    pub fn new(title: &'static str, items: Vec<Choice<T>>, take: fn(T) -> Request) -> Self {
        Self {
            title,
            items,
            take,
            as_typed: None,
            editor: Editor::default(),
            cursor: Cursor::default(),
        }
    }

    pub fn or_as_typed(self, value: fn(String) -> T) -> Self {
        Self {
            as_typed: Some(value),
            ..self
        }
    }

    /// The items that suit what is typed, best first.
    fn shown(&self) -> Vec<Choice<T>> {
        let typed = self.editor.text().trim();
        let texts = self.items.iter().flat_map(|item| {
            item.alias
                .into_iter()
                .chain([&*item.label])
                .map(move |text| (text, item))
        });
        let best = complete::best(typed, texts, |(text, _)| text, usize::MAX)
            .into_iter()
            .map(|(_, item)| item);
        let mut seen = foldhash::HashSet::default();
        let mut shown: Vec<Choice<T>> = best
            .filter(|item| seen.insert(&item.label))
            .cloned()
            .collect();
        if let Some(value) = self.as_typed.filter(|_| shown.is_empty()) {
            shown.push(Choice::new(typed, "as typed", value(typed.into())));
        }
        shown
    }

    fn choose(&self, index: usize) -> Requests {
        self.shown()
            .into_iter()
            .nth(index)
            .map(|item| vec![Request::ClosePopup, (self.take)(item.value)])
            .unwrap_or_default()
    }
}

impl<T: Clone> Popup for Chooser<T> {
    fn draw(&mut self, _: &Shared, painter: &mut Painter<'_>, screen: Rect) -> Rect {
        let (theme, items) = (painter.theme, self.shown());
        let note = if items.len() > MAX_LINES {
            format!(" {} of {} ", self.cursor.at + 1, items.len())
        } else {
            String::new()
        };
        let (whole, mut area) = frame::draw(
            painter,
            screen,
            (WIDTH, self.items.len().clamp(1, MAX_LINES) + 1),
            self.title,
            &note,
        );
        let mut line = area.cut_top(1);
        painter.put(&mut line, "> ", theme.accent.bold());
        painter.editor(line, &self.editor, None, 0);
        if items.is_empty() {
            painter.line(area, "Nothing matches.", theme.quiet);
        }
        for at in self.cursor.window(items.len(), area) {
            let row = area.cut_top(1);
            let mut line = row;
            painter.put_right(&mut line, &format!(" {}", items[at].note), theme.accent);
            painter.line(line, &items[at].label, theme.plain);
            if at == self.cursor.at {
                painter.select(row);
            }
        }
        whole
    }

    fn press(&mut self, press: Press, shared: &Shared) -> Requests {
        let is_for_editor =
            press.code.as_char().is_some() || matches!(press.code, KeyCode::Home | KeyCode::End);
        let action = shared
            .settings
            .keymap
            .action(press)
            .filter(|_| !is_for_editor);
        match (
            press.code,
            press
                .fixed_step()
                .or_else(|| action?.lines(self.cursor.area.height)),
        ) {
            (_, Some(by)) => self.cursor.step(by, self.shown().len()),
            (KeyCode::Esc, _) => return vec![Request::ClosePopup],
            (KeyCode::Enter, _) => return self.choose(self.cursor.at),
            _ if self.editor.press(press) => self.cursor = Cursor::default(),
            _ => {}
        }
        Vec::new()
    }

    fn paste(&mut self, text: &str) {
        self.editor.paste(text);
    }

    fn point(&mut self, pointer: Pointer) -> Requests {
        let count = self.shown().len();
        match (
            pointer.gesture,
            self.cursor.line_at(pointer.position, count),
        ) {
            (Gesture::Press, Some(line)) => return self.choose(line),
            (Gesture::Scroll(by), _) => self.cursor.step(by, count),
            _ => {}
        }
        Vec::new()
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
