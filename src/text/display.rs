//! Untrusted text made safe to show, and measured in terminal columns.

use std::{borrow::Cow, fmt::Write, ops::Range};
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

/// Characters that command a terminal, reorder a line or hide from the reader.
pub fn is_hidden(character: char) -> bool {
    character.is_control()
        || matches!(
            character,
            '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{200b}' | '\u{200e}' | '\u{200f}'
                | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{feff}'
                | '\u{fff9}'..='\u{fffb}'
        )
}

/// `text` with hidden characters spelled as JSON escapes, so that JSON stays JSON.
pub fn visible(text: &str) -> Cow<'_, str> {
    // Without an early exit, this compiles to vector instructions.
    let is_printable_ascii = text
        .bytes()
        .fold(true, |all, byte| all & (b' '..=b'~').contains(&byte));
    if is_printable_ascii || !text.chars().any(is_hidden) {
        return Cow::Borrowed(text);
    }
    let mut out = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        match character {
            '\n' => out.push_str("\\n"),
            '\r' => out.push_str("\\r"),
            '\t' => out.push_str("\\t"),
            hidden if is_hidden(hidden) => _ = write!(out, "\\u{:04x}", u32::from(hidden)),
            plain => out.push(plain),
        }
    }
    Cow::Owned(out)
}

/// Columns that `text` takes, counted by cluster as a terminal does.
pub fn width(text: &str) -> usize {
    if text.is_ascii() {
        text.len()
    } else {
        text.graphemes(true).map(|one| one.width()).sum()
    }
}

/// Visible text cut to `columns`, with an ellipsis where something was cut.
pub fn fit(text: &str, columns: usize) -> Cow<'_, str> {
    if text.len() <= columns {
        return Cow::Borrowed(text);
    }
    let (mut used, mut kept) = (0, 0);
    for (at, cluster) in text.grapheme_indices(true) {
        used += cluster.width();
        if used > columns {
            return Cow::Owned(if columns == 0 {
                String::new()
            } else {
                format!("{}…", &text[..kept])
            });
        }
        if used < columns {
            kept = at + cluster.len();
        }
    }
    Cow::Borrowed(text)
}

/// Visible text cut or filled to exactly `columns`.
pub fn pad(text: &str, columns: usize) -> String {
    let mut out = fit(text, columns).into_owned();
    out.extend(std::iter::repeat_n(
        ' ',
        columns.saturating_sub(width(&out)),
    ));
    out
}

/// Untrusted text of any size as one safe line of at most `columns`.
pub fn one_line(text: &str, columns: usize) -> String {
    // Bounds the work on a huge value; no real cluster takes this many bytes for one column.
    let head = &text[..text.floor_char_boundary((columns + 1).saturating_mul(32))];
    fit(&visible(head), columns).into_owned()
}

/// The byte ranges of the lines that visible `text` takes in `columns`, broken after spaces
/// where there are any. Nothing is left out.
pub fn wrap(text: &str, columns: usize) -> Vec<Range<usize>> {
    let mut lines = Vec::new();
    let (mut start, mut used) = (0, 0);
    let mut last_break = None;
    for (at, cluster) in text.grapheme_indices(true) {
        let needed = cluster.width();
        // A space may hang over the edge, so that no line starts with one.
        if used + needed > columns + usize::from(cluster == " ") && at > start {
            let (end, taken) = last_break.take().unwrap_or((at, used));
            lines.push(start..end);
            (start, used) = (end, used - taken);
        }
        used += needed;
        if cluster == " " {
            last_break = Some((at + 1, used));
        }
    }
    lines.push(start..text.len());
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_what_would_command_a_terminal() {
        assert_eq!(
            visible("a\u{1b}[2J\n\u{9b}\u{202e}é"),
            "a\\u001b[2J\\n\\u009b\\u202eé"
        );
    }

    #[test]
    fn pads_wide_and_combining_text_to_the_column() {
        assert_eq!(pad("美咲美咲", 6), "美咲… ");
        assert_eq!(pad("e\u{301}x", 3), "e\u{301}x ");
        assert_eq!(pad("abcd", 4), "abcd");
        assert_eq!(pad("abcde", 4), "abc…");
        assert_eq!(pad("abc", 0), "");
    }

    #[test]
    fn wraps_at_spaces_and_inside_long_words() {
        let text = "one two threefourfive";
        let lines: Vec<_> = wrap(text, 7).into_iter().map(|line| &text[line]).collect();
        assert_eq!(lines, ["one two ", "threefo", "urfive"]);
    }
}
