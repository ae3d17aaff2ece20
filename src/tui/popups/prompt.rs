//! A question that is answered with one line of text.

use super::frame;
use crate::{
    text,
    tui::{
        component::{Popup, Request, Requests},
        key::Press,
        shared::Shared,
        widgets::{
            editor::Editor,
            paint::{Cut, Painter},
        },
    },
};
use crossterm::event::KeyCode;
use ratatui::layout::Rect;

const WIDTH: usize = 60;
const MAX_ADVICE_LINES: usize = 5;

/// Why the prompt stays open.
pub enum PromptRefusal {
    Wrong(String),
    /// The user must say yes to this question first.
    Confirm(String),
}

impl<T: Into<String>> From<T> for PromptRefusal {
    fn from(reason: T) -> Self {
        Self::Wrong(reason.into())
    }
}

pub struct PromptInput<'a> {
    pub text: &'a str,
    pub is_confirmed: bool,
}

type OnEnter = Box<dyn Fn(PromptInput<'_>, &Shared) -> Result<Requests, PromptRefusal>>;

pub struct Prompt {
    title: String,
    advice: String,
    editor: Editor,
    /// The text is a suggestion, which the first letter that is typed replaces.
    is_suggestion: bool,
    objection: Option<PromptRefusal>,
    on_enter: OnEnter,
}

impl Prompt {
    pub fn new(
        title: impl Into<String>,
        advice: impl Into<String>,
        on_enter: impl Fn(PromptInput<'_>, &Shared) -> Result<Requests, PromptRefusal> + 'static,
    ) -> Self {
        let (title, advice, on_enter) = (title.into(), advice.into(), Box::new(on_enter));
        Self {
            title,
            advice,
            editor: Editor::default(),
            is_suggestion: false,
            objection: None,
            on_enter,
        }
    }

    pub fn with_text(self, text: &str) -> Self {
        Self {
            editor: Editor::new(text),
            ..self
        }
    }

    pub fn suggesting(self, text: &str) -> Self {
        Self {
            is_suggestion: true,
            ..self.with_text(text)
        }
    }

    fn is_confirming(&self) -> bool {
        matches!(self.objection, Some(PromptRefusal::Confirm(_)))
    }

    fn submit(&mut self, is_confirmed: bool, shared: &Shared) -> Requests {
        match (self.on_enter)(
            PromptInput {
                text: self.editor.text().trim(),
                is_confirmed,
            },
            shared,
        ) {
            Ok(requests) => std::iter::once(Request::ClosePopup)
                .chain(requests)
                .collect(),
            Err(objection) => {
                self.objection = Some(objection);
                Vec::new()
            }
        }
    }

    fn begin_editing(&mut self, is_typing: bool) -> &mut Editor {
        if std::mem::take(&mut self.is_suggestion) && is_typing {
            self.editor = Editor::default();
        }
        self.objection = None;
        &mut self.editor
    }
}

impl Popup for Prompt {
    fn draw(&mut self, _: &Shared, painter: &mut Painter<'_>, screen: Rect) -> Rect {
        let theme = painter.theme;
        let (told, style) = match &self.objection {
            Some(PromptRefusal::Wrong(warning) | PromptRefusal::Confirm(warning)) => {
                (warning, theme.bad)
            }
            None => (&self.advice, theme.quiet),
        };
        let height = 1 + text::wrap(told, WIDTH).len().min(MAX_ADVICE_LINES);
        let (whole, mut area) = frame::draw(painter, screen, (WIDTH, height), &self.title, "");
        let mut line = area.cut_top(1);
        painter.put(&mut line, "> ", theme.accent.bold());
        painter.editor(line, &self.editor, None, 0);
        if self.is_suggestion {
            painter.select(line.cut_left(text::width(self.editor.text())));
        }
        painter.paragraph(&mut area, told, style);
        whole
    }

    fn press(&mut self, press: Press, shared: &Shared) -> Requests {
        match press.code {
            KeyCode::Esc => return vec![Request::ClosePopup],
            KeyCode::Char('y' | 'Y') if self.is_confirming() => return self.submit(true, shared),
            _ if self.is_confirming() => self.objection = None,
            KeyCode::Enter => return self.submit(false, shared),
            _ => _ = self.begin_editing(press.letter().is_some()).press(press),
        }
        Vec::new()
    }

    fn paste(&mut self, text: &str) {
        if !self.is_confirming() {
            self.begin_editing(true).paste(text);
        }
    }

    fn hints(&self) -> &'static [(&'static str, &'static str)] {
        match self.is_confirming() {
            true => &[
                ("y", "replace it"),
                ("n", "another name"),
                ("esc", "cancel"),
            ],
            false => &[("enter", "done"), ("esc", "cancel")],
        }
    }
}
