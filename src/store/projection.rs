//! The fields that a command stores, where it does not need them all.
//!
//! Encoding is much of the cost of a load, so a command that shows no whole event names the fields that it reads, and
//! the others are *omitted*. The risk is a list that lacks a field, which would then look missing from every event.
//! A segment therefore remembers its projection, and stops the command if an omitted field is read.

use super::repeat_rule::NAME_FIELDS;
use crate::{
    event::{Field, layout::Slot},
    filter::{ColumnScope, Expr, Selector},
};

/// A set of fields to store.
#[derive(Debug, Clone, PartialEq)]
pub struct Projection {
    /// Whether each documented field is stored, indexed by [`Field`].
    documented: [bool; Field::COUNT],
    /// An undocumented field is stored if any of these covers it.
    scopes: Vec<ColumnScope>,
}

impl Projection {
    /// Returns the projection for a command that reads `fields` and `selectors`, or `None` if it needs every field.
    ///
    /// The id and the tenant are always included, because repeats are detected by them.
    pub fn for_reading<'s>(
        fields: &[Field],
        selectors: impl Iterator<Item = &'s Selector>,
    ) -> Option<Self> {
        let selectors: Vec<&Selector> = selectors.collect();
        // When a bare word matches nothing, similar words are looked for in other fields too.
        if selectors
            .iter()
            .any(|selector| selector.is_free_text_search())
        {
            return None;
        }

        let mut projection = Self::from_selectors(selectors.into_iter());
        for &field in fields.iter().chain(&NAME_FIELDS) {
            projection.documented[field as usize] = true;
        }
        Some(projection)
    }

    /// Returns the projection with exactly the fields that `expr` reads.
    pub(super) fn from_filter(expr: &Expr) -> Self {
        Self::from_selectors(expr.terms().into_iter().map(|signed| &signed.term.selector))
    }

    fn from_selectors<'s>(selectors: impl Iterator<Item = &'s Selector>) -> Self {
        let scopes: Vec<ColumnScope> = selectors.map(|selector| selector.scope.clone()).collect();
        let documented = std::array::from_fn(|index| any_covers(&scopes, Field::ALL[index].path()));
        Self { documented, scopes }
    }

    /// Returns how many documented fields are stored.
    pub(super) fn documented_count(&self) -> usize {
        self.documented.iter().filter(|&&is_kept| is_kept).count()
    }

    /// Returns whether `field` is stored.
    pub(super) fn keeps_field(&self, field: Field) -> bool {
        self.documented[field as usize]
    }

    /// Returns whether the value in `slot` is stored.
    #[inline]
    pub(super) fn keeps_slot(&self, slot: &Slot) -> bool {
        match slot.field {
            Some(field) => self.keeps_field(field),
            None => any_covers(&self.scopes, &slot.key),
        }
    }
}

fn any_covers(scopes: &[ColumnScope], key: &str) -> bool {
    scopes.iter().any(|scope| scope.covers(key))
}
