//! The fields that a command reads. Coding the others is much of a load, and a command that shows no whole event
//! can do without them.

use crate::{
    event::{Field, layout::Slot},
    filter::{ColumnScope, Expr, Selector},
};

#[derive(Debug, Clone, PartialEq)]
pub struct Projection {
    documented: [bool; Field::COUNT],
    /// For the fields that are not documented.
    scopes: Vec<ColumnScope>,
}

impl Projection {
    /// Enough to store events for a reader of `fields` and `selectors`. `None` if that takes every field.
    pub fn for_reading<'s>(
        fields: &[Field],
        selectors: impl Iterator<Item = &'s Selector>,
    ) -> Option<Self> {
        let selectors: Vec<&Selector> = selectors.collect();
        // When a bare word matches nothing, like words are looked for in other fields too.
        if selectors.iter().any(|selector| selector.is_of_bare_word()) {
            return None;
        }
        let mut projection = Self::covering(selectors.into_iter());
        fields
            .iter()
            .chain(&super::repeat_rule::NAME_FIELDS)
            .for_each(|&field| projection.documented[field as usize] = true);
        Some(projection)
    }

    pub(super) fn of_filter(expr: &Expr) -> Self {
        Self::covering(expr.terms().into_iter().map(|(term, _)| &term.selector))
    }

    fn covering<'s>(selectors: impl Iterator<Item = &'s Selector>) -> Self {
        let scopes: Vec<ColumnScope> = selectors.map(|selector| selector.scope.clone()).collect();
        let is_covered = |field: usize| {
            scopes
                .iter()
                .any(|scope| scope.covers(Field::ALL[field].path()))
        };
        Self {
            documented: std::array::from_fn(is_covered),
            scopes,
        }
    }

    pub(super) fn documented_count(&self) -> usize {
        self.documented.iter().filter(|&&is_kept| is_kept).count()
    }

    pub(super) fn has(&self, field: Field) -> bool {
        self.documented[field as usize]
    }

    #[inline]
    pub(super) fn keeps(&self, slot: &Slot) -> bool {
        let is_covered = || self.scopes.iter().any(|scope| scope.covers(&slot.key));
        slot.field.map_or_else(is_covered, |field| self.has(field))
    }
}
