//! The evidence report: what it says, in order. `html` and `markdown` say how it looks.

mod html;
mod markdown;
mod scope;

use super::{
    Lens,
    detail::{self, Value},
    findings as findings_output,
    notebook::Marks,
    sentence::sentence,
    state,
};
use crate::{
    analysis::{
        Histogram, Precedents, Record, Replay, Timeline, events_of_subject,
        findings::{self, Thresholds},
    },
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
    /// Every loaded event.
    pub all: Rows,
    pub filter: Filter,
    /// A UID or a username.
    pub subject: Option<String>,
    /// Only these events, and what they are.
    pub selection: Option<(String, Vec<Key>)>,
    pub at: Millis,
    pub period: Period,
    pub status: Status,
    /// Why events may be missing from `all`.
    pub omissions: Vec<String>,
    pub zone: Zone,
    pub thresholds: Thresholds,
    pub marks: Marks,
    pub lens: Lens,
}

impl Report {
    /// Gives the number of events in it.
    pub fn save(&self, path: &Path, may_replace: bool) -> anyhow::Result<usize> {
        let format = Format::of(path)?;
        let population =
            self.subject.as_ref().map_or_else(|| self.all.clone(), |name| events_of_subject(&self.all, name));
        let selected = self
            .selection
            .as_ref()
            .map_or_else(|| population.clone(), |(_, keys)| population.with_keys(keys));
        let events = selected.matching(&self.filter.expr);
        write_private(path, may_replace, |out| match format {
            Format::Html => self.write(&mut html::Html(out), &population, &events),
            Format::Markdown => self.write(&mut markdown::Markdown(out), &population, &events),
        })?;
        Ok(events.len())
    }

    fn write(&self, page: &mut dyn Page, population: &Rows, events: &Rows) -> io::Result<()> {
        page.begin("Consent evidence report")?;
        page.heading("Scope")?;
        page.table(
            &[],
            &mut scope::facts(self, population, events)
                .into_iter()
                .map(|(label, value)| vec![label.into(), value]),
        )?;
        page.paragraph("Events give the version of a purpose, but not its wording. The text that a person saw must come from the purpose's own records.")?;

        // The consents that the events are about, as all loaded events have left them.
        let mut replay = Replay::of(population, self.at).with_doubts();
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
        self.write_chart(page, &replay, events)?;
        self.write_findings(page, events)?;
        self.write_notes(page, events)?;
        self.write_events(page, events)?;
        page.end()
    }

    fn write_state(&self, page: &mut dyn Page, replay: &Replay<'_>) -> io::Result<()> {
        page.heading(&format!("State at {}", self.zone.long(self.at)))?;
        let with_evidence = |record: &Record<'_>| {
            [&state::cells(record, &self.lens)[..], &[record.text(Field::Id).unwrap_or_default().into()]]
                .concat()
        };
        if let Some(warning) = state::incompleteness(&self.omissions) {
            page.paragraph(&format!("{warning} A missing event may be a withdrawal."))?;
        }
        match replay.records.is_empty() {
            true => page.paragraph("No consent record is known at this instant.")?,
            false => page.table(
                &[&state::TITLES[..], &["deciding event"]].concat(),
                &mut replay.records.iter().map(with_evidence),
            )?,
        }
        page.paragraph(&state::caveats(replay, self.all.span(), self.at, &self.zone).join(" "))
    }

    fn write_chart(&self, page: &mut dyn Page, replay: &Replay<'_>, events: &Rows) -> io::Result<()> {
        let Some((first, _)) = events.span() else { return Ok(()) };
        if (1..=MOST_LANES).contains(&replay.records.len()) {
            page.heading("Timeline of each consent")?;
            let lane = |record: &Record<'_>| {
                let [user, purpose, ..] = state::cells(record, &self.lens);
                (
                    if self.subject.is_some() { purpose } else { format!("{user}: {purpose}") },
                    Timeline::of(record),
                )
            };
            let lanes: Vec<_> = replay.records.iter().map(lane).collect();
            let start = lanes.iter().map(|(_, timeline)| timeline.0[0].0).fold(first, Millis::min);
            // Up to the instant, unless that is so far past the loaded events that they would vanish.
            let last = self.all.span().map_or(start, |(_, last)| last);
            page.lanes(&lanes, (start, self.at.min(last + (last - start) / 10).max(start + 1)), &self.zone)?;
        }
        page.heading("Timeline of events")?;
        page.histogram(&Histogram::of(events, 60, &self.zone), &self.zone)
    }

    fn write_findings(&self, page: &mut dyn Page, events: &Rows) -> io::Result<()> {
        page.heading("Findings")?;
        let all = findings::find(&self.all, &self.status.conflicting_ids, &self.thresholds);
        match &findings::concerning(&all, events)[..] {
            [] => page.paragraph("No rule raised a finding on these events."),
            found => page.table(
                &findings_output::TITLES,
                &mut found.iter().map(|finding| findings_output::cells(finding, &self.lens).into()),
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
                self.lens.free_text(&self.marks.get(&*id)?.note).into(),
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
            if self.lens.is_masking() { "masked" } else { "original" }
        ))?;
        let precedents = Precedents::find(&self.all, events.iter());
        for row in events.iter() {
            let (event, diff) = (self.lens.event(row.event()), self.lens.diff(precedents.diff(row)));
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
