//! Parses and formats key presses, in the spelling of the key table and the config file, such as `ctrl-x`.
//!
//! Terminals report the same key in different ways. A press is normalized when it is created, so that it can be
//! compared with `==`: a capital letter, for example, never carries the Shift modifier.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use serde::Deserialize;
use std::{fmt, str::FromStr};

/// One key with its modifiers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct KeyPress {
    pub code: KeyCode,
    pub modifiers: KeyModifiers,
}

const MAX_FUNCTION_KEY: u8 = 24;

const KEY_NAMES: [(&str, KeyCode); 15] = [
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

const MODIFIER_PREFIXES: [(&str, KeyModifiers); 3] = [
    ("ctrl-", KeyModifiers::CONTROL),
    ("alt-", KeyModifiers::ALT),
    ("shift-", KeyModifiers::SHIFT),
];

impl From<KeyEvent> for KeyPress {
    fn from(event: KeyEvent) -> Self {
        // Windows reports AltGr, which types `@` on many keyboards, as both of these.
        let alt_gr = KeyModifiers::CONTROL | KeyModifiers::ALT;
        let modifiers = match event.code {
            KeyCode::Char(_) if event.modifiers.contains(alt_gr) => KeyModifiers::NONE,
            KeyCode::Char(_) | KeyCode::BackTab => event.modifiers - KeyModifiers::SHIFT,
            _ => event.modifiers,
        };
        Self {
            code: event.code,
            modifiers,
        }
    }
}

impl KeyPress {
    /// Returns the char that the key types, or `None` for a special key or one with a modifier.
    pub fn typed_char(self) -> Option<char> {
        if self.modifiers.is_empty() {
            self.code.as_char()
        } else {
            None
        }
    }

    /// Returns how many lines the key moves down in a popup's list, or `None` if it does not move.
    ///
    /// The config file cannot change these keys.
    pub fn popup_line_delta(self) -> Option<isize> {
        if self.is_ctrl('p') || self.code == KeyCode::BackTab {
            Some(-1)
        } else if self.is_ctrl('n') || self.code == KeyCode::Tab {
            Some(1)
        } else {
            None
        }
    }

    /// Returns whether this is `character` with Ctrl and no other modifier.
    pub fn is_ctrl(self, character: char) -> bool {
        self.code == KeyCode::Char(character) && self.modifiers == KeyModifiers::CONTROL
    }

    /// Returns whether this is `character` with Alt and no other modifier.
    pub fn is_alt(self, character: char) -> bool {
        self.code == KeyCode::Char(character) && self.modifiers == KeyModifiers::ALT
    }

    /// Adds `modifier` in the way that a terminal reports it: Shift makes a letter a capital, and Ctrl a small one.
    fn with_modifier(self, modifier: KeyModifiers) -> Self {
        match (self.code, modifier) {
            (KeyCode::Char(character), KeyModifiers::SHIFT) => Self {
                code: KeyCode::Char(character.to_ascii_uppercase()),
                modifiers: self.modifiers,
            },
            (KeyCode::Char(character), KeyModifiers::CONTROL) => Self {
                code: KeyCode::Char(character.to_ascii_lowercase()),
                modifiers: self.modifiers | modifier,
            },
            _ => Self {
                code: self.code,
                modifiers: self.modifiers | modifier,
            },
        }
    }
}

/// Parses a key without modifiers: a name such as `enter`, a single char, or a function key such as `f2`.
fn parse_key_code(text: &str) -> Option<KeyCode> {
    for (name, code) in KEY_NAMES {
        if name.eq_ignore_ascii_case(text) {
            return Some(code);
        }
    }
    if let Ok(character) = text.parse() {
        return Some(KeyCode::Char(character));
    }

    let number = text.strip_prefix(['f', 'F'])?.parse().ok()?;
    (1..=MAX_FUNCTION_KEY)
        .contains(&number)
        .then_some(KeyCode::F(number))
}

/// Parses a key after any number of modifier prefixes.
fn parse_press(text: &str) -> Option<KeyPress> {
    if let Some(code) = parse_key_code(text) {
        return Some(KeyPress {
            code,
            modifiers: KeyModifiers::NONE,
        });
    }

    for (prefix, modifier) in MODIFIER_PREFIXES {
        if let Some((start, key)) = text.split_at_checked(prefix.len())
            && start.eq_ignore_ascii_case(prefix)
        {
            return Some(parse_press(key)?.with_modifier(modifier));
        }
    }
    None
}

impl FromStr for KeyPress {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        parse_press(text).ok_or_else(|| {
            format!(
                "`{text}` is not a key: write a letter, or a name such as enter, f2, ctrl-x or alt-left"
            )
        })
    }
}

impl TryFrom<String> for KeyPress {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for KeyPress {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (prefix, modifier) in MODIFIER_PREFIXES {
            if self.modifiers.contains(modifier) {
                out.write_str(prefix)?;
            }
        }
        match KEY_NAMES.iter().find(|(_, code)| *code == self.code) {
            Some((name, _)) => out.write_str(name),
            None => write!(out, "{}", self.code),
        }
    }
}
