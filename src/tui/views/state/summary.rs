//! Replays everyone's events up to an instant, and summarizes the consent records that result.
//!
//! A *record* is the state of one consent, and its *deciding event* is the one that left it in that
//! state. Histories are streamed in batches. Every record is counted, but only the latest are kept, so
//! memory use does not grow with the number of people.

use crate::{
    backend::ByPointer,
    consent::{Basis, Record, Replay, Verdict},
    event::{
        Fields, State,
        time::{self, Millis},
    },
    filter::Filter,
    output::{Masking, forms::state::RecordColumn, warnings::caveats::Totals},
    store::{Key, Rows},
    tui::{
        answers::{Question, QuestionContext, RefreshDelay},
        component::SelectedEvent,
    },
};
use std::{cmp::Reverse, collections::BTreeMap};

/// Only the records that were decided last are listed. The user filters or exports to reach others.
pub const MAX_LISTED_RECORDS: usize = 2000;

/// The columns of the list and their widths, in the order in which they get room.
pub const COLUMNS: [(RecordColumn, usize); 7] = [
    (RecordColumn::Verdict, 11),
    (RecordColumn::User, 24),
    (RecordColumn::Purpose, 20),
    (RecordColumn::State, 18),
    (RecordColumn::Since, 21),
    (RecordColumn::Attribute, 16),
    (RecordColumn::Application, 16),
];

/// A record, formatted for the list.
pub struct ListedRecord {
    /// The text under each of [`COLUMNS`].
    pub cells: [String; COLUMNS.len()],
    pub verdict: Verdict,
    pub state: Option<State>,
    pub deciding_event: SelectedEvent,
}

/// The records that match the filter at one instant.
#[derive(Default)]
pub struct StateSummary {
    pub at: Millis,
    pub totals: Totals,
    pub totals_by_purpose: BTreeMap<String, Totals>,
    /// The latest records, newest first.
    pub records: Vec<ListedRecord>,
}

impl StateSummary {
    /// Adds a batch of records, which must be in the order of their deciding events.
    fn add_batch(&mut self, records: &[Record<'_>], masking: &Masking) {
        for record in records {
            let purpose = RecordColumn::Purpose.cell(record, masking);
            let purpose_totals = self.totals_by_purpose.entry(purpose).or_default();
            purpose_totals.add(record);
            self.totals.add(record);
        }

        // Once the list is full, only records newer than its last can enter it.
        let cutoff = self
            .records
            .get(MAX_LISTED_RECORDS - 1)
            .map_or(Key::FIRST, |last| last.deciding_event.key);
        let candidates = records
            .iter()
            .rev()
            .take(MAX_LISTED_RECORDS)
            .filter(|record| record.deciding.key() > cutoff);

        // The events are copied, since a few from each batch would otherwise keep every batch in memory.
        let events = Rows::copy_from(candidates.clone().map(|record| record.deciding));
        self.records.extend(candidates.map(|record| ListedRecord {
            cells: COLUMNS.map(|(column, _)| column.prose_cell(record, masking)),
            verdict: record.verdict,
            state: record.state(),
            deciding_event: SelectedEvent::new(&events, record.deciding.key()),
        }));
        self.records
            .sort_by_key(|record| Reverse(record.deciding_event.key));
        self.records.truncate(MAX_LISTED_RECORDS);
    }
}

/// Asks for a summary of the records that match `filter`.
#[derive(Clone, PartialEq)]
pub struct SummarizeState {
    pub filter: ByPointer<Filter>,
    /// The instant to replay to. `None` means now.
    pub at: Option<Millis>,
    pub is_masking: bool,
}

impl SummarizeState {
    /// Returns the instant to replay to, reading the clock if none was chosen.
    pub fn instant(&self) -> Millis {
        self.at.unwrap_or_else(time::now)
    }

    /// Calls `visit` with each batch of the records that match at `at`. It stops at the first error.
    pub fn stream_records(
        &self,
        at: Millis,
        context: &QuestionContext,
        mut visit: impl FnMut(Vec<Record<'_>>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let backend = &context.backend;
        backend.stream_histories(&[], &context.cancel, &mut |batch| {
            let basis = Basis {
                at,
                catalog: &batch.catalog,
                any_version: &context.settings.any_version,
            };
            let mut records = Replay::from_events(&batch.events, basis).records;
            records.retain(|record| self.filter.matches(record));
            context.cancel.check()?;
            visit(records)
        })
    }
}

impl Question for SummarizeState {
    type Answer = StateSummary;
    const DESCRIPTION: &str = "everyone's state";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::LONG;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<StateSummary> {
        let mut summary = StateSummary {
            at: self.instant(),
            ..StateSummary::default()
        };
        self.stream_records(summary.at, context, |records| {
            summary.add_batch(&records, &context.masking(self.is_masking));
            Ok(())
        })?;
        Ok(summary)
    }
}
