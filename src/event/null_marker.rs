//! The texts that databases and other tools write for a missing value.

use super::Field;

/// The length of the longest marker that is plain ASCII.
pub const MAX_ASCII_MARKER_BYTES: usize = "(missing)".len();

/// How likely a text that looks like a missing value is to be one. Letter case counts, so `Null` is a name.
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
    /// Whether `text` is a missing value in a table's row that has been written as JSON, with nothing else to go by.
    pub fn is_missing_in_row(field: Option<Field>, text: &str) -> bool {
        let may_be_person = matches!(
            field,
            None | Some(Field::Username | Field::Subject | Field::Performer)
        );
        Self::parse(text).is_some_and(|marker| {
            marker == Self::Symbol || (marker == Self::Null && !may_be_person)
        })
    }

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
