//! Styles by meaning. Colour only ever repeats what a word or a sign already says.

use ratatui::style::{Color, Modifier, Style};
use serde::Deserialize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum ThemeName {
    /// The terminal's own 16 colours, on any background
    Auto,
    /// 256 colours for a dark background
    Dark,
    /// 256 colours for a light background
    Light,
    /// No colours
    Mono,
}

#[derive(Clone, Copy)]
pub struct Theme {
    pub plain: Style,
    pub strong: Style,
    pub quiet: Style,
    pub accent: Style,
    pub good: Style,
    /// Refusals and withdrawals, which are lawful, and so not `bad`.
    pub notable: Style,
    pub bad: Style,
    pub alarm: Style,
    pub found: Style,
    pub selected: Style,
}

impl Theme {
    pub fn named(name: ThemeName) -> Self {
        let plain = Style::new();
        // Reversed, a coloured cell would get a coloured background.
        let reversed = plain.reversed().fg(Color::Reset).remove_modifier(Modifier::DIM);
        let (colours, selected) = match name {
            // Yellow is lost on white, and blue on black.
            ThemeName::Auto => ([Color::Cyan, Color::Green, Color::Magenta, Color::Red], reversed),
            ThemeName::Dark => {
                ([75, 114, 179, 203].map(Color::Indexed), plain.bg(Color::Indexed(238)).bold())
            }
            ThemeName::Light => {
                ([25, 28, 130, 160].map(Color::Indexed), plain.bg(Color::Indexed(252)).bold())
            }
            ThemeName::Mono => ([Color::Reset; 4], reversed),
        };
        let [accent, good, notable, bad] = colours.map(|colour| plain.fg(colour));
        let bad = bad.bold();
        Self {
            plain,
            strong: plain.bold(),
            quiet: plain.dim(),
            accent,
            good,
            notable,
            bad,
            alarm: bad.reversed(),
            found: plain.bold().underlined(),
            selected,
        }
    }
}
