//! The last line of the screen, which shows either key hints or a message about the last action.
//!
//! A *hint* is a key followed by a short label, such as `q quit`. A hint that does not fit is left out rather than
//! truncated. The hints for back, help and quit get their space first.

use crate::{
    text,
    tui::{
        action::KeyAction,
        component::{Hints, Message},
        shared::SharedState,
        widgets::paint::{Cut, Painter},
    },
};
use ratatui::layout::Rect;

const MAX_MESSAGE_LINES: usize = 3;
/// Only this many columns of a message are measured to find its height.
const MAX_MESSAGE_WIDTH: usize = 1000;

/// The blank columns after each hint.
const HINT_GAP: usize = 2;
/// The columns that a hint needs besides its key and label: the space between them, and the gap.
const HINT_PADDING: usize = 1 + HINT_GAP;

const GLOBAL_HINTS: Hints = &[(KeyAction::Help, "help"), (KeyAction::Quit, "quit")];
const GLOBAL_HINTS_WITH_BACK: Hints = &[
    (KeyAction::Back, "back"),
    (KeyAction::Help, "help"),
    (KeyAction::Quit, "quit"),
];

/// Draws a success or error message, and removes its lines from the bottom of `area`.
pub fn draw_message(painter: &mut Painter<'_>, area: &mut Rect, message: &Message) {
    let (content, style) = match message {
        Ok(success) => (success, painter.theme.good),
        Err(error) => (error, painter.theme.bad),
    };
    let measured = text::one_line(content, MAX_MESSAGE_WIDTH);
    let line_count = text::wrap(&measured, area.inset().width_usize()).len();

    let mut message_area = area.cut_bottom(line_count.min(MAX_MESSAGE_LINES)).inset();
    painter.write_paragraph(&mut message_area, content, style);
}

/// Draws hints for keys that the config file cannot change, as pairs of a key and its label.
///
/// These apply while text is being typed or a popup is open. They cannot be clicked.
pub fn draw_fixed(painter: &mut Painter<'_>, mut line: Rect, hints: &[(&str, &str)]) {
    for (key, label) in hints {
        draw_hint(painter, &mut line, key, label);
    }
}

/// Draws the current view's hints on the left and the global hints on the right, all as buttons.
pub fn draw(
    shared: &SharedState,
    painter: &mut Painter<'_>,
    mut line: Rect,
    view_hints: Hints,
    can_go_back: bool,
) {
    let keymap = &shared.settings.keymap;
    let global_hints = if can_go_back {
        GLOBAL_HINTS_WITH_BACK
    } else {
        GLOBAL_HINTS
    };
    let global_width: usize = global_hints
        .iter()
        .map(|(action, label)| keymap.key_label(*action).len() + label.len() + HINT_PADDING)
        .sum();

    // The last hint needs no gap after it. It is let into the screen's margin so that `draw_hint` accepts it.
    let mut global_area = line.cut_right(global_width - HINT_GAP);
    if !global_area.is_empty() {
        global_area.width += 1;
    }
    line.cut_right(1);

    draw_action_hints(shared, painter, line, view_hints);
    draw_action_hints(shared, painter, global_area, global_hints);
}

/// Draws each hint as a button, with the key that is bound to its action.
fn draw_action_hints(
    shared: &SharedState,
    painter: &mut Painter<'_>,
    mut line: Rect,
    hints: Hints,
) {
    let keymap = &shared.settings.keymap;
    for &(action, label) in hints {
        if action == KeyAction::Pause && !shared.status.is_running() {
            continue;
        }

        let mut keys = keymap.key_label(action);
        // One hint covers both horizontal directions.
        if action == KeyAction::Left {
            keys.push_str(&keymap.key_label(KeyAction::Right));
        }
        if let Some(hint_area) = draw_hint(painter, &mut line, &keys, label) {
            painter.add_button(hint_area, action);
        }
    }
}

/// Draws one hint, removes its width from the left of `line`, and returns its area.
///
/// Returns `None`, and draws nothing, if the hint and one column of its gap do not fit.
fn draw_hint(painter: &mut Painter<'_>, line: &mut Rect, key: &str, label: &str) -> Option<Rect> {
    let width = text::width(key) + text::width(label) + HINT_PADDING;
    if width > line.width_usize() + 1 {
        return None;
    }

    let hint_area = line.cut_left(width);
    let mut remaining = hint_area;
    painter.write_left(&mut remaining, key, painter.theme.accent.bold());
    painter.write_left(&mut remaining, &format!(" {label}"), painter.theme.plain);
    Some(hint_area)
}
