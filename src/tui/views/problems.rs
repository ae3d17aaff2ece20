//! What could not be read, what was left out, and the health of each source.

use crate::{
    source::SourceStatus,
    text,
    tui::{
        action::{ActionSpec, KeyAction},
        component::{Hints, Pointer, Request, Requests, Tab, View},
        shared::Shared,
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter},
        },
    },
};
use ratatui::layout::Rect;

pub static TAB: Tab = Tab::of::<ProblemsView>(
    "Problems",
    ActionSpec::of_view("problems", "! 5", "Problems, and the health of each source"),
);

struct ProblemEntry {
    text: String,
    /// The offending text, if there is any.
    more: String,
    is_fault: bool,
}

fn health(shared: &Shared, source: &SourceStatus) -> ProblemEntry {
    let state = match (source.is_running(), source.is_loading) {
        (true, true) => "loading",
        (true, false) => "working",
        (false, _) => "read to its end",
    };
    let history = source
        .history_from
        .map(|at| format!("; history from {}", shared.settings.context.zone.short(at)))
        .unwrap_or_default();
    let trouble = shared.trouble(source);
    ProblemEntry {
        is_fault: trouble.is_some(),
        text: format!(
            "{}: {}",
            source.name,
            trouble.unwrap_or(format!("{state}{history}"))
        ),
        more: String::new(),
    }
}

fn entries(shared: &Shared) -> Vec<ProblemEntry> {
    let status = &shared.status;
    let remark = |text: String| ProblemEntry {
        text,
        more: String::new(),
        is_fault: false,
    };
    let problems = status.problems.iter().map(|problem| ProblemEntry {
        text: problem.to_string(),
        more: shared.settings.masking.free_text(&problem.excerpt).into(),
        is_fault: true,
    });
    let unlisted =
        Some(status.unreadable.saturating_sub(status.problems.len())).filter(|&count| count > 0);
    let remarks = unlisted
        .map(|count| format!("and {} more", text::grouped(count)))
        .into_iter()
        .chain(status.notices.iter().cloned())
        .chain(status.remarks());
    problems
        .chain(remarks.map(remark))
        .chain(status.sources.iter().map(|source| health(shared, source)))
        .collect()
}

#[derive(Clone, Default)]
struct ProblemsView {
    cursor: Cursor,
}

impl View for ProblemsView {
    fn act(&mut self, action: KeyAction, shared: &Shared) -> Option<Requests> {
        let entries = entries(shared);
        if matches!(action, KeyAction::Copy | KeyAction::CopyEvent) {
            let text = entries
                .get(self.cursor.at)
                .map(|entry| format!("{}\n{}", entry.text, entry.more).trim().into());
            return Some(vec![Request::copy("text", text)]);
        }
        self.cursor
            .step(action.lines(self.cursor.area.height)?, entries.len());
        Some(Vec::new())
    }

    fn point(&mut self, pointer: Pointer, shared: &Shared) -> Requests {
        self.cursor.point(pointer, entries(shared).len());
        Vec::new()
    }

    fn hints(&self) -> Hints {
        &[(KeyAction::Copy, "copy")]
    }

    fn badge(&self, shared: &Shared) -> usize {
        shared.status.unreadable + shared.status.notices.len()
    }

    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, mut area: Rect) {
        let (theme, entries) = (painter.theme, entries(shared));

        let mut below = area.cut_bottom(if area.high() >= 10 {
            (area.high() / 2).min(10)
        } else {
            0
        });
        if !entries.iter().any(|entry| entry.is_fault) {
            painter.line(
                area.cut_top(1).inset(),
                "No problems: every record so far could be read.",
                theme.strong,
            );
        }

        for at in self.cursor.window(entries.len(), area) {
            let (row, entry) = (area.cut_top(1), &entries[at]);
            let mut line = row.inset();
            painter.put(
                &mut line,
                if entry.is_fault { "✗ " } else { "· " },
                if entry.is_fault {
                    theme.bad
                } else {
                    theme.quiet
                },
            );
            painter.line(line, &entry.text, theme.plain);

            if at == self.cursor.at {
                painter.select(row);
            }
        }
        if let Some(entry) = entries
            .get(self.cursor.at)
            .filter(|entry| entry.is_fault || text::width(&entry.text) + 4 > below.wide())
        {
            painter.rule(
                &mut below,
                "In full",
                &format!("{} of {}", self.cursor.at + 1, entries.len()),
                false,
            );
            let mut below = below.inset();
            painter.paragraph(&mut below, &entry.text, theme.strong);
            painter.paragraph(&mut below, &entry.more, theme.plain);
        }
    }
}
