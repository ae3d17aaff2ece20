//! Divides an area between a list of events and the detail pane.
//!
//! The detail is beside the list on a wide screen, and below it otherwise. Its size is automatic until
//! the user moves the divider. That choice is stored in the settings as a share of the area, one for
//! each arrangement, so it applies to every view and survives a resize.

use super::paint::{Cut, Painter, PaneFocus};
use crate::tui::{
    action::KeyAction,
    component::{Gesture, MouseInput, Request, Requests},
    shared::SharedState,
};
use ratatui::layout::{Position, Rect};

const MIN_SIDE_BY_SIDE_WIDTH: usize = 140;
/// Beside the list, the detail has room to show a location on two lines.
const MIN_DETAIL_WIDTH: usize = 64;
const MAX_DETAIL_WIDTH: usize = 90;
/// Below the list, the detail has room for the summary, changes, attributes and locations.
const PREFERRED_DETAIL_HEIGHT: usize = 14;
const MIN_LIST_HEIGHT: usize = 6;
const MIN_DETAIL_HEIGHT: usize = 3;
/// In a lower area, the pane with the focus gets all the lines that it can use.
const MIN_SHARED_HEIGHT: usize = 10;
/// The share of the area by which one key press moves the divider.
const RESIZE_STEP: f32 = 0.08;
const MIN_DETAIL_SHARE: f32 = 0.1;
const MAX_DETAIL_SHARE: f32 = 0.9;

/// The divider between a list and the detail, as it was last drawn.
#[derive(Clone, Copy, Default)]
pub struct SplitPane {
    /// The area of both panes.
    area: Rect,
    divider: Rect,
    is_dragged: bool,
}

impl SplitPane {
    /// Removes and returns the detail's part of `area`. The list can use at most `list_rows` lines.
    pub fn cut_detail(
        &mut self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        area: &mut Rect,
        list_rows: usize,
        detail_focus: PaneFocus,
    ) -> Rect {
        self.area = *area;
        let shares = shared.settings.display.detail_shares;
        let share = if self.is_side_by_side() {
            shares.beside
        } else {
            shares.below
        };
        let chosen_size = |total: usize| share.map(|share| (total as f32 * share).round() as usize);

        if self.is_side_by_side() {
            let default_width =
                (area.width_usize() * 2 / 5).clamp(MIN_DETAIL_WIDTH, MAX_DETAIL_WIDTH);
            let detail = area.cut_right(chosen_size(area.width_usize()).unwrap_or(default_width));
            self.divider = area.cut_right(1);
            painter.fill(self.divider, "│", painter.theme.quiet);
            return detail;
        }

        let height = chosen_size(area.height_usize())
            .unwrap_or_else(|| self.default_detail_height(list_rows, detail_focus));
        let detail = area.cut_bottom(height);
        // The detail's title bar serves as the divider.
        self.divider = Rect {
            height: 1,
            ..detail
        };
        detail
    }

    /// Handles the keys that move the divider. Returns `None` for any other action.
    pub fn handle_action(&self, action: KeyAction) -> Option<Requests> {
        let share = self.detail_share_at(self.divider.as_position());
        match action {
            KeyAction::GrowDetail => Some(self.resize(share + RESIZE_STEP)),
            KeyAction::ShrinkDetail => Some(self.resize(share - RESIZE_STEP)),
            _ => None,
        }
    }

    /// Handles dragging the divider. Returns `None` for a mouse event that does not concern it.
    pub fn handle_mouse(&mut self, mouse: MouseInput) -> Option<Requests> {
        self.is_dragged = match mouse.gesture {
            Gesture::Press => self.divider.contains(mouse.position),
            Gesture::Drag => self.is_dragged,
            Gesture::Release | Gesture::Scroll(_) => false,
        };
        if !self.is_dragged {
            return None;
        }

        if mouse.gesture == Gesture::Drag {
            Some(self.resize(self.detail_share_at(mouse.position)))
        } else {
            Some(Vec::new())
        }
    }

    fn is_side_by_side(&self) -> bool {
        self.area.width_usize() >= MIN_SIDE_BY_SIDE_WIDTH
    }

    fn default_detail_height(&self, list_rows: usize, detail_focus: PaneFocus) -> usize {
        let height = self.area.height_usize();
        let unused_by_list = height.saturating_sub(list_rows);
        let is_cramped = height < MIN_SHARED_HEIGHT;

        match detail_focus {
            PaneFocus::Focused if is_cramped => height,
            PaneFocus::Focused => (height * 3 / 4).max(unused_by_list),
            PaneFocus::Unfocused if is_cramped && unused_by_list < MIN_DETAIL_HEIGHT => 0,
            PaneFocus::Unfocused if is_cramped => unused_by_list,
            PaneFocus::Unfocused => PREFERRED_DETAIL_HEIGHT
                .clamp(height * 2 / 5, height * 3 / 5)
                .min(height - MIN_LIST_HEIGHT)
                .max(unused_by_list),
        }
    }

    /// Returns the share of the area that the detail would have with the divider at `position`.
    fn detail_share_at(&self, position: Position) -> f32 {
        if self.is_side_by_side() {
            let columns = self.area.right().saturating_sub(position.x + 1);
            f32::from(columns) / f32::from(self.area.width.max(1))
        } else {
            let lines = self.area.bottom().saturating_sub(position.y);
            f32::from(lines) / f32::from(self.area.height.max(1))
        }
    }

    fn resize(&self, share: f32) -> Requests {
        let is_side_by_side = self.is_side_by_side();
        let share = share.clamp(MIN_DETAIL_SHARE, MAX_DETAIL_SHARE);
        vec![Request::change_settings(move |settings| {
            let shares = &mut settings.display.detail_shares;
            if is_side_by_side {
                shares.beside = Some(share);
            } else {
                shares.below = Some(share);
            }
        })]
    }
}
