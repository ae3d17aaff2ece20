//! The first matches of a filter, found without looking at all events.

use crate::filter::Expr;
use crate::store::{Key, Rows, query::rows::SegmentRows};

/// The search is given up after so many events, since the whole answer is under way too.
const MAX_EVENTS: usize = 250_000;
const FIRST_PIECE: usize = 256;

/// How far in time its events are from `key`.
fn distance(part: &SegmentRows, key: Key) -> u64 {
    key.time
        .abs_diff(key.time.clamp(part.first().time, part.last().time))
}

/// The rows of `part` in pieces that grow with their distance from `key`. A slow filter takes several frames for
/// a whole segment, and the smallest piece is usually enough.
fn pieces(part: &SegmentRows, key: Key) -> Vec<SegmentRows> {
    let middle = part.segment.position(key);
    let ring = |row: usize| {
        (
            row < middle,
            (row.abs_diff(middle) / FIRST_PIECE * 3 + 1).ilog(4),
        )
    };
    let rows: Vec<usize> = part.rows.iter().collect();
    let piece = |alike: &[usize]| {
        let mut rows = part.rows.cleared();
        alike.iter().for_each(|&row| rows.insert(row));
        part.with(rows)
    };
    rows.chunk_by(|&one, &other| ring(one) == ring(other))
        .map(piece)
        .collect()
}

/// Those of `found` that have no event of `unsearched` between them and `key`.
fn unbroken(found: &[SegmentRows], unsearched: &[&SegmentRows], key: Key) -> Rows {
    let before = unsearched
        .iter()
        .filter(|part| part.first() < key)
        .map(|part| part.last().next());
    let after = unsearched
        .iter()
        .filter(|part| part.last() >= key)
        .map(|part| part.first());
    let keys = before.max().unwrap_or(Key::FIRST)..after.min().unwrap_or(Key::END);
    let inside = |part: &SegmentRows| {
        part.with(
            part.rows
                .filtered(|row| keys.contains(&part.segment.keys[row])),
        )
    };
    Rows::of(found.iter().map(inside))
}

impl Rows {
    /// The matches next to `key`, with none missing between them: `reach` on each side, or as many as a short
    /// search finds. It stops early once `is_stale`.
    pub fn matching_near(
        &self,
        expr: &Expr,
        key: Key,
        reach: usize,
        is_stale: impl Fn() -> bool,
    ) -> Self {
        let Some(nearest) = self.parts.iter().min_by_key(|part| distance(part, key)) else {
            return Self::default();
        };
        let pieces = pieces(nearest, key);
        let others = self
            .parts
            .iter()
            .filter(|part| !std::ptr::eq(*part, nearest));
        let mut nearest_first: Vec<&SegmentRows> = pieces.iter().chain(others).collect();
        nearest_first.sort_by_key(|part| distance(part, key));
        let (mut unsearched, mut found, mut searched, mut near) =
            (&nearest_first[..], Vec::new(), 0, Self::default());
        while searched < MAX_EVENTS
            && !is_stale()
            && let Some(part) = unsearched.split_off_first()
        {
            found.push(part.with(part.segment.select(expr, &part.rows)));
            searched += part.rows.count();
            near = unbroken(&found, unsearched, key);
            let before = near.count_before(key);
            let has_before = before >= reach || unsearched.iter().all(|part| part.first() >= key);
            if has_before
                && (near.len() - before >= reach || unsearched.iter().all(|part| part.last() < key))
            {
                break;
            }
        }
        near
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

    /// Eight segments of a thousand events. They start 100 seconds apart, and each lasts `width` seconds.
    fn rows(width: u64) -> Rows {
        let (mut batcher, mut random) = (Batcher::default(), fastrand::Rng::with_seed(1));
        let segment = |number: u64| {
            for _ in 0..1000 {
                let (time, state) = (number * 100 + random.u64(..width), random.u8(1..4));
                batcher
                    .push_text(&format!(
                        r#"{{"id":"x","time":{time},"data":{{"consent_state":{state}}}}}"#
                    ))
                    .unwrap();
            }
            let mut segment = Intake::everything(Zone::UTC)
                .take(&batcher.finish())
                .segment;
            segment.arrive(number * 1000, false);
            Arc::new(segment)
        };
        Rows::of_segments((0..8).map(segment).collect())
    }

    #[test]
    fn they_are_the_nearest_of_all_matches_however_segments_overlap() {
        let expr = Filter::parse("state=deny", &Context::new(Zone::UTC), 0)
            .unwrap()
            .expr;
        for (width, key) in [100, 150, 2000]
            .into_iter()
            .flat_map(|width| [Key::FIRST, Key::at(350_000), Key::END].map(|key| (width, key)))
        {
            let rows = rows(width);
            let (all, near) = (
                rows.matching(&expr),
                rows.matching_near(&expr, key, 50, || false),
            );
            let sides = |rows: &Rows, count| {
                (
                    rows.before(key)
                        .take(count)
                        .map(Row::key)
                        .collect::<Vec<_>>(),
                    rows.from(key).take(count).map(Row::key).collect::<Vec<_>>(),
                )
            };
            let ((before, after), (all_before, all_after)) =
                (sides(&near, usize::MAX), sides(&all, usize::MAX));
            assert!(all_before.starts_with(&before) && all_after.starts_with(&after));
            assert_eq!(sides(&near, 50), sides(&all, 50));
            assert!(width > 150 || near.len() < all.len() / 2);
        }
    }
}
