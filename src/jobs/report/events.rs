//! The last part of a report: the marks, and each event with its changes and its JSON.

use super::{Report, page::ReportPage};
use crate::{
    consent::DerivedDiffs,
    event::{Field, Fields, json::Json},
    output::detail::{self, DetailValue, sentence::sentence},
    store::{Row, Rows},
    text,
};
use std::io;

const MAX_UNFOLDED_EVENTS: usize = 20;

/// A value on each line. Its tokens are untouched, so that digits, escapes and repeated keys stay as they came.
fn indented(json: Json<'_>) -> Vec<String> {
    let (mut lines, mut depth, mut previous) = (vec![String::new()], 0_usize, "");
    for token in json.tokens() {
        let (is_after_opener, is_closer) =
            (matches!(previous, "{" | "["), matches!(token, "}" | "]"));
        depth = (depth + usize::from(is_after_opener)).saturating_sub(is_closer.into());
        if previous == "," || is_after_opener != is_closer {
            lines.push("  ".repeat(depth));
        }
        lines
            .last_mut()
            .into_iter()
            .for_each(|line| line.push_str(if token == ":" { ": " } else { token }));
        previous = token;
    }
    lines
}

fn time_of(event: Row<'_>) -> String {
    event
        .time()
        .map_or("No time".into(), |at| event.zone().long(at))
}

pub fn write_marks(report: &Report, page: &mut dyn ReportPage, events: &Rows) -> io::Result<()> {
    page.heading(if report.has_notes {
        "Marks and notes"
    } else {
        "Marks"
    })?;
    let marked = events.with_value(
        Field::Id,
        &report.marks.keys().map(String::as_str).collect::<Vec<_>>(),
    );
    let row = |event: Row<'_>| {
        let id = event.text(Field::Id)?;
        let note = report
            .marks
            .get(&*id)
            .filter(|_| report.has_notes)
            .map(|mark| report.masking.free_text(&mark.note).into());
        Some(
            [time_of(event), id.into()]
                .into_iter()
                .chain(note)
                .collect(),
        )
    };
    match marked.is_empty() {
        true => page.paragraph("None of these events is marked."),
        false => page.table(
            &["time", "event", "note"][..2 + usize::from(report.has_notes)],
            &mut marked.iter().filter_map(row),
        ),
    }
}

fn write_event(
    report: &Report,
    page: &mut dyn ReportPage,
    row: Row<'_>,
    diffs: &DerivedDiffs,
) -> io::Result<()> {
    let (event, diff) = (
        report.masking.event(row.event()),
        report.masking.diff(diffs.diff(row)),
    );
    page.subheading(&format!(
        "{}{}",
        time_of(row),
        if row.key().time > report.at {
            " (after the instant above)"
        } else {
            ""
        }
    ))?;
    page.paragraph(&sentence(&event, &diff))?;
    let changes = detail::changes(&event, &diff);
    changes
        .note
        .iter()
        .try_for_each(|note| page.paragraph(&format!("Changes: {note}.")))?;
    let mut rows = changes
        .lines
        .into_iter()
        .filter_map(|line| match line.value {
            DetailValue::Change { old, new } => Some(vec![line.label, old, new]),
            _ => None,
        });
    if !diff.changes.is_empty() {
        page.table(&["changed", "old", "new"], &mut rows)?;
    }
    let id = event
        .text(Field::Id)
        .map(|id| format!(" of event {id}"))
        .unwrap_or_default();
    page.code(
        &format!(
            "{} JSON{id}",
            if report.masking.is_on() {
                "Masked"
            } else {
                "Original"
            }
        ),
        &indented(event.json()),
    )
}

pub fn write_all(report: &Report, page: &mut dyn ReportPage, events: &Rows) -> io::Result<()> {
    let (count, is_folded) = (
        text::counted(events.len(), "event"),
        events.len() > MAX_UNFOLDED_EVENTS,
    );
    page.heading(&format!("{count}, with their changes and JSON"))?;
    if is_folded {
        page.begin_fold(&format!("{count}, oldest first"))?;
    }
    let diffs = DerivedDiffs::find(&report.loaded.events, events.iter());
    events
        .iter()
        .try_for_each(|row| write_event(report, page, row, &diffs))?;
    if is_folded { page.end_fold() } else { Ok(()) }
}
