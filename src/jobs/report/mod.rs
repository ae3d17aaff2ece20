//! The evidence report: what it says, in order. `html` and `markdown` say how it looks.

mod concerned;
mod conclusion;
mod events;
mod html;
mod markdown;
mod page;
mod scope;

use crate::{
    backend::{Histories, Subset},
    consent::{
        self, AnyVersion, Basis, Catalog, People, Person, Population, Record, Replay, Timeline,
        Verdict,
        identity::subject::{Subjects, Whom, events_about, related_events},
    },
    event::{
        Field, Fields,
        time::{Millis, Zone},
    },
    files::write_private,
    filter::Filter,
    findings::{self, Finding, FindingGroup, Thresholds},
    notes::Marks,
    output::{
        Masking,
        forms::{findings as findings_output, state::RecordColumn},
        warnings::{caveats::Totals, doubts, later::LaterChanges},
    },
    source::LoadStatus,
    store::{Histogram, Key, Period, Rows},
    text,
};
use anyhow::bail;
use concerned::ConcernedRecords;
use conclusion::Conclusion;
use page::{ReportPage, TimeAxis};
use std::{io, path::Path};

/// Beyond this many records, the chart shows events over time rather than each consent.
const MAX_LANES: usize = 30;

#[derive(Clone, Copy)]
pub enum ReportFormat {
    Html,
    Markdown,
}

impl ReportFormat {
    pub fn of(path: &Path) -> anyhow::Result<Self> {
        match path
            .extension()
            .map(|ending| ending.to_ascii_lowercase())
            .as_ref()
            .and_then(|ending| ending.to_str())
        {
            Some("html" | "htm") => Ok(Self::Html),
            Some("md" | "markdown") => Ok(Self::Markdown),
            _ => bail!(
                "a report's name must end in .html or .md, which {} does not",
                path.display()
            ),
        }
    }
}

pub struct Report {
    /// What it rests on, which holds all the events that it is about.
    pub loaded: Histories,
    pub filter: Filter,
    /// Whom it is about; none for everyone.
    pub subjects: Vec<Whom>,
    pub any_version: AnyVersion,
    /// Only these events, and what they are.
    pub selection: Option<(String, Subset)>,
    pub at: Millis,
    /// If `at` is the midnight of a date that was asked about, the end of that date.
    pub day_end: Option<Millis>,
    pub period: Period,
    pub status: LoadStatus,
    /// Why events may be missing from what is loaded.
    pub omissions: Vec<String>,
    pub zone: Zone,
    pub thresholds: Thresholds,
    pub marks: Marks,
    /// The marks come with their notes.
    pub has_notes: bool,
    pub masking: Masking,
}

/// What a report that has been written holds.
pub struct SavedReport {
    pub events: usize,
    pub later_changes: LaterChanges,
}

impl Report {
    pub fn save(&self, path: &Path, may_replace: bool) -> anyhow::Result<SavedReport> {
        let format = ReportFormat::of(path)?;
        let catalog = &*self.loaded.catalog;
        let related = events_about(&self.subjects, &self.loaded.events);
        let subjects = self.subjects(&related, catalog)?;
        let population = if self.subjects.is_empty() {
            self.loaded.asked.clone()
        } else {
            subjects.events()
        };
        let selected = self.selection.as_ref().map_or_else(
            || population.clone(),
            |(_, subset)| subset.of(population.clone()),
        );
        let events = selected.matching(&self.filter.expr);
        let mut later_changes = LaterChanges::default();
        write_private(path, may_replace, |out| {
            later_changes = match format {
                ReportFormat::Html => self.write(&mut html::Html(out), &subjects, &events, catalog),
                ReportFormat::Markdown => {
                    self.write(&mut markdown::Markdown(out), &subjects, &events, catalog)
                }
            }?;
            Ok(())
        })?;
        Ok(SavedReport {
            events: events.len(),
            later_changes,
        })
    }

    /// One person for each name at most: a namesake's events must not get into anyone's evidence.
    fn subjects<'a>(&self, related: &'a Rows, catalog: &Catalog) -> anyhow::Result<Subjects<'a>> {
        let mut subjects = Subjects::among(related, &self.subjects, catalog);
        subjects.keep_tenants_of(&self.filter);
        if let Some(namesakes) =
            doubts::first_namesakes(&self.subjects, &subjects, catalog, &self.masking)
        {
            bail!(
                "{namesakes}\nA report must not mix them: give one's UID to --subject, or their tenant as -q tenant=NAME"
            );
        }
        Ok(subjects)
    }

    /// The consents that `events` are about, as all loaded events have left them: the doubtful first, then the refused.
    fn records<'a>(
        &self,
        related: &'a Rows,
        subjects: &Subjects<'a>,
        events: &Rows,
        basis: Basis<'_>,
    ) -> Replay<'a> {
        let mut replay = match self.subjects.is_empty() {
            true => Replay::of(related, basis),
            false => Replay::of_people(Population::Named(&subjects.people), basis),
        };
        let concerned = ConcernedRecords::new(
            events,
            self.filter.is_empty() && self.selection.is_none(),
            basis,
        );
        replay.records.retain(|record| concerned.includes(record));
        replay.records.sort_by_cached_key(|record| {
            let rank = [Verdict::Unsure, Verdict::NotGranted]
                .iter()
                .take_while(|&&verdict| verdict != record.verdict)
                .count();
            (rank, self.label(record))
        });
        replay
    }

    /// Collects what changed later on the asked date, among the consents that `events` are about.
    fn later_changes(
        &self,
        related: &Rows,
        subjects: &Subjects<'_>,
        events: &Rows,
        basis: Basis<'_>,
    ) -> LaterChanges {
        let mut later = LaterChanges::default();
        let Some(day_end) = self.day_end else {
            return later;
        };
        let concerned = ConcernedRecords::new(events, false, basis);
        let mut note = |people: Population<'_, '_>| {
            for change in consent::later_changes(people, basis, day_end) {
                if concerned.includes(&change.after) {
                    later.add(&change, &self.masking);
                }
            }
        };
        if self.subjects.is_empty() {
            note(Population::Everyone(&People::of(related, basis.catalog)));
        } else {
            note(Population::Named(&subjects.people));
        }
        later
    }

    fn write(
        &self,
        page: &mut dyn ReportPage,
        subjects: &Subjects<'_>,
        events: &Rows,
        catalog: &Catalog,
    ) -> io::Result<LaterChanges> {
        let (all, basis) = (
            &self.loaded.events,
            Basis {
                at: self.at,
                catalog,
                any_version: &self.any_version,
            },
        );
        let related = if self.subjects.is_empty() && events.len() < all.len() {
            related_events(events, all)
        } else {
            all.clone()
        };
        let Replay { records, unplaced } = self.records(&related, subjects, events, basis);
        let mut totals = Totals::default();
        totals.unplaced = unplaced;
        records.iter().for_each(|record| totals.add(record));
        let found = findings::find(
            all,
            catalog,
            &self.loaded.conflicting_ids,
            &self.thresholds,
            self.at,
        );
        let groups = findings::grouped(findings::concerning(&found, events));

        page.begin("Consent evidence report")?;
        Conclusion {
            report: self,
            subjects,
            events,
            records: &records,
            totals: &totals,
            groups: &groups,
        }
        .write(page)?;
        let later = self.later_changes(&related, subjects, events, basis);
        if let Some(headline) = later.headline() {
            page.paragraph(&headline)?;
            page.list(&later.items())?;
        }
        self.write_findings(page, &groups)?;
        self.write_state(page, &records, &totals)?;
        self.write_chart(page, &records, events, basis)?;
        page.heading("Scope")?;
        page.table(
            &[],
            &mut scope::facts(self, subjects, events, catalog)
                .into_iter()
                .map(|(label, value)| vec![label.into(), value]),
        )?;
        page.paragraph("Events give the version of a purpose, but not its wording. The text that a person saw must come from the purpose's own records.")?;
        events::write_marks(self, page, events)?;
        events::write_all(self, page, events)?;
        page.end()?;
        Ok(later)
    }

    fn write_state(
        &self,
        page: &mut dyn ReportPage,
        records: &[Record<'_>],
        totals: &Totals,
    ) -> io::Result<()> {
        page.heading(&format!("State at {}", self.zone.long(self.at)))?;
        let mut headings = RecordColumn::usual(
            records
                .iter()
                .any(|record| record.tenant != records[0].tenant),
        );
        headings.retain(|heading| !matches!(heading, RecordColumn::Status | RecordColumn::Granted));
        let titles: Vec<&str> = headings
            .iter()
            .map(|heading| heading.title())
            .chain(["deciding event"])
            .collect();
        let with_evidence = |record: &Record<'_>| {
            let cells = headings
                .iter()
                .map(|heading| heading.in_words(record, &self.masking));
            cells
                .chain([record.text(Field::Id).unwrap_or_default().into()])
                .collect()
        };
        if records.is_empty() {
            page.paragraph("No consent record is known at this instant.")?;
        }
        page.long_table(&titles, "record", &mut records.iter().map(with_evidence))?;
        let doubts = records.iter().flat_map(|record| {
            record.doubts.iter().map(move |doubt| {
                vec![
                    self.label(record),
                    doubts::in_words(doubt, record, &self.masking),
                ]
            })
        });
        page.long_table(
            &["record", "doubt"],
            "doubt",
            &mut doubts.collect::<Vec<_>>().into_iter(),
        )?;
        page.paragraph(
            &totals
                .caveats(self.loaded.events.span(), self.at, &self.zone)
                .join(" "),
        )
    }

    fn label(&self, record: &Record<'_>) -> String {
        let [user, purpose] = [RecordColumn::User, RecordColumn::Purpose]
            .map(|heading| heading.cell(record, &self.masking));
        let application = record
            .text(Field::Application)
            .map(|name| format!(" in {}", self.masking.text(Field::Application, &name)));
        let consent = purpose + &application.unwrap_or_default();
        if self.subjects.len() == 1 {
            consent
        } else {
            format!("{user}: {consent}")
        }
    }

    fn timelines(&self, records: &[Record<'_>], basis: Basis<'_>) -> Vec<(String, Timeline)> {
        let deciding: Vec<Key> = records.iter().map(|record| record.deciding.key()).collect();
        let related = related_events(
            &self.loaded.events.with_keys(&deciding),
            &self.loaded.events,
        );
        let people: Vec<Person<'_>> = People::of(&related, basis.catalog).flat_map(Some);
        let lanes = people
            .iter()
            .flat_map(|person| consent::lanes(person, basis));
        let mut timelines: foldhash::HashMap<Key, Timeline> = lanes
            .filter_map(|lane| Some((lane.then?.deciding.key(), lane.timeline)))
            .collect();
        records
            .iter()
            .filter_map(|record| {
                Some((
                    self.label(record),
                    timelines.remove(&record.deciding.key())?,
                ))
            })
            .collect()
    }

    fn write_chart(
        &self,
        page: &mut dyn ReportPage,
        records: &[Record<'_>],
        events: &Rows,
        basis: Basis<'_>,
    ) -> io::Result<()> {
        let Some((first, _)) = events.span() else {
            return Ok(());
        };
        if (1..=MAX_LANES).contains(&records.len()) {
            page.heading("Timeline of each consent")?;
            let lanes = self.timelines(records, basis);
            let start = lanes
                .iter()
                .map(|(_, timeline)| timeline.0[0].0)
                .fold(first, Millis::min);
            // Up to the instant, unless that is so far past the loaded events that they would vanish.
            let last = self.loaded.events.span().map_or(start, |(_, last)| last);
            let end = self
                .at
                .max(last)
                .min(last + (last - start) / 10)
                .max(start + 1);
            page.lanes(
                &lanes,
                TimeAxis {
                    span: (start, end),
                    asked: self.at,
                    zone: &self.zone,
                },
            )?;
        }
        page.heading("Timeline of events")?;
        let histogram = Histogram::of(events, 60, &self.zone);
        let span = (histogram.start, histogram.edge(histogram.buckets.len()));
        page.histogram(
            &histogram,
            TimeAxis {
                span,
                asked: self.at,
                zone: &self.zone,
            },
        )
    }

    fn write_findings(
        &self,
        page: &mut dyn ReportPage,
        groups: &[FindingGroup<&Finding>],
    ) -> io::Result<()> {
        page.heading("Findings")?;
        if groups.is_empty() {
            return page.paragraph("No rule raised a finding on these events.");
        }
        let (masking, zone) = (&self.masking, &self.zone);
        page.long_table(
            &findings_output::TITLES,
            "group",
            &mut groups
                .iter()
                .map(|group| findings_output::cells(group, masking, zone).into()),
        )?;
        for group in groups
            .iter()
            .filter(|group| findings_output::members(group).next().is_some())
        {
            let mut members: Vec<&Finding> = findings_output::members(group).collect();
            members.sort_by_key(|finding| !finding.is_open());
            let row = |finding: &Finding| {
                vec![
                    finding.rule.name().into(),
                    findings_output::own_status(finding, zone),
                    masking.message(&finding.message),
                ]
            };
            page.begin_fold(&format!(
                "{} of the group {}",
                text::counted(members.len(), "finding"),
                group.first().group
            ))?;
            page.table(
                &["rule", "status", "message"],
                &mut members.into_iter().map(row),
            )?;
            page.end_fold()?;
        }
        Ok(())
    }
}
