//! What a reader must know to trust the result of a replay.
//!
//! A *replay* applies events in order, to find the state of each consent *record* at one instant.
//! It can only be as complete as the loaded events, so its result always comes with its limits.

use crate::{
    consent::{DoubtKind, Record, Verdict},
    event::time::{Millis, Zone},
    text,
};

/// The limit that holds for every answer about consent.
pub const ONLY_WHAT_WAS_RECORDED: &str = "No record means unknown. Whether a use of data is permitted also depends on policy, which events do not show.";

/// Returns the warning for an answer or an export from which events may be missing.
///
/// `omissions` are the reasons why they may be. Returns `None` if there are none.
pub fn incomplete_warning(omissions: &[String]) -> Option<String> {
    (!omissions.is_empty()).then(|| format!("INCOMPLETE: {}.", omissions.join("; ")))
}

/// Returns sentences on the period that the loaded events cover, and on whether `at` is after it.
///
/// `span` holds the times of the first and the last loaded event, or `None` if no event has a time.
pub fn coverage(span: Option<(Millis, Millis)>, at: Millis, zone: &Zone) -> Vec<String> {
    let Some((first, last)) = span else {
        return vec!["No event with a time is loaded.".into()];
    };

    let period = zone.format_period((first, last));
    let mut sentences = vec![format!("The loaded events cover {period}.")];
    if at > last {
        sentences.push("Any change after the last of them is not known here.".into());
    }
    sentences
}

/// Counts the records of a replay by their verdict.
#[derive(Clone, Default)]
pub struct Totals {
    pub records: usize,
    pub granted: usize,
    pub unsure: usize,
    /// How many of the unsure records have each kind of doubt, indexed by [`DoubtKind`].
    doubt_counts: [usize; DoubtKind::ALL.len()],
    /// The number of records whose creation is not among the loaded events.
    starting_midway: usize,
    /// The number of events that could not be assigned to any record.
    pub unplaced: usize,
}

impl Totals {
    /// Counts one more record.
    pub fn add(&mut self, record: &Record<'_>) {
        self.records += 1;
        self.granted += usize::from(record.verdict == Verdict::Granted);
        self.starting_midway += usize::from(record.starts_midway());
        if record.verdict == Verdict::Unsure {
            self.unsure += 1;
            for doubt in &record.doubts {
                self.doubt_counts[doubt.kind as usize] += 1;
            }
        }
    }

    /// Formats the counts, as in `3 granted, 1 not granted, 0 unsure`.
    pub fn format_verdicts(&self) -> String {
        let granted = text::format_number(self.granted);
        let not_granted = text::format_number(self.records - self.granted - self.unsure);
        let unsure = text::format_number(self.unsure);
        format!("{granted} granted, {not_granted} not granted, {unsure} unsure")
    }

    /// Returns the limits of the replay as sentences. The arguments are those of [`coverage`].
    pub fn caveats(&self, span: Option<(Millis, Millis)>, at: Millis, zone: &Zone) -> Vec<String> {
        let mut sentences = Vec::new();
        if self.unsure > 0 {
            sentences.push(self.explain_unsure());
        }
        sentences.extend(coverage(span, at, zone));
        if self.starting_midway > 0 {
            let records = text::format_count(self.starting_midway, "record");
            sentences.push(format!(
                "The history of {records} starts midway (*): its creation is not among them."
            ));
        }
        if self.unplaced > 0 {
            let events = text::format_count(self.unplaced, "event");
            sentences.push(format!("Left out for lack of a time, a result, a subject or a record that it alone fits: {events}."));
        }
        sentences.push(ONLY_WHAT_WAS_RECORDED.into());
        sentences
    }

    fn explain_unsure(&self) -> String {
        let reasons: Vec<String> = DoubtKind::ALL
            .into_iter()
            .zip(self.doubt_counts)
            .filter(|&(_, count)| count > 0)
            .map(|(kind, count)| format_doubt_count(kind, count))
            .collect();
        format!(
            "The verdict is unsure for {}: {}.",
            text::format_count(self.unsure, "record"),
            reasons.join(", ")
        )
    }
}

fn format_doubt_count(kind: DoubtKind, count: usize) -> String {
    match kind {
        DoubtKind::Replaced => format!(
            "{} may have been replaced",
            text::format_count(count, "grant")
        ),
        DoubtKind::OldVersion => format!(
            "{} with old-version (see --any-version)",
            text::format_number(count)
        ),
        _ => format!("{} with {}", text::format_number(count), kind.name()),
    }
}
