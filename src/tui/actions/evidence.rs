//! What leaves the screen: copies, exports and reports.

use crate::{
    backend::{HistoryScope, Selection, Subset},
    event::time,
    files::write_private,
    jobs::{
        export::write_events,
        report::{self, Report},
    },
    output::{
        Masking,
        format::rows::{self, RowWriter},
        forms::events::EventForm,
        warnings::caveats::incompleteness,
    },
    store::Row,
    text,
    tui::{
        answers::Asking,
        component::{Request, Requests, Selected, ViewedPerson},
        popups::{
            chooser::{Choice, Chooser},
            prompt::{Prompt, PromptInput, PromptRefusal},
        },
        shared::Shared,
    },
};
use std::path::{Path, PathBuf};

pub fn copy_event(selected: Option<Selected>, shared: &Shared) -> Request {
    Request::copy(
        "event",
        selected
            .and_then(|selected| selected.event(shared))
            .map(|event| event.json().raw().into()),
    )
}

/// A file that is about to be written.
pub struct ExportFile {
    pub path: PathBuf,
    pub may_replace: bool,
}

/// A path as it was typed, where `~/` is the user's home.
pub fn typed_path(text: &str) -> PathBuf {
    text.strip_prefix("~/")
        .and_then(|rest| Some(std::env::home_dir()?.join(rest)))
        .unwrap_or_else(|| text.into())
}

impl ExportFile {
    pub fn of(reply: &PromptInput<'_>, shared: &Shared) -> Result<Self, PromptRefusal> {
        let path = typed_path(reply.text);
        let read = shared.status.files.iter().map(|file| &file.path);
        if let Some(holds) = shared
            .settings
            .protected
            .clone()
            .with(read, "the events that are open")
            .content_of(&path)
        {
            Err(format!("That file holds {holds}. Choose another name.").into())
        } else if let Some(folder) = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir())
        {
            Err(format!("There is no folder {}.", folder.display()).into())
        } else if path.exists() && !reply.is_confirmed {
            Err(PromptRefusal::Confirm(format!(
                "{} exists. Replace it? (y/n)",
                path.display()
            )))
        } else {
            Ok(Self {
                path,
                may_replace: reply.is_confirmed,
            })
        }
    }

    /// Starts `write`, which gives how many of `noun` it wrote.
    pub fn start(
        self,
        noun: &'static str,
        shared: &Shared,
        write: impl FnOnce(&Self, &Asking) -> anyhow::Result<usize> + Send + 'static,
    ) -> Requests {
        let (caveat, news) = (
            incompleteness(&shared.omissions()),
            format!("Writing {}…", self.path.display()),
        );
        let job = move |asking: &Asking| {
            let count = write(&self, asking).map_err(|error| format!("{error:#}"))?;
            let news = format!(
                "Wrote {} with {}.",
                self.path.display(),
                text::counted(count, noun)
            );
            caveat.map_or(Ok(news.clone()), |caveat| Err(format!("{news} {caveat}")))
        };
        vec![Request::tell(news), Request::Start(Box::new(job))]
    }
}

pub fn file_advice(endings: &str, shared: &Shared) -> String {
    let masked = if shared.settings.masking.is_on() {
        " Personal data will be masked."
    } else {
        ""
    };
    format!("A file name that ends in {endings}.{masked}")
}

pub fn ending_of(name: &str) -> String {
    Path::new(name)
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase()
}

const EXPORT_ENDINGS: &str = ".ndjson, .json, .csv or .xlsx";

fn io_error(error: anyhow::Error) -> std::io::Error {
    std::io::Error::other(format!("{error:#}"))
}

/// Asks for a file's name, and lets `write` fill it with rows, each of which is a `noun`.
pub fn ask_to_export_rows(
    title: &str,
    suggestion: &str,
    noun: &'static str,
    shared: &Shared,
    write: impl Fn(&mut RowWriter<'_>, &Asking, Masking) -> anyhow::Result<()> + Clone + Send + 'static,
) -> Request {
    let prompt = Prompt::new(
        title,
        file_advice(EXPORT_ENDINGS, shared),
        move |reply, shared| {
            let format = match &*ending_of(reply.text) {
                "ndjson" | "jsonl" => rows::RowFormat::Ndjson,
                "json" => rows::RowFormat::Json,
                "csv" => rows::RowFormat::Csv,
                "xlsx" => rows::RowFormat::Xlsx,
                _ => return Err(format!("The name must end in {EXPORT_ENDINGS}.").into()),
            };
            let (write, masking) = (write.clone(), shared.settings.masking.clone());
            let style = rows::RowStyle {
                format,
                has_bom: false,
                zone: shared.zone().clone(),
            };
            Ok(
                ExportFile::of(&reply, shared)?.start(noun, shared, move |destination, asking| {
                    let mut written = 0;
                    write_private(&destination.path, destination.may_replace, |out| {
                        let mut writer = RowWriter::new(out, style);
                        write(&mut writer, asking, masking).map_err(io_error)?;
                        written = writer.written;
                        writer.finish()
                    })?;
                    Ok(written)
                }),
            )
        },
    );
    Request::open(prompt.suggesting(suggestion))
}

fn export_prompt(title: String, selection: Selection, shared: &Shared) -> Request {
    ask_to_export_rows(
        &title,
        "consent-events.ndjson",
        "event",
        shared,
        move |writer, asking, masking| {
            let form = EventForm {
                masking,
                ..EventForm::default()
            };
            write_events(&*asking.backend, &selection, &form, writer, &asking.cancel)
        },
    )
}

fn listed(person: Option<&ViewedPerson>, shared: &Shared) -> String {
    text::counted(
        person.map_or(shared.counts().matches, |person| person.events.len()),
        "event",
    )
}

pub fn ask_to_export(person: Option<ViewedPerson>, shared: &Shared) -> Request {
    let of_person = |person: &ViewedPerson| Selection {
        subset: Subset::Keys(crate::backend::ByAddress(
            person.events.iter().map(Row::key).collect(),
        )),
        ..Selection::default()
    };
    let selection = person
        .as_ref()
        .map_or_else(|| shared.selection(), of_person);
    export_prompt(
        format!("Export {}", listed(person.as_ref(), shared)),
        selection,
        shared,
    )
}

pub fn ask_to_export_marked(shared: &Shared) -> Request {
    export_prompt(
        "Export the marked events".into(),
        Selection {
            subset: shared.marked(),
            ..Selection::default()
        },
        shared,
    )
}

fn report(
    person: Option<&ViewedPerson>,
    has_notes: bool,
    reply: &PromptInput<'_>,
    shared: &Shared,
) -> Result<Requests, PromptRefusal> {
    report::ReportFormat::of(Path::new(reply.text))
        .map_err(|_| "The name must end in .html or .md.")?;
    let settings = &shared.settings;
    // A person's history is whole on the screen, and so in the report.
    let selection = if person.is_some() {
        Selection::default()
    } else {
        shared.selection()
    };
    let mut report = Report {
        loaded: Default::default(),
        filter: (*selection.filter).clone(),
        subjects: person.iter().map(|person| person.whom.clone()).collect(),
        any_version: settings.any_version.clone(),
        selection: shared
            .scope
            .pin
            .as_ref()
            .filter(|_| person.is_none())
            .map(|pin| (pin.label(), selection.subset.clone())),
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
        has_notes,
        masking: settings.masking.clone(),
    };
    Ok(
        ExportFile::of(reply, shared)?.start("event", shared, move |destination, asking| {
            report.loaded = asking.backend.histories(
                HistoryScope::for_report(&report.subjects, &selection),
                &asking.cancel,
            )?;
            Ok(report
                .save(&destination.path, destination.may_replace)?
                .events)
        }),
    )
}

pub fn ask_to_report(person: Option<ViewedPerson>, shared: &Shared) -> Request {
    let (title, advice) = (
        format!("Report on {}", listed(person.as_ref(), shared)),
        file_advice(".html or .md", shared),
    );
    let ask_for_name =
        |(title, advice, person, has_notes): (String, String, Option<ViewedPerson>, bool)| {
            let prompt = Prompt::new(title, advice, move |reply, shared| {
                report(person.as_ref(), has_notes, &reply, shared)
            });
            Request::open(prompt.suggesting("consent-report.html"))
        };
    let with = |has_notes| (title.clone(), advice.clone(), person.clone(), has_notes);
    if shared.settings.masking.is_on()
        || shared
            .settings
            .notebook
            .marks
            .values()
            .all(|mark| mark.note.is_empty())
    {
        return ask_for_name(with(true));
    }
    let items = vec![
        Choice::new("Leave my notes out", "", with(false)),
        Choice::new("Include my notes", "", with(true)),
    ];
    Request::open(Chooser::new("Notes may be private", items, ask_for_name))
}
