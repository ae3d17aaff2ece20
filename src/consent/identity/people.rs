//! Events sorted out by person.
//!
//! People are dealt out into shares, and a thread reads the facts of one share at a time. To hold everyone's at once
//! would add a third to the memory of the store, and each person's events would lie all over it.

use super::{
    attribution::{Attribution, Owner},
    catalog::Catalog,
    facts::{self, Facts},
    hash::id_in,
    person::Person,
};
use crate::{
    event::Field,
    parallel,
    store::{Row, Rows, Slice},
};

/// Each share is another pass over the segments, so there are only as many as keep every thread busy.
const SHARES_PER_THREAD: usize = 4;
const MIN_SHARES: usize = 8;
/// Fewer events than this are not worth a share of their own.
const MIN_EVENTS: usize = 1024;

/// Everyone in some events.
pub struct People<'c, 'a> {
    catalog: &'c Catalog,
    attribution: Attribution<'a>,
    /// Each has all the events of its people.
    shares: Vec<Vec<Slice<'a>>>,
}

/// Whom an answer is about.
#[derive(Clone, Copy)]
pub enum Population<'p, 'a> {
    Everyone(&'p People<'p, 'a>),
    Named(&'p [Person<'a>]),
}

impl<'a> Population<'_, 'a> {
    /// As [`People::fold`].
    pub fn fold<T: Default + Send>(self, add: impl Fn(&mut T, &Person<'a>) + Sync) -> Vec<T> {
        match self {
            Self::Everyone(people) => people.fold(|result, person| add(result, &person)),
            Self::Named(people) => {
                let mut result = T::default();
                people.iter().for_each(|person| add(&mut result, person));
                vec![result]
            }
        }
    }
}

impl<'c, 'a> People<'c, 'a> {
    pub fn of(events: &'a Rows, catalog: &'c Catalog) -> Self {
        let most = (rayon::current_num_threads() * SHARES_PER_THREAD).max(MIN_SHARES);
        Self::in_shares(events, catalog, (events.len() / MIN_EVENTS).clamp(1, most))
    }

    pub fn in_shares(events: &'a Rows, catalog: &'c Catalog, count: usize) -> Self {
        let slices: Vec<Slice<'a>> = events.slices().collect();
        let attribution = Attribution::of(&slices, catalog);
        let split = parallel::map(slices, |slice| {
            let (subjects, tenant_at) = (
                facts::ids(&slice, Field::Subject),
                facts::tenants(&slice, catalog),
            );
            slice.split(count, |place, event| {
                attribution
                    .owner(event, subjects.at(place), tenant_at(place))
                    .share(count)
            })
        });
        let mut shares = vec![Vec::new(); count];
        for parts in split {
            shares
                .iter_mut()
                .zip(parts)
                .for_each(|(share, part)| share.push(part));
        }
        Self {
            catalog,
            attribution,
            shares,
        }
    }

    /// `event` is one of theirs.
    pub fn owner_of(&self, event: Row<'_>) -> Owner {
        self.attribution.owner(
            event,
            id_in(&event, Field::Subject),
            self.catalog.tenant_of(event),
        )
    }

    fn each_in(&self, share: &[Slice<'a>], each: &mut dyn FnMut(Person<'a>)) {
        let mut events: Vec<Facts<'a>> = Vec::with_capacity(share.iter().map(Slice::len).sum());
        share
            .iter()
            .for_each(|slice| facts::read(slice, self.catalog, &mut events));
        let owner = |facts: &Facts<'_>| {
            self.attribution
                .owner(facts.event, facts.subject, facts.tenant)
        };
        let mut owned: Vec<(Owner, u32)> = events.iter().map(owner).zip(0..).collect();
        owned.sort_unstable_by_key(|&(owner, place)| owner.number() << 32 | u128::from(place));
        for own in owned.chunk_by(|one, other| one.0 == other.0) {
            // Copied in a loop of their own, so that the waits for memory overlap.
            let their_events = own
                .iter()
                .map(|&(_, place)| events[place as usize])
                .collect();
            each(Person::new(own[0].0, their_events, &self.attribution));
        }
    }

    /// Works on everyone, on all cores. Each share has a result of its own to add to.
    pub fn fold<T: Default + Send>(&self, add: impl Fn(&mut T, Person<'a>) + Sync) -> Vec<T> {
        parallel::map(&self.shares, |share| {
            let mut result = T::default();
            self.each_in(share, &mut |person| add(&mut result, person));
            result
        })
    }

    pub fn flat_map<I: IntoIterator<Item: Send>>(
        &self,
        work: impl Fn(Person<'a>) -> I + Sync,
    ) -> Vec<I::Item> {
        parallel::joined(self.fold(|found: &mut Vec<_>, person| found.extend(work(person))))
    }
}
