//! A set of events at one moment. There is no sorted list of them all: segments are merged by time
//! as far as a reader walks, so a new segment costs nothing for the old ones.

use crate::store::{Key, Row, Segment, bits::Bits};
use crate::{
    event::{Field, time::Millis},
    filter::{Expr, Filter},
    parallel,
};
use foldhash::HashMap;
use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
    sync::Arc,
};

#[derive(Clone)]
pub(in crate::store) struct SegmentRows {
    pub segment: Arc<Segment>,
    pub rows: Arc<Bits>,
    count: usize,
    /// The first and the last of the rows, with their keys. Most questions end here, without a look
    /// into a segment that is not in the cache.
    ends: [(Key, usize); 2],
}

impl SegmentRows {
    fn new(segment: Arc<Segment>, rows: Bits) -> Self {
        let ends = [rows.next_from(0), rows.last_below(segment.keys.len())];
        let ends = ends.map(|row| row.map_or((Key::END, 0), |row| (segment.keys[row], row)));
        Self {
            segment,
            count: rows.count(),
            rows: Arc::new(rows),
            ends,
        }
    }

    pub fn whole(segment: Arc<Segment>) -> Self {
        Self::new(segment.clone(), segment.kept.clone())
    }

    pub fn first(&self) -> Key {
        self.ends[0].0
    }

    pub fn last(&self) -> Key {
        self.ends[1].0
    }

    pub fn with(&self, rows: Bits) -> Self {
        Self::new(self.segment.clone(), rows)
    }

    /// `all_after` or `all_before` where that is how the rows stand to `key`, and otherwise what
    /// `inside` makes of the number of the segment's rows before it.
    fn around<T>(
        &self,
        key: Key,
        all_after: T,
        all_before: T,
        inside: impl FnOnce(usize) -> T,
    ) -> T {
        match self.ends {
            [(first, _), _] if key <= first => all_after,
            [_, (last, _)] if key > last => all_before,
            _ => inside(self.segment.position(key)),
        }
    }

    fn keyed(&self, row: Option<usize>) -> Option<(Key, usize)> {
        row.map(|row| (self.segment.keys[row], row))
    }

    fn first_from(&self, key: Key) -> Option<(Key, usize)> {
        self.around(key, Some(self.ends[0]), None, |position| {
            self.keyed(self.rows.next_from(position))
        })
    }

    fn last_before(&self, key: Key) -> Option<(Key, usize)> {
        self.around(key, None, Some(self.ends[1]), |position| {
            self.keyed(self.rows.last_below(position))
        })
    }

    fn count_before(&self, key: Key) -> usize {
        self.around(key, 0, self.count, |position| {
            self.rows.count_below(position)
        })
    }
}

/// Cheap to clone, and unaffected by events that come or go later.
#[derive(Clone, Default)]
pub struct Rows {
    pub(in crate::store) parts: Arc<[SegmentRows]>,
}

/// What a filter gave for each segment, so that only new segments need it run again.
#[derive(Default)]
pub struct FilterCache(HashMap<u64, SegmentRows>);

impl Rows {
    pub(in crate::store) fn of(parts: impl IntoIterator<Item = SegmentRows>) -> Self {
        Self {
            parts: parts.into_iter().filter(|part| part.count > 0).collect(),
        }
    }

    pub fn whole(segment: Arc<Segment>) -> Self {
        Self::of([SegmentRows::whole(segment)])
    }

    pub fn of_segments(segments: Vec<Arc<Segment>>) -> Self {
        Self::of(segments.into_iter().map(SegmentRows::whole))
    }

    /// All of several sets that have no event in common.
    pub fn joined(sets: &[Self]) -> Self {
        Self::of(sets.iter().flat_map(|rows| rows.parts.iter().cloned()))
    }

    /// Copies of `rows`, which keep nothing else of their segments in memory.
    pub fn copied<'a>(rows: impl Iterator<Item = Row<'a>>) -> Self {
        let rows: Vec<Row<'a>> = rows.collect();
        let copy =
            |rows: &[Row<'a>]| Segment::from_rows(rows, crate::event::Fields::zone(&rows[0]));
        Self::of(
            rows.chunks(crate::store::batch::MAX_ROWS)
                .map(|rows| SegmentRows::whole(Arc::new(copy(rows)))),
        )
    }

    pub(in crate::store) fn narrowed(
        &self,
        narrow: &(dyn Fn(&SegmentRows) -> Bits + Sync),
    ) -> Self {
        Self::of(parallel::map(&*self.parts, |part| part.with(narrow(part))))
    }

    pub fn len(&self) -> usize {
        self.parts.iter().map(|part| part.count).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    pub fn matching(&self, expr: &Expr) -> Self {
        self.narrowed(&|part| part.segment.select(expr, &part.rows))
    }

    /// Those whose `field` is one of `values`, letter case and all.
    pub fn with_value(&self, field: Field, values: &[&str]) -> Self {
        self.narrowed(&|part| part.segment.select_exactly(field, values, &part.rows))
    }

    /// Those whose `field` is missing, null or empty.
    pub fn lacking(&self, field: Field) -> Self {
        self.narrowed(&|part| part.segment.by_first_given(&[field], &part.rows, |_, _| {}))
    }

    /// At least `count` of them if there are as many, from the segments that came last.
    pub fn sample(&self, count: usize) -> Self {
        let mut taken = 0;
        Self::of(
            self.parts
                .iter()
                .rev()
                .take_while(|part| {
                    taken += part.count;
                    taken - part.count < count
                })
                .cloned(),
        )
    }

    /// Does now what the first search for text would have to.
    pub fn prepare_for_search(&self) {
        self.parts
            .iter()
            .flat_map(|part| &part.segment.columns)
            .for_each(|column| column.dictionary.prepare());
    }

    /// As [`Rows::matching`], for whole segments of a store. `cache` must have seen no other filter.
    /// `None` once `is_stale` says that the answer is no longer wanted.
    pub fn matching_cached(
        &self,
        filter: &Filter,
        cache: &mut FilterCache,
        is_stale: impl Fn() -> bool + Sync,
    ) -> Option<Self> {
        let select = |part: &SegmentRows| match cache.0.get(&part.segment.id) {
            Some(known) => Some(known.clone()),
            None if is_stale() => None,
            None => Some(part.with(part.segment.select(&filter.expr, &part.rows))),
        };
        let parts: Vec<SegmentRows> = parallel::map(&*self.parts, select)
            .into_iter()
            .collect::<Option<_>>()?;
        cache.0 = parts
            .iter()
            .map(|part| (part.segment.id, part.clone()))
            .collect();
        Some(Self::of(parts))
    }

    /// Those that are here or in `other`, which comes from the same snapshot.
    pub fn union(&self, other: &Self) -> Self {
        let mut parts: HashMap<u64, SegmentRows> = self
            .parts
            .iter()
            .map(|part| (part.segment.id, part.clone()))
            .collect();
        for part in other.parts.iter() {
            let mut rows = Bits::clone(&part.rows);
            parts
                .get(&part.segment.id)
                .inspect(|own| rows.add(&own.rows));
            parts.insert(part.segment.id, part.with(rows));
        }
        Self::of(parts.into_values())
    }

    /// Those with one of `keys`.
    pub fn with_keys(&self, keys: &[Key]) -> Self {
        let mut keys = keys.to_vec();
        keys.sort_unstable();
        let may_have_any = |part: &&SegmentRows| {
            keys.get(keys.partition_point(|key| *key < part.ends[0].0))
                .is_some_and(|key| *key <= part.ends[1].0)
        };
        let with_keys = |part: &SegmentRows| {
            let mut wanted = &keys[keys.partition_point(|key| *key < part.first())
                ..keys.partition_point(|key| *key <= part.last())];
            // To pass all of its keys is quicker than many searches, each of which misses the cache.
            if wanted.len() * 64 > part.count {
                return part.with(part.rows.filtered(|row| {
                    let own = &part.segment.keys[row];
                    if wanted.first().is_some_and(|next| next < own) {
                        wanted = &wanted[wanted.partition_point(|key| key < own)..];
                    }
                    wanted.first() == Some(own)
                }));
            }
            let mut rows = part.rows.cleared();
            let found = wanted
                .iter()
                .filter_map(|key| part.segment.keys.binary_search(key).ok());
            found
                .filter(|&row| part.rows.contains(row))
                .for_each(|row| rows.insert(row));
            part.with(rows)
        };
        Self::of(self.parts.iter().filter(may_have_any).map(with_keys))
    }

    /// A number that every one of them arrived before.
    pub fn next_arrival(&self) -> u64 {
        self.parts
            .iter()
            .map(|part| part.segment.last_arrival + 1)
            .max()
            .unwrap_or(0)
    }

    /// Those that arrived before the event numbered `arrival`.
    pub fn arrived_before(&self, arrival: u64) -> Self {
        Self::of(self.parts.iter().map(|part| {
            match part.segment.last_arrival < arrival {
                true => part.clone(),
                false => part.with(
                    part.rows
                        .where_item(&part.segment.keys, |key| key.arrival < arrival),
                ),
            }
        }))
    }

    /// How many arrived from `arrival` on, leaving out history that is older than `newest`.
    pub fn count_news(&self, arrival: u64, newest: Key) -> usize {
        let recent = self
            .parts
            .iter()
            .filter(|part| part.segment.last_arrival >= arrival);
        let is_news = |part: &SegmentRows, key: &Key| {
            key.arrival >= arrival && (part.segment.is_live || *key > newest)
        };
        recent
            .map(|part| {
                part.rows
                    .where_item(&part.segment.keys, |key| is_news(part, key))
                    .count()
            })
            .sum()
    }

    pub fn count_before(&self, key: Key) -> usize {
        self.parts.iter().map(|part| part.count_before(key)).sum()
    }

    pub fn get(&self, key: Key) -> Option<Row<'_>> {
        self.parts.iter().find_map(|part| {
            part.first_from(key)
                .filter(|&(own, _)| own == key)
                .map(|(_, row)| part.segment.row(row))
        })
    }

    /// In time order, ties in order of arrival.
    pub fn iter(&self) -> impl Iterator<Item = Row<'_>> {
        self.from(Key::FIRST)
    }

    /// In time order, from `key` on.
    pub fn from(&self, key: Key) -> impl Iterator<Item = Row<'_>> {
        self.walk(
            move |part| part.first_from(key),
            |rows, row| rows.next_from(row + 1),
            Reverse,
        )
    }

    /// Backwards, from the last before `key`.
    pub fn before(&self, key: Key) -> impl Iterator<Item = Row<'_>> {
        self.walk(
            move |part| part.last_before(key),
            Bits::last_below,
            |key| key,
        )
    }

    fn walk<Rank: Ord>(
        &self,
        start: impl Fn(&SegmentRows) -> Option<(Key, usize)>,
        step: impl Fn(&Bits, usize) -> Option<usize>,
        rank: impl Fn(Key) -> Rank,
    ) -> impl Iterator<Item = Row<'_>> {
        let head = move |number: usize, (key, row): (Key, usize)| (rank(key), number, row);
        let heads = self
            .parts
            .iter()
            .enumerate()
            .filter_map(|(number, part)| Some(head(number, start(part)?)));
        let mut heads: BinaryHeap<_> = heads.collect();
        std::iter::from_fn(move || {
            let mut top = heads.peek_mut()?;
            let (number, row) = (top.1, top.2);
            match self.parts[number].keyed(step(&self.parts[number].rows, row)) {
                Some(next) => *top = head(number, next),
                None => _ = PeekMut::pop(top),
            }
            Some(self.parts[number].segment.row(row))
        })
    }

    /// The times of the first and the last event that have one.
    pub fn span(&self) -> Option<(Millis, Millis)> {
        Some((
            self.from(Key::at(Key::UNTIMED + 1)).next()?.time()?,
            self.before(Key::END).next()?.time()?,
        ))
    }

    /// How many fall between each of the rising `edges` and the next.
    pub fn histogram(&self, edges: &[Millis]) -> Vec<usize> {
        let below: Vec<usize> = edges
            .iter()
            .map(|&edge| self.count_before(Key::at(edge)))
            .collect();
        below.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }
}
