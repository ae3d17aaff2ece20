//! The back end that answers from the store in this process.
//!
//! A set of rows shares the store's data, so returning more than was asked for costs nothing: a window holds every
//! match, and most requests for histories get everyone's. The cost is in filtering, so recent results are cached.

use super::{
    Backend, ByPointer, Cancel, Histories, HistoryScope, Selection, Sink, Summary, Watermark,
    Window, selection::Cancelled,
};
use crate::{
    consent::{
        Catalog, count_people,
        identity::subject::{SubjectQuery, events_about},
    },
    event::time::Zone,
    filter::{Expr, Filter, Needle, Predicate, Selector, complete},
    source::LoadStatus,
    store::{Counts, Diagnosis, FilterCache, Grouping, Histogram, Key, Row, Rows, ValueCount},
};
use anyhow::Result;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Enough for the event list's filter, and for the few that other queries derive from it.
const MAX_CACHED_FILTERS: usize = 4;
/// The number of events from which completions are chosen, for a field with very many values.
const SAMPLE_EVENTS: usize = 5000;
/// With fewer events than this, counting every value is fast enough.
const MIN_EVENTS_FOR_SAMPLING: usize = SAMPLE_EVENTS * 5;
/// A field has very many values if a sample holds at least this many distinct ones.
const MIN_DISTINCT_FOR_SAMPLING: usize = SAMPLE_EVENTS / 5;

struct CachedFilter {
    filter: ByPointer<Filter>,
    cache: Arc<Mutex<FilterCache>>,
}

/// The results of the most recently used filters, kept from one snapshot of a store to the next.
#[derive(Clone, Default)]
pub struct SharedCaches {
    /// The most recently used filter is first.
    recent: Arc<Mutex<Vec<CachedFilter>>>,
}

impl SharedCaches {
    /// Returns the cache of `filter`. Creating one may evict the least recently used.
    fn get_or_create(&self, filter: &ByPointer<Filter>) -> Arc<Mutex<FilterCache>> {
        let mut recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        let entry = match recent.iter().position(|entry| entry.filter == *filter) {
            Some(index) => recent.remove(index),
            None => CachedFilter {
                filter: filter.clone(),
                cache: Arc::default(),
            },
        };

        let cache = entry.cache.clone();
        recent.insert(0, entry);
        recent.truncate(MAX_CACHED_FILTERS);
        cache
    }
}

/// A snapshot of the store in this process, as a [`Backend`].
#[derive(Clone)]
pub struct Memory {
    stored: Rows,
    /// Events with this arrival number or a later one are hidden. See [`Backend::until`].
    hidden_from: Option<u64>,
    summary: Summary,
    /// The event ids that came with more than one content.
    conflicting_ids: Arc<Vec<String>>,
    /// The catalog of the visible events, built on first use.
    catalog: OnceLock<Arc<Catalog>>,
    caches: SharedCaches,
}

impl Memory {
    /// Creates a back end over `stored`.
    ///
    /// Unless `caches` is new, it must have been used only with this store, and `stored` must be unfiltered.
    pub fn new(stored: Rows, status: &LoadStatus, caches: SharedCaches) -> Self {
        let newest = stored
            .iter_before(Key::END)
            .next()
            .map_or(Key::FIRST, Row::key);
        let summary = Summary {
            events: stored.len(),
            span: stored.time_span(),
            fields: status.fields.clone(),
            watermark: Watermark {
                arrival: stored.next_arrival(),
                newest,
            },
        };

        Self {
            stored,
            hidden_from: None,
            summary,
            conflicting_ids: status.conflicting_ids.clone(),
            catalog: OnceLock::new(),
            caches,
        }
    }

    /// Returns `rows` without the hidden events.
    fn visible(&self, rows: &Rows) -> Rows {
        match self.hidden_from {
            Some(arrival) => rows.arrived_before(arrival),
            None => rows.clone(),
        }
    }

    /// Returns the matches, including the hidden ones.
    fn select_with_hidden(&self, selection: &Selection, cancel: &Cancel) -> Result<Rows> {
        if selection.filter.is_empty() {
            return Ok(selection.subset.restrict(self.stored.clone()));
        }

        // Concurrent queries with the same filter wait here for the first of them, and share its work.
        let cache = self.caches.get_or_create(&selection.filter);
        let mut cache = cache.lock().unwrap_or_else(PoisonError::into_inner);
        let matching = self
            .stored
            .matching_cached(&selection.filter, &mut cache, || cancel.is_cancelled());
        Ok(selection.subset.restrict(matching.ok_or(Cancelled)?))
    }

    fn catalog(&self) -> &Arc<Catalog> {
        self.catalog
            .get_or_init(|| Arc::new(Catalog::from_events(&self.visible(&self.stored))))
    }

    fn histories_from(&self, events: Rows) -> Histories {
        let catalog = self.catalog().clone();
        Histories {
            asked: events.clone(),
            events,
            catalog,
            conflicting_ids: self.conflicting_ids.clone(),
        }
    }
}

/// Returns values of `field` with their counts, commonest first, that include the best completions of `typed`.
///
/// Counting all the values of a field such as `user` is slow. For such a field, the completions are chosen from a
/// sample of the events that fit `typed`, and only those values are counted.
fn count_completions(rows: &Rows, field: &Selector, typed: &str) -> Vec<ValueCount> {
    if !is_worth_sampling(rows, field) {
        return rows.count_values(field).largest(usize::MAX);
    }

    let candidates = completion_candidates(rows, field, typed);
    let chosen = best_completions(&candidates.sample(SAMPLE_EVENTS), field, typed);
    let is_chosen = |label: &str| chosen.iter().any(|value| value.eq_ignore_ascii_case(label));
    candidates
        .count_wanted_values(field, &is_chosen)
        .largest(usize::MAX)
}

fn is_worth_sampling(rows: &Rows, field: &Selector) -> bool {
    rows.len() >= MIN_EVENTS_FOR_SAMPLING
        && rows.sample(SAMPLE_EVENTS).count_values(field).distinct() >= MIN_DISTINCT_FOR_SAMPLING
}

/// Returns the events whose `field` contains `typed` or, if there are none, those that match it fuzzily.
fn completion_candidates(rows: &Rows, field: &Selector, typed: &str) -> Rows {
    let containing = if typed.is_empty() {
        rows.clone()
    } else {
        rows.matching(&Expr::term(field, Predicate::Contains(Needle::new(typed))))
    };

    if containing.is_empty() {
        rows.matching(&Expr::term(field, Predicate::Fuzzy(Needle::new(typed))))
    } else {
        containing
    }
}

/// Returns the values of `field` in `sample` that best complete `typed`.
pub(super) fn best_completions(sample: &Rows, field: &Selector, typed: &str) -> Vec<String> {
    let counts = sample.count_values(field).largest(usize::MAX);
    let labels = counts.into_iter().filter_map(|count| count.label);
    complete::best_matches(typed, labels, |label| label, complete::MAX_OFFERS)
}

impl Backend for Memory {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn until(&self, watermark: Watermark) -> Arc<dyn Backend> {
        let visible = self.stored.arrived_before(watermark.arrival);
        let summary = Summary {
            events: visible.len(),
            span: visible.time_span(),
            watermark,
            ..self.summary.clone()
        };
        Arc::new(Self {
            hidden_from: Some(watermark.arrival),
            summary,
            catalog: OnceLock::new(),
            ..self.clone()
        })
    }

    fn may_stall(&self) -> bool {
        false
    }

    fn count_since(
        &self,
        selection: &Selection,
        watermark: Watermark,
        cancel: &Cancel,
    ) -> Result<usize> {
        let matches = self.select_with_hidden(selection, cancel)?;
        Ok(matches.count_new_arrivals(watermark.arrival, watermark.newest))
    }

    fn count_people(&self, selection: &Selection, cancel: &Cancel) -> Result<usize> {
        let matches = self.matches(selection, cancel)?;
        Ok(count_people(&matches, self.catalog()))
    }

    fn has_several_tenants(&self) -> bool {
        self.catalog().has_several_tenants()
    }

    fn window(&self, selection: &Selection, _: Key, _: usize, cancel: &Cancel) -> Result<Window> {
        Ok(Window {
            rows: self.matches(selection, cancel)?,
            has_earlier: false,
            has_later: false,
        })
    }

    fn preview(&self, selection: &Selection, key: Key, reach: usize, cancel: &Cancel) -> Rows {
        let events = selection.subset.restrict(self.visible(&self.stored));
        events.matching_near(&selection.filter.expr, key, reach, || cancel.is_cancelled())
    }

    fn histogram(
        &self,
        selection: &Selection,
        width: usize,
        zone: &Zone,
        cancel: &Cancel,
    ) -> Result<Histogram> {
        let matches = self.matches(selection, cancel)?;
        Ok(Histogram::from_events(&matches, width, zone))
    }

    fn count_groups(
        &self,
        selection: &Selection,
        grouping: &Grouping,
        cancel: &Cancel,
    ) -> Result<Counts> {
        Ok(self.matches(selection, cancel)?.count_groups(grouping))
    }

    fn completions(
        &self,
        selection: &Selection,
        field: &Selector,
        typed: &str,
        cancel: &Cancel,
    ) -> Result<Vec<ValueCount>> {
        let matches = self.matches(selection, cancel)?;
        Ok(count_completions(&matches, field, typed))
    }

    fn diagnose(&self, selection: &Selection, cancel: &Cancel) -> Result<Diagnosis> {
        let mut diagnosis = Diagnosis::new(&selection.filter);
        let events = selection.subset.restrict(self.visible(&self.stored));
        diagnosis.observe_all(&events, || cancel.is_cancelled());
        cancel.check()?;
        Ok(diagnosis)
    }

    fn scan(&self, selection: &Selection, cancel: &Cancel, sink: Sink<'_, Rows>) -> Result<()> {
        sink(self.matches(selection, cancel)?)
    }

    fn matches(&self, selection: &Selection, cancel: &Cancel) -> Result<Rows> {
        cancel.check()?;
        Ok(self.visible(&self.select_with_hidden(selection, cancel)?))
    }

    fn histories(&self, scope: HistoryScope<'_>, _: &Cancel) -> Result<Histories> {
        let everyone = self.visible(&self.stored);
        Ok(match scope {
            HistoryScope::Named(subjects) => self.histories_from(events_about(subjects, &everyone)),
            _ => self.histories_from(everyone),
        })
    }

    fn stream_histories(
        &self,
        _: &[SubjectQuery],
        _: &Cancel,
        sink: Sink<'_, Histories>,
    ) -> Result<()> {
        sink(self.histories_from(self.visible(&self.stored)))
    }

    fn period_selection(&self, _: &Selection) -> Option<Selection> {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the commonest completion of `typed` among so many usernames that they are sampled.
    fn first_completion(typed: &str) -> (String, usize) {
        let events = (0..30_000_usize).map(|number| {
            let username = if number.is_multiple_of(100) {
                "Often".into()
            } else {
                format!("u{number}")
            };
            format!(r#"{{"id":"{number}","time":1,"data":{{"username":"{username}"}}}}"#)
        });
        let rows = crate::store::rows_from_json(events);

        count_completions(&rows, &Selector::from_name("user"), typed)
            .into_iter()
            .find_map(|count| Some((count.label?, count.events)))
            .unwrap()
    }

    #[test]
    fn a_value_chosen_from_a_sample_has_its_whole_count() {
        assert_eq!(first_completion(""), ("Often".into(), 300));
    }

    #[test]
    fn a_fuzzy_completion_has_its_whole_count() {
        assert_eq!(first_completion("otn"), ("Often".into(), 300));
    }

    #[test]
    fn a_rare_value_is_completed_despite_sampling() {
        assert_eq!(first_completion("u12345"), ("u12345".into(), 1));
    }
}
