//! Finds the matches of a filter that are nearest to a key, without looking at all events.
//!
//! The screen shows these while the whole answer is still being worked out. The search goes outwards from the key
//! and may stop early, so it can return too few matches, but it never leaves a gap between those that it returns.

use super::{rows::Rows, segment_rows::SegmentRows};
use crate::{filter::Expr, store::key::Key};

/// The search gives up after this many events, because the whole answer is on its way too.
const MAX_SEARCHED_EVENTS: usize = 250_000;
/// The number of rows in the piece on each side of the key.
const FIRST_PIECE_ROWS: usize = 256;
/// Each piece is this many times as large as the one before it.
const PIECE_GROWTH: usize = 4;

/// Identifies a piece of the segment that is nearest to the key.
#[derive(PartialEq)]
struct PieceId {
    is_before_key: bool,
    /// How many pieces are between it and the key.
    level: u32,
}

impl PieceId {
    /// Returns the piece that `row` is in, where the key would be at `key_row`.
    fn new(row: usize, key_row: usize) -> Self {
        let distance = row.abs_diff(key_row) / FIRST_PIECE_ROWS;
        Self {
            is_before_key: row < key_row,
            // This inverts the sum of the geometric series of the pieces' sizes.
            level: (distance * (PIECE_GROWTH - 1) + 1).ilog(PIECE_GROWTH),
        }
    }
}

/// Returns how far `key` is in time from the range that the events of `part` cover.
fn distance(part: &SegmentRows, key: Key) -> u64 {
    let nearest_time = key.time.clamp(part.first_key().time, part.last_key().time);
    key.time.abs_diff(nearest_time)
}

/// Splits `part` into pieces that grow with their distance from `key`.
///
/// A slow filter takes several frames for a whole segment, and the smallest piece is usually enough.
fn split_into_pieces(part: &SegmentRows, key: Key) -> Vec<SegmentRows> {
    let key_row = part.segment.position(key);
    let rows: Vec<usize> = part.rows.iter().collect();

    let mut pieces = Vec::new();
    for chunk in rows.chunk_by(|&a, &b| PieceId::new(a, key_row) == PieceId::new(b, key_row)) {
        let mut piece = part.rows.cleared();
        for &row in chunk {
            piece.insert(row);
        }
        pieces.push(part.with_rows(piece));
    }
    pieces
}

/// Returns those of `found` that have no event of `unsearched` between them and `key`.
fn contiguous_matches(found: &[SegmentRows], unsearched: &[&SegmentRows], key: Key) -> Rows {
    let earlier = unsearched.iter().filter(|part| part.first_key() < key);
    let later = unsearched.iter().filter(|part| part.last_key() >= key);
    let start = earlier.map(|part| part.last_key().next()).max();
    let end = later.map(|part| part.first_key()).min();
    let searched = start.unwrap_or(Key::FIRST)..end.unwrap_or(Key::END);

    Rows::from_parts(found.iter().map(|part| {
        let keys = &part.segment.keys;
        part.with_rows(part.rows.filtered(|row| searched.contains(&keys[row])))
    }))
}

/// Returns whether each side of `key` has `wanted` of `matches`, or has nothing left to search.
fn has_enough(matches: &Rows, unsearched: &[&SegmentRows], key: Key, wanted: usize) -> bool {
    let count_before = matches.count_before(key);
    let count_after = matches.len() - count_before;
    let is_done_before =
        count_before >= wanted || unsearched.iter().all(|part| part.first_key() >= key);
    let is_done_after =
        count_after >= wanted || unsearched.iter().all(|part| part.last_key() < key);
    is_done_before && is_done_after
}

impl Rows {
    /// Returns the matches next to `key`, with none missing between them.
    ///
    /// There are at least `per_side` on each side, or as many as a short search finds. The search also stops once
    /// `is_stale` reports that the answer is no longer wanted.
    pub fn matching_near(
        &self,
        expr: &Expr,
        key: Key,
        per_side: usize,
        is_stale: impl Fn() -> bool,
    ) -> Self {
        let Some(nearest) = self.parts.iter().min_by_key(|part| distance(part, key)) else {
            return Self::default();
        };
        let pieces = split_into_pieces(nearest, key);
        let others = self
            .parts
            .iter()
            .filter(|part| !std::ptr::eq(*part, nearest));
        let mut nearest_first: Vec<&SegmentRows> = pieces.iter().chain(others).collect();
        nearest_first.sort_by_key(|part| distance(part, key));

        let mut unsearched = &nearest_first[..];
        let mut searched_count = 0;
        let mut found = Vec::new();
        let mut matches = Self::default();
        while searched_count < MAX_SEARCHED_EVENTS
            && !is_stale()
            && let Some(part) = unsearched.split_off_first()
        {
            found.push(part.with_rows(part.segment.select(expr, &part.rows)));
            searched_count += part.count();
            matches = contiguous_matches(&found, unsearched, key);
            if has_enough(&matches, unsearched, key, per_side) {
                break;
            }
        }
        matches
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        event::time::Zone,
        filter::{Context, Filter},
        store::{Batcher, Intake, Row},
    };
    use std::sync::Arc;

    const PER_SIDE: usize = 50;

    /// Returns eight segments of a thousand events. They start 100 seconds apart, and each lasts `seconds`.
    fn segments_lasting(seconds: u64) -> Rows {
        let mut batcher = Batcher::default();
        let mut random = fastrand::Rng::with_seed(1);
        let mut segments = Vec::new();
        for number in 0..8 {
            for _ in 0..1000 {
                let time = number * 100 + random.u64(..seconds);
                let state = random.u8(1..4);
                let event =
                    format!(r#"{{"id":"x","time":{time},"data":{{"consent_state":{state}}}}}"#);
                batcher.push_text(&event).unwrap();
            }
            let mut segment = Intake::everything(Zone::UTC)
                .ingest(&batcher.finish())
                .segment;
            segment.assign_arrivals(number * 1000);
            segments.push(Arc::new(segment));
        }
        Rows::from_segments(segments)
    }

    /// Checks that `near` is the start of `all`, and is long enough.
    fn assert_is_start<'a>(
        near: impl Iterator<Item = Row<'a>>,
        all: impl Iterator<Item = Row<'a>>,
        key: Key,
    ) {
        let near: Vec<Key> = near.map(Row::key).collect();
        let all: Vec<Key> = all.map(Row::key).collect();
        assert!(all.starts_with(&near), "{key:?}");
        assert!(near.len() >= all.len().min(PER_SIDE), "{key:?}");
    }

    /// Checks the matches near three keys, and returns whether each search found less than half of all matches.
    fn check_nearest_matches(rows: &Rows) -> bool {
        let filter = Filter::parse("state=deny", &Context::new(Zone::UTC), 0).unwrap();
        let all = rows.matching(&filter.expr);
        let mut stopped_early = true;
        for key in [Key::FIRST, Key::at(350_000), Key::END] {
            let near = rows.matching_near(&filter.expr, key, PER_SIDE, || false);
            assert_is_start(near.iter_before(key), all.iter_before(key), key);
            assert_is_start(near.iter_from(key), all.iter_from(key), key);
            stopped_early &= near.len() < all.len() / 2;
        }
        stopped_early
    }

    #[test]
    fn a_short_search_finds_the_nearest_matches_in_consecutive_segments() {
        assert!(check_nearest_matches(&segments_lasting(100)));
    }

    #[test]
    fn a_short_search_finds_the_nearest_matches_where_neighbours_overlap() {
        assert!(check_nearest_matches(&segments_lasting(150)));
    }

    #[test]
    fn the_nearest_matches_are_found_where_all_segments_overlap() {
        check_nearest_matches(&segments_lasting(2000));
    }
}
