//! The findings among the matching events, in groups with one cause, with the selected one explained.

use crate::{
    backend::{ByAddress, Selection},
    event::{Field, Fields},
    filter::{RowKind, Selector, quote_value},
    findings::{self, Finding, FindingGroup, Phrase, Rule},
    output::forms::findings::{TITLES, cells, own_status},
    store::{Key, Rows},
    text,
    tui::{
        action::{ActionSpec, KeyAction},
        actions::{pivot, repair},
        answers::{Asking, Question, Rest},
        component::{Hints, Pointer, Request, Requests, Selected, Tab, View},
        questions::Found,
        shared::{Pin, Shared, ViewScope},
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter},
        },
    },
};
use ratatui::{layout::Rect, style::Style};
use std::sync::Arc;

pub static TAB: Tab = Tab::of::<FindingsView>(
    "Findings",
    ActionSpec::of_view("findings", "f 4", "Findings"),
);

const RULE_WIDTH: usize = 20;
const COUNT_WIDTH: usize = 8;
const STATUS_WIDTH: usize = 20;
/// Up to this many events are named one by one in the command that reopens a finding.
const MAX_NAMED_EVENTS: usize = 100;

/// The groups that concern the matches, worst first.
#[derive(Clone, PartialEq)]
struct ListGroups(Selection, ByAddress<Found>);

impl Question for ListGroups {
    type Answer = Vec<FindingGroup<Finding>>;
    const WHAT: &str = "the findings";
    const REST: Rest = Rest::LONG;

    fn answer(&self, _: &Asking) -> anyhow::Result<Self::Answer> {
        let Self(selection, found) = self;
        let chosen = findings::selected(
            &found.findings,
            &found.events,
            &selection.subset.of(found.asked.clone()),
            &selection.filter,
            &[],
        );
        Ok(findings::grouped(chosen.into_iter().cloned()))
    }
}

/// A line of the list: a group, or one finding of the group that is unfolded.
#[derive(Clone, Copy)]
struct FindingLine<'a> {
    group: &'a FindingGroup<Finding>,
    member: Option<&'a Finding>,
}

impl<'a> FindingLine<'a> {
    fn finding(self) -> &'a Finding {
        self.member.unwrap_or(self.group.first())
    }

    fn identity(self) -> (Arc<str>, Option<Key>) {
        (self.finding().group.clone(), self.member.map(Finding::last))
    }

    fn cells(self, shared: &Shared) -> [String; 4] {
        let (masking, zone) = (&shared.settings.masking, shared.zone());
        match self.member {
            Some(member) => [
                member.rule.name().into(),
                String::new(),
                own_status(member, zone),
                masking.message(&member.message),
            ],
            None => cells(self.group, masking, zone),
        }
    }

    /// A burst or a spike stands for its own events, and any other group for those of all its findings.
    fn events(self) -> ByAddress<[Key]> {
        let is_one = self.member.is_some() || self.finding().rule.is_of_many();
        let mut keys: Vec<Key> = if is_one {
            self.finding().events.to_vec()
        } else {
            self.group
                .iter()
                .flat_map(|finding| finding.events.clone())
                .collect()
        };
        keys.sort_unstable();
        keys.dedup();
        ByAddress(keys.into())
    }

    /// Returns a filter for the events with `keys`, in their own tenant.
    fn as_filter(self, keys: &[Key], shared: &Shared) -> String {
        let events = shared
            .found()
            .map(|found| found.events.with_keys(keys))
            .unwrap_or_default();
        let filter = self.filter_in_any_tenant(keys, &events, shared);
        pivot::within_tenant_of_any(filter, &events, shared)
    }

    fn filter_in_any_tenant(self, keys: &[Key], events: &Rows, shared: &Shared) -> String {
        if (1..=MAX_NAMED_EVENTS).contains(&events.len()) && events.len() == keys.len() {
            let ids: Option<Vec<String>> = events
                .iter()
                .map(|event| Some(quote_value(&event.text(Field::Id)?)))
                .collect();
            if let Some(ids) = ids {
                return format!("id={}", ids.join(","));
            }
        }
        let [from, to] = [keys.first(), keys.last()]
            .map(|key| shared.zone().rfc3339(key.map_or(0, |key| key.time)));
        match &self.finding().cause.source {
            Phrase::Value(field, value) => {
                format!(
                    "{} time>={from} time<={to}",
                    Selector::of(*field).term_for(Some(value), None)
                )
            }
            Phrase::Words(_) => format!("time>={from} time<={to}"),
        }
    }
}

#[derive(Clone, Default)]
struct FindingsView {
    cursor: Cursor,
    /// What keeps the selected line selected when others appear.
    chosen: Option<(Arc<str>, Option<Key>)>,
    unfolded: Option<Arc<str>>,
}

fn question(shared: &Shared) -> Option<ListGroups> {
    Some(ListGroups(
        shared.selection(),
        ByAddress(shared.answers.to(&shared.findings_question())?),
    ))
}

fn groups(shared: &Shared) -> Arc<Vec<FindingGroup<Finding>>> {
    shared
        .answers
        .latest_answer::<ListGroups>()
        .unwrap_or_default()
}

fn draw_cells(painter: &mut Painter<'_>, row: Rect, cells: [&str; 4], styles: [Style; 4]) {
    let mut line = row.inset();
    painter.line(line.cut_left(RULE_WIDTH), cells[0], styles[0]);
    painter.put_right(&mut line.cut_left(COUNT_WIDTH), cells[1], styles[1]);
    line.cut_left(2);
    // A narrow screen has room for the first words of the status only, and tells the rest below.
    let word = cells[2]
        .split(' ')
        .next()
        .filter(|word| *word != "put")
        .unwrap_or("closed");
    let status = if row.wide() >= 110 {
        text::pad(cells[2], STATUS_WIDTH)
    } else {
        text::pad(word, "closed".len())
    };
    painter.put(&mut line, &format!("{status} "), styles[2]);
    painter.line(line, cells[3], styles[3]);
}

impl FindingsView {
    fn lines<'a>(&self, groups: &'a [FindingGroup<Finding>]) -> Vec<FindingLine<'a>> {
        let of_group = |group: &'a FindingGroup<Finding>| {
            let is_unfolded =
                self.unfolded.as_ref() == Some(&group.first().group) && group.findings.len() > 1;
            let members = group
                .iter()
                .take_while(move |_| is_unfolded)
                .filter(|finding| !finding.rule.is_of_many());
            [None]
                .into_iter()
                .chain(members.map(Some))
                .map(move |member| FindingLine { group, member })
        };
        groups.iter().flat_map(of_group).collect()
    }

    fn step(&mut self, by: isize, lines: &[FindingLine<'_>]) {
        self.cursor.step(by, lines.len());
        self.chosen = lines.get(self.cursor.at).map(|line| line.identity());
    }

    fn draw_line(
        &self,
        shared: &Shared,
        painter: &mut Painter<'_>,
        row: Rect,
        line: FindingLine<'_>,
    ) {
        let (theme, mut cells) = (painter.theme, line.cells(shared));
        let sign = match line.member {
            Some(_) => "    ",
            None if line.group.findings.len() == 1 => "  ",
            None if self.unfolded.as_ref() == Some(&line.finding().group) => "▾ ",
            None => "▸ ",
        };
        cells[0].insert_str(0, sign);
        let is_open = line
            .member
            .map_or(line.group.resolved().is_none(), Finding::is_open);
        let styles = [
            theme.notable,
            theme.plain,
            if is_open { theme.bad } else { theme.quiet },
            theme.plain,
        ];
        draw_cells(painter, row, cells.each_ref().map(String::as_str), styles);
    }
}

impl View for FindingsView {
    fn act(&mut self, action: KeyAction, shared: &Shared) -> Option<Requests> {
        let groups = groups(shared);
        let lines = self.lines(&groups);
        let line = lines.get(self.cursor.at).copied();
        match action {
            KeyAction::Open => {
                let (keys, rule) = (line?.events(), line?.finding().rule);
                let pin = Pin::Finding {
                    rule: rule.name(),
                    filter: line?.as_filter(&keys, shared),
                    keys,
                    is_burst: rule == Rule::Burst,
                };
                return Some(vec![Request::List {
                    scope: ViewScope {
                        pin: Some(pin),
                        ..ViewScope::default()
                    },
                    selected: None,
                    opens_detail: false,
                }]);
            }
            KeyAction::RepairList => {
                let burst = line
                    .map(|line| FindingLine {
                        member: None,
                        ..line
                    })
                    .filter(|line| line.finding().rule == Rule::Burst);
                return Some(vec![burst.map_or_else(
                    || repair::not_a_burst(shared),
                    |burst| repair::ask(burst.events(), shared),
                )]);
            }
            KeyAction::Copy | KeyAction::CopyEvent => {
                return Some(vec![Request::copy(
                    "finding",
                    line.map(|line| line.cells(shared)[3].clone()),
                )]);
            }
            KeyAction::Left | KeyAction::Right | KeyAction::Fold => {
                let group = line?.finding().group.clone();
                let unfolds = action == KeyAction::Right
                    || (action == KeyAction::Fold && self.unfolded.as_ref() != Some(&group));
                (self.unfolded, self.chosen) =
                    (unfolds.then(|| group.clone()), Some((group, None)));
            }
            _ => self.step(action.lines(self.cursor.area.height)?, &lines),
        }
        Some(Vec::new())
    }

    fn point(&mut self, pointer: Pointer, shared: &Shared) -> Requests {
        let groups = groups(shared);
        let lines = self.lines(&groups);
        if self.cursor.point(pointer, lines.len()) {
            self.step(0, &lines);
        }
        Vec::new()
    }

    fn ask(&mut self, shared: &Shared) {
        shared.answers.want(shared.findings_question());
        question(shared)
            .into_iter()
            .for_each(|question| shared.answers.want(question));
        let moved = self.chosen.as_ref().and_then(|chosen| {
            self.lines(&groups(shared))
                .iter()
                .position(|line| line.identity() == *chosen)
        });
        self.cursor.at = moved.unwrap_or(self.cursor.at);
    }

    /// The badge and the signs in the list need them, but they must slow neither a load nor the typing of a filter.
    fn ask_while_hidden(&mut self, shared: &Shared) {
        let serves_every_filter = shared.findings_question().0.is_none();
        if serves_every_filter && !shared.status.is_loading() {
            shared.answers.want(shared.findings_question());
            let listed = question(shared).filter(|_| !shared.typing.is_open());
            listed
                .into_iter()
                .for_each(|question| shared.answers.want(question));
        }
    }

    fn is_current(&self, shared: &Shared) -> bool {
        let found = shared.findings_question();
        let is_listed = shared
            .answers
            .latest::<ListGroups>()
            .is_some_and(|(asked, _)| asked.0 == shared.selection());
        let is_behind = |question: ListGroups| {
            !shared.status.is_running() && !shared.answers.is_settled(&question)
        };
        shared.answers.has_failed(&found)
            || (shared.answers.is_settled(&found)
                && is_listed
                && !question(shared).is_some_and(is_behind))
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

    fn badge(&self, shared: &Shared) -> usize {
        groups(shared).len()
    }

    fn lead(&self, shared: &Shared) -> Option<Selected> {
        Some(Selected::among(
            &shared.found()?.events,
            self.lines(&groups(shared))
                .get(self.cursor.at)?
                .finding()
                .last(),
        ))
    }

    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, mut area: Rect) {
        let (theme, groups) = (painter.theme, groups(shared));
        let lines = self.lines(&groups);
        if lines.is_empty() {
            let news = match self.is_current(shared) && !shared.is_loading() {
                _ if shared.answers.has_failed(&shared.findings_question()) => {
                    "The findings are not known.".into()
                }
                true if shared.scope.filter.reads_computed() => "No finding matches.".into(),
                true => format!(
                    "No findings among {}.",
                    text::counted(shared.counts().matches, "event")
                ),
                false => "Looking…".into(),
            };
            area.cut_top(1);
            return painter.paragraph(&mut area.inset().inset(), &news, theme.strong);
        }
        let mut below = area.cut_bottom(if area.high() >= 12 {
            area.high().saturating_sub(lines.len() + 2).max(7)
        } else {
            0
        });
        draw_cells(
            painter,
            area.cut_top(usize::from(area.high() > 2)),
            TITLES,
            [theme.strong; 4],
        );
        for at in self.cursor.window(lines.len(), area) {
            let row = area.cut_top(1);
            self.draw_line(shared, painter, row, lines[at]);
            if at == self.cursor.at {
                painter.select(row);
            }
        }
        let (line, [rule, _, status, message]) =
            (lines[self.cursor.at], lines[self.cursor.at].cells(shared));
        painter.rule(
            &mut below,
            &format!("{rule} · {status}"),
            &format!("{} of {}", self.cursor.at + 1, text::grouped(lines.len())),
            false,
        );
        let mut below = below.inset();
        painter.paragraph(&mut below, &message, theme.strong);
        painter.paragraph(&mut below, line.finding().rule.meaning(), theme.quiet);
    }
}
