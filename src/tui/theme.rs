//! Defines the colour themes, whose styles are named for what they mean.
//!
//! Colour only repeats what a word or a sign already shows, so the screen is complete without it. The themes use fixed
//! entries of the 256-colour palette, because the first 16 differ between terminals and their contrast is unknown.

use crate::{consent::Verdict, event::State};
use ratatui::style::{Color, Modifier, Style};
use serde::Deserialize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum ThemeName {
    /// Dark or light, as the terminal's background is
    Auto,
    /// 256 colours for a dark background
    Dark,
    /// 256 colours for a light background
    Light,
    /// No colours
    Mono,
}

/// The styles with which everything is drawn.
#[derive(Clone, Copy)]
pub struct Theme {
    pub name: ThemeName,
    pub plain: Style,
    pub strong: Style,
    /// For labels and other secondary text.
    pub quiet: Style,
    pub accent: Style,
    /// For consent that is granted.
    pub good: Style,
    /// For refusals and withdrawals, which are lawful and therefore not `bad`.
    pub notable: Style,
    /// For errors, and for verdicts that are unsure.
    pub bad: Style,
    /// For what the user must not overlook.
    pub alarm: Style,
    /// For text that a filter or a search has matched.
    pub matched: Style,
    /// For the line under the cursor.
    pub selected: Style,
}

/// The styles that differ between themes.
struct ThemeColours {
    quiet: Style,
    accent: Style,
    good: Style,
    notable: Style,
    bad: Style,
    selected: Style,
}

impl ThemeColours {
    fn new(name: ThemeName) -> Self {
        let plain = Style::new();
        let foreground = |index| plain.fg(Color::Indexed(index));
        let background = |index| plain.bg(Color::Indexed(index));
        // The colour is reset, because reversing a coloured cell would give it a coloured background.
        let reversed = plain
            .reversed()
            .fg(Color::Reset)
            .remove_modifier(Modifier::DIM);

        match name {
            // Only a few of the 256 colours stand out from both black and white, and no green is among them.
            ThemeName::Auto => Self {
                quiet: foreground(243),
                accent: foreground(63),
                good: plain,
                notable: foreground(98),
                bad: foreground(131),
                selected: reversed,
            },
            ThemeName::Dark => Self {
                quiet: foreground(248),
                accent: foreground(111),
                good: foreground(114),
                notable: foreground(179),
                bad: foreground(210),
                selected: background(237).bold(),
            },
            ThemeName::Light => Self {
                quiet: foreground(240),
                accent: foreground(25),
                good: foreground(22),
                notable: foreground(90),
                bad: foreground(124),
                selected: background(254).bold(),
            },
            ThemeName::Mono => Self {
                quiet: plain.dim(),
                accent: plain,
                good: plain,
                notable: plain,
                bad: plain,
                selected: reversed,
            },
        }
    }
}

impl Theme {
    /// Returns the theme called `name`. For `Auto`, that has colours which are legible on an unknown background.
    pub fn from_name(name: ThemeName) -> Self {
        let colours = ThemeColours::new(name);
        let plain = Style::new();
        let strong = plain.bold();
        let bad = colours.bad.bold();

        Self {
            name,
            plain,
            strong,
            quiet: colours.quiet,
            accent: colours.accent,
            good: colours.good,
            notable: colours.notable,
            bad,
            alarm: bad.reversed(),
            matched: strong.underlined(),
            selected: colours.selected,
        }
    }

    /// Returns the style for a consent state. It is plain if the state neither grants nor withdraws, or is missing.
    pub fn state_style(&self, state: Option<State>) -> Style {
        match state {
            Some(state) if state.grants() => self.good,
            Some(state) if state.withdraws() => self.notable,
            _ => self.plain,
        }
    }

    /// Returns the style for a verdict.
    pub fn verdict_style(&self, verdict: Verdict) -> Style {
        match verdict {
            Verdict::Granted => self.good,
            Verdict::NotGranted => self.notable,
            Verdict::Unsure => self.bad,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BLACK: [u8; 3] = [0; 3];
    const WHITE: [u8; 3] = [255; 3];
    /// The contrast that level AA of WCAG 2 requires of text.
    const MIN_CONTRAST: f64 = 4.5;

    /// Converts an entry of xterm's palette, which has a 6×6×6 colour cube from 16 and a grey ramp from 232.
    fn rgb(colour: Color) -> [u8; 3] {
        const CUBE_LEVELS: [u8; 6] = [0, 95, 135, 175, 215, 255];
        match colour {
            Color::Indexed(grey @ 232..) => [8 + (grey - 232) * 10; 3],
            Color::Indexed(cube @ 16..) => {
                [36, 6, 1].map(|step| CUBE_LEVELS[usize::from((cube - 16) / step % 6)])
            }
            other => panic!("{other:?} differs from one terminal to the next"),
        }
    }

    /// Returns the relative luminance, as WCAG 2 defines it.
    fn luminance([red, green, blue]: [u8; 3]) -> f64 {
        let linear = |byte: u8| match f64::from(byte) / 255.0 {
            low @ ..0.04045 => low / 12.92,
            high => ((high + 0.055) / 1.055).powf(2.4),
        };
        0.2126 * linear(red) + 0.7152 * linear(green) + 0.0722 * linear(blue)
    }

    /// Returns the contrast ratio, as WCAG 2 defines it.
    fn contrast(a: [u8; 3], b: [u8; 3]) -> f64 {
        let a = luminance(a) + 0.05;
        let b = luminance(b) + 0.05;
        a.max(b) / a.min(b)
    }

    /// Checks the theme's colours on `backgrounds`, and on the background of its selected line.
    #[track_caller]
    fn assert_legible(name: ThemeName, backgrounds: &[[u8; 3]]) {
        let theme = Theme::from_name(name);
        let mut backgrounds = backgrounds.to_vec();
        if let Some(selected) = theme.selected.bg {
            backgrounds.push(rgb(selected));
        }

        let styles = [
            theme.quiet,
            theme.accent,
            theme.good,
            theme.notable,
            theme.bad,
            theme.alarm,
        ];
        for style in styles {
            assert!(!style.add_modifier.contains(Modifier::DIM), "{style:?}");
            let Some(foreground) = style.fg else {
                continue;
            };
            for &background in &backgrounds {
                assert!(
                    contrast(rgb(foreground), background) >= MIN_CONTRAST,
                    "{name:?}: {foreground:?} on {background:?}"
                );
            }
        }
    }

    #[test]
    fn the_auto_theme_is_legible_on_black_and_on_white() {
        assert_legible(ThemeName::Auto, &[BLACK, WHITE]);
    }

    #[test]
    fn the_dark_theme_is_legible_on_common_dark_backgrounds() {
        let one_dark = [0x28, 0x2c, 0x34];
        let solarized = [0x00, 0x2b, 0x36];
        let ubuntu = [0x30, 0x0a, 0x24];
        assert_legible(ThemeName::Dark, &[BLACK, one_dark, solarized, ubuntu]);
    }

    #[test]
    fn the_light_theme_is_legible_on_common_light_backgrounds() {
        let solarized = [0xfd, 0xf6, 0xe3];
        assert_legible(ThemeName::Light, &[WHITE, solarized]);
    }
}
