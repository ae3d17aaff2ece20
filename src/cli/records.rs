//! Selects, counts and prints consent records for `state` and `diff`.
//!
//! A record is the state of one consent, rebuilt by replaying its events. People are processed in batches, so that an
//! archive never has to fit in memory. The filter applies to the finished records and not to the events, so that it
//! cannot hide an event from the replay.

use super::{
    args::{CountArgs, OutputArgs},
    counting::CountRequest,
    load::{LoadPlan, Loaded, explain_no_matches, load},
    messages::{buffered_stdout, print_message},
    setup::Setup,
    subjects,
};
use crate::{
    backend::{Cancel, Histories, HistoryScope},
    consent::{
        Difference, People, Population, REPLAYED_FIELDS, Record, ReplayShare,
        identity::subject::Subjects, sort_by_deciding_event,
    },
    event::time::Millis,
    filter::Filterable,
    output::{
        format::rows::{Form, RowWriter},
        warnings::{caveats::Totals, later::LaterChanges},
    },
    parallel,
    source::LoadStatus,
    store::{Counts, Diagnosis},
};
use anyhow::Result;
use rayon::prelude::*;

/// Where the matching records go.
enum RecordSink {
    Rows(Box<RowWriter<'static>>),
    Counts {
        request: Box<CountRequest>,
        counts: Counts,
    },
}

/// Prints or counts the records that match the filter, one batch at a time.
pub struct RecordPrinter<'s> {
    setup: &'s Setup,
    sink: RecordSink,
    /// The totals of the records that have matched so far.
    pub totals: Totals,
    /// Why no record matches. It is only updated until the first one does.
    diagnosis: Option<Diagnosis>,
    /// The changes later on the requested day, which the user may have meant to include.
    later_changes: LaterChanges,
}

impl<'s> RecordPrinter<'s> {
    /// Validates the output and counting flags, and returns a printer that obeys them.
    pub fn new(setup: &'s Setup, output: &OutputArgs, counting: &CountArgs) -> Result<Self> {
        let style = output.style(&setup.zone)?;
        let sink = match CountRequest::new(counting, output, setup)? {
            Some(request) => RecordSink::Counts {
                request: Box::new(request),
                counts: Counts::default(),
            },
            None => RecordSink::Rows(Box::new(RowWriter::new(buffered_stdout(), style))),
        };

        Ok(Self {
            setup,
            sink,
            totals: Totals::default(),
            diagnosis: None,
            later_changes: LaterChanges::default(),
        })
    }

    /// Loads all events, with the fields that the replay and the counts need.
    pub fn load(&self) -> Result<Loaded> {
        let counted_fields = match &self.sink {
            RecordSink::Counts { request, .. } => request.fields(),
            RecordSink::Rows(_) => Vec::new(),
        };
        let plan = LoadPlan {
            counted_fields,
            ..LoadPlan::for_fields(REPLAYED_FIELDS)
        };
        load(self.setup, &plan)
    }

    /// Calls `on_batch` with the people in `names` and their histories. An empty `names` streams everyone in batches.
    pub fn for_each_batch(
        &mut self,
        loaded: &Loaded,
        names: &[String],
        mut on_batch: impl FnMut(&mut Self, Population<'_, '_>, &Histories) -> Result<()>,
    ) -> Result<()> {
        let backend = &*loaded.backend;
        let cancel = Cancel::default();
        if names.is_empty() {
            return backend.stream_histories(&[], &cancel, &mut |batch| {
                let people = People::from_events(&batch.events, &batch.catalog);
                on_batch(self, Population::Everyone(&people), &batch)
            });
        }

        let requested = subjects::from_names(names);
        let batch = backend.histories(HistoryScope::Named(&requested), &cancel)?;
        let found = Subjects::find(&batch.events, &requested, &batch.catalog);
        subjects::warn_about_unknown_or_ambiguous(
            &requested,
            &found,
            &batch.catalog,
            backend,
            self.setup,
        )?;
        on_batch(self, Population::Named(&found.people), &batch)
    }

    /// Prints or counts the rows in `shares` that match the filter.
    ///
    /// `shares` holds the result of replaying `batch`, one share for each thread. `record_of` returns a row's record.
    pub fn add_batch<'r, T: Filterable + Send + Sync>(
        &mut self,
        shares: &[ReplayShare<'r, T>],
        record_of: impl for<'i> Fn(&'i T) -> &'i Record<'r> + Sync,
        form: &impl Form<T>,
        batch: &Histories,
    ) -> Result<()> {
        for share in shares {
            self.totals.unplaced += share.unplaced;
            for change in &share.later_changes {
                self.add_later_change(change);
            }
        }

        let rows = shares.iter().flat_map(|share| &share.rows).collect();
        let rows = self.apply_filter(rows, batch);
        for row in &rows {
            self.totals.add(record_of(row));
        }

        match &mut self.sink {
            RecordSink::Rows(writer) => {
                let sorted = sort_by_deciding_event(rows, |row| record_of(row).deciding);
                writer.write(&sorted, form)?;
            }
            RecordSink::Counts { request, counts } => {
                let batch_counts = Counts::of_rows(&rows, &request.grouping);
                *counts = std::mem::take(counts).merged(batch_counts);
            }
        }
        Ok(())
    }

    /// Completes the output, and prints a summary that starts with `headline`. `at` is the instant of the records.
    pub fn finish(self, loaded: Loaded, headline: &str, at: Millis) -> Result<LoadStatus> {
        if self.totals.records == 0
            && let Some(diagnosis) = &self.diagnosis
        {
            explain_no_matches(self.setup, diagnosis, "record");
        }

        match self.sink {
            RecordSink::Rows(writer) => writer.finish()?,
            RecordSink::Counts { request, counts } => {
                request.print(counts, "record", self.setup)?;
            }
        }

        let loaded_span = loaded.backend.summary().span;
        let mut lines = vec![headline.to_owned()];
        lines.extend(self.later_changes.lines());
        lines.extend(self.totals.caveats(loaded_span, at, &self.setup.zone));
        print_message(&lines.join("\n"));
        Ok(loaded.status)
    }

    /// Returns the `rows` that match the filter, in their order.
    fn apply_filter<'a, T: Filterable + Sync>(
        &mut self,
        rows: Vec<&'a T>,
        batch: &Histories,
    ) -> Vec<&'a T> {
        let filter = &self.setup.filter;
        if filter.is_empty() || rows.is_empty() {
            return rows;
        }

        let matching: Vec<&T> = rows
            .par_iter()
            .copied()
            .filter(|row| filter.matches(*row))
            .collect();
        if self.totals.records == 0 && matching.is_empty() {
            self.diagnose(&rows, batch);
        }
        matching
    }

    /// Records which clauses of the filter match any of `rows`, to explain an empty result later.
    fn diagnose<T: Filterable + Sync>(&mut self, rows: &[&T], batch: &Histories) {
        let diagnosis = self
            .diagnosis
            .get_or_insert_with(|| Diagnosis::new(&self.setup.filter));
        diagnosis.observe_records(&batch.events, |clause| {
            parallel::shares(rows).any(|share| share.iter().any(|row| clause.matches(*row)))
        });
    }

    /// Keeps `change` for the summary if the filter matches the record before it or after it.
    fn add_later_change(&mut self, change: &Difference<'_>) {
        let filter = &self.setup.filter;
        let before = change.before.as_deref();
        if filter.matches(change) || before.is_some_and(|before| filter.matches(before)) {
            self.later_changes.add(change, &self.setup.masking);
        }
    }
}
