//! Notices what `watch` would tell: a new group of findings, or a source that fails or recovers.

use crate::{
    backend::ByAddress,
    tui::{questions::Found, shared::Shared},
};
use std::sync::Arc;

#[derive(Default)]
pub struct Alerts {
    reviewed: Option<ByAddress<Found>>,
    groups: foldhash::HashSet<Arc<str>>,
    /// The first event that came after the history had been read.
    first_news: Option<u64>,
    troubled_sources: usize,
}

impl Alerts {
    /// How many groups of findings have been raised by live events since the last call.
    pub fn new_groups(&mut self, shared: &Shared) -> usize {
        if !shared.status.is_loading() {
            self.first_news
                .get_or_insert(shared.summary().watermark.arrival);
        }
        let Some(found) = shared
            .found()
            .map(ByAddress)
            .filter(|found| self.reviewed.as_ref() != Some(found))
        else {
            return 0;
        };
        // What is loaded later, such as older history, is no news.
        let is_live = |arrival: u64| {
            shared.status.live > 0
                && found.is_complete
                && self.first_news.is_some_and(|first| arrival >= first)
        };
        let fresh = found.findings.iter().filter(|finding| {
            !self.groups.contains(&finding.group) && is_live(finding.last().arrival)
        });
        let count = fresh
            .map(|finding| &finding.group)
            .collect::<foldhash::HashSet<_>>()
            .len();
        self.groups = found
            .findings
            .iter()
            .map(|finding| finding.group.clone())
            .collect();
        self.reviewed = Some(found);
        count
    }

    /// Whether a source has failed or recovered since the last call. The status line shows which.
    pub fn has_source_changed(&mut self, shared: &Shared) -> bool {
        let troubled = shared
            .status
            .sources
            .iter()
            .filter(|source| shared.trouble(source).is_some())
            .count();
        std::mem::replace(&mut self.troubled_sources, troubled) != troubled
    }
}
