//! Tells a repeat of an event from another event with the same id.

use super::{Key, Row, Segment, bits::Bits, column::Column};
use crate::{
    event::{Field, Fields, json::Json},
    filter::Plainness,
};
use foldhash::{HashMap, HashSet};
use std::{collections::hash_map::Entry, sync::LazyLock};
use xxhash_rust::xxh3::xxh3_64_with_seed;

const MAPS: usize = 64;
/// How many events are looked up together.
const LOOK_AHEAD: usize = 32;

/// Unknown to whoever writes event text, who therefore cannot make one event pass for another.
static SEED: LazyLock<u64> = LazyLock::new(|| getrandom::u64().unwrap_or_else(|_| fastrand::u64(..)));

/// Hashes of an event's `tenantname` and `tenantid`; zero for one that it lacks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Tenant([u32; 2]);

impl Tenant {
    /// Some exports leave the tenant out, so only two that are both named can differ.
    fn could_be(self, other: Self) -> bool {
        self.0.into_iter().zip(other.0).all(|(own, other)| own == 0 || other == 0 || own == other)
    }
}

/// Hashes of what makes an event the same as another, whatever its order of keys, escapes and nulls.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fingerprint {
    /// `None` for an event without an id, which is never taken for a repeat.
    pub id: Option<u64>,
    /// Its `time` and `data`; without an id, all of its fields.
    pub content: u64,
    tenant: Tenant,
}

/// The fingerprint of every row of a segment.
pub struct Fingerprints(Vec<Fingerprint>);

impl Fingerprints {
    pub fn of(segment: &Segment) -> Self {
        let by_time = |key: &Key| Fingerprint {
            id: None,
            content: xxh3_64_with_seed(&key.time.to_le_bytes(), *SEED),
            tenant: Tenant::default(),
        };
        let mut prints: Vec<_> = segment.keys.iter().map(by_time).collect();
        let every_row = Bits::all(prints.len());
        if let Some(ids) = segment.column(Field::Id) {
            for_each_hash(ids, &every_row, |row, hash| prints[row].id = Some(hash));
        }
        let without_id = every_row.filtered(|row| prints[row].id.is_none());
        for (part, field) in [Field::TenantName, Field::TenantId].into_iter().enumerate() {
            let Some(column) = segment.column(field) else { continue };
            for_each_hash(column, &every_row, |row, hash| prints[row].tenant.0[part] = hash as u32);
        }
        for column in &segment.columns {
            let is_data = column.key.starts_with("data.") || &*column.key == "data";
            for_each_hash(column, if is_data { &every_row } else { &without_id }, |row, hash| {
                prints[row].content = prints[row].content.wrapping_add(hash)
            });
        }
        Self(prints)
    }

    pub fn get(&self, row: Row<'_>) -> Fingerprint {
        self.0[row.index()]
    }
}

/// Hands `each` those of `rows` that have a value in `column`, and a hash of its key and that value.
#[inline]
fn for_each_hash(column: &Column, rows: &Bits, mut each: impl FnMut(usize, u64)) {
    if rows.is_empty() {
        return;
    }
    let (seed, may_be_odd) =
        (xxh3_64_with_seed(column.key.as_bytes(), *SEED), column.dictionary.has_odd_escape());
    let is_name = matches!(column.field, Some(Field::Id | Field::TenantName | Field::TenantId));
    let mut hashes = Vec::with_capacity(column.dictionary.len());
    column.dictionary.for_each(|_, token| {
        let is_absent = token == "null" || (is_name && token == "\"\"");
        hashes.push(if is_absent { 0 } else { hash_value(Json::scanned(token), seed, may_be_odd) });
    });
    column.for_each_entry(rows, |row, entry| {
        if hashes[entry] != 0 {
            each(row, hashes[entry]);
        }
    });
}

/// Text is hashed with only its quotes and backslashes escaped, which is how most of it comes.
#[inline]
fn hash_value(value: Json<'_>, seed: u64, may_be_odd: bool) -> u64 {
    let raw = value.raw().as_bytes();
    if value.is_container() {
        xxh3_64_with_seed(value.compact().as_bytes(), seed)
    } else if may_be_odd && Plainness::has_odd_escape(raw) {
        xxh3_64_with_seed(value.text().replace('\\', "\\\\").replace('"', "\\\"").as_bytes(), seed)
    } else {
        xxh3_64_with_seed(if value.is_string() { &raw[1..raw.len() - 1] } else { raw }, seed)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Novelty {
    New,
    Repeat,
    /// New content under an id that was seen before.
    Conflict,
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
    list: Vec<Tenant>,
    numbers: HashMap<Tenant, u16>,
}

impl Tenants {
    #[inline]
    fn number(&mut self, tenant: Tenant) -> Option<u16> {
        if tenant == Tenant::default() {
            return Some(0);
        }
        self.numbers.get(&tenant).copied().or_else(|| {
            let number = u16::try_from(self.list.len() + 1).ok()?;
            self.list.push(tenant);
            Some(*self.numbers.entry(tenant).or_insert(number))
        })
    }

    fn get(&self, number: u16) -> Tenant {
        number.checked_sub(1).map_or_else(Tenant::default, |place| self.list[usize::from(place)])
    }
}

/// The events seen so far.
pub struct Seen {
    /// Many small maps, so that growing one never doubles the memory of all.
    firsts: Vec<HashMap<u64, First>>,
    tenants: Tenants,
    /// By id, the tenants that have no number.
    unnumbered: HashMap<u64, Tenant>,
    conflicts: HashSet<Fingerprint>,
}

impl Default for Seen {
    fn default() -> Self {
        let (tenants, unnumbered, conflicts) = Default::default();
        Self { firsts: vec![HashMap::default(); MAPS], tenants, unnumbered, conflicts }
    }
}

/// What [`Seen::fold`] found in a segment.
#[derive(Default)]
pub struct Folded {
    pub repeats: usize,
    pub conflicting_ids: Vec<String>,
}

impl Seen {
    /// Roughly what remembering one event takes.
    pub(super) const BYTES_EACH: usize = 30;

    pub fn insert(&mut self, print: Fingerprint) -> Novelty {
        let Some(id) = print.id else { return Novelty::New };
        let tenant_of =
            |first: First| self.unnumbered.get(&id).copied().unwrap_or(self.tenants.get(first.tenant()));
        let (novelty, place) = match self.firsts[id as usize % MAPS].entry(id) {
            Entry::Occupied(first)
                if first.get().has(print.content) && tenant_of(*first.get()).could_be(print.tenant) =>
            {
                if tenant_of(*first.get()) != Tenant::default() {
                    return Novelty::Repeat;
                }
                (Novelty::Repeat, Entry::Occupied(first))
            }
            _ if !self.conflicts.is_empty() && self.conflicts.contains(&print) => return Novelty::Repeat,
            Entry::Occupied(_) => {
                self.conflicts.insert(print);
                return Novelty::Conflict;
            }
            vacant => (Novelty::New, vacant),
        };
        let number = self.tenants.number(print.tenant);
        if number.is_none() {
            self.unnumbered.insert(id, print.tenant);
        }
        place.insert_entry(First::new(print.content, number.unwrap_or(0)));
        novelty
    }

    pub fn remove(&mut self, print: Fingerprint) {
        if let Some(id) = print.id.filter(|_| !self.conflicts.remove(&print)) {
            self.firsts[id as usize % MAPS].remove(&id);
            self.unnumbered.remove(&id);
        }
    }

    /// Brings the places of `prints` into the cache: only in so short a loop do the waits for them overlap.
    fn warm(&self, prints: &[Fingerprint]) {
        let ids = prints.iter().filter_map(|print| print.id);
        std::hint::black_box(ids.filter(|id| self.firsts[*id as usize % MAPS].contains_key(id)).count());
    }

    /// Takes the repeats out of a segment that is not yet shared, and remembers the rest.
    pub fn fold(&mut self, segment: &mut Segment, prints: &Fingerprints) -> Folded {
        let mut folded = Folded::default();
        for (index, &print) in prints.0.iter().enumerate() {
            if index % LOOK_AHEAD == 0 {
                self.warm(&prints.0[index..prints.0.len().min(index + LOOK_AHEAD)]);
            }
            match self.insert(print) {
                Novelty::New => {}
                Novelty::Repeat => {
                    segment.kept.remove(index);
                    folded.repeats += 1;
                }
                Novelty::Conflict => {
                    folded.conflicting_ids.extend(segment.row(index).text(Field::Id).map(String::from))
                }
            }
        }
        folded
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
            seen.insert(Fingerprint { id: Some(id), content: 7 << 16, tenant: Tenant([tenant, 0]) })
        };
        assert!((1..70_000).all(|number| insert(number.into(), number) == Novelty::New));
        for number in [1, 65_535, 65_536, 69_999] {
            let novelties = [number, 0, number + 1].map(|tenant| insert(number.into(), tenant));
            assert_eq!(novelties, [Novelty::Repeat, Novelty::Repeat, Novelty::Conflict]);
        }
        // An event without its tenant takes that of its first repeat.
        assert_eq!(
            [0, 80_000, 1].map(|tenant| insert(0, tenant)),
            [Novelty::New, Novelty::Repeat, Novelty::Conflict]
        );
    }
}
