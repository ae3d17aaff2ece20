//! Writes the evidence report: one file that shows what some events prove about consent.
//!
//! `content` works out the facts. This module writes the sections in order, each from its own
//! module. They write to a `ReportPage`, which `html` and `markdown` implement, so both formats have
//! the same content and only those two modules deal with escaping.

mod charts;
mod concerned;
mod conclusion;
mod content;
mod events;
mod findings;
mod html;
mod markdown;
mod page;
mod scope;
mod state;

use crate::{
    backend::{Histories, Subset},
    consent::{
        AnyVersion, Basis, Record,
        identity::subject::{SubjectQuery, Subjects, events_about},
    },
    event::{
        Field, Fields,
        time::{Millis, Zone},
    },
    files::{IfExists, write_private},
    filter::Filter,
    findings::Thresholds,
    notes::Marks,
    output::{
        Masking,
        forms::state::RecordColumn,
        warnings::{doubts, later::LaterChanges},
    },
    source::LoadStatus,
    store::{Period, Rows},
};
use anyhow::bail;
use content::ReportContent;
use html::HtmlPage;
use markdown::MarkdownPage;
use page::ReportPage;
use std::{io, path::Path};

/// The file format of a report.
#[derive(Clone, Copy)]
pub enum ReportFormat {
    Html,
    Markdown,
}

impl ReportFormat {
    /// Returns the format for the extension of `path`, in any case. Fails for any other extension.
    pub fn from_path(path: &Path) -> anyhow::Result<Self> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("html" | "htm") => Ok(Self::Html),
            Some("md" | "markdown") => Ok(Self::Markdown),
            _ => bail!(
                "a report's name must end in .html or .md, which {} does not",
                path.display()
            ),
        }
    }
}

/// A fixed set of events to which a report is limited.
pub struct ReportSelection {
    /// How the report describes the events to its reader.
    pub description: String,
    pub subset: Subset,
}

/// Everything that is needed to write one report.
pub struct Report {
    /// The loaded events. They include the reported ones, and the rest of their history.
    pub loaded: Histories,
    /// Only events that match this are reported.
    pub filter: Filter,
    /// The people that the report is about. If this is empty, it is about everyone.
    pub subjects: Vec<SubjectQuery>,
    /// The purposes for which consent to an earlier version still holds.
    pub any_version: AnyVersion,
    /// The events to which the report is limited, or `None` if there is no such limit.
    pub selection: Option<ReportSelection>,
    /// The instant for which the state of consent is reported.
    pub at: Millis,
    /// If `at` is the midnight of a date that was asked about, the end of that date.
    pub day_end: Option<Millis>,
    /// The period for which events were loaded.
    pub period: Period,
    pub status: LoadStatus,
    /// The reasons why events may be missing from what is loaded.
    pub omissions: Vec<String>,
    pub zone: Zone,
    pub thresholds: Thresholds,
    pub marks: Marks,
    /// Whether marks are listed with their notes.
    pub has_notes: bool,
    pub masking: Masking,
}

/// What the caller may want to print about a report that has been written.
pub struct SavedReport {
    /// The number of events in the report.
    pub events: usize,
    pub later_changes: LaterChanges,
}

impl Report {
    /// Writes the report to a private file, in the format that the extension of `path` names.
    ///
    /// Fails if a subject matches several people, or if the file exists and `if_exists` forbids replacing it.
    pub fn save(&self, path: &Path, if_exists: IfExists) -> anyhow::Result<SavedReport> {
        let format = ReportFormat::from_path(path)?;
        let candidates = events_about(&self.subjects, &self.loaded.events);
        let subjects = self.resolve_subjects(&candidates)?;
        let events = self.select_events(&subjects);

        let mut later_changes = LaterChanges::default();
        write_private(path, if_exists, |out| {
            let page: &mut dyn ReportPage = match format {
                ReportFormat::Html => &mut HtmlPage { out },
                ReportFormat::Markdown => &mut MarkdownPage { out },
            };
            later_changes = self.write(page, &subjects, &events)?;
            Ok(())
        })?;

        Ok(SavedReport {
            events: events.len(),
            later_changes,
        })
    }

    /// Finds at most one person for each name. A namesake's events must not enter anyone's evidence.
    fn resolve_subjects<'a>(&self, candidates: &'a Rows) -> anyhow::Result<Subjects<'a>> {
        let catalog = &self.loaded.catalog;
        let mut subjects = Subjects::find(candidates, &self.subjects, catalog);
        subjects.narrow_to_filtered_tenants(&self.filter);

        if let Some(namesakes) =
            doubts::format_first_namesakes(&self.subjects, &subjects, catalog, &self.masking)
        {
            bail!(
                "{namesakes}\nA report must not mix them: give one's UID to --subject, or their tenant as -q tenant=NAME"
            );
        }
        Ok(subjects)
    }

    /// Returns the events of the subjects that are in the selection and match the filter.
    fn select_events(&self, subjects: &Subjects<'_>) -> Rows {
        let mut events = if self.subjects.is_empty() {
            self.loaded.asked.clone()
        } else {
            subjects.events()
        };
        if let Some(selection) = &self.selection {
            events = selection.subset.restrict(events);
        }
        events.matching(&self.filter.expr)
    }

    /// Writes every section, and returns what changed later on the asked date.
    fn write(
        &self,
        page: &mut dyn ReportPage,
        subjects: &Subjects<'_>,
        events: &Rows,
    ) -> io::Result<LaterChanges> {
        let history = content::events_to_replay(self, events);
        let content = ReportContent::new(self, subjects, events, &history);
        let all_findings = crate::findings::find(
            &self.loaded.events,
            &self.loaded.catalog,
            &self.loaded.conflicting_ids,
            &self.thresholds,
            self.at,
        );
        let groups =
            crate::findings::group_by_cause(crate::findings::concerning(&all_findings, events));

        page.begin("Consent evidence report")?;
        conclusion::write(page, &content, &groups)?;
        let later_changes = content.later_changes();
        if let Some(headline) = later_changes.headline() {
            page.paragraph(&headline)?;
            page.list(&later_changes.items())?;
        }

        findings::write(page, self, &groups)?;
        state::write(page, &content)?;
        charts::write(page, &content)?;
        scope::write(page, &content)?;
        events::write_marks(page, self, events)?;
        events::write_all(page, self, events)?;
        page.end()?;
        Ok(later_changes)
    }

    /// Returns the settings with which events are replayed.
    fn basis(&self) -> Basis<'_> {
        Basis {
            at: self.at,
            catalog: &self.loaded.catalog,
            any_version: &self.any_version,
        }
    }

    /// Returns a short name for a record. It leaves out the user in a report about one person.
    fn record_label(&self, record: &Record<'_>) -> String {
        let user = RecordColumn::User.cell(record, &self.masking);
        let mut consent = RecordColumn::Purpose.cell(record, &self.masking);
        if let Some(application) = record.text(Field::Application) {
            consent.push_str(" in ");
            consent.push_str(&self.masking.text(Field::Application, &application));
        }

        if self.subjects.len() == 1 {
            consent
        } else {
            format!("{user}: {consent}")
        }
    }
}
