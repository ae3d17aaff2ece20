//! The findings among the matching events, with the selected one explained.

use crate::{
    output::findings::{TITLES, cells},
    text,
    tui::{
        app::App,
        paint::{Cut, Painter, Target},
        place::Pane,
    },
};
use ratatui::layout::Rect;

const WIDTHS: [usize; 2] = [18, 7];

fn draw_cells(painter: &mut Painter<'_>, row: Rect, cells: [&str; 3], styles: [ratatui::style::Style; 3]) {
    let mut line = row.inset();
    painter.line(line.cut_left(WIDTHS[0]), cells[0], styles[0]);
    painter.put_right(&mut line.cut_left(WIDTHS[1]), cells[1], styles[1]);
    line.cut_left(2);
    painter.line(line, cells[2], styles[2]);
}

pub fn draw(app: &mut App, painter: &mut Painter<'_>, mut area: Rect) {
    let (theme, count) = (painter.theme, app.findings().len());
    painter.target(area, Target::Pane(Pane::Findings));
    if count == 0 {
        let news = match app.is_current() && !app.is_loading() {
            true => format!("No findings among {}.", text::counted(app.matches().rows.len(), "event")),
            false => "Looking…".into(),
        };
        area.cut_top(1);
        return painter.paragraph(&mut area.inset().inset(), &news, theme.strong);
    }
    let mut below = area.cut_bottom(if area.high() >= 12 { 6 } else { 0 });
    draw_cells(painter, area.cut_top(usize::from(area.high() > 2)), TITLES, [theme.strong; 3]);
    app.measures.page = area.high();
    for at in app.place.finding.window(count, area.high()) {
        let (row, cells) = (area.cut_top(1), cells(&app.findings()[at], &app.settings.masking));
        draw_cells(
            painter,
            row,
            cells.each_ref().map(String::as_str),
            [theme.notable, theme.plain, theme.plain],
        );
        painter.target(row, Target::Line(Pane::Findings, at));
        if at == app.place.finding.at {
            painter.select(row);
        }
    }
    let finding = &app.findings()[app.place.finding.at];
    painter.rule(
        &mut below,
        finding.rule.name(),
        &format!("{} of {}", app.place.finding.at + 1, text::grouped(count)),
        false,
    );
    let mut below = below.inset();
    painter.paragraph(&mut below, &app.settings.masking.message(finding), theme.strong);
    painter.paragraph(&mut below, finding.rule.meaning(), theme.quiet);
}
