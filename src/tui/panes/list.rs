//! A list of events in columns, or the reason why it is empty.

use crate::{
    event::{
        Action as EventAction, Event, Field, Fields, Outcome,
        time::{DAY, HOUR},
    },
    output::columns::{self, Column},
    text,
    tui::{
        app::App,
        keymap::Action,
        paint::{Cut, Painter, Target, marked},
        place::{Pane, Pin},
        theme::Theme,
    },
};
use ratatui::{layout::Rect, style::Style};

/// For the cursor, a mark and a finding.
const GUTTER: usize = 3;

fn style_of(column: &Column, event: &Event, theme: &Theme) -> Style {
    let has_failed = event.outcome() == Some(Outcome::Failure);
    match (column.field(), event.state()) {
        (Some(Field::Result), _) if has_failed => theme.bad,
        (Some(Field::Result | Field::Time), _) => theme.quiet,
        (Some(Field::Action), _) if event.action() == Some(EventAction::Deleted) => theme.notable,
        (Some(Field::State), Some(state)) if state.grants() => theme.good,
        (Some(Field::State), Some(state)) if state.withdraws() => theme.notable,
        _ => theme.plain,
    }
}

/// Why nothing is listed, and what to try.
fn emptiness(app: &App) -> (String, String) {
    let (status, total, key) =
        (&app.snapshot.status, app.matches().all.len(), |action| app.settings.keymap.key(action));
    let period = app.settings.period;
    match &app.place.pin {
        _ if app.jobs.matches.current().is_none() || (total == 0 && app.is_loading()) => {
            ("Loading…".into(), String::new())
        }
        Some(Pin::Marked) if app.place.filter.is_empty() => (
            "No loaded event is marked.".into(),
            format!(
                "Press {} to go back, and {} on an event to mark it.",
                key(Action::Back),
                key(Action::Mark)
            ),
        ),
        _ if total > 0 => (
            format!(
                "None of the {} matches{}.",
                text::counted(total, "event"),
                if app.is_loading() { " so far" } else { "" }
            ),
            format!(
                "Press {} to change the filter, {} to clear it, or {} to go back.",
                key(Action::EditFilter),
                key(Action::ClearFilter),
                key(Action::Back)
            ),
        ),
        _ if status.unreadable > 0 => {
            ("No event could be read.".into(), format!("Press {} to see why.", key(Action::ShowProblems)))
        }
        _ if status.other_types > 0 => (
            format!("No consent events, but {} of other types.", text::grouped(status.other_types)),
            "Start with --all-types to see them.".into(),
        ),
        _ if app.paused_at.is_some() => {
            ("Paused before the first event.".into(), format!("Press {} to resume.", key(Action::Last)))
        }
        _ if app.settings.older_history.is_some() => (
            "No consent events in this period; new ones will appear here.".into(),
            format!("Press {} to load older history.", key(Action::Older)),
        ),
        _ if status.is_running() => {
            ("No events yet; they will appear here as they come.".into(), String::new())
        }
        _ if period.since.or(period.until).is_some() => {
            ("No events in this period.".into(), "Widen --since and --until.".into())
        }
        _ => ("The input holds no events.".into(), "Try consent-explorer --demo to see some.".into()),
    }
}

pub fn draw_empty(app: &App, painter: &mut Painter<'_>, area: Rect) {
    let (theme, (reason, advice), mut area) = (painter.theme, emptiness(app), area.inset().inset());
    area.cut_top(usize::from(area.high() > 6));
    painter.paragraph(&mut area, &reason, theme.strong);
    let explanation = app.jobs.nearest.answer_to(&(app.search(), app.settings.masking.is_on()));
    for reason in explanation.iter().flat_map(|explanation| &explanation.reasons) {
        painter.paragraph(&mut area, &text::sentence(reason), theme.notable);
    }
    painter.paragraph(&mut area, &advice, theme.plain);
    if app.corrections().is_empty() || app.place.pane != Pane::List {
        return;
    }
    area.cut_top(1);
    painter.paragraph(
        &mut area,
        &format!("Did you mean one of these? {} takes it.", app.settings.keymap.key(Action::Open)),
        theme.plain,
    );
    for (index, offer) in app.corrections().iter().enumerate() {
        let mut line = area.cut_top(1);
        let taken = painter.put(&mut line, &format!(" {} ", text::one_line(&offer.label, 60)), theme.accent);
        painter.line(line, &format!(" {}", offer.note), theme.quiet);
        if index == app.correction && !app.bar.is_editing() {
            painter.select(taken);
        }
    }
}

/// The list of the events view, or of the subject's.
pub fn draw(app: &mut App, painter: &mut Painter<'_>, mut area: Rect) {
    let (rows, theme, is_history) = (app.listed(), painter.theme, app.place.pane == Pane::Subject);
    let pane = if is_history { Pane::Subject } else { Pane::List };
    painter.target(area, Target::Pane(pane));
    if rows.is_empty() {
        return draw_empty(app, painter, area);
    }
    let spans_days = app.matches().all.span().is_some_and(|(first, last)| last - first > DAY + HOUR);
    let columns: Vec<Column> = app
        .settings
        .columns
        .iter()
        .filter(|column| !is_history || column.field() != Some(Field::Username))
        .map(|column| if spans_days { column.clone().with_date() } else { column.clone() })
        .collect();
    let columns = columns::fit(&columns, area.wide().saturating_sub(GUTTER + 1));
    let mut titles = area.cut_top(usize::from(area.high() > 2));
    titles.cut_left(GUTTER);
    columns.iter().for_each(|&(column, width)| {
        painter.line(titles.cut_left(width + 1).cut_left(width), column.title(width), theme.strong)
    });

    let mut cursor = if is_history { app.place.history } else { app.place.list };
    let window = cursor.window(&rows, area.high());
    // Rows from an earlier filter say nothing of where the selection will be.
    if app.is_current() {
        *(if is_history { &mut app.place.history } else { &mut app.place.list }) = cursor;
    }
    app.measures.page = area.high();
    for (above, row) in window.into_iter().enumerate() {
        let (whole, event, key) = (area.cut_top(1), app.settings.masking.event(row.event()), row.key());
        let is_marked = row.text(Field::Id).is_some_and(|id| app.settings.notebook.marks.contains_key(&*id));
        let is_in_finding = app.jobs.found.current().is_some_and(|found| found.by_event.contains_key(&key));
        let mut line = whole;
        for (is_set, sign, style) in [
            (above == cursor.above, "▶", theme.accent),
            (is_marked, "*", theme.accent.bold()),
            (is_in_finding, "!", theme.bad),
        ] {
            painter.put(&mut line, if is_set { sign } else { " " }, style);
        }
        for &(column, width) in &columns {
            let cell = text::one_line(&column.cell(&event, width), width);
            let found = app.place.filter.highlights(column.selector.scope.fields(), &cell);
            painter.spans(
                line.cut_left(width + 1),
                marked(&cell, 0..cell.len(), style_of(column, &event, &theme), &found, theme.found),
            );
        }
        painter.target(whole, Target::Event { pane, key, above });
        if above == cursor.above && app.place.pane != Pane::Detail {
            painter.select(whole);
        }
    }
}
