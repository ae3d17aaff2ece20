//! The detail view: every value of one event, decoded and grouped under titles.
//!
//! A [`Detail`] is plain data, so that the detail pane, `--format detail` and reports show the same
//! thing. Its text is neither escaped nor masked. Callers mask the event first, and escape what
//! they draw.

pub mod changes;
pub mod comparison;
mod line;
mod parts;
pub mod sentence;
mod value;

use crate::{
    consent::Diff,
    event::{Event, Field, Section},
    text,
};
use std::io::{self, Write};

/// In plain text, shorter labels are padded to this width so that their values line up.
const MIN_LABEL_WIDTH: usize = 13;

/// Stands for the side of a change that has no value.
const NO_VALUE: &str = "(none)";

/// Stands for an empty string, which would otherwise be invisible.
const EMPTY_VALUE: &str = "(empty)";

/// What a line shows to the right of its label.
#[derive(Debug, Clone, PartialEq)]
pub enum DetailValue {
    /// A value from the event.
    Text(String),
    /// Text that is not from the event: a placeholder such as `(empty)`, or an explanation.
    Remark(String),
    /// A value before and after a change.
    Change { old: String, new: String },
}

/// One labelled value. The label and the value are untrusted, so the caller must escape them.
#[derive(Debug, Clone)]
pub struct DetailLine {
    pub label: String,
    pub value: DetailValue,
    /// The documented field that the value comes from, if any.
    pub field: Option<Field>,
    /// The filter term that selects events with this value, if there is one.
    pub term: Option<String>,
    /// The text that copying the line puts on the clipboard.
    pub clipboard_text: String,
}

/// A group of lines under a title.
#[derive(Default)]
pub struct DetailPart {
    pub title: &'static str,
    /// This is `None` for the fields that IBM does not document.
    pub section: Option<Section>,
    /// A caveat about the whole part, shown below the title.
    pub note: Option<String>,
    pub lines: Vec<DetailLine>,
}

/// The detail view of one event.
pub struct Detail {
    /// What happened, in one sentence.
    pub sentence: String,
    pub parts: Vec<DetailPart>,
}

impl Detail {
    /// Decodes `event`, whose changes are `diff`. Parts with nothing to show are left out.
    pub fn new(event: &Event, diff: &Diff) -> Self {
        Self {
            sentence: sentence::summarize(event, diff),
            parts: parts::build(event, diff),
        }
    }

    /// Writes the view as plain text, with control characters escaped.
    pub fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", text::escape_hidden(&self.sentence))?;
        for part in &self.parts {
            writeln!(out, "\n{}", part.title)?;
            if let Some(note) = &part.note {
                writeln!(out, "  ({})", text::escape_hidden(note))?;
            }
            for line in &part.lines {
                write_line(out, line)?;
            }
        }
        Ok(())
    }
}

fn write_line(out: &mut impl Write, line: &DetailLine) -> io::Result<()> {
    let label = text::escape_hidden(&line.label);
    let width = text::width(&label).max(MIN_LABEL_WIDTH);
    write!(out, "  {}  ", text::pad(&label, width))?;

    match &line.value {
        DetailValue::Text(value) | DetailValue::Remark(value) => {
            writeln!(out, "{}", text::escape_hidden(value))
        }
        DetailValue::Change { old, new } => {
            writeln!(
                out,
                "- {}    + {}",
                text::escape_hidden(old),
                text::escape_hidden(new)
            )
        }
    }
}
