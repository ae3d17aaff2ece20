//! The findings among the matching events, with the selected one explained.

use crate::{
    analysis::findings::{self, Finding, Rule},
    backend::{ByAddress, Selection},
    output::findings::{TITLES, cells},
    store::Key,
    text,
    tui::{
        action::{Action, Spec},
        answers::{Asking, Question, Rest},
        component::{Hints, Pointer, Request, Requests, Selected, Tab, View},
        questions::Found,
        shared::{Pin, Scope, Shared},
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter},
        },
    },
};
use ratatui::{layout::Rect, style::Style};
use std::sync::Arc;

pub static TAB: Tab = Tab::of::<FindingsView>("Findings", Spec::of_view("findings", "f 4", "Findings"));

const RULE_WIDTH: usize = 18;
const COUNT_WIDTH: usize = 7;

/// The findings that concern the matches.
#[derive(Clone, PartialEq)]
struct Listed(Selection, ByAddress<Found>);

impl Question for Listed {
    type Answer = Vec<Finding>;
    const WHAT: &str = "the findings";
    const REST: Rest = Rest::LONG;

    fn answer(&self, _: &Asking) -> anyhow::Result<Vec<Finding>> {
        let Self(selection, found) = self;
        let matching = selection
            .subset
            .of(findings::events_in(&found.findings, &found.events))
            .matching(&selection.filter.expr);
        Ok(findings::concerning(&found.findings, &matching).into_iter().cloned().collect())
    }
}

#[derive(Clone, Default)]
struct FindingsView {
    cursor: Cursor,
    /// What keeps the selected finding selected when others appear.
    chosen: Option<(Rule, Key)>,
}

fn question(shared: &Shared) -> Option<Listed> {
    Some(Listed(shared.selection(), ByAddress(shared.answers.to(&shared.findings_question())?)))
}

fn listed(shared: &Shared) -> Arc<Vec<Finding>> {
    shared.answers.latest_answer::<Listed>().unwrap_or_default()
}

fn identity(finding: &Finding) -> Option<(Rule, Key)> {
    Some((finding.rule, *finding.events.first()?))
}

fn draw_cells(painter: &mut Painter<'_>, row: Rect, cells: [&str; 3], styles: [Style; 3]) {
    let mut line = row.inset();
    painter.line(line.cut_left(RULE_WIDTH), cells[0], styles[0]);
    painter.put_right(&mut line.cut_left(COUNT_WIDTH), cells[1], styles[1]);
    line.cut_left(2);
    painter.line(line, cells[2], styles[2]);
}

impl FindingsView {
    fn step(&mut self, by: isize, shared: &Shared) {
        let listed = listed(shared);
        self.cursor.step(by, listed.len());
        self.chosen = listed.get(self.cursor.at).and_then(identity);
    }
}

impl View for FindingsView {
    fn act(&mut self, action: Action, shared: &Shared) -> Option<Requests> {
        let listed = listed(shared);
        let finding = listed.get(self.cursor.at);
        Some(match action {
            Action::Open => {
                let pin = Pin::Finding {
                    rule: finding?.rule.name(),
                    keys: ByAddress(finding?.events.as_slice().into()),
                };
                vec![Request::List {
                    scope: Scope { pin: Some(pin), ..Scope::default() },
                    selected: None,
                    opens_detail: false,
                }]
            }
            Action::Copy | Action::CopyEvent => vec![Request::copy(
                "finding",
                finding.map(|finding| shared.settings.masking.message(finding)),
            )],
            _ => {
                self.step(action.lines(self.cursor.area.height)?, shared);
                Vec::new()
            }
        })
    }

    fn point(&mut self, pointer: Pointer, shared: &Shared) -> Requests {
        if self.cursor.point(pointer, listed(shared).len()) {
            self.step(0, shared);
        }
        Vec::new()
    }

    fn ask(&mut self, shared: &Shared) {
        shared.answers.want(shared.findings_question());
        question(shared).into_iter().for_each(|question| shared.answers.want(question));
        let moved = self
            .chosen
            .and_then(|_| listed(shared).iter().position(|finding| identity(finding) == self.chosen));
        self.cursor.at = moved.unwrap_or(self.cursor.at);
    }

    /// The badge and the signs in the list need them, but they must not slow a load.
    fn ask_while_hidden(&mut self, shared: &Shared) {
        if shared.summary().is_at_hand && !shared.status.is_loading() {
            self.ask(shared);
        }
    }

    fn is_current(&self, shared: &Shared) -> bool {
        let found = shared.findings_question();
        let is_listed =
            shared.answers.latest::<Listed>().is_some_and(|(asked, _)| asked.0 == shared.selection());
        let is_first =
            |question: Listed| !shared.status.is_running() && !shared.answers.is_settled(&question);
        shared.answers.has_failed(&found)
            || (shared.answers.is_settled(&found) && is_listed && !question(shared).is_some_and(is_first))
    }

    fn hints(&self) -> Hints {
        &[(Action::EditFilter, "filter"), (Action::Open, "events")]
    }

    fn badge(&self, shared: &Shared) -> usize {
        listed(shared).len()
    }

    fn lead(&self, shared: &Shared) -> Option<Selected> {
        Some(Selected::among(&shared.found()?.events, *listed(shared).get(self.cursor.at)?.events.last()?))
    }

    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, mut area: Rect) {
        let (theme, listed, masking) = (painter.theme, listed(shared), &shared.settings.masking);
        if listed.is_empty() {
            let news = match self.is_current(shared) && !shared.is_loading() {
                _ if shared.answers.has_failed(&shared.findings_question()) => {
                    "The findings are not known.".into()
                }
                true => format!("No findings among {}.", text::counted(shared.counts().matches, "event")),
                false => "Looking…".into(),
            };
            area.cut_top(1);
            return painter.paragraph(&mut area.inset().inset(), &news, theme.strong);
        }
        let mut below = area.cut_bottom(if area.high() >= 12 { 6 } else { 0 });
        draw_cells(painter, area.cut_top(usize::from(area.high() > 2)), TITLES, [theme.strong; 3]);
        for at in self.cursor.window(listed.len(), area) {
            let (row, cells) = (area.cut_top(1), cells(&listed[at], masking));
            draw_cells(
                painter,
                row,
                cells.each_ref().map(String::as_str),
                [theme.notable, theme.plain, theme.plain],
            );
            if at == self.cursor.at {
                painter.select(row);
            }
        }
        let finding = &listed[self.cursor.at];
        painter.rule(
            &mut below,
            finding.rule.name(),
            &format!("{} of {}", self.cursor.at + 1, text::grouped(listed.len())),
            false,
        );
        let mut below = below.inset();
        painter.paragraph(&mut below, &masking.message(finding), theme.strong);
        painter.paragraph(&mut below, finding.rule.meaning(), theme.quiet);
    }
}
