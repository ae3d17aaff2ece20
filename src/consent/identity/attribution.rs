//! Whose event each one is. Most name their tenant and their subject. The others join the only person
//! whom they fit: by their consent id, else their UID, else their username.

use super::{
    catalog::Catalog,
    facts::{self, Facts},
    hash::{Hash, ShortHash, hash_name, may_be_same},
};
use crate::{
    event::{Field, Fields},
    parallel,
    store::{Key, Row, Slice},
};
use foldhash::{HashMap, HashSet};

const TENANT: [Field; 2] = [Field::TenantName, Field::TenantId];

/// One person in one tenant. It is packed because every event has one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(Rust, packed(4))]
pub struct Owner {
    /// Their UID; else their username, their consent's id, or a number of the one event.
    who: Hash,
    pub tenant: Option<ShortHash>,
}

impl Owner {
    /// Different for each, and of 96 bits.
    #[inline]
    pub fn number(self) -> u128 {
        u128::from(self.who.get()) << 32 | u128::from(self.tenant.map_or(0, ShortHash::get))
    }

    /// Spreads people evenly over the numbers below `count`.
    pub fn share(self, count: usize) -> usize {
        (self.who.get() % count as u64) as usize
    }
}

/// It holds only the [`Loose`] events, since the others say whose they are.
#[derive(Default)]
pub struct Attribution<'a> {
    names_tenants: bool,
    loose: Vec<Facts<'a>>,
    owners: HashMap<Key, Owner>,
    /// The places among `loose` of the events that fit this person and others too.
    contested: HashMap<Owner, Vec<u32>>,
    /// The events that fit several people.
    shared: HashSet<Key>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum OwnerClue {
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

/// The most telling first.
fn clues([consent, uid, username]: [Option<Hash>; 3]) -> impl Iterator<Item = OwnerClue> {
    [
        consent.map(OwnerClue::Consent),
        uid.map(OwnerClue::Uid),
        username.map(OwnerClue::Username),
    ]
    .into_iter()
    .flatten()
}

impl Loose<'_, '_> {
    fn clues(&self) -> impl Iterator<Item = OwnerClue> + use<> {
        clues([self.facts.consent, self.facts.subject, self.username])
    }

    /// Events that say more are placed first, so that the others can follow them.
    fn vagueness(&self) -> [bool; 4] {
        let facts = self.facts;
        [
            facts.subject.is_none(),
            self.username.is_none(),
            facts.tenant.is_none(),
            facts.consent.is_none(),
        ]
    }

    fn fits(&self, owner: &Owner) -> bool {
        may_be_same(self.facts.tenant, owner.tenant)
            && self.facts.subject.is_none_or(|uid| uid == { owner.who })
    }

    /// Who it is about if it joins nobody.
    fn own_owner(&self) -> Owner {
        let who = self.facts.subject.or(self.username).or(self.facts.consent);
        Owner {
            who: who.unwrap_or(Hash::MIN.saturating_add(self.place.into())),
            tenant: self.facts.tenant,
        }
    }
}

/// Who has been seen with each of the clues that loose events have.
struct Claims(HashMap<OwnerClue, Vec<Owner>>);

impl Claims {
    /// A name that more people than this share, such as `anonymous`, says nothing of any of them.
    const MAX_OWNERS: usize = 64;

    fn add(&mut self, owner: Owner, clue: OwnerClue) {
        if let Some(owners) = self.0.get_mut(&clue)
            && owners.len() <= Self::MAX_OWNERS
            && !owners.contains(&owner)
        {
            owners.push(owner);
        }
    }

    fn candidates(&self, loose: &Loose<'_, '_>) -> Vec<Owner> {
        let telling = loose.clues().filter_map(|clue| self.0.get(&clue));
        let mut fitting = telling
            .filter(|owners| owners.len() <= Self::MAX_OWNERS)
            .map(|owners| {
                owners
                    .iter()
                    .copied()
                    .filter(|owner| loose.fits(owner))
                    .collect::<Vec<_>>()
            });
        fitting
            .find(|owners| !owners.is_empty())
            .unwrap_or_default()
    }
}

fn loose_in<'a>(slice: &Slice<'a>, names_tenants: bool, catalog: &Catalog) -> Vec<Facts<'a>> {
    let mut loose = Vec::new();
    if names_tenants {
        facts::read(&slice.lacking(&TENANT), catalog, &mut loose);
        loose.retain(|facts| facts.subject.is_some());
    }
    facts::read(&slice.lacking(&[Field::Subject]), catalog, &mut loose);
    loose
}

impl<'a> Attribution<'a> {
    pub fn of(slices: &[Slice<'a>], catalog: &Catalog) -> Self {
        let names_tenants = slices
            .iter()
            .any(|slice| slice.lacking(&TENANT).len() < slice.len());
        let loose = parallel::joined(parallel::map(slices, |slice| {
            loose_in(slice, names_tenants, catalog)
        }));
        let mut attribution = Self {
            names_tenants,
            ..Self::default()
        };
        if !loose.is_empty() {
            attribution.place_loose(&loose, slices, catalog);
        }
        Self {
            loose,
            ..attribution
        }
    }

    /// The owner of an event that is not loose.
    #[inline]
    fn named(&self, subject: Option<Hash>, tenant: Option<ShortHash>) -> Option<Owner> {
        Some(Owner {
            who: subject.filter(|_| tenant.is_some() || !self.names_tenants)?,
            tenant,
        })
    }

    /// `subject` and `tenant` are those of `event`, which is one of those that were attributed.
    #[inline]
    pub fn owner(&self, event: Row<'_>, subject: Option<Hash>, tenant: Option<ShortHash>) -> Owner {
        self.named(subject, tenant)
            .unwrap_or_else(|| self.owners[&event.key()])
    }

    /// The events that fit `owner` and others too.
    pub fn contested(&self, owner: Owner) -> impl Iterator<Item = Facts<'a>> {
        self.contested
            .get(&owner)
            .into_iter()
            .flatten()
            .map(|&place| self.loose[place as usize])
    }

    pub fn fits_several(&self, event: Row<'_>) -> bool {
        !self.shared.is_empty() && self.shared.contains(&event.key())
    }

    /// What the events that name their owners say of the clues that `loose` ones have.
    fn claims(&self, loose: &[Loose<'_, '_>], slices: &[Slice<'_>], catalog: &Catalog) -> Claims {
        let mut claims = Claims(
            loose
                .iter()
                .flat_map(Loose::clues)
                .map(|clue| (clue, Vec::new()))
                .collect(),
        );
        let needs_usernames = loose
            .iter()
            .any(|loose| loose.facts.subject.is_none() && loose.username.is_some());
        let seen = parallel::map(slices, |slice| {
            let [consents, uids] =
                [Field::ConsentId, Field::Subject].map(|field| facts::ids(slice, field));
            let names = needs_usernames
                .then(|| slice.decode(Field::Username, |name| Some(hash_name(name))));
            let (tenant_at, mut seen) = (facts::tenants(slice, catalog), Vec::new());
            for place in 0..slice.len() {
                let Some(owner) = self.named(uids.at(place), tenant_at(place)) else {
                    continue;
                };
                let username = names.as_ref().and_then(|names| names.at(place));
                let own = clues([consents.at(place), uids.at(place), username]);
                seen.extend(
                    own.filter(|clue| claims.0.contains_key(clue))
                        .map(|clue| (owner, clue)),
                );
            }
            seen
        });
        seen.into_iter()
            .flatten()
            .for_each(|(owner, clue)| claims.add(owner, clue));
        claims
    }

    fn place_loose(&mut self, events: &[Facts<'_>], slices: &[Slice<'_>], catalog: &Catalog) {
        let as_loose = |(facts, place)| Loose {
            place,
            facts,
            username: username(facts),
        };
        let mut loose: Vec<Loose<'_, '_>> = events.iter().zip(0..).map(as_loose).collect();
        let mut claims = self.claims(&loose, slices, catalog);
        loose.sort_unstable_by(|one, other| {
            one.vagueness()
                .cmp(&other.vagueness())
                .then_with(|| one.facts.order(other.facts))
        });
        self.owners.reserve(loose.len());
        for loose in loose {
            let (candidates, key) = (claims.candidates(&loose), loose.facts.event.key());
            if let [_, _, ..] = candidates[..] {
                candidates
                    .iter()
                    .for_each(|&owner| self.contested.entry(owner).or_default().push(loose.place));
                self.shared.insert(key);
                // Its own consent is still known, unless that is what they share.
                let own = loose.own_owner();
                loose
                    .facts
                    .consent
                    .inspect(|&consent| claims.add(own, OwnerClue::Consent(consent)));
                self.owners.insert(key, own);
            } else {
                let owner = candidates
                    .first()
                    .copied()
                    .unwrap_or_else(|| loose.own_owner());
                loose.clues().for_each(|clue| claims.add(owner, clue));
                self.owners.insert(key, owner);
            }
        }
    }
}
