//! Asks where to write the repair list of a burst.

use super::evidence::ask_to_export_rows;
use crate::{
    backend::ByAddress,
    jobs::repair::write_repair_list,
    store::Key,
    tui::{
        action::KeyAction,
        component::Request,
        shared::{Pin, Shared},
    },
};

/// `burst` is in time order.
pub fn ask(burst: ByAddress<[Key]>, shared: &Shared) -> Request {
    ask_to_export_rows(
        "Export the repair list",
        "repair-list.csv",
        "record",
        shared,
        move |writer, asking, masking| {
            let any_version = &asking.constants.any_version;
            write_repair_list(
                &*asking.backend,
                &burst,
                any_version,
                masking,
                writer,
                &asking.cancel,
            )
        },
    )
}

pub fn not_a_burst(shared: &Shared) -> Request {
    let [findings, key] = [
        shared.settings.keymap.key_named("findings"),
        shared.settings.keymap.key(KeyAction::RepairList),
    ];
    Request::warn(format!(
        "Press {findings}, choose a burst, and press {key} there."
    ))
}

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
