//! The questions that the UI and the commands ask about events, and the two back ends that answer them.
//!
//! [`Memory`] answers from the store in this process, and [`clickhouse`] from an archive on a server.
//! Callers cannot tell which they have. So every answer may be slow, may fail and may be cancelled,
//! and it holds only what was asked for.

pub mod clickhouse;
mod histories;
mod memory;
mod selection;

pub use histories::{Histories, HistoryScope};
pub use memory::{Memory, SharedCaches};
pub use selection::{ByPointer, Cancel, Selection, Subset};

use crate::{
    consent::identity::subject::SubjectQuery,
    event::time::{Millis, Zone},
    filter::Selector,
    store::{Counts, Diagnosis, Grouping, Histogram, Key, Rows, ValueCount},
};
use anyhow::Result;
use std::sync::Arc;

/// A point in the order in which events reached a back end, whatever their own times.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Watermark {
    /// Every event so far has a smaller arrival number than this.
    pub arrival: u64,
    /// The key of the event with the latest time so far.
    pub newest: Key,
}

/// What a back end knows without running a query.
#[derive(Clone)]
pub struct Summary {
    pub events: usize,
    /// The times of the first and the last event that have one.
    pub span: Option<(Millis, Millis)>,
    /// The key of every field that any event has.
    pub fields: Arc<Vec<Arc<str>>>,
    pub watermark: Watermark,
}

/// Some consecutive matches, with none missing between them.
#[derive(Clone, Default)]
pub struct Window {
    pub rows: Rows,
    pub has_earlier: bool,
    pub has_later: bool,
}

/// Receives one part of an answer. An error stops the rest.
pub type Sink<'a, T> = &'a mut dyn FnMut(T) -> Result<()>;

/// A snapshot of some events. Later events come with a new back end.
pub trait Backend: Send + Sync {
    /// Returns what is known without a query.
    fn summary(&self) -> &Summary;

    /// Returns whether the events may be of more than one tenant. It never waits for a server.
    fn has_several_tenants(&self) -> bool;

    /// Returns whether an answer may never come, so that the user must be able to stop waiting.
    fn may_stall(&self) -> bool;

    /// Returns the same back end without the events that arrived after `watermark`.
    fn until(&self, watermark: Watermark) -> Arc<dyn Backend>;

    /// Counts the matches that arrived after `watermark`, even if [`Backend::until`] hides them.
    fn count_since(
        &self,
        selection: &Selection,
        watermark: Watermark,
        cancel: &Cancel,
    ) -> Result<usize>;

    /// Counts the matches by the values of some fields, by period, or both.
    fn count_groups(
        &self,
        selection: &Selection,
        grouping: &Grouping,
        cancel: &Cancel,
    ) -> Result<Counts>;

    /// Counts the people whom the matches are about. One UID in two tenants is two people.
    fn count_people(&self, selection: &Selection, cancel: &Cancel) -> Result<usize>;

    /// Counts the matches over time, in at most `width` buckets.
    fn histogram(
        &self,
        selection: &Selection,
        width: usize,
        zone: &Zone,
        cancel: &Cancel,
    ) -> Result<Histogram>;

    /// Returns values of `field`, commonest first, that include the best completions of `typed`.
    fn completions(
        &self,
        selection: &Selection,
        field: &Selector,
        typed: &str,
        cancel: &Cancel,
    ) -> Result<Vec<ValueCount>>;

    /// Explains why nothing matches.
    fn diagnose(&self, selection: &Selection, cancel: &Cancel) -> Result<Diagnosis>;

    /// Returns at least `reach` matches before `key` and as many from it on, where there are so many.
    fn window(
        &self,
        selection: &Selection,
        key: Key,
        reach: usize,
        cancel: &Cancel,
    ) -> Result<Window>;

    /// Returns as much of that window as can be found within one frame, which may be nothing.
    fn preview(&self, _selection: &Selection, _key: Key, _reach: usize, _cancel: &Cancel) -> Rows {
        Rows::default()
    }

    /// Streams every match, in time order.
    fn scan(&self, selection: &Selection, cancel: &Cancel, sink: Sink<'_, Rows>) -> Result<()>;

    /// Returns every match at once, or an error if they do not fit in memory.
    fn matches(&self, selection: &Selection, cancel: &Cancel) -> Result<Rows>;

    /// Returns the whole histories that `scope` asks for, or an error if they do not fit in memory.
    fn histories(&self, scope: HistoryScope<'_>, cancel: &Cancel) -> Result<Histories>;

    /// Streams the histories of the people who match `subjects`, in batches.
    ///
    /// An empty `subjects` streams everyone. A batch may also hold people who were not asked for.
    fn stream_histories(
        &self,
        subjects: &[SubjectQuery],
        cancel: &Cancel,
        sink: Sink<'_, Histories>,
    ) -> Result<()>;

    /// Returns the part of `selection` that decides what [`HistoryScope::Period`] holds.
    ///
    /// `None` means that it always holds every event, so that one answer serves every filter.
    fn period_selection(&self, selection: &Selection) -> Option<Selection>;
}

impl dyn Backend + '_ {
    /// Counts the matches.
    pub fn count(&self, selection: &Selection, cancel: &Cancel) -> Result<usize> {
        Ok(self
            .count_groups(selection, &Grouping::default(), cancel)?
            .total())
    }

    /// Counts the matches by the values of one field.
    pub fn count_values(
        &self,
        selection: &Selection,
        field: &Selector,
        cancel: &Cancel,
    ) -> Result<Counts> {
        self.count_groups(selection, &Grouping::by_fields([field.clone()]), cancel)
    }
}
