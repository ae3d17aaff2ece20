//! What `state` and `diff` share: whose records they are about, and how those are written or counted.

use super::{
    args::{Counting, Output},
    counting,
    load::{Loaded, Plan, load, say_why_nothing_matches},
    messages::{output, say},
    setup::Setup,
    subjects,
};
use crate::{
    analysis::{
        Counts, Grouping, People, Population, RECORD_KEYS, REPLAYED_FIELDS, Record, by_deciding_event,
        subject::{Subjects, Whom},
    },
    backend::{Cancel, Histories},
    event::time::Millis,
    output::{
        caveats::Totals,
        rows::{Form, RowWriter, Style},
    },
    parallel,
    source::Status,
    store::Diagnosis,
};

enum Destination {
    Rows(Box<RowWriter<'static>>),
    Counts(Grouping, Counts),
}

/// Takes the records that match the filter, a part at a time.
pub struct Answer<'s> {
    setup: &'s Setup,
    destination: Destination,
    pub totals: Totals,
    /// Why no record matches, for as long as none has.
    diagnosis: Option<Diagnosis>,
}

impl<'s> Answer<'s> {
    pub fn new(setup: &'s Setup, output_args: &Output, counting: &Counting) -> anyhow::Result<Self> {
        let style: Style = output_args.style(&setup.zone)?;
        let destination = match counting.grouping()? {
            Some(grouping) => Destination::Counts(grouping, Counts::default()),
            None => Destination::Rows(Box::new(RowWriter::new(output(), style))),
        };
        Ok(Self { setup, destination, totals: Totals::default(), diagnosis: None })
    }

    pub fn load(&self) -> anyhow::Result<Loaded> {
        let fields = if let Destination::Counts(grouping, _) = &self.destination {
            grouping.selectors().collect()
        } else {
            Vec::new()
        };
        load(self.setup, &Plan { own_keys: &RECORD_KEYS, fields, ..Plan::reading(REPLAYED_FIELDS) })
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
            return loaded.backend.each_history(&[], cancel, &mut |part| {
                each(self, Population::Everyone(&People::of(&part.events, &part.catalog)), &part)
            });
        }
        let part = loaded.backend.histories_of(&whom, cancel)?;
        let subjects = Subjects::among(&part.events, &whom, &part.catalog);
        subjects::check_names(&whom, &subjects, &part.catalog, &*loaded.backend, self.setup)?;
        each(self, Population::Named(&subjects.people), &part)
    }

    fn note_why_none_matches(&mut self, records: &[&Record<'_>], part: &Histories) {
        let diagnosis = self.diagnosis.get_or_insert_with(|| Diagnosis::new(&self.setup.filter));
        diagnosis.observe_records(&part.events, |clause| {
            parallel::map_shares(records, |records| records.iter().any(|record| clause.matches(*record)))
                .contains(&true)
        });
    }

    /// The filter selects among the finished records, so that it can hide no event from the replay.
    pub fn take<'r, T: Send + Sync>(
        &mut self,
        shares: &[Vec<T>],
        record_of: impl for<'i> Fn(&'i T) -> &'i Record<'r> + Sync,
        form: &impl Form<T>,
        part: &Histories,
    ) -> anyhow::Result<()> {
        let (filter, mut items): (_, Vec<&T>) = (&self.setup.filter, shares.iter().flatten().collect());
        if !filter.is_empty() && !items.is_empty() {
            let passing = parallel::flat_map(&items, |&item| filter.matches(record_of(item)).then_some(item));
            if self.totals.records == 0 && passing.is_empty() {
                self.note_why_none_matches(&items.iter().copied().map(&record_of).collect::<Vec<_>>(), part);
            }
            items = passing;
        }
        items.iter().for_each(|item| self.totals.add(record_of(item)));
        match &mut self.destination {
            Destination::Rows(writer) => {
                writer.write(&by_deciding_event(items, |item| record_of(item).deciding), form)?
            }
            Destination::Counts(grouping, counts) => {
                let shares = parallel::map_shares(&items, |items| {
                    let mut counts = Counts::default();
                    items
                        .iter()
                        .map(|item| record_of(item))
                        .for_each(|record| counts.add(grouping, record, record.deciding.time(), 1));
                    counts
                });
                *counts = shares.into_iter().fold(std::mem::take(counts), Counts::merged);
            }
        }
        Ok(())
    }

    /// `headline` says what the records are. `at` is their instant.
    pub fn finish(self, loaded: Loaded, headline: &str, at: Millis) -> anyhow::Result<Status> {
        if let Some(diagnosis) = self.diagnosis.filter(|_| self.totals.records == 0) {
            say_why_nothing_matches(self.setup, &diagnosis, "record");
        }
        match self.destination {
            Destination::Rows(writer) => writer.finish()?,
            Destination::Counts(grouping, counts) => {
                counting::print(counts, &grouping, "record", self.setup)?
            }
        }
        say(&format!(
            "{headline}\n{}",
            self.totals.caveats(loaded.backend.summary().span, at, &self.setup.zone).join("\n")
        ));
        Ok(loaded.status)
    }
}
