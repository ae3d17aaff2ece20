//! The repair list of a burst: the records that it changed and that nobody has changed since, with what they were.

use super::evidence::ask_to_export_rows;
use crate::{
    backend::{ByAddress, Selection, Subset},
    consent::{
        Basis, People, Population, by_deciding_event, differences,
        identity::subject::related_events,
    },
    event::time,
    output::forms::difference::DifferenceForm,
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
            let events = asking.backend.matches(
                &Selection {
                    subset: Subset::Keys(burst.clone()),
                    ..Selection::default()
                },
                &asking.cancel,
            )?;
            let histories = asking.backend.histories_behind(&events, &asking.cancel)?;
            let related = related_events(&events, &histories.events);
            let basis = Basis {
                at: time::now(),
                catalog: &histories.catalog,
                any_version: &asking.constants.any_version,
            };
            let before = burst
                .first()
                .map_or(0, |first| first.time.saturating_sub(1));
            let shares = differences(
                Population::Everyone(&People::of(&related, basis.catalog)),
                before,
                basis,
                basis.at,
            );
            let mut changed = by_deciding_event(
                shares.iter().flat_map(|share| &share.rows).collect(),
                |difference| difference.after.deciding,
            );
            changed.retain(|difference| {
                burst
                    .binary_search(&difference.after.deciding.key())
                    .is_ok()
            });
            Ok(writer.write(&changed, &DifferenceForm::new(masking))?)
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
