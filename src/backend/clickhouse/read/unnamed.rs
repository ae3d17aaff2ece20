//! Events without a UID, which must be replayed with the people whom their username or consent may stand for.

use super::Archive;
use crate::{
    backend::{
        Cancel,
        clickhouse::{
            schema::{NO_VALUE, lookup_hash},
            sql::sql,
        },
    },
    event::{Field, Fields},
    store::{Key, Rows},
};
use anyhow::Result;
use foldhash::HashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum HashClue {
    Person(u32),
    Username(u32),
    Consent(u32),
}

/// Sets of clues that some event has together, as a union-find structure.
#[derive(Default)]
struct Linked(HashMap<HashClue, HashClue>);

impl Linked {
    fn root(&mut self, clue: HashClue) -> HashClue {
        let mut root = clue;
        while let Some(&parent) = self.0.get(&root).filter(|&&parent| parent != root) {
            root = parent;
        }
        self.0.insert(clue, root);
        root
    }

    fn join(&mut self, one: HashClue, other: HashClue) {
        let (one, other) = (self.root(one), self.root(other));
        self.0.insert(one, other);
    }
}

#[derive(Default)]
pub(super) struct Unnamed {
    events: Rows,
    /// The events that can be only this person's. `None` where someone else may have them.
    by_person: HashMap<u32, Option<Vec<Key>>>,
    rest: Vec<Key>,
}

impl Unnamed {
    pub fn of(archive: &Archive, cancel: &Cancel) -> Result<Self> {
        if !archive.has_unnamed {
            return Ok(Self::default());
        }
        let (events, mut linked) = (
            archive.fetch_if_room(&sql!("subject_hash = {NO_VALUE}"), cancel)?,
            Linked::default(),
        );
        let mut clued = Vec::new();
        for event in events.iter() {
            let hash = |field| event.text(field).map(|text| lookup_hash(&text));
            let (username, consent) = (
                hash(Field::Username).map(HashClue::Username),
                hash(Field::ConsentId).map(HashClue::Consent),
            );
            username
                .or(consent)
                .zip(consent.or(username))
                .into_iter()
                .for_each(|(one, other)| linked.join(one, other));
            clued.push((event.key(), username.or(consent)));
        }
        let mut owners = HashMap::<HashClue, Vec<u32>>::default();
        for person in link_people(archive, &mut linked, cancel)? {
            owners
                .entry(linked.root(HashClue::Person(person)))
                .or_default()
                .push(person);
        }
        let by_person = owners
            .values()
            .flat_map(|people| {
                people
                    .iter()
                    .map(|&person| (person, (people.len() == 1).then(Vec::new)))
            })
            .collect();
        let mut unnamed = Self {
            events,
            by_person,
            rest: Vec::new(),
        };
        for (key, clue) in clued {
            let owner = clue.and_then(|clue| owners.get(&linked.root(clue))?.first());
            owner
                .and_then(|owner| unnamed.by_person.get_mut(owner)?.as_mut())
                .unwrap_or(&mut unnamed.rest)
                .push(key);
        }
        Ok(unnamed)
    }

    /// Whether the person must be replayed last, with the others who may have the same events.
    pub fn is_shared_by(&self, person: u32) -> bool {
        self.by_person.get(&person).is_some_and(Option::is_none)
    }

    pub fn take_of(&mut self, people: &[u32]) -> Rows {
        let keys: Vec<Key> = people
            .iter()
            .filter_map(|person| self.by_person.remove(person)?)
            .flatten()
            .collect();
        self.events.with_keys(&keys)
    }

    pub fn take_rest(mut self) -> Rows {
        self.rest
            .extend(self.by_person.into_values().flatten().flatten());
        self.events.with_keys(&self.rest)
    }
}

/// Joins each person to the known clues that their events have, and gives those people.
fn link_people(archive: &Archive, linked: &mut Linked, cancel: &Cancel) -> Result<Vec<u32>> {
    let is_known = |name| {
        sql!(
            "{name} GLOBAL IN (SELECT {name} FROM events WHERE subject_hash = {NO_VALUE} AND {name} != {NO_VALUE})"
        )
    };
    let sharing = sql!(
        "subject_hash != {NO_VALUE} AND ({} OR {})",
        is_known("user_hash"),
        is_known("consent_hash")
    );
    let query = sql!(
        "subject_hash, user_hash, consent_hash FROM events WHERE {} GROUP BY 2, 3, 4 ORDER BY 2",
        archive.visible(&sharing)
    );
    let (mut reply, mut people) = (archive.client.select(&query, cancel)?, Vec::new());
    while reply.next_row()? {
        let person = reply.u32()?;
        for clue in [
            HashClue::Username(reply.u32()?),
            HashClue::Consent(reply.u32()?),
        ] {
            if linked.0.contains_key(&clue) {
                linked.join(HashClue::Person(person), clue);
            }
        }
        people.extend(Some(person).filter(|person| people.last() != Some(person)));
    }
    Ok(people)
}
