//! Assigns the events that have no UID to the people with whom they must be replayed.
//!
//! Everyone's histories are streamed in the order of their UIDs, where such an event has no position. Its username or
//! its consent id may still link it to one person, or to several. So these events are held in memory during the stream,
//! and each joins the batch of its only possible owner, or else the last batch. A person is the hash of a UID here.

use super::Archive;
use crate::{
    backend::{
        Cancel,
        clickhouse::{
            schema::{MISSING_VALUE_HASH, lookup_hash},
            sql::{Sql, sql},
        },
    },
    event::{Field, Fields},
    store::{Key, Row, Rows},
};
use anyhow::Result;
use foldhash::HashMap;

/// The hash of a value that helps to show whose an event is.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum HashClue {
    Person(u32),
    Username(u32),
    Consent(u32),
}

/// A union-find structure, in which two clues are in the same set if events connect them.
#[derive(Default)]
struct ClueSets {
    parents: HashMap<HashClue, HashClue>,
}

impl ClueSets {
    fn contains(&self, clue: HashClue) -> bool {
        self.parents.contains_key(&clue)
    }

    /// Returns the clue that represents the set of `clue`. A new clue is added as a set of one.
    fn root(&mut self, clue: HashClue) -> HashClue {
        let mut root = clue;
        while let Some(&parent) = self.parents.get(&root)
            && parent != root
        {
            root = parent;
        }
        self.parents.insert(clue, root);
        root
    }

    fn union(&mut self, left: HashClue, right: HashClue) {
        let left_root = self.root(left);
        let right_root = self.root(right);
        self.parents.insert(left_root, right_root);
    }

    /// Puts the username and the consent id of `event` in one set. Returns one of them, or `None` if it has neither.
    fn add_event(&mut self, event: Row<'_>) -> Option<HashClue> {
        let hash = |field| event.text(field).map(|text| lookup_hash(&text));
        let username = hash(Field::Username).map(HashClue::Username);
        let consent = hash(Field::ConsentId).map(HashClue::Consent);

        let clue = username.or(consent)?;
        self.union(clue, consent.unwrap_or(clue));
        Some(clue)
    }
}

/// How a person is linked to events without a UID.
enum Ownership {
    /// The events with these keys can only be this person's.
    Sole(Vec<Key>),
    /// Someone else is linked to the same events.
    Shared,
}

/// The events of a snapshot that have no UID, by their possible owners.
#[derive(Default)]
pub(super) struct EventsWithoutUid {
    events: Rows,
    by_person: HashMap<u32, Ownership>,
    /// The events that are linked to nobody, or to several people.
    unassigned: Vec<Key>,
}

impl EventsWithoutUid {
    /// Fetches the events and finds their owners. Returns an error if they do not fit in memory.
    pub fn fetch(archive: &Archive, cancel: &Cancel) -> Result<Self> {
        if !archive.has_missing_uids {
            return Ok(Self::default());
        }

        let events = archive.fetch_if_fits(&sql!("subject_hash = {MISSING_VALUE_HASH}"), cancel)?;
        let mut sets = ClueSets::default();
        let mut event_clues = Vec::new();
        for event in events.iter() {
            event_clues.push((event.key(), sets.add_event(event)));
        }

        let mut people_by_root = HashMap::<HashClue, Vec<u32>>::default();
        for person in link_people(archive, &mut sets, cancel)? {
            let root = sets.root(HashClue::Person(person));
            people_by_root.entry(root).or_default().push(person);
        }

        let mut by_person = ownership_by_person(&people_by_root);
        let mut unassigned = Vec::new();
        for (key, clue) in event_clues {
            if let Some(clue) = clue
                && let Some(people) = people_by_root.get(&sets.root(clue))
                && let Some(person) = people.first()
                && let Some(Ownership::Sole(keys)) = by_person.get_mut(person)
            {
                keys.push(key);
            } else {
                unassigned.push(key);
            }
        }

        Ok(Self {
            events,
            by_person,
            unassigned,
        })
    }

    /// Returns whether `person` must be replayed last, together with the others who may own the same events.
    pub fn is_shared_by(&self, person: u32) -> bool {
        matches!(self.by_person.get(&person), Some(Ownership::Shared))
    }

    /// Removes and returns the events whose only possible owner is one of `people`.
    pub fn take_owned_by(&mut self, people: &[u32]) -> Rows {
        let mut keys = Vec::new();
        for person in people {
            if let Some(Ownership::Sole(owned)) = self.by_person.remove(person) {
                keys.extend(owned);
            }
        }
        self.events.with_keys(&keys)
    }

    /// Returns all the events that have not been taken.
    pub fn into_remaining(self) -> Rows {
        let mut keys = self.unassigned;
        for ownership in self.by_person.into_values() {
            if let Ownership::Sole(owned) = ownership {
                keys.extend(owned);
            }
        }
        self.events.with_keys(&keys)
    }
}

/// Marks each person as a sole owner, so far of no events, unless their set of clues has other people too.
fn ownership_by_person(people_by_root: &HashMap<HashClue, Vec<u32>>) -> HashMap<u32, Ownership> {
    let mut by_person = HashMap::default();
    for people in people_by_root.values() {
        for &person in people {
            let ownership = if people.len() == 1 {
                Ownership::Sole(Vec::new())
            } else {
                Ownership::Shared
            };
            by_person.insert(person, ownership);
        }
    }
    by_person
}

/// Finds the people whose events have a username or a consent id from `sets`, adds them to those sets, and returns them.
fn link_people(archive: &Archive, sets: &mut ClueSets, cancel: &Cancel) -> Result<Vec<u32>> {
    let shares_clue = sql!(
        "subject_hash != {MISSING_VALUE_HASH} AND ({} OR {})",
        also_occurs_without_uid("user_hash"),
        also_occurs_without_uid("consent_hash")
    );
    let query = sql!(
        "subject_hash, user_hash, consent_hash FROM events WHERE {} GROUP BY 2, 3, 4 ORDER BY 2",
        archive.visible(&shares_clue)
    );
    let mut response = archive.client.select(&query, cancel)?;

    let mut people = Vec::new();
    while response.next_row()? {
        let person = response.read_u32()?;
        let username = HashClue::Username(response.read_u32()?);
        let consent = HashClue::Consent(response.read_u32()?);
        for clue in [username, consent] {
            if sets.contains(clue) {
                sets.union(HashClue::Person(person), clue);
            }
        }

        // The rows are sorted by person. That is column 2, because every query selects a row marker first.
        if people.last() != Some(&person) {
            people.push(person);
        }
    }
    Ok(people)
}

/// Returns the condition that some event without a UID has the same hash in `column`.
fn also_occurs_without_uid(column: &str) -> Sql {
    sql!(
        "{column} GLOBAL IN (SELECT {column} FROM events WHERE subject_hash = {MISSING_VALUE_HASH} AND {column} != {MISSING_VALUE_HASH})"
    )
}
