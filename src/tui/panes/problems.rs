//! What could not be read, what was left out, and the health of each source.

use super::status::trouble;
use crate::{
    source::SourceStatus,
    text,
    tui::{
        app::App,
        paint::{Cut, Painter, Target},
        place::Pane,
    },
};
use ratatui::layout::Rect;

pub struct Entry {
    pub text: String,
    /// The offending text, if there is any.
    pub more: String,
    is_fault: bool,
}

fn health(app: &App, source: &SourceStatus) -> Entry {
    let state = match (source.is_running(), source.is_loading) {
        (true, true) => "loading",
        (true, false) => "working",
        (false, _) => "read to its end",
    };
    let history = source
        .history_from
        .map(|at| format!("; history from {}", app.settings.context.zone.short(at)))
        .unwrap_or_default();
    let trouble = trouble(app, source);
    Entry {
        is_fault: trouble.is_some(),
        text: format!("{}: {}", source.name, trouble.unwrap_or(format!("{state}{history}"))),
        more: String::new(),
    }
}

pub fn entries(app: &App) -> Vec<Entry> {
    let status = &app.snapshot.status;
    let remark = |text: String| Entry { text, more: String::new(), is_fault: false };
    let problems = status.problems.iter().map(|problem| Entry {
        text: problem.to_string(),
        more: app.settings.masking.free_text(&problem.excerpt).into(),
        is_fault: true,
    });
    let unlisted = Some(status.unreadable.saturating_sub(status.problems.len())).filter(|&count| count > 0);
    let remarks = unlisted
        .map(|count| format!("and {} more", text::grouped(count)))
        .into_iter()
        .chain(status.notices.iter().cloned())
        .chain(status.remarks());
    problems
        .chain(remarks.map(remark))
        .chain(status.sources.iter().map(|source| health(app, source)))
        .collect()
}

pub fn draw(app: &mut App, painter: &mut Painter<'_>, mut area: Rect) {
    let (theme, entries) = (painter.theme, entries(app));
    painter.target(area, Target::Pane(Pane::Problems));
    let mut below = area.cut_bottom(if area.high() >= 10 { (area.high() / 2).min(10) } else { 0 });
    if !entries.iter().any(|entry| entry.is_fault) {
        painter.line(
            area.cut_top(1).inset(),
            "No problems: every record so far could be read.",
            theme.strong,
        );
    }
    app.measures.page = area.high();
    for at in app.place.problem.window(entries.len(), area.high()) {
        let (row, entry) = (area.cut_top(1), &entries[at]);
        let mut line = row.inset();
        painter.put(
            &mut line,
            if entry.is_fault { "✗ " } else { "· " },
            if entry.is_fault { theme.bad } else { theme.quiet },
        );
        painter.line(line, &entry.text, theme.plain);
        painter.target(row, Target::Line(Pane::Problems, at));
        if at == app.place.problem.at {
            painter.select(row);
        }
    }
    if let Some(entry) = entries
        .get(app.place.problem.at)
        .filter(|entry| entry.is_fault || text::width(&entry.text) + 4 > below.wide())
    {
        painter.rule(
            &mut below,
            "In full",
            &format!("{} of {}", app.place.problem.at + 1, entries.len()),
            false,
        );
        let mut below = below.inset();
        painter.paragraph(&mut below, &entry.text, theme.strong);
        painter.paragraph(&mut below, &entry.more, theme.plain);
    }
}
