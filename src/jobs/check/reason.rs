//! Puts the verdict on an entry into words.

use super::row::{EntryAnswer, EntryDoubt, ListVerdict};
use crate::{
    consent::{
        Person, Record, Verdict,
        verdict::check::{Judgement, RecordsOutcome, VerdictChange},
    },
    event::{Field, Fields, RecordStatus, time::Zone},
    output::{
        Masking,
        forms::state::{RecordColumn, masked_text},
        warnings::doubts,
    },
    text,
};

/// Of the people whom one entry fits, this many are named.
const MAX_NAMED_PEOPLE: usize = 3;

/// Describes what a record says, such as `opt-out since 2026-10-01 14:02:11 UTC`.
fn standing(record: &Record<'_>, masking: &Masking) -> String {
    let zone = record.zone();
    let state = RecordColumn::State.cell(record, masking);
    let application = masked_text(record, Field::Application, masking)
        .map(|name| format!(" for {name}"))
        .unwrap_or_default();
    let time_of = |field| {
        record
            .instant(field)
            .map(|at| zone.format_with_zone(at))
            .unwrap_or_default()
    };
    match record.status() {
        RecordStatus::Active => format!(
            "{state}{application} since {}",
            zone.format_with_zone(record.since())
        ),
        RecordStatus::Deleted => {
            format!(
                "the record{application} was deleted at {}",
                zone.format_with_zone(record.since())
            )
        }
        RecordStatus::Expired => format!("{state}{application} expired at {}", time_of(Field::End)),
        RecordStatus::NotStarted => format!(
            "{state}{application} starts only at {}",
            time_of(Field::Start)
        ),
    }
}

impl EntryAnswer {
    /// Returns the answer for an entry that fits only `person`.
    pub(super) fn from_judgement(
        person: &Person<'_>,
        judgement: &Judgement<'_>,
        zone: &Zone,
        masking: &Masking,
    ) -> Self {
        let mut answer = Self::new(judgement.verdict().into(), "");
        answer.subject = person
            .most_identifying_event()
            .event
            .text(Field::Subject)
            .map(String::from);
        match &judgement.outcome {
            RecordsOutcome::NoRecord => {
                answer.reason = "they have no record of this consent".into();
            }
            RecordsOutcome::Mixed(record) => {
                answer.reason = format!(
                    "their records disagree: a grant, and {}",
                    standing(record, masking)
                );
                answer.doubts.push(EntryDoubt::RecordsDisagree.name());
                answer.cite(record);
            }
            RecordsOutcome::Decided(record) => {
                answer.reason = standing(record, masking);
                for doubt in &record.doubts {
                    answer.add_doubt(
                        doubt.kind.name(),
                        &doubts::format_doubt(doubt, record, masking),
                    );
                }
                answer.cite(record);
            }
        }

        let may_be_granted = answer.verdict == ListVerdict::Known(Verdict::Unsure);
        if let Some(renamed_at) = judgement.renamed_at {
            let explanation = format!(
                "the account now has another name (seen at {}), so someone else may have this one",
                zone.format_with_zone(renamed_at)
            );
            answer.add_doubt(EntryDoubt::FormerName.name(), &explanation);
        }
        if judgement.has_ambiguous_id && may_be_granted {
            let explanation =
                "tenants use this id for different things: give the name, or -q tenant=NAME";
            answer.add_doubt(EntryDoubt::AmbiguousId.name(), explanation);
        }
        answer
    }

    /// Returns the answer for an entry that fits several people, of whom `uids` has one each.
    pub(super) fn for_namesakes(uids: &[Option<&str>], masking: &Masking) -> Self {
        let shown = |uid: &Option<&str>| {
            uid.map_or("no UID".into(), |uid| {
                masking.text(Field::Subject, uid).into()
            })
        };
        let mut named: Vec<String> = uids.iter().map(shown).collect();
        named.sort_unstable();
        named.truncate(MAX_NAMED_PEOPLE);
        let reason = format!(
            "it fits {} ({}): give the UID, or -q tenant=NAME",
            text::format_people(uids.len()),
            named.join(", ")
        );
        Self::unsure(EntryDoubt::SeveralPeople, reason)
    }

    fn cite(&mut self, record: &Record<'_>) {
        self.consent_id = record.text(Field::ConsentId).map(String::from);
        self.event_id = record.text(Field::Id).map(String::from);
        self.event_time = record.deciding.time();
    }

    fn add_doubt(&mut self, name: &'static str, explanation: &str) {
        self.doubts.push(name);
        self.reason.push_str("; ");
        self.reason.push_str(explanation);
    }

    /// Notes a change later on the date that the whole list was checked for. The verdict stays that of midnight.
    pub(super) fn note_later_change(&mut self, change: VerdictChange, zone: &Zone) {
        self.changed_later_at = Some(change.at);
        self.reason.push_str(&format!(
            "; it changed to {} later that day, at {}",
            ListVerdict::from(change.to).name(),
            zone.format_with_zone(change.at)
        ));
    }

    /// Makes the verdict unsure, because it changed within the span that the row's own time leaves open.
    pub(super) fn note_imprecise_time(&mut self, change: VerdictChange, zone: &Zone) {
        self.reason = format!(
            "the verdict changed from {} to {} at {}, and the row's time does not tell whether it was before or after",
            self.verdict.name(),
            ListVerdict::from(change.to).name(),
            zone.format_long(change.at)
        );
        self.verdict = ListVerdict::UNSURE;
        self.doubts.push(EntryDoubt::ImpreciseTime.name());
    }
}
