//! Detects what the `watch` command would report: a new group of findings, or a source that fails or recovers.
//!
//! Related findings share a group, and only the first of a group raises an alert. Findings in the history raise none,
//! so that opening a file does not ring the bell.

use crate::{
    backend::ByPointer,
    findings::Finding,
    tui::{questions::IndexedFindings, shared::SharedState},
};
use foldhash::HashSet;
use std::sync::Arc;

/// Remembers what has been seen, so that each change raises one alert.
#[derive(Default)]
pub struct AlertTracker {
    /// The findings that were last checked for new groups.
    checked_findings: Option<ByPointer<IndexedFindings>>,
    /// The groups of `checked_findings`.
    seen_groups: HashSet<Arc<str>>,
    /// The arrival number of the first event after the history. `None` means that the history is still being read.
    first_live_arrival: Option<u64>,
    unhealthy_sources: usize,
}

impl AlertTracker {
    /// Returns how many groups of findings live events have raised since the last call.
    pub fn count_new_groups(&mut self, shared: &SharedState) -> usize {
        if !shared.status.is_loading() {
            self.first_live_arrival
                .get_or_insert(shared.summary().watermark.arrival);
        }
        let Some(found) = shared.latest_findings().map(ByPointer) else {
            return 0;
        };
        if self.checked_findings.as_ref() == Some(&found) {
            return 0;
        }

        // Events that are loaded later without being live, such as older history, raise no alert.
        let can_alert = shared.status.live > 0 && found.is_complete;
        let new_groups = if can_alert {
            self.count_unseen_live_groups(&found.findings)
        } else {
            0
        };

        self.seen_groups = found
            .findings
            .iter()
            .map(|finding| finding.group.clone())
            .collect();
        self.checked_findings = Some(found);
        new_groups
    }

    fn count_unseen_live_groups(&self, findings: &[Finding]) -> usize {
        let Some(first_live_arrival) = self.first_live_arrival else {
            return 0;
        };
        let groups: HashSet<_> = findings
            .iter()
            .filter(|finding| !self.seen_groups.contains(&finding.group))
            .filter(|finding| finding.last_event().arrival >= first_live_arrival)
            .map(|finding| &finding.group)
            .collect();
        groups.len()
    }

    /// Returns whether the number of sources with a problem has changed since the last call.
    ///
    /// The status line shows which source it is.
    pub fn has_source_health_changed(&mut self, shared: &SharedState) -> bool {
        let sources = shared.status.sources.iter();
        let unhealthy_sources = sources
            .filter(|source| shared.describe_problem(source).is_some())
            .count();

        let has_changed = unhealthy_sources != self.unhealthy_sources;
        self.unhealthy_sources = unhealthy_sources;
        has_changed
    }
}
