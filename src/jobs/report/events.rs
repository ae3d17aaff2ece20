//! The last sections of a report: the events that the user has marked, and then every event.
//!
//! Each event has a summary, its changes and its JSON. The JSON is the evidence, so it is only
//! indented, and never parsed and encoded again.

use super::{Report, page::ReportPage};
use crate::{
    consent::{DerivedDiffs, Diff},
    event::{Event, Field, Fields, json::Json},
    output::detail::{DetailValue, changes::changes_part, sentence::summarize},
    store::{Row, Rows},
    text,
};
use std::{io, mem};

/// A list of more events than this is collapsed.
const MAX_EXPANDED_EVENTS: usize = 20;

/// Writes the section that lists which of `events` are marked.
pub fn write_marks(page: &mut dyn ReportPage, report: &Report, events: &Rows) -> io::Result<()> {
    let mut titles = vec!["time", "event"];
    if report.has_notes {
        titles.push("note");
        page.heading("Marks and notes")?;
    } else {
        page.heading("Marks")?;
    }

    let marked_ids: Vec<&str> = report.marks.keys().map(String::as_str).collect();
    let marked = events.with_value(Field::Id, &marked_ids);
    if marked.is_empty() {
        return page.paragraph("None of these events is marked.");
    }
    let mut rows = marked.iter().filter_map(|event| mark_row(report, event));
    page.table(&titles, &mut rows)
}

/// Returns `None` for an event without an id.
fn mark_row(report: &Report, event: Row<'_>) -> Option<Vec<String>> {
    let id = event.text(Field::Id)?;
    let mut cells = vec![format_time(event), id.to_string()];
    if report.has_notes
        && let Some(mark) = report.marks.get(&*id)
    {
        cells.push(report.masking.free_text(&mark.note).into());
    }
    Some(cells)
}

/// Writes the section that shows each of `events`, oldest first.
pub fn write_all(page: &mut dyn ReportPage, report: &Report, events: &Rows) -> io::Result<()> {
    let count = text::format_count(events.len(), "event");
    page.heading(&format!("{count}, with their changes and JSON"))?;

    let is_collapsed = events.len() > MAX_EXPANDED_EVENTS;
    if is_collapsed {
        page.begin_collapsed(&format!("{count}, oldest first"))?;
    }
    let diffs = DerivedDiffs::find(&report.loaded.events, events.iter());
    for row in events.iter() {
        write_event(page, report, row, &diffs)?;
    }
    if is_collapsed {
        page.end_collapsed()?;
    }
    Ok(())
}

fn write_event(
    page: &mut dyn ReportPage,
    report: &Report,
    row: Row<'_>,
    diffs: &DerivedDiffs,
) -> io::Result<()> {
    let event = report.masking.event(row.event());
    let diff = report.masking.diff(diffs.diff(row));

    let mut heading = format_time(row);
    if row.key().time > report.at {
        heading.push_str(" (after the instant above)");
    }
    page.subheading(&heading)?;
    page.paragraph(&summarize(&event, &diff))?;
    write_changes(page, &event, &diff)?;

    let version = if report.masking.is_on() {
        "Masked"
    } else {
        "Original"
    };
    let summary = match event.text(Field::Id) {
        Some(id) => format!("{version} JSON of event {id}"),
        None => format!("{version} JSON"),
    };
    page.json_block(&summary, &indent_json(event.json()))
}

fn write_changes(page: &mut dyn ReportPage, event: &Event, diff: &Diff) -> io::Result<()> {
    let part = changes_part(event, diff);
    if let Some(note) = &part.note {
        page.paragraph(&format!("Changes: {note}."))?;
    }
    if diff.changes.is_empty() {
        return Ok(());
    }

    let mut rows = part.lines.into_iter().filter_map(|line| match line.value {
        DetailValue::Change { old, new } => Some(vec![line.label, old, new]),
        _ => None,
    });
    page.table(&["changed", "old", "new"], &mut rows)
}

fn format_time(event: Row<'_>) -> String {
    match event.time() {
        Some(at) => event.zone().format_long(at),
        None => "No time".into(),
    }
}

/// Puts each value on a separate line.
///
/// The tokens are untouched, so that digits, escapes and repeated keys stay as they were received.
fn indent_json(json: Json<'_>) -> Vec<String> {
    let mut lines = Vec::new();
    let mut line = String::new();
    let mut depth = 0_usize;
    let mut previous = "";
    for token in json.tokens() {
        let follows_opener = matches!(previous, "{" | "[");
        let is_closer = matches!(token, "}" | "]");
        if follows_opener {
            depth += 1;
        }
        if is_closer {
            depth = depth.saturating_sub(1);
        }

        // An empty array or object, in which the closer follows the opener, stays on one line.
        if previous == "," || follows_opener != is_closer {
            lines.push(mem::replace(&mut line, "  ".repeat(depth)));
        }
        line.push_str(if token == ":" { ": " } else { token });
        previous = token;
    }
    lines.push(line);
    lines
}
