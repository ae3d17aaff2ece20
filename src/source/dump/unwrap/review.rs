//! Corrects and checks an event whose *deciding values* are not [`plain`]. Those are the values that
//! say whose consent it is, what was decided and when.
//!
//! What an export has done to a value is undone where that is certain. Any value that still cannot be understood is an
//! error, because the event would otherwise drop out of a verdict unnoticed.

use crate::{
    event::{
        Action, Field, Kind, NullMarker, Outcome, State, is_consent_type,
        json::{self, Json, is_blank},
        plain,
    },
    source::dump::{
        columns::{
            cell::{CellProblem, CellReader, ParsedCell},
            header::fields_named,
        },
        repeated,
    },
};
use std::ops::Range;

const NO_DATA: &str =
    "this consent event has no `data` that can be read, so it says nothing of any consent";
const PRINTED_DATA: &str = "this consent event has no `data` that can be read, since the export has printed it as \
    text that is not JSON: export it as JSON, as with `to_json(data)`";

const NO_STATE: &str =
    "an event creates a consent but has no `consent_state`, so it counts as no grant";
const NO_TIME_REMARK: &str =
    "a consent event has no time, so it cannot be put in order and decides no consent";
const REPEAT_REMARK: &str =
    "a value that the export has repeated or put in a list was read as one value";
const MARKER_REMARK: &str = "a text such as \\N or NULL was read as a missing value";
const SPELLING_REMARK: &str =
    "an action, a result or a type in another spelling was read as Verify's word for it";
const OTHER_TIME_REMARK: &str =
    "an event without `time` was given the time in a field such as `_time` or `@timestamp`";
const APPLICATION_REMARK: &str = "an application's name looks like a marker for a missing value, but was read as a \
    name: if the consent is global, export the name as empty or null";

/// The depth of the most nested documented field, `geoip.location.lat`.
const MAX_FIELD_DEPTH: usize = 3;

/// A deciding value that cannot be understood.
pub struct ValueError {
    /// The field that has the value, or `None` if the error concerns the whole of `data`.
    pub field: Option<Field>,
    pub cause: String,
}

/// The result of reviewing one event.
#[derive(Default)]
pub struct Review {
    /// The event as it should be stored, if that differs from the input.
    pub corrected: Option<String>,
    pub errors: Vec<ValueError>,
    /// Notices about corrections and doubts that are not errors.
    pub remarks: Vec<&'static str>,
    pub missing_time: Option<MissingTime>,
}

/// The kind of an event that has no time at all.
#[derive(Clone, Copy, PartialEq)]
pub enum MissingTime {
    OfConsent,
    OfOtherType,
}

/// The value of a documented field.
struct FieldValue {
    field: Field,
    /// Its position in the event's text. It is empty for a value that is to be inserted there.
    span: Range<usize>,
    /// How deeply it is nested, from 1 at the top level. It is 0 if the value is an object with members.
    depth: usize,
    /// The value, with any corrections so far.
    json: String,
}

impl FieldValue {
    fn value(&self) -> Json<'_> {
        Json::from_valid(&self.json)
    }

    fn is_missing(&self) -> bool {
        is_blank(self.json.as_bytes())
    }
}

struct Reviewer<'a> {
    event: Json<'a>,
    /// In the order of the event's text.
    values: Vec<FieldValue>,
    review: Review,
}

/// Corrects and checks the values of an event. `cells` supplies the zone and the order of dates.
pub fn review(event: Json<'_>, cells: &CellReader) -> Review {
    let mut reviewer = Reviewer {
        event,
        values: Vec::new(),
        review: Review::default(),
    };
    reviewer.collect(event, "", 1);
    if plain::is_plain(|field| reviewer.raw_value(field)) {
        return reviewer.review;
    }

    reviewer.undo_repeats();
    reviewer.drop_null_markers();
    reviewer.normalise_spellings();

    // An event of another type decides no consent, so it is stored as it is.
    let event_type = reviewer
        .present_value(Field::EventType)
        .map(|value| value.text());
    if !is_consent_type(event_type.as_deref()) && !reviewer.has_several(Field::EventType) {
        let missing_time = reviewer
            .present_value(Field::Time)
            .is_none()
            .then_some(MissingTime::OfOtherType);
        return Review {
            missing_time,
            ..Review::default()
        };
    }

    reviewer.take_other_time(cells);
    reviewer.read_times(cells);
    reviewer.check();
    reviewer.finish()
}

impl Reviewer<'_> {
    /// Adds the documented fields in `object`, whose path is `prefix`, to `values`.
    fn collect(&mut self, object: Json<'_>, prefix: &str, depth: usize) {
        for (key, value) in object.members() {
            let path = format!("{prefix}{}", key.text().to_ascii_lowercase());
            if let Some(field) = Field::from_path(&path) {
                let start = value.raw().as_ptr().addr() - self.event.raw().as_ptr().addr();
                let span = start..start + value.raw().len();
                // The store treats an object's members as separate fields, so any other value takes precedence.
                let depth = if value.members().next().is_some() {
                    0
                } else {
                    depth
                };
                self.values.push(FieldValue {
                    field,
                    span,
                    depth,
                    json: value.raw().into(),
                });
            } else if value.is_object() && depth < MAX_FIELD_DEPTH {
                self.collect(value, &format!("{path}."), depth + 1);
            }
        }
    }

    /// Returns the index of the value of `field`. Of several, the most nested and then the last counts, as in the store.
    fn index_of(&self, field: Field) -> Option<usize> {
        let indices = (0..self.values.len()).filter(|&index| self.values[index].field == field);
        indices.max_by_key(|&index| self.values[index].depth)
    }

    fn raw_value(&self, field: Field) -> Option<&[u8]> {
        Some(self.values[self.index_of(field)?].json.as_bytes())
    }

    /// Returns the value of `field`, unless it is absent, null or empty.
    fn present_value(&self, field: Field) -> Option<Json<'_>> {
        let entry = &self.values[self.index_of(field)?];
        (!entry.is_missing()).then(|| entry.value())
    }

    /// Returns whether `field` has a list or an object.
    fn has_several(&self, field: Field) -> bool {
        self.present_value(field).is_some_and(Json::is_container)
    }

    /// Replaces each value for which `correction` returns JSON, and adds `remark` if there is one.
    fn correct(
        &mut self,
        remark: &'static str,
        correction: impl Fn(Field, Json<'_>) -> Option<String>,
    ) {
        for entry in &mut self.values {
            if let Some(json) = correction(entry.field, entry.value()) {
                entry.json = json;
                self.review.remarks.push(remark);
            }
        }
    }

    /// Replaces each value that an export has repeated or put in a list with a single copy.
    fn undo_repeats(&mut self) {
        let separator = self
            .values
            .iter()
            .find_map(|entry| repeated::find_separator(entry.field, &entry.value().text()));
        self.correct(REPEAT_REMARK, |field, value| {
            if value.is_array() {
                let only = repeated::only_element(value)?;
                (repeated::holds_one_value(field) || only.is_string()).then(|| only.raw().into())
            } else {
                repeated::repeated_value(&value.text(), separator?).map(json::quote)
            }
        });
    }

    /// Replaces the texts such as `NULL` that stand for a missing value with null.
    ///
    /// JSON has a null of its own, so a name is a marker only in a flat row, or if a time or a number has it too.
    fn drop_null_markers(&mut self) {
        let is_flat = self.values.iter().all(|entry| entry.depth <= 1);
        let mut markers: Vec<String> = Vec::new();
        for entry in &self.values {
            let cannot_be_name = (is_flat && !repeated::holds_one_value(entry.field))
                || matches!(
                    entry.field.kind(),
                    Kind::Milliseconds | Kind::Seconds | Kind::Number | Kind::State | Kind::Keyword
                );
            let value = entry.value();
            if cannot_be_name && value.is_string() && NullMarker::parse(&value.text()).is_some() {
                markers.push(value.text().into());
            }
        }

        self.correct(MARKER_REMARK, |field, value| {
            let text = value.text();
            let is_missing = is_flat && NullMarker::is_missing_in_row(Some(field), &text);
            let is_marker =
                value.is_string() && (is_missing || markers.iter().any(|marker| *marker == text));
            is_marker.then(|| "null".into())
        });

        if self
            .present_value(Field::Application)
            .is_some_and(|name| NullMarker::parse(&name.text()).is_some())
        {
            self.review.remarks.push(APPLICATION_REMARK);
        }
    }

    fn normalise_spellings(&mut self) {
        self.correct(SPELLING_REMARK, |field, value| {
            plain::usual_spelling(field, &value.text()).map(json::quote)
        });
    }

    /// Fills a missing time from a field such as `@timestamp`, by the rules for the names of a table's columns.
    fn take_other_time(&mut self, cells: &CellReader) {
        if self.present_value(Field::Time).is_some() {
            return;
        }
        let is_time = |(key, value): &(Json<'_>, Json<'_>)| {
            let name = key.text().to_ascii_lowercase();
            name.contains("time")
                && fields_named([&name]) == [Some(Field::Time)]
                && cells
                    .zone
                    .parse_field(&value.text(), Kind::Milliseconds)
                    .is_some()
        };
        let Some((_, other)) = self.event.members().find(is_time) else {
            return;
        };

        let json = other.raw().to_owned();
        match self.index_of(Field::Time) {
            Some(index) => self.values[index].json = json,
            None => self.values.insert(
                0,
                FieldValue {
                    field: Field::Time,
                    // Just after the opening brace.
                    span: 1..1,
                    depth: 1,
                    json,
                },
            ),
        }
        self.review.remarks.push(OTHER_TIME_REMARK);
    }

    /// Rewrites the times that only the rules for cells can read, such as a date in the order of `--date-order`.
    fn read_times(&mut self, cells: &CellReader) {
        for field in [Field::Time, Field::Start, Field::End] {
            let Some(index) = self.index_of(field) else {
                continue;
            };
            let entry = &self.values[index];
            let text = entry.value().text();
            let is_read = |text: &str| cells.zone.parse_field(text, field.kind()).is_some();
            if entry.is_missing() || entry.value().is_container() || is_read(&text) {
                continue;
            }
            match cells.clone().read(Some(field), &text) {
                ParsedCell {
                    json,
                    problem: None,
                } if is_read(&json) || json == "null" => self.values[index].json = json,
                ParsedCell { problem, .. } => self.add_error(
                    Some(field),
                    problem
                        .unwrap_or(CellProblem::NotATime)
                        .explain_field(field),
                ),
            }
        }
    }

    fn add_error(&mut self, field: Option<Field>, cause: String) {
        self.review.errors.push(ValueError { field, cause });
    }

    /// Adds an error or a remark for each deciding value that is still missing or not understood.
    fn check(&mut self) {
        if !plain::has_data(|field| self.raw_value(field)) {
            let is_printed = self
                .event
                .get("data")
                .is_some_and(|data| data.is_string() && data.text().contains(','));
            let cause = if is_printed { PRINTED_DATA } else { NO_DATA };
            self.add_error(None, cause.into());
            return;
        }

        if self.present_value(Field::Time).is_none() {
            self.review.missing_time = Some(MissingTime::OfConsent);
            self.review.remarks.push(NO_TIME_REMARK);
        }
        if plain::is_creation_without_state(|field| self.raw_value(field)) {
            // Verify may leave out any field, but an emptied one has been lost on the way.
            match self.raw_value(Field::State) {
                Some(_) => self.add_error(Some(Field::State), NO_STATE.into()),
                None => self.review.remarks.push(NO_STATE),
            }
        }

        for &field in Field::ALL {
            if let Some(cause) = self.find_error_in(field) {
                self.add_error(Some(field), cause);
            }
        }
    }

    /// Returns why the value of `field` cannot be understood, or `None` if it can or is missing.
    fn find_error_in(&self, field: Field) -> Option<String> {
        let value = self.present_value(field)?;
        let is_deciding = field.describes_record()
            || matches!(
                field,
                Field::Time | Field::Action | Field::Result | Field::EventType
            );
        if is_deciding && value.is_container() && repeated::holds_one_value(field) {
            return Some(CellProblem::SeveralValues.explain_field(field));
        }

        let text = value.text();
        let expected = match field {
            Field::State if State::parse(&text).is_none() => "1 to 5, or a name such as opt-out",
            Field::Action if Action::parse(&text).is_none() => "created, modified or deleted",
            Field::Result if Outcome::parse(&text).is_none() => "success or failure",
            _ => return None,
        };
        Some(format!(
            "the {} in `{}` is not understood, so this consent may be misjudged: it should be {expected}",
            field.spec().label,
            field.path()
        ))
    }

    /// Writes the corrected values into a copy of the event's text.
    fn finish(mut self) -> Review {
        let text = self.event.raw();
        let mut corrected = String::with_capacity(text.len());
        let mut copied = 0;
        for entry in &self.values {
            corrected.push_str(&text[copied..entry.span.start]);
            if entry.span.is_empty() {
                corrected.push_str(&format!("\"{}\":{},", entry.field.path(), entry.json));
            } else {
                corrected.push_str(&entry.json);
            }
            copied = entry.span.end;
        }
        corrected.push_str(&text[copied..]);

        self.review.corrected = (corrected != text).then_some(corrected);
        self.review
    }
}
