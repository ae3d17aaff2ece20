//! Replaces personal data with pseudonyms such as `user-3fa9c2d41b07`.
//!
//! A pseudonym is a prefix, which shows the kind of value, and a keyed hash. The key lives for one
//! run. A person therefore has the same pseudonym throughout a run, and nothing can be matched
//! across runs.
//!
//! [`Mask`] holds the key, and [`Masking`] is the switch that all output goes through. This file
//! masks single values, `event` masks whole events, and `filter` masks the text of a filter.

mod event;
mod filter;
mod pseudonym;

pub use pseudonym::Mask;

use crate::{
    event::{Field, json::Json},
    filter::{Privacy, RowField, RowValue, Selector, ValueSource},
    findings::Message,
    store::ValueCount,
};
use pseudonym::{TEXT_PREFIX, VALUE_PREFIX};
use std::{borrow::Cow, sync::Arc};

/// Masks personal data if masking is on, and returns it unchanged otherwise.
///
/// Everything that is shown or written goes through it. The default is off.
#[derive(Clone, Default)]
pub struct Masking {
    /// This is `None` while masking is off.
    mask: Option<Arc<Mask>>,
}

impl Masking {
    /// Returns a masking that uses `mask` if `is_on`, and otherwise changes nothing.
    pub fn new(mask: &Arc<Mask>, is_on: bool) -> Self {
        Self {
            mask: is_on.then(|| Arc::clone(mask)),
        }
    }

    /// Returns whether personal data is replaced.
    pub fn is_on(&self) -> bool {
        self.mask.is_some()
    }

    /// Masks `text` as a value of `field`. It is unchanged if the field is not personal.
    pub fn text<'a>(&self, field: Field, text: &'a str) -> Cow<'a, str> {
        self.field_value(Some(field), text)
    }

    /// Masks a value that could be anything, such as a cell of the user's list.
    pub fn unclassified_text<'a>(&self, text: &'a str) -> Cow<'a, str> {
        self.pseudonymize(VALUE_PREFIX, text)
    }

    /// Hides text that no pseudonym can stand for, such as a note or a damaged record.
    pub fn free_text<'a>(&self, text: &'a str) -> &'a str {
        if self.is_on() && !text.is_empty() {
            "(hidden while masking)"
        } else {
            text
        }
    }

    /// Formats the message of a finding, and masks the parts of it that come from events.
    pub fn message(&self, message: &Message) -> String {
        message
            .parts()
            .map(|(field, text)| match field {
                Some(field) => self.text(field, text),
                None => text.into(),
            })
            .collect()
    }

    /// Masks the text in the value that a row has for `field`.
    ///
    /// `source` is the event field that the value was read from, or `None` if the row computed it.
    pub fn row_value<'a>(
        &self,
        field: &RowField,
        source: Option<Field>,
        value: RowValue<'a>,
    ) -> RowValue<'a> {
        let mask_text = |text: &str| -> Cow<'a, str> {
            let masked = match source {
                Some(source) => self.text(source, text),
                None => self.computed_value(field, text),
            };
            masked.into_owned().into()
        };
        match value {
            RowValue::Text(text) => RowValue::Text(mask_text(&text)),
            RowValue::Token(token) => RowValue::Text(mask_text(&Json::from_valid(&token).text())),
            RowValue::List(items) => {
                RowValue::List(items.iter().map(|item| mask_text(item)).collect())
            }
            other => other,
        }
    }

    /// Masks the label of a counted value of `selector`. Returns `None` if the value is missing.
    pub fn label<'a>(&self, selector: &Selector, count: &'a ValueCount) -> Option<Cow<'a, str>> {
        let label = count.label.as_deref()?;
        if let Some(field) = computed_field(selector) {
            return Some(self.computed_value(field, label));
        }

        let masked = match count.source {
            Some(source) if selector.row_field.is_some() => self.text(source, label),
            _ => self.selector_value(selector, label),
        };
        let is_unchanged = matches!(masked, Cow::Borrowed(_));
        if is_unchanged && count.is_irregular {
            Some(self.unclassified_text(label))
        } else {
            Some(masked)
        }
    }

    /// Masks a value of `selector`, such as one that the user has typed in a filter.
    fn selector_value<'a>(&self, selector: &Selector, text: &'a str) -> Cow<'a, str> {
        match computed_field(selector) {
            Some(field) if field.privacy == Privacy::Sentence => {
                self.pseudonymize(TEXT_PREFIX, text)
            }
            Some(field) => self.computed_value(field, text),
            None if selector.reads_changed_names() => text.into(),
            None => self.field_value(selector.field(), text),
        }
    }

    /// Masks a value of an event's field. `None` stands for an undocumented field.
    fn field_value<'a>(&self, field: Option<Field>, text: &'a str) -> Cow<'a, str> {
        if let Some(mask) = &self.mask
            && let Some(prefix) = mask.prefix_for_value(field, text)
        {
            return mask.pseudonym(prefix, text).into();
        }
        text.into()
    }

    /// Masks a value that a row has computed.
    fn computed_value<'a>(&self, field: &RowField, text: &'a str) -> Cow<'a, str> {
        if let Some(mask) = &self.mask
            && let Some(prefix) = mask.prefix_for_computed(field, text)
        {
            return mask.pseudonym(prefix, text).into();
        }
        text.into()
    }

    /// Replaces `text` with a pseudonym whenever masking is on, whatever it holds.
    fn pseudonymize<'a>(&self, prefix: &str, text: &'a str) -> Cow<'a, str> {
        match &self.mask {
            Some(mask) => mask.pseudonym(prefix, text).into(),
            None => text.into(),
        }
    }
}

/// Returns the field's definition if `selector` names a value that rows compute.
fn computed_field(selector: &Selector) -> Option<&'static RowField> {
    selector
        .row_field
        .filter(|field| matches!(field.source, ValueSource::Computed(_)))
}
