//! The questions that the UI and the commands ask about events, and who answers them.
//!
//! An answer may be slow, may fail, and may be cancelled. It holds only what was asked for, so that
//! a back end need not have its events in this process.

pub mod clickhouse;
mod memory;
mod selection;

pub use memory::{Memory, SharedCaches};
pub use selection::{ByAddress, Cancel, Selection, Subset};

use crate::{
    consent::{Catalog, identity::subject::Whom},
    event::time::{Millis, Zone},
    filter::Selector,
    store::{Counts, Diagnosis, Grouping, Histogram, Key, Rows, Tally, ValueCount},
};
use anyhow::Result;
use std::sync::Arc;

/// A point in the order in which events came to a back end, whatever their own times.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Watermark {
    /// Every event so far came before this number.
    pub arrival: u64,
    pub newest: Key,
}

/// What a back end knows without being asked.
#[derive(Clone)]
pub struct Summary {
    pub events: usize,
    /// The times of the first and the last event that have one.
    pub span: Option<(Millis, Millis)>,
    /// The key of every field that any event has.
    pub fields: Arc<Vec<Arc<str>>>,
    pub watermark: Watermark,
    /// Asking for every event costs nothing, so work on all of them need not wait for the user's word.
    pub is_at_hand: bool,
}

/// Some matches that follow each other, with none missing between them.
#[derive(Clone, Default)]
pub struct Window {
    pub rows: Rows,
    pub has_earlier: bool,
    pub has_later: bool,
}

/// All the events of some people, and what a replay needs to know of everyone else's.
#[derive(Clone, Default)]
pub struct Histories {
    pub events: Rows,
    /// Those of them in the period that was asked about. The others are there as what came before.
    pub asked: Rows,
    pub catalog: Arc<Catalog>,
    /// Ids that came with more than one content.
    pub conflicting_ids: Arc<Vec<String>>,
}

/// Whole degrees of longitude and latitude.
pub type Coordinates = (i16, i16);

/// Takes a part of an answer. An error stops the rest.
pub type Sink<'a, T> = &'a mut dyn FnMut(T) -> Result<()>;

/// The events at one moment. Later ones come with a new back end.
pub trait Backend: Send + Sync {
    fn summary(&self) -> &Summary;

    /// The same without the events that came after `watermark`.
    fn until(&self, watermark: Watermark) -> Arc<dyn Backend>;

    fn count(&self, selection: &Selection, cancel: &Cancel) -> Result<usize>;

    /// How many matches came after `watermark`, even if [`Backend::until`] hides them.
    fn count_news(
        &self,
        selection: &Selection,
        watermark: Watermark,
        cancel: &Cancel,
    ) -> Result<usize>;

    /// Counts the people whom the matches are about. One UID in two tenants is two people.
    fn count_subjects(&self, selection: &Selection, cancel: &Cancel) -> Result<usize>;

    /// Returns whether the events may be of more than one tenant. It never waits for a server.
    fn has_several_tenants(&self) -> bool;

    /// At least `reach` matches before `key` and as many from it on, where there are so many.
    fn window(
        &self,
        selection: &Selection,
        key: Key,
        reach: usize,
        cancel: &Cancel,
    ) -> Result<Window>;

    /// What of that window can be found within a frame, to be shown until the window comes. It may be nothing.
    fn preview(&self, _selection: &Selection, _key: Key, _reach: usize, _cancel: &Cancel) -> Rows {
        Rows::default()
    }

    /// At most `width` buckets.
    fn histogram(
        &self,
        selection: &Selection,
        width: usize,
        zone: &Zone,
        cancel: &Cancel,
    ) -> Result<Histogram>;

    fn tally(&self, selection: &Selection, field: &Selector, cancel: &Cancel) -> Result<Tally>;

    fn count_groups(
        &self,
        selection: &Selection,
        grouping: &Grouping,
        cancel: &Cancel,
    ) -> Result<Counts>;

    /// Values of `field`, commonest first, among which are the best endings for `typed`.
    fn completions(
        &self,
        selection: &Selection,
        field: &Selector,
        typed: &str,
        cancel: &Cancel,
    ) -> Result<Vec<ValueCount>>;

    /// Where the requests came from, and how many. A place may be listed more than once.
    fn origins(&self, selection: &Selection, cancel: &Cancel) -> Result<Vec<(Coordinates, usize)>>;

    /// Why nothing matches.
    fn diagnose(&self, selection: &Selection, cancel: &Cancel) -> Result<Diagnosis>;

    /// Every match, in time order, a part at a time.
    fn scan(&self, selection: &Selection, cancel: &Cancel, sink: Sink<'_, Rows>) -> Result<()>;

    /// Every match at once. Refused if they do not fit in memory.
    fn matches(&self, selection: &Selection, cancel: &Cancel) -> Result<Rows>;

    /// Of everyone whom any of `whom` may mean.
    fn histories_of(&self, whom: &[Whom], cancel: &Cancel) -> Result<Histories>;

    /// Of at least the people whom `events` are about.
    fn histories_behind(&self, events: &Rows, cancel: &Cancel) -> Result<Histories>;

    /// Of at least everyone whom any of `whom` may mean, or with none of everyone, some people at a time.
    fn each_history(&self, whom: &[Whom], cancel: &Cancel, sink: Sink<'_, Histories>)
    -> Result<()>;

    /// What findings about the matches rest on: everyone's events of their period, and what came
    /// before. Refused if that does not fit in memory.
    fn surroundings(&self, selection: &Selection, cancel: &Cancel) -> Result<Histories>;

    /// What a report on `whom` rests on, or with nobody named one on the matches.
    fn for_report(
        &self,
        whom: &[Whom],
        selection: &Selection,
        cancel: &Cancel,
    ) -> Result<Histories>;
}

/// `None` for texts that are no place on earth.
pub fn coordinates([longitude, latitude]: [&str; 2]) -> Option<Coordinates> {
    let degrees = |text: &str, most: f64| {
        let degrees: f64 = text.trim().replace(',', ".").parse().ok()?;
        (degrees.abs() <= most).then(|| degrees.round() as i16)
    };
    degrees(longitude, 180.0).zip(degrees(latitude, 90.0))
}
