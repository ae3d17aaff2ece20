//! What an event changed: as it says itself, or else as the consent's previous event shows.

use crate::{
    event::{Action, Field, Fields, Kind, Outcome, attributes, changes::Change, json::Json, time::Millis},
    filter::Selector,
    store::{Key, Row, Rows},
};
use foldhash::HashMap;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DiffSource {
    Modified,
    /// Compared with the event at this time.
    History(Millis),
}

#[derive(Debug, Clone, Default)]
pub struct Diff {
    pub changes: Vec<Change>,
    pub source: Option<DiffSource>,
}

/// The successful events of the consents whose changes must be worked out.
#[derive(Default)]
pub struct Precedents {
    events: Rows,
    keys: HashMap<String, Vec<Key>>,
}

/// Whether the event changed something without saying what.
pub fn needs_history(event: Row<'_>) -> bool {
    event.action() == Some(Action::Modified)
        && event.stated_changes().is_none_or(|changes| changes.is_empty())
}

impl Precedents {
    /// Looks up in `all` what the diffs of `wanted` will need.
    pub fn find<'a>(all: &Rows, wanted: impl IntoIterator<Item = Row<'a>>) -> Self {
        let ids = wanted
            .into_iter()
            .filter(|&event| needs_history(event))
            .filter_map(|event| Some(event.text(Field::ConsentId)?.into_owned()));
        let mut keys: HashMap<String, Vec<Key>> = ids.map(|id| (id, Vec::new())).collect();
        if keys.is_empty() {
            return Self::default();
        }
        let events = all.with_value(Field::ConsentId, &keys.keys().map(String::as_str).collect::<Vec<_>>());
        for event in
            events.iter().filter(|event| event.outcome() == Some(Outcome::Success) && event.time().is_some())
        {
            event
                .text(Field::ConsentId)
                .and_then(|id| keys.get_mut(&*id))
                .into_iter()
                .for_each(|keys| keys.push(event.key()));
        }
        Self { events, keys }
    }

    fn previous(&self, event: Row<'_>) -> Option<Row<'_>> {
        let keys = self.keys.get(&*event.text(Field::ConsentId)?)?;
        self.events.get(keys[keys.partition_point(|&key| key < event.key()).checked_sub(1)?])
    }

    pub fn diff(&self, event: Row<'_>) -> Diff {
        let stated =
            event.stated_changes().map(|changes| Diff { changes, source: Some(DiffSource::Modified) });
        let is_silent = stated.as_ref().is_none_or(|stated| stated.changes.is_empty())
            && event.action() == Some(Action::Modified);
        let derived =
            is_silent.then(|| self.previous(event)).flatten().map(|previous| compare(previous, event));
        derived.or(stated).unwrap_or_default()
    }
}

/// A field that `event` omits keeps its value, and so is no change.
fn compare(previous: Row<'_>, event: Row<'_>) -> Diff {
    let meaning = |field: Field, value: Json<'_>| match field.kind() {
        kind if kind.is_time() => event.zone().read(&value.text(), kind).map(|at| at.to_string()),
        Kind::Attributes => attributes::decode(value).map(|list| attributes::encode(&list)),
        _ => Some(Selector::of(field).label(value).into()),
    };
    let change = |&field: &Field| {
        let (old, new) = (previous.value(field), event.value(field)?);
        let (old, new) = (old.as_deref().map(Json::scanned), Json::scanned(&new));
        let is_same = old.is_some_and(|old| {
            old == new || meaning(field, old).is_some_and(|old| Some(old) == meaning(field, new))
        });
        (!is_same).then(|| Change::between(field.path().trim_start_matches("data."), old, Some(new)))
    };
    let changes = Field::ALL.iter().filter(|field| field.is_of_record()).filter_map(change).collect();
    Diff { changes, source: Some(DiffSource::History(previous.key().time)) }
}
