//! What leaves the screen: copies, marks and notes, exports and reports.

use super::{
    app::{App, Effect},
    jobs::Among,
    panes::{problems, status::omissions},
    place::Pane,
    popup::Ask,
};
use crate::{
    analysis::DerivedDiffs,
    event::{Field, Fields, time},
    files::write_private,
    output::{
        events::{EventWriter, Format, Style},
        notebook::Edit,
        report::{self, Report},
        state::incompleteness,
    },
    text,
};
use std::path::{Path, PathBuf};

/// Writes a file, and gives the number of events in it.
type Writing = Box<dyn FnOnce(&Path) -> anyhow::Result<usize> + Send>;

fn export_format(path: &Path) -> Result<Format, String> {
    match path
        .extension()
        .map(|ending| ending.to_ascii_lowercase())
        .as_ref()
        .and_then(|ending| ending.to_str())
    {
        Some("ndjson" | "jsonl") => Ok(Format::Ndjson),
        Some("json") => Ok(Format::Json),
        Some("csv") => Ok(Format::Csv),
        _ => Err("The name must end in .ndjson, .json or .csv.".into()),
    }
}

impl App {
    pub fn copy(&mut self, is_whole_event: bool) {
        self.find_selection_again();
        let masking = self.settings.masking.clone();
        let (what, text) = match self.place.pane {
            Pane::Detail if !is_whole_event && !self.is_raw => {
                ("value", self.selected_item().map(|item| item.plain))
            }
            Pane::Facets => {
                let facet = self.facets().get(self.place.facet);
                (
                    "value",
                    facet.and_then(|facet| {
                        Some(
                            masking
                                .label(&facet.selector, facet.counts.get(self.place.facet_value.at)?)?
                                .into(),
                        )
                    }),
                )
            }
            Pane::Findings => (
                "finding",
                self.findings().get(self.place.finding.at).map(|finding| masking.message(finding)),
            ),
            Pane::Problems => (
                "text",
                problems::entries(self)
                    .get(self.place.problem.at)
                    .map(|entry| format!("{}\n{}", entry.text, entry.more).trim().into()),
            ),
            _ => ("event", self.selected_event().map(|event| event.json().raw().into())),
        };
        let Some(text) = text else { return self.warn("There is nothing here to copy.") };
        // A terminal does not say whether it has taken it.
        self.tell(format!("Sent the {what} to the terminal's clipboard: {}", text::one_line(&text, 32)));
        self.effects.push(Effect::Copy(text));
    }

    fn selected_id(&mut self) -> Option<String> {
        let id = self.selected_event().ok_or("Select an event first.").and_then(|event| {
            event
                .text(Field::Id)
                .map(String::from)
                .ok_or("Marks are kept by event id, and this event has none.")
        });
        id.inspect(|_| self.hold()).inspect_err(|reason| self.warn(*reason)).ok()
    }

    pub fn toggle_mark(&mut self) {
        let Some(id) = self.selected_id() else { return };
        match self.settings.notebook.toggle(&id) {
            Ok(Edit::Done) => {}
            Ok(Edit::KeptNote) => self.warn(format!(
                "This mark has a note: press {} and empty the note first.",
                self.settings.keymap.key(super::keymap::Action::Note)
            )),
            Err(error) => self.warn(format!("{error:#}")),
        }
    }

    pub fn ask_for_note(&mut self) {
        let Some(id) = self.selected_id() else { return };
        if let Err(error) = self.settings.notebook.reload() {
            return self.warn(format!("{error:#}"));
        }
        match self.settings.notebook.marks.get(&id).map(|mark| mark.note.clone()).unwrap_or_default() {
            note if !note.is_empty() && self.settings.masking.is_on() => {
                self.warn("Notes are hidden while masking.")
            }
            note => self.prompt(Ask::Note { id, replaced: note.clone() }, &note),
        }
    }

    pub fn set_note(&mut self, id: &str, replaced: &str, note: &str) -> Result<(), String> {
        let edit =
            self.settings.notebook.write_note(id, replaced, note).map_err(|error| format!("{error:#}"))?;
        if edit == Edit::KeptNote {
            self.warn("Another run has changed this note meanwhile, and its text is kept too.");
        }
        Ok(())
    }

    fn report(&self) -> Report {
        let is_of_subject = self.place.pane == Pane::Subject;
        let pin = self.place.pin.as_ref().filter(|_| !is_of_subject);
        Report {
            loaded: crate::backend::Histories {
                catalog: crate::analysis::Catalog::of(&self.matches().all).into(),
                events: self.matches().all,
                conflicting_ids: self.snapshot.status.conflicting_ids.clone(),
            },
            // A person's history is whole on the screen, and so in the report.
            filter: if is_of_subject { Default::default() } else { (*self.place.filter).clone() },
            subjects: self.place.subject.iter().filter(|_| is_of_subject).cloned().collect(),
            any_version: self.settings.any_version.clone(),
            selection: pin.map(|pin| (pin.label(), self.listed().iter().map(|row| row.key()).collect())),
            at: self.instant().filter(|_| is_of_subject).unwrap_or_else(time::now),
            period: self.settings.period,
            status: self.snapshot.status.clone(),
            omissions: omissions(self),
            zone: self.settings.context.zone.clone(),
            thresholds: self.settings.thresholds.clone(),
            marks: self.settings.notebook.marks.clone(),
            masking: self.settings.masking.clone(),
        }
    }

    /// Starts writing an export or a report. Gives the path if it exists and may not be replaced.
    pub fn write_file(
        &mut self,
        ask: &Ask,
        name: &str,
        may_replace: bool,
    ) -> Result<Option<PathBuf>, String> {
        let path = name
            .strip_prefix("~/")
            .and_then(|rest| Some(std::env::home_dir()?.join(rest)))
            .unwrap_or_else(|| name.into());
        let write: Writing = if let Ask::Export { only_marked } = *ask {
            let style = Style {
                format: export_format(&path)?,
                decodes: false,
                masking: self.settings.masking.clone(),
                columns: Vec::new(),
                terminal_width: None,
            };
            let (rows, among) = if only_marked {
                (self.matches().all, Among::Ids(self.settings.notebook.marks.keys().cloned().collect()))
            } else {
                (self.listed(), Among::All)
            };
            Box::new(move |path| {
                let rows = among.select(rows);
                write_private(path, may_replace, |out| {
                    let mut writer = EventWriter::new(out, style);
                    writer.write_all(rows.iter(), &DerivedDiffs::default()).and_then(|()| writer.finish())
                })?;
                Ok(rows.len())
            })
        } else {
            report::Format::of(&path).map_err(|_| "The name must end in .html or .md.")?;
            let report = self.report();
            Box::new(move |path| report.save(path, may_replace))
        };
        let read = self.snapshot.status.files.iter().map(|file| &file.path);
        let protected = self.settings.protected.clone().with(read, "the events that are open");
        if let Some(holds) = protected.content_of(&path) {
            return Err(format!("That file holds {holds}. Choose another name."));
        } else if let Some(folder) =
            path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir())
        {
            return Err(format!("There is no folder {}.", folder.display()));
        } else if path.exists() && !may_replace {
            return Ok(Some(path));
        }
        self.tell(format!("Writing {}…", path.display()));
        let ((sender, done), waker) = (crossbeam_channel::bounded(1), self.waker.clone());
        let caveat = incompleteness(&omissions(self));
        self.writing.push(done);
        std::thread::spawn(move || {
            let told = |events| {
                let news = format!("Wrote {} with {}.", path.display(), text::counted(events, "event"));
                caveat.map_or(Ok(news.clone()), |caveat| Err(format!("{news} {caveat}")))
            };
            _ = sender.send(write(&path).map_err(|error| format!("{error:#}")).and_then(told));
            waker.wake();
        });
        Ok(None)
    }
}
