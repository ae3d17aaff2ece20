//! Replaces personal data with pseudonyms. The key lives for one run, so a person reads as one
//! within it, and nothing can be matched across runs.

use crate::{
    consent::Diff,
    event::{
        Event, Field, Fields, Kind,
        attributes::{self, Attribute},
        changes::{self, Change},
        json::{self, Json},
        names_nobody,
    },
    filter::{
        ColumnScope, Filter, Original, Predicate, Privacy, RowField, RowValue, Selector, Unmask,
        ValueSource,
    },
    findings::Message,
    store::ValueCount,
    text::{fold, same_folded},
};
use foldhash::HashMap;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use std::{
    borrow::Cow,
    sync::{Arc, Mutex},
};

/// The most pseudonyms that a filter can look up; a large export would otherwise keep them all.
const MAX_REMEMBERED: usize = 500_000;

/// The pseudonym of a pattern starts with this, so that its stars still stand for any text.
const WILDCARD: &str = "wildcard";

/// A list or an object may hold anything, so it is masked even in a field that is not personal.
fn word_for_container(text: &str) -> Option<&'static str> {
    Json::parse(text)
        .is_some_and(Json::is_container)
        .then_some("value")
}

/// Returns the catalogue's entry if `selector` names a computed value.
fn computed_field(selector: &Selector) -> Option<&'static RowField> {
    selector
        .row_field
        .filter(|field| matches!(field.source, ValueSource::Computed(_)))
}

pub struct Mask {
    keyed: Hmac<Sha256>,
    /// In events of other types, `target` is often a person.
    hides_target: bool,
    /// What each pseudonym stands for, newer and older.
    originals: Mutex<[HashMap<String, String>; 2]>,
}

impl Mask {
    pub fn new(has_other_types: bool) -> anyhow::Result<Arc<Self>> {
        let mut key = [0; 32];
        getrandom::fill(&mut key)
            .map_err(|error| anyhow::anyhow!("cannot make a key for masking: {error}"))?;
        Ok(Arc::new(Self {
            keyed: Hmac::new_from_slice(&key)?,
            hides_target: has_other_types,
            originals: Mutex::default(),
        }))
    }

    fn pseudonym(&self, word: &str, text: &str) -> String {
        if text.is_empty() {
            return String::new();
        }
        let digest = self
            .keyed
            .clone()
            .chain_update(fold(text).as_bytes())
            .finalize()
            .into_bytes();
        let pseudonym = format!(
            "{word}-{:012x}",
            digest[..6]
                .iter()
                .fold(0_u64, |number, &byte| number << 8 | u64::from(byte))
        );
        if let Ok(mut originals) = self.originals.lock() {
            if originals[0].len() >= MAX_REMEMBERED {
                originals[1] = std::mem::take(&mut originals[0]);
            }
            originals[0]
                .entry(pseudonym.clone())
                .or_insert_with(|| text.into());
        }
        pseudonym
    }

    /// Lets a filter take pseudonyms for the values that they stand for.
    pub fn unmask(self: &Arc<Self>) -> Unmask {
        let mask = self.clone();
        Arc::new(move |pseudonym| {
            let pseudonym = fold(pseudonym);
            let text = mask
                .originals
                .lock()
                .ok()?
                .iter()
                .find_map(|originals| originals.get(&*pseudonym).cloned())?;
            Some(Original {
                text,
                is_wildcard: pseudonym.starts_with(WILDCARD),
            })
        })
    }

    /// The word for pseudonyms of a field, if it needs them. What is unknown may be personal.
    fn word(&self, field: Option<Field>) -> Option<&'static str> {
        match field {
            Some(Field::Target) if self.hides_target => Some("value"),
            Some(field) => field.spec().personal,
            None => Some("value"),
        }
    }

    /// As [`Mask::word`], for one value: a list or an object may hold anything.
    fn word_for(&self, field: Option<Field>, text: &str) -> Option<&'static str> {
        match field {
            Some(Field::Performer) if names_nobody(text) => None,
            _ => self.word(field).or_else(|| word_for_container(text)),
        }
    }

    /// As [`Mask::word_for`], for a value that a row has computed.
    fn word_for_computed(&self, field: &RowField, text: &str) -> Option<&'static str> {
        match field.privacy {
            Privacy::Public => word_for_container(text),
            Privacy::Like(event_field) => self.word_for(Some(event_field), text),
            Privacy::Sentence => None,
        }
    }

    fn event(&self, event: &Event) -> Event {
        // One who acts under their username must still read as the subject.
        let is_username = |value: Json<'_>| {
            event
                .text(Field::Username)
                .is_some_and(|name| same_folded(&name, &fold(&value.text())))
        };
        event.replacing(|slot, value| match slot.field {
            Some(Field::Performer) if is_username(value) => {
                self.value(Some(Field::Username), value)
            }
            field => self.value(field, value),
        })
    }

    fn value(&self, field: Option<Field>, value: Json<'_>) -> Option<String> {
        let decoded = match field.map(Field::kind) {
            _ if value.is_null() || value.raw() == "\"\"" => return None,
            Some(Kind::Attributes) => attributes::decode(value).map(|list| {
                attributes::encode(
                    &list
                        .iter()
                        .map(|one| self.attribute(one))
                        .collect::<Vec<_>>(),
                )
            }),
            Some(Kind::Changes) => changes::decode(value).map(|list| {
                changes::encode(
                    &list.iter().map(|one| self.change(one)).collect::<Vec<_>>(),
                    "name",
                )
            }),
            _ => None,
        };
        match decoded {
            Some(list) => Some(if value.is_string() {
                json::quote(&list)
            } else {
                list
            }),
            None => self
                .word_for(field, &value.text())
                .map(|word| json::quote(&self.pseudonym(word, &value.text()))),
        }
    }

    fn attribute(&self, attribute: &Attribute) -> Attribute {
        self.value(None, attribute.value()).map_or_else(
            || attribute.clone(),
            |masked| Attribute::new(&attribute.name, Json::scanned(&masked)),
        )
    }

    fn change(&self, change: &Change) -> Change {
        // A change of `modified` itself is nothing that IBM documents, and could nest without end.
        let field = change.field().filter(|field| field.kind() != Kind::Changes);
        let [old, new] = [change.before(), change.after()].map(|value| {
            self.value(field, value)
                .unwrap_or_else(|| value.raw().into())
        });
        Change::between(
            &change.name,
            Some(Json::scanned(&old)),
            Some(Json::scanned(&new)),
        )
    }
}

/// Whether personal data is masked. Everything that is shown or written goes through it.
#[derive(Clone, Default)]
pub struct Masking(Option<Arc<Mask>>);

impl Masking {
    pub fn new(mask: &Arc<Mask>, is_masking: bool) -> Self {
        Self(is_masking.then(|| mask.clone()))
    }

    pub fn is_on(&self) -> bool {
        self.0.is_some()
    }

    pub fn event(&self, event: Event) -> Event {
        match &self.0 {
            Some(mask) => mask.event(&event),
            None => event,
        }
    }

    pub fn diff(&self, diff: Diff) -> Diff {
        match &self.0 {
            Some(mask) => Diff {
                changes: diff
                    .changes
                    .iter()
                    .map(|change| mask.change(change))
                    .collect(),
                ..diff
            },
            None => diff,
        }
    }

    fn by_word<'a>(
        &self,
        word: impl Fn(&Mask) -> Option<&'static str>,
        text: &'a str,
    ) -> Cow<'a, str> {
        self.0
            .as_ref()
            .and_then(|mask| Some(mask.pseudonym(word(mask)?, text).into()))
            .unwrap_or(text.into())
    }

    pub fn text<'a>(&self, field: Field, text: &'a str) -> Cow<'a, str> {
        self.by_word(|mask| mask.word_for(Some(field), text), text)
    }

    /// Masks a value of which nothing is known, such as a cell of the user's list.
    pub fn unknown<'a>(&self, text: &'a str) -> Cow<'a, str> {
        self.by_word(|mask| mask.word(None), text)
    }

    /// Masks the text in a row's value, as a value of `source` or else as a computed one.
    pub fn row_value<'a>(
        &self,
        field: &RowField,
        source: Option<Field>,
        value: RowValue<'a>,
    ) -> RowValue<'a> {
        let masked = |text: &str| -> Cow<'a, str> {
            let masked = match source {
                Some(source) => self.text(source, text),
                None => self.by_word(|mask| mask.word_for_computed(field, text), text),
            };
            masked.into_owned().into()
        };
        match value {
            RowValue::Text(text) => RowValue::Text(masked(&text)),
            RowValue::Token(token) => RowValue::Text(masked(&Json::scanned(&token).text())),
            RowValue::List(items) => {
                RowValue::List(items.iter().map(|item| masked(item)).collect())
            }
            other => other,
        }
    }

    /// A value of `selector` that the user has typed.
    fn typed<'a>(&self, selector: &Selector, text: &'a str) -> Cow<'a, str> {
        match computed_field(selector) {
            Some(field) if field.privacy == Privacy::Sentence => {
                self.by_word(|_| Some("text"), text)
            }
            Some(field) => self.by_word(|mask| mask.word_for_computed(field, text), text),
            None if selector.reads_changed_names() => text.into(),
            None => self.by_word(|mask| mask.word_for(selector.field(), text), text),
        }
    }

    /// The value that `selector` has counted.
    pub fn label<'a>(&self, selector: &Selector, count: &'a ValueCount) -> Option<Cow<'a, str>> {
        let label = count.label.as_deref()?;
        if let Some(field) = computed_field(selector) {
            return Some(self.by_word(|mask| mask.word_for_computed(field, label), label));
        }
        let shown = match count.source {
            Some(source) if selector.row_field.is_some() => self.text(source, label),
            _ => self.typed(selector, label),
        };
        Some(match shown {
            Cow::Borrowed(shown) if count.is_irregular => self.unknown(shown),
            shown => shown,
        })
    }

    /// Text that no pseudonym can stand for, such as a note or a damaged record.
    pub fn free_text<'a>(&self, text: &'a str) -> &'a str {
        if self.is_on() && !text.is_empty() {
            "(hidden while masking)"
        } else {
            text
        }
    }

    pub fn message(&self, message: &Message) -> String {
        message
            .parts()
            .map(|(field, text)| field.map_or(text.into(), |field| self.text(field, text)))
            .collect()
    }

    /// The filter's text with pseudonyms for whatever may be personal. It means the same.
    pub fn filter(&self, filter: &Filter) -> String {
        self.part_of_filter(filter, 0..filter.text.len())
    }

    /// Whether the filter has a value that is masked, or the pseudonym of one.
    pub fn hides_any_of(&self, filter: &Filter) -> bool {
        let is_pseudonym = |(value, span): &(String, std::ops::Range<usize>)| {
            let typed = filter.text.get(span.clone()).unwrap_or_default();
            typed != value
                && self
                    .0
                    .as_ref()
                    .is_some_and(|mask| mask.unmask()(typed).is_some())
        };
        self.filter(filter) != filter.text
            || filter
                .terms()
                .iter()
                .any(|(term, _)| term.value.as_ref().is_some_and(is_pseudonym))
    }

    /// As [`Masking::filter`], for some bytes of the text that hold whole terms.
    pub fn part_of_filter(&self, filter: &Filter, part: std::ops::Range<usize>) -> String {
        let mut text = filter.text[..part.end].to_owned();
        for (term, _) in filter.terms().into_iter().rev() {
            let Some((value, span)) = term
                .value
                .as_ref()
                .filter(|(_, span)| part.contains(&span.start))
            else {
                continue;
            };
            let masked = match term.selector.scope {
                _ if matches!(term.predicate, Predicate::Wildcard { .. }) => self.by_word(
                    |_| (self.typed(&term.selector, value) != *value).then_some(WILDCARD),
                    value,
                ),
                ColumnScope::Everything => self.by_word(|_| Some("text"), value),
                // A part of a name must not read as another person.
                _ if matches!(
                    term.predicate,
                    Predicate::Contains(_) | Predicate::Fuzzy(_) | Predicate::Pattern(..)
                ) =>
                {
                    let is_masked = self.typed(&term.selector, value) != *value;
                    self.by_word(|_| is_masked.then_some("text"), value)
                }
                // A pseudonym that was typed stays one, whatever its field.
                _ if filter
                    .text
                    .get(span.clone())
                    .is_some_and(|typed| typed.starts_with("value-")) =>
                {
                    continue;
                }
                _ => self.typed(&term.selector, value),
            };
            if masked != *value {
                text.replace_range(span.clone(), &masked);
            }
        }
        text.split_off(part.start)
    }
}
