//! Reads a set of events in the order of their keys, which is by time and then by arrival.
//!
//! There is no sorted list of all events. Each segment is sorted, and the segments are merged only as far as a reader
//! goes. A new segment therefore costs nothing for the old ones, but each read starts with a look at every segment.

use super::{
    rows::Rows,
    segment_rows::{KeyedRow, SegmentRows},
};
use crate::{
    event::time::Millis,
    store::{key::Key, segment::Row},
};
use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
};

/// The next row of one segment in a merge. The cursor with the greatest priority comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct MergeCursor<Priority> {
    priority: Priority,
    part_index: usize,
    row: usize,
}

impl Rows {
    /// Returns how many events come before `key`.
    pub fn count_before(&self, key: Key) -> usize {
        self.parts.iter().map(|part| part.count_before(key)).sum()
    }

    /// Returns the event with `key`, or `None` if it is not in the set.
    pub fn get(&self, key: Key) -> Option<Row<'_>> {
        self.parts.iter().find_map(|part| {
            let found = part.first_from(key)?;
            (found.key == key).then(|| part.segment.row(found.row))
        })
    }

    /// Returns the events in time order. Those of the same time are in the order of their arrival.
    pub fn iter(&self) -> impl Iterator<Item = Row<'_>> {
        self.iter_from(Key::FIRST)
    }

    /// Returns the events from `key` on, in time order.
    pub fn iter_from(&self, key: Key) -> impl Iterator<Item = Row<'_>> {
        self.merge(
            move |part| part.first_from(key),
            |part, row| part.next_from(row + 1),
            Reverse,
        )
    }

    /// Returns the events before `key`, the latest first.
    pub fn iter_before(&self, key: Key) -> impl Iterator<Item = Row<'_>> {
        self.merge(
            move |part| part.last_before(key),
            SegmentRows::last_below,
            std::convert::identity,
        )
    }

    /// Merges the rows of all parts, in descending order of the `priority` of their keys.
    ///
    /// `start` returns the first row of a part, and `step` the row that follows a given one.
    fn merge<Priority: Ord>(
        &self,
        start: impl Fn(&SegmentRows) -> Option<KeyedRow>,
        step: impl Fn(&SegmentRows, usize) -> Option<KeyedRow>,
        priority: impl Fn(Key) -> Priority,
    ) -> impl Iterator<Item = Row<'_>> {
        let cursor_at = move |part_index: usize, next: KeyedRow| MergeCursor {
            priority: priority(next.key),
            part_index,
            row: next.row,
        };
        let mut cursors: BinaryHeap<_> = self
            .parts
            .iter()
            .enumerate()
            .filter_map(|(part_index, part)| Some(cursor_at(part_index, start(part)?)))
            .collect();

        std::iter::from_fn(move || {
            let mut top = cursors.peek_mut()?;
            let MergeCursor {
                part_index, row, ..
            } = *top;
            let part = &self.parts[part_index];
            if let Some(next) = step(part, row) {
                *top = cursor_at(part_index, next);
            } else {
                PeekMut::pop(top);
            }
            Some(part.segment.row(row))
        })
    }

    /// Returns the earliest and the latest time of the events, or `None` if none has a time.
    pub fn time_span(&self) -> Option<(Millis, Millis)> {
        let earliest = self.iter_from(Key::at(Key::UNTIMED + 1)).next()?;
        let latest = self.iter_before(Key::END).next()?;
        Some((earliest.time()?, latest.time()?))
    }

    /// Returns how many events there are from each of the ascending `edges` until the next.
    pub fn histogram(&self, edges: &[Millis]) -> Vec<usize> {
        let counts_before: Vec<usize> = edges
            .iter()
            .map(|&edge| self.count_before(Key::at(edge)))
            .collect();
        counts_before
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .collect()
    }
}
