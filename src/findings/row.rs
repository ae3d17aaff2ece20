//! A finding as a row that can be printed, filtered and counted.
//!
//! A finding holds only the keys of its events, so a row joins it with one of those events. It then has that event's
//! fields beside its own.

use super::{finding::Finding, message::Message};
use crate::{
    event::{Field, Fields, json::Json, time::Zone},
    filter::{Computed, Filterable, RowKind, RowValue},
    store::{Key, Row, Rows},
};
use foldhash::HashMap;
use std::borrow::Cow;

/// Formats a message as text, with or without masking.
type MessageFormatter<'a> = &'a (dyn Fn(&Message) -> String + Sync);

fn format_unmasked(message: &Message) -> String {
    message.parts().map(|(_, text)| text).collect()
}

/// Joins findings with their events and the sizes of their groups, to make rows.
pub struct FindingRows<'a> {
    events: HashMap<Key, Row<'a>>,
    group_sizes: HashMap<&'a str, usize>,
    format_message: MessageFormatter<'a>,
}

/// One finding, together with one of its events.
pub struct FindingRow<'a> {
    pub finding: &'a Finding,
    event: Row<'a>,
    rows: &'a FindingRows<'a>,
}

impl<'a> FindingRows<'a> {
    /// Indexes `findings` and `events`. `events` must hold the events of `findings`.
    pub fn new(findings: impl IntoIterator<Item = &'a Finding>, events: &'a Rows) -> Self {
        let mut group_sizes = HashMap::default();
        for finding in findings {
            *group_sizes.entry(&*finding.group).or_default() += 1;
        }
        let events = events.iter().map(|event| (event.key(), event)).collect();
        Self {
            events,
            group_sizes,
            format_message: &format_unmasked,
        }
    }

    /// Sets how messages are formatted, so that they can be masked.
    pub fn with_messages(self, format_message: MessageFormatter<'a>) -> Self {
        Self {
            format_message,
            ..self
        }
    }

    /// Returns the row that stands for `finding`, which has the fields of the event that raised it.
    pub fn row(&'a self, finding: &'a Finding) -> Option<FindingRow<'a>> {
        self.row_with_event(finding, finding.last_event())
    }

    /// Returns the row that joins `finding` with `event`, or `None` if that event is not indexed.
    pub(super) fn row_with_event(
        &'a self,
        finding: &'a Finding,
        event: Key,
    ) -> Option<FindingRow<'a>> {
        Some(FindingRow {
            finding,
            event: *self.events.get(&event)?,
            rows: self,
        })
    }

    /// Returns the ids of a finding's events, in time order.
    pub fn event_ids(&self, finding: &Finding) -> Vec<Cow<'_, str>> {
        finding
            .events
            .iter()
            .filter_map(|key| self.events.get(key)?.text(Field::Id))
            .collect()
    }
}

impl Fields for FindingRow<'_> {
    fn token(&self, field: Field) -> Option<Cow<'_, str>> {
        self.event.value(field)
    }

    fn zone(&self) -> &Zone {
        self.event.zone()
    }
}

impl Filterable for FindingRow<'_> {
    fn any_column(
        &self,
        covers: impl Fn(&str) -> bool,
        test: &mut impl FnMut(Option<Field>, Json<'_>) -> bool,
    ) -> bool {
        self.event.any_column(covers, test)
    }

    fn row_kind(&self) -> RowKind {
        RowKind::Finding
    }

    fn computed(&self, value: Computed) -> RowValue<'_> {
        let finding = self.finding;
        match value {
            Computed::Rule => RowValue::Text(finding.rule.name().into()),
            Computed::Message => {
                RowValue::Text((self.rows.format_message)(&finding.message).into())
            }
            Computed::EventIds => RowValue::List(self.rows.event_ids(finding)),
            Computed::Group => RowValue::Text((*finding.group).into()),
            Computed::Open => RowValue::Boolean(finding.is_open()),
            Computed::ResolvedTime => {
                RowValue::instant(finding.resolved.filter(|&at| at != Key::UNTIMED))
            }
            Computed::GroupSize => {
                let size = self.rows.group_sizes.get(&*finding.group);
                size.map_or(RowValue::Null, |&size| RowValue::Number(size as i64))
            }
            Computed::Status if finding.is_open() => RowValue::Text("open".into()),
            Computed::Status => RowValue::Text("put right".into()),
            _ => RowValue::Null,
        }
    }
}
