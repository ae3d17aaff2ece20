//! Turns one person's records into a verdict on one use of their data.
//!
//! A person may have several records for the use, and the *entry* that names them on the list may be a username that
//! they have given up. The verdict is `granted` only if the active records agree and nothing suggests a mix-up.

use crate::{
    consent::{
        identity::{
            catalog::Catalog,
            nameable::{Nameable, Reference},
            person::Person,
        },
        replay::consents::Consents,
        verdict::{
            assess::{RecordsAt, records_at},
            basis::{AnyVersion, Basis},
            doubt::Verdict,
            later::LaterReplays,
            record::Record,
        },
    },
    event::{Field, Fields, RecordStatus, time::Millis},
    text::{fold, folds_to},
};
use std::ops::Range;

/// The use of data that a check asks about.
pub struct WantedUse {
    /// The purpose, and the attribute and the access type if they were given.
    pub parts: Vec<(Nameable, Reference)>,
    /// The case-folded name of an application, or `None` to count the records of all applications.
    pub application: Option<String>,
    /// The check is about one tenant only, so an id cannot be another tenant's.
    pub is_single_tenant: bool,
}

impl WantedUse {
    /// Returns whether it has an id that tenants use for different things.
    fn has_ambiguous_id(&self, catalog: &Catalog) -> bool {
        !self.is_single_tenant
            && self
                .parts
                .iter()
                .any(|(nameable, reference)| catalog.is_ambiguous(*nameable, reference))
    }
}

/// What one person's records come to.
pub enum RecordsOutcome<'a> {
    /// The person has no record for the use.
    NoRecord,
    /// The records agree, or one of them has a doubt. This one represents them.
    Decided(Box<Record<'a>>),
    /// Some active records are grants, and this one is not.
    Mixed(Box<Record<'a>>),
}

/// The answer for one entry that fits one person, at one instant.
pub struct Judgement<'a> {
    pub outcome: RecordsOutcome<'a>,
    /// If the entry is a username that the account has given up: the first event with another one.
    pub renamed_at: Option<Millis>,
    /// The use was named by an id that tenants use for different things.
    pub has_ambiguous_id: bool,
}

impl Judgement<'_> {
    /// Returns the verdict, or `None` if the person has no record.
    pub fn verdict(&self) -> Option<Verdict> {
        let may_be_mistaken = self.renamed_at.is_some() || self.has_ambiguous_id;
        match &self.outcome {
            RecordsOutcome::NoRecord => None,
            RecordsOutcome::Mixed(_) => Some(Verdict::Unsure),
            RecordsOutcome::Decided(record)
                if record.verdict == Verdict::Granted && may_be_mistaken =>
            {
                Some(Verdict::Unsure)
            }
            RecordsOutcome::Decided(record) => Some(record.verdict),
        }
    }
}

/// The instant at which a verdict becomes another.
#[derive(Clone, Copy)]
pub struct VerdictChange {
    pub at: Millis,
    /// The new verdict, or `None` for no record.
    pub to: Option<Verdict>,
}

/// Decides which of several records represents a person. The last variant wins.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    NotInForce,
    Granted,
    ActiveRefusal,
    Unsure,
}

impl Precedence {
    fn for_record(record: &Record<'_>) -> Self {
        match record.verdict {
            Verdict::Unsure => Self::Unsure,
            Verdict::Granted => Self::Granted,
            Verdict::NotGranted if record.status() == RecordStatus::Active => Self::ActiveRefusal,
            Verdict::NotGranted => Self::NotInForce,
        }
    }
}

/// Picks the record with the highest precedence, and of several such the latest.
fn decide(records: Vec<Record<'_>>) -> RecordsOutcome<'_> {
    let has_grant = records
        .iter()
        .any(|record| record.verdict == Verdict::Granted);
    let representative = records
        .into_iter()
        .max_by_key(|record| (Precedence::for_record(record), record.deciding.key().time));

    match representative {
        None => RecordsOutcome::NoRecord,
        Some(refusal) if has_grant && refusal.verdict == Verdict::NotGranted => {
            RecordsOutcome::Mixed(Box::new(refusal))
        }
        Some(record) => RecordsOutcome::Decided(Box::new(record)),
    }
}

/// Judges the entries that fit one person.
pub struct Judge<'p, 'a> {
    person: &'p Person<'a>,
    consents: Consents<'a>,
    wanted: &'p WantedUse,
    catalog: &'p Catalog,
    any_version: &'p AnyVersion,
}

impl<'p, 'a> Judge<'p, 'a> {
    /// Sorts the person's events into histories once, for all the entries that fit them.
    pub fn new(
        person: &'p Person<'a>,
        wanted: &'p WantedUse,
        catalog: &'p Catalog,
        any_version: &'p AnyVersion,
    ) -> Self {
        Self {
            person,
            consents: person.consents(),
            wanted,
            catalog,
            any_version,
        }
    }

    /// Judges the start of `span`, and finds the first change of that verdict within it.
    ///
    /// `username` is the entry, if it fits the person by a username and not by their UID.
    pub fn judge(
        &self,
        username: Option<&str>,
        span: Range<Millis>,
    ) -> (Judgement<'a>, Option<VerdictChange>) {
        let basis = Basis {
            at: span.start,
            catalog: self.catalog,
            any_version: self.any_version,
        };
        let first = records_at(self.person, &self.consents, basis);
        let mut later = LaterReplays::new(self.person, &self.consents, &first, basis, span.end);
        let judgement = self.judge_records(username, span.start, first);

        let change = later.find_map(|replay| {
            let at = replay.at;
            let to = self.judge_records(username, at, replay.records).verdict();
            (to != judgement.verdict()).then_some(VerdictChange { at, to })
        });
        (judgement, change)
    }

    fn judge_records(
        &self,
        username: Option<&str>,
        at: Millis,
        records: RecordsAt<'a>,
    ) -> Judgement<'a> {
        Judgement {
            outcome: decide(self.records_that_count(records)),
            renamed_at: username.and_then(|username| self.renamed_at(username, at)),
            has_ambiguous_id: self.wanted.has_ambiguous_id(self.catalog),
        }
    }

    fn is_wanted(&self, record: &Record<'_>) -> bool {
        let refers_to = |(nameable, reference): &(Nameable, Reference)| {
            self.catalog
                .refers_to(*nameable, reference, record, self.person.tenant)
        };
        self.wanted.parts.iter().all(refers_to)
    }

    /// Returns the records for the wanted use. If an application is wanted, global records count only if it has none.
    fn records_that_count(&self, records: RecordsAt<'a>) -> Vec<Record<'a>> {
        let mut records: Vec<_> = records
            .into_iter()
            .flatten()
            .filter(|record| self.is_wanted(record))
            .collect();
        let Some(application) = &self.wanted.application else {
            return records;
        };

        let is_for_application = |record: &Record<'_>| {
            record
                .text(Field::Application)
                .is_some_and(|name| folds_to(&name, application))
        };
        if records.iter().any(is_for_application) {
            records.retain(is_for_application);
        } else {
            records.retain(|record| record.text(Field::Application).is_none());
        }
        records
    }

    /// Returns when the account first showed another name than `username`, if it has not had that one since.
    ///
    /// Only events up to `at` count. Of two names in one instant, either may be the later.
    fn renamed_at(&self, username: &str, at: Millis) -> Option<Millis> {
        let username = fold(username);
        let mut last_with_name = None;
        let mut times_with_other_names = Vec::new();
        let events = self.person.events.iter();
        for facts in events.take_while(|facts| facts.time <= at) {
            match facts.event.text(Field::Username) {
                Some(name) if folds_to(&name, &username) => last_with_name = Some(facts.time),
                Some(_) => times_with_other_names.push(facts.time),
                None => {}
            }
        }

        let last_with_name = last_with_name?;
        times_with_other_names
            .into_iter()
            .find(|&time| time >= last_with_name)
    }
}
