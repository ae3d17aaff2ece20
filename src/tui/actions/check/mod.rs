//! Checks whether the people on a list have consented to a purpose.
//!
//! A list is a file of usernames or subject ids, such as a mailing list. This file is the dialog that sets the check
//! up. It asks for the file, for the sheet if a workbook has several, for the purpose, and for the time to judge at if
//! the list has a column of times. [`question`] then runs the check in the background, and [`verdicts`] shows the
//! result. The file itself is read on the thread that draws, so that an error can appear in the prompt that is still
//! open.

mod question;
mod verdicts;

use super::evidence::expand_home;
use crate::{
    backend::ByPointer,
    event::Fields,
    source::list::{self, List, ListOptions, SeveralSheets},
    store::Key,
    text,
    tui::{
        component::{Request, Requests},
        popups::{
            chooser::{Choice, Chooser},
            prompt::{Prompt, PromptInput, PromptRefusal},
        },
        questions::FetchMatches,
        shared::SharedState,
    },
};
use question::CheckQuestion;
use std::{
    path::{Path, PathBuf},
    sync::Arc,
};
use verdicts::show_verdicts;

/// One sheet of a workbook that has several, with what the later steps of the dialog need.
#[derive(Clone)]
struct SheetChoice {
    path: PathBuf,
    name: String,
    suggested_purpose: String,
}

/// Starts the dialog by opening a prompt for the path of the list.
pub fn ask_for_list() -> Request {
    let advice = "A file of usernames or subject ids: one on each line, or a table.";
    Request::open_popup(Prompt::new("Check a list", advice, open_list))
}

/// Reads the list at the typed path and goes on to the next step. If it cannot be read, the prompt stays open.
fn open_list(input: PromptInput<'_>, shared: &SharedState) -> Result<Requests, PromptRefusal> {
    let path = expand_home(input.text);
    let suggested_purpose = latest_purpose(shared);

    let next_step = match list::read(&path, ListOptions::default()) {
        Ok(list) => ask_for_purpose(list, &suggested_purpose),
        Err(error) => match error.downcast_ref::<SeveralSheets>() {
            Some(SeveralSheets(names)) => ask_for_sheet(&path, names, &suggested_purpose),
            None => return Err(format!("{error:#}").into()),
        },
    };
    Ok(vec![next_step])
}

/// Returns the purpose of the latest matching event that has one, or an empty string if none has.
fn latest_purpose(shared: &SharedState) -> String {
    let matches = shared
        .answers
        .latest_answer::<FetchMatches>()
        .unwrap_or_default();
    matches
        .rows
        .iter_before(Key::END)
        .find_map(|event| event.purpose().map(String::from))
        .unwrap_or_default()
}

fn ask_for_sheet(path: &Path, sheet_names: &[String], suggested_purpose: &str) -> Request {
    let mut choices = Vec::new();
    for name in sheet_names {
        let sheet = SheetChoice {
            path: path.into(),
            name: name.clone(),
            suggested_purpose: suggested_purpose.into(),
        };
        choices.push(Choice::new(name, "", sheet));
    }
    Request::open_popup(Chooser::new("Which sheet?", choices, open_sheet))
}

/// Reads the chosen sheet and goes on to the purpose. If it cannot be read, the dialog ends with a warning.
fn open_sheet(sheet: SheetChoice) -> Request {
    let options = ListOptions {
        sheet: Some(&sheet.name),
        column: None,
    };
    match list::read(&sheet.path, options) {
        Ok(list) => ask_for_purpose(list, &sheet.suggested_purpose),
        Err(error) => Request::warn(text::sentence(&format!("{error:#}"))),
    }
}

fn ask_for_purpose(list: List, suggested_purpose: &str) -> Request {
    let list = Arc::new(list);
    let advice = "Its whole name or id.";
    let prompt = Prompt::new("For which purpose?", advice, move |input, shared| {
        Ok(vec![check_for_purpose(&list, input.text, shared)])
    });
    Request::open_popup(prompt.with_suggestion(suggested_purpose))
}

/// Starts the check, after asking which time to judge at if the list has a column of times.
///
/// Such a list may be a send log, a record of messages that were already sent, which must not be judged as of now.
fn check_for_purpose(list: &Arc<List>, purpose: &str, shared: &SharedState) -> Request {
    let question = CheckQuestion {
        list: ByPointer(Arc::clone(list)),
        purpose: purpose.into(),
        time_column: None,
        is_masking: shared.settings.masking.is_on(),
    };

    let time_columns = list.time_columns(shared.zone());
    if time_columns.is_empty() {
        show_verdicts(question)
    } else {
        ask_for_time_column(&question, &time_columns)
    }
}

/// Opens a chooser between judging every row as of now, and judging it at its time in one of `time_columns`.
fn ask_for_time_column(question: &CheckQuestion, time_columns: &[&str]) -> Request {
    let mut choices = vec![Choice::new("Now", "may we mail them?", question.clone())];
    for &column in time_columns {
        let label = format!("At its time in {column}");
        let per_row_question = CheckQuestion {
            time_column: Some(column.into()),
            ..question.clone()
        };
        choices.push(Choice::new(label, "a send log", per_row_question));
    }
    Request::open_popup(Chooser::new(
        "When is each row judged?",
        choices,
        show_verdicts,
    ))
}
