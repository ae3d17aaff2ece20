//! The names of the views, with the key of each.

use crate::{
    text,
    tui::{
        app::App,
        keymap::Action,
        paint::{Cut, Painter, Target},
        place::Pane,
    },
};
use ratatui::layout::Rect;

pub fn draw(app: &App, painter: &mut Painter<'_>, area: Rect) {
    let (theme, pane, status) = (painter.theme, app.place.pane, &app.snapshot.status);
    let tabs = [
        (Action::ShowEvents, "Events", pane.shows_events(), 0),
        (Action::ShowOverview, "Overview", pane == Pane::Facets, 0),
        (Action::ShowSubject, "Subject", pane == Pane::Subject, 0),
        (Action::ShowFindings, "Findings", pane == Pane::Findings, app.findings().len()),
        (Action::ShowProblems, "Problems", pane == Pane::Problems, status.unreadable + status.notices.len()),
    ];
    painter.fill(area, "─", theme.quiet);
    let mut line = area;
    for (action, name, is_shown, count) in tabs.into_iter().filter(|tab| tab.2 || area.wide() >= 66) {
        line.cut_left(1);
        let (key, lit) = (
            app.settings.keymap.keys(action).pop().unwrap_or_default(),
            theme.accent.bold().reversed().not_dim(),
        );
        let count = if count > 0 { format!("({}) ", text::grouped(count)) } else { String::new() };
        for (text, style) in
            [(format!(" {key}"), theme.accent), (format!(" {name} "), theme.plain), (count, theme.notable)]
        {
            let taken = painter.put(&mut line, &text, if is_shown { lit } else { style.not_dim() });
            painter.target(taken, Target::Action(action));
        }
    }
}
