//! What an event changed: as it says itself, or else as the consent's earlier events show.

use crate::{
    consent::identity::{catalog::Catalog, facts::Facts, people::People, subject::related_events},
    event::{Action, Field, Fields, Kind, attributes, changes::Change, json::Json, time::Millis},
    filter::Selector,
    store::{Key, Row, Rows},
};
use foldhash::{HashMap, HashSet};
use std::borrow::Cow;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DiffSource {
    Modified,
    /// Compared with the consent as the event at this time had left it.
    History(Millis),
}

#[derive(Debug, Clone, Default)]
pub struct Diff {
    pub changes: Vec<Change>,
    pub source: Option<DiffSource>,
}

/// The changes of some events that do not state theirs, worked out from history.
#[derive(Default)]
pub struct DerivedDiffs(HashMap<Key, Diff>);

/// Whether the event changed something without saying what.
pub fn needs_history(event: Row<'_>) -> bool {
    event.action() == Some(Action::Modified)
        && event
            .stated_changes()
            .is_none_or(|changes| changes.is_empty())
}

impl DerivedDiffs {
    /// Works out from `all` the diffs that `wanted` will need.
    pub fn find<'a>(all: &Rows, wanted: impl IntoIterator<Item = Row<'a>>) -> Self {
        let silent = wanted
            .into_iter()
            .filter(|&event| needs_history(event) && event.text(Field::ConsentId).is_some());
        let keys: Vec<Key> = silent.map(Row::key).collect();
        if keys.is_empty() {
            return Self::default();
        }
        let related = related_events(&all.with_keys(&keys), all);
        let catalog = Catalog::of(&related);
        let (people, keys) = (People::of(&related, &catalog), HashSet::from_iter(keys));
        let is_wanted = |facts: &Facts<'_>| keys.contains(&facts.event.key());
        let diffs = people.flat_map(|person| {
            if !person.events.iter().any(is_wanted) {
                return Vec::new();
            }
            let mut consents = person.consents();
            consents.failures.retain(is_wanted);
            let of_history = |history: &crate::consent::replay::history::History<'_>| {
                let attempts = consents
                    .failures
                    .iter()
                    .filter(|facts| facts.consent == history.consent);
                derive(&history.ordered(), attempts, is_wanted)
            };
            consents
                .histories
                .iter()
                .flat_map(of_history)
                .collect::<Vec<_>>()
        });
        Self(diffs.into_iter().collect())
    }

    pub fn diff(&self, event: Row<'_>) -> Diff {
        let stated = || {
            Some(Diff {
                changes: event.stated_changes()?,
                source: Some(DiffSource::Modified),
            })
        };
        self.0
            .get(&event.key())
            .cloned()
            .or_else(stated)
            .unwrap_or_default()
    }
}

/// The diffs of the wanted `successes` of one consent, and of the `attempts` that failed on it.
fn derive<'f, 'a: 'f>(
    successes: &[Facts<'a>],
    attempts: impl Iterator<Item = &'f Facts<'a>>,
    is_wanted: impl Fn(&Facts<'_>) -> bool,
) -> Vec<(Key, Diff)> {
    let (mut known, mut diffs, mut attempts) = (Known::default(), Vec::new(), attempts.peekable());
    for success in successes {
        while let Some(attempt) = attempts.next_if(|attempt| attempt.time < success.time) {
            diffs.extend(known.diff(attempt));
        }
        diffs.extend(is_wanted(success).then(|| known.diff(success)).flatten());
        known.take(success);
    }
    diffs.extend(attempts.filter_map(|attempt| known.diff(attempt)));
    diffs
}

/// The fields of a record so far.
#[derive(Default)]
struct Known<'a> {
    values: HashMap<Field, Cow<'a, str>>,
    last_change: Option<Millis>,
}

/// What `facts` makes of each field that it has a say in. One that it omits keeps its value.
fn given<'a>(facts: &Facts<'a>) -> impl Iterator<Item = (Field, Option<Cow<'a, str>>)> {
    let values = Field::ALL
        .iter()
        .filter(|field| field.is_of_record())
        .map(|&field| (field, facts.event.value(field)));
    values.filter(|(field, value)| value.is_some() || (facts.is_whole && *field == Field::End))
}

impl<'a> Known<'a> {
    fn take(&mut self, facts: &Facts<'a>) {
        let stated = facts.event.stated_changes().unwrap_or_default();
        let stated = stated.iter().filter_map(|change| {
            Some((
                change.field()?,
                Some(change.after().raw().to_owned().into()),
            ))
        });
        for (field, value) in stated.chain(given(facts)) {
            match value.filter(|value| value != Json::NULL.raw()) {
                Some(value) => self.values.insert(field, value),
                None => self.values.remove(&field),
            };
        }
        self.last_change = Some(facts.event.key().time);
    }

    fn diff(&self, facts: &Facts<'_>) -> Option<(Key, Diff)> {
        let source = Some(DiffSource::History(self.last_change?));
        let change = |(field, new): (Field, Option<Cow<'_, str>>)| {
            let (old, new) = (
                self.values.get(&field).map(|old| Json::scanned(old)),
                new.as_deref().map(Json::scanned),
            );
            let is_same = old == new
                || old
                    .zip(new)
                    .is_some_and(|(old, new)| mean_the_same(field, [old, new], facts.event));
            (!is_same).then(|| Change::between(field.path().trim_start_matches("data."), old, new))
        };
        Some((
            facts.event.key(),
            Diff {
                changes: given(facts).filter_map(change).collect(),
                source,
            },
        ))
    }
}

fn mean_the_same(field: Field, values: [Json<'_>; 2], event: Row<'_>) -> bool {
    let [old, new] = values.map(|value| match field.kind() {
        kind if kind.is_time() => event
            .zone()
            .read(&value.text(), kind)
            .map(|at| at.to_string()),
        Kind::Attributes => attributes::decode(value).map(|list| attributes::encode(&list)),
        _ => Some(crate::text::composed(&Selector::of(field).label(value)).into()),
    });
    old.is_some() && old == new
}
