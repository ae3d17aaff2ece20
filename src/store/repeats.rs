//! Tells a repeat of an event from another event with the same id.

use super::{Row, Segment, bits::Bits};
use crate::{
    event::{Field, Fields, json::Json},
    filter::Plainness,
};
use foldhash::{HashMap, HashSet};
use std::{collections::hash_map::Entry, sync::LazyLock};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Unknown to whoever writes event text, who therefore cannot make one event pass for another.
static SEED: LazyLock<u64> = LazyLock::new(|| getrandom::u64().unwrap_or_else(|_| fastrand::u64(..)));

/// Hashes of an event's `id`, and of its `time` and `data` whatever their order, escapes and nulls.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fingerprint {
    /// `None` for an event without an id, which is never taken for a repeat.
    pub id: Option<u64>,
    pub content: u64,
}

/// The fingerprint of every row of a segment.
pub struct Fingerprints(Vec<Fingerprint>);

impl Fingerprints {
    pub fn of(segment: &Segment) -> Self {
        let by_time =
            |time: i64| Fingerprint { id: None, content: xxh3_64_with_seed(&time.to_le_bytes(), *SEED) };
        let mut prints: Vec<_> = segment.keys.iter().map(|key| by_time(key.time)).collect();
        let (every_row, mut hashes) = (Bits::all(prints.len()), Vec::new());
        for column in &segment.columns {
            let is_id = column.field == Some(Field::Id);
            if !is_id && !column.key.starts_with("data.") && &*column.key != "data" {
                continue;
            }
            let seed = xxh3_64_with_seed(column.key.as_bytes(), *SEED);
            let may_be_odd = column.dictionary.has_odd_escape();
            hashes.clear();
            column.dictionary.for_each(|_, token| {
                let is_absent = token == "null" || (is_id && token == "\"\"");
                hashes.push(if is_absent { 0 } else { hash_value(Json::scanned(token), seed, may_be_odd) });
            });
            if is_id {
                column.for_each_entry(&every_row, |row, entry| {
                    prints[row].id = Some(hashes[entry]).filter(|&hash| hash != 0)
                });
            } else {
                column.for_each_entry(&every_row, |row, entry| {
                    prints[row].content = prints[row].content.wrapping_add(hashes[entry])
                });
            }
        }
        Self(prints)
    }

    pub fn get(&self, row: Row<'_>) -> Fingerprint {
        self.0[row.index()]
    }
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

/// The events seen so far.
pub struct Seen {
    /// Many small maps, so that growing one never doubles the memory of all.
    contents: Vec<HashMap<u64, u64>>,
    conflicts: HashSet<Fingerprint>,
}

impl Default for Seen {
    fn default() -> Self {
        Self { contents: vec![HashMap::default(); 64], conflicts: HashSet::default() }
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
    pub(super) const BYTES_EACH: usize = 32;

    pub fn insert(&mut self, print: Fingerprint) -> Novelty {
        let Some(id) = print.id else { return Novelty::New };
        match self.contents[id as usize % 64].entry(id) {
            Entry::Occupied(first) if *first.get() == print.content => Novelty::Repeat,
            _ if !self.conflicts.is_empty() && self.conflicts.contains(&print) => Novelty::Repeat,
            Entry::Occupied(_) => {
                self.conflicts.insert(print);
                Novelty::Conflict
            }
            Entry::Vacant(place) => {
                place.insert(print.content);
                Novelty::New
            }
        }
    }

    pub fn remove(&mut self, print: Fingerprint) {
        if let Some(id) = print.id.filter(|_| !self.conflicts.remove(&print)) {
            self.contents[id as usize % 64].remove(&id);
        }
    }

    /// Takes the repeats out of a segment that is not yet shared, and remembers the rest.
    pub fn fold(&mut self, segment: &mut Segment, prints: &Fingerprints) -> Folded {
        let mut folded = Folded::default();
        for (index, &print) in prints.0.iter().enumerate() {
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
