//! Styles by meaning. Colour only ever repeats what a word or a sign already says.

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

#[derive(Clone, Copy)]
pub struct Theme {
    pub name: ThemeName,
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
    /// `Auto` gives the colours for a background that is not known.
    pub fn named(name: ThemeName) -> Self {
        let plain = Style::new();
        // Reversed, a coloured cell would get a coloured background.
        let reversed = plain
            .reversed()
            .fg(Color::Reset)
            .remove_modifier(Modifier::DIM);
        let ink = |number| plain.fg(Color::Indexed(number));
        let ([quiet, accent, good, notable, bad], selected) = match name {
            // Only a few of the 256 colours stand out from both black and white, and no green is among them.
            ThemeName::Auto => ([ink(243), ink(63), plain, ink(98), ink(131)], reversed),
            ThemeName::Dark => (
                [248, 111, 114, 179, 210].map(ink),
                plain.bg(Color::Indexed(237)).bold(),
            ),
            ThemeName::Light => (
                [240, 25, 22, 90, 124].map(ink),
                plain.bg(Color::Indexed(254)).bold(),
            ),
            ThemeName::Mono => ([plain.dim(), plain, plain, plain, plain], reversed),
        };
        let (strong, bad) = (plain.bold(), bad.bold());
        Self {
            name,
            plain,
            strong,
            quiet,
            accent,
            good,
            notable,
            bad,
            alarm: bad.reversed(),
            found: strong.underlined(),
            selected,
        }
    }

    pub fn of_state(&self, state: Option<State>) -> Style {
        match state {
            Some(state) if state.grants() => self.good,
            Some(state) if state.withdraws() => self.notable,
            _ => self.plain,
        }
    }

    pub fn of_verdict(&self, verdict: Verdict) -> Style {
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

    fn rgb(colour: Color) -> [u8; 3] {
        match colour {
            Color::Indexed(grey @ 232..) => [8 + (grey - 232) * 10; 3],
            Color::Indexed(cube @ 16..) => [36, 6, 1]
                .map(|step| [0, 95, 135, 175, 215, 255][usize::from((cube - 16) / step % 6)]),
            other => panic!("{other:?} differs from one terminal to the next"),
        }
    }

    /// As WCAG 2 defines it.
    fn contrast(one: [u8; 3], other: [u8; 3]) -> f64 {
        let linear = |byte: u8| match f64::from(byte) / 255.0 {
            low @ ..0.04045 => low / 12.92,
            high => ((high + 0.055) / 1.055).powf(2.4),
        };
        let [one, other] = [one, other].map(|[red, green, blue]| {
            0.2126 * linear(red) + 0.7152 * linear(green) + 0.0722 * linear(blue) + 0.05
        });
        one.max(other) / one.min(other)
    }

    #[test]
    fn every_theme_has_a_contrast_of_four_and_a_half_on_its_backgrounds() {
        let (black, white) = ([0; 3], [255; 3]);
        for (name, backgrounds) in [
            (ThemeName::Auto, vec![black, white]),
            (
                ThemeName::Dark,
                vec![
                    black,
                    [0x28, 0x2c, 0x34],
                    [0x00, 0x2b, 0x36],
                    [0x30, 0x0a, 0x24],
                ],
            ),
            (ThemeName::Light, vec![white, [0xfd, 0xf6, 0xe3]]),
        ] {
            let theme = Theme::named(name);
            let styles = [
                theme.quiet,
                theme.accent,
                theme.good,
                theme.notable,
                theme.bad,
                theme.alarm,
            ];
            assert!(
                styles
                    .iter()
                    .all(|style| !style.add_modifier.contains(Modifier::DIM))
            );
            for ink in styles.iter().filter_map(|style| style.fg) {
                for background in backgrounds
                    .iter()
                    .copied()
                    .chain(theme.selected.bg.map(rgb))
                {
                    assert!(
                        contrast(rgb(ink), background) >= 4.5,
                        "{name:?}: {ink:?} on {background:?}"
                    );
                }
            }
        }
    }
}
