//! The help: the live keys, and examples of filters.

use super::frame;
use crate::{
    text,
    tui::{
        action::KeyAction,
        component::{Gesture, Pointer, Popup, Request, Requests},
        key::Press,
        keymap::Keymap,
        shared::Shared,
        theme::Theme,
        widgets::paint::{Cut, Painter},
    },
};
use ratatui::{layout::Rect, text::Span};

const WIDTH: usize = 66;
/// The lines that a key for a page moves.
const PAGE: u16 = 20;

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

fn lines(keymap: &Keymap, theme: &Theme) -> Vec<Vec<Span<'static>>> {
    let heading = |title: &'static str| [Vec::new(), vec![Span::styled(title, theme.strong)]];
    let entry = |left: &str, width, about: &'static str| {
        vec![
            Span::styled(
                format!("  {} ", text::pad(left, text::width(left).max(width))),
                theme.accent,
            ),
            about.into(),
        ]
    };
    let mut lines = Vec::new();
    for (index, group) in keymap
        .actions
        .chunk_by(|one, other| one.spec().group == other.spec().group)
        .enumerate()
    {
        lines.extend(heading(group[0].spec().group));
        lines.extend(
            group
                .iter()
                .map(|&action| entry(&keymap.keys(action).join(" "), 12, action.spec().about)),
        );
        if index == 0 {
            lines.extend(heading("Filters"));
            lines.extend(EXAMPLES.map(|(example, about)| entry(example, 31, about)));
        }
    }
    lines.split_off(1)
}

#[derive(Default)]
pub struct Help {
    top: usize,
}

impl Popup for Help {
    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, screen: Rect) -> Rect {
        let lines = lines(&shared.settings.keymap, &painter.theme);
        let height = screen.high().saturating_sub(3).clamp(1, lines.len());
        self.top = self.top.min(lines.len() - height);
        let note = if self.top + height < lines.len() {
            " ↓ more "
        } else {
            ""
        };
        let (whole, mut area) = frame::draw(painter, screen, (WIDTH, height), "Help", note);
        lines
            .into_iter()
            .skip(self.top)
            .for_each(|line| painter.spans(area.cut_top(1), line));
        whole
    }

    /// Any key that does not scroll closes it.
    fn press(&mut self, press: Press, shared: &Shared) -> Requests {
        let action = shared.settings.keymap.action(press).map(|action| {
            if action == KeyAction::Pause {
                KeyAction::PageDown
            } else {
                action
            }
        });
        let Some(by) = press.fixed_step().or_else(|| action?.lines(PAGE)) else {
            return vec![Request::ClosePopup];
        };
        self.top = self.top.saturating_add_signed(by);
        Vec::new()
    }

    fn point(&mut self, pointer: Pointer) -> Requests {
        if let Gesture::Scroll(by) = pointer.gesture {
            self.top = self.top.saturating_add_signed(by);
        }
        Vec::new()
    }

    fn hints(&self) -> &'static [(&'static str, &'static str)] {
        &[("↑↓", "scroll"), ("esc", "close")]
    }
}
