//! Asks where to export the repair list of a burst.
//!
//! A burst is a finding (a suspicious pattern in the events) in which many consent records changed in a short time. Its
//! repair list holds the records that it changed and that nobody has changed since, with their earlier values. The list
//! is computed in the background once the file has a name, so the prompt cannot say how long it will be.

use super::evidence::ask_to_export_rows;
use crate::{
    backend::ByAddress,
    jobs::repair::write_repair_list,
    output::format::rows::RowWriter,
    store::Key,
    tui::{
        action::KeyAction,
        answers::Asking,
        component::Request,
        shared::{Pin, Shared},
    },
};

/// Asks where to export the repair list of the burst whose events are `burst`, which must be in time order.
// RENAME: ask_for_file
pub fn ask(burst: ByAddress<[Key]>, shared: &Shared) -> Request {
    let write = move |writer: &mut RowWriter<'_>, asking: &Asking, masking| {
        let backend = &*asking.backend;
        let any_version = &asking.constants.any_version;
        write_repair_list(
            backend,
            &burst,
            any_version,
            masking,
            writer,
            &asking.cancel,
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
pub fn ask_for_pinned(shared: &Shared) -> Request {
    match &shared.scope.pin {
        Some(Pin::Finding {
            keys,
            is_burst: true,
            ..
        }) => ask(keys.clone(), shared),
        _ => not_a_burst(shared),
    }
}

/// Returns the warning for when no burst is selected, which explains how to select one.
// RENAME: warn_not_a_burst
pub fn not_a_burst(shared: &Shared) -> Request {
    let keymap = &shared.settings.keymap;
    let findings_key = keymap.key_named("findings");
    let repair_key = keymap.key(KeyAction::RepairList);
    Request::warn(format!(
        "Press {findings_key}, choose a burst, and press {repair_key} there."
    ))
}
