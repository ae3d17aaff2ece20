//! The names of the views, with the key of each.

use crate::{
    text,
    tui::{
        component::Tab,
        shared::Shared,
        widgets::paint::{Cut, Painter},
    },
};
use ratatui::layout::Rect;

/// `tabs` come with their badges. Where they do not all fit, only the one that is `shown` is named.
pub fn draw(
    shared: &Shared,
    painter: &mut Painter<'_>,
    area: Rect,
    tabs: impl Iterator<Item = (&'static Tab, usize)>,
    shown: usize,
) {
    let (theme, tabs): (_, Vec<_>) = (painter.theme, tabs.collect());
    let have_room = tabs
        .iter()
        .map(|(tab, _)| tab.title.len() + 5)
        .sum::<usize>()
        + 4
        <= area.wide();
    painter.fill(area, "─", theme.quiet);
    let mut line = area;
    for (number, (tab, badge)) in tabs
        .into_iter()
        .enumerate()
        .filter(|&(number, _)| number == shown || have_room)
    {
        line.cut_left(1);
        let key = shared
            .settings
            .keymap
            .keys(tab.action())
            .pop()
            .unwrap_or_default();
        let badge = if badge > 0 {
            format!("({}) ", text::grouped(badge))
        } else {
            String::new()
        };
        for (text, style) in [
            (format!(" {key}"), theme.accent),
            (format!(" {} ", tab.title), theme.plain),
            (badge, theme.notable),
        ] {
            let style = if number == shown {
                theme.accent.bold().reversed()
            } else {
                style
            };
            let taken = painter.put(&mut line, &text, style.not_dim());
            painter.button(taken, tab.action());
        }
    }
}
