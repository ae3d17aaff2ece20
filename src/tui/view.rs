//! Shares the screen among the panes.

use super::{
    app::App,
    paint::{Cut, Painter},
    panes::{bar, chart, detail, findings, hints, list, overview, popups, problems, status, subject, tabs},
    place::Pane,
};
use ratatui::{Frame, buffer::Buffer, layout::Rect};
use unicode_width::UnicodeWidthChar;

/// From this width on, the detail is beside the list.
const WIDE: usize = 140;

pub fn draw(app: &mut App, frame: &mut Frame<'_>) {
    let screen = frame.area();
    let mut painter =
        Painter { buffer: frame.buffer_mut(), theme: app.settings.theme, targets: Vec::new(), cursor: None };
    let (painter, mut area) = (&mut painter, screen);
    app.find_selection_again();
    app.measures.chart = Rect::default();

    status::draw(app, painter, area.cut_top(1));
    let bar_line = area.cut_top(1);
    hints::draw(app, painter, &mut area);
    status::draw_alerts(app, painter, &mut area);
    bar::draw_complaint(app, painter, &mut area);
    tabs::draw(app, painter, area.cut_top(usize::from(area.high() > 3)));
    app.measures.page = area.high();
    match app.place.pane {
        Pane::Detail if app.place.is_detail_full => detail::draw(app, painter, area),
        Pane::List | Pane::Detail | Pane::Chart => draw_events(app, painter, area),
        Pane::Facets => overview::draw(app, painter, area),
        Pane::Subject => subject::draw(app, painter, area),
        Pane::Findings => findings::draw(app, painter, area),
        Pane::Problems => problems::draw(app, painter, area),
    }
    bar::draw(app, painter, bar_line, area);
    popups::draw(app, painter, screen);

    steady_widths(painter.buffer);
    app.measures.targets = std::mem::take(&mut painter.targets);
    painter.cursor.into_iter().for_each(|cursor| frame.set_cursor_position(cursor));
}

fn draw_events(app: &mut App, painter: &mut Painter<'_>, mut area: Rect) {
    let is_empty = app.listed().is_empty();
    let is_lone = app.matches().all.len() == 1 && !app.snapshot.status.is_running();
    if app.shows_chart && !is_lone && area.high() >= 14 && area.wide() >= 40 {
        chart::draw(app, painter, area.cut_top(if area.high() >= 32 { 6 } else { 4 }));
    }
    let has_focus = app.place.pane == Pane::Detail;
    let detail_area = match (area.wide(), area.high()) {
        _ if is_empty => Rect::default(),
        (width @ WIDE.., _) => {
            let beside = area.cut_right((width * 7 / 20).max(width.saturating_sub(140)).clamp(56, 90));
            painter.fill(area.cut_right(1), "│", painter.theme.quiet);
            beside
        }
        (_, height @ 10..) => area.cut_bottom(if has_focus { height * 3 / 4 } else { height * 2 / 5 }),
        (_, height) => area.cut_bottom(if has_focus { height } else { 0 }),
    };
    list::draw(app, painter, area);
    detail::draw(app, painter, detail_area);
}

/// Terminals disagree on the width of joined emoji, so each is shown by its first character, on
/// whose width they agree. The raw text is untouched for copies and exports.
fn steady_widths(buffer: &mut Buffer) {
    let is_joiner = |letter| matches!(letter, '\u{200d}' | '\u{fe0e}' | '\u{fe0f}' | '\u{20e3}' | '\u{1f3fb}'..='\u{1f3ff}' | '\u{e0020}'..='\u{e007f}');
    for cell in buffer.content.iter_mut().filter(|cell| cell.symbol().len() > 3) {
        let mut letters = cell.symbol().chars();
        if let Some(first) =
            letters.next().filter(|_| letters.any(|letter| is_joiner(letter) || letter.width() == Some(2)))
        {
            cell.set_char(first);
        }
    }
}
