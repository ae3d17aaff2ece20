//! The last line: the keys that apply now, or the news of the last one.

use crate::{
    text,
    tui::{
        app::App,
        keymap::Action,
        paint::{Cut, Painter, Target},
        place::Pane,
        popup::{Popup, Prompt},
    },
};
use ratatui::layout::Rect;

/// Keys that are the same everywhere, because text is being typed or a popup is open.
fn fixed(app: &App) -> Option<&'static [(&'static str, &'static str)]> {
    Some(match (&app.popup, &app.bar.editing) {
        (Some(Popup::Help { .. }), _) => &[("↑↓", "scroll"), ("esc", "close")],
        (Some(Popup::Chooser(_)), _) => {
            &[("type", "to search"), ("↑↓", "choose"), ("enter", "take"), ("esc", "close")]
        }
        (Some(Popup::Prompt(Prompt { existing: Some(_), .. })), _) => {
            &[("y", "replace it"), ("n", "another name"), ("esc", "cancel")]
        }
        (Some(Popup::Prompt(_)), _) => &[("enter", "done"), ("esc", "cancel")],
        (None, Some(_)) => &[
            ("enter", "keep"),
            ("tab", "complete"),
            ("↓", "choose"),
            ("↑", "history"),
            ("ctrl-u", "erase"),
            ("esc", "undo"),
        ],
        (None, None) => return None,
    })
}

fn hint(painter: &mut Painter<'_>, line: &mut Rect, key: &str, word: &str) -> Option<Rect> {
    let width = text::width(key) + text::width(word) + 3;
    let taken = (width <= line.wide() + 1).then(|| line.cut_left(width))?;
    let mut rest = taken;
    painter.put(&mut rest, key, painter.theme.accent.bold());
    painter.put(&mut rest, &format!(" {word}"), painter.theme.plain);
    Some(taken)
}

pub fn draw(app: &App, painter: &mut Painter<'_>, area: &mut Rect) {
    if let Some(message) = &app.message {
        let (Ok(text) | Err(text)) = message;
        let lines = text::wrap(&text::one_line(text, 1000), area.inset().wide()).len().min(3);
        return painter.paragraph(
            &mut area.cut_bottom(lines).inset(),
            text,
            if message.is_ok() { painter.theme.good } else { painter.theme.bad },
        );
    }
    let mut line = area.cut_bottom(usize::from(area.high() > 2)).inset();
    if let Some(hints) = fixed(app) {
        return hints.iter().for_each(|(key, word)| _ = hint(painter, &mut line, key, word));
    }
    let (keymap, pane) = (&app.settings.keymap, app.place.pane);
    let can_go_back = pane != Pane::List || !app.trail.is_empty();
    let last: Vec<_> = can_go_back
        .then_some((Action::Back, "back"))
        .into_iter()
        .chain([(Action::Help, "help"), (Action::Quit, "quit")])
        .collect();
    let mut end = line.cut_right(
        last.iter().map(|(action, word)| keymap.key(*action).len() + word.len() + 3).sum::<usize>() - 2,
    );
    end.width += u16::from(!end.is_empty());
    line.cut_right(1);
    let is_of_use = |action: &&Action| **action != Action::Pause || app.snapshot.status.is_running();
    let own: Vec<_> = Action::ALL
        .iter()
        .filter(is_of_use)
        .filter_map(|&action| Some((action, action.hint(pane)?)))
        .collect();
    for (hints, line) in [(own, &mut line), (last, &mut end)] {
        for (action, word) in hints {
            let other_way = if action == Action::Left { keymap.key(Action::Right) } else { String::new() };
            hint(painter, line, &(keymap.key(action) + &other_way), word)
                .into_iter()
                .for_each(|taken| painter.target(taken, Target::Action(action)));
        }
    }
}
