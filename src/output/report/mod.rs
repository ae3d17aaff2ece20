//! The evidence report: what it says, in order. `html` and `markdown` say how it looks.

mod html;
mod markdown;
mod scope;

use super::{
    Masking,
    detail::{self, Value},
    doubts, findings as findings_output,
    notebook::Marks,
    sentence::sentence,
    state::{self, Heading},
};
use crate::{
    analysis::{
        self, AnyVersion, Basis, Catalog, DerivedDiffs, Histogram, Person, Record, Replay, Timeline,
        findings::{self, Thresholds},
        subject::{Identity, Subjects, Whom, events_about, related_events},
    },
    backend::{Histories, Subset},
    event::{
        Field, Fields,
        time::{Millis, Zone},
    },
    files::write_private,
    filter::Filter,
    source::Status,
    store::{Key, Period, Rows},
    text,
};
use anyhow::bail;
use rayon::prelude::*;
use std::{io, path::Path};

/// Beyond this many records, the chart shows events over time rather than each consent.
const MOST_LANES: usize = 30;

/// The building blocks of a page. All text is untrusted, and each format escapes it.
trait Page {
    fn begin(&mut self, title: &str) -> io::Result<()>;
    fn heading(&mut self, text: &str) -> io::Result<()>;
    fn event_heading(&mut self, text: &str) -> io::Result<()>;
    fn paragraph(&mut self, text: &str) -> io::Result<()>;
    fn table(&mut self, titles: &[&str], rows: &mut dyn Iterator<Item = Vec<String>>) -> io::Result<()>;
    fn histogram(&mut self, histogram: &Histogram, zone: &Zone) -> io::Result<()>;
    fn lanes(&mut self, lanes: &[(String, Timeline)], span: (Millis, Millis), zone: &Zone) -> io::Result<()>;
    fn code(&mut self, text: &str) -> io::Result<()>;
    fn end(&mut self) -> io::Result<()>;
}

#[derive(Clone, Copy)]
pub enum Format {
    Html,
    Markdown,
}

impl Format {
    pub fn of(path: &Path) -> anyhow::Result<Self> {
        match path
            .extension()
            .map(|ending| ending.to_ascii_lowercase())
            .as_ref()
            .and_then(|ending| ending.to_str())
        {
            Some("html" | "htm") => Ok(Self::Html),
            Some("md" | "markdown") => Ok(Self::Markdown),
            _ => bail!("a report's name must end in .html or .md, which {} does not", path.display()),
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
    pub period: Period,
    pub status: Status,
    /// Why events may be missing from what is loaded.
    pub omissions: Vec<String>,
    pub zone: Zone,
    pub thresholds: Thresholds,
    pub marks: Marks,
    pub masking: Masking,
}

impl Report {
    /// Gives the number of events in it.
    pub fn save(&self, path: &Path, may_replace: bool) -> anyhow::Result<usize> {
        let format = Format::of(path)?;
        let catalog = &*self.loaded.catalog;
        let related = events_about(&self.subjects, &self.loaded.events);
        let subjects = self.subjects(&related, catalog)?;
        let population =
            if self.subjects.is_empty() { self.loaded.events.clone() } else { subjects.events() };
        let selected = self
            .selection
            .as_ref()
            .map_or_else(|| population.clone(), |(_, subset)| subset.of(population.clone()));
        let events = selected.matching(&self.filter.expr);
        write_private(path, may_replace, |out| match format {
            Format::Html => self.write(&mut html::Html(out), &subjects, &events, catalog),
            Format::Markdown => self.write(&mut markdown::Markdown(out), &subjects, &events, catalog),
        })?;
        Ok(events.len())
    }

    /// One person for each name at most: a namesake's events must not get into anyone's evidence.
    fn subjects<'a>(&self, related: &'a Rows, catalog: &Catalog) -> anyhow::Result<Subjects<'a>> {
        let mut subjects = Subjects::among(related, &self.subjects, catalog);
        if self.filter.reads(&[Field::TenantName, Field::TenantId]) {
            subjects.retain(|person| person.rows().any(|event| self.filter.matches(&event.event())));
        }
        if let Some((whom, people)) =
            self.subjects.iter().zip(subjects.by_whom()).find(|(_, people)| people.len() > 1)
        {
            let identities: Vec<Identity> = people.iter().map(|person| person.identity(catalog)).collect();
            bail!(
                "{}\nA report must not mix them: give one's UID to --subject, or their tenant as -q tenant=NAME",
                doubts::namesakes(whom.name(), &identities, &self.masking)
            );
        }
        Ok(subjects)
    }

    fn write(
        &self,
        page: &mut dyn Page,
        subjects: &Subjects<'_>,
        events: &Rows,
        catalog: &Catalog,
    ) -> io::Result<()> {
        page.begin("Consent evidence report")?;
        page.heading("Scope")?;
        page.table(
            &[],
            &mut scope::facts(self, subjects, events, catalog)
                .into_iter()
                .map(|(label, value)| vec![label.into(), value]),
        )?;
        page.paragraph("Events give the version of a purpose, but not its wording. The text that a person saw must come from the purpose's own records.")?;

        // The consents that the events are about, as all loaded events have left them.
        let basis = Basis { at: self.at, catalog, any_version: &self.any_version };
        let related = if self.subjects.is_empty() && events.len() < self.loaded.events.len() {
            related_events(events, &self.loaded.events)
        } else {
            self.loaded.events.clone()
        };
        let mut replay = match self.subjects.is_empty() {
            true => Replay::of(&related, basis),
            false => Replay::of_people(subjects.people.par_iter(), basis),
        };
        let keys: foldhash::HashSet<Key> = events.iter().map(|event| event.key()).collect();
        let is_whole = self.filter.is_empty() && self.selection.is_none();
        let ids: foldhash::HashSet<String> = events
            .iter()
            .filter(|_| !is_whole)
            .filter_map(|event| Some(event.text(Field::ConsentId)?.into()))
            .collect();
        let is_concerned = |record: &Record<'_>| {
            record.events().any(|event| keys.contains(&event.key()))
                || record.text(Field::ConsentId).is_some_and(|id| ids.contains(&*id))
        };
        replay.records.retain(is_concerned);
        self.write_state(page, &replay)?;
        self.write_chart(page, &replay, events, basis)?;
        self.write_findings(page, events)?;
        self.write_notes(page, events)?;
        self.write_events(page, events)?;
        page.end()
    }

    fn write_state(&self, page: &mut dyn Page, replay: &Replay<'_>) -> io::Result<()> {
        page.heading(&format!("State at {}", self.zone.long(self.at)))?;
        let headings = Heading::for_records(&replay.records);
        let titles: Vec<&str> =
            headings.iter().map(|heading| heading.title()).chain(["deciding event"]).collect();
        let with_evidence = |record: &Record<'_>| {
            let cells = headings.iter().map(|heading| heading.cell(record, &self.masking));
            cells.chain([record.text(Field::Id).unwrap_or_default().into()]).collect()
        };
        if let Some(warning) = state::incompleteness(&self.omissions) {
            page.paragraph(&format!("{warning} A missing event may be a withdrawal."))?;
        }
        match replay.records.is_empty() {
            true => page.paragraph("No consent record is known at this instant.")?,
            false => page.table(&titles, &mut replay.records.iter().map(with_evidence))?,
        }
        let mut doubts = replay
            .records
            .iter()
            .flat_map(|record| {
                let row =
                    move |doubt| vec![self.label(record), doubts::in_words(doubt, record, &self.masking)];
                record.doubts.iter().map(row)
            })
            .peekable();
        if doubts.peek().is_some() {
            page.table(&["record", "doubt"], &mut doubts)?;
        }
        page.paragraph(&state::caveats(replay, self.loaded.events.span(), self.at, &self.zone).join(" "))
    }

    fn label(&self, record: &Record<'_>) -> String {
        let [user, purpose] =
            [Heading::User, Heading::Purpose].map(|heading| heading.cell(record, &self.masking));
        let application = record
            .text(Field::Application)
            .map(|name| format!(" in {}", self.masking.text(Field::Application, &name)));
        let consent = purpose + &application.unwrap_or_default();
        if self.subjects.len() == 1 { consent } else { format!("{user}: {consent}") }
    }

    fn timelines(&self, records: &[Record<'_>], basis: Basis<'_>) -> Vec<(String, Timeline)> {
        let deciding: Vec<Key> = records.iter().map(|record| record.deciding.key()).collect();
        let related = related_events(&self.loaded.events.with_keys(&deciding), &self.loaded.events);
        let people: Vec<Person<'_>> = analysis::People::of(&related, basis.catalog).par_iter().collect();
        let lanes = people.iter().flat_map(|person| analysis::lanes(person, basis));
        let mut timelines: foldhash::HashMap<Key, Timeline> =
            lanes.filter_map(|lane| Some((lane.then?.deciding.key(), lane.timeline))).collect();
        records
            .iter()
            .filter_map(|record| Some((self.label(record), timelines.remove(&record.deciding.key())?)))
            .collect()
    }

    fn write_chart(
        &self,
        page: &mut dyn Page,
        replay: &Replay<'_>,
        events: &Rows,
        basis: Basis<'_>,
    ) -> io::Result<()> {
        let Some((first, _)) = events.span() else { return Ok(()) };
        if (1..=MOST_LANES).contains(&replay.records.len()) {
            page.heading("Timeline of each consent")?;
            let lanes = self.timelines(&replay.records, basis);
            let start = lanes.iter().map(|(_, timeline)| timeline.0[0].0).fold(first, Millis::min);
            // Up to the instant, unless that is so far past the loaded events that they would vanish.
            let last = self.loaded.events.span().map_or(start, |(_, last)| last);
            page.lanes(&lanes, (start, self.at.min(last + (last - start) / 10).max(start + 1)), &self.zone)?;
        }
        page.heading("Timeline of events")?;
        page.histogram(&Histogram::of(events, 60, &self.zone), &self.zone)
    }

    fn write_findings(&self, page: &mut dyn Page, events: &Rows) -> io::Result<()> {
        page.heading("Findings")?;
        let all = findings::find(
            &self.loaded.events,
            &self.loaded.catalog,
            &self.loaded.conflicting_ids,
            &self.thresholds,
            self.at,
        );
        match &findings::concerning(&all, events)[..] {
            [] => page.paragraph("No rule raised a finding on these events."),
            found => page.table(
                &findings_output::TITLES,
                &mut found.iter().map(|finding| findings_output::cells(finding, &self.masking).into()),
            ),
        }
    }

    fn write_notes(&self, page: &mut dyn Page, events: &Rows) -> io::Result<()> {
        page.heading("Marks and notes")?;
        let marked = events.with_value(Field::Id, &self.marks.keys().map(String::as_str).collect::<Vec<_>>());
        let mut rows = marked.iter().filter_map(|event| {
            let id = event.text(Field::Id)?;
            Some(vec![
                self.time_of(event.time()),
                id.to_string(),
                self.masking.free_text(&self.marks.get(&*id)?.note).into(),
            ])
        });
        if marked.is_empty() {
            page.paragraph("None of these events is marked.")
        } else {
            page.table(&["time", "event", "note"], &mut rows)
        }
    }

    fn time_of(&self, time: Option<Millis>) -> String {
        time.map_or("No time".into(), |at| self.zone.long(at))
    }

    fn write_events(&self, page: &mut dyn Page, events: &Rows) -> io::Result<()> {
        page.heading(&format!(
            "{}, with their changes and {} JSON",
            text::counted(events.len(), "event"),
            if self.masking.is_on() { "masked" } else { "original" }
        ))?;
        let diffs = DerivedDiffs::find(&self.loaded.events, events.iter());
        for row in events.iter() {
            let (event, diff) = (self.masking.event(row.event()), self.masking.diff(diffs.diff(row)));
            page.event_heading(&format!(
                "{}{}",
                self.time_of(row.time()),
                if row.key().time > self.at { " (after the instant above)" } else { "" }
            ))?;
            page.paragraph(&sentence(&event, &diff))?;
            let changes = detail::changes(&event, &diff);
            changes.note.iter().try_for_each(|note| page.paragraph(&format!("Changes: {note}.")))?;
            let rows = changes.lines.into_iter().filter_map(|line| match line.value {
                Value::Change { old, new } => Some(vec![line.label, old, new]),
                _ => None,
            });
            if !diff.changes.is_empty() {
                page.table(&["changed", "old", "new"], &mut rows.into_iter())?;
            }
            page.code(&event.json().compact())?;
        }
        Ok(())
    }
}
