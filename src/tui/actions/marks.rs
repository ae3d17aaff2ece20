//! Marks the selected event, and edits the note on it.
//!
//! A mark is a bookmark on an event, with an optional note. Marks are stored by event id in the notebook, a file that
//! other runs of the program may change at the same time. Each action here edits a copy of the notebook, and then asks
//! the app to use that copy. An edit never erases a note that the user has not seen, but keeps it and warns.

use crate::{
    event::{Field, Fields},
    notes::{NoteEdit, Notebook},
    tui::{
        action::KeyAction,
        component::{Request, Requests, SelectedEvent},
        popups::prompt::{Prompt, PromptRefusal},
        shared::SharedState,
    },
};
use anyhow::{bail, ensure};

/// Marks the selected event, or removes its mark. A mark that has a note is kept, with a warning.
pub fn toggle(selected: Option<SelectedEvent>, shared: &SharedState) -> Requests {
    try_toggle(selected, shared).unwrap_or_else(warn_about)
}

fn try_toggle(selected: Option<SelectedEvent>, shared: &SharedState) -> anyhow::Result<Requests> {
    let event_id = selected_event_id(selected, shared)?;
    let mut notebook = shared.settings.notebook.clone();
    let edit = notebook.toggle(&event_id)?;

    let mut requests = vec![Request::StopFollowing, replace_notebook(notebook)];
    if edit == NoteEdit::KeptNote {
        let key = shared.settings.keymap.key_label(KeyAction::Note);
        requests.push(Request::warn(format!(
            "This mark has a note: press {key} and empty the note first."
        )));
    }
    Ok(requests)
}

/// Opens a prompt that edits the note on the selected event.
///
/// While masking is on, a new note can be written, but an existing one is refused because the prompt would show it.
pub fn ask_for_note(selected: Option<SelectedEvent>, shared: &SharedState) -> Requests {
    try_ask_for_note(selected, shared).unwrap_or_else(warn_about)
}

fn try_ask_for_note(
    selected: Option<SelectedEvent>,
    shared: &SharedState,
) -> anyhow::Result<Requests> {
    let event_id = selected_event_id(selected, shared)?;
    let mut notebook = shared.settings.notebook.clone();
    notebook.reload()?;

    let mark = notebook.marks.get(&event_id);
    let old_note = mark.map(|mark| mark.note.clone()).unwrap_or_default();
    ensure!(
        old_note.is_empty() || !shared.settings.masking.is_on(),
        "Notes are hidden while masking."
    );

    let prompt = note_prompt(event_id, old_note.clone()).with_text(&old_note);
    Ok(vec![
        Request::StopFollowing,
        replace_notebook(notebook),
        Request::open_popup(prompt),
    ])
}

fn note_prompt(event_id: String, old_note: String) -> Prompt {
    let advice = "Kept with the event's id, and shown in reports.";
    Prompt::new("Note", advice, move |input, shared| {
        save_note(&event_id, &old_note, input.text, shared)
    })
}

/// Replaces `old_note` with `new_note`. If another run has changed the note meanwhile, both texts are kept.
fn save_note(
    event_id: &str,
    old_note: &str,
    new_note: &str,
    shared: &SharedState,
) -> Result<Requests, PromptRefusal> {
    let mut notebook = shared.settings.notebook.clone();
    let edit = notebook
        .write_note(event_id, old_note, new_note)
        .map_err(|error| format!("{error:#}"))?;

    let mut requests = vec![replace_notebook(notebook)];
    if edit == NoteEdit::KeptNote {
        requests.push(Request::warn(
            "Another run has changed this note meanwhile, and its text is kept too.",
        ));
    }
    Ok(requests)
}

/// Returns the id of the selected event, or an error for the user if there is no such event or it has no id.
fn selected_event_id(
    selected: Option<SelectedEvent>,
    shared: &SharedState,
) -> anyhow::Result<String> {
    let Some(event) = selected.and_then(|selected| selected.event(shared)) else {
        bail!("Select an event first.");
    };
    let Some(id) = event.text(Field::Id) else {
        bail!("Marks are kept by event id, and this event has none.");
    };
    Ok(id.into())
}

fn replace_notebook(notebook: Notebook) -> Request {
    Request::change_settings(|settings| settings.notebook = notebook)
}

fn warn_about(error: anyhow::Error) -> Requests {
    vec![Request::warn(format!("{error:#}"))]
}
