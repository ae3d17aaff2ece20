//! Findings as rows.
//!
//! A *finding* is something suspicious that a rule detected in the events. One cause can raise
//! thousands, so related findings form a *group*. A table has a row for each group with a few
//! examples, while formats for programs have a row for each finding.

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

/// The titles of a table with a row for each group.
pub const GROUP_TITLES: [&str; 4] = ["rule", "findings", "status", "message"];

/// The titles of a table with a row for each finding.
pub const FINDING_TITLES: [&str; 3] = ["rule", "status", "message"];

/// A table shows at most this many findings below the row of their group.
const MAX_EXAMPLES: usize = 3;

/// Returns when the group was resolved, or else for how many of its people it is still open.
fn group_status<F: Borrow<Finding>>(group: &FindingGroup<F>, zone: &Zone) -> String {
    if let Some(at) = group.resolved() {
        format!("put right {}", zone.format_short(at))
    } else if group.people <= 1 {
        "open".into()
    } else {
        format!(
            "open for {} of {}",
            text::format_number(group.still_affected),
            text::format_number(group.people)
        )
    }
}

/// Returns when the finding was resolved, or `open`.
pub fn finding_status(finding: &Finding, zone: &Zone) -> String {
    match finding.resolved {
        Some(at) => format!("put right {}", zone.format_short(at)),
        None => "open".into(),
    }
}

/// Returns the masked cells of a group: its rule, size, status and message.
pub fn group_cells<F: Borrow<Finding>>(
    group: &FindingGroup<F>,
    masking: &Masking,
    zone: &Zone,
) -> [String; 4] {
    [
        group.first().rule.name().into(),
        text::format_number(group.findings.len()),
        group_status(group, zone),
        masking.message(&group.message(zone)),
    ]
}

/// Returns the masked cells under [`FINDING_TITLES`].
pub fn finding_cells(finding: &Finding, masking: &Masking, zone: &Zone) -> [String; 3] {
    [
        finding.rule.name().into(),
        finding_status(finding, zone),
        masking.message(&finding.message),
    ]
}

/// Returns the findings that the row of their group does not describe in full.
///
/// That leaves out a group's only finding, and findings about many events at once, such as a burst.
pub fn members<F: Borrow<Finding>>(group: &FindingGroup<F>) -> impl Iterator<Item = &Finding> {
    group
        .iter()
        .filter(|finding| group.findings.len() > 1 && !finding.rule.is_aggregate())
}

/// Returns the printed titles of a table whose last column is a message with times in it.
fn titles_with_zone(titles: &[&str], zone: &Zone) -> Vec<String> {
    let mut titles: Vec<String> = titles.iter().map(|title| title.to_uppercase()).collect();
    if let Some(last) = titles.last_mut() {
        *last = format!("{last} (times in {})", zone.name());
    }
    titles
}

/// Formats each group of findings as one row.
pub struct GroupForm {
    pub masking: Masking,
    pub zone: Zone,
}

impl GroupForm {
    fn format_example(&self, finding: &Finding) -> String {
        let message = self.masking.message(&finding.message);
        format!("{message} ({})", finding_status(finding, &self.zone))
    }
}

impl<'f> Form<FindingGroup<&'f Finding>> for GroupForm {
    fn keys(&self) -> Vec<String> {
        GROUP_TITLES.map(String::from).into()
    }

    fn values<'a>(&'a self, group: &'a FindingGroup<&'f Finding>) -> Vec<RowValue<'a>> {
        group_cells(group, &self.masking, &self.zone)
            .map(|cell| RowValue::Text(cell.into()))
            .into()
    }

    fn titles(&self) -> Vec<String> {
        titles_with_zone(&GROUP_TITLES, &self.zone)
    }

    fn table_row(&self, group: &FindingGroup<&'f Finding>) -> table::TableRow {
        let mut remarks: Vec<String> = members(group)
            .take(MAX_EXAMPLES)
            .map(|finding| self.format_example(finding))
            .collect();
        let omitted = members(group).count() - remarks.len();
        if omitted > 0 {
            remarks.push(format!(
                "and {} more: -q group={} --format csv lists them",
                text::format_number(omitted),
                group.first().group
            ));
        }
        table::TableRow {
            cells: group_cells(group, &self.masking, &self.zone).into(),
            remarks,
        }
    }
}

/// Formats each finding as one row.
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
        titles_with_zone(&FINDING_TITLES, &self.zone)
    }

    fn table_row(&self, row: &FindingRow<'f>) -> table::TableRow {
        finding_cells(row.finding, &self.masking, &self.zone).into()
    }
}
