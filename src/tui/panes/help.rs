//! The lines of the help: the live keys, and examples of filters.

use crate::{
    text,
    tui::{keymap::Action, keymap::Keymap, theme::Theme},
};
use ratatui::text::Span;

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

pub fn lines(keymap: &Keymap, theme: &Theme) -> Vec<Vec<Span<'static>>> {
    let heading = |title: &'static str| [Vec::new(), vec![Span::styled(title, theme.strong)]];
    let entry = |left: &str, width, about: &'static str| {
        vec![
            Span::styled(format!("  {} ", text::pad(left, text::width(left).max(width))), theme.accent),
            about.into(),
        ]
    };
    let mut lines = Vec::new();
    for (index, group) in
        Action::ALL.chunk_by(|one, other| one.spec().group == other.spec().group).enumerate()
    {
        lines.extend(heading(group[0].spec().group));
        lines.extend(
            group.iter().map(|&action| entry(&keymap.keys(action).join(" "), 12, action.spec().about)),
        );
        if index == 0 {
            lines.extend(heading("Filters"));
            lines.extend(EXAMPLES.map(|(example, about)| entry(example, 31, about)));
        }
    }
    lines.split_off(1)
}
