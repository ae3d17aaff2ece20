//! Findings as rows: one for each, or in a table one for each group.

use super::{
    Masking,
    rows::{Cell, Form},
    table,
};
use crate::{
    analysis::findings::{Finding, Group, events_in},
    event::{Field, Fields, time::Zone},
    parallel,
    store::{Key, Row, Rows},
    text,
};
use std::borrow::Borrow;

pub const TITLES: [&str; 4] = ["rule", "findings", "status", "message"];
/// Below a group's line, a table shows so many of its findings.
const EXAMPLES: usize = 3;

/// Whether it is open, and for how many; or when it was put right.
pub fn status<F: Borrow<Finding>>(group: &Group<F>, zone: &Zone) -> String {
    match (group.resolved(), group.people) {
        (Some(at), _) => format!("put right {}", zone.short(at)),
        (None, ..2) => "open".into(),
        (None, people) => {
            format!("open for {} of {}", text::grouped(group.still_affected), text::grouped(people))
        }
    }
}

/// The same for one finding.
pub fn own_status(finding: &Finding, zone: &Zone) -> String {
    finding.resolved.map_or("open".into(), |at| format!("put right {}", zone.short(at)))
}

/// The cells under [`TITLES`].
pub fn cells<F: Borrow<Finding>>(group: &Group<F>, masking: &Masking, zone: &Zone) -> [String; 4] {
    [
        group.first().rule.name().into(),
        text::grouped(group.findings.len()),
        status(group, zone),
        masking.message(&group.message(zone)),
    ]
}

/// The findings that a group's own line does not tell in full.
pub fn members<F: Borrow<Finding>>(group: &Group<F>) -> impl Iterator<Item = &Finding> {
    group.iter().filter(|finding| group.findings.len() > 1 && !finding.rule.is_of_many())
}

pub struct GroupForm {
    pub masking: Masking,
    pub zone: Zone,
}

impl<'f> Form<Group<&'f Finding>> for GroupForm {
    fn keys(&self) -> Vec<&'static str> {
        TITLES.into()
    }

    fn cells<'a>(&'a self, group: &'a Group<&'f Finding>) -> Vec<Cell<'a>> {
        cells(group, &self.masking, &self.zone).map(|cell| Cell::Text(cell.into())).into()
    }

    fn titles(&self) -> Vec<&'static str> {
        TITLES.into()
    }

    fn table_row(&self, group: &Group<&'f Finding>) -> table::Row {
        let example = |finding: &Finding| {
            format!("{} ({})", self.masking.message(&finding.message), own_status(finding, &self.zone))
        };
        let mut remarks: Vec<String> = members(group).take(EXAMPLES).map(example).collect();
        if let more @ 1.. = members(group).count() - remarks.len() {
            remarks.push(format!(
                "and {} more: -q group={} --format csv lists them",
                text::grouped(more),
                group.first().group
            ));
        }
        table::Row { cells: cells(group, &self.masking, &self.zone).into(), remarks }
    }
}

pub struct FindingForm {
    masking: Masking,
    zone: Zone,
    ids: foldhash::HashMap<Key, String>,
}

impl FindingForm {
    /// `events` hold those of `findings`.
    pub fn new(findings: &[&Finding], events: &Rows, masking: Masking, zone: Zone) -> Self {
        let concerned = events_in(findings.iter().copied(), events);
        let id =
            |event: Row<'_>| Some((event.key(), masking.text(Field::Id, &event.text(Field::Id)?).into()));
        let ids = parallel::map(concerned.slices(), |slice| slice.rows().filter_map(id).collect());
        Self { ids: parallel::joined(ids).into_iter().collect(), masking, zone }
    }

    pub fn event_ids(&self, finding: &Finding) -> impl Iterator<Item = &str> {
        finding.events.iter().filter_map(|key| Some(self.ids.get(key)?.as_str()))
    }
}

impl<'f> Form<&'f Finding> for FindingForm {
    fn keys(&self) -> Vec<&'static str> {
        vec!["rule", "message", "time", "event_ids", "group", "open", "resolved_time"]
    }

    fn cells<'a>(&'a self, finding: &'a &'f Finding) -> Vec<Cell<'a>> {
        let instant =
            |time: Option<i64>| time.filter(|&time| time != Key::UNTIMED).map_or(Cell::Null, Cell::Instant);
        vec![
            Cell::Text(finding.rule.name().into()),
            Cell::Text(self.masking.message(&finding.message).into()),
            instant(Some(finding.last().time)),
            Cell::List(self.event_ids(finding).map(Into::into).collect()),
            Cell::Text((*finding.group).into()),
            Cell::Boolean(finding.is_open()),
            instant(finding.resolved),
        ]
    }

    fn titles(&self) -> Vec<&'static str> {
        vec!["rule", "status", "message"]
    }

    fn table_row(&self, finding: &&'f Finding) -> table::Row {
        [finding.rule.name().into(), own_status(finding, &self.zone), self.masking.message(&finding.message)]
            .into()
    }
}
