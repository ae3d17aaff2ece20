//! Recognises the texts that databases and other tools write for a missing value.
//!
//! Some of them could also be a real value, such as a username. So markers are ranked by how certain they are, and the
//! caller decides how much certainty it needs.

use super::Field;

/// The length of the longest marker that is plain ASCII.
pub const MAX_ASCII_MARKER_BYTES: usize = "(missing)".len();

/// A text that looks like a missing value, by how likely it is to be one. Case matters, so `Null` is a name.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NullMarker {
    /// Such as `\N` or `(null)`, which nobody chooses as a name.
    Symbol,
    /// `NULL` or `null`.
    Null,
    /// Such as `None` or `NA`, which have other meanings too.
    Word,
}

impl NullMarker {
    /// Returns whether `text` is a missing value in a table row that was exported as JSON, without any other evidence.
    ///
    /// `field` is `None` for an undocumented field. `NULL` is kept wherever it could name a person.
    pub fn is_missing_in_row(field: Option<Field>, text: &str) -> bool {
        let may_be_person = matches!(
            field,
            None | Some(Field::Username | Field::Subject | Field::Performer)
        );
        match Self::parse(text) {
            Some(Self::Symbol) => true,
            Some(Self::Null) => !may_be_person,
            Some(Self::Word) | None => false,
        }
    }

    /// Returns the kind of marker that `text` is, or `None` for ordinary text.
    pub fn parse(text: &str) -> Option<Self> {
        match text {
            r"\N" | r"\\N" | "ᴺᵁᴸᴸ" | "␀" | "[NULL]" | "[null]" | "(NULL)" | "(null)"
            | "<NULL>" | "<null>" | "{null}" | "<NA>" | "<nil>" | "#N/A" | "(empty)"
            | "(blank)" | "(missing)" => Some(Self::Symbol),
            "NULL" | "null" => Some(Self::Null),
            "None" | "NaN" | "nan" | "NaT" | "NA" | "N/A" | "n/a" | "nil" | "undefined" | "-" => {
                Some(Self::Word)
            }
            _ => None,
        }
    }
}
