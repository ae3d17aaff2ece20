//! Answers from the store in this process. Where handing over more than was asked costs nothing, it does.

use super::{
    Backend, ByAddress, Cancel, Histories, HistoryScope, Selection, Sink, Summary, Watermark,
    Window, selection::Cancelled,
};
use crate::{
    consent::{
        Catalog, count_people,
        identity::subject::{Whom, events_about},
    },
    event::time::Zone,
    filter::{Expr, Filter, Needle, Predicate, Selector, complete},
    source::LoadStatus,
    store::{Counts, Diagnosis, FilterCache, Grouping, Histogram, Key, Row, Rows, ValueCount},
};
use anyhow::Result;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The list's filter, and the few that other questions add to it.
const CACHED_FILTERS: usize = 4;
/// The events from which the endings for a field with very many values are chosen.
const SAMPLE: usize = 5000;

type SharedCache = Arc<Mutex<FilterCache>>;
type Recent = (ByAddress<Filter>, SharedCache);

/// What the latest filters gave, kept from one snapshot of a store to the next.
#[derive(Clone, Default)]
pub struct SharedCaches(Arc<Mutex<Vec<Recent>>>);

impl SharedCaches {
    fn of(&self, filter: &ByAddress<Filter>) -> SharedCache {
        let mut recent = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = recent
            .iter()
            .position(|(own, _)| own == filter)
            .map(|place| recent.remove(place).1);
        let cache = known.unwrap_or_default();
        recent.insert(0, (filter.clone(), cache.clone()));
        recent.truncate(CACHED_FILTERS);
        cache
    }
}

#[derive(Clone)]
pub struct Memory {
    stored: Rows,
    /// The first arrival that is hidden.
    hidden_from: Option<u64>,
    summary: Summary,
    conflicting_ids: Arc<Vec<String>>,
    catalog: OnceLock<Arc<Catalog>>,
    caches: SharedCaches,
}

impl Memory {
    /// `caches` must have seen no other store, and `stored` no filter, unless the caches are new.
    pub fn new(stored: Rows, status: &LoadStatus, caches: SharedCaches) -> Self {
        let newest = stored.before(Key::END).next().map_or(Key::FIRST, Row::key);
        let summary = Summary {
            events: stored.len(),
            span: stored.span(),
            fields: status.fields.clone(),
            watermark: Watermark {
                arrival: stored.next_arrival(),
                newest,
            },
        };
        let conflicting_ids = status.conflicting_ids.clone();
        Self {
            stored,
            hidden_from: None,
            summary,
            conflicting_ids,
            catalog: OnceLock::new(),
            caches,
        }
    }

    fn visible(&self, rows: &Rows) -> Rows {
        self.hidden_from
            .map_or_else(|| rows.clone(), |arrival| rows.arrived_before(arrival))
    }

    fn select_with_hidden(&self, selection: &Selection, cancel: &Cancel) -> Result<Rows> {
        if selection.filter.is_empty() {
            return Ok(selection.subset.of(self.stored.clone()));
        }
        // Questions about one filter wait here for the first of them, and share its work.
        let cache = self.caches.of(&selection.filter);
        let mut cache = cache.lock().unwrap_or_else(PoisonError::into_inner);
        let matching = self
            .stored
            .matching_cached(&selection.filter, &mut cache, || cancel.is_cancelled());
        Ok(selection.subset.of(matching.ok_or(Cancelled)?))
    }

    fn catalog(&self) -> &Arc<Catalog> {
        self.catalog
            .get_or_init(|| Arc::new(Catalog::of(&self.visible(&self.stored))))
    }

    fn with_catalog(&self, events: Rows) -> Histories {
        let catalog = self.catalog().clone();
        Histories {
            asked: events.clone(),
            events,
            catalog,
            conflicting_ids: self.conflicting_ids.clone(),
        }
    }
}

/// Counting all the values of a field such as `user` is slow, so there they are chosen from a sample of
/// the events that suit `typed`, and only then counted.
fn shortlist(rows: &Rows, field: &Selector, typed: &str) -> Vec<ValueCount> {
    let all_of = |rows: &Rows| rows.count_values(field).largest(usize::MAX);
    if rows.len() < SAMPLE * 5 || rows.sample(SAMPLE).count_values(field).distinct() < SAMPLE / 5 {
        return all_of(rows);
    }
    let passing =
        |test: fn(Needle) -> Predicate| rows.matching(&Expr::test(field, test(Needle::new(typed))));
    let suiting = if typed.is_empty() {
        rows.clone()
    } else {
        passing(Predicate::Contains)
    };
    let suiting = if suiting.is_empty() {
        passing(Predicate::Fuzzy)
    } else {
        suiting
    };
    let sampled = all_of(&suiting.sample(SAMPLE))
        .into_iter()
        .filter_map(|count| count.label);
    let chosen = complete::best(typed, sampled, |label| label, complete::MAX_OFFERS);
    suiting
        .count_wanted_values(field, &|label| {
            chosen.iter().any(|own| own.eq_ignore_ascii_case(label))
        })
        .largest(usize::MAX)
}

impl Backend for Memory {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn until(&self, watermark: Watermark) -> Arc<dyn Backend> {
        let visible = self.stored.arrived_before(watermark.arrival);
        let summary = Summary {
            events: visible.len(),
            span: visible.span(),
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
        Ok(self
            .select_with_hidden(selection, cancel)?
            .count_news(watermark.arrival, watermark.newest))
    }

    fn count_people(&self, selection: &Selection, cancel: &Cancel) -> Result<usize> {
        Ok(count_people(
            &self.matches(selection, cancel)?,
            self.catalog(),
        ))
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
        let events = selection.subset.of(self.visible(&self.stored));
        events.matching_near(&selection.filter.expr, key, reach, || cancel.is_cancelled())
    }

    fn histogram(
        &self,
        selection: &Selection,
        width: usize,
        zone: &Zone,
        cancel: &Cancel,
    ) -> Result<Histogram> {
        Ok(Histogram::of(
            &self.matches(selection, cancel)?,
            width,
            zone,
        ))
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
        Ok(shortlist(&self.matches(selection, cancel)?, field, typed))
    }

    fn diagnose(&self, selection: &Selection, cancel: &Cancel) -> Result<Diagnosis> {
        let mut diagnosis = Diagnosis::new(&selection.filter);
        diagnosis.observe_all(&selection.subset.of(self.visible(&self.stored)), || {
            cancel.is_cancelled()
        });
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
            HistoryScope::Named(subjects) => self.with_catalog(events_about(subjects, &everyone)),
            _ => self.with_catalog(everyone),
        })
    }

    fn stream_histories(&self, _: &[Whom], _: &Cancel, sink: Sink<'_, Histories>) -> Result<()> {
        sink(self.with_catalog(self.visible(&self.stored)))
    }

    fn period_selection(&self, _: &Selection) -> Option<Selection> {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_chosen_from_a_sample_have_their_whole_counts() {
        let user = |number: usize| {
            if number.is_multiple_of(100) {
                "Often".into()
            } else {
                format!("u{number}")
            }
        };
        let rows = crate::store::rows_of((0..30_000).map(|number| {
            format!(
                r#"{{"id":"{number}","time":1,"data":{{"username":"{}"}}}}"#,
                user(number)
            )
        }));
        let first = |typed| {
            let counts = shortlist(&rows, &Selector::named("user"), typed);
            counts
                .into_iter()
                .find_map(|count| Some((count.label?, count.events)))
                .unwrap()
        };
        assert_eq!(
            [first(""), first("otn"), first("u12345")],
            [
                ("Often".into(), 300),
                ("Often".into(), 300),
                ("u12345".into(), 1)
            ]
        );
    }
}
