//! Events sorted out by person, and each person's by consent.

use super::{
    attribution::{Attribution, Owner},
    catalog::Catalog,
    facts::{self, Facts},
    history::History,
    identity::{Hash, ShortHash, Use},
};
use crate::{
    event::{Field, Fields, Status},
    parallel,
    store::{Key, Rows},
    text::fold,
};
use foldhash::{HashMap, HashSet};
use std::sync::OnceLock;

/// Among more records than this, a sparse deletion does not look for the only active one.
const MOST_COMPARED: usize = 8;

/// Everyone in some events.
pub struct People<'a> {
    facts: Vec<Facts<'a>>,
    attribution: Attribution,
    /// The events that fit several people.
    contested: HashSet<u32>,
    /// By place. Few runs need it.
    owners: OnceLock<Vec<Option<Owner>>>,
}

/// Whom an answer is about.
#[derive(Clone, Copy)]
pub enum Population<'p, 'a> {
    Everyone(&'p People<'a>),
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

/// One person's events, of every type.
#[derive(Clone)]
pub struct Person<'a> {
    pub tenant: Option<ShortHash>,
    /// In [`Facts::order`].
    pub events: Vec<Facts<'a>>,
    /// Events that may be theirs, or someone else's.
    contested: Vec<Facts<'a>>,
    /// Those of `events` that also fit other people, sorted.
    shared: Vec<Key>,
    /// Events without an id that are the same as one in `events`.
    repeats: Vec<Key>,
}

/// One person's consent events, by what became of them.
#[derive(Default)]
pub struct Consents<'a> {
    pub histories: Vec<History<'a>>,
    pub failures: Vec<Facts<'a>>,
    /// Events that are in no history, because they lack a time or a result, or fit several or none.
    pub unplaced: Vec<Facts<'a>>,
    /// Events that may be theirs, or someone else's.
    pub contested: Vec<Facts<'a>>,
    numbers: HashMap<RecordKey, usize>,
}

/// What tells one record from another: its `consent_id`, or else its use.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum RecordKey {
    Consent(Hash),
    Use(Use),
}

impl<'a> People<'a> {
    pub fn of(events: &'a Rows, catalog: &Catalog) -> Self {
        let facts = facts::of_all(events, catalog);
        let attribution = Attribution::of(&facts);
        let contested = attribution.contested.values().flatten().copied().collect();
        Self { facts, attribution, contested, owners: OnceLock::new() }
    }

    /// Every event, in long runs that are in time order.
    pub fn events(&self) -> &[Facts<'a>] {
        &self.facts
    }

    /// `event` is one of [`People::events`], and no copy.
    pub fn owner_of(&self, event: &Facts<'a>) -> Option<Owner> {
        let owners = self.owners.get_or_init(|| {
            let mut owners = vec![None; self.facts.len()];
            self.attribution.owned.iter().for_each(|&(owner, place)| owners[place as usize] = Some(owner));
            owners
        });
        owners[self.facts.element_offset(event)?]
    }

    /// The events of some people for each job.
    fn jobs(&self) -> impl Iterator<Item = &[(Owner, u32)]> {
        let (mut rest, size) = (&self.attribution.owned[..], parallel::job_size(self.facts.len()));
        std::iter::from_fn(move || {
            let (last, _) = *rest[..size.min(rest.len())].last()?;
            let beyond = rest.iter().skip(size).take_while(|(owner, _)| *owner == last).count();
            rest.split_off(..rest.len().min(size + beyond))
        })
    }

    /// Works on everyone, on all cores. Each job has a result of its own to add to.
    fn fold<T: Default + Send>(&self, add: impl Fn(&mut T, Person<'a>) + Sync) -> Vec<T> {
        parallel::map(self.jobs(), |events| {
            let mut result = T::default();
            events.chunk_by(|one, other| one.0 == other.0).for_each(|own| add(&mut result, self.person(own)));
            result
        })
    }

    pub fn flat_map<I: IntoIterator<Item: Send>>(
        &self,
        work: impl Fn(Person<'a>) -> I + Sync,
    ) -> Vec<I::Item> {
        parallel::joined(self.fold(|found: &mut Vec<_>, person| found.extend(work(person))))
    }

    fn person(&self, own: &[(Owner, u32)]) -> Person<'a> {
        let (owner, facts) = (own[0].0, |place: u32| &self.facts[place as usize]);
        // Copied in a loop of their own, so that the waits for memory overlap.
        let mut events: Vec<Facts<'a>> = own.iter().map(|&(_, place)| *facts(place)).collect();
        events.sort_unstable_by(Facts::order);
        // Repeats without an id are kept as events, but say nothing new.
        let mut repeats = Vec::new();
        events.dedup_by(|later, earlier| {
            let is_repeat = later.order(earlier).is_eq();
            repeats.extend(is_repeat.then(|| later.event.key()));
            is_repeat
        });
        let shared = own.iter().filter(|(_, place)| self.contested.contains(place));
        let mut shared: Vec<Key> = shared.map(|&(_, place)| facts(place).event.key()).collect();
        shared.sort_unstable();

        let contested = self.attribution.contested.get(&owner).into_iter().flatten();
        Person {
            tenant: owner.tenant.or_else(|| events.iter().find_map(|facts| facts.tenant)),
            events,
            contested: contested.map(|&place| *facts(place)).filter(|facts| facts.is_consent).collect(),
            shared,
            repeats,
        }
    }
}

impl<'a> Person<'a> {
    /// The latest of the events that say the most about who they are.
    pub fn best_named(&self) -> &Facts<'a> {
        let is_named = |facts: &&Facts<'a>| facts.has_username;
        let mut latest_first = self.events.iter().rev();
        let with_uid = latest_first.clone().filter(|facts| facts.subject.is_some());
        let best = with_uid.clone().find(is_named).or_else(|| with_uid.clone().next());
        best.or_else(|| latest_first.find(is_named)).unwrap_or(&self.events[0])
    }

    pub fn all_keys(&self) -> impl Iterator<Item = Key> {
        self.events.iter().map(|facts| facts.event.key()).chain(self.repeats.iter().copied())
    }

    pub fn consents(&self) -> Consents<'a> {
        let mut consents = Consents { contested: self.contested.clone(), ..Consents::default() };
        let mut sparse_deletions = Vec::new();
        for &facts in self.events.iter().filter(|facts| facts.is_consent) {
            let is_shared_and_sparse =
                !facts.is_whole && self.shared.binary_search(&facts.event.key()).is_ok();
            if facts.has_failed() {
                consents.failures.push(facts);
            } else if !facts.has_succeeded()
                || !facts.has_time()
                || is_anonymous(&facts)
                || is_shared_and_sparse
            {
                consents.unplaced.push(facts);
            } else if facts.is_deletion() && facts.consent.is_none() {
                sparse_deletions.push(facts);
            } else {
                consents.add(facts);
            }
        }
        sparse_deletions.into_iter().for_each(|deletion| consents.add_deletion(deletion));
        consents
    }
}

fn is_anonymous(facts: &Facts<'_>) -> bool {
    facts.consent.is_none() && facts.subject.is_none() && facts.event.text(Field::Username).is_none()
}

impl<'a> Consents<'a> {
    /// The use that an event is about, with what it omits taken from its consent.
    pub fn use_of(&self, facts: &Facts<'_>) -> Use {
        let number = facts.consent.and_then(|consent| self.numbers.get(&RecordKey::Consent(consent)));
        number.map_or(facts.usage, |&number| facts.usage.or(self.histories[number].usage))
    }

    pub fn knows(&self, consent: Hash) -> bool {
        self.numbers.contains_key(&RecordKey::Consent(consent))
    }

    fn add(&mut self, facts: Facts<'a>) {
        let key = facts.consent.map_or(RecordKey::Use(facts.usage), RecordKey::Consent);
        let number = *self.numbers.entry(key).or_insert(self.histories.len());
        match self.histories.get_mut(number) {
            Some(history) => history.push(facts),
            None => self.histories.push(History::new(facts)),
        }
    }

    /// A deletion without a consent id ends the only record that it can mean.
    fn add_deletion(&mut self, deletion: Facts<'a>) {
        let fitting: Vec<usize> =
            (0..self.histories.len()).filter(|&number| may_end(&deletion, &self.histories[number])).collect();
        if fitting.is_empty() && deletion.usage.purpose.is_some() {
            return self.histories.push(History::new(deletion));
        }
        match self.only_one_meant(&deletion, fitting) {
            Some(number) => {
                let events = &mut self.histories[number].events;
                events.insert(events.partition_point(|facts| facts.order(&deletion).is_lt()), deletion);
            }
            None => self.unplaced.push(deletion),
        }
    }

    fn only_one_meant(&self, deletion: &Facts<'_>, mut numbers: Vec<usize>) -> Option<usize> {
        deletion.usage.purpose?;
        // Without an application it may well be about a global consent that is not loaded.
        numbers.retain(|&number| self.histories[number].usage.application == deletion.usage.application);
        let mut prefer = |test: &dyn Fn(&History<'_>) -> bool| {
            if (2..=MOST_COMPARED).contains(&numbers.len())
                && numbers.iter().any(|&number| test(&self.histories[number]))
            {
                numbers.retain(|&number| test(&self.histories[number]));
            }
        };
        let status = |history: &History<'_>| history.walk_until(deletion.time).terms.status_at(deletion.time);
        prefer(&|history| history.usage == deletion.usage);
        prefer(&|history| status(history) != Status::Deleted);
        prefer(&|history| status(history) != Status::Expired);
        numbers.first().copied().filter(|_| numbers.len() == 1)
    }
}

fn may_end(deletion: &Facts<'_>, history: &History<'_>) -> bool {
    // Two purposes may have had one name, which then stands for neither id.
    let has_same_name = || {
        let name = |facts: &Facts<'_>| Some(fold(&facts.event.purpose()?).into_owned());
        deletion.event.text(Field::PurposeId).is_none() && name(deletion) == name(&history.events[0])
    };
    let fits =
        |usage: Use| if deletion.is_whole { usage == history.usage } else { usage.is_part_of(history.usage) };
    history.events[0].time <= deletion.latest_time()
        && (fits(deletion.usage)
            || (fits(Use { purpose: history.usage.purpose, ..deletion.usage }) && has_same_name()))
}
