//! A popup that asks for one line of text.
//!
//! The text is checked only when it is submitted, by a callback. The callback can refuse it, or ask the user to
//! confirm it, and the prompt then stays open so that nothing has to be typed again.

use super::frame::{self, ContentSize, FrameAreas};
use crate::{
    text,
    tui::{
        component::{Popup, Request, Requests},
        key::KeyPress,
        shared::SharedState,
        widgets::{
            editor::Editor,
            paint::{Cut, Painter},
        },
    },
};
use crossterm::event::KeyCode;
use ratatui::layout::Rect;

const WIDTH: usize = 60;
const MAX_MESSAGE_LINES: usize = 5;

/// The reason why a prompt stays open after its text is submitted.
pub enum PromptRefusal {
    /// The text cannot be used, and this message explains why.
    Invalid(String),
    /// The user must first answer yes to this question. The text is then submitted again, as confirmed.
    Confirm(String),
}

impl<T: Into<String>> From<T> for PromptRefusal {
    fn from(reason: T) -> Self {
        Self::Invalid(reason.into())
    }
}

/// What the user has submitted.
pub struct PromptInput<'a> {
    /// The text, without surrounding whitespace.
    pub text: &'a str,
    /// Whether the user has just answered yes to a [`PromptRefusal::Confirm`].
    pub is_confirmed: bool,
}

type OnSubmit = Box<dyn Fn(PromptInput<'_>, &SharedState) -> Result<Requests, PromptRefusal>>;

/// A popup with a line to type in, and a message below it.
pub struct Prompt {
    title: String,
    /// Explains what to type. A refusal is shown in its place.
    advice: String,
    editor: Editor,
    /// Whether the text is an untouched suggestion, which typing or pasting replaces.
    is_suggestion: bool,
    /// Why the text was last refused. The next key clears it.
    refusal: Option<PromptRefusal>,
    on_submit: OnSubmit,
}

impl Prompt {
    /// Creates an empty prompt. If `on_submit` accepts the text, the prompt closes and makes the returned requests.
    pub fn new(
        title: impl Into<String>,
        advice: impl Into<String>,
        on_submit: impl Fn(PromptInput<'_>, &SharedState) -> Result<Requests, PromptRefusal> + 'static,
    ) -> Self {
        Self {
            title: title.into(),
            advice: advice.into(),
            editor: Editor::default(),
            is_suggestion: false,
            refusal: None,
            on_submit: Box::new(on_submit),
        }
    }

    /// Starts with `text`, which typing adds to.
    pub fn with_text(self, text: &str) -> Self {
        Self {
            editor: Editor::new(text),
            ..self
        }
    }

    /// Starts with `text` selected, so that typing replaces it. Any other editing key keeps it.
    pub fn with_suggestion(self, text: &str) -> Self {
        Self {
            is_suggestion: true,
            ..self.with_text(text)
        }
    }

    fn is_confirming(&self) -> bool {
        matches!(self.refusal, Some(PromptRefusal::Confirm(_)))
    }

    /// Passes the text to the callback. Submitting while a confirmation is shown counts as answering yes.
    fn submit(&mut self, shared: &SharedState) -> Requests {
        let input = PromptInput {
            text: self.editor.text().trim(),
            is_confirmed: self.is_confirming(),
        };
        match (self.on_submit)(input, shared) {
            Ok(mut requests) => {
                requests.insert(0, Request::ClosePopup);
                requests
            }
            Err(refusal) => {
                self.refusal = Some(refusal);
                Vec::new()
            }
        }
    }

    /// Handles the answer to a confirmation. Any key but `y` returns to editing.
    fn answer_confirmation(&mut self, press: KeyPress, shared: &SharedState) -> Requests {
        if matches!(press.code, KeyCode::Char('y' | 'Y')) {
            return self.submit(shared);
        }
        self.refusal = None;
        Vec::new()
    }

    fn edit(&mut self, press: KeyPress) {
        if press.typed_char().is_some() {
            self.erase_suggestion();
        }
        self.begin_editing();
        self.editor.handle_key(press);
    }

    /// Erases the text if it is only a suggestion.
    fn erase_suggestion(&mut self) {
        if self.is_suggestion {
            self.editor = Editor::default();
        }
    }

    /// Treats the text as the user's from now on, and clears any refusal.
    fn begin_editing(&mut self) {
        self.is_suggestion = false;
        self.refusal = None;
    }
}

impl Popup for Prompt {
    fn draw(&mut self, _: &SharedState, painter: &mut Painter<'_>, screen: Rect) -> Rect {
        let theme = painter.theme;
        let (message, message_style) = match &self.refusal {
            Some(PromptRefusal::Invalid(warning) | PromptRefusal::Confirm(warning)) => {
                (warning, theme.bad)
            }
            None => (&self.advice, theme.quiet),
        };
        let height = 1 + text::wrap(message, WIDTH).len().min(MAX_MESSAGE_LINES);
        let size = ContentSize {
            width: WIDTH,
            height,
        };
        let FrameAreas { outer, mut content } = frame::draw(painter, screen, size, &self.title, "");

        let mut input_line = content.cut_top(1);
        painter.write_left(&mut input_line, "> ", theme.accent.bold());
        painter.draw_editor(input_line, &self.editor, None, 0);
        if self.is_suggestion {
            painter.highlight(input_line.cut_left(text::width(self.editor.text())));
        }

        painter.write_paragraph(&mut content, message, message_style);
        outer
    }

    fn handle_key(&mut self, press: KeyPress, shared: &SharedState) -> Requests {
        if press.code == KeyCode::Esc {
            vec![Request::ClosePopup]
        } else if self.is_confirming() {
            self.answer_confirmation(press, shared)
        } else if press.code == KeyCode::Enter {
            self.submit(shared)
        } else {
            self.edit(press);
            Vec::new()
        }
    }

    fn paste(&mut self, text: &str) {
        if self.is_confirming() {
            return;
        }
        self.erase_suggestion();
        self.begin_editing();
        self.editor.paste(text);
    }

    fn hints(&self) -> &'static [(&'static str, &'static str)] {
        if self.is_confirming() {
            &[
                ("y", "replace it"),
                ("n", "another name"),
                ("esc", "cancel"),
            ]
        } else {
            &[("enter", "done"), ("esc", "cancel")]
        }
    }
}
