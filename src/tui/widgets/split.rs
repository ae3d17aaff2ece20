//! How a list and the detail share an area, and how the line between them is moved.

use super::paint::{Cut, Painter};
use crate::tui::{
    action::KeyAction,
    component::{Gesture, Pointer, Request, Requests},
    shared::Shared,
};
use ratatui::layout::Rect;

/// From this width on, the detail is beside the list.
const WIDE: usize = 140;
/// Beside the list, the detail has room for a place on two lines.
const DETAIL_WIDTHS: (usize, usize) = (64, 90);
/// Below it, the detail has room for the sentence, the changes, the attributes and the places.
const FIRST_SCREEN: usize = 14;
const MIN_LIST: usize = 6;
const MIN_DETAIL: usize = 3;
/// The share of the area that one key moves the line by.
const STEP: f32 = 0.08;

#[derive(Clone, Copy, Default)]
pub struct SplitPane {
    whole: Rect,
    line: Rect,
    is_dragged: bool,
}

impl SplitPane {
    fn is_side_by_side(&self) -> bool {
        self.whole.wide() >= WIDE
    }

    fn usual_height(&self, list_rows: usize, detail_has_focus: bool) -> usize {
        match self.whole.high() {
            low @ ..10 if detail_has_focus => low,
            low @ ..10 => Some(low.saturating_sub(list_rows))
                .filter(|&spare| spare >= MIN_DETAIL)
                .unwrap_or(0),
            height if detail_has_focus => (height * 3 / 4).max(height.saturating_sub(list_rows)),
            height => FIRST_SCREEN
                .min(height * 3 / 5)
                .max(height * 2 / 5)
                .min(height - MIN_LIST)
                .max(height.saturating_sub(list_rows)),
        }
    }

    /// Takes the detail's part off `area`. The list has use for `list_rows` at most.
    pub fn cut_detail(
        &mut self,
        shared: &Shared,
        painter: &mut Painter<'_>,
        area: &mut Rect,
        list_rows: usize,
        detail_has_focus: bool,
    ) -> Rect {
        self.whole = *area;
        let (width, height, is_beside) = (area.wide(), area.high(), self.is_side_by_side());
        let chosen = shared.settings.looks.detail_shares[usize::from(is_beside)];
        let of = |size: usize| chosen.map(|share| (size as f32 * share).round() as usize);
        if is_beside {
            let usual = (width * 2 / 5).clamp(DETAIL_WIDTHS.0, DETAIL_WIDTHS.1);
            let detail = area.cut_right(of(width).unwrap_or(usual));
            self.line = area.cut_right(1);
            painter.fill(self.line, "│", painter.theme.quiet);
            return detail;
        }
        let detail = area.cut_bottom(
            of(height).unwrap_or_else(|| self.usual_height(list_rows, detail_has_focus)),
        );
        self.line = Rect {
            height: 1,
            ..detail
        };
        detail
    }

    fn share_from(&self, x: u16, y: u16) -> f32 {
        let (rest, all) = match self.is_side_by_side() {
            true => (self.whole.right().saturating_sub(x + 1), self.whole.width),
            false => (self.whole.bottom().saturating_sub(y), self.whole.height),
        };
        f32::from(rest) / f32::from(all.max(1))
    }

    fn set(&self, share: f32) -> Requests {
        let which = usize::from(self.is_side_by_side());
        vec![Request::change(move |settings| {
            settings.looks.detail_shares[which] = Some(share.clamp(0.1, 0.9))
        })]
    }

    pub fn act(&self, action: KeyAction) -> Option<Requests> {
        let now = self.share_from(self.line.x, self.line.y);
        match action {
            KeyAction::GrowDetail => Some(self.set(now + STEP)),
            KeyAction::ShrinkDetail => Some(self.set(now - STEP)),
            _ => None,
        }
    }

    /// `None` for a pointer that has nothing to do with the line.
    pub fn point(&mut self, Pointer { gesture, position }: Pointer) -> Option<Requests> {
        self.is_dragged = match gesture {
            Gesture::Press => self.line.contains(position),
            Gesture::Drag => self.is_dragged,
            Gesture::Release | Gesture::Scroll(_) => false,
        };
        self.is_dragged.then(|| {
            if gesture == Gesture::Drag {
                self.set(self.share_from(position.x, position.y))
            } else {
                Vec::new()
            }
        })
    }
}
