//! One person: where each consent stood at an instant, how it got there, and their events.

mod history;
mod lanes;

use crate::{
    backend::ByAddress,
    consent::identity::subject::Whom,
    event::time::Millis,
    output::{
        forms::state::RecordColumn,
        warnings::{caveats::incompleteness, doubts},
    },
    store::{Key, Row, Rows, Sequence},
    text,
    tui::{
        action::{ActionSpec, KeyAction},
        actions::pivot,
        component::{
            Gesture, Hints, Pointer, Request, Requests, Selected, Tab, View, ViewedPerson,
        },
        shared::Shared,
        widgets::{
            detail::DetailPane,
            event_list::{EventList, EventListStyle},
            paint::{Cut, Painter},
            split::SplitPane,
        },
    },
};
use history::{EventsOf, HistoryOf, PersonEvents, SubjectHistory};
use ratatui::layout::Rect;
use std::sync::Arc;

pub static TAB: Tab = Tab::of::<SubjectView>(
    "Subject",
    ActionSpec::of_view("subject", "s 3", "Subject: this person's history and state"),
);

#[derive(Clone, Default)]
struct SubjectView {
    whom: Option<Whom>,
    list: EventList,
    /// The instant of their state, where it is not that of the selected event.
    instant: Option<Millis>,
    lanes: lanes::Drawn,
    detail: DetailPane,
    split: SplitPane,
}

fn caveat(history: &SubjectHistory, span: (Millis, Millis), shared: &Shared) -> String {
    let midway = if history.lanes.iter().any(|lane| lane.starts_midway) {
        " * History starts midway."
    } else {
        ""
    };
    let hidden = if history.hidden > 0 {
        format!(
            " The filter hides {}.",
            text::counted(history.hidden, "consent")
        )
    } else {
        String::new()
    };
    format!(
        "Loaded events cover {}. No record means unknown.{midway}{hidden}",
        shared.zone().period(span)
    )
}

/// Takes the lines that it needs off `area`, and leaves at least `kept`.
fn draw_doubts(painter: &mut Painter<'_>, area: &mut Rect, history: &SubjectHistory, kept: usize) {
    let mut room = area.inset().cut_top(area.high().saturating_sub(kept));
    let before = room.high();
    for lane in &history.lanes {
        for doubt in &lane.doubts {
            painter.paragraph(
                &mut room,
                &format!("? {}, {doubt}", lane.cells[RecordColumn::Purpose as usize]),
                painter.theme.bad,
            );
        }
    }
    area.cut_top(before - room.high());
}

impl SubjectView {
    fn events(&self, shared: &Shared) -> Option<Arc<PersonEvents>> {
        shared.answers.to(&EventsOf(self.whom.clone()?))
    }

    fn rows(&self, shared: &Shared) -> Rows {
        self.events(shared)
            .map(|events| events.own.clone())
            .unwrap_or_default()
    }

    fn listed(&self, shared: &Shared) -> Sequence {
        Sequence::by_time(self.rows(shared))
    }

    /// `None` for now.
    fn instant(&self) -> Option<Millis> {
        self.instant.or(self
            .list
            .anchor
            .map(|key| key.time)
            .filter(|&time| time != Key::UNTIMED))
    }

    fn history_question(&self, shared: &Shared) -> Option<HistoryOf> {
        let (person, filter) = (ByAddress(self.events(shared)?), shared.scope.filter.clone());
        Some(HistoryOf {
            person,
            at: self.instant(),
            filter,
            is_masking: shared.settings.masking.is_on(),
        })
    }

    fn history(&self, shared: &Shared) -> Option<Arc<SubjectHistory>> {
        let (asked, history) = shared.answers.latest::<HistoryOf>()?;
        asked
            .may_stand_for(&self.history_question(shared)?)
            .then_some(history)
    }

    fn step(&mut self, by: isize, shared: &Shared) {
        self.list.step(&self.listed(shared), by);
        self.instant = None;
    }

    fn step_in_time(&mut self, by: isize, shared: &Shared) {
        let Some((first, last)) = shared.summary().span else {
            return;
        };
        let from = self.instant().unwrap_or(last).clamp(first, last);
        self.go_to_time(
            (from + by as Millis * self.lanes.step.max(1)).clamp(first, last),
            shared,
        );
    }

    fn open_detail(&self, shared: &Shared) -> Request {
        let selected = self.selected(shared);
        match pivot::scope_of(KeyAction::SameSubject, selected.as_ref(), shared) {
            Ok(scope) => Request::List {
                scope,
                selected: selected.map(|selected| selected.key),
                opens_detail: true,
            },
            Err(reason) => Request::warn(reason),
        }
    }

    fn draw_title(
        &self,
        shared: &Shared,
        painter: &mut Painter<'_>,
        area: &mut Rect,
        history: &SubjectHistory,
    ) {
        let (theme, mut title) = (painter.theme, area.cut_top(1).inset());
        let name = self.events(shared).and_then(|events| {
            Some(doubts::identity(
                events.identity.as_ref()?,
                &shared.settings.masking,
            ))
        });
        let at = if self.instant().is_some() {
            shared.zone().long(history.at)
        } else {
            "now".into()
        };
        painter.put_right(&mut title, &format!(" as of {at}"), theme.strong);
        painter.line(title, &name.unwrap_or_default(), theme.strong);
        let tenants = self.events(shared).map_or(0, |events| events.tenants);
        let ambiguity = (tenants > 1).then(|| format!("The event names no tenant, and fits people in {tenants} tenants. All of them are shown."));
        for warning in ambiguity
            .into_iter()
            .chain(incompleteness(&shared.omissions()))
        {
            let lines = text::wrap(&warning, area.inset().wide()).len().min(2);
            painter.paragraph(&mut area.cut_top(lines).inset(), &warning, theme.bad);
        }
    }

    /// Takes what stands above the events off `area`.
    fn draw_state(
        &mut self,
        shared: &Shared,
        painter: &mut Painter<'_>,
        area: &mut Rect,
        history: &SubjectHistory,
        span: (Millis, Millis),
    ) {
        let (rows, caveat) = (self.rows(shared), caveat(history, span, shared));
        self.draw_title(shared, painter, area, history);
        let caveat_lines = if area.high() >= 14 {
            text::wrap(&caveat, area.inset().wide()).len().min(3)
        } else {
            0
        };
        let room = area.high().saturating_sub(caveat_lines + 2);
        let for_events = (rows.len() + 1).min(room * 2 / 5);
        let lanes_area = area.cut_top((history.lanes.len() + 1).min(room - for_events));
        self.lanes = lanes::draw(
            painter,
            lanes_area,
            history,
            span,
            self.list.selected(&self.listed(shared)).map(Row::key),
        );
        lanes::draw_legend(painter, area.cut_top(usize::from(area.high() > 5)).inset());
        draw_doubts(painter, area, history, caveat_lines + 4);
        painter.paragraph(
            &mut area.cut_top(caveat_lines).inset(),
            &caveat,
            painter.theme.quiet,
        );
        painter.rule(
            area,
            &text::counted(rows.len(), "event"),
            &text::counted(history.lanes.len(), "consent"),
            true,
        );
    }
}

impl View for SubjectView {
    fn act(&mut self, action: KeyAction, shared: &Shared) -> Option<Requests> {
        match action {
            _ if action == TAB.action() => {}
            KeyAction::GrowDetail | KeyAction::ShrinkDetail => return self.split.act(action),
            KeyAction::Open => return Some(vec![self.open_detail(shared)]),
            KeyAction::Left | KeyAction::Right => self.step_in_time(action.direction(), shared),
            KeyAction::Last => {
                (self.list.anchor, self.instant) = (None, None);
                return Some(vec![Request::Resume]);
            }
            _ => self.step(action.lines(self.list.area.height)?, shared),
        }
        Some(Vec::new())
    }

    fn point(&mut self, pointer: Pointer, shared: &Shared) -> Requests {
        if let Some(requests) = self.split.point(pointer) {
            return requests;
        }
        let lane_end = || {
            let history = self.history(shared)?;
            history.lanes[self
                .lanes
                .rows
                .line_at(pointer.position, history.lanes.len())?]
            .events
            .last()
            .copied()
        };
        match (pointer.gesture, lane_end()) {
            (Gesture::Scroll(by), _) if self.detail.area.contains(pointer.position) => {
                self.detail.scroll(by)
            }
            (Gesture::Scroll(by), _) => self.step(by, shared),
            (Gesture::Press, Some(key)) => {
                (self.list, self.instant) = (EventList::at(Some(key), usize::MAX), None)
            }
            (Gesture::Press, None) if self.list.click(pointer.position) => self.instant = None,
            _ => {}
        }
        Vec::new()
    }

    fn ask(&mut self, shared: &Shared) {
        DetailPane::ask(self.selected(shared), shared);
        self.whom
            .iter()
            .for_each(|whom| shared.answers.want(EventsOf(whom.clone())));
        self.history_question(shared)
            .into_iter()
            .for_each(|question| shared.answers.want(question));
    }

    fn is_current(&self, shared: &Shared) -> bool {
        self.whom
            .clone()
            .is_none_or(|whom| shared.answers.is_settled(&EventsOf(whom)))
    }

    fn hints(&self) -> Hints {
        &[
            (KeyAction::Open, "detail"),
            (KeyAction::GoToTime, "go to"),
            (KeyAction::Report, "report"),
            (KeyAction::Left, "time"),
            (KeyAction::Compare, "compare"),
        ]
    }

    fn enter(&mut self, from: Option<Selected>) -> Result<(), String> {
        let whom = from
            .as_ref()
            .and_then(|from| Whom::of(&from.row()?))
            .ok_or("Select an event with a subject first.")?;
        *self = Self {
            whom: Some(whom),
            list: EventList::at(from.map(|from| from.key), usize::MAX),
            ..Self::default()
        };
        Ok(())
    }

    fn selected(&self, shared: &Shared) -> Option<Selected> {
        let rows = self.rows(shared);
        Some(Selected::among(
            &rows,
            self.list.selected(&self.listed(shared))?.key(),
        ))
    }

    fn person(&self, shared: &Shared) -> Option<ViewedPerson> {
        Some(ViewedPerson {
            whom: self.whom.clone()?,
            events: self.rows(shared),
            at: self.instant(),
        })
    }

    /// Selects the last event that has had its effect by then.
    fn go_to_time(&mut self, at: Millis, shared: &Shared) -> bool {
        let decided = self
            .rows(shared)
            .before(Key::at(at + 1))
            .next()
            .map(Row::key);
        (self.list.anchor, self.instant) = (decided.or(Some(Key::FIRST)), Some(at));
        true
    }

    fn hold(&mut self, shared: &Shared) {
        self.list.hold(&self.listed(shared));
    }

    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, mut area: Rect) {
        match (self.history(shared), shared.summary().span) {
            (Some(history), Some(span)) => {
                self.draw_state(shared, painter, &mut area, &history, span)
            }
            (_, None) => painter.paragraph(
                &mut area,
                " No event has a time, so no state can be worked out.",
                painter.theme.notable,
            ),
            (None, _) => {
                return painter.paragraph(&mut area.inset(), "Loading…", painter.theme.strong);
            }
        }
        let listed = self.listed(shared);
        let detail_area =
            self.split
                .cut_detail(shared, painter, &mut area, listed.rows.len() + 1, false);
        self.list.draw(
            shared,
            painter,
            area,
            (&listed, true),
            EventListStyle {
                shows_user: false,
                has_focus: true,
            },
        );
        self.detail.draw(
            shared,
            painter,
            detail_area,
            self.selected(shared).as_ref(),
            false,
        );
    }
}
