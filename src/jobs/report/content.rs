//! Works out the consent records that a report shows.
//!
//! A *record* is the state of one consent at one instant, found by *replaying* its events in order.
//! The report's filter chooses which records are shown, but each is replayed from all loaded events.
//! Otherwise a filter could hide a withdrawal.

use super::{Report, concerned::ConcernedRecords};
use crate::{
    consent::{
        self, People, Population, Record, Replay, Verdict,
        identity::subject::{Subjects, related_events},
    },
    output::warnings::{caveats::Totals, later::LaterChanges},
    store::Rows,
};

/// The order in which records are listed: those that need attention come first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum VerdictOrder {
    Unsure,
    NotGranted,
    Granted,
}

impl From<Verdict> for VerdictOrder {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Unsure => Self::Unsure,
            Verdict::NotGranted => Self::NotGranted,
            Verdict::Granted => Self::Granted,
        }
    }
}

/// Returns the loaded events that may affect the consents that `events` are about.
pub fn events_to_replay(report: &Report, events: &Rows) -> Rows {
    let loaded = &report.loaded.events;
    if report.subjects.is_empty() && events.len() < loaded.len() {
        related_events(events, loaded)
    } else {
        loaded.clone()
    }
}

/// The facts from which the sections of a report are written.
pub struct ReportContent<'r, 'a> {
    pub report: &'r Report,
    /// The people who match the report's subjects.
    pub subjects: &'r Subjects<'a>,
    /// The events that the report is about.
    pub events: &'r Rows,
    /// The events from which the records are replayed.
    history: &'a Rows,
    /// The records that `events` are about, ordered by verdict and then by label.
    pub records: Vec<Record<'a>>,
    pub totals: Totals,
}

impl<'r, 'a> ReportContent<'r, 'a> {
    /// Replays `history`, which comes from [`events_to_replay`], up to the report's instant.
    pub fn new(
        report: &'r Report,
        subjects: &'r Subjects<'a>,
        events: &'r Rows,
        history: &'a Rows,
    ) -> Self {
        let basis = report.basis();
        let replay = if report.subjects.is_empty() {
            Replay::from_events(history, basis)
        } else {
            Replay::from_people(Population::Named(&subjects.people), basis)
        };

        let concerned = if report.filter.is_empty() && report.selection.is_none() {
            ConcernedRecords::from_complete_histories(events)
        } else {
            ConcernedRecords::new(events, basis.catalog)
        };
        let mut records = replay.records;
        records.retain(|record| concerned.includes(record));
        records.sort_by_cached_key(|record| {
            let order = VerdictOrder::from(record.verdict);
            (order, report.record_label(record))
        });

        let mut totals = Totals::default();
        totals.unplaced = replay.unplaced;
        for record in &records {
            totals.add(record);
        }

        Self {
            report,
            subjects,
            events,
            history,
            records,
            totals,
        }
    }

    /// Collects what changed later on the asked date, among the consents that the events are about.
    ///
    /// The result is empty if the report is for an exact instant.
    pub fn later_changes(&self) -> LaterChanges {
        let mut later = LaterChanges::default();
        let Some(day_end) = self.report.day_end else {
            return later;
        };

        let basis = self.report.basis();
        let concerned = ConcernedRecords::new(self.events, basis.catalog);
        let everyone;
        let population = if self.report.subjects.is_empty() {
            everyone = People::from_events(self.history, basis.catalog);
            Population::Everyone(&everyone)
        } else {
            Population::Named(&self.subjects.people)
        };
        for change in consent::later_changes(population, basis, day_end) {
            if concerned.includes(&change.after) {
                later.add(&change, &self.report.masking);
            }
        }
        later
    }
}
