//! The findings, which the list and the detail point out as well as their own view.

use crate::{
    analysis::findings::{self, Finding},
    backend::Selection,
    event::time::Millis,
    store::{Key, Rows},
    tui::{
        answers::{Asking, Question, Rest},
        background::on_one_core,
    },
};
use foldhash::HashMap;

pub struct Found {
    pub findings: Vec<Finding>,
    /// The events among which they were found.
    pub events: Rows,
    /// Those of them in the period that was asked about.
    pub asked: Rows,
    /// For each event in any finding, the numbers of those that it is in.
    by_event: HashMap<Key, Vec<u32>>,
}

impl Found {
    pub fn about(&self, event: Key) -> impl Iterator<Item = &Finding> {
        self.by_event.get(&event).into_iter().flatten().map(|&number| &self.findings[number as usize])
    }
}

/// Around some events, or with `None` among all.
#[derive(Clone, PartialEq)]
pub struct Findings(pub Option<Selection>);

impl Question for Findings {
    type Answer = Found;
    const WHAT: &str = "the findings";
    const REST: Rest = Rest::LONG;

    fn answer(&self, asking: &Asking) -> anyhow::Result<Found> {
        on_one_core(|| {
            let all = asking.backend.surroundings(&self.0.clone().unwrap_or_default(), &asking.cancel)?;
            all.events.prepare_for_search();
            let findings = findings::find(
                &all.events,
                &all.catalog,
                &all.conflicting_ids,
                &asking.constants.thresholds,
                Millis::MAX,
            );
            let mut by_event = HashMap::<Key, Vec<u32>>::default();
            for (finding, number) in findings.iter().zip(0..) {
                finding.events.iter().for_each(|&key| by_event.entry(key).or_default().push(number));
            }
            Ok(Found { findings, events: all.events, asked: all.asked, by_event })
        })
    }
}
