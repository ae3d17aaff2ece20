//! Lays out the screen: the lines at its top and bottom, the view between them, and any popup over it.
//!
//! Each part takes its lines from the area that is left, and the view gets the rest. On a very small screen the tabs
//! and the hints are left out, so that the view keeps some room.

use super::App;
use crate::tui::{
    chrome::{hints, notices, status, tabs},
    views::TABS,
    widgets::paint::{Cut, Painter, simplify_emoji},
};
use ratatui::{Frame, layout::Rect};

/// The tabs are drawn only if at least this many lines are left.
const MIN_LINES_FOR_TABS: u16 = 4;
/// The key hints are drawn only if at least this many lines are left.
const MIN_LINES_FOR_HINTS: u16 = 3;

impl App {
    /// Draws the whole screen, and records which areas of it can be clicked.
    pub fn draw(&mut self, frame: &mut Frame<'_>) {
        let screen = frame.area();
        let shared = &self.shared;
        let painter = &mut Painter {
            buffer: frame.buffer_mut(),
            theme: shared.settings.theme,
            buttons: Vec::new(),
            cursor: None,
        };

        let mut area = screen;
        let event_rate = self.clock.events_per_second(shared.status.live);
        status::draw(shared, painter, area.cut_top(1), event_rate);
        let mut filter_line = area.cut_top(1);
        self.draw_last_line(painter, &mut area);
        notices::draw_alerts(shared, painter, &mut area);
        notices::draw_filter_remarks(shared, painter, &mut area);
        self.draw_tabs(painter, &mut area);
        self.navigation.view_mut().draw(shared, painter, area);

        // The filter bar comes after the view, because its menu opens over the view.
        notices::draw_new_event_count(shared, painter, &mut filter_line, self.held_at);
        self.filter_bar.draw(shared, painter, filter_line, area);
        if let Some(popup) = &mut self.popup {
            popup.area = popup.component.draw(shared, painter, screen);
        }

        simplify_emoji(painter.buffer);
        self.buttons = std::mem::take(&mut painter.buttons);
        if let Some(cursor) = painter.cursor {
            frame.set_cursor_position(cursor);
        }
    }

    /// Draws the tabs at the top of `area`, and removes their line from it.
    fn draw_tabs(&self, painter: &mut Painter<'_>, area: &mut Rect) {
        let has_room = area.height >= MIN_LINES_FOR_TABS;
        let line = area.cut_top(usize::from(has_room));

        let views = self.navigation.views.iter();
        let badges = views.map(|view| view.badge(&self.shared));
        tabs::draw(
            &self.shared,
            painter,
            line,
            TABS.iter().copied().zip(badges),
            self.navigation.shown_index,
        );
    }

    /// Draws the message, or else the key hints, at the bottom of `area`, and removes those lines from it.
    fn draw_last_line(&self, painter: &mut Painter<'_>, area: &mut Rect) {
        if let Some(message) = &self.message {
            hints::draw_message(painter, area, message);
            return;
        }

        let has_room = area.height >= MIN_LINES_FOR_HINTS;
        let line = area.cut_bottom(usize::from(has_room)).inset();
        if let Some(popup) = &self.popup {
            hints::draw_fixed(painter, line, popup.component.hints());
        } else if let Some(keys) = self.filter_bar.hints() {
            hints::draw_fixed(painter, line, keys);
        } else {
            let view_hints = self.navigation.view().hints();
            let can_go_back = self.navigation.can_go_back();
            hints::draw(&self.shared, painter, line, view_hints, can_go_back);
        }
    }
}
