//! A reference to an event, as evidence for an answer.
//!
//! An answer about one person may rest on someone else's event, such as the first with a new version of a purpose. A
//! citation therefore holds nothing personal.

use crate::{
    event::{Field, Fields},
    store::{Key, Row},
};
use std::{cmp::Ordering, sync::Arc};

/// Identifies an event. Citations are compared by time and id, so that the order of arrival does not matter.
#[derive(Debug, Clone)]
pub struct Citation {
    pub key: Key,
    /// The event's id, if it has one.
    pub id: Option<Arc<str>>,
}

impl Citation {
    /// Cites `event`.
    pub fn new(event: Row<'_>) -> Self {
        Self {
            key: event.key(),
            id: event.text(Field::Id).map(Arc::from),
        }
    }
}

impl Ord for Citation {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.key.time, &self.id).cmp(&(other.key.time, &other.id))
    }
}

impl PartialOrd for Citation {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Citation {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Citation {}
