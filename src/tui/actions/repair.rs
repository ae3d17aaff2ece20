//! Asks where to export the repair list of a burst.
//!
//! A burst is a finding (a suspicious pattern in the events) in which many consent records changed in a short time. Its
//! repair list holds the records that it changed and that nobody has changed since, with their earlier values. The list
//! is computed in the background once the file has a name, so the prompt cannot say how long it will be.

use super::evidence::ask_to_export_rows;
use crate::{
    backend::ByPointer,
    jobs::repair::write_repair_list,
    output::format::rows::RowWriter,
    store::Key,
    tui::{
        action::KeyAction,
        answers::QuestionContext,
        component::Request,
        shared::{PinnedEvents, SharedState},
        views,
    },
};

/// Asks where to export the repair list of the burst whose events are `burst`, which must be in time order.
pub fn ask_for_file(burst: ByPointer<[Key]>, shared: &SharedState) -> Request {
    let write = move |writer: &mut RowWriter<'_>, context: &QuestionContext, masking| {
        let backend = &*context.backend;
        let any_version = &context.settings.any_version;
        write_repair_list(
            backend,
            &burst,
            any_version,
            masking,
            writer,
            &context.cancel,
        )
    };
    ask_to_export_rows(
        "Export the repair list",
        "repair-list.csv",
        "record",
        shared,
        write,
    )
}

/// Asks where to export the repair list of the burst that the event list is narrowed to, or warns if there is none.
pub fn ask_for_pinned(shared: &SharedState) -> Request {
    match &shared.scope.pin {
        Some(PinnedEvents::Finding {
            keys,
            is_burst: true,
            ..
        }) => ask_for_file(keys.clone(), shared),
        _ => warn_not_a_burst(shared),
    }
}

/// Returns the warning for when no burst is selected, which explains how to select one.
pub fn warn_not_a_burst(shared: &SharedState) -> Request {
    let keymap = &shared.settings.keymap;
    let findings_key = keymap.key_label(views::findings::TAB.action());
    let repair_key = keymap.key_label(KeyAction::RepairList);
    Request::warn(format!(
        "Press {findings_key}, choose a burst, and press {repair_key} there."
    ))
}
