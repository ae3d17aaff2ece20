//! Which findings are asked for.

use super::finding::{Finding, Rule};
use crate::{
    event::{
        Field, Fields,
        json::{self, Json},
        time::Zone,
    },
    filter::{Filter, Filterable},
    store::{Key, Row, Rows},
};
use std::borrow::Cow;

/// What a filter may ask of a finding beside the fields of its events.
pub const FINDING_KEYS: [&str; 3] = ["rule", "group", "open"];

struct InFinding<'a>(Row<'a>, &'a Finding);

impl Fields for InFinding<'_> {
    fn token(&self, field: Field) -> Option<Cow<'_, str>> {
        self.0.value(field)
    }

    fn zone(&self) -> &Zone {
        self.0.zone()
    }
}

impl Filterable for InFinding<'_> {
    fn any_column(
        &self,
        covers: impl Fn(&str) -> bool,
        test: &mut impl FnMut(Option<Field>, Json<'_>) -> bool,
    ) -> bool {
        let own =
            || [json::quote(self.1.rule.name()), json::quote(&self.1.group), self.1.is_open().to_string()];
        let has_own = FINDING_KEYS
            .iter()
            .zip(own())
            .any(|(key, value)| covers(key) && test(None, Json::scanned(&value)));
        has_own || self.0.any_column(covers, test)
    }
}

/// Those of `all` that are in any of `findings`.
pub fn events_in<'a>(findings: impl IntoIterator<Item = &'a Finding>, all: &Rows) -> Rows {
    all.with_keys(&findings.into_iter().flat_map(|finding| &finding.events).copied().collect::<Vec<_>>())
}

/// The findings that have an event among `matching`.
pub fn concerning<'a>(findings: &'a [Finding], matching: &Rows) -> Vec<&'a Finding> {
    with_any_of(findings, &events_in(findings, matching))
}

fn with_any_of<'a>(findings: &'a [Finding], events: &Rows) -> Vec<&'a Finding> {
    let present: foldhash::HashSet<Key> = events.iter().map(Row::key).collect();
    findings.iter().filter(|finding| finding.events.iter().any(|key| present.contains(key))).collect()
}

/// The findings of `rules`, or with none of any rule, that have an event among `events` which passes `filter`.
pub fn selected<'a>(
    findings: &'a [Finding],
    events: &Rows,
    filter: &Filter,
    rules: &[Rule],
) -> Vec<&'a Finding> {
    let events = events_in(findings, events);
    let mut chosen = if filter.names_any(&FINDING_KEYS) {
        let rows: foldhash::HashMap<Key, Row<'_>> = events.iter().map(|row| (row.key(), row)).collect();
        let passes = |finding: &&Finding| {
            finding
                .events
                .iter()
                .filter_map(|key| rows.get(key))
                .any(|&row| filter.matches(&InFinding(row, finding)))
        };
        findings.iter().filter(passes).collect()
    } else {
        with_any_of(findings, &events.matching(&filter.expr))
    };
    chosen.retain(|finding| rules.is_empty() || rules.contains(&finding.rule));
    chosen
}
