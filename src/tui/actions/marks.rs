//! Marks and notes on the selected event.

use crate::{
    event::{Field, Fields},
    notes::{NoteEdit, Notebook},
    tui::{
        action::KeyAction,
        component::{Request, Requests, Selected},
        popups::prompt::Prompt,
        shared::Shared,
    },
};

fn id_of(selected: Option<Selected>, shared: &Shared) -> anyhow::Result<String> {
    let event = selected
        .and_then(|selected| selected.event(shared))
        .ok_or_else(|| anyhow::anyhow!("Select an event first."))?;
    event
        .text(Field::Id)
        .map(String::from)
        .ok_or_else(|| anyhow::anyhow!("Marks are kept by event id, and this event has none."))
}

fn adopt(notebook: Notebook) -> Request {
    Request::change(|settings| settings.notebook = notebook)
}

fn or_warning(attempt: impl FnOnce() -> anyhow::Result<Requests>) -> Requests {
    attempt().unwrap_or_else(|error| vec![Request::warn(format!("{error:#}"))])
}

pub fn toggle(selected: Option<Selected>, shared: &Shared) -> Requests {
    or_warning(|| {
        let mut notebook = shared.settings.notebook.clone();
        let edit = notebook.toggle(&id_of(selected, shared)?)?;
        let mut requests = vec![Request::Hold, adopt(notebook)];
        if edit == NoteEdit::KeptNote {
            let key = shared.settings.keymap.key(KeyAction::Note);
            requests.push(Request::warn(format!(
                "This mark has a note: press {key} and empty the note first."
            )));
        }
        Ok(requests)
    })
}

pub fn ask_for_note(selected: Option<Selected>, shared: &Shared) -> Requests {
    or_warning(|| {
        let (id, mut notebook) = (id_of(selected, shared)?, shared.settings.notebook.clone());
        notebook.reload()?;
        let note = notebook
            .marks
            .get(&id)
            .map(|mark| mark.note.clone())
            .unwrap_or_default();
        anyhow::ensure!(
            note.is_empty() || !shared.settings.masking.is_on(),
            "Notes are hidden while masking."
        );
        Ok(vec![
            Request::Hold,
            adopt(notebook),
            Request::open(note_prompt(id, note.clone()).with_text(&note)),
        ])
    })
}

fn note_prompt(id: String, replaced: String) -> Prompt {
    Prompt::new(
        "Note",
        "Kept with the event's id, and shown in reports.",
        move |reply, shared| {
            let mut notebook = shared.settings.notebook.clone();
            let edit = notebook
                .write_note(&id, &replaced, reply.text)
                .map_err(|error| format!("{error:#}"))?;
            let mut requests = vec![adopt(notebook)];
            if edit == NoteEdit::KeptNote {
                requests.push(Request::warn(
                    "Another run has changed this note meanwhile, and its text is kept too.",
                ));
            }
            Ok(requests)
        },
    )
}
