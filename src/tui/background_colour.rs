//! Finds out whether the terminal's background is dark or light, with the OSC 11 query.
//!
//! The reply arrives among the keys, where it looks like `Alt-]`, some chars, and then `Alt-\` or `Ctrl-g`. It is
//! filtered out of the input and not waited for, so a terminal that answers late or never costs no time and no key.

use super::{key::KeyPress, theme::ThemeName};
use crossterm::event::Event;

/// The escape sequence that asks the terminal for its background colour.
pub const QUERY: &str = "\x1b]11;?\x1b\\";
/// The text between the start of the reply and the colour.
const REPLY_PREFIX: &str = "11;";
/// Text of this many bytes is too long to be a reply.
const MAX_REPLY_BYTES: usize = 40;
/// A background below this perceived lightness, from 0 to 1, is dark.
const MIN_LIGHT_BACKGROUND: f32 = 0.5;

/// Returns whether it is safe to send [`QUERY`]. Some terminals would print it.
pub fn can_query() -> bool {
    cfg!(unix)
        && std::env::var("TERM")
            .is_ok_and(|name| !matches!(name.as_str(), "dumb" | "linux" | "vt100"))
}

/// What comes out of a [`ColourReplyFilter`] for one event.
pub enum FilteredInput {
    /// Events that are not part of a reply. This is empty while events are held back.
    Events(Vec<Event>),
    /// A reply has ended, and this theme suits the colour in it.
    Background(ThemeName),
}

/// Separates the terminal's reply from the user's input.
#[derive(Default)]
pub struct ColourReplyFilter {
    /// The events since what may be the start of a reply.
    held_events: Vec<Event>,
    /// The chars that `held_events` type.
    text: String,
}

impl ColourReplyFilter {
    /// Takes the next event. Events are held back while they may be a reply, and released once they cannot be.
    pub fn push(&mut self, event: Event) -> FilteredInput {
        let press = event.as_key_event().map(KeyPress::from);
        if press.is_some_and(is_reply_end)
            && let Some(colour) = self.text.strip_prefix(REPLY_PREFIX)
        {
            let theme = theme_for_background(colour);
            *self = Self::default();
            return FilteredInput::Background(theme);
        }

        let typed_char = press.and_then(KeyPress::typed_char);
        if let Some(typed_char) = typed_char {
            self.text.push(typed_char);
        }
        let may_be_reply = if self.held_events.is_empty() {
            press.is_some_and(is_reply_start)
        } else {
            typed_char.is_some() && self.text_may_be_reply()
        };

        self.held_events.push(event);
        if may_be_reply {
            FilteredInput::Events(Vec::new())
        } else {
            FilteredInput::Events(std::mem::take(self).held_events)
        }
    }

    fn text_may_be_reply(&self) -> bool {
        self.text.len() < MAX_REPLY_BYTES
            && (self.text.starts_with(REPLY_PREFIX) || REPLY_PREFIX.starts_with(&self.text))
    }
}

fn is_reply_start(press: KeyPress) -> bool {
    press.is_alt(']')
}

fn is_reply_end(press: KeyPress) -> bool {
    press.is_alt('\\') || press.is_ctrl('g')
}

/// Returns the theme for a colour such as `rgb:ffff/ffff/ffff`, or `Auto` if that cannot be parsed.
fn theme_for_background(colour: &str) -> ThemeName {
    match xterm_color::Color::parse(colour.as_bytes()) {
        Ok(colour) if colour.perceived_lightness() < MIN_LIGHT_BACKGROUND => ThemeName::Dark,
        Ok(_) => ThemeName::Light,
        Err(_) => ThemeName::Auto,
    }
}
