//! Writes the matching events of a back end, in time order and a part at a time.

use crate::{
    backend::{Backend, Cancel, HistoryScope, Selection},
    consent::{DerivedDiffs, needs_history},
    output::{format::rows::RowWriter, forms::events::EventForm},
};

/// Writes every match of `selection`. The caller finishes the writer.
pub fn write_events(
    backend: &dyn Backend,
    selection: &Selection,
    form: &EventForm,
    writer: &mut RowWriter<'_>,
    cancel: &Cancel,
) -> anyhow::Result<()> {
    writer.set_header(EventForm::header());
    backend.scan(selection, cancel, &mut |events| {
        // An event that does not say what it changed is compared with the ones before it.
        let diffs = if form.shows_diffs() && events.iter().any(needs_history) {
            let histories = backend.histories(HistoryScope::PeopleIn(&events), cancel)?;
            DerivedDiffs::find(&histories.events, events.iter())
        } else {
            DerivedDiffs::default()
        };
        Ok(writer.write_encoded(events.iter(), &form.encoder(&diffs))?)
    })
}
