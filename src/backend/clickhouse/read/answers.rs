//! The questions of the UI and the commands, each put in terms of pages, groups and histories.

use super::{
    Archive,
    events::{PageDirection, judged},
    groups::GroupBy,
};
use crate::{
    backend::{
        Backend, Cancel, Histories, HistoryScope, Selection, Sink, Summary, Watermark, Window,
        clickhouse::sql::{Sql, sql},
    },
    consent::{Headcount, identity::subject::Whom},
    event::{Field, time::Zone},
    filter::{Context, Expr, Filter, Needle, Predicate, Selector, complete},
    store::{Bucket, Counts, Diagnosis, Grouping, Histogram, Key, Row, Rows, ValueCount},
};
use anyhow::Result;
use std::{cell::RefCell, sync::Arc};

/// The latest events, among which values are looked for where a field has too many to list.
const SAMPLE: usize = 500;
/// The events of more people than this are in every part of the table, so looking them up saves nothing.
const MAX_LOOKED_UP: usize = 2000;
/// Everyone's events are worth fetching as the context of a few people's, up to this many.
const MAX_FETCHED_FOR_CONTEXT: usize = 200_000;

impl Archive {
    /// Counts the matches.
    pub fn count(&self, selection: &Selection, cancel: &Cancel) -> Result<usize> {
        let mut count = 0;
        self.each_group(selection, &GroupBy::default(), cancel, |group| {
            count += group.events
        })?;
        Ok(count)
    }

    fn count_values(
        &self,
        selection: &Selection,
        field: &Selector,
        cancel: &Cancel,
    ) -> Result<Counts> {
        self.count_groups(selection, &Grouping::by_fields([field.clone()]), cancel)
    }

    fn first(
        &self,
        selection: &Selection,
        walk: PageDirection,
        wanted: usize,
        cancel: &Cancel,
    ) -> Result<Rows> {
        Ok(self
            .page(
                selection,
                &self.condition(selection, cancel)?.maybe,
                walk,
                wanted,
                cancel,
            )?
            .0)
    }

    fn has_any(&self, selection: &Selection, cancel: &Cancel) -> Result<bool> {
        Ok(!self
            .first(selection, PageDirection::Before(Key::END), 0, cancel)?
            .is_empty())
    }

    /// The times of the first and the last match that have one.
    pub(super) fn span(
        &self,
        selection: &Selection,
        cancel: &Cancel,
    ) -> Result<Option<(i64, i64)>> {
        if selection.filter.is_empty() && selection.subset == Default::default() {
            return Ok(self.summary.span);
        }
        let first = self
            .first(
                selection,
                PageDirection::From(Key::at(Key::UNTIMED + 1)),
                0,
                cancel,
            )?
            .span();
        let last = self
            .first(selection, PageDirection::Before(Key::END), 0, cancel)?
            .span();
        Ok(first.zip(last).map(|(first, last)| (first.0, last.1)))
    }

    fn has_few_values(&self, field: &Selector, cancel: &Cancel) -> Result<bool> {
        let Some(columns) = self.columns_for([field].into_iter()) else {
            return Ok(false);
        };
        columns.into_iter().try_fold(true, |are_few, column| {
            Ok(are_few && self.all_values(column, cancel)?.is_some())
        })
    }

    /// The values were found in a sample, whose counts say nothing.
    fn recount_offers(
        &self,
        diagnosis: &mut Diagnosis,
        everything: &Selection,
        cancel: &Cancel,
    ) -> Result<()> {
        for clause in &mut diagnosis.clauses {
            clause.near = clause.offers().cloned().collect();
            for near in &mut clause.near {
                let term = if near.is_name {
                    format!("has:{}", near.selector.name)
                } else {
                    near.selector.term_for(Some(&near.label), None)
                };
                let filter = Filter::parse(&term, &Context::new(self.scope.zone.clone()), 0).ok();
                near.events = filter.map_or(Ok(0), |filter| {
                    self.count(&everything.and(filter.expr), cancel)
                })?;
            }
            clause.near.retain(|near| near.events > 0);
        }
        Ok(())
    }
}

impl Backend for Archive {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn until(&self, watermark: Watermark) -> Arc<dyn Backend> {
        Arc::new(Self {
            summary: Summary {
                watermark,
                ..self.summary.clone()
            },
            catalog: Arc::default(),
            ..self.clone()
        })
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
        let (mut news, arrival) = (self.clone(), watermark.arrival);
        news.summary.watermark.arrival = self.pulse.taken_at + 1;
        news.within = Sql::all([news.within, sql!("inserted >= {arrival}")]);

        news.count(selection, cancel)
    }

    fn count_people(&self, selection: &Selection, cancel: &Cancel) -> Result<usize> {
        let mut fields = vec![Field::Subject, Field::TenantName, Field::TenantId];
        if self.has_unnamed {
            fields.push(Field::Username);
        }
        let selectors: Vec<Selector> = fields.into_iter().map(Selector::of).collect();
        let by = GroupBy {
            fields: selectors.iter().collect(),
            period: None,
        };
        let catalog = self.with_catalog(Rows::default(), cancel)?.catalog;
        let mut people = Headcount::default();
        self.each_group(selection, &by, cancel, |group| {
            people.add(&group.common, &catalog)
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
        let maybe = self.condition(selection, cancel)?.maybe;
        let (earlier, has_earlier) =
            self.page(selection, &maybe, PageDirection::Before(key), reach, cancel)?;
        let (later, has_later) = if key == Key::END {
            Default::default()
        } else {
            self.page(selection, &maybe, PageDirection::From(key), reach, cancel)?
        };
        Ok(Window {
            rows: Rows::joined(&[earlier, later]),
            has_earlier,
            has_later,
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
        let (mut histogram, [failure, withdrawal]) =
            (Histogram::empty(span, width, zone), Bucket::kinds());
        let fields = [Field::Result, Field::State, Field::Action].map(Selector::of);
        let by = GroupBy {
            fields: fields.iter().collect(),
            period: Some((histogram.start, histogram.step)),
        };
        self.each_group(selection, &by, cancel, |group| {
            if let Some(index) = group.time.and_then(|time| histogram.index_of(time)) {
                let bucket = &mut histogram.buckets[index];
                bucket.events += group.events;
                bucket.failures += if failure.matches(&group.common) {
                    group.events
                } else {
                    0
                };
                bucket.withdrawals += if withdrawal.matches(&group.common) {
                    group.events
                } else {
                    0
                };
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
        let by = GroupBy {
            fields: grouping.selectors().collect(),
            period: grouping.every.map(|every| (0, every.grain())),
        };
        let mut counts = Counts::default();
        self.each_group(selection, &by, cancel, |group| {
            counts.add(grouping, &group.common, group.time, group.events)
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
        if self.has_few_values(field, cancel)? {
            return Ok(self
                .count_values(selection, field, cancel)?
                .largest(usize::MAX));
        }
        let passing =
            |test: fn(Needle) -> Predicate, text: &str| Expr::test(field, test(Needle::new(text)));
        let latest =
            |selection| self.first(&selection, PageDirection::Before(Key::END), SAMPLE, cancel);
        let suiting = latest(selection.and(passing(Predicate::Contains, typed)))?;
        // The server cannot search for scattered letters, so those are looked for only among the latest events.
        let sample = if suiting.is_empty() {
            latest(selection.clone())?
        } else {
            suiting
        };
        let sampled = sample
            .count_values(field)
            .largest(usize::MAX)
            .into_iter()
            .filter_map(|count| count.label);
        let chosen = complete::best(typed, sampled, |label| label, complete::MAX_OFFERS);
        let with_those = selection.and(Expr::Any(
            chosen
                .iter()
                .map(|label| passing(Predicate::Equals, label))
                .collect(),
        ));
        let mut counts = self
            .count_values(&with_those, field, cancel)?
            .largest(usize::MAX);
        counts.retain(|count| {
            count
                .label
                .as_ref()
                .is_some_and(|label| chosen.iter().any(|own| own.eq_ignore_ascii_case(label)))
        });
        Ok(counts)
    }

    fn diagnose(&self, selection: &Selection, cancel: &Cancel) -> Result<Diagnosis> {
        let everything = Selection {
            subset: selection.subset.clone(),
            ..Selection::default()
        };
        let latest = self.first(&everything, PageDirection::Before(Key::END), SAMPLE, cancel)?;
        let sample = Rows::joined(&[
            latest,
            judged(&everything, &self.first_of_their_terms(cancel)?),
        ]);
        let (mut diagnosis, failure) = (Diagnosis::new(&selection.filter), RefCell::new(Ok(())));
        diagnosis.observe_records(&sample, |clause| {
            self.has_any(&everything.and(clause.clone()), cancel)
                .map_err(|error| failure.replace(Err(error)))
                .unwrap_or(true)
        });
        failure.into_inner()?;
        diagnosis.events = self.count(&everything, cancel)?;
        self.recount_offers(&mut diagnosis, &everything, cancel)?;
        Ok(diagnosis)
    }

    fn scan(&self, selection: &Selection, cancel: &Cancel, sink: Sink<'_, Rows>) -> Result<()> {
        // So few are found by their keys, which spares the server the text of all the others.
        const FEW: usize = 1000;
        let maybe = self.condition(selection, cancel)?.maybe;
        let (first, has_more) = self.page(
            selection,
            &maybe,
            PageDirection::From(Key::FIRST),
            FEW,
            cancel,
        )?;
        let last = first
            .before(Key::END)
            .next()
            .map(Row::key)
            .filter(|_| has_more);
        sink(first)?;
        let Some(last) = last else { return Ok(()) };
        let rest = self.visible(&Sql::all([
            maybe,
            PageDirection::From(last.next()).in_sql().0,
        ]));
        self.stream(
            &sql!("WHERE {} ORDER BY time, identity", rest),
            cancel,
            &mut |rows| sink(judged(selection, &rows)),
        )
    }

    fn matches(&self, selection: &Selection, cancel: &Cancel) -> Result<Rows> {
        self.check_room(self.count(selection, cancel)?)?;
        let mut parts = Vec::new();
        self.scan(selection, cancel, &mut |rows| {
            parts.push(Rows::copied(rows.iter()));
            Ok(())
        })?;
        Ok(Rows::joined(&parts))
    }

    fn histories(&self, scope: HistoryScope<'_>, cancel: &Cancel) -> Result<Histories> {
        match scope {
            HistoryScope::Named(subjects) => self.histories_of_named(subjects, cancel),
            HistoryScope::PeopleIn(events) => self.histories_of_events(events, cancel),
            HistoryScope::Period(selection) => self.period_with_its_past(selection, cancel),
            HistoryScope::NamedAmongOthers(subjects) => {
                let whole = self.with_its_past()?;
                if whole.summary.events <= MAX_FETCHED_FOR_CONTEXT {
                    whole.period_with_its_past(&Selection::default(), cancel)
                } else {
                    whole.histories_of_named(subjects, cancel)
                }
            }
        }
    }

    fn stream_histories(
        &self,
        subjects: &[Whom],
        cancel: &Cancel,
        sink: Sink<'_, Histories>,
    ) -> Result<()> {
        match subjects.len() {
            1..=MAX_LOOKED_UP => sink(self.histories_of_named(subjects, cancel)?),
            _ => self.stream_everyone(cancel, sink),
        }
    }

    fn period_selection(&self, selection: &Selection) -> Option<Selection> {
        Some(selection.clone())
    }
}
