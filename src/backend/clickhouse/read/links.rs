//! Finds all the events of some people through the indexed hashes of their UIDs, usernames and consent ids.
//!
//! These three fields are the links between a person's events. Where some events have no UID, the search follows the
//! other links for a few steps. Hashes may collide, so the result may also hold events of other people.

use super::Archive;
use crate::{
    backend::{
        Cancel,
        clickhouse::{
            schema::{CONTAINER_HASH, MISSING_VALUE_HASH, lookup_hash},
            sql::{MAX_HASHES, Sql, sql},
        },
    },
    event::{Field, Fields},
    store::{Key, Row, Rows},
};
use anyhow::Result;
use foldhash::HashSet;
use std::collections::BTreeSet;

/// Enough to get from a username to a UID, then to a consent, and then to a namesake who shares that consent.
const MAX_LINK_STEPS: usize = 4;

/// A field that shows whose an event is, and the column that holds its hash.
pub(super) struct LinkColumn {
    field: Field,
    pub name: &'static str,
}

/// The links, most reliable first.
const LINK_COLUMNS: &[LinkColumn; 3] = &[
    LinkColumn {
        field: Field::Subject,
        name: "subject_hash",
    },
    LinkColumn {
        field: Field::Username,
        name: "user_hash",
    },
    LinkColumn {
        field: Field::ConsentId,
        name: "consent_hash",
    },
];

/// The hashes to search for.
#[derive(Clone, Default, PartialEq)]
pub(super) struct LinkHashes {
    /// One set for each of [`LINK_COLUMNS`].
    by_column: [BTreeSet<u32>; LINK_COLUMNS.len()],
}

/// One hash to search for, and the column to search.
struct HashLookup {
    column: &'static str,
    hash: u32,
}

impl LinkHashes {
    /// Adds a value of `field`. It does nothing if the field is not a link.
    pub fn add(&mut self, field: Field, text: &str) {
        if let Some(index) = LINK_COLUMNS.iter().position(|link| link.field == field) {
            self.by_column[index].insert(lookup_hash(text));
        }
    }

    /// Adds the most reliable link that `event` has, if it has any.
    pub fn add_best_link(&mut self, event: Row<'_>) {
        for link in LINK_COLUMNS {
            if let Some(text) = event.text(link.field) {
                self.add(link.field, &text);
                return;
            }
        }
    }

    /// Returns conditions that together find the events with any of the hashes. Each is short enough for one query.
    fn conditions(&self) -> Vec<Sql> {
        let mut lookups = Vec::new();
        for (link, hashes) in LINK_COLUMNS.iter().zip(&self.by_column) {
            for &hash in hashes {
                lookups.push(HashLookup {
                    column: link.name,
                    hash,
                });
            }
        }
        lookups.chunks(MAX_HASHES).map(lookup_condition).collect()
    }
}

/// Returns the condition that an event has any of the hashes in `lookups`, which are grouped by column.
fn lookup_condition(lookups: &[HashLookup]) -> Sql {
    let mut alternatives = Vec::new();
    for same_column in lookups.chunk_by(|a, b| a.column == b.column) {
        let hashes = same_column.iter().map(|lookup| lookup.hash);
        alternatives.push(Sql::in_numbers(
            same_column[0].column,
            hashes.chain([CONTAINER_HASH]),
        ));
    }
    Sql::any(alternatives)
}

impl Archive {
    /// Returns the links that are worth following. Usernames and consent ids matter only if some event has no UID.
    pub(super) fn followed_links(&self) -> &'static [LinkColumn] {
        if self.has_missing_uids {
            LINK_COLUMNS
        } else {
            &LINK_COLUMNS[..1]
        }
    }

    /// Fetches the events that have any of `hashes`, and the other events of the same people.
    pub(super) fn fetch_linked_events(
        &self,
        mut hashes: LinkHashes,
        cancel: &Cancel,
    ) -> Result<Rows> {
        let max_steps = if self.has_missing_uids {
            MAX_LINK_STEPS
        } else {
            1
        };
        for _ in 0..max_steps {
            let linked = self.follow_links(&hashes, cancel)?;
            if linked == hashes {
                break;
            }
            hashes = linked;
        }

        // An event may meet several of the conditions, but must be returned only once.
        let mut seen = HashSet::<Key>::default();
        let mut parts = Vec::new();
        for condition in hashes.conditions() {
            let rows = self.fetch_if_fits(&condition, cancel)?;
            let mut new_keys = Vec::new();
            for row in rows.iter() {
                if seen.insert(row.key()) {
                    new_keys.push(row.key());
                }
            }
            parts.push(rows.with_keys(&new_keys));
        }
        Ok(Rows::concat(&parts))
    }

    /// Returns the hashes for the next step of the search: those of the events that have any of `hashes`.
    ///
    /// If every event has a UID, these are only UIDs. Otherwise they include `hashes` itself.
    fn follow_links(&self, hashes: &LinkHashes, cancel: &Cancel) -> Result<LinkHashes> {
        let mut linked = if self.has_missing_uids {
            hashes.clone()
        } else {
            LinkHashes::default()
        };
        let followed_count = self.followed_links().len();
        let mut event_count = 0;

        for condition in hashes.conditions() {
            let query = sql!(
                "subject_hash, user_hash, consent_hash FROM events WHERE {}",
                self.visible(&condition)
            );
            let mut response = self.client.select(&query, cancel)?;
            while response.next_row()? {
                for (index, column_hashes) in linked.by_column.iter_mut().enumerate() {
                    let hash = response.read_u32()?;
                    if index < followed_count && hash != MISSING_VALUE_HASH {
                        column_hashes.insert(hash);
                    }
                }
                event_count += 1;
                self.ensure_fits(event_count)?;
            }
        }
        Ok(linked)
    }
}
