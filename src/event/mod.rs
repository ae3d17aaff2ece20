//! What an event is: its fields, times, states, custom attributes and changes. Nothing here does input or output.
//!
//! An event is one JSON object from IBM Verify. A [`Field`] is a member that IBM documents, and a *token* is the JSON
//! text of one value. Values stay as tokens and are interpreted only on demand, so an event can always be written back
//! byte for byte. The [`Fields`] trait does that interpretation, both for a whole [`Event`] and for events in the
//! store.

pub mod attributes;
pub mod changes;
mod consent;
pub mod country;
mod field;
pub mod json;
pub mod layout;
mod names;
mod null_marker;
pub mod plain;
mod slot_map;
pub mod time;
pub mod tokenizer;

pub use consent::{Action, Actor, Outcome, RecordStatus, State, is_generic_performer};
pub use field::{Field, Kind, Section};
pub use names::FieldNames;
pub use null_marker::NullMarker;
pub use slot_map::SlotMap;

use json::Json;
use layout::{Layout, Slot};
use std::{borrow::Cow, ops::Range, sync::Arc};
use time::{Millis, Zone};

/// The `event_type` of consent events.
pub const CONSENT_TYPE: &str = "privacy_consent";

/// The capacity reserved for the JSON of one event, which is enough for most.
const TYPICAL_EVENT_BYTES: usize = 2048;

/// Returns whether an event with this `event_type` is a consent event. A missing or empty type counts as one.
pub fn is_consent_type(event_type: Option<&str>) -> bool {
    event_type
        .is_none_or(|name| name.is_empty() || consent::matches_keyword(name, "privacyconsent"))
}

/// Reads the documented fields of an event, wherever it is kept.
pub trait Fields {
    /// Returns the value as JSON text, or `None` if it is missing or null.
    fn token(&self, field: Field) -> Option<Cow<'_, str>>;

    /// Returns the zone for times that are written without an offset.
    fn zone(&self) -> &Zone;

    /// Returns the value as plain text, or `None` if it is missing, null or empty.
    fn text(&self, field: Field) -> Option<Cow<'_, str>> {
        let text = match self.token(field)? {
            Cow::Borrowed(token) => Json::from_valid(token).text(),
            Cow::Owned(token) => Cow::Owned(json::into_text(token)),
        };
        (!text.is_empty()).then_some(text)
    }

    /// Returns the text of the first of `fields` that has a value.
    fn first_text(&self, fields: &[Field]) -> Option<Cow<'_, str>> {
        fields.iter().find_map(|&field| self.text(field))
    }

    /// Returns the instant in a time field, or `None` if it is missing or unreadable.
    fn instant(&self, field: Field) -> Option<Millis> {
        self.zone().parse_field(&self.text(field)?, field.kind())
    }

    /// Returns the consent state, or `None` if it is missing or unrecognised.
    fn state(&self) -> Option<State> {
        State::parse(&self.text(Field::State)?)
    }

    /// Returns what was done to the consent, or `None` if that is missing or unrecognised.
    fn action(&self) -> Option<Action> {
        Action::parse(&self.text(Field::Action)?)
    }

    /// Returns whether the action succeeded, or `None` if the result is missing or unrecognised.
    fn outcome(&self) -> Option<Outcome> {
        Outcome::parse(&self.text(Field::Result)?)
    }

    /// Returns the kind of performer, or `None` if it is missing or unrecognised.
    fn actor(&self) -> Option<Actor> {
        Actor::parse(&self.text(Field::ActorType)?)
    }

    /// Returns whether this is a consent event. An event without a type counts as one.
    fn is_consent(&self) -> bool {
        is_consent_type(self.text(Field::EventType).as_deref())
    }

    /// Returns the username, or else the subject id.
    fn person(&self) -> Option<Cow<'_, str>> {
        self.first_text(&[Field::Username, Field::Subject])
    }

    /// Returns the purpose's name, or else the target, or else the purpose's id.
    fn purpose(&self) -> Option<Cow<'_, str>> {
        self.first_text(&[Field::PurposeName, Field::Target, Field::PurposeId])
    }

    /// Returns the state after the event: its state field, or else the last new state in `data.modified`.
    fn resulting_state(&self) -> Option<State> {
        if let Some(state) = self.state() {
            return Some(state);
        }
        let change = self
            .stated_changes()?
            .into_iter()
            .rfind(|change| change.field() == Some(Field::State))?;
        State::parse(&change.after().text())
    }

    /// Returns whether the event states the consent's whole period, so that a missing end means no expiry.
    ///
    /// That is so if it creates the consent, or has a purpose, a state and a start. Any other event is *sparse*: it may
    /// omit what did not change.
    fn states_whole_period(&self) -> bool {
        let has = |field| self.text(field).is_some();
        self.action() == Some(Action::Created)
            || (has(Field::State) && has(Field::Start) && self.purpose().is_some())
    }

    /// Returns the changes listed in `data.modified`, or `None` if that field is missing or unreadable.
    fn stated_changes(&self) -> Option<Vec<changes::Change>> {
        changes::decode(Json::from_valid(&self.token(Field::Modified)?))
    }
}

/// One whole event, assembled when it is to be shown or written. The store keeps only layouts and values.
#[derive(Debug, Clone)]
pub struct Event {
    raw: String,
    spans: Vec<Range<usize>>,
    layout: Arc<Layout>,
    zone: Zone,
}

impl Event {
    /// Builds an event of `layout`. `push_value` must append the JSON for the slot at the given index.
    pub fn assemble(
        layout: &Arc<Layout>,
        zone: &Zone,
        mut push_value: impl FnMut(usize, &mut String),
    ) -> Self {
        let mut raw = String::with_capacity(TYPICAL_EVENT_BYTES);
        let mut spans = Vec::with_capacity(layout.slots().len());
        layout.fill(&mut raw, |index, out| {
            let start = out.len();
            push_value(index, out);
            spans.push(start..out.len());
        });
        Self {
            raw,
            spans,
            layout: layout.clone(),
            zone: zone.clone(),
        }
    }

    /// Parses any JSON object as an event.
    #[cfg(test)]
    pub fn parse(text: &str, zone: &Zone) -> Option<Self> {
        let json = Json::parse(text).filter(|json| json.is_object())?;
        let (layout, spans) = FieldNames::default()
            .transaction(|names| Layout::from_event(json, names))
            .ok()?;
        Some(Self {
            raw: json.raw().into(),
            spans,
            layout: Arc::new(layout),
            zone: zone.clone(),
        })
    }

    /// Returns the event as one line of JSON.
    pub fn json(&self) -> Json<'_> {
        Json::from_valid(&self.raw)
    }

    /// Returns the event's keys and punctuation, which it shares with similar events.
    pub fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    /// Returns the byte range of each slot's value in the event's JSON.
    pub fn spans(&self) -> &[Range<usize>] {
        &self.spans
    }

    /// Returns the value in the slot at `index`, which must exist in the layout.
    pub fn value(&self, index: usize) -> Json<'_> {
        Json::from_valid(&self.raw[self.spans[index].clone()])
    }

    /// Returns every value in the order of the event, including nulls and undocumented fields.
    pub fn values(&self) -> impl Iterator<Item = (&Slot, Json<'_>)> {
        self.layout
            .slots()
            .iter()
            .enumerate()
            .map(|(index, slot)| (&**slot, self.value(index)))
    }

    /// Returns the value of `field`, even if it is null. Returns `None` if the event lacks the field.
    pub fn get(&self, field: Field) -> Option<Json<'_>> {
        self.layout.slot_index(field).map(|index| self.value(index))
    }

    /// Returns a copy in which each value is replaced by the JSON that `replacement` returns, or kept for `None`.
    pub fn map_values(
        &self,
        mut replacement: impl FnMut(&Slot, Json<'_>) -> Option<String>,
    ) -> Self {
        Self::assemble(&self.layout, &self.zone, |index, out| {
            let value = self.value(index);
            let replaced = replacement(&self.layout.slots()[index], value);
            out.push_str(replaced.as_deref().unwrap_or(value.raw()));
        })
    }
}

impl Fields for Event {
    fn token(&self, field: Field) -> Option<Cow<'_, str>> {
        self.get(field)
            .filter(|value| !value.is_null())
            .map(|value| Cow::Borrowed(value.raw()))
    }

    fn zone(&self) -> &Zone {
        &self.zone
    }
}
