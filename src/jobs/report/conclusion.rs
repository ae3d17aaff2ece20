//! What a report comes to, in plain sentences.

use super::{Report, page::ReportPage};
use crate::{
    consent::{DerivedDiffs, Record, Verdict, count_people, identity::subject::Subjects},
    event::{Field, Fields, RecordStatus},
    findings::{Finding, FindingGroup},
    output::{
        detail::sentence::sentence,
        forms::state::{RecordColumn, masked},
        warnings::{
            caveats::{Totals, incompleteness},
            doubts,
        },
    },
    store::Rows,
    text,
};
use std::io;

/// More groups than this are left to the list of findings.
const MAX_GROUPS: usize = 5;

/// `Marketing email (email, in Shop)`
fn subject_matter(record: &Record<'_>, report: &Report) -> String {
    let attribute = Some(RecordColumn::Attribute.cell(record, &report.masking))
        .filter(|attribute| !attribute.is_empty());
    let application =
        masked(record, Field::Application, &report.masking).map(|name| format!("in {name}"));
    let details: Vec<String> = attribute.into_iter().chain(application).collect();
    let purpose = Some(RecordColumn::Purpose.cell(record, &report.masking))
        .filter(|purpose| !purpose.is_empty());
    purpose.unwrap_or("An unnamed purpose".into())
        + &if details.is_empty() {
            String::new()
        } else {
            format!(" ({})", details.join(", "))
        }
}

/// Its verdict, since when, and by whose act.
fn of_record(record: &Record<'_>, report: &Report) -> String {
    let (zone, masking, act) = (&report.zone, &report.masking, record.answering());
    let when = |field| {
        record
            .instant(field)
            .map(|at| zone.long(at))
            .unwrap_or_default()
    };
    let deed = sentence(
        &masking.event(act.event()),
        &masking.diff(DerivedDiffs::default().diff(act)),
    );
    let (matter, acted) = (subject_matter(record, report), zone.long(act.key().time));
    let verdict = RecordColumn::Verdict.in_words(record, masking);
    let lead = match (record.verdict, record.status()) {
        (Verdict::Unsure, _) => {
            format!("{matter}: the events cannot say. The record dates from {acted}, when")
        }
        (_, RecordStatus::Expired) if record.state().is_some_and(|state| state.grants()) => {
            format!(
                "{matter}: {verdict} since {}, when it expired. It dates from {acted}, when",
                when(Field::End)
            )
        }
        (_, RecordStatus::NotStarted) => format!(
            "{matter}: {verdict}, since it starts only at {}. It dates from {acted}, when",
            when(Field::Start)
        ),
        _ => format!("{matter}: {verdict} since {acted}, when"),
    };
    let doubts = record.doubts.iter().map(|doubt| {
        format!(
            " The doubt is {}.",
            doubts::in_words(doubt, record, masking)
        )
    });
    format!("{lead} {deed}{}", doubts.collect::<String>())
}

/// What happened, to how many, and how many are still affected.
fn of_group(group: &FindingGroup<&Finding>, report: &Report) -> String {
    let what = report.masking.message(&group.message(&report.zone));
    let sequel = match (group.resolved(), group.people) {
        (Some(at), _) => format!("It was put right by {}.", report.zone.long(at)),
        (None, ..2) => "It is still open.".into(),
        (None, people) => format!(
            "It concerns {}, and still affects {} of them.",
            text::people(people),
            text::grouped(group.still_affected)
        ),
    };
    format!("{what}. {sequel}")
}

pub struct Conclusion<'r, 'a> {
    pub report: &'r Report,
    pub subjects: &'r Subjects<'a>,
    pub events: &'r Rows,
    pub records: &'r [Record<'a>],
    pub totals: &'r Totals,
    pub groups: &'r [FindingGroup<&'r Finding>],
}

impl Conclusion<'_, '_> {
    fn write_people(&self, page: &mut dyn ReportPage) -> io::Result<()> {
        let (report, at) = (self.report, self.report.zone.long(self.report.at));
        for (whom, people) in report.subjects.iter().zip(self.subjects.by_whom()) {
            let Some(person) = people.first() else {
                let name = report.masking.text(Field::Username, whom.name());
                page.paragraph(&format!(
                    "No loaded event is about {name}, so their consents are unknown."
                ))?;
                continue;
            };
            let name = doubts::identity(&person.identity(&report.loaded.catalog), &report.masking);
            let own: foldhash::HashSet<_> = person.all_keys().collect();
            let records = self
                .records
                .iter()
                .filter(|record| own.contains(&record.deciding.key()));
            let mut sentences: Vec<String> =
                records.map(|record| of_record(record, report)).collect();
            sentences.sort();
            page.paragraph(&match sentences.is_empty() {
                true => {
                    format!("At {at}, no record of {name} is known, so their consents are unknown.")
                }
                false => format!("At {at}, the consents of {name} stood as follows."),
            })?;
            page.list(&sentences)?;
        }
        Ok(())
    }

    fn write_totals(&self, page: &mut dyn ReportPage) -> io::Result<()> {
        let people = text::people(count_people(self.events, &self.report.loaded.catalog));
        page.paragraph(&format!(
            "This report covers {} about {people}. At {}, their {} stood at {}.",
            text::counted(self.events.len(), "event"),
            self.report.zone.long(self.report.at),
            text::counted(self.totals.records, "consent record"),
            self.totals.verdicts()
        ))
    }

    pub fn write(&self, page: &mut dyn ReportPage) -> io::Result<()> {
        page.heading("Conclusion")?;
        if let Some(warning) = incompleteness(&self.report.omissions) {
            page.paragraph(&format!("{warning} A missing event may be a withdrawal."))?;
        }
        let happenings: Vec<String> = self
            .groups
            .iter()
            .take(MAX_GROUPS)
            .map(|group| of_group(group, self.report))
            .collect();
        if !self.report.subjects.is_empty() {
            self.write_people(page)?;
            let found = text::counted(
                self.groups.iter().map(|group| group.findings.len()).sum(),
                "finding",
            );
            return if happenings.is_empty() {
                Ok(())
            } else {
                page.paragraph(&format!("Their events have {found}, listed below."))
            };
        }
        page.list(&happenings)?;
        if let more @ 1.. = self.groups.len() - happenings.len() {
            page.paragraph(&format!(
                "The findings below have {} more.",
                text::counted(more, "group")
            ))?;
        }
        self.write_totals(page)
    }
}
