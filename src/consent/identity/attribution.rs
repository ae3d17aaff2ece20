//! Assigns each event to its [`Owner`].
//!
//! Most events name their tenant and their subject, which settles it. An event that lacks either is *loose*. It joins
//! the only person whom it fits: by its consent id, else its UID, else its username. A loose event that fits several
//! people is *contested*. It joins none of them, but each is told of it, since it may be their withdrawal.
//!
//! Only loose events are kept in memory, so complete input costs next to nothing here.

use super::{
    catalog::Catalog,
    facts::{self, Facts},
    hash::{Hash, ShortHash, hash_name, may_be_same_tenant},
    owner::Owner,
};
use crate::{
    event::{Field, Fields},
    store::{Key, Row, RowSlice},
};
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

/// A value that more people than this share, such as the username `anonymous`, identifies none of them.
const MAX_OWNERS_PER_CLUE: usize = 64;

/// The owners of a set of events.
#[derive(Default)]
pub struct Attribution<'a> {
    /// If no event names a tenant, then lacking one does not make an event loose.
    has_tenants: bool,
    loose_events: Vec<Facts<'a>>,
    loose_owners: HashMap<Key, Owner>,
    /// For each person, the indices in `loose_events` of the contested events that may be theirs.
    contested_by_owner: HashMap<Owner, Vec<u32>>,
    contested_keys: HashSet<Key>,
}

impl<'a> Attribution<'a> {
    /// Attributes all the events in `slices`.
    pub fn new(slices: &[RowSlice<'a>], catalog: &Catalog) -> Self {
        let has_tenants = slices
            .iter()
            .any(|slice| slice.lacking(&Field::TENANT).len() < slice.len());
        let mut attribution = Self {
            has_tenants,
            ..Self::default()
        };

        let loose_events = slices
            .par_iter()
            .map(|slice| attribution.read_loose_events(slice, catalog))
            .collect::<Vec<_>>()
            .concat();
        if !loose_events.is_empty() {
            attribution.assign_owners(&loose_events, slices, catalog);
        }
        attribution.loose_events = loose_events;
        attribution
    }

    /// Returns the owner of `event`, which must be one of the attributed events.
    ///
    /// The caller passes the event's `subject` and `tenant`, since it has already decoded them.
    #[inline]
    pub fn owner(&self, event: Row<'_>, subject: Option<Hash>, tenant: Option<ShortHash>) -> Owner {
        self.stated_owner(subject, tenant)
            .unwrap_or_else(|| self.loose_owners[&event.key()])
    }

    /// Returns the events that fit both `owner` and someone else.
    pub fn contested_events(&self, owner: Owner) -> impl Iterator<Item = Facts<'a>> {
        let indices = self.contested_by_owner.get(&owner).into_iter().flatten();
        indices.map(|&index| self.loose_events[index as usize])
    }

    /// Returns whether `event` fits several people.
    pub fn is_contested(&self, event: Row<'_>) -> bool {
        !self.contested_keys.is_empty() && self.contested_keys.contains(&event.key())
    }

    /// Returns the owner that an event with these values states, or `None` if such an event is loose.
    #[inline]
    fn stated_owner(&self, subject: Option<Hash>, tenant: Option<ShortHash>) -> Option<Owner> {
        if self.has_tenants && tenant.is_none() {
            return None;
        }
        Some(Owner::new(subject?, tenant))
    }

    fn read_loose_events(&self, slice: &RowSlice<'a>, catalog: &Catalog) -> Vec<Facts<'a>> {
        let mut events = Vec::new();
        if self.has_tenants {
            facts::append_facts(&slice.lacking(&Field::TENANT), catalog, &mut events);
            // Those that also lack a subject are added below.
            events.retain(|facts| facts.subject.is_some());
        }
        facts::append_facts(&slice.lacking(&[Field::Subject]), catalog, &mut events);
        events
    }

    fn assign_owners(&mut self, events: &[Facts<'_>], slices: &[RowSlice<'_>], catalog: &Catalog) {
        let mut events: Vec<LooseEvent<'_, '_>> = events
            .iter()
            .zip(0..)
            .map(|(facts, index)| LooseEvent::new(facts, index))
            .collect();
        let mut clue_index = self.index_clues(&events, slices, catalog);

        // Events with more clues are assigned first, so that vaguer ones can follow them.
        events.sort_unstable_by(|left, right| {
            left.vagueness()
                .cmp(&right.vagueness())
                .then_with(|| left.facts.chronological_cmp(right.facts))
        });

        self.loose_owners.reserve(events.len());
        for event in &events {
            let owner = self.choose_owner(event, &mut clue_index);
            self.loose_owners.insert(event.facts.event.key(), owner);
        }
    }

    /// Returns the owner of a loose event, and adds what the event reveals about that owner to `clue_index`.
    fn choose_owner(&mut self, event: &LooseEvent<'_, '_>, clue_index: &mut ClueIndex) -> Owner {
        let candidates = clue_index.candidates(event);
        if candidates.len() <= 1 {
            let only_candidate = candidates.first().copied();
            let owner = only_candidate.unwrap_or_else(|| event.fallback_owner());
            for clue in event.clues() {
                clue_index.add(owner, clue);
            }
            return owner;
        }

        for candidate in candidates {
            let indices = self.contested_by_owner.entry(candidate).or_default();
            indices.push(event.index);
        }
        self.contested_keys.insert(event.facts.event.key());

        // Other events of its consent can still join it, unless the consent is what the candidates share.
        let owner = event.fallback_owner();
        if let Some(consent) = event.facts.consent {
            clue_index.add(owner, OwnerClue::Consent(consent));
        }
        owner
    }

    /// Looks up the clues of the `loose` events in all the events that state their owners.
    fn index_clues(
        &self,
        loose: &[LooseEvent<'_, '_>],
        slices: &[RowSlice<'_>],
        catalog: &Catalog,
    ) -> ClueIndex {
        let mut clue_index = ClueIndex::new(loose);
        let sightings: Vec<Vec<ClueSighting>> = slices
            .par_iter()
            .map(|slice| self.find_clues(slice, &clue_index, catalog))
            .collect();
        for sighting in sightings.into_iter().flatten() {
            clue_index.add(sighting.owner, sighting.clue);
        }
        clue_index
    }

    fn find_clues(
        &self,
        slice: &RowSlice<'_>,
        wanted: &ClueIndex,
        catalog: &Catalog,
    ) -> Vec<ClueSighting> {
        let consents = facts::decode_ids(slice, Field::ConsentId);
        let uids = facts::decode_ids(slice, Field::Subject);
        let usernames = wanted
            .needs_usernames
            .then(|| slice.decode(Field::Username, |name| Some(hash_name(name))));
        let tenant_at = facts::tenant_lookup(slice, catalog);

        let mut sightings = Vec::new();
        for index in 0..slice.len() {
            let Some(owner) = self.stated_owner(uids.at(index), tenant_at(index)) else {
                continue;
            };
            let username = usernames.as_ref().and_then(|names| names.at(index));
            for clue in clues(consents.at(index), uids.at(index), username) {
                if wanted.owners.contains_key(&clue) {
                    sightings.push(ClueSighting { owner, clue });
                }
            }
        }
        sightings
    }
}

/// A value that can link a loose event to a person.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum OwnerClue {
    Consent(Hash),
    Uid(Hash),
    Username(Hash),
}

/// Returns the clues of an event with these values, the most reliable first.
fn clues(
    consent: Option<Hash>,
    uid: Option<Hash>,
    username: Option<Hash>,
) -> impl Iterator<Item = OwnerClue> {
    let clues = [
        consent.map(OwnerClue::Consent),
        uid.map(OwnerClue::Uid),
        username.map(OwnerClue::Username),
    ];
    clues.into_iter().flatten()
}

/// A clue, in an event that states its owner.
struct ClueSighting {
    owner: Owner,
    clue: OwnerClue,
}

/// An event that lacks its tenant or its subject.
struct LooseEvent<'f, 'a> {
    /// Its index in [`Attribution::loose_events`].
    index: u32,
    facts: &'f Facts<'a>,
    username: Option<Hash>,
}

/// How little an event reveals about its owner. The fields are compared in order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Vagueness {
    lacks_uid: bool,
    lacks_username: bool,
    lacks_tenant: bool,
    lacks_consent: bool,
}

impl<'f, 'a> LooseEvent<'f, 'a> {
    fn new(facts: &'f Facts<'a>, index: u32) -> Self {
        Self {
            index,
            facts,
            username: facts.event.text(Field::Username).as_deref().map(hash_name),
        }
    }

    fn clues(&self) -> impl Iterator<Item = OwnerClue> + use<> {
        clues(self.facts.consent, self.facts.subject, self.username)
    }

    fn vagueness(&self) -> Vagueness {
        Vagueness {
            lacks_uid: self.facts.subject.is_none(),
            lacks_username: self.username.is_none(),
            lacks_tenant: self.facts.tenant.is_none(),
            lacks_consent: self.facts.consent.is_none(),
        }
    }

    /// Returns whether nothing in the event contradicts that it belongs to `owner`.
    fn fits(&self, owner: Owner) -> bool {
        may_be_same_tenant(self.facts.tenant, owner.tenant)
            && self.facts.subject.is_none_or(|uid| owner.has_uid(uid))
    }

    /// Returns the owner that the event gets if it joins nobody.
    fn fallback_owner(&self) -> Owner {
        let identifier = self.facts.subject.or(self.username).or(self.facts.consent);
        let unique_to_event = Hash::MIN.saturating_add(self.index.into());
        Owner::new(identifier.unwrap_or(unique_to_event), self.facts.tenant)
    }
}

/// The owners who have been seen with each clue. It tracks only the clues that some loose event has.
struct ClueIndex {
    /// A list stops growing once it exceeds [`MAX_OWNERS_PER_CLUE`].
    owners: HashMap<OwnerClue, Vec<Owner>>,
    /// Usernames are worth decoding only if some loose event has one in place of a UID.
    needs_usernames: bool,
}

impl ClueIndex {
    fn new(loose: &[LooseEvent<'_, '_>]) -> Self {
        let clues = loose.iter().flat_map(LooseEvent::clues);
        Self {
            owners: clues.map(|clue| (clue, Vec::new())).collect(),
            needs_usernames: loose
                .iter()
                .any(|event| event.facts.subject.is_none() && event.username.is_some()),
        }
    }

    fn add(&mut self, owner: Owner, clue: OwnerClue) {
        if let Some(owners) = self.owners.get_mut(&clue)
            && owners.len() <= MAX_OWNERS_PER_CLUE
            && !owners.contains(&owner)
        {
            owners.push(owner);
        }
    }

    /// Returns the owners whom `event` fits, by the most reliable of its clues that leads to any.
    fn candidates(&self, event: &LooseEvent<'_, '_>) -> Vec<Owner> {
        for clue in event.clues() {
            if let Some(owners) = self.owners.get(&clue)
                && owners.len() <= MAX_OWNERS_PER_CLUE
            {
                let owners = owners.iter().copied();
                let fitting: Vec<Owner> = owners.filter(|&owner| event.fits(owner)).collect();
                if !fitting.is_empty() {
                    return fitting;
                }
            }
        }
        Vec::new()
    }
}
