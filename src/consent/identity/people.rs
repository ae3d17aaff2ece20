//! Groups events by person, in parallel.
//!
//! An event's *subject* is the user id that it names, which may be missing. [`Attribution`] therefore decides the
//! event's [`Owner`], which is one user of one tenant, with the help of the [`Catalog`] of what all events reveal
//! about their tenants. A [`Person`] is all the events of one owner.
//!
//! People are divided into *shares*, and a thread parses the events of one share at a time into [`Facts`]. Holding
//! everyone's facts at once would add a third to the memory of the store, and each person's facts would be scattered
//! over one huge list.

use super::{
    attribution::Attribution,
    catalog::Catalog,
    facts::{self, Facts},
    hash::hash_id_field,
    owner::{OwnedIndex, Owner},
    person::Person,
};
use crate::{
    event::Field,
    store::{Row, RowSlice, Rows},
};
use rayon::prelude::*;

/// Each share is another pass over the store, so there are only as many as keep every thread busy.
const SHARES_PER_THREAD: usize = 4;
/// A large input has at least this many shares, however few the threads.
const MIN_SHARES: usize = 8;
/// Fewer events than this are not worth a separate share.
const MIN_EVENTS_PER_SHARE: usize = 1024;

/// Everyone in a set of events. Each [`Person`] is built on demand, on every pass.
pub struct People<'c, 'a> {
    catalog: &'c Catalog,
    attribution: Attribution<'a>,
    /// Each share has all the events of its people.
    shares: Vec<Vec<RowSlice<'a>>>,
}

impl<'c, 'a> People<'c, 'a> {
    /// Divides the people in `events` into as many shares as suit the input and the machine.
    pub fn from_events(events: &'a Rows, catalog: &'c Catalog) -> Self {
        let max_shares = (rayon::current_num_threads() * SHARES_PER_THREAD).max(MIN_SHARES);
        let share_count = (events.len() / MIN_EVENTS_PER_SHARE).clamp(1, max_shares);
        Self::with_share_count(events, catalog, share_count)
    }

    /// Divides the people in `events` into exactly `share_count` shares, which must be at least one.
    pub fn with_share_count(events: &'a Rows, catalog: &'c Catalog, share_count: usize) -> Self {
        let slices: Vec<RowSlice<'a>> = events.slices().collect();
        let attribution = Attribution::new(&slices, catalog);
        let split_slices: Vec<Vec<RowSlice<'a>>> = slices
            .into_par_iter()
            .map(|slice| split_by_share(&slice, share_count, &attribution, catalog))
            .collect();

        let mut shares = vec![Vec::new(); share_count];
        for parts in split_slices {
            for (share, part) in shares.iter_mut().zip(parts) {
                share.push(part);
            }
        }
        Self {
            catalog,
            attribution,
            shares,
        }
    }

    /// Returns the owner of `event`, which must be one of these people's events.
    pub fn owner_of(&self, event: Row<'_>) -> Owner {
        let subject = hash_id_field(&event, Field::Subject);
        let tenant = self.catalog.tenant_of(event);
        self.attribution.owner(event, subject, tenant)
    }

    /// Calls `add` for every person, in parallel and in no fixed order. Returns one accumulator for each share.
    pub fn fold<T: Default + Send>(&self, add: impl Fn(&mut T, Person<'a>) + Sync) -> Vec<T> {
        let fold_share = |share: &Vec<RowSlice<'a>>| {
            let mut accumulator = T::default();
            self.visit_share(share, &mut |person| add(&mut accumulator, person));
            accumulator
        };
        self.shares.par_iter().map(fold_share).collect()
    }

    /// Calls `map` for every person, in parallel, and returns all the items in no fixed order.
    pub fn flat_map<I: IntoIterator<Item: Send>>(
        &self,
        map: impl Fn(Person<'a>) -> I + Sync,
    ) -> Vec<I::Item> {
        let lists = self.fold(|items: &mut Vec<_>, person| items.extend(map(person)));

        let mut items = Vec::with_capacity(lists.iter().map(Vec::len).sum());
        for list in lists {
            items.extend(list);
        }
        items
    }

    fn visit_share(&self, share: &[RowSlice<'a>], visit: &mut dyn FnMut(Person<'a>)) {
        let mut all_facts: Vec<Facts<'a>> =
            Vec::with_capacity(share.iter().map(RowSlice::len).sum());
        for slice in share {
            facts::append_facts(slice, self.catalog, &mut all_facts);
        }

        // Indices are sorted instead of the facts, which are much larger.
        let mut indices: Vec<OwnedIndex> = all_facts
            .iter()
            .zip(0..)
            .map(|(facts, index)| OwnedIndex {
                owner: self
                    .attribution
                    .owner(facts.event, facts.subject, facts.tenant),
                index,
            })
            .collect();
        indices.sort_unstable_by_key(OwnedIndex::sort_key);

        for group in indices.chunk_by(|left, right| left.owner == right.owner) {
            // Copying in a loop that does nothing else lets the cache misses overlap.
            let person_events = group
                .iter()
                .map(|entry| all_facts[entry.index as usize])
                .collect();
            let owner = group[0].owner;
            visit(Person::new(owner, person_events, &self.attribution));
        }
    }
}

/// Splits `slice` into one part for each share, by the owners of its events.
fn split_by_share<'a>(
    slice: &RowSlice<'a>,
    share_count: usize,
    attribution: &Attribution<'a>,
    catalog: &Catalog,
) -> Vec<RowSlice<'a>> {
    let subjects = facts::decode_ids(slice, Field::Subject);
    let tenant_at = facts::tenant_lookup(slice, catalog);
    slice.split(share_count, |index, event| {
        let owner = attribution.owner(event, subjects.at(index), tenant_at(index));
        owner.share_index(share_count)
    })
}

/// The people whom an answer is about.
#[derive(Clone, Copy)]
pub enum Population<'p, 'a> {
    Everyone(&'p People<'p, 'a>),
    /// The few people whom the user asked for by name.
    Named(&'p [Person<'a>]),
}

impl<'a> Population<'_, 'a> {
    /// Calls `add` for every person, as [`People::fold`] does. Named people form a single share.
    pub fn fold<T: Default + Send>(self, add: impl Fn(&mut T, &Person<'a>) + Sync) -> Vec<T> {
        match self {
            Self::Everyone(people) => people.fold(|accumulator, person| add(accumulator, &person)),
            Self::Named(people) => {
                let mut accumulator = T::default();
                for person in people {
                    add(&mut accumulator, person);
                }
                vec![accumulator]
            }
        }
    }
}
