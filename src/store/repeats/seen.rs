//! Tells a repeat of an event from another event with the same id.

use crate::event::{Field, Fields};
use crate::store::{
    Fingerprints, Key, Segment,
    repeats::fingerprint::{Fingerprint, TenantHashes},
};
use foldhash::{HashMap, HashSet};
use std::collections::hash_map::Entry;

const MAPS: usize = 64;
/// How many events are looked up together.
const PREFETCH_COUNT: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Novelty {
    New,
    Repeat,
    /// New content under an id that was seen before.
    Conflict,
}

/// An event that a filter rejected. If it is the first copy, it stands for the later ones even if they match.
#[derive(Debug, Clone, Copy)]
pub struct Rejected {
    pub(in crate::store) key: Key,
    pub(in crate::store) print: Fingerprint,
}

/// What is remembered of the first event with an id: the upper bits of its content, and its tenant's number.
#[derive(Clone, Copy)]
struct First(u64);

impl First {
    fn new(content: u64, tenant: u16) -> Self {
        Self(content & !0xffff | u64::from(tenant))
    }

    fn has(self, content: u64) -> bool {
        self.0 >> 16 == content >> 16
    }

    fn tenant(self) -> u16 {
        self.0 as u16
    }
}

/// Numbers tenants from one. Those that come when the numbers are used up get none.
#[derive(Default)]
struct Tenants {
    list: Vec<TenantHashes>,
    numbers: HashMap<TenantHashes, u16>,
}

impl Tenants {
    #[inline]
    fn number(&mut self, tenant: TenantHashes) -> Option<u16> {
        if tenant == TenantHashes::default() {
            return Some(0);
        }
        self.numbers.get(&tenant).copied().or_else(|| {
            let number = u16::try_from(self.list.len() + 1).ok()?;
            self.list.push(tenant);
            Some(*self.numbers.entry(tenant).or_insert(number))
        })
    }

    fn get(&self, number: u16) -> TenantHashes {
        number
            .checked_sub(1)
            .map_or_else(TenantHashes::default, |place| self.list[usize::from(place)])
    }
}

/// The events seen so far.
pub struct Seen {
    /// Many small maps, so that growing one never doubles the memory of all.
    firsts: Vec<HashMap<u64, First>>,
    tenants: Tenants,
    /// By id, the tenants that have no number.
    unnumbered: HashMap<u64, TenantHashes>,
    /// The tenant of the first event with each content that is not the first under its id.
    later_contents: HashMap<IdAndContent, TenantHashes>,
    /// The events that have the id and the content of an earlier one, but another tenant.
    other_tenants: HashSet<Fingerprint>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct IdAndContent {
    id: u64,
    content: u64,
}

impl Default for Seen {
    fn default() -> Self {
        Self {
            firsts: vec![HashMap::default(); MAPS],
            tenants: Tenants::default(),
            unnumbered: HashMap::default(),
            later_contents: HashMap::default(),
            other_tenants: HashSet::default(),
        }
    }
}

/// What [`Seen::fold`] found in a segment.
#[derive(Default)]
pub struct Folded {
    /// Repeats that the filter rejected are not counted.
    pub repeats: usize,
    pub conflicting_ids: Vec<String>,
    /// The rejected events that were not repeats, and are now remembered.
    pub remembered: Vec<Fingerprint>,
}

impl Seen {
    /// Roughly what remembering one event takes.
    pub const BYTES_EACH: usize = 30;

    /// Whether an event is a repeat depends only on the earlier ones with both its id and its content, so a filter
    /// that hides some other content under that id changes nothing.
    pub fn insert(&mut self, print: Fingerprint) -> Novelty {
        let Some(id) = print.id else {
            return Novelty::New;
        };
        let id_and_content = IdAndContent {
            id,
            content: print.content,
        };
        if !self.other_tenants.is_empty() && self.other_tenants.contains(&print) {
            return Novelty::Repeat;
        }
        if !self.later_contents.is_empty()
            && let Some(tenant) = self.later_contents.get_mut(&id_and_content)
        {
            if !tenant.could_be(print.tenant) {
                self.other_tenants.insert(print);
                return Novelty::Conflict;
            }
            if *tenant == TenantHashes::default() {
                *tenant = print.tenant;
            }
            return Novelty::Repeat;
        }

        let entry = self.firsts[id as usize % MAPS].entry(id);
        let mut novelty = Novelty::New;
        if let Entry::Occupied(first) = &entry {
            let first = *first.get();
            if !first.has(print.content) {
                self.later_contents.insert(id_and_content, print.tenant);
                return Novelty::Conflict;
            }
            let tenant = self
                .unnumbered
                .get(&id)
                .copied()
                .unwrap_or(self.tenants.get(first.tenant()));
            if !tenant.could_be(print.tenant) {
                self.other_tenants.insert(print);
                return Novelty::Conflict;
            }
            if tenant != TenantHashes::default() {
                return Novelty::Repeat;
            }
            // An event without its tenant takes that of its first repeat.
            novelty = Novelty::Repeat;
        }
        let number = self.tenants.number(print.tenant);
        if number.is_none() {
            self.unnumbered.insert(id, print.tenant);
        }
        entry.insert_entry(First::new(print.content, number.unwrap_or(0)));
        novelty
    }

    pub fn remove(&mut self, print: Fingerprint) {
        let Some(id) = print.id else { return };
        let id_and_content = IdAndContent {
            id,
            content: print.content,
        };
        if !self.other_tenants.remove(&print)
            && self.later_contents.remove(&id_and_content).is_none()
        {
            self.firsts[id as usize % MAPS].remove(&id);
            self.unnumbered.remove(&id);
        }
    }

    /// Prefetches the map entries of the first `PREFETCH_COUNT` of `prints` into the processor's cache.
    ///
    /// This affects only speed. Nearly every lookup misses the cache, and the processor overlaps those misses only
    /// in a loop as short as this one. `black_box` keeps the compiler from removing the unused lookups.
    fn prefetch(&self, prints: impl Iterator<Item = Fingerprint>) {
        let ids = prints.take(PREFETCH_COUNT).filter_map(|print| print.id);
        std::hint::black_box(
            ids.filter(|id| self.firsts[*id as usize % MAPS].contains_key(id))
                .count(),
        );
    }

    /// Takes the repeats out of a segment that is not yet shared, and remembers the rest.
    ///
    /// `rejected` came with the segment's events. It is sorted by key, and numbered as they are.
    pub fn fold(
        &mut self,
        segment: &mut Segment,
        prints: &Fingerprints,
        mut rejected: &[Rejected],
    ) -> Folded {
        let mut folded = Folded::default();
        for (index, &print) in prints.0.iter().enumerate() {
            if index % PREFETCH_COUNT == 0 {
                self.prefetch(prints.0[index..].iter().copied());
            }
            let earlier_count = rejected
                .iter()
                .take_while(|event| event.key < segment.keys[index])
                .count();
            if earlier_count > 0 {
                self.remember_rejected(&rejected[..earlier_count], &mut folded);
                rejected = &rejected[earlier_count..];
            }
            match self.insert(print) {
                Novelty::New => {}
                Novelty::Repeat => {
                    segment.kept.remove(index);
                    folded.repeats += 1;
                }
                Novelty::Conflict => folded
                    .conflicting_ids
                    .extend(segment.row(index).text(Field::Id).map(String::from)),
            }
        }
        self.remember_rejected(rejected, &mut folded);
        folded
    }

    fn remember_rejected(&mut self, rejected: &[Rejected], folded: &mut Folded) {
        for chunk in rejected.chunks(PREFETCH_COUNT) {
            self.prefetch(chunk.iter().map(|event| event.print));
            for event in chunk {
                if self.insert(event.print) != Novelty::Repeat {
                    folded.remembered.push(event.print);
                }
            }
        }
    }

    /// Forgets the events of a segment that has left the store.
    pub fn forget(&mut self, segment: &Segment) {
        let prints = Fingerprints::of(segment);
        segment.rows().for_each(|row| self.remove(prints.get(row)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tenants_are_told_apart_however_many_there_are() {
        let mut seen = Seen::default();
        let mut insert = |id, tenant| {
            seen.insert(Fingerprint {
                id: Some(id),
                content: 7 << 16,
                tenant: TenantHashes {
                    name: tenant,
                    id: 0,
                },
            })
        };
        assert!((1..70_000).all(|number| insert(number.into(), number) == Novelty::New));
        for number in [1, 65_535, 65_536, 69_999] {
            let novelties = [number, 0, number + 1].map(|tenant| insert(number.into(), tenant));
            assert_eq!(
                novelties,
                [Novelty::Repeat, Novelty::Repeat, Novelty::Conflict]
            );
        }
        // An event without its tenant takes that of its first repeat.
        assert_eq!(
            [0, 80_000, 1].map(|tenant| insert(0, tenant)),
            [Novelty::New, Novelty::Repeat, Novelty::Conflict]
        );
    }
}
