//! The use of data that a consent allows or refuses.
//!
//! A person may have several consents for one use, under different ids. The use is how the rules find that a refusal
//! in one of them casts doubt on a grant in another.

use super::hash::ShortHash;

/// What a consent is for. A part is `None` if the consent has no such part, or if the event omits it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct DataUse {
    pub purpose: Option<ShortHash>,
    /// The item of personal data, such as an email address.
    pub attribute: Option<ShortHash>,
    /// The access type, such as reading or sharing.
    pub access: Option<ShortHash>,
    /// `None` for a global consent, which holds for every application.
    pub application: Option<ShortHash>,
}

impl DataUse {
    /// Returns this use with its missing parts taken from `fallback`.
    pub fn or(self, fallback: Self) -> Self {
        Self {
            purpose: self.purpose.or(fallback.purpose),
            attribute: self.attribute.or(fallback.attribute),
            access: self.access.or(fallback.access),
            application: self.application.or(fallback.application),
        }
    }

    /// Returns this use without its application.
    pub fn global(self) -> Self {
        Self {
            application: None,
            ..self
        }
    }

    /// Returns every way in which an event could describe this use, by omitting any of its parts or none.
    ///
    /// A form is repeated if this use already lacks a part.
    pub fn partial_forms(self) -> impl Iterator<Item = Self> {
        [self.global(), self]
            .into_iter()
            .flat_map(|usage| [usage.without_access(), usage])
            .flat_map(|usage| [usage.without_attribute(), usage])
            .flat_map(|usage| [usage.without_purpose(), usage])
    }

    fn without_access(mut self) -> Self {
        self.access = None;
        self
    }

    fn without_attribute(mut self) -> Self {
        self.attribute = None;
        self
    }

    fn without_purpose(mut self) -> Self {
        self.purpose = None;
        self
    }
}
