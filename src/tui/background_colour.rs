//! Asks the terminal whether its background is dark or light.
//!
//! The reply comes among the keys, where it reads as Alt-], some letters, and Alt-\ or Ctrl-g. It is picked out
//! there, rather than waited for, so that a terminal that answers late or never costs no time and no key.

use super::{key::Press, theme::ThemeName};
use crossterm::event::{Event, KeyCode, KeyModifiers};

pub const QUESTION: &str = "\x1b]11;?\x1b\\";
const REPLY_START: &str = "11;";
const LONGEST_REPLY: usize = 40;

/// Some terminals would print the question.
pub fn may_ask() -> bool {
    cfg!(unix)
        && std::env::var("TERM").is_ok_and(|name| !["dumb", "linux", "vt100"].contains(&&*name))
}

pub enum TerminalInput {
    /// Input that is not part of a reply.
    Input(Vec<Event>),
    Background(ThemeName),
}

/// The events since what may be the start of a reply, and their letters.
#[derive(Default)]
pub struct ReplySieve {
    held: Vec<Event>,
    text: String,
}

impl ReplySieve {
    pub fn sift(&mut self, event: Event) -> TerminalInput {
        let press = event.as_key_event().map(Press::from);
        let is_alt = |letter| {
            press
                == Some(Press {
                    code: KeyCode::Char(letter),
                    modifiers: KeyModifiers::ALT,
                })
        };
        if self.text.starts_with(REPLY_START)
            && (is_alt('\\') || press.is_some_and(|press| press.is_ctrl('g')))
        {
            let colour = xterm_color::Color::parse(
                &std::mem::take(self).text.as_bytes()[REPLY_START.len()..],
            );
            return TerminalInput::Background(
                match colour.map(|colour| colour.perceived_lightness()) {
                    Ok(..0.5) => ThemeName::Dark,
                    Ok(_) => ThemeName::Light,
                    Err(_) => ThemeName::Auto,
                },
            );
        }
        let letter = press.and_then(Press::letter);
        self.text.extend(letter);
        let goes_on = letter.is_some()
            && self.text.len() < LONGEST_REPLY
            && self
                .text
                .bytes()
                .zip(REPLY_START.bytes())
                .all(|(one, other)| one == other);
        let may_be_reply = if self.held.is_empty() {
            is_alt(']')
        } else {
            goes_on
        };
        self.held.push(event);
        TerminalInput::Input(if may_be_reply {
            Vec::new()
        } else {
            std::mem::take(self).held
        })
    }
}
