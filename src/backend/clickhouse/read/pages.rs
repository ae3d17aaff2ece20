//! Fetches the matches on one side of a position in time order.
//!
//! A page takes two queries: one for keys, and one for the events with those keys. That lets the server stop early, and
//! read the text of only a few events. Some candidates may turn out not to match, so this repeats with larger limits.

use super::{Archive, events::keep_matches};
use crate::{
    backend::{
        Cancel, Selection,
        clickhouse::{
            response::QueryResponse,
            sql::{MAX_NUMBERS, Sql, sql},
        },
    },
    event::time::Millis,
    store::{Key, Rows},
};
use anyhow::Result;

/// Each round of a page asks for this many times more candidates than the last.
const LIMIT_GROWTH_FACTOR: usize = 4;

/// Where a page starts, and which way it runs.
#[derive(Clone, Copy)]
pub(super) enum PageDirection {
    /// Forwards from this key, including it.
    From(Key),
    /// Backwards from this key, excluding it.
    Before(Key),
}

impl PageDirection {
    /// Backwards from the latest event.
    pub const LATEST: Self = Self::Before(Key::END);

    /// Returns the condition that an event is on this side of the key.
    pub fn condition(self) -> Sql {
        match self {
            Self::From(Key { time, arrival }) => {
                sql!("time >= {time} AND (time > {time} OR identity >= {arrival})")
            }
            Self::Before(Key { time, arrival }) => {
                sql!("time <= {time} AND (time < {time} OR identity < {arrival})")
            }
        }
    }

    fn order_by(self) -> &'static str {
        match self {
            Self::From(_) => "time, identity",
            Self::Before(_) => "time DESC, identity DESC",
        }
    }

    /// Returns the same direction, starting just past `key`.
    fn continue_past(self, key: Key) -> Self {
        match self {
            Self::From(_) => Self::From(key.next()),
            Self::Before(_) => Self::Before(key),
        }
    }
}

/// Some consecutive matches.
#[derive(Default)]
pub(super) struct FetchedPage {
    pub rows: Rows,
    /// Whether there may be further matches in the page's direction.
    pub has_more: bool,
}

impl Archive {
    /// Fetches more than `wanted` matches in `direction`, or all of them if there are not so many.
    ///
    /// `candidates` is a condition that every match of `selection` meets.
    pub(super) fn fetch_page(
        &self,
        selection: &Selection,
        candidates: &Sql,
        mut direction: PageDirection,
        wanted: usize,
        cancel: &Cancel,
    ) -> Result<FetchedPage> {
        let mut parts = Vec::new();
        let mut match_count = 0;
        let mut limit = wanted + 1;
        let mut has_more = true;

        while has_more && match_count <= wanted {
            limit = limit.min(MAX_NUMBERS);
            let keys = self.fetch_keys(candidates, direction, limit, cancel)?;
            let matches = keep_matches(selection, &self.fetch(&Sql::in_keys(&keys), cancel)?);
            match_count += matches.len();
            parts.push(matches);

            has_more = keys.len() == limit;
            if let Some(&last) = keys.last() {
                direction = direction.continue_past(last);
            }
            limit *= LIMIT_GROWTH_FACTOR;
        }

        Ok(FetchedPage {
            rows: Rows::concat(&parts),
            has_more,
        })
    }

    fn fetch_keys(
        &self,
        candidates: &Sql,
        direction: PageDirection,
        limit: usize,
        cancel: &Cancel,
    ) -> Result<Vec<Key>> {
        let condition = self.visible(&Sql::all([candidates.clone(), direction.condition()]));
        let order = direction.order_by();
        // Without `FINAL`, the server reads in order and stops early. A duplicate only uses up one row of the limit.
        let query = sql!(
            "time, identity FROM events WHERE {} ORDER BY {order} LIMIT {limit}",
            condition
        );
        self.client
            .select_all(&query, cancel, QueryResponse::read_key)
    }

    /// Like [`Archive::fetch_page`], for a caller that needs only the rows of one page.
    pub(super) fn first_matches(
        &self,
        selection: &Selection,
        direction: PageDirection,
        wanted: usize,
        cancel: &Cancel,
    ) -> Result<Rows> {
        let candidates = self.bounds(selection, cancel)?.possible;
        let page = self.fetch_page(selection, &candidates, direction, wanted, cancel)?;
        Ok(page.rows)
    }

    /// Returns whether any event matches.
    pub(super) fn has_match(&self, selection: &Selection, cancel: &Cancel) -> Result<bool> {
        let latest = self.first_matches(selection, PageDirection::LATEST, 0, cancel)?;
        Ok(!latest.is_empty())
    }

    /// Returns the times of the first and the last match, or `None` if no match has a time.
    pub(super) fn span(
        &self,
        selection: &Selection,
        cancel: &Cancel,
    ) -> Result<Option<(Millis, Millis)>> {
        if selection.is_unrestricted() {
            return Ok(self.summary.span);
        }

        let from_first_timed = PageDirection::From(Key::at(Key::UNTIMED + 1));
        let earliest = self.first_matches(selection, from_first_timed, 0, cancel)?;
        let latest = self.first_matches(selection, PageDirection::LATEST, 0, cancel)?;
        let first_time = earliest.time_span().map(|(first, _)| first);
        let last_time = latest.time_span().map(|(_, last)| last);
        Ok(first_time.zip(last_time))
    }
}
