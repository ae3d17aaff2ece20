//! Shares the screen among the lines at its edges, the view and a popup.

use super::App;
use crate::tui::{
    chrome::{hints, notices, status, tabs},
    views::TABS,
    widgets::paint::{Cut, Painter, steady_widths},
};
use ratatui::{Frame, layout::Rect};

impl App {
    pub fn draw(&mut self, frame: &mut Frame<'_>) {
        let (screen, theme) = (frame.area(), self.shared.settings.theme);
        let painter = &mut Painter {
            buffer: frame.buffer_mut(),
            theme,
            buttons: Vec::new(),
            cursor: None,
        };
        let (shared, mut area) = (&self.shared, screen);
        status::draw(
            shared,
            painter,
            area.cut_top(1),
            self.clock.rate(shared.status.live),
        );
        let mut bar_line = area.cut_top(1);
        self.draw_last_line(painter, &mut area);
        notices::draw_alerts(shared, painter, &mut area);
        notices::draw_filter_remarks(shared, painter, &mut area);
        let badges = self.navigation.views.iter().map(|view| view.badge(shared));
        tabs::draw(
            shared,
            painter,
            area.cut_top(usize::from(area.high() > 3)),
            TABS.iter().copied().zip(badges),
            self.navigation.shown,
        );
        self.navigation.view_mut().draw(shared, painter, area);
        notices::draw_holding(shared, painter, &mut bar_line, self.held_at);
        self.bar.draw(shared, painter, bar_line, area);
        if let Some((popup, taken)) = &mut self.popup {
            *taken = popup.draw(shared, painter, screen);
        }
        steady_widths(painter.buffer);
        self.buttons = std::mem::take(&mut painter.buttons);
        painter
            .cursor
            .into_iter()
            .for_each(|cursor| frame.set_cursor_position(cursor));
    }

    fn draw_last_line(&self, painter: &mut Painter<'_>, area: &mut Rect) {
        if let Some(message) = &self.message {
            return hints::draw_message(painter, area, message);
        }
        let line = area.cut_bottom(usize::from(area.high() > 2)).inset();
        match self
            .popup
            .as_ref()
            .map(|(popup, _)| popup.hints())
            .or(self.bar.hints())
        {
            Some(keys) => hints::draw_fixed(painter, line, keys),
            None => hints::draw(
                &self.shared,
                painter,
                line,
                self.navigation.view().hints(),
                self.navigation.can_go_back(),
            ),
        }
    }
}
