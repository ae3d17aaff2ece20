//! The last line: the keys that apply now, or the news of the last one.

use crate::{
    text,
    tui::{
        action::KeyAction,
        component::{Hints, Message},
        shared::Shared,
        widgets::paint::{Cut, Painter},
    },
};
use ratatui::layout::Rect;

const MAX_MESSAGE_LINES: usize = 3;

fn hint(painter: &mut Painter<'_>, line: &mut Rect, key: &str, word: &str) -> Option<Rect> {
    let width = text::width(key) + text::width(word) + 3;
    let taken = (width <= line.wide() + 1).then(|| line.cut_left(width))?;
    let mut rest = taken;
    painter.put(&mut rest, key, painter.theme.accent.bold());
    painter.put(&mut rest, &format!(" {word}"), painter.theme.plain);
    Some(taken)
}

pub fn draw_message(painter: &mut Painter<'_>, area: &mut Rect, message: &Message) {
    let (Ok(text) | Err(text)) = message;
    let lines = text::wrap(&text::one_line(text, 1000), area.inset().wide())
        .len()
        .min(MAX_MESSAGE_LINES);
    let style = if message.is_ok() {
        painter.theme.good
    } else {
        painter.theme.bad
    };
    painter.paragraph(&mut area.cut_bottom(lines).inset(), text, style);
}

/// Keys that no config changes, because text is being typed or a popup is open.
pub fn draw_fixed(painter: &mut Painter<'_>, mut line: Rect, keys: &[(&str, &str)]) {
    keys.iter()
        .for_each(|(key, word)| _ = hint(painter, &mut line, key, word));
}

pub fn draw(
    shared: &Shared,
    painter: &mut Painter<'_>,
    mut line: Rect,
    own: Hints,
    can_go_back: bool,
) {
    let keymap = &shared.settings.keymap;
    let last = &[
        (KeyAction::Back, "back"),
        (KeyAction::Help, "help"),
        (KeyAction::Quit, "quit"),
    ][usize::from(!can_go_back)..];
    let mut end = line.cut_right(
        last.iter()
            .map(|(action, word)| keymap.key(*action).len() + word.len() + 3)
            .sum::<usize>()
            - 2,
    );
    end.width += u16::from(!end.is_empty());
    line.cut_right(1);
    for (hints, line) in [(own, &mut line), (last, &mut end)] {
        for &(action, word) in hints
            .iter()
            .filter(|(action, _)| *action != KeyAction::Pause || shared.status.is_running())
        {
            let other_way = if action == KeyAction::Left {
                keymap.key(KeyAction::Right)
            } else {
                String::new()
            };
            if let Some(taken) = hint(painter, line, &(keymap.key(action) + &other_way), word) {
                painter.button(taken, action);
            }
        }
    }
}
