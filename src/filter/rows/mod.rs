//! The fields of the rows that commands print: consent records, differences, findings and checked list entries.
//!
//! Each kind of row has one catalogue. Output columns, filters, counts, masking and completion all read it, so
//! whatever a row prints can be filtered and counted under the name that it is printed under. A name in the catalogue
//! always means the row's field. An event's own field of the same name is still there as `data.NAME`.

mod catalogue;
mod value;

pub use value::RowValue;

use crate::{
    event::{Field, Kind},
    text::fold,
};

/// The kind of thing that a filter or a count applies to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum RowKind {
    /// An event, which has no catalogue.
    #[default]
    Event,
    /// A consent as it stood at an instant.
    Record,
    /// A consent that differs between two instants.
    Difference,
    Finding,
    /// An entry of a list, with its verdict.
    Checked,
}

/// A value that the tool computes, and that no event holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Computed {
    Status,
    Granted,
    StartsMidway,
    Verdict,
    Doubts,
    DoubtEventIds,
    Since,
    BeforeState,
    BeforeStatus,
    BeforeVerdict,
    BeforeStart,
    BeforeEnd,
    BeforeEventId,
    Before,
    After,
    Rule,
    Message,
    EventIds,
    Group,
    Open,
    ResolvedTime,
    GroupSize,
    Entry,
    Reason,
    RowNumber,
    At,
}

/// Where the value of a row's field comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ValueSource {
    /// The first of these event fields that has a value is printed, and a filter may match any of them.
    AnyOf(&'static [Field]),
    /// Only the first of these event fields that has a value counts.
    FirstOf(&'static [Field]),
    Computed(Computed),
}

/// How a computed value is masked. Values that come from events are masked like their event fields.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Privacy {
    Public,
    /// It is masked like a value of this event field.
    Like(Field),
    /// It is a sentence that may name people. The row masks those names when it writes the sentence.
    Sentence,
}

/// One entry of a catalogue.
#[derive(Debug, PartialEq)]
pub struct RowField {
    pub name: &'static str,
    pub source: ValueSource,
    pub kind: Kind,
    /// The words that its values are made of. For [`Kind::Keyword`], these are all the possible values.
    pub words: &'static [&'static str],
    /// What a table prints when it has no value.
    pub placeholder: Option<&'static str>,
    pub privacy: Privacy,
    /// Whether only the table format prints it.
    pub is_table_only: bool,
    /// A short description, for completion and the manual.
    pub description: &'static str,
}

impl RowKind {
    /// The kinds that have a catalogue.
    pub const PRINTED: [Self; 4] = [Self::Record, Self::Difference, Self::Finding, Self::Checked];

    /// Returns the command that prints rows of this kind.
    pub fn command(self) -> &'static str {
        match self {
            Self::Event => "query",
            Self::Record => "state",
            Self::Difference => "diff",
            Self::Finding => "findings",
            Self::Checked => "check",
        }
    }

    /// Returns the catalogue, in the order of the output columns.
    pub fn fields(self) -> impl Iterator<Item = &'static RowField> {
        let parts: &[&[RowField]] = match self {
            Self::Event => &[],
            Self::Record => &[catalogue::RECORD],
            Self::Difference => &[catalogue::RECORD, catalogue::BEFORE],
            Self::Finding => &[catalogue::FINDING],
            Self::Checked => &[catalogue::CHECKED],
        };
        parts.iter().copied().flatten()
    }

    /// Returns the fields that every format but the table prints.
    pub fn output_fields(self) -> impl Iterator<Item = &'static RowField> {
        self.fields().filter(|field| !field.is_table_only)
    }

    /// Looks up a field by its name in lower case.
    pub fn field(self, name: &str) -> Option<&'static RowField> {
        self.fields().find(|field| field.name == name)
    }

    /// Returns the first kind of row that has a field of this name.
    pub fn first_with_field(name: &str) -> Option<Self> {
        Self::PRINTED
            .into_iter()
            .find(|kind| kind.field(name).is_some())
    }
}

/// Removes differences in case, parentheses, and the choice between a hyphen, a space and an underscore.
fn normalise_spelling(word: &str) -> String {
    fold(word).trim_matches(['(', ')']).replace([' ', '_'], "-")
}

impl RowField {
    /// Returns the word that `typed` spells, such as `not-granted` for `Not granted`.
    ///
    /// A table may print details after a keyword, as in `open for 2 of 3`. They are ignored.
    pub fn parse_keyword(&self, typed: &str) -> Option<&'static str> {
        let typed = normalise_spelling(typed);
        let allows_details = self.kind == Kind::Keyword;
        for &word in self.words {
            if let Some(details) = typed.strip_prefix(&normalise_spelling(word))
                && (details.is_empty() || (allows_details && details.starts_with('-')))
            {
                return Some(word);
            }
        }
        None
    }

    /// Returns whether `typed` is what a table prints when the field has no value.
    pub fn is_placeholder(&self, typed: &str) -> bool {
        self.placeholder
            .is_some_and(|placeholder| normalise_spelling(placeholder) == normalise_spelling(typed))
    }
}
