//! The tab line, which shows the title of each view and the key that opens it.
//!
//! A tab may also have a *badge*: a count, such as the number of findings, that is shown unless it is zero. On a
//! screen too narrow for all the tabs only the current one is drawn, so no title has to be shortened.

use crate::{
    text,
    tui::{
        component::Tab,
        shared::SharedState,
        widgets::paint::{Cut, Painter},
    },
};
use ratatui::layout::Rect;

/// The columns that a tab needs besides its title: a gap, a key and three spaces.
const TAB_PADDING: usize = 5;
/// The columns that must be left over for all the tabs to be drawn.
const MIN_SPARE_WIDTH: usize = 4;

/// Draws `tabs`, each paired with its badge, and highlights the one at `current_index`.
pub fn draw(
    shared: &SharedState,
    painter: &mut Painter<'_>,
    area: Rect,
    tabs: impl Iterator<Item = (&'static Tab, usize)>,
    current_index: usize,
) {
    let theme = painter.theme;
    let tabs: Vec<_> = tabs.collect();
    let total_width: usize = tabs
        .iter()
        .map(|(tab, _)| tab.title.len() + TAB_PADDING)
        .sum();
    let all_tabs_fit = total_width + MIN_SPARE_WIDTH <= area.width_usize();

    painter.fill(area, "─", theme.quiet);
    let mut line = area;
    for (index, (tab, badge)) in tabs.into_iter().enumerate() {
        let is_current = index == current_index;
        if !is_current && !all_tabs_fit {
            continue;
        }

        let mut keys = shared.settings.keymap.keys(tab.action());
        let key = keys.pop().unwrap_or_default();
        let parts = [
            (format!(" {key}"), theme.accent),
            (format!(" {} ", tab.title), theme.plain),
            (format_badge(badge), theme.notable),
        ];

        line.cut_left(1);
        for (part, usual_style) in parts {
            let style = if is_current {
                theme.accent.bold().reversed()
            } else {
                usual_style
            };
            let part_area = painter.write_left(&mut line, &part, style.not_dim());
            painter.add_button(part_area, tab.action());
        }
    }
}

fn format_badge(count: usize) -> String {
    if count > 0 {
        format!("({}) ", text::format_number(count))
    } else {
        String::new()
    }
}
