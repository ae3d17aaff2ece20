//! Whose event each one is. Most name their tenant and their subject. The others join the only person
//! whom they fit: by their consent id, else their UID, else their username.

use super::{
    facts::Facts,
    identity::{Hash, ShortHash, hash_name, may_be_same},
};
use crate::event::{Field, Fields};
use foldhash::HashMap;
use rayon::prelude::*;

/// One person in one tenant. It is packed because every event has one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(Rust, packed(4))]
pub struct Owner {
    /// Their UID; else their username, their consent's id, or a number of the one event.
    who: Hash,
    pub tenant: Option<ShortHash>,
}

/// Events are given by their places among the facts.
#[derive(Default)]
pub struct Attribution {
    /// Sorted, so that each person's events stand together.
    pub owned: Vec<(Owner, u32)>,
    /// Events that fit this person and others too.
    pub contested: HashMap<Owner, Vec<u32>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Clue {
    Consent(Hash),
    Uid(Hash),
    Username(Hash),
}

/// An event that lacks its tenant or its subject.
struct Loose<'f, 'a> {
    place: u32,
    facts: &'f Facts<'a>,
    username: Option<Hash>,
}

fn username(facts: &Facts<'_>) -> Option<Hash> {
    Some(hash_name(&facts.event.text(Field::Username)?))
}

fn clues(facts: &Facts<'_>, username: Option<Hash>) -> impl Iterator<Item = Clue> + use<> {
    [facts.consent.map(Clue::Consent), facts.subject.map(Clue::Uid), username.map(Clue::Username)]
        .into_iter()
        .flatten()
}

impl Loose<'_, '_> {
    /// Events that say more are placed first, so that the others can follow them.
    fn vagueness(&self) -> [bool; 4] {
        let facts = self.facts;
        [facts.subject.is_none(), self.username.is_none(), facts.tenant.is_none(), facts.consent.is_none()]
    }

    fn fits(&self, owner: &Owner) -> bool {
        may_be_same(self.facts.tenant, owner.tenant)
            && self.facts.subject.is_none_or(|uid| uid == { owner.who })
    }

    /// Who it is about if it joins nobody.
    fn own_owner(&self) -> Owner {
        let who = self.facts.subject.or(self.username).or(self.facts.consent);
        Owner { who: who.unwrap_or(Hash::MIN.saturating_add(self.place.into())), tenant: self.facts.tenant }
    }
}

/// Who has been seen with each of the clues that loose events have.
struct Claims(HashMap<Clue, Vec<Owner>>);

impl Claims {
    /// A name that more people than this share, such as `anonymous`, says nothing of any of them.
    const MOST_OWNERS: usize = 64;

    fn add(&mut self, owner: Owner, clues: impl Iterator<Item = Clue>) {
        for clue in clues {
            if let Some(owners) = self.0.get_mut(&clue)
                && owners.len() <= Self::MOST_OWNERS
                && !owners.contains(&owner)
            {
                owners.push(owner);
            }
        }
    }

    fn candidates(&self, loose: &Loose<'_, '_>) -> Vec<Owner> {
        let telling = clues(loose.facts, loose.username).filter_map(|clue| self.0.get(&clue));
        let mut fitting = telling
            .filter(|owners| owners.len() <= Self::MOST_OWNERS)
            .map(|owners| owners.iter().copied().filter(|owner| loose.fits(owner)).collect::<Vec<_>>());
        fitting.find(|owners| !owners.is_empty()).unwrap_or_default()
    }
}

impl Attribution {
    pub fn of(events: &[Facts<'_>]) -> Self {
        let names_tenants = events.iter().any(|facts| facts.tenant.is_some());
        let mut attribution = Self { owned: Vec::with_capacity(events.len()), ..Self::default() };
        let mut loose = Vec::new();
        for (facts, place) in events.iter().zip(0..) {
            match facts.subject.filter(|_| facts.tenant.is_some() || !names_tenants) {
                Some(who) => attribution.owned.push((Owner { who, tenant: facts.tenant }, place)),
                None => loose.push(Loose { place, facts, username: username(facts) }),
            }
        }
        if !loose.is_empty() {
            attribution.place_loose(loose, events);
        }
        attribution.owned.par_sort_unstable_by_key(|&(Owner { who, tenant }, place)| {
            u128::from(who.get()) << 64
                | u128::from(tenant.map_or(0, ShortHash::get)) << 32
                | u128::from(place)
        });
        attribution
    }

    fn place_loose(&mut self, mut loose: Vec<Loose<'_, '_>>, events: &[Facts<'_>]) {
        let wanted = loose.iter().flat_map(|loose| clues(loose.facts, loose.username));
        let mut claims = Claims(wanted.map(|clue| (clue, Vec::new())).collect());
        let needs_usernames =
            loose.iter().any(|loose| loose.facts.subject.is_none() && loose.username.is_some());
        for &(owner, place) in &self.owned {
            let facts = &events[place as usize];
            claims.add(owner, clues(facts, needs_usernames.then(|| username(facts)).flatten()));
        }

        loose.par_sort_unstable_by(|one, other| {
            one.vagueness().cmp(&other.vagueness()).then_with(|| one.facts.order(other.facts))
        });
        for loose in loose {
            let candidates = claims.candidates(&loose);
            if let [_, _, ..] = candidates[..] {
                candidates
                    .iter()
                    .for_each(|&owner| self.contested.entry(owner).or_default().push(loose.place));
                // Its own consent is still known, unless that is what they share.
                let own = loose.own_owner();
                claims.add(own, loose.facts.consent.map(Clue::Consent).into_iter());
                self.owned.push((own, loose.place));
            } else {
                let owner = candidates.first().copied().unwrap_or_else(|| loose.own_owner());
                claims.add(owner, clues(loose.facts, loose.username));
                self.owned.push((owner, loose.place));
            }
        }
    }
}
