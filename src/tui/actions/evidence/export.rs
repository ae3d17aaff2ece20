//! Exports events, or any other rows, to a file.
//!
//! The extension of the file name selects the format, so one prompt is enough. In exchange, there is no way to set a
//! format's options here, such as a byte order mark for CSV.

use super::{
    file::{ExportFile, file_name_advice},
    format_event_count,
};
use crate::{
    backend::{ByPointer, Selection, Subset},
    files::write_private,
    jobs::export::write_events,
    output::{
        Masking,
        format::rows::{RowFormat, RowStyle, RowWriter},
        forms::events::EventForm,
    },
    store::Row,
    tui::{
        answers::QuestionContext,
        component::{Request, Requests, ViewedPerson},
        popups::prompt::{Prompt, PromptInput, PromptRefusal},
        shared::SharedState,
    },
};
use std::{io, path::Path};

/// The supported extensions, as messages list them.
const EXPORT_EXTENSIONS: &str = ".ndjson, .json, .csv or .xlsx";

/// Asks where to export the events of `person`, or without a person the events that the list shows.
pub fn ask_to_export(person: Option<ViewedPerson>, shared: &SharedState) -> Request {
    let selection = match &person {
        Some(person) => {
            let keys = person.events.iter().map(Row::key).collect();
            Selection {
                subset: Subset::Keys(ByPointer(keys)),
                ..Selection::default()
            }
        }
        None => shared.selection(),
    };
    let title = format!("Export {}", format_event_count(person.as_ref(), shared));
    ask_to_export_events(&title, selection, shared)
}

/// Asks where to export all the events that the user has marked, whatever the filter is.
pub fn ask_to_export_marked(shared: &SharedState) -> Request {
    let selection = Selection {
        subset: shared.marked(),
        ..Selection::default()
    };
    ask_to_export_events("Export the marked events", selection, shared)
}

fn ask_to_export_events(title: &str, selection: Selection, shared: &SharedState) -> Request {
    let write = move |writer: &mut RowWriter<'_>, context: &QuestionContext, masking| {
        let form = EventForm {
            masking,
            ..EventForm::default()
        };
        write_events(
            &*context.backend,
            &selection,
            &form,
            writer,
            &context.cancel,
        )
    };
    ask_to_export_rows(title, "consent-events.ndjson", "event", shared, write)
}

/// Opens a prompt for a file name, and then calls `write` in the background to fill that file with rows.
///
/// `noun` is the singular name of a row, for the message that counts them. `write` must apply the masking that it is
/// passed.
pub fn ask_to_export_rows(
    title: &str,
    suggested_name: &str,
    noun: &'static str,
    shared: &SharedState,
    write: impl Fn(&mut RowWriter<'_>, &QuestionContext, Masking) -> anyhow::Result<()>
    + Clone
    + Send
    + 'static,
) -> Request {
    let advice = file_name_advice(EXPORT_EXTENSIONS, shared);
    let prompt = Prompt::new(title, advice, move |input, shared| {
        start_export(&input, noun, shared, write.clone())
    });
    Request::open_popup(prompt.with_suggestion(suggested_name))
}

/// Validates the typed file name, and returns the requests that write the file in the background.
fn start_export(
    input: &PromptInput<'_>,
    noun: &'static str,
    shared: &SharedState,
    write: impl FnOnce(&mut RowWriter<'_>, &QuestionContext, Masking) -> anyhow::Result<()>
    + Send
    + 'static,
) -> Result<Requests, PromptRefusal> {
    let Some(format) = format_from_extension(input.text) else {
        return Err(format!("The name must end in {EXPORT_EXTENSIONS}.").into());
    };
    let file = ExportFile::from_input(input, shared)?;

    let masking = shared.settings.masking.clone();
    let style = RowStyle {
        format,
        has_bom: false,
        zone: shared.zone().clone(),
    };
    Ok(file.start_writing(noun, shared, move |file, context| {
        write_row_file(file, style, |writer| write(writer, context, masking))
    }))
}

/// Returns the format that the extension of `file_name` stands for, ignoring case, or `None` if it is not supported.
fn format_from_extension(file_name: &str) -> Option<RowFormat> {
    let extension = Path::new(file_name).extension()?;
    match extension.to_string_lossy().to_ascii_lowercase().as_str() {
        "ndjson" | "jsonl" => Some(RowFormat::Ndjson),
        "json" => Some(RowFormat::Json),
        "csv" => Some(RowFormat::Csv),
        "xlsx" => Some(RowFormat::Xlsx),
        _ => None,
    }
}

/// Creates `file` so that only its owner can read it, lets `write` fill it, and returns the number of rows.
fn write_row_file(
    file: &ExportFile,
    style: RowStyle,
    write: impl FnOnce(&mut RowWriter<'_>) -> anyhow::Result<()>,
) -> anyhow::Result<usize> {
    let mut row_count = 0;
    write_private(&file.path, file.if_exists, |out| {
        let mut writer = RowWriter::new(out, style);
        write(&mut writer).map_err(to_io_error)?;
        row_count = writer.written;
        writer.finish()
    })?;
    Ok(row_count)
}

/// Converts `error` to an I/O error whose message includes all its causes.
fn to_io_error(error: anyhow::Error) -> io::Error {
    io::Error::other(format!("{error:#}"))
}
