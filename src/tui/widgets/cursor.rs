//! The selection and scroll position of a list whose lines are addressed by index.
//!
//! The cursor does not hold the list, so callers pass its current length as `count`. That lets the
//! list change between frames.

use crate::tui::component::{Gesture, MouseInput};
use ratatui::layout::{Position, Rect};
use std::ops::Range;

/// The selected line of a list, and how far the list is scrolled.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cursor {
    /// The index of the selected line.
    pub selected: usize,
    /// The index of the first line on the screen.
    pub top: usize,
    /// Where the lines were last drawn.
    pub area: Rect,
}

impl Cursor {
    /// Returns a cursor on the line at `index`.
    pub fn new(index: usize) -> Self {
        Self {
            selected: index,
            ..Self::default()
        }
    }

    /// Moves the selection down by `lines`, or up if that is negative. It stops at the list's ends.
    pub fn step(&mut self, lines: isize, count: usize) {
        let last = count.saturating_sub(1);
        self.selected = self.selected.saturating_add_signed(lines).min(last);
    }

    /// Scrolls as little as is needed to show the selection in `area`, and returns the visible lines.
    pub fn scroll_into_view(&mut self, count: usize, area: Rect) -> Range<usize> {
        let height = usize::from(area.height);
        self.step(0, count);

        let min_top = (self.selected + 1).saturating_sub(height.max(1));
        let last_page = count.saturating_sub(height);
        self.top = self.top.min(last_page).clamp(min_top, self.selected);
        self.area = area;

        self.top..count.min(self.top + height)
    }

    /// Follows the wheel, or a click on a line. Returns `false` for any other mouse event.
    pub fn handle_mouse(&mut self, mouse: MouseInput, count: usize) -> bool {
        match (mouse.gesture, self.line_at(mouse.position, count)) {
            (Gesture::Scroll(lines), _) => self.step(lines, count),
            (Gesture::Press, Some(line)) => self.selected = line,
            _ => return false,
        }
        true
    }

    /// Returns the index of the line that was drawn at `position`, if there is one.
    pub fn line_at(&self, position: Position, count: usize) -> Option<usize> {
        if !self.area.contains(position) {
            return None;
        }
        let line = self.top + usize::from(position.y - self.area.y);
        (line < count).then_some(line)
    }
}
