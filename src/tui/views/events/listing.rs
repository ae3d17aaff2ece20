//! The list of matches. It holds a window of them around the cursor, and asks for another near its edge.

use crate::{
    backend::Window,
    event::time::Millis,
    store::Key,
    tui::{
        action::Action,
        component::{Request, Requests, Selected},
        questions::Matches,
        shared::Shared,
        widgets::{
            empty_list,
            event_list::{EventList, Form},
            paint::{Cut, Painter},
        },
    },
};
use ratatui::layout::{Position, Rect};
use std::sync::Arc;

/// The rows that must be at hand on each side of the cursor: more than any screen shows.
const MARGIN: usize = 100;

#[derive(Clone, Default)]
pub struct Listing {
    list: EventList,
    /// What the window was asked around; `None` for the newest.
    centre: Option<Key>,
    /// The selected event is to come to the middle, once the height is known.
    wants_middle: bool,
    /// The selected one of the near values that an empty list offers.
    correction: usize,
}

fn window(shared: &Shared) -> Arc<Window> {
    shared.answers.latest_answer::<Matches>().unwrap_or_default()
}

impl Listing {
    pub fn at(selected: Option<Key>) -> Self {
        Self { list: EventList::at(selected, 0), centre: selected, wants_middle: true, correction: 0 }
    }

    fn question(&self, shared: &Shared) -> Matches {
        Matches {
            selection: shared.selection(),
            around: self.centre.unwrap_or(Key::END),
            reach: MARGIN * 5 / 2,
        }
    }

    fn is_near_edge(&self, window: &Window) -> bool {
        let key = self.list.anchor.unwrap_or(Key::END);
        let is_near_start = window.has_earlier && window.rows.before(key).nth(MARGIN).is_none();
        self.centre != self.list.anchor
            && (is_near_start || (window.has_later && window.rows.from(key).nth(MARGIN).is_none()))
    }

    pub fn ask(&mut self, shared: &Shared) {
        if self.is_near_edge(&window(shared)) {
            self.centre = self.list.anchor;
        }
        shared.answers.want(self.question(shared));
        empty_list::ask(shared);
    }

    pub fn is_current(&self, shared: &Shared) -> bool {
        shared.answers.is_settled(&self.question(shared))
    }

    pub fn selected(&self, shared: &Shared) -> Option<Selected> {
        let rows = &window(shared).rows;
        Some(Selected::among(rows, self.list.selected(rows)?.key()))
    }

    pub fn is_held(&self) -> bool {
        self.list.anchor.is_some()
    }

    pub fn hold(&mut self, shared: &Shared) {
        self.list.hold(&window(shared).rows);
    }

    pub fn go_to_time(&mut self, at: Millis) {
        (self.list.anchor, self.wants_middle) = (Some(Key::at(at)), true);
    }

    pub fn click(&mut self, position: Position) {
        self.list.click(position);
    }

    pub fn step(&mut self, by: isize, shared: &Shared) {
        let corrections = empty_list::explanation(shared).corrections.len();
        self.correction = self.correction.saturating_add_signed(by).min(corrections.saturating_sub(1));
        self.list.step(&window(shared).rows, by);
    }

    pub fn act(&mut self, action: Action, shared: &Shared) -> Option<Requests> {
        let window = window(shared);
        match (action, window.rows.iter().next()) {
            (Action::Last, _) => {
                self.list.anchor = None;
                return Some(vec![Request::Resume]);
            }
            (Action::First, Some(first)) => {
                self.list.select(if window.has_earlier { Key::FIRST } else { first.key() }, 0)
            }
            _ => self.step(action.lines(self.list.area.height)?, shared),
        }
        Some(Vec::new())
    }

    pub fn take_correction(&mut self, shared: &Shared) -> Requests {
        let (explanation, mut text) = (empty_list::explanation(shared), shared.scope.filter.text.clone());
        let offer = explanation.corrections.get(std::mem::take(&mut self.correction));
        let Some(offer) = offer.filter(|offer| text.get(offer.span.clone()).is_some()) else {
            return Vec::new();
        };
        text.replace_range(offer.span.clone(), &offer.text);
        vec![Request::Filter(text)]
    }

    pub fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, area: Rect, has_focus: bool) {
        let rows = &window(shared).rows;
        if rows.is_empty() {
            self.correction =
                self.correction.min(empty_list::explanation(shared).corrections.len().saturating_sub(1));
            return empty_list::draw(shared, painter, area, Some(self.correction));
        }
        if let Some(key) = self.list.anchor.filter(|_| std::mem::take(&mut self.wants_middle)) {
            self.list.select(key, area.high().saturating_sub(1) / 2);
        }
        self.list.draw(
            shared,
            painter,
            area,
            (rows, self.is_current(shared)),
            Form { shows_user: true, has_focus },
        );
    }
}
