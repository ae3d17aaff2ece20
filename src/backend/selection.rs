//! Which events a question is about, and how it is called off.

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

/// A shared value that is equal only to its own clones, which is quick to tell however large it is.
#[derive(Default)]
pub struct ByAddress<T: ?Sized>(pub Arc<T>);

impl<T> From<T> for ByAddress<T> {
    fn from(value: T) -> Self {
        Self(Arc::new(value))
    }
}

impl<T: ?Sized> Clone for ByAddress<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: ?Sized> PartialEq for ByAddress<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T: ?Sized> Deref for ByAddress<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// Events that no filter names.
#[derive(Clone, Default, PartialEq)]
pub enum Subset {
    #[default]
    All,
    Keys(ByAddress<[Key]>),
    Ids(Vec<String>),
}

impl Subset {
    pub fn of(&self, rows: Rows) -> Rows {
        match self {
            Self::All => rows,
            Self::Keys(keys) => rows.with_keys(keys),
            Self::Ids(ids) => rows.with_value(
                Field::Id,
                &ids.iter().map(String::as_str).collect::<Vec<_>>(),
            ),
        }
    }
}

/// The default is every event.
#[derive(Clone, Default, PartialEq)]
pub struct Selection {
    pub filter: ByAddress<Filter>,
    pub subset: Subset,
}

impl Selection {
    pub fn matching(filter: Filter) -> Self {
        Self {
            filter: filter.into(),
            subset: Subset::All,
        }
    }

    /// Those of them that also pass `expr`.
    pub fn and(&self, expr: Expr) -> Self {
        let filter = Filter::of(Expr::All(vec![self.filter.expr.clone(), expr]));
        Self {
            filter: filter.into(),
            subset: self.subset.clone(),
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the question was cancelled")]
pub struct Cancelled;

/// Tells a back end that an answer is no longer wanted. The default is never cancelled.
#[derive(Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub fn check(&self) -> Result<(), Cancelled> {
        if self.is_cancelled() {
            Err(Cancelled)
        } else {
            Ok(())
        }
    }
}
