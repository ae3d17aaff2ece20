//! A single-line text input with readline's key bindings.
//!
//! `tui_input` does the editing and counts in chars. This wrapper exposes byte offsets, because the
//! filter's parser and completions use those.

use crate::{limits, tui::key::KeyPress};
use crossterm::event::{KeyCode, KeyModifiers};
use std::ops::Range;
use tui_input::{Input, InputRequest};

/// One line of text that is being edited, and its cursor.
#[derive(Default)]
pub struct Editor {
    input: Input,
}

impl Editor {
    /// Returns an editor that holds `text`, with the cursor at its end.
    pub fn new(text: &str) -> Self {
        Self {
            input: Input::new(text.into()),
        }
    }

    /// Returns the text as it was typed, which may contain control characters.
    pub fn text(&self) -> &str {
        self.input.value()
    }

    /// Returns the position of the cursor as a byte offset into [`Self::text`].
    pub fn cursor(&self) -> usize {
        self.text()
            .char_indices()
            .nth(self.input.cursor())
            .map_or(self.text().len(), |(offset, _)| offset)
    }

    /// Applies a key, and returns whether the text has changed.
    pub fn handle_key(&mut self, press: KeyPress) -> bool {
        let Some(request) = input_request(press) else {
            return false;
        };
        let changed = self.input.handle(request);
        changed.is_some_and(|changed| changed.value)
    }

    /// Replaces the bytes in `span`, and puts the cursor after the replacement.
    pub fn replace(&mut self, span: Range<usize>, replacement: &str) {
        let head = format!("{}{replacement}", &self.text()[..span.start]);
        let tail = &self.text()[span.end..];
        self.input = Input::new(format!("{head}{tail}")).with_cursor(head.chars().count());
    }

    /// Inserts `text` at the cursor, with its lines joined by spaces.
    ///
    /// A huge text is truncated, but stays just long enough for the filter to reject it.
    pub fn paste(&mut self, text: &str) {
        let end = text.floor_char_boundary(limits::MAX_FILTER_BYTES + MAX_BYTES_PER_CHAR);
        let line = text[..end]
            .trim_matches(['\r', '\n'])
            .replace("\r\n", " ")
            .replace(['\r', '\n', '\t'], " ");
        self.replace(self.cursor()..self.cursor(), &line);
    }
}

const MAX_BYTES_PER_CHAR: usize = 4;

/// Returns the edit that a key stands for, or `None` if it is not bound to one.
fn input_request(press: KeyPress) -> Option<InputRequest> {
    let ctrl = press.modifiers == KeyModifiers::CONTROL;
    let alt = press.modifiers == KeyModifiers::ALT;

    let request = match press.code {
        KeyCode::Backspace if ctrl || alt => InputRequest::DeletePrevWord,
        KeyCode::Left if ctrl || alt => InputRequest::GoToPrevWord,
        KeyCode::Right if ctrl || alt => InputRequest::GoToNextWord,
        KeyCode::Backspace => InputRequest::DeletePrevChar,
        KeyCode::Delete => InputRequest::DeleteNextChar,
        KeyCode::Left => InputRequest::GoToPrevChar,
        KeyCode::Right => InputRequest::GoToNextChar,
        KeyCode::Home => InputRequest::GoToStart,
        KeyCode::End => InputRequest::GoToEnd,
        KeyCode::Char('a') if ctrl => InputRequest::GoToStart,
        KeyCode::Char('e') if ctrl => InputRequest::GoToEnd,
        KeyCode::Char('b') if ctrl => InputRequest::GoToPrevChar,
        KeyCode::Char('f') if ctrl => InputRequest::GoToNextChar,
        KeyCode::Char('h') if ctrl => InputRequest::DeletePrevChar,
        KeyCode::Char('d') if ctrl => InputRequest::DeleteNextChar,
        KeyCode::Char('w') if ctrl => InputRequest::DeletePrevWord,
        KeyCode::Char('u') if ctrl => InputRequest::DeleteFromStart,
        KeyCode::Char('k') if ctrl => InputRequest::DeleteTillEnd,
        KeyCode::Char('x') if ctrl => InputRequest::DeleteLine,
        KeyCode::Char('y') if ctrl => InputRequest::Yank,
        KeyCode::Char('b') if alt => InputRequest::GoToPrevWord,
        KeyCode::Char('f') if alt => InputRequest::GoToNextWord,
        KeyCode::Char('d') if alt => InputRequest::DeleteNextWord,
        _ => InputRequest::InsertChar(press.typed_char()?),
    };
    Some(request)
}
