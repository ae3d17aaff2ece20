//! One key press, as the key table and the config file spell it.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use serde::Deserialize;
use std::{fmt, str::FromStr};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct Press {
    pub code: KeyCode,
    pub modifiers: KeyModifiers,
}

const NAMES: [(&str, KeyCode); 15] = [
    ("space", KeyCode::Char(' ')),
    ("enter", KeyCode::Enter),
    ("esc", KeyCode::Esc),
    ("tab", KeyCode::Tab),
    ("shift-tab", KeyCode::BackTab),
    ("backspace", KeyCode::Backspace),
    ("delete", KeyCode::Delete),
    ("up", KeyCode::Up),
    ("down", KeyCode::Down),
    ("left", KeyCode::Left),
    ("right", KeyCode::Right),
    ("home", KeyCode::Home),
    ("end", KeyCode::End),
    ("pgup", KeyCode::PageUp),
    ("pgdn", KeyCode::PageDown),
];

const PREFIXES: [(&str, KeyModifiers); 3] = [
    ("ctrl-", KeyModifiers::CONTROL),
    ("alt-", KeyModifiers::ALT),
    ("shift-", KeyModifiers::SHIFT),
];

impl From<KeyEvent> for Press {
    fn from(event: KeyEvent) -> Self {
        let modifiers = match event.code {
            // Windows reports AltGr, which types `@` on many keyboards, as both of these.
            KeyCode::Char(_)
                if event
                    .modifiers
                    .contains(KeyModifiers::CONTROL | KeyModifiers::ALT) =>
            {
                KeyModifiers::NONE
            }
            KeyCode::Char(_) | KeyCode::BackTab => event.modifiers - KeyModifiers::SHIFT,
            _ => event.modifiers,
        };
        Self {
            code: event.code,
            modifiers,
        }
    }
}

impl Press {
    /// The letter that it types, if it is no command.
    pub fn letter(self) -> Option<char> {
        self.code.as_char().filter(|_| self.modifiers.is_empty())
    }

    /// How many lines it moves down in a popup, whatever the config says.
    pub fn fixed_step(self) -> Option<isize> {
        let (is_up, is_down) = (
            self.is_ctrl('p') || self.code == KeyCode::BackTab,
            self.is_ctrl('n') || self.code == KeyCode::Tab,
        );
        (is_up || is_down).then_some(if is_up { -1 } else { 1 })
    }

    pub fn is_ctrl(self, letter: char) -> bool {
        self.code == KeyCode::Char(letter) && self.modifiers == KeyModifiers::CONTROL
    }
}

impl FromStr for Press {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = NAMES
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(text))
            .map(|&(_, code)| code);
        let function = || {
            text.strip_prefix(['f', 'F'])?
                .parse()
                .ok()
                .filter(|number| (1..=24).contains(number))
                .map(KeyCode::F)
        };
        if let Some(code) = named
            .or_else(|| text.parse().ok().map(KeyCode::Char))
            .or_else(function)
        {
            return Ok(Self {
                code,
                modifiers: KeyModifiers::NONE,
            });
        }
        let modified = PREFIXES.iter().find_map(|&(prefix, modifier)| {
            let inner: Self = text
                .get(prefix.len()..)
                .filter(|_| text[..prefix.len()].eq_ignore_ascii_case(prefix))?
                .parse()
                .ok()?;
            Some(match (inner.code, modifier) {
                (KeyCode::Char(letter), KeyModifiers::SHIFT) => Self {
                    code: KeyCode::Char(letter.to_ascii_uppercase()),
                    ..inner
                },
                (KeyCode::Char(letter), KeyModifiers::CONTROL) => Self {
                    code: KeyCode::Char(letter.to_ascii_lowercase()),
                    modifiers: inner.modifiers | modifier,
                },
                _ => Self {
                    modifiers: inner.modifiers | modifier,
                    ..inner
                },
            })
        });
        modified.ok_or_else(|| format!("`{text}` is not a key: write a letter, or a name such as enter, f2, ctrl-x or alt-left"))
    }
}

impl TryFrom<String> for Press {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Press {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        PREFIXES
            .iter()
            .filter(|(_, modifier)| self.modifiers.contains(*modifier))
            .try_for_each(|(prefix, _)| out.write_str(prefix))?;
        match NAMES.iter().find(|(_, code)| *code == self.code) {
            Some((name, _)) => out.write_str(name),
            None => write!(out, "{}", self.code),
        }
    }
}
