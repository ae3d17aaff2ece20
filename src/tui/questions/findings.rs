//! The findings, which the list and the detail point out as well as their own view.

use crate::{
    backend::Selection,
    findings::Finding,
    jobs::findings::{FindingsResult, find_around},
    store::{Key, Rows},
    tui::{
        answers::{Asking, Question, Rest},
        background::on_one_core,
    },
};

pub struct Found {
    pub findings: Vec<Finding>,
    /// The events among which they were found.
    pub events: Rows,
    /// Those of them in the period that was asked about.
    pub asked: Rows,
    /// They were looked for among all events, and not only around the matches of one filter.
    pub is_complete: bool,
    /// Each event in any finding, with the number of that. It is sorted.
    by_event: Vec<(Key, u32)>,
}

impl Found {
    pub fn about(&self, event: Key) -> impl Iterator<Item = &Finding> {
        let from_event = &self.by_event[self.by_event.partition_point(|(key, _)| *key < event)..];
        let own = from_event.iter().take_while(move |(key, _)| *key == event);
        own.map(|&(_, number)| &self.findings[number as usize])
    }
}

/// Around some events, or with `None` among all.
#[derive(Clone, PartialEq)]
pub struct FindFindings(pub Option<Selection>);

impl Question for FindFindings {
    type Answer = Found;
    const WHAT: &str = "the findings";
    const REST: Rest = Rest::LONG;

    fn answer(&self, asking: &Asking) -> anyhow::Result<Found> {
        on_one_core(|| {
            let selection = self.0.clone().unwrap_or_default();
            let thresholds = &asking.constants.thresholds;
            let FindingsResult {
                findings,
                histories: all,
            } = find_around(&*asking.backend, &selection, thresholds, &asking.cancel)?;
            all.events.prepare_for_search();
            let mut by_event = Vec::new();
            for (finding, number) in findings.iter().zip(0..) {
                by_event.extend(finding.events.iter().map(|&key| (key, number)));
            }
            by_event.sort_unstable();
            Ok(Found {
                findings,
                events: all.events,
                asked: all.asked,
                is_complete: self.0.is_none(),
                by_event,
            })
        })
    }
}
