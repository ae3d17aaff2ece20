//! The vocabulary of consent: states, actions, actors, and whether a record is in force.
//!
//! Events, exports and Verify's console spell these words differently, so parsing ignores case and separators and
//! accepts listed synonyms. Anything else parses to `None`; nothing is matched by similarity.

use super::time::Millis;

/// Returns whether `text` is `keyword`, ignoring ASCII case and separators. `keyword` must be lower case without any.
pub(super) fn matches_keyword(text: &str, keyword: &str) -> bool {
    text.chars()
        .filter(|&char| !is_separator(char))
        .map(|char| char.to_ascii_lowercase())
        .eq(keyword.chars())
}

/// Returns whether `char` is white space, an underscore, or a hyphen or dash of any length.
fn is_separator(char: char) -> bool {
    char.is_whitespace() || matches!(char, '-' | '_' | '\u{2010}'..='\u{2014}')
}

/// Returns the value of the first keyword that `text` matches.
fn lookup<T: Copy>(text: &str, words: &[(&str, T)]) -> Option<T> {
    words
        .iter()
        .find(|(word, _)| matches_keyword(text, word))
        .map(|&(_, value)| value)
}

/// A person's answer to a request for consent. The discriminants are the numbers that Verify uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Allow = 1,
    Deny,
    OptIn,
    OptOut,
    /// The purpose was shown to the user, who could not refuse it. This is not a grant.
    Transparency,
}

impl State {
    pub const ALL: [Self; 5] = [
        Self::Allow,
        Self::Deny,
        Self::OptIn,
        Self::OptOut,
        Self::Transparency,
    ];

    /// Parses a number, a name or both, as events, exports and the console write them: `4`, `4.00`, `Opt out (4)`.
    pub fn parse(text: &str) -> Option<Self> {
        Self::from_number(text)
            .or_else(|| Self::from_name(text))
            .or_else(|| Self::from_number_and_name(text))
    }

    fn from_number(text: &str) -> Option<Self> {
        let text = text.trim();
        if let [digit @ b'1'..=b'5'] = text.as_bytes() {
            return Some(Self::ALL[usize::from(digit - b'1')]);
        }
        let number: f64 = text.replace(',', ".").parse().ok()?;
        Self::ALL
            .into_iter()
            .find(|&state| f64::from(state as u8) == number)
    }

    /// Parses a number and a name in either order. They must mean the same state.
    fn from_number_and_name(text: &str) -> Option<Self> {
        let text = text.trim().trim_end_matches(')');
        let (first, second) = text
            .split_once('(')
            .or(text.split_once([' ', ':', '=', '-']))?;
        let agreed = |number, name| {
            Self::from_number(number).filter(|&state| Self::from_name(name) == Some(state))
        };
        agreed(first, second).or_else(|| agreed(second, first))
    }

    fn from_name(text: &str) -> Option<Self> {
        lookup(
            text,
            &[
                ("allow", Self::Allow),
                ("allowed", Self::Allow),
                ("consentallow", Self::Allow),
                ("deny", Self::Deny),
                ("denied", Self::Deny),
                ("consentdeny", Self::Deny),
                ("optin", Self::OptIn),
                ("optedin", Self::OptIn),
                ("consentoptin", Self::OptIn),
                ("consentoptout", Self::OptOut),
                ("optout", Self::OptOut),
                ("optedout", Self::OptOut),
                ("transparency", Self::Transparency),
                ("transparent", Self::Transparency),
            ],
        )
    }

    /// Returns the word that output uses for this value.
    pub fn name(self) -> &'static str {
        match self {
            Self::Allow => "allow",
            Self::Deny => "deny",
            Self::OptIn => "opt-in",
            Self::OptOut => "opt-out",
            Self::Transparency => "transparency",
        }
    }

    /// Returns whether the person agreed.
    pub fn grants(self) -> bool {
        matches!(self, Self::Allow | Self::OptIn)
    }

    /// Returns whether the person refused. Transparency neither grants nor withdraws.
    pub fn withdraws(self) -> bool {
        matches!(self, Self::Deny | Self::OptOut)
    }
}

/// What an event did to a consent record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Created,
    Modified,
    Deleted,
}

impl Action {
    /// Parses Verify's word or a common synonym. Returns `None` for anything else.
    pub fn parse(text: &str) -> Option<Self> {
        lookup(
            text,
            &[
                ("created", Self::Created),
                ("modified", Self::Modified),
                ("deleted", Self::Deleted),
                ("create", Self::Created),
                ("modify", Self::Modified),
                ("update", Self::Modified),
                ("updated", Self::Modified),
                ("delete", Self::Deleted),
            ],
        )
    }

    /// Returns the word that output uses for this value.
    pub fn name(self) -> &'static str {
        match self {
            Self::Created => "created",
            Self::Modified => "modified",
            Self::Deleted => "deleted",
        }
    }
}

/// Whether an event's action took effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Success,
    Failure,
}

impl Outcome {
    /// Parses Verify's word or a common synonym. Returns `None` for anything else.
    pub fn parse(text: &str) -> Option<Self> {
        lookup(
            text,
            &[
                ("success", Self::Success),
                ("successful", Self::Success),
                ("failure", Self::Failure),
                ("failed", Self::Failure),
                ("succeeded", Self::Success),
                ("ok", Self::Success),
                ("fail", Self::Failure),
                ("unsuccessful", Self::Failure),
            ],
        )
    }

    /// Returns the word that output uses for this value.
    pub fn name(self) -> &'static str {
        match self {
            Self::Success => "success",
            Self::Failure => "failure",
        }
    }
}

/// The kind of performer that caused an event.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Actor {
    User,
    Api,
    System,
}

impl Actor {
    /// Parses Verify's word or a common synonym. Returns `None` for anything else.
    pub fn parse(text: &str) -> Option<Self> {
        lookup(
            text,
            &[
                ("user", Self::User),
                ("api", Self::Api),
                ("system", Self::System),
                ("enduser", Self::User),
                ("apiclient", Self::Api),
            ],
        )
    }
}

/// Returns whether `performedby` holds one of its documented words rather than anyone's id.
pub fn is_generic_performer(performer: &str) -> bool {
    [
        "user",
        "api",
        "singlesignon",
        "authentication",
        "userregistration",
    ]
    .iter()
    .any(|word| matches_keyword(performer, word))
}

/// Whether a consent record is in force at some instant, and if not, why.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RecordStatus {
    Deleted,
    NotStarted,
    Expired,
    Active,
}

impl RecordStatus {
    /// Returns the status at `instant`. The period includes `start` and excludes `end`, and a missing bound is open.
    pub fn at(
        instant: Millis,
        is_deleted: bool,
        start: Option<Millis>,
        end: Option<Millis>,
    ) -> Self {
        if is_deleted {
            Self::Deleted
        } else if start.is_some_and(|start| instant < start) {
            Self::NotStarted
        } else if end.is_some_and(|end| instant >= end) {
            Self::Expired
        } else {
            Self::Active
        }
    }

    /// Returns the word that output uses for this value.
    pub fn name(self) -> &'static str {
        match self {
            Self::Deleted => "deleted",
            Self::NotStarted => "not-started",
            Self::Expired => "expired",
            Self::Active => "active",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_states_however_they_are_spelled() {
        for text in ["4", "4.0", "opt-out", "OPT_OUT", "Opt out"] {
            assert_eq!(State::parse(text), Some(State::OptOut), "{text}");
        }
        assert_eq!(State::parse("Consent allow"), Some(State::Allow));
    }

    #[test]
    fn an_undocumented_number_is_not_a_state() {
        assert_eq!(State::parse("6"), None);
    }

    #[test]
    fn transparency_is_not_a_grant() {
        assert!(!State::Transparency.grants());
    }

    #[test]
    fn a_period_includes_its_start_and_not_its_end() {
        let status = |instant| RecordStatus::at(instant, false, Some(10), Some(20));
        assert_eq!(status(9), RecordStatus::NotStarted);
        assert_eq!(status(10), RecordStatus::Active);
        assert_eq!(status(19), RecordStatus::Active);
        assert_eq!(status(20), RecordStatus::Expired);
    }
}
