//! One line of the Findings view, and the events that it stands for.
//!
//! A line is either a group of findings that share a cause, or one member of the group that is unfolded.
//! Opening a line lists its events by key. The filter built here is for commands that reopen them
//! elsewhere, and is only approximate if the events cannot all be named.

use crate::{
    backend::ByPointer,
    event::{Field, Fields},
    filter::{Selector, quote_value},
    findings::{Finding, FindingGroup, Phrase},
    output::forms::findings::{finding_status, group_cells},
    store::{Key, Rows},
    tui::{actions::pivot, shared::SharedState},
};
use std::sync::Arc;

/// Up to this many events are named by their ids in the filter that reopens a finding.
const MAX_NAMED_EVENTS: usize = 100;

/// Identifies a line across changes to the list.
#[derive(Clone, PartialEq)]
pub struct FindingLineId {
    pub group: Arc<str>,
    /// The last event of the member, or `None` for the group's line.
    pub member: Option<Key>,
}

/// The text of a line, by column.
pub struct FindingCells {
    pub rule: String,
    pub count: String,
    pub status: String,
    pub message: String,
}

impl From<[String; 4]> for FindingCells {
    fn from([rule, count, status, message]: [String; 4]) -> Self {
        Self {
            rule,
            count,
            status,
            message,
        }
    }
}

/// A group of findings, or one of its members.
#[derive(Clone, Copy)]
pub struct FindingLine<'a> {
    pub group: &'a FindingGroup<Finding>,
    /// The member that the line shows, or `None` for the group's line.
    pub member: Option<&'a Finding>,
}

impl<'a> FindingLine<'a> {
    /// Returns the line for a whole group.
    pub fn for_group(group: &'a FindingGroup<Finding>) -> Self {
        Self {
            group,
            member: None,
        }
    }

    /// Returns the member, or else the group's first finding.
    pub fn finding(self) -> &'a Finding {
        self.member.unwrap_or(self.group.first())
    }

    /// Returns what finds this line again after the list has changed.
    pub fn id(self) -> FindingLineId {
        FindingLineId {
            group: self.finding().group.clone(),
            member: self.member.map(Finding::last_event),
        }
    }

    /// Returns whether the line's finding or group is still unresolved.
    pub fn is_open(self) -> bool {
        match self.member {
            Some(member) => member.is_open(),
            None => self.group.resolved().is_none(),
        }
    }

    /// Returns the text of the line, masked if masking is on.
    pub fn cells(self, shared: &SharedState) -> FindingCells {
        let masking = &shared.settings.masking;
        match self.member {
            Some(member) => FindingCells {
                rule: member.rule.name().into(),
                count: String::new(),
                status: finding_status(member, shared.zone()),
                message: masking.message(&member.message),
            },
            None => group_cells(self.group, masking, shared.zone()).into(),
        }
    }

    /// Returns the keys of the line's events, sorted and without duplicates.
    ///
    /// A burst or a spike stands for its own events, and any other group for those of all its findings.
    pub fn event_keys(self) -> ByPointer<[Key]> {
        let is_single_finding = self.member.is_some() || self.finding().rule.is_aggregate();
        let mut keys: Vec<Key> = if is_single_finding {
            self.finding().events.to_vec()
        } else {
            self.group
                .iter()
                .flat_map(|finding| finding.events.clone())
                .collect()
        };
        keys.sort_unstable();
        keys.dedup();
        ByPointer(keys.into())
    }

    /// Returns a filter for the events with `keys`, restricted to their tenant.
    pub fn to_filter(self, keys: &[Key], shared: &SharedState) -> String {
        let events = shared
            .latest_findings()
            .map(|found| found.events.with_keys(keys))
            .unwrap_or_default();
        let filter =
            filter_by_ids(keys, &events).unwrap_or_else(|| self.filter_by_cause(keys, shared));
        pivot::restrict_to_first_tenant(filter, &events, shared)
    }

    /// Returns a filter for the period of `keys`, and for the cause if that is a field's value.
    fn filter_by_cause(self, keys: &[Key], shared: &SharedState) -> String {
        let format_time = |key: Option<&Key>| shared.zone().rfc3339(key.map_or(0, |key| key.time));
        let from = format_time(keys.first());
        let to = format_time(keys.last());
        let period = format!("time>={from} time<={to}");

        match &self.finding().cause.source {
            Phrase::Value(field, value) => {
                let cause = Selector::from_field(*field).term_for(Some(value), None);
                format!("{cause} {period}")
            }
            Phrase::Words(_) => period,
        }
    }
}

/// Returns a filter that names each event, or `None` if there are too many, or any lacks a row or an id.
fn filter_by_ids(keys: &[Key], events: &Rows) -> Option<String> {
    if !(1..=MAX_NAMED_EVENTS).contains(&events.len()) || events.len() != keys.len() {
        return None;
    }
    let mut ids = Vec::new();
    for event in events.iter() {
        ids.push(quote_value(&event.text(Field::Id)?));
    }
    Some(format!("id={}", ids.join(",")))
}
