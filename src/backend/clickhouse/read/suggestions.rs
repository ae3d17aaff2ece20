//! Helps a user to write a filter: completes a value, and explains why a filter matches nothing.
//!
//! Both look for similar values, which the server cannot do. So the values are chosen from a sample of events, and may
//! miss a rare one. The counts that are shown with them are exact, because the server counts them afterwards.

use super::{Archive, events::keep_matches, pages::PageDirection};
use crate::{
    backend::{Backend, Cancel, Selection, memory::best_completions},
    filter::{Context, Expr, Filter, Needle, Predicate, Selector},
    store::{Diagnosis, Grouping, NearValue, Rows, ValueCount},
};
use anyhow::Result;
use std::cell::RefCell;

/// The number of latest events that make a sample.
const SAMPLE_EVENTS: usize = 500;

impl Archive {
    /// Implements [`Backend::completions`].
    pub(super) fn count_completions(
        &self,
        selection: &Selection,
        field: &Selector,
        typed: &str,
        cancel: &Cancel,
    ) -> Result<Vec<ValueCount>> {
        if self.can_list_values(field, cancel)? {
            return self.count_all_values(selection, field, cancel);
        }

        let contains_typed = Expr::term(field, Predicate::Contains(Needle::new(typed)));
        let mut sample = self.sample(&selection.and(contains_typed), cancel)?;
        if sample.is_empty() {
            // The server cannot search fuzzily, so fuzzy matches are looked for only among the latest events.
            sample = self.sample(selection, cancel)?;
        }
        let chosen = best_completions(&sample, field, typed);

        let equalities = chosen
            .iter()
            .map(|value| Expr::term(field, Predicate::Equals(Needle::new(value))))
            .collect();
        let with_chosen_value = selection.and(Expr::Any(equalities));
        let mut counts = self.count_all_values(&with_chosen_value, field, cancel)?;

        let is_chosen = |label: &str| chosen.iter().any(|value| value.eq_ignore_ascii_case(label));
        counts.retain(|count| count.label.as_deref().is_some_and(is_chosen));
        Ok(counts)
    }

    /// Implements [`Backend::diagnose`].
    pub(super) fn explain_no_matches(
        &self,
        selection: &Selection,
        cancel: &Cancel,
    ) -> Result<Diagnosis> {
        let unfiltered = Selection {
            subset: selection.subset.clone(),
            ..Selection::default()
        };
        let latest = self.sample(&unfiltered, cancel)?;
        let catalog_events = keep_matches(&unfiltered, &self.fetch_catalog_events(cancel)?);
        let sample = Rows::concat(&[latest, catalog_events]);

        // The callback cannot return an error, so one is kept here until it has finished.
        let outcome = RefCell::new(Ok(()));
        let has_match =
            |clause: &Expr| match self.has_match(&unfiltered.and(clause.clone()), cancel) {
                Ok(has_match) => has_match,
                Err(error) => {
                    *outcome.borrow_mut() = Err(error);
                    true
                }
            };
        let mut diagnosis = Diagnosis::new(&selection.filter);
        diagnosis.observe_records(&sample, has_match);
        outcome.into_inner()?;

        // The counts so far are those of the sample, which say nothing about the archive.
        diagnosis.events = self.count(&unfiltered, cancel)?;
        for clause in &mut diagnosis.clauses {
            clause.near = clause.suggestions().cloned().collect();
            for near in &mut clause.near {
                near.events = self.count_near_value(near, &unfiltered, cancel)?;
            }
            clause.near.retain(|near| near.events > 0);
        }
        Ok(diagnosis)
    }

    fn sample(&self, selection: &Selection, cancel: &Cancel) -> Result<Rows> {
        self.first_matches(selection, PageDirection::LATEST, SAMPLE_EVENTS, cancel)
    }

    /// Returns whether `selector` reads only columns that have few enough values to fetch them all.
    fn can_list_values(&self, selector: &Selector, cancel: &Cancel) -> Result<bool> {
        let Some(fields) = self.columns_for(&[selector]) else {
            return Ok(false);
        };
        for field in fields {
            if self.all_values(field, cancel)?.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns every value of `field` among the matches, commonest first.
    fn count_all_values(
        &self,
        selection: &Selection,
        field: &Selector,
        cancel: &Cancel,
    ) -> Result<Vec<ValueCount>> {
        let grouping = Grouping::by_fields([field.clone()]);
        let counts = self.count_groups(selection, &grouping, cancel)?;
        Ok(counts.largest(usize::MAX))
    }

    /// Counts the events in `selection` that have a suggested value or field name.
    fn count_near_value(
        &self,
        near: &NearValue,
        selection: &Selection,
        cancel: &Cancel,
    ) -> Result<usize> {
        let term = if near.is_name {
            format!("has:{}", near.selector.name)
        } else {
            near.selector.term_for(Some(&near.label), None)
        };
        match Filter::parse(&term, &Context::new(self.scope.zone.clone()), 0) {
            Ok(filter) => self.count(&selection.and(filter.expr), cancel),
            Err(_) => Ok(0),
        }
    }
}
