//! Turns one value of an event into lines of the detail view.
//!
//! Most values make one line. A string that holds JSON is expanded to a line for each value inside.

use super::{DetailLine, DetailValue, EMPTY_VALUE, value::format_value};
use crate::{
    event::{Event, Field, Fields, attributes::Attribute, json::Json, layout::Slot},
    filter::{Selector, quote_value},
    text,
};

/// JSON is expanded only this deep, since a label would soon be longer than the screen is wide.
const MAX_EXPANDED_DEPTH: usize = 8;

/// Longer keys are shortened in the labels of expanded JSON.
const MAX_KEY_WIDTH: usize = 80;

/// `[]` and `{}` consist of this many tokens.
const EMPTY_CONTAINER_TOKENS: usize = 2;

/// Returns the line for `value`, which `event` holds in the column `slot`.
pub(super) fn for_value(slot: &Slot, value: Json<'_>, event: &Event) -> DetailLine {
    let label = slot.field.map_or(&*slot.path, |field| field.spec().label);
    let has_invalid_time = slot
        .field
        .is_some_and(|field| field.kind().is_time() && is_invalid_time(event, field));
    if has_invalid_time {
        return DetailLine {
            label: label.into(),
            value: DetailValue::Text(format!("{} (not a time)", value.text())),
            field: slot.field,
            term: None,
            clipboard_text: value.text().into(),
        };
    }

    let selector = slot.field.map_or_else(
        || Selector::from_column_key(&slot.key),
        Selector::from_field,
    );
    DetailLine {
        label: label.into(),
        value: text_or_placeholder(format_value(slot.field, value, event.zone())),
        field: slot.field,
        term: Some(filter_term(&selector, value)),
        clipboard_text: value.text().into(),
    }
}

/// Returns the line for one custom attribute of `event`.
pub(super) fn for_attribute(attribute: &Attribute, event: &Event) -> DetailLine {
    let selector = Selector::from_name(&format!("ca.{}", attribute.name));
    let value = attribute.value();
    DetailLine {
        label: attribute.name.clone(),
        value: text_or_placeholder(format_value(None, value, event.zone())),
        field: Some(Field::Attributes),
        term: Some(filter_term(&selector, value)),
        clipboard_text: value.text().into(),
    }
}

/// Returns a line that holds an explanation, and no value of the event.
pub(super) fn remark(label: &str, text: &str, filter_term: Option<&str>) -> DetailLine {
    DetailLine {
        label: label.into(),
        value: DetailValue::Remark(text.into()),
        field: None,
        term: filter_term.map(String::from),
        clipboard_text: text.into(),
    }
}

/// Returns whether `field` has text that does not parse as a time.
pub(super) fn is_invalid_time(event: &Event, field: Field) -> bool {
    event.text(field).is_some() && event.instant(field).is_none()
}

/// If `value` is a string that holds JSON, returns a line for each value inside, labelled by its
/// path. Otherwise returns just `line`, which is the line for the whole value.
pub(super) fn expand_json(line: DetailLine, value: Json<'_>) -> Vec<DetailLine> {
    let holds_json = value.is_string()
        && value.with_decoded(|inner| {
            inner.is_container() && inner.tokens().count() > EMPTY_CONTAINER_TOKENS
        });
    if !holds_json {
        return vec![line];
    }

    let mut lines = Vec::new();
    push_leaves(&mut lines, line.field, line.label, value, 0);
    lines
}

/// Appends a line for each value nested in `value`, or one for `value` itself if there is none.
fn push_leaves(
    lines: &mut Vec<DetailLine>,
    field: Option<Field>,
    label: String,
    value: Json<'_>,
    depth: usize,
) {
    let count_before = lines.len();
    if depth < MAX_EXPANDED_DEPTH {
        value.with_decoded(|inner| push_children(lines, field, &label, inner, depth + 1));
    }
    if lines.len() == count_before {
        lines.push(for_leaf(field, label, value));
    }
}

fn push_children(
    lines: &mut Vec<DetailLine>,
    field: Option<Field>,
    parent_label: &str,
    parent: Json<'_>,
    depth: usize,
) {
    for (key, member) in parent.members() {
        let label = format!("{parent_label}.{}", text::fit(&key.text(), MAX_KEY_WIDTH));
        push_leaves(lines, field, label, member, depth);
    }
    for (index, element) in parent.elements().enumerate() {
        let label = format!("{parent_label}.{}", index + 1);
        push_leaves(lines, field, label, element, depth);
    }
}

fn for_leaf(field: Option<Field>, label: String, value: Json<'_>) -> DetailLine {
    let text = (!value.is_null()).then(|| value.text().into_owned());
    let term = text
        .as_deref()
        .filter(|text| !text.is_empty())
        .map(quote_value);
    DetailLine {
        label,
        value: text_or_placeholder(text),
        field,
        term,
        clipboard_text: value.text().into(),
    }
}

/// `None` stands for a JSON null.
fn text_or_placeholder(text: Option<String>) -> DetailValue {
    match text {
        None => DetailValue::Remark("(null)".into()),
        Some(text) if text.is_empty() => DetailValue::Remark(EMPTY_VALUE.into()),
        Some(text) => DetailValue::Text(text),
    }
}

/// Returns the filter term that selects events in which `selector` has `value`.
fn filter_term(selector: &Selector, value: Json<'_>) -> String {
    if value.is_container() {
        return format!("has:{}", selector.name);
    }
    let label = (!value.is_null()).then(|| selector.label(value));
    selector.term_for(label.as_deref(), None)
}
