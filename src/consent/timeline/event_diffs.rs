//! What an event changed: as it states itself, or else as the consent's earlier events show.
//!
//! A modification usually lists its changes in its `modified` field. If it does not, they are *derived* by comparing
//! it with the consent's history. That needs the person's other events, so it is done only for events that are shown.

use crate::{
    consent::identity::{
        catalog::Catalog, facts::Facts, people::People, person::Person, subject::related_events,
    },
    event::{Action, Field, Fields, Kind, attributes, changes::Change, json::Json, time::Millis},
    filter::Selector,
    store::{Key, Row, Rows},
    text::to_nfc,
};
use foldhash::{HashMap, HashSet};
use std::borrow::Cow;

/// Where the changes in a [`Diff`] come from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DiffSource {
    /// The event's `modified` field.
    Modified,
    /// A comparison with the consent as the event at this time had left it.
    History(Millis),
}

/// The changes that one event made, or would have made if it had succeeded.
#[derive(Debug, Clone, Default)]
pub struct Diff {
    pub changes: Vec<Change>,
    /// `None` if the event states no changes and none could be derived.
    pub source: Option<DiffSource>,
}

/// The changes of some events that do not state theirs, derived from history.
#[derive(Default)]
pub struct DerivedDiffs {
    by_event: HashMap<Key, Diff>,
}

/// Returns whether the event changed something without stating what.
pub fn needs_history(event: Row<'_>) -> bool {
    event.action() == Some(Action::Modified)
        && event
            .stated_changes()
            .is_none_or(|changes| changes.is_empty())
}

impl DerivedDiffs {
    /// Derives diffs from the histories in `all`, for those of the `wanted` events that need one and have a consent id.
    pub fn find<'a>(all: &Rows, wanted: impl IntoIterator<Item = Row<'a>>) -> Self {
        let keys: Vec<Key> = wanted
            .into_iter()
            .filter(|&event| needs_history(event) && event.text(Field::ConsentId).is_some())
            .map(Row::key)
            .collect();
        if keys.is_empty() {
            return Self::default();
        }

        let related = related_events(&all.with_keys(&keys), all);
        let catalog = Catalog::from_events(&related);
        let keys = HashSet::from_iter(keys);
        let diffs =
            People::from_events(&related, &catalog).flat_map(|person| derive_diffs(&person, &keys));
        Self {
            by_event: diffs.into_iter().collect(),
        }
    }

    /// Returns the derived diff of `event`, or else the changes that it states, or else an empty diff.
    pub fn diff(&self, event: Row<'_>) -> Diff {
        if let Some(derived) = self.by_event.get(&event.key()) {
            return derived.clone();
        }
        match event.stated_changes() {
            Some(changes) => Diff {
                changes,
                source: Some(DiffSource::Modified),
            },
            None => Diff::default(),
        }
    }
}

/// Returns the diffs of the person's `wanted` events. One that follows no successful event has none.
fn derive_diffs(person: &Person<'_>, wanted: &HashSet<Key>) -> Vec<(Key, Diff)> {
    let is_wanted = |facts: &Facts<'_>| wanted.contains(&facts.event.key());
    if !person.events.iter().any(is_wanted) {
        return Vec::new();
    }
    let mut consents = person.consents();
    consents.failures.retain(is_wanted);

    let mut diffs = Vec::new();
    for history in &consents.histories {
        let mut fields = RecordFields::default();
        // A failure changes nothing, but is compared with the consent as it stood at the time.
        let mut failures = consents
            .failures
            .iter()
            .filter(|failure| failure.consent == history.consent)
            .peekable();

        for success in &history.events_in_replay_order() {
            while let Some(failure) = failures.next_if(|failure| failure.time < success.time) {
                fields.push_diff(failure, &mut diffs);
            }
            if is_wanted(success) {
                fields.push_diff(success, &mut diffs);
            }
            fields.apply(success);
        }
        for failure in failures {
            fields.push_diff(failure, &mut diffs);
        }
    }
    diffs
}

/// The fields of a record after some of its events.
#[derive(Default)]
struct RecordFields<'a> {
    /// The JSON of each field that has a value.
    values: HashMap<Field, Cow<'a, str>>,
    /// The time of the last event that was applied, or `None` before the first.
    last_event_time: Option<Millis>,
}

impl<'a> RecordFields<'a> {
    /// Applies a successful event. Its fields take precedence over its list of changes.
    fn apply(&mut self, facts: &Facts<'a>) {
        for change in facts.event.stated_changes().unwrap_or_default() {
            if let Some(field) = change.field() {
                self.set(field, Some(change.after().raw().to_owned().into()));
            }
        }
        for (field, value) in fields_set_by(facts) {
            self.set(field, value);
        }
        self.last_event_time = Some(facts.event.key().time);
    }

    fn set(&mut self, field: Field, value: Option<Cow<'a, str>>) {
        if let Some(value) = value
            && value != Json::NULL.raw()
        {
            self.values.insert(field, value);
        } else {
            self.values.remove(&field);
        }
    }

    /// Appends to `diffs` how the event differs from these fields, unless no event has been applied yet.
    fn push_diff(&self, facts: &Facts<'_>, diffs: &mut Vec<(Key, Diff)>) {
        let Some(last_event_time) = self.last_event_time else {
            return;
        };

        let mut changes = Vec::new();
        for (field, new) in fields_set_by(facts) {
            let old = self.values.get(&field).map(|old| Json::from_valid(old));
            let new = new.as_deref().map(Json::from_valid);
            if !is_same_value(field, old, new, facts.event) {
                let name = field.path().trim_start_matches("data.");
                changes.push(Change::between(name, old, new));
            }
        }

        let source = Some(DiffSource::History(last_event_time));
        diffs.push((facts.event.key(), Diff { changes, source }));
    }
}

/// Returns each field of a record that the event sets, with its JSON, or with `None` if the event clears it.
///
/// An omitted field keeps its value, except that a whole event without an end means no expiry.
fn fields_set_by<'a>(facts: &Facts<'a>) -> impl Iterator<Item = (Field, Option<Cow<'a, str>>)> {
    Field::ALL
        .iter()
        .filter(|field| field.describes_record())
        .map(|&field| (field, facts.event.value(field)))
        .filter(|(field, value)| value.is_some() || (facts.is_whole && *field == Field::End))
}

/// Returns whether two values of `field` mean the same, even if they are written differently.
fn is_same_value(
    field: Field,
    old: Option<Json<'_>>,
    new: Option<Json<'_>>,
    event: Row<'_>,
) -> bool {
    if old == new {
        return true;
    }
    let (Some(old), Some(new)) = (old, new) else {
        return false;
    };
    let old = canonical_text(field, old, event);
    old.is_some() && old == canonical_text(field, new, event)
}

/// Returns one spelling for all the ways to write a value, or `None` if the value is unreadable.
fn canonical_text(field: Field, value: Json<'_>, event: Row<'_>) -> Option<String> {
    match field.kind() {
        kind if kind.is_time() => Some(event.zone().parse_field(&value.text(), kind)?.to_string()),
        Kind::Attributes => attributes::decode(value).map(|list| attributes::encode(&list)),
        _ => Some(to_nfc(&Selector::from_field(field).label(value)).into()),
    }
}
