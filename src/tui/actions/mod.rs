//! Actions that mean the same in every view.
//!
//! An action never changes the state of the UI itself. It reads [`SharedState`], the state that all views see, and returns
//! [`Request`]s, which the app carries out. An action that needs input returns a request to open a popup, whose callback
//! returns the next requests. A dialog of several steps is therefore a chain of functions, but the app remains the only
//! place where state changes.

pub mod check;
pub mod evidence;
mod fields;
pub mod marks;
pub mod pivot;
pub mod reopen;
pub mod repair;

pub use fields::{MAX_RECENT_EVENTS, choose_columns, choose_field, field_names};

use super::{
    component::{Request, Requests, SelectedEvent},
    popups::prompt::{Prompt, PromptRefusal},
    shared::SharedState,
};
use crate::{
    event::time::{self, Millis, Zone},
    output::Masking,
};

/// Opens a prompt for the time to jump to.
///
/// It accepts any time that a command-line flag does, or a time of day. A time of day is on the day of the `selected`
/// event, or today if no event with a time is selected.
pub fn ask_for_time(selected: Option<SelectedEvent>) -> Request {
    let selected_time = selected
        .map(|selected| selected.key.time)
        .filter(|&at| at > 0);
    let advice = "14:02, 2026-10-01 14:02, or an age such as 15m.";
    let prompt = Prompt::new("Go to a time", advice, move |input, shared| {
        let reference = selected_time.unwrap_or_else(time::now);
        let target = parse_target_time(input.text, reference, shared.zone())?;
        Ok(vec![Request::GoToTime(target)])
    });
    Request::open_popup(prompt)
}

/// Parses `text` as a full time or an age, or else as a time of day on the same day as `reference`.
///
/// If both attempts fail, the error is that of the first, which is about the text as it was typed.
fn parse_target_time(text: &str, reference: Millis, zone: &Zone) -> Result<Millis, PromptRefusal> {
    let error = match zone.parse(text, time::now()) {
        Ok(moment) => return Ok(moment.at),
        Err(error) => error,
    };

    // The padding turns `9:05` into `09:05`.
    let day = zone.format(reference, "%Y-%m-%d");
    match zone.parse(&format!("{day}T{text:0>5}"), 0) {
        Ok(moment) => Ok(moment.at),
        Err(_) => Err(error.into()),
    }
}

/// Turns the masking of personal data on or off, and reports what is masked now.
pub fn toggle_mask(shared: &SharedState) -> Requests {
    let will_mask = !shared.settings.masking.is_on();
    let message = if !will_mask {
        "Personal data is shown."
    } else if shared.settings.save_file.is_some() {
        "Personal data is masked, in copies and exports too. The --save file is not."
    } else {
        "Personal data is masked, in copies and exports too."
    };

    vec![
        Request::change_settings(move |settings| {
            settings.masking = Masking::new(&settings.mask, will_mask);
        }),
        Request::inform(message),
    ]
}

/// Starts fetching older events from a Verify tenant.
///
/// Returns a warning if no source is a tenant or history is still loading, and otherwise no requests.
pub fn load_older(shared: &SharedState) -> Requests {
    let Some(older_history) = &shared.settings.older_history else {
        return vec![Request::warn("Only a tenant has older history to load.")];
    };
    if shared.status.is_loading() {
        return vec![Request::warn("History is still loading.")];
    }

    older_history.request();
    Vec::new()
}
