//! An error in a filter, with the part of the text that caused it.

use crate::text;
use std::ops::Range;

/// How much of the filter is quoted on each side of an error.
const MAX_EXCERPT_LENGTH: usize = 60;
/// A message may quote the user's text, which can be very long.
const MAX_MESSAGE_LENGTH: usize = 300;

/// A filter that cannot be parsed, or that names a field that does not exist.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub message: String,
    /// The byte range in the filter's text. It is empty where something is missing.
    pub span: Range<usize>,
}

impl Error {
    pub(super) fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            span,
        }
    }

    /// Formats the error as three lines: the column and the message, an excerpt of `filter`, and carets under the span.
    pub fn format_with_excerpt(&self, filter: &str) -> String {
        let (before, rest) = filter.split_at(self.span.start.min(filter.len()));
        let column = before.chars().count() + 1;
        let message = text::one_line(&self.message, MAX_MESSAGE_LENGTH);

        let excerpt_start =
            before.ceil_char_boundary(before.len().saturating_sub(MAX_EXCERPT_LENGTH));
        let shown_before = text::escape_hidden(&before[excerpt_start..]);
        let shown_rest = text::one_line(rest, MAX_EXCERPT_LENGTH);

        let marked = text::one_line(&rest[..self.span.len().min(rest.len())], MAX_EXCERPT_LENGTH);
        let indent = " ".repeat(text::width(&shown_before));
        let carets = "^".repeat(text::width(&marked).max(1));
        format!(
            "filter, column {column}: {message}\n  {shown_before}{shown_rest}\n  {indent}{carets}"
        )
    }
}
