//! Which columns of an event a selector reads.
//!
//! A documented field is identified by its [`Field`]. Any other column is matched by its key, a dotted path.

use crate::{
    event::{
        Field,
        json::{Json, is_blank},
    },
    filter::rows::Computed,
};

/// The columns that a selector reads.
#[derive(Debug, Clone, PartialEq)]
pub enum ColumnScope {
    /// All of these fields.
    AnyOf(Vec<Field>),
    /// Only the first of these fields that is neither null nor empty.
    FirstOf(Vec<Field>),
    /// An undocumented path, with or without `data.` before it, and everything below it.
    Path(String),
    /// The path if the event has it, and otherwise these fields.
    Alias(String, &'static [Field]),
    /// A value that a row computes, and that is in no column.
    Computed(Computed),
    Everything,
}

impl ColumnScope {
    /// Returns whether the column with this key is in the scope.
    pub fn covers(&self, key: &str) -> bool {
        match self {
            Self::AnyOf(fields) | Self::FirstOf(fields) => is_key_of_any(key, fields),
            Self::Path(path) => is_at_or_below(key, path),
            Self::Alias(path, fields) => is_at_or_below(key, path) || is_key_of_any(key, fields),
            Self::Computed(_) => false,
            Self::Everything => true,
        }
    }

    /// Returns the fields of `AnyOf` or `FirstOf`. For any other scope, the slice is empty.
    pub fn fields(&self) -> &[Field] {
        match self {
            Self::AnyOf(fields) | Self::FirstOf(fields) => fields,
            Self::Path(_) | Self::Alias(..) | Self::Computed(_) | Self::Everything => &[],
        }
    }

    /// Returns a key that sorts the covered columns in the order in which a count tries them for an event's value.
    ///
    /// Only an alias has such an order. Its path gets `None`, and so comes before its documented fields.
    pub fn column_priority(&self, field: Option<Field>) -> Option<usize> {
        let Self::Alias(_, fields) = self else {
            return None;
        };
        fields.iter().position(|&aliased| Some(aliased) == field)
    }
}

/// Returns whether `value` is neither null nor an empty string. If it is either, a later field may stand in for it.
pub fn is_non_blank(value: Json<'_>) -> bool {
    !is_blank(value.raw().as_bytes())
}

fn is_key_of_any(key: &str, fields: &[Field]) -> bool {
    fields.iter().any(|field| field.path() == key)
}

/// Returns whether `key`, with or without its `data.` prefix, is `path` or lies below it.
pub(super) fn is_at_or_below(key: &str, path: &str) -> bool {
    starts_with_path(key, path)
        || key
            .strip_prefix("data.")
            .is_some_and(|key| starts_with_path(key, path))
}

fn starts_with_path(key: &str, path: &str) -> bool {
    key.strip_prefix(path)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}
