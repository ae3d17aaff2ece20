//! Selects the findings that a user asked for.
//!
//! The rules always run on all loaded events, because a filter would hide the context that they need. The filter is
//! applied afterwards, and keeps each finding that has at least one matching event.

use super::{
    finding::{Finding, Rule},
    row::FindingRows,
};
use crate::{
    filter::Filter,
    store::{Key, Row, Rows},
};
use foldhash::HashSet;

/// Returns the events of `all` that belong to any of `findings`.
pub fn events_in<'a>(findings: impl IntoIterator<Item = &'a Finding>, all: &Rows) -> Rows {
    let keys: Vec<Key> = findings
        .into_iter()
        .flat_map(|finding| &finding.events)
        .copied()
        .collect();
    all.with_keys(&keys)
}

/// Returns the findings that have an event among `matching`.
pub fn concerning<'a>(findings: &'a [Finding], matching: &Rows) -> Vec<&'a Finding> {
    // Narrowing the events first keeps the set of keys small.
    findings_with_any_event(findings, &events_in(findings, matching))
}

/// Returns the findings of `rules` that have an event among `candidates` for which `filter` holds.
///
/// `all` must hold every event of the findings. An empty `rules` allows every rule.
pub fn select<'a>(
    findings: &'a [Finding],
    all: &Rows,
    candidates: &Rows,
    filter: &Filter,
    rules: &[Rule],
) -> Vec<&'a Finding> {
    let candidates = events_in(findings, candidates);
    let mut matching = if filter.reads_computed() {
        findings_with_matching_row(findings, all, &candidates, filter)
    } else {
        findings_with_any_event(findings, &candidates.matching(&filter.expr))
    };
    matching.retain(|finding| rules.is_empty() || rules.contains(&finding.rule));
    matching
}

fn findings_with_any_event<'a>(findings: &'a [Finding], events: &Rows) -> Vec<&'a Finding> {
    let keys: HashSet<Key> = events.iter().map(Row::key).collect();
    findings
        .iter()
        .filter(|finding| finding.events.iter().any(|key| keys.contains(key)))
        .collect()
}

/// Applies a filter that reads a finding's fields, such as `rule`, which the store cannot evaluate.
fn findings_with_matching_row<'a>(
    findings: &'a [Finding],
    all: &Rows,
    candidates: &Rows,
    filter: &Filter,
) -> Vec<&'a Finding> {
    let candidate_keys: HashSet<Key> = candidates.iter().map(Row::key).collect();
    let events = events_in(findings, all);
    let rows = FindingRows::new(findings, &events);

    let mut matching = Vec::new();
    for finding in findings {
        let has_matching_row = finding
            .events
            .iter()
            .filter(|key| candidate_keys.contains(key))
            .filter_map(|&key| rows.row_with_event(finding, key))
            .any(|row| filter.matches(&row));
        if has_matching_row {
            matching.push(finding);
        }
    }
    matching
}
