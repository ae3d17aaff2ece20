//! Implements [`Backend`] for an archive.
//!
//! Each method is built from pages of events, groups that the server counts, or the histories of people. Groups are
//! preferred, because they do not transfer the text of any event.

use super::{
    Archive,
    events::keep_matches,
    groups::{GroupBy, PeriodGrid},
    pages::{FetchedPage, PageDirection},
};
use crate::{
    backend::{
        Backend, Cancel, Histories, HistoryScope, Selection, Sink, Summary, Watermark, Window,
        clickhouse::sql::{Sql, sql},
    },
    consent::{Headcount, identity::subject::SubjectQuery},
    event::{Field, time::Zone},
    filter::Selector,
    store::{Bucket, Counts, Diagnosis, Grouping, Histogram, Key, Row, Rows, ValueCount},
};
use anyhow::Result;
use std::sync::Arc;

/// The events of more people than this are in every part of the table, so looking them up saves nothing.
const MAX_SUBJECTS_TO_LOOK_UP: usize = 2000;
/// Everyone's events are fetched as the context for a few people's only if there are at most this many.
const MAX_CONTEXT_EVENTS: usize = 200_000;
/// A scan starts with a page of this size. If that holds every match, the server never reads the other events' text.
const FIRST_PAGE_EVENTS: usize = 1000;

impl Archive {
    /// Counts the matches.
    pub fn count(&self, selection: &Selection, cancel: &Cancel) -> Result<usize> {
        let mut count = 0;
        self.visit_groups(selection, &GroupBy::default(), cancel, |group| {
            count += group.events;
        })?;
        Ok(count)
    }
}

impl Backend for Archive {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn until(&self, watermark: Watermark) -> Arc<dyn Backend> {
        let mut earlier = self.clone();
        earlier.summary.watermark = watermark;
        earlier.cached_catalog = Arc::default();
        Arc::new(earlier)
    }

    fn may_stall(&self) -> bool {
        true
    }

    fn count_since(
        &self,
        selection: &Selection,
        watermark: Watermark,
        cancel: &Cancel,
    ) -> Result<usize> {
        let arrival = watermark.arrival;
        let mut later = self.clone();
        // This undoes `until`, which may have hidden the events to count.
        later.summary.watermark.arrival = self.snapshot_time.taken_at + 1;
        later.in_scope = Sql::all([later.in_scope, sql!("inserted >= {arrival}")]);
        later.count(selection, cancel)
    }

    fn count_people(&self, selection: &Selection, cancel: &Cancel) -> Result<usize> {
        let mut fields = vec![Field::Subject, Field::TenantName, Field::TenantId];
        if self.has_missing_uids {
            fields.push(Field::Username);
        }
        let selectors: Vec<Selector> = fields.into_iter().map(Selector::from_field).collect();
        let group_by = GroupBy {
            fields: selectors.iter().collect(),
            periods: None,
        };

        let catalog = self.catalog(cancel)?;
        let mut people = Headcount::default();
        self.visit_groups(selection, &group_by, cancel, |group| {
            people.add(&group.values, &catalog);
        })?;
        Ok(people.total())
    }

    fn has_several_tenants(&self) -> bool {
        self.has_several_tenants
    }

    fn window(
        &self,
        selection: &Selection,
        key: Key,
        reach: usize,
        cancel: &Cancel,
    ) -> Result<Window> {
        let candidates = self.bounds(selection, cancel)?.possible;
        let fetch_page =
            |direction| self.fetch_page(selection, &candidates, direction, reach, cancel);

        let earlier = fetch_page(PageDirection::Before(key))?;
        let later = if key == Key::END {
            FetchedPage::default()
        } else {
            fetch_page(PageDirection::From(key))?
        };
        Ok(Window {
            rows: Rows::concat(&[earlier.rows, later.rows]),
            has_earlier: earlier.has_more,
            has_later: later.has_more,
        })
    }

    fn histogram(
        &self,
        selection: &Selection,
        width: usize,
        zone: &Zone,
        cancel: &Cancel,
    ) -> Result<Histogram> {
        let Some(span) = self.span(selection, cancel)? else {
            return Ok(Histogram::default());
        };
        let mut histogram = Histogram::empty(span, width, zone);

        let failures = Bucket::failure_filter();
        let withdrawals = Bucket::withdrawal_filter();
        // These are the fields that the two filters read.
        let selectors = [Field::Result, Field::State, Field::Action].map(Selector::from_field);
        let group_by = GroupBy {
            fields: selectors.iter().collect(),
            periods: Some(PeriodGrid {
                origin: histogram.start,
                length: histogram.step,
            }),
        };

        self.visit_groups(selection, &group_by, cancel, |group| {
            let Some(index) = group.time.and_then(|time| histogram.index_of(time)) else {
                return;
            };
            let bucket = &mut histogram.buckets[index];
            bucket.events += group.events;
            if failures.matches(&group.values) {
                bucket.failures += group.events;
            }
            if withdrawals.matches(&group.values) {
                bucket.withdrawals += group.events;
            }
        })?;
        Ok(histogram)
    }

    fn count_groups(
        &self,
        selection: &Selection,
        grouping: &Grouping,
        cancel: &Cancel,
    ) -> Result<Counts> {
        let group_by = GroupBy {
            fields: grouping.selectors().collect(),
            periods: grouping.every.map(|interval| PeriodGrid {
                origin: 0,
                length: interval.grain(),
            }),
        };

        let mut counts = Counts::default();
        self.visit_groups(selection, &group_by, cancel, |group| {
            counts.add(grouping, &group.values, group.time, group.events);
        })?;
        Ok(counts)
    }

    fn completions(
        &self,
        selection: &Selection,
        field: &Selector,
        typed: &str,
        cancel: &Cancel,
    ) -> Result<Vec<ValueCount>> {
        self.count_completions(selection, field, typed, cancel)
    }

    fn diagnose(&self, selection: &Selection, cancel: &Cancel) -> Result<Diagnosis> {
        self.explain_no_matches(selection, cancel)
    }

    fn scan(&self, selection: &Selection, cancel: &Cancel, sink: Sink<'_, Rows>) -> Result<()> {
        let candidates = self.bounds(selection, cancel)?.possible;
        let from_start = PageDirection::From(Key::FIRST);
        let page = self.fetch_page(
            selection,
            &candidates,
            from_start,
            FIRST_PAGE_EVENTS,
            cancel,
        )?;
        let last_key = page.rows.iter_before(Key::END).next().map(Row::key);
        sink(page.rows)?;

        if page.has_more
            && let Some(last_key) = last_key
        {
            let after_page = PageDirection::From(last_key.next()).condition();
            let remaining = self.visible(&Sql::all([candidates, after_page]));
            let clauses = sql!("WHERE {} ORDER BY time, identity", remaining);
            self.stream(&clauses, cancel, &mut |rows| {
                sink(keep_matches(selection, &rows))
            })?;
        }
        Ok(())
    }

    fn matches(&self, selection: &Selection, cancel: &Cancel) -> Result<Rows> {
        self.ensure_fits(self.count(selection, cancel)?)?;

        let mut parts = Vec::new();
        self.scan(selection, cancel, &mut |rows| {
            // Copying the matches frees the segments, which also hold the candidates that did not match.
            parts.push(Rows::copy_from(rows.iter()));
            Ok(())
        })?;
        Ok(Rows::concat(&parts))
    }

    fn histories(&self, scope: HistoryScope<'_>, cancel: &Cancel) -> Result<Histories> {
        match scope {
            HistoryScope::Named(subjects) => self.histories_of_subjects(subjects, cancel),
            HistoryScope::PeopleIn(events) => self.histories_of_people_in(events, cancel),
            HistoryScope::Period(selection) => self.histories_of_period(selection, cancel),
            HistoryScope::NamedAmongOthers(subjects) => {
                let archive = self.without_period_start()?;
                if archive.summary.events <= MAX_CONTEXT_EVENTS {
                    archive.histories_of_period(&Selection::default(), cancel)
                } else {
                    archive.histories_of_subjects(subjects, cancel)
                }
            }
        }
    }

    fn stream_histories(
        &self,
        subjects: &[SubjectQuery],
        cancel: &Cancel,
        sink: Sink<'_, Histories>,
    ) -> Result<()> {
        if subjects.is_empty() || subjects.len() > MAX_SUBJECTS_TO_LOOK_UP {
            self.stream_all_histories(cancel, sink)
        } else {
            sink(self.histories_of_subjects(subjects, cancel)?)
        }
    }

    fn period_selection(&self, selection: &Selection) -> Option<Selection> {
        Some(selection.clone())
    }
}
