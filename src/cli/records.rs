//! What `state` and `diff` share: whose records they are about, and how those are written or counted.

use super::{
    args::{CountArgs, OutputArgs},
    counting::CountRequest,
    load::{LoadPlan, Loaded, load, say_why_nothing_matches},
    messages::{output, say},
    setup::Setup,
    subjects,
};
use crate::{
    backend::{Cancel, Histories, HistoryScope},
    consent::{
        Difference, People, Population, REPLAYED_FIELDS, Record, Share, by_deciding_event,
        identity::subject::{Subjects, Whom},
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

enum RecordSink {
    Rows(Box<RowWriter<'static>>),
    Counts(Box<CountRequest>, Counts),
}

/// Takes the records that match the filter, a part at a time.
pub struct RecordPrinter<'s> {
    setup: &'s Setup,
    destination: RecordSink,
    pub totals: Totals,
    /// Why no record matches, for as long as none has.
    diagnosis: Option<Diagnosis>,
    later_changes: LaterChanges,
}

impl<'s> RecordPrinter<'s> {
    pub fn new(
        setup: &'s Setup,
        output_args: &OutputArgs,
        counting: &CountArgs,
    ) -> anyhow::Result<Self> {
        let style = output_args.style(&setup.zone)?;
        let destination = match CountRequest::new(counting, output_args, setup)? {
            Some(request) => RecordSink::Counts(Box::new(request), Counts::default()),
            None => RecordSink::Rows(Box::new(RowWriter::new(output(), style))),
        };
        Ok(Self {
            setup,
            destination,
            totals: Totals::default(),
            diagnosis: None,
            later_changes: LaterChanges::default(),
        })
    }

    pub fn load(&self) -> anyhow::Result<Loaded> {
        let fields = match &self.destination {
            RecordSink::Counts(request, _) => request.grouping.selectors().collect(),
            RecordSink::Rows(_) => Vec::new(),
        };
        load(
            self.setup,
            &LoadPlan {
                fields,
                ..LoadPlan::reading(REPLAYED_FIELDS)
            },
        )
    }

    /// Hands `each` the people who are asked about, or with no `names` everyone.
    pub fn for_each_part(
        &mut self,
        loaded: &Loaded,
        names: &[String],
        mut each: impl FnMut(&mut Self, Population<'_, '_>, &Histories) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let (whom, cancel): (Vec<Whom>, _) = (subjects::named(names), &Cancel::default());
        if whom.is_empty() {
            return loaded.backend.stream_histories(&[], cancel, &mut |part| {
                each(
                    self,
                    Population::Everyone(&People::of(&part.events, &part.catalog)),
                    &part,
                )
            });
        }
        let part = loaded
            .backend
            .histories(HistoryScope::Named(&whom), cancel)?;
        let subjects = Subjects::among(&part.events, &whom, &part.catalog);
        subjects::check_names(
            &whom,
            &subjects,
            &part.catalog,
            &*loaded.backend,
            self.setup,
        )?;
        each(self, Population::Named(&subjects.people), &part)
    }

    fn note_why_none_matches(&mut self, records: &[&(impl Filterable + Sync)], part: &Histories) {
        let diagnosis = self
            .diagnosis
            .get_or_insert_with(|| Diagnosis::new(&self.setup.filter));
        diagnosis.observe_records(&part.events, |clause| {
            parallel::map_shares(records, |records| {
                records.iter().any(|record| clause.matches(*record))
            })
            .contains(&true)
        });
    }

    /// A change matters if the filter selects the record before it or after it.
    fn note_later_change(&mut self, change: &Difference<'_>) {
        let filter = &self.setup.filter;
        if filter.matches(change)
            || change
                .before
                .as_deref()
                .is_some_and(|before| filter.matches(before))
        {
            self.later_changes.add(change, &self.setup.masking);
        }
    }

    /// The filter selects among the finished records, so that it can hide no event from the replay.
    pub fn take<'r, T: Filterable + Send + Sync>(
        &mut self,
        shares: &[Share<'r, T>],
        record_of: impl for<'i> Fn(&'i T) -> &'i Record<'r> + Sync,
        form: &impl Form<T>,
        part: &Histories,
    ) -> anyhow::Result<()> {
        for share in shares {
            self.totals.unplaced += share.unplaced;
            for change in &share.later_changes {
                self.note_later_change(change);
            }
        }
        let filter = &self.setup.filter;
        let mut items: Vec<&T> = shares.iter().flat_map(|share| &share.rows).collect();
        if !filter.is_empty() && !items.is_empty() {
            let passing = parallel::flat_map(&items, |&item| filter.matches(item).then_some(item));
            if self.totals.records == 0 && passing.is_empty() {
                self.note_why_none_matches(&items, part);
            }
            items = passing;
        }
        for item in &items {
            self.totals.add(record_of(item));
        }
        match &mut self.destination {
            RecordSink::Rows(writer) => {
                writer.write(
                    &by_deciding_event(items, |item| record_of(item).deciding),
                    form,
                )?;
            }
            RecordSink::Counts(request, counts) => {
                *counts = std::mem::take(counts).merged(Counts::of_rows(&items, &request.grouping));
            }
        }
        Ok(())
    }

    /// `headline` says what the records are. `at` is their instant.
    pub fn finish(self, loaded: Loaded, headline: &str, at: Millis) -> anyhow::Result<LoadStatus> {
        if let Some(diagnosis) = self.diagnosis.filter(|_| self.totals.records == 0) {
            say_why_nothing_matches(self.setup, &diagnosis, "record");
        }
        match self.destination {
            RecordSink::Rows(writer) => writer.finish()?,
            RecordSink::Counts(request, counts) => request.print(counts, "record", self.setup)?,
        }
        let mut lines = vec![headline.to_owned()];
        lines.extend(self.later_changes.lines());
        lines.extend(
            self.totals
                .caveats(loaded.backend.summary().span, at, &self.setup.zone),
        );
        say(&lines.join("\n"));
        Ok(loaded.status)
    }
}
