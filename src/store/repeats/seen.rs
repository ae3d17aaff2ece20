//! Remembers the events of a run, to tell a repeat of an event from another event with the same id.
//!
//! It compares *fingerprints*, which are hashes of an event's id, content and tenant. Nearly every id belongs to one
//! event, so the first event with each id is remembered in sixteen bytes. The rare other cases have maps of their
//! own, which are usually empty.

use super::fingerprint::{Fingerprint, Fingerprints, ShortTenantHashes};
use crate::{
    event::{Field, Fields},
    store::{key::Key, segment::Segment},
};
use foldhash::{HashMap, HashSet};
use std::collections::hash_map::Entry;

/// The ids are spread over this many maps, so that growing one never doubles the memory of all.
const SHARD_COUNT: usize = 64;
/// How many events are prefetched together.
const PREFETCH_COUNT: usize = 32;
/// The tenant number of an event that names no tenant, or whose tenant got no number.
const NO_TENANT: u16 = 0;

/// How an event relates to those that were seen before.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Novelty {
    /// Its id is new, or it has none.
    New,
    /// It is a copy of an earlier event.
    Repeat,
    /// Its id was seen before, but with other content or for another tenant.
    Conflict,
}

/// An event that a filter rejected. If it is the first copy, it stands for the later ones even if they match.
#[derive(Debug, Clone, Copy)]
pub struct RejectedEvent {
    pub(in crate::store) key: Key,
    pub(in crate::store) print: Fingerprint,
}

/// What deduplicating a segment found.
#[derive(Default)]
pub struct Deduplicated {
    /// The number of repeats, not counting those that the filter rejected.
    pub repeats: usize,
    /// The id of each event that is a [`Novelty::Conflict`].
    pub conflicting_ids: Vec<String>,
    /// The rejected events that were not repeats, and are now remembered.
    pub remembered: Vec<Fingerprint>,
}

/// The first event with some id: the upper 48 bits of its content's hash, and below them its tenant's number.
#[derive(Clone, Copy)]
struct FirstEvent {
    bits: u64,
}

impl FirstEvent {
    const CONTENT_MASK: u64 = u64::MAX << u16::BITS;

    fn new(content: u64, tenant_number: u16) -> Self {
        Self {
            bits: (content & Self::CONTENT_MASK) | u64::from(tenant_number),
        }
    }

    fn has_content(self, content: u64) -> bool {
        self.bits & Self::CONTENT_MASK == content & Self::CONTENT_MASK
    }

    fn tenant_number(self) -> u16 {
        self.bits as u16
    }
}

/// Numbers the tenants from one, so that an event needs only two bytes for its tenant.
#[derive(Default)]
struct TenantNumbers {
    tenants: Vec<ShortTenantHashes>,
    numbers: HashMap<ShortTenantHashes, u16>,
}

impl TenantNumbers {
    /// Returns the number of `tenant`, or `None` if it is new and the numbers are used up.
    #[inline]
    fn intern(&mut self, tenant: ShortTenantHashes) -> Option<u16> {
        if tenant.is_unnamed() {
            return Some(NO_TENANT);
        }
        if let Some(&number) = self.numbers.get(&tenant) {
            return Some(number);
        }

        let number = u16::try_from(self.tenants.len() + 1).ok()?;
        self.tenants.push(tenant);
        self.numbers.insert(tenant, number);
        Some(number)
    }

    fn get(&self, number: u16) -> ShortTenantHashes {
        match number {
            NO_TENANT => ShortTenantHashes::default(),
            _ => self.tenants[usize::from(number - 1)],
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct IdAndContent {
    id: u64,
    content: u64,
}

/// The events seen so far.
pub struct SeenEvents {
    /// The first event with each id, in [`SHARD_COUNT`] maps.
    first_events: Vec<HashMap<u64, FirstEvent>>,
    tenant_numbers: TenantNumbers,
    /// By id, the tenants of the first events whose tenant got no number.
    unnumbered_tenants: HashMap<u64, ShortTenantHashes>,
    /// For each content that is not the first under its id, the tenant of the first event that had it.
    later_contents: HashMap<IdAndContent, ShortTenantHashes>,
    /// The events that have the id and the content of an earlier one, but another tenant.
    other_tenants: HashSet<Fingerprint>,
}

impl Default for SeenEvents {
    fn default() -> Self {
        Self {
            first_events: vec![HashMap::default(); SHARD_COUNT],
            tenant_numbers: TenantNumbers::default(),
            unnumbered_tenants: HashMap::default(),
            later_contents: HashMap::default(),
            other_tenants: HashSet::default(),
        }
    }
}

fn shard_index(id: u64) -> usize {
    id as usize % SHARD_COUNT
}

impl SeenEvents {
    /// Roughly the memory that remembering one event takes.
    pub const BYTES_PER_EVENT: usize = 30;

    /// Remembers an event, and returns how it relates to the earlier ones.
    ///
    /// Whether it is a repeat depends only on the earlier events with both its id and its content. A filter that
    /// hides some other content under that id therefore changes nothing.
    pub fn insert(&mut self, print: Fingerprint) -> Novelty {
        let Some(id) = print.id else {
            return Novelty::New;
        };
        if let Some(novelty) = self.compare_with_conflicts(id, print) {
            return novelty;
        }

        let entry = self.first_events[shard_index(id)].entry(id);
        let mut novelty = Novelty::New;
        if let Entry::Occupied(first) = &entry {
            let first = *first.get();
            let content = print.content;
            if !first.has_content(content) {
                self.later_contents
                    .insert(IdAndContent { id, content }, print.tenant);
                return Novelty::Conflict;
            }

            let first_tenant = match self.unnumbered_tenants.get(&id) {
                Some(&tenant) => tenant,
                None => self.tenant_numbers.get(first.tenant_number()),
            };
            if !first_tenant.could_be(print.tenant) {
                self.other_tenants.insert(print);
                return Novelty::Conflict;
            }
            if !first_tenant.is_unnamed() {
                return Novelty::Repeat;
            }
            // An event without a tenant takes that of its first repeat, so its entry is replaced below.
            novelty = Novelty::Repeat;
        }

        let tenant_number = self.tenant_numbers.intern(print.tenant);
        if tenant_number.is_none() {
            self.unnumbered_tenants.insert(id, print.tenant);
        }
        entry.insert_entry(FirstEvent::new(
            print.content,
            tenant_number.unwrap_or(NO_TENANT),
        ));
        novelty
    }

    /// Like [`Self::insert`], but compares only with earlier conflicts. Returns `None` if those do not decide.
    #[inline]
    fn compare_with_conflicts(&mut self, id: u64, print: Fingerprint) -> Option<Novelty> {
        // The checks for emptiness save hashing in the usual case.
        if !self.other_tenants.is_empty() && self.other_tenants.contains(&print) {
            return Some(Novelty::Repeat);
        }
        if self.later_contents.is_empty() {
            return None;
        }

        let content = print.content;
        let tenant = self.later_contents.get_mut(&IdAndContent { id, content })?;
        if !tenant.could_be(print.tenant) {
            self.other_tenants.insert(print);
            return Some(Novelty::Conflict);
        }
        if tenant.is_unnamed() {
            *tenant = print.tenant;
        }
        Some(Novelty::Repeat)
    }

    /// Forgets an event that was inserted and was not a repeat.
    pub fn remove(&mut self, print: Fingerprint) {
        let Some(id) = print.id else {
            return;
        };
        let content = print.content;
        let was_conflict = self.other_tenants.remove(&print)
            || self
                .later_contents
                .remove(&IdAndContent { id, content })
                .is_some();
        if !was_conflict {
            self.first_events[shard_index(id)].remove(&id);
            self.unnumbered_tenants.remove(&id);
        }
    }

    /// Forgets the events of a segment that has left the store.
    pub fn forget(&mut self, segment: &Segment) {
        let prints = Fingerprints::from_segment(segment);
        for row in segment.rows() {
            self.remove(prints.get(row));
        }
    }

    /// Marks the repeats in a segment that is not yet shared, and remembers its other events.
    ///
    /// `rejected` are the events that arrived with the segment's but were not stored. They must be sorted by key, and
    /// their arrival numbers must be comparable with the segment's.
    pub fn deduplicate(
        &mut self,
        segment: &mut Segment,
        prints: &Fingerprints,
        mut rejected: &[RejectedEvent],
    ) -> Deduplicated {
        let mut outcome = Deduplicated::default();
        for (row, &print) in prints.by_row.iter().enumerate() {
            if row % PREFETCH_COUNT == 0 {
                self.prefetch(prints.by_row[row..].iter().copied());
            }

            let key = segment.keys[row];
            let earlier_count = rejected.iter().take_while(|event| event.key < key).count();
            if earlier_count > 0 {
                self.remember_rejected(&rejected[..earlier_count], &mut outcome);
                rejected = &rejected[earlier_count..];
            }

            match self.insert(print) {
                Novelty::New => {}
                Novelty::Repeat => {
                    segment.kept.remove(row);
                    outcome.repeats += 1;
                }
                Novelty::Conflict => {
                    if let Some(id) = segment.row(row).text(Field::Id) {
                        outcome.conflicting_ids.push(id.into());
                    }
                }
            }
        }
        self.remember_rejected(rejected, &mut outcome);
        outcome
    }

    fn remember_rejected(&mut self, rejected: &[RejectedEvent], outcome: &mut Deduplicated) {
        for chunk in rejected.chunks(PREFETCH_COUNT) {
            self.prefetch(chunk.iter().map(|event| event.print));
            for event in chunk {
                if self.insert(event.print) != Novelty::Repeat {
                    outcome.remembered.push(event.print);
                }
            }
        }
    }

    /// Prefetches the map entries of the first [`PREFETCH_COUNT`] of `prints` into the processor's cache.
    ///
    /// This affects only speed. Nearly every lookup misses the cache, and the processor overlaps those misses only
    /// in a loop as short as this one. `black_box` keeps the compiler from removing the unused lookups.
    fn prefetch(&self, prints: impl Iterator<Item = Fingerprint>) {
        let ids = prints.take(PREFETCH_COUNT).filter_map(|print| print.id);
        let found = ids.filter(|id| self.first_events[shard_index(*id)].contains_key(id));
        std::hint::black_box(found.count());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const UNNAMED: u32 = 0;

    /// Inserts an event whose content is always the same.
    fn insert(seen: &mut SeenEvents, id: u32, tenant_name: u32) -> Novelty {
        seen.insert(Fingerprint {
            id: Some(id.into()),
            content: 7 << 16,
            tenant: ShortTenantHashes {
                name: tenant_name,
                id: UNNAMED,
            },
        })
    }

    /// Returns events of more tenants than there are numbers. Each event's id is the name of its tenant.
    fn seen_with_many_tenants() -> SeenEvents {
        let mut seen = SeenEvents::default();
        for number in 1..70_000 {
            assert_eq!(insert(&mut seen, number, number), Novelty::New, "{number}");
        }
        seen
    }

    #[test]
    fn tenants_are_told_apart_however_many_there_are() {
        let mut seen = seen_with_many_tenants();
        for id in [1, 65_535, 65_536, 69_999] {
            assert_eq!(insert(&mut seen, id, id), Novelty::Repeat, "{id}");
            assert_eq!(insert(&mut seen, id, UNNAMED), Novelty::Repeat, "{id}");
            assert_eq!(insert(&mut seen, id, id + 1), Novelty::Conflict, "{id}");
        }
    }

    #[test]
    fn an_event_without_a_tenant_takes_that_of_its_first_repeat() {
        let mut seen = seen_with_many_tenants();
        assert_eq!(insert(&mut seen, 0, UNNAMED), Novelty::New);
        assert_eq!(insert(&mut seen, 0, 80_000), Novelty::Repeat);
        assert_eq!(insert(&mut seen, 0, 1), Novelty::Conflict);
    }
}
