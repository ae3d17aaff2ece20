//! The help popup, which lists the keys and some examples of filters.
//!
//! The list is built from the keymap each time that it is drawn, so it shows the keys as the user has configured them.

use super::frame::{self, ContentSize, FrameAreas};
use crate::{
    text,
    tui::{
        action::KeyAction,
        component::{Gesture, MouseInput, Popup, Request, Requests},
        key::KeyPress,
        keymap::Keymap,
        shared::SharedState,
        theme::Theme,
        widgets::paint::{Cut, Painter},
    },
};
use ratatui::{layout::Rect, text::Span};

const WIDTH: usize = 66;
const KEYS_COLUMN_WIDTH: usize = 12;
const EXAMPLE_COLUMN_WIDTH: usize = 31;
/// The lines of the screen that the text cannot use: two borders and the key hints.
const RESERVED_LINES: usize = 3;
/// The number of lines that Page Up and Page Down scroll.
const PAGE_LINES: u16 = 20;

/// Examples of filters, each with a description of what it shows.
pub const EXAMPLES: [(&str, &str); 12] = [
    ("elena \"crm sync\"", "text in any value"),
    ("state=deny,opt-out", "one of these values"),
    ("purpose:marketing", "a field contains"),
    ("actor=api -country=DE", "and, not"),
    ("(state=deny OR user:a) app:shop", "or, grouping"),
    ("time>15m", "the last 15 minutes"),
    ("consent_end_time<2027-01-01", "times and numbers"),
    ("ip=203.0.113.0/24", "an address block"),
    ("user~jsca", "fuzzy"),
    ("user:/^a.*org$/ has:app", "a pattern; a field is present"),
    ("ca.channel=web", "a custom attribute"),
    ("old.state=deny new.state=allow", "what was modified"),
];

type HelpLine = Vec<Span<'static>>;

/// The help popup.
#[derive(Default)]
pub struct Help {
    /// The index of the first visible line. It may be too large until the next draw, which knows the height.
    scroll_offset: usize,
}

impl Help {
    fn scroll(&mut self, lines: isize) {
        self.scroll_offset = self.scroll_offset.saturating_add_signed(lines);
    }
}

impl Popup for Help {
    fn draw(&mut self, shared: &SharedState, painter: &mut Painter<'_>, screen: Rect) -> Rect {
        let lines = help_lines(&shared.settings.keymap, &painter.theme);
        let height = screen
            .height_usize()
            .saturating_sub(RESERVED_LINES)
            .clamp(1, lines.len());
        self.scroll_offset = self.scroll_offset.min(lines.len() - height);

        let has_more_below = self.scroll_offset + height < lines.len();
        let note = if has_more_below { " ↓ more " } else { "" };
        let size = ContentSize {
            width: WIDTH,
            height,
        };
        let FrameAreas { outer, mut content } = frame::draw(painter, screen, size, "Help", note);
        for line in lines.into_iter().skip(self.scroll_offset) {
            painter.write_spans(content.cut_top(1), line);
        }
        outer
    }

    /// Scrolls the help. Any key that does not scroll closes it.
    fn handle_key(&mut self, press: KeyPress, shared: &SharedState) -> Requests {
        match scroll_distance(press, &shared.settings.keymap) {
            Some(lines) => {
                self.scroll(lines);
                Vec::new()
            }
            None => vec![Request::ClosePopup],
        }
    }

    fn handle_mouse(&mut self, mouse: MouseInput) -> Requests {
        if let Gesture::Scroll(lines) = mouse.gesture {
            self.scroll(lines);
        }
        Vec::new()
    }

    fn hints(&self) -> &'static [(&'static str, &'static str)] {
        &[("↑↓", "scroll"), ("esc", "close")]
    }
}

/// Returns how many lines down a key scrolls, or `None` if it does not scroll.
fn scroll_distance(press: KeyPress, keymap: &Keymap) -> Option<isize> {
    if let Some(lines) = press.popup_line_delta() {
        return Some(lines);
    }
    let action = match keymap.action(press)? {
        // The pause key is Space by default, which turns the page in a pager.
        KeyAction::Pause => KeyAction::PageDown,
        action => action,
    };
    action.line_delta(PAGE_LINES)
}

/// Returns the whole text: a section for each group of actions, with the filter examples after the first.
fn help_lines(keymap: &Keymap, theme: &Theme) -> Vec<HelpLine> {
    let groups = keymap
        .actions
        .chunk_by(|left, right| left.spec().group == right.spec().group);

    let mut lines = Vec::new();
    for (index, group) in groups.enumerate() {
        push_heading(&mut lines, group[0].spec().group, theme);
        for &action in group {
            let keys = keymap.keys(action).join(" ");
            lines.push(entry_line(
                &keys,
                KEYS_COLUMN_WIDTH,
                action.spec().about,
                theme,
            ));
        }

        if index == 0 {
            push_heading(&mut lines, "Filters", theme);
            for (example, description) in EXAMPLES {
                lines.push(entry_line(
                    example,
                    EXAMPLE_COLUMN_WIDTH,
                    description,
                    theme,
                ));
            }
        }
    }
    lines
}

/// Adds a heading, after a blank line unless it is the first.
fn push_heading(lines: &mut Vec<HelpLine>, title: &'static str, theme: &Theme) {
    if !lines.is_empty() {
        lines.push(HelpLine::new());
    }
    lines.push(vec![Span::styled(title, theme.strong)]);
}

/// Returns a line with `term`, padded to at least `min_width` columns, followed by its description.
fn entry_line(term: &str, min_width: usize, description: &'static str, theme: &Theme) -> HelpLine {
    let padded = text::pad(term, text::width(term).max(min_width));
    vec![
        Span::styled(format!("  {padded} "), theme.accent),
        description.into(),
    ]
}
