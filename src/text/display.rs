//! Makes untrusted text safe to show, and measures it in terminal columns.
//!
//! Event text may hold characters that control a terminal or disguise a line. They are escaped rather than dropped, so
//! that the reader sees that they are there. Widths are counted by grapheme cluster (what a reader sees as one
//! character), as a terminal does. [`fit`], [`pad`] and [`wrap`] expect text that is already escaped.

use std::{borrow::Cow, fmt::Write, ops::Range};
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

/// No real grapheme cluster takes this many bytes for one column.
const MAX_BYTES_PER_COLUMN: usize = 32;

/// Returns whether a character can control a terminal, reorder a line or hide from the reader.
pub fn is_hidden(character: char) -> bool {
    // The joiners U+200C and U+200D are left out, because real names and emoji need them.
    character.is_control()
        || matches!(
            character,
            // The soft hyphen, and spaces without width.
            '\u{ad}' | '\u{180e}' | '\u{200b}' | '\u{feff}'
            // Marks that set the direction of text.
            | '\u{61c}' | '\u{200e}' | '\u{200f}'
            // Line and paragraph separators, and overrides of the direction.
            | '\u{2028}'..='\u{202e}'
            // The word joiner, invisible operators, and isolates of the direction.
            | '\u{2060}'..='\u{206f}'
            // Marks around an annotation.
            | '\u{fff9}'..='\u{fffb}'
        )
}

/// Returns `text` with its hidden characters written as JSON escapes, so that JSON stays JSON.
pub fn escape_hidden(text: &str) -> Cow<'_, str> {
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
            hidden if is_hidden(hidden) => {
                // Writing to a `String` cannot fail.
                let _ = write!(out, "\\u{:04x}", u32::from(hidden));
            }
            plain => out.push(plain),
        }
    }
    Cow::Owned(out)
}

/// Returns how many terminal columns `text` takes.
pub fn width(text: &str) -> usize {
    if text.is_ascii() {
        text.len()
    } else {
        text.graphemes(true).map(|cluster| cluster.width()).sum()
    }
}

/// Truncates `text` to at most `columns`. If anything is removed, the result ends in an ellipsis.
pub fn fit(text: &str, columns: usize) -> Cow<'_, str> {
    // Text never takes more columns than bytes.
    if text.len() <= columns {
        return Cow::Borrowed(text);
    }

    let mut used_columns = 0;
    // The end of the longest prefix that leaves a column for the ellipsis.
    let mut prefix_end = 0;
    for (at, cluster) in text.grapheme_indices(true) {
        used_columns += cluster.width();
        if used_columns > columns {
            let ellipsis = if columns == 0 { "" } else { "…" };
            return Cow::Owned(format!("{}{ellipsis}", &text[..prefix_end]));
        }
        if used_columns < columns {
            prefix_end = at + cluster.len();
        }
    }
    Cow::Borrowed(text)
}

/// Truncates `text`, or pads it with spaces, to exactly `columns`.
pub fn pad(text: &str, columns: usize) -> String {
    let mut out = fit(text, columns).into_owned();
    let padding = columns.saturating_sub(width(&out));
    out.extend(std::iter::repeat_n(' ', padding));
    out
}

/// Returns untrusted text of any size as one escaped line of at most `columns`.
pub fn one_line(text: &str, columns: usize) -> String {
    // Only the start can be shown, so this bounds the work on a huge value.
    let max_bytes = (columns + 1).saturating_mul(MAX_BYTES_PER_COLUMN);
    let head = &text[..text.floor_char_boundary(max_bytes)];
    fit(&escape_hidden(head), columns).into_owned()
}

/// A position at which a line may end.
struct LineBreak {
    /// The byte offset at which the next line would start.
    offset: usize,
    /// The columns that the line takes up to there.
    columns: usize,
}

/// Returns the byte ranges of the lines that `text` takes at a width of `columns`.
///
/// A line ends after its last space, or inside a word if it has none. The ranges cover the whole text.
pub fn wrap(text: &str, columns: usize) -> Vec<Range<usize>> {
    let mut lines = Vec::new();
    let mut line_start = 0;
    let mut used_columns = 0;
    let mut after_last_space = None;

    for (at, cluster) in text.grapheme_indices(true) {
        let is_space = cluster == " ";
        let cluster_columns = cluster.width();
        // One space may hang over the edge, so that the space between two words never starts a line.
        let max_columns = columns + usize::from(is_space);
        // The word that a break moves to the next line may itself leave no room for a wide character.
        while used_columns + cluster_columns > max_columns && at > line_start {
            let line_break = after_last_space.take().unwrap_or(LineBreak {
                offset: at,
                columns: used_columns,
            });
            lines.push(line_start..line_break.offset);
            line_start = line_break.offset;
            used_columns -= line_break.columns;
        }

        used_columns += cluster_columns;
        if is_space {
            after_last_space = Some(LineBreak {
                offset: at + 1,
                columns: used_columns,
            });
        }
    }
    lines.push(line_start..text.len());
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_what_would_command_a_terminal() {
        assert_eq!(
            escape_hidden("a\u{1b}[2J\n\u{9b}\u{202e}é"),
            "a\\u001b[2J\\n\\u009b\\u202eé"
        );
    }

    #[test]
    fn a_wide_character_takes_two_columns() {
        assert_eq!(pad("美咲美咲", 6), "美咲… ");
    }

    #[test]
    fn a_combining_accent_takes_no_column() {
        assert_eq!(pad("e\u{301}x", 3), "e\u{301}x ");
    }

    #[test]
    fn text_that_just_fits_is_unchanged() {
        assert_eq!(pad("abcd", 4), "abcd");
    }

    #[test]
    fn longer_text_ends_in_an_ellipsis() {
        assert_eq!(pad("abcde", 4), "abc…");
    }

    #[test]
    fn nothing_fits_in_zero_columns() {
        assert_eq!(pad("abc", 0), "");
    }

    #[test]
    fn a_wide_character_after_a_wrapped_word_stays_within_the_width() {
        let text = " ab美";
        let lines: Vec<_> = wrap(text, 3).into_iter().map(|line| &text[line]).collect();
        assert_eq!(lines, [" ", "ab", "美"]);
    }

    #[test]
    fn wraps_at_spaces_and_inside_long_words() {
        let text = "one two threefourfive";
        let lines: Vec<_> = wrap(text, 7).into_iter().map(|line| &text[line]).collect();
        assert_eq!(lines, ["one two ", "threefo", "urfive"]);
    }
}
