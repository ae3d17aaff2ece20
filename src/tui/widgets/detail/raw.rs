//! Lays out an event's JSON, indented, with one value on each line.
//!
//! It works on tokens rather than a parsed tree, so keys and numbers appear exactly as they were read.

use super::lines::{LineWriter, blank, display_text};
use crate::{event::json::Json, tui::theme::Theme};
use ratatui::{style::Style, text::Span};

const INDENT_WIDTH: usize = 2;

/// Adds the lines of `json` to `writer`. An empty object or array stays on one line.
pub fn write(writer: &mut LineWriter<'_>, json: Json<'_>) {
    let theme = writer.theme;
    let max_indent = writer.width / 3;
    let mut tokens = json.tokens().peekable();
    let mut depth = 0_usize;
    let mut pending_key = None;

    while let Some(token) = tokens.next() {
        if tokens.next_if_eq(&":").is_some() {
            pending_key = Some(token);
            continue;
        }

        if is_closing_bracket(token) {
            depth = depth.saturating_sub(1);
        }
        let mut prefix = vec![blank((depth * INDENT_WIDTH).min(max_indent))];
        if let Some(key) = pending_key.take() {
            let label = format!("{}: ", display_text(key));
            prefix.push(Span::styled(label, theme.accent));
        }

        let mut value = token.to_owned();
        if matches!(token, "{" | "[") {
            match tokens.next_if(|next| is_closing_bracket(next)) {
                Some(closing_bracket) => value.push_str(closing_bracket),
                None => depth += 1,
            }
        }
        if let Some(comma) = tokens.next_if_eq(&",") {
            value.push_str(comma);
        }

        let item = writer.add_item(None, token);
        let style = token_style(token, &theme);
        writer.push_wrapped(Some(item), prefix, &value, style, Some(&[]));
    }
}

fn is_closing_bracket(token: &str) -> bool {
    matches!(token, "}" | "]")
}

fn token_style(token: &str, theme: &Theme) -> Style {
    match token.as_bytes()[0] {
        b'"' => theme.good,
        b'{' | b'[' | b'}' | b']' => theme.plain,
        _ => theme.notable,
    }
}
