//! The Findings view: what the rules found among the matching events, with the selected line explained.
//!
//! A *finding* is something suspicious that a rule has detected. Findings with one cause form a *group*,
//! which is one line until it is unfolded. Detecting findings and grouping those that match the filter
//! are separate questions, so a new filter usually repeats only the cheap second step.

mod line;

use crate::{
    backend::{ByPointer, Selection},
    filter::RowKind,
    findings::{self, Finding, FindingGroup, Rule},
    output::forms::findings::GROUP_TITLES,
    text,
    tui::{
        action::{ActionSpec, KeyAction},
        actions::repair,
        answers::{Question, QuestionContext, RefreshDelay},
        component::{Hints, MouseInput, Request, Requests, SelectedEvent, Tab, View},
        questions::IndexedFindings,
        shared::{PinnedEvents, SharedState, ViewScope},
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter, PaneFocus, cut_optional_line},
        },
    },
};
use line::{FindingCells, FindingLine, FindingLineId};
use ratatui::{layout::Rect, style::Style};
use std::sync::Arc;

/// The tab that shows this view.
pub static TAB: Tab = Tab::for_view::<FindingsView>(
    "Findings",
    ActionSpec::for_view("findings", "f 4", "Findings"),
);

const RULE_WIDTH: usize = 20;
const COUNT_WIDTH: usize = 8;
const STATUS_WIDTH: usize = 20;
const MIN_WIDTH_FOR_FULL_STATUS: usize = 110;
const MIN_HEIGHT_FOR_HEADER: usize = 3;
const MIN_HEIGHT_FOR_EXPLANATION: usize = 12;
const MIN_EXPLANATION_HEIGHT: usize = 7;

/// Asks for the groups of findings that concern `selection`, worst first.
#[derive(Clone, PartialEq)]
struct ListGroups {
    selection: Selection,
    found: ByPointer<IndexedFindings>,
}

impl ListGroups {
    /// Returns the question for the current filter, or `None` until the findings have been detected.
    fn current(shared: &SharedState) -> Option<Self> {
        Some(Self {
            selection: shared.selection(),
            found: ByPointer(shared.answers.get(&shared.findings_question())?),
        })
    }
}

impl Question for ListGroups {
    type Answer = Vec<FindingGroup<Finding>>;
    const DESCRIPTION: &str = "the findings";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::LONG;

    fn answer(&self, _: &QuestionContext) -> anyhow::Result<Self::Answer> {
        let Self { selection, found } = self;
        let matching = findings::select(
            &found.findings,
            &found.events,
            &selection.subset.restrict(found.events_in_period.clone()),
            &selection.filter,
            &[],
        );
        Ok(findings::group_by_cause(matching.into_iter().cloned()))
    }
}

fn latest_groups(shared: &SharedState) -> Arc<Vec<FindingGroup<Finding>>> {
    let groups = shared.answers.latest_answer::<ListGroups>();
    groups.unwrap_or_default()
}

#[derive(Clone, Default)]
struct FindingsView {
    cursor: Cursor,
    /// The selected line, which stays selected when others appear above it.
    selected_id: Option<FindingLineId>,
    /// The one group whose members are listed.
    unfolded_group: Option<Arc<str>>,
}

impl FindingsView {
    fn is_unfolded(&self, group: &FindingGroup<Finding>) -> bool {
        self.unfolded_group.as_ref() == Some(&group.first().group)
    }

    fn lines<'a>(&self, groups: &'a [FindingGroup<Finding>]) -> Vec<FindingLine<'a>> {
        let mut lines = Vec::new();
        for group in groups {
            lines.push(FindingLine::for_group(group));
            if self.is_unfolded(group) && group.findings.len() > 1 {
                // A burst or a spike is already shown by its group's line.
                for member in group.iter().filter(|member| !member.rule.is_aggregate()) {
                    lines.push(FindingLine {
                        group,
                        member: Some(member),
                    });
                }
            }
        }
        lines
    }

    fn step(&mut self, distance: isize, lines: &[FindingLine<'_>]) {
        self.cursor.step(distance, lines.len());
        self.selected_id = lines.get(self.cursor.selected).map(|line| line.id());
    }

    /// Folds, unfolds or toggles the group of `line`, and selects the group's line.
    fn fold(&mut self, action: KeyAction, line: FindingLine<'_>) {
        let group = line.finding().group.clone();
        let unfolds = match action {
            KeyAction::Right => true,
            KeyAction::Fold => self.unfolded_group.as_ref() != Some(&group),
            _ => false,
        };
        self.unfolded_group = unfolds.then(|| group.clone());
        self.selected_id = Some(FindingLineId {
            group,
            member: None,
        });
    }

    fn empty_message(&self, shared: &SharedState) -> String {
        if shared.answers.has_failed(&shared.findings_question()) {
            "The findings are not known.".into()
        } else if !self.has_answers(shared) || shared.is_loading() {
            "Looking…".into()
        } else if shared.scope.filter.reads_computed() {
            "No finding matches.".into()
        } else {
            let events = text::format_count(shared.counts().matches, "event");
            format!("No findings among {events}.")
        }
    }

    fn draw_line(
        &self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        row: Rect,
        line: FindingLine<'_>,
    ) {
        let prefix = if line.member.is_some() {
            "    "
        } else if line.group.findings.len() == 1 {
            "  "
        } else if self.is_unfolded(line.group) {
            "▾ "
        } else {
            "▸ "
        };
        let mut cells = line.cells(shared);
        cells.rule.insert_str(0, prefix);

        let theme = painter.theme;
        let styles = FindingStyles {
            rule: theme.notable,
            status: if line.is_open() {
                theme.bad
            } else {
                theme.quiet
            },
            other: theme.plain,
        };
        draw_cells(painter, row, &cells, styles);
    }

    /// Draws the selected line in full, and what its rule means. `lines` must not be empty.
    fn draw_explanation(
        &self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        mut area: Rect,
        lines: &[FindingLine<'_>],
    ) {
        let theme = painter.theme;
        let line = lines[self.cursor.selected];
        let cells = line.cells(shared);
        let title = format!("{} · {}", cells.rule, cells.status);
        let position = format!(
            "{} of {}",
            self.cursor.selected + 1,
            text::format_number(lines.len())
        );
        painter.title_bar(&mut area, &title, &position, PaneFocus::Unfocused);

        let mut area = area.inset();
        painter.write_paragraph(&mut area, &cells.message, theme.strong);
        painter.write_paragraph(&mut area, line.finding().rule.description(), theme.quiet);
    }
}

/// Returns a request to list exactly the events of `line`.
fn list_events(line: FindingLine<'_>, shared: &SharedState) -> Request {
    let keys = line.event_keys();
    let rule = line.finding().rule;
    let pin = PinnedEvents::Finding {
        rule: rule.name(),
        filter: line.to_filter(&keys, shared),
        keys,
        is_burst: rule == Rule::Burst,
    };
    Request::ListEvents {
        scope: ViewScope {
            pin: Some(pin),
            ..ViewScope::default()
        },
        selected: None,
        opens_detail: false,
    }
}

/// Returns a request for the repair list of the burst that `line` belongs to, or a warning if none.
fn request_repair_list(line: Option<FindingLine<'_>>, shared: &SharedState) -> Request {
    match line.map(|line| FindingLine::for_group(line.group)) {
        Some(group) if group.finding().rule == Rule::Burst => {
            repair::ask_for_file(group.event_keys(), shared)
        }
        _ => repair::warn_not_a_burst(shared),
    }
}

#[derive(Clone, Copy)]
struct FindingStyles {
    rule: Style,
    status: Style,
    other: Style,
}

fn draw_header(painter: &mut Painter<'_>, row: Rect) {
    let strong = painter.theme.strong;
    let styles = FindingStyles {
        rule: strong,
        status: strong,
        other: strong,
    };
    draw_cells(painter, row, &GROUP_TITLES.map(String::from).into(), styles);
}

fn draw_cells(painter: &mut Painter<'_>, row: Rect, cells: &FindingCells, styles: FindingStyles) {
    let status = if row.width_usize() >= MIN_WIDTH_FOR_FULL_STATUS {
        text::pad(&cells.status, STATUS_WIDTH)
    } else {
        text::pad(short_status(&cells.status), "closed".len())
    };

    let mut line = row.inset();
    painter.write_line(line.cut_left(RULE_WIDTH), &cells.rule, styles.rule);
    painter.write_right(&mut line.cut_left(COUNT_WIDTH), &cells.count, styles.other);
    line.cut_left(2);
    painter.write_left(&mut line, &format!("{status} "), styles.status);
    painter.write_line(line, &cells.message, styles.other);
}

/// Returns one word for a status, for a narrow screen. The explanation below the list has the rest.
fn short_status(status: &str) -> &str {
    match status.split(' ').next() {
        // The first word of "put right" means nothing alone.
        Some("put") | None => "closed",
        Some(word) => word,
    }
}

impl View for FindingsView {
    fn handle_action(&mut self, action: KeyAction, shared: &SharedState) -> Option<Requests> {
        let groups = latest_groups(shared);
        let lines = self.lines(&groups);
        let line = lines.get(self.cursor.selected).copied();

        let requests = match action {
            KeyAction::Open => vec![list_events(line?, shared)],
            KeyAction::RepairList => vec![request_repair_list(line, shared)],
            KeyAction::Copy | KeyAction::CopyEvent => {
                let message = line.map(|line| line.cells(shared).message);
                vec![Request::copy("finding", message)]
            }
            KeyAction::Left | KeyAction::Right | KeyAction::Fold => {
                self.fold(action, line?);
                Vec::new()
            }
            _ => {
                self.step(action.line_delta(self.cursor.area.height)?, &lines);
                Vec::new()
            }
        };
        Some(requests)
    }

    fn handle_mouse(&mut self, mouse: MouseInput, shared: &SharedState) -> Requests {
        let groups = latest_groups(shared);
        let lines = self.lines(&groups);
        if self.cursor.handle_mouse(mouse, lines.len()) {
            self.step(0, &lines);
        }
        Vec::new()
    }

    fn request_answers(&mut self, shared: &SharedState) {
        shared.answers.request(shared.findings_question());
        if let Some(question) = ListGroups::current(shared) {
            shared.answers.request(question);
        }

        if let Some(selected_id) = &self.selected_id {
            let groups = latest_groups(shared);
            let lines = self.lines(&groups);
            if let Some(index) = lines.iter().position(|line| line.id() == *selected_id) {
                self.cursor.selected = index;
            }
        }
    }

    /// The badge and the signs in the list of events need the findings too, but finding them must slow
    /// neither a load nor the typing of a filter.
    fn request_answers_while_hidden(&mut self, shared: &SharedState) {
        let question = shared.findings_question();
        let serves_every_filter = question.0.is_none();
        if !serves_every_filter || shared.status.is_loading() {
            return;
        }

        shared.answers.request(question);
        if !shared.filter_bar.is_open()
            && let Some(question) = ListGroups::current(shared)
        {
            shared.answers.request(question);
        }
    }

    fn has_answers(&self, shared: &SharedState) -> bool {
        let answers = &shared.answers;
        let findings_question = shared.findings_question();
        if answers.has_failed(&findings_question) {
            return true;
        }

        let lists_current_filter = answers
            .latest::<ListGroups>()
            .is_some_and(|(question, _)| question.selection == shared.selection());
        // While a source is running, new findings keep arriving, so slightly older groups will do.
        let is_behind = !shared.status.is_running()
            && ListGroups::current(shared).is_some_and(|question| !answers.is_settled(&question));
        answers.is_settled(&findings_question) && lists_current_filter && !is_behind
    }

    fn hints(&self) -> Hints {
        &[
            (KeyAction::EditFilter, "filter"),
            (KeyAction::Open, "events"),
            (KeyAction::Left, "fold"),
            (KeyAction::RepairList, "repair list"),
        ]
    }

    fn row_kind(&self) -> RowKind {
        RowKind::Finding
    }

    fn badge(&self, shared: &SharedState) -> usize {
        latest_groups(shared).len()
    }

    fn event_for_next_view(&self, shared: &SharedState) -> Option<SelectedEvent> {
        let found = shared.latest_findings()?;
        let groups = latest_groups(shared);
        let line = *self.lines(&groups).get(self.cursor.selected)?;
        Some(SelectedEvent::new(
            &found.events,
            line.finding().last_event(),
        ))
    }

    fn draw(&mut self, shared: &SharedState, painter: &mut Painter<'_>, mut area: Rect) {
        let groups = latest_groups(shared);
        let lines = self.lines(&groups);
        if lines.is_empty() {
            area.cut_top(1);
            let message = self.empty_message(shared);
            painter.write_paragraph(&mut area.inset().inset(), &message, painter.theme.strong);
            return;
        }

        let explanation_height = if area.height_usize() >= MIN_HEIGHT_FOR_EXPLANATION {
            // The list also has its header, and a blank line after it.
            let unused_by_list = area.height_usize().saturating_sub(lines.len() + 2);
            unused_by_list.max(MIN_EXPLANATION_HEIGHT)
        } else {
            0
        };
        let explanation_area = area.cut_bottom(explanation_height);

        draw_header(painter, cut_optional_line(&mut area, MIN_HEIGHT_FOR_HEADER));
        for index in self.cursor.scroll_into_view(lines.len(), area) {
            let row = area.cut_top(1);
            self.draw_line(shared, painter, row, lines[index]);
            if index == self.cursor.selected {
                painter.highlight(row);
            }
        }
        self.draw_explanation(shared, painter, explanation_area, &lines);
    }
}
