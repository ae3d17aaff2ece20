//! The "Findings" section of a report: what the rules found suspicious in its events.
//!
//! One table summarizes the groups of related findings. The members of each group follow,
//! collapsed, since one cause can raise thousands.

use super::{Report, page::ReportPage};
use crate::{
    findings::{Finding, FindingGroup},
    output::forms::findings as form,
    text,
};
use std::io;

/// Writes the section, which says so if there are no findings.
pub fn write(
    page: &mut dyn ReportPage,
    report: &Report,
    groups: &[FindingGroup<&Finding>],
) -> io::Result<()> {
    page.heading("Findings")?;
    if groups.is_empty() {
        return page.paragraph("No rule raised a finding on these events.");
    }

    let mut rows = groups
        .iter()
        .map(|group| form::group_cells(group, &report.masking, &report.zone).into());
    page.long_table(&form::GROUP_TITLES, "group", &mut rows)?;

    for group in groups {
        write_members(page, report, group)?;
    }
    Ok(())
}

/// Lists the findings that the group's row does not describe in full, with the open ones first.
fn write_members(
    page: &mut dyn ReportPage,
    report: &Report,
    group: &FindingGroup<&Finding>,
) -> io::Result<()> {
    let mut members: Vec<&Finding> = form::members(group).collect();
    if members.is_empty() {
        return Ok(());
    }
    members.sort_by_key(|finding| !finding.is_open());

    let count = text::format_count(members.len(), "finding");
    page.begin_collapsed(&format!("{count} of the group {}", group.first().group))?;
    let mut rows = members
        .into_iter()
        .map(|finding| form::finding_cells(finding, &report.masking, &report.zone).into());
    page.table(&form::FINDING_TITLES, &mut rows)?;
    page.end_collapsed()
}
