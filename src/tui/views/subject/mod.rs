//! The Subject view: one person's consents at an instant, how they got there, and the person's events.
//!
//! The instant follows the selected event, so moving through the list replays the history. The user can
//! also move the instant itself, which then selects the last event before it. The filter hides only
//! consents here: the list always has all of the person's events.

mod history;
mod lanes;

use crate::{
    backend::ByPointer,
    consent::identity::subject::SubjectQuery,
    event::time::Millis,
    output::{
        forms::state::RecordColumn,
        warnings::{caveats::incomplete_warning, doubts},
    },
    store::{Key, Row, Rows, Sequence},
    text,
    tui::{
        action::{ActionSpec, KeyAction},
        actions::pivot,
        component::{
            Gesture, Hints, MouseInput, Request, Requests, SelectedEvent, Tab, View, ViewedPerson,
        },
        shared::SharedState,
        widgets::{
            detail::DetailPane,
            event_list::{EventList, EventListOptions},
            paint::{Cut, Painter, PaneFocus, cut_optional_line},
            split::SplitPane,
        },
    },
};
use history::{FetchPersonEvents, PersonEvents, ReplayPerson, SubjectHistory};
use lanes::DrawnLanes;
use ratatui::layout::{Position, Rect};
use std::sync::Arc;

/// The tab that shows this view.
pub static TAB: Tab = Tab::for_view::<SubjectView>(
    "Subject",
    ActionSpec::for_view("subject", "s 3", "Subject: this person's history and state"),
);

const MAX_WARNING_LINES: usize = 2;
const MAX_CAVEAT_LINES: usize = 3;
const MIN_HEIGHT_FOR_CAVEAT: usize = 14;
const MIN_HEIGHT_FOR_LEGEND: usize = 6;
/// The lines that the list of events keeps, with its title, however many doubts there are.
const MIN_EVENTS_HEIGHT: usize = 4;

#[derive(Clone, Default)]
struct SubjectView {
    /// The person who is shown. It is `None` until the view is first entered.
    subject: Option<SubjectQuery>,
    list: EventList,
    /// The instant that the user chose. `None` follows the selected event.
    chosen_instant: Option<Millis>,
    lanes: DrawnLanes,
    detail: DetailPane,
    split: SplitPane,
}

/// Returns a list with `key` selected, scrolled to show as many earlier events as fit.
fn list_ending_at(key: Option<Key>) -> EventList {
    EventList::new(key, usize::MAX)
}

/// Returns the note on what the table of consents cannot show. `period` is that of the loaded events.
fn caveat(history: &SubjectHistory, period: (Millis, Millis), shared: &SharedState) -> String {
    let period = shared.zone().format_period(period);
    let mut caveat = format!("Loaded events cover {period}. No record means unknown.");
    if history.lanes.iter().any(|lane| lane.starts_midway) {
        caveat.push_str(" * History starts midway.");
    }
    if history.hidden_count > 0 {
        let consents = text::format_count(history.hidden_count, "consent");
        caveat.push_str(&format!(" The filter hides {consents}."));
    }
    caveat
}

/// Draws why verdicts are unsure, and removes those lines from `area`. It leaves `reserved` lines.
fn draw_doubts(
    painter: &mut Painter<'_>,
    area: &mut Rect,
    history: &SubjectHistory,
    reserved: usize,
) {
    let available = area.height_usize().saturating_sub(reserved);
    let mut remaining = area.inset().cut_top(available);
    for lane in &history.lanes {
        for doubt in &lane.doubts {
            let text = format!("? {}, {doubt}", lane.cell(RecordColumn::Purpose));
            painter.write_paragraph(&mut remaining, &text, painter.theme.bad);
        }
    }
    area.cut_top(available - remaining.height_usize());
}

/// Draws `warning`, and removes its lines from `area`.
fn draw_warning(painter: &mut Painter<'_>, area: &mut Rect, warning: &str) {
    let lines = text::wrap(warning, area.inset().width_usize()).len();
    let mut warning_area = area.cut_top(lines.min(MAX_WARNING_LINES)).inset();
    painter.write_paragraph(&mut warning_area, warning, painter.theme.bad);
}

impl SubjectView {
    fn events_question(&self) -> Option<FetchPersonEvents> {
        let subject = self.subject.clone()?;
        Some(FetchPersonEvents { subject })
    }

    fn person_events(&self, shared: &SharedState) -> Option<Arc<PersonEvents>> {
        shared.answers.get(&self.events_question()?)
    }

    /// Returns the person's events, which are empty until they have been fetched.
    fn rows(&self, shared: &SharedState) -> Rows {
        self.person_events(shared)
            .map(|person| person.rows.clone())
            .unwrap_or_default()
    }

    fn sequence(&self, shared: &SharedState) -> Sequence {
        Sequence::by_time(self.rows(shared))
    }

    fn selected_key(&self, shared: &SharedState) -> Option<Key> {
        self.list.selected(&self.sequence(shared)).map(Row::key)
    }

    /// Returns the instant whose state is shown. `None` means now.
    fn instant(&self) -> Option<Millis> {
        let event_time = self.list.anchor.map(|key| key.time);
        self.chosen_instant
            .or(event_time.filter(|&time| time != Key::UNTIMED))
    }

    fn history_question(&self, shared: &SharedState) -> Option<ReplayPerson> {
        Some(ReplayPerson {
            person: ByPointer(self.person_events(shared)?),
            at: self.instant(),
            filter: shared.scope.filter.clone(),
            is_masking: shared.settings.masking.is_on(),
        })
    }

    /// Returns the latest history of this person, which may be for an earlier instant or filter.
    fn history(&self, shared: &SharedState) -> Option<Arc<SubjectHistory>> {
        let (answered, history) = shared.answers.latest::<ReplayPerson>()?;
        let current = self.history_question(shared)?;
        answered.can_stand_in_for(&current).then_some(history)
    }

    fn step(&mut self, lines: isize, shared: &SharedState) {
        self.list.step(&self.sequence(shared), lines);
        self.chosen_instant = None;
    }

    /// Moves the instant by `columns` of the timeline, within the period of the loaded events.
    fn step_in_time(&mut self, columns: isize, shared: &SharedState) {
        let Some((first, last)) = shared.summary().span else {
            return;
        };
        let current = self.instant().unwrap_or(last).clamp(first, last);
        let distance = columns as Millis * self.lanes.time_per_column.max(1);
        self.go_to_time((current + distance).clamp(first, last), shared);
    }

    /// Selects the event at `position`, or the last event of the consent that is drawn there.
    fn click(&mut self, position: Position, shared: &SharedState) {
        if let Some(key) = self.last_event_of_lane_at(position, shared) {
            self.list = list_ending_at(Some(key));
            self.chosen_instant = None;
        } else if self.list.click(position) {
            self.chosen_instant = None;
        }
    }

    fn last_event_of_lane_at(&self, position: Position, shared: &SharedState) -> Option<Key> {
        let history = self.history(shared)?;
        let index = self.lanes.rows.line_at(position, history.lanes.len())?;
        history.lanes[index].events.last().copied()
    }

    /// Returns a request to open the selected event's detail, in a list of this person's events.
    fn open_detail(&self, shared: &SharedState) -> Request {
        let selected = self.selected(shared);
        match pivot::target_scope(KeyAction::SameSubject, selected.as_ref(), shared) {
            Ok(scope) => Request::ListEvents {
                scope,
                selected: selected.map(|selected| selected.key),
                opens_detail: true,
            },
            Err(reason) => Request::warn(reason),
        }
    }

    /// Draws the person's name, the instant and any warnings, and removes their lines from `area`.
    fn draw_heading(
        &self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        area: &mut Rect,
        history: &SubjectHistory,
    ) {
        let strong = painter.theme.strong;
        let person = self.person_events(shared);
        let identity = person.as_ref().and_then(|person| person.identity.as_ref());
        let name =
            identity.map(|identity| doubts::format_identity(identity, &shared.settings.masking));
        let instant = if self.instant().is_some() {
            shared.zone().format_long(history.at)
        } else {
            "now".into()
        };

        let mut title_line = area.cut_top(1).inset();
        painter.write_right(&mut title_line, &format!(" as of {instant}"), strong);
        painter.write_line(title_line, &name.unwrap_or_default(), strong);

        let tenants = person.map_or(0, |person| person.tenant_count);
        if tenants > 1 {
            let warning = format!(
                "The event names no tenant, and fits people in {tenants} tenants. All of them are shown."
            );
            draw_warning(painter, area, &warning);
        }
        if let Some(warning) = incomplete_warning(&shared.omissions()) {
            draw_warning(painter, area, &warning);
        }
    }

    /// Draws everything above the list of events, and removes those lines from `area`.
    fn draw_state(
        &mut self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        area: &mut Rect,
        history: &SubjectHistory,
        period: (Millis, Millis),
    ) {
        self.draw_heading(shared, painter, area, history);

        let event_count = self.rows(shared).len();
        let caveat = caveat(history, period, shared);
        let caveat_height = if area.height_usize() >= MIN_HEIGHT_FOR_CAVEAT {
            let lines = text::wrap(&caveat, area.inset().width_usize());
            lines.len().min(MAX_CAVEAT_LINES)
        } else {
            0
        };
        // The legend and the events' title take a line each. The tables, with their headers, share the rest.
        let tables_height = area.height_usize().saturating_sub(caveat_height + 2);
        let events_height = (event_count + 1).min(tables_height * 2 / 5);
        let lanes_height = (history.lanes.len() + 1).min(tables_height - events_height);

        let lanes_area = area.cut_top(lanes_height);
        let selected = self.selected_key(shared);
        self.lanes = lanes::draw(painter, lanes_area, history, period, selected);
        let legend_line = cut_optional_line(area, MIN_HEIGHT_FOR_LEGEND);
        lanes::draw_legend(painter, legend_line.inset());

        draw_doubts(painter, area, history, caveat_height + MIN_EVENTS_HEIGHT);
        let mut caveat_area = area.cut_top(caveat_height).inset();
        painter.write_paragraph(&mut caveat_area, &caveat, painter.theme.quiet);

        let events = text::format_count(event_count, "event");
        let consents = text::format_count(history.lanes.len(), "consent");
        painter.title_bar(area, &events, &consents, PaneFocus::Focused);
    }

    /// Draws the list of events, which always has the focus, and the detail of the selected one.
    fn draw_events(&mut self, shared: &SharedState, painter: &mut Painter<'_>, mut area: Rect) {
        let sequence = self.sequence(shared);
        let list_rows = sequence.rows.len() + 1;
        let detail_focus = PaneFocus::Unfocused;
        let detail_area =
            self.split
                .cut_detail(shared, painter, &mut area, list_rows, detail_focus);

        let options = EventListOptions {
            shows_user: false,
            focus: PaneFocus::Focused,
            is_current: true,
        };
        self.list.draw(shared, painter, area, &sequence, options);

        let selected = self.selected(shared);
        self.detail.draw(
            shared,
            painter,
            detail_area,
            selected.as_ref(),
            detail_focus,
        );
    }
}

impl View for SubjectView {
    fn handle_action(&mut self, action: KeyAction, shared: &SharedState) -> Option<Requests> {
        // Entering the view again would reset it, so its key does nothing here.
        if action == TAB.action() {
            return Some(Vec::new());
        }

        match action {
            KeyAction::GrowDetail | KeyAction::ShrinkDetail => self.split.handle_action(action),
            KeyAction::Open => Some(vec![self.open_detail(shared)]),
            KeyAction::Left | KeyAction::Right => {
                self.step_in_time(action.direction(), shared);
                Some(Vec::new())
            }
            KeyAction::Last => {
                self.list.anchor = None;
                self.chosen_instant = None;
                Some(vec![Request::Resume])
            }
            _ => {
                self.step(action.line_delta(self.list.area.height)?, shared);
                Some(Vec::new())
            }
        }
    }

    fn handle_mouse(&mut self, mouse: MouseInput, shared: &SharedState) -> Requests {
        if let Some(requests) = self.split.handle_mouse(mouse) {
            return requests;
        }

        match mouse.gesture {
            Gesture::Scroll(lines) if self.detail.area.contains(mouse.position) => {
                self.detail.scroll(lines);
            }
            Gesture::Scroll(lines) => self.step(lines, shared),
            Gesture::Press => self.click(mouse.position, shared),
            Gesture::Drag | Gesture::Release => {}
        }
        Vec::new()
    }

    fn request_answers(&mut self, shared: &SharedState) {
        DetailPane::request_answers(self.selected(shared), shared);
        if let Some(question) = self.events_question() {
            shared.answers.request(question);
        }
        if let Some(question) = self.history_question(shared) {
            shared.answers.request(question);
        }
    }

    fn has_answers(&self, shared: &SharedState) -> bool {
        self.events_question()
            .is_none_or(|question| shared.answers.is_settled(&question))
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

    fn enter(&mut self, from: Option<SelectedEvent>) -> Result<(), String> {
        let subject = from
            .as_ref()
            .and_then(|from| SubjectQuery::from_event(&from.row()?))
            .ok_or("Select an event with a subject first.")?;
        *self = Self {
            subject: Some(subject),
            list: list_ending_at(from.map(|from| from.key)),
            ..Self::default()
        };
        Ok(())
    }

    fn selected(&self, shared: &SharedState) -> Option<SelectedEvent> {
        let key = self.selected_key(shared)?;
        Some(SelectedEvent::new(&self.rows(shared), key))
    }

    fn person(&self, shared: &SharedState) -> Option<ViewedPerson> {
        Some(ViewedPerson {
            subject: self.subject.clone()?,
            events: self.rows(shared),
            at: self.instant(),
        })
    }

    /// Shows the state at `at`, and selects the last event that had taken effect by then.
    fn go_to_time(&mut self, at: Millis, shared: &SharedState) -> bool {
        let rows = self.rows(shared);
        let last_applied = rows.iter_before(Key::at(at + 1)).next();
        self.list.anchor = Some(last_applied.map_or(Key::FIRST, Row::key));
        self.chosen_instant = Some(at);
        true
    }

    fn stop_following(&mut self, shared: &SharedState) {
        self.list.stop_following(&self.sequence(shared));
    }

    fn draw(&mut self, shared: &SharedState, painter: &mut Painter<'_>, mut area: Rect) {
        if let Some(period) = shared.summary().span {
            let Some(history) = self.history(shared) else {
                painter.write_paragraph(&mut area.inset(), "Loading…", painter.theme.strong);
                return;
            };
            self.draw_state(shared, painter, &mut area, &history, period);
        } else {
            let message = " No event has a time, so no state can be worked out.";
            painter.write_paragraph(&mut area, message, painter.theme.notable);
        }
        self.draw_events(shared, painter, area);
    }
}
