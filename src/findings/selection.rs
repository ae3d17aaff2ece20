//! Which findings are asked for.

use super::{
    finding::{Finding, Rule},
    row::FindingRows,
};
use crate::{
    filter::Filter,
    store::{Key, Row, Rows},
};
use foldhash::HashSet;

/// Those of `all` that are in any of `findings`.
pub fn events_in<'a>(findings: impl IntoIterator<Item = &'a Finding>, all: &Rows) -> Rows {
    all.with_keys(
        &findings
            .into_iter()
            .flat_map(|finding| &finding.events)
            .copied()
            .collect::<Vec<_>>(),
    )
}

/// The findings that have an event among `matching`.
pub fn concerning<'a>(findings: &'a [Finding], matching: &Rows) -> Vec<&'a Finding> {
    with_any_of(findings, &events_in(findings, matching))
}

fn with_any_of<'a>(findings: &'a [Finding], events: &Rows) -> Vec<&'a Finding> {
    let present: HashSet<Key> = events.iter().map(Row::key).collect();
    findings
        .iter()
        .filter(|finding| finding.events.iter().any(|key| present.contains(key)))
        .collect()
}

/// Returns the findings that have an event among `asked` for which `filter` holds.
///
/// `all` must hold every event of the findings. An empty `rules` allows every rule.
pub fn selected<'a>(
    findings: &'a [Finding],
    all: &Rows,
    asked: &Rows,
    filter: &Filter,
    rules: &[Rule],
) -> Vec<&'a Finding> {
    let asked = events_in(findings, asked);
    let mut chosen = if filter.reads_computed() {
        let asked: HashSet<Key> = asked.iter().map(Row::key).collect();
        let events = events_in(findings, all);
        let rows = FindingRows::new(findings, &events);
        let passes = |finding: &&Finding| {
            let asked_events = finding.events.iter().filter(|key| asked.contains(key));
            asked_events
                .filter_map(|&key| rows.with_event(finding, key))
                .any(|row| filter.matches(&row))
        };
        findings.iter().filter(passes).collect()
    } else {
        with_any_of(findings, &asked.matching(&filter.expr))
    };
    chosen.retain(|finding| rules.is_empty() || rules.contains(&finding.rule));
    chosen
}
