//! Finds what deserves a look among the events of a back end.

use crate::{
    backend::{Backend, Cancel, Histories, HistoryScope, Selection},
    event::time::Millis,
    findings::{self, Finding, Thresholds},
};

/// Some findings, and the events among which they were found.
pub struct FindingsResult {
    pub findings: Vec<Finding>,
    pub histories: Histories,
}

/// Runs every rule on the period of `selection`.
///
/// The rules see the events that do not match too, since a filter must not hide what makes a finding.
pub fn find_around(
    backend: &dyn Backend,
    selection: &Selection,
    thresholds: &Thresholds,
    cancel: &Cancel,
) -> anyhow::Result<FindingsResult> {
    let histories = backend.histories(HistoryScope::Period(selection), cancel)?;
    let findings = findings::find(
        &histories.events,
        &histories.catalog,
        &histories.conflicting_ids,
        thresholds,
        Millis::MAX,
    );
    Ok(FindingsResult {
        findings,
        histories,
    })
}
