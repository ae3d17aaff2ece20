//! The selected line of a short list.

use crate::tui::component::{Gesture, Pointer};
use ratatui::layout::{Position, Rect};

#[derive(Debug, Clone, Copy, Default)]
pub struct Cursor {
    pub at: usize,
    /// The first line on the screen.
    pub top: usize,
    /// Where the lines were last drawn.
    pub area: Rect,
}

impl Cursor {
    pub fn on(at: usize) -> Self {
        Self {
            at,
            ..Self::default()
        }
    }

    pub fn step(&mut self, by: isize, count: usize) {
        self.at = self
            .at
            .saturating_add_signed(by)
            .min(count.saturating_sub(1));
    }

    /// The lines of `count` to show in `area`, scrolled as little as need be.
    pub fn window(&mut self, count: usize, area: Rect) -> std::ops::Range<usize> {
        let height = usize::from(area.height);
        self.step(0, count);
        self.top = self
            .top
            .min(count.saturating_sub(height))
            .clamp((self.at + 1).saturating_sub(height.max(1)), self.at);
        self.area = area;
        self.top..count.min(self.top + height)
    }

    /// Follows a click or the wheel. Gives whether it was either.
    pub fn point(&mut self, pointer: Pointer, count: usize) -> bool {
        match (pointer.gesture, self.line_at(pointer.position, count)) {
            (Gesture::Scroll(by), _) => self.step(by, count),
            (Gesture::Press, Some(line)) => self.at = line,
            _ => return false,
        }
        true
    }

    /// The line of `count` that was drawn at `position`.
    pub fn line_at(&self, position: Position, count: usize) -> Option<usize> {
        let line = self
            .area
            .contains(position)
            .then(|| self.top + usize::from(position.y - self.area.y));
        line.filter(|&line| line < count)
    }
}
