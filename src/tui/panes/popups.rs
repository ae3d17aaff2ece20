//! The boxes that open over the panes.

use super::help;
use crate::{
    text,
    tui::{
        app::App,
        paint::{Cut, Painter, Target},
        popup::{Ask, Chooser, Popup, Prompt},
    },
};
use ratatui::{
    layout::Rect,
    widgets::{Block, BorderType, Widget},
};

/// Draws an empty box in the middle, and gives its inside.
fn open(
    painter: &mut Painter<'_>,
    mut screen: Rect,
    (width, height): (usize, usize),
    title: &str,
    note: &str,
) -> Rect {
    screen.cut_bottom(usize::from(screen.high() > 6));
    screen.cut_left(screen.wide().saturating_sub(width + 4) / 2);
    screen.cut_top(screen.high().saturating_sub(height + 2) / 3);
    let (mut area, theme) = (screen.cut_left(width + 4).cut_top(height + 2), painter.theme);
    // Half of a wide character beside the box would cover its edge.
    painter.fill(
        Rect { x: area.x.saturating_sub(1), width: area.width + 2, ..area }.intersection(painter.buffer.area),
        " ",
        theme.plain,
    );
    Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(theme.accent)
        .render(area, painter.buffer);
    painter.target(area, Target::Popup);
    painter.put(&mut area.cut_top(1).inset().inset(), &format!(" {title} "), theme.accent.bold());
    painter.put_right(&mut area.cut_bottom(1).inset().inset(), note, theme.accent);
    area.inset().inset()
}

fn draw_chooser(painter: &mut Painter<'_>, screen: Rect, chooser: &mut Chooser) {
    let (theme, items) = (painter.theme, chooser.shown());
    let note = if items.len() > 14 {
        format!(" {} of {} ", chooser.cursor.at + 1, items.len())
    } else {
        String::new()
    };
    let mut area = open(painter, screen, (60, chooser.items.len().clamp(1, 14) + 1), chooser.title, &note);
    let mut line = area.cut_top(1);
    painter.put(&mut line, "> ", theme.accent.bold());
    painter.editor(line, &chooser.editor, None, 0);
    if items.is_empty() {
        painter.line(area, "Nothing matches.", theme.quiet);
    }
    for at in chooser.cursor.window(items.len(), area.high()) {
        let row = area.cut_top(1);
        let mut line = row;
        painter.put_right(&mut line, &format!(" {}", items[at].note), theme.accent);
        painter.line(line, &items[at].label, theme.plain);
        painter.target(row, Target::Choice(at));
        if at == chooser.cursor.at {
            painter.select(row);
        }
    }
}

fn wording(app: &App, ask: &Ask) -> (String, String) {
    let masked = if app.settings.masking.is_on() { " Personal data will be masked." } else { "" };
    match ask {
        Ask::Time => ("Go to a time".into(), "14:02, 2026-10-01 14:02, or an age such as 15m.".into()),
        Ask::Note { .. } => ("Note".into(), "Kept with the event's id, and shown in reports.".into()),
        Ask::Export { only_marked } => (
            if *only_marked {
                "Export the marked events".into()
            } else {
                format!("Export {}", text::counted(app.listed().len(), "event"))
            },
            format!("A file name that ends in .ndjson, .json or .csv.{masked}"),
        ),
        Ask::Report => (
            format!("Report on {}", text::counted(app.listed().len(), "event")),
            format!("A file name that ends in .html or .md.{masked}"),
        ),
    }
}

fn draw_prompt(app: &App, painter: &mut Painter<'_>, screen: Rect, prompt: &Prompt) {
    let (theme, (title, advice)) = (painter.theme, wording(app, &prompt.ask));
    let question =
        prompt.existing.as_ref().map(|path| format!("{} exists. Replace it? (y/n)", path.display()));
    let (told, style) =
        question.or(prompt.error.clone()).map_or((advice, theme.quiet), |warning| (warning, theme.bad));
    let mut area = open(painter, screen, (60, 1 + text::wrap(&told, 60).len().min(5)), &title, "");
    let mut line = area.cut_top(1);
    painter.put(&mut line, "> ", theme.accent.bold());
    painter.editor(line, &prompt.editor, None, 0);
    if prompt.is_suggestion {
        painter.select(line.cut_left(text::width(prompt.editor.text())));
    }
    painter.paragraph(&mut area, &told, style);
}

pub fn draw(app: &mut App, painter: &mut Painter<'_>, screen: Rect) {
    match &mut app.popup {
        None => {}
        Some(Popup::Help { top }) => {
            let lines = help::lines(&app.settings.keymap, &painter.theme);
            let height = screen.high().saturating_sub(3).clamp(1, lines.len());
            *top = (lines.len() - height).min(*top);
            let note = if *top + height < lines.len() { " ↓ more " } else { "" };
            let mut area = open(painter, screen, (66, height), "Help", note);
            lines.into_iter().skip(*top).for_each(|line| painter.spans(area.cut_top(1), line));
        }
        Some(Popup::Chooser(chooser)) => draw_chooser(painter, screen, chooser),
        Some(Popup::Prompt(_)) => {
            if let Some(Popup::Prompt(prompt)) = &app.popup {
                draw_prompt(app, painter, screen, prompt);
            }
        }
    }
}
