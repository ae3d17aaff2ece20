//! Two events side by side, field by field.

use super::{Detail, DetailLine, DetailPart, DetailValue};
use crate::{
    consent::Diff,
    event::{Event, Field, Fields, Section},
};

const ABSENT: &str = "(none)";

/// Every value of an event, under a label that no other has.
fn values(event: &Event) -> Vec<DetailLine> {
    let mut values: Vec<DetailLine> = Vec::new();
    let mut seen = foldhash::HashMap::<String, usize>::default();
    // Without a diff, `modified` is listed as it came.
    for part in Detail::of(event, &Diff::default()).parts {
        for line in part
            .lines
            .into_iter()
            .filter(|line| line.field.is_some() || part.section != Some(Section::Consent))
        {
            let label = match part.section {
                Some(Section::Attributes) => format!("ca.{}", line.label),
                Some(Section::RecordPlace) => format!("record {}", line.label),
                Some(Section::RequestPlace) => format!("request {}", line.label),
                _ => line.label.clone(),
            };
            let uses = seen
                .entry(label.clone())
                .and_modify(|uses| *uses += 1)
                .or_insert(1);
            values.push(DetailLine {
                label: if *uses == 1 {
                    label
                } else {
                    format!("{label} #{uses}")
                },
                ..line
            });
        }
    }
    values
}

fn text_of(line: &DetailLine) -> String {
    match &line.value {
        DetailValue::Text(text)
        | DetailValue::Remark(text)
        | DetailValue::Change { new: text, .. } => text.clone(),
    }
}

/// What differs is shown as a change from `pinned` to `other`.
pub fn compare(pinned: &Event, other: &Event) -> Detail {
    let (old, new) = (values(pinned), values(other));
    let mut unpaired: foldhash::HashMap<&str, String> = old
        .iter()
        .map(|line| (&*line.label, text_of(line)))
        .collect();
    let (mut differing, mut same) = (Vec::new(), Vec::new());
    let change = |line: &DetailLine, old: String, new: String| DetailLine {
        plain: format!("{old} → {new}"),
        value: DetailValue::Change { old, new },
        ..line.clone()
    };
    for line in &new {
        match unpaired.remove(&*line.label) {
            Some(before) if before == text_of(line) => same.push(line.clone()),
            before => differing.push(change(line, before.unwrap_or(ABSENT.into()), text_of(line))),
        }
    }
    differing.extend(
        old.iter()
            .filter_map(|line| Some(change(line, unpaired.remove(&*line.label)?, ABSENT.into()))),
    );
    let when = pinned
        .instant(Field::Time)
        .map_or("without a time".into(), |at| {
            format!("of {}", pinned.zone().short(at))
        });
    let part = |title, lines| DetailPart {
        title,
        lines,
        ..DetailPart::default()
    };
    Detail {
        sentence: format!("- is the pinned event {when}, and + is this one."),
        parts: vec![part("Different", differing), part("The same", same)],
    }
}
