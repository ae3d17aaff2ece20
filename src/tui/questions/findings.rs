//! Computes the findings, which are suspicious patterns of events, such as a withdrawal that failed.
//!
//! The findings view lists them, and the event list and the detail pane point them out. The search can take long, so it
//! runs on one core: it finishes later, but the filter stays responsive.

use crate::{
    backend::Selection,
    findings::Finding,
    jobs::findings::{FindingsResult, find_around},
    store::{Key, Rows},
    tui::{
        answers::{Question, QuestionContext, RefreshDelay},
        background::on_one_core,
    },
};

/// The findings, with an index from each event to the findings that it is part of.
pub struct IndexedFindings {
    pub findings: Vec<Finding>,
    /// The events that were searched.
    pub events: Rows,
    /// Those of `events` that lie in the requested period.
    pub events_in_period: Rows,
    /// All events were searched, and not only those around the matches of one filter.
    pub is_complete: bool,
    /// One entry for each event of each finding, sorted.
    by_event: Vec<FindingMembership>,
}

/// Records that an event is part of a finding.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FindingMembership {
    event: Key,
    finding_index: u32,
}

impl IndexedFindings {
    /// Returns the findings that `event` is part of.
    pub fn for_event(&self, event: Key) -> impl Iterator<Item = &Finding> {
        let start = self.by_event.partition_point(|entry| entry.event < event);
        self.by_event[start..]
            .iter()
            .take_while(move |entry| entry.event == event)
            .map(|entry| &self.findings[entry.finding_index as usize])
    }
}

fn index_by_event(findings: &[Finding]) -> Vec<FindingMembership> {
    let mut index = Vec::new();
    for (finding, finding_index) in findings.iter().zip(0..) {
        index.extend(finding.events.iter().map(|&event| FindingMembership {
            event,
            finding_index,
        }));
    }
    index.sort_unstable();
    index
}

/// Searches for findings around the matches of a selection, or among all events if that is `None`.
#[derive(Clone, PartialEq)]
pub struct FindFindings(pub Option<Selection>);

impl FindFindings {
    fn search(&self, context: &QuestionContext) -> anyhow::Result<IndexedFindings> {
        let Self(around) = self;
        let selection = around.clone().unwrap_or_default();
        let thresholds = &context.settings.thresholds;
        let FindingsResult {
            findings,
            histories,
        } = find_around(&*context.backend, &selection, thresholds, &context.cancel)?;
        histories.events.prepare_for_search();

        Ok(IndexedFindings {
            by_event: index_by_event(&findings),
            findings,
            events: histories.events,
            events_in_period: histories.asked,
            is_complete: around.is_none(),
        })
    }
}

impl Question for FindFindings {
    type Answer = IndexedFindings;
    const DESCRIPTION: &str = "the findings";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::LONG;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<IndexedFindings> {
        on_one_core(|| self.search(context))
    }
}
