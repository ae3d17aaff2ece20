//! Findings as rows: one for each, or in a table one for each group.

use crate::{
    event::time::Zone,
    filter::{RowKind, RowValue},
    findings::{Finding, FindingGroup, FindingRow},
    output::{
        Masking,
        format::{
            rows::{Form, printed_keys, printed_values},
            table,
        },
    },
    text,
};
use std::borrow::Borrow;

pub const TITLES: [&str; 4] = ["rule", "findings", "status", "message"];
/// Below a group's line, a table shows so many of its findings.
const EXAMPLES: usize = 3;

/// Whether it is open, and for how many; or when it was put right.
pub fn status<F: Borrow<Finding>>(group: &FindingGroup<F>, zone: &Zone) -> String {
    match (group.resolved(), group.people) {
        (Some(at), _) => format!("put right {}", zone.short(at)),
        (None, ..2) => "open".into(),
        (None, people) => {
            format!(
                "open for {} of {}",
                text::grouped(group.still_affected),
                text::grouped(people)
            )
        }
    }
}

/// The same for one finding.
pub fn own_status(finding: &Finding, zone: &Zone) -> String {
    finding
        .resolved
        .map_or("open".into(), |at| format!("put right {}", zone.short(at)))
}

/// The cells under [`TITLES`].
pub fn cells<F: Borrow<Finding>>(
    group: &FindingGroup<F>,
    masking: &Masking,
    zone: &Zone,
) -> [String; 4] {
    [
        group.first().rule.name().into(),
        text::grouped(group.findings.len()),
        status(group, zone),
        masking.message(&group.message(zone)),
    ]
}

/// The findings that a group's own line does not tell in full.
pub fn members<F: Borrow<Finding>>(group: &FindingGroup<F>) -> impl Iterator<Item = &Finding> {
    group
        .iter()
        .filter(|finding| group.findings.len() > 1 && !finding.rule.is_of_many())
}

/// The titles of a table whose last column is a message with times in it.
fn titles_with_zone(titles: &[&str], zone: &Zone) -> Vec<String> {
    let mut titles: Vec<String> = titles.iter().map(|title| title.to_uppercase()).collect();
    if let Some(last) = titles.last_mut() {
        *last = format!("{last} (times in {})", zone.name());
    }
    titles
}

pub struct GroupForm {
    pub masking: Masking,
    pub zone: Zone,
}

impl<'f> Form<FindingGroup<&'f Finding>> for GroupForm {
    fn keys(&self) -> Vec<String> {
        TITLES.map(String::from).into()
    }

    fn values<'a>(&'a self, group: &'a FindingGroup<&'f Finding>) -> Vec<RowValue<'a>> {
        cells(group, &self.masking, &self.zone)
            .map(|cell| RowValue::Text(cell.into()))
            .into()
    }

    fn titles(&self) -> Vec<String> {
        titles_with_zone(&TITLES, &self.zone)
    }

    fn table_row(&self, group: &FindingGroup<&'f Finding>) -> table::TableRow {
        let example = |finding: &Finding| {
            format!(
                "{} ({})",
                self.masking.message(&finding.message),
                own_status(finding, &self.zone)
            )
        };
        let mut remarks: Vec<String> = members(group).take(EXAMPLES).map(example).collect();
        if let more @ 1.. = members(group).count() - remarks.len() {
            remarks.push(format!(
                "and {} more: -q group={} --format csv lists them",
                text::grouped(more),
                group.first().group
            ));
        }
        table::TableRow {
            cells: cells(group, &self.masking, &self.zone).into(),
            remarks,
        }
    }
}

pub struct FindingForm {
    pub masking: Masking,
    pub zone: Zone,
}

impl<'f> Form<FindingRow<'f>> for FindingForm {
    fn keys(&self) -> Vec<String> {
        printed_keys(RowKind::Finding)
    }

    fn values<'a>(&'a self, row: &'a FindingRow<'f>) -> Vec<RowValue<'a>> {
        printed_values(row, &self.masking)
    }

    fn titles(&self) -> Vec<String> {
        titles_with_zone(&["rule", "status", "message"], &self.zone)
    }

    fn table_row(&self, row: &FindingRow<'f>) -> table::TableRow {
        let finding = row.finding;
        [
            finding.rule.name().into(),
            own_status(finding, &self.zone),
            self.masking.message(&finding.message),
        ]
        .into()
    }
}
