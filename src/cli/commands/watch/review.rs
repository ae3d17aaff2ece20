//! Decides when the rules run, and on which events. One such run is called a review.
//!
//! The first review covers all events. Later ones cover only the new events and the earlier ones that they relate to,
//! so that the cost of a review does not grow with the history.

use super::reporter::AlertReporter;
use crate::{
    cli::{messages::print_message, setup::Setup, start::StartedSources},
    consent::Catalog,
    event::time::Millis,
    findings::{Finding, Thresholds, alerts::SubjectIndex, find},
    source::BoundedStore,
    store::{Key, Row, Rows, Segment},
    text,
};
use foldhash::HashSet;
use std::{sync::Arc, time::Instant};

/// After a review, the next waits this many times as long as it took, so that a flood of events is still read.
const REVIEW_DELAY_FACTOR: u32 = 2;

/// Tracks which events are new, and runs the rules on them.
pub struct FindingReviewer<'s> {
    thresholds: &'s Thresholds,
    /// Whether the history came from the `--save` file. If so, any event that no earlier run has saved is new, even
    /// if it existed at the start.
    has_saved_history: bool,
    /// Finds the earlier events that relate to a new one. `None` until the history has been reviewed.
    index: Option<SubjectIndex>,
    /// The new events that have arrived since the last review.
    unreviewed: HashSet<Key>,
    next_review: Instant,
}

impl<'s> FindingReviewer<'s> {
    /// Returns a reviewer for the events of `sources`. Its first review is due at once.
    pub fn new(setup: &'s Setup, sources: &StartedSources) -> Self {
        Self {
            thresholds: &setup.config.findings,
            has_saved_history: sources.has_saved_history,
            index: None,
            unreviewed: HashSet::default(),
            next_review: Instant::now(),
        }
    }

    /// Stores a batch of events in `bounded`, and marks them as new unless they are history.
    pub fn add_segment(&mut self, bounded: &mut BoundedStore, segment: Arc<Segment>) {
        let events = Rows::from_segment(segment.clone());
        if segment.is_live || self.has_saved_history || self.index.is_some() {
            self.unreviewed.extend(events.iter().map(Row::key));
        }
        if let Some(index) = &mut self.index {
            index.add(&events);
        }
        bounded.keep_newest(segment);
    }

    /// Returns whether the delay after the last review has passed.
    pub fn is_due(&self) -> bool {
        Instant::now() >= self.next_review
    }

    /// Runs the rules on the events that have not been reviewed, and passes their findings to `reporter`.
    pub fn review(&mut self, bounded: &BoundedStore, reporter: &mut AlertReporter<'_>) {
        let Some(index) = &mut self.index else {
            self.review_history(bounded, reporter);
            return;
        };
        if self.unreviewed.is_empty() {
            return;
        }

        let started_at = Instant::now();
        let all_events = bounded.store.rows();
        let new_keys = std::mem::take(&mut self.unreviewed);
        index.shrink_to(&all_events);
        let new_events = all_events.with_keys(&new_keys.iter().copied().collect::<Vec<_>>());
        let related_events = index.context(&new_events, &all_events, self.thresholds);

        let mut findings = self.run_rules(&related_events, bounded);
        findings.retain(|finding| involves_any(finding, &new_keys));
        reporter.add_findings(&findings, &related_events, &new_keys);
        self.next_review = Instant::now() + started_at.elapsed() * REVIEW_DELAY_FACTOR;
    }

    /// Runs the first review. It also passes on the findings without a new event, since later ones may add to them.
    fn review_history(&mut self, bounded: &BoundedStore, reporter: &mut AlertReporter<'_>) {
        let all_events = bounded.store.rows();
        let new_keys = std::mem::take(&mut self.unreviewed);
        let findings = self.run_rules(&all_events, bounded);
        reporter.add_findings(&findings, &all_events, &new_keys);

        let mut index = SubjectIndex::default();
        index.add(&all_events);
        self.index = Some(index);

        let history_size = all_events.len().saturating_sub(new_keys.len());
        print_message(&format!(
            "watching, with a history of {}",
            text::format_count(history_size, "event")
        ));
    }

    fn run_rules(&self, events: &Rows, bounded: &BoundedStore) -> Vec<Finding> {
        let conflicting_ids = &bounded.collector.status.conflicting_ids;
        find(
            events,
            &Catalog::from_events(events),
            conflicting_ids,
            self.thresholds,
            Millis::MAX,
        )
    }
}

/// Returns whether any of the events behind `finding` is in `keys`.
pub fn involves_any(finding: &Finding, keys: &HashSet<Key>) -> bool {
    finding.events.iter().any(|key| keys.contains(key))
}
