//! What a reader must know to trust the result of a replay.

use crate::{
    consent::{DoubtKind, Record, Verdict},
    event::time::{Millis, Zone},
    text,
};

pub const ONLY_WHAT_WAS_RECORDED: &str = "No record means unknown. Whether a use of data is permitted also depends on policy, which events do not show.";

/// The warning that goes with any answer or export from which events may be missing.
pub fn incompleteness(omissions: &[String]) -> Option<String> {
    (!omissions.is_empty()).then(|| format!("INCOMPLETE: {}.", omissions.join("; ")))
}

/// What `span`, that of all loaded events, leaves open about the instant `at`.
pub fn coverage(span: Option<(Millis, Millis)>, at: Millis, zone: &Zone) -> Vec<String> {
    let Some((first, last)) = span else {
        return vec!["No event with a time is loaded.".into()];
    };
    let mut sentences = vec![format!(
        "The loaded events cover {}.",
        zone.period((first, last))
    )];
    if at > last {
        sentences.push("Any change after the last of them is not known here.".into());
    }
    sentences
}

/// What the records of a replay add up to.
#[derive(Clone, Default)]
pub struct Totals {
    pub records: usize,
    pub granted: usize,
    pub unsure: usize,
    /// Of the unsure records, how many have each kind of doubt.
    doubts: [usize; DoubtKind::ALL.len()],
    midway: usize,
    /// Events that are in no record.
    pub unplaced: usize,
}

impl Totals {
    pub fn add(&mut self, record: &Record<'_>) {
        self.records += 1;
        self.granted += usize::from(record.verdict == Verdict::Granted);
        self.midway += usize::from(record.starts_midway());
        if record.verdict == Verdict::Unsure {
            self.unsure += 1;
            record
                .doubts
                .iter()
                .for_each(|doubt| self.doubts[doubt.kind as usize] += 1);
        }
    }

    /// `3 granted, 1 not granted, 0 unsure`
    pub fn verdicts(&self) -> String {
        let [granted, refused, unsure] = [
            self.granted,
            self.records - self.granted - self.unsure,
            self.unsure,
        ]
        .map(text::grouped);
        format!("{granted} granted, {refused} not granted, {unsure} unsure")
    }

    fn why_unsure(&self) -> String {
        let reason = |(kind, count): (DoubtKind, usize)| match kind {
            DoubtKind::Replaced => {
                format!("{} may have been replaced", text::counted(count, "grant"))
            }
            DoubtKind::OldVersion => format!(
                "{} with old-version (see --any-version)",
                text::grouped(count)
            ),
            _ => format!("{} with {}", text::grouped(count), kind.name()),
        };
        let reasons: Vec<String> = DoubtKind::ALL
            .into_iter()
            .zip(self.doubts)
            .filter(|&(_, count)| count > 0)
            .map(reason)
            .collect();
        format!(
            "The verdict is unsure for {}: {}.",
            text::counted(self.unsure, "record"),
            reasons.join(", ")
        )
    }

    /// The limits of the replay, in sentences.
    pub fn caveats(&self, span: Option<(Millis, Millis)>, at: Millis, zone: &Zone) -> Vec<String> {
        let mut sentences: Vec<String> = (self.unsure > 0)
            .then(|| self.why_unsure())
            .into_iter()
            .collect();
        sentences.extend(coverage(span, at, zone));
        if self.midway > 0 {
            let records = text::counted(self.midway, "record");
            sentences.push(format!(
                "The history of {records} starts midway (*): its creation is not among them."
            ));
        }
        if self.unplaced > 0 {
            let events = text::counted(self.unplaced, "event");
            sentences.push(format!("Left out for lack of a time, a result, a subject or a record that it alone fits: {events}."));
        }
        sentences.push(ONLY_WHAT_WAS_RECORDED.into());
        sentences
    }
}
