//! Actions that take data out of the UI as evidence: copies, exports and reports.
//!
//! An export is a file of rows for other programs, and a report is a document for people to read. Both cover the events
//! that match the filter, unless the view shows one person, in which case they cover that person's events. Everything
//! here follows the masking on the screen, so personal data that is hidden there does not leave the UI either.

mod export;
mod file;
mod report;

pub use export::{ask_to_export, ask_to_export_marked, ask_to_export_rows};
pub use file::expand_home;
pub use report::ask_to_report;

use crate::{
    text,
    tui::{
        component::{Request, SelectedEvent, ViewedPerson},
        shared::SharedState,
    },
};

/// Copies the JSON of the selected event to the clipboard, or warns if no event is selected.
pub fn copy_event(selected: Option<SelectedEvent>, shared: &SharedState) -> Request {
    let event = selected.and_then(|selected| selected.event(shared));
    let json = event.map(|event| event.json().raw().into());
    Request::copy("event", json)
}

/// Formats the number of events of `person`, or without a person the number that match the filter, as in "3 events".
fn format_event_count(person: Option<&ViewedPerson>, shared: &SharedState) -> String {
    let count = person.map_or(shared.counts().matches, |person| person.events.len());
    text::format_count(count, "event")
}
