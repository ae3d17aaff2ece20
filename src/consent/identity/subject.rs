//! Finds the people whom a name or an event stands for, and all of their events.
//!
//! Any one event may lack its person's username, UID or tenant, so a plain filter would miss some, perhaps a
//! withdrawal. The search therefore has two steps. It first follows shared UIDs, usernames and consent ids to a small
//! set of *related* events, which may include other people's. It then groups only those into people.

use super::{
    catalog::Catalog,
    hash::{Hash, hash_name},
    people::People,
    person::Person,
};
use crate::{
    event::{Field, Fields},
    filter::{Expr, Filter},
    store::{Key, Row, RowSlice, Rows},
    text::fold,
};
use foldhash::HashSet;
use rayon::prelude::*;
use std::sync::Arc;

/// Enough rounds to get from a username to a UID, to a consent, and to a namesake who shares that consent.
const MAX_LINK_ROUNDS: usize = 4;

/// Up to this many values are searched for one by one, which is faster than hashing every stored value.
const MAX_SEARCHED_VALUES: usize = 4;

/// What distinguishes a person from others with the same name.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Identity {
    pub uid: Option<String>,
    /// Their most recent username.
    pub username: Option<String>,
    pub tenant: Option<Arc<str>>,
}

/// Describes whose events are wanted.
#[derive(Debug, Clone, PartialEq)]
pub enum SubjectQuery {
    /// Anyone who has had this UID or username.
    Named(String),
    /// The person with an event that has all of these values.
    Having(Vec<(Field, String)>),
}

impl SubjectQuery {
    /// Returns a query for the person whom `event` is about, or `None` if it has no UID, username or consent id.
    pub fn from_event(event: &impl Fields) -> Option<Self> {
        let entry = |field| Some((field, event.text(field)?.into_owned()));
        let person = entry(Field::Subject).or_else(|| entry(Field::Username));
        let tenant = entry(Field::TenantName).or_else(|| entry(Field::TenantId));

        let is_unambiguous = tenant.is_some() && event.text(Field::Subject).is_some();
        let consent = if is_unambiguous {
            None
        } else {
            entry(Field::ConsentId)
        };
        if person.is_none() && consent.is_none() {
            return None;
        }

        let values = [person, consent, tenant].into_iter().flatten().collect();
        Some(Self::Having(values))
    }

    /// Returns the text by which messages refer to the person.
    pub fn name(&self) -> &str {
        match self {
            Self::Named(name) => name,
            Self::Having(values) => values.first().map_or("", |(_, value)| value),
        }
    }

    /// Returns the events in `all` that match this query directly, without following any links.
    pub fn direct_matches(&self, all: &Rows) -> Rows {
        match self {
            Self::Named(name) => {
                // A UID in another letter case counts only if nobody has the exact one.
                let mut by_uid = all.with_value(Field::Subject, &[name]);
                if by_uid.is_empty() {
                    by_uid = all.matching(&Expr::equals(Field::Subject, name));
                }
                by_uid.union(&all.matching(&Expr::equals(Field::Username, name)))
            }
            Self::Having(values) => values.iter().fold(all.clone(), |rows, (field, value)| {
                rows.with_value(*field, &[value])
            }),
        }
    }
}

/// Returns the events in `all` that are related to any of `queries`. [`Subjects`] needs no others.
pub fn events_about(queries: &[SubjectQuery], all: &Rows) -> Rows {
    let mut matches = Rows::default();
    for query in queries {
        matches = matches.union(&query.direct_matches(all));
    }
    related_events(&matches, all)
}

/// Returns `seeds`, with every event in `all` that may be the same people's, or that helps to decide whose they are.
pub fn related_events(seeds: &Rows, all: &Rows) -> Rows {
    let every_event_has_uid = all.lacking(Field::Subject).is_empty();
    if every_event_has_uid {
        return seeds.union(&events_sharing(Field::Subject, seeds, all));
    }

    let mut related = seeds.clone();
    for _ in 0..MAX_LINK_ROUNDS {
        let count_before = related.len();
        for field in [Field::Subject, Field::Username, Field::ConsentId] {
            related = related.union(&events_sharing(field, &related, all));
        }
        if related.len() == count_before {
            break;
        }
    }
    related
}

/// Returns the events in `all` that have the same value in `field` as any of `seeds`, ignoring case.
fn events_sharing(field: Field, seeds: &Rows, all: &Rows) -> Rows {
    let slices: Vec<RowSlice<'_>> = seeds.slices().collect();
    let hashes: Vec<Vec<Hash>> = slices
        .par_iter()
        .map(|slice| hash_values(slice, field))
        .collect();
    let hashes: HashSet<Hash> = hashes.into_iter().flatten().collect();
    if hashes.len() > MAX_SEARCHED_VALUES {
        return all.where_text(field, |text| hashes.contains(&hash_name(text)));
    }

    let values: HashSet<String> = seeds
        .iter()
        .filter_map(|event| Some(fold(&event.text(field)?).into()))
        .collect();
    let tests = values.iter().map(|value| Expr::equals(field, value));
    all.matching(&Expr::Any(tests.collect()))
}

fn hash_values(slice: &RowSlice<'_>, field: Field) -> Vec<Hash> {
    let hashes = slice.decode(field, |text| Some(hash_name(text)));
    (0..slice.len())
        .filter_map(|index| hashes.at(index))
        .collect()
}

/// The people who match some queries.
pub struct Subjects<'a> {
    /// Sorted by [`Identity`].
    pub people: Vec<Person<'a>>,
    /// For each query, the indices in `people` of those who match it.
    indices_by_query: Vec<Vec<usize>>,
    related: &'a Rows,
}

impl<'a> Subjects<'a> {
    /// Finds the people who match any of `queries`. `related` must include all that [`events_about`] returns.
    pub fn find(related: &'a Rows, queries: &[SubjectQuery], catalog: &Catalog) -> Self {
        let keys_by_query: Vec<HashSet<Key>> = queries
            .iter()
            .map(|query| query.direct_matches(related).iter().map(Row::key).collect())
            .collect();

        let mut people = People::from_events(related, catalog).flat_map(|person| {
            let is_wanted = keys_by_query.iter().any(|keys| has_any(&person, keys));
            is_wanted.then_some(person)
        });
        people.sort_by_cached_key(|person| person.identity(catalog));

        let indices_by_query = keys_by_query
            .iter()
            .map(|keys| indices_with_any(&people, keys))
            .collect();
        Self {
            people,
            indices_by_query,
            related,
        }
    }

    /// Returns the people who match each query, in the order of the queries.
    pub fn people_by_query(&self) -> impl Iterator<Item = Vec<&Person<'a>>> {
        self.indices_by_query
            .iter()
            .map(|indices| indices.iter().map(|&index| &self.people[index]).collect())
    }

    /// If `filter` names a tenant, drops the people who have no event that matches it: namesakes in other tenants.
    pub fn narrow_to_filtered_tenants(&mut self, filter: &Filter) {
        if !filter.reads_tenant() {
            return;
        }
        for index in (0..self.people.len()).rev() {
            let matches = self.people[index]
                .rows()
                .any(|event| filter.matches(&event));
            if !matches {
                self.remove_person(index);
            }
        }
    }

    fn remove_person(&mut self, removed: usize) {
        self.people.remove(removed);
        for indices in &mut self.indices_by_query {
            indices.retain(|&index| index != removed);
            for index in indices {
                if *index > removed {
                    *index -= 1;
                }
            }
        }
    }

    /// Returns all the events of these people, including repeats.
    pub fn events(&self) -> Rows {
        let keys: Vec<Key> = self.people.iter().flat_map(Person::all_keys).collect();
        self.related.with_keys(&keys)
    }
}

/// Returns whether any of the events with these `keys` is the person's.
fn has_any(person: &Person<'_>, keys: &HashSet<Key>) -> bool {
    person.all_keys().any(|key| keys.contains(&key))
}

fn indices_with_any(people: &[Person<'_>], keys: &HashSet<Key>) -> Vec<usize> {
    (0..people.len())
        .filter(|&index| has_any(&people[index], keys))
        .collect()
}
