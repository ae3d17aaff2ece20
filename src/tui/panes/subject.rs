//! One person: where each consent stood at an instant, how it got there, and their events.

use super::list;
use crate::{
    analysis::Standing,
    event::time::Millis,
    output::{
        doubts,
        state::{self, Heading},
    },
    text,
    tui::{
        app::App,
        jobs::history::{History, Lane},
        paint::{Cut, Painter, Target},
        place::{Cursor, Pane},
        theme::Theme,
    },
};
use ratatui::{layout::Rect, style::Style};

/// The columns with their greatest widths, in the order in which they get room.
const BY_NEED: [(Heading, usize); 8] = [
    (Heading::Verdict, 11),
    (Heading::Purpose, 22),
    (Heading::State, 12),
    (Heading::Status, 11),
    (Heading::Attribute, 14),
    (Heading::Application, 16),
    (Heading::Since, 21),
    (Heading::Version, 7),
];
const LEAST_TIMELINE: usize = 16;

fn style_of(standing: Standing, theme: &Theme) -> Style {
    match standing {
        Standing::Granted => theme.good,
        Standing::Refused => theme.notable,
        Standing::Other => theme.plain,
        Standing::Unsure => theme.bad,
        Standing::NotInForce | Standing::Unknown => theme.quiet,
    }
}

fn fit(lanes: &[Lane], width: usize) -> Vec<(Heading, usize)> {
    let (mut spare, mut fitted) = (width.saturating_sub(LEAST_TIMELINE.max(width / 4)), Vec::new());
    for (column, most) in BY_NEED {
        let widest = lanes.iter().map(|lane| lane.widths[column as usize].min(most)).max().unwrap_or(0);
        let width = widest.max(column.title().len());
        if (widest > 0 && width < spare) || fitted.is_empty() {
            fitted.push((column, width));
            spare = spare.saturating_sub(width + 1);
        }
    }
    fitted.sort_unstable();
    fitted
}

/// Gives the time that one column of the timelines stands for.
fn draw_lanes(
    app: &App,
    painter: &mut Painter<'_>,
    mut area: Rect,
    history: &History,
    span: (Millis, Millis),
) -> Millis {
    let (theme, columns, selected) = (painter.theme, fit(&history.lanes, area.wide()), app.selected_key());
    let mut titles = area.cut_top(1);
    titles.cut_left(2);
    columns
        .iter()
        .for_each(|&(column, width)| painter.line(titles.cut_left(width + 1), column.title(), theme.strong));
    titles.cut_right(1);
    let (steps, length) = (titles.wide(), (span.1 - span.0).max(1));
    let marker = ((history.at - span.0).clamp(0, length) as f64 / length as f64 * steps as f64)
        .ceil()
        .max(1.0) as usize
        - 1;
    painter.fill(titles, "─", theme.quiet);
    titles.cut_left(marker);
    painter.fill(titles.cut_left(1), "▼", theme.accent.bold());

    let own = history.lanes.iter().position(|lane| selected.is_some_and(|key| lane.events.contains(&key)));
    for at in (Cursor { at: own.unwrap_or(0), top: 0 }).window(history.lanes.len(), area.high()) {
        let (lane, row) = (&history.lanes[at], area.cut_top(1));
        let mut line = row;
        painter.put(&mut line, if own == Some(at) { "▸" } else { " " }, theme.accent);
        painter.put(&mut line, if lane.starts_midway { "*" } else { " " }, theme.notable);
        for &(column, width) in &columns {
            let style = if matches!(column, Heading::Verdict | Heading::State | Heading::Status) {
                style_of(lane.standing, &theme)
            } else {
                theme.plain
            };
            painter.line(line.cut_left(width + 1).cut_left(width), &lane.cells[column as usize], style);
        }
        lane.timeline
            .sampled(span, steps)
            .for_each(|standing| _ = painter.put(&mut line, standing.glyph(), style_of(standing, &theme)));
        lane.events.last().into_iter().for_each(|&key| {
            painter.target(row, Target::Event { pane: Pane::Subject, key, above: usize::MAX })
        });
    }
    length / steps.max(1) as Millis
}

fn caveat(app: &App, history: &History, span: (Millis, Millis)) -> String {
    let zone = &app.settings.context.zone;
    let midway =
        if history.lanes.iter().any(|lane| lane.starts_midway) { " * History starts midway." } else { "" };

    let hidden = if history.hidden > 0 {
        format!(" The filter hides {}.", text::counted(history.hidden, "consent"))
    } else {
        String::new()
    };
    format!("Loaded events cover {}. No record means unknown.{midway}{hidden}", zone.period(span))
}

pub fn draw(app: &mut App, painter: &mut Painter<'_>, mut area: Rect) {
    let (theme, rows) = (painter.theme, app.listed());
    let history = app.jobs.history.latest().filter(|(asked, _)| {
        Some(&asked.subject) == app.place.subject.as_ref() && asked.is_masking == app.settings.masking.is_on()
    });
    let (Some((_, history)), Some(span)) = (history, app.matches().all.span()) else {
        if app.matches().all.span().is_none() {
            painter.paragraph(
                &mut area,
                " No event has a time, so no state can be worked out.",
                theme.notable,
            );
        }
        return list::draw(app, painter, area);
    };
    let (history, masking) = (&history.value, &app.settings.masking);
    let identity = app.jobs.person.latest().and_then(|(_, person)| person.value.identity.as_ref());
    let name = identity.map(|identity| doubts::identity(identity, masking));
    let at = if app.instant().is_some() { app.settings.context.zone.long(history.at) } else { "now".into() };
    let mut title = area.cut_top(1).inset();
    painter.put_right(&mut title, &format!(" as of {at}"), theme.strong);
    painter.line(title, &name.unwrap_or_default(), theme.strong);

    if let Some(warning) = state::incompleteness(&super::status::omissions(app)) {
        painter.paragraph(
            &mut area.cut_top(text::wrap(&warning, area.inset().wide()).len().min(2)).inset(),
            &warning,
            theme.bad,
        );
    }
    let caveat = caveat(app, history, span);
    let caveat_lines =
        if area.high() >= 14 { text::wrap(&caveat, area.inset().wide()).len().min(3) } else { 0 };
    let room = area.high().saturating_sub(caveat_lines + 2);
    let lanes =
        area.cut_top((history.lanes.len() + 1).min(room - room.min(rows.len() + 1).min(room * 2 / 5)));
    let lane_step = draw_lanes(app, painter, lanes, history, span);
    let mut legend = area.cut_top(usize::from(area.high() > 5)).inset();
    for (standing, meaning) in Standing::LEGEND.into_iter().rev() {
        if legend.wide() > meaning.len() + 3 {
            painter.put_right(&mut legend, &format!(" {meaning}"), theme.quiet);
            painter.put_right(&mut legend, &format!("  {}", standing.glyph()), style_of(standing, &theme));
        }
    }
    let mut room = Rect { height: area.height.saturating_sub(caveat_lines as u16 + 4), ..area.inset() };
    let before = room.high();
    for lane in &history.lanes {
        for doubt in &lane.doubts {
            painter.paragraph(
                &mut room,
                &format!("? {}, {doubt}", lane.cells[Heading::Purpose as usize]),
                theme.bad,
            );
        }
    }
    area.cut_top(before - room.high());
    painter.paragraph(&mut area.cut_top(caveat_lines).inset(), &caveat, theme.quiet);
    painter.rule(
        &mut area,
        &text::counted(rows.len(), "event"),
        &text::counted(history.lanes.len(), "consent"),
        true,
    );
    app.measures.lane_step = lane_step;
    list::draw(app, painter, area);
}
