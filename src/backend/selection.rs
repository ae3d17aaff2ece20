//! Describes which events a query is about, and lets its caller cancel it.
//!
//! The UI compares selections on every frame, to see whether an answer is still current. So their large parts are
//! compared by address. That is cheap, but two equal filters that were parsed separately count as different.

use crate::{
    event::Field,
    filter::{Expr, Filter},
    store::{Key, Rows},
};
use std::{
    ops::Deref,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

/// A shared value that is equal only to its own clones, so that comparing it is cheap however large it is.
#[derive(Default)]
pub struct ByPointer<T: ?Sized>(pub Arc<T>);

impl<T> From<T> for ByPointer<T> {
    fn from(value: T) -> Self {
        Self(Arc::new(value))
    }
}

impl<T: ?Sized> Clone for ByPointer<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: ?Sized> PartialEq for ByPointer<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T: ?Sized> Deref for ByPointer<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// A set of events that is given by listing them, where a filter cannot describe it.
#[derive(Clone, Default, PartialEq)]
pub enum Subset {
    #[default]
    All,
    /// The events with these keys.
    Keys(ByPointer<[Key]>),
    /// The events with these values in their `id` field.
    Ids(Vec<String>),
}

impl Subset {
    /// Returns those of `rows` that are in the subset.
    pub fn restrict(&self, rows: Rows) -> Rows {
        match self {
            Self::All => rows,
            Self::Keys(keys) => rows.with_keys(keys),
            Self::Ids(ids) => {
                let ids: Vec<&str> = ids.iter().map(String::as_str).collect();
                rows.with_value(Field::Id, &ids)
            }
        }
    }
}

/// The events that are in `subset` and match `filter`. The default is every event.
#[derive(Clone, Default, PartialEq)]
pub struct Selection {
    pub filter: ByPointer<Filter>,
    pub subset: Subset,
}

impl Selection {
    /// Selects every event that matches `filter`.
    pub fn matching(filter: Filter) -> Self {
        Self {
            filter: filter.into(),
            subset: Subset::All,
        }
    }

    /// Returns whether there is neither a filter nor a subset.
    pub fn is_unrestricted(&self) -> bool {
        self.filter.is_empty() && self.subset == Subset::All
    }

    /// Returns a selection of the events in this one that also match `expr`.
    pub fn and(&self, expr: Expr) -> Self {
        let filter = Filter::from_expr(Expr::All(vec![self.filter.expr.clone(), expr]));
        Self {
            filter: filter.into(),
            subset: self.subset.clone(),
        }
    }
}

/// The error of a query that was stopped through its [`Cancel`].
#[derive(Debug, thiserror::Error)]
#[error("the question was cancelled")]
pub struct Cancelled;

/// Tells a back end that an answer is no longer wanted. The default is never cancelled.
#[derive(Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Cancels every query that was given this value or a clone of it.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Returns whether [`Cancel::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Returns an error if the query has been cancelled.
    pub fn check(&self) -> Result<(), Cancelled> {
        if self.is_cancelled() {
            Err(Cancelled)
        } else {
            Ok(())
        }
    }
}
