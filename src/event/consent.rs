//! The vocabulary of consent: states, actions, actors, and whether a record is in force.

use super::time::Millis;

/// Whether `text` is `word`, whatever its letter case and separators.
pub(super) fn spells(text: &str, word: &str) -> bool {
    let is_separator =
        |char: &char| char.is_whitespace() || matches!(char, '-' | '_' | '\u{2010}'..='\u{2014}');
    let letters = text.chars().filter(|char| !is_separator(char));
    letters
        .map(|char| char.to_ascii_lowercase())
        .eq(word.chars())
}

fn lookup<T: Copy>(text: &str, words: &[(&str, T)]) -> Option<T> {
    words
        .iter()
        .find(|(word, _)| spells(text, word))
        .map(|&(_, value)| value)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Allow = 1,
    Deny,
    OptIn,
    OptOut,
    /// Shown to the user, who cannot refuse: not a grant.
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

    /// By number, by name or by both, as events, exports and the console spell it: `4`, `4.00`, `Opt out (4)`.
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

    pub fn name(self) -> &'static str {
        ["allow", "deny", "opt-in", "opt-out", "transparency"][self as usize - 1]
    }

    pub fn grants(self) -> bool {
        matches!(self, Self::Allow | Self::OptIn)
    }

    pub fn withdraws(self) -> bool {
        matches!(self, Self::Deny | Self::OptOut)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Created,
    Modified,
    Deleted,
}

impl Action {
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

    pub fn name(self) -> &'static str {
        match self {
            Self::Created => "created",
            Self::Modified => "modified",
            Self::Deleted => "deleted",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Success,
    Failure,
}

impl Outcome {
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

    pub fn name(self) -> &'static str {
        match self {
            Self::Success => "success",
            Self::Failure => "failure",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Actor {
    User,
    Api,
    System,
}

impl Actor {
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

/// Whether `performedby` holds one of its documented words rather than anyone's id.
pub fn names_nobody(performer: &str) -> bool {
    [
        "user",
        "api",
        "singlesignon",
        "authentication",
        "userregistration",
    ]
    .iter()
    .any(|word| spells(performer, word))
}

/// Where a consent record stands at an instant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RecordStatus {
    Deleted,
    NotStarted,
    Expired,
    Active,
}

impl RecordStatus {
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
        assert_eq!(State::parse("6"), None);
        assert!(!State::Transparency.grants());
    }

    #[test]
    fn a_period_includes_its_start_and_not_its_end() {
        let status = |instant| RecordStatus::at(instant, false, Some(10), Some(20));
        assert_eq!(
            [9, 10, 19, 20].map(status),
            [
                RecordStatus::NotStarted,
                RecordStatus::Active,
                RecordStatus::Active,
                RecordStatus::Expired
            ]
        );
    }
}
