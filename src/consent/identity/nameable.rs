//! The things that an event may identify by id, by name or by both: purposes, attributes and access types.
//!
//! All three follow the same rules, so the code takes a [`Nameable`] to know which fields to read.

use crate::event::Field;

/// The fields that hold the id and the name of one kind of thing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Nameable {
    pub id: Field,
    /// The first of these that has a value is the name. A kind with only one such field lists it twice.
    pub names: [Field; 2],
}

/// Why the data is used, such as marketing.
pub const PURPOSE: Nameable = Nameable {
    id: Field::PurposeId,
    names: [Field::PurposeName, Field::Target],
};

/// Which data is used, such as an email address.
pub const ATTRIBUTE: Nameable = Nameable {
    id: Field::AttributeId,
    names: [Field::AttributeName; 2],
};

/// How the data is used, such as reading or sharing.
pub const ACCESS: Nameable = Nameable {
    id: Field::AccessId,
    names: [Field::AccessName; 2],
};

/// A purpose, an attribute or an access type as a user has named it. The text is case-folded.
#[derive(Debug, Clone, PartialEq)]
pub enum Reference {
    Name(String),
    Id(String),
}
