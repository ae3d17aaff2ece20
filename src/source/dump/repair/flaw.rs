//! The kinds of repair, and how serious each is.
//!
//! Most repairs lose nothing and only deserve a notice. A stray byte in a key or in a *decisive* value, which is one
//! that says whose consent it is or what was decided, makes the event unreliable.

/// The endings of the keys whose values are decisive.
const DECISIVE_KEYS: [&[u8]; 9] = [
    b"subject",
    b"username",
    b"consent_id",
    b"consent_state",
    b"purpose_id",
    b"action",
    b"result",
    b"time",
    b"event_type",
];

/// What was wrong with a repaired value, from the least to the most serious. Only the most serious is reported.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flaw {
    Colours,
    TrailingComma,
    NotANumber,
    Python,
    Backslashes,
    StrayByte,
    /// The event is loaded, but cannot be relied on.
    DecisiveStrayByte,
}

impl Flaw {
    /// Returns the message that tells the user about the repair.
    pub fn explain(self) -> &'static str {
        match self {
            Self::Colours => "a terminal's colour codes were left out",
            Self::TrailingComma => "a comma too many was left out",
            Self::NotANumber => "NaN or Infinity, which JSON does not have, was read as null",
            Self::Python => "Python's repr was read as JSON; json.dumps writes that",
            Self::Backslashes => "the backslash escapes of a database's text format were undone",
            Self::StrayByte => "a stray byte was left out, or inside a value replaced",
            Self::DecisiveStrayByte => {
                "a stray byte stands in a name or a value that decides: the event is loaded, but may be misread"
            }
        }
    }
}

/// Whether a stray byte in a string could change the meaning of the event.
#[derive(Clone, Copy)]
pub enum Importance {
    Ordinary,
    Decisive,
}

impl Importance {
    /// Returns the importance of the value under `key`. Only the end of `key` counts, so it may be a dotted path.
    pub fn from_key(key: &[u8]) -> Self {
        if DECISIVE_KEYS.iter().any(|ending| key.ends_with(ending)) {
            Self::Decisive
        } else {
            Self::Ordinary
        }
    }

    /// Returns the flaw that a stray byte is in a string of this importance.
    pub fn stray_byte_flaw(self) -> Flaw {
        match self {
            Self::Ordinary => Flaw::StrayByte,
            Self::Decisive => Flaw::DecisiveStrayByte,
        }
    }
}
