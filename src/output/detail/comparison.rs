//! Compares two events field by field.
//!
//! The user pins one event and then selects another. Their detail lines are paired by label, so
//! values are compared as they are shown, and not as they are encoded.

use super::{Detail, DetailLine, DetailPart, DetailValue, NO_VALUE};
use crate::{
    consent::Diff,
    event::{Event, Field, Fields, Section},
};
use foldhash::HashMap;

/// Returns a view in which each difference is a change from `pinned` to `selected`.
pub fn compare(pinned: &Event, selected: &Event) -> Detail {
    let old_lines = uniquely_labelled_lines(pinned);
    let new_lines = uniquely_labelled_lines(selected);
    let mut unpaired: HashMap<&str, &str> = old_lines
        .iter()
        .map(|line| (line.label.as_str(), shown_text(line)))
        .collect();

    let mut different = Vec::new();
    let mut same = Vec::new();
    for line in &new_lines {
        let old = unpaired.remove(line.label.as_str());
        let new = shown_text(line);
        if old == Some(new) {
            same.push(line.clone());
        } else {
            different.push(change_line(line, old.unwrap_or(NO_VALUE), new));
        }
    }
    for line in &old_lines {
        if let Some(old) = unpaired.remove(line.label.as_str()) {
            different.push(change_line(line, old, NO_VALUE));
        }
    }

    let when = match pinned.instant(Field::Time) {
        Some(at) => format!("of {}", pinned.zone().format_short(at)),
        None => "without a time".into(),
    };
    Detail {
        sentence: format!("- is the pinned event {when}, and + is this one."),
        parts: vec![part("Different", different), part("The same", same)],
    }
}

/// Returns a line for every value of `event`. Repeated labels are numbered.
fn uniquely_labelled_lines(event: &Event) -> Vec<DetailLine> {
    let mut lines = Vec::new();
    let mut label_counts = HashMap::<String, usize>::default();
    // With an empty diff, `modified` is listed verbatim.
    for part in Detail::new(event, &Diff::default()).parts {
        for line in part.lines {
            let is_explanation = part.section == Some(Section::Consent) && line.field.is_none();
            if is_explanation {
                continue;
            }

            let mut label = qualified_label(part.section, &line.label);
            let count = label_counts.entry(label.clone()).or_default();
            *count += 1;
            if *count > 1 {
                label = format!("{label} #{count}");
            }
            lines.push(DetailLine { label, ..line });
        }
    }
    lines
}

/// Adds a prefix to a label that is ambiguous without the title of its part.
fn qualified_label(section: Option<Section>, label: &str) -> String {
    match section {
        Some(Section::Attributes) => format!("ca.{label}"),
        Some(Section::RecordPlace) => format!("record {label}"),
        Some(Section::RequestPlace) => format!("request {label}"),
        _ => label.into(),
    }
}

fn shown_text(line: &DetailLine) -> &str {
    match &line.value {
        DetailValue::Text(text)
        | DetailValue::Remark(text)
        | DetailValue::Change { new: text, .. } => text,
    }
}

fn change_line(line: &DetailLine, old: &str, new: &str) -> DetailLine {
    DetailLine {
        clipboard_text: format!("{old} → {new}"),
        value: DetailValue::Change {
            old: old.into(),
            new: new.into(),
        },
        ..line.clone()
    }
}

fn part(title: &'static str, lines: Vec<DetailLine>) -> DetailPart {
    DetailPart {
        title,
        lines,
        ..DetailPart::default()
    }
}
