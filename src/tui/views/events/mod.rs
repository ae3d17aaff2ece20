//! The Events view: a chart, the list of matching events, and the detail of the selected one.
//!
//! Each pane keeps its own state. This module lays them out, tracks which has the focus, and routes keys
//! and mouse events to them. The list owns the selection, which the other two panes follow.

mod bars;
mod chart;
mod listing;
mod search;
mod sort;

use crate::{
    event::time::Millis,
    store::Key,
    tui::{
        action::{ActionSpec, KeyAction},
        component::{Gesture, Hints, MouseInput, Request, Requests, SelectedEvent, Tab, View},
        shared::SharedState,
        widgets::{
            detail::DetailPane,
            paint::{Cut, Painter, PaneFocus},
            split::SplitPane,
        },
    },
};
use chart::Chart;
use listing::Listing;
use ratatui::layout::{Position, Rect};

/// The tab that shows this view.
pub static TAB: Tab =
    Tab::for_view::<EventsView>("Events", ActionSpec::for_view("events", "1", "Events"));

const SHOW_SUBJECT: KeyAction = KeyAction::Show(&super::subject::TAB.spec);
const MIN_HEIGHT_FOR_CHART: usize = 14;
const MIN_WIDTH_FOR_CHART: usize = 40;

#[derive(Clone, Copy, Default, PartialEq)]
enum EventsPane {
    #[default]
    List,
    Detail,
    /// The detail, covering the whole view.
    FullDetail,
    Chart,
}

/// The state of the Events view.
#[derive(Clone, Default)]
pub struct EventsView {
    focus: EventsPane,
    listing: Listing,
    detail: DetailPane,
    chart: Chart,
    split: SplitPane,
    /// Whether the view was opened just to show one event's detail. If so, Esc leaves it at once.
    is_opened_for_detail: bool,
}

impl EventsView {
    /// Returns a view on the event `selected`, or on the newest for `None`.
    ///
    /// With `opens_detail`, that event's detail covers the view.
    pub fn new(selected: Option<Key>, opens_detail: bool) -> Self {
        let focus = if opens_detail {
            EventsPane::FullDetail
        } else {
            EventsPane::List
        };
        Self {
            focus,
            listing: Listing::new(selected),
            is_opened_for_detail: opens_detail,
            ..Self::default()
        }
    }

    fn is_in_detail(&self) -> bool {
        matches!(self.focus, EventsPane::Detail | EventsPane::FullDetail)
    }

    /// Moves the focus to `pane`. Only focusing the chart makes a request, which is to unhide it.
    fn set_focus(&mut self, pane: EventsPane, shared: &SharedState) -> Requests {
        self.focus = pane;
        self.is_opened_for_detail = false;
        if self.is_in_detail() {
            self.listing.stop_following(shared);
        }

        if pane == EventsPane::Chart {
            vec![Request::change_settings(|settings| {
                settings.display.hides_chart = false;
            })]
        } else {
            self.chart.cancel_span();
            Vec::new()
        }
    }

    /// Moves the focus to the next visible pane, or the previous one if `direction` is negative.
    fn cycle_focus(&mut self, direction: isize, shared: &SharedState) -> Requests {
        let mut panes = vec![EventsPane::List, EventsPane::Detail];
        if !self.chart.area.is_empty() {
            panes.push(EventsPane::Chart);
        }

        // The full-size detail, or a chart that has been hidden, counts as the detail.
        let detail_index = 1;
        let current = panes.iter().position(|&pane| pane == self.focus);
        let next = current.unwrap_or(detail_index) as isize + direction;
        let pane = panes[next.rem_euclid(panes.len() as isize) as usize];
        self.set_focus(pane, shared)
    }

    /// Undoes one step within the view. Returns `None` if there is none, so that the app goes back.
    fn go_back(&mut self, shared: &SharedState) -> Option<Requests> {
        if self.chart.has_span() {
            self.chart.cancel_span();
            Some(Vec::new())
        } else if self.focus == EventsPane::List || self.is_opened_for_detail {
            None
        } else {
            Some(self.set_focus(EventsPane::List, shared))
        }
    }

    fn open(&mut self, shared: &SharedState) -> Requests {
        match self.focus {
            EventsPane::List if self.listing.selected(shared).is_none() => {
                self.listing.apply_correction(shared)
            }
            EventsPane::List | EventsPane::Detail => self.set_focus(EventsPane::FullDetail, shared),
            EventsPane::FullDetail => self.set_focus(EventsPane::Detail, shared),
            EventsPane::Chart => self.act_in_chart(KeyAction::Open, shared),
        }
    }

    fn selected_time(&self, shared: &SharedState) -> Option<Millis> {
        Some(self.listing.selected(shared)?.key.time)
    }

    fn go_to_bucket(&mut self, bucket: usize, shared: &SharedState) {
        if let Some(start) = self.chart.move_to(bucket, shared) {
            self.listing.go_to_time(start);
        }
    }

    fn zoom(&mut self, shared: &SharedState) -> Requests {
        let Some(filter) = self.chart.zoom(self.selected_time(shared), shared) else {
            return Vec::new();
        };
        self.set_focus(EventsPane::List, shared);
        vec![Request::SetFilter(filter)]
    }

    /// Focuses the chart and applies `action`. It zooms only if the chart already had the focus.
    fn act_in_chart(&mut self, action: KeyAction, shared: &SharedState) -> Requests {
        let had_focus = self.focus == EventsPane::Chart;
        let time = self.selected_time(shared);
        let requests = self.set_focus(EventsPane::Chart, shared);

        match action {
            KeyAction::Zoom | KeyAction::Open if had_focus => return self.zoom(shared),
            KeyAction::Span => self.chart.toggle_span(time, shared),
            KeyAction::Left | KeyAction::Right => {
                if let Some(bucket) = self.chart.cursor(time, shared) {
                    self.go_to_bucket(bucket.saturating_add_signed(action.direction()), shared);
                }
            }
            _ => {}
        }
        requests
    }

    fn act_in_list(&mut self, action: KeyAction, shared: &SharedState) -> Option<Requests> {
        let requests = self.listing.handle_action(action, shared)?;
        self.chart.follow_selection();
        Some(requests)
    }

    fn act_in_detail(&mut self, action: KeyAction, shared: &SharedState) -> Option<Requests> {
        match action {
            KeyAction::Left => self.act_in_list(KeyAction::Up, shared),
            KeyAction::Right => self.act_in_list(KeyAction::Down, shared),
            KeyAction::Search
            | KeyAction::NextMatch
            | KeyAction::PreviousMatch
            | KeyAction::Sort => self.act_in_list(action, shared),
            _ => {
                // Keys can arrive faster than frames, so the pane may still hold another event.
                let selected = self.listing.selected(shared);
                self.detail
                    .update(selected.as_ref(), PaneFocus::Focused, shared);
                self.detail.handle_action(action, shared)
            }
        }
    }

    fn click(&mut self, position: Position, shared: &SharedState) -> Requests {
        if self.chart.area.contains(position) {
            self.chart.cancel_span();
            self.go_to_bucket(self.chart.bucket_at(position.x, shared), shared);
            self.set_focus(EventsPane::Chart, shared)
        } else if self.detail.area.contains(position) {
            if !self.is_in_detail() {
                self.set_focus(EventsPane::Detail, shared);
            }
            self.detail.click(position)
        } else {
            self.chart.follow_selection();
            self.set_focus(EventsPane::List, shared);
            self.listing.click(position)
        }
    }
}

/// Returns the height of the chart in a view of size `area`, or `None` if it is not shown.
fn chart_height(area: Rect, shared: &SharedState) -> Option<usize> {
    let is_single_event = shared.summary().events == 1 && !shared.status.is_running();
    let has_room =
        area.height_usize() >= MIN_HEIGHT_FOR_CHART && area.width_usize() >= MIN_WIDTH_FOR_CHART;
    if shared.settings.display.hides_chart || is_single_event || !has_room {
        return None;
    }

    Some(match area.height_usize() {
        40.. => 7,
        28.. => 5,
        _ => 4,
    })
}

impl View for EventsView {
    fn handle_action(&mut self, action: KeyAction, shared: &SharedState) -> Option<Requests> {
        match action {
            KeyAction::Back => self.go_back(shared),
            KeyAction::Open => Some(self.open(shared)),
            KeyAction::NextPane | KeyAction::PreviousPane => {
                Some(self.cycle_focus(action.direction(), shared))
            }
            KeyAction::GrowDetail | KeyAction::ShrinkDetail => self.split.handle_action(action),
            KeyAction::Raw => Some(vec![Request::change_settings(|settings| {
                settings.display.is_raw = !settings.display.is_raw;
            })]),
            KeyAction::ToggleChart => Some(vec![Request::change_settings(|settings| {
                settings.display.hides_chart = !settings.display.hides_chart;
            })]),
            KeyAction::Zoom | KeyAction::Span => Some(self.act_in_chart(action, shared)),
            _ if self.is_in_detail() => self.act_in_detail(action, shared),
            KeyAction::Left | KeyAction::Right => Some(self.act_in_chart(action, shared)),
            _ => self.act_in_list(action, shared),
        }
    }

    fn handle_mouse(&mut self, mouse: MouseInput, shared: &SharedState) -> Requests {
        if let Some(requests) = self.split.handle_mouse(mouse) {
            return requests;
        }

        match mouse.gesture {
            Gesture::Press => return self.click(mouse.position, shared),
            Gesture::Scroll(lines) if self.detail.area.contains(mouse.position) => {
                self.listing.stop_following(shared);
                self.detail.scroll(lines);
            }
            Gesture::Scroll(lines) => {
                self.listing.step(lines, shared);
                self.chart.follow_selection();
            }
            Gesture::Drag if self.focus == EventsPane::Chart => {
                self.chart.ensure_span();
                self.go_to_bucket(self.chart.bucket_at(mouse.position.x, shared), shared);
            }
            Gesture::Release if self.chart.has_span() => return self.zoom(shared),
            Gesture::Drag | Gesture::Release => {}
        }
        Vec::new()
    }

    fn request_answers(&mut self, shared: &SharedState) {
        self.listing.request_answers(shared);
        self.chart.request_answers(shared);
        DetailPane::request_answers(self.listing.selected(shared), shared);
    }

    /// Keeps the list up to date, because other views start from its selected event.
    fn request_answers_while_hidden(&mut self, shared: &SharedState) {
        self.listing.request_answers(shared);
    }

    fn has_answers(&self, shared: &SharedState) -> bool {
        self.listing.has_answers(shared)
            && (self.focus != EventsPane::Chart || self.chart.has_answers(shared))
    }

    fn hints(&self) -> Hints {
        match self.focus {
            EventsPane::List => &[
                (KeyAction::EditFilter, "filter"),
                (KeyAction::Open, "detail"),
                (KeyAction::Pause, "pause"),
                (SHOW_SUBJECT, "subject"),
                (KeyAction::Pivot, "pivot"),
                (KeyAction::Mark, "mark"),
                (KeyAction::Report, "report"),
                (KeyAction::Palette, "commands"),
                (KeyAction::Search, "search"),
                (KeyAction::Sort, "sort"),
                (KeyAction::Compare, "compare"),
            ],
            EventsPane::Detail | EventsPane::FullDetail => &[
                (KeyAction::Keep, "only this"),
                (KeyAction::Exclude, "not this"),
                (KeyAction::Copy, "copy"),
                (KeyAction::Left, "event"),
                (KeyAction::Raw, "raw"),
                (KeyAction::Fold, "fold"),
                (KeyAction::Compare, "compare"),
            ],
            EventsPane::Chart => &[
                (KeyAction::Open, "zoom"),
                (KeyAction::Span, "span"),
                (KeyAction::GoToTime, "go to time"),
                (KeyAction::Left, "move"),
            ],
        }
    }

    fn enter(&mut self, _: Option<SelectedEvent>) -> Result<(), String> {
        self.chart.cancel_span();
        self.focus = EventsPane::List;
        Ok(())
    }

    fn selected(&self, shared: &SharedState) -> Option<SelectedEvent> {
        self.listing.selected(shared)
    }

    fn go_to_time(&mut self, time: Millis, _: &SharedState) -> bool {
        self.listing.go_to_time(time);
        self.chart.follow_selection();
        true
    }

    fn stop_following(&mut self, shared: &SharedState) {
        self.listing.stop_following(shared);
    }

    fn has_stopped_following(&self) -> bool {
        self.listing.has_stopped_following()
    }

    fn can_go_back(&self) -> bool {
        self.focus != EventsPane::List
    }

    fn draw(&mut self, shared: &SharedState, painter: &mut Painter<'_>, mut area: Rect) {
        let selected = self.listing.selected(shared);
        let selected = selected.as_ref();
        self.chart.area = Rect::default();

        if self.focus == EventsPane::FullDetail {
            self.split = SplitPane::default();
            self.detail
                .draw(shared, painter, area, selected, PaneFocus::Focused);
            return;
        }

        if let Some(height) = chart_height(area, shared) {
            let time = self.selected_time(shared);
            let focus = PaneFocus::focused_if(self.focus == EventsPane::Chart);
            self.chart
                .draw(shared, painter, area.cut_top(height), time, focus);
        }

        // The chart's cursor moves the list's selection, so the list looks focused then too.
        let list_focus = PaneFocus::focused_if(self.focus != EventsPane::Detail);
        let detail_focus = PaneFocus::focused_if(self.focus == EventsPane::Detail);
        let detail_area = if selected.is_some() {
            let list_rows = self.listing.max_height(shared);
            self.split
                .cut_detail(shared, painter, &mut area, list_rows, detail_focus)
        } else {
            Rect::default()
        };
        self.listing.draw(shared, painter, area, list_focus);
        self.detail
            .draw(shared, painter, detail_area, selected, detail_focus);
    }
}
