//! A closer look at an event whose deciding values are not [plain](crate::event::plain).
//!
//! What an export has done to a value is undone where that is certain. Any value that still cannot be understood is an
//! error, because the event would otherwise drop out of a verdict unnoticed.

use crate::{
    event::{
        Action, Field, Kind, NullMarker, Outcome, State, is_consent_type,
        json::{self, Json},
        plain,
    },
    source::dump::{
        repeated,
        table::{
            cell::{CellProblem, CellReader},
            header::fields_named,
        },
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

/// A deciding value that cannot be understood.
pub struct ValueError {
    pub field: Option<Field>,
    pub cause: String,
}

#[derive(Default)]
pub struct Review {
    /// The event as it should be stored, if that differs from how it came.
    pub mended: Option<String>,
    pub errors: Vec<ValueError>,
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
    /// Where it stands in the event's text.
    span: Range<usize>,
    depth: usize,
    json: String,
}

impl FieldValue {
    fn value(&self) -> Json<'_> {
        Json::scanned(&self.json)
    }

    fn is_missing(&self) -> bool {
        self.json == "null" || self.json == "\"\""
    }
}

struct Reviewer<'a> {
    event: Json<'a>,
    /// In the order of the event's text.
    values: Vec<FieldValue>,
    review: Review,
}

/// Mends and checks the values of an event. `cells` has the zone and the order of dates.
pub fn review(event: Json<'_>, cells: &CellReader) -> Review {
    let mut reviewer = Reviewer {
        event,
        values: Vec::new(),
        review: Review::default(),
    };
    reviewer.collect(event, "", 1);
    if plain::is_plain(|field| reviewer.token(field)) {
        return reviewer.review;
    }
    reviewer.undo_repeats();
    reviewer.drop_null_markers();
    reviewer.respell();
    let event_type = reviewer.given(Field::EventType).map(|value| value.text());
    if !is_consent_type(event_type.as_deref()) && !reviewer.has_several(Field::EventType) {
        let missing_time = reviewer
            .given(Field::Time)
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
    fn collect(&mut self, object: Json<'_>, prefix: &str, depth: usize) {
        for (key, value) in object.members() {
            let path = format!("{prefix}{}", key.text().to_ascii_lowercase());
            if let Some(field) = Field::at(&path) {
                let start = value.raw().as_ptr().addr() - self.event.raw().as_ptr().addr();
                let span = start..start + value.raw().len();
                // A layout takes an object's members for fields of their own, so any other value comes first.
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
            } else if value.is_object() && depth < 3 {
                self.collect(value, &format!("{path}."), depth + 1);
            }
        }
    }

    /// Of several values at one path, the most nested and then the last is the field, as in a layout.
    fn index_of(&self, field: Field) -> Option<usize> {
        let indices = (0..self.values.len()).filter(|&index| self.values[index].field == field);
        indices.max_by_key(|&index| self.values[index].depth)
    }

    fn token(&self, field: Field) -> Option<&[u8]> {
        Some(self.values[self.index_of(field)?].json.as_bytes())
    }

    fn given(&self, field: Field) -> Option<Json<'_>> {
        let own = &self.values[self.index_of(field)?];
        (!own.is_missing()).then(|| own.value())
    }

    fn has_several(&self, field: Field) -> bool {
        self.given(field).is_some_and(Json::is_container)
    }

    /// Replaces each value for which `mend` returns other JSON.
    fn mend(&mut self, remark: &'static str, mend: impl Fn(Field, Json<'_>) -> Option<String>) {
        for own in &mut self.values {
            if let Some(json) = mend(own.field, own.value()) {
                own.json = json;
                self.review.remarks.push(remark);
            }
        }
    }

    fn undo_repeats(&mut self) {
        let separator = self
            .values
            .iter()
            .find_map(|own| repeated::separator_in(own.field, &own.value().text()));
        self.mend(REPEAT_REMARK, |field, value| {
            if value.is_array() {
                let only = repeated::only_element(value)?;
                (repeated::holds_one_value(field) || only.is_string()).then(|| only.raw().into())
            } else {
                repeated::repeated_value(&value.text(), separator?).map(json::quote)
            }
        });
    }

    /// JSON has a null of its own, so a name is a marker only in a flat row, or if a time or a number has it too.
    fn drop_null_markers(&mut self) {
        let is_flat = self.values.iter().all(|own| own.depth <= 1);
        let cannot_be_name = |own: &&FieldValue| {
            (is_flat && !repeated::holds_one_value(own.field))
                || matches!(
                    own.field.kind(),
                    Kind::Milliseconds | Kind::Seconds | Kind::Number | Kind::State | Kind::Keyword
                )
        };
        let texts = self
            .values
            .iter()
            .filter(cannot_be_name)
            .filter(|own| own.value().is_string());
        let mut markers: Vec<String> = texts.map(|own| own.value().text().into()).collect();
        markers.retain(|text| NullMarker::parse(text).is_some());
        self.mend(MARKER_REMARK, |field, value| {
            let text = value.text();
            let is_missing = is_flat && NullMarker::is_missing_in_row(Some(field), &text);
            let is_marker =
                value.is_string() && (is_missing || markers.iter().any(|marker| *marker == text));
            is_marker.then(|| "null".into())
        });
        if self
            .given(Field::Application)
            .is_some_and(|name| NullMarker::parse(&name.text()).is_some())
        {
            self.review.remarks.push(APPLICATION_REMARK);
        }
    }

    fn respell(&mut self) {
        self.mend(SPELLING_REMARK, |field, value| {
            plain::usual_spelling(field, &value.text()).map(json::quote)
        });
    }

    /// Takes a SIEM's own field for the time, as a table's header would be taken.
    fn take_other_time(&mut self, cells: &CellReader) {
        if self.given(Field::Time).is_some() {
            return;
        }
        let is_time = |(key, value): &(Json<'_>, Json<'_>)| {
            let name = key.text().to_ascii_lowercase();
            name.contains("time")
                && fields_named([&name]) == [Some(Field::Time)]
                && cells.zone.read(&value.text(), Kind::Milliseconds).is_some()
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
            let own = &self.values[index];
            let text = own.value().text();
            let is_read = |text: &str| cells.zone.read(text, field.kind()).is_some();
            if own.is_missing() || own.value().is_container() || is_read(&text) {
                continue;
            }
            match cells.clone().read(Some(field), &text) {
                (json, None) if is_read(&json) || json == "null" => self.values[index].json = json,
                (_, doubt) => self.fail(
                    Some(field),
                    doubt.unwrap_or(CellProblem::NotATime).explain_field(field),
                ),
            }
        }
    }

    fn fail(&mut self, field: Option<Field>, cause: String) {
        self.review.errors.push(ValueError { field, cause });
    }

    fn check(&mut self) {
        if !plain::has_data(|field| self.token(field)) {
            let is_printed = self
                .event
                .get("data")
                .is_some_and(|data| data.is_string() && data.text().contains(','));
            return self.fail(None, if is_printed { PRINTED_DATA } else { NO_DATA }.into());
        }
        if self.given(Field::Time).is_none() {
            self.review.missing_time = Some(MissingTime::OfConsent);
            self.review.remarks.push(NO_TIME_REMARK);
        }
        if plain::is_creation_without_state(|field| self.token(field)) {
            // Verify may leave out any field, but an emptied one has been lost on the way.
            match self.token(Field::State) {
                Some(_) => self.fail(Some(Field::State), NO_STATE.into()),
                None => self.review.remarks.push(NO_STATE),
            }
        }
        for &field in Field::ALL {
            let Some(text) = self.given(field).map(Json::text) else {
                continue;
            };
            let decides = field.is_of_record()
                || matches!(
                    field,
                    Field::Time | Field::Action | Field::Result | Field::EventType
                );
            let expected = match field {
                _ if decides && self.has_several(field) && repeated::holds_one_value(field) => {
                    self.fail(Some(field), CellProblem::SeveralValues.explain_field(field));
                    continue;
                }
                Field::State if State::parse(&text).is_none() => {
                    "1 to 5, or a name such as opt-out"
                }
                Field::Action if Action::parse(&text).is_none() => "created, modified or deleted",
                Field::Result if Outcome::parse(&text).is_none() => "success or failure",
                _ => continue,
            };
            let cause = format!(
                "the {} in `{}` is not understood, so this consent may be misjudged: it should be {expected}",
                field.spec().label,
                field.path()
            );
            self.fail(Some(field), cause);
        }
    }

    fn finish(mut self) -> Review {
        let text = self.event.raw();
        let mut mended = String::with_capacity(text.len());
        let mut copied = 0;
        for own in &self.values {
            mended.push_str(&text[copied..own.span.start]);
            if own.span.is_empty() {
                mended.push_str(&format!("\"{}\":{},", own.field.path(), own.json));
            } else {
                mended.push_str(&own.json);
            }
            copied = own.span.end;
        }
        mended.push_str(&text[copied..]);
        self.review.mended = (mended != text).then_some(mended);
        self.review
    }
}
