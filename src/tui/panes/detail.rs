//! The selected event, decoded or raw.

use crate::{
    store::Key,
    tui::{
        app::App,
        paint::{Cut, Painter, Target},
        place::Pane,
    },
};
use ratatui::layout::Rect;

pub fn draw(app: &mut App, painter: &mut Painter<'_>, mut area: Rect) {
    if area.is_empty() {
        return;
    }
    let has_focus = app.place.pane == Pane::Detail;
    app.measures.detail_width = area.inset().wide();
    app.refresh_sheet();
    painter.target(area, Target::Pane(Pane::Detail));
    let (lines, mut top) = (&app.sheet.lines, area.cut_top(usize::from(area.high() > 2)));
    let window = app.place.detail.window(lines.len(), area.high());
    let position = if window.len() < lines.len() {
        format!("{}–{} of {}", window.start + 1, window.end, lines.len())
    } else {
        String::new()
    };
    // A narrow list has no room for dates.
    let time = app.selected_key().map(|key| key.time).filter(|&time| time != Key::UNTIMED);
    let time = time.map(|time| format!(" · {}", app.settings.context.zone.short(time))).unwrap_or_default();
    painter.rule(
        &mut top,
        &format!("{}{time}", if app.is_raw { "Raw JSON" } else { "Detail" }),
        &position,
        has_focus,
    );
    if has_focus {
        app.measures.page = area.high();
    }
    let selected = lines.get(app.place.detail.at).and_then(|line| line.item).filter(|_| has_focus);
    // A value that fills the pane would leave no way to tell where the cursor is in it.
    let is_long = lines[window.clone()].iter().filter(|line| line.item == selected).count() > 4;
    for at in window {
        let row = area.cut_top(1);
        painter.spans(row.inset(), lines[at].spans.clone());
        if lines[at].item.is_some() {
            painter.target(row, Target::Line(Pane::Detail, at));
        }
        if selected.is_some() && lines[at].item == selected && (!is_long || at == app.place.detail.at) {
            painter.select(row);
        }
    }
}
