//! What an event is: its fields, times, states, custom attributes and changes. No input or output.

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
mod rfc3339;
mod slot_map;
pub mod time;
pub mod tokenizer;

pub use consent::{Action, Actor, Outcome, RecordStatus, State, names_nobody};
pub use field::{Field, Kind, Section};
pub use names::FieldNames;
pub use null_marker::NullMarker;
pub use slot_map::SlotMap;

use json::Json;
use layout::{Layout, Slot};
use std::{borrow::Cow, ops::Range, sync::Arc};
use time::{Millis, Zone};

pub const CONSENT_TYPE: &str = "privacy_consent";

/// Whether an `event_type` value leaves the event a consent event, as a missing one does.
pub fn is_consent_type(event_type: Option<&str>) -> bool {
    event_type.is_none_or(|name| name.is_empty() || consent::spells(name, "privacyconsent"))
}

/// Reads the documented fields of an event, wherever it is kept.
pub trait Fields {
    /// The value as JSON text; `None` when it is missing or null.
    fn token(&self, field: Field) -> Option<Cow<'_, str>>;

    fn zone(&self) -> &Zone;

    /// The value as text; `None` when it is missing, null or empty.
    fn text(&self, field: Field) -> Option<Cow<'_, str>> {
        let text = match self.token(field)? {
            Cow::Borrowed(token) => Json::scanned(token).text(),
            Cow::Owned(token) => Cow::Owned(json::into_text(token)),
        };
        (!text.is_empty()).then_some(text)
    }

    /// The first of `fields` that has a value.
    fn first(&self, fields: &[Field]) -> Option<Cow<'_, str>> {
        fields.iter().find_map(|&field| self.text(field))
    }

    fn instant(&self, field: Field) -> Option<Millis> {
        self.zone().read(&self.text(field)?, field.kind())
    }

    fn state(&self) -> Option<State> {
        State::parse(&self.text(Field::State)?)
    }

    fn action(&self) -> Option<Action> {
        Action::parse(&self.text(Field::Action)?)
    }

    fn outcome(&self) -> Option<Outcome> {
        Outcome::parse(&self.text(Field::Result)?)
    }

    fn actor(&self) -> Option<Actor> {
        Actor::parse(&self.text(Field::ActorType)?)
    }

    fn is_consent(&self) -> bool {
        is_consent_type(self.text(Field::EventType).as_deref())
    }

    fn person(&self) -> Option<Cow<'_, str>> {
        self.first(&[Field::Username, Field::Subject])
    }

    fn purpose(&self) -> Option<Cow<'_, str>> {
        self.first(&[Field::PurposeName, Field::Target, Field::PurposeId])
    }

    /// The state that the event leaves: its own, or else the new one in `modified`.
    fn resulting_state(&self) -> Option<State> {
        let stated = || {
            self.stated_changes()?
                .into_iter()
                .rfind(|change| change.field() == Some(Field::State))
        };
        self.state()
            .or_else(|| State::parse(&stated()?.after().text()))
    }

    /// Whether the event gives the consent's whole period, so that a missing end means no expiry: it
    /// creates the consent, or has its purpose, its state and its start. Any other event is sparse.
    fn is_whole(&self) -> bool {
        let has = |field| self.text(field).is_some();
        self.action() == Some(Action::Created)
            || (has(Field::State) && has(Field::Start) && self.purpose().is_some())
    }

    /// The changes that the event itself states; `None` when they are missing or unreadable.
    fn stated_changes(&self) -> Option<Vec<changes::Change>> {
        changes::decode(Json::scanned(&self.token(Field::Modified)?))
    }
}

/// One whole event, made when it is to be shown or written. The store keeps none of these.
#[derive(Debug, Clone)]
pub struct Event {
    raw: String,
    spans: Vec<Range<usize>>,
    layout: Arc<Layout>,
    zone: Zone,
}

impl Event {
    /// An event of `layout`; `value` appends the JSON of each slot.
    pub fn assemble(
        layout: &Arc<Layout>,
        zone: &Zone,
        mut value: impl FnMut(usize, &mut String),
    ) -> Self {
        let mut raw = String::with_capacity(2048);
        let mut spans = Vec::with_capacity(layout.slots().len());
        layout.fill(&mut raw, |index, out| {
            let start = out.len();
            value(index, out);
            spans.push(start..out.len());
        });
        Self {
            raw,
            spans,
            layout: layout.clone(),
            zone: zone.clone(),
        }
    }

    #[cfg(test)]
    pub fn parse(text: &str, zone: &Zone) -> Option<Self> {
        let json = Json::parse(text).filter(|json| json.is_object())?;
        let (layout, spans) = FieldNames::default()
            .admit(|names| Layout::of(json, names))
            .ok()?;
        Some(Self {
            raw: json.raw().into(),
            spans,
            layout: Arc::new(layout),
            zone: zone.clone(),
        })
    }

    /// The event as one line of JSON.
    pub fn json(&self) -> Json<'_> {
        Json::scanned(&self.raw)
    }

    pub fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    /// Where in its JSON the value of each slot stands.
    pub fn spans(&self) -> &[Range<usize>] {
        &self.spans
    }

    /// The value in one slot of the layout.
    pub fn value(&self, index: usize) -> Json<'_> {
        Json::scanned(&self.raw[self.spans[index].clone()])
    }

    /// Every value in the event's own order, nulls and unknown fields included.
    pub fn values(&self) -> impl Iterator<Item = (&Slot, Json<'_>)> {
        self.layout
            .slots()
            .iter()
            .enumerate()
            .map(|(index, slot)| (&**slot, self.value(index)))
    }

    /// The value of a field, even when it is null.
    pub fn get(&self, field: Field) -> Option<Json<'_>> {
        self.layout.slot_of(field).map(|index| self.value(index))
    }

    /// The same event with some values replaced by other JSON.
    pub fn replacing(
        &self,
        mut replacement: impl FnMut(&Slot, Json<'_>) -> Option<String>,
    ) -> Self {
        Self::assemble(&self.layout, &self.zone, |index, out| {
            let value = self.value(index);
            out.push_str(
                replacement(&self.layout.slots()[index], value)
                    .as_deref()
                    .unwrap_or(value.raw()),
            );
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
