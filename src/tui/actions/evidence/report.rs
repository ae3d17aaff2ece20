//! Saves an HTML or Markdown report on the listed events, or on one person.
//!
//! A report includes the user's marks, which are bookmarks on events, and can include the notes on them. Notes may be
//! private, so the dialog has an extra step that asks about them whenever the report could show one.

use super::{
    file::{ExportFile, file_name_advice},
    format_event_count,
};
use crate::{
    backend::{HistoryScope, Selection},
    event::time,
    jobs::report::{Report, ReportFormat, ReportSelection},
    tui::{
        component::{Request, Requests, ViewedPerson},
        popups::{
            chooser::{Choice, Chooser},
            prompt::{Prompt, PromptInput, PromptRefusal},
        },
        shared::SharedState,
    },
};
use std::path::Path;

/// A report that still needs a file name.
#[derive(Clone)]
struct PendingReport {
    prompt_title: String,
    prompt_advice: String,
    /// The person whom the report is about. If it is `None`, the report is about the listed events.
    person: Option<ViewedPerson>,
    includes_notes: bool,
}

/// Starts the dialog that saves a report on `person`, or without a person on the events that the list shows.
pub fn ask_to_report(person: Option<ViewedPerson>, shared: &SharedState) -> Request {
    let with_notes = PendingReport {
        prompt_title: format!("Report on {}", format_event_count(person.as_ref(), shared)),
        prompt_advice: file_name_advice(".html or .md", shared),
        person,
        includes_notes: true,
    };
    if !has_visible_notes(shared) {
        return ask_for_file_name(with_notes);
    }

    let without_notes = PendingReport {
        includes_notes: false,
        ..with_notes.clone()
    };
    let choices = vec![
        Choice::new("Leave my notes out", "", without_notes),
        Choice::new("Include my notes", "", with_notes),
    ];
    Request::open_popup(Chooser::new(
        "Notes may be private",
        choices,
        ask_for_file_name,
    ))
}

/// Returns whether any mark has a note that a report could show. Masking hides all notes.
fn has_visible_notes(shared: &SharedState) -> bool {
    let settings = &shared.settings;
    let marks = &settings.notebook.marks;
    !settings.masking.is_on() && marks.values().any(|mark| !mark.note.is_empty())
}

fn ask_for_file_name(pending: PendingReport) -> Request {
    let title = pending.prompt_title.clone();
    let advice = pending.prompt_advice.clone();
    let prompt = Prompt::new(title, advice, move |input, shared| {
        pending.start(&input, shared)
    });
    Request::open_popup(prompt.with_suggestion("consent-report.html"))
}

impl PendingReport {
    /// Validates the typed file name, and returns the requests that write the report in the background.
    fn start(
        &self,
        input: &PromptInput<'_>,
        shared: &SharedState,
    ) -> Result<Requests, PromptRefusal> {
        if ReportFormat::from_path(Path::new(input.text)).is_err() {
            return Err("The name must end in .html or .md.".into());
        }
        let file = ExportFile::from_input(input, shared)?;

        // The screen shows a person's whole history whatever the filter is, and so does the report.
        let selection = if self.person.is_some() {
            Selection::default()
        } else {
            shared.selection()
        };
        let mut report = self.to_report(&selection, shared);

        Ok(file.start_writing("event", shared, move |file, context| {
            let scope = HistoryScope::for_report(&report.subjects, &selection);
            report.loaded = context.backend.histories(scope, &context.cancel)?;
            let saved = report.save(&file.path, file.if_exists)?;
            Ok(saved.events)
        }))
    }

    /// Builds the report from the current state of the UI, but without its events, which are slow to load.
    fn to_report(&self, selection: &Selection, shared: &SharedState) -> Report {
        let settings = &shared.settings;
        let person = self.person.as_ref();

        // A pin narrows the list to a fixed set of events. Like the filter, it does not apply to a person's history.
        let pinned_events = match (person, &shared.scope.pin) {
            (None, Some(pin)) => Some(ReportSelection {
                description: pin.label(),
                subset: selection.subset.clone(),
            }),
            _ => None,
        };
        let subjects = match person {
            Some(person) => vec![person.subject.clone()],
            None => Vec::new(),
        };

        Report {
            loaded: Default::default(),
            filter: (*selection.filter).clone(),
            subjects,
            any_version: settings.any_version.clone(),
            selection: pinned_events,
            at: person
                .and_then(|person| person.at)
                .unwrap_or_else(time::now),
            day_end: None,
            period: settings.period,
            status: shared.status.clone(),
            omissions: shared.omissions(),
            zone: shared.zone().clone(),
            thresholds: settings.thresholds.clone(),
            marks: settings.notebook.marks.clone(),
            has_notes: self.includes_notes,
            masking: settings.masking.clone(),
        }
    }
}
