//! Whole histories: all the events of some people, which a replay needs whatever the filter says.

use super::Selection;
use crate::{
    consent::{Catalog, identity::subject::SubjectQuery},
    store::Rows,
};
use std::sync::Arc;

/// Whose histories are wanted. A back end may return more, where that costs it nothing.
#[derive(Clone, Copy)]
pub enum HistoryScope<'a> {
    /// Everyone whom any of these names may mean.
    Named(&'a [SubjectQuery]),
    /// The same people, and everyone else too if there are few enough, because a burst or a spike
    /// shows only among everyone's events.
    NamedAmongOthers(&'a [SubjectQuery]),
    /// The people whom these events are about.
    PeopleIn(&'a Rows),
    /// Everyone's events in the period of the matches, and the earlier events of those people.
    Period(&'a Selection),
}

impl<'a> HistoryScope<'a> {
    /// Returns what a report on `subjects` rests on, or without any subjects a report on `selection`.
    pub fn for_report(subjects: &'a [SubjectQuery], selection: &'a Selection) -> Self {
        if subjects.is_empty() {
            Self::Period(selection)
        } else {
            Self::NamedAmongOthers(subjects)
        }
    }
}

/// All the events of some people, and what a replay needs to know of everyone else's.
#[derive(Clone, Default)]
pub struct Histories {
    pub events: Rows,
    /// Those of the events that are in the period that was asked about. The others came before it.
    pub asked: Rows,
    pub catalog: Arc<Catalog>,
    /// The event ids that came with more than one content.
    pub conflicting_ids: Arc<Vec<String>>,
}
