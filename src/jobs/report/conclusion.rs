//! The "Conclusion" section, which opens a report with its result in plain sentences.
//!
//! A report about named people describes each of their consents. A report about everyone has too
//! many for that, so it gives the main findings and the totals.

use super::{Report, content::ReportContent, page::ReportPage};
use crate::{
    consent::{DerivedDiffs, Person, Record, Verdict, count_people},
    event::{Field, Fields, RecordStatus},
    findings::{Finding, FindingGroup},
    output::{
        Masking,
        detail::sentence::summarize,
        forms::state::{RecordColumn, masked_text},
        warnings::{caveats::incomplete_warning, doubts},
    },
    text,
};
use foldhash::HashSet;
use std::io;

/// Further groups of findings are left to the "Findings" section.
const MAX_DESCRIBED_GROUPS: usize = 5;

/// Writes the section. `groups` are the findings that concern the report's events.
pub fn write(
    page: &mut dyn ReportPage,
    content: &ReportContent<'_, '_>,
    groups: &[FindingGroup<&Finding>],
) -> io::Result<()> {
    let report = content.report;
    page.heading("Conclusion")?;
    if let Some(warning) = incomplete_warning(&report.omissions) {
        page.paragraph(&format!("{warning} A missing event may be a withdrawal."))?;
    }

    if report.subjects.is_empty() {
        write_main_findings(page, report, groups)?;
        write_totals(page, content)
    } else {
        write_subjects(page, content)?;
        write_finding_count(page, groups)
    }
}

fn write_main_findings(
    page: &mut dyn ReportPage,
    report: &Report,
    groups: &[FindingGroup<&Finding>],
) -> io::Result<()> {
    let descriptions: Vec<String> = groups
        .iter()
        .take(MAX_DESCRIBED_GROUPS)
        .map(|group| describe_group(group, report))
        .collect();
    page.list(&descriptions)?;

    if groups.len() > descriptions.len() {
        let omitted = text::format_count(groups.len() - descriptions.len(), "group");
        page.paragraph(&format!("The findings below have {omitted} more."))?;
    }
    Ok(())
}

/// Describes what happened, to how many people, and how many are still affected.
fn describe_group(group: &FindingGroup<&Finding>, report: &Report) -> String {
    let message = report.masking.message(&group.message(&report.zone));
    if let Some(at) = group.resolved() {
        format!(
            "{message}. It was put right by {}.",
            report.zone.format_long(at)
        )
    } else if group.people <= 1 {
        format!("{message}. It is still open.")
    } else {
        format!(
            "{message}. It concerns {}, and still affects {} of them.",
            text::format_people(group.people),
            text::format_number(group.still_affected)
        )
    }
}

fn write_totals(page: &mut dyn ReportPage, content: &ReportContent<'_, '_>) -> io::Result<()> {
    let report = content.report;
    let people = text::format_people(count_people(content.events, &report.loaded.catalog));
    page.paragraph(&format!(
        "This report covers {} about {people}. At {}, their {} stood at {}.",
        text::format_count(content.events.len(), "event"),
        report.zone.format_long(report.at),
        text::format_count(content.totals.records, "consent record"),
        content.totals.format_verdicts()
    ))
}

fn write_finding_count(
    page: &mut dyn ReportPage,
    groups: &[FindingGroup<&Finding>],
) -> io::Result<()> {
    if groups.is_empty() {
        return Ok(());
    }
    let count = groups.iter().map(|group| group.findings.len()).sum();
    let findings = text::format_count(count, "finding");
    page.paragraph(&format!("Their events have {findings}, listed below."))
}

fn write_subjects(page: &mut dyn ReportPage, content: &ReportContent<'_, '_>) -> io::Result<()> {
    let report = content.report;
    for (subject, people) in report
        .subjects
        .iter()
        .zip(content.subjects.people_by_query())
    {
        if let Some(person) = people.first() {
            write_person(page, content, person)?;
        } else {
            let name = report.masking.text(Field::Username, subject.name());
            page.paragraph(&format!(
                "No loaded event is about {name}, so their consents are unknown."
            ))?;
        }
    }
    Ok(())
}

fn write_person(
    page: &mut dyn ReportPage,
    content: &ReportContent<'_, '_>,
    person: &Person<'_>,
) -> io::Result<()> {
    let report = content.report;
    let name = doubts::format_identity(&person.identity(&report.loaded.catalog), &report.masking);
    let event_keys: HashSet<_> = person.all_keys().collect();
    let mut descriptions: Vec<String> = content
        .records
        .iter()
        .filter(|record| event_keys.contains(&record.deciding.key()))
        .map(|record| describe_record(record, report))
        .collect();
    descriptions.sort();

    let at = report.zone.format_long(report.at);
    let introduction = if descriptions.is_empty() {
        format!("At {at}, no record of {name} is known, so their consents are unknown.")
    } else {
        format!("At {at}, the consents of {name} stood as follows.")
    };
    page.paragraph(&introduction)?;
    page.list(&descriptions)
}

/// Describes the verdict of a record, the event that led to it, and any doubts.
fn describe_record(record: &Record<'_>, report: &Report) -> String {
    let masking = &report.masking;
    let cause = record.answering_event();
    let summary = summarize(
        &masking.event(cause.event()),
        &masking.diff(DerivedDiffs::default().diff(cause)),
    );
    let consent = describe_consent(record, masking);
    let verdict = describe_verdict(record, report);
    let time = report.zone.format_long(cause.key().time);

    let mut description = format!("{consent}: {verdict} {time}, when {summary}");
    for doubt in &record.doubts {
        let doubt = doubts::format_doubt(doubt, record, masking);
        description.push_str(&format!(" The doubt is {doubt}."));
    }
    description
}

/// Describes the verdict, in words that lead up to the time of the event that caused it.
fn describe_verdict(record: &Record<'_>, report: &Report) -> String {
    if record.verdict == Verdict::Unsure {
        return "the events cannot say. The record dates from".into();
    }

    let verdict = RecordColumn::Verdict.prose_cell(record, &report.masking);
    let format_time = |field| match record.instant(field) {
        Some(at) => report.zone.format_long(at),
        None => String::new(),
    };
    match record.status() {
        RecordStatus::Expired if record.state().is_some_and(|state| state.grants()) => {
            let end = format_time(Field::End);
            format!("{verdict} since {end}, when it expired. It dates from")
        }
        RecordStatus::NotStarted => {
            let start = format_time(Field::Start);
            format!("{verdict}, since it starts only at {start}. It dates from")
        }
        _ => format!("{verdict} since"),
    }
}

/// Names what the consent is for, as in `Marketing email (email, in Shop)`.
fn describe_consent(record: &Record<'_>, masking: &Masking) -> String {
    let mut details = Vec::new();
    let attribute = RecordColumn::Attribute.cell(record, masking);
    if !attribute.is_empty() {
        details.push(attribute);
    }
    if let Some(application) = masked_text(record, Field::Application, masking) {
        details.push(format!("in {application}"));
    }

    let mut purpose = RecordColumn::Purpose.cell(record, masking);
    if purpose.is_empty() {
        purpose = "An unnamed purpose".into();
    }
    if details.is_empty() {
        purpose
    } else {
        format!("{purpose} ({})", details.join(", "))
    }
}
