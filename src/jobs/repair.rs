//! The repair list of a burst: the records that it changed and that nobody has changed since, with
//! what they were before.

use crate::{
    backend::{Backend, ByPointer, Cancel, HistoryScope, Selection, Subset},
    consent::{
        AnyVersion, Basis, Difference, People, Population, differences,
        identity::subject::related_events, sort_by_deciding_event,
    },
    event::time,
    output::{Masking, format::rows::RowWriter, forms::difference::DifferenceForm},
    store::Key,
};

/// Writes the repair list of the burst whose events are `burst`, which must be in time order.
pub fn write_repair_list(
    backend: &dyn Backend,
    burst: &ByPointer<[Key]>,
    any_version: &AnyVersion,
    masking: Masking,
    writer: &mut RowWriter<'_>,
    cancel: &Cancel,
) -> anyhow::Result<()> {
    let selection = Selection {
        subset: Subset::Keys(burst.clone()),
        ..Selection::default()
    };
    let events = backend.matches(&selection, cancel)?;
    let histories = backend.histories(HistoryScope::PeopleIn(&events), cancel)?;
    let related = related_events(&events, &histories.events);
    let people = People::from_events(&related, &histories.catalog);

    let before_burst = burst
        .first()
        .map_or(0, |first| first.time.saturating_sub(1));
    let now = Basis {
        at: time::now(),
        catalog: &histories.catalog,
        any_version,
    };
    let shares = differences(Population::Everyone(&people), before_burst, now, now.at);

    let is_left_by_burst = |difference: &&Difference<'_>| {
        burst
            .binary_search(&difference.after.deciding.key())
            .is_ok()
    };
    let outstanding = shares
        .iter()
        .flat_map(|share| &share.rows)
        .filter(is_left_by_burst)
        .collect();
    let outstanding = sort_by_deciding_event(outstanding, |difference| difference.after.deciding);
    Ok(writer.write(&outstanding, &DifferenceForm::new(masking))?)
}
