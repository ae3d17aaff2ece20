//! What is wrong with a filter, and where.

use crate::text;
use std::ops::Range;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub message: String,
    /// Bytes of the filter's text.
    pub span: Range<usize>,
}

pub fn fail<T>(span: Range<usize>, message: impl Into<String>) -> Result<T, Error> {
    Err(Error {
        message: message.into(),
        span,
    })
}

impl Error {
    /// The message with its column, the filter, and a marker under the place.
    pub fn pointing_into(&self, filter: &str) -> String {
        let (before, rest) = filter.split_at(self.span.start.min(filter.len()));
        let column = before.chars().count() + 1;
        let shown =
            text::visible(&before[before.ceil_char_boundary(before.len().saturating_sub(60))..]);
        let marked = text::one_line(&rest[..self.span.len().min(rest.len())], 60);
        format!(
            "filter, column {column}: {}\n  {shown}{}\n  {}{}",
            text::one_line(&self.message, 300),
            text::one_line(rest, 60),
            " ".repeat(text::width(&shown)),
            "^".repeat(text::width(&marked).max(1)),
        )
    }
}
