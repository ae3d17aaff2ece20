//! The "State" section of a report: each consent record at the asked instant, with its doubts.
//!
//! Each row names the event that decided it, so that a reader can check it against that event's JSON.

use super::{content::ReportContent, page::ReportPage};
use crate::{
    consent::Record,
    event::{Field, Fields},
    output::{Masking, forms::state::RecordColumn, warnings::doubts},
};
use std::io;

/// Writes the records, their doubts, and the limits of the replay.
pub fn write(page: &mut dyn ReportPage, content: &ReportContent<'_, '_>) -> io::Result<()> {
    let report = content.report;
    page.heading(&format!("State at {}", report.zone.format_long(report.at)))?;
    if content.records.is_empty() {
        page.paragraph("No consent record is known at this instant.")?;
    }
    write_records(page, &content.records, &report.masking)?;
    write_doubts(page, content)?;

    let span = report.loaded.events.time_span();
    let caveats = content.totals.caveats(span, report.at, &report.zone);
    page.paragraph(&caveats.join(" "))
}

fn write_records(
    page: &mut dyn ReportPage,
    records: &[Record<'_>],
    masking: &Masking,
) -> io::Result<()> {
    let has_several_tenants = records
        .iter()
        .any(|record| record.tenant != records[0].tenant);
    let mut columns = RecordColumn::defaults(has_several_tenants);
    columns.retain(|column| !matches!(column, RecordColumn::Status | RecordColumn::Granted));

    let mut titles: Vec<&str> = columns.iter().map(|column| column.title()).collect();
    titles.push("deciding event");
    let mut rows = records
        .iter()
        .map(|record| record_row(record, &columns, masking));
    page.long_table(&titles, "record", &mut rows)
}

fn record_row(record: &Record<'_>, columns: &[RecordColumn], masking: &Masking) -> Vec<String> {
    let deciding_event = record.text(Field::Id).unwrap_or_default();
    columns
        .iter()
        .map(|column| column.prose_cell(record, masking))
        .chain([deciding_event.into()])
        .collect()
}

fn write_doubts(page: &mut dyn ReportPage, content: &ReportContent<'_, '_>) -> io::Result<()> {
    let report = content.report;
    let mut rows = Vec::new();
    for record in &content.records {
        for doubt in &record.doubts {
            rows.push(vec![
                report.record_label(record),
                doubts::format_doubt(doubt, record, &report.masking),
            ]);
        }
    }
    page.long_table(&["record", "doubt"], "doubt", &mut rows.into_iter())
}
