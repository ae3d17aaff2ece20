//! One line of text with readline's keys.

use crate::{limits, tui::key::Press};
use crossterm::event::{KeyCode, KeyModifiers};
use std::ops::Range;
use tui_input::{Input, InputRequest};

#[derive(Default)]
pub struct Editor(Input);

fn request(press: Press) -> Option<InputRequest> {
    use InputRequest::*;
    use KeyCode::*;
    let (ctrl, alt) = (
        press.modifiers == KeyModifiers::CONTROL,
        press.modifiers == KeyModifiers::ALT,
    );
    Some(match press.code {
        Backspace if ctrl || alt => DeletePrevWord,
        Left if ctrl || alt => GoToPrevWord,
        Right if ctrl || alt => GoToNextWord,
        Backspace => DeletePrevChar,
        Delete => DeleteNextChar,
        Left => GoToPrevChar,
        Right => GoToNextChar,
        Home => GoToStart,
        End => GoToEnd,
        Char('a') if ctrl => GoToStart,
        Char('e') if ctrl => GoToEnd,
        Char('b') if ctrl => GoToPrevChar,
        Char('f') if ctrl => GoToNextChar,
        Char('h') if ctrl => DeletePrevChar,
        Char('d') if ctrl => DeleteNextChar,
        Char('w') if ctrl => DeletePrevWord,
        Char('u') if ctrl => DeleteFromStart,
        Char('k') if ctrl => DeleteTillEnd,
        Char('x') if ctrl => DeleteLine,
        Char('y') if ctrl => Yank,
        Char('b') if alt => GoToPrevWord,
        Char('f') if alt => GoToNextWord,
        Char('d') if alt => DeleteNextWord,
        _ => InsertChar(press.letter()?),
    })
}

impl Editor {
    pub fn new(text: &str) -> Self {
        Self(Input::new(text.into()))
    }

    pub fn text(&self) -> &str {
        self.0.value()
    }

    /// In bytes.
    pub fn cursor(&self) -> usize {
        self.text()
            .char_indices()
            .nth(self.0.cursor())
            .map_or(self.text().len(), |(at, _)| at)
    }

    /// Gives whether the text has changed.
    pub fn press(&mut self, press: Press) -> bool {
        request(press)
            .and_then(|request| self.0.handle(request))
            .is_some_and(|changed| changed.value)
    }

    pub fn replace(&mut self, span: Range<usize>, with: &str) {
        let head = format!("{}{with}", &self.text()[..span.start]);
        self.0 = Input::new(format!("{head}{}", &self.text()[span.end..]))
            .with_cursor(head.chars().count());
    }

    /// Several lines become one. Just enough of a huge text is kept for the filter to refuse it.
    pub fn paste(&mut self, text: &str) {
        let text =
            text[..text.floor_char_boundary(limits::FILTER_BYTES + 4)].trim_matches(['\r', '\n']);
        self.replace(
            self.cursor()..self.cursor(),
            &text.replace("\r\n", " ").replace(['\r', '\n', '\t'], " "),
        );
    }
}
