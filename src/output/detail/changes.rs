//! The "Changes" part of the detail view.
//!
//! An event lists its changes in its `modified` field. If it does not, they are derived by comparing
//! it with the previous event of the same consent. The part's note explains which applies.

use super::{
    DetailLine, DetailPart, DetailValue, EMPTY_VALUE, NO_VALUE, line, value::format_value,
};
use crate::{
    consent::{Diff, DiffSource},
    event::{Action, Event, Field, Fields, Outcome, Section, changes::Change, time::Zone},
    filter::{Selector, quote_value},
};

/// One row of a diff, formatted.
struct FormattedChange {
    label: String,
    /// The name by which a filter refers to the changed field.
    filter_name: String,
    field: Option<Field>,
    old: String,
    new: String,
}

impl FormattedChange {
    fn for_field(field: Field, change: &Change, zone: &Zone) -> Self {
        Self {
            label: field.spec().label.into(),
            filter_name: Selector::from_field(field).name,
            field: Some(field),
            old: or_placeholder(format_value(Some(field), change.before(), zone)),
            new: or_placeholder(format_value(Some(field), change.after(), zone)),
        }
    }

    /// Formats a change of a custom attribute or of an undocumented field.
    fn for_name(name: String, change: &Change, zone: &Zone) -> Self {
        Self {
            label: name.clone(),
            filter_name: name,
            field: None,
            old: or_placeholder(format_value(None, change.before(), zone)),
            new: or_placeholder(format_value(None, change.after(), zone)),
        }
    }

    fn into_line(self, diff: &Diff) -> DetailLine {
        let Self {
            label,
            filter_name,
            field,
            old,
            new,
        } = self;
        let term = is_from_modified(diff).then(|| format!("changed={}", quote_value(&filter_name)));
        DetailLine {
            label,
            clipboard_text: format!("{old} → {new}"),
            value: DetailValue::Change { old, new },
            field,
            term,
        }
    }
}

fn or_placeholder(text: Option<String>) -> String {
    match text {
        None => NO_VALUE.into(),
        Some(text) if text.is_empty() => EMPTY_VALUE.into(),
        Some(text) => text,
    }
}

fn is_from_modified(diff: &Diff) -> bool {
    diff.source == Some(DiffSource::Modified)
}

/// Formats `changes`, with a separate row for each custom attribute.
fn format_changes(changes: &[Change], zone: &Zone) -> Vec<FormattedChange> {
    let mut rows = Vec::new();
    for change in changes {
        if let Some(attributes) = change.attribute_changes()
            && !attributes.is_empty()
        {
            for attribute in &attributes {
                let name = format!("ca.{}", attribute.name);
                rows.push(FormattedChange::for_name(name, attribute, zone));
            }
        } else if let Some(field) = change.field() {
            rows.push(FormattedChange::for_field(field, change, zone));
        } else {
            rows.push(FormattedChange::for_name(change.name.clone(), change, zone));
        }
    }
    rows
}

/// Returns the part that shows `diff`, the changes of `event`. It may have no lines and no note.
pub fn changes_part(event: &Event, diff: &Diff) -> DetailPart {
    let mut lines: Vec<DetailLine> = format_changes(&diff.changes, event.zone())
        .into_iter()
        .map(|change| change.into_line(diff))
        .collect();

    // A `modified` that could not be decoded, or that lists nothing, still appears verbatim.
    if lines.is_empty() || !is_from_modified(diff) {
        for (slot, value) in event.values() {
            if slot.field == Some(Field::Modified) {
                lines.push(line::for_value(slot, value, event));
            }
        }
    }

    DetailPart {
        title: "Changes",
        section: Some(Section::Changes),
        note: note(event, diff),
        lines,
    }
}

/// Explains where the changes come from, or why there are none, unless that is obvious.
fn note(event: &Event, diff: &Diff) -> Option<String> {
    let has_changes = !diff.changes.is_empty();
    if let Some(DiffSource::History(compared_with)) = diff.source {
        let suffix = if has_changes { "" } else { "; nothing differs" };
        return Some(format!(
            "derived from history: compared with the event of {}{suffix}",
            event.zone().format_short(compared_with)
        ));
    }

    if diff.source.is_none() && event.text(Field::Modified).is_some() {
        Some("in no known layout, so shown as it came".into())
    } else if !has_changes && event.action() == Some(Action::Modified) {
        Some("the event does not say, and no earlier event of this consent is loaded".into())
    } else if has_changes && event.outcome() == Some(Outcome::Failure) {
        Some("attempted; the event failed".into())
    } else {
        None
    }
}
