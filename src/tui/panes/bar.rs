//! The filter bar, with its complaints and its completions.

use crate::{
    filter::Error,
    text,
    tui::{
        app::App,
        keymap::Action,
        paint::{Cut, Painter, Target},
    },
};
use ratatui::layout::Rect;

/// What is wrong with the text in the bar.
fn complaint(app: &App) -> Option<Error> {
    let error = app.bar.editing.as_ref().and_then(|editing| editing.error.clone());
    let is_loaded = !app.snapshot.status.is_loading() || app.snapshot.all.version > 0;
    error.or_else(|| {
        Some(app.place.filter.unknown_field(&app.snapshot.status.fields).filter(|_| is_loaded)?.error)
    })
}

/// While the filter is edited this is drawn over the tabs, so that the panes do not jump.
pub fn draw_complaint(app: &App, painter: &mut Painter<'_>, area: &mut Rect) {
    if let Some(error) = complaint(app).filter(|_| !app.bar.is_editing()) {
        painter.line(area.cut_top(1).inset(), &error.message, painter.theme.bad);
    }
    let filter = &app.place.filter;
    let missing = app.jobs.without_changes.current().filter(|_| filter.reads_changes());
    let partial = missing.and_then(|&count| crate::output::remarks::on_missing_changes(count));
    for remark in filter.remarks().iter().chain(&partial).filter(|_| !app.bar.is_editing()).take(2) {
        painter.line(area.cut_top(usize::from(area.high() > 8)).inset(), remark, painter.theme.notable);
    }
}

fn holding(app: &App) -> Option<String> {
    let (arrival, newest) =
        app.held_at.filter(|_| app.snapshot.status.is_running() || app.paused_at.is_some())?;
    let news = text::grouped(
        app.matches().unpaused.count_news(app.paused_at.unwrap_or(arrival).min(arrival), newest),
    );
    let word = if app.paused_at.is_some() { "paused" } else { "held" };
    Some(format!(" {word} · {news} new · {} resumes", app.settings.keymap.key(Action::Last)))
}

/// The completions fall over the top of `below`.
pub fn draw(app: &App, painter: &mut Painter<'_>, area: Rect, below: Rect) {
    let (theme, mut line) = (painter.theme, area.inset());
    painter.target(area, Target::Action(Action::EditFilter));
    if let Some(holding) = holding(app).filter(|_| !app.bar.is_editing() && area.wide() >= 40) {
        let taken = painter.put_right(&mut line, &holding, theme.notable);
        painter.target(taken, Target::Action(Action::Last));
    }
    if let Some(pin) = &app.place.pin {
        painter.put(&mut line, &format!("[{}] ", pin.label()), theme.notable);
    }
    painter.put(&mut line, "/ ", theme.accent.bold());
    let Some(editing) = &app.bar.editing else {
        return match app.settings.masking.filter(&app.place.filter) {
            text if text.is_empty() => painter.line(line, "no filter", theme.quiet),
            text => painter.line(line, &text, theme.strong),
        };
    };
    let (offers, error) = (app.offers(), complaint(app));
    // What is still being completed is no mistake yet.
    let error = error.filter(|_| offers.is_empty());
    let start = error.as_ref().map(|error| error.span.start).or(offers.first().map(|offer| offer.span.start));
    let column = painter.editor(
        line,
        &editing.editor,
        error.as_ref().map(|error| error.span.clone()),
        start.unwrap_or(0),
    );
    let mut under = Rect { y: area.bottom(), height: below.bottom().saturating_sub(area.bottom()), ..area };
    if let Some(error) = error {
        let (mut line, message) = (under.cut_top(1), text::one_line(&error.message, 400));
        painter.fill(line, " ", theme.plain);
        let mut before = line.cut_left(column.into());
        painter.put(&mut line, "^ ", theme.bad);
        if text::width(&message) > line.wide() && before.wide() > line.wide() {
            painter.put_right(&mut before, &format!("{message} "), theme.bad);
        } else {
            painter.line(line, &message, theme.bad);
        }
    }
    let widest = offers
        .iter()
        .map(|offer| {
            text::width(&text::one_line(&offer.label, 60)) + text::width(&text::one_line(&offer.note, 30)) + 5
        })
        .max();
    let width = widest.unwrap_or(0);
    under.cut_left(usize::from(column.saturating_sub(2)).min(under.wide().saturating_sub(width + 2)));
    let mut menu = under.cut_left(width + 2).cut_top(offers.len() + usize::from(!offers.is_empty()));
    painter.fill(menu, " ", theme.plain);
    let (mut left, mut right) = (menu.cut_left(1), menu.cut_right(1));
    for (area, symbol) in [
        (left, "│"),
        (right, "│"),
        (left.cut_bottom(1), "╰"),
        (right.cut_bottom(1), "╯"),
        (menu.cut_bottom(1), "─"),
    ] {
        painter.fill(area, symbol, theme.accent);
    }
    for (index, offer) in offers.iter().enumerate() {
        let row = menu.cut_top(1);
        let mut line = row.inset();
        painter.put_right(&mut line, &text::one_line(&offer.note, 30), theme.quiet);
        painter.line(line, &offer.label, theme.plain);
        painter.target(row, Target::Choice(index));
        if editing.offer == Some(index) {
            painter.select(row);
        }
    }
}
