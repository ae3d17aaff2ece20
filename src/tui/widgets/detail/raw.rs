//! An event's JSON, indented, with a value on each line.

use super::lines::{LineWriter, shown};
use crate::event::json::Json;
use ratatui::text::Span;

pub fn write(writer: &mut LineWriter<'_>, json: Json<'_>) {
    let (mut tokens, mut depth, theme) = (json.tokens().peekable(), 0_usize, writer.theme);
    let mut key = None;
    while let Some(token) = tokens.next() {
        if tokens.next_if_eq(&":").is_some() {
            key = Some(token);
            continue;
        }
        depth -= usize::from(matches!(token, "}" | "]")).min(depth);
        let mut lead: Vec<Span<'static>> =
            vec![" ".repeat((depth * 2).min(writer.width / 3)).into()];
        lead.extend(
            key.take()
                .map(|key| Span::styled(format!("{}: ", shown(key)), theme.accent)),
        );
        let closer = matches!(token, "{" | "[")
            .then(|| tokens.next_if(|next| matches!(*next, "}" | "]")))
            .flatten();
        depth += usize::from(matches!(token, "{" | "[") && closer.is_none());
        let style = match token.as_bytes()[0] {
            b'"' => theme.good,
            b'{' | b'[' | b'}' | b']' => theme.plain,
            _ => theme.notable,
        };
        let value = [
            token,
            closer.unwrap_or_default(),
            tokens.next_if_eq(&",").unwrap_or_default(),
        ]
        .concat();
        let item = writer.item(None, token);
        writer.hanging(item, lead, &value, style, Some(&[]));
    }
}
