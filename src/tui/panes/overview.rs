//! The facets of the matching events, and the map beside the one for countries.

use super::{list, map};
use crate::{
    text,
    tui::{
        app::App,
        jobs::overview::Facet,
        paint::{Cut, Painter, Target},
        place::{Cursor, Pane},
    },
};
use ratatui::layout::Rect;

const FACET_WIDTH: usize = 26;

/// Gives where the cursor has scrolled to.
fn draw_facet(app: &App, painter: &mut Painter<'_>, mut area: Rect, number: usize, facet: &Facet) -> Cursor {
    let (theme, has_focus) = (painter.theme, number == app.place.facet);
    let mut cursor = if has_focus { app.place.facet_value } else { Cursor::default() };
    let note = if facet.counts.len() >= area.high() {
        text::counted(facet.distinct, "value")
    } else {
        String::new()
    };
    area.cut_right(1);
    painter.rule(&mut area, &facet.selector.name, &note, has_focus);
    let peak = facet.counts.first().map_or(1, |count| count.events.max(1));
    let (digits, bar_width) =
        (text::grouped(peak).len(), if area.wide() >= 34 { area.wide() / 4 } else { 4 });
    for at in cursor.window(facet.counts.len(), area.high()) {
        let (count, row) = (&facet.counts[at], area.cut_top(1));
        let mut line = row;
        line.cut_left(1);
        let (eighths, mut bar) = ((count.events * bar_width * 8).div_ceil(peak), line.cut_right(bar_width));
        painter.put(
            &mut bar,
            &("█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]),
            theme.accent,
        );
        painter.put_right(&mut line, &format!(" {:>digits$} ", text::grouped(count.events)), theme.plain);
        match app.settings.masking.label(&facet.selector, count).as_deref() {
            Some("") => painter.line(line, "(empty)", theme.quiet),
            Some(label) => painter.line(line, label, theme.plain),
            None => painter.line(line, "(none)", theme.quiet),
        }
        painter.target(row, Target::Facet { facet: number, value: at });
        if has_focus && at == cursor.at {
            painter.select(Rect { width: row.width.saturating_sub(bar_width as u16), ..row });
        }
    }
    cursor
}

pub fn draw(app: &mut App, painter: &mut Painter<'_>, mut area: Rect) {
    let events = app.matches().rows.len();
    if events == 0 {
        return list::draw_empty(app, painter, area);
    }
    let subjects = app
        .jobs
        .subjects
        .answer_to(&app.search())
        .map_or("counting subjects…".into(), |&count| text::counted(count, "distinct subject"));
    painter.line(
        area.cut_top(usize::from(area.high() > 5)).inset(),
        &format!("{} · {subjects}", text::counted(events, "event")),
        painter.theme.strong,
    );
    let facets = app.facets();
    let country = facets
        .iter()
        .position(|facet| facet.selector.name.ends_with("country"))
        .filter(|_| area.wide() >= 60 && area.high() >= 16);
    let others: Vec<usize> = (0..facets.len()).filter(|&number| Some(number) != country).collect();
    let across = (area.wide() / FACET_WIDTH).clamp(1, others.len().max(1));
    let bands: Vec<&[usize]> =
        others.chunks(others.len().div_ceil(others.len().div_ceil(across).max(1)).max(1)).collect();
    let needed =
        |band: &[usize]| band.iter().map(|&number| facets[number].counts.len() + 1).max().unwrap_or(0);
    let mut places = Vec::new();
    if let Some(number) = country {
        let wanted: usize = bands.iter().map(|band| needed(band).min(13)).sum();
        let mut bottom = area.cut_bottom(area.high().saturating_sub(wanted).max(area.high() * 2 / 5));
        places.push((number, bottom.cut_left((bottom.wide() / across).clamp(FACET_WIDTH, 40))));
        map::draw(app, painter, bottom);
    }
    // With more bands than there is room for, those around the focus are shown.
    let room = (area.high() / 4).clamp(1, bands.len().max(1));
    let first =
        bands.iter().position(|band| band.contains(&app.place.facet)).unwrap_or(0).saturating_sub(room - 1);
    for (index, band) in bands.iter().skip(first).take(room).enumerate() {
        let later = bands[first..first + room][index + 1..]
            .iter()
            .map(|band| needed(band).min(area.high() / (room - index)));
        let mut strip = area.cut_top(needed(band).min(area.high() - later.sum::<usize>()));
        let width = strip.wide() / bands[0].len();
        places.extend(band.iter().map(|&number| (number, strip.cut_left(width))));
    }
    let drawn: Vec<_> = places
        .into_iter()
        .map(|(number, area)| (number, area, draw_facet(app, painter, area, number, &facets[number])))
        .collect();
    if let Some((_, area, cursor)) =
        drawn.into_iter().find(|(number, ..)| *number == app.place.facet && app.place.pane == Pane::Facets)
    {
        (app.place.facet_value, app.measures.page) = (cursor, area.high());
    }
}
