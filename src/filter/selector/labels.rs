//! Turns selected values into labels, and a label back into a filter term.
//!
//! A *label* is the text under which a value is counted. It is normalised, so that `2` and `deny` count as one state.
//! Where a selector covers several columns, an event's labels come from only one, so that it is not counted twice.

use super::{
    ColumnScope, Selector,
    scope::{is_at_or_below, is_non_blank},
};
use crate::{
    event::{Event, Field, Kind, State, country, json::Json},
    filter::{
        expr::{Filterable, field_tokens, first_non_blank_token},
        quoting::quote_value,
        rows::RowValue,
    },
    text::fold,
};
use std::borrow::Cow;

impl Selector {
    /// Returns the label for one scalar value.
    #[inline]
    pub fn label<'a>(&self, value: Json<'a>) -> Cow<'a, str> {
        let text = value.text();
        match self.kind {
            Some(Kind::State) => State::parse(&text).map_or(text, |state| state.name().into()),
            Some(Kind::Country) => country::code(&text).map_or(text, Cow::Borrowed),
            Some(Kind::Keyword | Kind::Boolean) => fold(&text).into_owned().into(),
            _ => text,
        }
    }

    /// Calls `visit` with the label of each value that is selected from `column`. An array has one for each element.
    #[inline]
    pub fn visit_labels(&self, column: Json<'_>, mut visit: impl FnMut(&str)) {
        // A test that never holds makes the searches visit every value.
        let mut visit_scalar = |scalar: Json<'_>| {
            visit(&self.label(scalar));
            false
        };
        self.any_value(column, &mut |value| value.any_scalar(&mut visit_scalar));
    }

    /// Returns the labels that `event` is counted under, and the documented field that they come from, if any.
    pub fn labels_in(&self, event: &Event) -> (Vec<String>, Option<Field>) {
        if let Some(readings) = self.alias_readings() {
            let (labels, _) = readings.literal.labels_in(event);
            if !labels.is_empty() {
                return (labels, None);
            }
            let (labels, _) = readings.documented.labels_in(event);
            return (labels, None);
        }

        let fields = self.scope.fields();
        let source = fields
            .iter()
            .copied()
            .find(|&field| event.get(field).is_some_and(is_non_blank));
        let field_to_read = source.or(fields.first().copied());

        let mut labels = Vec::new();
        for (slot, value) in event.values() {
            let is_read = match field_to_read {
                Some(field) => field.path() == &*slot.key,
                None => self.scope.covers(&slot.key),
            };
            if is_read {
                self.visit_labels(value, |label| labels.push(label.to_owned()));
            }
        }
        (labels, source)
    }

    /// Returns the filter term that matches exactly the events counted under `label`, which came from `source`.
    ///
    /// If `label` is `None`, the term matches the events that are counted as having no value.
    pub fn term_for(&self, label: Option<&str>, source: Option<Field>) -> String {
        let Some(label) = label else {
            return format!("-has:{}", self.name);
        };
        let value = quote_value(label);

        if let ColumnScope::AnyOf(fields) = &self.scope
            && let [first, _, ..] = fields[..]
        {
            let first_name = Self::from_field(first).name;
            // A later field supplies the label only in events that lack the first.
            if let Some(source) = source
                && source != first
            {
                return format!(
                    "({}={value} -has:{first_name})",
                    Self::from_field(source).name
                );
            }
            // Testing the second address too would match events that are counted under another label.
            if self.kind == Some(Kind::Address) {
                return format!("{first_name}={value}");
            }
        }
        format!("{}={value}", self.name)
    }
}

/// Calls `visit` with each label that `row` is counted under. They come from the first column that has any.
///
/// `visit` also receives the label's documented field, and whether the value [is irregular](Selector::is_irregular).
pub fn visit_row_labels(
    row: &impl Filterable,
    selector: &Selector,
    mut visit: impl FnMut(&str, Option<Field>, bool),
) {
    // Returns whether the column had any labels, which ends the search for a column.
    let mut visit_column = |field: Option<Field>, value: Json<'_>| {
        let is_irregular = selector.is_irregular(value);
        let mut has_labels = false;
        selector.visit_labels(value, |label| {
            has_labels = true;
            visit(label, field, is_irregular);
        });
        has_labels
    };

    match &selector.scope {
        ColumnScope::Computed(computed) => {
            let json = row.computed(*computed).to_json(row.zone());
            visit_column(None, Json::from_valid(&json));
        }
        // A row prints its times in RFC 3339, so they are counted in that form too.
        ColumnScope::AnyOf(fields)
            if selector.row_field.is_some_and(|field| field.kind.is_time()) =>
        {
            let json = RowValue::from_time_field(row, fields[0]).to_json(row.zone());
            visit_column(Some(fields[0]), Json::from_valid(&json));
        }
        ColumnScope::AnyOf(fields) => visit_until_labelled(row, fields, &mut visit_column),
        ColumnScope::FirstOf(fields) => {
            if let Some((field, token)) = first_non_blank_token(row, fields) {
                visit_column(Some(field), Json::from_valid(&token));
            }
        }
        ColumnScope::Alias(path, fields) => {
            if !row.any_column(|key| is_at_or_below(key, path), &mut visit_column) {
                visit_until_labelled(row, fields, &mut visit_column);
            }
        }
        ColumnScope::Path(_) | ColumnScope::Everything => {
            row.any_column(|key| selector.scope.covers(key), &mut visit_column);
        }
    }
}

/// Visits each of `fields` that `row` has, until `visit_column` returns `true`.
fn visit_until_labelled(
    row: &impl Filterable,
    fields: &[Field],
    visit_column: &mut impl FnMut(Option<Field>, Json<'_>) -> bool,
) {
    for (field, token) in field_tokens(row, fields) {
        if visit_column(Some(field), Json::from_valid(&token)) {
            return;
        }
    }
}
