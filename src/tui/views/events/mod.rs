//! The matching events: a chart, a list, and the detail of the selected one.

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
        component::{Gesture, Hints, Pointer, Request, Requests, Selected, Tab, View},
        shared::Shared,
        widgets::{
            detail::DetailPane,
            paint::{Cut, Painter},
            split::SplitPane,
        },
    },
};
use chart::Chart;
use listing::Listing;
use ratatui::layout::Rect;

pub static TAB: Tab = Tab::of::<EventsView>("Events", ActionSpec::of_view("events", "1", "Events"));

const SHOW_SUBJECT: KeyAction = KeyAction::Show(&super::subject::TAB.spec);

#[derive(Clone, Copy, Default, PartialEq)]
enum Focus {
    #[default]
    List,
    Detail,
    /// The detail, over the whole view.
    FullDetail,
    Chart,
}

#[derive(Clone, Default)]
pub struct EventsView {
    focus: Focus,
    listing: Listing,
    detail: DetailPane,
    chart: Chart,
    split: SplitPane,
    /// It was opened for one event's detail, so Esc leads straight back from that.
    is_for_detail: bool,
}

impl EventsView {
    pub fn at(selected: Option<Key>, opens_detail: bool) -> Self {
        let focus = if opens_detail {
            Focus::FullDetail
        } else {
            Focus::List
        };
        Self {
            focus,
            listing: Listing::at(selected),
            is_for_detail: opens_detail,
            ..Self::default()
        }
    }

    fn is_in_detail(&self) -> bool {
        matches!(self.focus, Focus::Detail | Focus::FullDetail)
    }

    fn focus(&mut self, focus: Focus, shared: &Shared) -> Requests {
        (self.focus, self.is_for_detail) = (focus, false);
        if self.is_in_detail() {
            self.listing.hold(shared);
        }
        if focus != Focus::Chart {
            self.chart.drop_span();
            return Vec::new();
        }
        vec![Request::change(|settings| {
            settings.looks.hides_chart = false
        })]
    }

    fn cycle(&mut self, by: isize, shared: &Shared) -> Requests {
        let panes = &[Focus::List, Focus::Detail, Focus::Chart]
            [..if self.chart.area.is_empty() { 2 } else { 3 }];
        let at = panes
            .iter()
            .position(|&pane| pane == self.focus)
            .unwrap_or(1);
        self.focus(
            panes[(at as isize + by).rem_euclid(panes.len() as isize) as usize],
            shared,
        )
    }

    fn selected_time(&self, shared: &Shared) -> Option<Millis> {
        Some(self.listing.selected(shared)?.key.time)
    }

    fn go_to_bucket(&mut self, bucket: usize, shared: &Shared) {
        if let Some(edge) = self.chart.move_to(bucket, shared) {
            self.listing.go_to_time(edge);
        }
    }

    fn zoom(&mut self, shared: &Shared) -> Requests {
        let Some(filter) = self.chart.zoom(self.selected_time(shared), shared) else {
            return Vec::new();
        };
        self.focus(Focus::List, shared);
        vec![Request::Filter(filter)]
    }

    fn act_in_chart(&mut self, action: KeyAction, shared: &Shared) -> Requests {
        let (had_focus, time) = (self.focus == Focus::Chart, self.selected_time(shared));
        let requests = self.focus(Focus::Chart, shared);
        match (action, self.chart.cursor(time, shared)) {
            (KeyAction::Zoom | KeyAction::Open, _) if had_focus => return self.zoom(shared),
            (KeyAction::Span, _) => self.chart.toggle_span(time, shared),
            (KeyAction::Left | KeyAction::Right, Some(bucket)) => {
                self.go_to_bucket(bucket.saturating_add_signed(action.direction()), shared)
            }
            _ => {}
        }
        requests
    }

    fn act_in_list(&mut self, action: KeyAction, shared: &Shared) -> Option<Requests> {
        let requests = self.listing.act(action, shared)?;
        self.chart.follow_selection();
        Some(requests)
    }

    fn act_in_detail(&mut self, action: KeyAction, shared: &Shared) -> Option<Requests> {
        match action {
            KeyAction::Left => self.act_in_list(KeyAction::Up, shared),
            KeyAction::Right => self.act_in_list(KeyAction::Down, shared),
            KeyAction::Search
            | KeyAction::NextMatch
            | KeyAction::PreviousMatch
            | KeyAction::Sort => self.act_in_list(action, shared),
            _ => {
                self.detail
                    .show(self.listing.selected(shared).as_ref(), true, shared);
                self.detail.act(action, shared)
            }
        }
    }

    fn press_pointer(&mut self, pointer: Pointer, shared: &Shared) -> Requests {
        let position = pointer.position;
        if self.chart.area.contains(position) {
            self.chart.drop_span();
            self.go_to_bucket(self.chart.bucket_at(position.x, shared), shared);
            self.focus(Focus::Chart, shared)
        } else if self.detail.area.contains(position) {
            if !self.is_in_detail() {
                self.focus(Focus::Detail, shared);
            }
            self.detail.click(position)
        } else {
            self.chart.follow_selection();
            self.focus(Focus::List, shared);
            self.listing.click(position)
        }
    }
}

impl View for EventsView {
    fn act(&mut self, action: KeyAction, shared: &Shared) -> Option<Requests> {
        use KeyAction::*;
        Some(match (action, self.focus) {
            (Back, _) if self.chart.drop_span() => Vec::new(),
            (Back, Focus::List) => return None,
            (Back, _) if self.is_for_detail => return None,
            (Back, _) => self.focus(Focus::List, shared),
            (NextPane | PreviousPane, _) => self.cycle(action.direction(), shared),
            (GrowDetail | ShrinkDetail, _) => return self.split.act(action),
            (Raw, _) => vec![Request::change(|settings| settings.looks.is_raw ^= true)],
            (ToggleChart, _) => vec![Request::change(|settings| {
                settings.looks.hides_chart ^= true
            })],
            (Open, Focus::List) if self.listing.selected(shared).is_none() => {
                self.listing.take_correction(shared)
            }
            (Open, Focus::List | Focus::Detail) => self.focus(Focus::FullDetail, shared),
            (Open, Focus::FullDetail) => self.focus(Focus::Detail, shared),
            (Zoom | Span, _)
            | (Open, Focus::Chart)
            | (Left | Right, Focus::List | Focus::Chart) => self.act_in_chart(action, shared),
            (_, Focus::Detail | Focus::FullDetail) => return self.act_in_detail(action, shared),
            (_, Focus::List | Focus::Chart) => return self.act_in_list(action, shared),
        })
    }

    fn point(&mut self, pointer: Pointer, shared: &Shared) -> Requests {
        if let Some(requests) = self.split.point(pointer) {
            return requests;
        }
        match pointer.gesture {
            Gesture::Press => return self.press_pointer(pointer, shared),
            Gesture::Scroll(by) if self.detail.area.contains(pointer.position) => {
                self.listing.hold(shared);
                self.detail.scroll(by);
            }
            Gesture::Scroll(by) => {
                self.listing.step(by, shared);
                self.chart.follow_selection();
            }
            Gesture::Drag if self.focus == Focus::Chart => {
                self.chart.extend_span();
                self.go_to_bucket(self.chart.bucket_at(pointer.position.x, shared), shared);
            }
            Gesture::Release if self.chart.has_span() => return self.zoom(shared),
            Gesture::Drag | Gesture::Release => {}
        }
        Vec::new()
    }

    fn ask(&mut self, shared: &Shared) {
        self.listing.ask(shared);
        self.chart.ask(shared);
        DetailPane::ask(self.listing.selected(shared), shared);
    }

    /// Other views start from the selected event.
    fn ask_while_hidden(&mut self, shared: &Shared) {
        self.listing.ask(shared);
    }

    fn is_current(&self, shared: &Shared) -> bool {
        self.listing.is_current(shared)
            && (self.focus != Focus::Chart || self.chart.is_current(shared))
    }

    fn hints(&self) -> Hints {
        use KeyAction::*;
        match self.focus {
            Focus::List => &[
                (EditFilter, "filter"),
                (Open, "detail"),
                (Pause, "pause"),
                (SHOW_SUBJECT, "subject"),
                (Pivot, "pivot"),
                (Mark, "mark"),
                (Report, "report"),
                (Palette, "commands"),
                (Search, "search"),
                (Sort, "sort"),
                (Compare, "compare"),
            ],
            Focus::Detail | Focus::FullDetail => &[
                (Keep, "only this"),
                (Exclude, "not this"),
                (Copy, "copy"),
                (Left, "event"),
                (Raw, "raw"),
                (Fold, "fold"),
                (Compare, "compare"),
            ],
            Focus::Chart => &[
                (Open, "zoom"),
                (Span, "span"),
                (GoToTime, "go to time"),
                (Left, "move"),
            ],
        }
    }

    fn enter(&mut self, _: Option<Selected>) -> Result<(), String> {
        self.chart.drop_span();
        self.focus = Focus::List;
        Ok(())
    }

    fn selected(&self, shared: &Shared) -> Option<Selected> {
        self.listing.selected(shared)
    }

    fn go_to_time(&mut self, at: Millis, _: &Shared) -> bool {
        self.listing.go_to_time(at);
        self.chart.follow_selection();
        true
    }

    fn hold(&mut self, shared: &Shared) {
        self.listing.hold(shared);
    }

    fn is_held(&self) -> bool {
        self.listing.is_held()
    }

    fn can_go_back(&self) -> bool {
        self.focus != Focus::List
    }

    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, mut area: Rect) {
        let selected = self.listing.selected(shared);
        self.chart.area = Rect::default();
        if self.focus == Focus::FullDetail {
            self.split = SplitPane::default();
            return self
                .detail
                .draw(shared, painter, area, selected.as_ref(), true);
        }
        let is_lone = shared.summary().events == 1 && !shared.status.is_running();
        if !shared.settings.looks.hides_chart && !is_lone && area.high() >= 14 && area.wide() >= 40
        {
            let strip = area.cut_top(match area.high() {
                40.. => 7,
                28.. => 5,
                _ => 4,
            });
            self.chart.draw(
                shared,
                painter,
                strip,
                self.selected_time(shared),
                self.focus == Focus::Chart,
            );
        }
        let detail_area = if selected.is_some() {
            self.split.cut_detail(
                shared,
                painter,
                &mut area,
                self.listing.height(shared),
                self.focus == Focus::Detail,
            )
        } else {
            Rect::default()
        };
        self.listing
            .draw(shared, painter, area, self.focus != Focus::Detail);
        self.detail.draw(
            shared,
            painter,
            detail_area,
            selected.as_ref(),
            self.focus == Focus::Detail,
        );
    }
}
